"""Penalised regression on cells. Those by age and year need no design matrix.

For a design X with weights W and penalty P, `smoothed` gives X (X'WX + P)^-1 X' totals, and `edf`
the trace of (X'WX + P)^-1 X'WX. P has a lambda for each direction.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.models.graduation import banded
from mortxl.models.graduation.splines import roughness
from mortxl.models.likelihood import Likelihood

# A cubic B-spline overlaps the next three. Much smaller blocks than this only add Python's work.
_REACH, _BLOCK = 3, 40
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
        products = (age[:, :, None] * age[:, None]).reshape(len(age), -1)
        self._pairs = np.flatnonzero(products.any(axis=0))  # of splines that overlap
        self.age, self._products = age, products[:, self._pairs]

    def curvature(self, information: Floats) -> Floats:
        """X'WX for each year."""
        size = self.age.shape[1]
        curvature = np.zeros((information.shape[1], size * size))
        curvature[:, self._pairs] = information.T @ self._products
        return curvature.reshape(-1, size, size)

    def smoothed(self, totals: Floats, information: Floats, lambdas: Lambdas) -> Floats:
        matrices = self.curvature(information) + lambdas[0] * roughness(self.age.shape[1])
        np.linalg.cholesky(matrices)  # refuses any that is not definite
        return self.age @ np.linalg.solve(matrices, (totals.T @ self.age)[..., None])[..., 0].T

    def edf(self, information: Floats, lambdas: Lambdas) -> float:
        curvature, penalty = self.curvature(information), lambdas[0] * roughness(self.age.shape[1])
        return float(np.einsum("pii->", np.linalg.solve(curvature + penalty, curvature)))


class Tensor:
    """A surface: age basis x coefficients x year basis.

    The coefficients run by year and then age, so that blocks of a few years make a banded matrix.
    """

    def __init__(self, age: Floats, year: Floats) -> None:
        self.age, self.year, self._by_year = age, year, Curves(age)
        ages, years = age.shape[1], year.shape[1]
        width, same, rough = max(_REACH, _BLOCK // ages), np.eye(years), roughness(years)
        # For each row of blocks: the years that it covers, its splines' products there, and its
        # penalties across ages and across years.
        self._overlaps, self._penalties = [], []
        for start in range(0, years, width):
            own, both = slice(start, start + width), slice(start, start + 2 * width)
            covered = year[:, own].any(axis=1)
            self._overlaps.append((covered, year[covered, own].T[:, None] * year[covered, both].T))
            across = np.kron(same[own, both], roughness(ages))
            self._penalties.append((across, np.kron(rough[own, both], np.eye(ages))))

    def _curvature(self, information: Floats) -> Iterator[Floats]:
        ages = self.age.shape[1]
        by_year = self._by_year.curvature(information).reshape(len(self.year), -1)
        for covered, products in self._overlaps:
            blocks = (products @ by_year[covered]).reshape(len(products), -1, ages, ages)
            yield blocks.swapaxes(1, 2).reshape(len(products) * ages, -1)

    @lru_cache(maxsize=1)  # noqa: B019  # every step of a fit asks again
    def _penalty(self, lambdas: Lambdas) -> list[Floats]:
        return [lambdas[0] * across + lambdas[1] * along for across, along in self._penalties]

    def smoothed(self, totals: Floats, information: Floats, lambdas: Lambdas) -> Floats:
        right = self.year.T @ (totals.T @ self.age)
        rows = map(np.add, self._curvature(information), self._penalty(lambdas))
        return self.age @ (self.year @ banded.solve(rows, right.ravel()).reshape(right.shape)).T

    def edf(self, information: Floats, lambdas: Lambdas) -> float:
        rows = list(self._curvature(information))
        return banded.trace(map(np.add, rows, self._penalty(lambdas)), rows)


def regression(
    design: Dense | Curves | Tensor,
    likelihood: Likelihood,
    near: Floats | None,
    lambdas: Lambdas = (),
) -> Floats | None:
    """The fitted predictor, by iterative least squares from a nearby one or else the crude rates.

    None means that it did not converge.
    """
    eta, information = likelihood.rough()
    score = np.zeros(eta.shape)
    if near is not None:
        eta, (_, score, information) = near, likelihood.terms(near)
    for _ in range(50):
        try:
            move = design.smoothed(information * eta + score, information, lambdas) - eta
        except np.linalg.LinAlgError:
            break
        largest = np.abs(move).max()
        eta = eta + move / max(1, largest / 3)  # a long step could overflow
        if largest < 1e-6:
            return eta
        _, score, information = likelihood.terms(eta)
    return None
