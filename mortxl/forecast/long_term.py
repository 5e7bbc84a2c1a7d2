"""From current improvements to a long-term rate."""

import numpy as np

from mortxl.core.arrays import Floats, Ints

# Each is straight between these ages, and level beyond them.
TAPER_AGES = 85, 110
_AGE_PERIOD_YEARS = (50, 60, 80, 95), (10, 20, 20, 5)
_COHORT_YEARS = (10, 50, 60, 95), (0, 40, 40, 5)


def share_left(elapsed: Floats | Ints, span: Floats | float) -> Floats:
    """1 - 3u^2 + 2u^3 with u = elapsed / span: from 1 down to 0, and level at both ends."""
    u = np.clip(elapsed / np.maximum(span, 1), 0, 1)
    return 1 - 3 * u**2 + 2 * u**3


def converged(log_mx: Floats, ages: Ints, rate: float, cohort: Floats | float = 0.0) -> Floats:
    """ln m in the years after the first column, with its yearly fall taken to the rate.

    `cohort` is the part of each year's fall that is due to cohort effects. It goes to 0, over a
    span set by the cohort's age in the first column. The rest goes to the rate, tapered by age.
    """
    age, ahead = ages[:, None], np.arange(1, log_mx.shape[1])
    target = rate * np.interp(age, TAPER_AGES, (1, 0))
    current = -np.diff(log_mx) - cohort
    falls = target + (current - target) * share_left(ahead, np.interp(age, *_AGE_PERIOD_YEARS))
    falls += cohort * share_left(ahead, np.interp(age - ahead, *_COHORT_YEARS))
    found: Floats = log_mx[:, :1] - np.cumsum(falls, axis=1)
    return found
