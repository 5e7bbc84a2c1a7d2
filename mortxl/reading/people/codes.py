"""The codes table, in which the user says what a file's columns and values mean."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from mortxl.core.errors import MortxlError, blame
from mortxl.core.text import fold, is_blank, shown, word
from mortxl.reading.files.one_sheet import Source, sheet_of
from mortxl.reading.files.sheet import Row
from mortxl.reading.words.numerals import is_numeral, number
from mortxl.reading.words.unreadable import uncovered

HEADINGS = ("column", "value", "field", "setting")
OPEN, BLANK, QUESTION = "?", "(blank)", "question"


@dataclass(frozen=True)
class Code:
    """A row of the table. With no column it is for every member, and with no field it accepts."""

    line: int
    column: str
    value: object
    field: str
    setting: object

    @property
    def is_of_column(self) -> bool:
        return bool(self.column) and is_blank(self.value)

    @property
    def cause(self) -> str:
        """The question that the row answers for all whom it concerns. Empty for any other row."""
        return fold(self.value) if word(self.column) == QUESTION else ""


def read_codes(source: "Source | None") -> list[Code]:
    """The rows that are answered. One whose column, field or setting is still ? is left out."""
    if source is None:
        return []
    with blame("codes"):
        rows = sheet_of(source, holds=lambda rows: any(map(_is_header, rows))).rows
        filled = [(at, row) for at, row in enumerate(rows, 1) if not all(map(is_blank, row))]
        top, header = next(((at, row) for at, row in filled if _is_header(row)), (0, HEADINGS))
        if filled and not top:
            raise MortxlError(f"Include the header row: {', '.join(HEADINGS)}.")
        places, codes = [[*map(word, header)].index(name) for name in HEADINGS], []
        for line, row in filled:
            column, value, field, setting = (row[at] if at < len(row) else None for at in places)
            if line <= top or _is_header(row) or OPEN in map(fold, (column, field, setting)):
                continue
            if is_blank(column) and not is_blank(value):
                raise MortxlError(f"Row {line} has the value '{shown(value)}'. Give its column.")
            if is_blank(field) and not is_blank(setting):
                raise MortxlError(f"Row {line} has the setting '{shown(setting)}'. Give its field.")
            codes.append(Code(line, _name(column), value, _name(field), setting))
        return [code for code in codes if code.column or code.field]


def rows_by_value(cells: Iterable[object]) -> dict[object, list[int]]:
    """The positions of each value, under its `key`."""
    by_cell = defaultdict(list)
    found: dict[object, list[int]] = defaultdict(list)
    for at, cell in enumerate(cells):
        by_cell[cell].append(at)
    for cell, rows in by_cell.items():
        found[key(cell)] += rows
    return dict(found)


def key(cell: object) -> object:
    """Case and spacing do not count, and a spreadsheet turns 01 into 1 and 50% into 0.5."""
    cell = uncovered(cell)
    cell = cell.removeprefix("'") if isinstance(cell, str) else cell
    size = number(cell) if is_numeral(cell) else None
    return size if size is not None and abs(size) < 1e15 else fold(cell) or BLANK


def _is_header(row: Row) -> bool:
    return {*HEADINGS} <= {*map(word, row)}


def _name(cell: object) -> str:
    return "" if is_blank(cell) else " ".join(cell.split()) if type(cell) is str else shown(cell)
