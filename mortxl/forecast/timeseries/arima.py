"""ARIMA processes with given AR and MA coefficients: their likelihood, forecast and paths.

With w the d-th difference of a series, w(t) - c = sum ar_i (w(t-i) - c) + e(t) + sum ma_j e(t-j).
Conventions are those of R's forecast package (Hyndman and Khandakar, 2008).
"""

from dataclasses import dataclass, replace
from math import ceil, inf, log, pi
from typing import NamedTuple

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.numerics import cholesky, solve_triangular, toeplitz
from mortxl.forecast.timeseries.process import square_root


class Order(NamedTuple):
    """`constant` says whether there is a c: the mean if d is 0, and the drift if d is 1."""

    p: int
    d: int
    q: int
    constant: bool

    @property
    def coefficients(self) -> int:
        return self.p + self.q + self.constant

    def __str__(self) -> str:
        name = f"ARIMA({self.p},{self.d},{self.q})"
        if not self.constant:
            return name
        return f"{name} with drift" if self.d else f"{name} with a mean"


class Arima:
    """One series under one order, with c and any gaps found by generalised least squares.

    Attributes:
        series: The data, with each gap filled by its expected value.
        variance: Of e: the residual sum of squares over the degrees of freedom left.
        constant_variance: Of the estimate of c.
        residuals: The errors of one-step forecasts, scaled to have the variance of e.
        next_steps: The first max(p, q) forecasts of w - c, of a series of ones, and then of each
            of `gap_errors`: series that are independent errors in the fills, for e of variance 1.
        loglik: The exact log-likelihood.
    """

    def __init__(self, series: Floats, order: Order, ar: Floats, ma: Floats) -> None:
        gaps = np.isnan(series)
        known = np.where(gaps, 0.0, series)
        w, dummies = np.diff(known, order.d), np.diff(np.eye(len(series))[gaps], order.d)
        size, lags = len(w), max(order.p, order.q)
        covariances = toeplitz(_autocovariances(ar, ma, size + lags))
        root = cholesky(covariances[:size, :size], lower=True)
        columns = np.vstack([w, np.ones(size), dummies, covariances[size:, :size]])
        white = solve_triangular(root, columns.T, lower=True).T
        both, dummies, future = np.split(white, [2, 2 + len(dummies)])
        fills = np.linalg.solve(dummies @ dummies.T, dummies @ both.T)
        data, ones = both - fills.T @ dummies
        self.constant = float(data @ ones / (ones @ ones)) if order.constant else 0.0
        known[gaps] = fills @ [-1, self.constant]
        self.series, self.order, self.ar, self.ma = known, order, ar, ma
        self.residuals: Floats = data - self.constant * ones
        unmixed = np.linalg.inv(np.linalg.cholesky(dummies @ dummies.T))
        self.gap_errors = unmixed @ np.eye(len(series))[gaps]
        self.next_steps = np.vstack([self.residuals, ones, unmixed @ dummies]) @ future.T
        squares, count = float(self.residuals @ self.residuals), size - len(dummies)
        self.variance = squares / (count - order.coefficients)
        self.constant_variance = self.variance / float(ones @ ones) * order.constant
        log_det = 2 * np.log(root.diagonal()).sum() + np.linalg.slogdet(dummies @ dummies.T)[1]
        deviance = count * (log(2 * pi * squares / count) + 1) + log_det if squares else -inf
        spent = order.coefficients + 1
        penalty = 2 * spent * count / (count - spent - 1) if count > spent + 1 else inf
        self.loglik, self.aicc = -float(deviance) / 2, penalty + float(deviance)

    def mean(self, horizon: int) -> Floats:
        return self._forecast(self.series, self.next_steps[0], self.constant, horizon)

    def responses(self, horizon: int) -> Floats:
        """How the path moves with c and with the first step's error, and the gaps' variance."""
        impulse, still = _impulse(self.ar, self.ma, 1 + self.next_steps.shape[1]), 0 * self.series
        causes = [(still, -self.next_steps[1], 1.0), (still, impulse, 0.0)]
        causes += [(*each, 0.0) for each in zip(self.gap_errors, self.next_steps[2:], strict=True)]
        moves = np.array([self._forecast(*each, horizon) for each in causes])
        return np.vstack([moves[:2], np.sum(moves[2:] ** 2, axis=0)])

    def _forecast(self, series: Floats, steps: Floats, constant: float, horizon: int) -> Floats:
        path = constant + _continued(steps, self.ar, horizon)
        for d in reversed(range(self.order.d)):
            path = np.diff(series, d)[-1] + np.cumsum(path)
        return path


