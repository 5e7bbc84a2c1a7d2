"""A book's deaths on its reference's ages and years, and their ratio to those that it expects.

ln ratio is a Poisson P-spline whose level and slope are free. Its penalty is read as a prior, so
the inverse of the penalised information is the covariance of its error (Wahba, 1983).
"""

from functools import lru_cache
from math import inf, log, sqrt
from typing import Literal

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.calendar import PANDEMIC
from mortxl.core.errors import MortxlError, blame
from mortxl.core.results import warn
from mortxl.core.special import poisson_deviance
from mortxl.forecast.projection import horizon_to
from mortxl.methods.rescaled import usual_forecast
from mortxl.models.data.experience import Experience, Units
from mortxl.models.fit import Fit
from mortxl.models.graduation.designs import Dense, regression
from mortxl.models.graduation.splines import roughness, spaced_basis
from mortxl.models.likelihood import Poisson
from mortxl.rates.kinds import convert
from mortxl.rates.matrix import Matrix

Shape = Literal["smooth", "level"]

# With knots five years apart, this expects the ratio to bend about 6% from a line over 30 years.
_PENALTY = 1000.0
# The error is kept as so many independent shapes, the largest first.
_ERROR_SHAPES = 6


def shared_limits(book: Matrix, reference: Fit, given: tuple[int | None, ...]) -> tuple[int, ...]:
    """The first and last age and year, within those that both have, with a warning of any cut."""
    # An open group is comparable only with the same open group.
    same_end = (book.last_age, book.open_age) == (reference.last_age, reference.open_age)
    oldest = min(each.last_age - (each.open_age and not same_end) for each in (book, reference))
    whole = book.first_age, book.last_age, book.first_year, book.last_year
    asked = [each if own is None else own for own, each in zip(given, whole, strict=True)]
    limits = list[int]()
    for axis, start, end, least, most in (
        ("age", asked[0], asked[1], reference.first_age, oldest),
        ("year", asked[2], asked[3], reference.first_year, asked[3]),
    ):
        first, last = max(start, least), min(end, most)
        if first > last:
            raise MortxlError(
                f"The book's {axis}s, {start}-{end}, are none of the reference's, which has "
                f"{reference.rates().extent}. Fit the reference to the book's {axis}s."
            )
        if (first, last) != (start, end):
            warn(
                f"The book's {axis}s {start}-{end} are cut to {first}-{last}, which it shares with "
                "the reference."
            )
        limits += first, last
    return tuple(limits)


def padded(reference: Fit, counts: Matrix, limits: tuple[int, ...]) -> Floats:
    """By the reference's ages, and by year from its first. Outside the limits they are missing."""
    margins = [
        (limits[0] - reference.first_age, reference.last_age - limits[1]),
        (limits[2] - reference.first_year, max(reference.last_year - limits[3], 0)),
    ]
    if np.min(margins) < 0:
        raise MortxlError("The book's ages and years in this fit were edited. Fit again.")
    with blame("These are not the book's data"):
        own = counts.select((limits[0], limits[1]), (limits[2], limits[3]))
    return np.pad(own.values, margins, constant_values=np.nan)


def on_grid(
    reference: Fit, deaths: Matrix, exposure: Matrix, limits: tuple[int, ...], units: Units
) -> tuple[Matrix, Matrix]:
    """The book on the reference's ages and years, and missing outside the limits.

    A later year is added to the last of full weight, with the exposure that expects as many deaths
    there as it does under the forecast. That leaves the ratio's likelihood as it was.
    """
    end, count = limits[3], len(reference.year_weights)
    died, lived = (padded(reference, each, limits) for each in (deaths, exposure))
    if end > reference.last_year:
        forecast = usual_forecast(reference)
        future = forecast.rates(forecast.central(horizon_to(reference, end)))
        rates = np.hstack([reference.rates().values, future.values])
        mx = convert(rates, reference.kind, "mx", reference.crude_conversion)
        years = np.arange(reference.first_year, end + 1)
        at, half = reference.last_full_year - years[0], (units.exposure_type == "initial") / 2
        worth = (lived - half * died) * mx / mx[:, [at]] + half * died
        later = (years > reference.last_year) & ~np.isin(years, PANDEMIC)
        added = ~np.isnan(worth) & (later | (years == years[at]))
        for total, each in ((died, died), (lived, worth)):
            total[:, at] = np.where(added.any(axis=1), each.sum(axis=1, where=added), total[:, at])
    grid = reference.first_age, reference.first_year
    return (
        Matrix(deaths.kind, *grid, died[:, :count], reference.open_age),
        Matrix(exposure.kind, *grid, lived[:, :count], reference.open_age),
    )


