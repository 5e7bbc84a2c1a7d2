"""Why the liability moved between two valuations, step by step."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from mortxl.core.arrays import Floats, Ints
from mortxl.core.calendar import exact_age
from mortxl.core.errors import MortxlError, blame, check_range
from mortxl.core.report import Report
from mortxl.core.results import alert, collecting
from mortxl.core.text import word
from mortxl.lives.members import Members, Status
from mortxl.pensions.actives import accrued_in
from mortxl.pensions.assumptions import Basis
from mortxl.pensions.entitlements import Due, Entitlements
from mortxl.pensions.indexation import Inflation
from mortxl.pensions.stream import PaymentStream, Progress, refuse_faults
from mortxl.pensions.terms import SLACK, years_to
from mortxl.pensions.values import id_text, pension_value, rows_of
from mortxl.rates.curve import Curve

# The valuations in an analysis, at most.
CHANGE_VALUATIONS = 12
_MORTALITY = ("male_rates", "female_rates", "closure", "conversion", "levels", "shock")
_OTHER_AMOUNTS = ("lump_sum", "spouse_pension")
_FINANCIAL = ("inflation", "salary_growth", "discount_rate")
# Deaths and joiners seldom both reach this share of a scheme in a year.
_MOST_UNMATCHED, _FEWEST = 0.2, 5
_UNMATCHED = ("only_in_old", "only_in_new", "no_id_in_old", "no_id_in_new")


def pension_change(
    old_members: Members,
    old_basis: Basis,
    members: Members,
    basis: Basis,
    benefits_paid: float | None,
    progress: Progress,
) -> Report:
    """The steps from the opening liability to the closing one. Each keeps the earlier changes.

    Time passes first, with the old interest unchanged by term. Then the members change, on the old
    basis, and then the assumptions. `benefits_paid` is the expected amount unless it is given,
    and what it differs by falls in deaths_and_exits.
    """
    old_date, date = old_members.valuation_date, members.valuation_date
    if date < old_date:
        raise MortxlError(
            f"old_basis is for {old_date}, after {date}. Give the earlier year first."
        )
    check_range("benefits_paid", benefits_paid, 0, 1e18, "Give the amount paid, 0 or more.")
    years = float(exact_age(np.array([old_date]), date)[0])
    if (months := round(12 * years)) and abs(years - months / 12) < SLACK:
        years = months / 12
    with blame("old_members"):
        opening, expected_paid, expected = _time_passing(old_members, old_basis, years, progress)
        interest, service_cost, earning = expected + expected_paid - opening, 0.0, old_members
        if accrued := accrued_in(old_members, old_basis, years):
            _, paid, owed = _time_passing(accrued, old_basis, years, progress)
            service_cost, earning = paid + owed, _plus(old_members, accrued)
            expected_paid, expected = expected_paid + paid, expected + owed
    with blame("members"):
        closing = float(pension_value(members, basis, progress).total)
    match, held = Matching(old_members, members), replace(old_basis, valuation_date=date)
    if held.inflation and held.dates:
        held = replace(held, inflation=held.inflation.with_years_past(years, held.indices))

    def values(people: Members, on: Basis) -> Floats:
        with blame(f"On old_basis at {date}"), collecting(passed_on=False):
            valuation = pension_value(people, on, progress)
            refuse_faults(people, valuation.faults)
        return valuation.values

    now = rows_of(members, match.new)
    waiting = match.old[now.status < Status.PENSIONER]
    rolled = _rolled_forward(Entitlements(earning, old_basis), date, years, waiting)
    stayers = _as_recorded(rows_of(rolled, match.old), now, years)
    stayed, dropped = values(stayers, held), values(rows_of(rolled, match.dropped), held).sum()
    redetailed = values(_with_amounts_of(stayers, now), held)
    roll_down = 0.0
    if years and held.inflation and isinstance(held.inflation.rates, Mapping | Curve):
        forwards = replace(held, inflation=replace(held.inflation, elapsed=years))
        roll_down = stayed.sum() - values(stayers, forwards).sum()
    moves = _assumptions_in_turn(held, basis)
    on_old = values(members, moves[0])
    totals = [on_old.sum()]
    for before, after in pairwise(moves):
        totals.append(totals[-1] if vars(after) == vars(before) else values(members, after).sum())
    mortality, inflation, salary, discount_rate, fixed_rises, behaviour = np.diff(totals)
    paid = expected_paid if benefits_paid is None else benefits_paid
    # A new status brings its own amounts, and so its whole effect.
    moved = now.status != stayers.status
    redetailed = np.where(moved, on_old[match.new], redetailed)
    # A withdrawal is an exit. A dependant who takes over a member's id is there by a death.
    ended = moved & np.isin(now.status, [Status.DEFERRED, Status.DEPENDANT])
    widowed = (now.married == 0) & ((stayers.married == 1) | (stayers.spouse_age >= 0))
    stayed = np.where(ended | widowed, redetailed, stayed)
    steps = {
        "interest": interest,
        "service_cost": service_cost,
        "benefits_paid": -paid,
        "deaths_and_exits": stayed.sum() + dropped - expected - roll_down + paid - expected_paid,
        "new_members": on_old[match.joined].sum(),
        "amounts": (on_old[match.new] - redetailed).sum() + on_old[match.added].sum() - dropped,
        "mortality": mortality,
        "inflation": inflation,
        "salary_growth": salary,
        "discount_rate": discount_rate,
        "other": (redetailed - stayed).sum() + closing - totals[-1] + fixed_rises + behaviour,
    }
    # The old curves expected their own forward rates. Given again, they promise other increases.
    steps["inflation" if inflation else "amounts"] += roll_down
    dependants = match.joined[members.status[match.joined] == Status.DEPENDANT]
    rounding = 1e-13 * max(opening, closing)
    financial = fixed_rises + sum(steps[name] for name in _FINANCIAL)
    remeasurements = {"financial": financial, "demographic": mortality + behaviour}
    explained = expected + expected_paid - paid + sum(remeasurements.values())
    remeasurements["experience"] = closing - explained
    for each in (steps, remeasurements):
        each |= {name: float(step) if abs(step) > rounding else 0.0 for name, step in each.items()}
    settings: dict[str, object] = {
        **remeasurements,
        "from_date": str(old_date),
        "to_date": str(date),
        "years": years,
        "expected_benefits": expected_paid,
        "new_dependants": float(on_old[dependants].sum()),
        "inflation_roll_down": float(roll_down),
        **{name: len(ids) for name, ids in match.ids.items()},
        **{f"old_{name}": value for name, value in old_basis.named.items()},
        **basis.named,
        **{f"list_{name}": ids for name, ids in match.ids.items() if ids},
    }
    figures = {"opening": opening, **steps, "closing": closing}
    return Report(figures=figures, layout="summary", settings=settings)


def _time_passing(members: Members, basis: Basis, years: float, progress: Progress) -> list[float]:
    """The value now, the payments expected within these years, and the value then of the rest."""
    sums = np.zeros(3)
    for schedule, paid in PaymentStream.of(members, basis).whole().by_date(progress):
        times, amounts, due = schedule.times[0], paid.sum(axis=0), schedule.booked.clip(0) < years
        later = ~due * basis.discount(np.maximum(times - years, 0))
        sums += [np.sum(amounts * weights) for weights in (basis.discount(times), due, later)]
    return [*map(float, sums)]


def _plus(members: Members, earned: Members) -> Members:
    parts = {name: each + earned.parts[name] for name, each in members.parts.items()}
    cash, spouse = (vars(members)[name] + vars(earned)[name] for name in _OTHER_AMOUNTS)
    return replace(members, parts=parts, lump_sum=cash, spouse_pension=spouse)


def _with_amounts_of(source: Members, members: Members) -> Members:
    """A lump sum or a spouse's amount that comes or goes is a change of details, not of amount."""
    amounts: dict[str, Any] = {}
    for name in _OTHER_AMOUNTS:
        theirs, own = getattr(source, name), getattr(members, name)
        amounts[name] = np.where(np.isnan(theirs) | np.isnan(own), own, theirs)
    return replace(members, parts=source.parts, pension=source.pension, **amounts)


