"""Columns of numbers that a user gives: values by path, and capital by year."""

from typing import Any

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError
from mortxl.core.text import is_blank, word
from mortxl.reading.cells import Cells, as_cells, refuse_error, trimmed
from mortxl.reading.files.sources import is_frame
from mortxl.reading.tables.grid import numbers
from mortxl.reading.words.numerals import number


def read_paths(given: Any) -> Floats:
    """Shape (paths, columns). A heading row is optional, and a single row is read as a column."""
    headings, rows = _headed(given)
    is_summary = rows == [[None]] or any(word(row[0]) == "mean" for row in rows[:9])
    if is_summary or {"year", "central"} <= set(headings):
        raise MortxlError("This is not a row for each path. Add show=paths to the simulation.")
    return _numbers(rows)


def read_run_off(given: Any) -> Floats:
    """The capital at times 0, 1 and so on: a plain column, or the one headed scr."""
    headings, rows = _headed(given)
    if "scr" in headings:
        places = [headings.index(name) for name in ("time", "scr") if name in headings]
        rows = trimmed([[row[at] for at in places] for row in rows] or [[None]])
    elif len(rows) < 2 or len(rows[0]) > 1:
        raise MortxlError(
            "Give one column with the capital in every future year, or the block of "
            "SOLVENCY_SHOCK with show=run_off."
        )
    *times, scr = _numbers(rows).T
    if times and not np.array_equal(times[0], np.arange(len(scr))):
        raise MortxlError("The times must be 0, 1, 2 and so on. Select the whole block.")
    if (scr < 0).any():
        raise MortxlError(f"The capital at time {(scr < 0).argmax()} is negative. Correct it.")
    return np.array(scr)


def _headed(given: Any) -> tuple[list[str], Cells]:
    if is_frame(given):
        frame = given.to_frame() if given.ndim == 1 else given
        names = [f"{name} " if number(str(name)) is None else "x" for name in frame]
        given = [names, *frame.to_numpy().tolist()]
    cells = trimmed(as_cells(given))
    refuse_error(cells)
    if len(cells) == 1:
        cells = [[cell] for cell in cells[0]]
    first = cells[0][0]
    if isinstance(first, str) and not is_blank(first) and number(first) is None:
        return [word(cell) for cell in cells[0]], cells[1:]
    return [], cells


def _numbers(rows: Cells) -> Floats:
    if not rows:
        raise MortxlError("There are no numbers. Select the whole column.")
    values = numbers(rows, lambda i, j: f"row {i + 1} of column {j + 1}")
    if (blank := np.isnan(values)).any():
        row, column = np.argwhere(blank)[0] + 1
        raise MortxlError(
            f"Column {column} has no number in row {row:,} of {len(values):,}. Give columns of one "
            "length, with no gaps."
        )
    return values
