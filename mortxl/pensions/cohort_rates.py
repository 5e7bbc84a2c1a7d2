"""A scheme's rates, laid out so that a million lives can each follow their own cohort."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from math import floor

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from mortxl.core.arrays import Bools, Floats, Ints
from mortxl.core.errors import blame
from mortxl.core.limits import MAX_AGES
from mortxl.core.results import collecting
from mortxl.rates.adjust import scaled
from mortxl.rates.closure_checks import AgesValued
from mortxl.rates.mortality import Mortality
from mortxl.rates.rating import SEXES, Rating, Selection, over_years_of_age
from mortxl.rates.survival import WhyMissing, add_for_a_year

ROLES = ("retired", "before_retirement", "dependant")
_BEFORE, _DEPENDANT = 1, 2
# Room for the oldest life to be followed for as long as any schedule can run.
_AGES = 2 * MAX_AGES + 8
_COHORTS = MAX_AGES + 3
_ULTIMATE = 999.0


@dataclass(frozen=True, eq=False)
class Persons:
    """All that decides each one's chance of survival.

    Attributes:
        deferral: Years until she goes on to the rates for the retired.
        percent, rating: She has percent x q(x + rating), as `adjust` gives it.
        effect: The sum of her rating factors' effects.
        duration: Years since entry. NaN is newly selected, and 999 is past any select period.
    """

    female: Bools
    age: Floats
    dependant: Bools
    deferral: Floats
    percent: Floats
    rating: Floats
    effect: Floats
    duration: Floats

    @staticmethod
    def standard(female: Bools, age: Floats, dependant: bool = False) -> "Persons":
        """Lives on the ultimate rates, with no wait for retirement and no rating of their own."""
        nil = np.broadcast_to(0.0, age.shape)
        role = np.broadcast_to(dependant, age.shape)
        one, ultimate = np.broadcast_to(1.0, age.shape), np.broadcast_to(_ULTIMATE, age.shape)
        return Persons(female, age, role, nil, one, nil, nil, ultimate)

    def __getitem__(self, which: Ints | Bools) -> "Persons":
        return Persons(*(column[which] for column in vars(self).values()))


@dataclass(frozen=True, eq=False)
class CohortRates:
    """The rates that lie ahead of any life on one date.

    Attributes:
        time: The date as a calendar year and its fraction.
        qx: Shape (..., table, cohort, age), from age 0. Cohort 0 was born in the year after
            `time`, cohort 1 in that year, and so on back. NaN is unknown.
        tables: Which table serves each sex, men first, in each of the roles.
        names: Each table's, for a message.
        why_missing: For each table, the message for a birth year that needs the rate at an age.
        ratings, selections: Each table's, if it has one.
        next_year_extra: Added to every q for twelve months.
        extra_years: The years from `time` in which it is added.
    """

    time: float
    qx: Floats
    tables: Ints
    names: tuple[str, ...]
    why_missing: tuple[WhyMissing, ...]
    ratings: tuple[Rating | None, ...]
    selections: tuple[Selection | None, ...]
    next_year_extra: float = 0.0
    extra_years: range = range(1)

    @staticmethod
    def of(sexes: list[dict[str, Mortality]], time: float, valued: AgesValued) -> "CohortRates":
        """Lay out the men's mortality by role, and then the women's."""
        laid_out, names = [], list[str]()
        tables = np.zeros((2, len(ROLES)), dtype=np.int64)
        for sex, roles in enumerate(sexes):
            tables[sex], argument = len(names), f"{SEXES[sex]}_rates"
            for role, rates in roles.items():
                tables[sex, ROLES.index(role)] = len(names)
                names.append(f"{argument}, {role}" if len(roles) > 1 else argument)
                # Nobody is on the rates before retirement at the ages that a closure supplies.
                with blame(names[-1]), collecting(passed_on=role != ROLES[_BEFORE]):
                    laid_out.append(_by_cohort(rates, time, valued))
        layouts, messages = zip(*laid_out, strict=True)
        qx = np.stack(np.broadcast_arrays(*layouts), axis=-3)
        given = [each for roles in sexes for each in roles.values()]
        own = tuple(each.rating for each in given), tuple(each.rates.selection for each in given)
        return CohortRates(time, qx, tables, tuple(names), messages, *own)

    @property
    def paths(self) -> tuple[int, ...]:
        return self.qx.shape[:-3]

    @property
    def female(self) -> Bools:
        """Whether each table is for women."""
        return np.isin(np.arange(len(self.names)), self.tables[1])

    @property
    def select_period(self) -> int:
        """The years from entry after which duration no longer matters."""
        bands = (each.duration.edges[-1] for each in self.ratings if each and each.duration)
        return int(max([0, *bands, *(each.period for each in self.selections if each)]))

    def scaled(self, male: float, female: float) -> "CohortRates":
        """The rates with each q times its sex's factor. The closing q stays 1."""
        return replace(self, qx=scaled(self.qx, np.where(self.female, female, male)[:, None, None]))

    def lifetimes(self, persons: Persons) -> tuple[Floats, dict[int, str]]:
        """The years by which each life has died on every path, and why any cannot be followed."""
        age = np.clip(persons.age + np.floor(persons.rating), 0, MAX_AGES)
        years, faults = self._lifetimes(persons, age)
        if persons.rating.any() and (between := np.flatnonzero(persons.rating % 1)).size:
            older = self._lifetimes(persons[between], np.minimum(age[between] + 1, MAX_AGES))[1]
            faults = {int(between[at]): why for at, why in older.items()} | faults
        rated = persons.age + persons.rating
        for at in np.flatnonzero((rated < 0) | (rated > MAX_AGES - 1)).tolist():
            faults.setdefault(at, f"age_rating gives an age of {rated[at]:.0f}. Correct it.")
        return years, self._unrated(persons) | faults

    def survival(self, persons: Persons, phase: Floats, years: int, frequency: int) -> Floats:
        """tpx at t = phase + i / frequency, with shape (..., lives, years x frequency).

        Deaths are spread evenly over each year of age, so l runs straight between birthdays. A
        year of dates lies among three birthdays, with the same weights in every year.
        """
        persons = replace(persons, duration=self._durations(persons))
        new = np.append(True, np.diff([*vars(persons).values(), phase]).any(axis=0))
        if new.mean() < 0.75:  # neighbours born on the same day are worked out once
            once = self._survival(persons[new], phase[new], years, frequency)
            return once[..., np.cumsum(new) - 1, :]
        return self._survival(persons, phase, years, frequency)

    def _survival(self, persons: Persons, phase: Floats, years: int, frequency: int) -> Floats:
        qx, part = self._ahead(persons, years + 1), persons.age % 1
        lx = np.empty((*qx.shape[:-1], years + 2))
        lx[..., 0] = 1 / (1 - part * qx[..., 0])
        np.subtract(1, qx, out=lx[..., 1:])
        np.cumprod(lx, axis=-1, out=lx)
        since_birthday = (part + phase)[:, None] + np.arange(frequency) / frequency
        weights = since_birthday[:, None] - np.arange(3.0)[:, None]
        np.maximum(1 - np.abs(weights), 0, out=weights)
        birthdays = np.stack([lx[..., :-2], lx[..., 1:-1], lx[..., 2:]], axis=-2)
        alive: Floats = birthdays.swapaxes(-1, -2) @ weights
        return alive.reshape(*alive.shape[:-2], -1)

    def _roles(self, persons: Persons) -> tuple[Ints, Ints, Floats]:
        """Each one's table before and after retirement, and the years from her last birthday on
        the first."""
        sex = persons.female.astype(np.int64)
        before, after = self.tables[sex, _BEFORE], self.tables[sex, persons.dependant * _DEPENDANT]
        waits = (persons.deferral > 0) & (before != after)
        return before, after, np.round(waits * (persons.age % 1 + persons.deferral), 11)

    def _durations(self, persons: Persons) -> Floats:
        return np.minimum(np.nan_to_num(persons.duration), self.select_period)

    def _unrated(self, persons: Persons) -> dict[int, str]:
        """Why any life has no place in its rating or its select table."""
        faults: dict[int, str] = {}
        if not (any(self.ratings) or any(self.selections)):
            return faults
        before, after, wait = self._roles(persons)
        for table, (rating, select) in enumerate(zip(self.ratings, self.selections, strict=True)):
            at = np.flatnonzero((after == table) | ((before == table) & (wait > 0)))
            if rating and (why := rating.why_unfitted(bool(self.female[table]))):
                faults |= dict.fromkeys(at.tolist(), why)
            if select:
                age = (persons.age + np.floor(persons.rating))[at]
                unknown = np.isnan(select.ahead(age, self._durations(persons)[at], MAX_AGES))
                for life in np.flatnonzero(unknown.any(axis=1)).tolist():
                    faults[int(at[life])] = select.why_missing(
                        int(age[life] + unknown[life].argmax())
                    )
        return faults

    def _own_rates(self, qx: Floats, tables: Ints, persons: Persons) -> Floats:
        """The q of each life's table, with its selection and then its rating factors."""
        years, durations = qx.shape[-1], self._durations(persons)
        for table, (rating, select) in enumerate(zip(self.ratings, self.selections, strict=True)):
            if not (rating or select) or not (at := np.flatnonzero(tables == table)).size:
                continue
            age, own = persons.age[at], qx[..., at, :]
            if select:
                ratios = select.ahead(age + np.floor(persons.rating[at]), durations[at], years)
                early = own[..., : ratios.shape[1]]
                early[...] = scaled(early, ratios)
            if rating:
                ages = age.astype(np.int64)[:, None] + np.arange(years)
                times = rating.by_age(bool(self.female[table]), ages, persons.effect[at, None])
                if rating.duration:
                    # The last band is the base, whose multiple is 1.
                    span = min(self.select_period + 1, years)
                    times[:, :span] *= over_years_of_age(
                        rating.by_duration, age, durations[at], span
                    )
                own = 1 - (1 - own) ** times
            qx[..., at, :] = own
        return qx

    def _cohorts(self, age: Floats) -> tuple[Ints, Floats]:
        """The cohort of each life's birth year, and the part of that year gone by at birth."""
        birth = np.round(self.time - age, 9)
        return floor(self.time) + 1 - birth.astype(np.int64), birth % 1

    @cached_property
    def _marks(self) -> tuple[NDArray[np.int16], ...]:
        """The next age with q = 1, with q = 1 in two neighbouring cohorts, and with no rate."""
        qx = self.qx.reshape(-1, *self.qx.shape[-3:])[..., : MAX_AGES + 2]
        certain, unknown = np.all(qx == 1, axis=0), np.any(np.isnan(qx), axis=0)
        return _next(certain), _next(certain & np.roll(certain, 1, axis=1)), _next(unknown)

    def _lifetimes(self, persons: Persons, age: Floats) -> tuple[Floats, dict[int, str]]:
        birthday, (cohort, share) = age.astype(np.int64), self._cohorts(age)
        (before, after, wait), (certain, both, gaps) = self._roles(persons), self._marks
        faults: dict[int, str] = {}

        @cache
        def why(table: int, age: float, gap: int) -> str:
            return f"{self.names[table]}: {self.why_missing[table](round(self.time - age, 9), gap)}"

        def follow(table: Ints, start: Ints, until: Floats | float) -> Floats:
            end = np.where(share > 0, *(at[table, cohort, start] for at in (both, certain)))
            gap = np.minimum(gaps[table, cohort, start], gaps[table, cohort - (share > 0), start])
            bad = np.flatnonzero(gap < np.minimum(end, until))
            messages = map(why, *(each[bad].tolist() for each in (table, age, gap)))
            faults.update(zip(bad.tolist(), messages, strict=True))
            years: Floats = end + 1 - age
            return years

        years = follow(after, np.minimum(birthday + wait.astype(np.int64), MAX_AGES), np.inf)
        if wait.any():
            follow(before, birthday, birthday + wait)
        return years, faults

    def _ahead(self, persons: Persons, years: int) -> Floats:
        """q from each life's last birthday. One born at c + f has (1 - f) of c's, f of the next."""
        age = persons.age + np.floor(persons.rating)
        birthday, (cohort, share) = age.astype(np.int64), self._cohorts(age)
        before, after, wait = self._roles(persons)
        runs, older = sliding_window_view(self.qx, years, axis=-1), persons.rating[:, None] % 1

        def rated(table: Ints, cohort: Ints) -> Floats:
            qx: Floats = runs[..., table, cohort, birthday, :]
            if older.any():
                qx = _mixed(qx, runs[..., table, cohort + 1, birthday + 1, :], older)
            return scaled(qx, persons.percent[:, None]) if (persons.percent != 1).any() else qx

        def own(table: Ints) -> Floats:
            qx, later = rated(table, cohort), rated(table, cohort - (share > 0))
            later -= qx
            later *= share[:, None]
            later += qx
            # `lifetimes` has vouched for every rate up to the end of life.
            return self._own_rates(np.fmin(later, 1.0, out=later), table, persons)

        qx = own(after)
        if wait.any():  # the year of age in which she retires has a share of each table
            qx = _mixed(qx, own(before), np.clip(wait[:, None] - np.arange(years), 0, 1))
        for year in self.extra_years if self.next_year_extra else ():
            if year < years - 1:
                add_for_a_year(qx[..., year : year + 2], age, self.next_year_extra)
        return qx


