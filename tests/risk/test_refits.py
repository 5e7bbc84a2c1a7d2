"""The bootstrap and the one-year value at risk."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.special import xlogy

from mortxl import fit_model, one_year_var
from mortxl.core.errors import MortxlError
from mortxl.core.results import collecting
from mortxl.excel.blocks.fit_block import read_fit
from mortxl.forecast.projection import Projection
from mortxl.models.data.window import Window
from mortxl.models.model import LC
from mortxl.models.refit import experience_of
from mortxl.risk.bootstrap import deaths_at, resampled
from mortxl.risk.driver import Simulation
from mortxl.risk.forecast import Forecast
from mortxl.risk.one_year import NextYear
from mortxl.valuation.liability import Annuitants
from tests.risk.cases import (
    DATA,
    EVERY_MODEL,
    LARGE,
    MATRICES,
    block,
    fitted,
    matrices,
    named,
    warnings,
    with_column,
)
from tests.support import body, changed, column, example, matrix, one, population, refusal, xl


def next_year(fit, projection=Projection()):
    return NextYear(Forecast(fit, projection), *matrices(fit.model), 1)


@pytest.mark.parametrize(
    ("model", "options", "forecast"),
    [
        *((model, "", {}) for model in EVERY_MODEL),
        ("CBD", "link=logit", {"drift_years": 10}),
        ("LC", "method=svd", {"index": "arima"}),
        ("LC", "year_weights=2018:0|2019:0.25", {"long_term": 0.015}),
    ],
)
def test_a_one_year_run_is_what_the_formulas_give_on_its_longer_data(model, options, forecast):
    fit, projection = fitted(model, options), Projection(**forecast)
    found = one_year_var(fit, *matrices(model), Annuitants([65, 80.5], 0.03), projection, refits=2)
    year = next_year(fit, projection)
    deaths, exposure = (each[1] for each in year.counts(year.deaths(range(2))))
    longer = matrix("deaths", 60, 2000, deaths), matrix("exposure", 60, 2000, exposure)
    steady = f"clip={fit.settings['clip']}" + "; hunt_villegas=true" * (model == "RH")
    weights = f"{options}|2020:1" if "weights" in options else f"{options}; year_weights=2020:1"
    again = xl.MORT_FIT(model, *longer, f"{steady}; {weights}")
    typed = "; ".join(f"{name}={value}" for name, value in forecast.items())
    rates = xl.MORT_FORECAST(again, 2080, typed)
    expected = xl.ANNUITY_DUE(rates, [[65.0, 80.5]], 0.03, None, None, None, "year=2020")
    assert found.values[1] == approx(expected[0], rel=1e-8)


@pytest.mark.parametrize("options", ["", "link=logit", "link=logit; method=poisson"])
def test_next_years_deaths_are_drawn_on_the_survivors_at_the_projected_rates(options):
    fit = fitted("LC", options)
    year, (deaths, exposure) = next_year(fit), (each.values[:, -1] for each in MATRICES)
    assert year.lives[1:] == approx((exposure - deaths / 2)[:-1], abs=0.5)
    assert year.lives[0] == approx(exposure[0] + deaths[0] / 2, abs=0.5)
    died, lived = (each[..., -1].mean(axis=0) for each in year.counts(year.deaths(range(1500))))
    output = "qx" if options == "link=logit" else "mx"
    expected = body(xl.MORT_FORECAST(block("LC", options), 2020, f"output={output}"))[:, -1]
    assert died / (lived + died / 2 * (output == "qx")) == approx(expected, rel=0.003)


@pytest.mark.parametrize("options", ["", "jump_off=actual"])
def test_the_new_values_centre_on_todays(options):
    found = named(cells := xl.LONGEVITY_VAR(block(), *DATA, 70, 0.03, f"refits=300; {options}"))
    assert "On average" not in warnings(cells)
    assert abs(found["mean"] - found["central"]) < 4 * found["mean_se"]
    assert found["capital"] == approx(found["99.5%"] / found["mean"] - 1)
    assert found["failed"] == 0


def test_a_move_that_all_refits_share_is_pointed_out():
    """The year that drops out of a short window had a large fall, so the new drift is smaller."""
    deaths = MATRICES[0].values * np.where(np.arange(20) < 11, 1.25, 1)
    data = matrix("deaths", 60, 2000, deaths), DATA[1]
    cells = xl.LONGEVITY_VAR(
        xl.LC_FIT(*data), *data, 70, 0.03, "refits=100; drift_years=10; accept=cohort_gap"
    )
    move = named(cells)["mean"] / named(cells)["central"] - 1
    assert move < -0.02 and f"moves the value by {move:.1%}" in warnings(cells)


def test_the_year_after_three_of_no_weight_is_one_step_like_any_other():

    def spread(options):
        cells = xl.LONGEVITY_VAR(
            block("LC", options, True), *LARGE, 70, 0.03, "refits=4000; term=2"
        )
        assert named(cells)["drift_years"] == 17
        return named(cells)["sd"] / (1 + 1 / 1.03 - named(cells)["central"])

    ratio = spread("year_weights=2017:0|2018:0|2019:0") / spread("to_year=2016")
    assert ratio == approx(1, rel=0.05)


def test_england_and_wales_has_the_known_orders_of_size():
    """An independent trial gave 2.2% over a year, 4.5% and 5.0% in run-off, and 8.1% by formula."""
    data = population("ew_male")
    fit = xl.LC_FIT(*data, "from_age=50")
    blocks = (
        xl.LONGEVITY_VAR(fit, *data, 70, 0.03, "refits=1000"),
        xl.ANNUITY_SIMULATE(fit, 70, 0.03, "drift_error=false"),
        xl.ANNUITY_SIMULATE(fit, 70, 0.03),
        xl.SOLVENCY_SHOCK(fit, 70, 0.03),
    )
    capital = [named(each)["capital"] for each in blocks]
    assert capital == approx([0.022, 0.045, 0.05, 0.081], rel=0.1)


def test_ages_and_members_share_the_refits():
    options = "refits=20; frequency=12"
    ages = xl.LONGEVITY_VAR(block(), *DATA, [["age"], [65.0], [80.0]], 0.03, options)
    alone = named(xl.LONGEVITY_VAR(block(), *DATA, 80, 0.03, options))
    assert named(ages, 1)["capital"] == approx(alone["capital"], rel=1e-9)
    members = [
        ["id", "sex", "birth_date", "pension"],
        ["a", "M", "1955-01-01", 100.0],
        ["b", "F", "1940-01-01", 10.0],
    ]
    cells = xl.LONGEVITY_VAR(
        block(), *DATA, members, 0.03, "refits=20; year=2020; female_percent=100%"
    )
    assert named(cells)["trend_mean"] == approx(
        100 * named(ages)["mean"] + 10 * alone["mean"], rel=1e-9
    )


@pytest.mark.parametrize("lives", [None, np.full(7, 9.5)])
def test_deaths_come_back_from_their_deviance_residuals(lives):
    deaths, expected = np.array([0, 0.3, 3, 3 + 1e-7, 3.01, 9, 9.5]), np.full(7, 3.0)
    half = xlogy(deaths, deaths / expected)
    half += expected - deaths if lives is None else xlogy(lives - deaths, (lives - deaths) / 6.5)
    residual = np.sign(deaths - expected) * np.sqrt(2 * np.abs(half))
    assert deaths_at(residual, expected, lives) == approx(deaths, abs=1e-6)
    assert deaths_at(residual - 9, expected, lives).tolist() == [0] * 7


@pytest.mark.parametrize("bootstrap", ["semiparametric", "residual"])
@pytest.mark.parametrize("link", ["log", "logit"])
def test_resampled_deaths_vary_as_the_likelihood_says(bootstrap, link):
    fit = fitted("LC", f"link={link}")
    observed, central = (each.values for each in MATRICES)
    deaths, exposure = resampled(fit, experience_of(fit, *MATRICES), bootstrap, range(200), 1)
    lives = central + observed / 2
    variance = observed * (1 - observed / lives * (link == "logit"))
    scale = fit.statistics["deviance"] / observed.size if bootstrap == "residual" else 1
    assert np.mean(deaths.var(axis=0, ddof=1) / variance) == approx(scale, rel=0.02)
    assert deaths.mean() == approx(observed.mean(), rel=1e-3)
    assert (exposure + deaths / 2 * (link == "logit"))[7] == approx(
        lives if link == "logit" else central
    )


@pytest.mark.parametrize("model", EVERY_MODEL)
def test_the_shares_of_the_variance_are_those_of_separate_simulations(model):
    fit = block(model, large=True)
    found = named(xl.ANNUITY_BOOTSTRAP(fit, *LARGE, 65, 0.03, "refits=20; paths=2000"))
    both, steps = (
        named(xl.ANNUITY_SIMULATE(fit, 65, 0.03, f"paths=2000; drift_error={on}"))["sd"]
        for on in (True, False)
    )
    assert found["sd_process"] == approx(steps, rel=0.1)
    assert found["sd_drift"] == approx((both**2 - steps**2) ** 0.5, rel=0.15)
    parts = [found[f"sd_{name}"] ** 2 for name in ("parameters", "drift", "process")]
    assert sum(parts) == approx(found["sd"] ** 2, rel=0.08)
    assert found["share_drift"] == approx(parts[1] / sum(parts))


def test_parameter_risk_is_that_of_fits_to_other_deaths():
    random, deaths, values = np.random.default_rng(4), MATRICES[0], []
    for _ in range(120):
        other = matrix("deaths", 60, 2000, random.poisson(deaths.values))
        rates = xl.LC_FORECAST(xl.LC_FIT(other, DATA[1]), 2030)
        values.append(one(xl.ANNUITY_DUE(rates, 65, 0.03, 10, None, None, "year=2020")))
    options = "term=10; refits=300; paths=300; drift_error=false"
    found = named(xl.ANNUITY_BOOTSTRAP(block(), *DATA, 65, 0.03, options))
    assert found["sd_parameters"] == approx(np.std(values, ddof=1), rel=0.2)
    assert found["share_drift"] == 0


@pytest.mark.parametrize("bootstrap", ["semiparametric", "residual"])
@pytest.mark.parametrize("options", ["", "link=logit", "clip=3", "year_weights=2019:0"])
def test_refits_keep_an_actual_jump_off(bootstrap, options):
    """Two ages of the last full year are far from their fit. With clip, one is not resampled."""
    deaths = MATRICES[0].values.copy()
    deaths[[1, 5], -2 if "2019" in options else -1] *= 1.2
    data, ages = (matrix("deaths", 60, 2000, deaths), DATA[1]), [[61.0, 65.0]]
    asked = f"bootstrap={bootstrap}; jump_off=actual; term=2; refits=40; paths=200"
    cells = xl.ANNUITY_BOOTSTRAP(xl.MORT_FIT("LC", *data, options), *data, ages, 0, asked)
    for found in (named(cells, 0), named(cells, 1)):
        assert 2 - found["mean"] == approx(2 - found["central"], rel=0.025)


def test_two_populations_are_resampled_independently():
    def totals(scale):
        data = [replace(each, values=np.round(scale * each.values)) for each in MATRICES]
        fit = fit_model(LC, *data)
        drawn = resampled(fit, experience_of(fit, *data), "semiparametric", range(200), 1)[0]
        return drawn.sum(axis=(1, 2))

    assert abs(np.corrcoef(totals(1), totals(1.1))[0, 1]) < 0.25


def test_a_shock_year_lends_its_residuals_by_its_weight():
    deaths = MATRICES[0].values.copy()
    deaths[::2, -1] *= 1.5
    data = replace(MATRICES[0], values=deaths), MATRICES[1]
    fit = fit_model(LC, *data, Window(year_weights={2019: 1e-4}))
    drawn = resampled(fit, experience_of(fit, *data), "residual", range(50), 1)[0]
    before = fitted("LC", "to_year=2018").statistics
    expected = before["deviance"] / before["nobs"]
    assert np.mean(drawn.var(axis=0, ddof=1) / drawn.mean(axis=0)) == approx(expected, rel=0.05)


def thin(deaths_at_60):
    """Data whose youngest age has so few deaths that some resamples have none."""
    deaths = MATRICES[0].values.copy()
    deaths[0] = np.arange(20) % 2 * deaths_at_60 / 10
    data = matrix("deaths", 60, 2000, deaths), DATA[1]
    return xl.MORT_FIT("APC", *data, "clip=3"), *data


def test_failed_refits_are_counted_and_over_one_in_a_hundred_is_an_error():
    assert "Over 1% of the 50 refits failed" in refusal(
        "ANNUITY_BOOTSTRAP", *thin(1), 65, 0.03, "refits=50; paths=50"
    )
    cells = xl.ANNUITY_BOOTSTRAP(*thin(7), 65, 0.03, "refits=400; paths=400")
    found = named(cells)
    assert found["failed"] > 0 and found["paths"] == 400 - found["failed"]
    assert "age 60 has no deaths" in warnings(cells)


def test_over_one_failed_refit_in_a_hundred_stops_the_job():
    def failing(runs):
        return "why", "why", np.ones(len(runs) - 2)

    with collecting():
        assert Simulation("refits", 200, 1).run(failing, 200, 1)[1] == 2
    with pytest.raises(MortxlError, match="why"):
        Simulation("refits", 100, 1).run(failing, 100, 1)


@pytest.mark.parametrize("function", ["LONGEVITY_VAR", "ANNUITY_BOOTSTRAP"])
def test_what_cannot_be_refitted_is_refused(function):
    def refused(fit, deaths=DATA[0], options=""):
        return refusal(function, fit, deaths, DATA[1], 65, 0.03, options)

    assert "fingerprint" in refused(block(), changed(DATA[0], 3, 3, DATA[0][3][3] + 1))
    assert "undo any edit" in refused(with_column(block(), "kt", column(block(), "kt") * 1.01))
    assert "rates alone" in refused(xl.LC_FIT(xl.LC_FORECAST(block(), 2020)))
    assert "MORT_INDEX" in refused(block(), options="index=auto")
    assert "refits=1 " in refused(block(), options="refits=1")
    assert f"mortxl risk {function}" in refused(block(), options="refits=500000")


def test_options_for_the_other_kind_of_liability_are_refused():
    def refused(age, options):
        return refusal("LONGEVITY_VAR", block(), *DATA, age, 0.03, options)

    assert "male_percent is for members" in refused(65, "male_percent=90%")
    assert "term is for one annuity" in refused(example("Members"), "term=10")


def test_an_open_age_keeps_its_own_survivors_and_a_gap_takes_the_year_before():
    deaths = changed(DATA[0], 5, 20, None)
    fit = read_fit(xl.LC_FIT(deaths, DATA[1], "pool_age=85"))
    died, lived = (each.values.copy() for each in MATRICES)
    survivors = lived - died / 2
    died[4, -1] = np.nan
    lives = NextYear(Forecast(fit), replace(MATRICES[0], values=died), MATRICES[1], 1).lives
    assert (lives[5], lives[-1]) == approx((survivors[4, -2], survivors[24:, -1].sum()), abs=0.5)


@pytest.mark.parametrize(("large", "within"), [(False, 0.03), (True, 0.003)])
def test_a_book_of_the_whole_nation_lacks_only_the_chance_in_next_years_index(large, within):
    """A refit reads the index from deaths, with a variance of 1 / sum(deaths bx^2). A book's
    reference takes the path's own index."""
    data, nation = LARGE if large else DATA, block(large=large)
    whole, own = (
        named(xl.LONGEVITY_VAR(fit, *data, 65, 0.03, "refits=600"))["sd"]
        for fit in (nation, xl.PORTFOLIO_FIT(*data, nation))
    )
    terms = read_fit(nation).parameters
    step, chance = np.diff(terms.kt).var(ddof=1), 1 / (body(data[0])[:, -1] @ terms.bx[:, 0] ** 2)
    assert own / whole == approx((step / (step + chance)) ** 0.5, abs=within)
