"""Risk at the user's own date, level and timing, and the further rows of a summary."""

from statistics import NormalDist

import numpy as np
import pytest
from pytest import approx

from mortxl import simulate_annuity
from mortxl.forecast.projection import Projection
from mortxl.risk.distribution import FurtherRows, summarise
from mortxl.risk.forecast import Forecast
from mortxl.risk.one_year import NextYear
from mortxl.valuation.liability import Annuitants
from tests.risk.cases import DATA, MATRICES, block, fitted, named, warnings
from tests.support import body, column, matrix, one, refusal, xl

MEMBERS = [["id", "sex", "birth_date", "pension"], ["a", "M", "1956-01-01", 1.0]]


def plainly(rates, age, year, closure="kannisto"):
    """In arrears, monthly, at 90% of the life's own closed table."""
    table = xl.COHORT_QX(rates, year - age, f"closure={closure}")
    return one(xl.ANNUITY_IMMEDIATE(xl.MORT_ADJUST(table, "percent=90%"), age, 0.03, None, 0, 12))


@pytest.mark.parametrize("closure", ["kannisto", "linear"])
@pytest.mark.parametrize(("age", "year"), [(65, 2026), (70.5, 2026), (65, 2024.25), (80, 2015)])
def test_each_path_has_the_value_of_its_own_matrix_at_that_date_and_level(age, year, closure):
    options = f"year={year}; percent=90%; timing=arrears; frequency=12; closure={closure}"
    found = named(xl.ANNUITY_SIMULATE(block(), age, 0.03, f"{options}; paths=2"))
    paths = [xl.MORT_PATHS(block(), 2090, None, f"path={path}") for path in (1, 2)]
    assert found["mean"] == approx(np.mean([plainly(p, age, year, closure) for p in paths]))
    assert found["central"] == approx(plainly(xl.MORT_FORECAST(block(), 2090), age, year, closure))
    assert (found["year"], found["percent"], found["timing"]) == (year, 0.9, "arrears")


@pytest.mark.parametrize("name", ["ANNUITY_BOOTSTRAP", "LONGEVITY_VAR"])
def test_refits_take_the_same_options(name):
    options = "year=2024; percent=90%; timing=arrears; frequency=12; percentiles=75%; cte=70%"
    found = named(getattr(xl, name)(block(), *DATA, 65, 0.03, f"{options}; refits=20"))
    assert found["central"] == approx(plainly(xl.MORT_FORECAST(block(), 2090), 65, 2024))
    assert found["50%"] < found["75%"] < found["cte_70%"] < found["99.5%"]
    assert found["75%_se"] > 0 and found["cte_70%_se"] > 0


def test_the_first_projected_year_is_the_default():
    given, default = (
        xl.LONGEVITY_VAR(block(), *DATA, 65, 0.03, f"refits=5; {year}")
        for year in ("year=2020", "")
    )
    assert given == default


def test_members_take_a_year_and_a_level_as_an_age_does():
    options = "refits=5; year=2026; percent=80%; frequency=12"
    age, member = (
        named(xl.LONGEVITY_VAR(block(), *DATA, who, 0.03, options)) for who in (70, MEMBERS)
    )
    assert member["trend_mean"] == approx(age["mean"])


def test_the_standard_shock_is_on_top_of_the_level():
    table = xl.COHORT_QX(xl.MORT_FORECAST(block(), 2090), 1955)
    found = named(xl.SOLVENCY_SHOCK(block(), 65, 0.03, None, "percent=90%; timing=arrears"))
    base, shocked = (
        one(xl.ANNUITY_IMMEDIATE(xl.MORT_ADJUST(table, f"percent={share}"), 65, 0.03))
        for share in (0.9, 0.72)
    )
    assert (found["central"], found["longevity"]) == approx((base, shocked - base))


@pytest.mark.parametrize("what", ["qx", "mx", "survival", "period_expectancy", "cohort_expectancy"])
def test_a_path_by_year_starts_at_that_year_and_level(what):
    cells = xl.MORT_PATHS(block(), 2030, 65, f"what={what}; year=2026; percent=90%")
    rates = xl.MORT_ADJUST(xl.MORT_CLOSE(xl.MORT_PATHS(block(), 2090)), "percent=90%")
    qx = body(rates)[5:, 27:]  # from age 65 in 2027
    expected = {
        "qx": qx[0, 0],
        "mx": -np.log1p(-qx[0, 0]),
        "survival": 1 - body(rates)[5, 26],
        "period_expectancy": 0.5 + np.cumprod(1 - qx[:, 0]).sum(),
        "cohort_expectancy": 0.5 + np.cumprod(1 - np.diag(qx)).sum(),
    }
    assert column(cells, "year")[0] == 2026
    assert column(cells, "path 1")[1] == approx(expected[what])


