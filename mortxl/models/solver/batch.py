"""Many refits at once, to counts that lie near those of one fit.

The curvature hardly changes between such fits. So the engine's own, at that one fit, is inverted
once, and every refit takes Newton steps with it together. The steps end where the engine's would,
since only the gradient says where the maximum is. A refit that does not settle goes to the engine.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import InitVar, dataclass

import numpy as np

from mortxl.core.arrays import Bools, Floats
from mortxl.core.errors import MortxlError
from mortxl.models.data.experience import Experience
from mortxl.models.fit import Fit
from mortxl.models.likelihood import Likelihood
from mortxl.models.parameters import Parameters
from mortxl.models.solver.engine import SETTLED, Maximum
from mortxl.models.solver.one_axis import own_indices

_MAX_STEPS = 60
# The most that a change may be of the one before.
_SLOWEST = 0.8


@dataclass(eq=False)
class ChordRefits:
    """Refits of a model of the family, which step from one maximum with its curvature.

    Attributes:
        likelihood: What the fit maximised, on any cells.
        observed: Their crude rates, of the kind that it models.
        completed: Adds whatever is fitted after the maximum is found, if anything is.
    """

    fit: Fit
    experience: Experience
    maximum: InitVar[Maximum]
    likelihood: Callable[[Experience], Likelihood]
    observed: Callable[[Experience], Floats]
    completed: Callable[[Parameters, Experience], Parameters] | None

    def __post_init__(self, maximum: Maximum) -> None:
        self._theta, self._constraints = maximum.theta, maximum.constraints
        self._unknown = np.isnan(maximum.parameters.predictor())
        slopes = maximum.constraints.layout.slopes(maximum.theta).items()
        # The most that a unit of each parameter moves any log rate.
        self._reach = np.concatenate([np.abs(own).max(1).repeat(a.labels) for a, own in slopes])
        self._inverse = np.array([maximum.factor.solve(unit) for unit in np.eye(len(self._reach))])

    def __call__(self, deaths: Floats, exposure: Floats) -> list[Fit | None]:
        found: list[Fit | None] = [None] * len(deaths)
        if ((exposure > 0) != (self.experience.counts()[1] > 0)).any():
            return found
        if self.fit.specification.binomial and (deaths > exposure + deaths / 2).any():
            return found
        cells = self.experience.with_counts(deaths, exposure)
        observed = cells.without_dropped(self.observed(cells))
        with np.errstate(all="ignore"):
            theta, settled = self._climb(cells)
        for at in np.flatnonzero(settled):
            with suppress(MortxlError):  # the engine will say why
                parameters = self._constraints.reported(theta[at])
                if self.completed:
                    own = self.experience.with_counts(deaths[at], exposure[at])
                    parameters = self.completed(parameters, own)
                found[at] = self.fit.replaced(
                    parameters=parameters,
                    observed=observed[at, :, -1],
                    observed_before=cells.before_shocks(observed[at]),
                    statistics={"converged": True},
                )
        return found

    def _climb(self, cells: Experience) -> tuple[Floats, Bools]:
        """The maximum for each set of counts, and whether its steps settled."""
        layout, likelihood = self._constraints.layout, self.likelihood(cells)
        settled, failed = np.zeros((2, len(cells.weights)), dtype=bool)
        theta, change = np.tile(self._theta, (len(settled), 1)), np.full(len(settled), np.inf)
        for steps in range(_MAX_STEPS):
            step = layout.gradient(theta, likelihood.score(layout.predictor(theta))) @ self._inverse
            theta[:, layout.free] += step
            last, change = change, (np.abs(step) * self._reach).max(1)
            # Steps shrink steadily, so the next is as much smaller again.
            shrinking = change / last if steps else 1.0
            settled |= (change * shrinking < SETTLED) | (change < SETTLED)
            failed |= ~settled & ~(change < _SLOWEST * last) & (steps > 2)
            if (settled | failed).all():
                break
        if self.completed is None and (idle := cells.year_weights == 0).any():
            eta = np.where(self._unknown, np.nan, layout.predictor(theta))
            own = self.likelihood(cells.without_year_weights())
            moves, filled = own_indices(layout.slopes(theta)[layout.year], eta, own, idle)
            layout.split(theta)[0][:, layout.static :, idle] += moves
            failed |= ~filled.all(axis=1)
        return theta, settled & ~failed
