"""What each member is due under a basis: her own details, with the basis's where she has none."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mortxl.core.arrays import Bools, Floats, Ints
from mortxl.core.calendar import Dates, anniversary, exact_age
from mortxl.core.errors import MortxlError
from mortxl.lives.members import Members, Status, member_effects
from mortxl.pensions.assumptions import Basis
from mortxl.pensions.cohort_rates import Persons
from mortxl.pensions.indexation import Indexation, Inflation
from mortxl.pensions.terms import Part, by_sex, years_to
from mortxl.rates.survival import TINY

LUMP_SUM = "lump_sum"
# An index, or a fixed yearly rate for each member.
Rise = Indexation | Floats


@dataclass(frozen=True, eq=False)
class Due:
    """One part of the benefits, with an element for each member. Amounts are before revaluation.

    Attributes:
        start: Years until it starts.
        term: Years of payment from then. Infinite is for life.
        own: The yearly amount, less what is commuted.
        spouse: The yearly amount for a spouse, times the chance that there is one.
        cash: Paid once, at the start.
        past: Years since the amounts' own date. NaN is for amounts as of today.
        leap: The part of a day that makes the whole years from then to the start the calendar's.
        first_increase: Years from the start to the first increase.
        first_share: The share of a whole increase that the first one is.
        day: The day of the year on which increases are made, if there is one.
    """

    name: str
    start: Floats
    term: Floats
    own: Floats
    spouse: Floats
    cash: Floats
    increase: Rise
    revaluation: Rise
    inflation: Inflation
    past: Floats
    leap: Floats
    first_increase: Floats
    first_share: Floats
    day: str | None

    def __getitem__(self, rows: Ints) -> "Due":
        columns = vars(self).values()
        return Due(*(each[rows] if isinstance(each, np.ndarray) else each for each in columns))  # type: ignore[arg-type]

    @property
    def pays(self) -> Bools:
        return ((self.own + self.spouse > 0) & (self.term > 0)) | (self.cash > 0)

    def times(self, factor: Floats | Bools) -> "Due":
        own, spouse, cash = (factor * each for each in (self.own, self.spouse, self.cash))
        return replace(self, own=own, spouse=spouse, cash=cash)

    def revalued(self, end: Floats, start: Floats | float = 0.0) -> Floats:
        """What 1 grows to in deferment between these times. The last axis is the members'."""
        if isinstance(self.revaluation, Indexation):
            return self.revaluation.growth(self.inflation, end, end - start, self.past, self.leap)
        return np.power(1 + self.revaluation, end - start + np.nan_to_num(self.past))

    def increased(self, steps: int) -> tuple[Floats, Ints]:
        """Rows of what 1 grows to in 0, 1 ... `steps` increases, and the row of each member.

        An indexed increase follows the year that ends on its own date.
        """
        rule, due_at = self.increase, self.start + self.first_increase
        if isinstance(rule, Indexation):
            dates, which = np.unique(due_at.round(13), return_inverse=True)
            rises = rule.growth(self.inflation, dates[:, None] + np.arange(steps), 1.0)
        else:
            rates, which = np.unique(rule, return_inverse=True)
            rises = np.repeat(1 + rates[:, None], steps, axis=1)
        if (self.first_share < 1).any():
            rises, which = rises[which], np.arange(len(which))
            rises[:, :1] **= self.first_share[:, None]
        levels: Floats = np.insert(rises, 0, 1.0, axis=1).cumprod(axis=1)
        return levels, which


