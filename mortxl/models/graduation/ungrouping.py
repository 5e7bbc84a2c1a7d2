"""Counts by single age from age groups: the penalised composite link model.

After Rizzi, Gampe and Eilers (2015). Each group's count is Poisson about the sum of its single
ages, whose logs have a penalty on their second differences. Here the penalty is on the departure
from a standard shape, so that an open group thins out as real populations do.
"""

from itertools import pairwise

import numpy as np

from mortxl.core.arrays import Bools, Floats, Ints
from mortxl.core.errors import MortxlError, Option
from mortxl.core.limits import MAX_AGES
from mortxl.core.results import alert, noted
from mortxl.models.data.population import spans_and_cells
from mortxl.models.graduation.banded import Banded
from mortxl.models.graduation.splines import roughness
from mortxl.rates.grouped import Grouped, labelled
from mortxl.rates.kinds import FINAL_AGE
from mortxl.rates.matrix import Matrix
from mortxl.rates.spans import OPEN, Span
from mortxl.rates.table import Table

# The penalty up to age 60, and its yearly rise from there: births shape the young ages, and
# mortality, which is smoother, the old. These and the standard were set on five countries.
_PENALTY, _RISE = 300.0, 0.13
# Kannisto's curve: the odds of m at 85, and their yearly rise.
_ODDS, _SLOPE = 0.175, 0.125
# From 75+, life expectancy at 65 is often out by over 0.25.
_YOUNGEST_OPEN = 80
# Each pass finds more of the cohorts' sizes, which the groups had blurred.
_PASSES = 3
# Groups are solved together in blocks of at least so many ages.
_BLOCK = 8


@noted
def ungroup(
    counts: Grouped | Matrix | Table, *, max_age: int = FINAL_AGE
) -> Matrix | Table | Grouped:
    """Deaths or exposure by single age, from age groups. Each group keeps its total.

    Ungroup the deaths and the exposure separately, and use them as any others. It is the
    penalised composite link model of Rizzi, Gampe and Eilers (2015), about a standard shape.

    Args:
        counts: Deaths, exposure or population, with labels such as 1-4 and 85+. A column for each
            year gives a matrix, and one column with no year gives a table.
        max_age: An open group is spread up to this age, which holds all older ones too.
    """
    groups, years, totals = spans_and_cells(counts)
    totals = totals.reshape(len(groups), -1)
    _check(counts, groups, totals)
    first, last = groups[0].first, groups[-1]
    if not first < max_age <= MAX_AGES:
        raise MortxlError(
            Option("max_age", f"{max_age:g}"), f" must be from {first + 1} to {MAX_AGES}."
        )
    is_open, kept = last.last == OPEN, max(max_age, last.first)
    ages = np.arange(first, (max(kept, FINAL_AGE) if is_open else last.last) + 1)
    within = np.array([(group.first <= ages) & (ages <= group.last) for group in groups])
    curves = _Curves(totals.T, within, ages, counts.kind == "deaths")
    if counts.kind is None:  # taken as whichever kind they follow better
        curves = min(curves, _Curves(totals.T, within, ages, True), key=_Curves.roughness)
    shape = curves.by_cohort(np.array([year.first for year in years] or [0]))
    single = (shape * (totals.T / (shape @ within.T))[:, within.argmax(axis=0)]).T
    labels = [Span(age, age) for age in ages.tolist()]
    if is_open and last.first < _YOUNGEST_OPEN:
        alert(
            "open_age",
            f"The open group {last} is too wide to split well: its ages follow a standard shape "
            f"more than these data. Get groups up to {_YOUNGEST_OPEN}+ or older.",
        )
    if is_open:
        single = np.add.reduceat(single, np.arange(kept - first + 1))
        labels[kept - first :] = [Span(kept, OPEN)]
    return labelled(counts.kind, labels, years, single)


def _check(counts: Grouped | Matrix | Table, groups: list[Span], totals: Floats) -> None:
    if counts.kind not in ("deaths", "exposure", "population", None):
        raise MortxlError(
            f"This holds {counts.kind}, and only counts add up over ages. Ungroup the deaths and "
            "the exposure, and then divide with MORT_RATES."
        )
    for before, after in pairwise(groups):
        if after.first <= before.last:
            raise MortxlError(f"The ages {before} and {after} overlap. Keep one of them.")
        if after.first > before.last + 1:
            raise MortxlError(
                f"There is a gap between ages {before} and {after}. Add "
                f"{Span(before.last + 1, after.first - 1)}, left blank if it is missing, or label "
                "each group with both its ends, as in 60-64."
            )
    if len(groups) < 3:
        raise MortxlError("A curve by age needs three groups or more. Get narrower groups.")
    if (wrong := (totals < 0) | np.isinf(totals)).any():
        group = groups[np.argwhere(wrong)[0, 0]]
        raise MortxlError(f"The count at ages {group} is {totals[wrong][0]:g}. Give 0 or more.")


