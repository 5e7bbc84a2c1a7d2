"""Dated records of lives, and their time at risk by age last birthday and calendar year."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from mortxl.core.arrays import Bools, Floats, Ints
from mortxl.core.calendar import ONE_DAY, Dates, anniversary, calendar_time, exact_age, year_of_date
from mortxl.core.display import Frame, frame
from mortxl.core.errors import MortxlError, plural
from mortxl.core.limits import MAX_AGES
from mortxl.core.results import Result, noted, warn
from mortxl.rates.kinds import Sex
from mortxl.rates.matrix import Matrix
from mortxl.rates.rating import PENSION, FactorColumns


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


class Pieces(NamedTuple):
    """Parts of records, each within one year of age and the one calendar year."""

    year: int
    rows: Ints
    age: Ints
    duration: Ints
    start: Dates
    stop: Dates
    exposure: Floats
    died: Bools


@dataclass(frozen=True, eq=False)
class Records(Result):
    """An element for each record. One that was never seen in the study has start >= stop.

    Attributes:
        life: A number that the records of one life share.
        lines: The row of each in the range or file, from 1.
        entered: The date from which duration runs, which may be before the study.
        start: The first day seen.
        stop: The day after the last one seen, which for a death is the day of death.
        pension: As it stood on the last day seen. None if the records have no amounts.
        percent, age_rating: The life's q is percent x q(x + age_rating).
        factors: The columns of rating factors and covariates, as `Members` holds them.
        covariates: The names of those to regress on.
        pension_names: Those of the factors and covariates that are the pension itself.
    """

    from_date: np.datetime64
    to_date: np.datetime64
    life: Ints
    lines: Ints
    female: Bools
    born: Dates
    entered: Dates
    start: Dates
    stop: Dates
    died: Bools
    pension: Floats | None
    percent: Floats
    age_rating: Floats
    factors: FactorColumns
    covariates: tuple[str, ...]
    pension_names: tuple[str, ...]

    def to_frame(self) -> Frame:
        """A row for each record."""
        names = "female", "born", "start", "stop", "died", "pension"
        return frame({name: getattr(self, name) for name in names} | self.factors)

    @property
    def columns(self) -> FactorColumns:
        """The factors, with the pension under each of its names."""
        if self.pension is None:
            return self.factors
        return self.factors | dict.fromkeys((PENSION, *self.pension_names), self.pension)

    @property
    def blank_pensions(self) -> str:
        """Say which records have a blank pension. It is empty if none has."""
        if self.pension is None or not (blank := np.isnan(self.pension)).any():
            return ""
        lines = np.unique(self.lines[blank])
        return f"pension is blank for {plural(len(lines), 'record')}, first in row {lines[0]}"

    def priced(self, growth: float, time: float) -> Self:
        """A pension stops rising when its record ends, so bring each to the prices of one time."""
        if self.pension is None:
            return self
        stopped = (self.to_date + ONE_DAY - self.stop).astype(np.int64) / 365.25
        years = stopped + (time - calendar_time(self.to_date))
        return replace(self, pension=self.pension * (1 + growth) ** years)

    def within(self, scope: Scope) -> Self:
        """The time at risk that is in scope, with each life counted once."""
        youngest, oldest = scope.ages
        start = np.maximum(self.start, anniversary(self.born, np.array(youngest)))
        stop = np.minimum(self.stop, anniversary(self.born, np.array(oldest + 1)))
        of_sex = (self.female == (scope.sex == "female")) | (scope.sex == "total")
        rows = np.flatnonzero((start < stop) & of_sex)
        if not rows.size:
            raise MortxlError(
                f"Nobody is at risk between {self.from_date} and {self.to_date}. Check these "
                "dates, and any sex, from_age and to_age."
            )
        died = self.died & (stop == self.stop)
        seen = replace(self, start=start, stop=stop, died=died)._taken(rows)
        return seen._once_each() if np.bincount(seen.life).max() > 1 else seen

    def _taken(self, rows: Ints) -> Self:
        arrays = {name: v[rows] for name, v in vars(self).items() if isinstance(v, np.ndarray)}
        return self.replaced(**arrays, factors={n: v[rows] for n, v in self.factors.items()})

    def _once_each(self) -> Self:
        """Cut each life's records into spells that do not overlap, and add up the pensions in
        force. Any other value is that of the first record in force."""
        span = (self.to_date - self.from_date) // ONE_DAY + 2
        # Each life has a stretch of its own on one line of days.
        limits = self.life * span + (np.array([self.start, self.stop]) - self.from_date) // ONE_DAY
        cuts = np.unique(limits)
        begins, ends = np.searchsorted(cuts, limits)
        count = ends - begins
        row = np.repeat(np.arange(len(count)), count)
        piece = np.arange(len(row)) + np.repeat(ends - np.cumsum(count), count)
        kept, leading, spell = np.unique(piece, return_index=True, return_inverse=True)
        return self._taken(row[leading]).replaced(
            start=self.from_date + cuts[kept] % span * ONE_DAY,
            stop=self.from_date + cuts[kept + 1] % span * ONE_DAY,
            died=np.isin(kept + 1, ends[self.died]),
            pension=None if self.pension is None else np.bincount(spell, self.pension[row]),
        )


def known_pensions(pension: Floats, died: Bools) -> Floats:
    """Many systems set a pension to 0 at death. If the dead have too many, a 0 is a blank."""
    nil = pension == 0
    by_chance = nil[~died].sum() * died.sum() / max((~died).sum(), 1)
    if nil[died].sum() <= by_chance + 3 * np.sqrt(by_chance):
        return pension
    warn("Pensions seem to be set to 0 at death, so a pension of 0 is taken as blank.")
    return np.where(nil, np.nan, pension)


def pieces(lives: Records, among: Bools | bool, by_duration: bool) -> Iterator[Pieces]:
    """These records cut at every birthday and 1 January. A whole year of age has an exposure of 1.

    `by_duration` cuts them at each anniversary of entry too. Otherwise every duration is 0.
    """
    births = _anniversaries(lives.born)
    entries = _anniversaries(lives.entered) if by_duration else None
    first_year, last_year = map(year_of_date, (lives.start.min(), lives.stop.max() - ONE_DAY))
    for year in range(first_year, last_year + 1):
        opens, closes = (np.datetime64(f"{each}-01-01") for each in (year, year + 1))
        at = np.flatnonzero(among & (lives.start < closes) & (lives.stop > opens))
        first, last = np.maximum(lives.start[at], opens), np.minimum(lives.stop[at], closes)
        durations = entries(year, at) if entries else [(np.zeros_like(at), first, last)]
        for age, birthday, following in births(year, at):
            for duration, begins, ends in durations:
                start = np.maximum(np.maximum(first, birthday), begins)
                stop = np.minimum(np.minimum(last, following), ends)
                exposure, seen = (stop - start) / (following - birthday), start < stop
                died = lives.died[at] & (stop == lives.stop[at])
                if seen.any():
                    parts = at, age, duration, start, stop, exposure, died
                    yield Pieces._make([year, *(part[seen] for part in parts)])


def _anniversaries(days: Dates) -> Callable[[int, Ints], list[tuple[Ints, Dates, Dates]]]:
    """For a calendar year and some lives, the two whole years that meet it, with their limits."""
    days, places = np.unique(days, return_inverse=True)  # many lives share a date

    def around(year: int, at: Ints) -> list[tuple[Ints, Dates, Dates]]:
        turning, which = year - 1970 - days.astype("datetime64[Y]").astype(np.int64), places[at]
        before, within, after = (anniversary(days, turning + n)[which] for n in (-1, 0, 1))
        return [(turning[which] - 1, before, within), (turning[which], within, after)]

    return around


@noted
def matrices_of(records: Records, scope: Scope, amounts: bool) -> tuple[Matrix, Matrix]:
    """Deaths and central exposure over the study's years, by lives or weighted by pension."""
    lives = records.within(scope)
    weights = lives.pension if amounts else np.ones(len(lives.born))
    if weights is None:
        raise MortxlError("amounts needs a column headed pension. Add one, or leave amounts out.")
    if amounts and (blank := lives.blank_pensions):
        raise MortxlError(f"amounts needs every pension, but {blank}. Or leave amounts out.")
    first_year, last_year = map(year_of_date, (records.from_date, records.to_date))
    deaths, exposure = np.zeros((2, MAX_AGES + 1, last_year - first_year + 1))
    for piece in pieces(lives, among=True, by_duration=False):
        for total, part in ((deaths, piece.died), (exposure, piece.exposure)):
            weighted = part * weights[piece.rows]
            total[:, piece.year - first_year] += np.bincount(piece.age, weighted, MAX_AGES + 1)
    seen = exact_age(lives.born, np.array([lives.start, lives.stop - ONE_DAY]))
    youngest = int(seen.min()) if scope.from_age is None else scope.from_age
    ages = slice(youngest, (int(seen.max()) if scope.to_age is None else scope.to_age) + 1)
    died = Matrix("deaths", youngest, first_year, deaths[ages])
    return died, Matrix("exposure", youngest, first_year, exposure[ages])
