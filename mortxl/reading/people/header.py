"""Where a list of people has its titles, header and rows, and the field of each of its columns."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress, product, zip_longest
from typing import get_args

import numpy as np

from mortxl.core.errors import MortxlError, Option, suggest
from mortxl.core.limits import MAX_MEMBERS
from mortxl.core.text import fold, is_blank, plain, shown, word
from mortxl.reading.files.sheet import Row
from mortxl.reading.people.column import LEAVING, Column, is_text
from mortxl.reading.people.fields import EXITS, FIELDS, OF_RECORDS, REQUIRED, concepts_of, fields_of
from mortxl.reading.people.glossary import UNKNOWN
from mortxl.reading.people.notation import FIRST, IGNORE, KEEP, Notation, text_of
from mortxl.reading.words.dates import DateOrder, is_date, read_dates
from mortxl.reading.words.numerals import is_numeral, number
from mortxl.reading.words.vocabulary import is_summary, multiple_in, sexes_of

Told = Mapping[str, tuple[str, str]]
_TITLE_ROWS = 50
_OTHER = {"retirement", "expected", "other", *LEAVING}  # groups that are not today's pension
_AS_AT = re.compile(
    r"\b(?:as of|(?:valuation|census) date|stichtag|peildatum|at|au|al|per|zum)\b[: ]*(?=(.*))"
)


def holds_people(rows: Sequence[Row], notation: Notation = Notation()) -> bool:
    """Whether the headings show members or records, or else the cells show dates of birth.

    A series of dates is on a few days of the month, or else in a few years and with no sexes.
    """
    top, is_known = header_row(rows, notation.told())
    columns = [*zip_longest(*rows[top + 1 : top + _TITLE_ROWS])] if not is_known else []
    has_sexes = any({*sexes_of(cells).values()} >= {"male", "female"} for cells in columns)
    for cells, order in product(columns, get_args(DateOrder)):
        written = [cell for cell in cells if not 0 < (number(cell) or 0) < 1e7]
        days = [*filter(None, read_dates(written, 1900, order, np.datetime64("today"))[0].tolist())]
        is_spread = has_sexes or len({day.year for day in days}) > 9
        is_known |= is_spread and len({day.day for day in days}) > 12
    return is_known


def header_row(rows: Sequence[Row], told: Told) -> tuple[int, bool]:
    """The row that heads the most of the required fields, and whether that is two or more.

    If it is not, the header is the row with the most words.
    """
    given, scores = {word(heading): name for heading, (name, _) in told.items()}, []
    for row in rows[:_TITLE_ROWS]:
        words = [*filter(is_text, row)]
        found = {name for cell in words for name in (given.get(word(cell)), *fields_of(cell))}
        count = 2 * len(found & {"sex", "birth_date"}) + bool(found & {"pension", "entry_date"})
        scores.append((count if count > 2 else 0, len(words)))
        if count > 3:
            break
    best = max(scores, default=(0, 0))
    return scores.index(best) if scores else 0, best[0] > 0


def headings_in(rows: Sequence[Row], told: Told) -> tuple[int, list[str], int]:
    """The header's row, the headings with any row of groups above or of units below, and the first
    row of data."""
    top, is_known = header_row(rows, told)
    headings = [*map(text_of, rows[top])]
    while headings and not headings[-1]:
        headings.pop()
    words, filled = sum(map(is_text, headings)), sum(map(bool, headings))
    if not is_known and (words < 2 or 3 * words <= 2 * filled):
        raise MortxlError("There is no column headed sex or birth_date. Include the header row.")
    above = [cell.strip() if isinstance(cell, str) else "" for cell in rows[top - 1]] if top else []
    last = max((at for at, cell in enumerate(above) if cell), default=0)
    # A lone cell over the first heading is a title, and "Scheme:" labels its neighbour.
    if any(headings[:last]) and ":" not in "".join(above):
        headings = [*_grouped(headings, above)]
    below = rows[top + 1] if top + 1 < len(rows) else ()
    if all(map(is_blank, below)) or not all(map(_is_unit, below)):
        return top, headings, top + 1
    units = zip_longest(headings, below[: len(headings)])
    return top, [name if is_blank(unit) else f"{name} ({unit})" for name, unit in units], top + 2


def _grouped(headings: list[str], above: list[str]) -> Iterator[str]:
    """Spouse over DOB is one heading. A group also covers the repeated headings to its right."""
    group = ""
    for at, (heading, over) in enumerate(zip_longest(headings, above[: len(headings)])):
        group = over or group
        joined = f"{group} {heading}".strip()
        is_field = fields_of(joined) and UNKNOWN not in concepts_of(joined)
        is_other = "pension" in fields_of(heading) and concepts_of(over or "") & _OTHER
        yield joined if is_other or (is_field and (over or heading in headings[:at])) else heading


def _is_unit(cell: object) -> bool:
    if not isinstance(cell, str):
        return cell is None
    units = {"percent", "monthly", "mensual", "date", "sex"}
    return concepts_of(cell) <= units and not (is_numeral(cell) and not multiple_in(plain(cell)))


def date_in(titles: Sequence[Row]) -> object:
    """The date that follows words such as "as at" in a title, or in the cell beside it."""
    for row in titles:
        cells = [cell for cell in row if not is_blank(cell)]
        for cell, beside in zip_longest(cells, cells[1:]):
            for words in map(str.split, _AS_AT.findall(fold(cell)[:200])):
                texts = [" ".join(words[:n]).strip(".,;()") for n in (3, 1)]
                dates = [text for text in texts if not is_numeral(text)] if words else [beside]
                if date := next(filter(is_date, dates), None):
                    return date
    return None


def body_of(rows: Sequence[Row], first: int, headings: list[str]) -> tuple[list[Row], list[int]]:
    """The rows that are people, none shorter than the header, and their lines from 1.

    Totals, footnotes and repeated headers are sought only among rows with no sex, which are few.
    """
    width, header = max(len(headings), 1), rows[first - 1]
    body = [r if len(r) >= width else [*r, *[None] * (width - len(r))] for r in rows[first:]]
    places = {name: at for at, each in [*enumerate(headings)][::-1] for name in fields_of(each)}
    sex, born = places.get("sex", 0), places.get("birth_date", 0)
    labels = {row[sex] for row in body}
    known = sexes_of(labels) if len(labels) < 1000 else {}
    odd = {c for c in labels if known.get(c) not in ("male", "female") and not is_numeral(c)}
    # Higher up, a line of text may head a section, such as the deferred members.
    while body and body[-1][sex] in odd and _is_aside(body[-1], born, header, is_last=True):
        body.pop()
    kept = [row[sex] not in odd or not _is_aside(row, born, header) for row in body]
    if not (count := sum(kept)):
        raise MortxlError("There are 0 rows under the header. Give a row for each person.")
    if count > MAX_MEMBERS:
        raise MortxlError(f"There are {count:,} rows of people. The limit is {MAX_MEMBERS:,}.")
    return [*compress(body, kept)], [*compress(range(first + 1, len(rows) + 1), kept)]


def _is_aside(row: Row, born: int, header: Row, is_last: bool = False) -> bool:
    """Whether a row is empty, a total, the header again, or at the end a footnote.

    A lone id is a member whose details are missing, and a member may be called "unknown".
    """
    if not (filled := [cell for cell in row if not is_blank(cell)]):
        return True
    first, rest = filled[0] if isinstance(filled[0], str) else "", filled[1:]
    is_label = is_summary(first) and not fold(first).startswith(("unk", "ns"))
    is_sentence = is_last and (is_label or re.search(r"^[*(]|: |(\S+ ){2}", first.strip()))
    if is_sentence and len(rest) < 3 and not any(map(is_numeral, rest)):
        return True
    if is_label and (is_blank(row[born]) or row[born] == first):
        return bool(rest) and all(map(is_numeral, rest))
    return all(is_blank(b) or fold(a) == fold(b) for a, b in zip(row, header, strict=False))


def labelled(headings: list[str], rows: Sequence[Row]) -> Iterator[Column]:
    """The columns. A label has none of the marks that the option columns uses."""
    labels = [" ".join(re.sub(r'[;|="]', " ", heading).split()) for heading in headings]
    for at, (heading, label) in enumerate(zip(headings, labels, strict=True)):
        serves = 0 < len(label) <= 40 and [*map(fold, labels)].count(fold(label)) == 1
        yield Column(at, heading, label if serves else f"column {at + 1}", rows)


def give_fields(columns: list[Column], kind: str, told: Told, parts: Sequence[str]) -> None:
    """Give each column its field: as the user says, or else by the best claim that its cells
    bear out."""
    fields = FIELDS if kind == "members" else OF_RECORDS
    for heading, (name, unit) in told.items():
        # One answer may serve two files, so a column to ignore or keep need not be there.
        for column in headed(columns, heading, "columns" if name in FIELDS else ""):
            column.field = name if name in (*fields, KEEP) else IGNORE
            column.weakness = -2 if unit.endswith(FIRST) else -1
            column.unit = unit.removesuffix(FIRST).strip()
    for column in (c for part in parts if word(part) != "pension" for c in headed(columns, part)):
        column.field = KEEP
    for column in (column for column in columns if not column.field):
        claims = (name for name in column.claims if name in fields)
        column.field = next((name for name in claims if _bears_out(column, name, kind)), "")
        column.weakness = column.claims.get(column.field, 0)
        column.is_sure = column.heading == column.field
        is_vague = column.weakness and column.concepts.isdisjoint({"term", *LEAVING})
        if kind == "members" and column.field == "leaving_date" and is_vague:
            column.field = ""  # it may be the end of the pension
    for name in (name for name in fields if kind == "members" or name not in EXITS):
        _choose(sorted((c for c in columns if c.field == name), key=lambda c: c.weakness), kind)


def _choose(rivals: list[Column], kind: str) -> None:
    """Of the columns that claim a field, the first is read. If the user gave it the field, the rest
    fill its blanks, but for an amount beside it, which may be a total. Otherwise they are left
    unread, as are two that tie for a required field."""
    for first, other in product(rivals[:1], rivals[1:]):
        name, is_told = other.field, other.weakness < 0
        if is_told and name == "id":
            raise MortxlError(
                f"'{first.label}' and '{other.label}' both head id. Say which to leave out, as in ",
                Option("columns", f"{other.label}={IGNORE}"),
                ".",
            )
        is_beside = other.kind == "amount" and (first.filled & other.filled).any()
        if is_told or (first.weakness < 0 and name != "id" and not is_beside):
            first.fallbacks, other.is_fallback = [*first.fallbacks, other], True
        else:
            other.field = ""
            if name in REQUIRED[kind] and other.weakness == first.weakness:
                first.field = ""


def _bears_out(column: Column, name: str, kind: str) -> bool:
    """A column under a field's own name is read whatever it holds, and so is any status."""
    is_own = column.heading == name or (name in REQUIRED[kind] and column.claims[name] <= 1)
    is_status = name == "status" and column.concepts & {"status", "payment"} == {"status"}
    return is_own or is_status or column.holds(name)


def headed(columns: list[Column], heading: str, needed_by: str = "") -> list[Column]:
    """The columns with this heading. There must be one if an option or argument needs it."""
    found = (
        [c for c in columns if fold(heading) in (fold(c.heading), fold(c.label))]
        or [c for c in columns if word(heading) and word(heading) == word(c.heading)]
        or [c for c in columns if word(heading) == f"column{c.at + 1}"][:1]
    )
    if needed_by and not found:
        hint = suggest(heading, (column.label for column in columns))
        raise MortxlError(f"{needed_by}: No column is headed '{shown(heading)}'. {hint}")
    if needed_by and len(found) > 1:
        raise MortxlError(f"{needed_by}: '{heading}' is repeated. Write, say, {found[0].label}.")
    return found
