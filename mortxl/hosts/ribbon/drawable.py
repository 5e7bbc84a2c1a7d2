"""From a block of cells to what a chart draws. Another sort of block is refused."""

from collections.abc import Callable
from itertools import count, islice, takewhile
from typing import Any

from mortxl.core.errors import MortxlError
from mortxl.core.report import Report
from mortxl.core.text import is_blank
from mortxl.excel.blocks.fit_block import is_fit, read_fit
from mortxl.excel.blocks.note_fields import notes_of
from mortxl.excel.blocks.rates_block import are_residuals
from mortxl.excel.blocks.sections import read_fields
from mortxl.models.residuals import Residuals
from mortxl.rates.grouped import Grouped
from mortxl.rates.kinds import Conversion
from mortxl.reading.cells import Cell, Cells, refuse_error
from mortxl.reading.tables.grid import data_from_grid, matrix_from_grid, numbers
from mortxl.reading.values import read_value
from mortxl.reading.words.numerals import number
from mortxl.risk.distribution import CAPITAL_LEVEL, PERCENTILES, label
from mortxl.risk.fans import Quantity

# More rows than MORT_FAN has of warnings and settings.
_NOTES = 60
_NEEDED = {
    "rates": "q or m, with their ages and years",
    "fit": "a fit, as from LC_FIT (select its first cell)",
    "residuals": "the matrix that MORT_RESIDUALS gives",
    "fan": "the block that MORT_FAN gives",
    "summary": "a summary with percentiles, as from ANNUITY_SIMULATE",
}


def read(cells: Cells, *kinds: str) -> Any:
    """What the cells hold, if they are of one of these kinds."""
    refuse_error([cells[0][:1]])
    kind, reader, advice = _recognised(cells)
    if kind not in kinds or min(len(cells), len(cells[0])) < 2 or not (found := reader(cells)):
        needed = ", or ".join(_NEEDED[each] for each in kinds)
        raise MortxlError(f"This chart needs {needed}. {advice}".strip())
    if isinstance(found, Grouped):
        raise found.refusal
    return found


def _recognised(cells: Cells) -> tuple[str, Callable[[Cells], Any], str]:
    """The kind of block, its reader, and what to say if it is given to the wrong chart."""
    if is_fit(cells):
        return "fit", read_fit, "This is a fit: choose Parameters or Fan chart."
    if are_residuals(cells):
        return "residuals", _residuals, "These are residuals: choose Residual map."
    if cells[0][:2] == ["year", "central"] and "path" not in str(cells[0][2:3]):
        return "fan", _fan, "These are percentiles by year: choose Fan chart."
    if len(cells[0]) > 1 and {"mean", label(CAPITAL_LEVEL)} <= set(_by_name(cells)):
        return "summary", _summary, "This is a simulation's summary: choose Distribution."
    return "rates", data_from_grid, ""


def whole_size(cells: Cells) -> tuple[int, int] | None:
    """The rows and columns of a block that goes on beyond an empty column."""
    if _recognised(cells)[0] == "fan" and not any(map(is_blank, cells[0])):
        return max(len(cells), _NOTES), len(cells[0]) + 3
    fields = {row[0]: number(row[1]) for row in cells if len(row) > 1} if is_fit(cells) else {}
    rows, columns = fields.get("rows"), fields.get("columns")
    return (int(rows), int(columns)) if rows and columns else None


def _residuals(cells: Cells) -> Residuals:
    header, *rows = cells
    # The usual reader checks the labels and sorts by them. It refuses a negative value, so it is
    # given each cell's number.
    place = map(float, count())
    places = [[row[0], *islice(place, len(row) - 1)] for row in rows]
    grid = matrix_from_grid([["age", *header[1:]], *places])
    values = numbers([row[1:] for row in rows], lambda i, j: f"{rows[i][0]} and {header[j + 1]}")
    return Residuals(None, grid.first_age, grid.first_year, values.ravel()[grid.values.astype(int)])


def _fan(cells: Cells) -> Report:
    header = list(takewhile(lambda cell: not is_blank(cell), cells[0]))
    rows = [row[: len(header)] for row in takewhile(lambda row: not is_blank(row[0]), cells[1:])]
    notes = [row[len(header) + 1 :] for row in cells if len(row) > len(header) + 2]
    hints = {"what": Quantity, "age": int, "conversion": Conversion}
    settings = read_fields(hints, {name: row[1] for name, row in _by_name(notes).items()})
    if not rows or len(settings) < len(hints):
        raise MortxlError("Select the whole block of MORT_FAN, with the settings on its right.")
    # A percentile's heading becomes a number if it is typed again.
    names = ["year", "central", *(label(read_value(float, cell)) for cell in header[2:])]
    values = numbers(rows, lambda i, j: f"{rows[i][0]} in the column {names[j]}")
    columns = dict(zip(names, values.T, strict=True))
    return Report(columns, warnings=notes_of(notes).warnings, settings=settings)


def _summary(cells: Cells) -> Report:
    """The figures that a distribution shows. Every row's first value is also a setting."""
    rows, names = _by_name(cells), [*map(label, PERCENTILES), "mean", "central"]
    cases = [at for at, cell in enumerate(rows["mean"]) if at and not is_blank(cell)]
    if lost := [name for name in names if name not in rows or not cases]:
        raise MortxlError(f"The summary has no {lost[0]}. Select the whole of it.")
    names += ["age"] * ("age" in rows)
    figures = {name: [read_value(float, rows[name][at]) for at in cases] for name in names}
    settings = {str(name): row[1] for name, row in rows.items()}
    return Report(figures=figures, warnings=notes_of(cells).warnings, settings=settings)


def _by_name(rows: Cells) -> dict[Cell, list[Cell]]:
    """The first row of each name. A name such as 5% becomes a number if it is typed again."""
    return {label(row[0]) if isinstance(row[0], float) else row[0]: row for row in reversed(rows)}
