"""The Society of Actuaries' table service: its XTbML, and its CSV, which holds the same fields."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import ElementTree

from mortxl.core.errors import MortxlError, rewording
from mortxl.core.text import is_blank, plain, word
from mortxl.rates.matrix import Matrix
from mortxl.rates.table import Table
from mortxl.reading.files.sheet import Row, Sheet
from mortxl.reading.files.sources import which_sheet
from mortxl.reading.published.soa import Part, Published, published_rates
from mortxl.reading.tables.choices import Choices, as_chosen
from mortxl.reading.tables.rows import filled, is_value, text_of
from mortxl.reading.words.numerals import number, parse_numbers
from mortxl.reading.words.vocabulary import sex_in

# A tree takes many times the memory of its text, and the service's largest file is far smaller.
_MAX_XML_BYTES = 20_000_000


def is_published(sheet: Sheet) -> bool:
    if sheet.form == "xml":
        return b"XTbML" in sheet.xml[:2000].replace(b"\0", b"")
    names = {word(row[0]) for row in sheet.rows[:30] if row}
    return {"tablename", "contenttype"} <= names


def table_in(sheets: Sequence[Sheet]) -> Published | None:
    """The SOA's table, if that is what the sheets are."""
    if not any(map(is_published, sheets)):
        return None
    if len(used := [sheet for sheet in sheets if sheet.xml or sheet.rows]) > 1:
        raise which_sheet("There are several tables.", used)
    return published(used[0])


def published(sheet: Sheet) -> Published:
    if sheet.form == "xml":
        if len(sheet.xml) > _MAX_XML_BYTES:
            raise MortxlError("The XML is over its limit of 20 MB. Download one table at a time.")
        return parse_xtbml(sheet.xml)
    # A user's remarks to the right of the numbers are no part of it.
    width = max([2, *(at + 1 for row in sheet.rows for at, c in enumerate(row) if is_value(c))])
    rows = {at: row[:width] for at, row in enumerate(sheet.rows) if filled(row[:width])}
    starts = [at for at, row in rows.items() if word(row[0]) == "table"]
    if not starts:
        raise MortxlError("It has the SOA's description, but no 'Table #'. Download it again.")
    pieces = pairwise([0, *starts, len(sheet.rows)])
    top, *tables = ({at: rows[at] for at in range(*ends) if at in rows} for ends in pieces)
    about, parts = _fields(top.values()), (_csv_part(sheet, table) for table in tables)
    title, content, description, reference = (
        " ".join(about.get(name, []))
        for name in ("tablename", "contenttype", "tabledescription", "tablereference")
    )
    return Published(title, content, description, tuple(parts), reference)


def rates(table: Published, choices: Choices) -> Table | Matrix:
    """The rates, once the user's choices are seen to agree with the table's own labels."""
    if choices.per or choices.year_type == "birth":
        raise MortxlError("An SOA table states its own units and years. Drop per and year_type.")
    with rewording(lambda message: message.renamed(part="series")):
        found = published_rates(table, choices.select_age, choices.series)
    return as_chosen(found, sex_in(plain(table.title)), choices)


def _fields(rows: Iterable[Row]) -> dict[str, list[str]]:
    named = ((str(row[0]).rpartition(">")[2], filled(row[1:])) for row in rows)
    return {word(name): [text_of([cell]) for _, cell in cells] for name, cells in named}


def _csv_part(sheet: Sheet, rows: dict[int, Row]) -> Part:
    top = next((at for at, row in rows.items() if word(row[0]) == "rowcolumn"), None)
    if top is None:
        raise MortxlError(f"The table at {sheet.place(min(rows))} has no values. Download it anew.")
    about = _fields(row for at, row in rows.items() if at < top)
    spots = [(at, column) for at, row in rows.items() if at >= top for column, _ in filled(row)][1:]
    cells = [rows[at][column] for at, column in spots]
    grid = dict(zip(spots, parse_numbers(cells, lambda i: sheet.place(*spots[i])), strict=True))
    rank = min(2, sum(at == top for at, _ in grid))
    values: dict[tuple[int, ...], float] = {}
    for (at, column), value in grid.items():
        if at != top and column and not np.isnan(value):
            labels = [grid.get((at, 0), np.nan), grid.get((top, column), np.nan)]
            place = tuple(int(label) for label in labels if label.is_integer())
            if len(place) < 2 or place[:rank] in values:
                raise MortxlError(
                    f"The value at {sheet.place(at, column)} has no age and column of its own. "
                    "Download the table again."
                )
            values[place[:rank]] = float(value)
    description = " ".join(about.get("tabledescription", []))
    scaling = number([*about.get("scalingfactor", []), "0"][0])
    return Part(description, tuple(about.get("axisname", [])), values, scaling)


def parse_xtbml(data: bytes) -> Published:
    """The content of a file, in any encoding that it declares. Entities are refused."""
    try:
        root = ElementTree.fromstring(data)
    except (ParseError, ValueError, LookupError) as error:
        raise MortxlError(
            f"This is not XTbML that can be read ({error}). Download it again."
        ) from None
    about = root.find("ContentClassification")
    if about is None:
        raise MortxlError("This XML is not an XTbML table: it has no ContentClassification.")
    return Published(
        _text(about, "TableName"),
        _text(about, "ContentType"),
        _text(about, "TableDescription"),
        tuple(map(_xml_part, root.iterfind("Table"))),
        _text(about, "TableReference"),
    )


def _text(element: Element, path: str) -> str:
    return " ".join(element.findtext(path, "").split())


def _xml_part(table: Element) -> Part:
    values: dict[tuple[int, ...], float] = {}
    for place, text in _cells(table.iterfind("Values/Axis"), ()):
        value = number(text)
        if value is None or place in values:
            fault = f"'{text}', not a number" if value is None else "given twice"
            raise MortxlError(f"The value at {place} is {fault}. Correct the file.")
        values[place] = value
    return Part(
        _text(table, "MetaData/TableDescription"),
        tuple(_text(axis, "AxisName") for axis in table.iterfind("MetaData/AxisDef")),
        values,
        number(_text(table, "MetaData/ScalingFactor") or "0"),
    )


def _cells(
    elements: Iterator[Element], outer: tuple[int, ...], depth: int = 0
) -> Iterator[tuple[tuple[int, ...], str]]:
    for element in elements:
        label = element.get("t", "").strip()
        if depth > 4 or not re.fullmatch(r"\d{0,9}", label):
            raise MortxlError(f"The axis at '{label}' is not one of whole ages or years.")
        place = (*outer, int(label)) if label else outer
        if element.tag == "Y" and not is_blank(element.text):
            yield place, str(element.text)
        yield from _cells(iter(element), place, depth + 1)
