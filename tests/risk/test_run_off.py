"""Simulated annuities, fans and paths, against closed forms and the ordinary functions."""

from statistics import NormalDist

import numpy as np
import pytest
from pytest import approx
from scipy.special import expit, logit
from scipy.stats.mstats import hdquantiles, hdquantiles_sd

from mortxl import Mortality, simulate_annuity
from mortxl.excel import CellError
from mortxl.rates.matrix import Matrix
from mortxl.risk.distribution import PERCENTILES, label, summarise
from mortxl.valuation.liability import Annuitants
from tests.risk.cases import EVERY_MODEL, block, fitted, named, warnings, with_column
from tests.support import at, body, column, hmd, one, refusal, xl


@pytest.mark.parametrize("options", ["", "drift_error=false; jump_off=actual", "index=arima"])
@pytest.mark.parametrize("model", EVERY_MODEL)
def test_a_fan_of_rates_has_the_closed_form_bands(model, options):
    fan = xl.MORT_FAN(block(model), 2050, 62, f"percentiles=5%|50%|95%; paths=8000; {options}")
    for p in (0.05, 0.5, 0.95):
        error = 4 * (p * (1 - p) / 8000) ** 0.5
        low, high = (
            body(xl.MORT_FORECAST(block(model), 2050, f"rate_percentile={x}; {options}"))[2, 20:]
            for x in (p - error, p + error)
        )
        assert ((low < column(fan, label(p))) & (column(fan, label(p)) < high)).all()


@pytest.mark.parametrize("model", EVERY_MODEL)
def test_two_payments_have_the_closed_form_mean_and_percentiles(model):
    """The value is 1 + v exp(-m), and ln m is normal."""
    found = named(xl.ANNUITY_SIMULATE(block(model), 60, 0.03, "term=2; paths=5000"))
    median, up = (
        np.log(
            at(xl.MORT_FORECAST(block(model), 2020, f"output=mx; rate_percentile={p}"), 60, 2020)
        )
        for p in (0.5, NormalDist().cdf(1))
    )

    def value(z):
        return 1 + np.exp(-np.exp(median - (up - median) * z)) / 1.03

    z, weights = np.polynomial.hermite_e.hermegauss(20)
    mean = np.average(value(z), weights=weights)
    expected = {"mean": mean, "sd": np.average((value(z) - mean) ** 2, weights=weights) ** 0.5}
    expected |= {label(p): value(NormalDist().inv_cdf(p)) for p in PERCENTILES}
    for name, exact in expected.items():
        assert abs(found[name] - exact) < 4 * found[f"{name}_se"], name


def test_a_whole_life_annuity_has_the_spread_that_its_slopes_give():
    """To first order the value is linear in the steps of kt, whose covariance is known."""
    fit, lives = fitted(), Annuitants(65, 0.03, year=2020)
    bx, kt = fit.parameters.bx, fit.parameters.kt[0]
    steps, ahead = np.diff(kt), np.arange(1.0, 57)
    paths = kt[-1] + steps.mean() * ahead + 1e-5 * np.vstack([np.zeros(56), np.eye(56)])
    rates = np.exp(fit.parameters.ax[:, None] + bx * paths[:, None])
    values = lives.value(Mortality(Matrix("mx", 60, 2020, rates)))[:, 0]
    slopes = (values[1:] - values[0]) / 1e-5
    covariance = np.minimum.outer(ahead, ahead) + np.outer(ahead, ahead) / len(steps)
    found = simulate_annuity(fit, lives).figures
    assert found["sd"] == approx(
        (slopes @ covariance @ slopes * steps.var(ddof=1)) ** 0.5, rel=0.025
    )


