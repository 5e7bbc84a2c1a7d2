"""A file of members or of records under the standard field names, and what it leaves unsettled."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np

from mortxl.core.arrays import Bools, Floats
from mortxl.core.errors import Message, MortxlError, Option
from mortxl.core.report import Report
from mortxl.core.results import noted
from mortxl.core.text import is_blank
from mortxl.reading.files.one_sheet import Source
from mortxl.reading.people.cell_words import CHOICES, is_nothing
from mortxl.reading.people.coded import ACCEPTED, FAULT, REFUSAL, TOO_LONG, Question, total
from mortxl.reading.people.codes import BLANK, HEADINGS, OPEN, QUESTION, rows_by_value
from mortxl.reading.people.column import Column
from mortxl.reading.people.columns import Columns, Values
from mortxl.reading.people.fields import Kind
from mortxl.reading.people.members import members_of
from mortxl.reading.people.notation import IGNORE, KEEP, Notation
from mortxl.reading.people.records import lives_of, says_who_died
from mortxl.reading.people.standing import stated_status
from mortxl.reading.people.unread import ask_unread, is_unread
from mortxl.reading.words.dates import read_date

Show = Literal["rows", "questions", "codes", "accepted"]
Line = tuple[Any, ...]
# A cause that more members share is listed without their ids.
_MOST_IDS = 100
_BY_VALUE = (
    " Give each value its field and setting, or clear the ? if it changes nothing. To answer for "
    "the whole column, clear the value."
)


@noted
def scheme_read(
    source: Source,
    codes: "Source | None" = None,
    notation: Notation = Notation(),
    date_system: int = 1900,
    *,
    show: Show = "rows",
    kind: Kind | None = None,
    valuation_date: object = None,
    sheet: str | None = None,
) -> Report:
    """The rows leave out the doubts that depend on the date, which a valuation finds for itself."""
    on = None
    if valuation_date is not None:
        on = read_date(Option("valuation_date"), valuation_date, date_system, notation.date_order)
    read = partial(Columns, source, on=on, date_system=date_system)
    columns = read(kind or "members", notation, sheet, codes)
    if not (kind or has_amounts(columns)):
        with suppress(MortxlError):
            records = read("records", notation, sheet, codes)
            columns = records if is_records(records) else columns
    status, gone = columns.answered(lambda: _check(columns))
    table = _standard(columns, status)
    if show == "rows":
        return Report(table | _notes(columns), layout="table")
    pension, own = None, columns["pension"]
    parts = [columns.read(column, "amount") for column in _kept_amounts(columns)]
    if parts or columns.of("pension"):
        pension = np.where(own > 0, own, np.nansum([0 * own, *parts], axis=0))
    headings = [*HEADINGS, "rows", "pension", *[QUESTION] * (show != "accepted")]
    lines = (
        [*_accepted(columns, pension)]
        if show == "accepted"
        else [*_questions(columns, pension, gone)]
    )
    if show == "codes":
        told = [(heading, None, *meant) for heading, meant in notation.told().items()]
        lines = [*told, *((c.column, c.value, c.field, c.setting) for c in columns.codes), *lines]
    return Report.of(
        headings, [dict(zip(headings, line, strict=False)) for line in lines], layout="table"
    )


def has_amounts(columns: Columns) -> bool:
    return any(column.field == "pension" or column.is_money for column in columns.all)


def is_records(columns: Columns) -> bool:
    return columns.has("entry_date") and says_who_died(columns)


def _kept_amounts(columns: Columns) -> list[Column]:
    return [column for column in columns.all if column.field == KEEP and column.is_money]


def _check(columns: Columns) -> tuple[list[object], Bools]:
    """Read the file as a valuation would. Return the status that it states, and who has gone."""
    kept = {column for column in columns.all if column.field == KEEP}
    if columns.kind == "records":
        fate = lives_of(columns)[-1]
        ask_unread(columns, kept)
        return _cells(fate, CHOICES["died"][1]), np.zeros(len(fate), dtype=bool)
    columns.require("sex", "birth_date")
    amounts = _kept_amounts(columns)
    if whole := columns.of("pension"):
        # Kept amounts are its parts if they add up to it in most rows.
        given = columns.read(whole)
        summed = np.nansum([0 * given, *(columns.read(c, "amount") for c in amounts)], axis=0)
        agrees = np.abs(summed - given)[given > 0] <= 12
        amounts = amounts if amounts and 2 * agrees.sum() >= len(agrees) else [whole]
    members = members_of(columns, {c.label: c for c in amounts}, kept, [*kept])
    return _cells(stated_status(columns, amounts), CHOICES["status"][1]), ~members.in_force


def _standard(columns: Columns, status: list[object]) -> dict[str, list[object]]:
    """The cells by heading. Ages, totals and the data's date stay, for a valuation to check."""
    table: dict[str, list[object]] = {}
    for column in columns.all:
        name, is_checked = column.field, column.may_repeat or column.is_date_of_data
        if name in ("status", "died"):
            table["status"] = status
        elif name == "id":
            table[name] = columns.ids()
        elif column.kind == "date" and is_unread(column, columns):
            table[name] = _kept(columns, column)
        elif column.kind:
            words = ["M", "F"] if column.kind == "sex" else CHOICES.get(name, (None, []))[1]
            cells = _cells(columns.read(column), words)
            if name in table:  # of a record's exits, the first counts
                pairs = zip(table[name], cells, strict=True)
                cells = [min(filter(None, pair), default=None, key=str) for pair in pairs]
            table[name] = cells
        elif name == KEEP or (not name and is_checked and columns.kind == "members"):
            name = column.heading if column.heading not in (*table, "") else column.label
            table[name] = _kept(columns, column)
    table |= {"status": status} if any(status) else {}
    for at in (at for each in columns.questions if each.text == TOO_LONG for at in each.rows):
        for name in table.keys() - {"id"}:
            table[name][at] = None
    return table


