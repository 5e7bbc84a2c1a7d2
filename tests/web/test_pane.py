"""Every button, and the rest of the task pane, in Chromium with the stand-in for Excel."""

import re
from base64 import b64decode
from xml.etree import ElementTree

import pytest

from mortxl.excel.registry import functions
from mortxl.workbooks.templates import TEMPLATES
from tests.support import example, hmd, hmd_files, one, xl
from tests.web.browser import expect

ANNUITY = "=ANNUITY_DUE(A1:B200, 65, {})"


def answer(excel, expected, typed=None, button="OK"):
    """Wait for a dialog with this text, close it, and return all that it said."""
    box = excel.page.get_by_role("dialog").filter(has_text=expected)
    expect(excel.page.get_by_role("dialog")).to_be_visible()
    said = excel.page.get_by_role("dialog").inner_text()
    assert expected in said
    excel.look("dialog " + re.sub(r"\W+", " ", expected))
    if typed is not None:
        box.get_by_role("textbox").fill(typed)
    box.get_by_role("button", name=button, exact=True).click()
    expect(box).to_have_count(0)
    return said


def finished(excel):
    expect(excel.page.locator("body:not(:has(#jobs li)), body:has(dialog)")).to_be_visible()
    assert excel.page.get_by_role("dialog").all_inner_texts() == []


def looks(excel, sheet):
    return excel.page.evaluate("(name) => excel.sheet(name).looks", sheet)


def pick(excel, *paths):
    excel.click("Import data")
    excel.page.get_by_role("dialog").locator("input").set_input_files(paths)
    answer(excel, "Import mortality data")


def test_import_data_and_new_model_on_a_real_pair(excel):
    excel.set(mostCells=10_000)
    pick(excel, *hmd_files("uk"))
    excel.page.get_by_role("dialog").get_by_role("textbox").fill("")
    excel.click("OK")  # a blank leaves the question open
    answer(excel, "Which sex", "F")
    finished(excel)
    assert excel.sheets() == ["Sheet1", "Deaths female", "Exposure female"]
    deaths, exposure = hmd("uk", "female")
    shown = excel.excel("values", "Deaths female!A2:ZZ200")
    assert shown[0][0].startswith("Source: Deaths_1x1.txt; sex=female")
    assert [row[: len(deaths[0])] for row in shown[2 : 2 + len(deaths)]] == deaths
    assert ["A1", "Font.Color", "#1f3b57"] in looks(excel, "Deaths female")
    assert ["A1:A4", "Frozen", True] in looks(excel, "Deaths female")

    excel.excel("select", "Deaths female!C9")
    excel.click("New model")
    expect(excel.page.get_by_role("dialog")).to_be_visible()
    excel.excel("select", "Exposure female!B7")
    answer(excel, "Click a cell in the matrix of exposure")
    finished(excel)
    assert excel.sheets()[3:] == ["Model", "Fit", "Forecast", "Table"]
    fit = xl.MORT_FIT("LC", deaths, exposure)
    year = xl.MORT_GET(fit, "to_year")[0][0] + 1
    forecast = xl.MORT_FORECAST(fit, year + 70)
    native = xl.ANNUITY_DUE(forecast, 65, 0.03, None, None, 12, f"year={year:g}")[0][0]
    assert excel.excel("values", "Model!G6")[2][0] == pytest.approx(native, rel=1e-9)
    assert any(
        what == "Rule" and "LC" in rule["list"]["source"] for _, what, rule in looks(excel, "Model")
    )


def test_a_cancelled_or_refused_import_leaves_nothing(excel, tmp_path):
    excel.click("Import data")
    answer(excel, "Import mortality data", button="Cancel")
    finished(excel)
    (path := tmp_path / "<img src=x>.csv").write_text("no,table\nat,all")
    pick(excel, path)
    answer(excel, "Which sex", "none")
    answer(excel, "<img src=x>.csv")
    finished(excel)
    assert excel.sheets() == ["Sheet1"] and excel.page.locator("img").count() == 0


