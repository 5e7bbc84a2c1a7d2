"""A checksum that tells an edit of a stored block from the rounding of its numbers."""

from functools import lru_cache

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.reading.words.numerals import number


def checksum(values: Floats) -> float:
    """A sum of the numbers, each with a weight of its own."""
    return float(_weights(len(values)).dot(np.where(np.isfinite(values), np.arcsinh(values), -1.0)))


@lru_cache(maxsize=8)
def _weights(count: int) -> Floats:
    return 1 + np.arange(count, dtype=float) * (5**0.5 - 1) / 2 % 1


def matches(stored: object, values: Floats) -> bool:
    """The margin is above what 10 digits lose, and far below any edit that moves a value."""
    own = checksum(values)
    return abs((number(str(stored).replace(",", ".")) or 0.0) - own) < 1e-6 + 1e-9 * abs(own)
