"""A file of members or of records under the standard field names, and what it leaves unsettled."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import astuple
from typing import Any, Literal

import numpy as np

from mortxl.core.errors import MortxlError, Option
from mortxl.core.report import Report
from mortxl.core.text import is_blank, plain, shown
from mortxl.reading.files.sheet import Row
from mortxl.reading.people.coded import ACCEPTED, DOUBT, FAULT, REFUSAL, TOO_LONG, UNREAD, Question
from mortxl.reading.people.column import Column, Values, total
from mortxl.reading.people.columns import Columns
from mortxl.reading.people.fields import FIELDS, Kind, is_nothing
from mortxl.reading.people.members import Membership
from mortxl.reading.people.notation import BLANK, HEADINGS, IGNORE, KEEP, OPEN, QUESTION, Notation
from mortxl.reading.people.records import lives_of, says_who_died
from mortxl.reading.people.unread import ask_unread, harmless, is_unread
from mortxl.reading.words.vocabulary import multiple_in

Show = Literal["rows", "questions", "codes", "accepted"]
Line = tuple[Any, ...]
# A cause that more members share is listed without their ids.
_MOST_IDS = 100
_IN_PARTS = " If it is in parts, leave this row, and keep each."
_IF_WHOLE = " If it is the whole pension, give that field, with any unit such as monthly."
_BY_VALUE = (
    " Give each value its field and setting, or clear the ? if it changes nothing. To answer for "
    "the whole column, clear the value."
)


def columns_of(source: Any, kind: Kind | None, *more: Any) -> Columns:
    """With no kind, the rows are records if they have dates of entry and deaths but no amounts."""
    columns = Columns(source, kind or "members", *more)
    if not (kind or any(column.field == "pension" or column.is_money for column in columns.all)):
        with suppress(MortxlError):
            records = Columns(source, "records", *more)
            return records if records.has("entry_date") and says_who_died(records) else columns
    return columns


def columns_taken(rows: Sequence[Row], notation: Notation = Notation()) -> dict[str, list[Line]]:
    """As members, as records or as both: each column's heading and what becomes of it."""

    def use(column: Column, columns: Columns) -> str:
        if column.field == KEEP or not is_unread(column, columns):
            return column.field + ", times 12" * (column.in_months and column.is_money)
        why = harmless(column, columns) or (column.may_repeat and "compared with the other columns")
        return f"not used: {why}" if why else "NOT USED, and may change the figures"

    records = Columns(rows, "records", notation)
    found = [records] * (records.has("entry_date") and says_who_died(records))
    found.append(columns_of(rows, None, notation))
    return {each.kind: [(c.heading or c.label, use(c, each)) for c in each.own] for each in found}


