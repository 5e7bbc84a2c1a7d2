"""Whether there are enough deaths, over enough years, to show a trend."""

from math import sqrt
from statistics import median

import numpy as np

from mortxl.core.errors import plural
from mortxl.core.results import alert
from mortxl.models.data.experience import Experience
from mortxl.models.data.window import rows_of

_AGES, _FEWEST_AGES, _FEWEST_YEARS = (60, 90), 5, 3
# A third of the usual pace. Iceland's women over 50 years have half this error.
_LARGEST_ERROR = 0.006
# A normal error's standard deviation, over the median size of a sum of four of them.
_SD_PER_MEDIAN = 0.74


def check_trend(experience: Experience) -> None:
    """Raise an alert if chance would decide a trend that is taken from these cells."""
    rates, deaths = experience.rates, experience.deaths
    years = int(np.count_nonzero(experience.year_weights))
    # The standard error of a slope is that of one cell over the root of this.
    leverage = years * (years**2 - 1) / 12
    rows = rows_of(_AGES, rates.first_age)
    if len(rates.values[rows]) < _FEWEST_AGES:
        rows = slice(None)
    if deaths is not None:
        typical = median(deaths[rows].sum(axis=1).tolist()) / deaths.shape[1]
        if typical * leverage * _LARGEST_ERROR**2 > 1:
            return
    # The noise is measured between neighbouring cells, so that rates and scaled counts are judged.
    known = experience.weights[rows] > 0
    with np.errstate(all="ignore"):
        mean = np.where(known, rates.values[rows], 0.0).sum(axis=1) / known.sum(axis=1)
        relative = np.where(known, rates.values[rows] / mean[:, None], np.nan)
        left = np.abs(np.diff(np.diff(relative), axis=0))
    left = left[np.isfinite(left)]
    if years < _FEWEST_YEARS or not left.size:
        return
    # Where most cells have no deaths the median is 0, and the mean tells.
    error = _SD_PER_MEDIAN * max(np.median(left), left.mean() / 2) / sqrt(leverage)
    if error > _LARGEST_ERROR:
        alert(
            "noisy_trend",
            f"The trend of these {plural(years, 'year')} is mostly noise: chance moves it by "
            f"{error:.1%} a year at a typical age. Borrow a population's trend with PORTFOLIO_FIT, "
            "or fit more years.",
            about=rates,
        )
