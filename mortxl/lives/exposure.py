"""Time lived and deaths, by age last birthday and calendar year."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mortxl.core.arrays import Bools, Floats, Ints
from mortxl.core.calendar import ONE_DAY, Dates, anniversary, year_of_date
from mortxl.core.errors import MortxlError, plural
from mortxl.core.limits import MAX_AGES
from mortxl.core.results import noted
from mortxl.lives.records import Records
from mortxl.rates.kinds import Sex
from mortxl.rates.matrix import Matrix


@dataclass(frozen=True)
class Scope:
    """The part of the records to study.

    Attributes:
        sex: One sex, or total for both together.
        from_age: Count time from this birthday on. Blank is from entry.
        to_age: The last year of age that is counted. Blank is until exit.
    """

    sex: Sex = "total"
    from_age: int | None = None
    to_age: int | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.ages[0] <= self.ages[1] <= MAX_AGES:
            raise MortxlError(f"Give from_age and to_age in order, within 0-{MAX_AGES}.")

    @property
    def ages(self) -> tuple[int, int]:
        return self.from_age or 0, MAX_AGES if self.to_age is None else self.to_age


@dataclass(frozen=True, eq=False)
class Spells:
    """The records that are in scope: their rows, and the days on which each was at risk."""

    rows: Ints
    born: Dates
    start: Dates
    stop: Dates
    died: Bools


@dataclass(frozen=True, eq=False)
class Pieces:
    """Parts of spells, each within one year of age and the one calendar year.

    Attributes:
        duration: Whole years since entry, if the spells were cut at its anniversaries.
    """

    year: int
    rows: Ints
    age: Ints
    start: Dates
    stop: Dates
    exposure: Floats
    died: Bools
    duration: Ints


def spells(records: Records, scope: Scope) -> Spells:
    youngest, oldest = scope.ages
    start = np.maximum(records.start, anniversary(records.born, np.array(youngest)))
    stop = np.minimum(records.stop, anniversary(records.born, np.array(oldest + 1)))
    of_sex = (records.female == (scope.sex == "female")) | (scope.sex == "total")
    rows = np.flatnonzero((start < stop) & of_sex)
    if not rows.size:
        raise MortxlError(
            f"Nobody is at risk between {records.from_date} and {records.to_date}. Check these "
            "dates, and any sex, from_age and to_age."
        )
    died = records.died & (stop == records.stop)
    return Spells(rows, records.born[rows], start[rows], stop[rows], died[rows])


def pieces(lives: Spells, entered: Dates | None = None) -> Iterator[Pieces]:
    """Each spell cut at every birthday and 1 January, and at each anniversary of `entered`.

    A whole year of age has an exposure of 1.
    """
    births = _anniversaries(lives.born)
    entries = None if entered is None else _anniversaries(entered)
    first_year, last_year = map(year_of_date, (lives.start.min(), lives.stop.max() - ONE_DAY))
    for year in range(first_year, last_year + 1):
        opens, closes = (np.datetime64(f"{each}-01-01") for each in (year, year + 1))
        at = np.flatnonzero((lives.start < closes) & (lives.stop > opens))
        first, last = np.maximum(lives.start[at], opens), np.minimum(lives.stop[at], closes)
        whole = [(np.zeros(len(at), np.int64), first, last)]
        durations = entries(year, at) if entries else whole
        for age, birthday, following in births(year, at):
            for duration, begins, ends in durations:
                start = np.maximum(np.maximum(first, birthday), begins)
                stop = np.minimum(np.minimum(last, following), ends)
                exposure, seen = (stop - start) / (following - birthday), start < stop
                died = lives.died[at] & (stop == lives.stop[at])
                if seen.any():
                    parts: tuple[Any, ...] = lives.rows[at], age, start, stop, exposure, died
                    parts += (duration,)
                    yield Pieces(year, *(part[seen] for part in parts))


def _anniversaries(days: Dates) -> Callable[[int, Ints], list[tuple[Ints, Dates, Dates]]]:
    """For a calendar year and some lives, the two whole years that meet it, with their limits."""
    days, places = np.unique(days, return_inverse=True)  # many lives share a date

    def around(year: int, at: Ints) -> list[tuple[Ints, Dates, Dates]]:
        turning, which = year - 1970 - days.astype("datetime64[Y]").astype(np.int64), places[at]
        before, within, after = (anniversary(days, turning + n)[which] for n in (-1, 0, 1))
        return [(turning[which] - 1, before, within), (turning[which], within, after)]

    return around


@noted
def deaths_and_exposure(records: Records, scope: Scope, amounts: bool) -> tuple[Matrix, Matrix]:
    """Deaths and central exposure over the study's years, by lives or weighted by pension."""
    lives = spells(records, scope)
    weights = records.pension if amounts else np.ones(len(records.born))
    if weights is None:
        raise MortxlError("amounts needs a column headed pension. Add one, or leave amounts out.")
    if amounts and (blank := blank_pensions(records, lives)):
        raise MortxlError(f"amounts needs every pension, but {blank}. Or leave amounts out.")
    first_year, last_year = map(year_of_date, (records.from_date, records.to_date))
    deaths, exposure = np.zeros((2, MAX_AGES + 1, last_year - first_year + 1))
    seen = np.zeros(MAX_AGES + 1, dtype=bool)
    for piece in pieces(lives):
        seen[piece.age] = True
        for total, part in ((deaths, piece.died), (exposure, piece.exposure)):
            weighted = part * weights[piece.rows]
            total[:, piece.year - first_year] += np.bincount(piece.age, weighted, MAX_AGES + 1)
    youngest, oldest = np.flatnonzero(seen)[[0, -1]].tolist()
    youngest = youngest if scope.from_age is None else scope.from_age
    ages = slice(youngest, (oldest if scope.to_age is None else scope.to_age) + 1)
    died = Matrix("deaths", youngest, first_year, deaths[ages])
    return died, Matrix("exposure", youngest, first_year, exposure[ages])


def blank_pensions(records: Records, lives: Spells) -> str:
    """Say which of these lives have a blank pension. It is empty if none has."""
    if records.pension is None or not (blank := np.isnan(records.pension[lives.rows])).any():
        return ""
    lines = np.unique(records.lines[lives.rows[blank]])
    return f"pension is blank for {plural(len(lines), 'record')}, first in row {lines[0]}"


def tail_probability(level: float) -> float:
    """The chance left beyond each end of an interval."""
    if not 0.5 <= level < 1:
        raise MortxlError(f"level is {level:g}. Give 50% to under 100%, as in 95%.")
    return (1 - level) / 2