def _mixed(first: Floats, second: Floats, share: Floats) -> Floats:
    """The mean of two q, with this share of the second. Past the end of the rates q is 1."""
    mixed: Floats = (1 - share) * np.fmin(first, 1.0) + share * np.fmin(second, 1.0)
    return mixed


def _next(marked: ArrayLike) -> NDArray[np.int16]:
    """For each age, the first marked age from it on."""
    ages = np.where(marked, np.arange(MAX_AGES + 2, dtype=np.int16), np.int16(_AGES))
    return np.minimum.accumulate(ages[..., ::-1], axis=-1)[..., ::-1]


def _by_cohort(mortality: Mortality, time: float, valued: AgesValued) -> tuple[Floats, WhyMissing]:
    """One table of `CohortRates`, and why any of its rates is unknown."""
    known, why = mortality.follow(floor(time) + 1 - np.arange(_COHORTS, dtype=np.float64), valued)
    first = mortality.rates.first_age
    last = first + known.shape[-1] - 1
    qx = np.full((*known.shape[:-2], _COHORTS, _AGES), np.nan)
    qx[..., first : last + 1] = known
    closed = (known[..., -1] == 1).any()

    def why_missing(birth_year: float, age: int) -> str:
        if age < first or (age > last and (closed or time - birth_year >= last + 1)):
            return (
                f"Age {age} is outside the rates, which cover {first}-{last}. Check the date of "
                "birth, or widen the rates."
            )
        if age > last:
            return (
                f"The rates stop at age {last} with q below 1, which would cut the sum short. "
                "Close them with closure=kannisto, or end them with q = 1."
            )
        return why(birth_year, age)

    return qx, why_missing
