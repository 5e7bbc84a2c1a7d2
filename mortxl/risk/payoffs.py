"""A scheme's payments, sorted by who must be alive for them, and what chance in its deaths adds."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from zlib import crc32

import numpy as np

from mortxl.core.arrays import Floats, Ints
from mortxl.forecast.streams import Stream, normals, uniforms
from mortxl.pensions.cohort_rates import CohortRates, Persons
from mortxl.pensions.liability import Pensions
from mortxl.pensions.schedules import Schedule
from mortxl.pensions.stream import PaymentStream
from mortxl.pensions.values import id_text

# From uniform draws of shape (2, members, paths), each member's value on each path.
Outcome = Callable[[Floats], Floats]
# The largest lives are drawn one by one. The others' sum is normal, with their own variance.
_LARGEST, _TRIALS, _PATHS_AT_ONCE = 1000, 200, 500
# The work of one life on one path.
_LIFE_WORK = 0.15


@dataclass(frozen=True, eq=False)
class Payoffs:
    """Present values with expenses, by member and date, each paid if the lives named are alive.

    Attributes:
        member: The member, on the date.
        retired: The member, when she retired. These dates are later, as in a guarantee.
        spouse: The spouse, on the date.
        both: Both, on the date. It is negative, since a spouse waits for the member's death.
        spouse_of_retired: The member when she retired, and the spouse on a later date.
    """

    schedule: Schedule
    persons: tuple[Persons, Persons]
    mortality: CohortRates
    member: Floats
    retired: Floats
    spouse: Floats
    both: Floats
    spouse_of_retired: Floats

    @staticmethod
    def of(stream: PaymentStream, schedule: Schedule) -> "Payoffs":
        """Each flow is tried for a member who lives, who dies on retiring, and who is dead."""
        basis, (times, which) = schedule.entitled.basis, schedule.times
        later = np.arange(times.shape[1]) > schedule.first[:, None]
        alive = np.array([np.ones(later.shape), ~later, np.zeros(later.shape)])
        factors = (basis.discount(times) * (1 + basis.payout.expenses))[which]
        paid = np.zeros((2, *alive.shape))
        for flow in schedule.flows(alive, np.ones(alive.shape) if schedule.has_spouse else None):
            worth = flow.amount[:, None] * flow.index * factors
            paid[int(flow.payee == "spouse")] += flow.chance * worth
        (living, retiring, _), (beside, widowed, early) = paid
        retired, of_retired = retiring * later, (widowed - early) * later
        parts = living - retired, retired, early, beside - early - of_retired, of_retired
        return Payoffs(schedule, stream.persons(schedule), stream.mortality, *parts)

    @property
    def life(self) -> Ints:
        return self.schedule.entitled.members.life[self.schedule.rows]

    @cached_property
    def survival(self) -> Floats:
        """Shape (2, ..., members, dates): the member's chance of being alive, and the spouse's."""
        schedule = self.schedule
        return self._survival(schedule.phase, schedule.years, schedule.frequency)

    @cached_property
    def yearly_survival(self) -> Floats:
        """`survival` at whole years, from 0 to a year past the end of the schedule."""
        return self._survival(0 * self.schedule.phase, self.schedule.years + 2, 1)

    def at_retirement(self, alive: Floats) -> Floats:
        return alive[..., np.arange(alive.shape[-2]), self.schedule.first, None]

    def value(self, member: Floats, spouse: Floats) -> Floats:
        """Each member's, given the chances that she and the spouse are alive on each date."""
        retired = self.retired.sum(axis=1) + np.vecdot(self.spouse_of_retired, spouse)
        value: Floats = np.vecdot(self.member + self.both * spouse, member)
        value += np.vecdot(self.spouse, spouse) + retired * self.at_retirement(member)[..., 0]
        return value

    def _survival(self, phase: Floats, years: int, frequency: int) -> Floats:
        found = np.zeros((2, *self.mortality.paths, len(phase), years * frequency))
        for who in range(1 + self.schedule.has_spouse):
            found[who] = self.mortality.survival(self.persons[who], phase, years, frequency)
        return found