def _assumptions_in_turn(old: Basis, new: Basis) -> list[Basis]:
    """The old basis for the new file, then with each group of new assumptions in turn."""
    known = {word(part.column): part for part in old.parts}
    parts = tuple(
        replace(known.get(word(p.column), p), column=p.column, as_at=p.as_at) for p in new.parts
    )
    indices = [index for part in parts for index in part.indices]
    prices = _covering(indices, old.inflation, new.inflation)
    if prices and new.inflation and new.inflation.past:  # what has happened is no assumption
        prices = replace(prices, past=new.inflation.past)
    rises, revaluation = old.increases, new.increases.revaluation
    if rises.revaluation is None:  # a new member may be the first to need it
        rises = replace(rises, revaluation=revaluation)
    elif revaluation is None:
        revaluation = 0.0
    salary = replace(rises, salary_growth=new.increases.salary_growth)
    couples = {name: getattr(new.rules, name) for name in ("proportion_married", "spouse_age_gap")}
    changes: list[dict[str, Any]] = [
        {name: getattr(new, name) for name in _MORTALITY},
        {"inflation": _covering(indices, new.inflation, old.inflation)},
        {"increases": salary},
        {"interest": new.interest},
        {"increases": replace(salary, growth=new.increases.growth, revaluation=revaluation)},
        {"rules": replace(old.rules, **couples)},
    ]
    start = replace(old, benefits=parts, inflation=prices, increases=rises)
    return [*accumulate(changes, lambda basis, change: replace(basis, **change), initial=start)]


