"""Cells as hosts send and receive them."""

import math
from bisect import bisect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, zip_longest
from numbers import Real
from types import NoneType
from typing import Any

import numpy as np

from mortxl.core.alerts import AlertError, alerts_in
from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError
from mortxl.core.limits import MAX_TEXT
from mortxl.core.text import is_blank, shown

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


def beside(*blocks: Cells) -> Cells:
    """Blocks side by side, with a blank column between them."""
    columns: list[tuple[Cell, ...]] = []
    for block in blocks:
        columns += *(list(zip_longest(*block)) or [()]), ()
    return [*map(list, zip_longest(*columns[:-1]))]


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
    edge = None
    for row in rows[:height]:
        if row[width:] != edge:  # the blanks of the row above, which are quick to compare
            width = bisect(range(len(row)), False, width, key=lambda at: _is_empty(row[at:]))
            edge = row[width:]
    return [row[:width] for row in rows[:height]]


filled_part = trimmed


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


def labelled_columns(named: Mapping[str, Floats]) -> Cells:
    """A header, then columns of equal length."""
    return [list(named), *np.array(list(named.values())).T.tolist()]


def as_typed(value: object) -> str:
    """An option's value as text that reads back as it."""
    if isinstance(value, Mapping):
        return "|".join(f"{as_typed(key)}:{as_typed(each)}" for key, each in value.items())
    if isinstance(value, tuple):
        return "|".join(map(as_typed, value))
    return str(value).lower() if isinstance(value, bool | str) else repr(value).removesuffix(".0")


def finished(cells: Cells) -> Cells:
    """A rectangle that any host can show: no None, NaN, infinity or long text."""
    # c - c is 0 just for a finite number, and is twice as quick as a call.
    return [
        [c if type(c) is float and c - c == 0 else "" if c is None else _finished(c) for c in row]
        for row in padded(cells)
    ]


def _finished(cell: object) -> Cell:
    if type(cell) is int:
        return float(cell)
    if isinstance(cell, str):
        return str(cell) if len(cell) <= MAX_TEXT else cell[: MAX_TEXT - 3] + "..."
    if isinstance(cell, CellError):
        return cell
    if isinstance(cell, bool | np.bool_):
        return bool(cell)
    if not isinstance(cell, float | Real | None):  # such as an id that a file holds as a date
        return shown(cell)
    value = math.nan if cell is None else float(cell)
    if math.isinf(value):
        return CellError("#NUM!", "The value is infinite, as m is where q is 1.")
    return "" if math.isnan(value) else value
