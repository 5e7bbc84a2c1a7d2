"""A user's own models, cell weights and the dispersion, against statsmodels and plain SVDs."""

import numpy as np
import pytest

import mortxl
from mortxl.api.examples import simulated_population
from mortxl.excel.blocks.fit_block import read_fit, write_fit
from mortxl.excel.layout import finished
from mortxl.models.data.experience import gather
from mortxl.models.likelihood import Poisson
from mortxl.models.model import MODELS, Model, level, slope
from mortxl.models.refit import experience_of, refit
from mortxl.models.solver.engine import Problem
from tests.support import body, changed, example, matrix, one, refusal, xl

DATA = simulated_population()
CELLS = example("Deaths"), example("Exposure")
AGE, YEAR = np.indices(DATA[0].values.shape).reshape(2, -1)
WEIGHTS = np.random.default_rng(3).choice([0, 0.5, 1, 1, 2], DATA[0].values.shape)


def dummies(labels):
    return np.equal.outer(labels, np.unique(labels)).astype(float)


def glm(columns, weights=None):
    """A Poisson GLM on the span of these columns."""
    import statsmodels.api as sm
    from scipy.linalg import orth

    deaths, exposure = (each.values.ravel() for each in DATA)
    weights = np.ones(len(deaths)) if weights is None else weights.ravel()
    kept = weights > 0
    return sm.GLM(
        deaths[kept],
        orth(np.hstack(columns)[kept]),
        sm.families.Poisson(),
        exposure=exposure[kept],
        var_weights=weights[kept],
    ).fit(tol=1e-12)


def assert_same(statistics, expected):
    assert statistics["deviance"] == pytest.approx(expected.deviance, abs=1e-6)
    assert statistics["npar"] == len(expected.params)
    assert statistics["dispersion"] == pytest.approx(expected.pearson_chi2 / expected.df_resid)


def test_a_declared_model_is_statsmodels_glm_and_survives_a_worksheet():
    def young(ages):
        return np.maximum(ages.mean() - ages, 0)

    model = Model("Plat3", "log", True, (level, slope, young), level, cohort_degree=2)
    fit = mortxl.fit_model(model, *DATA, cohort_fit="joint")
    by_year = [dummies(YEAR) * f(np.arange(30.0))[AGE, None] for f in model.period_terms]
    assert_same(fit.statistics, glm([dummies(AGE), *by_year, dummies(YEAR - AGE)]))
    stored = read_fit(finished(write_fit(fit)))
    again = refit(stored, experience_of(stored, *DATA))
    assert again.parameters.kt == pytest.approx(fit.parameters.kt, abs=1e-9)


def test_two_estimated_terms_by_least_squares_are_two_singular_vectors():
    fit = mortxl.fit_model(Model("LC2", "log", True, (None, None)), *DATA, method="ols")
    log_m = np.log(DATA[0].values / DATA[1].values)
    left, singular, right = np.linalg.svd(log_m - log_m.mean(axis=1, keepdims=True))
    assert np.abs(fit.parameters.bx) == pytest.approx(np.abs(left[:, :2]), abs=1e-8)
    surface = left[:, :2] * singular[:2] @ right[:2]
    assert fit.parameters.bx @ fit.parameters.kt == pytest.approx(surface, abs=1e-9)
    assert fit.statistics["npar"] == 30 + 2 * (30 + 19) - 4


def test_an_estimated_term_beside_a_fixed_one_is_orthogonal_to_it():
    fit = mortxl.fit_model(Model("Mixed", "log", True, (level, None)), *DATA)
    bx = fit.parameters.bx
    assert bx.T @ bx == pytest.approx(np.diag([30, 1]), abs=1e-10)
    given_bx = glm([dummies(AGE), dummies(YEAR), dummies(YEAR) * bx[AGE, 1:]])
    assert fit.statistics["deviance"] == pytest.approx(given_bx.deviance, abs=1e-6)


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        (((level, level),), "do not settle"),
        (((level,), level, 0), "do not settle"),
        (((lambda ages: 1.0,),), "one finite number"),
        (((),), "period_terms is empty"),
    ],
)
def test_a_faulty_declaration_is_refused(terms, words):
    with pytest.raises(mortxl.MortxlError, match=words):
        mortxl.fit_model(Model("Mine", "log", True, *terms), *DATA, cohort_fit="joint")


def test_cell_weights_are_statsmodels_and_are_kept_in_the_block():
    fit = read_fit(
        xl.MORT_FIT_WEIGHTED("APC", *CELLS, matrix("weight", 60, 2000, WEIGHTS), "cohort_fit=joint")
    )
    assert_same(fit.statistics, glm([dummies(AGE), dummies(YEAR), dummies(YEAR - AGE)], WEIGHTS))
    assert (experience_of(fit, *DATA).weights == WEIGHTS).all()


def test_weights_of_one_change_nothing():
    fit = xl.MORT_FIT_WEIGHTED("LC", *CELLS, matrix("", 50, 1990, np.ones((50, 40))))
    assert one(xl.MORT_GET(fit, "weighted_cells")) == 0
    assert body(xl.MORT_GET(fit, "kt")) == pytest.approx(body(xl.MORT_GET(example("Fit"), "kt")))


@pytest.mark.parametrize(
    ("weights", "words"),
    [
        (changed(matrix("", 60, 2000, WEIGHTS), 2, 3, ""), "no weight at age 61 in 2002"),
        (changed(matrix("", 60, 2000, WEIGHTS), 2, 3, -1.0), "negative"),
        (matrix("", 61, 2000, WEIGHTS), "not within"),
    ],
)
def test_bad_weights_are_refused(weights, words):
    message = refusal("MORT_FIT_WEIGHTED", "LC", *CELLS, weights)
    assert message.startswith("weights:") and words in message


@pytest.mark.parametrize("name", ["LC", "CBD", "APC"])
def test_the_engine_passes_over_a_year_of_no_weight(name):
    cells, model = gather(*DATA), MODELS[name]
    weights = cells.weights * (cells.rates.years < 2019)
    problem = Problem(model, cells, Poisson(*cells.counts(), weights))
    without = mortxl.fit_model(
        model, *DATA, mortxl.Window(to_year=2018), link="log", cohort_fit="joint"
    )
    found = problem.maximise().parameters.predictor()[:, :-1]
    assert found == pytest.approx(without.parameters.predictor(), abs=1e-9)
