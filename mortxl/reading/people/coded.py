"""The columns of a list of people with a codes table applied, and the questions that remain."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from mortxl.core.arrays import Bools, Floats
from mortxl.core.errors import Message, MortxlError, Option, blame, plural
from mortxl.core.results import alert
from mortxl.core.text import is_blank, word
from mortxl.reading.files.sources import Source, sheet_of
from mortxl.reading.people import header
from mortxl.reading.people.column import Column, Values, mapped, total
from mortxl.reading.people.fields import FIELDS, OF_RECORDS, Kind, fields_of, is_nothing
from mortxl.reading.people.notation import KEEP, QUESTION, Code, Notation, key, read_codes

# A fault spoils its rows, and a refusal the whole file. Any other code is an alert's.
FAULT, REFUSAL, DOUBT, UNREAD = "Bad row: ", "refusal", "doubtful_member", "unread_column"
# SCHEME_READ's rows end with this column and QUESTION.
ACCEPTED = "accepted"
TOO_LONG = (
    "There are more cells than headings. Head each column, and in a text file put quotes round a "
    "value with a comma."
)
_MOST_ALERTS = 50
T = TypeVar("T")
Ranked = tuple[int, list[int]]


class As(str):
    """In a question, a meaning for its column. It is spelt as the option columns."""


@dataclass(frozen=True)
class Question:
    """One cause, and the rows that it withholds.

    Attributes:
        by: What an answer should name: the column, each value, or else this cause.
        field: The one that the answer most likely sets.
        recurs: Whether a valuation of SCHEME_READ's rows would find it again for itself.
    """

    column: Column
    rows: list[int]
    why: Message
    by: str = "value"
    field: str = ""
    code: str = DOUBT
    recurs: bool = False

    @property
    def is_of_members(self) -> bool:
        return self.by not in ("column", "value")

    def text(self, at: int) -> Message:
        is_whole = self.by == "column" or (self.code in (UNREAD, REFUSAL) and self.by == "value")
        return self.why if is_whole else self.column.quoted(at, self.why)

    def size(self, rows: list[int], pension: Floats | None) -> float | None:
        """The money at stake: an unread column's own, or else the pension."""
        is_own = self.code == UNREAD and self.column.is_money
        return total(self.column.money if is_own else pension, rows)


