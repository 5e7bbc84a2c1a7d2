"""Each template's example, as the site gives it out, calculated through the web add-in."""

import math
import re
from io import BytesIO

import openpyxl
import pytest
from openpyxl.utils import range_boundaries

from mortxl.excel import CellError
from mortxl.hosts.web.workbook_copies import for_web
from mortxl.workbooks.book import PACKED
from mortxl.workbooks.templates import TEMPLATES
from mortxl.workbooks.templates.building import build
from tests.web.browser import expect
from tests.workbooks.books import stored

# The cells that this stand-in sends for the templates of the release d915944.
SENT_BEFORE = {
    "lee_carter": 3_108_208,
    "cbd": 2_855_242,
    "model_risk": 6_180_120,
    "pension_scheme": 1_400_120,
    "longevity_capital": 461_957,
    "annuity_factors": 4_520_023,
    "year_end": 1_746_049,
}


def open_in(excel, content):
    """Constants and formulas alone: no stored result goes to the stand-in."""
    book, values, sheets = openpyxl.load_workbook(BytesIO(content)), stored(content), {}
    for sheet in book:
        cells, spilt = [], set()
        for (row, column), cell in sorted(sheet._cells.items()):
            place = row - 1, column - 1
            if cell.data_type == "f":
                left, top, right, bottom = range_boundaries(getattr(cell.value, "ref", "A1"))
                size = bottom - top + 1, right - left + 1
                spilt |= {(row + i, column + j) for i in range(size[0]) for j in range(size[1])}
                cells.append([*place, getattr(cell.value, "text", cell.value), size])
            elif cell.value is not None and (row, column) not in spilt:
                cells.append([*place, values[sheet.title][row - 1][column - 1]])
        sheets[sheet.title] = cells
    excel.excel("open", {name: each.value for name, each in book.defined_names.items()}, sheets)
    return {name: each.value.replace("$", "") for name, each in book.defined_names.items()}


def differences(excel, content, tolerance=1e-6):
    """Where the stand-in's numbers, or the Summary's texts, are not those that Python stored."""
    found, wrong = excel.excel("everything"), []
    for name, rows in stored(content).items():
        cells = {(i, j): value for i, j, value in found[name]}
        for i, row in enumerate(rows):
            for j, native in enumerate(row):
                ours = cells.get((i, j), "")
                if isinstance(native, float) and isinstance(ours, float):
                    same = math.isclose(ours, native, rel_tol=tolerance, abs_tol=tolerance / 10)
                else:
                    same = ours == native or (name != "Summary" and isinstance(native, str))
                same |= name == "Checks" and j == 3 and native == row[2]  # repeated for Calc
                same |= name == "Workings" and ours == 0 and row[0].endswith("Count")  # likewise
                wrong += [] if same else [(name, i + 1, j + 1, ours, native)]
    return "\n".join(map(str, wrong[:10]))


@pytest.mark.parametrize("name", TEMPLATES)
def test_a_template_calculates_within_the_webs_limit_with_no_repair(excel, name):
    excel.set(mostCells=10_000)
    content = for_web(build(name).to_bytes())
    open_in(excel, content)
    assert differences(excel, content) == ""
    sent = sum(cells for _, cells in excel.page.evaluate("excel.sent"))
    assert name == "experience_study" or sent <= SENT_BEFORE[name] / 10


def test_a_packed_range_keeps_blanks_texts_errors_and_truth_values(excel):
    excel.excel("open", {"Packed": PACKED}, {"Sheet1": []})
    members = [["id", "sex", "birth_date", "pension"], ["007", "F", 18323.0, 1234.56789012345]]
    members += [["n1", "M", "1950-03-01", None], [True, "M", 18323.0, CellError("#N/A")]]
    excel.excel("type", "A1", members)
    plain = excel.enter("F1", "=SCHEME_READ(A1:D4)")
    assert plain[1][0] == "007" and plain[1][3] == 1234.56789012345
    assert excel.enter("F11", "=SCHEME_READ(Packed(A1:D4, 1))") == plain
    assert excel.page.evaluate("excel.sent")[-1] == ["SCHEME_READ", 4]
    excel.excel("type", "A3", [["a\u241fb"]])
    assert "Row 3 of a range" in excel.excel("values", "F11")[0][1]


def test_a_changed_input_reaches_the_results_within_the_webs_limit(excel):
    excel.set(mostCells=10_000)
    names = open_in(excel, for_web(build("lee_carter").to_bytes()))
    excel.excel("everything")
    excel.excel("type", names["ToAge"], [[90]])
    excel.excel("type", names["Interest"], [[0.02]])
    assert differences(excel, build("lee_carter", inputs="To age=90; Interest=2%").to_bytes()) == ""


def test_the_other_add_ins_copy_needs_repair_which_shows_its_progress(excel):
    open_in(excel, content := build("year_end").to_bytes())
    assert differences(excel, content) != ""
    excel.click("Repair formulas")
    expect(excel.page.locator("#jobs")).to_contain_text(re.compile(r"Repair formulas: .+!"))
    expect(excel.page.get_by_role("dialog")).to_contain_text("Formulas entered again")
    excel.click("OK")
