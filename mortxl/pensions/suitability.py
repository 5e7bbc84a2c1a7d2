"""Whether a basis suits the lives that are valued on it."""

import re
from collections.abc import Mapping

import numpy as np

from mortxl.core.calendar import year_of_date
from mortxl.core.errors import MortxlError, Option, plural
from mortxl.core.results import alert, warn
from mortxl.lives.members import Status
from mortxl.pensions.assumptions import Basis
from mortxl.pensions.indexation import LARGEST_INCREASE, LPI, Indexation, Inflation
from mortxl.pensions.stream import PaymentStream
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
    _check_sexes(basis, basis.valuation_date)
    basis.discount(np.zeros(1))
    _check_inflation(basis)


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


def check_suitability(stream: PaymentStream) -> None:
    basis = stream.entitled.basis
    with basis.accepting():
        _check_sexes(basis, stream.entitled.members.valuation_date)
        _check_inflation(basis)
        _check_end_of_rates(stream)
        _check_date(stream)
    if basis.payout.commutation_factor is None and (stream.entitled.members.commuted > 0).any():
        said = "A commuted share is taken to cost what the pension would, as there is no "
        warn(said + "commutation_factor.")


def _check_sexes(basis: Basis, on: np.datetime64) -> None:
    """A dependant's table is filed under her own sex, which is easily taken for the member's."""
    male, female = (sex.given for sex in basis.by_sex)
    for role in (role for role in male if role in female):
        check_sexes(male[role], female[role], year=year_of_date(on))


def _check_inflation(basis: Basis) -> None:
    """As with interest, 0.5 for 0.5% is 50%. One rate would also serve "Discretionary"."""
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


def _check_end_of_rates(stream: PaymentStream) -> None:
    """Rates that were cut short, or that end in an open group, give the oldest almost nothing."""
    rows, lives = stream.rows, stream.entitled.lives
    age, left = lives.age[rows] + lives.rating[rows], stream.lifetime[rows]
    if (cut := (left <= _FEW_YEARS) & (age < _OLD) & (age + left > _YOUNGEST_END)).any():
        alert(
            "unsuited_rates",
            f"The rates leave nobody alive at {(age + left)[cut].max():.0f}, within {_FEW_YEARS} "
            f"years for {plural(int(cut.sum()), 'member')} under {_OLD}. Give rates that run to "
            "110 or more.",
            rows=rows[cut].tolist(),
        )


def _check_date(stream: PaymentStream) -> None:
    """A date that is decades out makes the members too old, or the pensioners too young."""
    members = stream.entitled.members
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
