"""Worksheet functions in Chromium, through Microsoft's office.js, against the native results."""

from pathlib import Path

import pytest

from mortxl.excel import CellError, call
from mortxl.excel.registry import functions
from tests.excel.examples import arguments_of
from tests.support import changed, example, one, population, table, xl
from tests.web.browser import OFFICE, assert_close

VALUE = CellError("#VALUE!")
WINDOW = "from_age=60; to_age=90"


def natively(name, *args, **host):
    cells = call(name, *args, **host)
    assert not isinstance(cells[0][0], CellError), cells
    return cells


def add_files(excel, *paths):
    excel.page.locator("#add-files").set_input_files(paths)
    excel.page.wait_for_function(
        "(name) => document.getElementById('added-files').textContent.includes(name)",
        arg=paths[-1].name,
    )


def test_every_function(excel, example_folder):
    add_files(excel, *Path(example_folder).iterdir())
    args = {n: arguments_of(each, example_folder) for n, each in functions().items()}
    faults = {}
    for (name, given), found in zip(args.items(), excel.calls(args.items()), strict=True):
        # The same seed gives the same draws, so even a simulation is far within sampling error.
        simulated = any(option.name == "seed" for option in functions()[name].options)
        try:
            native = natively(name, *given, folder=example_folder)
            # Its variances come from a search, which stops short of the last digits.
            exact = 1e-6 if name == "STATE_SPACE_FIT" else 1e-9
            assert_close(found, native, 1e-4 if simulated else exact)
        except AssertionError as error:
            faults[name] = str(error)[:400]
    assert not faults, "\n\n".join(f"{name}: {text}" for name, text in faults.items())


def test_from_real_data_to_an_annuity_with_arguments_left_out(excel):
    deaths, exposure = population("ew_male")
    fit = excel.call("LC_FIT", deaths, exposure, WINDOW)
    cohort = excel.call("COHORT_QX", excel.call("LC_FORECAST", fit, 2100), 1960)
    native = xl.COHORT_QX(xl.LC_FORECAST(xl.LC_FIT(deaths, exposure, WINDOW), 2100), 1960)
    terms = 65, 0.03, None, None, 12
    assert_close(excel.call("ANNUITY_DUE", cohort, *terms), xl.ANNUITY_DUE(native, *terms))


@pytest.mark.parametrize("model", ["CBD", "APC", "M7", "PLAT", "RH"])
def test_other_models_fit_real_data(excel, model):
    data = model, *population("ew_male"), WINDOW
    found, native = excel.call("MORT_FIT", *data), xl.MORT_FIT(*data)
    assert_close(xl.MORT_GET(found, "deviance"), xl.MORT_GET(native, "deviance"))


@pytest.mark.parametrize("sent", [0, None])
def test_a_blank_is_never_zero(excel, sent):
    excel.set(blank=sent)
    deaths = changed(changed(example("Deaths"), 5, 5, None), 6, 6, 0.0)
    excel.excel("type", "A1", deaths)
    excel.excel("type", "A41", example("Exposure"))
    found = excel.enter("AA1", "=MORT_RATES(A1:Z35, A41:U71)")
    assert_close(found, xl.MORT_RATES(deaths, example("Exposure")))
    assert found[5][5] == "" and found[6][6] == 0

    excel.excel("type", "A81", example("Table"))
    annuity = f"=ANNUITY_DUE(A81:B{80 + len(example('Table'))}, 65, 0.03, D81)"
    assert_close(excel.enter("E81", annuity), xl.ANNUITY_DUE(example("Table"), 65, 0.03))
    if sent is None:  # this Excel is now trusted, and is not asked about zeros again
        excel.set(hangs=True)
        assert excel.enter("BA1", "=MORT_RATES(G7:G8, G7:G8)")[0][1].startswith("deaths: ")
        excel.page.reload()


def test_a_preview_starts_no_long_job(excel):
    args = [example("Fit"), [[65]], [[0.03]], [["paths=900000"]]]
    assert "too long for a preview" in excel.excel("preview", "ANNUITY_SIMULATE", args)


