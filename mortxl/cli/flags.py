"""Messages in the words of the command line, where an option is a flag."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from functools import partial

from mortxl.core.errors import AGE_LIMITS, YEAR_LIMITS, Message, Option, rewording

Flags = Mapping[str, str]

_NAMESAKES = ("sex", "what", "sheet", "series", "per", "decimal", "encoding", "population")
_NOTATION = ("date_order", "decimal", "encoding", "columns", "sex_codes")

# By option, its flag, with a place for the value.
DATA_FLAGS: Flags = {
    **{name: f"--{name} {{}}" for name in _NAMESAKES},
    "ungroup": "--ungroup",
    "year_weights": '--year-weights "{}"',
    "accept": '--accept "{}"',
    "rates": "--what {}",
    "year_type": "--year-type {}",
}
FIT_FLAGS: Flags = {
    **DATA_FLAGS,
    "method": "--method {}",
    "from_age": "--ages {}-",
    "to_age": "--ages -{}",
    "from_year": "--years {}-",
    "to_year": "--years -{}",
    AGE_LIMITS.name: "--ages",
    YEAR_LIMITS.name: "--years",
}
VALUE_FLAGS: Flags = {
    **{name: f"--options {name}={{}}" for name in _NOTATION},
    "sheet": "--sheet {}",
    "valuation_date": "--date",
}
CURVE_FLAGS: Flags = {"sheet": "--interest FILE!{}", "series": "--series {}"}
# By command: its flags, and the one that takes any other option.
COMMAND_FLAGS: Mapping[str, tuple[Flags, str]] = {
    "run": (FIT_FLAGS, "--inputs"),
    "template": ({**DATA_FLAGS, "decimal": '--inputs "decimal={}"'}, "--inputs"),  # for members
    "value": (VALUE_FLAGS, "--options"),
    "inspect": (DATA_FLAGS, ""),
}


def as_flags(message: str, flags: Flags, others: str = "") -> Message:
    def spell(option: Option) -> str | Option:
        if option.name not in flags:
            typed = f"{option}=..." if option.value is None else option
            return f'{others} "{typed}"' if others else option
        flag = flags[option.name]
        return flag.split()[0] if option.value is None else flag.format(option.value)

    return Message(message).worded(spell)


def errors_as_flags(flags: Flags, others: str = "") -> AbstractContextManager[None]:
    return rewording(partial(as_flags, flags=flags, others=others))
