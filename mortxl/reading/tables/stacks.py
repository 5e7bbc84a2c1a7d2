"""Several populations' deaths or exposure, as matrices one under another."""

from itertools import pairwise

from mortxl.core.errors import MortxlError, blame
from mortxl.models.data.shared_cells import Population
from mortxl.rates.matrix import Matrix
from mortxl.reading.cells import Cell, Cells, is_padding, refuse_error, trimmed
from mortxl.reading.tables.grid import matrix_from_grid
from mortxl.reading.words.labels import age_span, year_span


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


def in_pairs(
    deaths: list[Matrix] | None, exposure: list[Matrix] | None, prefix: str = ""
) -> list[Population]:
    deaths, exposure = deaths or [], exposure or []
    if len(deaths) != len(exposure):
        raise MortxlError(
            f"{prefix}deaths has {len(deaths)} matrices, but {prefix}exposure has "
            f"{len(exposure)}. Give both for each population."
        )
    return list(zip(deaths, exposure, strict=True))
