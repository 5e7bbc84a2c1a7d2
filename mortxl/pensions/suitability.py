"""Whether a basis suits the lives that are valued on it, and says enough to value them."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from mortxl.core.arrays import Bools, Floats, Ints
from mortxl.core.calendar import year_of_date
from mortxl.core.errors import MortxlError, Option, plural
from mortxl.core.results import alert, warn
from mortxl.lives.members import Members, Status
from mortxl.pensions.assumptions import Basis
from mortxl.pensions.cohort_rates import Persons
from mortxl.pensions.entitlements import Due, Entitlements
from mortxl.pensions.indexation import LARGEST_INCREASE, LPI, Indexation, Inflation
from mortxl.pensions.terms import Part
from mortxl.rates.level_checks import check_sexes
from mortxl.rates.survival import TINY
from mortxl.valuation.interest import spot_rate

# No sound table is certain of death so soon for a life below this age.
_FEW_YEARS, _OLD = 3, 100
# Rates that end younger are a worked example.
_YOUNGEST_END = 70
# Real schemes have about one centenarian in a thousand, and few pensioners under 45.
_YOUNG, _FEWEST = 45, 5
# Initials, or a usual word.
_INDEX = re.compile(
    r"(?!TB[AC])[A-Z]{2,6}(x?T|-[A-Z])?|(?i:[cr]pi|(price |wage )?inflation|index|prices?|wages?"
    r"|earnings|salary)"
)


def check_basis(basis: Basis, volatility: float | None) -> None:
    """Raise what a valuation would of the basis alone, so that it can be accepted there."""
    if basis.inflation:
        _refuse_doubtful(basis, basis.inflation, volatility)
    assert basis.valuation_date is not None
    basis.mortality(basis.valuation_date)
    _check_assumptions(basis, basis.valuation_date)


def _refuse_doubtful(basis: Basis, inflation: Inflation, volatility: float | None) -> None:
    """Refuse inflation that leaves the value in doubt, with every cause at once."""
    causes: list[str | Option] = []
    if not basis.indices:
        causes += [
            "No part of benefits follows an index, so inflation would not be used. Write an "
            "increase such as CPI there, or leave inflation out. "
        ]
    if len(set(basis.indices) - {LPI}) > 1 and not isinstance(inflation.rates, Mapping):
        causes += [
            f"Benefits names {' and '.join(basis.indices)}, but inflation is one rate or curve. "
            "Give a rate or a column for each, under its name. "
        ]
    rules = (each for part in basis.parts for each in (part.increase, part.revaluation))
    for rule in (each for each in rules if isinstance(each, Indexation) and volatility is None):
        forwards = np.expm1(np.diff(inflation.log_level(rule.index, np.arange(51.0)))) + rule.margin
        limits = (each for each in (rule.floor, rule.cap) if each is not None)
        if any(np.abs(forwards - limit).min() < 0.01 + TINY for limit in limits):
            causes += [
                f"In '{rule}' a limit is within 1% of the index, so its value depends on how "
                "inflation varies. State that, as in ",
                Option("inflation_volatility", "1.5%"),
                ", or as 0 for none.",
            ]
            break
    if causes:
        raise MortxlError(*causes)


def check_suitability(entitled: Entitlements, rows: Ints, lifetime: Floats) -> None:
    """`rows` are the good ones, and `lifetime` the years by which each member has died."""
    members, basis = entitled.members, entitled.basis
    with basis.accepting():
        _check_assumptions(basis, members.valuation_date)
        _check_end_of_rates(entitled.lives, rows, lifetime)
        _check_date(members)
    if basis.payout.commutation_factor is None and (members.commuted > 0).any():
        said = "A commuted share is taken to cost what the pension would, as there is no "
        warn(said + "commutation_factor.")


def _check_assumptions(basis: Basis, on: np.datetime64) -> None:
    # A dependant's table is filed under her own sex, which is easily taken for the member's.
    male, female = (sex.given for sex in basis.by_sex)
    for role in (role for role in male if role in female):
        check_sexes(male[role], female[role], year=year_of_date(on))
    basis.discount(np.zeros(1))  # a bad rate is refused even if no row is good
    # As with interest, 0.5 for 0.5% is 50%. One rate would also serve "Discretionary".
    for index in basis.indices:
        assert basis.inflation
        if not isinstance(basis.inflation.rates, Mapping) and not _INDEX.fullmatch(index):
            alert(
                "unknown_index",
                f"'{index[:40]}' in benefits is taken as an index, and rises with inflation. "
                "Write a rate such as 0%, or an index such as CPI.",
            )
        rates = spot_rate(basis.inflation.of(index), np.arange(1.0, 51))
        if abs(rate := rates[np.abs(rates).argmax()]) > LARGEST_INCREASE:
            said = f"{index} is {rate:.0%} a year. For {rate:g}%, type {rate:g}% or {rate / 100:g}."
            alert("high_interest", f"Inflation in {said}")


def _check_end_of_rates(lives: Persons, rows: Ints, lifetime: Floats) -> None:
    """Rates that were cut short, or that end in an open group, give the oldest almost nothing."""
    age, left = lives.age[rows] + lives.rating[rows], lifetime[rows]
    if (cut := (left <= _FEW_YEARS) & (age < _OLD) & (age + left > _YOUNGEST_END)).any():
        alert(
            "unsuited_rates",
            f"The rates leave nobody alive at {(age + left)[cut].max():.0f}, within {_FEW_YEARS} "
            f"years for {plural(int(cut.sum()), 'member')} under {_OLD}. Give rates that run to "
            "110 or more.",
            rows=rows[cut].tolist(),
        )


def _check_date(members: Members) -> None:
    """A date that is decades out makes the members too old, or the pensioners too young."""
    good = members.in_force & ~np.isnan(members.age)
    pensioners = members.age[good & (members.status == Status.PENSIONER)]
    for wrong, share, who in (
        (members.age[good] > _OLD, 0.2, f"members are over {_OLD}"),
        (pensioners < _YOUNG, 0.75, f"pensioners are under {_YOUNG}"),
    ):
        if wrong.sum() >= _FEWEST and wrong.mean() > share:
            alert(
                "unsuited_date",
                f"On {members.valuation_date}, {wrong.mean():.0%} of the {who}. Check the ",
                Option("valuation_date"),
                ", and the members' birth_date and retirement_age.",
            )


def missing_terms(entitled: Entitlements) -> dict[int, str]:
    """By position, why any member's benefits are not fully stated, or are stated twice over."""
    causes = [*_overruled(entitled)]
    if entitled.basis.version == 1:  # it keeps the meaning that it was signed with
        for why in (why for rows, why in causes if (rows & entitled.members.in_force).any()):
            warn(why)
        return {}
    for part, due in zip(entitled.basis.parts, entitled.dues, strict=False):
        held = entitled.members.parts[part.column] > 0
        causes += [(rows & held, why) for rows, why in _unstated(entitled, part, due)]
    faults: dict[int, str] = {}
    for rows, why in reversed(causes):
        faults |= dict.fromkeys(np.flatnonzero(rows & entitled.members.in_force).tolist(), why)
    return faults