class BookCounts:
    """Actual and expected deaths by age and year, with each cell's weight.

    Attributes:
        seen: The positions of the ages that have any exposure.
    """

    def __init__(self, book: Experience, reference: Fit) -> None:
        self.deaths, exposure = book.counts()
        mx = convert(reference.rates().values, reference.kind, "mx", reference.crude_conversion)
        used = np.isfinite(mx) & (mx > 0)
        self.expected, self.weights = exposure * np.where(used, mx, 0.0), book.weights * used
        self._by_age = [(self.weights * each).sum(axis=1) for each in (self.deaths, self.expected)]
        self.seen = np.flatnonzero(self._by_age[1])
        if not self._by_age[0].sum() > 0:
            raise MortxlError(
                "The book has no deaths in the cells that the reference has fitted. Use the "
                "reference itself, or add years."
            )

    def slope_error(self) -> float:
        """The standard error that a slope of ln ratio in age would have, at the deaths' ages."""
        actual = self._by_age[0]
        if np.count_nonzero(actual) < 3:
            return inf
        ages = np.arange(len(actual))
        information = actual @ (ages - actual @ ages / actual.sum()) ** 2
        return sqrt(self.ratio("smooth")[2]["dispersion"] / information)

    def drift(self, ratio: Floats) -> tuple[float, float]:
        """The yearly change in ln ratio that is left in the deaths, and its standard error."""
        fitted = self.weights * self.expected * ratio[:, None]
        years = np.arange(fitted.shape[1])
        years = years - (fitted @ years / np.maximum(fitted.sum(axis=1), 1e-300))[:, None]
        if (information := float((fitted * years**2).sum())) < 1e-6:
            return 0.0, inf
        score = ((self.weights * self.deaths - fitted) * years).sum()
        return float(score / information), information**-0.5

    def ratio(self, shape: Shape) -> tuple[Floats, Floats, dict[str, float]]:
        """The ratio by age, the loadings of its log on standard normals, and the statistics.

        Beyond the ages with exposure it is that of the nearest.
        """
        (actual, expected), seen = self._by_age, self.seen
        design = _design(len(actual), int(seen[0]), int(seen[-1]), shape)
        ratio = self._fitted(design, _PENALTY)
        # Deaths by amounts are that many times their number, which must not weaken the penalty.
        if (dispersion := self._dispersion(ratio)) > 1:
            ratio = self._fitted(design, dispersion * _PENALTY)
        information = design.curvature(expected * ratio)
        penalty = dispersion * _PENALTY * roughness(len(information))
        covariance = np.linalg.inv(information + penalty)
        root = design.columns @ np.linalg.cholesky(dispersion * covariance)
        shapes, sizes, _ = np.linalg.svd(root, full_matrices=False)
        # A shape's sign is arbitrary, and must not depend on the computer.
        loadings = (shapes * sizes * np.where(shapes[-1] < 0, -1, 1))[:, :_ERROR_SHAPES]
        used = self.weights * self.expected > 0
        died, fitted = self.deaths[used], (self.expected * ratio[:, None])[used]
        statistics = {
            "deaths": actual.sum(),
            "actual_over_expected": actual.sum() / expected.sum(),
            "deviance": self.weights[used] @ poisson_deviance(died, fitted),
            "npar": np.trace(covariance @ information),
            "nobs": used.sum(),
            "dispersion": dispersion,
        }
        return ratio, loadings, {name: float(value) for name, value in statistics.items()}

    def _fitted(self, design: Dense, penalty: float) -> Floats:
        actual, expected = self._by_age
        level = np.full(len(actual), log(actual.sum() / expected.sum()))
        eta = regression(design, Poisson(actual, expected, np.ones(len(actual))), level, (penalty,))
        if eta is None:
            raise MortxlError(
                "The book's deaths do not settle its ratio. Leave out its thinnest ages."
            )
        return np.exp(eta)

    def _dispersion(self, ratio: Floats) -> float:
        """The deaths' variance over their mean, or 1 unless chance cannot explain it.

        Cells count by their size, so that one death where next to none is expected decides nothing.
        """
        fitted = self.expected * ratio[:, None]
        total = (self.weights * fitted).sum()
        found = (self.weights * (self.deaths - fitted) ** 2).sum() / total
        error = sqrt((self.weights**2 * (fitted + 2 * fitted**2)).sum()) / total
        return float(found) if found > 1 + 3 * error else 1.0


@lru_cache(maxsize=16)
def _design(ages: int, first: int, last: int, shape: Shape) -> Dense:
    """The basis at each of so many ages, level outside `first` to `last`."""
    points = np.clip(np.arange(ages), first, last)
    return Dense(np.ones((ages, 1)) if shape == "level" else spaced_basis(points, 5))
