"""PORTFOLIO_FIT and MORT_REBASE, against known truths, statsmodels and MORT_IMPROVE."""

from functools import cache

import numpy as np
import pytest
from pytest import approx

from tests.excel.test_fit_block import at_15_digits
from tests.risk.cases import DATA, block, named, warnings
from tests.support import (
    IN_CI,
    alerts,
    body,
    changed,
    column,
    matrix,
    need,
    one,
    population,
    refusal,
    table,
    xl,
)

AGES = np.arange(60, 90)
RATIO = 0.7 * np.exp(0.01 * (AGES - 60))
REFERENCES = {
    "LC": lambda: block("LC"),
    "logit": lambda: block("CBD", "link=logit"),
    "cohort": lambda: block("M6", "link=log"),
    "actual": lambda: xl.LC_FIT(*DATA, "method=lee_miller"),
    "ensemble": lambda: xl.ENSEMBLE_FIT(*DATA),
    "rebased": lambda: rebased("LC"),
}
GOMPERTZ = table("qx", 50, [*(1 - np.exp(-0.002 * 1.1 ** np.arange(60))), 1])


def book(lives=25_000, ratio=RATIO, seed=1):
    """Twelve years of deaths at so many times the example's fitted rates."""
    mx = body(xl.MORT_FORECAST(block(), 2020, "output=mx"))[:, 8:20] * ratio[:, None]
    alive = np.exp(-np.cumsum(mx[:, :1])[:, None] + 0 * mx)
    exposure = lives * alive / alive.sum(axis=0)
    deaths = np.random.default_rng(seed).poisson(exposure * mx)
    return matrix("deaths", 60, 2008, deaths), matrix("exposure", 60, 2008, exposure)


BOOK = book()


@cache
def portfolio(name="LC"):
    return at_15_digits(xl.PORTFOLIO_FIT(*BOOK, REFERENCES[name]()))


@cache
def rebased(name="LC", year=2015):
    return at_15_digits(xl.MORT_REBASE(REFERENCES[name](), GOMPERTZ, year))


def got(fit, name):
    return body(xl.MORT_GET(fit, name))[:, 0]


def test_a_large_book_gives_back_its_ratio_even_where_it_bends():
    ratio = 0.6 + 0.35 * np.sin((AGES - 60) / 15)
    assert got(xl.PORTFOLIO_FIT(*book(2e7, ratio), block()), "ratio") == approx(ratio, rel=0.01)


def test_a_thin_book_has_the_level_and_error_of_its_actual_over_expected():
    deaths, exposure = book(200)
    fit = xl.PORTFOLIO_FIT(deaths, exposure, block())
    expected = body(exposure) * body(xl.MORT_FORECAST(block(), 2020, "output=mx"))[:, 8:20]
    assert got(fit, "ratio") == approx(body(deaths).sum() / expected.sum())
    assert got(fit, "ratio_se") == approx(body(deaths).sum() ** -0.5)
    assert "a level alone" in warnings(fit) and "level alone" not in warnings(portfolio())
    assert alerts(fit) == alerts(xl.ANNUITY_SIMULATE(fit, 65, 0.03, "paths=10")) == []


def test_deaths_by_amounts_have_the_error_of_their_lives():
    amounts = [matrix(each[0][0], 60, 2008, 1000 * body(each)) for each in BOOK]
    fit = xl.PORTFOLIO_FIT(*amounts, block())
    assert got(fit, "ratio_se") == approx(got(portfolio(), "ratio_se"), rel=0.1)
    assert "as much as counts of lives" in warnings(fit)


