"""The one solver: damped Newton steps for any model of the family, under any likelihood."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import AGE_LIMITS, Message, MortxlError
from mortxl.models.data.experience import Experience
from mortxl.models.likelihood import Likelihood
from mortxl.models.model import Model
from mortxl.models.parameters import Parameters
from mortxl.models.solver.constraints import Constraints, components
from mortxl.models.solver.layout import Layout
from mortxl.models.solver.newton import Factor
from mortxl.models.solver.ridge import along_ridge, has_ridge, trend_moves

_MAX_STEPS = 200
# The error that may be left in any log rate.
SETTLED = 1e-10
# Within this distance in log rates the curvature hardly changes, so one factorisation serves.
_NEAR = 0.05
# A log rate this far from its cell's data is on its way to infinity.
_RUNAWAY = 12.0
_TINY = 1e-300  # keeps a label with no data at 0


class _Point(NamedTuple):
    """Parameters, their predictor, and the likelihood's terms there."""

    theta: Floats
    eta: Floats
    value: float
    score: Floats
    information: Floats


class Maximum(NamedTuple):
    """The parameters of highest likelihood, the steps taken, and the last step's curvature."""

    parameters: Parameters
    steps: int
    factor: Factor
    constraints: Constraints
    theta: Floats

    def cohort_variance(self, weights: Floats) -> float:
        """The sampling variance of a weighted sum of gc, for a dispersion of 1."""
        layout = self.constraints.layout
        gradient = np.zeros(layout.age.span.stop)
        gradient[layout.cohort.span] = weights
        return float(gradient @ self.factor.solve(gradient))


