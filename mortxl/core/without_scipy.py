"""What numerics.py offers, in NumPy alone, for the browser. Each covers only our own use of it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mortxl.core.arrays import Floats

_BLOCK = 24  # rows of a triangle that are solved at once


def _elementwise(function: Callable[..., float]) -> Callable[..., Any]:
    def each(*arguments: ArrayLike) -> Any:
        with np.errstate(all="ignore"):
            found = np.frompyfunc(function, len(arguments), 1)(*arguments)
        return np.asarray(found, dtype=float)[()]

    return each


@_elementwise
def ndtr(x: float) -> float:
    return math.erfc(-x / math.sqrt(2)) / 2


@_elementwise
def ndtri(p: float) -> float:
    ends = {0.0: -math.inf, 1.0: math.inf}
    return NormalDist().inv_cdf(p) if 0 < p < 1 else ends.get(p, math.nan)


def betainc(a: float, b: float, x: Floats) -> Any:
    """The continued fraction of DLMF 8.17.22 by Lentz's method, from whichever end is nearer."""
    mirrored = x > (a + 1) / (a + b + 2)
    p, q, z = np.where(mirrored, b, a), np.where(mirrored, a, b), np.where(mirrored, 1 - x, x)
    log_beta = math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
    with np.errstate(all="ignore"):
        above, below = np.ones_like(z), 1 / (1 - (p + q) * z / (p + 1))
        tail = np.exp(p * np.log(z) + q * np.log1p(-z) - log_beta) / p * below
        for m in range(1, 100_000):
            even = m * (q - m) / ((p + 2 * m - 1) * (p + 2 * m))
            odd = -(p + m) * (p + q + m) / ((p + 2 * m) * (p + 2 * m + 1))
            for term in (even * z, odd * z):
                above, below = 1 + term / above, 1 / (1 + term * below)
                tail *= above * below
            if np.abs(above * below - 1).max() < 1e-14:
                break
    return np.where(mirrored, 1 - tail, tail)


@_elementwise
def gammaincinv(a: float, p: float) -> float:
    """Bisection in ln x, on the series of DLMF 8.7.1."""
    later = a + np.arange(1, 200 + 30 * math.sqrt(a))
    low, high = -745.0, math.log(a + 10 * math.sqrt(a) + 40)
    for _ in range(64):
        middle = (low + high) / 2
        x = math.exp(middle)
        first = math.exp(a * middle - x - math.lgamma(a + 1))
        if first * (1 + np.cumprod(x / later).sum()) < p:
            low = middle
        else:
            high = middle
    return x


def cholesky(a: Floats, lower: bool = False) -> Floats:
    return np.asarray(np.linalg.cholesky(np.asarray_chkfinite(a), upper=not lower), dtype=float)


def solve_triangular(a: Floats, b: Floats, lower: bool = False) -> Floats:
    if lower:
        return solve_triangular(a[::-1, ::-1], b[::-1])[::-1]
    x = np.array(b, dtype=float)
    for start in reversed(range(0, len(a), _BLOCK)):
        rows, known = slice(start, start + _BLOCK), slice(start + _BLOCK, None)
        x[rows] = np.linalg.solve(a[rows, rows], x[rows] - a[rows, known] @ x[known])
    return x


def dpotrf(a: Floats, lower: bool = False, **_: bool) -> tuple[Floats, int]:
    try:
        return cholesky(a, lower), 0
    except (np.linalg.LinAlgError, ValueError):
        return a, 1


def dpotrs(root: Floats, b: Floats, lower: bool = False) -> tuple[Floats, int]:
    upper = root.T if lower else root
    return solve_triangular(upper, solve_triangular(upper.T, b, lower=True)), 0


def dtrsm(alpha: float, upper: Floats, b: Floats, side: int, **_: bool) -> Floats:
    """For side=1 alone: alpha b times the inverse of an upper triangle."""
    return alpha * solve_triangular(upper.T, b.T, lower=True).T


def block_diag(*blocks: Floats) -> Floats:
    shaped = [np.atleast_2d(block) for block in blocks]
    whole, top, left = np.zeros(np.sum([block.shape for block in shaped], axis=0)), 0, 0
    for block in shaped:
        height, width = block.shape
        whole[top : top + height, left : left + width] = block
        top, left = top + height, left + width
    return whole


def toeplitz(column: Floats) -> Any:
    places = np.arange(len(column))
    return np.asarray(column)[np.abs(places[:, None] - places)]


@dataclass(frozen=True)
class BSpline:
    """De Boor's recursion. The end pieces continue beyond the knots."""

    knots: Floats
    coefficients: Floats
    degree: int

    def __call__(self, points: Floats) -> Any:
        knots, x = self.knots, np.asarray(points, dtype=float)[:, None]
        piece = np.searchsorted(knots, x, "right") - 1
        piece = np.clip(piece, self.degree, len(knots) - self.degree - 2)
        basis = (np.arange(len(knots) - 1) == piece).astype(float)
        for order in range(1, self.degree + 1):
            widths = knots[order:] - knots[:-order]
            share = (x - knots[:-order]) / np.where(widths > 0, widths, 1)
            basis = share[:, :-1] * basis[:, :-1] + (1 - share[:, 1:]) * basis[:, 1:]
        return basis @ self.coefficients


def isotonic_regression(y: Floats) -> SimpleNamespace:
    """Each value that falls is pooled with those before it."""
    totals: list[float] = []
    counts: list[int] = []
    for total in y:
        count = 1
        while totals and totals[-1] / counts[-1] > total / count:
            total, count = total + totals.pop(), count + counts.pop()
        totals.append(total)
        counts.append(count)
    return SimpleNamespace(x=np.repeat(np.divide(totals, counts), counts))
