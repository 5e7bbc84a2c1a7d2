"""Active members by projected unit credit: the accrued pension, for each way of leaving service."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mortxl.core.arrays import Floats, Ints
from mortxl.core.errors import MortxlError
from mortxl.lives.members import Members, Status
from mortxl.pensions.assumptions import Basis
from mortxl.pensions.entitlements import Due, Entitlements
from mortxl.pensions.terms import Part

# The members who leave service at some time: their rows, the years until then, and the chance.
Exit = tuple[Ints, Floats, Floats]


@dataclass(frozen=True, eq=False)
class Leavers(Entitlements):
    """What actives are due if they retire at one time. Each amount is times the chance of that.

    Attributes:
        retiring: Years until then.
        exits: The times at which they may have left service.
        early_factor: None at the retirement age.
    """

    retiring: Floats
    exits: list[Exit]
    early_factor: float | None = None

    @property
    def deferral(self) -> Floats:
        return self.retiring

    def _start(self, part: Part) -> Floats:
        """An early retirement brings forward every part that a pensioner need not wait for."""
        start = super()._start(part)
        early = self.early_factor is not None and not part.step_up
        return np.fmin(start, self.retiring) if early else start

    def _due(self, part: Part, spouse: Floats) -> Due:
        """The pension grows with salary until she leaves, and is revalued from then."""
        due, growth = super()._due(part, spouse), self.basis.increases.salary_growth
        chance, grown = np.zeros((2, len(due.start)))
        for rows, time, leaving in self.exits:
            chance[rows] += leaving
            if growth is not None:
                start, rule = due.start[rows], due.revaluation
                time = np.fmin(time, start)
                rule = rule[rows] if isinstance(rule, np.ndarray) else rule
                revalued = self.revalued(rule, start, since=time)
                grown[rows] += leaving * (1 + growth) ** time * revalued
        if growth is not None:
            # One even rate leads to the expected pension, so that all withdrawals share a row.
            known = (chance > 0) & (due.start > 0)
            force = np.log(grown[known] / chance[known]) / due.start[known]
            rate = np.zeros(len(chance))
            rate[known] = np.expm1(force)
            due = replace(due, revaluation=rate)
        if self.early_factor is not None:
            chance *= np.where(due.start < super()._start(part), self.early_factor, 1.0)
        return replace(due, weight=chance)


def by_way_of_leaving(entitled: Entitlements, rows: Ints) -> Iterator[tuple[Entitlements, Ints]]:
    """Yield (entitlements, the rows that have them). Their payments add up to the rows' own."""
    members, basis = entitled.members, entitled.basis
    active = ((members.status == Status.ACTIVE) & (members.deferral > 0))[rows]
    # With neither salary growth nor decrements, an active member is valued as a deferred one.
    projected = basis.increases.salary_growth is not None or any(s.decrements for s in basis.by_sex)
    if not (projected and active.any()):
        yield entitled, rows
        return
    yield entitled, rows[~active]
    deferred: list[Exit] = []
    for female, rates in enumerate(basis.by_sex):
        own = rows[active & (members.female[rows] == female)]
        deferral, staying = members.deferral[own], np.ones(len(own))
        exits = rates.decrements.exits(members.age[own], deferral) if rates.decrements else ()
        for time, withdraws, retires, factor in exits:
            staying -= withdraws + retires
            if (some := withdraws > 0).any():
                deferred.append((own[some], time[some], withdraws[some]))
            if (some := retires > 0).any():
                retiring = members.deferral.copy()
                retiring[own[some]] = time[some]
                early = [(own[some], time[some], retires[some])]
                yield Leavers(members, basis, retiring, early, factor), own[some]
        deferred.append((own, deferral, np.fmax(staying, 0)))
    yield Leavers(members, basis, members.deferral, deferred), rows[active]


def earliest_retirement(members: Members, basis: Basis) -> Floats:
    """Years until the first birthday on which each member may retire."""
    earliest = members.deferral.copy()
    for female, rates in enumerate(basis.by_sex):
        if rates.decrements:
            own = np.flatnonzero((members.status == Status.ACTIVE) & (members.female == female))
            for time, _, retires, _ in rates.decrements.exits(members.age[own], earliest[own]):
                earliest[own] = np.fmin(earliest[own], np.where(retires > 0, time, np.inf))
    return earliest


def accrued_in(members: Members, basis: Basis, years: float) -> Members | None:
    """The actives, with only what they will earn in these years. None if nobody earns any.

    A lump sum or a spouse's amount is earned in the proportion that it bears to the pension. That
    stays whole in `pension`, since its size may be a rating factor.
    """
    earned = np.where(members.status == Status.ACTIVE, np.nan_to_num(members.accrual), 0.0)
    earned *= np.fmin(members.deferral, years)
    if not earned.any():
        return None
    shares = [part.accrual or 0.0 for part in basis.parts] if len(basis.parts) > 1 else [1.0]
    if abs(sum(shares) - 1) > 1e-6:
        raise MortxlError(
            "The members have an accrual, but benefits does not say which part it adds to. Add "
            "the column accrual there, with 100% for that part."
        )
    parts = {name: share * earned for name, share in zip(members.parts, shares, strict=True)}
    proportion = earned / np.where(members.pension > 0, members.pension, np.inf)
    return replace(
        members,
        status=np.where(earned > 0, members.status, Status.EXITED),
        parts=parts,
        lump_sum=members.lump_sum * proportion,
        spouse_pension=members.spouse_pension * proportion,
    )
