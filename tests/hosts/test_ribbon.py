"""Every button, clicked through the built VBA in the stand-in for Excel."""

import openpyxl
import pytest

from mortxl.core.version import __version__
from mortxl.excel import CellError
from mortxl.excel.registry import functions
from mortxl.hosts.addin import xlam
from mortxl.hosts.ribbon import steps, tab
from mortxl.hosts.ribbon.new_sheets import new_sheet
from mortxl.hosts.ribbon.steps import Area
from tests.hosts.excel import Excel
from tests.support import IN_CI, changed, example, hmd, hmd_files, need, xl

FAILED = CellError("#VALUE!")
DATA = example("Deaths"), example("Exposure")
AGES = [[age] for age in range(60, 86, 5)]


@pytest.fixture
def with_data(excel):
    excel.paste("Bob's deaths!B3", DATA[0])
    excel.paste("Exposure!A1", DATA[1])
    excel.select("Bob's deaths!D9")
    return excel


def choices(excel, address):
    return excel.range(address).vba_get("Validation").vba_get("Formula1").split(",")


def settings(excel):
    """The address of each input on the Model sheet."""
    return {name: f"Model!B{i}" for i, [name] in enumerate(excel.read("Model!A1:A30"), 1)}


def long_file(folder, name="data.csv"):
    path = folder / name
    lines = [f"{year},{age},{age - 50},1000" for year in (2000, 2001) for age in (60, 61)]
    path.write_text("\n".join(["year,age,deaths,exposure", *lines]))
    return path


def test_import_gives_labelled_matrices_with_their_source(excel):
    files = hmd_files("czechia")
    excel.paste("Deaths female!A1", [["mine"]])
    assert excel.click("Import data", files, "Female") == []
    sheets = excel.sheets()
    assert sheets["Deaths female"] == [["mine"]]
    for name, path, cells in zip(
        ("Deaths female 2", "Exposure female"), files, hmd("czechia", "female"), strict=True
    ):
        assert sheets[name][1][0] == f"Source: {path}; sex=female"
        assert sheets[name][3 : 3 + len(cells)] == cells


def test_import_takes_each_quantity_of_a_file_with_no_sex(excel, tmp_path):
    excel.click("Import data", [long_file(tmp_path)], "none")
    assert excel.read("Deaths!A4:C6") == [["deaths", 2000, 2001], [60, 10, 10], [61, 11, 11]]
    assert excel.read("Exposure!B5") == [[1000]]