@pytest.mark.parametrize("name", TEMPLATES)
def test_a_template_opens_as_a_new_workbook(excel, site, name):
    content = (site / "python" / "workbooks" / f"{name}.xlsx").read_bytes()
    excel.page.evaluate("document.querySelector('#pane details').open = true")
    excel.click(TEMPLATES[name][0])
    answer(excel, "The template opens")
    finished(excel)
    assert [*map(b64decode, excel.page.evaluate("excel.opened"))] == [content]


def test_self_test_passes_where_excel_sends_a_blank_as_zero(excel):
    excel.click("Self-test")
    answer(excel, "tests passed")
    finished(excel)
    assert excel.excel("values", "Self-test!D5:D13") == [["passed"]] * 9
    excel.click("Run record")
    answer(excel, "has no mortxl formula")


def test_self_test_waits_for_cells_that_never_show_busy_and_names_the_webs_limit(excel):
    excel.set(showsBusy=False, mostCells=10_000)
    excel.click("Self-test")
    assert "refuses a range of 20,000 cells" in answer(excel, "All 8 tests passed")


def test_a_cancelled_button_leaves_no_sheet(excel):
    excel.click("Self-test")
    excel.page.wait_for_function("() => excel.sheets.length > 1")
    excel.page.locator("#jobs button").first.dispatch_event("click")
    finished(excel)
    assert excel.sheets() == ["Sheet1"]


def test_a_template_that_excel_will_not_open_is_offered_by_its_address(excel):
    excel.set(hardened=True)
    excel.excel("press", "template_cbd")
    assert f"{excel.server.url}python/workbooks/cbd.xlsx" in answer(excel, "Download it")


def test_no_button_loses_numbers_that_were_read_in_an_earlier_session(excel, tmp_path):
    excel.enter("A1", '=MORT_READ("gone.csv")')
    excel.page.evaluate("""() => {
        const sheet = excel.sheet("Sheet1");
        sheet.withdraw(sheet.at(0, 0));
        sheet.at(0, 0).value = 0.25;
    }""")
    (other := tmp_path / "other.csv").touch()
    excel.page.locator("#add-files").set_input_files(other)
    excel.click("Run record")
    finished(excel)
    excel.excel("select", "A1")
    excel.click("Recalculate")
    answer(excel, "its numbers will be lost", button="Cancel")
    assert excel.excel("values", "A1") == [[0.25]]


def test_the_selected_cell_is_described_by_what_it_shows(excel):
    cell = excel.page.locator("#cell")
    excel.excel("type", "A2", [[1]])
    excel.page.evaluate("""excel.names.Mine = 'MORT_HELP("LC_FTI")'""")
    for formula, words in {
        '=MORT_HELP("LC_FIT")': "#SPILL! The result has no room.",
        "=LC_FTI(1)": "#NAME? Excel does not know",
        "=Mine": "Did you mean LC_FIT?",
        '=IF(TRUE, 1, MORT_HELP("LC_FTI"))': "no error or alert",
    }.items():
        excel.enter("A1", formula)
        expect(cell).to_contain_text(words)


def test_repair_takes_off_the_other_add_ins_prefixes(excel):
    excel.excel("type", "A1", example("Table"))
    stored = r"'C:\Users\Ann\mortxl.xlam'!", "_xludf.", "_xldudf_", ""
    excel.excel("type", "D1", [[f"={prefix}{ANNUITY[1:].format(0.03)}"] for prefix in stored])
    excel.excel("type", "D5", [["'=_xludf.LC_FIT(A1)"]])
    excel.click("Repair formulas")
    answer(excel, "Formulas entered again: 3.")
    finished(excel)
    *values, [text] = excel.excel("values", "D1:D5")
    assert values == [[pytest.approx(one(xl.ANNUITY_DUE(example("Table"), 65, 0.03)))]] * 4
    assert text == "=_xludf.LC_FIT(A1)"


def test_a_step_that_excel_refuses_is_reported(excel):
    excel.enter("A1", "=_xludf.MORT_HELP(1)")
    excel.page.evaluate("excel.sheet('Sheet1').protected = true")
    excel.click("Repair formulas")
    answer(excel, "Sheet1!A1: The sheet is protected.")
    finished(excel)


