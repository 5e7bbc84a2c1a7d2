"""Every column is used, known to be harmless, or asked about."""

import re
from collections.abc import Iterable

import numpy as np

from mortxl.core.text import shown
from mortxl.lives.members import Status
from mortxl.reading.people.coded import UNREAD
from mortxl.reading.people.column import Column, is_text, mapped
from mortxl.reading.people.columns import Columns
from mortxl.reading.people.fields import OF_RECORDS, is_nothing, status, truth
from mortxl.reading.people.glossary import UNKNOWN, concepts_in
from mortxl.reading.people.notation import IGNORE, KEEP
from mortxl.reading.words.numerals import is_numeral, number

_PERSONAL, _LABELS = {"name", "address"}, {"label", "id", "code"}
_NEUTRAL = {"spouse", "date", "type", "at", "figure", "birth", UNKNOWN}
# A note that says "died in May" is not harmless.
_EVENTS = {"death", "lapse"}
_STANDINGS = {"deferred", "pensioner"}
_TERMS = {"retirement", "spouse", "increase", "guarantee", "arrears", "other"}
# A column with more values than this is asked about as a whole.
_MOST_VALUES = 30


def is_unread(column: Column, columns: Columns) -> bool:
    """Whether no value follows from a column. Some fields suggest a benefit, but do not give it."""
    idle = {"", KEEP}
    if columns.kind == "members" and not column.codes:
        idle |= {"entry_date", "leaving_date"}
        if not columns.has("status", "retirement_age", "retirement_date"):
            idle |= {"lump_sum", "revaluation", "commuted"}
        if not columns.has("spouse_fraction", "spouse_pension", KEEP):
            idle |= {"marital_status"}
    return column.field in idle


def ask_unread(columns: Columns, used: set[Column]) -> None:
    """Ask of each column that is not read and may matter. The caller vouches for the `used`."""
    for column in (column for column in columns.all if is_unread(column, columns)):
        covered = None if column.kind else columns.covered.get(column)
        gives_fields = covered is not None and (covered & ~columns.accepted[column.label]).any()
        if not gives_fields and (column in used or (covered is None and harmless(column, columns))):
            continue
        said = ~mapped(is_nothing, column.cells)
        if covered is not None:
            columns.ask(said & ~covered, column, "The codes table does not have that.")
            continue
        is_coded = len(column.sample) <= _MOST_VALUES
        is_coded &= not (column.is_money or column.holds("birth_date"))
        rows, by = (said, "value") if is_coded else (column.filled, "column")
        why = f"'{shown(column.heading) or column.label}' is not used, and may change the figures. "
        why += "Keep it and name it in benefits, give" if column.is_money else "Give"
        how = " it a field, or set ", columns.notation.telling(column.label, IGNORE), "."
        columns.ask(rows, column, why, *how, by=by, code=UNREAD, recurs=bool(column.field))


def harmless(column: Column, columns: Columns) -> str:
    """Why a column that is not read cannot change a value. Empty if it may."""
    said, cells, is_records = column.concepts, [*column.sample], columns.kind == "records"
    if column.field == KEEP:  # an amount that no benefit names may be a part that was left out
        return "" if column.is_money and not is_records else "kept"
    # A date of commutation ends a record, though a commuted share does not.
    idle = [name for name in column.claims if is_records and name not in OF_RECORDS]
    rivals = (c for c in columns.all if c.field in column.claims and c is not column)
    is_label = said & (_PERSONAL | _LABELS) and said <= _PERSONAL | _LABELS | _NEUTRAL
    reasons = {
        "empty": all(number(cell) == 0 or shown(cell).lower() == "none" for cell in cells),
        "no bearing": any(column.holds(name) or not column.holds("exit_date") for name in idle),
        "a past date of service": not is_records and _is_past_service(column, columns),
        "a copy": any((c.in_months, c.cells) == (column.in_months, column.cells) for c in rivals),
        "the dates give the ages": "age" in said and is_records,
        "one currency": said == {"currency"} and len(cells) == 1,
        "the date of the data": column.is_date_of_data,
        "a name, an address or a reference": is_label and _is_label(column, columns),
        "row numbers, or a label": said <= {"figure", UNKNOWN} and _says_nothing(column, columns),
    }
    return next((why for why, holds in reasons.items() if holds), "")


def _is_past_service(column: Column, columns: Columns) -> bool:
    """A status says what became of one who left service. A date to come may be a pension's."""
    is_joining = column.weakness < 0 or column.concepts & {"entry", "issue"}  # and not just "Start"
    joined = is_joining and "entry_date" in (column.field, *column.claims)
    left = "leaving_date" in column.claims and column.concepts & {"leaving", "termination", "term"}
    if not (joined or (left and columns.has("status"))) or not column.holds("leaving_date"):
        return False
    readings = columns.possible_dates(column, columns.on)
    return any(not (days > columns.on).any() for days in readings if not np.isnat(days).all())


def _is_label(column: Column, columns: Columns) -> bool:
    """For a heading of names, addresses or labels. "State" may yet be over Deferred and Dead."""
    said, cells = column.concepts, [*column.sample]
    is_known = said.isdisjoint({UNKNOWN, "birth"}) and ("figure" not in said or "address" in said)
    if not (said & _PERSONAL or (is_known and "label" in said) or column.is_distinct):
        return False  # a code with few values, which may stand for anything
    if any(map(_is_amount, cells)) or not (is_known or all(map(_is_words, cells))):
        return False
    words = [cell for cell in cells if _is_words(cell) and len(str(cell)) > 3]
    fields = ("timing", "frequency", *(["status"] if "address" in said else []))
    if 2 * len(words) > len(cells) and any(map(column.holds, fields)):
        return False
    if said & _PERSONAL:
        return True
    texts = set(column.cells) if "label" in said else cells
    # "Retired" is a standing, and "Acme Retirement Plan" is not.
    retired = any(status(cell) == Status.PENSIONER for cell in words)
    stands = not columns.has("status") and (retired or _speak_of(texts, _STANDINGS))
    return not (stands or _speak_of(texts, _EVENTS))


def _says_nothing(column: Column, columns: Columns) -> bool:
    """For an unknown heading. Dates, numbers, flags and categories are all suspect, and text that
    differs in each row may be the id."""
    cells, first = [*column.sample], [number(row[column.at]) for row in column.rows[:100]]
    if len(first) > 1 and first[0] in (0, 1) and first == [*np.arange(len(first)) + first[0]]:
        return len(first) > 2 or not column.heading.strip("# ")
    if not all(map(_is_words, cells)) or _speak_of(cells, _EVENTS | _STANDINGS | _TERMS):
        return False
    is_unique = len(cells) >= 20 and len(cells) > 0.8 * column.sample.total()
    return cells == [column.heading] or (is_unique and columns.has("id"))


def _is_amount(cell: object) -> bool:
    text = shown(cell).removesuffix(".0")
    return "%" in text or (is_numeral(cell) and bool(re.search(r"[.,](\d\d?$|\d{4})|[$£€]", text)))


def _is_words(cell: object) -> bool:
    return is_text(cell) and "%" not in str(cell) and truth(cell) is None


def _speak_of(cells: Iterable[object], concepts: set[str]) -> bool:
    text = " ".join(cell for cell in cells if isinstance(cell, str)).lower()
    return any(concepts & concepts_in(w, False) for w in set(re.findall(r"[^\W\d_]{3,}", text)))
