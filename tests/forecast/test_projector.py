"""Paths, chosen cells and cohort effects."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logit
from scipy.stats import norm

from mortxl import MortxlError, Projection, Window, fit_model, project
from mortxl.api.examples import simulated_population
from mortxl.forecast.cohorts import absorbs_curvature
from mortxl.forecast.indices import forecast_indices
from mortxl.forecast.projection import projector_for
from mortxl.models.model import MODELS, Model, level, slope
from tests.support import body, example, hmd, refusal, xl

DATA = simulated_population()
CELLS = example("Deaths"), example("Exposure")
CASES = [
    ("LC", Projection()),
    ("CBD", Projection(index="arima", index_order="1,1,1", jump_off="actual")),
    ("APC", Projection(drift_error=False, jump_off="actual")),
    ("M7", Projection(index="arima")),
    ("M8", Projection(cohort_order="0,2,1")),
]


def fitted(model, clip=3):
    return fit_model(MODELS.get(model, model), *DATA, Window(clip=clip), cohort_fit="joint")


def with_gc(fit, gc):
    return replace(fit, parameters=replace(fit.parameters, gc=gc))


@pytest.mark.parametrize(("model", "projection"), CASES)
def test_paths_have_the_mean_and_spread_of_the_closed_forms(model, projection):
    # Paths are linear in the draws, so one path for each draw gives the variance exactly.
    fit = fitted(model)
    projector = projector_for(fit, replace(projection, jump_off="fit"))
    shape = projector.draws(12)
    each_draw = np.eye(np.prod(shape)).reshape(-1, *shape)
    link = np.log if fit.link == "log" else logit
    central = link(projector.rates(projector.central(12)).values)
    assert link(projector.rates(projector.paths(np.zeros(shape))).values) == pytest.approx(central)
    moves = link(projector.rates(projector.paths(each_draw)).values) - central
    upper = project(
        fit, 2031, replace(projection, jump_off="fit"), output=fit.kind, rate_percentile=0.9
    )
    spread = np.sqrt((moves**2).sum(axis=0))
    assert link(upper.values[:, -12:]) == pytest.approx(central + norm.ppf(0.9) * spread)


@pytest.mark.parametrize(("model", "projection"), CASES)
def test_chosen_cells_are_those_of_the_grid(model, projection):
    projector = projector_for(fitted(model), projection)
    paths = projector.paths(np.random.default_rng(1).standard_normal((2, 3, *projector.draws(30))))
    steps = np.arange(30)
    diagonal = projector.cells(paths, 60 + steps, 2020 + steps)
    assert diagonal == pytest.approx(projector.rates(paths).values[..., steps, steps], rel=1e-12)
    with pytest.raises(MortxlError, match="ages 60-89 in 2020-2049"):
        projector.cells(paths, steps + 59, 2020 + steps)


@pytest.mark.parametrize("model", ["LC", "M7"])
def test_arima_0_1_0_is_the_random_walk(model):
    fit, arima = fitted(model), Projection(index="arima", index_order="0|1|0", drift_years=12)
    walk = project(fit, 2060, Projection(drift_years=12), rate_percentile=0.9).values
    assert project(fit, 2060, arima, rate_percentile=0.9).values == pytest.approx(walk, nan_ok=True)


def test_a_trend_moved_between_the_terms_of_apc_changes_no_forecast():
    fit = fitted("APC")
    old, tilt = fit.parameters, 0.01
    moved = replace(
        old,
        gc=old.gc + tilt * np.arange(len(old.gc)),
        kt=old.kt - tilt * np.arange(20),
        ax=old.ax - tilt * np.arange(29, -1, -1),
    )
    before, after = (
        project(each, 2070, rate_percentile=0.9).values
        for each in (fit, replace(fit, parameters=moved))
    )
    assert after == pytest.approx(before, nan_ok=True)


def test_clipped_young_cohorts_are_forecast_and_old_ones_stay_blank():
    fit = fitted("APC")
    rates, own = project(fit, 2030, output="mx").values, fit.rates().values
    assert np.isnan(rates).sum() == np.isnan(rates[-3:, :3]).sum() == 6
    assert rates[:, :20][~np.isnan(own)] == pytest.approx(own[~np.isnan(own)])
    gc = forecast_indices(fit, 2030).more_columns
    effect = gc["gc"][gc["cohort"] == 1959]
    assert np.log(rates[0, 19]) == pytest.approx(
        fit.parameters.ax[0] + fit.parameters.kt[0, -1] + effect[0]
    )


def test_a_cohort_left_out_in_the_middle_is_bridged():
    fit = fitted("APC")
    gc = fit.parameters.gc.copy()
    gc[35] = np.nan
    found = forecast_indices(with_gc(fit, gc), 2030, Projection(cohort_order="0,1,0"))
    assert found.more_columns["gc"][35] == pytest.approx((gc[34] + gc[36]) / 2)
    assert not np.isnan(project(with_gc(fit, gc), 2030).values[:, 3:]).any()


def test_the_usual_cohort_process_follows_the_age_functions_not_the_name():
    stationary = [name for name in MODELS if name != "RH" and absorbs_curvature(fitted(name))]
    assert stationary == ["M7", "PLAT"]
    own = Model("APC", "log", True, (slope, level), cohort_term=level, cohort_degree=2)
    assert forecast_indices(fitted(own), 2030)["gc_process"] == "ARIMA(2,0,0) with a mean"


def test_a_free_trend_in_gc_stops_the_stationary_default_and_is_warned_of():
    fit = fitted("M7")
    tilted = with_gc(fit, fit.parameters.gc + 0.01 * np.arange(49))
    with pytest.raises(MortxlError, match="gc has a trend"):
        project(tilted, 2030)
    warnings = forecast_indices(tilted, 2030, Projection(cohort_order="1,0,0")).warnings
    assert "does not continue" in warnings[0]


def test_trends_that_cancel_only_in_the_data_are_refused_or_warned_of():
    # On these cells Renshaw-Haberman's forecast has women of 65 living for over 40 years more.
    data, window = hmd("italy", "female"), "from_age=55; to_age=89; clip=3; cohort_fit=joint"
    fit = xl.MORT_FIT("RH", *data, window)
    assert "that kt offsets in the data" in refusal("MORT_FORECAST", fit, 2080)
    assert "away from the fitted one" in str(xl.MORT_INDEX(fit, 2080, "cohort_order=1,1,0"))
    held = xl.MORT_FIT("RH", *data, window + "; hunt_villegas=true")  # still over 30 years
    assert "away from the fitted one" in str(xl.MORT_INDEX(held, 2080))
    for model, warned in (("M6", True), ("APC", False)):
        index = xl.MORT_INDEX(xl.MORT_FIT(model, *data, window), 2080)
        assert ("away from the fitted one" in str(index)) == warned


@pytest.mark.parametrize(
    ("model", "clip", "options", "words"),
    [
        ("APC", 3, "", None),
        ("APC", 0, "", "that of 1959, which is seen in only 1 cell"),
        ("M7", 3, "cohort_order=1,1,0", "set by the constraints"),
        ("LC", 0, "index=arima; index_order=1,0,0", "kt has a trend"),
        ("LC", 0, "index=arima; index_order=0,2,0", "differenced twice"),
    ],
)
def test_warnings(model, clip, options, words):
    index = xl.MORT_INDEX(
        xl.MORT_FIT(model, *CELLS, f"clip={clip}; cohort_fit=joint"), 2030, options
    )
    warnings = [row[-1] for row in index if row[-2] == "warning"]
    assert [words in warning for warning in warnings] == [True] * bool(words)


def test_a_block_read_back_forecasts_as_the_fit_does():
    block = xl.MORT_FORECAST(
        xl.MORT_FIT("M8", *CELLS, "cohort_fit=joint"), 2050, "cohort_order=(1, 1, 0)"
    )
    assert body(block) == pytest.approx(project(fitted("M8", 0), 2050).values, nan_ok=True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("cohort_order=1,1", "Give p,d,q"),
        ("cohort_order=1,3,0", "d at most 2"),
        ("index_order=1,1,0", "is for index=arima"),
        ("index=arima; index_order=x", "Give p,d,q"),
        ("index=auto; drift_years=5", "too few values for auto"),
    ],
)
def test_bad_orders_are_refused(options, words):
    assert words in refusal("MORT_FORECAST", example("Fit"), 2050, options)
