"""Workbooks: xlsx, xlsm, xlsb, xls and ods."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from io import BytesIO
from zipfile import ZipFile

from mortxl.core.errors import MortxlError
from mortxl.reading.files.repairs import Survey, survey_ods, survey_xlsx
from mortxl.reading.files.sheet import Row, Sheet, check_extent
from mortxl.reading.words.unreadable import ERRORS

XLS = b"\xd0\xcf\x11\xe0"  # how such a file starts
MAIN_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}  # of the zipped formats


def sheets(content: bytes, parts: Mapping[str, bytes]) -> list[Sheet]:
    """The worksheets. `parts` are the unpacked files of a zipped workbook."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    if any(name.endswith(".xml") and b"<!ENTITY" in part for name, part in parts.items()):
        raise MortxlError("The workbook declares XML entities, which is unsafe. Save it again.")
    surveys: dict[str, Survey] = defaultdict(Survey)
    changed, is_ods = dict(parts), "content.xml" in parts
    with _opening():
        if is_ods or "xl/workbook.xml" in parts:
            surveys |= (survey_ods if is_ods else survey_xlsx)(changed)
        if changed != parts:
            with ZipFile(packed := BytesIO(), "w") as archive:
                for name, part in changed.items():
                    archive.writestr(name, part)
            content = packed.getvalue()
        book = CalamineWorkbook.from_filelike(BytesIO(content))

    def load(name: str) -> Sequence[Row]:
        with _opening():
            sheet = book.get_sheet_by_name(name, load_merged_cells=not is_ods)
            last_row, last_column = sheet.end or (0, 0)
            check_extent(last_row + 1, (last_row + 1) * (last_column + 1))
            surveys[name].merged += [] if is_ods else sheet.merged_cell_ranges
            rows = sheet.to_python(skip_empty_area=False, preserve_errors=True) if sheet.end else []
            return _restored(rows, surveys[name])  # type: ignore[arg-type]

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


def _restored(rows: list[list[object]], survey: Survey) -> list[list[object]]:
    """The rows with errors as their text, and with the gaps that were closed up."""
    from python_calamine import CellError

    for cells in (row for row in rows if CellError in map(type, row)):
        for at, cell in enumerate(cells):
            if isinstance(cell, CellError):
                cells[at] = cell.value if cell.value in ERRORS else "#VALUE!"
    for row, count in reversed(survey.gaps.items()):
        if row < len(rows):
            rows[row:row] = [[]] * count
    return rows
