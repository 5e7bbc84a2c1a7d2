"""A scheme's value on many paths, from its cash flows summed by sex, role and year of birth.

A path multiplies each life's central q by a ratio. That multiplies a cohort's survival to year t by
some R(t), and so the cohort's central cash flows of that year.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from mortxl.core.arrays import Bools, Floats, Ints
from mortxl.core.limits import MAX_AGES
from mortxl.core.results import collecting
from mortxl.pensions.cohort_rates import Persons
from mortxl.rates.mortality import Mortality
from mortxl.risk.payoffs import Payoffs, Sample

MOST_LIVES = 5000
# With more lives than this, a cohort is three years of birth.
_FEW_LIVES, _BAND = 100, 3
_YEARS, _AGES = 2 * MAX_AGES + 2, MAX_AGES + 2
# Later years, which together hold less of the value than this, stay as on the central forecast.
_NEGLIGIBLE = 1e-8
# The change in q from which slopes are measured.
_STEP = 0.001


class CohortSums:
    """Arrays are by year and cohort.

    Attributes:
        flows: The present value that moves with the cohort's survival to the end of the year.
        joint: The part of that which also moves with its spouses' survival.
        partners: The cohort that holds most of those spouses.
        odds: For each role, the fall in ln p for a rise in ln q, averaged by the value at stake.
            For a life with no rating factors it is q / (1 - q).
    """

    def __init__(self, sample: Sample) -> None:
        lives = np.flatnonzero(sample.weights)
        band = 1 if len(lives) <= _FEW_LIVES else _BAND
        count = 4 * _AGES
        # The flows, the joint flows, the value at stake in each year, and then the odds by role.
        sums, pairs = np.zeros((6, count, _YEARS)), np.zeros((count, count))
        aged, lighter = np.zeros(count), sample.stream.mortality.scaled(1 - _STEP, 1 - _STEP)
        for payoffs in sample.payoffs(lives):
            *flows, joint = _yearly_flows(payoffs) * sample.weights[payoffs.life, None]
            cohorts = [_cohorts(each, band) for each in payoffs.persons]
            np.add.at(pairs, tuple(cohorts), np.abs(joint).sum(axis=1))
            alive, more = (
                payoffs.yearly_survival,
                replace(payoffs, mortality=lighter).yearly_survival,
            )
            gain = np.divide(more, alive, out=np.ones(alive.shape), where=alive > 0)[..., :-1]
            slopes = np.maximum(gain[..., 1:] / gain[..., :-1] - 1, 0) / _STEP
            for who, persons in enumerate(payoffs.persons[: 1 + payoffs.schedule.has_spouse]):
                at_stake = np.abs(np.cumsum(flows[who][:, ::-1], axis=1)[:, ::-1])
                odds = slopes[who] * at_stake
                before = np.clip(persons.deferral[:, None] - np.arange(odds.shape[1]), 0, 1)
                dependant = persons.dependant[:, None]
                roles = (1 - before) * ~dependant, before, (1 - before) * dependant
                parts = flows[who], joint * (1 - who), at_stake, *(odds * each for each in roles)
                present, places = np.unique(cohorts[who], return_inverse=True)
                adding = 1.0 * (places == np.arange(len(present))[:, None])
                sums[:, present, : odds.shape[1]] += adding @ np.array(parts)
                aged[present] += adding @ (at_stake.sum(axis=1) * _age(persons))
        (used,), to_come = sums[2].any(axis=1).nonzero(), sums[2].sum(axis=0)
        self.year, self.female = sample.stream.mortality.time, used // _AGES % 2 == 1
        self.ages = np.round(aged[used] / sums[2, used].sum(axis=1), 9)
        years = np.count_nonzero(to_come > _NEGLIGIBLE * to_come[0])
        by_year = np.ascontiguousarray(sums[:, used, :years].swapaxes(1, 2))
        self.flows, self.joint, at_stake = by_year[:3]
        self.odds = by_year[3:] / np.where(at_stake > 0, at_stake, 1.0)
        self.partners = pairs[np.ix_(used, used)].argmax(axis=1) if len(used) else used

    def change(self, paths: int, moved: Iterable[tuple["Mover", Mortality]]) -> Floats:
        """Shape (paths, 1): the change in value, given each fit's simulated mortality."""
        ratio = np.ones((*self.flows.shape, paths))
        for mover, mortality in moved:
            if len(mover.cohorts):
                ratio[:, mover.cohorts] -= mover.losses(mortality)
        np.maximum(ratio, 0.0, out=ratio)
        for year in range(1, len(ratio)):  # quicker than cumprod along a first axis
            ratio[year] *= ratio[year - 1]
        ratio -= 1
        couples = np.flatnonzero(self.joint.any(axis=0))
        together = ratio[:, couples] * ratio[:, self.partners[couples]]
        change = np.tensordot(self.flows, ratio) + np.tensordot(self.joint[:, couples], together)
        return np.reshape(change, (paths, 1))


