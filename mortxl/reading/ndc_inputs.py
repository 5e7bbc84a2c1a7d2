"""The ranges that Italy's notional pension takes: chances by age, and amounts by year."""

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError, blame
from mortxl.core.limits import MAX_AGES, MAX_YEARS
from mortxl.core.text import plain
from mortxl.rates.table import Table
from mortxl.reading.cells import Cells
from mortxl.reading.values import read_value
from mortxl.reading.words.labels import is_run, year_span
from mortxl.reading.words.numerals import is_numeral
from mortxl.reading.words.vocabulary import sex_in, sexes_of
from mortxl.valuation.ndc import Chances


def read_chances(cells: Cells) -> Chances:
    rows = _rows(cells)
    if rows.shape == (1, 1):
        return float(rows[0, 0])
    if len(rows) < 2 or rows.shape[1] not in (2, 3):
        raise MortxlError("Give one figure, or columns of age, male and female.")
    rows = rows[rows[:, 0].argsort()]
    if not is_run(rows[:, 0].tolist(), 0, MAX_AGES):
        raise MortxlError(
            f"Give one row for each single age up to {MAX_AGES}, with no gap or repeat."
        )
    men, women = (Table(None, int(rows[0, 0]), rows[:, column]) for column in (1, -1))
    named = sexes_of(cells[0])
    first, last = (named[cell] or sex_in(plain(cell)) for cell in (cells[0][1], cells[0][-1]))
    return (women, men) if first == "female" or last == "male" else (men, women)


def read_contributions(cells: Cells) -> dict[int, float]:
    rows = _rows(cells)
    if rows.shape[1] == 1 and len(rows) <= MAX_YEARS:
        return dict(enumerate(rows[:, 0].tolist(), 1))
    return _by_year(rows, "Give a column of amounts, or two columns: calendar years and amounts.")


def read_growth(cells: Cells) -> float | dict[int, float]:
    rows = _rows(cells)
    if rows.shape == (1, 1):
        return float(rows[0, 0])
    return _by_year(rows, "Give one rate, or two columns: calendar years and their growth.")


def _rows(cells: Cells) -> Floats:
    """Rows of numbers. A first row with a number in it is data, so that no typing slip is lost."""
    headed = cells[1:] and all(isinstance(c, str | None) and not is_numeral(c) for c in cells[0])
    values = []
    for position, row in enumerate(cells[1:] if headed else cells, 1):
        with blame(f"row {position}"):
            values.append([read_value(float, cell) for cell in row])
    return np.array(values, dtype=float)


def _by_year(rows: Floats, shape: str) -> dict[int, float]:
    if rows.shape[1] != 2 or not all(map(year_span, rows[:, 0])):
        raise MortxlError(shape)
    years, counts = np.unique(rows[:, 0], return_counts=True)
    if (wrong := counts > 1).any():
        year = years[wrong][0]
        raise MortxlError(f"The year {year:g} is repeated. Give one row for each year.")
    return {int(year): value for year, value in rows.tolist()}
