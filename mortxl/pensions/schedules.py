"""Who is paid what and when, given who is alive. Nothing here knows of mortality or interest."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mortxl.core.arrays import Bools, Floats, Ints
from mortxl.pensions.entitlements import Due, Entitlements
from mortxl.pensions.indexation import Indexation
from mortxl.pensions.terms import SLACK
from mortxl.rates.survival import TINY
from mortxl.valuation.payments import payment_count

Payee = Literal["member", "spouse", "lump_sum"]

# Members times payment dates in one batch: few enough to stay in the processor's cache.
_CELLS = 300_000


@dataclass(frozen=True, eq=False)
class Flow:
    """One part's payments to one kind of payee: amount x index x chance on each date.

    Attributes:
        amount: Each member's first payment.
        index: Each date's payment over the first, with shape (members, dates), or (1, dates)
            where all are alike.
        chance: Shape (..., members, dates).
    """

    part: str
    payee: Payee
    amount: Floats
    index: Floats
    chance: Floats


@dataclass(frozen=True, eq=False)
class Schedule:
    """The dates of some members' payments: `frequency` in each of `years` from the valuation date.

    Attributes:
        rows: The members' positions in their file. One whose parts start at different times has
            a place for each, here or in another schedule.
        phase: The time of each one's date 0. Date i is at phase + i / frequency.
        first: The date on which each retires, 0 for a pension in payment.
        guaranteed: The number of payments that are certain from then.
        dues: The parts that start then. An amount is nil for a member whose part does not.
    """

    entitled: Entitlements
    rows: Ints
    years: int
    frequency: int
    arrears: bool
    phase: Floats
    first: Ints
    guaranteed: Ints
    dues: list[Due]

    @cached_property
    def times(self) -> tuple[Floats, Ints]:
        """The distinct rows of payment times, and which of them each member has."""
        phases, which = np.unique(self.phase, return_inverse=True)
        return phases[:, None] + np.arange(self.years * self.frequency) / self.frequency, which

    @property
    def booked(self) -> Floats:
        """The rows of times, each moved just inside the period that its payment is for."""
        return self.times[0] + (-TINY if self.arrears else TINY)

    @property
    def has_spouse(self) -> bool:
        return any(due.spouse.any() for due in self.dues)

    def flows(self, alive: Floats, spouse_alive: Floats | None) -> Iterator[Flow]:
        """All that is paid to these lives.

        The arguments have shape (..., members, dates), and hold chances, or 1 and 0 for simulated
        lives. Both are overwritten to save time.
        """
        retired = alive[..., np.arange(len(self.rows)), self.first, None]
        if spouse_alive is not None:
            covered = self.entitled.basis.rules.spouse_in_deferment
            at_start = np.where(self.entitled.in_payment[self.rows, None], 1.0, retired)
            spouse_alive *= 1 - alive if covered else np.maximum(at_start - alive, 0.0)
        paid_from = self.first + self.arrears
        end = paid_from + self.guaranteed
        early, dates = alive[..., : end.max()], np.arange(end.max())
        if self.guaranteed.any():
            np.copyto(early, retired, where=dates < end[:, None])
        np.copyto(early, 0.0, where=dates < paid_from[:, None])
        for due in self.dues:
            revalued = due.revalued(due.start)
            if due.own.any() or due.spouse.any():
                index, each = self._index(due, revalued), revalued / self.frequency
                yield Flow(due.name, "member", due.own * each, index, alive)
                if spouse_alive is not None:
                    yield Flow(due.name, "spouse", due.spouse * each, index, spouse_alive)
            if due.cash.any():
                once = 1.0 * (np.arange(alive.shape[-1]) == self.first[:, None])
                chance = np.broadcast_to(retired, alive.shape)
                yield Flow(due.name, "lump_sum", due.cash * revalued, once, chance)

    def _index(self, due: Due, revalued: Floats) -> Floats:
        """Before the part starts it follows revaluation, and only a spouse has a share of it."""
        first, dates, wait = self.first, self.years * self.frequency, int(self.first.max())
        # A payment on the eve of a day of increases has the increase, unless it is made today.
        slack = SLACK * ((due.start + due.first_increase > SLACK) | self.arrears) if due.day else 0
        # The payments before each member's first increase. All then follow one pattern of steps.
        level = payment_count(np.fmax(due.first_increase - slack, 0), self.frequency, False)
        ahead = level.max() - level
        since = np.arange(-wait, dates + ahead.max()) - level.max()
        steps = np.maximum(since // self.frequency + 1, 0)
        levels, which = due.increased(int(steps[-1]))
        index = levels.take(steps, axis=1)
        if len(levels) > 1 or wait or ahead.any():  # each member's retirement is slid into her row
            index = sliding_window_view(index, dates, axis=1)[which, wait - first + ahead]
        rises = isinstance(due.revaluation, Indexation) or due.revaluation.any()
        if wait and due.spouse.any() and rises:
            before = self._revaluation(due, wait) / revalued[:, None]
            np.copyto(index[:, :wait], before, where=np.arange(wait) < first[:, None])
        if np.isfinite(due.term).any():
            end = first + payment_count(due.term, self.frequency, self.arrears)
            index = index * (np.arange(dates) < end[:, None])
        # In arrears too, a payment is at the level in force when its period began.
        return np.pad(index[:, :-1], ((0, 0), (1, 0))) if self.arrears else index

    def _revaluation(self, due: Due, dates: int) -> Floats:
        """What 1 grows to by each date in deferment, worked out once for members who are alike."""
        rule, (times, which) = due.revaluation, self.times
        if not isinstance(rule, Indexation):
            rates, rate = np.unique(rule, return_inverse=True)
            runs: Floats = (1 + rates[:, None]) ** (np.arange(dates) / self.frequency)
            return runs[rate] * due.revalued(self.phase)[:, None]
        if np.isnan(due.past).all():
            return rule.growth(due.inflation, times[:, :dates], times[:, :dates])[which]
        return due.revalued(times[which, :dates].T).T


def schedules(
    entitled: Entitlements, rows: Ints, lifetime: Floats, paths: int
) -> Iterator[Schedule]:
    """These rows in batches of like members, each long enough for its last payment.

    `lifetime` is, for each row of the file, a time by which member and spouse have both died.
    Parts that start together share their dates, and so the work of survival.
    """
    dues = entitled.dues
    starts = np.array([due.start[rows] for due in dues])
    unpaid = np.array([due.pays[rows] for due in dues])
    kind = 2 * entitled.frequency[rows] + entitled.arrears[rows]
    for lead in range(len(dues)):
        together = unpaid & (starts == starts[lead]) & unpaid[lead]
        unpaid &= ~together
        for each in np.unique(kind[together[lead]]):
            chosen = together[lead] & (kind == each)
            yield from _batches(entitled, rows[chosen], lead, together[:, chosen], lifetime, paths)


def _batches(
    entitled: Entitlements, rows: Ints, lead: int, included: Bools, lifetime: Floats, paths: int
) -> Iterator[Schedule]:
    """Yield schedules of the parts that start with the part `lead`, for rows paid alike."""
    members, dues = entitled.members, entitled.dues
    frequency, arrears = int(entitled.frequency[rows[0]]), bool(entitled.arrears[rows[0]])
    start = dues[lead].start[rows]
    first = np.floor(start * frequency + TINY).astype(np.int64)
    # Rounded so that members who are paid on the same dates share their discount factors.
    phase = np.maximum(np.round(start - first / frequency, 13), 0.0)
    guarantee = np.fmax(members.guarantee_years[rows] - start * entitled.in_payment[rows], 0)
    guaranteed = payment_count(guarantee, frequency, arrears)
    term = np.where(included, [due.term[rows] for due in dues], 0.0).max(axis=0)
    counts = np.array([guaranteed, payment_count(term, frequency, arrears)])
    certain, last = (first + arrears + counts) // frequency + 1
    years = np.minimum(np.maximum(np.ceil(lifetime[rows]).astype(np.int64), certain), last)
    guaranteed = np.minimum(guaranteed, years * frequency - first - arrears)
    fixed = [due.increase[rows] for due in dues if not isinstance(due.increase, Indexation)]
    # The last key sorts first. Deferred members are too varied to be split any further.
    keys = entitled.has_spouse[rows], guaranteed > 0, np.isfinite(term), *fixed
    kinds = [np.where(first > 0, 0, key) for key in keys if key.min() != key.max()]
    order = np.lexsort((members.age[rows], members.female[rows], years, *kinds, phase, first > 0))
    cells = np.cumsum(years[order]) * frequency * paths
    for batch in np.split(order, np.flatnonzero(np.diff(cells // _CELLS)) + 1):
        at, span = rows[batch], int(years[batch].max())
        paid = zip(dues, included[:, batch], strict=True)
        own = [due[at].times(where) for due, where in paid if where.any()]
        dates = phase[batch], first[batch], guaranteed[batch]
        yield Schedule(entitled, at, span, frequency, arrears, *dates, own)
