"""A block of results as a CSV file or a workbook of plain values. Text stays text in both."""

import csv
import gc
from io import BytesIO, StringIO
from tempfile import TemporaryDirectory

from mortxl.reading.cells import Cell, CellError, Cells
from mortxl.workbooks import style

# A spreadsheet that opens a CSV file runs a field that starts with one of these.
_FORMULA_STARTS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20")


def as_csv(cells: Cells) -> bytes:
    """UTF-8 with the mark that Excel needs. Text that could run as a formula gets a leading '."""

    def field(cell: Cell) -> object:
        if isinstance(cell, str):
            return "'" + cell if cell.lstrip().startswith(_FORMULA_STARTS) else cell
        return int(cell) if isinstance(cell, float) and cell.is_integer() else cell

    text = StringIO()
    # Quoted, so that a spreadsheet which splits at semicolons finds no formula inside a field.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows(map(field, row) for row in cells)
    return text.getvalue().encode("utf-8-sig")


def as_workbook(sheets: dict[str, Cells]) -> bytes:
    """A sheet for each block, whose first row is its header. An error is a real error."""
    from xlsxwriter.exceptions import FileCreateError

    file = BytesIO()
    # Rows wait in temporary files, so that a million need little memory.
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        try:
            _write(sheets, file, folder)
            return file.getvalue()
        except FileCreateError as error:
            cause = error.args[0].args
        # The half-written zip must go before its file does, or it prints a traceback.
        gc.collect()
        raise OSError(*cause)


def _write(sheets: dict[str, Cells], file: BytesIO, folder: str) -> None:
    import xlsxwriter

    with xlsxwriter.Workbook(file, {"constant_memory": True, "tmpdir": folder}) as book:
        header = book.add_format(style.HEADER)
        for name, cells in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            sheet.set_column(0, len(cells[0]) - 1, 20)
            for i, row in enumerate(cells):
                for j, cell in enumerate(row):
                    if isinstance(cell, CellError):
                        sheet.write_formula(i, j, "=#VALUE!", None, "#VALUE!")
                    elif isinstance(cell, str) and cell:
                        sheet.write_string(i, j, cell, None if i else header)
                    else:
                        sheet.write(i, j, cell)
