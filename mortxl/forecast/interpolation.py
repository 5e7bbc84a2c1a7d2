"""Many paths' rates from one index, by a matrix product in place of an exponential for each cell.

Each age's rate is a polynomial in the index, times the growth that all ages have in common.
"""

from functools import cache

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.models.likelihood import to_rate
from mortxl.models.model import Link

TOLERANCE = 1e-7
# With fewer values of the index, or under two ages for each term, it is no quicker.
_FEWEST_VALUES, _TERMS = 2000, (7, 9, 12, 16)


def interpolated(ax: Floats, bx: Floats, kt: Floats, link: Link) -> Floats | None:
    """The rates of ax + bx kt, each within TOLERANCE of itself, by path, age and year.

    None means that no polynomial is as close as that, or that none would be quicker.
    """
    if kt.ndim != 2 or kt.size < _FEWEST_VALUES:
        return None
    low, high = kt.min(), kt.max()
    middle, reach = (low + high) / 2, (high - low) / 2
    if not 0 < reach * np.abs(bx).max() < _TERMS[0]:
        return None
    growth = reach * bx.sum() / len(bx)
    for terms in (each for each in _TERMS if 2 * each <= len(bx)):
        places, powers, solver = _chebyshev(terms)
        exact = to_rate(ax[:, None] + bx[:, None] * (middle + reach * places), link)
        exact /= np.exp(growth * places)
        weights = exact[:, 1::2] @ solver
        if (np.abs(weights @ powers - exact) < TOLERANCE * exact).all():
            scaled = kt.ravel() - middle
            scaled *= 1 / reach
            return (weights @ _basis(scaled, terms, growth)).reshape(-1, *kt.shape).swapaxes(0, 1)
    return None


@cache
def _chebyshev(terms: int) -> tuple[Floats, Floats, Floats]:
    """Places from 1 to -1, their powers, and the matrix from values at the nodes to weights.

    Every second place is one of Chebyshev's nodes. The error is largest at those between them.
    """
    places = np.cos(np.arange(2 * terms + 1) * (np.pi / 2 / terms))
    powers = _basis(places, terms, 0)
    return places, powers, np.asarray(np.linalg.inv(powers[:, 1::2]), float)


def _basis(places: Floats, terms: int, growth: float) -> Floats:
    rows = np.empty((terms, len(places)))
    np.exp(np.multiply(growth, places, out=rows[0]), out=rows[0])
    for power in range(1, terms):
        np.multiply(rows[power - 1], places, out=rows[power])
    return rows
