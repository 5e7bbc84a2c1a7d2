"""Smoothing a long history, and splitting a whole file of age groups."""

from collections.abc import Iterator

import numpy as np

import mortxl
from benchmarks.timing import Figure, best_time, yardstick
from mortxl.models.graduation.ungrouping import ungroup
from tests.support import shared


def measure() -> Iterator[Figure]:
    ratio = _smoothing(300) / _smoothing(30)
    yield Figure("MORT_SMOOTH on 300 years, over 30", ratio, at_most=20)
    groups = mortxl.read(shared("samples/hmd/lithuania/Deaths_5x1.txt"), sex="male")

    def split() -> None:
        assert np.allclose(ungroup(groups).values.sum(axis=0), groups.cells.sum(axis=0))

    yield Figure(
        "MORT_UNGROUP on an HMD 5x1 file, yardsticks", best_time(split) / yardstick(), at_most=2
    )


def _smoothing(years: int) -> float:
    random, exposure = np.random.default_rng(1), np.full((30, years), 1e5)
    mx = np.exp(0.085 * np.arange(30)[:, None] - 4.4 + random.normal(-0.004, 0.01, years).cumsum())
    deaths = mortxl.Matrix("deaths", 60, 1700, random.poisson(exposure * mx).astype(float))
    lived = mortxl.Matrix("exposure", 60, 1700, exposure)

    def surface() -> None:
        found = mortxl.smooth(deaths, lived, from_year=1700).values
        assert np.abs(np.log(found / mx)).mean() < 0.02

    return best_time(surface)
