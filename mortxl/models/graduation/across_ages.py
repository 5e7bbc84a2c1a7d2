"""One smoother across ages, which the members of the ensemble share."""

from dataclasses import dataclass, replace

import numpy as np

from mortxl.core.arrays import Bools, Floats
from mortxl.core.numerics import block_diag
from mortxl.models.data.experience import Experience
from mortxl.models.graduation.gaps import bridged
from mortxl.models.graduation.smoothing import smooth_curves
from mortxl.models.graduation.splines import roughness, spaced_basis
from mortxl.models.likelihood import Poisson
from mortxl.rates.matrix import Matrix

_RECENT_YEARS = 5
_KNOT_SPACING, _LAMBDA = 5.0, 100.0


@dataclass(frozen=True, eq=False)
class Graduation:
    """One linear smoother across ages, and the observed rates under it.

    Attributes:
        smoother: A P-spline weighted by recent deaths, so it smooths a small population more.
        observed: Smooth ln m by age and year.
        deaths: A recent year's, by age, on the smooth curve.
        exposure: The same of the exposure.
    """

    smoother: Floats
    observed: Floats
    deaths: Floats
    exposure: Floats

    @staticmethod
    def of(cells: Experience, curves: Floats | None = None) -> "Graduation":
        """`curves` are rough ln m, if a model has given some."""
        exposure = cells.counts()[1]
        curves = yearly_curves(cells)[0] if curves is None else bridged(curves, exposure > 0)
        seen = (exposure > 0) & (cells.year_weights == 1)
        recent = seen & (seen[:, ::-1].cumsum(axis=1)[:, ::-1] <= _RECENT_YEARS)  # each age's own
        lived = exposure * recent / np.maximum(recent.sum(axis=1, keepdims=True), 1)
        deaths = np.vecdot(lived, np.exp(curves))
        found = Graduation.weighted(cells.rates, curves, deaths, lived.sum(axis=1))
        return replace(found, observed=found.smoother @ curves)

    @staticmethod
    def weighted(rates: Matrix, observed: Floats, deaths: Floats, exposure: Floats) -> "Graduation":
        """On the ages of these rates."""
        points = _points(rates)
        basis = spaced_basis(points, _KNOT_SPACING)
        weighted = basis.T * deaths[: len(points)]
        curvature = weighted @ basis + _LAMBDA * roughness(basis.shape[1])
        pooled = np.eye(len(deaths) - len(points))
        smoother = block_diag(basis @ np.linalg.solve(curvature, weighted), pooled)
        return Graduation(smoother, observed, deaths, exposure)

    def without_rises(self, change: Floats) -> Floats:
        """A change in ln m, smoothed, with a rise at any age taken as no change."""
        return self.smoother @ np.minimum(self.smoother @ change, 0)


def yearly_curves(
    cells: Experience, years: Bools | slice = slice(None), penalty: float | None = None
) -> tuple[Floats, float]:
    """ln m in these years, each smoothed by itself, and the penalty, which is chosen if blank."""
    deaths, exposure = (each[:, years] for each in cells.counts())
    return smooth_curves(
        _points(cells.rates), Poisson(deaths, exposure, np.sign(exposure)), penalty
    )


def _points(rates: Matrix) -> Floats:
    """Ages, stretched in infancy and youth where rates bend sharply. An open group has none."""
    ages = rates.ages[: len(rates.ages) - rates.open_age]
    points: Floats = ages - 20 / (ages + 1) - 60 * np.exp(-ages / 12)
    return points
