"""What each member is due under a basis: her own details, with the basis's where she has none."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mortxl.core.arrays import Bools, Floats, Ints
from mortxl.core.calendar import exact_age
from mortxl.lives.members import MemberEffects, Members, Status, member_effects
from mortxl.pensions.assumptions import Basis
from mortxl.pensions.cohort_rates import Persons
from mortxl.pensions.indexation import Indexation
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
        weight: The chance that an active member leaves in this way, times any early factor.
        next_increase: Years until the scheme's day of increases, if it has one.
    """

    name: str
    start: Floats
    term: Floats
    own: Floats
    spouse: Floats
    cash: Floats
    increase: Rise
    revaluation: Rise
    past: Floats
    weight: Floats
    next_increase: float | None = None

    def __getitem__(self, rows: Ints) -> "Due":
        columns = vars(self).values()
        return Due(*(each[rows] if isinstance(each, np.ndarray) else each for each in columns))  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class Entitlements:
    """The members under a basis, with an element for each row of their file."""

    members: Members
    basis: Basis

    @property
    def deferral(self) -> Floats:
        return self.members.deferral

    @cached_property
    def frequency(self) -> Ints:
        own = _own(self.members.frequency, self.basis.rules.frequency)
        return np.clip(own, 1, 365).astype(np.int64)  # a bad row's may be anything

    @cached_property
    def arrears(self) -> Bools:
        arrears: Bools = _own(self.members.arrears, self.basis.payout.timing == "arrears") == 1
        return arrears

    @cached_property
    def married(self) -> Floats:
        """The chance that each member has a spouse on the valuation date."""
        members = self.members
        stated = _own(members.married, self.basis.rules.proportion_married)
        married = np.where(np.isnan(members.spouse_age) | (members.married == 0), stated, 1.0)
        return np.where(members.status < Status.DEPENDANT, married, 0.0)

    @cached_property
    def has_spouse(self) -> Bools:
        """Whether a spouse could be paid, were each part of the pension above nil."""
        shares = [_own(self.members.spouse_pension, 0.0), *map(self._share, self.basis.parts)]
        covered: Bools = np.any(np.array(shares) > 0, axis=0) & (self.married > 0)
        return covered

    @cached_property
    def rated(self) -> MemberEffects:
        return member_effects(self.members, self.basis.ratings, self.has_spouse)

    @cached_property
    def lives(self) -> Persons:
        members = self.members
        own = _own(members.mortality_percent, 1.0), _own(members.age_rating, 0.0)
        dependant = members.status == Status.DEPENDANT
        effects = self.rated.own, self.rated.duration
        return Persons(members.female, members.age, dependant, self.deferral, *own, *effects)

    @cached_property
    def spouses(self) -> Persons:
        members = self.members
        older_by = members.female.astype(float) - members.spouse_female
        assumed = members.age + older_by * self.basis.rules.spouse_age_gap
        age = np.where(np.isnan(members.spouse_age), assumed, members.spouse_age)
        # A member with no spouse stands in for one, whose share is nil.
        age = np.where(self.has_spouse, age, members.age)
        standard = Persons.standard(members.spouse_female, age, dependant=True)
        return replace(standard, effect=self.rated.spouse)

    @cached_property
    def commuted(self) -> Floats:
        """The share given up for cash. It is 0 with no factor, as the cash then costs the same."""
        payout = self.basis.payout
        takes = (self.members.status < Status.PENSIONER) & (payout.commutation_factor is not None)
        return np.where(takes, _own(self.members.commuted, payout.commuted), 0.0)

    @cached_property
    def dues(self) -> list[Due]:
        """Each part of the pension, and then any lump sum."""
        dues = [*map(self._due, self.basis.parts, self._spouse_amounts())]
        cash = _own(self.members.lump_sum, 0.0)
        if cash.any():
            nil, one = np.broadcast_to(0.0, cash.shape), np.broadcast_to(1.0, cash.shape)
            grown = np.zeros(len(cash))
            for share, part in zip(self.shares, self.basis.parts, strict=True):
                at_retirement = replace(part, from_age=None, to_age=None, step_up=False)
                due = self._due(at_retirement, nil)
                factor = due.weight * self.revalued(due.revaluation, due.start, due.past)
                grown += np.where(share > 0, share * factor, 0.0)
            cash = cash * grown
            dues.append(Due(LUMP_SUM, self.deferral, nil, nil, nil, cash, nil, nil, nil, one))
        return dues

    @property
    def shares(self) -> Floats:
        """Each part's share of the pension, with which a lump sum is revalued."""
        amounts = np.array([*self.members.parts.values()])
        if self.basis.version == 1:
            amounts[0], amounts[1:] = 1.0, 0.0
        amounts[:, amounts.sum(axis=0) == 0] = 1.0
        shares: Floats = amounts / amounts.sum(axis=0)
        return shares

    def revalued(
        self, rule: Rise, times: Floats, past: Floats | None = None, since: Floats | float = 0.0
    ) -> Floats:
        """What 1 grows to in deferment, from the time `since` or from `past` years ago.

        A fixed rule and `past` broadcast with `times`.
        """
        if not isinstance(rule, Indexation):
            grown: Floats = (1 + rule) ** (times - since + (0 if past is None else _own(past, 0)))
            return grown
        assert self.basis.inflation
        grown = rule.growth(self.basis.inflation, times, times - since)
        if past is None or np.isnan(past).all():
            return grown
        dated = rule.growth_since(self.basis.inflation, np.nan_to_num(past), times)
        return np.where(np.isnan(past), grown, dated)

    def first_increase(self, due: Due) -> Floats:
        """Years from the part's start to its first increase."""
        if due.next_increase is None:
            return np.broadcast_to(self.basis.increases.first_increase, due.start.shape)
        since_last: Floats = np.fmax((due.start - due.next_increase + TINY) % 1 - TINY, 0)
        return np.subtract(1, since_last)

    def increased(self, due: Due, steps: int) -> tuple[Floats, Ints]:
        """Rows of what 1 grows to in 0, 1 ... `steps` increases, and the row of each member.

        An indexed increase follows the year that ends on its own date.
        """
        rule, first = due.increase, self.first_increase(due)
        share = np.where((due.start > 0) & (due.next_increase is not None), first, 1.0)
        if isinstance(rule, Indexation):
            assert self.basis.inflation
            dates, which = np.unique((due.start + first).round(13), return_inverse=True)
            rises = rule.growth(self.basis.inflation, dates[:, None] + np.arange(steps), 1.0)
        else:
            rates, which = np.unique(rule, return_inverse=True)
            rises = np.repeat(1 + rates[:, None], steps, axis=1)
        if (share < 1).any():
            rises, which = rises[which], np.arange(len(which))
            rises[:, :1] **= share[:, None]
        levels = np.ones((len(rises), steps + 1))
        np.cumprod(rises, axis=1, out=levels[:, 1:])
        return levels, which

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
        members = self.members
        if part.from_age is None:
            return members.deferral
        last = Status.DEPENDANT if self.basis.version == 1 else Status.PENSIONER
        waits = members.status <= (last if part.step_up else Status.DEFERRED)
        years = by_sex(part.from_age)[1 * members.female] - members.age
        return np.where(waits, np.fmax(years, 0), 0.0)

    def _due(self, part: Part, spouse: Floats) -> Due:
        members, amount = self.members, self.members.parts[part.column]
        start, term = self._start(part), _own(members.term, np.inf)
        if part.to_age is not None:
            end = by_sex(part.to_age)[1 * members.female] - members.age
            term = np.fmin(term, np.fmax(end - start, 0))
        given_up = amount * self.commuted * np.isinf(term)
        past = np.broadcast_to(np.nan, start.shape)
        if part.as_at is not None:  # only a deferred member's amount stands at that date
            years = exact_age(members.dates[part.as_at], members.valuation_date)
            past = np.where((members.status == Status.DEFERRED) & (years >= 0), years, np.nan)
        rises = self.basis.increases
        day = part.increase_date or rises.increase_date
        return Due(
            *(part.column, start, term),
            own=amount - given_up,
            spouse=spouse * self.married,
            cash=given_up * (self.basis.payout.commutation_factor or 0.0),
            increase=_rise(part.increase, members.increase, rises.growth),
            revaluation=_rise(part.revaluation, members.revaluation, rises.revaluation),
            past=past,
            weight=np.broadcast_to(1.0, start.shape),
            next_increase=years_to(day, members.valuation_date) if day else None,
        )

    def _share(self, part: Part) -> Floats:
        own = self.members.spouse_fraction
        return own if part.spouse_fraction is None else np.full(len(own), part.spouse_fraction)

    def _spouse_amounts(self) -> Floats:
        """A stated spouse's pension is spread over the parts that have a spouse's share."""
        members, parts = self.members, self.basis.parts
        amounts = np.array([members.parts[part.column] for part in parts])
        spouse: Floats = amounts * [*map(self._share, parts)]
        if (stated := ~np.isnan(members.spouse_pension)).any():
            shared = np.array([[part.spouse_fraction != 0] for part in parts])
            weights = amounts[:, stated] * shared
            weights[shared.argmax()] += weights.sum(axis=0) == 0
            spouse[:, stated] = members.spouse_pension[stated] * weights / weights.sum(axis=0)
        return spouse


def _own(column: Floats, otherwise: float) -> Floats:
    blank = np.isnan(column)
    if blank.all():  # as most columns are, and a million copies would fill the memory
        return np.broadcast_to(float(otherwise), column.shape)
    return np.where(blank, otherwise, column)


def _rise(rule: float | Indexation | None, own: Floats, otherwise: float | None) -> Rise:
    if rule is None:
        return _own(own, otherwise or 0.0)
    return rule if isinstance(rule, Indexation) else np.broadcast_to(float(rule), own.shape)
