"""A model's parameters as one vector, with the predictor and the gradient that it gives."""

from dataclasses import dataclass

import numpy as np

from mortxl.core.arrays import Floats, Ints
from mortxl.models.model import Model, age_values, level
from mortxl.models.parameters import Parameters, cohort_index


@dataclass(eq=False)
class Axis:
    """The free vectors that run by year, by cohort or by age.

    Attributes:
        span: Their place among all that is free.
        steps: How a cell's label moves with its age, and with its year.
        corner: The label of the first age in the first year.
    """

    vectors: int
    labels: int
    span: slice
    steps: tuple[int, int]
    corner: int = 0

    def totals(self, slopes: Floats, cells: Floats) -> Floats:
        """For each slope and each label, the sum of cells times slope."""
        if not self.steps[1]:
            cells = cells.mT
        if not all(self.steps):
            return slopes.dot(cells) if cells.ndim == 2 else slopes @ cells
        # Read in rows one shorter, each age starts a place earlier: cohorts become columns.
        *refits, ages, years = cells.shape
        rows = np.zeros((*refits, ages, years + ages))
        rows[..., ::-1, :years] = cells
        skewed = rows.reshape(*refits, -1)[..., :-ages].reshape(*refits, ages, -1)
        return slopes[:, ::-1].copy() @ skewed

    def blocks(self, slopes: Floats, information: Floats) -> Floats:
        """Each label's own information. Shape (vectors, vectors, labels)."""
        pairs = (slopes[:, None] * slopes).reshape(self.vectors**2, -1)
        return self.totals(pairs, information).reshape(self.vectors, self.vectors, -1)


class Layout:
    """The vector theta holds the vectors by year, then gc, then the vectors by age.

    Each term is a vector by age times one by year, and ax has 1 for every year. The terms run
    from ax, through those with an estimated bx, to the fixed ones. So what is `free` lies in one
    piece. theta may have a leading axis of refits.

    Attributes:
        zero: The theta that has the model's age functions, and a predictor of 0.
    """

    def __init__(self, model: Model, ages: Ints, years: int) -> None:
        terms, self.static = model.period_terms, int(model.static_age)
        self.b0x = age_values(model.cohort_term, ages) if model.cohort_term else None
        self._order = sorted(range(len(terms)), key=lambda i: terms[i] is not None)
        cohorts = 0 if self.b0x is None else len(ages) + years - 1
        first, second = len(terms) * years, len(terms) * years + cohorts
        size, edge = second + model.age_vectors * len(ages), self.static * years
        self.year = Axis(len(terms), years, slice(0, first), (0, 1))
        self.cohort = Axis(min(cohorts, 1), cohorts, slice(first, second), (-1, 1), len(ages) - 1)
        self.age = Axis(model.age_vectors, len(ages), slice(second, size), (1, 0))
        self.free, self._gc = slice(edge, edge + size), slice(edge + first, edge + second)
        self._terms = self.static + len(terms)
        by_age = [age_values(terms[i] or level, ages) for i in self._order]
        self.zero = np.concatenate([np.zeros(edge + second + self.static * len(ages)), *by_age])
        self.zero[:edge] = 1.0

    def vector(self, parameters: Parameters) -> Floats:
        """An ax or gc that the model lacks is passed over."""
        by_year, gc, by_age = self.split(theta := self.zero.copy())
        by_year[self.static :] = parameters.kt[self._order]
        by_age[self.static :] = parameters.bx.T[self._order]
        if self.static:
            by_age[0] = parameters.ax
        if self.b0x is not None:
            gc[:] = parameters.gc
        return theta

    def split(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        """Views of the vectors by year, of gc, and of the vectors by age."""
        shape, gc = (*theta.shape[:-1], self._terms, -1), self._gc
        by_year, by_age = theta[..., : gc.start], theta[..., gc.stop :]
        return by_year.reshape(shape), theta[..., gc], by_age.reshape(shape)

    def parameters(self, theta: Floats, cohorts: Floats | None) -> Parameters:
        """`cohorts` is 1 for each effect that is estimated, and NaN for the others."""
        by_year, gc, by_age = self.split(theta)
        rows = [self.static + self._order.index(i) for i in range(len(self._order))]
        ax, bx, kt = by_age[0] if self.static else None, by_age.take(rows, 0), by_year.take(rows, 0)
        return Parameters(ax, bx.T, kt, self.b0x, None if cohorts is None else gc * cohorts)

    def predictor(self, theta: Floats) -> Floats:
        by_year, gc, by_age = self.split(theta)
        eta: Floats = by_age.T.dot(by_year) if theta.ndim == 1 else by_age.mT @ by_year
        if self.b0x is not None:
            eta += self.b0x[:, None] * gc.take(cohort_index(*eta.shape[-2:]), axis=-1)
        return eta

    def slopes(self, theta: Floats) -> dict[Axis, Floats]:
        """The predictor's slope in each free vector. It runs by age, or by year for one by age."""
        by_year, _, by_age = self.split(theta)
        slopes = {self.year: by_age[..., self.static :, :]}
        if self.b0x is not None:
            slopes[self.cohort] = self.b0x[None]
        if self.age.vectors:
            slopes[self.age] = by_year[..., : self.age.vectors, :]
        return slopes

    def gradient(self, theta: Floats, score: Floats) -> Floats:
        parts = [axis.totals(own, score) for axis, own in self.slopes(theta).items()]
        if theta.ndim == 1:
            return np.concatenate(parts, axis=None)
        return np.hstack([each.reshape(len(theta), -1) for each in parts])
