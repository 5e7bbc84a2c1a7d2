"""P-spline surfaces against R, and laws of mortality against statsmodels and SciPy."""

from itertools import product

import numpy as np
import pytest

import mortxl
from mortxl.models.graduation.designs import Tensor
from mortxl.models.graduation.smoothing import smooth_curves
from mortxl.models.graduation.splines import roughness, spaced_basis
from mortxl.models.likelihood import Poisson
from mortxl.reading.tables.grid import table_from_grid
from tests.support import (
    at,
    body,
    changed,
    column,
    example,
    hmd,
    matrix,
    population,
    reference,
    refusal,
    table,
    xl,
)

DEATHS, EXPOSURE = example("Deaths"), example("Exposure")
MIDDLE = np.arange(60, 90) + 0.5


def summary(*data, options=""):
    return dict(xl.MORT_SMOOTH(*data, f"show=summary; {options}"))


@pytest.mark.parametrize("which", [0, 1])
def test_the_surface_is_rs(which):
    source, data = reference("smoothing_ew"), population("ew_male")
    expected = source["p_spline"][which]
    options = f"lambda_age={expected['lambda_age']}; lambda_year={expected['lambda_year']}"
    found = summary(*data, options=options)
    for name in ("edf", "deviance", "loglik"):
        assert found[name] == pytest.approx(expected[name], abs=1e-4)
    assert "from_age=1" in found["warning"]
    rates = xl.MORT_SMOOTH(*data, options)
    log_m = np.log([at(rates, point["age"], point["year"]) for point in source["points"]])
    assert log_m == pytest.approx(expected["log_m_at_points"], abs=1e-6)


def test_no_lambdas_on_a_grid_have_a_lower_bic():
    data, window = hmd("luxembourg"), "from_age=40; to_age=90; from_year=1990; to_year=2019; "
    chosen = summary(*data, options=window)
    assert chosen["bic"] == pytest.approx(chosen["deviance"] + np.log(1530) * chosen["edf"])
    for age, year in product(range(-1, 7), repeat=2):
        other = summary(*data, options=f"{window}lambda_age=1e{age}; lambda_year=1e{year}")
        assert chosen["bic"] <= other["bic"] + 0.01


def test_a_surface_fills_a_missing_year_and_age():
    mx = np.exp(-10 + MIDDLE[:, None] / 11 - np.arange(20) / 50)
    deaths = matrix("deaths", 60, 2000, body(EXPOSURE) * mx)
    deaths[8][1:] = [""] * 20
    for row in deaths[1:]:
        row[5] = ""
    assert body(xl.MORT_SMOOTH(deaths, EXPOSURE)) == pytest.approx(mx, rel=1e-6)


def force(law, a, b, c, age=MIDDLE):
    z = a * np.exp(b * age)
    return z / (1 + z) if law == "kannisto" else c + z


@pytest.mark.parametrize(("law", "c"), [("gompertz", 0), ("makeham", 0.002), ("kannisto", 0)])
def test_a_law_is_recovered_and_carried_on(law, c):
    data = matrix("deaths", 60, 2000, body(EXPOSURE) * force(law, 2e-5, 0.1, c)[:, None]), EXPOSURE
    found = xl.MORT_LAW(law, *data, "show=parameters")
    for name, known in {"a": 2e-5, "b": 0.1, **({"c": c} if c else {})}.items():
        assert column(found, name) == pytest.approx(known, rel=1e-8)
    oldest = at(xl.MORT_LAW(law, *data, "max_age=110"), 110, 2005)
    assert oldest == pytest.approx(force(law, 2e-5, 0.1, c, 110.5), rel=1e-8)


def test_gompertz_is_statsmodels_glm():
    import statsmodels.api as sm

    died, lived = body(DEATHS)[:, 0], body(EXPOSURE)[:, 0]
    glm = sm.GLM(died, sm.add_constant(MIDDLE), sm.families.Poisson(), exposure=lived).fit(
        tol=1e-13
    )
    _, a, b, deviance = xl.MORT_LAW("gompertz", DEATHS, EXPOSURE, "show=parameters")[1]
    assert [np.log(a), b, deviance] == pytest.approx([*glm.params, glm.deviance], abs=1e-8)


