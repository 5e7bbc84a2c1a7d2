"""A warning of shock years that a fit gives full weight."""

from math import dist, sqrt

import numpy as np

from mortxl.core.arrays import Floats, Ints
from mortxl.core.errors import Message, Option
from mortxl.core.results import alert
from mortxl.models.data.experience import Experience
from mortxl.models.data.year_weights import as_text, named_years
from mortxl.models.parameters import Parameters

_RECENT_YEARS, _FEWEST_STEPS = 6, 8
# In standard deviations of a year's step: to start a shock, and to stay in it.
_OUTLYING, _STILL_OUT = 4.0, 2.5
_LEAST_SHOCK = 0.06


def outlier_warnings(experience: Experience, level: Floats) -> list[str]:
    """A warning if one of the last full-weight years jumps far more than those before it did.

    It is an alert if the data end in that shock.
    `level` is the log of each year's overall mortality.
    """
    (full,) = (experience.year_weights == 1).nonzero()
    values = level[full]
    moves, gaps = (values[1:] - values[:-1]).tolist(), (full[1:] - full[:-1]).tolist()
    yearly = [move for move, gap in zip(moves, gaps, strict=True) if gap == 1]
    for start in range(max(len(full) - _RECENT_YEARS, _FEWEST_STEPS + 1), len(full)):
        steps, gap = yearly[: gaps[: start - 1].count(1)], gaps[start - 1]
        if len(steps) < _FEWEST_STEPS:
            continue
        # Every fit comes here, and NumPy's mean and std would take a sixth of its time.
        drift = sum(steps) / len(steps)
        sigma = max(dist(steps, [drift] * len(steps)) / sqrt(len(steps) - 1), 1e-6)
        if abs(moves[start - 1] - drift * gap) > _OUTLYING * sigma * sqrt(gap):
            ahead = full[start:] - full[start - 1]
            excess = values[start:] - values[start - 1] - drift * ahead
            still_out = np.abs(excess) > _STILL_OUT * sigma * np.sqrt(ahead)
            count = int(np.append(still_out, False).argmin())
            # After a gap the new level may well last. A fall is for `incomplete_year` to judge.
            ends_in_it = start + count == len(full) and gap == 1 and excess[0] > _LEAST_SHOCK
            return _warnings(experience, full[start : start + count], float(excess[0]), ends_in_it)
    return []


def overall_level(experience: Experience, parameters: Parameters) -> Floats:
    """The period terms in each year, averaged over the ages by deaths, or else by rates."""
    sizes = (
        np.nan_to_num(experience.rates.values) if experience.deaths is None else experience.deaths
    )
    shares = sizes.sum(axis=1)
    level: Floats = shares.dot(parameters.bx).dot(parameters.kt) / sum(shares.tolist())
    return level


def _warnings(experience: Experience, columns: Ints, excess: float, alerted: bool) -> list[str]:
    years, weights = experience.rates.years[columns].tolist(), experience.year_weights
    given = named_years(weights, experience.rates.first_year) | dict.fromkeys(years, 0.0)
    which = f"{years[0]}-{years[-1]} are outliers" if years[1:] else f"{years[0]} is an outlier"
    said = f"{which}: mortality in {years[0]} is {np.expm1(excess):+.0%} off its trend. "
    fix = Option("year_weights", as_text(given))
    if alerted and not set(years) & set(experience.window.year_weights or ()):
        said += "The forecast would start there. Give "
        alert("shock_year", said, fix, ".", about=experience.rates)
        return []
    return [Message(said, "To leave that out, give ", fix, ".")]