@pytest.mark.parametrize("name", REFERENCES)
def test_a_portfolio_is_its_reference_times_the_ratio_on_every_path(name):
    fit, reference = portfolio(name), REFERENCES[name]()
    ratio = got(fit, "ratio")
    options = "output=mx; jump_off=fit" + "; conversion=udd" * (name == "logit")
    own, theirs = (body(xl.MORT_FORECAST(each, 2040, options))[:30] for each in (fit, reference))
    assert own == approx(theirs * ratio[:30, None], nan_ok=True)
    options = options.replace("output", "what") + "; path=3; seed=5"
    own, theirs = (body(xl.MORT_PATHS(e, 2040, None, options))[:30, 20:] for e in (fit, reference))
    drawn = np.log(own / theirs / ratio[:30, None])
    drift = drawn - drawn[:, :1]
    assert drift == approx(drift[:1] + 0 * drift, abs=1e-9)
    assert np.diff(drift[0]).std() == approx(0.005, rel=0.4)
    assert 0 < np.abs(drawn[:, 0] / got(fit, "ratio_se")[:30]).max() < 4


@pytest.mark.parametrize(
    ("method", "options"), [("poisson", "jump_off=actual"), ("lee_miller", "")]
)
def test_a_book_that_is_its_nation_does_not_take_the_nations_misfit_twice(method, options):
    nation = population("ew_male")
    reference = xl.LC_FIT(*nation, f"method={method}; from_age=60; to_age=89; to_year=2010")
    fit = xl.PORTFOLIO_FIT(*nation, reference, "from_year=2010; to_year=2010")
    rates = body(xl.MORT_FORECAST(fit, 2011, f"output=mx; {options}"))
    own = body(xl.MORT_FORECAST(reference, 2011, "output=mx; jump_off=fit"))
    assert rates[:, -1] / rates[:, -2] == approx(own[:, -1] / own[:, -2])
    assert "is not used" in warnings(xl.ANNUITY_SIMULATE(fit, 65, 0.03, f"paths=9; {options}"))


@pytest.mark.parametrize("name", REFERENCES)
@pytest.mark.parametrize("year", [2015, 2022.5])
def test_a_rebased_fit_is_the_table_under_the_fits_own_scale(name, year):
    scale = xl.MORT_FORECAST(REFERENCES[name](), 2060, "output=improvement")
    expected = xl.MORT_IMPROVE(GOMPERTZ, scale, year, 2060, "from_year=2010")
    assert body(xl.MORT_FORECAST(rebased(name, year), 2060))[:, 10:] == approx(body(expected))


def test_every_path_passes_through_the_table_and_then_improves_as_the_fits_does():
    own, theirs = (
        body(xl.MORT_PATHS(each, 2040, None, "path=2")) for each in (rebased("LC", 2025), block())
    )
    assert own[:, 25] == approx(body(GOMPERTZ)[:, 0])
    assert own[10:40, -1] / own[10:40, 25] == approx(theirs[:, -1] / theirs[:, 25])


@pytest.mark.parametrize(
    "fit", [portfolio, lambda: portfolio("logit"), rebased, lambda: rebased("LC", 2026)]
)
def test_a_rates_percentile_is_that_of_the_paths(fit):
    fan = xl.MORT_FAN(fit(), 2035, 88, "percentiles=95%")
    central, top = (column(fan, name) for name in ("central", "95%"))
    found = next(r for r in xl.MORT_FORECAST(fit(), 2035, "rate_percentile=95%") if r[0] == 88)
    assert np.log(found[-16:] / central) == approx(np.log(top / central), rel=0.06, abs=1e-9)


@pytest.mark.parametrize("year", [2021.5, 2030])
@pytest.mark.parametrize(
    "fit",
    [
        portfolio,
        lambda: block("APC", "cohort_fit=joint"),
        lambda: xl.STATE_SPACE_FIT(*DATA),
        lambda: xl.ENSEMBLE_FIT(*DATA),
    ],
)
def test_percentiles_about_a_future_table_are_those_of_the_paths_under_any_method(fit, year):
    fit = xl.MORT_REBASE(fit(), GOMPERTZ, year)
    fan = xl.MORT_FAN(fit, 2040, 62, "percentiles=10%|90%; paths=4000")
    low, top = (body(xl.MORT_FORECAST(fit, 2040, f"rate_percentile={p}"))[12] for p in (0.1, 0.9))
    expected = np.log(column(fan, "90%") / column(fan, "10%"))
    assert np.log(top / low)[-21:] == approx(expected, rel=0.12, abs=1e-6)