class _Curves:
    """A curve for each year. `totals` are by year and group, and `within` by group and age.

    Attributes:
        standard: ln of the years lived in a life table with Kannisto's curve, or of its deaths.
        blocks: Runs of whole groups. Only the penalty links one to the next, by two of its ages.
    """

    def __init__(self, totals: Floats, within: Bools, ages: Ints, deaths: bool) -> None:
        self.totals, self.within, self.ages = totals, within, ages
        odds = _ODDS * np.exp(_SLOPE * (ages - 85))
        self.standard: Floats = -np.log1p(odds) / _SLOPE
        if deaths:
            self.standard += np.log(odds / (1 + odds) + 2e-4 + 8e-4 / np.maximum(ages, 0.1))
        same = np.eye(len(ages))
        bends, steps = np.diff(same, 2, axis=0), np.diff(same, axis=0)
        weights = _PENALTY * np.exp(_RISE * (np.clip(ages[1:-1], 60, FINAL_AGE) - 60))
        if deaths and ages[0] == 0 and within[0].sum() == 1:
            weights[0] /= 1000  # infants' deaths say next to nothing of children's
        # The slight hold on the slope and the level settles a year with next to no counts.
        self.penalty: Floats = bends.T * weights @ bends + 1e-2 * steps.T @ steps + 1e-6 * same
        starts = [0]
        for start in within.argmax(axis=1).tolist():
            starts += [start] if start >= starts[-1] + _BLOCK else []
        self.blocks = [slice(*each) for each in pairwise([*starts, len(ages)])]

    def roughness(self) -> float:
        departure = self.departure(self.standard)
        return float((departure @ self.penalty * departure).sum())

    def by_cohort(self, years: Ints) -> Floats:
        """Counts by year and age, allowing for the size of each cohort as other years show it.

        The few born in 1915-19 would otherwise mislead the split of an open group for ten years.
        """
        cohort = (years - years[0])[:, None] + self.ages[-1] - self.ages
        closed = np.flatnonzero((self.ages >= 50) & (self.ages < 90) & ~self.within[-1])
        shape = self.standard + self.departure(self.standard)
        for _ in range(_PASSES if len(years) > 1 and len(closed) >= 10 else 0):
            seen = (shape - self.standard)[:, closed]
            stiff = np.eye(len(closed)) + 1e4 * roughness(len(closed))
            bumps = seen - np.linalg.solve(stiff, seen.T).T
            bumps -= bumps.mean(axis=0)
            born, count = cohort[:, closed].ravel(), cohort.max() + 1
            # A cohort that is seen in few years is drawn towards the usual size.
            sizes = np.bincount(born, bumps.ravel(), count) / (np.bincount(born, None, count) + 3)
            offset = self.standard + sizes[cohort]
            shape = offset + self.departure(offset)
        return np.exp(shape)

    def departure(self, offset: Floats) -> Floats:
        """ln of the fitted counts less the offset, by Fisher scoring."""
        known, member = ~np.isnan(self.totals), self.within.astype(float)
        totals, group, together = np.nan_to_num(self.totals), member.argmax(0), member.T @ member
        # Past a billion the fit meets every total anyway, and only loses digits.
        totals = totals / np.maximum(totals.max(axis=1, keepdims=True) / 1e9, 1)
        offset = np.broadcast_to(offset, (len(totals), len(self.ages)))
        departure: Floats = np.log((totals + 0.5) / (np.exp(offset) @ member.T))[:, group]
        moving = np.arange(len(totals))
        rows = [(own, slice(own.start, own.stop + 2)) for own in self.blocks]
        for _ in range(100):
            single = np.exp(offset[moving] + departure[moving])
            expected = single @ member.T
            shares = single * (known[moving] / expected)[:, group]
            score = shares * (totals[moving] - expected)[:, group]
            curvature = (
                shares[:, own, None] * single[:, None, on] * together[own, on]
                + self.penalty[own, on]
                for own, on in rows
            )
            step = Banded(curvature, score - departure[moving] @ self.penalty).solution()
            largest = np.abs(step).max(axis=1)
            departure[moving] += step / np.maximum(largest, 1)[:, None]
            if not (moving := moving[largest > 1e-5]).size:
                break
        return departure