class Sample:
    """A scheme's lives, or a sample that stands for them. Neither depends on the file's order.

    Each life is taken with a chance in proportion to its value, evenly by sex and age.

    Attributes:
        values, ages: Each life's best estimate, and its age.
        weights: How many lives each stands for, or 0.
        ranks: Each life's place by value, the largest first.
    """

    def __init__(self, scheme: Pensions, most: int) -> None:
        members, values = scheme.members, scheme.policy_values(scheme.basis)[0]
        self.stream, self.values = PaymentStream.of(members, scheme.basis), values
        self._rows = rows = np.unique(members.life, return_index=True)[1]
        # The last digits of a value depend on its neighbours in the file.
        size, age, female = values.astype(np.float32), members.age[rows], members.female[rows]
        self.ages, self.weights = age, 1.0 * (values > 0)
        self.ranks = np.lexsort((age, female, -size)).argsort()
        if self.weights.sum() > most:
            largest = np.sort(size)[::-1].astype(float)
            # Lives above the cut are certain to be taken, and the others share the places left.
            cuts = np.cumsum(largest[::-1])[::-1][:most] / np.arange(most, 0, -1)
            chance = np.minimum(size / cuts[(largest[:most] <= cuts).argmax()], 1.0)
            order = np.lexsort((self.ranks, age, female))
            taken = np.diff(np.floor(np.cumsum(chance[order]) + 0.5), prepend=0) > 0
            self.weights[order] = taken / np.where(taken, chance[order], 1.0)

    @property
    def note(self) -> dict[str, int]:
        """The setting that says how many lives were taken, if they were not all."""
        taken = int(np.count_nonzero(self.weights))
        return {"lives_sampled": taken} if taken < np.count_nonzero(self.values) else {}

    @cached_property
    def labels(self) -> Ints:
        """The label of each life's draws, or 0 if it is not drawn singly.

        It comes from who the life is, so a life dies at the same time in any book that holds it.
        """
        members, alike = self.stream.entitled.members, Counter[str]()
        labels = np.zeros(len(self.ranks), np.int64)  # the browser's own integers have 32 bits
        order = self.ranks.argsort()
        # Lives of equal value are all drawn singly or none is, whatever the file's order.
        size = self.values[order].astype(np.float32)
        largest = size > size[_LARGEST:].max(initial=0)
        for life in order[largest & (self.weights[order] == 1)]:
            row = self._rows[life]
            name = id_text(members.ids[row]) or members.pension[row]
            who = f"{name} {members.female[row]} {members.age[row]:.6f}"
            alike[who] += 1
            labels[life] = 1 + crc32(f"{who} {alike[who]}".encode())
        return labels

    @property
    def work(self) -> float:
        """The work of `own_deaths` for each path."""
        return _LIFE_WORK * int(np.count_nonzero(self.labels))

    def payoffs(self, lives: Ints) -> Iterator[Payoffs]:
        rows, life = self.stream.rows, self.stream.entitled.members.life
        stream = replace(self.stream, rows=rows[np.isin(life[rows], lives)])
        # Smaller batches, since Payoffs holds several arrays at once.
        return (Payoffs.of(stream, schedule) for schedule in stream.schedules(paths=4))


