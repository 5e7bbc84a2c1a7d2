"""Laying values out as cells that any host can show."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import zip_longest
from numbers import Real
from typing import Any

import numpy as np

from mortxl.core.errors import MortxlError
from mortxl.core.limits import MAX_TEXT
from mortxl.core.text import shown
from mortxl.reading.cells import Cell, CellError, Cells, padded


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
    if isinstance(cell, MortxlError):
        return CellError("#VALUE!", cell.message)
    if isinstance(cell, bool | np.bool_):
        return bool(cell)
    if not isinstance(cell, float | Real):  # such as an id that a file holds as a date
        return shown(cell)
    if math.isinf(cell):
        return CellError("#NUM!", "The value is infinite, as m is where q is 1.")
    return "" if math.isnan(cell) else float(cell)


def labelled(label: object, values: Any) -> list[Cell]:
    """A finished row or column after its label. An array of finite numbers is taken at once."""
    if isinstance(values, np.ndarray):
        are_floats, values = values.dtype == float, values.tolist()
        if are_floats and math.isfinite(sum(values)):
            return [_finished(label), *values]
    return finished([[_finished(label), *values]])[0]


def beside(*groups: Iterable[Sequence[Cell]]) -> Cells:
    """Rows, from groups of columns that have a blank column between them."""
    columns = [column for group in groups for column in (*group, ())]
    return [*map(list, zip_longest(*columns[:-1], fillvalue=""))]


def headed(named: Mapping[str, Any]) -> Cells:
    """Finished columns, each under its name."""
    return [labelled(name, values) for name, values in named.items()]


def as_typed(value: object) -> str:
    """An option's value as text that reads back as it."""
    if isinstance(value, Mapping):
        return "|".join(f"{as_typed(key)}:{as_typed(each)}" for key, each in value.items())
    if isinstance(value, tuple):
        return "|".join(map(as_typed, value))
    return str(value).lower() if isinstance(value, bool | str) else repr(value).removesuffix(".0")
