"""A rectangle of cells from any format, and how to point at one of them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from mortxl.core.errors import MortxlError
from mortxl.core.results import Diagnostics
from mortxl.core.text import word
from mortxl.reading.cells import Covered

Row = Sequence[object]
Area = tuple[tuple[int, int], tuple[int, int]]

_NOTES = re.compile(
    r"readme.*|notes?|info(rmation)?|about|cover|contents|instructions|legend[ae]?|metadata"
    r"|changelog|versions?|hinweise|liesmich|leesmij|toelichting|leggimi|lisezmoi|notas|leame"
)
MAX_ROWS = 2_000_000
MAX_CELLS = 25_000_000


@dataclass(frozen=True, eq=False)
class Sheet:
    """A text file, a sheet of a workbook or a pasted range. Its cells are loaded when needed.

    Attributes:
        file: Its name within a folder or zip. Empty for the file that the user named.
        tab: Its name within a workbook.
        separator: Of a text file. A space stands for runs of spaces.
        xml: The content of an XML file, which has no cells.
        stale: Whether it has formulas, in a workbook that asks to be calculated on loading.
        merged: The first and last cell of each merged area, once the rows are loaded.
        notes: They pass to whatever is read from this sheet.
        origin: Gives the row and column that a cell came from, if the cells were moved.
    """

    form: Literal["text", "workbook", "range", "xml"]
    load: Callable[[], Sequence[Row]]
    file: str = ""
    tab: str = ""
    separator: str = ""
    encoding: str = ""
    xml: bytes = b""
    hidden: bool = False
    stale: bool = False
    merged: Sequence[Area] = ()
    notes: Diagnostics = field(default_factory=Diagnostics)
    origin: Callable[[int, int], tuple[int, int]] | None = None

    @cached_property
    def rows(self) -> Sequence[Row]:
        """Row i is line i + 1 of the file. Rows of text may differ in length."""
        return self.load()

    @cached_property
    def unmerged(self) -> Sequence[Row]:
        """Merged text holds for each row that it spans. A merged number may not, so is marked."""
        if not (self.rows and self.merged):
            return self.rows
        empty: list[object] = []
        rows = [list(row) or empty for row in self.rows]
        for (top, left), (bottom, right) in self.merged:
            value = rows[top][left] if top < len(rows) and left < len(rows[top]) else ""
            fill, last = (value, left) if isinstance(value, str) else (Covered(value), right)
            for row in rows[top : bottom + 1]:
                if any(cell != "" for cell in row):
                    row[left : last + 1] = [c if c != "" else fill for c in row[left : last + 1]]
        return rows

    @property
    def name(self) -> str:
        return "/".join(filter(None, (self.file, self.tab)))

    @property
    def is_aside(self) -> bool:
        """Whether it is hidden, or named as a page of notes."""
        return self.hidden or bool(_NOTES.fullmatch(word(self.tab or self.file.rpartition(".")[0])))

    def place(self, row: int, column: int | None = None) -> str:
        if self.origin:
            row, column = self.origin(row, column or 0)
        if self.form == "workbook" and column is not None:
            return f"{self.name}!{_letters(column)}{row + 1}"
        line, field = ("line", "field") if self.form == "text" else ("row", "column")
        where = f"{line} {row + 1}" + (f", {field} {column + 1}" if column is not None else "")
        return f"{where} of {self.name}" if self.name else where


def check_extent(rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise MortxlError(
            f"It spans {rows:,} rows and {cells:,} cells, and the limits are {MAX_ROWS:,} and "
            f"{MAX_CELLS:,}. Save a part of it, or delete stray cells far from the data."
        )


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)