def test_run_record_lists_settings_and_alerts(excel):
    excel.excel("type", "A1", example("Table"))
    excel.enter("D1", ANNUITY.format(0.5))
    excel.click("Run record")
    finished(excel)
    record = dict(zip(*excel.excel("values", "Run record!A4:L5"), strict=True))
    assert (record["Cell"], record["Formula"]) == ("D1", ANNUITY.format(0.5))
    assert "interest=0.5" in record["Settings"] and "Alert: [high_interest]" in str(record)


def test_the_selected_cell_shows_its_error_and_explain_error_says_the_same(excel):
    excel.enter("A1", '=MORT_HELP("<b>LC</b>")')
    excel.excel("select", "B1")  # the cause, which spills from A1
    expect(excel.page.locator("#cell .alarm")).to_contain_text("There is no function <b>LC</b>.")
    excel.look("error")
    excel.excel("select", "A1")
    excel.click("Explain error")
    assert "There is no function <b>LC</b>." in answer(excel, "Sheet1!A1 shows #VALUE!")
    finished(excel)


def test_a_withheld_value_is_an_error_and_the_pane_has_its_alert(excel):
    cell = excel.page.locator("#cell")
    excel.excel("type", "A1", example("Table"))
    [[value, cause]] = excel.enter("D1", ANNUITY.format(0.5))
    assert not isinstance(value, float) and cause.startswith("Alert: [high_interest]")
    excel.excel("select", "D1")
    expect(cell).to_contain_text("Alert: [high_interest] Interest is 50%")
    excel.look("alert")
    excel.enter("D1", ANNUITY.format(0.03))
    expect(cell).to_contain_text("no error or alert")


def test_the_guide_is_searched_and_opened_from_the_keyboard(excel):
    names, keyboard = excel.page.locator("#functions summary b"), excel.page.keyboard
    expect(names).to_have_text(list(functions()))
    excel.look("pane")
    for words, best in {"joint life annuity": "ANNUITY_JOINT", "annuities": "ANNUITY_"}.items():
        excel.page.get_by_role("searchbox").fill(words)
        expect(names.first).to_contain_text(best)
    excel.page.get_by_role("searchbox").fill("")
    keyboard.type("annuity due")
    expect(names.first).to_have_text("ANNUITY_DUE")
    keyboard.press("Tab")
    keyboard.press("Enter")
    opened = excel.page.locator("#functions details[open]")
    expect(opened).to_contain_text(functions()["ANNUITY_DUE"].signature)
    opened.evaluate("(entry) => entry.scrollIntoView()")
    excel.look("guide")
    excel.page.get_by_role("searchbox").fill("zebra")
    expect(excel.page.locator("#found")).to_contain_text("No function")
    excel.page.get_by_role("searchbox").fill("")


def test_a_dialog_is_worked_from_the_keyboard(excel):
    excel.page.get_by_role("button", name="Import data").press("Enter")
    expect(excel.page.get_by_role("dialog").locator("input")).to_be_focused()
    excel.page.keyboard.press("Escape")
    finished(excel)
    expect(excel.page.get_by_role("button", name="Import data")).to_be_focused()


def test_every_button_of_the_tab_runs_its_action(excel, site):
    manifest = ElementTree.parse(site / "manifest.xml")
    names = [each.text for each in manifest.iterfind(".//{*}FunctionName")]
    first_words = {
        "import_data": "Import mortality data",
        "new_model": "Sheet1!A1",
        **{f"template_{name}": "The template opens" for name in TEMPLATES},
        "explain_error": "shows no error",
        "run_record": "has no mortxl formula",
        "repair_formulas": "No formula needs repair",
        "self_test": "tests passed",
    }
    assert names == [*first_words]
    assert len(manifest.findall(".//{*}Action/{*}SourceLocation")) == 1  # the pane's own
    before = excel.page.evaluate("excel.completed")
    for name, words in first_words.items():
        excel.excel("press", name)
        answer(excel, words, button="Cancel" if name == "import_data" else "OK")
        finished(excel)
    assert excel.page.evaluate("excel.completed") == before + len(first_words)
