"""Newton's method for APCI's penalised likelihood: ln m = a(x) + b(x) t + k(t) + g(t - x)."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError
from mortxl.core.numerics import block_diag, dpotrf, dpotrs
from mortxl.models.data.experience import Experience
from mortxl.models.data.year_weights import last_idle
from mortxl.models.likelihood import Poisson
from mortxl.models.parameters import Parameters, cohort_index
from mortxl.models.solver.constraints import trends

# For each of a, b, k and g, the order of its differences and the weight on their sum of squares.
Penalties = Sequence[tuple[int, float]]


class Penalised:
    """The best fit to some cells. Its parameters are one vector, `theta`, of a, b, k and g.

    Attributes:
        steps: How many steps the fit took.
    """

    def __init__(self, cells: Experience, penalties: Penalties) -> None:
        self.cells, self.likelihood = cells, Poisson(*cells.counts(), cells.weights)
        (ages, years), weighted = cells.weights.shape, cells.year_weights > 0
        self._time = np.arange(years) - np.flatnonzero(weighted).mean()
        age, year, cohort = *np.indices((ages, years)), cohort_index(ages, years)
        sizes = ages, ages, years, ages + years - 1
        # By term and cell: the place in theta of the cell's parameter, and the factor on it.
        self._places = np.array([age, age + ages, year + 2 * ages, cohort + 2 * ages + years])
        self._factors = np.ones((4, 1, years))
        self._factors[1] = self._time
        terms = zip(sizes, penalties, strict=True)
        roots = [weight**0.5 * np.diff(np.eye(n), order, axis=0) for n, (order, weight) in terms]
        if cells.open_group:  # it is off the curves by age, by about 1 in a and 1% a year in b
            for root, weight in zip(roots, (1.0, 1e4), strict=False):
                root[-1] *= weight**0.5 / root[-1, -1]
        self._root = block_diag(*roots)
        seen = np.bincount(cohort[cells.weights > 0], minlength=sizes[3]) > 0
        held = [np.zeros((0, ages))] * 2 + [trends(weighted, 1), trends(seen, penalties[3][0] - 1)]
        # No step may follow these trends. A stiff penalty on them makes the curvature definite.
        self._held, stiff = block_diag(*held), self.likelihood.weighted[0].sum()
        blocks = (r.T @ r + stiff * t.T @ t for r, t in zip(roots, held, strict=True))
        self._fixed = block_diag(*blocks)
        self.theta, self.steps = self._minimum()

    def parameters(
        self, theta: Floats, deaths: Floats, exposure: Floats
    ) -> tuple[Parameters, Floats]:
        """The terms, with any shock years' excess as a third index, and the unsmoothed level."""
        weights, ages = self.cells.year_weights, len(deaths)
        a, b, k, g = np.split(theta := theta.copy(), np.cumsum([ages, ages, len(weights)]))
        born = len(g) - last_idle(weights)
        g[born:] = g[born - 1]  # as a forecast takes the cohorts that have no weight
        actual, expected = deaths.sum(0), (exposure * np.exp(self._predictor(theta))).sum(0)
        excess = np.log(np.divide(actual, expected, out=np.ones(len(actual)), where=actual > 0))
        g[born:], ones, count = np.nan, np.ones(ages), 2 + (weights < 1).any()
        bx, kt = np.array([b, ones, ones]), np.array([self._time, k, excess * (weights < 1)])
        return Parameters(a, bx[:count].T, kt[:count], ones, g), k + excess

    def refits(self, deaths: Floats, exposure: Floats) -> list[Parameters | None]:
        """Fits to nearby counts, or None if unsettled. All step with this fit's curvature."""
        likelihood = Poisson(deaths, exposure, self.cells.weights)
        theta = np.tile(self.theta, (len(deaths), 1))
        with np.errstate(all="ignore"):
            for _ in range(20):
                scores = likelihood.score(self._predictor(theta))
                step = self._gradients(scores, theta) @ self._inverse
                theta += step
                if (settled := np.abs(step).max(axis=1) < 1e-9).all():
                    break
        found = zip(settled, theta, deaths, exposure, strict=True)
        return [self.parameters(*own)[0] if ok else None for ok, *own in found]

    @cached_property
    def _inverse(self) -> Floats:
        information = self.likelihood.terms(self._predictor(self.theta))[2]
        return self._newton(information, np.eye(len(self.theta)))

    def _predictor(self, theta: Floats) -> Floats:
        a, b, k, g = self._places
        eta: Floats = theta.take(g, axis=-1)
        eta += theta[..., a[:, :1]] + theta[..., b[:, :1]] * self._time + theta[..., k[:1]]
        return eta

    def _gradients(self, scores: Floats, theta: Floats) -> Floats:
        """A row for each matrix of scores."""
        sums = [np.bincount(self._places.ravel(), (self._factors * s).ravel()) for s in scores]
        gradients: Floats = sums - theta @ self._root.T @ self._root
        return gradients

    def _newton(self, information: Floats, gradients: Floats) -> Floats:
        """The step for each row of gradients, kept clear of the held trends."""
        curvature, held = self._fixed.copy(), self._held
        for one, other in zip(*np.triu_indices(4), strict=True):  # Cholesky reads only this half
            places = self._places[one] * len(curvature) + self._places[other]
            products = self._factors[one] * self._factors[other] * information
            np.add.at(curvature.ravel(), places.ravel(), products.ravel())
        root, failed = dpotrf(curvature.T, lower=True, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError
        solved = dpotrs(root, np.vstack([gradients, held]).T, lower=True)[0]
        free, pulls = solved[:, : len(gradients)], solved[:, len(gradients) :]
        steps: Floats = (free - pulls @ np.linalg.solve(held @ pulls, held @ free)).T
        return steps

    def _minimum(self) -> tuple[Floats, int]:
        rough, information = self.likelihood.rough()
        score, theta = information * rough, np.zeros(len(self._fixed))
        for steps in range(1, 51):
            try:
                [step] = self._newton(information, self._gradients(score[None], theta))
            except np.linalg.LinAlgError:
                break
            largest = np.abs(self._predictor(step)).max()
            theta += step / (1 if steps == 1 else max(1, largest))  # a long step could overflow
            if largest < 1e-6:
                return theta, steps
            _, score, information = self.likelihood.terms(self._predictor(theta))
        raise MortxlError(
            "The APCI fit did not converge: there are too few deaths to settle it. Leave out thin "
            "ages with from_age or to_age."
        )
