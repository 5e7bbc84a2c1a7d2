"""A scheme's membership on a valuation date: what is to be paid, and to whom."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.calendar import NO_DATE, ONE_DAY
from mortxl.core.errors import MortxlError, Option
from mortxl.core.results import noted
from mortxl.core.text import shown, words_of
from mortxl.lives.members import Members, Status
from mortxl.reading.files.sources import Source
from mortxl.reading.people.coded import TOO_LONG, UNREAD, As
from mortxl.reading.people.column import LEAVING, Column
from mortxl.reading.people.columns import Columns
from mortxl.reading.people.fields import FIELDS
from mortxl.reading.people.notation import IGNORE, KEEP, Notation
from mortxl.reading.people.standing import LATEST_RETIREMENT, Standing
from mortxl.reading.people.unread import ask_deceased, ask_unread, is_unread
from mortxl.reading.words.dates import read_date

_OF_MEMBERSHIP = "female age pension deferral status born parts retirement_age row_notes"
# A usual pension below these may be a month's, and one above the last may be in cents.
_SMALL_PENSION, _SMALL_BENEFIT, _LARGE_PENSION = 1500, 5000, 250_000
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
    columns = Columns(source, "members", notation, date_system, sheet, codes, on, parts)
    columns.require("sex", "birth_date", *([] if parts else ["pension"]))
    columns.faults()
    taken = {part: columns.named(part, "benefits") for part in parts or ["pension"]}
    if (total := columns.of("pension")) and total.codes and total not in taken.values():
        raise MortxlError("codes: The pension is in parts. Give a part's heading as the field.")
    dated = {name: columns.named(name, "as_at") for name in dates if name != "entry_date"}
    rated = {name: columns.named(name, "factors") for name in factors}
    used = {*taken.values(), *dated.values(), *rated.values()}
    revalued = [taken[part] for part in dated_parts]
    found = columns.answered(lambda: Membership(columns, taken, used, revalued))
    further = {name: columns.read(column, "date") for name, column in dated.items()}
    ratings = {name: columns.factor(column) for name, column in rated.items()}
    entry = np.where(columns["retirement_date"] <= on, columns["retirement_date"], NO_DATE)
    if joined := columns.of("entry_date"):
        given = columns.read(joined) if "entry_date" in dates else columns.read_leniently(joined)
        entry = np.where(np.isnat(given), entry, given)
    # One who has gone is worth nothing, unless the row's cells are out of place.
    faults = columns.faults()
    faults = {at: why for at, why in faults.items() if found.in_force[at] or TOO_LONG in why}
    columns.raise_alerts(faults, found.pension)
    left = (c for c in columns.own if c.field == IGNORE or c is total or is_unread(c, columns))
    unused = (c for c in left if c.field != KEEP and c not in used and c not in columns.covered)
    return Members(
        on,
        columns.ids,
        columns.lines,
        faults=faults,
        unused=[shown(column.heading) for column in unused if column.heading],
        entry_date=entry,
        dates=further,
        factors=ratings,
        **{name: getattr(found, name) for name in _OF_MEMBERSHIP.split()},
        **found.terms,
    )


class Membership(Standing):
    """Each member's amounts and terms. Faults and questions are left in `columns`.

    `taken` are the columns of amounts, of which the caller brings the `revalued` up to date. `used`
    are all that it reads besides the fields.
    """

    def __init__(
        self,
        columns: Columns,
        taken: dict[str, Column],
        used: set[Column],
        revalued: Collection[Column],
    ) -> None:
        columns.need("sex", np.isnan(columns["sex"]), "Write M or F.")
        self.female = columns["sex"] == 1
        amounts = [each for column in taken.values() for each in (column, *column.fallbacks)]
        super().__init__(columns, amounts)
        self.parts = self._amounts(taken) if taken else {}
        self.pension = np.sum([np.zeros(len(self.age)), *self.parts.values()], axis=0)
        self._check_leaving(amounts, revalued)
        self._check_period(amounts)
        self.terms = self._spouses() | self._own_terms()
        free = (c for c in columns.all if c.field in ("", KEEP) or c is columns.of("pension"))
        ask_unread(columns, used | {c for c in free if c not in used and self._is_compared(c)})
        columns.wait_for_retirement_date()

    def _amounts(self, taken: dict[str, Column]) -> dict[str, Floats]:
        """The yearly amounts by heading. A blank part is 0, unless every part is blank."""
        columns, why = self.columns, FIELDS["pension"].advice + "."
        amounts = np.array([columns.read(column, "amount") for column in taken.values()])
        wrong, blank = (amounts < 0) | (amounts >= 1e15), np.isnan(amounts).all(axis=0)
        for column, rows in zip(taken.values(), wrong, strict=True):
            columns.refuse(rows, column, why)
        # A dependant's own pension is often kept in the dependants' column.
        theirs = columns["spouse_pension"]
        moved = (self.status == Status.DEPENDANT) & (theirs > 0) & ~(amounts > 0).any(axis=0)
        blank[moved] = len(taken) > 1
        amounts[0, moved & ~blank] = theirs[moved & ~blank]
        columns.need("pension", blank, why, next(iter(taken.values())))
        kept = np.where(self.in_force & ~wrong, np.nan_to_num(amounts), 0.0)
        return dict(zip(taken, kept, strict=True))

    def _check_leaving(self, amounts: Collection[Column], revalued: Collection[Column]) -> None:
        """Ask if an amount may be that of the date of leaving."""
        columns, waits = self.columns, self.unstated | (self.stated == Status.DEFERRED)
        for column in (column for column in amounts if column.concepts & LEAVING):
            is_current = columns.accepted[f"{column.label}:current"]  # noted in SCHEME_READ's rows
            is_current |= column.unit == "current"
            told = As(f"{column.field}:current")
            why = f"'{column.label}' may need revaluing. Name it in benefits with as_at, or set "
            rows = column.filled & waits & ~is_current & (column not in revalued)
            columns.ask(rows, column, why, told, " if it is up to date.", by="column")

    def _check_period(self, parts: Collection[Column]) -> None:
        """An amount that does not say its period may be monthly if another is, or if it is small.
        Beside a frequency, a bare "Amount" or "Benefit" is as likely to be one payment."""
        columns, frequency = self.columns, self.columns.column("frequency")
        # A count of payments under the field's own name is as the manual has it.
        is_plain = frequency.heading == "frequency" and frequency.is_numeric
        often = (columns["frequency"] > 1) & (not is_plain)
        paid = self.pension[(self.pension > 0) & (often | ~often.any())]
        usual = np.median(paid) if paid.size else np.nan
        for column in (c for c in parts if usual > _LARGE_PENSION and c.heading != "pension"):
            unit, cents = ("monthly", 0.12) if column.says_months else ("yearly", 0.01)
            why = f"The pensions are so large that '{column.label}' may be in pence or cents."
            columns.ask_unit(column, why, unit, f" if it is not, or else {cents}.")
        names = ("pension", "spouse_pension", "accrual")
        amounts = [c for c in columns.all if c in parts or c.field in names]
        for column in (c for c in amounts if c.sample and not (c.says_months or c.says_years)):
            said = {*words_of(column.heading)}
            is_bare = column.concepts == {"amount"} or bool(said & {"benefit", "uitkering"})
            is_small = usual < (_SMALL_BENEFIT if is_bare else _SMALL_PENSION)
            if column in parts and often.any() and (is_bare or is_small):
                why = f"'{column.label}' may hold single payments, but is taken as yearly."
                columns.ask_unit(column, why, "per_payment")
            elif column.heading not in names and any(other.in_months for other in amounts):
                why = f"'{column.label}' is taken as yearly, but another amount is monthly."
                columns.ask_unit(column, why, "monthly")
            elif is_small and column in parts and (is_bare or column.weakness > 0):
                why = f"'{column.label}' is taken as yearly, but is small enough to be monthly."
                columns.ask_unit(column, why, "monthly")

    def _is_compared(self, column: Column) -> bool:
        """Compare a column of ages, of totals or of the data's date with the rest, if it is one."""
        columns, is_age = self.columns, column.may_repeat == "age"
        if column.is_date_of_data:  # last year's extract has last year's pensions and lives
            apart = np.fmin.reduce(np.abs(columns.possible_dates(column, self.on) - self.on))
            why = f"But its amounts are taken as those of {self.on}. Check that date, or set "
            columns.ask(apart > _MOST_APART, column, why, As(IGNORE), ".", recurs=True)
            return True
        if not (is_age or (self.parts and (column.may_repeat or column.field == "pension"))):
            return False
        said = columns.read_leniently(column, "number" if is_age else "amount")
        # An age may be a whole one, as at last year, and a month's pension a round one.
        figure, gap = (self.age, 2) if is_age else (self.pension, 12 if column.in_months else 1)
        differs = np.abs(said - figure) > gap if np.nan_to_num(said).any() else column.filled
        why = f"'{column.label}' is not used, and the other columns disagree. Check it, or set "
        rows, cause = differs & self.in_force, "other_age" if is_age else "other_total"
        columns.ask(rows, column, why, As(IGNORE), ".", by=cause, code=UNREAD, recurs=True)
        return True

    def _spouses(self) -> dict[str, Any]:
        """The fields of `Members` for the spouse. An amount outranks a fraction."""
        columns, pension, leaves_one = self.columns, self.pension, self.status < Status.DEPENDANT
        fraction, amount = columns["spouse_fraction"], columns["spouse_pension"]
        unfilled = (amount == 0) & (fraction * pension > 1) & leaves_one
        why = "But the spouse has a share, and 0 may stand for a blank. Correct one."
        columns.doubt("zero_spouse_pension", unfilled, "spouse_pension", why)
        is_large = (amount > 2 * pension) & (self.unstated | (pension > 0)) & leaves_one
        is_large &= not columns.column("spouse_pension").is_sure
        why = "That is over twice the member's. Check it, or if it is in payment, write dependant."
        columns.ask(is_large, "spouse_pension", why, by="large_spouse_pension")
        amount = _where(~(np.abs(amount - fraction * pension) <= 1 + 0.01 * amount), amount)
        fraction = np.where(np.isnan(amount), fraction, amount / _where(pension > 0, pension))
        age, sex = self.ages("spouse_birth_date"), columns["spouse_sex"]
        married = np.where(columns["spouse_death_date"] <= self.on, 0.0, columns["marital_status"])
        # Some files keep one row for a couple, on which the survivor's details stay the spouse's.
        widowed = self.status == Status.DEPENDANT
        widowed |= (self.status == Status.DEAD) & (columns["spouse_fraction"] != 0) & ~widowed.any()
        survives = widowed & (married != 0) & (np.abs(age - self.age) > 0)
        why = "This life is not valued. If it is paid, give its details in the member's place."
        columns.doubt("surviving_spouse", survives, "spouse_birth_date", why)
        has_spouse = leaves_one & (married != 0) & ((fraction > 0) | (amount > 0))
        ask_deceased(columns, self.in_force, has_spouse)
        self.note(leaves_one & (married == 0) & (age >= 0), "Not married, so no spouse is valued.")
        return {
            "spouse_fraction": np.where(leaves_one & (fraction > 0), fraction, 0.0),
            "spouse_pension": _where(leaves_one, amount),
            "spouse_female": np.where(np.isnan(sex), columns["sex"] == 0, sex == 1),
            "spouse_age": _where(married != 0, age),
            "married": married,
        }

    def _own_terms(self) -> dict[str, Any]:
        """The fields of `Members` by which one life's terms differ from the scheme's."""
        columns, in_force, paid = self.columns, self.in_force, self.status > Status.DEFERRED
        for column in (c for c in columns.all if c.field in ("increase", "revaluation")):
            high = (columns.read(column) >= 0.15) & in_force & (not column.unit)
            why = "That is 15% a year or more. If it is in per cent, set "
            told = As(f"{column.field}:percent")
            columns.doubt(f"high_{column.field}", high, column, why, told, ".")
        for name in ("accrual", "spouse_pension", "lump_sum"):
            is_share = (columns[name] > 0) & (columns[name] < 1) & (self.pension > 100)
            why = "That looks like a share or a rate, but is taken as money. Give the amount."
            columns.doubt(f"small_{name}", is_share, name, why)
        lump, due = columns.column("lump_sum"), (columns["lump_sum"] > 0) & ~paid
        is_large = due & (self.pension > 0) & (columns["lump_sum"] > 10 * self.pension)
        if 2 * is_large.sum() > due.sum() and not lump.is_sure:
            why = f"'{lump.label}' is mostly over 10 years' pension, and may be its value. Set "
            how = As(IGNORE), ", or ", As("lump_sum"), " if it is paid too."
            columns.ask(due, lump, why, *how, by="column")
        term, begun = columns["term"], self.retired_for >= 1
        if not (term[begun] % 5 > 0).any():
            why = "It is counted from now, though the pension began earlier. Give what remains."
            columns.doubt("whole_term", begun & (term > 0) & in_force, "term", why)
        why = "It is taken as for life. Leave it blank."
        columns.doubt("zero_term", (term == 0) & in_force, "term", why)
        why = "That is not after the retirement age."
        columns.refuse(self.years_to_end <= self.deferral, "end_age", why)
        self.note(paid & in_force & (columns["lump_sum"] > 0), "Lump sum taken as paid.")
        names = "increase revaluation mortality_percent age_rating frequency end_age"
        return {name: columns[name] for name in names.split()} | {
            "term": _where(term > 0, term),
            "lump_sum": _where(~paid, columns["lump_sum"]),
            "commuted": _where(~paid, columns["commuted"]),
            "guarantee_years": self._guarantee(),
            "accrual": _where(self.status == Status.ACTIVE, columns["accrual"]),
            "arrears": columns["timing"],
        }

    def _guarantee(self) -> Floats:
        """The years that remain: by their end, or as given, or of a period from retirement."""
        columns, period = self.columns, self.columns["guarantee_period"]
        left = np.maximum(self.age_on("guarantee_end") - self.age - self.deferral, 0)
        columns.refuse(left > 50, "guarantee_end", "That is over 50 years ahead.")
        left = np.where(np.isnan(left), columns["guarantee_years"], left)
        past = np.where(self.status == Status.PENSIONER, self.age - self.retirement_age, np.nan)
        past = np.where(self.retired_for >= 0, self.retired_for, past)
        past = np.where(self.status <= Status.DEFERRED, 0, past)
        unknown = ~(past >= 0) & (period > 0) & (self.age - period < LATEST_RETIREMENT)
        why = "It counts from retirement, so give a retirement_date. If it is what remains, set "
        asked, told = unknown & self.in_force & np.isnan(left), As("guarantee_years")
        columns.doubt("undated_guarantee", asked, "guarantee_period", why, told, ".")
        return np.where(np.isnan(left), np.where(unknown, period, np.fmax(period - past, 0)), left)


def _where(kept: Any, values: Floats) -> Floats:
    return values if np.isnan(values).all() else np.where(kept, values, np.nan)
