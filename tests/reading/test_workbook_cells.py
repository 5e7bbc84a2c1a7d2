"""Cells and sheets of a workbook that are not what they seem."""

import tracemalloc
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter

from mortxl.reading.files.sources import sheet_of
from tests.reading.test_containers import ods, ods_cell
from tests.support import refusal, xl

TABLE = [["age", "qx"], [60, 0.1], [61, 0.2]]
OTHER = [["age", "qx"], [60, 0.5], [61, 0.6]]


@pytest.fixture
def saved(tmp_path):
    def save(sheets, change=lambda book: None):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        change(book)
        book.save(tmp_path / "a.xlsx")
        return str(tmp_path / "a.xlsx")

    return save


@pytest.mark.parametrize(
    "rows",
    [
        [*TABLE, [62, "=B3*2"]],
        [*TABLE, ["=A3+1", "=B3*2"]],
        [["age", "qx"], [60, "=0.1"], [61, "=0.2"]],
        [["qx", 2000, "=B1+1"], [60, 0.1, 0.2]],
    ],
)
def test_a_formula_with_no_result_is_never_a_blank(rows, saved):
    assert "Open the workbook and save it first" in refusal("MORT_READ", saved({"A": rows}))


def test_one_that_is_not_read_does_no_harm(saved):
    rows = [["age", "qx", "px"], [60, 0.1, "=1-B2"], [61, 0.2, "=1-B3"], ["Total", "=SUM(B2:B3)"]]
    assert xl.MORT_READ(saved({"A": rows})) == TABLE


@pytest.mark.parametrize("results", [(0, 0), (0, 7)])
def test_zeros_that_wait_to_be_calculated(results, tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["age", "deaths"])
        for row, result in enumerate(results, 1):
            sheet.write(row, 0, 59 + row)
            sheet.write_formula(row, 1, f"=7*(A{row + 1}-60)", None, result)
    if any(results):
        assert xl.MORT_READ(str(path))[1:] == [[60, 0], [61, 7]]
    else:
        assert "Sheet1!B2 holds '#UNCALCULATED'" in refusal("MORT_READ", str(path))


def test_an_empty_text_beside_other_results_is_a_blank(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_formula("A1", '=""', None, "")
        sheet.write_formula("B1", "=7", None, 7)
    assert sheet_of(path).rows == [["", 7]]


@pytest.mark.parametrize("name", ["errors.xls", "errors.ods"])
def test_errors_and_merged_cells_as_libreoffice_saves_them(name):
    path = Path(__file__).parent / "fixtures" / name
    assert sheet_of(path).rows[1:] == [
        [60, "#DIV/0!", ""],  # the last is the formula =""
        [61, "#N/A", 65],
        [62, 0.2, "#MERGED"],
        [63, 0.4, "#NAME?"],
    ]
    assert "It is an error" in refusal("MORT_READ", str(path))


def test_errors_in_a_binary_workbook():
    """The fixture is made from the records of [MS-XLSB]: a typed error, and a formula's."""
    path = Path(__file__).parent / "fixtures" / "errors.xlsb"
    assert sheet_of(path).rows[1:] == [[60, "#DIV/0!"], [61, "#REF!"]]


def test_an_ods_formula_with_no_result(tmp_path):
    formula = '<table:table-cell table:formula="of:=1>0"/>'
    row = f"<table:table-row>{ods_cell(1)}{formula}</table:table-row>"
    assert sheet_of(ods(tmp_path / "a.ods", row)).rows == [["1", "#UNCALCULATED"]]


def test_a_merged_rate_holds_for_each_age_but_a_merged_count_is_refused(saved):
    def merge(book):
        book.active.merge_cells("B2:B3")

    assert xl.MORT_READ(saved({"A": TABLE}, merge))[1:] == [[60, 0.1], [61, 0.1]]
    counts = saved({"A": [["age", "deaths"], [60, 9], [61]]}, merge)
    assert "A!B3 holds '#MERGED'" in refusal("MORT_READ", counts)


def hide(book):
    book["Old"].sheet_state = "hidden"


def test_hidden_sheets_and_notes_give_way(saved):
    notes = [["An example:"], *OTHER, ["Version", 2]]
    path = saved({"Basis": TABLE, "Read me": notes, "Old": OTHER}, hide)
    assert xl.MORT_READ(path) == sheet_of(path).rows == TABLE
    assert xl.MORT_READ(path, "sheet=Old") == OTHER


def test_what_only_a_hidden_sheet_holds_is_still_read(saved):
    path = saved({"Rates": TABLE, "Old": [["age", "deaths"], [60, 9]]}, hide)
    assert xl.MORT_READ(path, "what=deaths")[1] == [60, 9]


def test_a_stray_cell_in_the_last_row_takes_little_memory_and_keeps_its_place(saved):
    path = saved({"A": TABLE}, lambda book: book.active.cell(1_048_576, 40, "x"))
    assert xl.MORT_READ(path) == TABLE
    tracemalloc.start()
    rows = sheet_of(path).rows
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (len(rows), rows[-1][39]) == (1_048_576, "x") and peak < 50e6
