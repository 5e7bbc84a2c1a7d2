"""Single values as people type them, by the type that is declared for them."""

from collections.abc import Iterable, Mapping
from functools import cache, reduce
from operator import or_
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from mortxl.core.errors import MortxlError, suggest
from mortxl.core.text import word
from mortxl.rates.kinds import check_rate
from mortxl.reading.cells import Cells, refuse_error
from mortxl.reading.tables.curves import curve_from_range
from mortxl.reading.words.numerals import typed_number
from mortxl.valuation.interest import Interest

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@cache
def alternatives(hint: Any) -> tuple[Any, ...]:
    """The members of a union, or else the type alone. None is left out."""
    members = get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)
    return tuple(each for each in members if each is not NoneType)


def required_type(hint: Any) -> Any:
    """The type without its `| None`."""
    return reduce(or_, alternatives(hint))


def choices(hint: Any) -> tuple[str, ...]:
    """The words that a Literal or a bool allows, for help and drop-down lists."""
    members = alternatives(hint)
    if bool in members:
        return ("true", "false")
    return () if float in members or int in members else tuple(_words(hint).values())


@cache
def _words(hint: Any) -> dict[str, str]:
    literals = (each for each in alternatives(hint) if get_origin(each) is Literal)
    return {word(choice): choice for each in literals for choice in get_args(each)}


def read_value(hint: Any, cell: Any) -> Any:
    """A number, a word, a list such as 60|65, or pairs such as 2020:0|2021:0.5.

    Python may give a list or a mapping as such.
    """
    refuse_error([[cell]])
    if hint is float or hint is int:
        return typed_number(cell, whole=hint is int)
    origin, inner, members = get_origin(hint), get_args(hint), alternatives(hint)
    if type(cell) in members and not isinstance(cell, str | float):
        return cell
    text = f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()
    if origin is tuple:
        listed = isinstance(cell, Iterable) and not isinstance(cell, str)
        return tuple(read_value(inner[0], each) for each in (cell if listed else text.split("|")))
    if origin is dict and isinstance(cell, Mapping):
        return {read_value(inner[0], key): read_value(inner[1], each) for key, each in cell.items()}
    if origin is dict:
        return _pairs(text, *inner)
    if str in members:
        return text
    allowed: Mapping[str, object] = _TRUTH if hint is bool else _words(hint)
    if word(text) in allowed:
        return allowed[word(text)]
    if float in members or int in members:
        return typed_number(cell, whole=float not in members)
    raise MortxlError(f"'{text[:60]}' is not a choice. {suggest(text, choices(hint))}")


def _pairs(text: str, key_hint: Any, value_hint: Any) -> dict[Any, Any]:
    pairs = {}
    for entry in text.split("|"):
        name, colon, value = entry.partition(":")
        if not colon:
            raise MortxlError(
                f"'{entry}' is not a pair. Write pairs such as 2020:0|2021:0.5, in a cell that "
                "is formatted as text."
            )
        if (key := read_value(key_hint, name)) in pairs:
            raise MortxlError(f"{key} is given twice. Keep one.")
        pairs[key] = read_value(value_hint, value)
    return pairs


def read_interest(cells: Cells) -> Interest:
    if len(cells) > 1 or len(cells[0]) > 1:
        return curve_from_range(cells)
    rate = float(read_value(float, cells[0][0]))
    check_rate("The rate", rate)
    return rate
