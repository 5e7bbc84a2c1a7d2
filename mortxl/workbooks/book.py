"""A workbook of live formulas, each stored with the value that it gives."""

import re
from collections.abc import Iterable
from datetime import datetime
from io import BytesIO
from typing import Any, Literal

import xlsxwriter
from xlsxwriter.utility import quote_sheetname, xl_cell_to_rowcol, xl_range_abs, xl_rowcol_to_cell

from mortxl.charts.look import BLUE, INK, ORANGE, RULE, SKY
from mortxl.core.limits import MAX_AGES, MAX_PROJECTED_YEARS, MAX_YEARS
from mortxl.excel.blocks.writing import to_cells
from mortxl.reading.cells import Cell, Cells
from mortxl.workbooks import style
from mortxl.workbooks.expressions import Term
from mortxl.workbooks.style import Style

# Rows and columns that a name covers, so that a block of any allowed size fits in it.
Room = tuple[int, int]
DATA: Room = (MAX_AGES + 1, MAX_YEARS + 1)
RATES: Room = (MAX_AGES + 1, MAX_YEARS + MAX_PROJECTED_YEARS + 1)
FIT: Room = (MAX_AGES + MAX_YEARS, 180)
TABLE: Room = (MAX_AGES + 2, 2)
At = str | tuple[int, int]  # an address, or a row and a column from 0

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
Role = Literal["front", "charts", "results", "listing", "data", "workings"]
_TABS: dict[Role, str] = {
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


class Block(Term):
    """Cells and where they stand. In a formula it is their address, or that of their `room`."""

    def __init__(
        self, sheet: str, row: int, column: int, cells: Cells, room: Room | None = None
    ) -> None:
        self.sheet, self.row, self.column = sheet, row, column
        height, width = room or (len(cells), len(cells[0]))
        area = xl_range_abs(row, column, row + height - 1, column + width - 1)
        super().__init__(f"{quote_sheetname(sheet)}!{area}", lambda: cells)

    def sized(self, room: Room | None) -> "Block":
        return Block(self.sheet, self.row, self.column, self.cells, room)

    def rows(self, first: int, stop: int) -> "Block":
        return Block(self.sheet, self.row + first, self.column, self.cells[first:stop])

    def cell(self, row: int) -> "Block":
        """One of a column's, from 0."""
        return self.rows(row, row + 1)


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
        self.names: dict[str, Block] = {}
        self.sheets: dict[str, BookSheet] = {}

    def sheet(self, name: str, title: str, note: str = "", role: Role = "results") -> "BookSheet":
        """A new sheet with its title in A1 and a note in A2."""
        sheet = self.sheets[name] = BookSheet(self, name, note, role)
        sheet.values("A1", title, style.TITLE)
        sheet.values("A2", note, style.NOTE)
        return sheet

    def name(self, name: str, block: Block, room: Room | None = None) -> Term:
        assert name not in self.names, name
        self.workbook.define_name(name, f"={block.sized(room).text}")
        self.names[name] = block
        return self[name]

    def __getitem__(self, name: str) -> Term:
        """A name, for use in a formula."""
        return Term(name, lambda: self.names[name].cells)

    def format(self, look: Style | None) -> Any:
        return None if look is None else self.workbook.add_format(look)

    def to_bytes(self) -> bytes:
        sheets, roles = self.workbook.worksheets(), {n: s.role for n, s in self.sheets.items()}
        sheets.sort(key=lambda sheet: list(_TABS).index(roles.get(sheet.name, "results")))
        for index, sheet in enumerate(sheets):
            sheet.index = index
        self.workbook.close()
        return self._file.getvalue()


class BookSheet:
    """A cell with no style of its own takes its row's or column's, as does a spill that grows.

    Calc recalculates every array formula on loading, but keeps the value of a plain one. So a sheet
    that must be read without the add-in has a `backing` sheet for its formulas, and refers to that.
    """

    def __init__(self, book: Book, name: str, note: str, role: Role) -> None:
        self.book, self.name, self.note, self.role = book, name, note, role
        self.backing: BookSheet | None = None
        self.row = 3  # the last that `line` or `heading` has used
        self.own_looks: dict[tuple[int, int], Style] = {}  # by row and column, within a block
        self.worksheet = book.workbook.add_worksheet(name)
        self.worksheet.set_tab_color(_TABS[role])
        self.worksheet.hide_gridlines(2)
        self.worksheet.set_landscape()
        self.worksheet.set_paper(9)  # A4
        self.worksheet.set_margins(0.5, 0.5, 0.5, 0.7)
        self.worksheet.fit_to_pages(1, 0)
        self.worksheet.set_footer("&L&F: &A&RPage &P of &N")
        if role not in _PRINTED:
            self.worksheet.print_area("Z1:Z1")  # an empty cell

    def columns(self, span: str | range | int, width: float, look: Style = style.PLAIN) -> None:
        """`span` is letters such as A:C, or numbers from 0."""
        span = range(span, span + 1) if isinstance(span, int) else span
        ends = [span] if isinstance(span, str) else [span[0], span[-1]]
        self.worksheet.set_column(*ends, width, self.book.format(look))

    def header_row(self, row: int = 4, labels: int = 0, lines: int = 1) -> None:
        """Style this row (from 1), and keep it and so many columns in view and on every page."""
        height = 15 * lines if lines > 1 else None
        self.worksheet.set_row(row - 1, height, self.book.format(style.HEADER))
        self.worksheet.freeze_panes(row, labels)
        if self.role in _PRINTED:
            self.worksheet.repeat_rows(row - 1)

    def one_page(self) -> None:
        self.worksheet.fit_to_pages(1, 1)
        self.worksheet.set_portrait()

    def highlight(self, area: str, test: str, look: Style) -> None:
        """A look that applies while a formula is true."""
        rule = {"type": "formula", "criteria": test, "format": self.book.format(look)}
        self.worksheet.conditional_format(area, rule)

    def even_decimals(self, column: str, room: Room) -> None:
        """Five decimals, or none from 1,000 on, where the block decides what stands in a cell."""
        first, last = f"{column}4", xl_rowcol_to_cell(room[0] + 3, room[1] - 1)
        for code, size in (("0.00000", "<1000"), ("#,##0", ">=1000")):
            test = f"=IF(ISNUMBER({first}),AND({first}<>INT({first}),ABS({first}){size}),FALSE)"
            self.highlight(f"{first}:{last}", test, {"num_format": code})

    def values(self, at: At, content: object, look: Style | None = None) -> Block:
        """Constants: rows, a matrix, a table or one value. Text is always written as text."""
        if self.backing and (look or {}).get("bg_color") != style.INPUT["bg_color"]:  # labels
            self.backing.values(at, content, look)
        return self._write(at, to_cells(content), look)

    def put(self, at: At, content: Term | str, look: Style | None = None) -> Block:
        """A text, or a spilling formula with its values. One that fails stops the build."""
        if not isinstance(content, Term):
            return self.values(at, content, look)
        assert len(content.text) < LONGEST_FORMULA, content.text
        if not self.backing:
            return self._write(at, content.checked(), look, content.text)
        block, shown = self.backing.put(at, content, look), self.book.format(look)
        for i, row in enumerate(block.cells, block.row):
            for j, cell in enumerate(row, block.column):
                formula = f"={quote_sheetname(block.sheet)}!{xl_rowcol_to_cell(i, j)}"
                self.worksheet.write_formula(i, j, formula, shown, _stored(cell))
        return Block(self.name, block.row, block.column, block.cells)

    def column(self, top: int, at: int, contents: Iterable[Term | str], look: Style) -> Block:
        """Formulas or texts, one below another."""
        blocks = [self.put((row, at), each, look) for row, each in enumerate(contents, top)]
        return Block(self.name, top, at, [row for block in blocks for row in block.cells])

    def line(self, label: Term | str, content: Term | str, look: Style | None = None) -> Block:
        """The next row: a label, and beside it the cell that is returned."""
        self.row += 1
        self.put(f"A{self.row}", label)
        return self.put(f"B{self.row}", content, look)

    def heading(self, text: str, *others: str | None) -> None:
        """A heading over the next lines, after an empty row."""
        self.row += 2
        self.values(f"A{self.row}", [[text, None, *others]], style.HEADING)

    def _write(self, at: At, cells: Cells, look: Style | None, formula: str = "") -> Block:
        # XlsxWriter keeps 16 digits, and later formulas must see the numbers that the file holds.
        cells = [[float(f"{c:.16g}") if isinstance(c, float) else c for c in row] for row in cells]
        sheet, usual = self.worksheet, self.book.format(look)
        top, left = xl_cell_to_rowcol(at) if isinstance(at, str) else at
        for i, row in enumerate(cells, top):
            for j, cell in enumerate(row, left):
                shown = self.book.format(self.own_looks.get((i, j))) or usual
                if formula and (i, j) == (top, left):
                    area = i, j, i + len(cells) - 1, j + len(row) - 1
                    sheet.write_dynamic_array_formula(*area, f"={formula}", shown, _stored(cell))
                elif isinstance(cell, float | bool) or not (cell or formula):
                    sheet.write(i, j, cell, shown)
                else:  # even if it is empty, since XlsxWriter would fill a gap in a spill with 0
                    sheet.write_string(i, j, str(cell), shown)
        return Block(self.name, top, left, cells)


def name_of(label: str) -> str:
    """A range's name: "Male deaths" is MaleDeaths, and from_age is FromAge."""
    return re.sub(r"[ _-]", "", label.title())


def _stored(result: Cell) -> Cell:
    return _StoredText(result) if isinstance(result, str) else result
