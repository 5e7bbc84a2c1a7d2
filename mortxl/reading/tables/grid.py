"""Matrices and tables from a rectangle of cells, whether from a file or from a sheet."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise, starmap
from struct import Struct
from struct import error as StructError
from types import NoneType

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError, Option, blame
from mortxl.core.limits import MAX_AGES, MAX_PROJECTED_YEARS, MAX_YEARS
from mortxl.core.results import noted
from mortxl.core.text import fold, word
from mortxl.rates.grouped import Grouped, fault
from mortxl.rates.kinds import FINAL_AGE, Kind, q_from_m
from mortxl.rates.matrix import Matrix
from mortxl.rates.rating import Selection
from mortxl.rates.select_tables import SELECTED_AT
from mortxl.rates.spans import OPEN
from mortxl.rates.table import Table
from mortxl.reading.cells import Cell, Cells, is_padding, refuse_error, trimmed, unmarked
from mortxl.reading.files.sheet import Sheet
from mortxl.reading.tables import choices
from mortxl.reading.tables.assembly import Data, assemble
from mortxl.reading.tables.choices import KINDS
from mortxl.reading.tables.evidence import Unsettled, as_range, of_label
from mortxl.reading.tables.figures import RETYPE
from mortxl.reading.tables.finder import find_blocks
from mortxl.reading.tables.rows import unflagged
from mortxl.reading.tables.select_grid import Grid, select_from_grid
from mortxl.reading.tables.series import Series, series_of
from mortxl.reading.words.labels import age_of, age_span, is_run, kind_of, year_span
from mortxl.reading.words.numerals import number, parse_numbers

SELECT_RATIO, LAST_RATIO = "ratio at duration", "ratio later"
# Corners that leave the finder no work. Lx is not lx.
_CORNERS = {"", "0", "x", "age", "year", "age/year", "age\\year", "m", "q", *KINDS} - {"lx"}
_NOT_A_MATRIX = (
    "This is not an age-by-year matrix. Select the values with their labels: calendar years "
    "across the first row and ages down the first column."
)
_HEAD_THEM = "Select two columns, headed age and qx (or lx, or mx), or a whole spill such as A1#."
_NOT_A_TABLE = f"This is not a table. {_HEAD_THEM}"


def is_matrix(grid: Grid) -> bool:
    """Whether years run along the first row or down the first column."""
    if len(grid) < 2 or len(grid[0]) < 2:
        return False
    if year_span(grid[1][0]):
        return age_of(grid[0][1]) is not None
    return bool(year_span(grid[0][1])) and not age_of(grid[0][0])


def numbers(rows: Grid, place: Callable[[int, int], str]) -> Floats:
    """The cells as an array. `place` names a row and column for the message."""
    width = len(rows[0]) if rows else 0
    if (values := _packed(rows, width)) is not None:  # as on nearly every recalculation
        return values
    # A spilled result's blanks are empty text.
    cells = [None if cell == "" else cell for row in rows for cell in row]
    if set(map(type, cells)) <= {float, NoneType}:
        return np.array(cells, dtype=float).reshape(-1, width)
    bare = [*map(unflagged, cells)]
    values = parse_numbers(bare, lambda i: place(*divmod(i, width)), way_out=RETYPE)
    return values.reshape(-1, width)


def _packed(rows: Grid, width: int) -> Floats | None:
    """Rows of numbers, converted at once. None if any cell is text, blank or a truth value."""
    try:
        values = np.frombuffer(bytearray().join(starmap(Struct(f"{width}d").pack, rows)))
    except (StructError, OverflowError):
        return None
    zeros_and_ones = ((values == 0) | (values == 1)).nonzero()[0].tolist()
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


def matrix_from_grid(grid: Grid) -> Matrix:
    found = _ungrouped(grid, None) if len(grid) > 1 else None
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
    if not isinstance(found := block_from_grid(grid), Table):
        raise MortxlError(_NOT_A_TABLE)
    return found


def block_from_grid(grid: Grid, counts: Kind | None = None) -> Matrix | Table:
    """`counts` names the kind that is asked for, which a table by age then need not name."""
    found = _ungrouped([["age", counts], *grid] if counts and _is_bare(grid) else grid, counts)
    if found is None:
        raise MortxlError(_NOT_A_MATRIX if counts else _NOT_A_TABLE)
    if isinstance(found, Matrix) or found.kind:
        return found
    if not counts:
        raise MortxlError(f"Nothing says whether the values are q, m or lx. {_HEAD_THEM}")
    return replace(found, kind=counts)


def _ungrouped(grid: Grid, wanted: Kind | None) -> Matrix | Table | None:
    if isinstance(found := data_from_grid(grid, wanted), Grouped):
        raise found.refusal
    return found


@noted
def data_from_grid(grid: Grid, wanted: Kind | None = None) -> Data | None:
    """Our own blocks are read directly, as they are on every recalculation; any other as a file is.

    Where the cells hold several quantities, `wanted` is taken.
    """
    grid = _without_dated(unmarked(grid), wanted)
    own = _select_matrix(grid) or _own_matrix(grid) or _own_table(grid, wanted)
    with as_range():
        select = None if own or wanted not in (None, "qx") else select_from_grid(grid)
    return own or select or read_range(grid, wanted)


@noted
def read_range(rows: Grid, wanted: Kind | None = None) -> Data | None:
    """The one matrix or table that the finder sees in these cells, if any."""
    found = [s for block in find_blocks(Sheet("range", lambda: rows)) for s in series_of(block)]
    if not found:
        return None
    with as_range():
        kind = _kind(found, wanted)
        chosen = choices.one_population(choices.of_kind(found, kind) if kind else found)
        data = assemble(chosen, kind, choices.Choices())
    # A list in which the year moves on with the age is one cohort's table.
    if isinstance(data, Matrix) and chosen[0].block.years and 1 < len(data.ages) == len(data.years):
        table = Table(data.kind, data.first_age, data.values.diagonal().copy(), data.open_age)
        return table if np.isnan(data.values[~np.eye(len(data.ages), dtype=bool)]).all() else data
    return data


def _kind(found: list[Series], wanted: Kind | None) -> Kind | None:
    """A life table gives its q. As in our own blocks, a matrix need not name its kind."""
    named = choices.kinds_named(found)
    preferred: tuple[Kind | None, ...] = (wanted, "qx", "lx", "mx")
    if rates := [kind for kind in preferred if kind in named]:
        return rates[0]
    if len(named) > 1:
        raise Unsettled(f"This holds {' and '.join(named)}.", Option("what"))
    if any(each.facts.quantities for each in found):
        choices.offered(found)
    elif not (found[0].has_years or found[0].column.age or found[0].column.headings):
        return "qx"
    return next(iter(named), None)


def _without_dated(grid: Grid, wanted: Kind | None) -> Grid:
    """A column headed just qx is the table, and those of a year beside it are for comparison."""
    kinds = [cell for cell in grid[0][1:] if isinstance(cell, str) and word(cell) in KINDS]
    if len(kinds) != 1 or wanted not in (None, word(kinds[0])) or _own_kind(grid[0]):
        return grid
    kept = [at for at, cell in enumerate(grid[0]) if not (at and of_label(cell).year)]
    if len(kept) == len(grid[0]) or not all(age_span(row[0]) for row in grid[1:]):
        return grid
    return [[row[at] for at in kept] for row in grid]


def _by_age(rows: Grid) -> tuple[Grid, int, bool] | None:
    """Rows with one age each, in order, with the first age and whether the last is open."""
    if is_run(labels := [row[0] for row in rows], 0, MAX_AGES):
        return rows, age_of(labels[0]) or 0, False
    ages = sorted(filter(None, map(age_span, labels)))
    if len(ages) < len(rows) or fault("age", ages) or ages[-1].first > MAX_AGES:
        return None
    return sorted(rows, key=lambda row: age_of(row[0]) or 0), ages[0].first, ages[-1].last == OPEN


def _own_matrix(grid: Grid) -> Matrix | None:
    if not grid[1:] or not (grid[0][0] == "lx" or fold(grid[0][0]) in _CORNERS):
        return None
    (corner, *years), *rows = zip(*grid, strict=True) if year_span(grid[1][0]) else grid
    if years[1:] and is_run(years[::-1], 1000, 3000):
        years, rows = years[::-1], [(row[0], *row[:0:-1]) for row in rows]
    dated = len(years) <= MAX_YEARS + MAX_PROJECTED_YEARS and is_run(years, 1000, 3000)
    if not (dated and rows and (found := _by_age(rows))):
        return None
    (ordered, age, is_open), year = found, int(number(years[0]) or 0)
    values = numbers([row[1:] for row in ordered], lambda i, j: f"age {age + i} in {year + j}")
    return Matrix(kind_of(corner), age, year, values, is_open)


def _select_matrix(grid: Grid) -> Matrix | None:
    """Ultimate rates by year, and then select rates as multiples of them, as we write them."""
    if (heading := f"{SELECT_RATIO} 0") not in grid[0]:
        return None
    at = grid[0].index(heading)
    found = matrix_from_grid([row[:at] for row in grid])
    if grid[0][-1] != LAST_RATIO:
        raise MortxlError("This select table is cut short. Select the whole block, as in A1#.")
    rows = sorted(grid[1:], key=lambda row: age_of(row[0]) or 0)
    ratios = numbers([row[at:-1] for row in rows], lambda i, j: f"age {rows[i][0]}, duration {j}")
    if (ratios < 0).any():
        raise MortxlError("A select ratio is negative. Correct it.")
    return replace(found, selection=Selection(found.first_age, ratios))


def _own_table(grid: Grid, wanted: Kind | None) -> Table | None:
    header, *rows = [["age", "qx"], *grid] if _is_bare(grid) else grid
    if not (kind := _own_kind(header)) or (wanted and len(header) > 2):
        return None
    if not rows:
        raise MortxlError("The table has a header but no rows. Select all of it.")
    if not (found := _by_age(rows)):
        return None
    ordered, age, is_open = found
    values = numbers([row[1:2] for row in ordered], lambda i, _: f"age {age + i}")[:, 0]
    last_ex = number(ordered[-1][header.index("ex")]) if "ex" in header else None
    if last_ex and last_ex > 1 and values[-1] == 1 and age + len(values) <= FINAL_AGE:
        # Our life table gives an open group one row, with q = 1 and ex = 1/m.
        values[-1:], is_open = q_from_m(np.array([1 / last_ex])), True
    about = [row[2] for row in grid[:3] if row[2:] and str(row[2]).startswith(SELECTED_AT)]
    return Table(kind, age, values, is_open, settings={"about": about} if about else {})


def _own_kind(header: Sequence[object]) -> Kind | None:
    """Of a table with our own headings: ages and values, then a life table or a table's name."""
    if len(header) < 2 or header[0] != "age" or header[1] not in KINDS:
        return None
    rest = [str(cell) for cell in header[2:]]
    named = len(rest) == 1 and rest[0].startswith(("Table ", SELECTED_AT))
    life_table = header[1] == "qx" and rest[:3] == ["px", "lx", "dx"] and "qx" not in rest
    return kind_of(header[1]) if not rest or named or life_table else None


def _is_bare(grid: Grid) -> bool:
    return len(grid[0]) == 2 and age_of(grid[0][0]) is not None and not year_span(grid[0][1])


def _starts_matrix(row: list[Cell]) -> bool:
    """A corner, and then labels that run on by one."""
    corner = row[0]
    if not (is_padding(corner) or (isinstance(corner, str) and not corner.strip()[:1].isdigit())):
        return False
    labels = [year_span(cell) or age_span(cell) for cell in row[1:4]]
    steps = [b.first - a.first for a, b in pairwise(labels) if a and b]
    return steps in ([1, 1], [-1, -1])


def read_stack(cells: Cells) -> list[Matrix]:
    firsts = [0, *[i for i, row in enumerate(cells) if _starts_matrix(row)][1:]]
    if len(firsts) == 1:
        refuse_error(cells)
        return [matrix_from_grid(cells)]
    blocks = []
    for place, (first, end) in enumerate(pairwise([*firsts, len(cells)]), 1):
        with blame(f"Matrix {place}"):
            block = trimmed([row for row in cells[first:end] if not all(map(is_padding, row))])
            refuse_error(block)
            blocks.append(matrix_from_grid(block))
    return blocks
