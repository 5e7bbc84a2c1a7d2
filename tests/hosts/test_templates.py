"""Every template, recalculated in Calc and through the add-in's VBA, on two sets of data."""

import re
from io import BytesIO

import openpyxl
import pytest

from mortxl.excel import CellError
from mortxl.workbooks.templates import FOLDER, TEMPLATES, shipped
from mortxl.workbooks.templates.building import build
from tests.hosts.calc import Calc, User, shared_calc
from tests.hosts.compare import assert_same
from tests.hosts.excel import Excel
from tests.support import IN_CI, ROOT, need, xl
from tests.workbooks.books import czech, input_cells, stored

every_template = pytest.mark.parametrize("name", TEMPLATES)


def once(rows):
    """A host that cannot spill repeats a single number in column D, and one that can does not."""
    repeats = [len(row) > 3 and isinstance(row[2], float) and row[2] == row[3] for row in rows]
    return [row[:3] if repeated else row for row, repeated in zip(rows, repeats, strict=True)]


def assert_shows(sheets, expected):
    assert list(sheets) == list(expected)
    for name, cells in expected.items():
        pair = map(once, (sheets[name], cells)) if name == "Checks" else (sheets[name], cells)
        assert_same(*pair, 1e-8, name)


@every_template
@pytest.mark.parametrize("data", ["example", "czech"])
def test_calc_recalculates_to_the_cached_values(name, data, tmp_path):
    calc, path = shared_calc(), tmp_path / f"{name}.xlsx"
    path.write_bytes(shipped(name) if data == "example" else czech(name)[0])
    calc.open(path)
    calc.recalculate()
    assert_shows(calc.sheets(), stored(path.read_bytes()))


@every_template
def test_the_vba_recalculates_to_the_cached_values(name, addin):
    need(IN_CI, "is slow: set CI=true")
    excel = Excel(addin, FOLDER / f"{name}.xlsx")
    excel.recalculate()
    assert_shows(excel.sheets(), stored(shipped(name)))


@every_template
def test_pasted_data_of_another_size_give_the_workbook_made_for_them(name, addin):
    need(IN_CI, "is slow: set CI=true")
    (content, names), excel = czech(name), Excel(addin, FOLDER / f"{name}.xlsx")
    book, expected = openpyxl.load_workbook(BytesIO(content)), stored(content)
    pasted = {sheet.title for sheet in book if "To replace" in str(sheet["A3"].value)}
    with excel.manual():
        for range_name, block in names.items():
            if block.sheet in pasted:
                excel.range(f"{block.sheet}!{range_name}").vba_get("ClearContents")
                excel.paste(f"{block.sheet}!A4", block.cells)
        for sheet in book:
            for cell in (sheet[at] for at in input_cells(sheet)):
                value = expected[sheet.title][cell.row - 1][cell.column - 1]
                excel.paste(f"{sheet.title}!{cell.coordinate}", [[value]])
    excel.recalculate()
    found = excel.sheets()
    sources = found["Summary"][2][0]
    assert "your own" in sources and "simulated" not in sources and "Social" not in sources

    # Only the words on where the data came from may differ.
    for sheets in (found, expected):
        sheets["Summary"][2] = []
        for title in pasted:
            sheets[title][1] = []
        del sheets["Workings"]
        sheets["Figures"][2] = []
    assert_shows(found, expected)


@every_template
def test_the_ribbon_opens_an_unsaved_copy(name, excel):
    if name != "cbd":
        need(IN_CI, "is slow: set CI=true")
    assert excel.click(TEMPLATES[name][0]) == []
    assert excel.book.path == "" and excel.sheet_names() == list(stored(shipped(name)))


def test_a_bad_member_leaves_no_total_and_is_told_on_the_summary(addin):
    need(IN_CI, "is slow: set CI=true")
    excel = Excel(addin, FOLDER / "pension_scheme.xlsx")
    with excel.manual():
        excel.paste("Members!B9", [["X"]])
    excel.recalculate()
    summary = excel.sheets()["Summary"]
    assert "sex is 'X'" in summary[3][0] and isinstance(summary[6][4], CellError)


@pytest.mark.parametrize(("name", "value"), [("ToAge", 90), ("ProjectTo", 2100)])
def test_calc_says_when_a_block_no_longer_fits_its_array(name, value):
    calc = shared_calc()
    calc.open(FOLDER / "cbd.xlsx")
    calc.paste(name, [[value]])
    calc.recalculate()
    assert "cannot spill" in calc.read("Problem")[0][0]


