"""What the user says of a member file or of records: in options, and in a codes table."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from mortxl.core.errors import MortxlError, Option, blame, suggest
from mortxl.core.text import fold, is_blank, shown, word
from mortxl.rates.rating import DURATION, PENSION, Factor
from mortxl.reading.files.sheet import Row
from mortxl.reading.files.sources import Source, sheet_of
from mortxl.reading.people.fields import FIELDS, TERMS
from mortxl.reading.words.dates import DateOrder
from mortxl.reading.words.numerals import DecimalMark, is_numeral, number, typed_number

HEADINGS = ("column", "value", "field", "setting")
IGNORE, KEEP, FIRST = "ignore", "keep", "first"
OPEN, BLANK, QUESTION = "?", "(blank)", "question"
_NAMES = {word(name): name for name in (*FIELDS, IGNORE, KEEP)}
_OF_AMOUNTS = ("yearly", "monthly", "thousands", "per_payment", "current")


@dataclass(frozen=True)
class Code:
    """A row of a codes table. With no column it is for everyone, and with no field it accepts."""

    line: int
    column: str
    value: object
    field: str
    setting: object

    @property
    def tells_column(self) -> bool:
        return bool(self.column and self.field) and is_blank(self.value)

    @property
    def cause(self) -> str:
        """The question that the row answers for all whom it concerns. Empty for any other row."""
        return fold(self.value) if word(self.column) == QUESTION else ""

    def field_of_rows(self) -> str:
        if (name := _field_named(self.field)) in (IGNORE, KEEP, "id"):
            raise MortxlError(f"{name} is for a whole column. Clear the value, or else the field.")
        return name


@dataclass(frozen=True)
class Notation:
    """How the columns are headed and written, where they do not show it.

    Attributes:
        date_order: Whether the day or the month comes first in text such as 01/02/1950. Blank
            lets the dates decide.
        decimal: The decimal mark in text such as 1,250. Blank lets the whole column decide.
        columns: What headings mean, as in Vesting=retirement_age|Branch=ignore|GMP=keep.
            A unit may follow, as in Esc=increase:percent or Paid=pension:monthly.
        sex_codes: The code for a man and then for a woman, as in 1|2.
        encoding: That of a text file, such as cp1250. Blank is Unicode or Windows-1252.
    """

    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    columns: str | None = None
    sex_codes: tuple[str, ...] | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        self.told()
        if self.sex_codes is not None and not len(self.sex_codes) == len({*self.sex_codes}) == 2:
            example = Option("sex_codes", "1|2")
            raise MortxlError("Give the code for a man and then for a woman, as in ", example, ".")

    def told(self, codes: tuple[Code, ...] = ()) -> dict[str, tuple[str, str]]:
        """Each heading's field and unit, from `columns` or else from a codes table."""
        own: dict[str, tuple[str, str]] = {}
        listed: dict[str, tuple[str, str]] = {}
        for entry in filter(str.strip, (self.columns or "").strip('"').split("|")):
            heading, _, meaning = (part.strip() for part in entry.rpartition("="))
            with blame("columns"):
                if not heading:
                    raise MortxlError(
                        f"'{entry[:40]}' is not a pair. Write heading=field, as in "
                        "Vesting=retirement_age|Branch=ignore."
                    )
                _tell(own, heading, *meaning.split(":", 1))
        for code in (code for code in codes if code.tells_column):
            with blame(f"codes: Row {code.line}"):
                _tell(listed, code.column, code.field, shown(code.setting or ""))
        return listed | own

    def telling(self, heading: str, meaning: str) -> Option:
        """The option columns as it stands, ending with this meaning of a heading."""
        told = {name: ":".join(filter(None, meant)) for name, meant in self.told().items()}
        others = (f"{name}={meant}" for name, meant in told.items() if name != heading)
        return Option("columns", "|".join([*others, f"{heading}={meaning}"]))


def _field_named(text: str) -> str:
    if word(text) not in _NAMES:
        raise MortxlError(f"There is no field '{text[:40]}'. {suggest(text, _NAMES.values())}")
    return _NAMES[word(text)]


def _tell(told: dict[str, tuple[str, str]], heading: str, field: str, setting: str = "") -> None:
    """The setting is a unit, FIRST, or both, and a later answer may add either. An amount's unit
    may be a number, by which it is multiplied."""
    name = _field_named(field)
    earlier, before = told.get(heading, (name, ""))
    said = dict.fromkeys(f"{before} {setting}".lower().replace(", ", " ").split())
    unit, *others = [each for each in said if each != FIRST] or [""]
    is_amount = name == KEEP or (name in FIELDS and FIELDS[name].holds == "amount")
    is_share = name in FIELDS and FIELDS[name].per_cent_from
    units = _OF_AMOUNTS if is_amount else ("percent", "fraction") if is_share else ()
    units = ("yearly", "monthly") if name in TERMS else units
    if earlier != name or (before and others):
        raise MortxlError(f"'{heading[:40]}' is given twice. Keep one.")
    if others or (unit and unit not in units and not (is_amount and (number(unit) or 0) > 0)):
        raise MortxlError(f"{name} takes {' or '.join(units) or 'no unit'}, not '{setting[:40]}'.")
    told[heading] = name, f"{unit} {FIRST * (FIRST in said)}".strip()


def read_codes(source: Source) -> Iterator[Code]:
    """The rows that are answered. One whose column, field or setting is still ? is left out."""
    rows, places = sheet_of(source, holds=lambda rows: any(map(_is_header, rows))).rows, None
    for line, row in enumerate(rows, 1):
        if _is_header(row):
            places = [[*map(word, row)].index(name) for name in HEADINGS]
        elif places:
            column, value, field, setting = (row[at] if at < len(row) else None for at in places)
            if OPEN in map(fold, (column, field, setting)):
                continue
            if is_blank(column) and not is_blank(value):
                raise MortxlError(f"Row {line} has the value '{shown(value)}'. Give its column.")
            if is_blank(field) and not is_blank(setting):
                raise MortxlError(f"Row {line} has the setting '{shown(setting)}'. Give its field.")
            if not (is_blank(column) and is_blank(field)):
                yield Code(line, text_of(column), value, text_of(field), setting)
    if not places and not all(is_blank(cell) for row in rows for cell in row):
        raise MortxlError(f"Include the header row: {', '.join(HEADINGS)}.")


def read_factors(texts: Iterable[str]) -> tuple[Factor, ...]:
    """Rating factors, from entries such as Region, pension:5000,15000 and duration:1,3."""
    factors: dict[str, Factor] = {}
    for text in filter(str.strip, texts):
        name, _, listed = (part.strip() for part in text.partition(":"))
        name = word(name) if word(name) in (DURATION, PENSION, "sex", "age", "year") else name
        with blame(name):
            edges = tuple(map(typed_number, listed.replace(",", " ").split()))
        if word(name) in factors:
            raise MortxlError(f"{name} is given twice. Keep one.")
        factors[word(name)] = Factor(name, edges or ((1.0, 3.0) if name == DURATION else ()))
    return tuple(factors.values())


def key(cell: object) -> object:
    """Case and spacing do not count, and a spreadsheet turns 01 into 1 and 50% into 0.5."""
    cell = cell.removeprefix("'") if isinstance(cell, str) else cell
    size = number(cell) if is_numeral(cell) else None
    return size if size is not None and abs(size) < 1e15 else fold(cell) or BLANK


def text_of(cell: object) -> str:
    return " ".join(cell.split()) if isinstance(cell, str) else fold(cell)


def _is_header(row: Row) -> bool:
    return {*HEADINGS} <= {*map(word, row)}