class Entitlements:
    """The members under a basis, with an element for each row of their file.

    Attributes:
        in_payment: The pensioners and dependants, whose guarantee and term run from today.
        married: The chance that each member has a spouse on the valuation date.
        has_spouse: Whether a spouse could be paid, were each part of the pension above nil.
        rated: The effects of any rating factors.
    """

    def __init__(self, members: Members, basis: Basis) -> None:
        _check_read_for(members, basis)
        self.members, self.basis, rules = members, basis, basis.rules
        # A bad row's frequency may be anything.
        self.frequency = np.clip(_own(members.frequency, rules.frequency), 1, 365).astype(np.int64)
        self.arrears = _own(members.arrears, basis.payout.timing == "arrears") == 1
        self.in_payment = members.status >= Status.PENSIONER
        no_date = np.isnan(members.spouse_age)
        stated = _own(members.married, rules.proportion_married)
        self.married = np.where(no_date | (members.married == 0), stated, 1.0)
        self.married[members.status >= Status.DEPENDANT] = 0.0
        shares = np.array([members.spouse_pension, *map(self._spouse_share, basis.parts)])
        self.has_spouse = (shares > 0).any(axis=0) & (self.married > 0)
        self.rated = member_effects(members, basis.ratings, self.has_spouse)

        own = _own(members.mortality_percent, 1.0), _own(members.age_rating, 0.0) + basis.age_rating
        effects = self.rated.own, _own(self.rated.duration, 0.0)
        role = members.status == Status.DEPENDANT, members.deferral
        self.lives = Persons(members.female, members.age, *role, *own, *effects)

        older_by = (members.female.astype(float) - members.spouse_female) * rules.spouse_age_gap
        age = np.where(no_date, members.age + older_by, members.spouse_age)
        # A member with no spouse stands in for one, whose share is nil.
        age = np.where(self.has_spouse, age, members.age)
        standard = Persons.standard(members.spouse_female, age, dependant=True)
        rating = np.broadcast_to(basis.age_rating, age.shape)
        self.spouses = replace(standard, rating=rating, effect=self.rated.spouse)

    @cached_property
    def dues(self) -> list[Due]:
        """Each part of the pension, and then any lump sum."""
        members, parts, dues = self.members, self.basis.parts, []
        # With no factor the cash costs what the pension would, so none is taken.
        factor = self.basis.payout.commutation_factor or 0.0
        takes = ~self.in_payment & np.isnan(members.term) & np.isnan(members.end_age) & (factor > 0)
        commuted = np.where(takes, _own(members.commuted, self.basis.payout.commuted), 0.0)
        for part, spouse in zip(parts, self.spouse_amounts() * self.married, strict=True):
            amount = members.parts[part.column]
            given_up = amount * commuted * (part.to_age is None)
            dues.append(self._due(part, amount - given_up, spouse, given_up * factor))
        if (lump_sum := _own(members.lump_sum, 0.0)).any():
            nil, cash = np.broadcast_to(0.0, lump_sum.shape), np.zeros(len(lump_sum))
            for part, share in zip(parts, self.shares, strict=True):
                at_retirement = replace(part, from_age=None, step_up=False)
                due = self._due(at_retirement, nil, nil, share * lump_sum)
                cash += due.cash * due.revalued(due.start)
            dues.append(replace(due, name=LUMP_SUM, term=nil, cash=cash, revaluation=nil))
        return dues

    @property
    def shares(self) -> Floats:
        """Each part's share of the pension, with which a lump sum is revalued."""
        amounts: Floats = np.array([*self.members.parts.values()])
        if self.basis.version == 1:
            amounts[0], amounts[1:] = 1.0, 0.0
        amounts[:, amounts.sum(axis=0) == 0] = 1.0
        amounts /= amounts.sum(axis=0)
        return amounts

    @property
    def work(self) -> float:
        """The work of one valuation, in units of about a microsecond on one core."""
        youngest = np.fmin(self.members.age, self.spouses.age)
        dates = np.nan_to_num(np.clip(120 - youngest, 0, 120)) * (self.frequency + 4)
        starts = len({part.from_age for part in self.basis.parts})
        tables = (sex.decrements for sex in self.basis.by_sex)
        early = max((np.count_nonzero(each.retirement) for each in tables if each), default=0)
        dates *= 1 + early * (self.members.status == Status.ACTIVE)
        return float(dates[self.members.in_force].sum()) * 0.005 * (starts + len(self.dues))

    def _start(self, part: Part) -> Floats:
        """Years until the part starts. If it has, they are negative: -1 where that is undated."""
        members = self.members
        retired = members.retirement_age - members.age
        retired = np.where((retired <= 0) & (members.status != Status.DEPENDANT), retired, -1.0)
        retires = np.where(members.deferral > 0, members.deferral, retired)
        if part.from_age is None:
            return retires
        last = Status.DEPENDANT if self.basis.version == 1 else Status.PENSIONER
        waits = members.status <= (last if part.step_up else Status.DEFERRED)
        return np.where(waits, by_sex(part.from_age)[1 * members.female] - members.age, retires)

    def _due(self, part: Part, own: Floats, spouse: Floats, cash: Floats) -> Due:
        members, rises, begins = self.members, self.basis.increases, self._start(part)
        start = np.fmax(begins, 0)
        end = np.fmin(members.end_age, by_sex(part.to_age)[1 * members.female]) - members.age
        term = np.fmin(_own(members.term, np.inf) - start * self.in_payment, end - start).clip(0)
        past, leap = (np.broadcast_to(each, start.shape) for each in (np.nan, 0.0))
        if part.as_at is not None:  # only a deferred member's amount stands at that date
            dated = (members.status == Status.DEFERRED) & (own + spouse + cash > 0)
            years, leap = _years_since(members.dates[part.as_at], members, start)
            past = np.where(dated, years, np.nan)
        first, share = (np.broadcast_to(each, start.shape) for each in (rises.first_increase, 1.0))
        if day := part.increase_date or rises.increase_date:
            first = years_to(day, members.valuation_date, start)
            share = np.fmin(first + start - begins, 1)
        increase = _rise(part.increase, members.increase, rises.growth)
        revaluation = _rise(part.revaluation, members.revaluation, rises.revaluation)
        rules = increase, revaluation, self.basis.inflation or Inflation(0.0)
        return Due(
            part.column, start, term, own, spouse, cash, *rules, past, leap, first, share, day
        )

    def _spouse_share(self, part: Part) -> Floats:
        own = self.members.spouse_fraction
        return own if part.spouse_fraction is None else np.full(len(own), part.spouse_fraction)

    def spouse_amounts(self) -> Floats:
        """A stated spouse's pension is spread over the parts that have a spouse's share."""
        members, parts = self.members, self.basis.parts
        amounts = np.array([members.parts[part.column] for part in parts])
        spouse: Floats = amounts * [*map(self._spouse_share, parts)]
        stated = ~np.isnan(members.spouse_pension)
        shared = np.array([[part.spouse_fraction != 0] for part in parts])
        weights = amounts[:, stated] * shared
        weights[shared.argmax()] += weights.sum(axis=0) == 0
        spouse[:, stated] = members.spouse_pension[stated] * weights / weights.sum(axis=0)
        return spouse