@pytest.mark.parametrize(
    ("model", "ages", "options"),
    [
        ("LC", [65], ""),
        ("LC", [60, 89, 90, 104], "closure=coale_kisker; max_age=115; accept=heavy_closure"),
        ("CBD", [65], "closure=linear; fractional=balducci"),
        ("M7", [70], "closure=quadratic; closure_age=85; growth=2%"),
        ("APC", [65.25, 70], "conversion=udd"),
        ("RH", list(range(60, 90, 4)), "fractional=woolhouse"),
        ("PLAT", [64], "closure=none"),
    ],
)
def test_each_path_is_valued_as_annuity_due_values_that_scenario(model, ages, options):
    ages, term = [[float(age)] for age in ages], 20 if "none" in options else None
    terms = f"term={term or ''}; deferral=1.5; frequency=12; {options}"
    found = xl.ANNUITY_SIMULATE(block(model), ages, 0.02, f"paths=3; seed=5; {terms}")
    values = []
    for path in (1, 2, 3):
        rates = xl.MORT_PATHS(block(model), 2090, None, f"seed=5; path={path}; what=mx")
        values.append(xl.ANNUITY_DUE(rates, ages, 0.02, term, 1.5, 12, f"year=2020; {options}"))
    for case, own in enumerate(np.array(values)[..., 0].T):
        assert named(found, case)["mean"] == approx(own.mean(), rel=1e-12)
        assert named(found, case)["sd"] == approx(own.std(ddof=1), rel=1e-8)


@pytest.mark.parametrize("age", [65, 97])
def test_single_paths_are_what_the_ordinary_functions_make_of_that_scenario(age):
    rates = xl.MORT_PATHS(block("APC"), 2100, None, "path=102")
    period, cohort = xl.PERIOD_QX(rates, 2030), xl.COHORT_QX(rates, 2020 - age, f"from_age={age}")
    q = body(period)[age - 60, 0]
    for what, expected in {
        "qx": q,
        "mx": -np.log(1 - q),
        "survival": np.prod(1 - body(cohort)[:10]),
        "period_expectancy": one(xl.LIFE_EXPECTANCY(period, age)),
        "cohort_expectancy": one(xl.LIFE_EXPECTANCY(rates, age, "year=2030")),
    }.items():
        paths = xl.MORT_PATHS(block("APC"), 2030, age, f"what={what}; path=99; paths=5")
        assert column(paths, "year")[-1] == 2030
        assert column(paths, "path 102")[-1] == approx(expected, rel=1e-12), what


@pytest.mark.parametrize("model", EVERY_MODEL)
def test_with_no_volatility_every_path_is_the_central_forecast(model):
    edited = block(model, "cohort_fit=joint; accept=edited")
    for name in (name for name in edited[0] if name.startswith("kt")):
        edited = with_column(edited, name, np.linspace(*column(edited, name)[[0, -1]], 20))
    if "gc" in edited[0]:  # M7 and PLAT take gc as stationary
        edited = with_column(edited, "gc", np.linspace(2e-3, -2e-3, 49) * (model not in "M7 PLAT"))
    central = xl.MORT_FORECAST(edited, 2085)
    assert body(xl.MORT_PATHS(edited, 2085)) == approx(body(central), rel=1e-12)
    found = named(xl.ANNUITY_SIMULATE(edited, 65, 0.03, "paths=200"))
    expected = one(xl.ANNUITY_DUE(central, 65, 0.03, None, None, None, "year=2020"))
    for name in ("central", "mean", "0.5%", "99.5%"):
        assert found[name] == approx(expected, rel=1e-12)
    assert found["sd"] < 1e-12


def test_percentiles_and_their_errors_are_scipys():
    values = np.random.default_rng(1).gamma(3, size=3000)
    found = summarise(values[:, None], factor=2.0)
    for p, value, error in zip(
        PERCENTILES,
        hdquantiles(values, PERCENTILES),
        hdquantiles_sd(values, PERCENTILES),
        strict=True,
    ):
        assert (found[label(p)][0], found[f"{label(p)}_se"][0]) == approx((value, error), rel=1e-9)
    assert found["capital"] == approx(found["99.5%"] / values.mean() - 1)
    assert found["percentile"] == np.mean(values <= 2)