def test_zeros_that_cannot_be_looked_at_again_are_refused(excel):
    given = [{"rows": example("Table")}, {"rows": [[65]]}, {"rows": [[0]], "address": "[B]S!A1"}]
    [[error, cause]] = excel.excel("invoke", "ANNUITY_DUE", given)
    assert error == VALUE and "copy them into this one" in cause


def test_dates_follow_the_workbook(excel):
    args = example("Members"), example("Forecast"), example("Forecast"), 0.03, 44561.0
    found = {}
    for system in (1900, 1904):
        excel.page.evaluate("(uses) => { excel.uses1904 = uses }", system == 1904)
        found[system] = excel.call("PENSION_VALUE", *args)
        assert_close(found[system], xl.PENSION_VALUE(*args, date_system=system))
    assert found[1900] != found[1904]


def test_an_error_spills_its_cause_and_passes_it_on(excel):
    [[error, cause]] = excel.enter("A1", '=MORT_HELP("LC_FTI")')
    assert error == VALUE and error.cause == cause and "Did you mean LC_FIT?" in cause
    assert "Did you mean LC_FIT?" in excel.enter("A3", "=COHORT_QX(A1#, 1960)")[0][1]


def test_what_needs_statsmodels_is_refused_with_a_way_out_that_works(excel):
    for index in ("auto", "arima; index_order=0,1,1"):
        [[error, cause]] = excel.call("LC_FORECAST", example("Fit"), 2040, f"index={index}")
        assert error == VALUE and "Windows add-in" in cause and "1,1,0" in cause
    args = example("Fit"), 2040, "index=arima; index_order=1,1,0"
    assert_close(excel.call("LC_FORECAST", *args), xl.LC_FORECAST(*args), 1e-7)

    gapped = xl.LC_FIT(example("Deaths"), example("Exposure"), "year_weights=2010:0")
    args = gapped, 2040, "index=arima"
    assert_close(excel.call("LC_FORECAST", *args), xl.LC_FORECAST(*args), 1e-7)


def test_numbers_that_would_overflow_unseen_are_refused(excel):
    exposure = changed(example("Exposure"), 3, 3, 1e307)
    [[error, cause]] = excel.call("LC_FIT", example("Deaths"), exposure)
    assert error == VALUE and cause.startswith("exposure: The numbers go out of range")


def test_published_tables_are_fetched_one_at_a_time(excel):
    excel.server.asked.clear()
    for wanted in ("RP-2014", 2586):
        assert_close(excel.call("MORT_TABLE", wanted), natively("MORT_TABLE", wanted))
    assert [name for name in excel.server.asked if name.endswith(".xml")] == [
        "python/pymort/table_xml/t2586.xml"
    ]


def test_a_formula_reads_a_file_once_it_is_added(excel, tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    for row in table("qx", 60, [0.01, 0.02, 0.03]):
        book.active.append(row)
    book.save(path := tmp_path / "Zoë <b>.xlsx")
    assert "Files for formulas" in excel.enter("A1", f'=MORT_READ("{path.name}")')[0][1]
    add_files(excel, path)
    excel.page.wait_for_function("() => excel.area('A1').filled[0].value === 'age'")
    assert excel.excel("values", "A1") == xl.MORT_READ(str(path))


def test_many_cells_at_once(excel):
    asked = [("ANNUITY_DUE", [example("Table"), 65, i / 1e4]) for i in range(300)]
    found = [one(cells) for cells in excel.calls(asked)]
    assert found == pytest.approx([one(xl.ANNUITY_DUE(*args)) for _, args in asked], rel=1e-12)


def test_nothing_was_sent_anywhere_and_only_office_js_came_from_outside(excel):
    excel.call("MORT_HELP")
    assert excel.outside and all(url.startswith(OFFICE) for url in excel.outside)
    assert {request.method for request in excel.requests} == {"GET"}
