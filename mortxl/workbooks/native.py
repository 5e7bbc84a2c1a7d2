"""The few operators and functions of Excel that generated workbooks use, for their stored values.

They cover only those uses. Tests recalculate every template in two spreadsheet engines.
"""

import calendar
import math
from collections.abc import Callable
from datetime import date, timedelta
from typing import Any

from mortxl.reading.cells import Cell, CellError, Cells

DAY_ZERO = date(1899, 12, 30)
_MISSING = CellError("#N/A", "A figure that the workbook needs is not in these data.")


def _each(function: Callable[..., Any], sees_errors: bool = False) -> Callable[..., Cells]:
    """Cell by cell, with a single row or column repeated to fit the other arguments."""

    def one(*cells: Cell) -> Any:
        errors = [] if sees_errors else [c for c in cells if isinstance(c, CellError)]
        try:
            return errors[0] if errors else function(*cells)
        except (ArithmeticError, TypeError, ValueError):
            return CellError("#VALUE!", f"The workbook cannot calculate with {cells}.")

    def lifted(*blocks: Cells) -> Cells:
        height, width = max(map(len, blocks)), max(len(block[0]) for block in blocks)
        return [
            [one(*(b[i % len(b)][j % len(b[0])] for b in blocks)) for j in range(width)]
            for i in range(height)
        ]

    return lifted


def _text(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def _equal(left: Cell, right: Cell) -> bool:
    return _text(left).lower() == _text(right).lower()


def rectangle(block: Cells, *edges: Any) -> Cells:
    """Top, left, bottom and right count from 1. Cells beyond the block are blank."""
    for error in (edge for edge in edges if isinstance(edge, CellError)):
        return [[error]]
    top, left, bottom, right = map(int, edges)
    height, width, across = len(block), len(block[0]), range(left - 1, right)
    return [
        [block[i][j] if i < height and j < width else "" for j in across]
        for i in range(top - 1, bottom)
    ]


def _index(block: Cells, row: Cells, column: Cells) -> Cells:
    """0 stands for every row or column."""
    i, j = row[0][0], column[0][0]
    return rectangle(block, i or 1, j or 1, i or len(block), j or len(block[0]))


def _flat(*blocks: Cells) -> list[Cell]:
    return [cell for block in blocks for row in block for cell in row]


def _match(wanted: Cells, line: Cells, _exact: Cells) -> Cells:
    found = (i for i, cell in enumerate(_flat(line), 1) if _equal(cell, wanted[0][0]))
    return [[next(map(float, found), _MISSING)]]


def _of_numbers(function: Callable[[list[float]], float]) -> Callable[..., Cells]:
    def total(*blocks: Cells) -> Cells:
        cells = _flat(*blocks)
        errors: list[Cell] = [cell for cell in cells if isinstance(cell, CellError)]
        return [errors[:1] or [function([c for c in cells if isinstance(c, float)])]]

    return total


def _edate(day: float, months: float) -> float:
    start = DAY_ZERO + timedelta(day)
    year, month = divmod(12 * start.year + start.month - 1 + int(months), 12)
    last = calendar.monthrange(year, month + 1)[1]
    return float((date(year, month + 1, min(start.day, last)) - DAY_ZERO).days)


FUNCTIONS: dict[str, Callable[..., Cells]] = {
    "=": _each(_equal),
    "&": _each(lambda left, right: _text(left) + _text(right)),
    ">": _each(lambda left, right: float(left) > float(right)),
    "+": _each(lambda left, right: float(left) + float(right)),
    "-": _each(lambda left, right: float(left) - float(right)),
    "*": _each(lambda left, right: float(left) * float(right)),
    "/": _each(lambda left, right: float(left) / float(right)),
    "ABS": _each(abs),
    "CHAR": _each(lambda code: chr(int(code))),
    "COUNT": lambda block: [[float(sum(isinstance(cell, float) for cell in _flat(block)))]],
    "COUNTA": lambda block: [[float(sum(cell != "" for cell in _flat(block)))]],
    "EDATE": _each(_edate),
    "FIND": _each(lambda wanted, text: _text(text).index(wanted) + 1.0),
    "IF": _each(lambda t, a, b: t if isinstance(t, CellError) else a if t else b, sees_errors=True),
    "IFERROR": _each(lambda a, b: b if isinstance(a, CellError) else a, sees_errors=True),
    "INDEX": _index,
    "INT": _each(lambda number: float(math.floor(number))),
    "ISERROR": _each(lambda cell: isinstance(cell, CellError), sees_errors=True),
    "ISNA": _each(lambda cell: cell == _MISSING, sees_errors=True),
    "ISNUMBER": _each(lambda cell: isinstance(cell, float), sees_errors=True),
    "LEFT": _each(lambda text, count: _text(text)[: int(count)]),
    "LEN": _each(lambda text: float(len(_text(text)))),
    "LN": _each(math.log),
    "MATCH": _match,
    "MAX": _of_numbers(max),
    "MID": _each(lambda text, start, count: _text(text)[int(start) - 1 :][: int(count)]),
    "MIN": _of_numbers(min),
    "SUM": _of_numbers(math.fsum),
    "TRANSPOSE": lambda block: [list(line) for line in zip(*block, strict=True)],
    "YEAR": _each(lambda day: float((DAY_ZERO + timedelta(day)).year)),
}
