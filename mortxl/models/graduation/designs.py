"""Penalised regression on cells. Those by age and year need no design matrix.

For a design X with weights W and penalty P, `smoothed` gives X (X'WX + P)^-1 X' totals, and `edf`
then gives the trace of (X'WX + P)^-1 X'WX. P has a lambda for each direction.
"""

from dataclasses import dataclass

import numpy as np

from mortxl.core.arrays import Floats, Ints
from mortxl.models.graduation.banded import Banded
from mortxl.models.graduation.splines import roughness
from mortxl.models.likelihood import Likelihood

# A cubic B-spline overlaps the next three. Much smaller blocks than this only add Python's work.
_REACH, _BLOCK = 3, 24
# Steps shrink quadratically, so the one after this would be about 1e-12.
EXACT = 1e-6
Lambdas = tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Dense:
    """A plain design matrix, with a row for each cell."""

    columns: Floats

    def curvature(self, information: Floats) -> Floats:
        return self.columns.T @ (information[:, None] * self.columns)

    def smoothed(self, totals: Floats, information: Floats, lambdas: Lambdas) -> Floats:
        matrix = self.curvature(information) + sum(lambdas) * roughness(self.columns.shape[1])
        return self.columns @ np.linalg.solve(matrix, totals @ self.columns)


class Curves:
    """A curve in age for each year by itself."""

    def __init__(self, age: Floats) -> None:
        self.age, self._pairs = age, _overlapping(age.shape[1])
        self._products = age[:, self._pairs[0]] * age[:, self._pairs[1]]

    def smoothed(self, totals: Floats, information: Floats, lambdas: Lambdas) -> Floats:
        size = self.age.shape[1]
        self._curvature = np.zeros((information.shape[1], size, size))
        self._curvature[:, *self._pairs] = information.T @ self._products
        self._whole = self._curvature + lambdas[0] * roughness(size)
        np.linalg.cholesky(self._whole)  # refuses any that is not definite
        return self.age @ np.linalg.solve(self._whole, (totals.T @ self.age)[..., None])[..., 0].T

    def edf(self) -> float:
        return float(np.einsum("pii->", np.linalg.solve(self._whole, self._curvature)))


class Tensor:
    """A surface: age basis x coefficients x year basis. `across` is the roughness across ages.

    The coefficients run by year and then age, which makes a banded matrix. Its entries are listed
    by each pair of year splines that overlap, (k, n), and each such pair of age splines, (i, j).
    """

    def __init__(self, age: Floats, year: Floats, across: Floats) -> None:
        self.age, self.year = age, year
        ages, years = age.shape[1], year.shape[1]
        (i, j), pairs = _overlapping(ages), _overlapping(years)
        width = max(_BLOCK // ages, 1)  # the year splines in one block
        k, n = pairs[:, pairs[1] // width >= pairs[0] // width]
        self._products = age[:, i] * age[:, j], year[:, k] * year[:, n]
        self._penalties = np.outer(k == n, across[i, j]), np.outer(roughness(years)[k, n], i == j)
        band, block = np.zeros((years * ages, (width + _REACH) * ages)), width * ages
        places = k[:, None] * ages + i, (n - k + k % width)[:, None] * ages + j
        self._band, self._places = band.ravel(), np.ravel_multi_index(places, band.shape)
        self._rows = [band[at : at + block, : len(band) - at] for at in range(0, len(band), block)]

    def smoothed(self, totals: Floats, information: Floats, lambdas: Lambdas) -> Floats:
        (by_age, by_year), (across, along) = self._products, self._penalties
        self._curvature = by_year.T @ (information.T @ by_age)
        self._band[self._places] = self._curvature + lambdas[0] * across + lambdas[1] * along
        right = self.year.T @ (totals.T @ self.age)
        self._whole = Banded(self._rows, right.ravel())
        return self.age @ (self.year @ self._whole.solution().reshape(right.shape)).T

    def edf(self) -> float:
        self._band[self._places] = self._curvature
        return self._whole.trace(self._rows)


def _overlapping(splines: int) -> Ints:
    """The first and the second of each pair."""
    places = np.arange(splines)
    return np.argwhere(np.abs(places[:, None] - places) <= _REACH).T


def regression(
    design: Dense | Curves | Tensor,
    likelihood: Likelihood,
    near: Floats | None,
    lambdas: Lambdas = (),
    last_step: float = EXACT,
) -> Floats | None:
    """The fitted predictor, by iterative least squares from a nearby one or else the crude rates.

    None means that it did not converge.
    """
    if near is None:
        eta, information = likelihood.rough()
        score = np.zeros(eta.shape)
    else:
        eta, (_, score, information) = near, likelihood.terms(near)
    for steps in range(50):
        try:
            move = design.smoothed(information * eta + score, information, lambdas) - eta
        except np.linalg.LinAlgError:
            break
        largest = np.abs(move).max()
        eta = eta + move / max(1, largest / 3)  # a long step could overflow
        if largest < (last_step if steps else EXACT):  # the first has another fit's weights
            return eta
        _, score, information = likelihood.terms(eta)
    return None