@dataclass(frozen=True, eq=False)
class ArimaProcess:
    """An ARIMA for each index, with errors correlated as the residuals are.

    AR and MA coefficients are taken as known. For ARIMA(0,1,0) this is the random walk.

    Attributes:
        news: Shape (indices, years). The errors accepted in shock years after the series' end.
        unseen: Steps of those years that are still unknown. They add to the first error.
    """

    members: tuple[Arima, ...]
    step_covariance: Floats
    drift_covariance: Floats
    news: Floats
    unseen: float = 0.0

    @staticmethod
    def of(members: list[Arima], drift_error: bool) -> "ArimaProcess":
        shared = min(len(member.residuals) for member in members)
        residuals = np.array([member.residuals[-shared:] for member in members])
        lengths = np.linalg.norm(residuals, axis=1, keepdims=True)
        residuals /= np.where(lengths > 0, lengths, 1.0)
        correlation = residuals @ residuals.T
        step, drift = np.sqrt([[m.variance, m.constant_variance * drift_error] for m in members]).T
        return ArimaProcess(
            tuple(members),
            correlation * np.outer(step, step),
            correlation * np.outer(drift, drift),
            np.zeros((len(members), 0)),
        )

    def through(self, kt: Floats, weights: Floats, unseen: float) -> "ArimaProcess":
        """Carried through further years, each of which accepts its weight times its surprise."""
        process = replace(self, unseen=unseen)
        for values, weight in zip(kt.T, weights, strict=True):
            surprise = values - process.mean(1)[:, 0]
            process = replace(process, news=np.column_stack([process.news, weight * surprise]))
        return process

    def since_series(self, horizon: int) -> Floats:
        """The mean in the shock years after the series' end, and then in the projected ones."""
        count = self.news.shape[1] + horizon
        path = np.array([member.mean(count) for member in self.members])
        if self.news.any():
            for row, news, member in zip(path, self.news, self.members, strict=True):
                row += np.convolve(news, member.responses(count)[1])[:count]
        return path

    def mean(self, horizon: int) -> Floats:
        return self.since_series(horizon)[:, self.news.shape[1] :]

    def covariance(self, horizon: int) -> Floats:
        responses = self._responses(horizon)
        drift, first, step = np.einsum("rih,rjh->rhij", responses, responses)
        steps = first + step.cumsum(axis=0) - step
        total: Floats = drift * self.drift_covariance + steps * self.step_covariance
        return total

    def paths(self, normals: Floats) -> Floats:
        horizon = normals.shape[-1] - 1
        to_drift, to_first, to_step = self._responses(horizon)
        paths = square_root(self.step_covariance) @ normals[..., 1:]
        for i, response in enumerate(to_step):
            effects = np.triu(toeplitz(response))
            effects[0] = to_first[i]
            paths[..., i, :] = paths[..., i, :] @ effects
        paths += square_root(self.drift_covariance) @ normals[..., :1] * to_drift
        return paths + self.mean(horizon)

    def describe(self, index: int) -> dict[str, str | float]:
        member = self.members[index]
        facts: dict[str, str | float] = {"process": str(member.order)}
        facts |= {f"ar{lag}": value for lag, value in enumerate(member.ar, 1)}
        facts |= {f"ma{lag}": value for lag, value in enumerate(member.ma, 1)}
        if member.order.constant:
            facts["drift" if member.order.d else "mean"] = member.constant
        facts["sigma"] = member.variance**0.5
        scores = {"loglik": member.loglik, "aicc": member.aicc}
        return facts | {name: value for name, value in scores.items() if abs(value) < inf}

    def _responses(self, horizon: int) -> Floats:
        """Shape (3, indices, horizon): to the drift, to the first error and to a later one.

        The first stands for the gaps and unseen steps too, which gives each year its variance.
        """
        count = horizon + ceil(self.unseen)
        drift, step, gaps = np.stack([member.responses(count) for member in self.members], axis=1)

        def later(rows: Floats) -> Floats:
            at = np.arange(horizon) + self.unseen
            return np.array([np.interp(at, np.arange(count), row) for row in rows])

        variance, step = np.cumsum(step**2, axis=1), step[:, :horizon]
        first = np.sqrt(later(variance + gaps) - variance[:, :horizon] + step**2)
        return np.array([later(drift), np.copysign(first, step), step])


def _continued(start: Floats, ar: Floats, count: int) -> Floats:
    """`count` terms of x(t) = sum ar_i x(t-i), after a start no shorter than ar."""
    terms, lags = start.tolist(), list(enumerate(ar.tolist(), 1))
    for _ in range(count - len(terms)):
        terms.append(sum([weight * terms[-lag] for lag, weight in lags]))
    return np.array(terms[:count], dtype=float)


def _impulse(ar: Floats, ma: Floats, count: int) -> Floats:
    """The psi weights: the effect on w of one unit error, then and in each later step."""
    pure = _continued(np.append(0 * ar, 1.0), ar, len(ar) + count)[len(ar) :]
    return np.convolve(pure, np.append(1.0, ma))[:count]


def _autocovariances(ar: Floats, ma: Floats, count: int) -> Floats:
    """For errors of variance 1 (Brockwell and Davis, Time Series: Theory and Methods, 3.3)."""
    lags = np.arange(max(len(ar), len(ma)) + 1)
    system, moving = np.eye(len(lags)), np.append(1.0, ma)
    for lag, weight in enumerate(ar, 1):
        system[lags, np.abs(lags - lag)] -= weight
    psi = _impulse(ar, ma, len(moving))
    sums = [moving[lag:] @ psi[: len(moving[lag:])] for lag in lags]
    return _continued(np.linalg.solve(system, sums), ar, count)
