"""A scheme's members on a valuation date, as plain data."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mortxl.core.arrays import Bools, Floats, Ints
from mortxl.core.calendar import NO_DATE, Dates, calendar_time, exact_age
from mortxl.core.display import Frame, frame
from mortxl.core.results import Result
from mortxl.core.text import is_blank, shown
from mortxl.rates.rating import PENSION, FactorColumns, Rating


class Status(IntEnum):
    ACTIVE, DEFERRED, PENSIONER, DEPENDANT, DEAD, EXITED = range(6)


@dataclass(frozen=True, eq=False)
class Members(Result):
    """One element for each row of a member file. Those of a bad row mean nothing.

    A number that the file does not give is NaN, but for spouse_fraction and guarantee_years,
    which are 0. One who has died or gone has no amounts.

    Attributes:
        lines: Each member's row in the range or file, from 1.
        age: The exact age on the valuation date.
        pension: The yearly amount on the valuation date: the sum of `parts`.
        deferral: Years to retirement, 0 for a pension in payment.
        spouse_fraction: As given, or else `spouse_pension` over `pension`.
        faults: Why each bad row is bad, by position.
        unused: The headings that were passed over.
        status: Values of `Status`. Where the file has none, it follows from `deferral`.
        parts: The yearly amounts, by the headings that were asked for.
        married: 1 or 0.
        lump_sum: Due at retirement, in the money of the valuation date.
        commuted: The share of the pension that is given up for cash at retirement.
        arrears: 1 for payments in arrears, and 0 for those in advance.
        term: Years of payment, from the valuation date or from retirement.
        mortality_percent: 1 is the rates as they stand.
        row_notes: What a reviewer should know of a row, by position.
        guarantee_years: The years that remain, or that start at retirement.
        accrual: The pension that an active member earns in a year.
        entry_date: When the life joined or was selected, or else a past date of retirement.
        dates: Further columns of dates, by the headings that were asked for.
        factors: The same for rating factors.
    """

    valuation_date: np.datetime64
    ids: list[object]
    lines: list[int]
    female: Bools
    age: Floats
    pension: Floats
    deferral: Floats
    spouse_fraction: Floats
    spouse_female: Bools
    spouse_age: Floats
    guarantee_years: Floats
    increase: Floats
    faults: dict[int, str]
    unused: list[str]
    status: Ints
    born: Dates
    parts: dict[str, Floats]
    retirement_age: Floats
    spouse_pension: Floats
    married: Floats
    lump_sum: Floats
    revaluation: Floats
    commuted: Floats
    arrears: Floats
    frequency: Floats
    term: Floats
    end_age: Floats
    mortality_percent: Floats
    age_rating: Floats
    row_notes: dict[int, str]
    accrual: Floats
    entry_date: Dates
    dates: dict[str, Dates] = field(default_factory=dict)
    factors: FactorColumns = field(default_factory=dict)

    @staticmethod
    def unit(on: np.datetime64, female: bool, age: Floats, part: str) -> "Members":
        """A pensioner of each age with 1 a year, who has no terms of her own."""
        count, kinds = len(age), {Floats: np.nan, Dates: NO_DATE}
        given: dict[str, Any] = {
            each.name: np.full(count, kinds[each.type])
            for each in fields(Members)
            if each.type in kinds
        }
        given |= dict.fromkeys(("deferral", "spouse_fraction", "guarantee_years"), np.zeros(count))
        given |= {"age": age, "pension": np.ones(count), "parts": {part: np.ones(count)}}
        given |= {"female": np.full(count, female), "spouse_female": np.full(count, not female)}
        given |= {"status": np.full(count, Status.PENSIONER), "lines": [*range(1, count + 1)]}
        return Members(on, [None] * count, faults={}, unused=[], row_notes={}, **given)

    @property
    def in_force(self) -> Bools:
        return self.status < Status.DEAD

    def to_frame(self) -> Frame:
        """The main fields of each row, as they were read."""
        columns = {
            "id": self.ids,
            "sex": np.where(self.female, "F", "M"),
            "age": self.age,
            "status": [Status(each).name.lower() for each in self.status.tolist()],
        }
        notes = [self.faults.get(at, "") for at in range(len(self.ids))]
        return frame(columns | self.parts | {"deferral": self.deferral, "fault": notes})

    @cached_property
    def life(self) -> Ints:
        return life_numbers(self.ids, self.female, self.born)

    def rated_by(self, rating: Rating) -> FactorColumns:
        """The factors. A pension is the life's whole one, in the prices of the study's last day."""
        pension = np.bincount(self.life, np.nan_to_num(self.pension))[self.life]
        years = rating.priced_at - calendar_time(self.valuation_date)
        return self.factors | {PENSION: pension * (1 + rating.pension_growth) ** years}


class MemberEffects(NamedTuple):
    """An element for each row of a member file.

    Attributes:
        own, spouse: The sum of the member's effects, in the rating of her sex and of her spouse's.
        duration: Years since entry. NaN is not stated.
        faults: Why a row cannot be rated.
    """

    own: Floats
    spouse: Floats
    duration: Floats
    faults: dict[int, str]


def member_effects(
    members: Members, ratings: Sequence[Rating | None], has_spouse: Bools
) -> MemberEffects:
    """A spouse shares the member's factors. A life's rows count as one, as they did in the fit."""
    count, in_force, faults = len(members.ids), members.in_force, dict[int, str]()
    own = spouse = np.broadcast_to(0.0, count)  # views take no memory
    duration = np.broadcast_to(np.nan, count)
    if not np.isnat(members.entry_date).all():
        duration = np.maximum(exact_age(members.entry_date, members.valuation_date), 0)
    for female, rating in enumerate(ratings):
        if rating is None:
            continue
        of_sex, of_spouse = members.female == female, members.spouse_female == female
        needed = in_force & (of_sex | (has_spouse & of_spouse))
        effects, found = rating.own_effects(members.rated_by(rating), needed)
        own, spouse = np.where(of_sex, effects, own), np.where(of_spouse, effects, spouse)
        faults |= found
        if rating.duration:
            longest = np.full(count, np.nan)
            np.fmax.at(longest, members.life, duration)
            duration = np.where(of_sex, longest[members.life], duration)
            undated = np.flatnonzero(in_force & of_sex & np.isnan(duration)).tolist()
            why = "entry_date is blank, but the fit has the factor duration. Give the date."
            faults |= dict.fromkeys(undated, why)
    return MemberEffects(own, spouse, duration, faults)


def life_numbers(ids: list[object], female: Bools, born: Dates) -> Ints:
    """Rows of one id, sex and date of birth share a number, from 0 in the order of the file.

    A widow often keeps her husband's id, so the id alone does not make a life.
    """
    different = set(ids)
    if len(different) == len(ids) or different <= {None, ""}:
        return np.arange(len(ids), dtype=np.int64)
    names = (name if isinstance(name, str | None) else shown(name) for name in ids)
    rows = zip(names, female.tolist(), born.astype(np.int64).tolist(), strict=True)
    seen: dict[object, int] = {}
    numbers = (seen.setdefault(key if key[0] else at, len(seen)) for at, key in enumerate(rows))
    return np.fromiter(numbers, np.int64, len(ids))


def describe_faults(faults: dict[int, str], ids: Sequence[object], lines: Sequence[int]) -> str:
    """How many rows are bad, and the first of them."""
    at = min(faults)
    count = f"{len(faults):,} bad rows. The first is" if len(faults) > 1 else "1 bad row:"
    named = "" if is_blank(ids[at]) else f" (id {shown(ids[at])})"
    return f"{count} row {lines[at]}{named}: {faults[at]}"
