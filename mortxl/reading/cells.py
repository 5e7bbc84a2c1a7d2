"""Cells as hosts send and receive them, their errors, and the marks in a block's first cell."""

import re
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain
from numbers import Real
from types import NoneType
from typing import Any, Self

from mortxl.core.alerts import RECHECKED_CODES, Alert, AlertError, alerts_in, joined
from mortxl.core.errors import MortxlError
from mortxl.core.limits import MAX_TEXT
from mortxl.core.results import Result, note, warn
from mortxl.core.text import is_blank

# Excel's own numbers for its errors, as CVErr takes them.
ERROR_NUMBERS = {
    "#NULL!": 2000,
    "#DIV/0!": 2007,
    "#VALUE!": 2015,
    "#REF!": 2023,
    "#NAME?": 2029,
    "#NUM!": 2036,
    "#N/A": 2042,
    "#SPILL!": 2045,
    "#CALC!": 2050,
}
# COM delivers an error as this integer plus its number.
COM_ERROR_BASE = -2146828288
_ERROR_CODES = {COM_ERROR_BASE + number: code for code, number in ERROR_NUMBERS.items()}

_CONVERTED = "Converted: "
MARK = re.compile(rf"Alert: \[|Accepted: \[|{_CONVERTED}")

# Cells of a workbook that do not hold what they seem to. Each starts with #, as an error does, so
# no reader takes it for a number, a date or a blank.
UNCALCULATED = "#UNCALCULATED"
MERGED = "#MERGED"
_FIXES = {
    UNCALCULATED: "It is a formula with no saved result. Open the workbook and save it first.",
    MERGED: "It is merged with another cell. Unmerge them, and fill each in.",
}


@dataclass(frozen=True)
class CellError:
    """A real Excel error. `cause` is the full message, which a cell has no room for."""

    code: str
    cause: str = field(default="", compare=False, repr=False)

    def __str__(self) -> str:
        return self.code


Cell = float | str | bool | CellError | None
Cells = list[list[Cell]]
_PLAIN = {float, str, bool, NoneType}


def as_cells(value: object) -> Cells:
    """Any argument as a rectangle. A flat list is one row, as in the array constant {1,2}."""
    if not isinstance(value, list | tuple):
        return [[_cell(value)]]
    rows = value if value and all(isinstance(row, list | tuple) for row in value) else [value]
    if set(map(type, chain.from_iterable(rows))) <= _PLAIN:  # the usual case, and a quick test
        return padded([*map(list, rows)])
    return padded([[c if type(c) in _PLAIN else _cell(c) for c in row] for row in rows])


def _cell(value: object) -> Cell:
    if value is None or isinstance(value, str | bool | CellError):
        return value
    if isinstance(value, int) and 2000 <= value - COM_ERROR_BASE < 2100:
        return CellError(_ERROR_CODES.get(value, "#VALUE!"))
    if isinstance(value, Real):
        return float(value)
    raise MortxlError(f"A cell cannot hold a {type(value).__name__}. Give numbers or text.")


def padded(rows: Cells) -> Cells:
    width = max(1, *map(len, rows))
    return [row if len(row) == width else row + [None] * (width - len(row)) for row in rows]


def is_padding(cell: Cell) -> bool:
    return is_blank(cell) or cell == CellError("#N/A")


def trimmed(rows: Any) -> Any:
    """A range without blank or #N/A rows below and columns to the right. The first cell stays.

    It takes whatever a host sends, and gives back as it is anything that has no rows.
    """
    if not (rows and isinstance(rows, list | tuple) and {list, tuple} >= set(map(type, rows))):
        return rows
    height, width = len(rows), 1
    while height > 1 and _is_empty(rows[height - 1]):
        height -= 1
    if not (rows[0] and is_padding(rows[0][-1])):
        return rows[:height]
    like: list[Cell] = []  # this row's start with an earlier row's blanks, which are not copied
    for row in rows[:height]:
        like[:width] = row[:width]
        if like != (row if type(row) is list else list(row)):
            width = bisect(range(len(row)), False, width, key=lambda at: _is_empty(row[at:]))
            like = list(row)
    return [row[:width] for row in rows[:height]]


def _is_empty(cells: Sequence[Cell]) -> bool:
    """Counting one kind of blank is many times quicker than a look at each cell."""
    if cells and cells[0] in (None, "") and cells.count(cells[0]) == len(cells):
        return True
    return all(map(is_padding, cells))


def refuse_error(cells: Cells) -> None:
    """Pass on a failure upstream, with its cause where that spilled beside it."""
    first, *rest = cells[0]
    if isinstance(first, CellError):
        told = rest[0] if rest and isinstance(rest[0], str) and len(cells) == 1 else ""
        if alerts := alerts_in(told):  # a value that was withheld
            raise AlertError(alerts)
        raise MortxlError(f"It holds {first}. ", told or "Fix the cell that it comes from.")


def converted(what: str) -> None:
    """Say how reading changed the numbers, in a warning that the block's first cell shows too.

    The words must not be those of a label, or a saved block could be converted again.
    """
    warn(f"{_CONVERTED}{what}.")


def marked(
    word: str, alerts: Sequence[Alert], accepted: Sequence[str] = (), warnings: Sequence[str] = ()
) -> str:
    """A cell's usual text, then conversions, accepted codes that could recur, and the alerts."""
    if changes := [each.removeprefix(_CONVERTED) for each in warnings if _CONVERTED in each]:
        word = f"{word} {_CONVERTED}{'; '.join(each[:-1] for each in changes)[:120]}."
    if kept := [code for code in accepted if code in RECHECKED_CODES]:
        word = f"{word} Accepted: [{'|'.join(kept)}]"
    return f"{word} {joined(alerts, MAX_TEXT - len(word) - 1)}".strip() if alerts else word


def unmarked(grid: Sequence[Sequence[Any]]) -> Any:
    """The cells as they would be with no mark. What that said joins the work in hand."""
    first = grid[0] if grid else ()
    if not (first and isinstance(first[0], str) and (mark := MARK.search(first[0]))):
        return grid
    accepted = tuple(re.findall(r"\w+", first[0].partition("Accepted: [")[2].partition("]")[0]))
    note(Result(alerts=tuple(alerts_in(first[0])), accepted=accepted))
    return [[first[0][: mark.start()].strip(), *first[1:]], *grid[1:]]


class Covered(str):
    """A cell under a merged number or date. An age holds for every row; an amount may be shared."""

    value: object

    def __new__(cls, value: object) -> Self:
        cell = super().__new__(cls, MERGED)
        cell.value = value
        return cell


def uncovered(cell: object) -> object:
    """The cell's value, in a column where a merged one holds for every row that it spans."""
    return cell.value if isinstance(cell, Covered) else cell


def why_unreadable(cell: object) -> str | None:
    """The cause and its fix, if this is such a cell or an error."""
    text = str(cell).strip()
    return "It is an error. Fix its formula." if text in ERROR_NUMBERS else _FIXES.get(text)