def _kept(columns: Columns, column: Column) -> list[object]:
    """Dates and amounts are written plainly, since the rest of the file may show how to read them.
    A cell that is not understood stays as it is, and stops only a value that needs it."""
    if column.is_money and not (column.kind or column.is_date_of_data):
        # The heading stays, and any unit in it is applied when these rows are read.
        unit = (column.multiple or 1) * (12 if column.says_months else 1)
        read = columns.read if column.field else columns.read_leniently
        return _cells(read(column, "amount") / unit)
    if column.codes or (not column.is_numeric and column.holds("birth_date")):
        kind = "date" if column.kind or column.holds("birth_date") else "number"
        read_cells = _cells(columns.read_leniently(column, kind))
        return [
            cell if new is None else new for new, cell in zip(read_cells, column.cells, strict=True)
        ]
    return [*column.cells]


def _cells(values: Values, words: list[str] | None = None) -> list[object]:
    if values.dtype.kind == "M":
        return [None if each == "NaT" else each for each in values.astype(str).tolist()]
    return [None if v != v else words[int(v)] if words else v for v in values.tolist()]


def _notes(columns: Columns) -> dict[str, list[str]]:
    """For each row, what a valuation need not ask again, and what it must stop for."""
    columns.faults()
    accepted, asked = [""] * len(columns.rows), [""] * len(columns.rows)
    names = {c.label: c.field if c.kind else c.label for c in columns.all}
    names |= {
        c.label: "" for c in columns.all if not (c.field or c.may_repeat or c.is_date_of_data)
    }
    for label, rows in columns.accepted.items():
        for at in np.flatnonzero(rows).tolist():
            accepted[at] = f"{accepted[at]}|{names.get(label, label)}".strip("|")
    for each in sorted(columns.questions, key=lambda each: each.code == FAULT):
        for at in () if each.recurs else each.rows:
            asked[at] = asked[at] or FAULT * (each.code == FAULT) + each.text
    return ({ACCEPTED: accepted} if any(accepted) else {}) | {QUESTION: asked}