@pytest.mark.parametrize("together", [1, 10])
def test_sampling_errors_are_the_spread_between_seeds(together):
    random = np.random.default_rng(2)
    shared = random.normal(size=(3000 // together, 200)).repeat(together, axis=0)
    found = summarise(12 + shared + random.normal(size=(3000, 200)), together, factor=13)
    for name in ("mean", "sd", "5%", "50%", "99.5%", "capital", "percentile"):
        assert np.mean(found[f"{name}_se"] ** 2) ** 0.5 == approx(found[name].std(), rel=0.2), name


def test_the_block_shows_its_settings_and_warns_of_too_few_paths():
    cells = xl.ANNUITY_SIMULATE(block("APC"), 65, 0.03, "paths=500; drift_years=10")
    found = named(cells)
    assert [found[name] for name in ("from_year", "to_year", "drift_years")] == [2000, 2019, 10]
    assert (found["gc_process"], found["jump_off"]) == ("ARIMA(1,0,0)", "fit")
    options = {row[0] for row in xl.MORT_HELP("ANNUITY_SIMULATE")} & {"seed", "growth", "max_age"}
    assert len(options) == 3 and options <= set(found)
    assert "too few for 0.5%, 99.5%" in warnings(cells) and "paths=2000" in warnings(cells)
    assert not warnings(xl.ANNUITY_SIMULATE(block(), 65, 0.03, "paths=2000"))
    assert one(xl.MORT_GET(cells, "99.5%")) == found["99.5%"]
    assert "too few for 1%" in warnings(xl.MORT_FAN(block(), 2030, 65, "percentiles=1%; paths=99"))


def test_a_figure_is_read_for_every_age_and_a_setting_once():
    cells = xl.SOLVENCY_SHOCK(block(), [[60, 70, 80]], 0.03)
    singly = [named(xl.SOLVENCY_SHOCK(block(), age, 0.03))["scr"] for age in (60, 70, 80)]
    assert xl.MORT_GET(cells, "scr") == [approx(singly, rel=1e-12)]
    assert xl.MORT_GET(cells, "interest") == [[0.03]]


def test_a_path_whose_m_reaches_1_is_closed_at_that_ceiling():
    wild = with_column(
        block("LC", "accept=edited|cohort_gap"), "kt", np.append(np.arange(19) % 2 * 30, 0)
    )
    values, reached = [], 0
    for path in range(1, 9):
        mx = body(xl.MORT_PATHS(wild, 2055, None, f"what=mx; path={path}"))[20:, 20:]
        own = mx[5:].diagonal().tolist()
        for age, old in enumerate(mx.T[5:35], 90):
            reached += old.max() >= 1
            line = None if old.max() >= 1 else np.polyfit(range(80, 90), logit(old), 1)
            own.append(1.0 if line is None else expit(np.polyval(line, age)))
        values.append(np.exp(-np.cumsum([0, *own])).sum())
    assert 0 < reached < 8 * 30
    for ages in (85, [[85.0, 85.5]]):  # by its diagonal, and from whole matrices
        cells = xl.ANNUITY_SIMULATE(wild, ages, 0, "paths=8")
        assert named(cells)["mean"] == approx(np.mean(values), rel=1e-9)
        assert "reach m = 1" in warnings(cells) and "m = 1" in named(cells)["closure_note"]
    assert "reach m = 1" in warnings(xl.MORT_FAN(wild, 2030, 85, "what=cohort_expectancy; paths=9"))
    assert "reach m = 1" not in warnings(xl.MORT_FAN(wild, 2030, 85, "paths=9"))


@pytest.mark.parametrize("model", EVERY_MODEL)
def test_every_model_runs_on_a_real_population_up_to_its_oldest_ages(model):
    """Several of these have paths that pass m = 1 by age 95."""
    data = hmd("czechia")
    fit = xl.MORT_FIT(model, *data, "from_age=55; clip=3")
    members = [["id", "sex", "birth_date", "pension"], ["a", "M", "1955-01-01", 1.0]]
    for found in (
        named(xl.ANNUITY_SIMULATE(fit, 65, 0.03, "paths=2000")),
        named(xl.ANNUITY_BOOTSTRAP(fit, *data, 65, 0.03, "refits=2; paths=400")),
        named(xl.PENSION_SIMULATE(members, fit, fit, 0.03, "2020-01-01", "paths=20")),
    ):
        assert found.get("trend_mean", found["mean"]) == approx(found["central"], rel=0.04)


def test_a_fan_is_in_order_where_the_age_loading_is_negative():
    fit = xl.LC_FIT(*hmd("czechia"), "from_age=55; to_age=89; from_year=1961; to_year=2011")
    for cells in (fit, with_column(fit, "bx", -column(fit, "bx"))):
        fan = xl.MORT_FAN(cells, 2030, 65, "percentiles=5%|95%")
        for p in (0.05, 0.95):
            exact = at(xl.MORT_FORECAST(cells, 2030, f"rate_percentile={p}"), 65, 2030)
            assert column(fan, label(p))[-1] == approx(exact, rel=0.015)
        assert column(fan, "5%")[-1] < column(fan, "central")[-1] < column(fan, "95%")[-1]


@pytest.mark.parametrize(
    ("function", "arguments", "words"),
    [
        ("ANNUITY_SIMULATE", (59, 0.03), "cover 60-120"),
        ("ANNUITY_SIMULATE", (65, 0.03, "paths=1000001"), "from 2 to 1000000"),
        ("ANNUITY_SIMULATE", (65, 0.03, "seed=-1"), "seed=-1"),
        ("ANNUITY_SIMULATE", (65, 0.03, "closure=none"), "cut the sum short"),
        ("ANNUITY_SIMULATE", (95, 0.03, "closure=linear"), "has passed"),
        ("ANNUITY_SIMULATE", ([[65.0], ["old"]], 0.03), "age: 'old'"),
        ("ANNUITY_SIMULATE", ([[65.0], [CellError("#N/A")], [70.0]], 0.03), "#N/A"),
        ("ANNUITY_SIMULATE", ([[65.0]] * 30, 0.03, "paths=1000000"), "too many results"),
        ("MORT_FAN", (2050, 65, "percentiles=95"), "between 0 and 1"),
        ("MORT_FAN", (65, 2050), "calendar year"),
        ("MORT_FAN", (2050, 120, "what=mx"), "infinite"),
        ("MORT_FAN", (2060, 65, "what=survival; closure=none"), "cut the sum short"),
        ("MORT_PATHS", (2050, None, "paths=5"), "Give an age"),
        ("MORT_PATHS", (2050, None, "max_age=110"), "needs an age"),
        ("MORT_PATHS", (2050, 65, "path=0"), "path=0"),
    ],
)
def test_bad_requests_are_refused(function, arguments, words):
    assert words in refusal(function, block(), *arguments)


@pytest.mark.parametrize("closure", ["kannisto", "coale_kisker", "linear; closure_age=105"])
@pytest.mark.parametrize("term", [2, 4, 5, 6, 7, 30])
def test_a_temporary_annuity_needs_only_its_own_years(closure, term):
    options = f"frequency=4; timing=arrears; closure={closure}"
    cells = xl.ANNUITY_SIMULATE(
        block(), [[60, 84]], 0.03, f"paths=2; show=paths; term={term}; {options}"
    )
    rates = xl.MORT_PATHS(block(), 2100, None, "path=2")
    options = f"year=2020; closure={closure}"
    for age, value in zip((60, 84), cells[2], strict=True):
        [[exact]] = xl.ANNUITY_IMMEDIATE(rates, age, 0.03, term, None, 4, options)
        assert value == pytest.approx(exact, rel=1e-12)


@pytest.mark.parametrize("closure", ["", "closure_age=84"])
def test_expectancies_by_year_end_an_open_group_as_the_ordinary_functions_do(closure):
    fit = block("LC", "pool_age=85")
    rates = xl.MORT_PATHS(fit, 2120, None, "path=2")
    for what, expected in {
        "period": xl.LIFE_EXPECTANCY(xl.PERIOD_QX(rates, 2030, closure), 65),
        "cohort": xl.LIFE_EXPECTANCY(rates, 65, f"year=2030; {closure}"),
    }.items():
        paths = xl.MORT_PATHS(fit, 2030, 65, f"what={what}_expectancy; path=2; {closure}")
        assert column(paths, "path 2")[-1] == approx(one(expected), rel=1e-9), what


def test_an_age_that_is_given_twice_has_a_column_each_time():
    names, *paths = xl.ANNUITY_SIMULATE(block(), [[65, 65, 70]], 0.03, "paths=2; show=paths")
    assert names == ["value_65", "value_65_2", "value_70"]
    assert all(first == again > older for first, again, older in paths)


def test_capital_is_a_positive_share_of_a_negative_mean():
    found = named(xl.RISK_SUMMARY([[-float(value)] for value in range(100)]))
    assert found["capital"] == approx(found["capital_amount"] / 49.5)
