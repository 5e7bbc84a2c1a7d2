"""A scheme's membership on a valuation date: what is to be paid, and to whom."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.calendar import NO_DATE, ONE_DAY
from mortxl.core.errors import MortxlError, Option
from mortxl.core.results import noted
from mortxl.core.text import shown, words_of
from mortxl.lives.members import Members, Status
from mortxl.reading.files.one_sheet import Source
from mortxl.reading.people.coded import TOO_LONG
from mortxl.reading.people.column import LEAVING, Column
from mortxl.reading.people.columns import Columns
from mortxl.reading.people.glossary import concepts_in
from mortxl.reading.people.notation import IGNORE, KEEP, Notation
from mortxl.reading.people.standing import Standing, ages
from mortxl.reading.people.unread import ask_unread, is_unread
from mortxl.reading.words.dates import read_date

_AMOUNT = "Give a yearly amount, 0 or more."
_YEARLY = re.compile(r"\b(ann|anu|year|pa\b|p a\b|jahr|jaar)")
_SMALL_PENSION = 1500
_LATEST_RETIREMENT = 75
# Data are often drawn up a few months before or after the valuation date.
_MOST_APART = 183 * ONE_DAY


@noted
def read_members(
    source: Source,
    valuation_date: object,
    notation: Notation = Notation(),
    date_system: int = 1900,
    *,
    parts: Sequence[str] = (),
    dates: Sequence[str] = (),
    dated_parts: Sequence[str] = (),
    factors: Sequence[str] = (),
    sheet: str | None = None,
    codes: "Source | None" = None,
) -> Members:
    """Members from rows of cells, a data frame or a file, with their ages on a date.

    `parts` are the headings of columns of yearly amounts, which then stand in place of pension.
    `dated_parts` are those of them that the caller revalues from a date in the file. `dates` and
    `factors` are the headings or fields of further columns to read. With entry_date among the
    dates, a bad date of entry makes a bad row.
    """
    on = read_date(Option("valuation_date"), valuation_date, date_system, notation.date_order)
    columns = Columns(
        source, "members", notation, sheet, codes, parts, on=on, date_system=date_system
    )
    columns.require("sex", "birth_date", *([] if parts else ["pension"]))
    columns.faults()
    taken = {part: columns.named(part, "benefits") for part in parts or ["pension"]}
    if (total := columns.of("pension")) and total.codes and total not in taken.values():
        raise MortxlError("codes: The pension is in parts. Give a part's heading as the field.")
    dated = {name: columns.named(name, "as_at") for name in dates if name != "entry_date"}
    rated = {name: columns.named(name, "factors") for name in factors}
    used, revalued = {*dated.values(), *rated.values()}, [taken[part] for part in dated_parts]
    members: Members = columns.answered(lambda: members_of(columns, taken, used, revalued))
    further = {name: columns.read(column, "date") for name, column in dated.items()}
    ratings = {name: columns.factor(column) for name, column in rated.items()}
    entry = np.where(columns["retirement_date"] <= on, columns["retirement_date"], NO_DATE)
    if joined := columns.of("entry_date"):
        entry = columns.read(joined) if "entry_date" in dates else columns.read_leniently(joined)
    # One who has gone is worth nothing, unless the row's cells are out of place.
    gone = ~members.in_force
    faults = {at: why for at, why in columns.faults().items() if why == TOO_LONG or not gone[at]}
    columns.raise_alerts(faults, members.pension)
    return replace(members, faults=faults, entry_date=entry, dates=further, factors=ratings)


def members_of(
    columns: Columns, taken: dict[str, Column], used: set[Column], revalued: list[Column]
) -> Members:
    """The members, whose faults and questions are left in `columns`.

    `taken` are the columns of amounts, of which the caller brings the `revalued` up to date.
    `used` are any others that it reads.
    """
    female = columns["sex"]
    columns.refuse(np.isnan(female), "sex", "Write M or F.")
    if (
        (end := columns.of("leaving_date"))
        and end.weakness > 0
        and not end.concepts & {"term", *LEAVING}
    ):
        end.field = ""  # it may be the end of the pension
    standing = Standing(columns, taken.values())
    parts = _amounts(columns, taken, standing)
    pension = np.sum([np.zeros(len(female)), *parts.values()], axis=0)
    _check_amounts(columns, [*taken.values()], revalued, standing, pension)
    terms = _spouses(columns, standing, pension) | _own_terms(columns, standing)
    used = used | {*taken.values()}
    ask_unread(columns, used | _check_repeats(columns, used, standing, pension))
    unused = (c for c in columns.own if is_unread(c, columns) or c.field in (IGNORE, "pension"))
    read = {*used, *columns.covered}
    return Members(
        columns.on,
        columns.ids(),
        columns.lines,
        female == 1,
        standing.age,
        pension,
        standing.deferral,
        faults={},
        unused=[
            shown(c.heading) for c in unused if c.heading and c.field != KEEP and c not in read
        ],
        status=standing.status,
        born=standing.born,
        parts=parts,
        retirement_age=standing.retirement_age,
        death_date=columns["death_date"],
        exit_date=columns["exit_date"],
        row_notes=standing.notes,
        entry_date=np.full(len(female), NO_DATE),
        **terms,
    )


def _amounts(columns: Columns, taken: dict[str, Column], standing: Standing) -> dict[str, Floats]:
    """The yearly amounts by heading. A blank part is 0, unless every part is blank."""
    if not (found := {part: columns.read(column, "amount") for part, column in taken.items()}):
        return {}
    for part, values in found.items():
        columns.refuse((values < 0) | (values >= 1e15), taken[part], _AMOUNT)
    first, amounts = next(iter(found)), np.array([*found.values()])
    blank = np.isnan(amounts).all(axis=0)
    # A dependant's own pension is often kept in the dependants' column.
    theirs = columns["spouse_pension"]
    moved = (standing.status == Status.DEPENDANT) & (theirs > 0) & ~(amounts > 0).any(axis=0)
    if len(found) == 1:
        found[first] = np.where(moved, theirs, found[first])
    columns.refuse(blank & ~moved if len(found) == 1 else blank | moved, taken[first], _AMOUNT)
    kept = standing.in_force
    return {part: np.where(kept & (v >= 0) & (v < 1e15), v, 0.0) for part, v in found.items()}


def _check_amounts(
    columns: Columns,
    amounts: list[Column],
    revalued: list[Column],
    standing: Standing,
    pension: Floats,
) -> None:
    """Ask if an amount may be that of the date of leaving, or that of one payment."""
    waits = standing.unstated | (standing.stated == Status.DEFERRED)
    for column in (c for c in amounts if c.concepts & LEAVING):
        is_current = columns.accepted[f"{column.label}:current"]  # noted in SCHEME_READ's rows
        is_current |= column.unit == "current"
        told = columns.notation.telling(column.label, f"{column.field}:current")
        why = f"'{column.label}' may need revaluing. Name it in benefits with as_at, or else set "
        rows = column.filled & waits & ~is_current & (column not in revalued)
        columns.ask(rows, column, why, told, " if it is up to date.", by="column")
    frequency, often = columns.of("frequency"), columns["frequency"] > 1
    # A count of payments under the field's own name is as the manual has it.
    if not (frequency and often.any()) or (
        frequency.heading == "frequency" and frequency.is_numeric
    ):
        return
    paid = pension[often & (pension > 0)]
    is_small = 2 * (paid < _SMALL_PENSION).sum() > len(paid)
    for column in (c for c in amounts if not (c.unit or c.says_months)):
        said = words_of(column.heading)
        is_bare = all(w == "benefit" or concepts_in(w) == {"amount"} for w in said)
        if (is_bare or is_small) and not _YEARLY.search(" ".join(said)):
            why = f"'{column.label}' may hold single payments, but is taken as yearly."
            columns.ask_unit(column, why, "per_payment")


def _check_repeats(
    columns: Columns, used: set[Column], standing: Standing, pension: Floats
) -> set[Column]:
    """Compare any unread ages, totals and date of the data with the rest. Return those columns."""
    free = [c for c in columns.all if c.field in ("", KEEP, "pension") and c not in used]
    known = ("age", "pension") if used else ("age",)
    checked = {
        c for c in free if c.may_repeat in known or c.is_date_of_data or c.field == "pension"
    }
    for column in (column for column in free if column in checked):
        told = columns.notation.telling(column.label, IGNORE)
        if column.is_date_of_data:  # last year's extract has last year's pensions and lives
            far = np.fmin.reduce(np.abs(columns.possible_dates(column) - columns.on)) > _MOST_APART
            why = f"But its amounts are taken as those of {columns.on}. Check that date, or set "
            columns.ask(far, column, why, told, ".", recurs=True)
            continue
        is_age = column.may_repeat == "age"
        said = columns.read_leniently(column, "number" if is_age else "amount")
        # An age may be a whole one, as at last year, and a month's pension a round one.
        figure, gap = (standing.age, 2) if is_age else (pension, 12 if column.in_months else 1)
        differs = (np.abs(said - figure) > gap) | (np.isnan(said).all() & column.filled)
        rows = differs & standing.in_force & column.filled.any()
        why = (
            f"'{column.label}' is not used, and disagrees with the other columns. Check it, or set "
        )
        cause = "other_age" if is_age else "other_total"
        columns.ask(rows, column, why, told, ".", by=cause, code="unread_column", recurs=True)
    return checked


def _spouses(columns: Columns, standing: Standing, pension: Floats) -> dict[str, Any]:
    """The fields of `Members` for the spouse. An amount outranks a fraction."""
    fraction, amount = columns["spouse_fraction"], columns["spouse_pension"]
    leaves_one = standing.status < Status.DEPENDANT
    if columns.of("spouse_pension"):
        agrees = np.abs(amount - fraction * pension) <= 1 + 0.01 * amount
        unfilled = (amount == 0) & (fraction * pension > 1) & leaves_one
        why = "But the spouse has a share, and 0 may stand for a blank. Correct one."
        columns.doubt("zero_spouse_pension", unfilled, "spouse_pension", why)
        amount = np.where(agrees, np.nan, amount)
        share = amount / np.where(pension > 0, pension, np.nan)
        fraction = np.where(np.isnan(amount), fraction, share)
    age, sex = ages(columns, "spouse_birth_date"), columns["spouse_sex"]
    married = np.where(columns["spouse_death_date"] <= columns.on, 0.0, columns["marital_status"])
    standing.note(
        leaves_one & (married == 0) & ~np.isnan(age), "Not married, so no spouse is valued."
    )
    return {
        "spouse_fraction": np.where(leaves_one & (fraction > 0), fraction, 0.0),
        "spouse_pension": _where(leaves_one, amount),
        "spouse_female": np.where(np.isnan(sex), columns["sex"] == 0, sex == 1),
        "spouse_age": _where(married != 0, age),
        "married": married,
    }


def _own_terms(columns: Columns, standing: Standing) -> dict[str, Any]:
    """The fields of `Members` by which one life's terms differ from the scheme's."""
    names = ("increase", "revaluation", "mortality_percent", "age_rating", "frequency")
    own, in_force = {name: columns[name] for name in names}, standing.in_force
    for column in (c for name in names[:2] if (c := columns.of(name)) and not c.unit):
        told = columns.notation.telling(column.label, f"{column.field}:percent")
        why = "That is 15% a year or more. If it is in per cent, set "
        columns.doubt(
            f"high_{column.field}", (own[column.field] >= 0.15) & in_force, column, why, told, "."
        )
    columns.refuse(own["mortality_percent"] == 0, "mortality_percent", "Leave it blank for 100%.")
    term, begun = columns["term"], standing.retired_for >= 1
    if not (term[begun] % 5 > 0).any():
        why = "It is counted from now, though the pension began earlier. Give what remains."
        columns.doubt("whole_term", begun & (term > 0) & in_force, "term", why)
    columns.doubt(
        "zero_term", (term == 0) & in_force, "term", "It is taken as for life. Leave it blank."
    )
    left = standing.years_to_end - standing.deferral
    columns.refuse(left <= 0, "end_age", "That is not after the retirement age.")
    paid = standing.status > Status.DEFERRED
    standing.note(paid & in_force & (columns["lump_sum"] > 0), "Lump sum taken as paid.")
    return own | {
        "term": np.fmin(_where(term > 0, term), _where(left > 0, left)),
        "lump_sum": _where(~paid, columns["lump_sum"]),
        "commuted": _where(~paid, columns["commuted"]),
        "guarantee_years": _guarantee(columns, standing),
        "accrual": _where(standing.status == Status.ACTIVE, columns["accrual"]),
        "arrears": columns["timing"],
    }


def _guarantee(columns: Columns, standing: Standing) -> Floats:
    """The years that remain: by their end, or as given, or of a period from retirement."""
    left = np.maximum(standing.age_on("guarantee_end") - standing.age - standing.deferral, 0)
    columns.refuse(left > 50, "guarantee_end", "That is over 50 years ahead.")
    left = np.where(np.isnan(left), columns["guarantee_years"], left)
    if column := columns.of("guarantee_period"):
        period, is_member = columns.read(column), standing.status == Status.PENSIONER
        past = np.where(is_member, standing.age - standing.retirement_age, np.nan)
        past = np.where(standing.retired_for >= 0, standing.retired_for, past)
        past = np.where(standing.status <= Status.DEFERRED, 0, past)
        unknown = ~(past >= 0) & (period > 0) & (standing.age - period < _LATEST_RETIREMENT)
        told = columns.notation.telling(column.label, "guarantee_years")
        why = "It counts from retirement, so give a retirement_date. If it is what remains, set "
        asked = unknown & standing.in_force & np.isnan(left)
        columns.doubt("undated_guarantee", asked, column, why, told, ".")
        left = np.where(np.isnan(left), np.where(unknown, period, np.fmax(period - past, 0)), left)
    return np.nan_to_num(left)


def _where(kept: Any, values: Floats) -> Floats:
    return values if np.isnan(values).all() else np.where(kept, values, np.nan)
