"""Active members by projected unit credit: the accrued pension, for each way of leaving service."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mortxl.core.arrays import Floats, Ints
from mortxl.core.errors import MortxlError
from mortxl.lives.members import Members, Status
from mortxl.pensions.assumptions import Basis
from mortxl.pensions.entitlements import Due, Entitlements
from mortxl.pensions.terms import Part
from mortxl.rates.survival import TINY

# The members who leave service at some time: their rows, the years until then, and the chance.
Exit = tuple[Ints, Floats, Floats]


class Leavers(Entitlements):
    """What actives are due if they retire at one time. Each amount is times the chance of that.

    Attributes:
        exits: The times at which they may have left service. An early retirement has one.
        early_factor: None at the retirement age.
    """

    def __init__(self, of: Entitlements, exits: list[Exit], early_factor: float | None) -> None:
        vars(self).update({name: each for name, each in vars(of).items() if name != "dues"})
        self.exits, self.early_factor = exits, early_factor
        if early_factor is not None:
            (rows, time, _), retiring = exits[0], of.members.deferral.copy()
            retiring[rows] = time
            self.lives = replace(of.lives, deferral=retiring)

    def _start(self, part: Part) -> Floats:
        """An early retirement brings forward every part that a pensioner need not wait for."""
        start = super()._start(part)
        early = self.early_factor is not None and not part.step_up
        return np.fmin(start, self.lives.deferral) if early else start

    def _due(self, part: Part, own: Floats, spouse: Floats, cash: Floats) -> Due:
        """The pension grows with salary until she leaves, and is revalued from then."""
        due, growth = super()._due(part, own, spouse, cash), self.basis.increases.salary_growth
        chance, grown, rate = np.zeros((3, len(own)))
        for rows, time, leaving in self.exits:
            chance[rows] += leaving
            if growth is not None:
                theirs = due[rows]
                time = np.fmin(time, theirs.start)
                grown[rows] += leaving * (1 + growth) ** time * theirs.revalued(theirs.start, time)
        if growth is not None:
            # One even rate leads to the expected pension, so that all withdrawals share a row.
            known = (chance > 0) & (due.start > 0)
            rate[known] = np.expm1(np.log(grown[known] / chance[known]) / due.start[known])
            due = replace(due, revaluation=rate)
        if self.early_factor is not None:
            chance[due.start < super()._start(part)] *= self.early_factor
        return due.times(chance)


def by_way_of_leaving(entitled: Entitlements, rows: Ints) -> Iterator[tuple[Entitlements, Ints]]:
    """Yield (entitlements, the rows that have them). Their payments add up to the rows' own.

    Exits are on the birthdays after the valuation date and before the retirement age.
    """
    members, basis = entitled.members, entitled.basis
    # With neither salary growth nor decrements, an active member is valued as a deferred one.
    projected = basis.increases.salary_growth is not None or any(s.decrements for s in basis.by_sex)
    active = ((members.status == Status.ACTIVE) & (members.deferral > 0) & projected)[rows]
    yield entitled, rows[~active]
    deferred: list[Exit] = []
    for female, rates in enumerate(basis.by_sex):
        own = rows[active & (members.female[rows] == female)]
        age, deferral, staying = members.age[own], members.deferral[own], np.ones(len(own))
        table = rates.decrements.report().columns if rates.decrements else {}
        for birthday, withdrawal, retirement, factor in zip(*table.values(), strict=True):
            time = birthday - age
            exposed = (time > TINY) & (time < deferral - TINY) & (staying > 0)
            when, chance = (own[exposed], time[exposed]), staying[exposed]
            staying[exposed] *= max(1 - withdrawal - retirement, 0)
            if withdrawal:
                deferred.append((*when, chance * withdrawal))
            if retirement and exposed.any():
                yield Leavers(entitled, [(*when, chance * retirement)], factor), own[exposed]
        deferred.append((own, deferral, staying))
    if active.any():
        yield Leavers(entitled, deferred, None), rows[active]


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
