"""Alerts on deaths and exposure, or on rates alone, judged from the data themselves.

Every fit comes here, so each check first asks a quick question that sound data answer with no.
"""

from collections.abc import Mapping
from math import log, sqrt
from statistics import median

import numpy as np

from mortxl.core.alerts import Alert
from mortxl.core.arrays import Bools, Floats
from mortxl.core.errors import Message, Option
from mortxl.core.results import alert, collecting
from mortxl.models.data.window import rows_of
from mortxl.models.data.year_weights import as_text
from mortxl.rates.level_checks import check_level
from mortxl.rates.matrix import Matrix
from mortxl.rates.table import Table

# Wars and epidemics can multiply the rates of the young, so a year's level is taken at these ages.
_LEVEL_AGES, _FEWEST_AGES = (50, 90), 5
_LARGEST_STEP = 1.6
# An incomplete year lies this far below each of the five before it. The young vary more.
_SHORTFALL, _YOUNG_SHORTFALL, _YEARS_BEFORE, _MOST_LATE_YEARS = 0.12, 0.25, 5, 3
# In standard deviations: of chance, and of the usual step in the years nearby.
_BEYOND_CHANCE, _LATE_STEPS, _BREAK_STEPS, _YEARS_NEARBY = 4.0, 3.0, 8.0, 15
# Chance puts a zero beside a cell that suggests this many deaths once in ten million cells.
_MANY_DEATHS = 20
# Counts as large as that change by less than this from year to year. Amounts of pension do not.
_COUNTS_SCATTER = 0.4
_LEAST_EXPOSURE, _LARGEST_RATE = 30, 10
# At 85-94, long-lived women die at about 0.08 a year, and men of the 1800s at about 0.35.
_OLD_AGES, _OLD_RATES, _ENOUGH_OLD = (85, 95), (0.02, 0.7), 500
# Ages at which migration hardly matters, and those at which cohorts are still large.
_OLDEST, _OLD = (85, 100), (62, 90)
_FEWEST_YEARS, _FEWEST_DEATHS = 10, 1000
# Nations' deaths are within a tenth of what their cohorts lose. The other sex's are twice or half.
_LARGEST_RATIO = 1.3
_SAME_UNITS = "Give exposure in years lived, and both in the same units."
Shocks = Mapping[int, float] | None


def screen(
    rates: Matrix, deaths: Floats | None, exposure: Floats | None, judged: Bools, shocks: Shocks
) -> bool:
    """Raise the first alert that applies, since one fault often sets off the later checks too.

    `shocks` are the year weights already given, or None where there is no such option. True means
    that the level of the rates is at fault.
    """
    cells = _Cells(rates, deaths, exposure, judged)
    fault = cells.impossible_level() or cells.zeros_for_blanks() or cells.out_by_ten()
    if fault := fault or cells.odd_years(shocks):
        alert(fault.code, fault.text, about=rates)
    return fault is not None and fault.code == "impossible_rates"