def test_a_jump_off_is_no_improvement():
    fit, options = block(), "jump_off=actual"
    actual = body(xl.MORT_FORECAST(fit, 2021, options))
    observed = 1 - np.exp(-body(DATA[0])[:, -1] / body(DATA[1])[:, -1])
    scale = body(xl.MORT_FORECAST(fit, 2021, f"{options}; output=improvement"))
    assert observed * (1 - scale[:, -2]) == approx(actual[:, -2])
    later = matrix("qx", 60, 2020, 0.8 * body(xl.MORT_FORECAST(fit, 2021))[:, -2:])
    for own in (rebased("LC", 2015), rebased("LC", 2019), xl.MORT_REBASE(fit, later)):
        plain, jumped = (body(xl.MORT_FORECAST(own, 2025, each)) for each in ("", options))
        assert jumped == approx(plain, rel=3e-3)  # q is not quite in proportion to m


def test_a_table_of_a_shock_year_keeps_its_level_when_a_year_is_added():
    deaths = matrix("deaths", 60, 2000, body(DATA[0]) * np.append(np.ones(19), 1.2))
    fit = xl.MORT_REBASE(
        xl.ENSEMBLE_FIT(deaths, DATA[1], None, None, "year_weights=2019:0"), GOMPERTZ, 2019
    )
    found = named(xl.LONGEVITY_VAR(fit, deaths, DATA[1], 70, 0.03, "excess_fade=100%; refits=8"))
    assert found["mean"] == approx(found["central"], rel=0.01)


@pytest.mark.parametrize("year", [2017, 2018, 2019, 2022])
def test_a_table_leaves_no_risk_from_shock_years_before_it(year):
    without, idle = (
        xl.MORT_REBASE(block("LC", options), GOMPERTZ, year)
        for options in ("to_year=2016", "year_weights=2017:0|2018:0|2019:0")
    )
    top = [body(xl.MORT_FORECAST(each, 2040, "rate_percentile=95%")) for each in (without, idle)]
    assert top[1][:, 20:] == approx(top[0][:, 20:])


@pytest.mark.parametrize("name", REFERENCES)
@pytest.mark.parametrize("kind", [portfolio, rebased])
def test_every_risk_function_serves_them(kind, name):
    fit, data = kind(name), BOOK if kind is portfolio else DATA
    rates = xl.MORT_FORECAST(fit, 2090)
    central = one(xl.ANNUITY_DUE(rates, 65, 0.03, None, None, None, "year=2022"))
    summaries = [
        xl.ANNUITY_SIMULATE(fit, 65, 0.03, "year=2022; paths=200"),
        xl.ANNUITY_BOOTSTRAP(fit, *data, 65, 0.03, "year=2022; refits=8; paths=40"),
        xl.LONGEVITY_VAR(fit, *data, 65, 0.03, "year=2022; refits=12"),
    ]
    for found in map(named, summaries):
        assert found["central"] == approx(central)
        assert abs(found["mean"] - central) < 1.5 * found["sd"] < 0.05 * central
    assert "Refits " in warnings(summaries[1]) and "Refits " in warnings(summaries[2])


def test_the_tables_own_old_ages_are_kept_on_every_path():
    paths = [xl.MORT_PATHS(rebased(), 2050, None, f"path={path}") for path in (1, 2)]
    values = [one(xl.ANNUITY_DUE(each, 92, 0.03, None, None, None, "year=2020")) for each in paths]
    found = named(xl.ANNUITY_SIMULATE(rebased(), 92, 0.03, "paths=2"))
    assert found["mean"] == approx(np.mean(values)) and found["closure_note"] == "No closure."