def _covering(
    indices: list[str], own: Inflation | None, other: Inflation | None
) -> Inflation | None:
    """One year's inflation, with the other's rates for any index that it lacks."""
    if own is None or other is None or not isinstance(own.rates, Mapping):
        return own or other
    known = {word(name) for name in own.rates}
    added = {each: other.of(each) for each in indices if word(each) not in known}
    return replace(own, rates={**own.rates, **added})


def _rolled_forward(
    entitled: Entitlements, on: np.datetime64, years: float, waiting: Ints
) -> Members:
    """The members at a later date, had all lived, and had their pensions risen as expected.

    Those who were due to retire have done so, but for the rows that are known to be `waiting`.
    """
    members = entitled.members
    retired = (members.status < Status.PENSIONER) & (members.deferral < years + SLACK)
    retired[waiting] = False
    paid_for = np.fmax(years - members.deferral, 0)
    salary, active = entitled.basis.increases.salary_growth, members.status == Status.ACTIVE

    def revalued(due: Due, until: Floats) -> Floats:
        """An amount at leaving stays as it is in the file until the member retires."""
        grown = np.where(np.isnan(due.past) | retired, due.revalued(until), 1.0)
        return grown if salary is None else np.where(active, (1 + salary) ** until, grown)

    parts, (spouse, lump_sum) = {}, np.zeros((2, len(retired)))
    dues = entitled.dues[: len(members.parts)]
    for due, share, hers in zip(dues, entitled.shares, entitled.spouse_amounts(), strict=True):
        in_payment = np.fmax(years - due.start, 0) * (np.isnan(due.past) | retired)
        grown = revalued(due, np.minimum(due.start, years)) * _increased(due, in_payment, on)
        parts[due.name] = np.where(retired, due.own, members.parts[due.name]) * grown
        spouse += hers * grown
        lump_sum += share * members.lump_sum * revalued(due, np.full(len(retired), years))
    # Commutation leaves the spouse's pension uncut, and so no longer her fraction of the member's.
    commuted = retired & (sum(due.cash for due in dues) > 0)
    return replace(
        members,
        valuation_date=on,
        age=members.age + years,
        spouse_age=members.spouse_age + years,
        deferral=np.fmax(members.deferral - years, 0),
        guarantee_years=np.fmax(members.guarantee_years - paid_for, 0),
        term=np.maximum(members.term - paid_for, 0),
        status=np.where(retired, Status.PENSIONER, members.status),
        parts=parts,
        pension=np.sum([*parts.values()], axis=0),
        spouse_pension=np.where(np.isnan(members.spouse_pension) & ~commuted, np.nan, spouse),
        lump_sum=np.where(retired, np.nan, lump_sum),
    )


