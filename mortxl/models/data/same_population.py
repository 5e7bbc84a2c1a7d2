"""Whether deaths and exposure are of one population, by their files and by their numbers.

In a nation, old cohorts shrink by their own deaths. Deaths of the other sex, or of a country of
another size, do not account for what the exposure loses.
"""

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.results import alert
from mortxl.models.data.window import rows_of
from mortxl.rates.matrix import Matrix

# Ages at which migration hardly matters, and those at which cohorts are still large.
_OLDEST, _OLD = (85, 100), (62, 90)
_FEWEST_AGES, _FEWEST_YEARS, _FEWEST_DEATHS = 5, 10, 1000
# Nations' deaths are within a tenth of what their cohorts lose. The other sex's are twice or half.
_LARGEST_RATIO = 1.3
_FIX = " Give deaths and exposure of the same country and sex."


def check_one_population(
    deaths: Matrix, exposure: Matrix, cells: Matrix, by_numbers: bool = True
) -> None:
    """Raise the alert `other_population`. The numbers are judged in the years of these cells."""
    fault = _by_labels(deaths, exposure)
    start, count = cells.first_year - deaths.first_year, cells.values.shape[1]
    if not fault and by_numbers and count >= _FEWEST_YEARS:
        with np.errstate(all="ignore"):
            fault = _by_numbers(deaths, exposure, slice(start, start + count))
    if fault and "other_population" not in exposure.accepted:
        alert("other_population", fault + _FIX, about=deaths)


def _by_labels(deaths: Matrix, exposure: Matrix) -> str | None:
    for name in ("country", "sex"):
        own, other = deaths.settings.get(name), exposure.settings.get(name)
        if own and other and own != other:
            return f"The {name} of the deaths is {own}, but that of the exposure is {other}."
    return None


def _by_numbers(deaths: Matrix, exposure: Matrix, columns: slice) -> str | None:
    def at(ages: tuple[int, int]) -> tuple[Floats, Floats]:
        top = min(ages[1], deaths.last_age + 1 - deaths.open_age)
        rows = rows_of((ages[0], top), deaths.first_age)
        return deaths.values[rows, columns], exposure.values[rows, columns]

    died, lived = at(_OLDEST)
    lost, died = lived[:-1, :-1] - lived[1:, 1:], died[:-1, :-1] + died[1:, 1:]
    known = np.isfinite(lost + died)
    ratio = died[known].sum() / 2 / (total := lost[known].sum())
    if len(lived) < _FEWEST_AGES or not total > _FEWEST_DEATHS:
        return None
    if 1 / _LARGEST_RATIO < ratio < _LARGEST_RATIO or not _shows_cohorts(at(_OLD)[1]):
        return None
    return f"From age {_OLDEST[0]}, deaths are {ratio:.2g} times the lives that the exposure loses."


def _shows_cohorts(exposure: Floats) -> bool:
    """Whether bumps by age move along the diagonals. Made-up or smoothed exposure has none."""
    logs = np.log(exposure)
    bumps = logs[1:-1] - (logs[2:] + logs[:-2]) / 2
    bumps[~np.isfinite(bumps)] = 0.0
    bumps -= bumps.mean(axis=1, keepdims=True)
    along, across = (np.vdot(each, bumps[:-1, :-1]) for each in (bumps[1:, 1:], bumps[:-1, 1:]))
    return len(exposure) >= _FEWEST_AGES and along > max(0.2 * np.vdot(bumps, bumps), across)
