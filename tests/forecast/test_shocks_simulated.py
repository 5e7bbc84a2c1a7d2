"""Shock years, a fading excess and a long-term rate reach the simulations and the refits."""

import numpy as np
import pytest

from tests.forecast.test_shocks import DATA, NONE, PARTLY, population
from tests.methods.test_li_lee import A, B
from tests.support import body, xl

YOUNG = "accept=young_closure"  # the data end at 79
OPTIONS = f"long_term=0.5%; excess_fade=10%; {YOUNG}"


def figure(block, name):
    return xl.MORT_GET(block, name)[0][0]


@pytest.mark.parametrize("model", ["LC", "M7", "APCI"])
def test_simulations_centre_on_the_forecast_with_the_same_options(model):
    given = *DATA, f"{PARTLY}; {YOUNG}"
    fit = xl.APCI_FIT(*given) if model == "APCI" else xl.MORT_FIT(model, *given)
    forecast = xl.MORT_FORECAST(fit, 2090, OPTIONS)
    expected = xl.ANNUITY_DUE(forecast, 65, 0.03, None, None, None, "year=2023")[0][0]
    found = xl.ANNUITY_SIMULATE(fit, 65, 0.03, f"paths=1000; {OPTIONS}")
    assert figure(found, "central") == pytest.approx(expected)
    assert figure(found, "50%") == pytest.approx(expected, abs=4 * figure(found, "50%_se"))
    other = xl.ANNUITY_SIMULATE(fit, 65, 0.03, f"paths=1000; long_term=3%; {YOUNG}")
    assert figure(other, "50%") > expected + 20 * figure(found, "50%_se")


@pytest.mark.parametrize("model", ["LC", "APC"])
def test_refits_never_see_a_shock_of_no_weight(model):
    def figures(data):
        fit = xl.MORT_FIT(model, *data, f"clip=2; {NONE}; {YOUNG}")
        spread = xl.ANNUITY_BOOTSTRAP(fit, *data, 65, 0.03, f"refits=10; paths=100; {YOUNG}")
        capital = xl.LONGEVITY_VAR(fit, *data, 65, 0.03, f"refits=20; {YOUNG}")
        return figure(spread, "mean"), figure(spread, "sd"), figure(capital, "mean")

    # The last year is the same in both, as its survivors are next year's lives.
    assert figures(population((2, 3, 1.1))) == pytest.approx(figures(DATA), rel=1e-6)


def test_a_fade_with_no_excess_is_pointed_out():
    found = xl.MORT_INDEX(xl.LC_FIT(*DATA), 2040, "excess_fade=50%")
    assert "excess_fade does nothing" in str(found)


def test_two_populations_share_a_scenario_under_one_seed():
    fits = [xl.LI_LEE_FIT(*A, *B, f"population={i}") for i in (1, 2)]
    central = [np.log(body(xl.MORT_FORECAST(fit, 2300, "output=mx"))) for fit in fits]
    paths = [np.log(body(xl.MORT_PATHS(fit, 2300, None, "seed=5; what=mx"))) for fit in fits]
    first, second = (path - middle for path, middle in zip(paths, central, strict=True))
    assert np.abs(first - second)[:, -50:].mean() < np.abs(first)[:, -50:].mean() / 2
