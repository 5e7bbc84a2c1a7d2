"""A workbook of live formulas, each stored with the value that it gives."""

import re
from dataclasses import dataclass
from datetime import datetime
from io import BytesIO
from typing import Any, Literal

import xlsxwriter
from xlsxwriter.utility import quote_sheetname, xl_cell_to_rowcol, xl_range_abs, xl_rowcol_to_cell

from mortxl.charts.look import BLUE, INK, ORANGE, RULE, SKY
from mortxl.core.limits import MAX_AGES, MAX_PROJECTED_YEARS, MAX_YEARS
from mortxl.excel.blocks.writing import to_cells
from mortxl.reading.cells import Cell, Cells, finished
from mortxl.workbooks import style
from mortxl.workbooks.expressions import Term
from mortxl.workbooks.style import Style

# Rows and columns that a name covers, so that a block of any allowed size fits in it.
Room = tuple[int, int]
DATA: Room = (MAX_AGES + 1, MAX_YEARS + 1)
RATES: Room = (MAX_AGES + 1, MAX_YEARS + MAX_PROJECTED_YEARS + 1)
FIT: Room = (MAX_AGES + MAX_YEARS, 180)
TABLE: Room = (MAX_AGES + 2, 2)

# Excel 2019 and older enter no longer array formula, so the add-in could not repair one.
LONGEST_FORMULA = 255
# Excel on the web refuses a call with over 10,000 cells. This leaves room for the options.
MOST_CELLS = 9000
# The name Packed. It sends a large range as a text for each row, which addin/web/formulas.js
# unpacks. So it does a range with blanks, which some versions of Excel would send as 0.
PACKED = (
    "LAMBDA(cells,most,IF(OR(ROWS(cells)*COLUMNS(cells)>most,ISBLANK(cells)),"
    'BYROW(cells,LAMBDA(line,"\u241f"&TEXTJOIN("\u241f",FALSE,'
    'IF(ISERROR(line),"e"&ERROR.TYPE(line),IF(ISNUMBER(line),"n"&line,'
    'IF(ISLOGICAL(line),"b"&line*1,"t"&line)))))),cells))'
)

# A sheet's role gives it its place among the tabs, and its tab's colour. The first three print.
SheetRole = Literal["front", "charts", "results", "listing", "data", "workings"]
_TABS: dict[SheetRole, str] = {
    "front": INK,
    "charts": BLUE,
    "results": BLUE,
    "listing": SKY,
    "data": ORANGE,
    "workings": RULE,
}
_PRINTED = ("front", "charts", "results")


class _StoredText(str):
    """XlsxWriter stores a result that equals "" as a number, which Excel then recalculates."""

    def __eq__(self, other: object) -> bool:
        return False

    __hash__ = str.__hash__


@dataclass(frozen=True)
class PlacedBlock:
    """Cells and where they stand."""

    sheet: str
    row: int
    column: int
    cells: Cells

    def address(self, room: Room | None = None) -> str:
        height, width = room or (len(self.cells), len(self.cells[0]))
        area = xl_range_abs(self.row, self.column, self.row + height - 1, self.column + width - 1)
        return f"{quote_sheetname(self.sheet)}!{area}"

    def ref(self, room: Room | None = None) -> Term:
        return Term(self.address(room), lambda: self.cells)

    def below(self, column: int) -> "PlacedBlock":
        """A column without its header."""
        cells = [[row[column]] for row in self.cells[1:]]
        return PlacedBlock(self.sheet, self.row + 1, self.column + column, cells)

    def cell(self, row: int, column: int = 0) -> "PlacedBlock":
        return PlacedBlock(
            self.sheet, self.row + row, self.column + column, [[self.cells[row][column]]]
        )


