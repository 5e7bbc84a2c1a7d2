"""Alerts on deaths and exposure, or on rates alone, judged from the numbers themselves.

Every fit comes here, so each check first asks a quick question that sound data answer with no.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from math import log, sqrt
from statistics import median

import numpy as np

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


@dataclass
class Screened:
    """The cells to judge.

    Attributes:
        rates: The crude rates, which hold any alerts that are accepted.
        deaths: Zero wherever a cell is missing or has no weight, as is exposure. For rates alone,
            the rates, on an exposure of 1.
        counted: Whether they are true deaths and exposure.
        shocks: The year weights already given, or None where there is no such option.
        by_age: Exposure and the crude rate, over all the years.
    """

    rates: Matrix
    deaths: Floats
    exposure: Floats
    counted: bool
    shocks: Mapping[int, float] | None

    @staticmethod
    def of(
        rates: Matrix,
        deaths: Floats | None,
        exposure: Floats | None,
        judged: Bools,
        shocks: Mapping[int, float],
    ) -> "Screened":
        if deaths is None or exposure is None:
            known = judged & np.isfinite(rates.values)
            return Screened(
                rates, np.where(known, rates.values, 0.0), known.astype(float), False, shocks
            )
        if np.count_nonzero(judged) < judged.size:
            deaths, exposure = deaths * judged, exposure * judged
        return Screened(rates, deaths, exposure, True, shocks)

    def __post_init__(self) -> None:
        exposure = self.exposure.sum(axis=1)
        self.by_age = exposure, self.deaths.sum(axis=1) / np.maximum(exposure, 1e-300)

    def leave_out(self, years: list[int]) -> Message:
        if self.shocks is None:
            return Message(f"leave {'it' if len(years) == 1 else 'them'} out of the ranges.")
        weights = {**self.shocks, **dict.fromkeys(years, 0.0)}
        return Message("set ", Option("year_weights", as_text(weights)), ".")


def screen(cells: Screened) -> bool:
    """Raise the first alert that applies, since one fault often sets off the later checks too.

    True means that the level of the rates is at fault.
    """
    if _impossible_level(cells):
        return True
    if _zeros_for_blanks(cells):
        return False
    if _out_by_ten(cells):
        return True
    _odd_years(cells)
    return False


def _impossible_level(cells: Screened) -> bool:
    """Check each age's rate over all the years, which chance hardly moves."""
    exposure, pooled = cells.by_age
    rates = cells.rates
    known = np.where(exposure >= (_LEAST_EXPOSURE if cells.counted else 1), pooled, np.nan)
    with collecting(passed_on=False) as found:
        check_level(Table(rates.kind, rates.first_age, known, rates.open_age), observed=True)
    if not found.alerts:
        return False
    text = found.alerts[0].text
    if cells.counted:
        rows = np.flatnonzero(known > 0)
        row = rows[len(rows) // 2]
        text = (
            f"Deaths over exposure are {known[row]:.2g} at age {rates.first_age + row}, as in no "
        )
        if cells.deaths.max() < _LARGEST_RATE and (cells.deaths % 1).any():
            text += "population. The deaths look like rates: give those with no exposure."
        else:
            text += "population. Give exposure in years lived, and both in the same units."
    alert("impossible_rates", text, about=rates)
    return True


def _out_by_ten(cells: Screened) -> bool:
    """Check for rates ten times too low, as with exposure in months. No observed rate is so low."""
    (exposure, pooled), first = cells.by_age, cells.rates.first_age
    rows = rows_of(_OLD_AGES, first)
    lived = sum(exposure[rows].tolist())
    if not cells.counted or lived < _ENOUGH_OLD:
        return False
    mx = exposure[rows].dot(pooled[rows]) / lived
    if _OLD_RATES[0] < mx < _OLD_RATES[1]:
        return False
    alert(
        "impossible_rates",
        f"Deaths over exposure are {mx:.2g} at ages {_OLD_AGES[0]}-{_OLD_AGES[1] - 1}, as in no "
        "population. Give exposure in years lived, and both in the same units.",
        about=cells.rates,
    )
    return True


def _zeros_for_blanks(cells: Screened) -> bool:
    """A zero, where the year before, the year after or the age below suggests many deaths."""
    deaths, exposure = cells.deaths, cells.exposure
    if not cells.counted or not np.count_nonzero(zero := (deaths == 0) & (exposure > 0)):
        return False
    sure = np.where(deaths >= _MANY_DEATHS, cells.rates.values, 0.0)
    near = np.zeros(sure.shape)
    near[:, 1:] = sure[:, :-1]
    np.maximum(near[:, :-1], sure[:, 1:], out=near[:, :-1])
    adult = max(_LEVEL_AGES[0] - cells.rates.first_age, 1)  # where rates rise with age
    np.maximum(near[adult:], sure[adult - 1 : -1], out=near[adult:])
    expected = near * exposure * zero
    if expected.max() < _MANY_DEATHS or _scatter(sure, sure > 0) > _COUNTS_SCATTER:
        return False
    row, column = divmod(int(expected.argmax()), expected.shape[1])
    alert(
        "missing_deaths",
        f"There are no deaths at {cells.rates.place(row, column)}, where the cells beside it "
        f"suggest {expected.max():,.0f}. If a zero stands for a number that is not known, leave "
        "that cell blank.",
        about=cells.rates,
    )
    return True


def _scatter(rates: Floats, known: Bools) -> float:
    """The typical change in a log rate from one year to the next."""
    both = known[:, 1:] & known[:, :-1]
    changes = np.log(rates[:, 1:][both] / rates[:, :-1][both])
    return float(np.median(np.abs(changes))) if both.any() else 0.0


def _odd_years(cells: Screened) -> None:
    """Each year's level is its deaths over those that the rates of all the years would give."""
    rows = rows_of(_LEVEL_AGES, cells.rates.first_age)
    if not (has_old := len(cells.deaths[rows]) >= _FEWEST_AGES):
        rows = slice(None)
    actual = cells.deaths[rows].sum(axis=0)
    expected = cells.by_age[1][rows].dot(cells.exposure[rows])
    (used,) = actual.nonzero()
    if len(used) < 2:
        return
    level = np.log(actual[used] / expected[used])
    steps = np.abs(level[1:] - level[:-1])
    if steps[steps.argmax()] < _SHORTFALL:
        return
    counts = actual[used] if cells.counted else np.full(len(used), np.inf)
    years = _Years((used + cells.rates.first_year).tolist(), level.tolist(), counts.tolist())
    if _incomplete(cells, years, _SHORTFALL if has_old else _YOUNG_SHORTFALL):
        return
    if has_old and steps.max() > log(_LARGEST_STEP):
        _break_in_level(cells, years, int(steps.argmax()) + 1)


@dataclass(frozen=True)
class _Years:
    labels: list[int]
    level: list[float]
    deaths: list[float]

    def is_real(self, change: float, at: int, usual_steps: float) -> bool:
        """Whether a change into this year is beyond chance, and beyond the data's usual steps."""
        level = self.level
        nearby = range(max(at - _YEARS_NEARBY, 1), min(at + _YEARS_NEARBY, len(level)))
        steps = [abs(level[i] - level[i - 1]) for i in nearby if i != at]
        usual = 1.4826 * median(steps) if steps else 0.0
        # Were the year sound, it would have about the deaths of the fuller of the two.
        chance = sqrt(2 / max(self.deaths[at - 1 : at + 1]))
        return change > max(_BEYOND_CHANCE * chance, usual_steps * usual)


def _incomplete(cells: Screened, years: _Years, shortfall: float) -> bool:
    """Against the lowest of the years before, so that the end of a pandemic is not taken for it."""
    level = years.level
    for at in range(max(len(level) - _MOST_LATE_YEARS, 2), len(level)):
        drop = min(level[max(at - _YEARS_BEFORE, 0) : at]) - max(level[at:])
        if drop > -log(1 - shortfall) and years.is_real(drop, at, _LATE_STEPS):
            late = years.labels[at:]
            alert(
                "incomplete_year",
                f"Mortality {'in' if len(late) == 1 else 'from'} {late[0]} is "
                f"{-np.expm1(-drop):.0%} below that of any recent year, as when deaths are "
                "reported late. Complete the data, or ",
                cells.leave_out(late),
                about=cells.rates,
            )
            return True
    return False


def _break_in_level(cells: Screened, years: _Years, at: int) -> None:
    change = years.level[at] - years.level[at - 1]
    if years.is_real(abs(change), at, _BREAK_STEPS):
        alert(
            "level_break",
            f"Mortality in {years.labels[at]} is {np.exp(change):.3g} times that of "
            f"{years.labels[at - 1]}. Check that every year is whole, and in the same units.",
            about=cells.rates,
        )
