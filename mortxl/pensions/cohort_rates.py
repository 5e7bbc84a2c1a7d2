"""A scheme's rates, laid out so that a million lives can each follow their own cohort."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from math import floor

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from mortxl.core.arrays import Bools, Floats, Ints
from mortxl.core.errors import blame
from mortxl.core.limits import MAX_AGES
from mortxl.core.results import collecting
from mortxl.rates.adjust import scaled
from mortxl.rates.closure_checks import AgesValued
from mortxl.rates.mortality import Mortality
from mortxl.rates.rating import SEXES, over_years_of_age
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
        duration: Years since entry. 999 is past any select period.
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
        nil, one, ultimate = (np.broadcast_to(each, age.shape) for each in (0.0, 1.0, _ULTIMATE))
        role = np.broadcast_to(dependant, age.shape)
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
        given: What each table was made from.
        why_missing: For each table, the message for a birth year that needs the rate at an age.
        next_year_extra: Added to every q for twelve months.
        extra_years: The years from `time` in which it is added.
    """

    time: float
    qx: Floats
    tables: Ints
    given: list[Mortality]
    why_missing: tuple[WhyMissing, ...]
    next_year_extra: float = 0.0
    extra_years: range = range(1)

    @staticmethod
    def of(sexes: list[dict[str, Mortality]], time: float, valued: AgesValued) -> "CohortRates":
        """Lay out the men's mortality by role, and then the women's."""
        laid_out, tables = list[tuple[Floats, WhyMissing]](), np.zeros((2, len(ROLES)), np.int64)
        for sex, roles in enumerate(sexes):
            tables[sex], argument = len(laid_out), f"{SEXES[sex]}_rates"
            for role, rates in roles.items():
                tables[sex, ROLES.index(role)] = len(laid_out)
                name = f"{argument}, {role}" if len(roles) > 1 else argument
                # Nobody is on the rates before retirement at the ages that a closure supplies.
                with blame(name), collecting(passed_on=role != ROLES[_BEFORE]):
                    laid_out.append(_by_cohort(rates, name, time, valued))
        layouts, messages = zip(*laid_out, strict=True)
        qx = np.stack(np.broadcast_arrays(*layouts), axis=-3)
        return CohortRates(time, qx, tables, [*sexes[0].values(), *sexes[1].values()], messages)

    @property
    def paths(self) -> tuple[int, ...]:
        return self.qx.shape[:-3]

    def scaled(self, male: float, female: float, improvement: float = 0.0) -> "CohortRates":
        """Each q times its sex's factor, with extra improvement from now. The closing q stays 1."""
        factors = np.where(np.arange(len(self.given)) < self.tables[1, 0], male, female)
        years = floor(self.time) + 1 - np.arange(_COHORTS)[:, None] + np.arange(_AGES)
        improved = (1 - improvement) ** np.maximum(years - self.time, 0)
        return replace(self, qx=scaled(self.qx, factors[:, None, None] * improved))

    def lifetimes(self, persons: Persons) -> tuple[Floats, dict[int, str]]:
        """The years by which each life has died on every path, and why any cannot be followed."""
        (before, after, wait), (certain, both, gaps) = self._roles(persons), self._marks
        rated = persons.age + persons.rating
        outside = np.flatnonzero((rated < 0) | (rated > MAX_AGES - 1)).tolist()
        faults = {at: f"age_rating gives an age of {rated[at]:.0f}. Correct it." for at in outside}

        def follow(table: Ints, age: Floats, first: Floats, last: Floats | float) -> Floats:
            """`first` and `last` are the years on this table, from the last birthday."""
            birthday, (cohort, share) = age.astype(np.int64), self._cohorts(age)
            start = np.minimum(birthday + first.astype(np.int64), MAX_AGES)
            end = np.where(share > 0, both[table, cohort, start], certain[table, cohort, start])
            gap = np.minimum(gaps[table, cohort, start], gaps[table, cohort - (share > 0), start])
            bad = np.flatnonzero(gap < np.minimum(end, birthday + last))
            needs = (each.tolist() for each in (bad, table[bad], age[bad], gap[bad]))
            for at, own, now, needed in zip(*needs, strict=True):
                faults[at] = self.why_missing[own](round(self.time - now, 9), needed)
            years: Floats = end + 1 - age
            return years

        # A rating that is not a whole number needs the ages on both sides of it.
        for rounded in (np.ceil, np.floor) if (persons.rating % 1).any() else (np.floor,):
            age = np.clip(persons.age + rounded(persons.rating), 0, MAX_AGES)
            years = follow(after, age, wait, np.inf)
            if wait.any():
                follow(before, age, 0 * wait, wait)
        for table, given in enumerate(self.given):
            if given.rating or given.rates.selection:
                on_it = np.flatnonzero((after == table) | ((before == table) & (wait > 0)))
                for at, why in _unrated(given, persons[on_it]).items():
                    faults.setdefault(int(on_it[at]), why)
        return years, faults

    def survival(self, persons: Persons, phase: Floats, years: int, frequency: int) -> Floats:
        """tpx at t = phase + i / frequency, with shape (..., lives, years x frequency).

        Deaths are spread evenly over each year of age, so l runs straight between birthdays. A
        year of dates lies among three birthdays, with the same weights in every year.
        """
        period = max(map(_select_period, self.given))
        persons = replace(persons, duration=np.minimum(persons.duration, period))
        new = np.append(True, np.diff([*vars(persons).values(), phase]).any(axis=0))
        if repeats := new.mean() < 0.75:  # neighbours born on the same day are worked out once
            persons, phase = persons[new], phase[new]
        qx, part = self._ahead(persons, years + 1), persons.age % 1
        lx = np.empty((*qx.shape[:-1], years + 2))
        lx[..., 0] = 1 / (1 - part * qx[..., 0])
        np.subtract(1, qx, out=lx[..., 1:])
        np.cumprod(lx, axis=-1, out=lx)
        since_birthday = (part + phase)[:, None] + np.arange(frequency) / frequency
        weights = since_birthday[:, None] - np.arange(3.0)[:, None]
        np.maximum(1 - np.abs(weights), 0, out=weights)
        birthdays = np.stack([lx[..., :-2], lx[..., 1:-1], lx[..., 2:]], axis=-2)
        alive: Floats = (birthdays.swapaxes(-1, -2) @ weights).reshape(*qx.shape[:-1], -1)
        return alive[..., np.cumsum(new) - 1, :] if repeats else alive

    def _roles(self, persons: Persons) -> tuple[Ints, Ints, Floats]:
        """Each one's table before and after retirement, and the years from her last birthday on
        the first."""
        sex = persons.female.astype(np.int64)
        before, after = self.tables[sex, _BEFORE], self.tables[sex, persons.dependant * _DEPENDANT]
        waits = (persons.deferral > 0) & (before != after)
        return before, after, np.round(waits * (persons.age % 1 + persons.deferral), 11)

    def _cohorts(self, age: Floats) -> tuple[Ints, Floats]:
        """The cohort of each life's birth year, and the part of that year gone by at birth."""
        birth = np.round(self.time - age, 9)
        return floor(self.time) + 1 - birth.astype(np.int64), birth % 1

    @cached_property
    def _marks(self) -> NDArray[np.int16]:
        """The next age with q = 1, with q = 1 in two neighbouring cohorts, and with no rate."""
        qx = self.qx.reshape(-1, *self.qx.shape[-3:])[..., : MAX_AGES + 2]
        certain, unknown = np.all(qx == 1, axis=0), np.any(np.isnan(qx), axis=0)
        marked = certain, certain & np.roll(certain, 1, axis=1), unknown
        ages = np.where(marked, np.arange(MAX_AGES + 2, dtype=np.int16), np.int16(_AGES))
        return np.minimum.accumulate(ages[..., ::-1], axis=-1)[..., ::-1]

    def _ahead(self, persons: Persons, years: int) -> Floats:
        """q from each life's last birthday. One born at c + f has (1 - f) of c's, f of the next."""
        age = persons.age + np.floor(persons.rating)
        birthday, (cohort, share) = age.astype(np.int64), self._cohorts(age)
        before, after, wait = self._roles(persons)
        older = persons.rating[:, None] % 1

        def run(tables: Ints, cohort: Ints, first: Ints) -> Floats:
            if self.qx.ndim == 3:  # quicker, but with paths too large a view for a browser
                return sliding_window_view(self.qx, years, axis=-1)[tables, cohort, first]
            return self.qx[..., tables[:, None], cohort[:, None], first[:, None] + np.arange(years)]

        def rated(tables: Ints, cohort: Ints) -> Floats:
            qx = run(tables, cohort, birthday)
            if older.any():
                qx = _mixed(qx, run(tables, cohort + 1, birthday + 1), older)
            return scaled(qx, persons.percent[:, None]) if (persons.percent != 1).any() else qx

        def own(tables: Ints) -> Floats:
            qx, later = rated(tables, cohort), rated(tables, cohort - (share > 0))
            qx += share[:, None] * (later - qx)
            np.fmin(qx, 1.0, out=qx)  # `lifetimes` has vouched for every rate up to the end of life
            for table, given in enumerate(self.given):
                if (given.rating or given.rates.selection) and (at := tables == table).any():
                    qx[..., at, :] = _own_rates(qx[..., at, :], given, persons[at])
            return qx

        qx = own(after)
        if wait.any():  # the year of age in which she retires has a share of each table
            qx = _mixed(qx, own(before), np.clip(wait[:, None] - np.arange(years), 0, 1))
        for year in self.extra_years if self.next_year_extra else ():
            if year < years - 1:
                add_for_a_year(qx[..., year : year + 2], age, self.next_year_extra)
        return qx