class Book:
    def __init__(self, title: str) -> None:
        self._file = BytesIO()
        self.workbook = xlsxwriter.Workbook(
            self._file, {"in_memory": True, "use_future_functions": True}
        )
        # A fixed date makes the same input give the same bytes. It is also the marker by which
        # addin/vba/Opening.bas knows our workbooks, so it must never change.
        self.workbook.set_properties({"title": title[:255], "created": datetime(2000, 1, 1)})
        # Without these Excel recalculates on loading, and a reader with no add-in sees #NAME?.
        self.workbook.calc_on_load = False
        self.workbook.set_calc_mode("auto", calc_id=191029)
        self.workbook.set_size(1800, 1100)
        self.workbook.set_tab_ratio(85)
        self.names: dict[str, PlacedBlock] = {}
        self.sheets: dict[str, BookSheet] = {}
        self._roles: dict[str, SheetRole] = {}
        self._formats: dict[str, Any] = {}

    def sheet(
        self, name: str, title: str, note: str = "", role: SheetRole = "results"
    ) -> "BookSheet":
        """A new sheet with its title in A1 and a note in A2."""
        sheet = self.sheets[name] = BookSheet(self, name, note, role in _PRINTED)
        self._roles[name] = role
        sheet.worksheet.set_tab_color(_TABS[role])
        sheet.values("A1", title, style.TITLE)
        sheet.values("A2", note, style.NOTE)
        return sheet

    def name(self, name: str, block: PlacedBlock, room: Room | None = None) -> Term:
        assert name not in self.names, name
        self.workbook.define_name(name, f"={block.address(room)}")
        self.names[name] = block
        return self.term(name)

    def term(self, name: str) -> Term:
        return Term(name, lambda: self.names[name].cells)

    def format(self, look: Style) -> Any:
        key = repr(sorted(look.items()))
        if key not in self._formats:
            self._formats[key] = self.workbook.add_format(look)
        return self._formats[key]

    def to_bytes(self) -> bytes:
        sheets = self.workbook.worksheets()
        sheets.sort(key=lambda sheet: list(_TABS).index(self._roles.get(sheet.name, "results")))
        for index, sheet in enumerate(sheets):
            sheet.index = index
        self.workbook.close()
        return self._file.getvalue()


