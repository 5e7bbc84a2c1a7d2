"""Shock years in the indices. A year's weight cancels out of its own kt, so it acts again here."""

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError, check_range
from mortxl.models.data.year_weights import last_shocks


def ordinary(kt: Floats, weights: Floats, drift_years: int | None) -> Floats:
    """The indices from the first full-weight year in use to the last, and NaN in shock years."""
    (full,) = (weights == 1).nonzero()
    count, kind = len(full), (" of full weight" if len(full) < len(weights) else "")
    if count < 3:
        raise MortxlError(
            f"The fit has too few years{kind} to forecast: {count}, where a drift and its error "
            "need at least 3. Fit more years."
        )
    check_range("drift_years", drift_years, 3, count, f"Give 3 to the {count} years{kind} fitted.")
    known = np.where(weights == 1, kt, np.nan) if kind else kt
    return known[:, full[-(drift_years or count)] : full[-1] + 1]


def underlying(kt: Floats, weights: Floats, drift: Floats) -> Floats:
    """k*(t) = w k(t) + (1 - w)(k*(t - 1) + drift), from the first full-weight year on."""
    found, first = kt.copy(), (weights == 1).argmax()
    for t in np.flatnonzero(weights < 1):
        if t > first:
            found[:, t] = weights[t] * kt[:, t] + (1 - weights[t]) * (found[:, t - 1] + drift)
    return found


def unseen_steps(weights: Floats) -> float:
    """How many steps of the walk the last k* has not seen: 3 after three years of weight 0.

    A weight is a Kalman gain, which leaves 1 - w of the variance that there was before that year.
    """
    unseen = 0.0
    for weight in weights[len(weights) - last_shocks(weights) :].tolist():
        unseen = (1 - weight) * (unseen + 1)
    return unseen


def remaining(excess: Floats, fade: float, horizon: int) -> Floats:
    """By age and projected year, what is left of the last data year's excess."""
    return excess[:, None] * (1 - fade) ** np.arange(1.0, horizon + 1)


def require_excess(fade: float | None, weights: Floats) -> None:
    """Refuse a fade that would do nothing."""
    if fade is not None and weights[-1] == 1:
        raise MortxlError(
            "excess_fade needs a last data year of weight below 1, or else there is no excess. "
            "Give year_weights with the data, or leave excess_fade out."
        )