def test_a_fit_rebased_on_its_own_rates_has_its_own_risk():
    own = xl.PERIOD_QX(xl.MORT_FORECAST(block(), 2020), 2019, "closure=none")
    fits = block(), xl.MORT_REBASE(block(), own, 2019)
    plain, again = (named(xl.ANNUITY_SIMULATE(each, 65, 0.03, "paths=50")) for each in fits)
    assert again["sd"] == approx(plain["sd"])
    plain, again = (named(xl.LONGEVITY_VAR(each, *DATA, 65, 0.03, "refits=40")) for each in fits)
    assert again["sd"] == approx(plain["sd"], rel=0.02)


def test_the_bootstrap_counts_the_ratios_error_once():
    data = book(600)
    fit = xl.PORTFOLIO_FIT(*data, block())
    simulated = named(xl.ANNUITY_SIMULATE(fit, 65, 0.03, "term=5"))
    found = named(xl.ANNUITY_BOOTSTRAP(fit, *data, 65, 0.03, "term=5; refits=600; paths=600"))
    assert found["share_parameters"] > 0.8 and found["sd"] == approx(simulated["sd"], rel=0.15)


def test_a_book_is_cut_to_what_it_shares_and_its_residuals_are_its_own():
    reference = block("LC", "to_age=85; to_year=2017")
    fit = xl.PORTFOLIO_FIT(*BOOK, reference, "from_age=65")
    for said in ("65-89 are cut to 65-85", "years after 2017", "ages, 65-85"):
        assert said in warnings(fit)
    assert np.ptp(got(fit, "ratio")[:6]) == 0
    squares = body([row[:19] for row in xl.MORT_RESIDUALS(fit, *BOOK)[:27]]) ** 2
    assert np.nansum(squares) == approx(one(xl.MORT_GET(fit, "deviance")))
    assert np.isfinite(squares).sum() == 21 * 10


def test_a_book_that_drifts_or_is_in_other_units_is_pointed_out():
    deaths = matrix("deaths", 60, 2008, np.round(body(BOOK[0]) * 0.97 ** np.arange(12)))
    assert "moved by -" in warnings(xl.PORTFOLIO_FIT(deaths, BOOK[1], block()))
    assert "moved by" not in warnings(portfolio())
    months = matrix("exposure", 60, 2008, 12 * body(BOOK[1]))
    assert "unsuited_rates" in alerts(xl.PORTFOLIO_FIT(BOOK[0], months, block()))


def test_what_cannot_be_used_is_refused():
    nobody = matrix("deaths", 60, 2008, 0 * body(BOOK[0]))
    assert "no deaths" in refusal("PORTFOLIO_FIT", nobody, BOOK[1], block())
    younger = block("LC", "to_age=80"), "from_age=85"
    assert "none of the reference's" in refusal("PORTFOLIO_FIT", *BOOK, *younger)
    assert "fingerprint" in refusal("LONGEVITY_VAR", portfolio(), *DATA, 65, 0.03)
    assert "fit starts in 2000" in refusal("MORT_REBASE", block(), GOMPERTZ, 1995)
    assert "at age 54" in refusal("MORT_REBASE", block(), changed(GOMPERTZ, 5, 1, None), 2015)
    assert "the fit 60-89" in refusal("MORT_REBASE", block(), GOMPERTZ[:8], 2015)
    assert "Give the fit itself" in refusal("MORT_RESIDUALS", rebased(), *DATA)


