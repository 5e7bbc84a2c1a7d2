"""What makes a model's parameters unique: during the search, and as they are reported."""

from functools import lru_cache

import numpy as np

from mortxl.core.arrays import Bools, Floats, Ints
from mortxl.core.errors import MortxlError
from mortxl.models.data.experience import Experience
from mortxl.models.graduation.splines import knotted_basis
from mortxl.models.model import Model
from mortxl.models.parameters import Parameters
from mortxl.models.solver.layout import Axis, Layout

# A pivot this small beside its diagonal entry is rounding: the direction is not identified.
SINGULAR = 1e-12


class Constraints:
    """The directions that no step may follow, on cells of these weights.

    Attributes:
        eliminated: The axis that is solved label by label. None where splines tie labels together.
        dense: The place of the other axes among all that is free.
        idle: By axis, 1 for each label that no data bear on, which stays where it is.
        cohorts: 1 for each cohort that has an effect to estimate, and NaN for the others.
        fixed: By axis, the cohort effect's polynomial trends, or all that lies outside splines.
        may_restrict: Whether they may rule out some rates, and not only some ways to write them.
    """

    def __init__(self, model: Model, layout: Layout, cells: Experience, weights: Floats) -> None:
        self.model, self.layout = model, layout
        year, cohort, age = layout.year, layout.cohort, layout.age
        self.fixed: dict[Axis, Floats] = {}
        if model.year_knots is not None:
            self.fixed[year] = _outside_splines("year_knots", model.year_knots, cells.rates.years)
        if model.age_knots is not None:
            single = cells.rates.ages[: age.labels - cells.open_group]
            outside = _outside_splines("age_knots", model.age_knots, single)
            self.fixed[age] = np.pad(outside, [(0, 0), (0, age.labels - len(single))])
        self.eliminated: Axis | None = None
        self.dense = slice(0, age.span.stop)
        if not self.fixed and age.vectors * age.labels > year.span.stop:
            self.eliminated, self.dense = age, slice(0, age.span.start)
        elif not self.fixed:
            self.eliminated, self.dense = year, slice(year.span.stop, age.span.stop)
        self._seen = weights.sum(axis=0) > 0
        self.idle: dict[Axis, Bools] = {}
        if year not in self.fixed and np.count_nonzero(self._seen) < year.labels:
            self.idle[year] = ~self._seen
        self.cohorts: Floats | None = None
        level_only = model.static_age and not model.cohort_degree  # which ax makes up for
        self.may_restrict = bool(self.fixed) or not (layout.b0x is None or level_only)
        if layout.b0x is not None:
            seen = cohort.totals(layout.b0x[None] ** 2, weights)[0] > 0
            self.idle[cohort], self.cohorts = ~seen, np.where(seen, 1.0, np.nan)
            self.fixed[cohort] = trends(seen, model.cohort_degree)

    def held(self, slopes: dict[Axis, Floats]) -> Floats:
        """Orthonormal rows over the dense axes.

        A vector by age can take any multiple of another's, if the vectors by year make up for it.
        So on one of those axes, each vector is held at right angles to the other axis's slopes.
        """
        year, age, rows = self.layout.year, self.layout.age, dict(self.fixed)
        if age.vectors:
            axis, own = (age, slopes[year]) if self.eliminated is year else (year, slopes[age])
            own = own * self._seen if axis in self.idle else own
            rows[axis] = _orthonormal(np.vstack([rows[axis], own]) if axis in rows else own)
        count = sum(axis.vectors * len(own) for axis, own in rows.items())
        held, top = np.zeros((count, age.span.stop)), 0
        for axis, own in rows.items():
            for left in range(axis.span.start, axis.span.stop, axis.labels):
                held[top : top + len(own), left : left + axis.labels] = own
                top += len(own)
        return held[:, self.dense].copy()

    def imposed(self, theta: Floats) -> Floats:
        """The nearest parameters that meet them, since a step only keeps what holds already."""
        for axis, rows in self.fixed.items():
            vectors = theta[self.layout.free][axis.span].reshape(axis.vectors, -1)
            if axis in self.idle:
                vectors[np.isnan(vectors) | self.idle[axis]] = 0.0
            vectors -= vectors @ rows.T @ rows
        return theta

    def reported(self, theta: Floats) -> Parameters:
        return normalise(self.model, self.layout.parameters(theta, self.cohorts))


def trends(seen: Bools, degree: int) -> Floats:
    """Orthonormal rows that span the polynomials up to this degree, where they are seen."""
    return _orthonormal(_powers(len(seen), degree) * seen)


@lru_cache(maxsize=8)
def _powers(count: int, degree: int) -> Floats:
    return np.vander(np.linspace(-1, 1, count), degree + 1).T.copy()


def _orthonormal(vectors: Floats) -> Floats:
    """Rows that span these rows, by Gram and Schmidt's method, which is quickest for a few."""
    rows, count = vectors.copy(), 0
    for row in rows:
        square = whole = row.dot(row)
        if count:
            row -= rows[:count].dot(row).dot(rows[:count])
            square = row.dot(row)
        if square > SINGULAR * whole:
            rows[count] = row / square**0.5
            count += 1
    return rows[:count]


def _outside_splines(name: str, knots: tuple[float, ...], labels: Ints) -> Floats:
    basis = knotted_basis(name, labels, knots)
    left, singular, _ = np.linalg.svd(basis)
    if len(singular) < basis.shape[1] or singular[-1] < 1e-8:
        raise MortxlError(f"{name} has more knots than the data can settle. Space them out.")
    return left[:, basis.shape[1] :].T


def normalise(model: Model, parameters: Parameters) -> Parameters:
    """The same rates, with the parameters as `Model.constraints` describes them."""
    ax, bx, kt = parameters.ax, parameters.bx, parameters.kt
    if ax is not None and model.static_age:
        mean = kt.sum(axis=1) / kt.shape[1]
        ax, kt = ax + bx.dot(mean), kt - mean[:, None]
    if model.period_terms == (None,):
        total = sum(loadings := bx[:, 0].tolist())
        if not abs(total) > 1e-9 * sum(map(abs, loadings)):
            raise MortxlError("bx sums to 0, so it cannot be scaled to 1. Fit other ages.")
        bx, kt = bx / total, kt * total
    elif free := model.estimated:
        bx, kt, fixed = bx.copy(), kt.copy(), [i for i in range(len(kt)) if i not in free]
        shared = np.linalg.lstsq(bx[:, fixed], bx[:, free])[0]
        kt[fixed] += shared @ kt[free]
        surface = (bx[:, free] - bx[:, fixed] @ shared) @ kt[free]
        bx[:, free], kt[free] = components(surface, len(free))
    return Parameters(ax, bx, kt, parameters.b0x, parameters.gc)


def components(surface: Floats, count: int) -> tuple[Floats, Floats]:
    """The first singular vectors as bx and kt. Each bx has length 1, and its largest entry > 0."""
    left, singular, right = np.linalg.svd(surface, full_matrices=False)
    bx = left[:, :count]
    sign = np.sign(bx[np.abs(bx).argmax(axis=0), np.arange(count)])
    return bx * sign, (sign * singular[:count])[:, None] * right[:count]