class Problem:
    """A model and a likelihood on the ages and years of some cells.

    A year or cohort whose cells all have weight 0 is left where it starts.
    """

    def __init__(self, model: Model, cells: Experience, likelihood: Likelihood) -> None:
        self.model, self.rates, self.likelihood = model, cells.rates, likelihood
        self._layout = Layout(model, cells.rates.ages, len(cells.year_weights))
        self._constraints = Constraints(model, self._layout, cells, likelihood.weights)
        self._ridged = has_ridge(model, self._layout)

    def maximise(self, start: Parameters | None = None) -> Maximum:
        """Climb from the start given, or else from the engine's own. Failure is an error."""
        with np.errstate(all="ignore"):  # a step that overflows is simply rejected
            if start is not None:
                with suppress(MortxlError):  # a poor start is no reason to fail
                    theta = self._constraints.imposed(self._layout.vector(start))
                    return self._climb(self._at(theta), near=True)
            return self._climb(self._start(), near=False)

    def _at(self, theta: Floats) -> _Point:
        eta = self._layout.predictor(theta)
        return _Point(theta, eta, *self.likelihood.terms(eta))

    def _start(self) -> _Point:
        """Weighted least squares on the crude rates, which is one step for a linear model."""
        rough, precision = self.likelihood.rough()
        if not self.model.estimated:
            return _Point(self._layout.zero, rough, -np.inf, precision * rough, precision)
        return self._at(self._constraints.imposed(self._alternated(rough, precision)))

    def _alternated(self, rough: Floats, precision: Floats) -> Floats:
        """Weighted least squares by vector: two rounds, then ax. gc stays 0."""
        layout = self._layout
        theta, weighted, precision = layout.zero.copy(), precision * rough, precision + _TINY
        by_year, _, by_age = layout.split(theta)
        static, free = layout.static, layout.age.vectors

        def residual() -> Floats:
            return weighted - precision * (by_age.T @ by_year)

        terms = [*range(static), *range(free, len(by_age)), *range(static, free)]
        for turn, i in enumerate([*terms, *terms, *range(static)]):
            bx, kt = by_age[i], by_year[i]
            if turn < len(terms) and static <= i < free and layout.year.vectors > 1:
                bx[:] = components(residual() / precision, 1)[0][:, 0]
            if i >= static:
                kt += bx.dot(residual()) / (bx * bx).dot(precision)
            if i < free and kt.dot(kt) > 1e-24:
                bx += residual().dot(kt) / precision.dot(kt * kt)
        if static and self.model.age_knots is not None:  # a gap starts from its neighbours
            seen = np.flatnonzero(weighted.any(axis=1))
            by_age[0] = np.interp(np.arange(len(rough)), seen, by_age[0, seen])
        return theta

    def _climb(self, point: _Point, near: bool) -> Maximum:
        # A step along the ridge would leave the splines.
        ridge = self._ridged and self._constraints.eliminated is not None
        # An old curvature is no use along a ridge, and no saving where each year stands alone.
        costly = not ridge and self._constraints.dense.stop > self._constraints.dense.start
        factor, exact, reuse, change = None, False, False, 0.0
        used = np.sign(self.likelihood.weights)
        for steps in range(1, _MAX_STEPS + 1):
            if not reuse:  # while gc is far from its maximum, Fisher's steps are the safer guide
                factor = None  # so that the next can take its memory, which is in the cache
                factor, exact = self._factorise(point, near or self.model.cohort_term is None)
            if factor is None:
                break
            step = factor.solve(self._layout.gradient(point.theta, point.score))
            if not (found := self._uphill(point, step, ridge)):
                break
            moves = np.abs((found[0].eta - point.eta) * used).ravel()
            # The crude rates of a first step are near enough for their curvature to be tried again.
            moved = float(moves[moves.argmax()]) if point.value > -np.inf else 0.8 * _NEAR
            # The share of the way that is left: steps shrink quadratically on a new curvature,
            # and steadily on an old one.
            left = max(moved / change, change) if reuse else moved
            near = moved < _NEAR and not (ridge and trend_moves(self._layout, point.theta, step))
            (point, whole), change = found, moved
            # Along a ridge the parameters move much further than the rates.
            if exact and whole and change * left < SETTLED / (1000 if ridge else 1):
                reported = self._constraints.reported(point.theta)
                return Maximum(reported, steps, factor, self._constraints, point.theta)
            reuse = exact and whole and left < 2 * _NEAR and moved < _NEAR and costly
        raise self._failure(point, steps)

    def _factorise(self, point: _Point, try_exact: bool) -> tuple[Factor | None, bool]:
        """The exact curvature where that is definite, or else Fisher's; and which it is."""
        linear = not self.model.estimated
        for score in [point.score, None] if try_exact and not linear else [None]:
            with suppress(np.linalg.LinAlgError):
                factor = Factor(self._constraints, point.theta, point.information, score)
                return factor, linear or score is not None
        return None, False

    def _uphill(self, point: _Point, step: Floats, ridge: bool) -> tuple[_Point, bool] | None:
        """The first of the step, its half, its quarter ... that does not go down."""
        here, least = point.theta, point.value - 1e-13 * (abs(point.value) + 1)
        for halvings in range(30):
            straight = here.copy()
            straight[self._layout.free] += step
            curved = along_ridge(self._constraints, here, straight) if ridge else None
            for trial in map(self._at, [straight] if curved is None else [curved, straight]):
                if trial.value >= least:
                    return trial, halvings == 0
            step = step / 2
        return None

    def _failure(self, point: _Point, steps: int) -> MortxlError:
        """Say what was seen: a rate that runs away, a flat ridge, or a direction left open."""
        used = self.likelihood.weights > 0
        gap = np.abs(np.nan_to_num(point.eta - self.likelihood.rough()[0])) * used
        age, year = np.unravel_index(gap.argmax(), gap.shape)
        why, fix = "the data do not settle all of its parameters", "Add ages or years"
        if steps > 1 and gap.max() > _RUNAWAY:
            rate = f"the rate at {self.rates.place(int(age), int(year))}"
            why = f"the likelihood keeps rising as {rate} runs to {int(point.eta[age, year] > 0)}"
            fix = Message(
                "Leave out thin cells with ", AGE_LIMITS, " or clip, smooth with age_knots"
            )
        elif steps > 1 and self._ridged:
            why = "the data do not tell how the trend divides between kt and gc"
            fix = "Set hunt_villegas=true, add years"
        elif steps == _MAX_STEPS:
            why = f"its parameters were still moving after {steps} steps"
        failed = f"The {self.model.name} fit did not converge: {why}. "
        return MortxlError(failed, fix, ", or choose a simpler model.")