class BookSheet:
    """A cell with no style of its own takes its row's or column's, as does a spill that grows.

    Calc recalculates every array formula on loading, but keeps the value of a plain one. So a sheet
    that must be read without the add-in has a `backing` sheet for its formulas, and refers to that.
    """

    def __init__(self, book: Book, name: str, note: str, printed: bool) -> None:
        self.book, self.name, self.note, self.printed = book, name, note, printed
        self.backing: BookSheet | None = None
        self.worksheet = book.workbook.add_worksheet(name)
        self.own_looks: dict[tuple[int, int], Style] = {}  # by row and column, within a block
        self.worksheet.hide_gridlines(2)
        self.worksheet.set_landscape()
        self.worksheet.set_paper(9)  # A4
        self.worksheet.set_margins(0.5, 0.5, 0.5, 0.7)
        self.worksheet.fit_to_pages(1, 0)
        self.worksheet.set_footer("&L&F: &A&RPage &P of &N")
        if not printed:
            self.worksheet.print_area("Z1:Z1")  # an empty cell

    def columns(self, letters: str, width: float, look: Style = style.PLAIN) -> None:
        self.worksheet.set_column(letters, width, self.book.format(look))

    def header_row(self, row: int, labels: int = 0, lines: int = 1) -> None:
        """Style this row (from 1), and keep it and so many columns in view and on every page."""
        height = 15 * lines if lines > 1 else None
        self.worksheet.set_row(row - 1, height, self.book.format(style.HEADER))
        self.worksheet.freeze_panes(row, labels)
        if self.printed:
            self.worksheet.repeat_rows(row - 1)

    def values(self, at: str, content: object, look: Style | None = None) -> PlacedBlock:
        """Constants: rows, a matrix, a table or one value. Text is always written as text."""
        block = self._block(at, finished(to_cells(content)))
        self._write(block, look)
        if self.backing and (look or {}).get("bg_color") != style.INPUT["bg_color"]:  # labels
            self.backing.values(at, content, look)
        return block

    def formula(
        self, at: str, formula: Term, look: Style | None = None, width: int = 1
    ) -> PlacedBlock:
        """A spilling formula with its values. One that fails stops the build with its cause.

        A `width` makes room for a wider result later, in a host that cannot spill.
        """
        assert len(formula.text) < LONGEST_FORMULA, formula.text
        if self.backing:
            return self._refer(self.backing.formula(at, formula, look), look)
        block = self._block(at, [row + [""] * (width - len(row)) for row in formula.checked()])
        cells = block.cells
        corner = (block.row + len(cells) - 1, block.column + len(cells[0]) - 1)
        shown = self._format(self.own_looks.get((block.row, block.column), look))
        self.worksheet.write_dynamic_array_formula(
            block.row, block.column, *corner, f"={formula.text}", shown, _stored(cells[0][0])
        )
        self._write(block, look, spilled=True)
        return block

    def put(self, at: str, content: Term | str | float, look: Style | None = None) -> PlacedBlock:
        """A formula or a constant."""
        if isinstance(content, Term):
            return self.formula(at, content, look)
        return self.values(at, content, look)

    def wide(self, row: int, last: int, formula: Term, look: Style) -> PlacedBlock:
        """Text across the columns up to `last`. Merged cells hold no array: it needs a backing."""
        self.worksheet.merge_range(row - 1, 0, row - 1, last, "", self._format(look))
        return self.formula(f"A{row}", formula, look)

    def _refer(self, block: PlacedBlock, look: Style | None) -> PlacedBlock:
        for i, row in enumerate(block.cells, block.row):
            for j, cell in enumerate(row, block.column):
                formula = f"={quote_sheetname(block.sheet)}!{xl_rowcol_to_cell(i, j)}"
                self.worksheet.write_formula(i, j, formula, self._format(look), _stored(cell))
        return PlacedBlock(self.name, block.row, block.column, block.cells)

    def _block(self, at: str, cells: Cells) -> PlacedBlock:
        row, column = xl_cell_to_rowcol(at)
        return PlacedBlock(self.name, row, column, _as_stored(cells))

    def _format(self, look: Style | None) -> Any:
        return None if look is None else self.book.format(look)

    def _write(self, block: PlacedBlock, look: Style | None, spilled: bool = False) -> None:
        sheet, usual = self.worksheet, self._format(look)
        for i, row in enumerate(block.cells, block.row):
            for j, cell in enumerate(row, block.column):
                if spilled and (i, j) == (block.row, block.column):
                    continue
                shown = self._format(self.own_looks.get((i, j))) or usual
                if isinstance(cell, bool):
                    sheet.write_boolean(i, j, cell, shown)
                elif isinstance(cell, float):
                    sheet.write_number(i, j, cell, shown)
                elif cell or spilled:  # XlsxWriter would fill a gap in a spill with 0
                    sheet.write_string(i, j, str(cell), shown)
                else:
                    sheet.write_blank(i, j, None, shown)


def even_decimals(sheet: BookSheet, column: str, room: Room) -> None:
    """Five decimals, or none from 1,000 on, where the block decides what stands in a cell."""
    first = f"{column}4"
    for code, size in (("0.00000", "<1000"), ("#,##0", ">=1000")):
        test = f"=IF(ISNUMBER({first}),AND({first}<>INT({first}),ABS({first}){size}),FALSE)"
        look = sheet.book.format({"num_format": code})
        rule = {"type": "formula", "criteria": test, "format": look}
        sheet.worksheet.conditional_format(
            *xl_cell_to_rowcol(first), room[0] + 3, room[1] - 1, rule
        )


def name_of(label: str) -> str:
    """A range's name: "Male deaths" is MaleDeaths, and from_age is FromAge."""
    return re.sub(r"[ _-]", "", label.title())


def _stored(result: Cell) -> Cell:
    return _StoredText(result) if isinstance(result, str) else result


def _as_stored(cells: Cells) -> Cells:
    """XlsxWriter keeps 16 digits, and later formulas must see the numbers that the file holds."""
    return [[float(f"{c:.16g}") if isinstance(c, float) else c for c in row] for row in cells]
