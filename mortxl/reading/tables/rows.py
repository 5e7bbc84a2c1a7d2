"""Telling rows of data from rows of headings, and squaring a sheet's rows up for the finder."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import dropwhile, islice, pairwise, zip_longest
from typing import Any, NamedTuple

from mortxl.core.results import collecting
from mortxl.core.text import fold, is_blank, plain
from mortxl.reading.cells import MARK, unmarked, why_unreadable
from mortxl.reading.files.sheet import Row, Sheet
from mortxl.reading.words.curve_words import PARAMETERS, heads_terms, term_of
from mortxl.reading.words.labels import age_span, is_total, year_span
from mortxl.reading.words.numerals import MISSING, is_numeral
from mortxl.reading.words.vocabulary import has, role_of

# Eurostat's letters, and marks for footnotes, but not units.
_FLAG = re.compile(
    r"(?<=[\d:.])(?!bp|bn| ?pc| bps)\s*([bcdefnprsuz]{1,3}|\*+|\([a-z]+\)|\[[a-z]\])\s*$", re.I
)
_TOP = 300  # rows that may hold the first headings
_NEAR = 40  # rows or columns that may hold the terms


def filled(row: Row) -> list[tuple[int, object]]:
    return [(at, cell) for at, cell in enumerate(row) if not is_blank(cell)]


def cell_at(row: Row, column: int) -> object:
    return row[column] if column < len(row) else None


def text_of(row: Row) -> str:
    cells = (f"{cell:.15g}" if isinstance(cell, float) else str(cell) for _, cell in filled(row))
    return " ".join(unicodedata.normalize("NFC", " ".join(cells)).split()).removesuffix(" 00:00:00")


def unflagged(cell: object) -> object:
    """A number without the flag after it, as in '2441864 b'."""
    return _FLAG.sub("", cell) if isinstance(cell, str) else cell


def is_value(cell: object) -> bool:
    """An error counts, so that it is refused and never passed over as a note."""
    return is_numeral(cell) or is_numeral(unflagged(cell)) or is_error(cell)


def is_error(cell: object) -> bool:
    return bool(why_unreadable(cell)) and not is_missing(cell)


def is_missing(cell: object) -> bool:
    if isinstance(cell, float):
        return False
    return cell is None or str(unflagged(cell)).strip().lower() in MISSING


def has_values(row: Row) -> bool:
    """Whether a row has a number, or Eurostat's or the HMD's mark for a missing one."""
    return any(is_value(cell) or str(cell).strip() in (":", ".") for cell in row)


def is_year_header(row: Row, least: int = 1) -> bool:
    """Whether the only numbers in a row are years, and look like a run of them."""
    years = [year.first for cell in row if (year := year_span(cell))]
    others = (cell for cell in row if not (year_span(cell) or is_error(cell)))
    if len(years) < least or any(map(is_value, others)):
        return False
    return least == 1 or {abs(a - b) for a, b in pairwise(years)} == {1}


def age_header_start(row: Row) -> int | None:
    """The column from which a row is nothing but ages in order, with no number before them."""
    cells = [(at, cell) for at, cell in filled(row) if not is_total(cell)]
    start = next((i for i, (_, cell) in enumerate(cells) if age_span(cell)), None)
    if start is None or any(year_span(c) or is_value(c) for _, c in cells[:start]):
        return None
    ages = [age.first for _, cell in cells[start:] if (age := age_span(cell))]
    steps = [b - a for a, b in pairwise(ages)]
    ordered = all(0 < step <= 10 for step in steps) or all(-10 <= step < 0 for step in steps)
    return (cells[start][0] or None) if ordered and len(ages) == len(cells) - start else None


def without_marks(sheet: Sheet) -> Sheet:
    """A sheet without the marks of any saved blocks on it, whose alerts become its own."""
    rows = sheet.rows
    with collecting(passed_on=False) as notes:
        notes.take(sheet.notes)
        for at, row in enumerate(rows[:_TOP]):
            if MARK.search("".join(cell for cell in row if type(cell) is str)):
                rows = [*rows[:at], [unmarked([[cell]])[0][0] for cell in row], *rows[at + 1 :]]
    return replace(sheet, load=lambda: rows, notes=notes)


def _row_of_ages(rows: Sequence[Row]) -> int | None:
    """The row that a table's ages run along, if it has no years and so is no matrix."""
    for top, row in enumerate(rows[:10] if len(rows) <= _TOP else ()):
        start = age_header_start(row)
        if start and len(row) > start + 2 and role_of(row[start - 1]) == "age":
            labels = (cell for each in rows[top:] for cell in each[:start])
            return None if any(year_span(cell) or age_span(cell) for cell in labels) else top
    return None


