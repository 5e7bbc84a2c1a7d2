"""A matrix, a table or a curve as cells. reading/ reads them, as it does a file's."""

import numpy as np

from mortxl.excel.layout import beside, finished, headed, labelled
from mortxl.models.residuals import Residuals
from mortxl.rates.curve import Curve
from mortxl.rates.grouped import Grouped
from mortxl.rates.kinds import CERTAIN_M, FINAL_AGE, INITIAL
from mortxl.rates.matrix import Matrix
from mortxl.rates.select_tables import ratios_of
from mortxl.rates.table import Table
from mortxl.reading.cells import Cell, Cells, marked
from mortxl.reading.tables.grid import LAST_RATIO, SELECT_RATIO, is_matrix


def write_rates(data: Matrix | Table | Grouped) -> Cells:
    ages: list[Cell]
    years: list[Cell]
    if isinstance(data, Grouped):
        ages, years, values = [*data.age_labels], [*data.year_labels], data.cells
    else:
        ages, years = data.ages.tolist(), data.years.tolist() if isinstance(data, Matrix) else []
        values = data.values if years else data.values[:, None]
        # From 110 on the last age is open anyway, and a number serves lookups and charts better.
        if data.open_age and data.last_age < FINAL_AGE:
            ages[-1] = f"{data.last_age}+"
    if data.kind == "mx":
        values = np.where(values == np.inf, CERTAIN_M, values)
    holds: str | None = "residual" if isinstance(data, Residuals) else data.kind
    if holds == "exposure" and INITIAL.items() <= data.settings.items():
        holds = "exposure (initial)"
    corner = marked((holds or "age") if years else "age", data.alerts, data.accepted, data.warnings)
    headings = years or [holds]
    if not isinstance(data, Grouped) and data.selection:
        period = data.selection.period
        ratios = ratios_of(data, data.ages, period + 1)
        if years:
            headings = [*years, *(f"{SELECT_RATIO} {at}" for at in range(period)), LAST_RATIO]
            values = np.hstack([values, ratios])
        else:
            corner, values = f"attained {corner}", np.minimum(values * ratios, 1)
            headings = [*(f"duration {at}" for at in range(period)), "ultimate"]
    cells = [labelled(corner, headings), *map(labelled, ages, values)]
    about = () if years else data.settings.get("about", ())
    for row, line in zip(cells, about, strict=False):
        row.append(line)
    return finished(cells) if about else cells


def are_residuals(cells: Cells) -> bool:
    return str(cells[0][0]).split()[:1] == ["residual"] and is_matrix(cells)


def write_curve(curve: Curve) -> Cells:
    heading = "spot rate until the next term" if curve.interpolation == "step" else "spot rate"
    corner = marked("term", curve.alerts, curve.accepted, curve.warnings)
    return beside(headed({corner: curve.terms, heading: curve.rates}))
