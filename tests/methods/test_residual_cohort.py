"""cohort_fit=residual: the model without its cohort term, and then gc on what that leaves."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm

import mortxl
from mortxl.api.examples import simulated_population
from mortxl.excel.blocks.fit_block import read_fit
from mortxl.models.model import MODELS
from mortxl.models.refit import Refitter, experience_of
from tests.support import at, body, column, example, one, population, xl

DATA = example("Deaths"), example("Exposure")
COHORT_MODELS = [name for name, model in MODELS.items() if model.cohort_term]
RESIDUAL = "cohort_fit=residual"


@pytest.mark.parametrize("link", ["log", "logit"])
@pytest.mark.parametrize("name", COHORT_MODELS)
def test_gc_is_a_glm_with_the_first_fit_as_offset(name, link):
    window, data = mortxl.Window(to_age=71, from_year=2008, clip=1), simulated_population()
    fit = mortxl.fit_model(MODELS[name], *data, window, link=link, cohort_fit="residual")
    first = mortxl.fit_model(replace(MODELS[name], cohort_term=None), *data, window, link=link)
    assert fit.parameters.kt == pytest.approx(first.parameters.kt, abs=1e-10)
    cells, gc = experience_of(fit, *data), fit.parameters.gc
    age, year = np.nonzero(cells.weights)
    design = np.eye(len(gc))[year - age + 11] * fit.parameters.b0x[age, None]
    deaths, exposure = (each[age, year] for each in cells.counts())
    design, offset = design[:, np.isfinite(gc)], first.parameters.predictor()[age, year]
    if name == "M6":  # an age effect comes first, and is itself such a GLM
        by_age = fitted_glm(deaths, exposure, np.eye(12)[age], offset, link).params
        assert fit.parameters.ax == pytest.approx(by_age, abs=1e-9)
        offset = offset + by_age[age]
    found = fitted_glm(deaths, exposure, design, offset, link)
    assert gc[np.isfinite(gc)] == pytest.approx(found.params, abs=1e-9)
    assert fit.statistics["deviance"] == pytest.approx(found.deviance)


def fitted_glm(deaths, exposure, design, offset, link):
    if link == "log":
        glm = sm.GLM(deaths, design, sm.families.Poisson(), offset + np.log(exposure))
    else:
        outcomes = np.column_stack([deaths, exposure - deaths / 2])
        glm = sm.GLM(outcomes, design, sm.families.Binomial(), offset)
    return glm.fit(tol=1e-12)


def test_the_three_youngest_and_all_new_cohorts_fade_by_an_ar1():
    fit = xl.MORT_FIT("M6", *population("ew_male"), RESIDUAL)
    kept = column(fit, "gc")[3:-3]
    ar1 = min(sm.OLS(kept[1:], kept[:-1]).fit().params[0], 0.98)
    forecast = column(xl.MORT_INDEX(fit, 2021), "gc")
    assert forecast[-13:] == pytest.approx(kept[-1] * ar1 ** np.arange(1, 14))


@pytest.mark.parametrize("options", ["", "link=logit", "year_weights=2019:0|2010:0.5"])
@pytest.mark.parametrize("name", ["RH", "M6", "M7"])
def test_a_stored_fit_is_refitted_in_two_stages(name, options):
    fit = read_fit(xl.MORT_FIT(name, *DATA, f"{RESIDUAL}; {options}"))
    cells = experience_of(fit, *simulated_population())
    deaths, exposure = cells.counts()
    drawn = np.random.default_rng(1).poisson(deaths).astype(float)
    [quick] = Refitter.near(fit, cells).batch_refitter(drawn[None], exposure[None])
    other = [[row[0], *died] for row, died in zip(DATA[0][1:], drawn.tolist(), strict=True)]
    fresh = read_fit(xl.MORT_FIT(name, [DATA[0][0], *other], DATA[1], f"{RESIDUAL}; {options}"))
    assert quick.rates().values == pytest.approx(fresh.rates().values, rel=1e-8, nan_ok=True)


def test_every_function_that_fits_a_cohort_model_takes_it():
    fit = xl.MORT_FIT("RH", *DATA, RESIDUAL)
    ones = [DATA[0][0], *([row[0], *[1.0] * (len(row) - 1)] for row in DATA[0][1:])]
    weighted = xl.MORT_FIT_WEIGHTED("RH", *DATA, ones, RESIDUAL)
    assert column(weighted, "gc") == pytest.approx(column(fit, "gc"))
    value = one(xl.ANNUITY_DUE(xl.COHORT_QX(xl.MORT_FORECAST(fit, 2085), 1955), 65, 0.03))
    compared = xl.MORT_COMPARE(*DATA, f"models=RH|LC; {RESIDUAL}")
    assert column(compared, "annuity")[0] == pytest.approx(value)
    windows = xl.MORT_WINDOWS(*DATA, f"models=RH; {RESIDUAL}")
    assert column(windows, "annuity")[0] == pytest.approx(value)
    earlier = xl.MORT_FIT("RH", *DATA, f"{RESIDUAL}; to_year=2014")
    forecast = body(xl.MORT_FORECAST(earlier, 2019, "output=mx"))
    errors = np.log(forecast * body(DATA[1]) / body(DATA[0]))[:, -5:]
    tested = xl.MORT_BACKTEST(*DATA, f"models=RH; holdout=5; {RESIDUAL}")
    assert column(tested, "rmse")[0] == pytest.approx(np.sqrt(np.mean(errors**2)))


def test_a_model_with_no_cohort_effect_is_as_it_was():
    assert xl.MORT_FIT("LC", *DATA, RESIDUAL) == xl.MORT_FIT("LC", *DATA)


def test_m8_settles_a_large_effect_on_a_cohort_with_a_small_loading():
    deaths, exposure = simulated_population(range(50, 96))
    deaths.values[-2, 0] *= 5  # the oldest cohort that has an effect, and its only cell
    fit = mortxl.fit_model("M8", deaths, exposure)
    lives = exposure.values[-2, 0] + deaths.values[-2, 0] / 2
    assert fit.rates().values[-2, 0] == pytest.approx(deaths.values[-2, 0] / lives)


def test_cohorts_seen_in_three_full_years_are_forecast_across_a_gap():
    fit = xl.MORT_FIT("APC", *DATA, "year_weights=2016:0|2017:0|2018:0")
    indices = xl.MORT_INDEX(fit, 2020)
    born = column(indices, "cohort")[-len(column(indices, "gc_lower")) :]
    assert born[0] == 2014 - 60  # who are seen in 2014, 2015 and 2019


@pytest.mark.parametrize("order", ["1,1,0", "2,0,0"])
def test_the_oldest_cohorts_of_m8_do_not_set_its_cohort_risk(order):
    """Their loading is near 0, so their effects are mostly noise."""
    fit = xl.MORT_FIT("M8", *population("ew_male"), "from_age=55; to_age=100")
    central, top = (
        at(xl.MORT_FORECAST(fit, 2041, f"cohort_order={order}; rate_percentile={p}"), 65, 2041)
        for p in (0.5, 0.95)
    )
    assert 1.1 < top / central < 1.6


def test_a_cohort_order_with_no_cohort_effect_is_pointed_out():
    fit = mortxl.fit_lee_carter(*simulated_population())
    assert "does nothing" in str(mortxl.project(fit, 2030, cohort_order="1,1,0").warnings)


def test_blank_years_do_not_calm_apci():
    deaths, exposure = population("ew_male")
    blank = [deaths[0], *([*row[:21], *[None] * 15, *row[36:]] for row in deaths[1:])]
    whole, gapped = (
        one(xl.MORT_GET(xl.APCI_FIT(each, exposure, "from_age=60"), "sigma"))
        for each in (deaths, blank)
    )
    assert gapped == pytest.approx(whole, rel=0.12)