def _increased(due: Due, years: Floats, on: np.datetime64) -> Floats:
    """What 1 grows to in these years of payment, which end on this date.

    With no day of increases, each valuation starts its count afresh, so part of a year has a share.
    """
    made = years
    if due.day:
        to_next = years_to(due.day, on, np.zeros(1))
        made = np.round(years + to_next - due.first_increase).clip(0) * (years > 0)
    whole = made.astype(np.int64)
    levels, which = due.increased(whole.max(initial=0) + 1)
    last, following = levels[which, whole], levels[which, whole + 1]
    return last * (following / last) ** (made - whole)


def _as_recorded(rolled: Members, new: Members, years: float) -> Members:
    """The rolled members, with the new file's figure wherever only the passing of time differs."""
    figures: dict[str, Any] = {}
    for name in ("age", "spouse_age", "deferral", "guarantee_years", "term"):
        expected, given = getattr(rolled, name), getattr(new, name)
        # A file's guarantee or term may not have been run down.
        most = expected + years * (name in ("guarantee_years", "term")) + SLACK
        figures[name] = np.where((given > expected - SLACK) & (given < most), given, expected)
    return replace(rolled, **figures)


class Matching:
    """Which row of this year's member file is which of last year's, by position.

    Attributes:
        ids: The ids that could not be matched, to show to the user.
        old, new: The pairs of rows. An id's rows are paired in the order of their terms.
        dropped, added: The rows that are left over, of an id that is in force in both files.
        joined: Rows in force whose id was not before, or that have none and no match.
    """

    def __init__(self, old: Members, new: Members) -> None:
        before, after = _rows_by_key(old), _rows_by_key(new)
        both = [(rows, after[key]) for key, rows in before.items() if key in after]
        pairs = np.array([pair for rows in both for pair in zip(*rows, strict=False)], np.int64)
        self.old, self.new = pairs.reshape(-1, 2).T
        self.dropped = np.array([row for was, now in both for row in was[len(now) :]], np.int64)
        self.added = [row for was, now in both for row in now[len(was) :]]
        ended = {id_text(new.ids[at]) for at in np.flatnonzero(~new.in_force).tolist()}
        gone = {key: rows for key, rows in before.items() if key not in after and key not in ended}
        come = {key: rows for key, rows in after.items() if key not in before}
        self.joined = np.array([row for rows in come.values() for row in rows], np.int64)
        _check_unmatched(len(gone), len(before), len(come), len(after))
        self.ids = {name: list[str]() for name in _UNMATCHED}
        for year, members, unmatched in (("old", old, gone), ("new", new, come)):
            for key, (at, *_) in unmatched.items():
                if isinstance(key, str):
                    self.ids[f"only_in_{year}"].append(key)
                else:
                    self.ids[f"no_id_in_{year}"].append(f"row {members.lines[at]}")


def _rows_by_key(members: Members) -> dict[object, list[int]]:
    """The rows in force, by id. One with none goes by sex and date of birth, if that is sure."""
    names, in_force = [*map(id_text, members.ids)], np.flatnonzero(members.in_force).tolist()
    births = {at: (members.female[at], members.born[at]) for at in in_force if not names[at]}
    alike, rows = Counter(births.values()), defaultdict[object, list[int]](list)
    for at in in_force:
        rows[names[at] or (births[at] if alike[births[at]] == 1 else object())].append(at)
    terms = members.pension, members.increase, members.retirement_age, members.age
    ranks = np.lexsort(terms).argsort().tolist()
    return {key: sorted(own, key=ranks.__getitem__) for key, own in rows.items()}


def _check_unmatched(gone: int, old: int, come: int, new: int) -> None:
    """Ids that were renumbered show as many who leave, and as many who join."""
    many = gone > _MOST_UNMATCHED * old and come > _MOST_UNMATCHED * new
    if (many and min(gone, come) >= _FEWEST) or 0 < gone == old:
        alert(
            "unmatched_ids",
            f"{gone:,} of {old:,} old members and {come:,} of {new:,} new ones have no match, and "
            "count as exits and new members. Give each member the same id in both files.",
        )
