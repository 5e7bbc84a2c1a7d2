"""Every column is used, known to be harmless, or asked about."""

import re
from collections.abc import Iterable

import numpy as np

from mortxl.core.arrays import Bools
from mortxl.core.text import fold, shown
from mortxl.lives.members import Status
from mortxl.reading.people.coded import UNREAD, As
from mortxl.reading.people.column import Column, is_text, mapped
from mortxl.reading.people.columns import Columns
from mortxl.reading.people.fields import OF_RECORDS, is_nothing, status, truth
from mortxl.reading.people.glossary import UNKNOWN, concepts_in
from mortxl.reading.people.notation import IGNORE, KEEP
from mortxl.reading.words.numerals import is_numeral, number

_PERSONAL, _LABELS, _VAGUE = {"name", "address"}, {"label", "id", "code"}, {"figure", UNKNOWN}
_NEUTRAL = {"spouse", "date", "type", "at", "figure", "birth", UNKNOWN}
# A note that says "died in May" is not harmless.
_EVENTS, _STANDINGS = {"death", "lapse"}, {"deferred", "pensioner"}
_TERMS = {"retirement", "spouse", "increase", "guarantee", "arrears", "other"}
# Only these count in a name, since Tod, Rip and Death are names too.
_DECEASED = "deceased|dec'd|decd|(dead|(died|estate of|†|verstorben|overleden|décédé|decedut"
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
        columns.ask(rows, column, why, " it a field, or set ", As(IGNORE), ".", by=by, code=UNREAD)


def ask_deceased(columns: Columns, alive: Bools, has_spouse: Bools) -> None:
    """Ask if the name of a member or a spouse who counts as alive is marked as deceased."""

    def is_marked(cell: object) -> bool:
        return any(map(str(cell).lower().count, _DECEASED.split("|")))

    for column in (c for c in columns.own if not c.field and "name" in c.concepts):
        if is_marked(column.cells):
            rows = has_spouse if "spouse" in column.concepts else alive
            rows = rows & mapped(lambda c: is_marked(c) and "widow of" not in fold(c), column.cells)
            why = "But this life counts as alive. Give the date of the death, or accept it."
            columns.ask(rows, column, why, by="named_deceased")


def harmless(column: Column, columns: Columns) -> str:
    """Why a column that is not read cannot change a value. Empty if it may."""
    said, cells, is_records = column.concepts, [*column.sample], columns.kind == "records"
    if column.field == KEEP:  # an amount that no benefit names may be a part that was left out
        return "" if column.is_money and not is_records else "kept"
    # A date of commutation ends a record, though a commuted share does not.
    idle = [name for name in column.claims if is_records and name not in OF_RECORDS]
    if "entry_date" in column.claims and not columns.column("entry_date").is_sure:
        idle = []  # a pensioner is at risk from retirement, and not from "Date joined"
    rivals = (c for c in columns.all if c.field in column.claims and c is not column)
    first = [number(row[column.at]) for row in column.rows[:100]]
    is_vague = said <= _VAGUE
    counts = any(first == [*range(start, start + len(first))] for start in (0, 1))
    reasons = {
        "empty": all(number(cell) == 0 or shown(cell).lower() == "none" for cell in cells),
        "no bearing": any(column.holds(name) or not column.holds("exit_date") for name in idle),
        "a past date of service": not is_records and _is_past_service(column, columns),
        "a copy": any((c.in_months, c.cells) == (column.in_months, column.cells) for c in rivals),
        "the dates give the ages": "age" in said and is_records,
        "one currency": said == {"currency"} and len(cells) == 1,
        "the date of the data": column.is_date_of_data,
        "a name, an address or a reference": _is_label(column, columns),
        "row numbers": counts and is_vague and len(first) > 1 + bool(column.heading.strip("# ")),
        "its own heading": is_vague and cells == [column.heading],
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
    """Whether it holds names, addresses, references or notes, and nothing that sets a value."""
    said, cells = column.concepts, [*column.sample]
    if not said <= _PERSONAL | _LABELS | _NEUTRAL or any(map(_is_amount, cells)):
        return False
    # Whole numbers may be amounts if they are many, or if the heading is cut short: PLAN_COMP.
    is_unsure = len(cells) >= 20 or UNKNOWN in concepts_in(column.heading, False)
    if column.is_money and column.is_distinct and is_unsure and not said & _PERSONAL:
        return False
    has_sections = "rules" in concepts_in(column.heading) and 1 < len(cells) <= _MOST_VALUES
    if has_sections and columns.kind == "members":
        return False
    are_words = all(map(_is_words, cells))
    if not said & (_PERSONAL | _LABELS):  # then many different words, which may yet be the ids
        is_many = said <= _VAGUE and len(cells) >= 20 and column.is_distinct and columns.has("id")
        return is_many and are_words and not _speak_of(cells, _EVENTS | _STANDINGS | _TERMS)
    is_known = said.isdisjoint({UNKNOWN, "birth"}) and ("figure" not in said or "address" in said)
    # A code with few values may stand for anything, and "State" may be over Deferred and Dead.
    is_code = not (said & _PERSONAL or (is_known and "label" in said) or column.is_distinct)
    words = [cell for cell in cells if _is_words(cell) and len(str(cell)) > 3]
    fields = ("timing", "frequency", *(["status"] if "address" in said else []))
    is_field = 2 * len(words) > len(cells) and any(map(column.holds, fields))
    if is_code or is_field or not (is_known or are_words):
        return False
    # "Retired" is a standing, and "Acme Retirement Plan" is not.
    texts = () if said & _PERSONAL else {*column.cells} if "label" in said else cells
    stated = {*map(status, words)}
    stands = Status.PENSIONER in stated or _speak_of(texts, _STANDINGS)
    has_gone = Status.EXITED in stated or _speak_of(texts, _EVENTS)
    return bool(said & _PERSONAL) or not (has_gone or (stands and not columns.has("status")))


def _is_amount(cell: object) -> bool:
    text = shown(cell).removesuffix(".0")
    return "%" in text or (is_numeral(cell) and bool(re.search(r"[.,](\d\d?$|\d{4})|[$£€]", text)))


def _is_words(cell: object) -> bool:
    return is_text(cell) and "%" not in str(cell) and truth(cell) is None


def _speak_of(cells: Iterable[object], concepts: set[str]) -> bool:
    text = " ".join(cell for cell in cells if isinstance(cell, str)).lower()
    words = set(re.findall(r"[^\W\d_]{3,}(?:'d\b|[ -](?:out|away)\b)?", text))
    return any(concepts & concepts_in(word, False) for word in words)
