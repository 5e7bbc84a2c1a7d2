"""Members' values, the scheme's cash flows and one life's trace, as sums over every payment."""

from collections import Counter
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any

import numpy as np

from mortxl.core.alerts import Alert, AlertError
from mortxl.core.arrays import Bools, Floats, Ints
from mortxl.core.display import Frame
from mortxl.core.errors import MortxlError
from mortxl.core.limits import MAX_AGES
from mortxl.core.report import Report
from mortxl.core.results import Result, noted, withhold
from mortxl.core.text import shown
from mortxl.lives.members import Members
from mortxl.pensions.assumptions import Basis
from mortxl.pensions.entitlements import LUMP_SUM
from mortxl.pensions.stream import PaymentStream, Progress, refuse_faults, unreported

_TRACED = ("time", "age", "part", "payee", "payment", "chance", "discount", "present_value")
_MOST_ROWS = 100_000


@dataclass(frozen=True, eq=False)
class Valuation(Result):
    """Each member's value, with shape (..., members). It is NaN for the rows in `faults`.

    Attributes:
        by_part: The good rows' total for each part, then for lump sums and for expenses.
    """

    members: Members
    values: Floats
    faults: dict[int, str]
    by_part: dict[str, Floats]
    spouse_assumed: Bools
    withheld: tuple[Alert, ...] = ()

    def withholding(self) -> "Valuation":
        """The values, less those of the rows that its alerts concern. Any other alert raises."""
        if not self.alerts:
            return self
        by_row: dict[int, list[Alert]] = {}
        for each in self.alerts:
            if not each.rows:
                withhold(self)
            for at in each.rows:
                by_row.setdefault(at, []).append(each)
        said = cache(lambda *alerts: AlertError(alerts).brief)
        faults = {at: said(*alerts) for at, alerts in by_row.items()} | self.faults
        values = self.values.copy()
        values[..., list(faults)] = np.nan
        return replace(self, values=values, faults=faults, by_part={}, withheld=self.alerts)

    @property
    def total(self) -> Floats:
        """The scheme's value. There is none while any row is bad or withheld."""
        withhold(Result(alerts=self.withheld))
        refuse_faults(self.members, self.faults)
        total: Floats = self.values.sum(axis=-1)
        return total

    def report(self) -> Report:
        """Each member's id, value and note: its fault, or what a reviewer should know of it."""
        members, values = self.members, self.values.tolist()
        notes = ["Spouse assumed." if each else "" for each in self.spouse_assumed.tolist()]
        for at, text in members.row_notes.items():
            notes[at] = f"{text} {notes[at]}".strip()
        if len(set(members.ids)) < len(members.ids):
            counts = Counter(members.ids)
            for at, name in enumerate(members.ids):
                if counts[name] > 1 and name not in (None, ""):
                    notes[at] = f"This id is on {counts[name]} rows. {notes[at]}".strip()
        for at, fault in self.faults.items():
            values[at], notes[at] = MortxlError(fault), fault
        return Report({"id": members.ids, "value": values, "note": notes}, layout="table")

    def to_frame(self) -> Frame:
        return self.report().to_frame()


@noted
def pension_value(members: Members, basis: Basis, progress: Progress = unreported) -> Valuation:
    """The sum over payment dates of v^t x amount x (tpx + fraction x tpy (1 - tpx)).

    A guaranteed payment needs survival only to retirement. The two lives are independent.
    """
    stream = PaymentStream.of(members, basis)
    paths = stream.mortality.paths
    values = np.zeros((*paths, len(members.ids)))
    by_part = {name: np.zeros(paths) for name in (*members.parts, LUMP_SUM)}
    for schedule, flows in stream.batches(progress):
        times, which = schedule.times
        factors = basis.discount(times)
        factors, index = factors[which] if len(times) > 1 else factors, None
        for flow in flows:
            if flow.index is not index:  # a spouse's is the member's
                index, discounted = flow.index, flow.index * factors
            worth = flow.amount * np.vecdot(flow.chance, discounted)
            values[..., schedule.rows] += worth
            by_part[LUMP_SUM if flow.payee == "lump_sum" else flow.part] += worth.sum(axis=-1)
    by_part["expenses"] = basis.payout.expenses * values.sum(axis=-1)
    values *= 1 + basis.payout.expenses
    values[..., list(stream.faults)] = np.nan
    assumed = stream.entitled.has_spouse & np.isnan(members.spouse_age)
    return Valuation(members, values, stream.faults, by_part, assumed, settings=basis.named)