def test_life_expectancy_of_simulated_books_is_near_the_truth_and_within_its_interval():
    """25,000 lives over 12 years, on England and Wales' fitted rates and a future path of them."""
    need(IN_CI, "a sweep, which runs with CI=true")
    reference = xl.LC_FIT(*population("ew_male"), "from_age=55; from_year=1981")
    mx, random = body(xl.MORT_FORECAST(reference, 2012, "output=mx")), np.random.default_rng(2)
    age, errors, held = np.arange(55, 101)[:, None], [], []

    def expectancy(rates):
        closed = xl.PERIOD_QX(matrix("mx", 55, 2012, rates), 2012)
        return one(xl.LIFE_EXPECTANCY(closed, 65))

    for run in range(300):
        # From 50-110% of the nation's rates at 60, and wearing off with age.
        ratio = 1 + random.uniform(-0.5, 0.1) * np.clip((105 - age) / 45, 0, 1) ** random.uniform(
            0.5, 2
        )
        past = mx[:, -13:-1] * ratio
        alive = np.exp(-np.cumsum(past, axis=0))
        exposure = 25_000 * alive / alive.sum(axis=0)
        deaths = matrix("deaths", 55, 2000, random.poisson(exposure * past))
        fit = xl.PORTFOLIO_FIT(deaths, matrix("exposure", 55, 2000, exposure), reference)
        fan = xl.MORT_FAN(fit, 2012, 65, "what=period_expectancy; paths=1000")
        errors.append(column(fan, "central")[0] - expectancy(mx[:, -1:] * ratio))
        path = body(xl.MORT_PATHS(reference, 2012, None, f"what=mx; seed={run + 2}"))
        truth = expectancy(path[:, -1:] * ratio)
        held.append(column(fan, "5%")[0] < truth < column(fan, "95%")[0])
    assert np.mean(np.abs(errors) < 0.35) >= 0.9 and 0.85 <= np.mean(held) <= 0.95


def test_a_portfolio_is_backtested_and_compared_with_its_nation_stacked_under_it():
    stacked = [
        [[*row, *[None] * 8] for row in own] + nation
        for own, nation in zip(BOOK, DATA, strict=True)
    ]
    earlier = xl.PORTFOLIO_FIT(*BOOK, block("LC", "to_year=2018"), "to_year=2018")
    mx = body(xl.MORT_FORECAST(earlier, 2019, "output=mx"))[:, -1]
    errors = np.log(mx * body(BOOK[1])[:, -1] / body(BOOK[0])[:, -1])
    tested = xl.MORT_BACKTEST(*stacked, "models=PORTFOLIO; holdout=1")
    assert column(tested, "rmse")[0] == approx(np.sqrt(np.mean(errors**2)))
    compared = xl.MORT_COMPARE(*stacked, "models=PORTFOLIO")
    central = named(xl.ANNUITY_SIMULATE(portfolio(), 65, 0.03, "paths=2"))["central"]
    assert column(compared, "annuity")[0] == approx(central)
    assert "stacked under" in str(xl.MORT_COMPARE(*BOOK, "models=PORTFOLIO|LC"))


@pytest.mark.parametrize("year", [2015, 2023])
def test_a_fit_that_needs_a_long_term_rate_takes_it_after_rebasing(year):
    fit = xl.APCI_FIT(*DATA)
    scale = xl.MORT_FORECAST(fit, 2060, "long_term=1%; output=improvement")
    expected = xl.MORT_IMPROVE(GOMPERTZ, scale, year, 2060, "from_year=2010")
    found = xl.MORT_FORECAST(xl.MORT_REBASE(fit, GOMPERTZ, year), 2060, "long_term=1%")
    assert body(found)[10:40, 10:] == approx(body(expected)[10:40])


@pytest.mark.parametrize("kind", [portfolio, rebased])
def test_a_pensioner_on_them_has_the_risk_of_an_annuity(kind):
    fit, members = kind(), [["id", "sex", "birth_date", "pension"], ["a", "M", "1956-01-01", 1.0]]
    annuity = named(xl.ANNUITY_SIMULATE(fit, 70, 0.03, "year=2026; frequency=12; paths=30"))
    scheme = named(xl.PENSION_SIMULATE(members, fit, fit, 0.03, "2026-01-01", "paths=30"))
    assert (scheme["trend_mean"], scheme["trend_sd"]) == approx((annuity["mean"], annuity["sd"]))
    shock = named(xl.SOLVENCY_SHOCK(fit, 70, 0.03, None, "year=2026; frequency=12"))
    assert shock["central"] == approx(annuity["central"])
