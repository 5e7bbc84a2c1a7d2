"""Cubic B-spline bases."""

from functools import lru_cache
from itertools import pairwise

import numpy as np

from mortxl.core.arrays import Bools, Floats, Ints
from mortxl.core.errors import MortxlError
from mortxl.core.numerics import BSpline


def knotted_basis(name: str, labels: Ints, inner: tuple[float, ...]) -> Floats:
    """Shape (labels, inner knots + 4). The first and last label are the outer knots."""
    first, last = float(labels[0]), float(labels[-1])
    if not all(low < high for low, high in pairwise([first, *inner, last])):
        raise MortxlError(f"{name} must rise, and lie strictly between {first:g} and {last:g}.")
    return _basis(labels, np.array([*[first] * 4, *inner, *[last] * 4]))


def spaced_basis(points: Floats | Ints, spacing: float) -> Floats:
    """B-splines on equally spaced knots from the first point, with three more beyond each end."""
    intervals = max(int(np.ceil((points[-1] - points[0]) / spacing)), 1)
    return _basis(points, points[0] + spacing * np.arange(-3.0, intervals + 4))


def extended_basis(seen: Bools | np.bool, spacing: float) -> Floats:
    """`spaced_basis` as far as there are data. Beyond them, a curve repeats its last changes."""
    first, last = np.flatnonzero(seen)[[0, -1]]
    basis = spaced_basis(np.arange(first, last + 1), spacing)
    return np.pad(basis, [(first, seen.size - 1 - last), (0, 0)], "reflect", reflect_type="odd")


@lru_cache(maxsize=16)
def roughness(size: int) -> Floats:
    """The matrix of the sum of squared second differences."""
    differences = np.diff(np.eye(size), 2, axis=0)
    return differences.T @ differences


def _basis(points: Floats | Ints, knots: Floats) -> Floats:
    return np.asarray(BSpline(knots, np.eye(len(knots) - 4), 3)(points))
