"""The state-space method, against a textbook filter, its first trial and its own refits."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import mortxl
from mortxl.api.examples import simulated_population
from mortxl.api.fits import fit_state_space
from mortxl.excel.blocks.fit_block import read_fit
from mortxl.forecast.projection import Projection, projector_for
from mortxl.forecast.simulation import simulated_indices
from mortxl.methods import state_space, state_space_constants
from mortxl.methods.state_space_filter import linearised, rough_rates
from mortxl.models.refit import experience_of, refit
from tests.excel.test_fit_block import STORED
from tests.support import alerts, at, body, changed, column, hmd, hmd_files, matrix, refusal, xl


def population(ages=range(62, 92), years=range(1998, 2020)):
    return simulated_population(ages, years, 1)


def read_hmd(country):
    return [mortxl.read(path, sex="male") for path in hmd_files(country)]


def cells(deaths, exposure, age=62, year=1998):
    return matrix("deaths", age, year, deaths), matrix("exposure", age, year, exposure)


DEATHS, EXPOSURE = (each.values for each in population())
DATA = cells(DEATHS, EXPOSURE)


@cache
def block():
    return xl.STATE_SPACE_FIT(*DATA)


def unwidened(fit):
    return replace(fit, settings={**fit.settings, "widening": 1.0})


def log_forecast(fit, to_year=2040, options=""):
    return np.log(body(xl.MORT_FORECAST(fit, to_year, f"output=mx; {options}")))


def test_it_gives_the_figures_of_its_first_trial():
    fit = xl.STATE_SPACE_FIT(*hmd("uk"), "from_age=60; to_age=89; from_year=1990; to_year=2019")
    assert log_forecast(fit, 2034)[[5, 25], -1] == pytest.approx([-4.702634, -2.500325], abs=6e-7)
    spread = projector_for(unwidened(read_fit(fit))).spread(15)[[5, 25], -1]
    assert spread == pytest.approx([0.144030, 0.110916], abs=6e-7)


def textbook(fit, deaths, exposure, horizon):
    """Dense matrices, with an extra improvement for every age. The mean and covariance by year."""
    c, x = fit.settings, np.arange(fit.first_age, fit.last_age + 1)
    n, gap, u = len(x), x[:, None] - x, np.clip((x - 75) / 15, -1, 5 / 3)
    young, one, none = np.clip((50 - x) / 20, 0, 1), np.eye(n), np.zeros((n, n))

    def bell(apart, width):
        return np.exp(-(apart**2) / width**2 / 2)

    def sized(name):
        return c[f"{name}_sd"] ** 2 * np.exp(c[f"{name}_slope"] * (u[:, None] + u))

    alike = c["trend_shared"] + (1 - c["trend_shared"]) * bell(gap, c["trend_width"])
    lag = abs(np.subtract(*np.indices((n + 1, n + 1))))
    births = c["cohort_own"] ** 2 * (lag == 0) + c["cohort_slow"] ** 2 * 0.95**lag
    births += c["cohort_wave"] ** 2 * bell(lag, 4)
    extra, cohort, ageing = sized("trend") * alike, births[1:, 1:], np.eye(n, k=-1)
    ageing[0] = births[0, 1:] @ np.linalg.inv(cohort)
    ageing *= c["cohort_keep"]

    def diagonal(a, b, g):
        return np.block([[a, none, none], [none, b, none], [none, none, g]])

    T = diagonal(one, c["trend_keep"] * one, ageing) - np.pad(one, ((0, 2 * n), (n, n)))
    walk = c["walk_sd"] ** 2 + 1e-4 * np.outer(young, young) * bell(gap, 2)
    Q = diagonal(walk, (1 - c["trend_keep"] ** 2) * extra, cohort - ageing @ cohort @ ageing.T)
    Z = np.hstack([one, none, np.diag((1 - young) * np.exp(c["cohort_age_slope"] * u))])
    H = sized("shock") * bell(gap, c["shock_width"]) + c["cell_sd"] ** 2 * one
    bends = np.diff(one, 2, axis=0) / (0.01 + np.exp(-x[1:-1, None] / 6))
    P = diagonal(np.linalg.inv(bends.T @ bends + 0.01 * one), extra, cohort)
    a, drift = np.repeat([-4.0, 0, 0], n), np.pad(-fit.by_age["usual_rate"], (0, 2 * n))
    y, precision = linearised(deaths, exposure, rough_rates(deaths, exposure))
    for t, weight in enumerate(fit.year_weights):
        seen = exposure[:, t] > 0
        noise = H + 0.02**2 * (1 / weight - 1) * bell(gap, 15)
        F = (Z @ P @ Z.T + noise)[np.ix_(seen, seen)] + np.diag(1 / precision[seen, t])
        K = P @ Z[seen].T @ np.linalg.inv(F)
        a, P = a + K @ (y[seen, t] - Z[seen] @ a), P - K @ F @ K.T
        a, P = T @ a + drift, T @ P @ T.T + Q
    for _ in range(horizon):
        yield Z @ a, Z @ P @ Z.T + H
        a, P = T @ a + drift, T @ P @ T.T + Q


def test_a_textbook_filter_agrees_with_young_ages_gaps_and_the_pandemic():
    ages = np.arange(25, 70)
    exposure = np.full((45, 14), 3e4)
    deaths = np.random.default_rng(1).poisson(exposure * np.exp(0.09 * ages - 10)[:, None]) * 1.0
    deaths[7, 3] = exposure[7, 3] = deaths[:, 5] = exposure[:, 5] = 0
    fit = unwidened(read_fit(xl.STATE_SPACE_FIT(*cells(deaths, exposure, 25, 2011))))
    assert fit.year_weights[-5:].tolist() == [0.01, 0.01, 0.04, 0.3, 1]
    means, covariances = zip(*textbook(fit, deaths, exposure, 60), strict=True)
    projector = projector_for(fit, Projection(drift_error=False))
    central = np.log(projector.rates(projector.central(60)).values)
    assert pytest.approx(np.array(means), abs=1e-4) == central.T
    assert pytest.approx(np.diagonal(covariances, 0, 1, 2), rel=1e-4) == projector.spread(60).T ** 2
    # Each path is a whole scenario: its ages move together as the model says.
    paths = np.log(projector.rates(simulated_indices(projector, 30, range(3000), 1)).values)
    for year in (4, 29):
        error = np.cov(paths[..., year].T) - covariances[year]
        assert np.abs(error).max() < 0.1 * covariances[year].max()


def test_all_ages_agree_with_a_textbook_filter_that_keeps_the_young_cohorts():
    data = [each.select((0, 99), (1990, 2019)) for each in read_hmd("uk")]
    fit = unwidened(fit_state_space(*data, from_age=0))
    means, covariances = zip(*textbook(fit, *(each.values for each in data), 60), strict=True)
    projector = projector_for(fit, Projection(drift_error=False))
    central = np.log(projector.rates(projector.central(60)).values)
    assert pytest.approx(np.array(means), abs=1e-4) == central.T
    assert pytest.approx(np.diagonal(covariances, 0, 1, 2), rel=1e-4) == projector.spread(60).T ** 2
    paths = np.log(projector.rates(simulated_indices(projector, 40, range(1000), 1)).values)
    assert paths[..., -1].var(axis=0) == pytest.approx(covariances[39].diagonal(), rel=0.2)


@pytest.mark.parametrize("age", [80, 85, 90])
def test_an_open_group_is_not_taken_for_a_single_age(age):
    """The five years ahead must have the deaths that a fit to the single ages expects."""
    single = [each.select((50, 100), (1975, 2019)) for each in read_hmd("uk")]

    def pooled(values):
        return np.vstack([values[: age - 50], values[age - 50 :].sum(axis=0)])

    def expected(deaths, exposure):
        fit = fit_state_space(deaths, exposure, from_age=50, to_year=2014)
        return (mortxl.project(fit, 2019, output="mx").values * exposure.values)[:, -5:]

    found = expected(*(replace(each, values=pooled(each.values), open_age=True) for each in single))
    assert found.sum(axis=1) == pytest.approx(pooled(expected(*single)).sum(axis=1), rel=0.02)


@pytest.mark.parametrize("blank", [np.s_[:, :2], np.s_[15:, :6]])
def test_cells_before_an_ages_first_data_are_near_their_true_rates(blank):
    deaths, exposure = DEATHS.copy(), EXPOSURE.copy()
    deaths[blank] = exposure[blank] = 0
    fitted = read_fit(xl.STATE_SPACE_FIT(*cells(deaths, exposure))).rates().values
    assert fitted[blank] == pytest.approx((DEATHS / EXPOSURE)[blank], rel=0.15)


def test_with_excess_fade_a_shock_year_inside_the_data_is_shown_as_it_was():
    deaths = DEATHS * np.where(np.arange(22) == 19, 1.2, 1)
    fit = xl.STATE_SPACE_FIT(*cells(deaths, EXPOSURE), "year_weights=2017:0.01|2019:0.5")
    shown, faded = (log_forecast(fit, 2030, options) for options in ("", "excess_fade=30%"))
    assert (faded - shown)[:, 19] == pytest.approx(np.log(1.2), abs=0.04)
    assert faded[:, 20] == pytest.approx(shown[:, 20])


def test_widened_paths_have_the_stated_spread_and_keep_their_course():
    projector = projector_for(read_fit(block()))
    paths = np.log(projector.rates(simulated_indices(projector, 30, range(4000), 1)).values)
    assert paths.std(axis=0)[:, 2:] == pytest.approx(projector.spread(30)[:, 2:], rel=0.05)
    assert (projector.spread(30) > projector_for(unwidened(projector.fit)).spread(30)).all()
    assert np.corrcoef(paths[:, 10, 20], paths[:, 10, 21])[0, 1] > 0.97


def test_one_step_of_the_filter_gives_what_a_whole_refit_does():
    fit = read_fit(block())
    projector, experience = projector_for(fit), experience_of(fit, *population())
    central = projector.rates(projector.central(40)).values
    lived = EXPOSURE[:, -1]
    died = lived * central[:, 0] * np.linspace(0.94, 0.99, 30)
    longer = experience.with_counts(np.c_[DEATHS, died], np.c_[EXPOSURE, lived])
    again = projector_for(refit(fit, longer))
    whole = np.log(again.rates(again.central(39)).values / central[:, 1:])
    step = np.log(
        projector.rates(projector.updated(died[None], lived[None], 40)).values[0] / central
    )
    assert step[:, 1:] == pytest.approx(whole, abs=0.03 * np.abs(whole).max())
    assert np.abs(whole).max() > 0.04


def test_a_fit_that_is_moved_along_its_central_path_forecasts_as_before():
    projector = projector_for(read_fit(block()))
    later = projector_for(projector.moved_on(projector.central(3)))
    expected = projector.rates(projector.central(23)).values[:, 3:]
    assert later.rates(later.central(20)).values == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("long_term", [None, 0.01])
def test_the_columns_by_age_explain_the_forecast(long_term):
    level, today, usual, effect, loading = (
        np.array(column(block(), name)[:30])
        for name in ("level", "improvement", "usual_rate", "cohort_effect", "cohort_loading")
    )
    target = long_term * np.clip((110 - np.arange(62, 92)) / 25, 0, 1) if long_term else usual
    for ahead in range(5):
        level = level - target - (today - target) * 0.878**ahead
    expected = level[5:] + loading[5:] * effect[:-5] * 0.988**5
    found = log_forecast(block(), 2024, f"long_term={long_term}" if long_term else "")
    assert found[5:, -1] == pytest.approx(expected, abs=1e-12)


def test_a_stored_fit_keeps_its_constants_when_the_packages_change(monkeypatch):
    def figures():
        fit = read_fit(stored)
        again = refit(fit, experience_of(fit, *population()))
        return np.array([projector_for(fit).spread(5)[:, -1], again.rates().values[:, -1]])

    stored = block()
    before, fresh = figures(), fit_state_space(*population()).rates().values
    monkeypatch.setattr(
        state_space, "constants_of", lambda _: state_space_constants.constants_of(1978)
    )
    monkeypatch.setitem(state_space_constants._USUAL, 2019, (1.0,) * 12)
    assert not np.allclose(fit_state_space(*population()).rates().values, fresh)
    assert np.array_equal(figures(), before)


def test_the_frozen_example_keeps_its_spread():
    stored = STORED["fit_v2_state_space"]
    upper = xl.MORT_FORECAST(stored["fit"], stored["to_year"], "rate_percentile=90%")
    assert body(upper)[:, -1] == pytest.approx(stored["qx_90"], rel=1e-9)


@pytest.mark.parametrize(
    ("name", "value", "said"),
    [
        ("form", "damped trend v9", "upgrade"),
        ("trend_keep", 1.2, "impossible"),
        ("walk_sd", "", "lost"),
    ],
)
def test_a_damaged_block_is_refused(name, value, said):
    row = [each[0] for each in block()].index(name)
    assert said in refusal("MORT_FORECAST", changed(block(), row, 1, value), 2030)


def test_no_backtest_has_constants_from_the_years_that_it_scores():
    for last, year in ((2019, 2019), (2018, 2014), (2007, 2002)):
        assert (
            read_fit(xl.STATE_SPACE_FIT(*DATA, f"to_year={last}")).settings["constants_year"]
            == year
        )
    old = cells(DEATHS, EXPOSURE, year=1960)
    assert column(xl.MORT_BACKTEST(*old, "models=STATE_SPACE; holdout=3"), "rmse")[0] < 0.1
    assert "seen its answers" in str(xl.MORT_BACKTEST(*old, "models=STATE_SPACE; holdout=4"))


@pytest.mark.parametrize("last", [2020, 2021, 2022, 2023])
def test_the_pandemics_excess_passes(last):
    deaths, exposure = (each.values for each in population(years=range(1998, last + 1)))
    excess = np.r_[np.ones(22), 1.15, 1.12, 1.07, 1.0][: deaths.shape[1]]
    calm, hit = (xl.STATE_SPACE_FIT(*cells(deaths * k, exposure)) for k in (1, excess))
    assert read_fit(hit).last_year == last and not alerts(hit)
    in_full = "year_weights=" + "|".join(f"{year}:1" for year in range(2020, last + 1))
    counted = xl.STATE_SPACE_FIT(*cells(deaths * excess, exposure), in_full)
    own, whole = (np.abs(log_forecast(each) - log_forecast(calm)).max() for each in (hit, counted))
    assert own < whole / 2 and own < 0.15 / 5
    if last == 2020:
        kept = log_forecast(hit, 2021, "excess_fade=50%") - log_forecast(hit, 2021)
        assert kept[:, -1] == pytest.approx(np.log(1.15) / 2, abs=0.015)


def test_an_incomplete_2023_is_found_despite_its_weight():
    deaths, exposure = (each.values for each in population(years=range(1998, 2024)))
    deaths[:, -1] *= 0.7
    assert alerts(xl.STATE_SPACE_FIT(*cells(deaths, exposure))) == ["incomplete_year"]


def test_empty_ages_and_a_short_history_still_forecast():
    deaths, exposure = DEATHS.copy(), EXPOSURE.copy()
    deaths[[10, -1]] = exposure[[10, -1]] = 0
    gapped, whole = xl.STATE_SPACE_FIT(*cells(deaths, exposure)), log_forecast(block(), 2025)
    assert "Only ages 62-90" in str(gapped)
    assert log_forecast(gapped, 2025)[:, -1] == pytest.approx(whole[:-1, -1], abs=0.03)
    for first in (2017, 2019):
        short = log_forecast(xl.STATE_SPACE_FIT(*DATA, f"from_year={first}"), 2025)
        assert short[:, -1] == pytest.approx(whole[:, -1], abs=0.08)
    assert "3 ages" in refusal("STATE_SPACE_FIT", *DATA, "from_age=90")


@pytest.mark.parametrize("kind", ["mx", "qx"])
def test_rates_alone_say_what_is_assumed(kind):
    mx = DEATHS / EXPOSURE
    fit = xl.STATE_SPACE_FIT(matrix(kind, 62, 1998, mx if kind == "mx" else -np.expm1(-mx)))
    assert "100,000 people a year reach age 62" in str(fit)
    assert log_forecast(fit)[:, -1] == pytest.approx(log_forecast(block())[:, -1], abs=0.04)


@pytest.mark.parametrize("pace", [0, 0.034])
def test_a_population_unlike_the_rich_countries_is_told_to_give_long_term(pace):
    mx = (DEATHS / EXPOSURE).mean(axis=1, keepdims=True) * np.exp(-pace * np.arange(-11, 11))
    fit = xl.STATE_SPACE_FIT(*cells(mx * EXPOSURE, EXPOSURE))
    forecast = xl.MORT_FORECAST(fit, 2030)
    assert alerts(forecast) == ["implausible_trend"]
    assert "long_term" in str(forecast) and (pace or "rich countries" in str(forecast))
    assert at(xl.MORT_FORECAST(fit, 2030, f"long_term={pace}"), 70, 2030) > 0
    assert not alerts(xl.MORT_FORECAST(fit, 2030, f"long_term={pace / 2}"))


@pytest.mark.parametrize("kind", ["semiparametric", "residual"])
def test_the_bootstrap_counts_sampling_error_once(kind):
    """In so small a population, counting it twice would add a quarter to the standard deviation."""
    deaths, exposure = population(range(70, 90), range(2010, 2020))
    lived = exposure.values * 500 / deaths.values.sum()
    died = np.random.default_rng(1).poisson(lived * deaths.values / exposure.values)
    counts = replace(deaths, values=died * 1.0), replace(exposure, values=lived)
    fit = fit_state_space(*counts)
    plain = mortxl.simulate_annuity(fit, 70, 0.03, term=5, paths=4000)
    again = mortxl.bootstrap_annuity(fit, *counts, 70, 0.03, term=5, refits=300, bootstrap=kind)
    assert again["share_parameters"] > 0.4
    assert again["sd"] == pytest.approx(plain["sd"], rel=0.06)