def _row_of_terms(rows: Sequence[Row]) -> int | None:
    """The row that a curve's terms run along, if it is likelier to hold them than any column."""

    def likelihood(line: Row) -> tuple[int, ...]:
        start = next((at + 1 for at, cell in enumerate(line[:_NEAR]) if TERMS.heads(cell)), 0)
        written = filter(None, map(term_of, line[start:_TOP]))
        terms = [*dropwhile(lambda term: term.first >= 1000, written)]  # years and dates
        years = [term.in_years() for term in terms]
        if len(years) < 2 or max(years) < 1:
            return ()
        in_order = len({(a < b) - (a > b) for a, b in pairwise(years)}) == 1
        return all(term.unit for term in terms), start > 0, in_order, len(terms)

    across = [*map(likelihood, rows[:_NEAR])]
    down = map(likelihood, islice(zip_longest(*rows[:_TOP]), _NEAR))
    return across.index(max(across)) if max(across, default=()) > max(down, default=()) else None


class Axis(NamedTuple):
    """What the keys of a table are: ages, years or terms.

    Attributes:
        parse: Gives the key in a cell, or None.
        heads: Tells a heading of such keys.
        is_total: Tells a label whose numbers belong to no key, and are passed over.
    """

    noun: str
    parse: Callable[[Any], Any]
    heads: Callable[[Any], bool]
    is_total: Callable[[Any], bool]


AGES = Axis("an age", age_span, lambda cell: role_of(cell) == "age", is_total)
YEARS = AGES._replace(noun="a year", parse=year_span)
TERMS = Axis(
    "a term such as 5, 5Y or 60M",
    term_of,
    lambda cell: heads_terms(cell) and not term_of(cell),
    lambda cell: is_total(cell) or has(PARAMETERS, plain(cell)),
)


def upright(sheet: Sheet, axis: Axis) -> Sheet:
    """A table with its keys along a row, turned so that they run down a column."""
    if (top := (_row_of_terms if axis is TERMS else _row_of_ages)(rows := sheet.rows)) is None:
        return sheet
    keys = [at for at, cell in enumerate(rows[top]) if axis.parse(cell)]

    def belongs(at: int) -> bool:
        count = len(filled([cell_at(rows[at], key) for key in keys]))
        return 2 * count > len(keys) or (at > top and count > 1 and has_values(rows[at]))

    lines = [*filter(belongs, range(len(rows)))]
    columns = list(zip_longest(*(rows[at] for at in lines)))
    order = [at for at, column in enumerate(columns) if filled(column)]
    if order[0] == keys[0] and order[-1] != keys[-1]:
        order.insert(0, order.pop())  # the labels are on the right
    # The other rows stay above and below it, as its titles and notes.
    worded = ("" if belongs(at) else text_of(row) for at, row in enumerate(rows))
    texts = [[] if axis.parse(text) or is_error(text) else [text] for text in worded]
    turned: list[Row] = [*texts[:top], *(columns[at] for at in order), *texts[top:]]

    def origin(row: int, column: int) -> tuple[int, int]:
        return (lines[column], order[row - top]) if 0 <= row - top < len(order) else (row, column)

    return replace(sheet, load=lambda: turned, origin=origin, merged=())


