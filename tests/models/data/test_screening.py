"""Slips in deaths and exposure get an alert whose way out clears it, and sound data get none."""

import re

import numpy as np
import pytest

import mortxl
from mortxl.models.data.counts import crude_rates, paired
from mortxl.models.data.experience import Units
from mortxl.models.data.shared_cells import gather_shared
from mortxl.models.data.window import Window
from mortxl.rates.table import Table
from tests.support import alerts, body, example, hmd, matrix, population, refusal, xl

DEATHS, EXPOSURE = body(example("Deaths")), body(example("Exposure"))
WHOLE = np.ones(DEATHS.shape)


def data(deaths=DEATHS, exposure=EXPOSURE):
    return matrix("age", 60, 2000, deaths), matrix("age", 60, 2000, exposure)


def scaled(factor, rows=slice(None), columns=slice(None)):
    factors = WHOLE.copy()
    factors[rows, columns] = factor
    return factors


def offered(cells):
    return re.search(r"Alert: [^']*?(\w+=[\w:|%]+)", str(cells))[1]


def book(lives, years, seed=1):
    """Deaths and exposure of a stationary book aged 55-95, whose rates fall by 2% a year."""
    mx = np.exp(-5.2 + 0.1 * np.arange(41)[:, None] - 0.02 * np.arange(years))
    alive = np.exp(-mx[:, :1].cumsum(axis=0))
    exposure = lives * alive / alive.sum() + 0 * mx
    deaths = np.random.default_rng(seed).poisson(exposure * mx)
    first = 2020 - years
    return matrix("deaths", 55, first, deaths), matrix("exposure", 55, first, exposure)


SLIPS = {
    "rates as deaths": ("impossible_rates", data(DEATHS / EXPOSURE)),
    "exposure in days": ("impossible_rates", data(exposure=EXPOSURE * 365)),
    "deaths in thousands": ("impossible_rates", data(DEATHS / 1000)),
    "one zero": ("missing_deaths", data(DEATHS * scaled(0, 5, 7))),
    "a corner of zeros": ("missing_deaths", data(DEATHS * scaled(0, slice(25, 30), slice(4)))),
    "a short last year": ("incomplete_year", data(DEATHS * scaled(0.8, columns=-1))),
    "two late years": ("incomplete_year", data(DEATHS * scaled(0.7, columns=slice(-2, None)))),
    "half a year's deaths": ("level_break", data(DEATHS * scaled(0.5, columns=8))),
    "half a year's exposure": ("level_break", data(exposure=EXPOSURE * scaled(0.5, columns=-1))),
}


@pytest.mark.parametrize("slip", SLIPS)
def test_a_slip_is_named_in_rates_and_fits_and_ends_where_it_is_accepted(slip):
    code, ranges = SLIPS[slip]
    assert alerts(xl.MORT_RATES(*ranges)) == [code]
    assert alerts(xl.CBD_FIT(*ranges))[0] == code
    accepted = xl.MORT_RATES(*ranges, f"accept={code}")
    assert accepted[0][0] == f"mx Accepted: [{code}]"
    assert np.array_equal(body(accepted), body(xl.MORT_RATES(*ranges)))
    if code != "missing_deaths":  # rates alone cannot be fitted with a zero
        assert alerts(xl.LC_FIT(matrix("mx", 60, 2000, body(accepted))))[0] == code
        assert code not in alerts(xl.LC_FORECAST(xl.LC_FIT(accepted), 2030))
    fit = xl.CBD_FIT(*ranges, f"accept={code}")
    assert code not in alerts(xl.MORT_RESIDUALS(fit, *ranges))


def test_rates_given_as_deaths_are_fitted_with_no_exposure():
    rates, exposure = SLIPS["rates as deaths"][1]
    assert "give those with no exposure" in str(xl.LC_FIT(rates, exposure))
    assert not alerts(xl.LC_FIT(rates))


def test_a_blank_in_place_of_the_zero_clears_it():
    deaths, exposure = data(DEATHS * scaled(0, 5, 7))
    assert "age 65 in 2007" in str(xl.LC_FIT(deaths, exposure))
    deaths[6][8] = ""
    assert not alerts(xl.LC_FIT(deaths, exposure))


@pytest.mark.parametrize("slip", ["a short last year", "two late years"])
def test_the_weights_offered_for_late_years_clear_it(slip):
    ranges = SLIPS[slip][1]
    option = offered(xl.LC_FIT(*ranges))
    assert not alerts(xl.LC_FORECAST(xl.LC_FIT(*ranges, option), 2060))
    assert not alerts(xl.ENSEMBLE_FORECAST(*ranges, 2060, option))
    assert not alerts(xl.MORT_RATES(*([row[:-2] for row in each] for each in ranges)))


