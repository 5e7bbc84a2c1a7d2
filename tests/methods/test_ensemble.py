import numpy as np
import pytest

from benchmarks.ensemble import POPULATIONS, Trial, data
from mortxl import forecast_ensemble
from tests.forecast.test_shocks import DATA, NONE, PARTLY, population
from tests.support import IN_CI, alerts, body, column, matrix, need, refusal, xl


def logs(given, options="", to_year=2080):
    return np.log(body(xl.ENSEMBLE_FORECAST(*given, to_year, f"output=mx; {options}")))


def exact(pace):
    """A vast population whose Gompertz rates fall at this pace, and its ln m to 2080."""
    log_mx = -5 + 0.1 * np.arange(25)[:, None] - pace * np.arange(91)
    exposure = np.full((25, 30), 1e11)
    deaths = exposure * np.exp(log_mx[:, :30])
    return (matrix("deaths", 60, 1990, deaths), matrix("exposure", 60, 1990, exposure)), log_mx


def test_the_benchmarks_baseline_is_the_published_one():
    assert Trial().lee_carter(("italy", "female")) == pytest.approx(0.07254, abs=5e-6)


def test_the_score_and_the_band_hold():
    need(IN_CI, "104 forecasts: set CI=true")
    ratios, coverage, _ = Trial().scores()
    assert ratios.mean() <= 0.76 and ratios.max() <= 1
    assert 0.85 <= coverage.mean() <= 0.95


def test_a_steady_trend_is_continued_and_a_rise_is_not():
    given, expected = exact(0.02)
    np.testing.assert_allclose(logs(given), expected, atol=1e-3)
    given, expected = exact(-0.01)
    np.testing.assert_allclose(logs(given)[:, 30:] - expected[:, 29:30], 0, atol=1e-3)


def test_with_a_certain_trend_the_band_is_that_of_the_deaths():
    given, expected = exact(0.02)
    spread = logs(given, "rate_percentile=0.8413447460685429") - logs(given)
    assert (spread[:, :30] == 0).all()
    # At the end ages, smoothing alone sets the members' jump-offs a little apart.
    chance = (1e11 * np.exp(expected[2:-2, 30:])) ** -0.5
    np.testing.assert_allclose(spread[2:-2, 30:], chance, rtol=0.02)


def test_it_has_the_shape_of_lc_forecast_and_lists_its_members():
    ours, plain = xl.ENSEMBLE_FORECAST(*DATA, 2050), xl.LC_FORECAST(xl.LC_FIT(*DATA), 2050)
    assert ours[0] == plain[0] and [row[0] for row in ours] == [row[0] for row in plain]
    weights = xl.ENSEMBLE_FORECAST(*DATA, 2050, "show=weights")
    assert column(weights, "weight").tolist() == [0.2] * 5
    assert "default weights 2020:0|2021:0|2022:0.25." in str(weights)


def test_later_data_do_not_reach_it():
    other = population((3, 2, 1))
    assert (logs(DATA, "last_year=2015") == logs(other, "last_year=2015")).all()


@pytest.mark.parametrize("population", POPULATIONS[:: 1 if IN_CI else 3], ids=" ".join)
def test_it_is_smooth_and_sensible_60_years_out(population):
    forecast = forecast_ensemble(*data(*population), 2083, output="mx")
    log_mx = np.log(forecast.values[:, -61:])
    assert (np.diff(log_mx[35:], axis=0) > 0).all()
    assert np.abs(np.diff(log_mx[30:], 2, axis=0)).max() < 0.02
    pace = (log_mx[:, 0] - log_mx[:, -1]) / 60
    assert pace.min() > 0 and pace[50:].max() < 0.03
    upper = forecast_ensemble(*data(*population), 2083, output="mx", rate_percentile=0.8413)
    assert 0.15 < np.log(upper.values[65, -1]) - log_mx[65, -1] < 0.65


def test_a_small_population_runs_at_all_ages():
    forecast = forecast_ensemble(*data("luxembourg", "female"), 2083, output="mx")
    assert (np.diff(forecast.values[40:, -1]) > 0).all()
    weights = forecast_ensemble(*data("luxembourg", "female"), 2083, show="weights")["weight"]
    assert sum(weights) == pytest.approx(1)


def test_a_cohort_or_an_age_with_no_deaths_loses_no_member():
    deaths = body(DATA[0])
    deaths[np.arange(8), np.arange(20, 28)] = deaths[3, 14:] = 0
    given = matrix("deaths", 60, 1995, deaths), DATA[1]
    weights = xl.ENSEMBLE_FORECAST(*given, 2050, "show=weights")
    assert column(weights, "weight").tolist() == [0.2] * 5


def test_a_member_that_cannot_be_fitted_is_left_out_with_its_reason():
    deaths = [list(row) for row in DATA[0]]
    deaths[4][15:] = [None] * 14  # age 63 from 2009
    weights = xl.ENSEMBLE_FORECAST(deaths, DATA[1], 2050, "show=weights")
    assert column(weights, "weight").tolist() == [0.25, 0.25, 0, 0.25, 0.25]
    assert [row[5][:10] for row in weights[1:6]] == ["", "", "The age 63", "", ""]
    assert "Member 3 is left out" in str(xl.ENSEMBLE_FIT(deaths, DATA[1]))
    np.testing.assert_allclose(logs((deaths, DATA[1])), logs(DATA), atol=0.05)


def test_shock_years():
    np.testing.assert_allclose(logs(DATA, NONE), logs(DATA, "last_year=2019"), atol=3e-3)
    np.testing.assert_array_equal(logs(DATA), logs(DATA, "year_weights=2020:0|2021:0|2022:0.25"))
    excess = (logs(DATA, f"{NONE}; excess_fade=50%") - logs(DATA, NONE))[:, 27:]
    np.testing.assert_allclose(excess, excess[:, :1] * 0.5 ** np.arange(59), atol=1e-12)
    assert 0.05 < excess[:, 0].mean() < 0.15
    assert (logs(DATA, PARTLY)[:, 28] > logs(DATA, NONE)[:, 28]).all()


def test_a_shock_inside_the_data_is_left_out_of_its_own_years_too():
    (deaths, exposure), expected = exact(0.02)
    shocked = body(deaths) * np.where(np.isin(np.arange(30), (24, 25)), 1.15, 1)
    found = logs((matrix("deaths", 60, 1990, shocked), exposure), "year_weights=2014:0|2015:0")
    np.testing.assert_allclose(found, expected, atol=1e-3)


def test_a_long_term_rate():
    np.testing.assert_allclose(np.diff(logs(DATA, "long_term=1%; last_year=2019"))[:, 44:], -0.01)


def test_it_carries_the_alerts_of_its_data():
    deaths = body(DATA[0])
    deaths[:, 24] *= 0.75
    given = matrix("deaths", 60, 1995, deaths), DATA[1]
    assert "incomplete_year" in alerts(xl.ENSEMBLE_FORECAST(*given, 2050))
    assert "incomplete_year" in alerts(xl.MORT_FORECAST(xl.ENSEMBLE_FIT(*given), 2050))
    mended = xl.ENSEMBLE_FORECAST(*given, 2050, "year_weights=2019:0")
    assert "incomplete_year" not in alerts(mended)


def test_refusals():
    assert "10 years" in refusal("ENSEMBLE_FORECAST", *DATA, 2050, "from_year=2015")
    assert "last_year=2030" in refusal("ENSEMBLE_FORECAST", *DATA, 2050, "last_year=2030")
    assert "to_year is 2010" in refusal("ENSEMBLE_FORECAST", *DATA, 2010)
