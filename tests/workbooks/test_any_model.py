"""`mortxl run`, the templates and New model take the state-space method, and the others too."""

import pytest

from mortxl.api.examples import simulated_population
from mortxl.workbooks.inputs import Typed
from mortxl.workbooks.one_model import MODELS, model_book
from mortxl.workbooks.sheets import Population
from mortxl.workbooks.templates.building import build
from tests.hosts.calc import shared_calc
from tests.hosts.excel import Excel
from tests.hosts.test_ribbon import settings
from tests.hosts.test_templates import assert_shows
from tests.support import IN_CI, matrix, need, one, xl
from tests.workbooks.books import stored

COUNTS = simulated_population(range(55, 96), range(1970, 2020), 1)
DATA = [matrix(each.kind, 55, 1970, each.values) for each in COUNTS]


def workbook(model, inputs=""):
    return model_book(model, Population(*COUNTS), "Simulated", Typed(inputs))


def annuity(fit, options=""):
    return one(
        xl.ANNUITY_DUE(xl.MORT_FORECAST(fit, 2085, options), 65, 0.03, None, None, 1, "year=2020")
    )


@pytest.mark.parametrize("model", [*MODELS][2:])
def test_a_models_workbook_has_the_worksheet_functions_annuity(model):
    if model != "STATE_SPACE":
        need(IN_CI, "is slow: set CI=true")
    own = model in ("STATE_SPACE", "ENSEMBLE", "APCI")
    fit = getattr(xl, f"{model}_FIT")(*DATA) if own else xl.MORT_FIT(model, *DATA)
    book = workbook(model, "long_term=1%")
    assert book.names["Results"].cells[2][3] == pytest.approx(annuity(fit, "long_term=1%"))


@pytest.mark.parametrize("method", ["hyndman_ullah", "lee_miller"])
def test_a_variant_of_lee_carter_keeps_its_own_indices_and_jump_off(method):
    book = workbook("LC", f"method={method}")
    expected = annuity(xl.LC_FIT(*DATA, f"method={method}"))
    assert book.names["Results"].cells[2][3] == pytest.approx(expected)


def test_calc_recalculates_the_state_space_workbook(tmp_path):
    calc, path = shared_calc(), tmp_path / "result.xlsx"
    path.write_bytes(workbook("STATE_SPACE").to_bytes())
    calc.open(path)
    calc.recalculate()
    assert_shows(calc.sheets(), stored(path.read_bytes()))


@pytest.mark.parametrize(
    ("name", "inputs"),
    [
        ("annuity_factors", "Model=STATE_SPACE"),
        ("longevity_capital", "Model=STATE_SPACE"),
        ("model_risk", "Models=LC|STATE_SPACE; Second model=STATE_SPACE"),
    ],
)
def test_a_template_takes_the_state_space_method(name, inputs):
    need(IN_CI, "is slow: set CI=true")
    usual, own = (
        str(stored(build(name, None, each).to_bytes())["Summary"]) for each in ("", inputs)
    )
    assert own != usual and "STATE_SPACE" in own
    assert "Alert: [" not in own and "#" not in own and "has no figure" not in own


def test_new_model_takes_the_state_space_method(addin):
    need(IN_CI, "is slow: set CI=true")
    excel = Excel(addin)
    excel.paste("Exposure!A1", DATA[1])
    excel.paste("Deaths!A1", DATA[0])
    excel.select("Deaths!B2")
    assert excel.click("New model", excel.range("Exposure!C3")) == []
    excel.paste(settings(excel)["model"], [["STATE_SPACE"]])
    excel.recalculate()
    assert one(excel.read("Model!F8")) == pytest.approx(annuity(xl.STATE_SPACE_FIT(*DATA)))
