"""Numbers written as text. Whether a comma is a decimal mark is settled by the whole column."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from itertools import filterfalse
from numbers import Real
from typing import Literal, cast

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import Message, MortxlError, Option
from mortxl.reading.cells import why_unreadable

DecimalMark = Literal["point", "comma"]

# A lone comma is what is left of "." when a user replaces every point by a comma.
MISSING = frozenset({
    "", ".", "..", "...", "…", ",", ":", "-", "--", "\u2013", "\u2014", "?",
    "na", "n/a", "n.a.", "n.a", "#n/a", "<na>", "nan", "null", "none", "nd", "n.d.", "missing",
    "[x]", "[z]", "[c]", "not applicable", "not available", "suppressed", "unreliable",
})  # fmt: skip
_GAPS = " '\u2019\u00a0\u2009\u202f"
_CURRENCY = re.compile(r"^(?:[$£€¥]|usd|gbp|eur|chf)\s*|\s*(?:[$£€¥]|usd|gbp|eur|chf)$")
_EXPONENTS = {"%": "e-2", "‰": "e-3"}


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    grouped = (
        rf"[1-9]\d{{0,2}}(?:[{group}{_GAPS}]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    )
    body = rf"(?:\d++|{grouped})(?:[{decimal}]\d*+)?|[{decimal}]\d+"
    return re.compile(rf"[+-]?(?:{body})(?:[eE][+-]?\d+)?", re.ASCII)


_PATTERNS: dict[DecimalMark, re.Pattern[str]] = {
    "point": _pattern(".", ","),
    "comma": _pattern(",", "."),
}
_PLAIN = {
    "point": str.maketrans("", "", "," + _GAPS),
    "comma": str.maketrans(",", ".", "." + _GAPS),
}
_LIKE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}(?:e-[23])?")
_AS_NAN: dict[object, object] = {".": "nan", "": "nan"}
_EITHER = Message("Set ", Option("decimal", "point"), " or ", Option("decimal", "comma"), ".")
_NO_NUMBER = "not a number. Correct it, or leave it blank if it is missing."
_SIMPLE = re.compile(r"[-0-9.\n]*")


def number(cell: object) -> float | None:
    """One cell's number, NaN if it is missing, or None if it holds anything else.

    With no column to settle the mark, 1.234 has a decimal point, and 1,234 is not read.
    """
    if type(cell) is float:
        return cell
    if not isinstance(cell, str):
        return math.nan if cell is None else float(cast(float, cell)) if is_numeral(cell) else None
    if not (text := _bare(cell)):
        return math.nan if cell.strip().lower() in ("", ".", "na", "nan") else None
    if len(marks := _marks(text)) == 2 and "," in text:
        marks = ["comma"] if has_own_unit(cell) else []
    return float(text.translate(_PLAIN[marks[0]])) if marks else None


def typed_number(cell: object, whole: bool = False) -> float:
    """The number in an argument or an option, such as 3%, 0,03 or 10 000."""
    value, text = number(cell), str(cell).strip() if cell is not None else ""
    two_ways = value is None or (whole and isinstance(cell, str) and text.endswith(".000"))
    if two_ways and _LIKE_THOUSANDS.fullmatch(_bare(text)):
        raise MortxlError(f"'{text}' can be read two ways. Type no thousands separator.")
    if value is None or not math.isfinite(value):
        hint = " Options are separated by semicolons." if "=" in text else ""
        raise MortxlError(f"'{text}' is not a number.{hint}")
    if whole and not value.is_integer():
        raise MortxlError(f"{value:g} is not a whole number.")
    return int(value) if whole else value


def has_own_unit(cell: object) -> bool:
    """Whether the cell's text ends in % or ‰, so that no heading's unit applies to it."""
    return isinstance(cell, str) and cell.rstrip()[-1:] in _EXPONENTS


def divided(values: Floats, per: float) -> Floats:
    """The quotients to 15 digits, so that 3.2512 per thousand is the same number as 0.0032512."""
    return np.array([float(f"{value:.15g}") for value in (values / per).tolist()])


def parse_numbers(
    cells: Sequence[object],
    place: Callable[[int], str],
    *,
    decimal: DecimalMark | None = None,
    likely: DecimalMark | None = None,
    way_out: str = _EITHER,
) -> Floats:
    """A column of cells as numbers, with NaN for the missing ones.

    Args:
        cells: Numbers, blanks and text such as 1.234,5 or £1,200 or 3%.
        place: Names the cell at an index, for a message: "line 7".
        decimal: The user's word on the decimal mark. A cell that contradicts it is refused.
        likely: What the rest of the file suggests. It counts only if the column settles nothing.
        way_out: The last sentence of the message that refuses an unsettled 1,234.
    """
    if (simple := _simple(cells)) is not None and decimal != "comma":
        return simple
    texts = {cell: _bare(cell) for cell in dict.fromkeys(cells) if isinstance(cell, str)}
    written = {text: cell for cell, text in texts.items() if text}
    mark = decimal or decimal_mark(written) or _of_money(texts) or likely

    def refuse(cell: object, why: str = _NO_NUMBER) -> MortxlError:
        at = next(i for i, each in enumerate(cells) if each is cell)
        if cause := why_unreadable(cell):
            why = f"not a number. {cause}"
        return MortxlError(f"The cell at {place(at)} holds '{str(cell).strip()[:30]}', ", why)

    if wrong := next(filterfalse(_PATTERNS[mark or "point"].fullmatch, written), None):
        why = f"but other cells have a decimal {mark}. Write them all in one way."
        if decimal:
            why = Message("which does not fit ", Option("decimal", mark), ". Correct one of them.")
        raise refuse(written[wrong], why if is_numeral(wrong) else _NO_NUMBER)
    if mark is None and (unclear := next(filter(_LIKE_THOUSANDS.fullmatch, written), None)):
        why = Message("where the mark may be for decimals or thousands. ", way_out)
        raise refuse(written[unclear], why)
    lines = "".join([f"{text or 'nan'}\n" for text in texts.values()])
    plain = lines.translate(_PLAIN[mark or "point"]).split()
    parsed = dict(zip(texts, map(float, plain), strict=True))
    values = [parsed[c] if isinstance(c, str) else math.nan if c is None else c for c in cells]
    for kind in set(map(type, values)):
        if kind is bool or not issubclass(kind, Real):
            raise refuse(next(c for c in cells if type(c) is kind))
    return np.array(values, dtype=float)


def decimal_mark(cells: Iterable[object]) -> DecimalMark | None:
    """The mark shown by the first number that can be read in only one way, such as 0,5."""
    marked = (cell for cell in cells if isinstance(cell, str) and ("." in cell or "," in cell))
    return next((marks[0] for cell in marked if len(marks := _marks(_bare(cell))) == 1), None)


def is_numeral(cell: object) -> bool:
    """Whether the cell is a number, or text that is one under either decimal mark."""
    if isinstance(cell, str):
        return bool(_PATTERNS["point"].fullmatch(cell) or _marks(_bare(cell)))
    return isinstance(cell, Real) and not isinstance(cell, bool)


def _simple(cells: Collection[object]) -> Floats | None:
    """The usual column of plain decimals, read without a look at each cell."""
    try:
        text = "\n".join(cells)  # type: ignore[arg-type]
        if _SIMPLE.fullmatch(text) and ("." not in text or decimal_mark(cells) == "point"):
            with suppress(ValueError):
                return np.array(cells, dtype=float)
            return np.array(list(map(_AS_NAN.get, cells, cells)), dtype=float)
    except (TypeError, ValueError):
        pass
    return None


def _bare(cell: str) -> str:
    """The text without padding, currency or per cent sign. Empty if it stands for missing."""
    text = cell.strip()
    if text[:1].isdigit() and text[-1].isdigit():
        return text
    text = text.lower().replace("\u2212", "-")
    if text in MISSING:
        return ""
    if text[-1] in _EXPONENTS:
        return text[:-1].rstrip() + _EXPONENTS[text[-1]]
    return _CURRENCY.sub("", text) or text


def _marks(text: str) -> list[DecimalMark]:
    """The decimal marks under which the text is a number."""
    return [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(text)]


def _of_money(texts: dict[str, str]) -> DecimalMark | None:
    """Money has no third decimal, so in £12,000 and in 12.000 € the mark is for thousands."""
    for cell, text in texts.items():
        if _LIKE_THOUSANDS.fullmatch(text) and _CURRENCY.search(cell.strip().lower()):
            return "point" if "," in text else "comma"
    return None