def _select_period(given: Mortality) -> int:
    """The years from entry after which duration no longer matters."""
    bands, select = given.rating and given.rating.duration, given.rates.selection
    return max(int(bands.edges[-1]) if bands else 0, select.period if select else 0)


def _unrated(given: Mortality, persons: Persons) -> dict[int, str]:
    """Why any of these lives, who are of one sex, has no place in a rating or a select table."""
    faults, age = dict[int, str](), persons.age + np.floor(persons.rating)
    if given.rating and (why := given.rating.why_unfitted(bool(persons.female.any()))):
        faults = dict.fromkeys(range(len(age)), why)
    if select := given.rates.selection:
        unknown = np.isnan(select.ahead(age, persons.duration, MAX_AGES))
        for life in np.flatnonzero(unknown.any(axis=1)).tolist():
            faults[life] = select.why_missing(int(age[life] + unknown[life].argmax()))
    return faults


def _own_rates(qx: Floats, given: Mortality, persons: Persons) -> Floats:
    """The q of lives of one sex, with their selection and then their rating factors."""
    age, years = persons.age, qx.shape[-1]
    if select := given.rates.selection:
        ratios = select.ahead(age + np.floor(persons.rating), persons.duration, years)
        early = qx[..., : ratios.shape[1]]
        early[...] = scaled(early, ratios)
    if not (rating := given.rating):
        return qx
    ages = age.astype(np.int64)[:, None] + np.arange(years)
    times = rating.by_age(bool(persons.female[0]), ages, persons.effect[:, None])
    if rating.duration:  # the last band is the base, whose multiple is 1
        span = min(_select_period(given) + 1, years)
        times[:, :span] *= over_years_of_age(rating.by_duration, age, persons.duration, span)
    return 1 - (1 - qx) ** times


def _mixed(first: Floats, second: Floats, share: Floats) -> Floats:
    """The mean of two q, with this share of the second. Past the end of the rates q is 1."""
    mixed: Floats = (1 - share) * np.fmin(first, 1.0) + share * np.fmin(second, 1.0)
    return mixed


def _by_cohort(
    given: Mortality, name: str, time: float, ages: AgesValued
) -> tuple[Floats, WhyMissing]:
    """One table of `CohortRates`, and why any of its rates is unknown."""
    known, why = given.follow(floor(time) + 1 - np.arange(_COHORTS, dtype=np.float64), ages)
    first = given.rates.first_age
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

    return qx, cache(lambda birth_year, age: f"{name}: {why_missing(birth_year, age)}")