def own_deaths(
    sample: Sample, outcome: Callable[[Payoffs], Outcome], paths: int, seed: int
) -> Floats:
    """Shape (paths, 1): what the lives' own deaths add, on the central rates. Its mean is 0."""
    found, large = np.zeros(paths), sample.labels > 0
    for payoffs in sample.payoffs(np.flatnonzero(large)):
        drawn, labels = outcome(payoffs), sample.labels[payoffs.life]
        for start in range(0, paths, _PATHS_AT_ONCE):
            runs = range(start, min(start + _PATHS_AT_ONCE, paths))
            found[start : runs.stop] += drawn(lifetime_draws(seed, runs, labels)).sum(axis=0)
    (others,) = (sample.weights * ~large).nonzero()
    trials = np.zeros((len(others), _TRIALS))
    for payoffs in sample.payoffs(others):
        draws = lifetime_draws(0, range(_TRIALS), sample.ranks[payoffs.life])
        draws[0] = (draws[0] + np.arange(_TRIALS)) / _TRIALS  # spread evenly, for a steady variance
        np.add.at(trials, np.searchsorted(others, payoffs.life), outcome(payoffs)(draws))
    sd = np.sqrt(sample.weights[others] @ np.mean((trials - sample.values[others, None]) ** 2, 1))
    whose = str(np.round(365 * sample.ages[others]).sum())  # so that two books are independent
    found += sd * normals(seed, range(paths), (1, 1), Stream.SMALLER_LIVES, whose).ravel()
    found -= sample.values[large].sum()
    return found[:, None]


def lifetime_draws(seed: int, paths: range, labels: Ints) -> Floats:
    """Shape (2, lives, paths): a uniform number for each member, and one for her spouse."""
    drawn = uniforms(seed, Stream.LIFETIMES, paths, np.append(2 * labels, 2 * labels + 1))
    return np.ascontiguousarray(drawn.T).reshape(2, len(labels), len(paths))


def over_run_off(payoffs: Payoffs) -> Outcome:
    """What is paid, if a life lives while its chance of survival is above its draw.

    Amounts allow for the chance that a spouse exists, which is drawn here instead.
    """
    schedule, (alive, spouse_alive) = payoffs.schedule, payoffs.survival
    married = schedule.entitled.married[schedule.rows, None]
    married = np.where(married > 0, married, 1.0)
    parts = payoffs.member, payoffs.spouse, payoffs.both, payoffs.spouse_of_retired
    member, spouse, both, of_retired = np.pad(np.cumsum(parts, axis=2), ((0, 0), (0, 0), (1, 0)))
    rows, certain = np.arange(len(married))[:, None], payoffs.retired.sum(axis=1, keepdims=True)

    def outcome(draws: Floats) -> Floats:
        his = _dates_lived(alive, draws[0])
        retires = his > schedule.first[:, None]
        paid: Floats = member[rows, his] + retires * certain
        if schedule.has_spouse:
            hers = _dates_lived(spouse_alive, draws[1] / married)
            widowed = spouse[rows, hers] + both[rows, np.minimum(his, hers)]
            paid += (widowed + retires * of_retired[rows, hers]) / married
        return paid

    return outcome


def _dates_lived(survival: Floats, draws: Floats) -> Ints:
    """By life and path. Survival may be each path's own."""
    if survival.ndim > 2:
        return np.asarray((survival.swapaxes(0, 1) > draws[..., None]).sum(axis=-1))
    return np.array([*map(np.searchsorted, -survival, -draws)])


def over_one_year(payoffs: Payoffs) -> Outcome:
    """The expected value, once it is known who dies in the year after the valuation."""
    alive, survives = payoffs.survival, payoffs.yearly_survival[..., 1:2]
    dying = np.maximum(alive - survives, 0) / np.where(survives < 1, 1 - survives, 1.0)
    living = np.minimum(alive / np.where(survives > 0, survives, 1.0), 1)
    values = [payoffs.value(his[0], hers[1]) for his in (dying, living) for hers in (dying, living)]
    by_member, starts = np.transpose(values).ravel(), 4 * np.arange(alive.shape[1])[:, None]

    def outcome(draws: Floats) -> Floats:
        his, hers = (draws < survives).view(np.int8)
        drawn: Floats = by_member.take(starts + (2 * his + hers))
        return drawn

    return outcome