@noted
def pension_cashflows(members: Members, basis: Basis, progress: Progress = unreported) -> Report:
    """The payments behind `pension_value`, added up by year, each with its expenses."""
    stream = PaymentStream.of(members, basis).whole()
    flows = np.zeros((4, *stream.mortality.paths, 2 * MAX_AGES))
    for schedule, paid in stream.by_date(progress):
        times, year = schedule.times[0], schedule.booked.astype(np.int64).ravel()
        worth = paid.sum(axis=0) * basis.discount(times)
        by_date = np.array([*paid, worth, worth * times])
        for each in np.ndindex(flows.shape[:-1]):
            flows[each] += np.bincount(year, by_date[each].ravel(), flows.shape[-1])
    own, spouses, present, timed = flows
    years = np.nonzero(own + spouses)[-1].max(initial=0) + 1
    value, payments = present.sum(axis=-1), own + spouses
    duration = timed.sum(axis=-1) / np.where(value > 0, value, np.nan)
    columns = {"members": own, "spouses": spouses, "payments": payments, "present_value": present}
    columns = {"year": np.arange(1.0, years + 1)} | {n: c[..., :years] for n, c in columns.items()}
    figures = {"total": value, "duration": duration, "undiscounted": payments.sum(axis=-1)}
    lives = {"lives": len(np.unique(members.life[members.in_force]))}
    return Report(columns, figures, layout="summary", settings=lives | basis.named)


def pension_trace(members: Members, basis: Basis, id: object) -> Report:
    """Each payment that the member or her spouse may have, on every row with this id.

    present_value is payment x chance x discount, and its sum is her value. A spouse's chance is
    that of being there and widowed.
    """
    name = id_text(id).strip()
    rows = np.flatnonzero([id_text(each) == name for each in members.ids])
    if not rows.size or not name:
        raise MortxlError(f"id: No member has the id '{name}'. Give one from the column id.")
    refuse_faults(members, {at: members.faults[at] for at in rows.tolist() if at in members.faults})
    stream = PaymentStream.of(rows_of(members, rows), basis).whole()
    entitled, listed = stream.entitled, list[tuple[Any, ...]]()
    for schedule, flows in stream.batches():
        times = schedule.times[0][schedule.times[1]]
        ages, discounts = entitled.members.age[schedule.rows, None] + times, basis.discount(times)
        for flow in flows:
            payments, chances = flow.amount[:, None] * flow.index, flow.chance
            if flow.payee == "spouse":
                married = entitled.married[schedule.rows, None]
                payments, chances = payments / np.where(married > 0, married, 1), chances * married
            worth = payments * chances * discounts
            columns = times, ages, payments, chances, discounts, worth
            for time, age, *figures in np.stack(columns, axis=-1)[worth > 0].tolist():
                listed.append((time, age, flow.part, flow.payee, *figures))
        if len(listed) > _MOST_ROWS:
            raise MortxlError(f"id: '{name}' has over {_MOST_ROWS:,} payments. Trace fewer rows.")
    value, listed = sum(row[-1] for row in listed), sorted(listed)
    if expenses := basis.payout.expenses * value:
        listed.append((None, None, "expenses", None, expenses, 1.0, 1.0, expenses))
    table = [dict(zip(_TRACED, row, strict=True)) for row in listed]
    said = [members.row_notes[at] for at in rows.tolist() if at in members.row_notes]
    settings = {"id": name, "total": value + expenses} | basis.named
    return Report.of(_TRACED, table, settings=settings, warnings=tuple(said))


def rows_of(members: Members, rows: Ints) -> Members:
    """Some good rows of a file."""
    columns = {each.name: getattr(members, each.name) for each in fields(members)}
    at = rows.tolist()
    return replace(
        members,
        ids=[members.ids[row] for row in at],
        lines=[members.lines[row] for row in at],
        parts={name: amounts[rows] for name, amounts in members.parts.items()},
        dates={name: dates[rows] for name, dates in members.dates.items()},
        factors={name: cells[rows] for name, cells in members.factors.items()},
        row_notes={},
        faults={},
        alerts=(),
        **{name: each[rows] for name, each in columns.items() if isinstance(each, np.ndarray)},  # type: ignore[arg-type]
    )


def id_text(cell: object) -> str:
    """An id is the same whether its cell holds a number or text."""
    return "" if cell is None else cell if isinstance(cell, str) else shown(cell)
