"""The front page in a plain browser, and its trial."""

import gzip
from base64 import b64decode

import openpyxl
import pytest

from mortxl.cli import main
from mortxl.excel.blocks.writing import to_cells
from mortxl.hosts.web import trial as python
from mortxl.workbooks.templates.samples import counts
from tests.support import hmd_files, one, shared, xl
from tests.web.browser import Visit, expect, serving
from tests.workbooks.books import stored

FORM = {"interest": "3%"}


@pytest.fixture(scope="module")
def _trial(browser, server):
    return Visit(browser, server, in_excel=False)


@pytest.fixture
def trial(_trial):
    _trial.page.evaluate("document.forms[0].reset()")
    _trial.click("Remove the files")
    figures(_trial, "US Social Security")
    return _trial


def drop(trial, files):
    script = """(files) => {
        const dataTransfer = new DataTransfer();
        for (const [name, text] of files) dataTransfer.items.add(new File([text], name));
        document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
    }"""
    trial.page.evaluate(script, [[name, text] for name, text in files.items()])


def texts(*paths):
    return {path.name: path.read_text() for path in paths}


def figures(trial, words):
    outcome = trial.page.locator("#outcome:not(.out-of-date)")
    expect(outcome).to_contain_text(words)
    return [row.split() for row in outcome.locator("tbody").first.locator("tr").all_inner_texts()]


def message(trial):
    return trial.page.locator("#trial-message")


def test_the_first_screen_has_a_result_and_needs_no_python(browser, site):
    with serving(site) as server:
        visit = Visit(browser, server, in_excel=False)
        data = counts("male").only
        fit = xl.LC_FIT(to_cells(data.deaths), to_cells(data.exposure))
        table = xl.COHORT_QX(xl.LC_FORECAST(fit, 2100), 1943)
        value = visit.page.locator("#hero-value")
        expect(value).to_have_text(f"{one(xl.ANNUITY_DUE(table, 65, 0.03)):.4f}")
        expect(value).to_be_in_viewport()
        expect(visit.page.locator("#hero-chart polygon")).to_have_count(2)
        visit.look("front")
        size = sum(len(gzip.compress((site / name).read_bytes())) for name in set(server.asked))
        assert size < 300_000 and visit.page.workers == []
        links = visit.page.locator("a[href]").evaluate_all("(all) => all.map((a) => a.href)")
        own = {a.removeprefix(server.url).partition("#")[0] for a in links if server.url in a}
        assert [name for name in own if not (site / name).exists()] == []
        visit.context.close()


def test_a_stalled_download_shows_a_bar_then_a_message_and_a_retry(browser, site):
    with serving(site) as server:
        visit = Visit(browser, server, in_excel=False)
        server.stalled = {"core.zip"}
        visit.page.get_by_label("Interest").focus()
        expect(visit.page.locator("#jobs")).to_contain_text("Loading Python: 1")
        visit.look("trial loading")
        visit.page.reload()
        visit.hurry()
        visit.click("Fit and value")
        expect(visit.page.get_by_role("alert")).to_contain_text("its download has stalled")
        visit.look("trial stalled")
        server.stalled = set()
        visit.page.evaluate("window.setTimeout = window.plainTimeout; 0")
        visit.click("Retry")
        figures(visit, "US Social Security")
        visit.context.close()


def test_every_method_is_offered_and_compared_by_keyboard(trial):
    boxes = trial.page.get_by_role("checkbox")
    expect(boxes).to_have_count(len(python.METHODS))
    for box in boxes.all():
        if not box.is_checked():
            box.press("Space")
    trial.page.get_by_label("Interest").press("Enter")
    trial.page.get_by_role("button", name="Use long_term=1.5%").press("Enter")  # for APCI
    figures(trial, "APCI")
    trial.look("trial all methods")
    native = python.answer("results", [], [*python.METHODS], FORM | {"options": "long_term=1.5%"})
    rows = trial.page.locator("#outcome tbody").last.locator("tr").all_inner_texts()
    shown = {row.split("\t")[0]: row.split("\t")[2] for row in rows}
    assert shown == {each["label"]: f"{each['values'][1]:.4f}" for each in native["series"]}
    assert len(shown) == len(python.METHODS)


@pytest.mark.parametrize("name", python.METHODS)
def test_each_methods_workbook_has_the_pages_figures(name):
    form = FORM | {"options": {"APCI": "long_term=1.5%", "CBD": "max_age=140"}.get(name, "")}
    row = python.answer("results", [], [name], form)["results"][2]
    book = python.answer("values", [], [name], form)
    summary = stored(b64decode(book["workbook"]))["Summary"]
    assert summary[2][0].startswith("Values only")
    assert [each[4:9] for each in summary if each[4] == 65] == [pytest.approx(row, rel=1e-9)]