def _check_read_for(members: Members, basis: Basis) -> None:
    """Refuse members that were read for another date, or for other parts of a pension."""
    if basis.valuation_date is not None and basis.valuation_date != members.valuation_date:
        raise MortxlError(
            f"The basis is for {basis.valuation_date}, but the members were read on "
            f"{members.valuation_date}. Give both the same date."
        )
    if (wanted := [part.column for part in basis.parts]) != list(members.parts):
        raise MortxlError(
            f"The basis values {', '.join(wanted)}, but the members hold "
            f"{', '.join(members.parts)}. Read them with parts=basis.columns."
        )
    if not set(basis.dates) <= set(members.dates):
        raise MortxlError("The basis has dated parts. Read the members with dates=basis.dates.")


def _years_since(dates: Dates, members: Members, start: Floats) -> tuple[Floats, Floats]:
    """The years, or NaN for a date to come, and what undoes a leap day's effect on whole years."""
    years = exact_age(dates, members.valuation_date)
    nearest = np.round(np.nan_to_num(years) + start).astype(np.int64)
    short = exact_age(members.born, anniversary(dates, nearest)) > members.age + start + TINY
    least = nearest - short - start
    leap = years.clip(least, least + 1 - 2 * TINY) - years
    return np.where(years >= 0, years, np.nan), np.nan_to_num(leap)


def _own(column: Floats, otherwise: float) -> Floats:
    blank = np.isnan(column)
    if blank.all():  # as most columns are, and a million copies would fill the memory
        return np.broadcast_to(float(otherwise), column.shape)
    return np.where(blank, otherwise, column)


def _rise(rule: float | Indexation | None, own: Floats, otherwise: float | None) -> Rise:
    if rule is None:
        return _own(own, otherwise or 0.0)
    return rule if isinstance(rule, Indexation) else np.broadcast_to(float(rule), own.shape)