class CodedColumns:
    """The rows of people, and their columns by field. Each is settled, or has a question.

    Attributes:
        own: The file's columns. `all` has those that a title or the codes table adds, too.
        accepted: The rows that the user accepts as they are, by a column's label or a cause.
        covered: The rows whose values are in the codes table, by column.
        applied: The codes that were used, each with its rows.
    """

    def __init__(
        self,
        source: Source,
        kind: Kind,
        notation: Notation = Notation(),
        date_system: int = 1900,
        sheet: str | None = None,
        codes: "Source | None" = None,
        on: np.datetime64 | None = None,
        parts: Sequence[str] = (),
    ) -> None:
        self.kind, self.notation, self.date_system, self._on = kind, notation, date_system, on
        with blame("codes"):
            self.codes = () if codes is None else tuple(read_codes(codes))
        holds = partial(header.holds_people, notation=notation)
        found = sheet_of(source, sheet, notation.encoding, holds)
        rows, self.tab, told = found.rows or [[]], found.tab, notation.told(self.codes)
        top, headings, first = header.headings_in(rows, told)
        self.rows, self.lines = header.body_of(rows, first, headings)
        self.titles = [cell for row in rows[:top] for cell in row if isinstance(cell, str)]
        self.footnotes = [c for row in rows[self.lines[-1] :] for c in row if isinstance(c, str)]
        self.own = [*header.labelled(headings, self.rows)]
        self.all = [*self.own]
        if (date := header.date_in(rows[:top])) and not any(c.is_date_of_data for c in self.own):
            self.all.append(Column(0, "as at", "as at", [(date,)] * len(self.rows)))
        self.is_standard = {QUESTION, "birth_date"} <= {*headings}
        for column in (c for c in self.own if self.is_standard and c.heading not in FIELDS):
            column.field = column.heading if column.heading in (ACCEPTED, QUESTION) else KEEP
        header.give_fields(self.all, kind, told, parts)
        self.everyone = np.ones(len(self.rows), dtype=bool)
        self._apply_codes(None)

    def of(self, name: str) -> Column | None:
        return next((c for c in self.all if c.field == name and not c.is_fallback), None)

    def has(self, *names: str) -> bool:
        return any(map(self.of, names))

    def column(self, name: str) -> Column:
        """A field's column, which is blank if the file has none."""
        return self.of(name) or Column(0, name, name, [(None,)] * len(self.rows), name)

    def named(self, name: str, option: str) -> Column:
        """The column of this field or heading, which an option or an argument asks for."""
        if self.is_standard and not header.headed(self.all, name):
            name = next(filter(self.of, fields_of(name)), name)  # it was renamed
        return self.of(name) or header.headed(self.all, name, option)[0]

    @cached_property
    def ids(self) -> list[object]:
        return [cell.strip() if type(cell) is str else cell for cell in self.column("id").cells]

    def ask(self, rows: Bools, name: str | Column, *why: str | Option, **more: Any) -> None:
        """Ask about these rows, unless the user has accepted them. `more` is for the Question."""
        if not rows.any():
            return
        column = self.column(name) if isinstance(name, str) else name
        said = (self.notation.telling(column.label, p) if isinstance(p, As) else p for p in why)
        asked = Question(column, [], Message(*said), **more)
        if asked.code in (FAULT, REFUSAL):  # one for each cell is enough, and none is accepted
            rows = rows & ~self.asked(column, FAULT, REFUSAL)
        else:
            members = (asked.by, self.column("id").label) if asked.is_of_members else ()
            rows = rows & ~np.any([self.accepted[each] for each in (column.label, *members)], 0)
        if rows.any():
            self.questions.append(replace(asked, rows=np.flatnonzero(rows).tolist()))

    def doubt(self, cause: str, rows: Bools, name: str | Column, *why: str | Option) -> None:
        """Ask about members whose details do not fit. The codes table knows `cause` by its name."""
        self.ask(rows, name, *why, by=cause, recurs=True)

    def refuse(self, rows: Bools, name: str | Column, why: str) -> None:
        """Mark rows as bad, quoting their cell in this column."""
        self.ask(rows, name, why, code=FAULT, recurs=True)

    def need(self, field: str, blank: Bools, why: str, column: Column | None = None) -> None:
        """Mark rows as bad for lack of a field."""
        by = f"no_{field}"
        self.ask(blank, column or field, why, by=by, field=field, code=FAULT, recurs=True)

    def require(self, *names: str) -> None:
        """Refuse a file that lacks one of these fields, and offer the likeliest column."""
        for name in (name for name in names if not self.of(name)):
            said = "pension, the yearly amount" if name == "pension" else name
            why = Message(f"No column is known to hold {said}.")
            words = {*filter(str.isalpha, FIELDS[name].headings.split())}
            spare = (c for c in self.own if not c.field and c.concepts & words and c.holds(name))
            if best := next(spare, None):
                told = self.notation.telling(best.label, name)
                why = Message(why, f" If '{best.label}' does, set ", told, ".")
            self.ask(self.everyone, name, why, by="column", code=REFUSAL)

    def asked(self, column: Column, *codes: str) -> Bools:
        """The rows that have a question of these kinds on a column."""
        found = ~self.everyone
        for each in self.questions:
            if each.column.label == column.label and each.code in codes:
                found[each.rows] = True
        return found

    def wait_for_retirement_date(self) -> None:
        """It may settle a member's doubts, so they wait while its column is in question."""
        of_columns = (each for each in self.questions if each.by == "column")
        rivals = (q for q in of_columns if "retirement_date" in (q.column.field, *q.column.claims))
        waiting = {at for each in rivals for at in each.rows}
        for each in self.questions:
            if each.is_of_members and (each.code == DOUBT or each.by == "no_retirement_age"):
                each.rows[:] = [at for at in each.rows if at not in waiting]

    def faults(self) -> dict[int, str]:
        """Each bad row's first fault. A refusal of the whole file is raised."""
        if refusal := next((q for q in self.questions if q.code == REFUSAL), None):
            more = " SCHEME_READ with show=questions lists all that is unsettled."
            raise MortxlError(refusal.why, more * (refusal.column not in self.all))
        return {at: q.text(at) for q in self.questions[::-1] if q.code == FAULT for at in q.rows}

    def raise_alerts(self, faults: dict[int, str], pension: Floats | None = None) -> None:
        """An alert for each question, with its count and its pension. A bad row has its fault."""
        asked = []
        for each in (each for each in self.questions if each.code != FAULT):
            rows = [at for at in each.rows if at not in faults or not each.is_of_members]
            is_split = each.by == "value" and each.code == DOUBT
            groups = each.column.by_value(rows).values() if is_split else [rows]
            asked += [(each, alike) for alike in groups if alike]
        for each, rows in asked[:_MOST_ALERTS]:
            more = f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
            what = "total" if each.code == UNREAD and each.column.is_money else "pension"
            money = f" ({what} {size:,.0f})" if (size := each.size(rows, pension)) else ""
            where = f"Row {self.lines[rows[0]]}{more}{money}: "
            alert(each.code, Message(where, each.text(rows[0])), rows=rows)
        if rest := asked[_MOST_ALERTS:]:
            rows = sorted({at for _, alike in rest for at in alike})
            alert(DOUBT, f"{plural(len(rest), 'more question')} remain.", rows=rows)

    def answered(self, check: Callable[[], T]) -> T:
        """Run the checks. If codes answer a cause, run them again, now that its rows are known."""
        if any(code.cause for code in self.codes):
            check()
            self._apply_codes(self.questions)
        return check()

    def _apply_codes(self, earlier: list[Question] | None) -> None:
        """Start afresh. Codes for a cause wait until `earlier` questions show its rows."""
        self.questions: list[Question] = []
        self.values: dict[tuple[Column, str], Values] = {}  # by the kind that each was read as
        self.applied: list[tuple[Code, list[int]]] = []
        self.accepted: dict[str, Bools] = defaultdict(lambda: ~self.everyone)
        self.covered: dict[Column, Bools] = defaultdict(lambda: ~self.everyone)
        self._take_notes()
        ranked = defaultdict(list)
        for code in (code for code in self.codes if not code.tells_column):
            # Another year's title may have no date.
            is_undated = word(code.column) == "asat" and not header.headed(self.all, code.column)
            if is_undated or (code.cause and earlier is None):
                continue
            with blame(f"codes: Row {code.line}"):
                target = self._target(code) if code.field else None
                rank, rows = self._rows_of(code, target, earlier or [])
            if rows or rank > 2:  # an id may be mistyped
                self.applied.append((code, rows))
            if target and rank == 2 and is_blank(code.setting) and target not in self.own:
                code = replace(code, setting=code.value)  # the value stands for itself
            if target and rank == 4 and target.field in ("pension", KEEP):
                self.accepted["late_retirement"][rows] = True  # the user gave the amount herself
            if target:
                ranked[target].append((rank, code, rows))
        for target, entries in ranked.items():
            entries.sort(key=lambda entry: entry[0])
            target.codes = [(code, rows) for _, code, rows in entries]
            self._ask_conflicts(target, entries)

    def _rows_of(self, code: Code, target: Column | None, asked: list[Question]) -> Ranked:
        """A code's rank and its rows. A member's own code outranks a cause's, then another
        column's, then the column's own. A code for every member only fills blanks."""
        if code.cause:
            self.accepted[code.cause][:] |= not code.field
            return 3, [at for each in asked if each.by == code.cause for at in each.rows]
        if not code.column:
            sharing = [target, *target.fallbacks] if target else []
            blank = [mapped(is_nothing, column.cells) for column in sharing]
            return 0, np.flatnonzero(np.all(blank, axis=0)).tolist() if target else []
        by_field = self.of("id") if word(code.column) == "id" else None
        source = by_field or header.headed(self.all, code.column, "column")[0]
        if (is_whole := is_blank(code.value)) and source.field == "id":
            raise MortxlError("This would accept every member. Give one id as its value.")
        rows = [*range(len(self.rows))] if is_whole else source.places.get(key(code.value), [])
        self.covered[source][rows] = True
        self.accepted[source.label][rows] |= not code.field
        return 4 if source.field == "id" else 1 if source is target else 2, rows

    def _ask_conflicts(self, target: Column, entries: list[tuple[int, Code, list[int]]]) -> None:
        first: dict[int, tuple[int, Code]] = {}
        conflicts = defaultdict(list)
        for rank, code, rows in reversed(entries):
            for at in rows:
                best, other = first.setdefault(at, (rank, code))
                if best == rank and other is not code and key(other.setting) != key(code.setting):
                    conflicts[code.line, other.line].append(at)
        for (one, two), rows in conflicts.items():
            why = f"Rows {one} and {two} of codes disagree. Correct one, or add a row by id."
            self.questions.append(Question(target, rows, Message(why), "conflict", target.field))

    def _target(self, code: Code) -> Column | None:
        """None for a field that this reader has no use for. A part is named by its heading."""
        if kept := header.headed([c for c in self.all if c.field == KEEP], code.field):
            return kept[0]
        name = code.field_of_rows()
        if (self.kind == "members" or name in OF_RECORDS) and not self.of(name):
            self.all.append(self.column(name))
        return self.of(name)

    def _take_notes(self) -> None:
        """Rows that are too long, and what SCHEME_READ noted in each: accepted, or left open."""
        if max(map(len, self.rows)) > (width := len(self.own)):
            long = np.array([not all(map(is_blank, row[width:])) for row in self.rows])
            self.ask(long, self.own[0], TOO_LONG, by="extra_cells", code=FAULT)
        for column in (column for column in self.own if column.field in (ACCEPTED, QUESTION)):
            for rows in (rows for rows in column.places.values() if column.filled[rows[0]]):
                text = str(column.cells[rows[0]])
                for name in text.split("|") if column.field == ACCEPTED else ():
                    self.accepted[name][rows] = True
                if column.field == QUESTION:
                    why, code = text.removeprefix(FAULT), FAULT if FAULT in text else DOUBT
                    self.questions.append(Question(column, rows, Message(why), "column", "", code))