def _questions(columns: Columns, pension: Floats | None, gone: Bools) -> Iterator[Line]:
    """All that is unsettled: first the columns, then their values, then the members."""
    if columns.kind == "members" and not any(c.field == KEEP and c.is_numeric for c in columns.all):
        columns.require("pension")
    ids, unknown = columns.ids(), columns.is_asked("status")
    refused = {each.column.label for each in columns.questions if each.code == REFUSAL}
    seen = set()
    for each in sorted(
        columns.questions, key=lambda q: (q.code != REFUSAL, q.by not in ("column", "value"))
    ):
        column, rows = each.column, each.rows
        if each.code == FAULT and each.text != TOO_LONG:
            # Until its status is known, a row may be of one who has gone, and lack its details.
            waits = {at for at in rows if unknown[at] and is_nothing(column.cells[at])}
            rows = [
                at for at in rows if not (gone[at] or at in waits or (column.label, at) in seen)
            ]
            seen |= {(column.label, at) for at in rows}
        if rows and not (each.code == FAULT and column.label in refused):
            amounts = pension if each.amounts is None else each.amounts
            for *answer, alike, text in _answers(replace(each, rows=rows), columns, ids):
                yield *answer, len(alike), total(amounts, alike), text


def _answers(question: Question, columns: Columns, ids: list[object]) -> Iterator[Line]:
    """The rows of a codes table that would answer a question, each with its members and text."""
    column, rows, by, field = question.column, question.rows, question.by, question.field
    text: str = Message(question.text).worded(_as_code)
    if question.code in (FAULT, REFUSAL) and (column.kind == "sex" or by == f"no_{column.field}"):
        field = column.field
    answer = (field, OPEN) if field not in ("", OPEN) else (OPEN, None)
    if question.code == REFUSAL and column not in columns.all:
        in_parts = " If it is in parts, leave this row, and keep each." * (
            column.field == "pension"
        )
        yield OPEN, None, column.field, None, rows, text + in_parts
        return
    if by == "column" and (field == OPEN or column.kind == "sex"):
        by, text = "value", text + _BY_VALUE if field == OPEN else "Write M or F for each code."
    elif by == "column":
        how = " If it is the whole pension, give that field, with any unit such as monthly."
        yield (
            column.label,
            None,
            *answer,
            rows,
            text + how * (question.amounts is not None and not columns.has("pension")),
        )
        return
    elif by == "value" and question.code == FAULT and len(rows) == 1 and not field:
        by = "id"
    elif by not in ("value", "id") and len(rows) > 1:
        yield (
            QUESTION,
            by,
            *answer,
            rows,
            f"This row answers for all who are like the first: {text}",
        )
        text = f"As for the first: {text}"
        if len(rows) > _MOST_IDS or any(is_blank(ids[at]) for at in rows):
            return
    is_named = by != "value" and not any(is_blank(ids[at]) for at in rows)
    cells = [(ids if is_named else column.cells)[at] for at in rows]
    for places in rows_by_value(cells).values():
        value = BLANK if is_blank(cells[places[0]]) else cells[places[0]]
        yield "id" if is_named else column.label, value, *answer, [rows[at] for at in places], text


def _as_code(option: Option) -> str | Option:
    """A suggested fix in the terms of the codes table."""
    if option.name != "columns":
        return option
    heading, _, meaning = str(option.value).rpartition("|")[2].rpartition("=")
    return f"the field of {heading} to {meaning.replace(':', ', with the setting ')}"


def _accepted(columns: Columns, pension: Floats | None) -> Iterator[Line]:
    """Each ignored column, with its own total if it is money, and each code that applies."""
    for column in (column for column in columns.all if column.field == IGNORE):
        rows = np.flatnonzero(column.filled).tolist()
        yield (
            column.label,
            None,
            IGNORE,
            None,
            len(rows),
            total(column.money if column.is_money else pension, rows),
        )
    copies = {at for rows in rows_by_value(columns.ids()).values() for at in rows[1:]}
    for code, rows in columns.applied:
        rows = [at for at in rows if at in copies] if code.field == "duplicate" else rows
        yield code.column, code.value, code.field, code.setting, len(rows), total(pension, rows)