def _overruled(entitled: Entitlements) -> Iterator[tuple[Bools, str]]:
    members, parts = entitled.members, entitled.basis.parts
    for name in ("increase", "revaluation", "spouse_fraction"):
        rules, own = [getattr(part, name) for part in parts], getattr(members, name)
        if None not in rules:
            # A blank spouse_fraction is held as 0, and a stated amount is used.
            given = (own > 0) & np.isnan(members.spouse_pension) if "spouse" in name else own > -1
            fixed = [each for each in rules if not isinstance(each, Indexation)]
            why = f"The member's own {name} differs from that of every part in benefits. "
            yield given & ~np.isin(own, fixed), why + "Clear one of them."


def _unstated(entitled: Entitlements, part: Part, due: Due) -> Iterator[tuple[Bools, str]]:
    members, basis, name = entitled.members, entitled.basis, part.column
    if part.revaluation is None and basis.increases.revaluation is None:
        rises = True if isinstance(due.increase, Indexation) else due.increase > 0
        waits = (due.start > 0) & rises
        if basis.increases.salary_growth is not None:
            tables = (sex.decrements for sex in basis.by_sex)
            leaves = np.array([bool(each and each.withdrawal.any()) for each in tables])
            in_service = (members.status == Status.ACTIVE) & (due.start <= members.deferral)
            waits &= ~in_service | leaves[1 * members.female]
        yield (
            (waits | (due.past > 0)) & np.isnan(members.revaluation),
            f"Nothing says how {name} rises before it starts. State it in the basis, as in "
            "revaluation=2.5%, or 0% for none.",
        )
    if part.as_at is None:
        return
    yield (
        (members.status == Status.DEFERRED) & np.isnan(due.past),
        f"{name} stands at {part.as_at}. Give that date, on or before the valuation date.",
    )
    yield (
        (members.status == Status.ACTIVE) & (members.dates[part.as_at] < members.valuation_date),
        f"The member is active, but {part.as_at} is past. Clear that date, or write deferred.",
    )
    if isinstance(rule := due.revaluation, Indexation):
        unknown = np.isnan(due.inflation.log_rise_since(rule.index, np.nan_to_num(due.past)))
        years = np.ceil(due.past[unknown].max(initial=0))
        yield (
            unknown,
            f"{name} is revalued from {part.as_at}, so it needs past {rule.index}. Add rows to "
            f"inflation with terms back to -{years:g}, each with the average yearly rate since.",
        )
