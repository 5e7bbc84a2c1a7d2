"""Paths that are correlated as history was, a row for each path, and hedges."""

from functools import cache
from itertools import product

import numpy as np
import pytest
from pytest import approx

import mortxl
from mortxl.api.capital import risk_summary
from mortxl.forecast.history import History
from mortxl.forecast.projection import projector_for
from mortxl.forecast.simulation import Draws
from mortxl.forecast.streams import Stream
from tests.risk.cases import DATA, MATRICES, block, named, warnings
from tests.support import IN_CI, body, column, example, hmd_files, need, refusal, xl

MEMBERS, DATE = example("Members"), "2025-01-01"
WINDOW = {"from_age": 50, "to_age": 95, "from_year": 1970, "to_year": 2019}
MODELS = ("LC", "CBD", "APC", "M7", "PLAT", "APCI", "ENSEMBLE", "STATE_SPACE", "RH", "M6", "M8")


@cache
def counts(country, sex):
    return [mortxl.read(path, sex=sex) for path in hmd_files(country)]


@cache
def national(country, sex="male", model="LC", **window):
    data, window = counts(country, sex), WINDOW | window
    if model == "LI_LEE":
        return mortxl.fit_li_lee(*data, *([each] for each in counts("italy", sex)), **window)
    if model.islower():
        return mortxl.fit_lee_carter(*data, method=model, **window)
    if own := {"APCI": mortxl.fit_apci, "ENSEMBLE": mortxl.fit_ensemble}.get(model):
        return own(*data, **window)
    return mortxl.fit_model(
        model, *data, **window, clip=3 * (model not in ("LC", "CBD", "STATE_SPACE"))
    )


def steps(fit, ages=range(60, 90, 5)):
    """The yearly change in the period terms at these ages. APCI's are smooth, but not its level."""
    if fit.model == "APCI":
        return np.diff(fit.by_year["level"])
    if fit.model == "STATE_SPACE":  # its indices are means over all ages
        return np.diff(fit.parameters.predictor()[60 - fit.first_age : 90 - fit.first_age].mean(0))
    terms = fit.inner.get("long_run", fit).parameters
    return np.diff(terms.bx[np.array(ages) - fit.first_age].mean(axis=0) @ terms.kt)


def simulated(fit, ages, interest=0.03, **options):
    options |= {"long_term": 0.015} if fit.model == "APCI" else {}
    return mortxl.simulate_annuity(fit, ages, interest, paths=10_000, **options).values


@cache
def moves(fit):
    """History's steps, each path's mortality next year at ages 60-89, and its annuity at 65."""
    next_year = -np.log(2 - simulated(fit, range(60, 90, 5), 0.0, term=2)).mean(axis=1)
    return steps(fit), next_year, simulated(fit, 65)[:, 0]


@pytest.mark.parametrize("other", [("uk", "female"), ("usa", "male")])
@pytest.mark.parametrize("models", [("LC", "STATE_SPACE"), MODELS])
def test_every_pair_of_methods_is_correlated_as_history_was(other, models):
    """Within 0.05, or else short by no more than the manual says."""
    if models == MODELS:
        need(IN_CI, "fits every method: set CI=true")
    ours, theirs = (
        {model: moves(national(*each, model)) for model in models}
        for each in (("uk", "male"), other)
    )
    for first, second in product(models, models):
        pairs = zip(ours[first], theirs[second], strict=True)
        history, next_year, annuity = (np.corrcoef(*each)[0, 1] for each in pairs)
        filtered_with_another = (first == "STATE_SPACE") != (second == "STATE_SPACE")
        assert -(0.16 if filtered_with_another else 0.02) < next_year - history < 0.02
        assert -(0.09 if first == second else 0.14) < annuity - history < 0.055
        if first == second and first not in ("M7", "ENSEMBLE"):
            assert annuity == approx(history, abs=0.03)


@pytest.mark.parametrize("other", [("uk", "female"), ("usa", "male")])
@pytest.mark.parametrize(
    ("variant", "most"),
    [("LI_LEE", 0.07), ("lee_miller", 0.11), ("hyndman_ullah", 0.12), ("bms", 0.3)],
)
def test_lee_carters_relatives_fall_short_by_no_more_than_the_manual_says(other, variant, most):
    need(IN_CI, "fits every method: set CI=true")
    ours = moves(national("uk", "male", variant))
    for model in (*MODELS, variant):
        theirs = moves(national(*other, model))
        years = min(len(ours[0]), len(theirs[0]))
        history = np.corrcoef(ours[0][-years:], theirs[0][-years:])[0, 1]
        next_year, annuity = (np.corrcoef(ours[i], theirs[i])[0, 1] - history for i in (1, 2))
        assert -(0.16 if model == "STATE_SPACE" and variant != "bms" else most) < next_year < 0.02
        assert -most < annuity < 0.06


