"""Workbooks: xlsx, xlsm, xlsb, xls and ods.

The XML of xlsx and ods is changed first, so that calamine shows what the cells really hold.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial, reduce
from html import unescape
from io import BytesIO
from itertools import pairwise
from zipfile import ZipFile

from mortxl.core.errors import MortxlError
from mortxl.reading.cells import ERROR_NUMBERS, UNCALCULATED
from mortxl.reading.files.sheet import Area, Row, Sheet, check_extent

XLS = b"\xd0\xcf\x11\xe0"  # how such a file starts
MAIN_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}  # of the zipped formats
# Calamine fills the whole rectangle round a sheet's cells, so a longer gap is closed up first.
_LONGEST_GAP = 1_000
_FILLED_CELL = re.compile(rb"""\sr=["']([A-Za-z]+)(\d{1,12})["'][^<>]*(?<!/)>""")
_ROW_NUMBER = re.compile(rb"""(\sr=["'][A-Za-z]*)(\d{1,12})""")
_FORMULA = re.compile(
    rb"""<(?P<ns>(?:\w+:)?)c(?P<about>(?=[^<>]*\sr=["'](?P<column>[A-Za-z]+))?\s[^<>]*)?(?<!/)>"""
    rb"\s*<(?P=ns)f\b(?:[^<>]*/>|[^<>]*>[^<]*<[^<>]*>)"
    rb"\s*(?:<(?P=ns)v\b(?:[^<>]*/>|[^<>]*>(?P<value>[^<]*)<[^<>]*>)\s*)?</(?P=ns)c>"
)
_TAG = re.compile(
    rb"""<table:(table|table-row|table-cell|covered-table-cell)(\s(?:[^<>"]++|"[^"]*+")*+)?>"""
)
_REPEAT = re.compile(rb"""-repeated=["'](\d{1,12})""")
_VALUE = re.compile(rb"""\s\w+:[\w-]*value[\w-]*=("[^"]*"|'[^']*')""")
_AS_UNCALCULATED = b' office:value-type="string" office:string-value="%b"' % UNCALCULATED.encode()


@dataclass
class Survey:
    """What a quick pass finds in one worksheet. Rows and columns count from 0.

    Attributes:
        gaps: So many empty rows were taken out above each of these rows, and must be put back.
        merged: The merged areas that calamine will not list.
        stale: Whether it has formulas, in a workbook that asks to be calculated on loading.
    """

    gaps: dict[int, int] = field(default_factory=dict)
    merged: list[Area] = field(default_factory=list)
    stale: bool = False


def sheets(content: bytes, parts: Mapping[str, bytes]) -> list[Sheet]:
    """The worksheets. `parts` are the unpacked files of a zipped workbook."""
    from python_calamine import CalamineWorkbook, CellError, SheetTypeEnum, SheetVisibleEnum

    if any(name.endswith(".xml") and b"<!ENTITY" in part for name, part in parts.items()):
        raise MortxlError("The workbook declares XML entities, which is unsafe. Save it again.")
    surveys: dict[str, Survey] = defaultdict(Survey)
    changed, is_ods = dict(parts), "content.xml" in parts
    with _opening():
        if is_ods or "xl/workbook.xml" in parts:
            surveys |= (_survey_ods if is_ods else _survey_xlsx)(changed)
        if changed != parts:
            with ZipFile(packed := BytesIO(), "w") as archive:
                for name, part in changed.items():
                    archive.writestr(name, part)
            content = packed.getvalue()
        book = CalamineWorkbook.from_filelike(BytesIO(content))

    def load(name: str) -> Sequence[Row]:
        """The rows with errors as their text, and with the gaps that were closed up."""
        with _opening():
            sheet = book.get_sheet_by_name(name, load_merged_cells=not is_ods)
            last_row, last_column = sheet.end or (0, 0)
            check_extent(last_row + 1, (last_row + 1) * (last_column + 1))
            surveys[name].merged += [] if is_ods else sheet.merged_cell_ranges
            rows = sheet.to_python(skip_empty_area=False, preserve_errors=True) if sheet.end else []
        for cells in (row for row in rows if CellError in map(type, row)):
            for at, cell in enumerate(cells):
                if isinstance(cell, CellError):
                    cells[at] = cell.value if cell.value in ERROR_NUMBERS else "#VALUE!"
        for row, count in reversed(surveys[name].gaps.items()):
            if row < len(rows):
                rows[row:row] = [[]] * count
        return rows

    return [
        Sheet(
            "workbook",
            partial(load, each.name),
            tab=each.name,
            hidden=each.visible != SheetVisibleEnum.Visible,
            stale=surveys[each.name].stale,
            merged=surveys[each.name].merged,
        )
        for each in book.sheets_metadata
        if each.typ == SheetTypeEnum.WorkSheet
    ]


@contextmanager
def _opening() -> Iterator[None]:
    try:
        yield
    except (MortxlError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine is no Exception
        raise MortxlError(
            f"The workbook cannot be opened ({str(error)[:80]}). Save it again, with no password."
        ) from None


def _survey_xlsx(parts: dict[str, bytes]) -> dict[str, Survey]:
    """A survey for each sheet's name. The sheets among `parts` are replaced."""
    from defusedxml.ElementTree import fromstring

    book, links = parts["xl/workbook.xml"], parts["xl/_rels/workbook.xml.rels"]
    on_loading = bool(re.search(rb"""fullCalcOnLoad=["'](1|true)""", book))
    files = {
        link.get("Id"): link.get("Target", "").rpartition("/")[2] for link in fromstring(links)
    }
    sheets = fromstring(book).findall(".//{*}sheet")
    names = {files.get(v): s.attrib["name"] for s in sheets for k, v in s.items() if "}id" in k}
    surveys = {}
    for path, part in parts.items():
        if b"sheetData" in part:
            survey = surveys[names.get(path.rpartition("/")[2], path)] = Survey()
            if re.search(rb"[<:]f[ >]", part):
                survey.stale, part = on_loading, _with_uncalculated(part, on_loading)
            parts[path] = _closed_up(part, survey)
    return surveys


def _with_uncalculated(part: bytes, on_loading: bool) -> bytes:
    """Programs that cannot calculate store nothing, or else 0 and a request to calculate.

    Others make the request too, so a 0 is doubted only where its column has no other result.
    """

    def marked(cell: re.Match[bytes]) -> bytes:
        about, value = cell["about"] or b"", cell["value"]
        # Beside formulas that have results, an empty one is the empty text.
        unsaved = not value and b"str" not in about and not (value == b"" and calculated)
        if not (unsaved or (value == b"0" and on_loading and results[cell["column"]] <= {b"0"})):
            return cell[0]
        about = re.sub(rb"""\st=["']\w*["']""", b"", about)
        ns, text = cell["ns"], UNCALCULATED.encode()
        return b'<%bc%b t="str"><%bv>%b</%bv></%bc>' % (ns, about, ns, text, ns, ns)

    results: dict[bytes, set[bytes]] = defaultdict(set)
    for cell in _FORMULA.finditer(part):
        results[cell["column"]].add(cell["value"] or b"0")
    calculated = any(own - {b"0"} for own in results.values())
    return _FORMULA.sub(marked, part)


def _closed_up(part: bytes, survey: Survey) -> bytes:
    """The sheet with the rows after a long gap moved up, as for a stray cell in the last row."""
    letters, numbers = set(), {b"0"}
    for cell in _FILLED_CELL.finditer(part):
        letters.add(cell[1])
        numbers.add(cell[2])
    rows, moved, removed = sorted(map(int, numbers)), {}, 0
    for above, row in pairwise(rows):
        if row - above > _LONGEST_GAP:
            removed += row - above - 1
            survey.gaps[row - removed - 1] = row - above - 1
        if removed:
            moved[b"%d" % row] = b"%d" % (row - removed)
    columns = (reduce(lambda n, c: 26 * n + c - 64, each.upper(), 0) for each in letters)
    check_extent(rows[-1], (rows[-1] - removed) * max(columns, default=0))
    return _ROW_NUMBER.sub(lambda r: r[1] + moved.get(r[2], r[2]), part) if moved else part


def _survey_ods(parts: dict[str, bytes]) -> dict[str, Survey]:
    """A survey for each sheet's name. The content among `parts` is replaced."""
    content, surveys, survey = parts["content.xml"], {}, Survey()
    changes: dict[tuple[int, int], bytes] = {}
    row = column = width = height = removed = cells_before = 0
    gap: re.Match[bytes] | None = None
    for tag in _TAG.finditer(content):
        about = tag[2] or b""
        repeat = int(found[1]) if (found := _REPEAT.search(about)) else 1
        if tag[1] == b"table":  # all the sheets are loaded at once
            name = re.search(rb'table:name="([^"]*)', about)
            survey = surveys[unescape(name[1].decode(errors="replace")) if name else ""] = Survey()
            cells_before += width * height
            row, width, height, removed, gap = 0, 0, 0, 0, None
        elif tag[1] == b"table-row":
            if gap and (count := _REPEAT.search(content, *gap.span())):
                changes[count.span(1)] = b"1"
                removed += int(count[1]) - 1
                survey.gaps[row - removed] = int(count[1]) - 1
            row, column, gap = row + repeat, 0, tag if repeat > _LONGEST_GAP else None
        else:
            column += repeat
            if b"-spanned" in about:
                spans = dict(re.findall(rb"""(rows|columns)-spanned=["'](\d{1,7})""", about))
                down, across = int(spans.get(b"rows", 1)), int(spans.get(b"columns", 1))
                survey.merged.append(((row - 1, column - 1), (row + down - 2, column + across - 2)))
            # An empty text, as a result, has no type but still has its paragraph.
            has_result = b"value-type" in about or content.startswith(b"<text:p", tag.end())
            if uncalculated := b"table:formula" in about and not has_result:
                changes[tag.span(2)] = _AS_UNCALCULATED + _VALUE.sub(b"", about)
            if uncalculated or b"value" in about:
                width, height, gap = max(width, column), row - removed, None
                check_extent(row, cells_before + width * height)
    pieces, done = [], 0
    for (start, end), new in sorted(changes.items()):
        pieces += [content[done:start], new]
        done = end
    parts["content.xml"] = b"".join([*pieces, content[done:]])
    return surveys