def test_import_says_that_a_life_tables_deaths_are_not_counts(excel, tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("age,lx,dx\n60,1000,10\n61,990,12\n62,978,13")
    excel.click("Import data", [path], "none")
    assert "not real counts" in excel.read("Deaths!A2")[0][0]
    assert excel.read("lx!A2") == [[f"Source: {path}"]]


def test_import_offers_to_split_age_groups_and_takes_a_curve(excel, tmp_path):
    (groups := tmp_path / "a.csv").write_text("age,deaths\n60-64,10\n65-69,20")
    (curve := tmp_path / "b.csv").write_text("Term,Rate (%)\n1Y,2\n10Y,4")
    excel.click("Import data", [groups, curve], "male", "curve")
    assert "=MORT_UNGROUP(A4:B6)" in excel.read("'Deaths male'!A3")[0][0]
    (corner, heading), *points = excel.read("Curve!A4:B6")
    assert corner.startswith("term") and (heading, points) == ("spot rate", [[1, 0.02], [10, 0.04]])


def test_import_asks_which_sheet(excel, tmp_path):
    book = openpyxl.Workbook()
    for name, cells in (("Old", changed(DATA[1], 1, 1, 1.0)), ("E", DATA[1])):
        sheet = book.create_sheet(name)
        for row in cells:
            sheet.append(row)
    book.save(tmp_path / "two.xlsx")
    excel.click("Import data", [tmp_path / "two.xlsx"], "none", "E")
    assert excel.read("Exposure!A4:U34") == DATA[1]


def test_a_bad_file_leaves_no_sheet_behind(excel, tmp_path):
    [message] = excel.click("Import data", [long_file(tmp_path), tmp_path / "gone.csv"], "none")
    assert "gone.csv" in message and excel.sheet_names() == ["Sheet1"]


def test_import_asks_again_for_a_sex_that_it_does_not_know(excel, tmp_path):
    excel.click("Import data", [long_file(tmp_path)], "mail", "F")
    assert "Deaths female" in excel.sheet_names()


def test_import_lays_out_members_with_their_questions(excel, tmp_path):
    (path := tmp_path / "m.csv").write_text("Ref;Sex;DOB;Pension;Status\n=1;F;30.11.1951;840,50;R")
    assert excel.click("Import data", [path]) == []
    assert excel.read("Codes!A5:F5") == [["Status", "R", "status", "?", 1, 840.5]]
    assert excel.read("Questions!A5:B5") == [["Status", "R"]]
    excel.paste("Codes!D5", [["pensioner"]])
    assert excel.read("Members!A5:E5") == [["=1", "F", "1951-11-30", 840.5, "pensioner"]]


def test_cancel_does_nothing(with_data, tmp_path):
    before = with_data.sheets()
    for label, *answers in (
        ("Import data", None),
        ("Import data", [long_file(tmp_path)], None),
        ("New model", None),
        ("Values-only copy", None),
    ):
        assert with_data.click(label, *answers) == []
    assert with_data.sheets() == before


def test_new_model_is_live_from_the_data_to_the_annuities(with_data):
    excel, before = with_data, with_data.sheets()
    assert excel.click("New model", excel.range("Exposure!C3")) == []
    assert {name: excel.sheets()[name] for name in before} == before

    def check(fit, interest):
        forecast = xl.MORT_FORECAST(fit, 2080)
        monthly = xl.ANNUITY_DUE(forecast, AGES, interest, None, None, 12, "year=2020")
        assert excel.read("Model!G6:G11") == monthly
        assert excel.spill("Table!A4") == xl.COHORT_QX(forecast, 1955)

    check(xl.LC_FIT(*DATA), 0.03)
    at = settings(excel)
    assert {"LC", "CBD"} <= set(choices(excel, at["model"]))
    assert "kannisto" in choices(excel, at["closure"]) and "actual" in choices(
        excel, at["jump_off"]
    )
    excel.paste(at["model"], [["CBD"]])
    excel.paste(at["link"], [["logit"]])
    excel.paste(at["interest"], [[0.04]])
    excel.paste("Bob's deaths!C4", [[2500.0]])
    excel.recalculate()
    check(xl.CBD_FIT(changed(DATA[0], 1, 1, 2500.0), DATA[1]), 0.04)


def test_new_model_from_rates_in_an_excel_that_cannot_spill(excel):
    need(IN_CI, "fills large arrays in the interpreter: set CI=true")
    excel.can_spill = False
    rates = xl.MORT_RATES(*DATA)
    excel.paste("Model!A1", rates)
    excel.select("Model!A:Z")
    assert excel.click("New model") == []
    forecast = xl.LC_FORECAST(xl.LC_FIT(rates), 2080)
    factors = xl.ANNUITY_DUE(forecast, AGES, 0.03, None, None, 1, "year=2020")
    assert excel.read("Model 2!F6:F11") == factors
    assert excel.range("Fit!A4").vba_get("HasArray") is True


def test_one_cell_of_a_spill_stands_for_all_of_it(with_data):
    with_data.paste("A1", [["A title that touches the block"]])
    fit = with_data.enter("A2", "=LC_FIT('Bob''s deaths'!B3:V33, Exposure!A:U)")
    with_data.select("B5")
    [message] = with_data.click("New model")
    assert message.startswith(f"{Area('Sheet1', 1, 0, len(fit), len(fit[0]))}: ")


def test_new_model_says_what_to_select(with_table):
    with_table.select("Table!A1")
    [message] = with_table.click("New model")
    assert "Table!A1:B" in message and "not an age-by-year matrix" in message
    assert len(with_table.sheet_names()) == 2


def test_new_model_asks_before_laying_out_a_fit_that_fails(excel):
    excel.paste("A1", changed(xl.MORT_RATES(*DATA), 1, 1, 0.0))
    excel.select("A1")
    [message] = excel.click("New model", None)
    assert "age 60" in message and excel.sheet_names() == ["Sheet1"]


def test_explain_error_gives_the_cause_that_had_no_room(with_table):
    with_table.paste("B1", [["mine"]])
    with_table.enter("A1", "=100 * ANNUITY_DUE(Table!A:B, 65, 3)")
    with_table.select("A1")
    [message] = with_table.click("Explain error")
    assert "Sheet1!A1 shows #VALUE!" in message and "type 3%" in message


def test_explain_error_knows_each_cell_of_a_spill(with_table):
    with_table.paste("A1", [[65.0], ["old"], ["young"]])
    with_table.enter("C1", "=ANNUITY_DUE(Table!A:B, A1:A3, 3%)")
    with_table.select("C3")
    [message] = with_table.click("Explain error")
    assert "young" in message and "old" not in message


def test_explain_error_looks_upstream(with_table):
    with_table.paste("B1", [["mine"]])
    with_table.enter("A1", '=MORT_GET(Table!A:B, "rate")')
    with_table.enter("A2", "=ANNUITY_DUE(Table!A:B, 65, A1)")
    with_table.select("A2")
    [message] = with_table.click("Explain error")
    assert "It may start at Sheet1!A1. MORT_GET: name: The block has no rate" in message


@pytest.mark.parametrize(
    ("formula", "words"),
    [("=1/0", "Trace Error"), ("=MORT_HELP()", "no room"), ("=2", "shows no error")],
)
def test_explain_error_on_other_cells(excel, formula, words):
    excel.paste("A2", [["mine"]])
    excel.enter("A1", formula)
    assert words in excel.click("Explain error")[0]


def test_run_record_lists_every_formula(with_data):
    excel = with_data
    excel.paste("A1", [["=LC_FIT(only text)"], ["to_age=85"]])
    typed = "=LC_FIT('Bob''s deaths'!B3:V33, Exposure!A:U, Sheet1!A2)"
    fit = excel.enter("Fit!A1", typed)
    excel.enter("C1", '=ANNUITY_DUE(LC_FORECAST(Fit!A1#, 2080), 65, 3%, , , 12, "year=2020")')
    excel.enter("C2", "=ANNUITY_DUE(Fit!A1#, 65, 3%)")
    excel.sheet("Fit").vba_get("Protect")
    assert excel.click("Run record") == []
    header, *rows = excel.sheets()["Run record"][3:]
    fitted, forecast, annuity, failed = (dict(zip(header, row, strict=True)) for row in rows)
    assert (fitted["Sheet"], fitted["Cell"], fitted["Formula"]) == ("Fit", "A1", typed)
    assert "to_age=85" in fitted["Settings"] and "method=poisson" in fitted["Settings"]
    assert xl.MORT_GET(fit, "fingerprint")[0][0] in fitted["Result"]
    assert forecast["Data"] == f"fit: {fitted['Result']}"
    assert annuity["Data"] == f"table: {forecast['Result']}" != forecast["Data"]
    assert {"interest=0.03", "frequency=12", "fractional=udd"} <= {*annuity["Settings"].split("; ")}
    assert [[annuity["Result"]]] == excel.read("C1") and annuity["Version"] == __version__
    assert failed["Warnings and errors"].startswith("table: ")


def test_run_record_passes_on_a_fits_warnings(excel):
    deaths, exposure = ([[row[0], *row[-3:]] for row in cells] for cells in DATA)
    for name, cells in (("D", deaths), ("E", exposure)):
        excel.paste(f"{name}!A1", [[cells[0][0], 2018.0, 2019.0, 2020.0], *cells[1:]])
    fit = excel.enter("A1", "=CBD_FIT(D!A:D, E!A:D)")
    excel.click("Run record")
    [[warning]] = xl.MORT_GET(fit, "warning")
    assert "2020" in warning and excel.read("Run record!H5") == [[warning]]


def test_values_only_copy(with_table, tmp_path):
    with_table.paste("A1", [["=1+1"], [65.0], [70.0]])
    factors = with_table.enter("B2", "=ANNUITY_DUE(Table!A:B, A2:A3, 3%)")
    with_table.enter("C2", '="=" & 2')
    [message] = with_table.click("Values-only copy", tmp_path / "copy")
    assert str(tmp_path / "copy.xlsx") in message
    sheet = openpyxl.load_workbook(tmp_path / "copy.xlsx")["Sheet1"]
    assert [[sheet["B2"].value], [sheet["B3"].value]] == factors
    assert [(sheet[at].value, sheet[at].data_type) for at in ("A1", "C2")] == [
        ("=1+1", "s"),
        ("=2", "s"),
    ]
    assert with_table.range("B2").vba_get("HasFormula") is True


def test_values_only_copy_replaces_no_file(excel, tmp_path):
    (tmp_path / "mine.xlsx").write_text("mine")
    assert "already exists" in excel.click("Values-only copy", tmp_path / "mine.xlsx")[0]
    assert (tmp_path / "mine.xlsx").read_text() == "mine"


def test_self_test_passes_in_a_workbook_of_its_own(excel):
    mine = excel.book
    [message] = excel.click("Self-test")
    assert message.startswith("All 8 tests passed") and excel.book is not mine
    assert excel.read("Self-test!D5:D12") == [["passed"]] * 8


def test_self_test_notices_a_wrong_number(excel, monkeypatch):
    monkeypatch.setattr("mortxl.valuation.expectancy._complete", lambda lives, *_: lives.ages + 4.9)
    assert "1 of 8 tests FAILED: Life expectancy" in excel.click("Self-test")[0]


def test_help_describes_every_button_and_function(excel):
    assert excel.click("Help") == []
    first_column = {row[0] for rows in excel.sheets().values() for row in rows}
    assert {function.signature for function in functions().values()} <= first_column
    assert {button.face.label for button in tab.buttons().values()} <= first_column


def test_one_declaration_adds_a_menu_and_its_button(tmp_path, monkeypatch):
    monkeypatch.setattr(tab, "_DECLARED", tab.buttons())
    texts = ["=1+1", "+A1", "1/2", "TRUE", "'quoted", "007"]

    @tab.button("Review", "Draw", "Help", "A tip.", menu=tab.Face("Pictures", "Help", "A tip."))
    def draw():
        book = yield from steps.workbook()
        [selected] = yield from book.selection()
        _, [[title]] = yield from selected.block()
        sheet = yield from new_sheet(title, title)
        yield from sheet.values("A3", [texts])
        yield from steps.with_file("picture", sheet.area("A5"), "a.png", b"a picture")

    (tmp_path / "mortxl.xlam").write_bytes(xlam.build())
    excel = Excel(tmp_path / "mortxl.xlam")
    excel.paste("A1", [["=cmd|'/c [calc]'!A1"]])
    assert excel.click("Draw") == []
    [(name, picture)] = excel.pictures
    assert (name, picture) == ("=cmd| c calc !A1", b"a picture")
    sheet = excel.book.sheet_named(name)
    assert not any(cell.formula for cell in sheet.cells_.values())
    assert excel.sheets()[name][2] == texts
    assert [button.get("id") for button in excel.ribbon.find(".//*[@label='Pictures']")] == ["draw"]


def test_a_step_that_excel_refuses_is_reported(excel, tmp_path):
    excel.book.vba_get("Protect", [], {"Structure": True})
    [message] = excel.click("Import data", [long_file(tmp_path)], "none")
    assert message.startswith("Excel refused a step")