@pytest.mark.parametrize(("from_year", "expected"), [(1990, 0.70), (2000, 0.50)])
def test_separate_formulas_on_unequal_windows_fall_as_short_as_the_manual_says(from_year, expected):
    fits = national("uk"), national("uk", "female", from_year=from_year)
    his, hers = (simulated(fit, 75, term=2)[:, 0] for fit in fits)
    assert np.corrcoef(his, hers)[0, 1] == approx(expected, abs=0.03)


def test_the_ensembles_rotated_draws_are_independent_and_do_not_depend_on_the_horizon():
    draws = Draws.of(projector_for(mortxl.fit_ensemble(*MATRICES)), 1)
    normals = draws(range(20_000), (4, 25), Stream.INDICES)
    assert np.cov(normals.reshape(len(normals), -1).T) == approx(np.eye(100), abs=0.04)
    assert draws(range(7, 9), (4, 2), Stream.INDICES) == approx(normals[7:9, :, :2], abs=1e-14)


@pytest.mark.parametrize("correlation", [0.0, 0.6, 1.0])
def test_a_stated_correlation_holds_for_all_of_the_state_space_methods_noise(correlation):
    fit = mortxl.fit_model("STATE_SPACE", *MATRICES)

    def paths(sex):
        rows = [["sex", "birth_date", "pension", "term"], [sex, "1945-01-01", 1000, 2]]
        options = {"paths": 1000, "frequency": 1, "show": "paths", "correlation": correlation}
        return mortxl.simulate_scheme(rows, fit, fit, 0.03, "2020-01-01", **options)["trend_value"]

    assert np.corrcoef(paths("M"), paths("F"))[0, 1] == approx(correlation, abs=0.07)


def test_a_us_index_hedges_about_a_quarter_of_a_uk_annuitys_variance():
    uk, us = (mortxl.simulate_annuity(national(c), 65, 0.03, show="paths") for c in ("uk", "usa"))
    assert risk_summary(uk, us)["effectiveness"] == approx(0.27, abs=0.05)


def test_draws_are_standard_normal_whatever_the_history():
    random = np.random.default_rng(1)
    walk = random.normal(size=12).cumsum()
    series = np.array([walk, 2 * walk, np.arange(12.0), walk + random.normal(size=12)])
    draws = History.of(series, np.ones(12), 2000).normals(3, range(100_000), 3)
    draws = draws.reshape(len(draws), -1)
    assert np.cov(draws.T) == approx(np.eye(12), abs=0.02)
    assert (draws > 2.5758).mean(axis=0) == approx(0.005, abs=0.001)


def test_fits_that_end_in_different_years_meet_in_the_same_future_year():
    past = np.random.default_rng(1).normal(size=(1, 20))
    early, late = (History(past, np.arange(2000, 2020), year) for year in (2020, 2023))
    assert (early.normals(1, range(5), 9)[..., 4:] == late.normals(1, range(5), 6)[..., 1:]).all()


def pair(women):
    """The correlation of a man's and a woman's chance of living a year, and their summary."""

    def run(*sexes):
        rows = [["sex", "birth_date", "pension", "term"]]
        rows += ([sex, "1945-01-01", 1000, 2] for sex in sexes)
        fits = national("uk"), women
        return mortxl.simulate_scheme(rows, *fits, 0.03, "2020-01-01", paths=600, frequency=1)

    both, (his, hers) = run("M", "F"), (run(sex)["trend_sd"] for sex in "MF")
    return (both["trend_sd"] ** 2 - his**2 - hers**2) / (2 * his * hers), both


def test_a_scheme_correlates_unequal_windows_by_their_shared_years():
    found, summary = pair(women := national("usa", "female", "CBD", from_year=2000))
    history = np.corrcoef(steps(national("uk"), [75])[-19:], steps(women, [75]))[0, 1]
    assert found == approx(history, abs=0.05)
    assert summary.settings["correlation"] == "as in 2000 to 2019"


def test_fits_with_too_few_shared_years_say_what_is_assumed():
    found, summary = pair(national("uk", "female", from_year=2014))
    assert found > 0.95 and "taken as 1" in str(summary.warnings)


def test_the_rows_of_paths_are_those_of_mort_paths():
    values = column(xl.ANNUITY_SIMULATE(block(), 65, 0.03, "term=2; paths=5; show=paths"), "value")
    single = xl.MORT_PATHS(block(), 2020, 65, "paths=5")[1][2:7]
    fan = xl.MORT_FAN(block(), 2021, 65, "paths=5; show=paths")
    assert values == approx(1 + (1 - np.array(single)) / 1.03)
    assert fan[0] == ["qx_2020", "qx_2021"] and column(fan, "qx_2020") == approx(single)


