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
    deaths: Matrix, exposure: Matrix, years: range, by_numbers: bool = True
) -> None:
    """Raise the alert `other_population`. The numbers are judged in these years."""
    fault = _by_labels(deaths, exposure)
    if not fault and by_numbers and len(years) >= _FEWEST_YEARS:
        columns = slice(years.start - deaths.first_year, years.stop - deaths.first_year)
        with np.errstate(all="ignore"):
            fault = _by_numbers(deaths, exposure, columns)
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

    if not (fault := _shrinks_otherwise(*at(_OLDEST))) or len(lived := at(_OLD)[1]) < _FEWEST_AGES:
        return None
    bumps = _bumps(lived)
    # Made-up or smoothed exposure has no cohorts of different sizes to follow.
    along, across = (np.vdot(each, bumps[:-1, :-1]) for each in (bumps[1:, 1:], bumps[:-1, 1:]))
    return fault if along > max(0.2 * np.vdot(bumps, bumps), across) else None


def _bumps(counts: Floats) -> Floats:
    """How far each log count lies from the ages beside it, less that age's mean. Unknown is 0."""
    logs = np.log(counts)
    bumps = logs[1:-1] - (logs[2:] + logs[:-2]) / 2
    bumps[~np.isfinite(bumps)] = 0.0
    centred: Floats = bumps - bumps.mean(axis=1, keepdims=True)
    return centred


def _shrinks_otherwise(deaths: Floats, exposure: Floats) -> str | None:
    lost, died = exposure[:-1, :-1] - exposure[1:, 1:], deaths[:-1, :-1] + deaths[1:, 1:]
    known = np.isfinite(lost + died)
    ratio = died[known].sum() / 2 / (total := lost[known].sum())
    if len(lost) < _FEWEST_AGES - 1 or not total > _FEWEST_DEATHS:
        return None
    if 1 / _LARGEST_RATIO < ratio < _LARGEST_RATIO:
        return None
    return f"From age {_OLDEST[0]}, deaths are {ratio:.2g} times the lives that the exposure loses."
