"""Estimating an ARIMA of a stated order, or choosing the order."""

import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache
from itertools import product
from math import inf, sqrt

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError
from mortxl.forecast.timeseries.arima import Arima, Order

_MAX_TERMS, _MAX_DIFFERENCES = 5, 2
_KPSS_5_PER_CENT = 0.463
# A chosen model keeps its AR and MA roots at least this far from 0.
_SMALLEST_ROOT = 1.01
_FEWEST_TO_CHOOSE = 10
_MAX_STEPS = 100
_NUDGE = 1e-4
# Keeps each partial autocorrelation, the tanh of this, short of a unit root.
_LIMIT = 6.0


def read_order(name: str, text: str) -> Order:
    """p,d,q as typed. There is a constant unless d is 2."""
    if found := re.fullmatch(r"\(?(\d)[,|](\d)[,|](\d)\)?", "".join(str(text).split())):
        p, d, q = map(int, found.groups())
        if max(p, q) <= _MAX_TERMS and d <= _MAX_DIFFERENCES:
            return Order(p, d, q, constant=d < 2)
    raise MortxlError(
        f"{name} cannot be '{text}'. Give p,d,q as in 1,1,0, with p and q at most {_MAX_TERMS} "
        f"and d at most {_MAX_DIFFERENCES}."
    )


def fit_arima(series: Floats, order: Order | None = None) -> Arima:
    """Exact Gaussian maximum likelihood. With no order, one is chosen. Gaps may be NaN."""
    return _remembered(np.asarray(series, dtype=float).tobytes(), order)


@lru_cache(maxsize=64)
def _remembered(content: bytes, order: Order | None) -> Arima:
    """A search takes a second, and a sheet asks again for each percentile and horizon."""
    series = np.frombuffer(content)
    return _chosen(series) if order is None else _above_nested(series, order)


forget = _remembered.cache_clear


def kpss(series: Floats) -> float:
    """The statistic of Kwiatkowski, Phillips, Schmidt and Shin (1992) against a steady level."""
    n, x = len(series), series - series.mean()
    lags = int(3 * sqrt(n) / 13)
    lagged = sum((1 - lag / (lags + 1)) * x[lag:] @ x[:-lag] for lag in range(1, lags + 1))
    return float((np.cumsum(x) ** 2).sum() / (n * (x @ x + 2 * lagged)))


def _differences(series: Floats, d: int) -> Floats:
    w = np.diff(series, d)
    return w[~np.isnan(w)]


def _is_steady(series: Floats, d: int) -> bool:
    """Whether the differences are all one number, but for rounding."""
    return bool(np.ptp(_differences(series, d)) <= 1e-12 * np.nanmax(np.abs(series)))


def _require(series: Floats, d: int, needed: int, purpose: str) -> None:
    if (count := len(_differences(series, d)) + d) < needed:
        raise MortxlError(
            f"There are too few values for {purpose}: {count}, where it needs {needed}. Fit more "
            "years, or give a simpler order such as 0,1,0."
        )


def _above_nested(series: Floats, order: Order) -> Arima:
    """MA terms give the likelihood several peaks, and the search may stop on a low one.

    If a nested order does better, it starts again from each nested order's estimates.
    """
    p, d, q, _ = order
    if q == 0 or p + q < 2:
        return _estimated(series, order)
    _require(series, d, d + 2 + 3 * (p + q), str(order))
    found, nested = [], []
    with suppress(MortxlError):
        found.append(_estimated(series, order))
    for simpler in (order._replace(q=q - 1), order._replace(p=p - 1))[: 2 if p else 1]:
        with suppress(MortxlError):
            nested.append(fit_arima(series, simpler))
    if not found or any(each.loglik > found[0].loglik + 1e-6 for each in nested):
        for each in nested:
            ar, ma = np.pad(each.ar, (0, p - len(each.ar))), np.pad(each.ma, (0, q - len(each.ma)))
            found.append(start := Arima(series, order, ar, ma))
            with suppress(MortxlError):
                found.append(_estimated(series, order, start))
    return max(found, key=lambda each: each.loglik) if found else _estimated(series, order)


def _estimated(series: Floats, order: Order, start: Arima | None = None) -> Arima:
    p, d, q, _ = order
    _require(series, d, d + 2 + 3 * (p + q), str(order))
    if p + q == 0 or _is_steady(series, d):
        return Arima(series, order, np.zeros(p), np.zeros(q))
    found = _by_statsmodels(series, order, start) if q else _autoregression(series, order)
    if found is not None:
        with suppress(np.linalg.LinAlgError):
            return Arima(series, order, found[:p], found[p:])
    raise MortxlError(f"{order} did not converge. Give a simpler order, such as 0,1,0.")


def _by_statsmodels(series: Floats, order: Order, start: Arima | None) -> Floats | None:
    """The AR and then the MA coefficients, or None if they do not converge."""
    from statsmodels.tsa.arima.model import ARIMA

    p, d, q, constant = order
    scale = _differences(series, d).std()
    scaled, first = series / scale, None
    if start:
        first = np.concatenate([[start.constant / scale][:constant], start.ar, start.ma])
    if not np.isnan(series).any():
        scaled, d = np.diff(scaled, d), 0  # the same likelihood, with a smaller state
    trend = "ct"[d] if constant else "n"
    with warnings.catch_warnings(), suppress(np.linalg.LinAlgError, ValueError):
        warnings.simplefilter("ignore")  # about its starting values; convergence is checked below
        model = ARIMA(scaled, order=(p, d, q), trend=trend, concentrate_scale=True)
        result = model.fit(first, method_kwargs={"maxiter": 300}, cov_type="none", low_memory=True)
        if result.mle_retvals["converged"] or np.abs(result.mle_retvals["gopt"]).max() < 1e-3:
            return np.array(result.params[int(constant) :], dtype=float)
    return None