class Mover:
    """How one fit's q move the yearly survival of the cohorts that it serves.

    `served` says where the fit's rates are used, with shape (roles, 1, cohorts).

    Attributes:
        central: The q of those born in `births`, age by age.
        cells: By year and cohort, the places among them of the two ages that it then has.
        slopes: The share of that year's survival that is lost if each of the two doubles.
    """

    def __init__(self, sums: CohortSums, central: Mortality, served: Bools | bool = True) -> None:
        odds = (sums.odds * served).sum(axis=0)
        self.cohorts = cohorts = np.flatnonzero(odds.any(axis=0))
        if not len(cohorts):
            return
        # Each year from the valuation holds a part of two of the cohort's years of age.
        whole, part = sums.ages[cohorts].astype(np.int64), sums.ages[cohorts] % 1
        either = np.array([whole, whole + 1])[:, None]
        self.births = np.round(sums.year - sums.ages[cohorts], 9)
        with collecting(passed_on=False):  # the valuation has judged these rates
            qx = central.follow(self.births)[0]
        columns = either + np.arange(len(odds))[:, None] - central.rates.first_age
        inside = np.clip(columns, 0, qx.shape[1] - 1)
        self.central = np.where(qx > 0, qx, np.nan).ravel()
        self.cells = np.arange(len(cohorts)) * qx.shape[1] + inside
        self.slopes = (columns == inside) * odds[:, cohorts] * np.array([1 - part, part])[:, None]

    def losses(self, mortality: Mortality) -> Floats:
        """The share of its survival that is lost, by year, cohort and path."""
        qx = mortality.follow(self.births)[0].reshape(-1, len(self.central))
        rises = np.ascontiguousarray(qx.T)
        rises /= self.central[:, None]
        rises -= 1
        rises[np.isnan(rises)] = 0.0
        losses: Floats = np.einsum("kycp,kyc->ycp", rises[self.cells], self.slopes)
        return losses


def _age(persons: Persons) -> Floats:
    return np.clip(persons.age + persons.rating, 0, MAX_AGES)


def _cohorts(persons: Persons, band: int) -> Ints:
    bands = np.round(_age(persons) / band).astype(np.int64)
    cohorts: Ints = bands + _AGES * (persons.female + 2 * persons.dependant)
    return cohorts


def _yearly_flows(payoffs: Payoffs) -> Floats:
    """Shape (3, members, years): what moves with the member's survival, the spouse's, and both.

    A payment is shared between the ends of its year. A share at time 0 cannot move.
    """
    schedule, (alive, spouse) = payoffs.schedule, payoffs.yearly_survival[..., 1:-1]
    within = np.arange(schedule.frequency) / schedule.frequency

    def at_ends(by_date: Floats) -> Floats:
        by_year = by_date.reshape(len(by_date), -1, schedule.frequency)
        total = by_year @ np.ones(len(within))
        ends: Floats = by_year @ within + total * schedule.phase[:, None]
        ends[:, :-1] += (total - ends)[:, 1:]
        return ends

    member, (his, hers) = payoffs.member.copy(), payoffs.survival
    on_retiring = payoffs.retired.sum(axis=1) + np.vecdot(payoffs.spouse_of_retired, hers)
    member[np.arange(len(member)), schedule.first] += on_retiring
    widowed = payoffs.spouse + payoffs.spouse_of_retired * payoffs.at_retirement(his)
    joint = at_ends(payoffs.both) * alive * spouse
    return np.array([at_ends(member) * alive + joint, at_ends(widowed) * spouse + joint, joint])
