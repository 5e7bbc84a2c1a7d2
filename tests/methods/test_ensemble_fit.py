"""The ensemble as a fit: its scenarios, the help of other populations, and its refits."""

import numpy as np
import pytest

from benchmarks.helped_ensemble import scores
from mortxl.excel.blocks.fit_block import read_fit
from mortxl.forecast.projection import projector_for
from mortxl.forecast.simulation import simulated_indices
from mortxl.models.refit import experience_of, refit
from mortxl.reading.tables.grid import matrix_from_grid
from tests.excel.test_fit_block import SLIPS, at_15_digits, with_field
from tests.forecast.test_shocks import DATA, NONE, PARTLY
from tests.methods.test_ensemble import exact
from tests.methods.test_li_lee import A, B, C, population
from tests.support import IN_CI, body, changed, column, need, refusal, xl


def logs(fit, to_year=2080, options=""):
    return np.log(body(xl.MORT_FORECAST(fit, to_year, f"output=mx; {options}")))


def stacked(*populations):
    return [[row for each in populations for row in each[i]] for i in (0, 1)]


@pytest.mark.parametrize(
    ("history", "options"),
    [("", ""), (PARTLY, "excess_fade=25%; rate_percentile=95%"), (NONE, "long_term=1%")],
)
def test_its_forecast_is_ensemble_forecasts_even_stored_as_text(history, options):
    fit = SLIPS["decimal commas"](xl.ENSEMBLE_FIT(*DATA, None, None, history))
    expected = body(xl.ENSEMBLE_FORECAST(*DATA, 2090, f"{history}; {options}"))
    assert body(xl.MORT_FORECAST(fit, 2090, options)) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("history", ["", NONE])
def test_paths_have_the_central_forecast_as_mean_and_its_spread(history):
    projector = projector_for(read_fit(xl.ENSEMBLE_FIT(*DATA, None, None, history)))
    paths = np.log(projector.rates(simulated_indices(projector, 45, range(4000), 1)).values)
    central = np.log(projector.rates(projector.central(45)).values)
    scaled = (paths - central) / projector.spread(45)
    assert np.abs(scaled.mean(axis=0)).max() < 4 / 4000**0.5
    assert np.abs(scaled.std(axis=0) - 1).max() < 0.06
    middle = projector.rates(projector.paths(np.zeros(projector.draws(45)))).values
    assert np.log(middle) == pytest.approx(central)


def test_with_no_other_draw_a_path_is_one_of_the_members_throughout():
    fit = read_fit(xl.ENSEMBLE_FIT(*DATA))
    projector = projector_for(fit)
    draws = np.zeros((500, *projector.draws(10)))
    draws[:, 0, 0] = np.random.default_rng(1).standard_normal(500)
    paths = np.log(projector.rates(projector.paths(draws)).values)
    distinct, counts = np.unique(paths, axis=0, return_counts=True)
    assert len(distinct) == 5 and counts.min() > 70
    central = np.log(projector.rates(projector.central(10)).values)
    assert distinct.mean(axis=0) == pytest.approx(central)


def test_others_lend_half_of_the_change_and_nothing_of_the_start():
    own, _ = exact(0.01)
    helped = logs(xl.ENSEMBLE_FIT(*own, *stacked(exact(0.02)[0], exact(0.04)[0])))
    assert (helped[:, :30] == logs(xl.ENSEMBLE_FIT(*own))[:, :30]).all()
    np.testing.assert_allclose(np.diff(helped)[:, 29:], -0.02, atol=1e-4)


