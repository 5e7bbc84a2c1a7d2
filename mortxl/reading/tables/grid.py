"""Matrices and tables from a rectangle of cells, whether from a file or from a sheet."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import starmap
from struct import Struct
from struct import error as StructError
from types import NoneType

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError
from mortxl.core.limits import MAX_AGES, MAX_PROJECTED_YEARS, MAX_YEARS
from mortxl.core.results import noted
from mortxl.core.text import is_blank, plain, word
from mortxl.rates.grouped import Grouped
from mortxl.rates.kinds import FINAL_AGE, Kind, q_from_m
from mortxl.rates.matrix import Matrix
from mortxl.rates.rating import Selection
from mortxl.rates.select_tables import SELECTED_AT
from mortxl.rates.table import Table
from mortxl.reading.tables.choices import KINDS
from mortxl.reading.tables.facts import of_label
from mortxl.reading.tables.marks import unmarked
from mortxl.reading.tables.pasted import read_range
from mortxl.reading.tables.select_grid import select_from_grid
from mortxl.reading.words.labels import age_of, axis, is_open, is_run, kind_of, year_of
from mortxl.reading.words.numerals import number, parse_numbers
from mortxl.reading.words.vocabulary import scale_in

Grid = Sequence[Sequence[object]]

SELECT_RATIO, LAST_RATIO = "ratio at duration", "ratio later"
_NEUTRAL = ("age", "x", "year", "ageyear")
_NOT_A_MATRIX = (
    "This is not an age-by-year matrix. Select the values with their labels: calendar years "
    "across the first row and ages down the first column."
)
_HEAD_THEM = "Select two columns, headed age and qx (or lx, or mx), or a whole spill such as A1#."
_NOT_A_TABLE = f"This is not a table. {_HEAD_THEM}"


class _NotPlain(MortxlError):
    """Text among a block's numbers."""


def is_matrix(grid: Grid) -> bool:
    """Whether years run along the first row or down the first column."""
    if len(grid) < 2 or len(grid[0]) < 2:
        return False
    if year_of(grid[1][0]) is not None:
        return age_of(grid[0][1]) is not None
    return year_of(grid[0][1]) is not None and not age_of(grid[0][0])


def numbers(rows: Grid, place: Callable[[int, int], str]) -> Floats:
    """The cells as an array. `place` names a row and column for the message."""
    width = len(rows[0]) if rows else 0
    if (values := _packed(rows, width)) is not None:  # as on nearly every recalculation
        return values
    # A spilled result's blanks are empty text.
    cells = [None if cell == "" else cell for row in rows for cell in row]
    if set(map(type, cells)) <= {float, NoneType}:
        values = np.array(cells, dtype=float)
    else:
        way_out = "Convert the text to numbers."
        try:
            values = parse_numbers(cells, lambda i: place(*divmod(i, width)), way_out=way_out)
        except MortxlError as error:
            raise _NotPlain(error.message) from None
    return values.reshape(len(rows), width)


