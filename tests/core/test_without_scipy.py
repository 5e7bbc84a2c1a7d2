"""The browser's NumPy versions, each against SciPy's."""

import subprocess
import sys

import numpy as np
import pytest
import scipy.special
from numpy.testing import assert_allclose

from mortxl.core import numerics, special, without_scipy

RANDOM = np.random.default_rng(1)
EDGES = np.array([-np.inf, -800, -30, -1, 0, 1e-300, 1e-9, 0.3, 0.5, 1, 7.5, 1e6, np.inf, np.nan])
TALL = RANDOM.normal(size=(150, 61))
DEFINITE, RIGHT = TALL.T @ TALL, RANDOM.normal(size=(61, 3))
LOWER = np.linalg.cholesky(DEFINITE)
KNOTS = np.array([0, 0, 0, 0, 2, 3, 7, 10, 10, 10, 10.0])


MODULES = {name: module for module, names in numerics._NAMES.items() for name in names.split()}
USES = {
    "ndtr": lambda m: [m.ndtr(EDGES), m.ndtr(-2)],
    "ndtri": lambda m: [m.ndtri(EDGES), m.ndtri([0.005, 0.995])],
    "betainc": lambda m: [
        m.betainc((n + 1) * p, (n + 1) * (1 - p), np.linspace(0, 1, 2001))
        for n in (2, 100, 10_000)
        for p in (0.005, 0.5, 0.995)
    ],
    "gammaincinv": lambda m: [
        m.gammaincinv(a, p) for a in (0.05, 1, 7.3, 2e4) for p in (0.0005, 0.025, 0.975, 0.9995)
    ],
    "cholesky": lambda m: [m.cholesky(DEFINITE, lower=True), m.cholesky(DEFINITE)],
    "solve_triangular": lambda m: [
        m.solve_triangular(LOWER, RIGHT, lower=True),
        m.solve_triangular(LOWER.T, RIGHT[:, 0]),
    ],
    "dpotrf": lambda m: [*m.dpotrf(np.tril(DEFINITE), lower=True), m.dpotrf(-DEFINITE)[1]],
    "dpotrs": lambda m: m.dpotrs(LOWER, RIGHT[:, 0], lower=True),
    "dtrsm": lambda m: [m.dtrsm(2.0, LOWER.T, RIGHT.T, side=1)],
    "block_diag": lambda m: [m.block_diag(np.zeros((0, 2)), RIGHT, np.eye(0), np.ones(2))],
    "toeplitz": lambda m: [m.toeplitz(TALL[0])],
    "BSpline": lambda m: [m.BSpline(KNOTS, np.eye(7), 3)(np.arange(-2, 13))],
    "isotonic_regression": lambda m: [m.isotonic_regression(np.cumsum(TALL[0] + 0.3)).x],
}


@pytest.mark.parametrize("name", " ".join(numerics._NAMES.values()).split())
def test_each_name_agrees_with_scipy(name):
    assert numerics._loaded(MODULES[name], name) is not getattr(without_scipy, name)
    with np.errstate(all="raise", under="ignore"):  # as in dispatch
        found = USES[name](without_scipy)
    for ours, theirs in zip(found, USES[name](numerics), strict=True):
        assert_allclose(ours, theirs, rtol=1e-10, atol=1e-14)


@pytest.mark.parametrize("bad", [-DEFINITE, DEFINITE * np.nan])
@pytest.mark.parametrize("source", [numerics, without_scipy])
def test_a_matrix_with_no_root_is_refused(source, bad):
    with pytest.raises((np.linalg.LinAlgError, ValueError)):
        source.cholesky(bad)


def test_the_special_functions_of_a_fit_agree_with_scipy():
    counts = np.concatenate([np.arange(0, 40, 0.25), np.geomspace(40, 1e12, 200)])
    assert_allclose(special.log_factorial(counts), scipy.special.gammaln(counts + 1), 1e-14, 3e-14)
    for name, given in (("expit", [EDGES]), ("logit", [EDGES]), ("xlogy", [EDGES[:, None], EDGES])):
        theirs = getattr(scipy.special, name)(*given)
        assert_allclose(getattr(special, name)(*given), theirs, rtol=1e-10, atol=1e-14)


def test_a_fit_a_forecast_and_an_annuity_do_not_wait_for_scipy():
    script = (
        "import sys; from mortxl.excel import call; from mortxl.excel.examples import cells_of;"
        "print(call('ANNUITY_DUE', cells_of('Table'), 65, 0.03)[0][0] > 0, 'scipy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script]).split() == [b"True", b"False"]
