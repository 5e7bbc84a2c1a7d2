"""The special functions that a fit needs, in NumPy, so that it need not wait for SciPy to load."""

from math import lgamma, log, pi
from typing import Any

import numpy as np

from mortxl.core.arrays import Floats

# From here on, three terms of Stirling's series are exact to rounding.
_STIRLING_FROM = 30


def expit(x: Floats) -> Any:
    with np.errstate(all="ignore"):
        return 1 / (1 + np.exp(-np.asarray(x, dtype=float)))


def logit(p: Floats) -> Any:
    with np.errstate(all="ignore"):
        return np.log(np.divide(p, np.subtract(1, p)))


def xlogy(x: Floats, y: Floats) -> Any:
    """x ln y, which is 0 where x is."""
    if np.count_nonzero(zero := x == 0):
        y = np.where(zero & ~np.isnan(y), 1.0, y)
    with np.errstate(all="ignore"):
        return x * np.log(y)


def log_factorial(counts: Floats) -> Floats:
    """ln of the gamma function at count + 1. A count need not be whole."""
    x = counts + 1.0
    r = 1 / x
    square = r * r
    logs: Floats = (counts + 0.5) * np.log(x) - x
    logs += log(2 * pi) / 2 + r * (1 / 12 - square * (1 / 360 - square * (1 / 1260)))
    if np.count_nonzero(small := counts < _STIRLING_FROM):
        logs[small] = [*map(lgamma, x[small].tolist())]
    return logs


def poisson_deviance(deaths: Floats, expected: Floats) -> Floats:
    deviance: Floats = 2 * (xlogy(deaths, deaths / expected) - deaths + expected)
    return deviance