def test_calc_shows_a_summarys_stored_values_without_the_add_in():
    with Calc(User()) as calc:
        calc.open(FOLDER / "longevity_capital.xlsx")
        found, expected = calc.sheets()["Summary"], stored(shipped("longevity_capital"))["Summary"]
    assert "add-in is not running" in found.pop(3)[0]
    assert_same(found, expected[:3] + expected[4:], 1e-12, "Summary")


@pytest.mark.parametrize("name", TEMPLATES)
def test_in_calc_an_alert_withholds_the_figures_until_it_is_accepted(name):
    calc, label = shared_calc(), "Discount rate" if name == "year_end" else "Interest"
    expected = build(name, None, f"{label}=30%; Accept=high_interest").names["Results"].cells
    calc.open(FOLDER / f"{name}.xlsx")
    calc.paste(label.title().replace(" ", ""), [[0.3]])
    for accept, start in (("", "Alert: [high_interest] Interest is 30%"), ("high_interest", "")):
        calc.paste("Accept", [[accept]])
        calc.recalculate()
        assert re.sub(r"^\w+: (?=Alert)", "", calc.read("Problem")[0][0])[:38] == start
        withheld = any(isinstance(c, CellError) for row in calc.read("Results") for c in row)
        assert withheld == (not accept and name != "model_risk")  # a comparison is shown
    assert_same(calc.read("Results"), expected, 1e-8, accept)


def test_a_year_end_takes_curves_tables_by_role_and_last_years_signed_basis(addin):
    need(IN_CI, "is slow: set CI=true")
    names, excel = build("year_end").names, Excel(addin, FOLDER / "year_end.xlsx")
    signed = build("year_end", None, "Old discount rate=4%").names
    curve, indices = (
        [["term", "rate"], [1, 0.04], [20, 0.055]],
        [["term", "CPI"], [1, 0.03], [20, 0.02]],
    )
    working = xl.MORT_ADJUST(names["MaleTable"].cells, "percent=60%")
    with excel.manual():
        excel.range("Old basis!A4").vba_get("ClearContents")
        excel.paste("Old basis!A4", signed["OldBasis"].cells)
        excel.paste("Curves!A6", curve)
        excel.paste("Curves!D6", indices)
        excel.paste("Male active table!A4", working)
    excel.recalculate()
    men = xl.PENSION_RATES(names["Men"].cells, xl.MORT_IMPROVE(working, 0.01, 2007, 2131))
    options = "salary_growth=3.1%; inflation_volatility=1.5%"
    basis = xl.PENSION_BASIS(
        men, names["Women"].cells, curve, "2025-12-31", indices, names["Benefits"].cells, options
    )
    closing = sum(row[1] for row in xl.PENSION_VALUE(names["Members"].cells, basis)[1:])
    steps = excel.read("Summary!Steps")
    assert excel.read("Summary!Problem") == [[""]]
    assert [steps[1][1], steps[-1][1]] == pytest.approx([signed["Steps"].cells[1][1], closing])
    assert excel.read("Summary!OldDiscountRateUsed") == [[0.04]]


def test_an_option_that_has_an_input_is_refused_by_that_inputs_label():
    calc = shared_calc()
    calc.open(FOLDER / "year_end.xlsx")
    calc.paste("MoreBasisOptions", [["growth=3%"]])
    calc.recalculate()
    assert calc.read("Problem")[0][0].startswith("growth is set by the input Fixed increases.")


def test_a_pasted_list_that_is_too_wide_is_told():
    calc = shared_calc()
    calc.open(FOLDER / "pension_scheme.xlsx")
    calc.paste("Members!AO4", [["retirement_age"]])
    calc.recalculate()
    assert "more than 40 columns" in calc.read("Problem")[0][0]


@pytest.mark.parametrize("version", [1, 2])
def test_a_frozen_workbook_still_gives_its_results(version, addin):
    path = ROOT / f"tests/excel/formats/workbook_v{version}.xlsx"
    excel = Excel(addin, path)
    excel.recalculate()
    # The first row has the version of mortxl.
    found, expected = excel.sheets()["Summary"][1:], stored(path.read_bytes())["Summary"][1:]
    assert_same(found, expected, 1e-8, "Summary")