class _Cells:
    """The cells to judge.

    Attributes:
        counted: Whether they are true deaths and exposure. Rates alone have an exposure of 1.
        deaths: Zero wherever a cell is not judged, as is exposure.
        lived: The exposure of each age over all the years.
        pooled: The crude rate of each age over all the years, which chance hardly moves.
    """

    def __init__(
        self, rates: Matrix, deaths: Floats | None, exposure: Floats | None, judged: Bools
    ) -> None:
        self.rates, self.counted = rates, deaths is not None
        if deaths is None or exposure is None:
            known = judged & np.isfinite(rates.values)
            deaths, exposure = np.where(known, rates.values, 0.0), known.astype(float)
        elif np.count_nonzero(judged) < judged.size:
            deaths, exposure = deaths * judged, exposure * judged
        self.deaths, self.exposure, self.lived = deaths, exposure, exposure.sum(axis=1)
        self.pooled = deaths.sum(axis=1) / np.maximum(self.lived, 1e-300)

    def impossible_level(self) -> Alert | None:
        rates, least = self.rates, _LEAST_EXPOSURE if self.counted else 1
        known = np.where(self.lived >= least, self.pooled, np.nan)
        with collecting(passed_on=False) as found:
            check_level(Table(rates.kind, rates.first_age, known, rates.open_age), observed=True)
        if not found.alerts:
            return None
        if not self.counted:
            return Alert("impossible_rates", found.alerts[0].text)
        rows, fix = np.flatnonzero(known > 0), _SAME_UNITS
        if self.deaths.max() < _LARGEST_RATE and (self.deaths % 1).any():
            fix = "The deaths look like rates: give those with no exposure."
        row = rows[len(rows) // 2]
        return _impossible(known[row], f"age {rates.first_age + row}", fix)

    def out_by_ten(self) -> Alert | None:
        """Rates ten times too low, as with exposure in months. No observed rate is so low."""
        rows = rows_of(_OLD_AGES, self.rates.first_age)
        if not self.counted or (lived := sum(self.lived[rows].tolist())) < _ENOUGH_OLD:
            return None
        if _OLD_RATES[0] < (mx := self.lived[rows].dot(self.pooled[rows]) / lived) < _OLD_RATES[1]:
            return None
        return _impossible(mx, f"ages {_OLD_AGES[0]}-{_OLD_AGES[1] - 1}", _SAME_UNITS)

    def zeros_for_blanks(self) -> Alert | None:
        """A zero, where the year before, the year after or the age below suggests many deaths."""
        rates, deaths, exposure = self.rates, self.deaths, self.exposure
        if not self.counted or not np.count_nonzero(zero := (deaths == 0) & (exposure > 0)):
            return None
        sure = np.where(deaths >= _MANY_DEATHS, rates.values, 0.0)
        near = np.zeros(sure.shape)
        near[:, 1:] = sure[:, :-1]
        np.maximum(near[:, :-1], sure[:, 1:], out=near[:, :-1])
        adult = max(_LEVEL_AGES[0] - rates.first_age, 1)  # where rates rise with age
        np.maximum(near[adult:], sure[adult - 1 : -1], out=near[adult:])
        expected = near * exposure * zero
        if expected.max() < _MANY_DEATHS or _scatter(sure) > _COUNTS_SCATTER:
            return None
        place = rates.place(*divmod(int(expected.argmax()), expected.shape[1]))
        return Alert(
            "missing_deaths",
            f"There are no deaths at {place}, where the cells beside it suggest "
            f"{expected.max():,.0f}. If a zero stands for a number that is not known, leave that "
            "cell blank.",
        )

    def odd_years(self, shocks: Shocks) -> Alert | None:
        """Each year's level is its deaths over those that the rates of all the years would give."""
        rows = rows_of(_LEVEL_AGES, self.rates.first_age)
        if not (has_old := len(self.deaths[rows]) >= _FEWEST_AGES):
            rows = slice(None)
        actual, expected = self.deaths[rows].sum(axis=0), self.pooled[rows].dot(self.exposure[rows])
        (used,) = actual.nonzero()
        level = np.log(actual[used] / expected[used])
        steps = np.abs(level[1:] - level[:-1])  # into the second year, the third ...
        if len(used) < 2 or steps[steps.argmax()] < _SHORTFALL:
            return None
        years = (used + self.rates.first_year).tolist()

        def is_real(change: float, at: int, usual_steps: float) -> bool:
            """Whether a change into this year is beyond chance, and beyond the usual steps."""
            nearby = range(max(at - _YEARS_NEARBY, 1), min(at + _YEARS_NEARBY, len(level)))
            usual = 1.4826 * median([steps[i - 1] for i in nearby if i != at] or [0.0])
            # Were the year sound, it would have about the deaths of the fuller of the two.
            chance = sqrt(2 / actual[used[at - 1 : at + 1]].max()) if self.counted else 0.0
            return bool(change > max(_BEYOND_CHANCE * chance, usual_steps * usual))

        shortfall = _SHORTFALL if has_old else _YOUNG_SHORTFALL
        for at in range(max(len(level) - _MOST_LATE_YEARS, 2), len(level)):
            # Against the lowest of the years before, so that a pandemic's end is not taken for it.
            drop = min(level[max(at - _YEARS_BEFORE, 0) : at]) - max(level[at:])
            if drop > -log(1 - shortfall) and is_real(drop, at, _LATE_STEPS):
                return _incomplete(years[at:], drop, shocks)
        at = int(steps.argmax()) + 1
        if has_old and steps.max() > log(_LARGEST_STEP) and is_real(steps.max(), at, _BREAK_STEPS):
            return Alert(
                "level_break",
                f"Mortality in {years[at]} is {np.exp(level[at] - level[at - 1]):.3g} times that "
                f"of {years[at - 1]}. Check that every year is whole, and in the same units.",
            )
        return None


def _impossible(mx: float, where: str, fix: str) -> Alert:
    said = f"Deaths over exposure are {mx:.2g} at {where}, as in no population."
    return Alert("impossible_rates", f"{said} {fix}")


def _scatter(rates: Floats) -> float:
    """The typical change in a log rate from one year to the next, where both are above 0."""
    both = (rates[:, 1:] > 0) & (rates[:, :-1] > 0)
    changes = np.log(rates[:, 1:][both] / rates[:, :-1][both])
    return float(np.median(np.abs(changes))) if both.any() else 0.0


def _incomplete(late: list[int], drop: float, shocks: Shocks) -> Alert:
    said = (
        f"Mortality {'from' if late[1:] else 'in'} {late[0]} is {-np.expm1(-drop):.0%} below that "
        "of any recent year, as when deaths are reported late. Complete the data, or "
    )
    fix = f"leave {'them' if late[1:] else 'it'} out of the ranges"
    if shocks is not None:
        fix = Message("set ", Option("year_weights", as_text({**shocks, **dict.fromkeys(late, 0)})))
    return Alert("incomplete_year", Message(said, fix, "."))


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
        fix = " Give deaths and exposure of the same country and sex."
        alert("other_population", fault, fix, about=deaths)


def _by_labels(deaths: Matrix, exposure: Matrix) -> str | None:
    for name in ("country", "sex"):
        own, other = deaths.settings.get(name), exposure.settings.get(name)
        if own and other and own != other:
            return f"The {name} of the deaths is {own}, but that of the exposure is {other}."
    return None


def _by_numbers(deaths: Matrix, exposure: Matrix, columns: slice) -> str | None:
    """A nation's old cohorts shrink by their own deaths, and not by another sex's or country's."""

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