@pytest.mark.parametrize(
    ("name", "arguments", "runs"),
    [
        ("ANNUITY_SIMULATE", (block(), 65, 0.03), "paths=40"),
        ("ANNUITY_BOOTSTRAP", (block(), *DATA, 65, 0.03), "refits=4; paths=40"),
        ("LONGEVITY_VAR", (block(), *DATA, 65, 0.03), "refits=40"),
        ("PENSION_SIMULATE", (MEMBERS, block(), block(), 0.03, DATE), "paths=40"),
    ],
)
def test_a_summary_of_the_paths_is_the_simulations_own(name, arguments, runs):
    summary, paths = (getattr(xl, name)(*arguments, runs + more) for more in ("", "; show=paths"))
    assert len(paths) == 41 and paths[0][0] == "value"
    for figure in ("mean", "sd", "99.5%"):
        assert named(xl.RISK_SUMMARY(paths))[figure] == approx(named(summary)[figure])
    if name == "PENSION_SIMULATE":
        assert named(xl.RISK_SUMMARY(paths), 1)["sd"] == approx(named(summary)["trend_sd"])


def test_the_notionals_are_those_of_least_squares():
    random = np.random.default_rng(1)
    hedges = random.normal(size=(500, 2)) * [1e-4, 1e6]
    values = 50 + hedges @ [3e4, -2e-6] + random.normal(size=500)
    design = np.column_stack([np.ones(500), hedges])
    (_, *notionals), [squares], *_ = np.linalg.lstsq(design / design.std(0).clip(1e-4), values)
    cells = xl.RISK_SUMMARY([values.tolist()], [["a", "b"], *hedges.tolist()], "amount=52")
    found = named(cells)
    assert [found["notional_1"], found["notional_2"]] == approx(
        notionals / design.std(0).clip(1e-4)[1:]
    )
    assert found["effectiveness"] == approx(1 - squares / 500 / values.var())
    assert found["capital_effectiveness"] == approx(
        1 - (1 - found["effectiveness"]) ** 0.5, abs=0.06
    )
    assert found["confidence"] == approx((values <= 52).mean()) and "too few" in warnings(cells)
    assert risk_summary(values, hedges)["notional_2"] == approx(found["notional_2"])


NOISE = np.random.default_rng(1).normal(size=(80, 3))


@pytest.mark.parametrize(
    ("hedges", "words"),
    [
        (NOISE[:70, 1:].tolist(), "values has 80 paths, and hedges has 70"),
        ([*NOISE[:-1, 1:].tolist(), [1.0, None]], "Column 2 has no number in row 80"),
        ((NOISE[:, [1, 2, 1]] * [1, 1, 3] + 5).tolist(), "Hedge 3 duplicates hedge 1."),
        ([[1.0]] * 80, "Hedge 1 never varies"),
        (xl.ANNUITY_SIMULATE(block(), 65, 0.03, "paths=80"), "show=paths"),
        (xl.MORT_PATHS(block(), 2099, 65, "paths=2"), "show=paths"),
    ],
)
def test_bad_hedges_are_refused_by_name(hedges, words):
    assert words in refusal("RISK_SUMMARY", NOISE[:, :1].tolist(), hedges)


MATRIX = xl.MORT_FORECAST(block("CBD"), 2090, "long_term=1.5%")


@pytest.mark.parametrize("options", ["", "jump_off=actual; drift_years=10"])
def test_a_fit_on_a_matrix_has_its_rates_and_the_fits_departures(options):
    rebased = xl.MORT_REBASE(block(), MATRIX)
    own, theirs = (body(xl.MORT_FORECAST(each, 2095, options)) for each in (rebased, block()))
    assert own[:, :-5] == approx(body(MATRIX), rel=1e-12)
    paths = [body(xl.MORT_PATHS(each, 2095, None, options)) for each in (rebased, block())]
    assert paths[0] / own == approx(paths[1] / theirs, rel=1e-12)
    assert own[:, -1] / own[:, -6] == approx(theirs[:, -1] / theirs[:, -6])


def test_refits_move_a_matrix_as_they_move_the_fit():
    fits = block(), xl.MORT_REBASE(block(), xl.MORT_FORECAST(block(), 2090))
    own, rebased = (named(xl.LONGEVITY_VAR(each, *DATA, 65, 0.03, "refits=30")) for each in fits)
    assert (rebased["mean"], rebased["sd"]) == approx((own["mean"], own["sd"]), rel=1e-6)


def test_a_matrix_takes_no_base_year_and_a_table_needs_one():
    assert "leave it out" in refusal("MORT_REBASE", block(), MATRIX, 2020)
    assert "base_year is blank" in refusal("MORT_REBASE", block(), example("Table"))
    assert "within the fit's data" in refusal("MORT_REBASE", block(), [r[:9] for r in MATRIX])