@pytest.mark.parametrize("law", ["makeham", "kannisto"])
@pytest.mark.parametrize("year", [1961, 2011])  # Makeham's c is at its bound in 1961
def test_a_general_optimiser_finds_the_same_law(law, year):
    from scipy.optimize import minimize

    data = population("ew_male")
    died, lived = (body(each)[60:90, year - 1961] for each in data)

    def deviance(p):
        expected = lived * force(law, np.exp(p[0] - 7.5 * p[1]), p[1] / 10, p[2] ** 2)
        return 2 * np.sum(died * np.log(died / expected) - died + expected)

    best = minimize(deviance, [-3, 1, 0.03], method="Nelder-Mead", tol=1e-9)
    options = f"from_age=60; to_age=89; from_year={year}; to_year={year}; show=parameters"
    found = xl.MORT_LAW(law, *data, options)
    assert column(found, "deviance") == pytest.approx([best.fun], abs=1e-6)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (("MORT_SMOOTH", DEATHS, EXPOSURE, "lambda_age=-1"), "above 0"),
        (("MORT_SMOOTH", DEATHS, EXPOSURE, "knot_spacing=0"), "above 0"),
        (("MORT_SMOOTH", DEATHS, EXPOSURE, "from_year=2019"), "two years"),
        (("MORT_LAW", "makeham", DEATHS, EXPOSURE, "to_age=61"), "2000 has deaths at fewer"),
        (("MORT_LAW", "gompertz", DEATHS, EXPOSURE, "pool_age=85"), "to_age=84"),
        (("MORT_LAW", "gompertz", DEATHS, EXPOSURE, "max_age=999"), "from 60 to 150"),
        (("MORT_LAW", "gompertz", changed(DEATHS, 1, 1, -1.0), EXPOSURE), "negative"),
    ],
)
def test_bad_requests_are_refused(call, words):
    assert words in refusal(*call)


def test_a_law_on_counts_by_age_alone_is_a_table():
    dated = example("Deaths"), example("Exposure")
    tables = [table(each[0][0], 60, body(each)[:, -1]) for each in dated]
    options = "from_age=65; max_age=110; output=qx"
    found = xl.MORT_LAW("makeham", *tables, options)
    expected = xl.MORT_LAW("makeham", *dated, f"{options}; from_year=2019")
    assert found[0] == ["age", "qx"] and body(found) == pytest.approx(body(expected))
    law = mortxl.fit_law("makeham", *map(table_from_grid, tables), from_age=65, max_age=110)
    assert -np.expm1(-law.values) == pytest.approx(body(found)[:, 0])
    assert "no years" in refusal("MORT_LAW", "makeham", *tables, "from_year=2019")
    assert "Only one" in refusal("MORT_LAW", "makeham", tables[0], dated[1])


@pytest.mark.parametrize(("ages", "years"), [(30, 120), (90, 33), (3, 2), (45, 200)])
@pytest.mark.parametrize("lambdas", [(3, 70), (3, 1e6)])
def test_the_banded_surface_is_that_of_the_whole_design_matrix(ages, years, lambdas):
    age, year = (spaced_basis(np.arange(count), 5) for count in (ages, years))
    information, totals = np.random.default_rng(1).uniform(1, 9, (2, ages, years))
    rows, columns = age.shape[1], year.shape[1]
    curvature = np.einsum("xi,xj,xt,tk,tl->ikjl", age, age, information, year, year, optimize=True)
    curvature = curvature.reshape(rows * columns, -1)
    whole = curvature + lambdas[0] * np.kron(roughness(rows), np.eye(columns))
    whole += lambdas[1] * np.kron(np.eye(rows), roughness(columns))
    expected = np.linalg.solve(whole, (age.T @ totals @ year).ravel()).reshape(rows, columns)
    tensor = Tensor(age, year, roughness(rows))
    assert tensor.smoothed(totals, information, lambdas) == pytest.approx(age @ expected @ year.T)
    assert tensor.edf() == pytest.approx(np.trace(np.linalg.solve(whole, curvature)))


@pytest.mark.parametrize("way", ["surface", "knots"])
def test_no_curve_is_bent_to_reach_an_open_group(way):
    mx = np.exp(-10 + MIDDLE[:, None] / 11 - np.arange(20) / 50)
    mx[-1] *= 1.6
    exposure = mortxl.Matrix("exposure", 60, 2000, body(EXPOSURE), open_age=True)
    deaths = mortxl.Matrix("deaths", 60, 2000, exposure.values * mx, open_age=True)
    if way == "surface":
        found = mortxl.smooth(deaths, exposure)
    else:
        fit = mortxl.fit_model("LC", deaths, exposure, age_knots=[75])
        assert fit.statistics["npar"] == 2 * (5 + 1) + 20 - 2
        found = fit.rates()
    assert found.values == pytest.approx(mx, rel=1e-6)


def test_an_open_group_keeps_its_own_rates_beside_yearly_curves():
    mx = np.exp(-10 + MIDDLE[:, None] / 11 - np.arange(20) / 50)
    mx[-1] *= 1.6
    lived = np.full(mx.shape, 1e7)
    lived[-1, -1] = 0
    curves = smooth_curves(MIDDLE[:-1], Poisson(lived * mx, lived, np.sign(lived)))[0]
    assert np.exp(curves) == pytest.approx(mx, rel=1e-5)


def test_a_blank_year_has_no_curve_even_at_a_weight_of_0():
    deaths = [DEATHS[0], *([*row[:5], "", *row[6:]] for row in DEATHS[1:])]
    options = "method=hyndman_ullah; year_weights=2004:0"
    assert "fewer than 2 ages" in refusal("LC_FIT", deaths, EXPOSURE, options)