def _chosen(series: Floats) -> Arima:
    """Hyndman and Khandakar (2008): d by KPSS tests, then steps to neighbours of lower AICc."""
    _require(series, 0, _FEWEST_TO_CHOOSE, "auto")
    for d in range(_MAX_DIFFERENCES + 1):
        _require(series, d, d + 4, "auto")
        if _is_steady(series, d):
            return _estimated(series, Order(0, d, 0, d < 2))
        if kpss(_differences(series, d)) <= _KPSS_5_PER_CENT:
            break
    tried = cache(lambda order: _candidate(series, order))

    def aicc(order: Order) -> float:
        return found.aicc if (found := tried(order)) else inf

    starts = [Order(p, d, q, d < 2) for p, q in ((0, 0), (1, 0), (0, 1), (2, 2))]
    best = min([*starts, Order(0, d, 0, False)], key=aicc)
    while better := next((o for o in _neighbours(best) if aicc(o) < aicc(best)), None):
        best = better
    return tried(best) or _estimated(series, best)


def _neighbours(order: Order) -> list[Order]:
    """The simpler ones first."""
    moves = sorted(product((-1, 0, 1), repeat=2), key=lambda move: (all(move), sum(move)))
    near = [order._replace(p=order.p + p, q=order.q + q) for p, q in moves]
    near.append(order._replace(constant=order.d < 2 and not order.constant))
    return [each for each in near if min(each.p, each.q) >= 0 and each.p + each.q <= _MAX_TERMS]


def _candidate(series: Floats, order: Order) -> Arima | None:
    try:
        found = _estimated(series, order)
    except MortxlError:
        return None
    inverse_roots = np.append(np.roots([1, *-found.ar]), np.roots([1, *found.ma]))
    return found if np.abs(inverse_roots).max(initial=0) * _SMALLEST_ROOT <= 1 else None


def _autoregression(series: Floats, order: Order) -> Floats | None:
    """The stationary AR(p) of highest likelihood, or None if the search does not settle.

    With a = (1, -ar), the exact sum of squares is a'Da, where D holds sums of lagged products
    (Box and Jenkins, Time Series Analysis, A7). So a trial costs the same for any length, which
    suits thousands of refits. As in `Arima`, the gaps, mean and variance are profiled out.
    """
    (p, d, _, constant), time, gaps = order, np.arange(len(series)), np.isnan(series)
    w = np.diff(np.interp(time, time[~gaps], series[~gaps]), d)
    n, missing, x = len(w), int(gaps.sum()), w - w.mean() * constant
    terms = np.vstack([np.diff(np.eye(len(series))[gaps], d), np.ones((int(constant), n)), x])
    lags = np.arange(p + 1)
    products = np.array([[terms[:, i : n - j] @ terms[:, j : n - i].T for j in lags] for i in lags])

    def deviance(points: Floats) -> Floats:
        partial = np.tanh(np.clip(points, -_LIMIT, _LIMIT))
        a = _polynomials(partial)
        sums = np.einsum("ni,nj,ijkl->nkl", a, a, products)
        of_gaps, rest, whole = (np.linalg.slogdet(sums[:, :k, :k])[1] for k in (missing, -1, None))
        log_squares = np.maximum(whole - rest, np.log(1e-12 * x @ x))
        value: Floats = (n - missing) * log_squares + of_gaps - np.log1p(-(partial**2)) @ lags[1:]
        return value

    best = _minimum(deviance, np.arctanh(np.clip(_burg(x, p), -0.999, 0.999)))
    if best is None:
        return None
    return -_polynomials(np.tanh(np.clip(best, -_LIMIT, _LIMIT))[None])[0, 1:]


def _burg(x: Floats, p: int) -> Floats:
    """Burg's partial autocorrelations, which are close to those of highest likelihood."""
    forward, backward, partial = x, x, np.zeros(p)
    for k in range(p):
        forward, backward = forward[1:], backward[:-1]
        partial[k] = 2 * forward @ backward / (forward @ forward + backward @ backward or 1.0)
        forward, backward = forward - partial[k] * backward, backward - partial[k] * forward
    return partial


def _polynomials(partial: Floats) -> Floats:
    """(1, -ar) for each row of partial autocorrelations, by the Durbin-Levinson recursion."""
    a = np.zeros((len(partial), partial.shape[1] + 1))
    a[:, 0] = 1
    for k in range(1, a.shape[1]):
        a[:, : k + 1] -= partial[:, k - 1, None] * a[:, k::-1]
    return a


def _minimum(function: Callable[[Floats], Floats], point: Floats) -> Floats | None:
    """Newton's method by central differences. The function takes many points at once."""
    size = len(point)
    axes = np.eye(size) * _NUDGE / 2
    corners = [i * axes[:, None] + j * axes for i in (1, -1) for j in (1, -1)]
    stencil, lengths = np.reshape(corners, (-1, size)), 0.5 ** np.arange(20)[:, None]
    for _ in range(_MAX_STEPS):
        up, right, left, down = function(point + stencil).reshape(4, size, size)
        gradient = (up - down).diagonal() / (2 * _NUDGE)
        values, vectors = np.linalg.eigh((up - right - left + down) / _NUDGE**2)
        step = vectors @ (gradient @ vectors / np.maximum(np.abs(values), 1e-3))
        if np.abs(step).max() < 1e-4:  # the step after this one would be near 1e-8
            settled: Floats = point - step
            return settled
        trials = point - lengths * step / max(1.0, np.abs(step).max())
        point = trials[function(trials).argmin()]
    return None
