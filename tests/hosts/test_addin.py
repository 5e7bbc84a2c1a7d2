"""The built .xlam, run by pyOpenVBA."""

import re
import subprocess
import sys
from types import SimpleNamespace

import pytest
from pyopenvba import ExcelFile
from pyopenvba.apps.excel import ExcelApplication

import mortxl
from mortxl.api.parameters import Parameter
from mortxl.excel import CellError
from mortxl.excel.registry import functions
from mortxl.hosts.addin import xlam
from mortxl.hosts.office_file import unpack
from tests.hosts.excel import Excel
from tests.support import example, hmd, hmd_files, xl

FAILED = CellError("#VALUE!")


@pytest.fixture
def excel(addin):
    excel = Excel(addin)
    excel.paste("Table!A1", example("Table"))
    return excel


def test_four_formulas_give_the_librarys_numbers(addin):
    excel = Excel(addin)
    for name, cells in zip(("Deaths", "Exposure"), hmd("czechia"), strict=True):
        excel.paste(f"{name}!A1", cells)
    excel.enter("Fit!A1", '=LC_FIT(Deaths!A:CZ, Exposure!A1:CZ200, "from_age=60; to_age=90")')
    excel.enter("Forecast!A1", "=LC_FORECAST(Fit!A1#, 2100)")
    table = excel.enter("Table!A1", "=COHORT_QX(Forecast!A1#, 1960)")
    [[factor]] = excel.enter("Table!D1", "=ANNUITY_DUE(A1#, 65, 3%, , , 12)")

    files = hmd_files("czechia")
    data = [mortxl.read(path, sex="male") for path in files]
    fit = mortxl.fit_model(mortxl.LC, *data, mortxl.Window(60, 90))
    cohort = mortxl.cohort_table(mortxl.project(fit, 2100), 1960)
    assert [qx for _, qx in table[1:]] == pytest.approx(cohort.values, rel=1e-14)
    assert factor == pytest.approx(mortxl.annuity_due(cohort, 65, 0.03, frequency=12), rel=1e-14)


def test_a_failure_is_a_real_error_with_its_cause_beside_it(excel):
    [[error, cause]] = excel.enter("A1", "=ANNUITY_DUE(Table!A1:B99, 65, 3)")
    assert error == FAILED and "type 3%" in cause
    assert excel.enter("A2", "=SUM(A1:B1)") == [[FAILED]]


def test_a_cause_with_no_room_leaves_the_error_alone(excel):
    excel.paste("B1", [["mine"]])
    assert excel.enter("A1", "=ANNUITY_DUE(Table!A1:B99, 65, 3)") == [[FAILED]]
    assert excel.read("B1") == [["mine"]]


def test_a_locked_model_with_hidden_formulas_calculates(excel):
    excel.paste("D1", [[0.03]])
    excel.enter("A1", "=ANNUITY_DUE(Table!A1:B99, 65, D1)")
    excel.range("D1").vba_set("Locked", False)
    excel.range("A1:B1").vba_set("FormulaHidden", True)
    excel.sheet("Sheet1").vba_get("Protect")
    with pytest.raises(Exception, match="Unable to get the Formula"):
        excel.range("A1").vba_get("Formula")
    excel.recalculate()
    assert excel.spill("A1") == xl.ANNUITY_DUE(example("Table"), 65, 0.03)
    excel.paste("D1", [[3.0]])
    excel.recalculate()
    [[error, cause]] = excel.spill("A1")
    assert error == FAILED and "type 3%" in cause


def test_the_vba_project_has_its_own_name(addin):
    with ExcelFile(addin) as book:
        assert book.vba_project().name == "mortxl" and not book.validate()
    assert b'Name="MyAddin"' not in unpack(addin.read_bytes())[xlam.PROJECT]


def test_one_bad_age_fails_alone(excel):
    excel.paste("A1", [[65.0], ["old"], [70.0]])
    good = xl.ANNUITY_DUE(example("Table"), [[65], [70]], 0.03)
    assert excel.enter("C1", "=ANNUITY_DUE(Table!A:B, A1:A3, 3%)") == [good[0], [FAILED], good[1]]


def test_a_range_that_runs_past_the_used_cells_is_not_one_value(excel, monkeypatch):
    # The stand-in cuts every range's values at the used cells, which Excel does not.
    monkeypatch.setattr(type(excel.range("A1")), "bounded", lambda cells: cells.first)
    excel.paste("A1", [[65.0], [70.0]])
    excel.paste("Terms!A1", [[10.0]])
    first = xl.SURVIVAL(example("Table"), 65, 10)
    assert excel.enter("C1", "=SURVIVAL(Table!A:B, A1:A2, Terms!A1:A2)") == [*first, [FAILED]]


def test_an_error_among_the_rates_is_reported(excel):
    excel.enter("Table!B5", "=1/0")
    [[_, cause]] = excel.enter("A1", "=ANNUITY_DUE(Table!A1:B99, 65, 3%)")
    assert "#DIV/0!" in cause and "age 63" in cause


def test_a_blank_cell_is_not_zero_interest(excel):
    [[_, cause]] = excel.enter("A1", "=ANNUITY_DUE(Table!A1:B99, 65, H7)")
    assert "interest is blank" in cause


