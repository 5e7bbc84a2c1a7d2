"""The one stream of payments, from which every value, cash flow, trace and simulation is summed."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from math import prod

import numpy as np

from mortxl.core.arrays import Bools, Floats, Ints
from mortxl.core.errors import MortxlError, plural
from mortxl.core.limits import MAX_AGES
from mortxl.core.results import warn
from mortxl.lives.members import Members, Status, describe_faults
from mortxl.pensions.actives import by_way_of_leaving, earliest_retirement
from mortxl.pensions.assumptions import Basis
from mortxl.pensions.cohort_rates import CohortRates, Persons
from mortxl.pensions.entitlements import Due, Entitlements
from mortxl.pensions.indexation import Indexation
from mortxl.pensions.schedules import Flow, Payee, Schedule, schedules
from mortxl.pensions.terms import Part
from mortxl.rates.closure_checks import AgesValued

# Told how many more members are done.
Progress = Callable[[int], object]
_MOST_CAUSES = 6


@dataclass(frozen=True, eq=False)
class PaymentStream:
    """The payments to a scheme's members on a basis, before expenses.

    Attributes:
        rows: Those that are good and in force.
        lifetime: For each row of the file, the years by which the member has died.
        last_death: The same for her and any spouse.
        faults: Why each bad row is bad.
    """

    entitled: Entitlements
    mortality: CohortRates
    rows: Ints
    lifetime: Floats
    last_death: Floats
    faults: dict[int, str]

    @staticmethod
    def of(members: Members, basis: Basis) -> "PaymentStream":
        entitled = Entitlements(members, basis)
        mortality = basis.mortality(members.valuation_date, _ages_in_payment(members))
        basis.discount(np.zeros(1))  # a bad rate is refused even if no row is good
        has_spouse, age = entitled.has_spouse, entitled.spouses.age
        faults = dict.fromkeys(
            np.flatnonzero(has_spouse & ~((age >= 0) & (age <= MAX_AGES))).tolist(),
            "No spouse can have the age that spouse_age_gap gives. Give spouse_birth_date.",
        )
        faults |= _missing_terms(entitled) | entitled.rated.faults | members.faults
        good, lifetimes = members.in_force.copy(), np.zeros((2, len(age)))
        earliest = earliest_retirement(members, basis)
        early = replace(entitled.lives, deferral=earliest)
        for years, who, persons, covered in (
            (lifetimes[0], "", entitled.lives, good),
            (lifetimes[0], "On early retirement, ", early, earliest < members.deferral),
            (lifetimes[1], "For the spouse, ", entitled.spouses, has_spouse),
        ):
            good[list(faults)] = False
            rows = np.flatnonzero(good & covered)
            found, failed = mortality.lifetimes(persons[rows])
            years[rows] = np.fmax(years[rows], found)
            faults |= {int(rows[at]): who + why for at, why in failed.items()}
        good[list(faults)] = False
        rows = np.flatnonzero(good)
        return PaymentStream(entitled, mortality, rows, lifetimes[0], lifetimes.max(0), faults)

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

    def batches(
        self, progress: Progress | None = None, draws: Floats | None = None
    ) -> Iterator[tuple[Schedule, Iterator[Flow]]]:
        """Each schedule, with what it pays.

        `draws` has shape (2, paths, lives): a uniform number for each member and for her spouse.
        With it, chances gain a first axis: as expected, then 1 or 0 for the lives as drawn.
        """
        left = len(self.entitled.members.ids)
        paths = prod(self.mortality.paths) if draws is None else draws.shape[1]
        for schedule in self.schedules(paths):
            entitled, at = schedule.entitled, schedule.rows
            dates = (schedule.phase, schedule.years, schedule.frequency)
            lives, spouses = self.persons(schedule)
            alive, spouse = self.mortality.survival(lives, *dates), None
            if schedule.has_spouse:
                spouse = self.mortality.survival(spouses, *dates)
            if draws is not None:
                own, hers = draws[:, :, entitled.members.life[at], None]
                alive = _with_drawn(alive, own, 1.0)
                if spouse is not None:
                    married = np.where(entitled.has_spouse[at], entitled.married[at], 1.0)
                    spouse = _with_drawn(spouse, hers, married[:, None])
            yield schedule, schedule.flows(alive, spouse)
            if progress:
                progress(done := min(len(at), left))
                left -= done
        if progress:
            progress(left)

    def present_values(
        self, progress: Progress | None = None, draws: Floats | None = None
    ) -> Iterator[tuple[Ints, Flow, Floats]]:
        """Yield (rows, flow, present values)."""
        for schedule, flows in self.batches(progress, draws):
            times, which = schedule.times
            factors = self.entitled.basis.discount(times)
            factors, index = factors[which] if len(times) > 1 else factors, None
            for flow in flows:
                if flow.index is not index:  # a spouse's is the member's
                    index, worth = flow.index, flow.index * factors
                yield schedule.rows, flow, flow.amount * np.vecdot(flow.chance, worth)

    def by_date(
        self, progress: Progress | None = None
    ) -> Iterator[tuple[Schedule, dict[Payee, Floats]]]:
        """What each kind of payee can expect in all, at each of a schedule's distinct times."""
        for schedule, flows in self.batches(progress):
            times, which = schedule.times
            same_dates = which == np.arange(len(times))[:, None]
            paid: dict[Payee, Floats] = {}
            for flow in flows:
                total = (same_dates * flow.amount) @ (flow.chance * flow.index)
                paid[flow.payee] = paid.get(flow.payee, 0.0) + total
            yield schedule, paid


def _ages_in_payment(members: Members) -> AgesValued:
    """The ages for which the rates are checked. A few very old lives decide little."""
    ages = members.age[members.in_force & (members.deferral == 0) & (members.age >= 0)]
    return AgesValued(*np.quantile(ages, [0.05, 0.95]).round(1)) if ages.size else AgesValued()


def _with_drawn(alive: Floats, draws: Floats, exists: Floats | float) -> Floats:
    """A life is alive for as long as its chance of survival is above its own draw.

    Amounts allow for the chance that a spouse exists, which is drawn here instead.
    """
    both = np.empty((2, *np.broadcast_shapes(alive.shape, draws.shape)))
    both[0] = alive
    np.divide(alive > draws / exists, exists, out=both[1])
    return both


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


def _missing_terms(entitled: Entitlements) -> dict[int, str]:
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
        assert basis.inflation
        unknown = np.isnan(basis.inflation.log_rise_since(rule.index, np.nan_to_num(due.past)))
        years = np.ceil(due.past[unknown].max(initial=0))
        yield (
            unknown,
            f"{name} is revalued from {part.as_at}, so it needs past {rule.index}. Add rows to "
            f"inflation with terms back to -{years:g}, each with the average yearly rate since.",
        )
