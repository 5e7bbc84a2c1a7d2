"""Self-test: formulas with known answers, worked out by the user's own Excel."""

import math

import numpy as np

from mortxl.core.version import __version__
from mortxl.excel.blocks.writing import to_cells
from mortxl.hosts.ribbon import Dialogue, NewSheet, button, new_sheet, steps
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
_FORECAST = 'LC_FORECAST(LC_FIT(J4:N8), 2005, "output=mx; accept=implausible_trend")'
# The table stands at G4, the rates at J4 and the word at K10. J12 is blank.
_CASES: list[tuple[str, str, Cell]] = [
    ("Annuity with no interest", "=ANNUITY_DUE(G4:H15, 7, 0)", 2.0),
    ("Annuity at 5%", "=ANNUITY_DUE(G4:H15, 7, 0.05)", 1 + 2 / 3 / 1.05 + 1 / 3 / 1.05**2),
    ("An omitted argument", "=ANNUITY_DUE(G4:H15, 7, 0, , 1)", 1.0),
    ("Life expectancy", "=LIFE_EXPECTANCY(G4:H15, 0)", 5.0),
    ("A block as a result", '=INDEX(MORT_GET(LC_FIT(J4:N8), "kt"), 2, 2)', 3.0),
    ("A block as an argument", f"=INDEX({_FORECAST}, 2, 7)", math.exp(-4 - 7 / 4)),
    ("A blank is a real error", "=ISERROR(SUM(ANNUITY_DUE(G4:H15, 7, J12)))", True),
    ("Text in any alphabet", '=MORT_GET(J10:K10, "word")', _WORD),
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
    failed = []
    for row, case in enumerate(_CASES, 5):
        if not (yield from _passes(sheet, row, *case)):
            failed.append(case[0])
    if failed:
        said = f"{len(failed)} of {len(_CASES)} tests FAILED: {'; '.join(failed)}. "
        said += "Do not rely on the add-in here." + ("" if book.on_web else " Run mortxl doctor.")
    else:
        said = f"All {len(_CASES)} tests passed. "
        said += "Press Ctrl+Alt+F9 to recalculate any formula that failed earlier."
    # Only Excel on the web limits the size of an argument, and smaller formulas still work there.
    if book.on_web:
        yield from sheet.values("P4", to_cells(_TABLE))
        large = "20,000 cells", "=LIFE_EXPECTANCY(P4:AI1003, 0)", 5.0
        if not (yield from _passes(sheet, 5 + len(_CASES), *large)) and not failed:
            said += _LIMITED
    yield from steps.say(said)


def _passes(sheet: NewSheet, row: int, name: str, formula: str, known: Cell) -> Dialogue[bool]:
    """The value then takes the formula's place, so that no run record lists these formulas."""
    yield from sheet.values(f"A{row}", [[name, known]])
    yield from sheet.formula(f"C{row}", formula)
    found = yield from sheet.area(f"C{row}").value()
    passed = found == known
    if isinstance(found, float) and isinstance(known, float):
        passed = math.isclose(found, known, rel_tol=1e-12)
    yield from sheet.values(f"C{row}", [[found, "passed" if passed else "FAILED"]])
    return passed