def test_a_cause_may_replace_its_own_spill(excel):
    excel.paste("A1", [[65.0, 70.0, 0.03]])
    assert len(excel.enter("A2", "=ANNUITY_DUE(Table!A:B, A1:B1, C1)")[0]) == 2
    for rate in (3.0, 4.0):
        excel.paste("C1", [[rate]])
        [[error, cause]] = excel.spill("A2")
        assert error == FAILED and f"type {rate:g}%" in cause


def test_a_cause_leaves_another_formulas_spill_alone(excel):
    excel.enter("B1", "=SEQUENCE(3)")
    assert excel.enter("A2", "=ANNUITY_DUE(Table!A:B, 65, 3)") == [[FAILED]]
    assert excel.spill("B1") == [[1], [2], [3]]


def test_a_cause_never_turns_the_error_into_a_spill_error(excel):
    excel.range("B1:C1").vba_get("Merge")
    excel.paste("A5", [["age", "factor", "note"], [65.0, None, None]])
    excel.sheet("Sheet1").vba_get("ListObjects").vba_get("Add", [1, excel.range("A5:C6")])
    for at in ("A1", "XFD1", "B6"):
        assert excel.enter(at, "=ANNUITY_DUE(Table!A:B, 65, 3)") == [[FAILED]]


def test_one_server_for_all_workbooks_is_the_python_that_built_it(excel):
    excel.paste("mortxl.conf!A1", [["command", "calc.exe"]])
    excel.enter("A1", "=MORT_HELP()")
    excel.app.add_workbook()
    excel.enter("A1", "=MORT_HELP()")
    assert excel.commands == [f'"{sys.executable}" -I -m mortxl.hosts.addin.server $(CLSID) 1']


def test_a_dead_server_is_replaced(excel):
    factor = excel.enter("A1", "=ANNUITY_DUE(Table!A:B, 65, 3%)")
    excel.servers[0].alive = False
    assert excel.enter("A2", "=ANNUITY_DUE(Table!A:B, 65, 3%)") == factor
    assert len(set(excel.commands)) == 2


def test_a_failed_start_is_remembered_until_self_test(excel):
    excel.activate = lambda library, command: (1, "Could not create Python process.")
    for at in ("A1", "A2"):
        [[error, cause]] = excel.enter(at, "=ANNUITY_DUE(Table!A:B, 65, 3%)")
        assert error == FAILED and "mortxl doctor" in cause and "Could not create" in cause
    assert "mortxl doctor" in excel.click("Help")[0]
    assert len(excel.commands) == 1
    del excel.activate
    assert "passed" in excel.click("Self-test")[0]


def test_a_missing_dll_is_named(excel):
    excel.load_library = lambda path: 0
    [[_, cause]] = excel.enter("A1", "=MORT_HELP()")
    assert "Cannot load" in cause and "xlwings64" in cause and not excel.commands


def test_starting_excel_gives_the_wizard_its_help_and_starts_no_python(excel):
    excel.event("Workbook_Open")
    assert excel.wizard == {
        f"'mortxl.xlam'!{name}": (
            function.description[0],
            f"Mortality: {function.task}",
            [argument.meaning for argument in function.arguments] or [""],
        )
        for name, function in functions().items()
    }
    assert excel.addin.is_addin is True and excel.addin.saved and not excel.commands


def test_workbooks_can_call_only_the_worksheet_functions(addin, excel):
    with ExcelFile(addin) as book:
        sources = {module.name.lower(): module.source for module in book.vba_project().modules}
    assert set(excel.app.interpreter.modules) == set(sources)  # it drops what it cannot parse
    shown = "".join(text for text in sources.values() if "Option Private Module" not in text)
    assert re.findall(r"(?m)^(?:Public )?(?:Sub|Function) (\w+)", shown) == list(functions())
    # A cell can call these too, if it knows their names. They reach only the same functions.
    hidden = re.findall(r"(?m)^(?:Public )?Function (\w+)", "".join(sources.values()))
    assert set(hidden) - set(functions()) == {"MxValue", "MxCall"}


def test_wrappers_take_any_names_and_stay_within_vbas_limits(tmp_path):
    awkward = ["scale", "select", "type", "len", "loop", "print", "date", "wide", "mxcall"]
    names = awkward + [f"a_long_name_for_argument_{i}" for i in range(51)]
    arguments = [Parameter(name, float, None, "") for name in names]
    source = xlam.wrapper(SimpleNamespace(name="WIDE", arguments=arguments))
    assert max(map(len, source.splitlines())) < 1024
    assert not re.search(r"(.* _\n){25}", source)
    assert all(f"Optional {name}_ As" in source for name in awkward)
    app = ExcelApplication()
    app.add_module(source, name="Wrappers")
    app.add_module(
        "Function MxValue(Optional x): MxValue = x: End Function\n"
        "Function MxCall(name, given): MxCall = given: End Function",
        name="Bridge",
    )
    assert app.run("WIDE", *names) == names


def test_the_vba_passes_analysis(addin):
    command = [sys.executable, "-m", "pyvbaanalysis", "--fail-level", "error", addin]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