@pytest.mark.parametrize(
    ("fitting", "closure"), [("", ""), ("", "closure=quadratic"), ("pool_age=85", "")]
)
def test_a_whole_path_at_a_level_has_the_value_that_the_simulation_gives_it(fitting, closure):
    fit, options = block("LC", fitting), f"percent=70%; {closure}"
    rates = xl.MORT_PATHS(fit, 2100, None, f"path=2; what=mx; {options}")
    simulated = xl.ANNUITY_SIMULATE(fit, 84, 0.03, f"paths=2; show=paths; {options}")
    valued = xl.ANNUITY_DUE(rates, 84, 0.03, None, None, None, "year=2020")
    assert one(valued) == approx(simulated[2][0], rel=1e-9)


def test_paths_say_when_their_history_is_short():
    assert "this fit has 19" in warnings(xl.MORT_PATHS(block(), 2030, 65, "seed=7"))


def test_a_tail_expectation_is_the_mean_of_the_highest_values():
    further = FurtherRows(cte=(0.7, 0.75))
    found = summarise(np.arange(10.0)[::-1, None], further=further)
    assert found["cte_70%"] == approx(8)
    assert found["cte_75%"] == approx((9 + 8 + 7 / 2) / 2.5)
    risk = simulate_annuity(fitted(), Annuitants([65], 0.03), paths=1000, further=further)
    assert risk.figures["cte_70%"] == approx(np.sort(risk.values[:, 0])[700:].mean())


def test_further_rows_of_a_normal_have_its_values_and_their_own_sampling_errors():
    values = np.random.default_rng(3).normal(size=(2000, 400))
    found, normal = summarise(values, further=FurtherRows((0.75,), (0.7,))), NormalDist()
    truth = {"75%": normal.inv_cdf(0.75), "cte_70%": normal.pdf(normal.inv_cdf(0.7)) / 0.3}
    for name, expected in truth.items():
        assert found[name].mean() == approx(expected, abs=0.005)
        assert found[f"{name}_se"].mean() == approx(found[name].std(), rel=0.1)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("percent=90", "as in 90%"),
        ("percent=0", "above 0"),
        ("year=26", "calendar year"),
        ("year=1e300", "outside 2000-"),
        ("cte=70", "cte: 70 must lie between"),
        ("percentiles=0|50%", "percentiles: 0 must"),
    ],
)
def test_a_bad_option_is_refused(options, said):
    assert said in refusal("ANNUITY_SIMULATE", block(), 65, 0.03, options)
    assert said in refusal("LONGEVITY_VAR", block(), *DATA, 65, 0.03, options)


@pytest.mark.parametrize("forecast", ["", "jump_off=actual"])
def test_a_later_value_at_risk_adds_one_year_and_follows_the_forecast_from_there(forecast):
    found = xl.LONGEVITY_VAR(block(), *DATA, 65, 0.03, f"refits=2; year=2027; {forecast}")
    fit, values = fitted(), []
    ahead = NextYear(Forecast(fit, Projection("actual" if forecast else None)), *MATRICES, 1)
    for deaths, exposure in zip(*ahead.counts(ahead.deaths(range(2))), strict=True):
        longer = matrix("deaths", 60, 2000, deaths), matrix("exposure", 60, 2000, exposure)
        rates = xl.MORT_FORECAST(xl.LC_FIT(*longer, "year_weights=2020:1"), 2090, forecast)
        values.append(one(xl.ANNUITY_DUE(rates, 65, 0.03, None, None, None, "year=2027")))
    assert named(found)["mean"] == approx(np.mean(values), rel=1e-8)
    assert named(found)["simulated_year"] == 2020


def test_members_need_one_date_and_a_year_is_its_1_january():
    def found(date):
        return named(
            xl.LONGEVITY_VAR(block(), *DATA, MEMBERS, 0.03, f"refits=5; female_percent=70%; {date}")
        )

    assert found("year=2026")["sd"] == found("valuation_date=2026-01-01")["sd"]
    assert "valuation_date=" in refusal("LONGEVITY_VAR", block(), *DATA, MEMBERS, 0.03)
    assert "valuation_date=" in refusal("SOLVENCY_SHOCK", block(), MEMBERS, 0.03, block())
