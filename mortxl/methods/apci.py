"""The APCI model: ln m = a(x) + b(x)(t - mean t) + k(t) + g(t - x), with each term smoothed.

As a Fit, kt1 is t - mean t with bx1 = b, and kt2 is k. With shock years, kt3 is their excess.
"""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError, Option, check_range
from mortxl.forecast.projection import Projection, jumping_off
from mortxl.forecast.projector import CohortEffect, Indices, Projector
from mortxl.forecast.timeseries.random_walk import RandomWalk
from mortxl.forecast.underlying import unseen_steps
from mortxl.models.data.experience import Experience
from mortxl.models.data.year_weights import last_idle
from mortxl.models.fit import Fit, Specification
from mortxl.models.shock_years import outlier_warnings
from mortxl.models.solver.penalised import Penalised, Penalties

_FEWEST = 5


@dataclass(frozen=True)
class Apci(Specification):
    """Each smooth term goes on as it last moved, until `long_term` takes over.

    Attributes:
        period_smoothing: The power of ten of the penalty on k.
    """

    labels = ("APCI",)
    own_settings = ("period_smoothing",)
    fixed_processes = True
    youngest_age = 20

    period_smoothing: float = 7.0

    def __post_init__(self) -> None:
        fix = "It is a power of ten: give 0 to 12, where 7 is usual."
        check_range("period_smoothing", self.period_smoothing, 0, 12, fix)

    @classmethod
    def restored(cls, fit: Fit) -> "Apci":
        stored = fit.settings.get("period_smoothing")
        return cls() if stored is None else cls(stored)

    def fit(self, experience: Experience) -> Fit:
        penalties = (3, 1e7), (3, 1e9), (2, 10.0**self.period_smoothing), (3, 1e7)
        fit = fit_penalised(self, experience, penalties)
        return replace(fit, settings={"period_smoothing": self.period_smoothing, **fit.settings})

    def refit_work(self, fit: Fit, cells: int, batched: bool) -> float:
        return 5000 + 6 * cells

    def projector(self, fit: Fit, projection: Projection) -> Projector:
        """The level takes a random walk of sigma. New cohorts share the youngest's effect."""
        if projection.long_term is None:
            example = Option("long_term", "1.5%")
            raise MortxlError("APCI needs a long-term rate. Add the option, as in ", example, ".")
        projection.refuse_processes(
            "APCI starts from its last fitted improvements",
            ", and vary period_smoothing in the fit",
        )
        kt, gc, weights = fit.parameters.kt.copy(), fit.parameters.gc, fit.year_weights
        sigma, pending = fit.statistics.get("sigma"), last_idle(weights)
        known = np.array([np.nan]) if gc is None else gc[: len(gc) - pending]
        if np.isnan(known).any() or not isinstance(sigma, float) or kt.shape < (2, 2):
            raise MortxlError("This APCI fit has lost sigma, kt2 or part of gc. Fit again.")
        kt[2:] = 0  # the excess of shock years
        step = np.diag(np.eye(len(kt))[1] * sigma**2)
        error = step / max(np.count_nonzero(weights == 1) - 1, 1) * projection.drift_error
        period = RandomWalk(kt[:, -1], kt[:, -1] - kt[:, -2], step, error, unseen_steps(weights))
        still = RandomWalk(known[-1:], np.zeros(1), np.zeros((1, 1)), np.zeros((1, 1)))
        cohort = CohortEffect(known, pending, still)
        fade, long_term = projection.excess_fade, projection.long_term
        return jumping_off(_Smoothed(fit, period, cohort, None, kt, fade, long_term), projection)


class _Smoothed(Projector):
    def observed_indices(self) -> Floats:
        """The level before it was smoothed, where the fit holds it."""
        kt = self.kt.copy()
        kt[1] = self.fit.by_year.get("level", kt[1])
        return kt

    def moved_on(self, indices: Indices) -> Fit:
        """k takes in a path's departure from the centre only as far as its penalty lets it."""
        fit, central = self.fit, self.central(indices.kt.shape[-1])
        if not isinstance(deaths := fit.statistics.get("yearly_deaths"), float):
            raise MortxlError("This APCI fit has no yearly_deaths, which a refit needs. Fit again.")
        assert self.cohort and central.gc is not None
        departure = np.append(np.zeros(len(fit.year_weights)), (indices.kt - central.kt)[1])
        weights = deaths * np.append(fit.year_weights, np.ones(central.kt.shape[1]))
        bends = np.diff(np.eye(len(weights)), 2, axis=0)
        kt = np.hstack([fit.parameters.kt, central.kt])
        penalty = 10.0 ** cast(Apci, fit.specification).period_smoothing
        kt[1] += np.linalg.solve(np.diag(weights) + penalty * bends.T @ bends, weights * departure)
        parameters = replace(fit.parameters, kt=kt, gc=self.cohort.joined(central.gc))
        return fit.extended(parameters, self.rates(indices).values)


def fit_penalised(
    specification: Specification, experience: Experience, penalties: Penalties
) -> Fit:
    """The statistic sigma is the yearly volatility of the level, which a smooth k would hide."""
    weights, (deaths, exposure) = experience.year_weights, experience.counts()
    died = experience.weights * deaths > 0
    if min(died.any(axis=1).sum(), (died.any(axis=0) & (weights == 1)).sum()) < _FEWEST:
        raise MortxlError(
            f"APCI needs deaths at {_FEWEST} ages and in {_FEWEST} years of full weight. Add some."
        )
    best = Penalised(experience, penalties)
    parameters, level = best.parameters(best.theta, deaths, exposure)
    full = np.flatnonzero((weights == 1) & exposure.any(axis=0))  # a blank year shows no step
    found = best.likelihood.statistics(parameters.predictor())
    constraints = f"kt2 has no trend; gc has none up to degree {penalties[3][0] - 1}"
    fit = Fit.of(
        specification,
        experience,
        parameters,
        {
            "iterations": best.steps,
            "deviance": found["deviance"],
            "loglik": found["loglik"],
            "nobs": int(np.count_nonzero(experience.weights)),
            "sigma": float(np.std(np.diff(level[full]) / np.sqrt(np.diff(full)), ddof=1)),
            "yearly_deaths": float(deaths.sum(axis=0)[full[-_FEWEST:]].mean()),
        },
        settings={"method": "poisson"} | experience.settings | {"constraints": constraints},
        warnings=tuple(outlier_warnings(experience, level)),
    )
    return replace(fit, by_year={"level": level})