def test_populations_are_cut_to_what_they_share_or_refused():
    shorter = population(3, range(63, 85), range(1995, 2018))
    fit = xl.ENSEMBLE_FIT(*A, *stacked(B, shorter))
    assert "share only ages 63-79, years 1995-2017" in str(xl.MORT_INDEX(fit, 2030))
    assert column(fit, "age")[0] == 63 and column(fit, "year")[-1] == 2017
    apart = population(3, range(30, 50))
    assert "no ages and years in common" in refusal("ENSEMBLE_FIT", *A, *apart)
    assert "other_exposure has 1" in refusal("ENSEMBLE_FIT", *A, stacked(B, C)[0], B[1])
    assert "other_exposure has 0" in refusal("ENSEMBLE_FIT", *A, B[0])
    assert "Population 2" in refusal("ENSEMBLE_FIT", *A, B[1], B[0])
    assert "None of these models" in refusal("MORT_BACKTEST", *stacked(A, B), "models=LC")


def test_a_refit_is_a_fresh_fit_and_revises_the_lent_trend_as_its_own():
    data = [matrix_from_grid(each) for each in A]
    later = experience_of(read_fit(xl.ENSEMBLE_FIT(*A)), *data)

    def forecast(fit):
        projector = projector_for(fit)
        return np.log(projector.rates(projector.central(10)).values)

    alone = refit(read_fit(xl.ENSEMBLE_FIT(*A, None, None, "to_year=2018")), later)
    assert forecast(alone) == pytest.approx(logs(xl.ENSEMBLE_FIT(*A), 2029)[:, -10:])
    helped = refit(read_fit(xl.ENSEMBLE_FIT(*A, *B, "to_year=2018")), later)
    lent = np.diff(logs(xl.ENSEMBLE_FIT(*B, None, None, "to_year=2018"), 2029)[:, -10:])
    before = np.diff(logs(xl.ENSEMBLE_FIT(*A, None, None, "to_year=2018"), 2029)[:, -10:])
    expected = np.diff(forecast(alone)) + (lent - before) / 2
    # A lender is smoothed by age with slightly other weights.
    np.testing.assert_allclose(np.diff(forecast(helped)), expected, atol=1e-4)


@pytest.mark.parametrize("kind", ["LC", "APC", "ENSEMBLE"])
def test_moving_on_by_a_light_year_lightens_the_forecast(kind):
    fit = xl.ENSEMBLE_FIT(*A) if kind == "ENSEMBLE" else xl.MORT_FIT(kind, *A, "clip=3")
    projector = projector_for(read_fit(fit))

    def after(draw):
        normals = np.full(projector.draws(1), draw)
        moved = projector_for(projector.moved_on(projector.paths(normals)))
        return np.log(moved.rates(moved.central(9)).values).mean()

    assert after(0.0) == pytest.approx(logs(fit, 2029)[:, -9:].mean(), abs=5e-3)
    assert after(-2.0) < after(0.0) - 0.01


def test_a_damaged_or_edited_ensemble():
    fit = xl.ENSEMBLE_FIT(*A, *B)
    for name in ("members", "inner", "vectors", "lent_from"):
        assert "Fit again" in refusal("MORT_FORECAST", with_field(fit, name, ""), 2030)
    edited = changed(fit, 1, fit[0].index("member1: kt"), 0.0)
    assert "fit was edited" in str(xl.MORT_INDEX(edited, 2030))
    assert "has no drift_years" in refusal("MORT_FORECAST", fit, 2030, "drift_years=10")


def test_the_helped_score_and_band_hold():
    need(IN_CI, "50 forecasts: set CI=true")
    ratios, coverage = scores()
    assert ratios.mean() <= 0.73 and ratios.max() <= 1
    assert 0.87 <= coverage.mean() <= 0.93


def test_rounding_its_block_leaves_every_path_as_it_was():
    fit = xl.ENSEMBLE_FIT(*DATA, None, None, "year_weights=2012:0|2018:0.3|2019:0.7")
    live, pasted = (
        projector.rates(simulated_indices(projector, 10, range(30), 1)).values
        for projector in (projector_for(read_fit(each)) for each in (fit, at_15_digits(fit)))
    )
    assert pasted == pytest.approx(live, rel=1e-8)