def panels(sheet: Sheet, axis: Axis) -> list[tuple[int, Sequence[Row]]]:
    """The sheet's rows, cut into tables that stand side by side, each with its first column."""
    rows = _unpacked(sheet.rows)
    if outline := _from_outline(rows):
        return [(-1, outline)]
    if sheet.form == "text":
        rows = _with_corner(rows, sheet.separator == " ")
    for at, row in enumerate(rows[:_TOP]):
        worded = row and not is_numeral(row[0])
        if worded and (starts := _panel_starts(row, rows[at + 1 : at + 9], axis))[1:]:
            return [(a, _panel(rows, at, slice(a, b))) for a, b in zip_longest(starts, starts[1:])]
    return [(0, rows)]


def _panel_starts(header: Row, below: Sequence[Row], axis: Axis) -> list[int]:
    keys, starts = [at for at, cell in enumerate(header) if axis.heads(cell)], [0]
    for before, key in pairwise(keys):
        # A duration beside a term is one more column of the same table.
        again = axis is AGES or header[key] == header[before]
        keyed = again and any(axis.parse(cell_at(row, key)) for row in below)
        if keyed and any(not role_of(cell) for _, cell in filled(header[before + 1 : key])):
            while role_of(header[key - 1]) in ("year", "birth", "sex"):
                key -= 1
            spacer = not filled([cell_at(row, key - 1) for row in (header, *below)])
            starts.append(key - spacer)  # a title may start over the blank column before its table
    return starts


def _panel(rows: Sequence[Row], header: int, columns: slice) -> list[Row]:
    """Its own columns, with the sheet's titles and notes wherever it has no text of its own."""
    shared = (at < header or not (filled(r[1:]) or has_values(r)) for at, r in enumerate(rows))
    pairs = zip(rows, shared, strict=True)
    return [row[:1] if text and not filled(row[columns]) else row[columns] for row, text in pairs]


def _unpacked(rows: Sequence[Row]) -> Sequence[Row]:
    """Eurostat packs several columns into its first field, headed 'unit,sex,age,geo\\time'."""
    for at, row in enumerate(rows[:_TOP]):
        if row and "\\" in str(row[0]) and re.fullmatch(r"(\w+,)+\w+\\\w+", str(row[0]).strip()):
            opened = ([*str(each[0]).split(","), *each[1:]] if each else each for each in rows[at:])
            return [*rows[:at], *opened]
    return rows


def _from_outline(rows: Sequence[Row]) -> list[Row] | None:
    """Where each age is a line of its own with its years below, as INE's, give ages a column."""

    def is_age_line(row: Row) -> bool:
        return bool(row and age_span(row[0]) and not year_span(row[0])) and len(filled(row)) == 1

    pairs = enumerate(pairwise(rows[:_TOP]))
    start = next((at for at, (a, b) in pairs if is_age_line(a) and b and year_span(b[0])), None)
    if start is None:
        return None
    header = next((at for at in reversed(range(start)) if filled(rows[at][1:])), None)
    opened: list[Row] = []
    age = None
    for at, row in enumerate(rows):
        if at == header:
            opened.append(["age", "year", *row[1:]])
        elif at >= start and is_age_line(row):
            age = row[0]
            opened.append([])
        else:
            opened.append([age, *row] if row and year_span(row[0]) and at > start else row)
    return opened


def _with_corner(rows: Sequence[Row], spaced: bool) -> Sequence[Row]:
    """Put back the blank first heading that R leaves out, and that spaces cannot show."""
    top = [(at, row) for at, row in enumerate(rows[:_TOP]) if row and row != [""]]
    for (at, row), (_, below) in pairwise(top):
        if len(below) == len(row) + 1 and not is_blank(below[-1]) and not is_blank(row[0]):
            years = all(map(year_span, row)) and age_span(below[0])
            ages = len(row) > 1 and age_header_start(["", *row]) == 1 and year_span(below[0])
            numbered = "age" in map(role_of, row) and fold(below[0]) in ("0", "1")
            if years or ages or (spaced and numbered and len(row) > 2):
                return [*rows[:at], ["", *row], *rows[at + 1 :]]
        if len(row) == len(below) > 1 and is_value(row[0]) and is_value(below[0]):
            break
    return rows