def test_a_short_last_year_reaches_the_ensembles_last_cell():
    deaths, exposure = population("ew_male")
    short = [deaths[0], *([*row[:-1], row[-1] * 0.75] for row in deaths[1:])]
    window = "from_age=55; to_age=95; from_year=1981"
    for given, expected in ((deaths, []), (short, ["incomplete_year"])):
        table = xl.COHORT_QX(xl.ENSEMBLE_FORECAST(given, exposure, 2075, window), 1947)
        assert alerts(xl.ANNUITY_DUE(table, 65, 0.03))[:1] == expected


def test_the_end_of_a_pandemic_is_not_an_incomplete_year():
    assert not alerts(xl.MORT_RATES(*data(DEATHS * scaled(1.3, columns=slice(-3, -1)))))


@pytest.mark.parametrize("seed", range(10))
def test_a_small_books_own_zeros_and_swings_are_sound(seed):
    deaths, exposure = book(3000, 12, seed)
    assert (body(deaths) == 0).any()
    assert not alerts(xl.MORT_RATES(deaths, exposure))
    pensions = np.random.default_rng(seed).lognormal(9, 0.5, body(deaths).shape)
    by_amounts = body(deaths) * pensions, body(exposure) * pensions.mean()
    assert not alerts(xl.MORT_RATES(*(matrix("age", 55, 2008, each) for each in by_amounts)))


@pytest.mark.parametrize("seed", range(3))
def test_a_thin_books_trend_is_noise_until_it_is_borrowed_or_longer(seed):
    thin = book(100_000, 12, seed)
    forecast = xl.LC_FORECAST(xl.LC_FIT(*thin), 2085)
    assert "noisy_trend" in alerts(xl.LIFE_EXPECTANCY(xl.COHORT_QX(forecast, 1955), 65))
    assert "noisy_trend" in alerts(xl.LC_FIT(xl.MORT_RATES(*thin)))
    assert "noisy_trend" in alerts(xl.ENSEMBLE_FORECAST(*thin, 2030))
    assert not alerts(xl.MORT_SMOOTH(*thin))
    assert not alerts(xl.LC_FIT(*book(100_000, 25, seed)))
    reference = xl.LC_FIT(*book(10_000_000, 12, seed))
    assert not alerts(xl.MORT_FORECAST(xl.PORTFOLIO_FIT(*thin, reference), 2085))


def test_counts_by_age_alone_give_a_table_of_rates():
    deaths, exposure = Table("deaths", 60, DEATHS[:, 0]), Table("exposure", 60, EXPOSURE[:, 0])
    assert np.array_equal(crude_rates(deaths, exposure).values, DEATHS[:, 0] / EXPOSURE[:, 0])
    with pytest.raises(ValueError, match="Give both the same ages"):
        crude_rates(deaths, Table("exposure", 61, EXPOSURE[:, 0]))


def test_a_clip_past_any_data_is_refused_with_the_range():
    assert "must be from 0 to" in refusal("LC_FIT", *data(), "clip=1e300")


@pytest.mark.parametrize("factor", [12, 0.1])
@pytest.mark.parametrize("population", [("usa", "male"), ("italy", "female")])
def test_exposure_in_months_or_in_tens(population, factor):
    deaths, (years, *rows) = hmd(*population)
    exposure = [years, *([row[0], *(each and each * factor for each in row[1:])] for row in rows)]
    fit = xl.LC_FIT(deaths, exposure, "from_age=60; from_year=2000; to_year=2019")
    assert alerts(fit) == ["impossible_rates"]


def test_an_age_is_open_if_either_the_deaths_or_the_exposure_say_so():
    rates = crude_rates(
        Table("deaths", 60, DEATHS[:, 0]), Table("exposure", 60, EXPOSURE[:, 0], True)
    )
    assert rates.open_age and "Both are taken as open" in rates.warnings[0]


def test_populations_are_pooled_before_they_are_cut_to_shared_ages():
    whole = [mortxl.example(name).replaced(open_age=True) for name in ("deaths", "exposure")]
    groups = gather_shared([whole, paired(*whole, 80)], Window(pool_age=80), Units())
    for group in groups:
        assert group.deaths[-1] == pytest.approx(whole[0].values[20:].sum(axis=0))


def test_a_pool_that_lacks_the_oldest_lives_says_so():
    rates = crude_rates(mortxl.example("deaths"), mortxl.example("exposure"), pool_age=80)
    assert "The data end at 89" in rates.warnings[0]
