"""The columns of a list of people with a codes table applied, and the questions that remain."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Any

import numpy as np

from mortxl.core.arrays import Bools, Floats
from mortxl.core.errors import Message, MortxlError, Option, blame, plural, suggest
from mortxl.core.results import alert
from mortxl.core.text import is_blank, shown, word
from mortxl.reading.files.one_sheet import Source, sheet_of
from mortxl.reading.people import header
from mortxl.reading.people.cell_words import is_nothing
from mortxl.reading.people.codes import BLANK, QUESTION, Code, key, read_codes, rows_by_value
from mortxl.reading.people.column import Column, is_text, mapped
from mortxl.reading.people.fields import FIELDS, OF_RECORDS, REQUIRED, Kind, fields_of
from mortxl.reading.people.notation import IGNORE, KEEP, Notation, field_and_unit
from mortxl.reading.words.unreadable import uncovered

# A fault spoils its rows, and a refusal the whole file. Any other code is an alert's.
FAULT, REFUSAL = "Bad row: ", "refusal"
# SCHEME_READ's rows end with this column and QUESTION.
ACCEPTED = "accepted"
TOO_LONG = (
    "There are more cells than headings. Head each column, and in a text file put quotes round a "
    "value with a comma."
)
_TITLE_DATE = "as at"
_MOST_ALERTS = 50


@dataclass(frozen=True)
class Question:
    """One cause, and the rows that it withholds.

    Attributes:
        by: What an answer should name: the column, the value, each id, or else this cause.
        field: The one that the answer most likely sets.
        recurs: Whether a valuation of SCHEME_READ's rows would find it again for itself.
        amounts: The money at stake in each row, where that is not the pension.
    """

    column: Column
    rows: list[int]
    text: str
    by: str = "value"
    field: str = ""
    code: str = "doubtful_member"
    recurs: bool = False
    amounts: Floats | None = None


class CodedColumns:
    """The rows of people, and their columns by field. Each is settled, or has a question.

    Attributes:
        parts: Headings of columns of amounts, which are kept whatever they say.
        accepted: The rows that the user accepts as they are, by a column's label or a cause.
        covered: The rows whose values are in the codes table, by column.
        applied: The codes that were used, each with its rows.
    """

    def __init__(
        self,
        source: Source,
        kind: Kind,
        notation: Notation = Notation(),
        sheet: str | None = None,
        codes: "Source | None" = None,
        parts: Sequence[str] = (),
    ) -> None:
        self.kind, self.notation, self.codes = kind, notation, read_codes(codes)
        told = self._told()
        found = sheet_of(
            source, sheet, notation.encoding, lambda r: header.holds_people(r, notation)
        )
        rows, self.tab = found.rows or [[]], found.tab
        top, is_known = header.header_row(rows, told)
        headings, first = header.headings_at(rows, top)
        if not is_known and 3 * sum(map(is_text, headings)) <= 2 * sum(map(bool, headings)):
            raise MortxlError(f"Include the header row: it needs {', '.join(REQUIRED[kind])}.")
        self.rows, self.lines = header.body_of(rows, first, headings)
        self.titles = [cell for row in rows[:top] for cell in row if isinstance(cell, str)]
        self.footnotes = [c for row in rows[self.lines[-1] :] for c in row if isinstance(c, str)]
        self.own = [*header.labelled(headings, self.rows)]
        self.all = [*self.own]
        if (date := header.date_in(rows[:top])) and not any(c.is_date_of_data for c in self.own):
            self.all.append(Column(0, _TITLE_DATE, _TITLE_DATE, [(date,)] * len(self.rows)))
        self.is_standard = {QUESTION, "birth_date"} <= {*headings}
        for column in (c for c in self.own if self.is_standard and c.heading not in FIELDS):
            column.field = column.heading if column.heading in (ACCEPTED, QUESTION) else KEEP
        header.give_fields(self.all, kind, told, parts)
        self.apply_codes()

    def of(self, name: str) -> Column | None:
        return next((column for column in self.all if column.field == name), None)

    def has(self, *names: str) -> bool:
        return any(map(self.of, names))

    def column(self, name: str | Column) -> Column:
        """A field's column, which is blank if the file has none."""
        if isinstance(name, Column):
            return name
        return self.of(name) or Column(0, name, name, [(None,)] * len(self.rows), name)

    def named(self, name: str, option: str) -> Column:
        """The column of this field or heading, which an option or an argument asks for."""
        if self.is_standard and word(name) not in (word(c.heading) for c in self.all):
            name = next(filter(self.of, fields_of(name)), name)  # it was renamed
        return self.of(name) or header.headed(self.all, name, option)[0]

    def ids(self) -> list[object]:
        return [cell.strip() if type(cell) is str else cell for cell in self.column("id").cells]

    def ask(self, rows: Bools, name: str | Column, *why: str | Option, **more: Any) -> None:
        """Ask about these rows, unless the user has accepted them. `more` is for the Question."""
        if not rows.any():
            return
        column, by = self.column(name), more.get("by", "value")
        is_cause = by not in ("column", "value")
        for each in [column.label, *([by, self.column("id").label] if is_cause else [])]:
            rows = rows & ~self.accepted[each]
        found = np.flatnonzero(rows).tolist()
        for alike in _by_value(column, found) if by == "value" else [found] * bool(found):
            quote = "" if by == "column" else column.quoted(alike[0], "")
            self.questions.append(Question(column, alike, Message(quote, *why), **more))

    def doubt(self, cause: str, rows: Bools, name: str | Column, *why: str | Option) -> None:
        """Ask about members whose details do not fit. The codes table knows `cause` by its name."""
        self.ask(rows, name, *why, by=cause, recurs=True)

    def refuse(self, rows: Bools, name: str | Column, why: str, recurs: bool = True) -> None:
        """Mark rows as bad, quoting their cell in this column."""
        if not rows.any():
            return
        column = self.column(name)
        field = column.field if column.kind else "pension" if column.is_money else ""
        for alike in _by_value(column, np.flatnonzero(rows).tolist()):
            by = f"no_{field}" if field and is_blank(column.cells[alike[0]]) else "value"
            text = column.quoted(alike[0], why)
            self.questions.append(Question(column, alike, text, by, code=FAULT, recurs=recurs))

    def refuse_file(self, name: str | Column, *why: str | Option) -> None:
        column, rows = self.column(name), [*range(len(self.rows))]
        self.questions.append(Question(column, rows, Message(*why), "column", code=REFUSAL))

    def require(self, *names: str) -> None:
        """Refuse a file that lacks one of these fields, and offer the likeliest column."""
        for name in (name for name in names if not self.of(name)):
            said = "pension, the yearly amount" if name == "pension" else name
            why: list[str | Option] = [f"No column is known to hold {said}."]
            spare = (c for c in self.own if not c.field and c.sample and "id" not in c.concepts)
            if fit := [c for c in spare if c.holds(name) and (name != "sex" or len(c.sample) < 5)]:
                words, is_money = {*FIELDS[name].headings.split()}, name == "pension"
                best = max(fit, key=lambda c: (len(c.concepts & words), c.is_money == is_money))
                why += [
                    f" If '{best.label}' does, set ",
                    self.notation.telling(best.label, name),
                    ".",
                ]
            self.refuse_file(name, *why)

    def is_asked(self, name: str) -> Bools:
        """The rows whose cell in this field has a question of its own."""
        asked = np.zeros(len(self.rows), dtype=bool)
        for each in (q for q in self.questions if q.column.field == name and q.by == "value"):
            asked[each.rows] = True
        return asked

    def faults(self) -> dict[int, str]:
        """Each bad row's first fault. A refusal of the whole file is raised."""
        if refusal := next((q for q in self.questions if q.code == REFUSAL), None):
            more = " SCHEME_READ with show=questions lists all that is unsettled."
            raise MortxlError(refusal.text, more * (refusal.column not in self.all))
        return {at: q.text for q in self.questions[::-1] if q.code == FAULT for at in q.rows}

    def raise_alerts(self, faults: dict[int, str], pension: Floats | None = None) -> None:
        """An alert for each question, with its count and its pension. A bad row has its fault."""
        asked = [
            (q, [at for at in q.rows if q.by in ("column", "value") or at not in faults])
            for q in self.questions
            if q.code != FAULT
        ]
        asked = [(each, rows) for each, rows in asked if rows]
        for each, rows in asked[:_MOST_ALERTS]:
            more = f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
            what, amounts = (
                ("pension", pension) if each.amounts is None else ("total", each.amounts)
            )
            money = f" ({what} {size:,.0f})" if (size := total(amounts, rows)) else ""
            where = f"Row {self.lines[rows[0]]}{more}{money}: "
            alert(each.code, Message(where, each.text), rows=rows)
        if rest := asked[_MOST_ALERTS:]:
            rows = sorted({at for _, each_rows in rest for at in each_rows})
            alert("doubtful_member", f"{plural(len(rest), 'more question')} remain.", rows=rows)

    def apply_codes(self, earlier: list[Question] | None = None) -> None:
        """Start the questions afresh. A code for a cause takes its rows from the `earlier` ones.

        A member's own code outranks a cause's, then another column's, then the column's own. A
        code for every member only fills blanks.
        """
        self.questions: list[Question] = []
        self.applied: list[tuple[Code, list[int]]] = []
        no_rows = np.zeros(len(self.rows), dtype=bool).copy
        self.accepted: dict[str, Bools] = defaultdict(no_rows)
        self.covered: dict[Column, Bools] = defaultdict(no_rows)
        self._take_notes()
        ranked, places = defaultdict(list), {}
        for code in self.codes:
            is_undated = word(code.column) == "asat" and not header.headed(self.all, code.column)
            if (code.is_of_column and code.field) or is_undated:
                continue  # the first is told already, and another year's title may have no date
            with blame(f"codes: Row {code.line}"):
                source, target = self._source(code), self._target(code.field)
            if code.cause:
                rank, rows = 3, [at for q in earlier or () if q.by == code.cause for at in q.rows]
                self.accepted[code.cause][:] |= earlier is not None and not code.field
            elif source is None:
                blank = mapped(is_nothing, target.cells if target else [])
                rank, rows = 0, np.flatnonzero(blank).tolist()
            else:
                if source not in places:
                    places[source] = rows_by_value(source.cells) | {None: [*range(len(self.rows))]}
                rank = 4 if source.field == "id" else 1 if source is target else 2
                rows = places[source].get(None if code.is_of_column else key(code.value), [])
                self.covered[source][rows] = True
                self.accepted[source.label][rows] |= not code.field
            if target and rank == 2 and is_blank(code.setting) and target not in self.own:
                code = replace(code, setting=None if code.value == BLANK else code.value)
            if target and rank == 4 and target.field in ("pension", KEEP):
                self.accepted["late_retirement"][rows] = True  # the user gave the amount herself
            if target:
                ranked[target].append((rank, code, rows))
            if rows or rank > 2:  # an id may be mistyped
                self.applied.append((code, rows))
        for target, entries in ranked.items():
            entries.sort(key=itemgetter(0))
            target.codes = [(code, rows) for _, code, rows in entries]
            self._ask_conflicts(target, entries)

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
            self.questions.append(Question(target, rows, why, "id", target.field))

    def _told(self) -> header.Told:
        """The field and unit of each heading, from the option columns or else the codes table."""
        told: dict[str, tuple[str, str]] = {}
        for code in (code for code in self.codes if code.is_of_column and code.field):
            with blame(f"codes: Row {code.line}"):
                meant = field_and_unit(code.field, shown(code.setting or ""))
                if told.setdefault(code.column, meant) != meant:
                    raise MortxlError(f"'{code.column}' is given twice. Keep one.")
        return told | self.notation.told()

    def _source(self, code: Code) -> Column | None:
        if code.cause or not code.column:
            return None
        by_field = self.of("id") if word(code.column) == "id" else None
        source = by_field or header.headed(self.all, code.column, "column")[0]
        if source.field == "id" and code.is_of_column:
            raise MortxlError("This would accept every member. Give one id as its value.")
        return source

    def _target(self, field: str) -> Column | None:
        """None for a field that this reader has no use for. A part is named by its heading."""
        kept = header.headed([column for column in self.all if column.field == KEEP], field)
        if kept or not field:
            return kept[0] if field else None
        if word(field) in (IGNORE, KEEP, "id"):
            raise MortxlError(f"{field} is for a whole column. Clear the value, or else the field.")
        if not (name := {word(name): name for name in FIELDS}.get(word(field))):
            raise MortxlError(f"There is no field '{field[:40]}'. {suggest(field, [*FIELDS][1:])}")
        if (self.kind == "members" or name in OF_RECORDS) and not self.of(name):
            self.all.append(self.column(name))
        return self.of(name)

    def _take_notes(self) -> None:
        """Rows that are too long, and what SCHEME_READ noted in each: accepted, or left open."""
        width = len(self.own)
        if max(map(len, self.rows)) > width:
            long = [at for at, row in enumerate(self.rows) if not all(map(is_blank, row[width:]))]
            self.questions += [Question(self.own[0], long, TOO_LONG, "id", code=FAULT)] * bool(long)
        for column in (column for column in self.own if column.field in (ACCEPTED, QUESTION)):
            for rows in _by_value(column, np.flatnonzero(column.filled).tolist()):
                text = str(column.cells[rows[0]])
                for name in text.split("|") if column.field == ACCEPTED else ():
                    self.accepted[name][rows] = True
                if column.field == QUESTION:
                    code = FAULT if text.startswith(FAULT) else "doubtful_member"
                    self.questions.append(
                        Question(column, rows, text.removeprefix(FAULT), code=code)
                    )


def total(amounts: Floats | None, rows: list[int]) -> float | None:
    return None if amounts is None else round(float(np.nansum(amounts[rows])), 2)


def _by_value(column: Column, rows: list[int]) -> list[list[int]]:
    places = rows_by_value(uncovered(column.rows[at][column.at]) for at in rows)
    return [sorted(rows[at] for at in each) for each in places.values()]