def _packed(rows: Grid, width: int) -> Floats | None:
    """Rows of numbers, converted at once. None if any cell is text, blank or a truth value."""
    try:
        values = np.frombuffer(bytearray().join(starmap(Struct(f"{width}d").pack, rows)))
    except (StructError, OverflowError):
        return None
    zeros_and_ones = (values == values.astype(bool)).nonzero()[0].tolist()
    if any(type(rows[at // width][at % width]) is bool for at in zeros_and_ones):
        return None
    return values.reshape(len(rows), width)


def plain_matrix(rows: object) -> Matrix | None:
    """A matrix just as we write one, with a number in every cell, read in one pass.

    It takes whatever a host sends. Anything else is None, and is left to `data_from_grid`.
    """
    if not (isinstance(rows, list | tuple) and {list, tuple} >= set(map(type, rows))):
        return None
    if not (1 < len(rows) <= MAX_AGES and 1 < len(rows[0]) <= MAX_YEARS + MAX_PROJECTED_YEARS):
        return None
    corner, years = rows[0][0], rows[0][1:]
    if corner not in (None, *KINDS) or not is_run(years, 1000, 3000):
        return None
    values = _packed(rows[1:], len(rows[0]))
    if values is None or not is_run(values[:, 0].tolist(), 0, MAX_AGES):
        return None
    with suppress(MortxlError):  # an impossible value may be an error's number, as COM sends it
        return Matrix(corner, int(values[0, 0]), int(years[0]), values[:, 1:].copy())
    return None


def matrix_from_grid(grid: Grid, wanted: Kind | None = None) -> Matrix:
    found = data_from_grid(grid, wanted) if len(grid) > 1 else None
    if isinstance(found, Grouped):
        raise found.refusal
    if isinstance(found, Table):
        found = with_its_year(found, grid)
    if not isinstance(found, Matrix):
        raise MortxlError(_NOT_A_MATRIX)
    return found


def with_its_year(table: Table, grid: Grid) -> Matrix | Table:
    """A table under a heading such as qx(1999), as a matrix of that year."""
    year = of_label(grid[0][-1]).year if len(grid[0]) == 2 else None
    if not year or year.first != year.last:
        return table
    dated = Matrix(table.kind, table.first_age, year.first, table.values[:, None], table.open_age)
    return replace(dated, alerts=table.alerts, warnings=table.warnings)


def table_from_grid(grid: Grid) -> Table:
    return _as_table(data_from_grid(grid))


def block_from_grid(grid: Grid, counts: Kind | None = None) -> Matrix | Table:
    """`counts` names the kind that is asked for, which a table by age then need not name."""
    if counts and _is_bare_table(grid):
        grid = [["age", counts], *grid]
    found = data_from_grid(grid, counts)
    if counts and not isinstance(found, Matrix | Table | Grouped):
        raise MortxlError(_NOT_A_MATRIX)
    if isinstance(found, Table) and counts and found.kind is None:
        return replace(found, kind=counts)
    return found if isinstance(found, Matrix) else _as_table(found)


@noted
def data_from_grid(grid: Grid, wanted: Kind | None = None) -> Matrix | Table | Grouped | None:
    """Our own blocks are read directly, as they are on every recalculation; any other as a file is.

    Where the cells hold several quantities, `wanted` is taken.
    """
    grid = _without_dated(unmarked(grid), wanted)
    try:
        own = _clean_matrix(grid) or _clean_table(grid, wanted) or _select_matrix(grid)
        select = None if own or wanted not in (None, "qx") else select_from_grid(grid)
        return own or select or read_range(grid, wanted)
    except _NotPlain:
        with suppress(MortxlError):  # the finder also knows flags, and other columns' marks
            if found := read_range(grid, wanted):
                return found
        raise


def _without_dated(grid: Grid, wanted: Kind | None) -> Grid:
    """A column headed just qx is the table, and those of a year beside it are for comparison."""
    kinds = [cell for cell in grid[0][1:] if isinstance(cell, str) and word(cell) in KINDS]
    if len(kinds) != 1 or wanted not in (None, word(kinds[0])) or _own_kind(grid[0]):
        return grid
    kept = [at for at, cell in enumerate(grid[0]) if not (at and of_label(cell).year)]
    if len(kept) == len(grid[0]) or not _are_ages([row[0] for row in grid[1:]]):
        return grid
    return [[row[at] for at in kept] for row in grid]


def _as_table(found: Matrix | Table | Grouped | None) -> Table:
    if isinstance(found, Grouped):
        raise found.refusal
    if not isinstance(found, Table):
        raise MortxlError(_NOT_A_TABLE)
    if found.kind is None:
        raise MortxlError(f"Nothing says whether the values are q, m or lx. {_HEAD_THEM}")
    return found


def _clean_matrix(grid: Grid) -> Matrix | None:
    if not is_matrix(grid):
        return None
    corner = grid[0][0]
    if corner not in KINDS and not _is_neutral(corner):
        return None
    if year_of(grid[1][0]) is not None:
        grid = list(zip(*grid, strict=True))
    ages, years = [row[0] for row in grid[1:]], grid[0][1:]
    if not _are_ages(ages) or not (is_run(years, 1000, 3000) or all(map(year_of, years))):
        return None
    first_age, by_age = axis("age", ages, MAX_AGES)
    first_year, by_year = axis("year", years, MAX_YEARS + MAX_PROJECTED_YEARS)
    values = numbers(
        [row[1:] for row in grid[1:]], lambda i, j: f"age {age_of(ages[i])} in {year_of(years[j])}"
    )
    ordered = values.take(by_age, 0).take(by_year, 1)
    return Matrix(kind_of(corner), first_age, first_year, ordered, is_open(ages[by_age[-1]]))


def _select_matrix(grid: Grid) -> Matrix | None:
    """Ultimate rates by year, and then select rates as multiples of them, as we write them."""
    if (heading := f"{SELECT_RATIO} 0") not in grid[0]:
        return None
    at = grid[0].index(heading)
    if not (found := _clean_matrix([row[:at] for row in grid])) or grid[0][-1] != LAST_RATIO:
        raise MortxlError("This select table is cut short. Select the whole block, as in A1#.")
    rows = sorted(grid[1:], key=lambda row: age_of(row[0]) or 0)
    ratios = numbers([row[at:-1] for row in rows], lambda i, j: f"age {rows[i][0]}, duration {j}")
    if (ratios < 0).any():
        raise MortxlError("A select ratio is negative. Correct it.")
    return replace(found, selection=Selection(found.first_age, ratios))


def _is_neutral(corner: object) -> bool:
    """Whether a corner says no more than a kind's plain name, so that the finder has no work."""
    known = is_blank(corner) or corner == 0 or kind_of(corner) or word(corner) in _NEUTRAL
    return bool(known) and corner != "Lx" and not scale_in(plain(corner))


def _clean_table(grid: Grid, wanted: Kind | None) -> Table | None:
    bare = _is_bare_table(grid)
    kind = "qx" if bare else _own_kind(grid[0])
    if kind is None or (wanted and len(grid[0]) > 2):
        return None
    if not (rows := grid if bare else grid[1:]):
        raise MortxlError("The table has a header but no rows. Select all of it.")
    ages = [row[0] for row in rows]
    if not _are_ages(ages):
        return None
    first_age, order = axis("age", ages, MAX_AGES + 1)
    values = numbers([row[1:2] for row in rows], lambda i, _: f"age {age_of(ages[i])}")
    table = Table(kind, first_age, values[order, 0], is_open(ages[order[-1]]))
    if "ex" in grid[0]:
        return _with_open_group(table, number(rows[order[-1]][grid[0].index("ex")]))
    if about := [row[2] for row in grid[:3] if row[2:] and str(row[2]).startswith(SELECTED_AT)]:
        return replace(table, settings={"about": about})
    return table


def _with_open_group(qx: Table, last_ex: float | None) -> Table:
    """Our life table gives an open group one row, with q = 1 and ex = 1/m."""
    if not (qx.last_age < FINAL_AGE and qx.values[-1] == 1 and last_ex and last_ex > 1):
        return qx
    values = np.append(qx.values[:-1], q_from_m(np.array([1 / last_ex])))
    return replace(qx, values=values, open_age=True)


def _own_kind(header: Sequence[object]) -> Kind | None:
    """Of a table with our own headings: ages and values, then a life table or a table's name."""
    if len(header) < 2 or header[0] != "age" or header[1] not in KINDS:
        return None
    rest = [str(cell) for cell in header[2:]]
    named = len(rest) == 1 and rest[0].startswith(("Table ", SELECTED_AT))
    life_table = header[1] == "qx" and rest[:3] == ["px", "lx", "dx"] and "qx" not in rest
    return kind_of(header[1]) if not rest or named or life_table else None


def _is_bare_table(grid: Grid) -> bool:
    return len(grid[0]) == 2 and age_of(grid[0][0]) is not None and not year_of(grid[0][1])


def _are_ages(cells: Sequence[object]) -> bool:
    """Whether these are single ages, with none open but the oldest."""
    if is_run(cells, 0, MAX_AGES):
        return True
    ages = [age for cell in cells if (age := age_of(cell)) is not None]
    return len(ages) == len(cells) and all(age_of(c) == max(ages) for c in cells if is_open(c))
