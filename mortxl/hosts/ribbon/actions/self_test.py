"""Self-test: formulas with known answers, worked out by the user's own Excel."""

import math

import numpy as np

from mortxl.core.version import __version__
from mortxl.excel.blocks.writing import to_cells
from mortxl.excel.formula import Formula, Ref
from mortxl.hosts.ribbon import steps
from mortxl.hosts.ribbon.new_sheets import NewSheet, new_sheet
from mortxl.hosts.ribbon.steps import Dialogue
from mortxl.hosts.ribbon.tab import button
from mortxl.rates.matrix import Matrix
from mortxl.rates.table import Table
from mortxl.reading.cells import Cell
from mortxl.workbooks import style

# A tenth of the first lives die in each year. Of 30 at age 7, 20 and then 10 go on.
_TABLE = Table("lx", 0, np.arange(100.0, -1, -10))
# Exactly Lee-Carter: ln m = ax + bx kt, with bx = 1/4 and kt = 3, 1, -1, -3.
_RATES = Matrix(
    "mx", 60, 2000, np.exp(np.add.outer([-4, -3.9, -3.8, -3.7], [3 / 4, 1 / 4, -1 / 4, -3 / 4]))
)
_WORD = "Pr\u016fm\u011br \u20ac"
_LIMITED = (
    "\n\nBut this Excel refuses a range of 20,000 cells. Where a formula shows #CALC!, give it "
    "fewer ages, years or members, or open the workbook in Excel for Windows or Mac."
)


def _cases() -> list[tuple[str, Formula, Cell]]:
    table, rates, blank = Ref("$G$4:$H$15"), Ref("$J$4:$N$8"), Ref("$J$12")
    fit = Formula("LC_FIT", rates)
    forecast = Formula("LC_FORECAST", fit, 2005, "output=mx; accept=implausible_trend")
    no_interest = Formula("ANNUITY_DUE", table, 7, blank)
    at_5_percent = 1 + 2 / 3 / 1.05 + 1 / 3 / 1.05**2
    return [
        ("Annuity with no interest", Formula("ANNUITY_DUE", table, 7, 0), 2.0),
        ("Annuity at 5%", Formula("ANNUITY_DUE", table, 7, 0.05), at_5_percent),
        ("An omitted argument", Formula("ANNUITY_DUE", table, 7, 0, None, 1), 1.0),
        ("Life expectancy", Formula("LIFE_EXPECTANCY", table, 0), 5.0),
        ("A block as a result", Formula("INDEX", Formula("MORT_GET", fit, "kt"), 2, 2), 3.0),
        ("A block as an argument", Formula("INDEX", forecast, 2, 7), math.exp(-4 - 7 / 4)),
        ("A blank is a real error", Formula("ISERROR", Formula("SUM", no_interest)), True),
        ("Text in any alphabet", Formula("MORT_GET", Ref("$J$10:$K$10"), "word"), _WORD),
    ]


@button("Add-in", "Self-test", "AcceptInvitation")
def self_test() -> Dialogue[None]:
    """Work out formulas with known answers on a new sheet. It also starts Python again after a
    failure."""
    book = yield from steps.new_workbook()
    sheet = yield from new_sheet("Self-test", "Self-test", f"mortxl {__version__}, {book.addin}")
    yield from sheet.values("G4", to_cells(_TABLE))
    yield from sheet.values("J4", to_cells(_RATES))
    yield from sheet.values("J10", [["word", _WORD]])
    yield from sheet.style("A:D", style.PLAIN, 24)
    yield from sheet.values("A4", [["Test", "Known", "Computed", "Verdict"]], style.HEADING)
    cases, failed = _cases(), []
    for row, (name, formula, known) in enumerate(cases, 5):
        if not (yield from _passes(sheet, row, name, formula, known)):
            failed.append(name)
    # Only Excel on the web limits the size of an argument, and smaller formulas still work there.
    limited = not book.addin.endswith(".xlam")
    if limited:
        yield from sheet.values("P4", to_cells(_TABLE))
        large = Formula("LIFE_EXPECTANCY", Ref("$P$4:$AI$1003"), 0)
        limited = not (yield from _passes(sheet, 5 + len(cases), "20,000 cells", large, 5.0))
    yield from steps.say(
        f"{len(failed)} of {len(cases)} tests FAILED: {'; '.join(failed)}. Do not rely on the "
        "add-in here." + (" Run mortxl doctor." if book.addin.endswith(".xlam") else "")
        if failed
        else f"All {len(cases)} tests passed. Press Ctrl+Alt+F9 to recalculate any formula that "
        "failed earlier." + (_LIMITED if limited else "")
    )


def _passes(sheet: NewSheet, row: int, name: str, formula: Formula, known: Cell) -> Dialogue[bool]:
    """The value then takes the formula's place, so that no run record lists these formulas."""
    yield from sheet.values(f"A{row}", [[name, known]])
    yield from sheet.formula(f"C{row}", formula)
    [[found]] = yield from steps.values(sheet.area(f"C{row}"))
    passed = found == known
    if isinstance(found, float) and isinstance(known, float):
        passed = math.isclose(found, known, rel_tol=1e-12)
    yield from sheet.values(f"C{row}", [[found, "passed" if passed else "FAILED"]])
    return passed
