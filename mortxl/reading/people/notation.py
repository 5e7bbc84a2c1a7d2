"""What the user says of a member file or of records, where they do not show it."""

from dataclasses import dataclass

from mortxl.core.errors import MortxlError, Option, blame, suggest
from mortxl.core.text import word
from mortxl.reading.people.fields import FIELDS
from mortxl.reading.words.dates import DateOrder
from mortxl.reading.words.numerals import DecimalMark, number

_OF_AMOUNTS = ("yearly", "monthly", "thousands", "per_payment", "current")
IGNORE, KEEP = "ignore", "keep"


@dataclass(frozen=True)
class Notation:
    """How the columns are headed and written, where they do not show it.

    Attributes:
        date_order: Whether the day or the month comes first in text such as 01/02/1950. Blank
            lets the dates decide.
        decimal: The decimal mark in text such as 1,250. Blank lets the whole column decide.
        columns: What headings mean, as in Vesting=retirement_age|Branch=ignore|GMP=keep.
            A unit may follow, as in Esc=increase:percent or Paid=pension:monthly.
        sex_codes: The code for a man and then for a woman, as in 1|2.
        encoding: That of a text file, such as cp1250. Blank is Unicode or Windows-1252.
    """

    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    columns: str | None = None
    sex_codes: tuple[str, ...] | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        self.told()
        if self.sex_codes is not None and not len(self.sex_codes) == len({*self.sex_codes}) == 2:
            raise MortxlError(
                "Give the code for a man and then for a woman, as in ",
                Option("sex_codes", "1|2"),
                ".",
            )

    def told(self) -> dict[str, tuple[str, str]]:
        """The field and any unit that `columns` gives each heading."""
        told = {}
        with blame("columns"):
            for entry in filter(str.strip, (self.columns or "").strip('"').split("|")):
                heading, _, meaning = (part.strip() for part in entry.rpartition("="))
                if not heading:
                    raise MortxlError(
                        f"'{entry[:40]}' is not a pair. Write heading=field, as in "
                        "Vesting=retirement_age|Branch=ignore."
                    )
                if heading in told:
                    raise MortxlError(f"'{heading[:40]}' is given twice. Keep one.")
                told[heading] = field_and_unit(*meaning.split(":", 1))
        return told

    def telling(self, heading: str, meaning: str) -> Option:
        """The option columns as it stands, ending with this meaning of a heading."""
        pairs = {name: ":".join(filter(None, meant)) for name, meant in self.told().items()}
        pairs.pop(heading, None)
        return Option("columns", "|".join(map("=".join, (pairs | {heading: meaning}).items())))


def field_and_unit(field: str, unit: str = "") -> tuple[str, str]:
    """Check and spell them. An amount's unit may be a number, by which it is multiplied."""
    names, unit = {word(name): name for name in (*FIELDS, IGNORE, KEEP)}, unit.strip().lower()
    if not (name := names.get(word(field))):
        raise MortxlError(f"There is no field '{field[:40]}'. {suggest(field, names.values())}")
    is_amount = name == KEEP or (name in FIELDS and FIELDS[name].holds == "amount")
    is_share = name in FIELDS and FIELDS[name].per_cent_from
    units = _OF_AMOUNTS if is_amount else ("percent", "fraction") if is_share else ()
    if unit and unit not in units and not (is_amount and (number(unit) or 0) > 0):
        raise MortxlError(f"{name} takes {' or '.join(units) or 'no unit'}, not '{unit[:40]}'.")
    return name, unit