def test_files_dropped_one_at_a_time_give_the_figures_of_mortxl_run(trial, capsys, tmp_path):
    deaths, exposure = files = hmd_files("uk")
    drop(trial, texts(exposure))
    trial.click("Use sex=female")
    expect(message(trial)).to_contain_text("This holds exposure")
    drop(trial, texts(deaths))
    found = figures(trial, "Deaths_1x1.txt and Exposures_1x1.txt, female")
    expect(trial.page.locator("#name-0")).to_have_text("Deaths_1x1.txt")
    trial.look("trial results")
    with pytest.raises(SystemExit):
        main(["run", *map(str, files), "--sex", "female", "--out", str(tmp_path / "native.xlsx")])
    printed = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert len(found) == 6 and all(row in printed for row in found)

    for label, formulas in (("Download the workbook", False), ("Download it with formulas", True)):
        with trial.page.expect_download() as download:
            trial.click(label)
        download.value.save_as(tmp_path / "web.xlsx")
        first = openpyxl.load_workbook(tmp_path / "web.xlsx")["Fit"]["A4"].value
        assert first.text.startswith("=_xldudf_LC_FIT(") if formulas else first == "mortxl fit v2"


@pytest.mark.parametrize(
    ("files", "fixes"),
    [
        ("czechia/Mx_1x1.txt", ["sex=male"]),
        ("usa/mltper_1x1.txt", ["what=mx"]),
        ("usa/mltper_1x1.txt", ["what=qx"]),
        ("lithuania/*", ["sex=male", "ungroup=true", "long_term=1.5%"]),
        ("lithuania/*", ["sex=male", "ungroup=true", "accept=cohort_gap"]),
    ],
)
def test_each_suggested_fix_is_a_button_that_leads_to_a_result(trial, files, fixes):
    paths = sorted(shared("samples/hmd").glob(files))
    drop(trial, texts(*paths))
    for fix in fixes:
        trial.click(f"Use {fix}")
    assert len(figures(trial, paths[0].name)) == 6


def test_changed_settings_leave_the_results_marked_and_an_alert_gives_no_value(trial):
    trial.page.get_by_label("Interest").fill("50%")
    expect(message(trial)).to_contain_text("out of date")
    expect(trial.page.locator(".out-of-date")).to_contain_text("at 3.00%")
    trial.click("Fit and value")
    expect(message(trial)).to_contain_text("Alert: [high_interest]")
    expect(trial.page.locator(".out-of-date")).to_contain_text("at 3.00%")
    trial.look("trial alert")
    trial.click("Use accept=high_interest")
    figures(trial, "at 50.00%")
    trial.page.get_by_label("To year").fill("2005")
    trial.page.get_by_label("Other options").fill("accept=high_interest; to_year=2000")
    trial.click("Fit and value")
    figures(trial, "years 1968-2000")
    trial.page.get_by_label("Interest").fill("")
    trial.click("Fit and value")
    expect(message(trial)).to_contain_text("interest is blank")


def test_no_sex_is_claimed_for_a_file_that_gives_none(tmp_path):
    data = counts("female").only
    paths = [tmp_path / "a.csv", tmp_path / "b.csv"]
    for path, matrix in zip(paths, (data.deaths, data.exposure), strict=True):
        matrix.to_frame().to_csv(path)
    assert python.answer("results", paths, ["LC"], FORM | {"sex": ""})["data"] == "a.csv and b.csv"


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"<img src=x>.csv": "no,table"}, "<img src=x>.csv: "),
        ({"empty.txt": ""}, "empty.txt: "),
        (dict.fromkeys("abc", "1"), "That is 3 files."),
    ],
)
def test_bad_files_are_refused_by_name(trial, files, words):
    drop(trial, files)
    expect(message(trial)).to_contain_text(words)
    trial.look("trial refusal")
    assert trial.page.locator("img").count() == 0


def test_no_request_leaves_the_site_and_the_policy_binds_the_worker_too(trial, site):
    assert trial.outside == [] and trial.errors == []
    assert {request.method for request in trial.requests} == {"GET"}

    # Another origin, but a server of this test's own.
    with serving(site) as other:
        script = "(url) => fetch(url, {mode: 'no-cors'}).then(() => 'sent', () => 'blocked')"
        for scope in (trial.page, trial.page.workers[0]):
            assert scope.evaluate(script, other.url) == "blocked"
        assert other.asked == []
