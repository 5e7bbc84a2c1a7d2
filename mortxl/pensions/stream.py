"""The one stream of payments, from which every value, cash flow, trace and simulation is summed."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import prod

import numpy as np

from mortxl.core.arrays import Floats, Ints
from mortxl.core.errors import MortxlError, plural
from mortxl.core.limits import MAX_AGES
from mortxl.lives.members import Members, describe_faults
from mortxl.pensions.actives import by_way_of_leaving
from mortxl.pensions.assumptions import Basis
from mortxl.pensions.cohort_rates import CohortRates, Persons
from mortxl.pensions.entitlements import Entitlements
from mortxl.pensions.schedules import Flow, Schedule, schedules
from mortxl.pensions.suitability import check_suitability, missing_terms
from mortxl.rates.closure_checks import AgesValued

# Told how many more members are done.
Progress = Callable[[int], object]
_MOST_CAUSES = 6


def unreported(done: int) -> None:
    """The progress of a job that nobody follows."""


@dataclass(frozen=True, eq=False)
class PaymentStream:
    """The payments to a scheme's members on a basis, before expenses.

    Attributes:
        rows: Those that are good and in force.
        last_death: For each row of the file, the years by which member and spouse have died.
        faults: Why each bad row is bad.
    """

    entitled: Entitlements
    mortality: CohortRates
    rows: Ints
    last_death: Floats
    faults: dict[int, str]

    @staticmethod
    def of(members: Members, basis: Basis) -> "PaymentStream":
        """The payments, once any alert is raised of how the basis suits the members."""
        entitled = Entitlements(members, basis)
        mortality = basis.mortality(members.valuation_date, _ages_in_payment(members))
        has_spouse, age = entitled.has_spouse, entitled.spouses.age
        faults = dict.fromkeys(
            np.flatnonzero(has_spouse & ~((age >= 0) & (age <= MAX_AGES))).tolist(),
            "No spouse can have the age that spouse_age_gap gives. Give spouse_birth_date.",
        )
        faults |= missing_terms(entitled) | entitled.rated.faults | members.faults
        good = members.in_force.copy()
        good[list(faults)] = False

        def follow(persons: Persons, rows: Ints, who: str = "") -> Floats:
            rows, years = rows[good[rows]], np.zeros(len(good))
            years[rows], failed = mortality.lifetimes(persons[rows])
            faults.update({int(rows[at]): who + why for at, why in failed.items()})
            good[rows[list(failed)]] = False
            return years

        lifetime = follow(entitled.lives, np.arange(len(good)))
        for way, rows in by_way_of_leaving(entitled, np.flatnonzero(good)):
            if way.lives is not entitled.lives:
                follow(way.lives, rows, "On early retirement, ")
        spouses = follow(entitled.spouses, np.flatnonzero(has_spouse), "For the spouse, ")
        rows = np.flatnonzero(good)
        check_suitability(entitled, rows, lifetime)
        return PaymentStream(entitled, mortality, rows, np.fmax(lifetime, spouses), faults)

    def whole(self) -> "PaymentStream":
        """The stream for a total, which is refused if any row is bad."""
        refuse_faults(self.entitled.members, self.faults)
        return self

    def schedules(self, paths: int = 1) -> Iterator[Schedule]:
        """An active member is in one for each time at which she may retire."""
        for entitled, rows in by_way_of_leaving(self.entitled, self.rows):
            yield from schedules(entitled, rows, self.last_death, paths)

    def persons(self, schedule: Schedule) -> tuple[Persons, Persons]:
        """A schedule's members, who retire when it says, and their spouses."""
        return schedule.entitled.lives[schedule.rows], schedule.entitled.spouses[schedule.rows]

    def batches(self, progress: Progress = unreported) -> Iterator[tuple[Schedule, Iterator[Flow]]]:
        """Each schedule, with what it pays."""
        left = len(self.entitled.members.ids)
        for schedule in self.schedules(prod(self.mortality.paths)):
            dates = schedule.phase, schedule.years, schedule.frequency
            lives, spouses = self.persons(schedule)
            spouse = self.mortality.survival(spouses, *dates) if schedule.has_spouse else None
            yield schedule, schedule.flows(self.mortality.survival(lives, *dates), spouse)
            progress(done := min(len(schedule.rows), left))
            left -= done
        progress(left)

    def by_date(self, progress: Progress = unreported) -> Iterator[tuple[Schedule, Floats]]:
        """Each schedule, with what its members and then their spouses can expect, with expenses.

        The shape is (2, ..., rows, dates), for the schedule's distinct rows of times.
        """
        for schedule, flows in self.batches(progress):
            times, which = schedule.times
            same_dates = which == np.arange(len(times))[:, None]
            paid = np.zeros((2, *self.mortality.paths, *times.shape))
            for flow in flows:
                total = (same_dates * flow.amount) @ (flow.chance * flow.index)
                paid[int(flow.payee == "spouse")] += total
            yield schedule, paid * (1 + self.entitled.basis.payout.expenses)


def _ages_in_payment(members: Members) -> AgesValued:
    """The ages for which the rates are checked. A few very old lives decide little."""
    ages = members.age[members.in_force & (members.deferral == 0) & (members.age >= 0)]
    return AgesValued(*np.quantile(ages, [0.05, 0.95]).round(1)) if ages.size else AgesValued()


def refuse_faults(members: Members, faults: dict[int, str]) -> None:
    """Refuse a total. Causes that only a valuation finds are all listed at once."""
    if not faults:
        return
    causes = defaultdict(list)
    for at in sorted(faults.keys() - members.faults.keys()):
        causes[re.sub(r"\d[\d.]*", "", faults[at])].append(at)  # alike but for ages and years
    said = f"No total, for {describe_faults(faults, members.ids, members.lines)}"
    for rows in [rows for rows in causes.values() if rows[0] != min(faults)][:_MOST_CAUSES]:
        count, pension = plural(len(rows), "row"), np.nansum(members.pension[rows])
        said += f" Also {count} with pensions of {pension:,.0f}: {faults[rows[0]]}"
    raise MortxlError(said)
