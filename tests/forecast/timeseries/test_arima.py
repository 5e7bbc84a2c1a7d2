"""ARIMA against R's forecast package and statsmodels."""

import sys
import warnings

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import norm

from mortxl.core.errors import MortxlError
from mortxl.forecast.timeseries.arima import ArimaProcess, Order
from mortxl.forecast.timeseries.estimation import fit_arima, kpss
from tests.support import IN_CI, need, reference

SERIES = ["kt_ew_lc", "kt_italy_female_dt", "gc_ew_apc", "gc_ew_m7"]


def assert_like_r(arima, expected):
    assert list(arima.order[:3]) == expected["order"]
    process = ArimaProcess.of([arima], drift_error=False)
    facts = process.describe(0)
    assert facts["loglik"] == pytest.approx(expected["loglik"], abs=1e-3)
    assert facts["aicc"] == pytest.approx(expected["AICc"], abs=1e-3)
    assert arima.order.coefficients == len(expected["coef"])
    assert {name: facts[name] for name in expected["coef"]} == pytest.approx(
        expected["coef"], abs=2e-3
    )
    at = np.array(reference("arima")["h"]) - 1
    mean, spread = process.mean(50)[0, at], process.covariance(50)[at, 0, 0] ** 0.5
    allowed = 0.005 * np.subtract(expected["upper95"], expected["mean"])
    chances = {"mean": 0.5, "lower80": 0.1, "upper80": 0.9, "lower95": 0.025, "upper95": 0.975}
    for name, chance in chances.items():
        assert (abs(mean + norm.ppf(chance) * spread - expected[name]) < allowed).all(), name


@pytest.mark.parametrize("name", SERIES)
def test_stated_orders_and_kpss(name):
    series = reference("arima")["series"][name]
    values = np.array(series["values"])
    assert [kpss(np.diff(values, d)) for d in range(3)] == pytest.approx(series["kpss_d0_d1_d2"])
    for expected in series["fixed"]:
        assert_like_r(fit_arima(values, Order(*expected["order"], True)), expected)


@pytest.mark.parametrize("name", SERIES)
def test_the_search_finds_the_order_that_r_finds(name):
    series = reference("arima")["series"][name]
    for search in ("stepwise", "exhaustive"):
        assert_like_r(fit_arima(np.array(series["values"])), series[search])


def statsmodels_fit(series, order):
    from statsmodels.tsa.arima.model import ARIMA

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return ARIMA(series, order=order[:3], trend="ctn"[order.d]).fit(
            method_kwargs={"maxiter": 500}
        )


def simulated(seed, ar, d, n):
    w = 0.3 + lfilter([1], [1, *-np.array(ar)], np.random.default_rng(seed).normal(size=n + 50))
    return w[50:].cumsum() if d else w[50:]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(("ar", "d"), [([-0.4], 1), ([0.7, 0.28], 0), ([0.5, -0.3, 0.2], 1)])
def test_the_quick_autoregression_is_at_least_as_likely_as_statsmodels(seed, ar, d):
    if seed > 1:
        need(IN_CI, "a wider sweep: set CI=true")
    series, order = simulated(seed, ar, d, 20 + 15 * seed), Order(len(ar), d, 0, True)
    ours, theirs = (
        fit_arima(series, order),
        statsmodels_fit(np.diff(series, d), order._replace(d=0)),
    )
    ml_variance = np.mean(ours.residuals**2)
    assert theirs.model.loglike([ours.constant, *ours.ar, ml_variance]) == pytest.approx(
        ours.loglik
    )
    assert ours.loglik >= theirs.llf - 1e-8
    assert ours.ar == pytest.approx(theirs.arparams, abs=2e-3)


@pytest.mark.parametrize(
    "order", [Order(1, 1, 0, True), Order(2, 0, 0, True), Order(1, 1, 1, True)]
)
def test_gaps_are_bridged_as_a_kalman_filter_does(order):
    series = simulated(3, [0.6], order.d, 60)
    series[[20, 21, 58]] = np.nan
    ours, theirs = fit_arima(series, order), statsmodels_fit(series, order)
    assert ours.loglik == pytest.approx(theirs.llf, abs=1e-3)
    assert ours.mean(10) == pytest.approx(theirs.forecast(10), abs=5e-3)
    assert ours.series[1:] == pytest.approx(
        theirs.predict(information_set="smoothed")[1:], abs=5e-3
    )


@pytest.mark.parametrize(
    "order", [Order(1, 1, 0, True), Order(1, 0, 0, True), Order(2, 2, 0, False)]
)
def test_an_autoregression_crosses_a_gap_without_statsmodels(order, monkeypatch):
    series = simulated(4, [-0.5], min(order.d, 1), 40)
    series[-4:-1] = np.nan
    theirs = statsmodels_fit(series, order)
    monkeypatch.setitem(sys.modules, "statsmodels.tsa.arima.model", None)
    ours = fit_arima(series, order)
    assert ours.ar == pytest.approx(theirs.arparams, abs=1e-3)
    variance = ArimaProcess.of([ours], drift_error=False).covariance(10)[:, 0, 0] / ours.variance
    expected = theirs.get_forecast(10).var_pred_mean / theirs.params[-1]
    assert variance == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("order", [None, Order(1, 1, 0, True), Order(0, 1, 1, True)])
def test_a_straight_line_goes_on_with_no_error(order):
    process = ArimaProcess.of([fit_arima(3 - 0.1 * np.arange(20), order)], drift_error=True)
    assert process.mean(2)[0] == pytest.approx([1.0, 0.9])
    assert process.covariance(2) == pytest.approx(0, abs=1e-20)


def test_the_error_of_the_drift_is_that_of_generalised_least_squares():
    arima = fit_arima(simulated(1, [0.5], 1, 41), Order(1, 1, 0, True))
    [ar], ahead = arima.ar, np.arange(1, 11)
    variance = arima.variance / (1 - ar**2 + 39 * (1 - ar) ** 2)
    with_error, without = (ArimaProcess.of([arima], e).covariance(10) for e in (True, False))
    assert (with_error - without)[:, 0, 0] == pytest.approx(
        variance * np.cumsum(1 - ar**ahead) ** 2
    )


def test_a_short_series_is_refused():
    with pytest.raises(MortxlError, match="too few values for ARIMA"):
        fit_arima(np.arange(8.0) ** 1.5, Order(2, 1, 2, True))
