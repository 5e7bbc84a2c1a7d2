"""The state-space method's constants, as they would have been estimated in each of several years.

A fit takes the latest that rest on no year after its own last, so no backtest sees its answers.
"""

from dataclasses import dataclass

import numpy as np

from mortxl.core.arrays import Floats

# By the last year of data: the yearly fall in ln m at ages 0, 10 ... 110, in percent. Each is the
# mean of 13 rich countries.
_USUAL = {
    1978: (5.39, 3.78, 3.45, 3.45, 2.02, 1.20, 1.05, 0.87, 0.79, 0.63, 0.78, 0.00),
    1984: (4.86, 3.01, 2.25, 2.45, 1.42, 0.86, 0.84, 0.86, 0.76, 0.59, 0.65, 0.00),
    1990: (4.29, 2.54, 1.36, 1.57, 1.03, 0.77, 0.83, 0.98, 0.91, 0.68, 0.61, 0.00),
    1996: (3.93, 2.53, 1.17, 1.02, 0.79, 0.73, 0.90, 1.11, 1.07, 0.72, 0.53, 0.00),
    1999: (3.85, 2.62, 1.23, 0.99, 0.83, 0.81, 1.00, 1.21, 1.16, 0.74, 0.50, 0.00),
    2002: (3.81, 2.79, 1.32, 1.04, 0.93, 0.94, 1.12, 1.35, 1.26, 0.75, 0.36, 0.00),
    2008: (3.78, 3.09, 1.71, 1.31, 1.22, 1.20, 1.36, 1.64, 1.48, 0.81, 0.28, 0.00),
    2011: (3.79, 3.13, 1.87, 1.47, 1.38, 1.31, 1.45, 1.74, 1.58, 0.86, 0.21, 0.00),
    2014: (3.75, 3.21, 2.10, 1.67, 1.59, 1.47, 1.56, 1.84, 1.69, 0.90, 0.15, 0.00),
    2019: (3.64, 3.19, 2.38, 1.95, 1.93, 1.73, 1.71, 1.94, 1.82, 0.96, 0.18, 0.00),
}
# By maximum likelihood on 15 rich countries, with data up to each of these years.
_ESTIMATED_IN = (1978, 1984, 1990, 1996, 2002, 2008, 2014, 2019)
_ESTIMATES = {
    "trend_keep": (0.89, 0.909, 0.91, 0.901, 0.91, 0.885, 0.899, 0.878),
    "trend_sd": (0.0095, 0.0097, 0.0099, 0.01, 0.011, 0.01, 0.0096, 0.0085),
    "trend_slope": (-0.38, -0.4, -0.35, -0.35, -0.27, -0.29, -0.29, -0.3),
    "trend_shared": (0.46, 0.47, 0.46, 0.56, 0.49, 0.32, 0.39, 0.5),
    "trend_width": (13, 15, 15, 14, 17, 16, 17, 12),
    "walk_sd": (0.0018, 0.0021, 0.0024, 0.0027, 0.0039, 0.0078, 0.0074, 0.0089),
    "shock_sd": (0.03, 0.028, 0.026, 0.024, 0.018, 0.014, 0.013, 0.012),
    "shock_slope": (0.33, 0.34, 0.35, 0.35, 0.39, 0.51, 0.61, 0.65),
    "shock_width": (30, 32, 33, 34, 30, 46, 150, 530),
    "cell_sd": (0.008, 0.0083, 0.0082, 0.0082, 0.0074, 0.0065, 0.0057, 0.0042),
    "cohort_keep": (0.959, 0.963, 0.97, 0.975, 0.979, 0.983, 0.985, 0.988),
    "cohort_age_slope": (-0.18, -0.37, -0.35, -0.27, -0.2, -0.13, -0.15, -0.13),
    "cohort_own": (0.012, 0.012, 0.013, 0.014, 0.014, 0.014, 0.014, 0.014),
    "cohort_slow": (0.014, 0.012, 0.012, 0.013, 0.014, 0.014, 0.0086, 0.0064),
    "cohort_wave": (0.016, 0.019, 0.021, 0.022, 0.026, 0.026, 0.026, 0.025),
}
FIRST_CONSTANTS = min(_USUAL)


@dataclass(frozen=True)
class Constants:
    """Standard deviations are in ln m at age 75, and a slope is their growth over 15 years of age.

    Attributes:
        trend_keep: The share of the gap between improvement and its usual rate that lasts a year.
        trend_shared: The share of that gap's variance which all ages have in common.
        trend_width: The years of age over which the rest of it is alike.
        walk_sd: A year's lasting step in the level.
        shock_sd: A year's passing shock, which is alike over `shock_width` years of age.
        cell_sd: Each cell's own noise, beyond that of its deaths.
        cohort_keep: The share of a cohort effect that lasts a year.
        cohort_own: The part of a cohort effect that is one year of birth's alone. `cohort_slow`
            changes over decades of births, and `cohort_wave` over a few years.
        usual_sd: The error in the usual rate. It is a judgement.
        widening: The factor on every path's all-age level, set so that intervals for annuities
            hold in backtests.
    """

    trend_keep: float
    trend_sd: float
    trend_slope: float
    trend_shared: float
    trend_width: float
    walk_sd: float
    shock_sd: float
    shock_slope: float
    shock_width: float
    cell_sd: float
    cohort_keep: float
    cohort_age_slope: float
    cohort_own: float
    cohort_slow: float
    cohort_wave: float
    usual_sd: float = 0.01
    widening: float = 1.2


def constants_year(last_year: int) -> int:
    """The last year behind the constants of a fit that ends in this year."""
    return max((year for year in _USUAL if year <= last_year), default=FIRST_CONSTANTS)


def constants_of(year: int) -> Constants:
    place = sum(each <= year for each in _ESTIMATED_IN) - 1
    return Constants(**{name: values[place] for name, values in _ESTIMATES.items()})


def usual_rates(year: int, ages: Floats) -> Floats:
    return np.interp(ages, range(0, 111, 10), _USUAL[year]) / 100
