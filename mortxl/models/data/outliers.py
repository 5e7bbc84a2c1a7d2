"""Cells, years and cohorts that stand out from their neighbours, found with no model.

Medians are used throughout, so that one fault neither hides itself nor implicates its neighbours.
"""

from dataclasses import dataclass

import numpy as np

from mortxl.core.arrays import Bools, Floats, Ints
from mortxl.core.special import poisson_deviance
from mortxl.models.parameters import cohort_index

FEWEST_YEARS = 7
_NEAR_YEARS, _NEAR_AGES, _FEWEST_CELLS = 10, 6, 4
# With fewer expected deaths a log rate is too coarse to judge a year or a cohort by.
_FEWEST_DEATHS = 5
# Years this many standard deviations out are not used as neighbours in the next round.
_SUSPECT, _ROUNDS = 3.0, 3
# However many deaths it has, a cell strays by about this much, so none can outweigh all the rest.
_CELL_SCATTER = 0.03
# A normal distribution's standard deviation over its median absolute deviation.
_SD_PER_MAD = 1.4826
# The slopes of so many cells stay in the processor's cache.
_AT_ONCE = 1000


@dataclass(frozen=True, eq=False)
class Departures:
    """Actual over expected deaths, and the same in standard deviations. NaN is not judged."""

    ratio: Floats
    score: Floats


def departures(deaths: Floats, exposure: Floats) -> tuple[Departures, Departures, Departures]:
    """How far deaths depart from their neighbours: by year, cohort and cell. Missing is NaN.

    Each log rate is compared with a line through the same age in the nearest years. The median
    departure of a year is its effect, and then the same for a cohort. A cell is an outlier only
    if it also departs from the ages beside it, and from its cohort.
    """
    with np.errstate(all="ignore"):
        log_rates = np.log((deaths + 0.5) / exposure)
        ordinary = np.ones(deaths.shape[1], dtype=bool)
        for _ in range(_ROUNDS):  # a run of bad years, as in 2020-22, comes to light one by one
            line, leverage = _local_line(log_rates, ordinary)
            off, expected = log_rates - line, exposure * np.exp(line)
            years = _effects(off.T, expected.T, leverage)
            before, ordinary = ordinary, ~(np.abs(years.score) > _SUSPECT)
            if (ordinary == before).all():
                break
        beside = np.nan_to_num(_median(off.T[:, _nearest(np.ones(len(off), bool), _NEAR_AGES)]).T)
        cohorts, cohort_ratio = _cohort_effects(off - beside, expected)
        adjusted = expected * np.exp(beside) * cohort_ratio
        plain, net = (_residuals(deaths, each) for each in (expected, adjusted))
        scale = np.fmax(_SD_PER_MAD * _median(np.abs(net) / leverage), 1.0)[:, None] * leverage
        score = np.where(np.abs(plain) < np.abs(net), plain, net) / scale
        return years, cohorts, Departures(deaths / expected, score)


def _residuals(deaths: Floats, expected: Floats) -> Floats:
    """The signed root of each cell's deviance, 2 (D ln(D/F) - (D - F))."""
    deviance = poisson_deviance(deaths, expected)
    residuals: Floats = np.sign(deaths - expected) * np.sqrt(np.maximum(deviance, 0))
    return residuals


def _local_line(values: Floats, ordinary: Bools) -> tuple[Floats, Floats]:
    """Theil and Sen's line through the ordinary years near each, and its relative error."""
    near = _nearest(ordinary, _NEAR_YEARS)
    away, around = near - np.arange(len(near))[:, None], values[:, near]
    i, j = np.triu_indices(near.shape[1], 1)
    apart, some_ages = away[:, i] - away[:, j], np.array_split(around, 1 + values.size // _AT_ONCE)
    slope = np.concatenate([_median((each[..., i] - each[..., j]) / apart) for each in some_ages])
    line = _median(around - slope[..., None] * away)
    line[np.isfinite(around).sum(axis=-1) < _FEWEST_CELLS + 1] = np.nan
    # At the ends the line is extrapolated, and so less sure.
    return line, np.sqrt(1 + (1 + away.mean(axis=1) ** 2 / away.var(axis=1)) / near.shape[1])


def _cohort_effects(off: Floats, expected: Floats) -> tuple[Departures, Floats]:
    """The effects, and the ratio that they give each cell."""
    ages, years = off.shape
    rows, cohort = np.arange(ages)[:, None], cohort_index(ages, years)
    diagonals = np.full((2, ages + years - 1, ages), np.nan)
    diagonals[:, cohort, rows] = off, expected
    found = _effects(diagonals[0], diagonals[1], np.ones(ages + years - 1))
    return found, np.nan_to_num(found.ratio, nan=1.0)[cohort]


def _effects(off: Floats, expected: Floats, leverage: Floats) -> Departures:
    """Each row's weighted median, against the scatter of all rows and its own sampling error."""
    known = np.isfinite(off) & (expected >= _FEWEST_DEATHS)
    precision = np.where(known, 1 / (1 / expected + _CELL_SCATTER**2), 0.0)
    effect = np.where(known.sum(axis=1) < _FEWEST_CELLS, np.nan, _median(off, precision))
    sampling = 2 / precision.sum(axis=1)  # a median, less a line, has about twice a mean's variance
    size = np.abs(effect) / leverage
    usual = size <= _SUSPECT * _SD_PER_MAD * _median(size)
    scatter = (size[usual] ** 2).sum() / usual.sum()  # steadier than a median of few years
    return Departures(np.exp(effect), effect / leverage / np.sqrt(np.fmax(scatter, sampling)))


def _nearest(eligible: Bools, count: int) -> Ints:
    """For each position, the nearest others that are eligible."""
    places = np.arange(len(eligible))
    distance = np.abs(places[:, None] - places) + len(places) * ~eligible
    np.fill_diagonal(distance, -1)
    count = min(count, max(int(eligible.sum()) - 1, FEWEST_YEARS - 1))
    return np.argsort(distance, axis=1, kind="stable")[:, min(1, len(places) - 1) : count + 1]


def _median(values: Floats, weights: Floats | None = None) -> Floats:
    """Along the last axis, of the values that are not NaN."""
    values = np.where(np.isfinite(values), values, np.nan)
    ordered = np.sort(values)
    if weights is None:
        count = np.count_nonzero(~np.isnan(ordered), axis=-1)
        middle = np.stack([np.maximum(count - 1, 0) // 2, count // 2], axis=-1)
    else:
        order = np.argsort(values)
        below = np.where(np.isnan(ordered), 0, np.take_along_axis(weights, order, -1)).cumsum(-1)
        half = below[..., -1:] / 2
        middle = np.stack([(below >= half).argmax(-1), (below > half).argmax(-1)], axis=-1)
    median: Floats = np.take_along_axis(ordered, middle, axis=-1).mean(axis=-1)
    return median
