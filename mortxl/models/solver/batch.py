"""Many refits at once, to counts that lie near those of one fit.

The curvature hardly changes between such fits. So the engine's own, at that one fit, is inverted
once, and every refit takes Newton steps with it together. The steps end where the engine's would,
since only the gradient says where the maximum is. A refit that does not settle goes to the engine.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from mortxl.core.arrays import Bools, Floats
from mortxl.core.errors import MortxlError
from mortxl.models.data.experience import Experience
from mortxl.models.fit import Fit
from mortxl.models.likelihood import Likelihood
from mortxl.models.model import Model
from mortxl.models.parameters import Parameters
from mortxl.models.solver.constraints import normalise
from mortxl.models.solver.engine import SETTLED, Maximum
from mortxl.models.solver.one_axis import own_indices

_MAX_STEPS = 60
# The most that a change may be of the one before.
_SLOWEST = 0.8


class Chord:
    """Newton's steps from one maximum, all with its curvature."""

    def __init__(self, model: Model, maximum: Maximum) -> None:
        self.model, self._theta, self._layout = model, maximum.theta, maximum.constraints.layout
        self._cohorts, slopes = (
            maximum.constraints.cohorts,
            self._layout.slopes(maximum.theta).items(),
        )
        # The most that a unit of each parameter moves any log rate.
        self._reach = np.concatenate([np.abs(own).max(1).repeat(a.labels) for a, own in slopes])
        self._inverse = np.array([maximum.factor.solve(unit) for unit in np.eye(len(self._reach))])

    def climb(
        self, likelihood: Likelihood, count: int, idle: tuple[Likelihood, Bools] | None = None
    ) -> list[Parameters | None]:
        """The maximum for each set of counts, or None where the steps do not settle.

        `idle` is the likelihood without year weights, and which years have a weight of 0.
        """
        layout, cohorts = self._layout, self._cohorts
        theta, change = np.tile(self._theta, (count, 1)), np.full(count, np.inf)
        settled, failed = np.zeros((2, count), dtype=bool)
        with np.errstate(all="ignore"):
            for steps in range(_MAX_STEPS):
                score = likelihood.score(layout.predictor(theta))
                step = layout.gradient(theta, score) @ self._inverse
                theta[:, layout.free] += step
                last, change = change, (np.abs(step) * self._reach).max(1)
                # Steps shrink steadily, so the next is as much smaller again.
                shrinking = change / last if steps else 1.0
                settled |= (change * shrinking < SETTLED) | (change < SETTLED)
                failed |= ~settled & ~(change < _SLOWEST * last) & (steps > 2)
                if (settled | failed).all():
                    break
            if idle:
                unknown = np.isnan(layout.parameters(self._theta, cohorts).predictor())
                eta = np.where(unknown, np.nan, layout.predictor(theta))
                moves, filled = own_indices(layout.slopes(theta)[layout.year], eta, *idle)
                layout.split(theta)[0][:, layout.static :, idle[1]] += moves
                failed |= ~filled.all(axis=1)
        found = settled & ~failed
        return [layout.parameters(theta[i], cohorts) if found[i] else None for i in range(count)]


@dataclass(frozen=True, eq=False)
class ChordRefits:
    """Refits of a model of the family, which step together.

    Attributes:
        likelihood: What the fit maximised, on any cells.
        observed: Their crude rates, of the kind that it models.
        completed: Adds whatever is fitted after the maximum is found, if anything is.
    """

    fit: Fit
    experience: Experience
    chord: Chord
    likelihood: Callable[[Experience], Likelihood]
    observed: Callable[[Experience], Floats]
    completed: Callable[[Parameters, Experience], Parameters] | None

    def __call__(self, deaths: Floats, exposure: Floats) -> list[Fit | None]:
        fit, known = self.fit, self.experience.counts()[1] > 0
        found: list[Fit | None] = [None] * len(deaths)
        if ((exposure > 0) != known).any():
            return found
        if fit.specification.binomial and (deaths > exposure + deaths / 2).any():
            return found
        rates = replace(self.experience.rates, values=deaths / np.where(known, exposure, np.nan))
        cells = replace(self.experience, rates=rates, deaths=deaths, exposure=exposure)
        observed = self.observed(cells)
        idle = None
        if self.completed is None and not cells.year_weights.all():
            idle = self.likelihood(cells.without_year_weights()), cells.year_weights == 0
        climbed = self.chord.climb(self.likelihood(cells), len(deaths), idle)
        for at, parameters in enumerate(climbed):
            if parameters:
                with suppress(MortxlError):  # the engine will say why
                    found[at] = replace(
                        fit,
                        parameters=self._completed(parameters, cells, at),
                        observed=observed[at, :, -1],
                        observed_before=cells.before_shocks(observed[at]),
                        statistics={"converged": True},
                    )
        return found

    def _completed(self, parameters: Parameters, cells: Experience, at: int) -> Parameters:
        parameters = normalise(self.chord.model, parameters)
        if self.completed is None:
            return parameters
        own = self.experience.with_counts(*(each[at] for each in cells.counts()))
        return self.completed(parameters, own)