class Extract:
    """A file as a valuation would read it, in each of the forms that SCHEME_READ shows.

    Attributes:
        pension: Each row's total, or else the sum of its kept amounts. None if it has neither.
    """

    def __init__(self, columns: Columns) -> None:
        self.columns, self.in_force = columns, columns.everyone
        self.kept = {column for column in columns.all if column.field == KEEP}
        unread = (column for column in columns.all if not column.field)
        self.compared = {c for c in unread if c.may_repeat or c.is_date_of_data}
        self.table = self._standard(columns.answered(self._status))

    def report(self, show: Show) -> Report:
        if show == "rows":
            return Report(self.table | self._notes(), layout="table")
        headings = [*HEADINGS, "rows", "pension", *[QUESTION] * (show != "accepted")]
        lines = [*(self._accepted() if show == "accepted" else self._questions())]
        if show == "codes":
            told = [(name, None, *meant) for name, meant in self.columns.notation.told().items()]
            lines = told + [astuple(code)[1:] for code in self.columns.codes] + lines
        rows = [dict(zip(headings, line, strict=False)) for line in lines]
        return Report.of(headings, rows, layout="table")

    def _status(self) -> list[object]:
        """Run every check, and return the status that the file states."""
        columns, whole = self.columns, self.columns.of("pension")
        parts = [column for column in columns.all if column.field == KEEP and column.is_money]
        given, amounts = columns["pension"], [columns.read(column, "amount") for column in parts]
        summed = np.nansum([0 * given, *amounts], axis=0)
        self.pension = np.where(given > 0, given, summed) if parts or whole else None
        if columns.kind == "records":
            fate = lives_of(columns, columns.on)[-1]
            ask_unread(columns, self.kept)
            return _cells(fate, "died")
        columns.require("sex", "birth_date")
        # Kept amounts are the parts of a pension if they add up to it in most rows.
        agrees = np.abs(summed - given)[given > 0] <= 12
        parts = [whole] if whole and not (parts and 2 * agrees.sum() >= len(agrees)) else parts
        found = Membership(columns, {c.label: c for c in parts}, {*self.kept, *parts}, self.kept)
        self.in_force = found.in_force
        return _cells(found.stated, "status")

    def _standard(self, status: list[object]) -> dict[str, list[object]]:
        """The cells by heading. Ages, totals and the data's date stay, for a valuation to check."""
        columns, table = self.columns, dict[str, list[object]]()
        for column in (column for column in columns.all if not column.is_fallback):
            name = column.field
            if name in ("id", "status", "died"):
                table |= {name: columns.ids} if name == "id" else {"status": status}
            elif column.kind == "date" and is_unread(column, columns):
                table[name] = self._kept(column)
            elif column.kind:
                cells = _cells(columns.read(column), name)
                if name in table:  # of a record's exits, the first counts
                    pairs = zip(table[name], cells, strict=True)
                    cells = [min(filter(None, pair), default=None, key=str) for pair in pairs]
                table[name] = cells
            elif name == KEEP or (column in self.compared and columns.kind == "members"):
                name = column.heading if column.heading not in (*table, "") else column.label
                table[name] = self._kept(column)
        return table | ({"status": status} if any(status) else {})

    def _kept(self, column: Column) -> list[object]:
        """Dates and amounts are written plainly, since the rest of the file may show how to read
        them. A cell that is not understood stays as it is, and stops only a value that needs it."""
        columns, is_dated = self.columns, bool(column.kind) or column.holds("birth_date")
        if column.is_money and not (column.kind or column.is_date_of_data):
            # The heading stays, and any unit in it is applied when these rows are read.
            unit = (column.multiple or 1) * (12 if column.says_months else 1)
            read = columns.read if column.field else columns.read_leniently
            return _cells(read(column, "amount") / unit)
        if column.field == KEEP and column.is_numeric and not (column.multiple or is_dated):
            for title in (title for title in columns.titles if multiple_in(plain(title))):
                columns.ask_unit(column, f"A title says '{shown(title)}'.", "thousands")
        if not column.codes and (column.is_numeric or not is_dated):
            return [*column.cells]
        cells = _cells(columns.read_leniently(column, "date" if is_dated else "number"))
        return [cell if new is None else new for new, cell in zip(cells, column.cells, strict=True)]

    def _notes(self) -> dict[str, list[str]]:
        """For each row, what a valuation need not ask again, and what it must stop for."""
        columns = self.columns
        columns.faults()
        accepted, asked = [""] * len(columns.rows), [""] * len(columns.rows)
        left_out = {c.label: "" for c in columns.all if not (c.field or c in self.compared)}
        names = {column.label: column.field for column in columns.all if column.kind} | left_out
        for label, rows in columns.accepted.items():
            for at in np.flatnonzero(rows).tolist():
                accepted[at] = f"{accepted[at]}|{names.get(label, label)}".strip("|")
        for each in sorted(columns.questions, key=lambda each: each.code == FAULT):
            for at in () if each.recurs else each.rows:
                asked[at] = asked[at] or FAULT * (each.code == FAULT) + each.text(at)
        return ({ACCEPTED: accepted} if any(accepted) else {}) | {QUESTION: asked}

    def _questions(self) -> Iterator[Line]:
        """All that is unsettled: first the columns and their values, and then the members."""
        columns = self.columns
        if columns.kind == "members" and not any(column.is_numeric for column in self.kept):
            columns.require("pension")
        ids, unknown = columns.column("id"), columns.asked(columns.column("status"), DOUBT)
        asked = sorted(columns.questions, key=lambda q: (q.code != REFUSAL, q.is_of_members))
        # While a needed column is missing, too little is known to ask about members.
        is_early = any(q.code == REFUSAL and q.column not in columns.all for q in asked)
        for each in (each for each in asked if not (is_early and each.is_of_members)):
            rows, cells = each.rows, each.column.cells
            if each.code == FAULT and each.why != TOO_LONG:
                # Until its status is known, a row may be of one who has gone, and lack its details.
                rows = [at for at in rows if self.in_force[at]]
                rows = [at for at in rows if not (unknown[at] and is_nothing(cells[at]))]
            for *answer, alike, more in self._answers(each, rows, ids) if rows else ():
                text = each.text(alike[0]).worded(_as_code) + more
                yield *answer, len(alike), each.size(alike, self.pension), text

    def _answers(self, asked: Question, rows: list[int], ids: Column) -> Iterator[Line]:
        """The codes that would answer a question, each with its members and any further advice."""
        column, is_unread = asked.column, asked.code == UNREAD
        answer = (asked.field, OPEN) if asked.field else (OPEN, None)
        if asked.code == REFUSAL and column not in self.columns.all:
            yield OPEN, None, column.field, None, rows, _IN_PARTS * (column.field == "pension")
        elif asked.by == "column":
            may_be_whole = is_unread and column.is_money and not self.columns.has("pension")
            yield column.label, None, *answer, rows, _IF_WHOLE * may_be_whole
        elif asked.is_of_members and len(rows) > 1:
            yield QUESTION, asked.by, *answer, rows, " This row answers for all such members."
        if asked.by == "column" or (asked.is_of_members and len(rows) > _MOST_IDS):
            return
        for key, alike in column.by_value(rows).items():
            # A bad value is answered as such only if it is bad wherever it stands.
            is_shared = len(alike) > 1 and (not asked.recurs or alike == column.places[key])
            is_own = asked.code == FAULT and not (asked.field or is_shared)
            by_id = (is_own or asked.is_of_members) and ids.filled[alike].all()
            label, named = ("id", ids) if by_id else (column.label, column)
            for same in named.by_value(alike).values():
                value = BLANK if is_blank(cell := named.cells[same[0]]) else cell
                yield label, value, *answer, same, _BY_VALUE * (is_unread and asked.by == "value")

    def _accepted(self) -> Iterator[Line]:
        """Each ignored column, with its own total if it is money, and each code that applies."""
        ids, pension = self.columns.column("id"), self.pension
        for column in (column for column in self.columns.all if column.field == IGNORE):
            rows = np.flatnonzero(column.filled).tolist()
            size = total(column.money if column.is_money else pension, rows)
            yield column.label, None, IGNORE, None, len(rows), size
        for code, rows in self.columns.applied:
            if code.field == "duplicate":
                rows = [*{at for alike in ids.places.values() for at in alike[1:]} & {*rows}]
            yield code.column, code.value, code.field, code.setting, len(rows), total(pension, rows)


def _cells(values: Values, field: str = "") -> list[object]:
    """Dates as text, and a field of words in its standard ones."""
    if values.dtype.kind == "M":
        return [None if each == "NaT" else each for each in values.astype(str).tolist()]
    words = field and FIELDS[field].words
    return [None if v != v else words[int(v)] if words else v for v in values.tolist()]


def _as_code(option: Option) -> str | Option:
    """A suggested fix in the terms of the codes table."""
    if option.name == "sex_codes":
        return "M and F as the settings of " + " and ".join(str(option.value).split("|"))
    heading, _, meaning = str(option.value).rpartition("|")[2].rpartition("=")
    said = f"the field of {heading} to {meaning.replace(':', ', with the setting ')}"
    return said if option.name == "columns" else option
