"""The named ranges that the functions' examples use."""

from functools import cache

from mortxl.api.examples import NAMES as _NAMES
from mortxl.api.examples import example
from mortxl.excel.blocks.writing import to_cells
from mortxl.excel.formula import Formula, Ref
from mortxl.excel.layout import finished
from mortxl.reading.cells import Cells

DEATHS, EXPOSURE, FIT, FORECAST = map(Ref, ("Deaths", "Exposure", "Fit", "Forecast"))
# Each name, with the formula that gives it from the others, or None if it holds values.
NAMES: dict[Ref, Formula | None] = {Ref(name.capitalize()): None for name in _NAMES} | {
    FIT: Formula("LC_FIT", DEATHS, EXPOSURE),
    FORECAST: Formula("LC_FORECAST", FIT, 2085),
    Ref("Table"): Formula("COHORT_QX", FORECAST, 1960),
}
# The file that MORT_READ's example expects beside the workbook, and the name that it holds.
FILES = {"deaths.csv": DEATHS}


@cache
def cells_of(name: str) -> Cells:
    formula = NAMES[Ref(name)]
    return formula.evaluate(cells_of) if formula else finished(to_cells(example(name.lower())))
