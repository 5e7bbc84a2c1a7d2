"""Each life's level of each rating factor, and the effects that follow."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mortxl.core.arrays import Bools, Floats, Ints
from mortxl.core.calendar import calendar_time, exact_age
from mortxl.core.errors import MortxlError
from mortxl.core.text import fold
from mortxl.lives.members import Members
from mortxl.rates.rating import DURATION, PENSION, Factor, Rating

Cells = NDArray[Any]


def levels_of(factor: Factor, cells: Cells) -> tuple[list[str], Ints]:
    """The levels' names, and each cell's place among them. That is -1 if it has no level."""
    numeric = cells.dtype.kind == "f"
    if factor.edges and not numeric:
        raise MortxlError(f"{factor.name} holds no numbers, so it has no bands. Drop its edges.")
    if factor.edges:
        return factor.bands, np.where(np.isnan(cells), -1, factor.band(cells))
    known, codes = ~np.isnan(cells) if numeric else cells != "", np.full(len(cells), -1)
    different, which = np.unique(cells[known], return_inverse=True)
    names = [*dict.fromkeys(spelt := [*map(fold, different.tolist())])]
    place = {name: at for at, name in enumerate(names)}
    codes[known] = np.array([place[name] for name in spelt], np.int64)[which]
    return names, codes


def column_for(factor: Factor, columns: Mapping[str, Cells], pension: Floats | None) -> Cells:
    found = pension if factor.name == PENSION else columns.get(factor.name)
    if found is None:
        raise MortxlError(
            f"The factor {factor.name} needs its column. Add it, or if the file was read "
            "beforehand, read it with that among its factors."
        )
    return found


def own_effects(
    rating: Rating, column: Callable[[Factor], Cells], count: int
) -> tuple[Floats, dict[int, str]]:
    """The sum of each life's effects but for sex and duration, and why any life has none."""
    total, faults = np.zeros(count), dict[int, str]()
    for factor in (each for each in rating.factors if each.name != DURATION):
        names, codes = levels_of(factor, column(factor))
        fitted = rating.of(factor.name)
        effects = np.array([*(fitted.get(name, np.nan) for name in names), np.nan])[codes]
        fix = "Give a number." if factor.edges else f"The fit has only {', '.join(fitted)[:120]}."
        for at in np.flatnonzero(np.isnan(effects)).tolist():
            held = "blank" if codes[at] < 0 else f"'{names[codes[at]][:40]}'"
            faults.setdefault(at, f"{factor.name} is {held}. {fix}")
        total += np.nan_to_num(effects)
    return total, faults


@dataclass(frozen=True, eq=False)
class MemberEffects:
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
    count, on, entered = len(members.ids), members.valuation_date, members.entry_date
    duration = np.broadcast_to(np.nan, count)
    if not np.isnat(entered).all():
        duration = np.maximum(exact_age(entered, on), 0)
    if not any(ratings):
        nil = np.broadcast_to(0.0, count)
        return MemberEffects(nil, nil, duration, {})
    life, by_sex, faults = members.life, np.zeros((2, count)), dict[int, str]()
    for female, rating in enumerate(ratings):
        if rating is None:
            continue
        by_sex[female], found = own_effects(rating, partial(member_column, members, rating), count)
        of_sex = members.female == female
        needed = of_sex | (has_spouse & (members.spouse_female == female))
        faults |= {at: why for at, why in found.items() if needed[at]}
        if rating.duration:
            longest = np.full(count, np.nan)
            np.fmax.at(longest, life, duration)
            duration = np.where(of_sex, longest[life], duration)
            why = "entry_date is blank, but the fit has the factor duration. Give the date."
            faults |= dict.fromkeys(np.flatnonzero(of_sex & np.isnan(duration)).tolist(), why)
    sexes = members.female, members.spouse_female
    own, spouse = (np.where(sex, by_sex[1], by_sex[0]) for sex in sexes)
    in_force = members.in_force
    return MemberEffects(own, spouse, duration, {at: w for at, w in faults.items() if in_force[at]})


def member_column(members: Members, rating: Rating, factor: Factor) -> Cells:
    """A pension is the life's whole one, in the prices of the study's last day."""
    pension = np.bincount(members.life, np.nan_to_num(members.pension))[members.life]
    years = rating.priced_at - calendar_time(members.valuation_date)
    return column_for(factor, members.factors, pension * (1 + rating.pension_growth) ** years)
