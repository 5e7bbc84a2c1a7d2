"""Writing to a sheet. Only a new one can be written to, so no user's cell is ever lost."""

import re
from dataclasses import dataclass
from itertools import count

from xlsxwriter.utility import xl_col_to_name

from mortxl.hosts.ribbon.steps import Area, Dialogue, do, workbook
from mortxl.reading.cells import Cell, Cells, padded
from mortxl.workbooks import style
from mortxl.workbooks.style import Style

_NAME = 31  # characters in a sheet's name
_TEXT = 8000  # characters that an array can carry into a cell
_ALIGN = {"left": -4131, "right": -4152, "top": -4160}


@dataclass(frozen=True)
class NewSheet:
    name: str
    can_spill: bool

    def area(self, address: str) -> Area:
        return Area.at(self.name, address)

    def values(self, at: str, cells: Cells, look: Style | None = None) -> Dialogue[Area]:
        """Constants. Text stays text, whatever it starts with."""
        rows = [[_constant(cell) for cell in row] for row in padded(cells)]
        area = self.area(at).sized(len(rows), len(rows[0]))
        yield from do("write", area, rows)
        if look:
            yield from self.style(area.address, look)
        return area

    def formula(self, at: str, formula: str, size: tuple[int, int] = (1, 1)) -> Dialogue[None]:
        """Enter a formula. An Excel that cannot spill gets an array formula of this size."""
        if self.can_spill:
            yield from do("Formula2", self.area(at), formula)
        else:
            yield from do("FormulaArray", self.area(at).sized(*size), formula)

    def style(self, address: str, look: Style, width: float | None = None) -> Dialogue[None]:
        """A style of the generated workbooks, without its borders."""
        plain = [look.get(key) for key in ("num_format", "bold", "font_size")]
        colours = [_colour(look.get(key)) for key in ("font_color", "bg_color")]
        alignments = [_ALIGN.get(look.get(key, "")) for key in ("align", "valign")]
        details = (*plain, *colours, *alignments, look.get("text_wrap"), width)
        # The address goes as it is, so that whole columns stay whole in any file format.
        yield ["style", self.name, address, *details]

    def matrix_style(self, look: Style, columns: int) -> Dialogue[None]:
        """For a matrix or table at A4. Whole rows and columns keep the used range small."""
        yield from self.style(f"B:{xl_col_to_name(columns - 1)}", look, 12)
        yield from self.style("A:A", style.LABEL, 11)
        yield from self.style("A1", {"align": "left"})
        yield from self.style("A2", {"align": "left", "bold": False})
        yield from self.style("4:4", style.HEADER | style.number("0"))
        yield from self.show("B5", freeze=True)

    def show(self, at: str = "A1", freeze: bool = False) -> Dialogue[None]:
        """Go to a cell, and perhaps keep the rows above it and the columns to its left in view."""
        yield from do("show", self.area(at), freeze)


def new_sheet(wanted: str, title: str, note: str = "") -> Dialogue[NewSheet]:
    """A last sheet, numbered if its name is taken, with its title in A1 and a note in A2."""
    book = yield from workbook(or_new=True)
    taken = {name.lower() for name in (*book.sheets, "History")}
    stem = " ".join(re.sub(r"[\[\]:*?/\\']", " ", wanted).split()) or "Sheet"
    endings = ((f" {n}" if n > 1 else "") for n in count(1))
    names = (stem[: _NAME - len(ending)].rstrip() + ending for ending in endings)
    sheet = NewSheet(next(name for name in names if name.lower() not in taken), book.can_spill)
    yield from do("new_sheet", None, sheet.name)
    yield from sheet.values("A1", [[title]], style.TITLE)
    yield from sheet.values("A2", [[note]], style.NOTE)
    return sheet


def _constant(cell: Cell) -> object:
    """Excel reads text as if it were typed, so =, 1/2 and TRUE need the apostrophe."""
    if cell is None or cell == "":
        return ""
    return cell if isinstance(cell, int | float) else f"'{str(cell)[:_TEXT]}"


def _colour(code: str | None) -> int | None:
    """#RRGGBB as Excel's number, whose lowest byte is red."""
    return int.from_bytes(bytes.fromhex(code[1:]), "little") if code else None
