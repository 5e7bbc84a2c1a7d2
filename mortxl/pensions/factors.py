"""The factors by which a scheme turns a pension into cash, or moves its start."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from mortxl.core.arrays import Floats
from mortxl.core.calendar import anniversary
from mortxl.core.errors import MortxlError, check_range, plural, suggest
from mortxl.core.report import Report
from mortxl.core.results import warn
from mortxl.core.text import word
from mortxl.lives.members import Members, Status, member_effects
from mortxl.pensions.assumptions import Basis
from mortxl.pensions.terms import Part, Payout, by_sex
from mortxl.pensions.values import pension_value
from mortxl.rates.rating import DURATION, PENSION
from mortxl.rates.survival import TINY
from mortxl.valuation.conventions import check_share, check_years

MemberSex = Literal["male", "female"]
# A life's level of each rating factor, by its name.
Levels = dict[str, float | str]

_COLUMNS = ("age", "commutation", "early_retirement", "late_retirement", "transfer")
_MOST_AGES = 2000


@dataclass(frozen=True)
class StandardPension:
    """The pension that the factors are for.

    Attributes:
        part: The column of benefits whose increases it has. Blank is the first.
        retirement_age: The age at which it is due. Blank is the part's from_age, or else 65.
        spouse_fraction: The spouse's share of it. Blank is the part's, or else none.
        guarantee: Years of payments that are certain once it has started.
    """

    part: str | None = None
    retirement_age: float | None = None
    spouse_fraction: float | None = None
    guarantee: float = 0.0

    def __post_init__(self) -> None:
        check_share("spouse_fraction", self.spouse_fraction, "50% or 0.5")
        check_range("retirement_age", self.retirement_age, 0, 100, "Give years, from 0 to 100.")
        check_range("guarantee", self.guarantee, 0, 50, "Give years, from 0 to 50.")


def pension_factors(
    basis: Basis, sex: MemberSex, ages: Floats, pension: StandardPension, levels: Levels
) -> Report:
    """The factors for 1 a year to a life of each exact age on the valuation date, before expenses.

    commutation is the value of her own pension, starting now. transfer is that of hers and her
    spouse's, from the retirement age. early_retirement is transfer over the value of both starting
    now. late_retirement is for a life at the retirement age now, who waits until this age with no
    revaluation: it is the value of starting now over that of waiting.
    """
    if not 0 < ages.size <= _MOST_AGES or not ((ages >= 0) & (ages <= 100)).all():
        raise MortxlError(f"ages: Give 1 to {_MOST_AGES:,} ages, each from 0 to 100.")
    if basis.valuation_date is None:
        raise MortxlError("Factors need a basis with a valuation_date.")
    part = _part(basis, pension.part)
    unit = Members.unit(basis.valuation_date, sex == "female", ages, part.column)
    unit = _rated(replace(unit, guarantee_years=0 * ages + pension.guarantee), basis, levels)
    due_at = None if part.from_age is None else float(by_sex(part.from_age)[int(sex == "female")])
    retirement = next(age for age in (pension.retirement_age, due_at, 65.0) if age is not None)
    share = next(s for s in (pension.spouse_fraction, part.spouse_fraction, 0.0) if s is not None)
    part, late = replace(part, from_age=None, as_at=None), np.fmax(ages - retirement, 0)

    def value(age: Floats, wait: Floats, spouse: float, paid: Part = part) -> Floats:
        benefits = (replace(paid, spouse_fraction=spouse),)
        plain = replace(basis, benefits=benefits, payout=Payout(basis.payout.timing))
        lives = replace(unit, age=age, deferral=wait, retirement_age=age + wait)
        valuation = pension_value(replace(lives, status=np.full(len(age), Status.DEFERRED)), plain)
        if why := next(iter(valuation.faults.values()), None):
            warn(f"A factor is blank where it cannot be valued. {why}")
        return valuation.values / unit.pension

    def over(value: Floats, other: Floats, applies: ArrayLike) -> Floats:
        return value / np.where(np.logical_and(applies, other > 0), other, np.nan)

    now, due = np.zeros(len(ages)), np.where(ages >= retirement, retirement, ages)
    transfer = value(ages, np.fmax(retirement - ages, 0), share)
    waiting = value(due, late, share, replace(part, revaluation=0.0))
    columns = (
        ages,
        value(ages, now, 0.0),
        over(transfer, value(ages, now, share), ages <= retirement),
        over(value(due, now, share), waiting, ages >= retirement),
        transfer,
    )
    used = StandardPension(part.column, retirement, share, pension.guarantee)
    settings = {"sex": sex} | vars(used) | basis.named
    settings |= {f"level_{name}": level for name, level in levels.items()}
    return Report(dict(zip(_COLUMNS, columns, strict=True)), settings=settings)


def _rated(unit: Members, basis: Basis, levels: Levels) -> Members:
    """The lives at the stated level of each of the basis's rating factors."""
    factors = {word(f.name): f for each in basis.ratings if each for f in each.factors}
    stated = {word(name): level for name, level in levels.items()}
    if set(stated) != set(factors):
        wanted = "|".join(f"{each.name}:..." for each in factors.values())
        fix = f"Give the life's own, as levels={wanted}" if wanted else "Leave levels out."
        raise MortxlError(f"The basis has {plural(len(factors), 'rating factor')}. {fix}")
    columns = {each.name: np.full(len(unit.age), stated[name]) for name, each in factors.items()}
    for each in (each for each in factors.values() if each.edges):
        if isinstance(level := stated[word(each.name)], str):
            raise MortxlError(f"levels: {each.name} is '{level[:40]}'. Give a number.")
    amount, years = columns.pop(PENSION, unit.pension), columns.pop(DURATION, 0 * unit.age)
    check_years("levels: duration", years)
    check_range("levels: pension", amount[0], TINY, np.inf, "Give a yearly amount above 0.")
    entry = anniversary(np.full(len(years), unit.valuation_date), -years.astype(int))
    entry -= (365 * (years % 1)).round().astype("timedelta64[D]")
    parts = dict.fromkeys(unit.parts, amount)
    unit = replace(unit, factors=columns, pension=amount, parts=parts, entry_date=entry)
    for why in member_effects(unit, basis.ratings, np.zeros(len(years), bool)).faults.values():
        raise MortxlError(f"levels: {why}")
    return unit


def _part(basis: Basis, column: str | None) -> Part:
    for part in basis.parts:
        if column is None or word(column) == word(part.column):
            return part
    known = [part.column for part in basis.parts]
    raise MortxlError(f"part: The basis has no '{column}'. {suggest(str(column), known)}")
