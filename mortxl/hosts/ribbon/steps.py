"""All that an action can ask of Excel. addin/vba/Ribbon.bas does each step.

Use them with `yield from`. A step that Excel refuses raises Refused, and a dialog that the user
cancels raises Cancelled. Steps that write to cells are in new_sheets.py.
"""

from __future__ import annotations

from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

from xlsxwriter.utility import xl_cell_to_rowcol, xl_range, xl_range_abs

from mortxl.core.errors import MortxlError
from mortxl.hosts.ribbon.formula_text import functions_in
from mortxl.hosts.wire import HEARD, Call
from mortxl.reading.cells import Cell, Cells, as_cells, trimmed

Answer = TypeVar("Answer")
Dialogue = Generator[list[object], Any, Answer]

_LAST_ROW, _LAST_COLUMN = 1_048_576, "XFD"
_MESSAGE = 1000  # characters that a message box shows
_AT_ONCE = 200_000  # cells whose formulas are fetched in one step
_ONE_SHEET = -4167  # xlWBATWorksheet


class Cancelled(Exception):
    """The action ends without a word."""


class Refused(MortxlError):
    """Excel's own error."""


@dataclass(frozen=True)
class Area:
    """A rectangle of cells on a sheet. Rows and columns count from 0."""

    sheet: str
    row: int = 0
    column: int = 0
    height: int = 1
    width: int = 1

    @staticmethod
    def at(sheet: str, address: str) -> Area:
        """From an address such as B2, $A$1:$C$9, A:C or 4:9."""
        first, _, last = address.replace("$", "").partition(":")
        if first.isalpha():
            first, last = f"{first}1", f"{last}{_LAST_ROW}"
        elif first.isdigit():
            first, last = f"A{first}", f"{_LAST_COLUMN}{last}"
        (top, left), (bottom, right) = map(xl_cell_to_rowcol, (first, last or first))
        return Area(sheet, top, left, bottom - top + 1, right - left + 1)

    @property
    def address(self) -> str:
        return str(xl_range(*self._corners))

    @property
    def ref(self) -> str:
        """As a formula on another sheet refers to it. Excel drops the quotes if it can."""
        quoted = self.sheet.replace("'", "''")
        return f"'{quoted}'!{xl_range_abs(*self._corners)}"

    @property
    def _corners(self) -> tuple[int, int, int, int]:
        return self.row, self.column, self.row + self.height - 1, self.column + self.width - 1

    def __str__(self) -> str:
        return f"{self.sheet}!{self.address}"

    def sized(self, height: int, width: int) -> Area:
        return replace(self, height=height, width=width)

    def cell(self, down: int = 0, across: int = 0) -> Area:
        return Area(self.sheet, self.row + down, self.column + across)

    def holds(self, cell: Area) -> bool:
        top, left, bottom, right = self._corners
        return top <= cell.row <= bottom and left <= cell.column <= right

    def value(self) -> Dialogue[Cell]:
        """That of the first cell."""
        return as_cells((yield from do("values", self.cell())))[0][0]

    def block(self) -> Dialogue[tuple[Area, Cells]]:
        """The area and its values without padding. One cell stands for the block around it."""
        area = self
        if self == self.cell():
            try:
                _, sheet, address = yield from do("region", self)
            except Refused:  # Excel finds no region on a protected sheet
                said = f"Select the whole block around {self}, with its labels."
                raise MortxlError(said) from None
            area = Area.at(sheet, address)
        cells = trimmed(as_cells((yield from do("values", area))))
        return area.sized(len(cells), len(cells[0])), cells

    def owner(self) -> Dialogue[FormulaEntry | None]:
        """The formula that fills a cell, also where it spills or is an array from another."""
        answer = yield from do("owner", self)
        return FormulaEntry(Area.at(self.sheet, answer[0]), *answer[1:]) if answer else None


@dataclass(frozen=True)
class FormulaEntry:
    """A formula as it was entered. `kind` is the property of a range that writes it."""

    area: Area
    kind: str
    text: str


class Workbook:
    """`sheets` has each one's used range, and None for a chart sheet. `addin` is our own path."""

    def __init__(self, answer: Sequence[Any]) -> None:
        self.name, self.folder, self.can_spill, self.addin, links, sheets, self.is_xls = answer
        self.links: Sequence[str] = links or ()
        self.sheets = {sheet: address and Area.at(sheet, address) for sheet, address in sheets}
        self.on_web = not self.addin.endswith(".xlam")

    def selection(self) -> Dialogue[list[Area]]:
        answer = yield from do("selection")
        if answer is None:
            raise MortxlError("Select a cell first.")
        return self._areas(*answer)

    def pick_range(self, prompt: str) -> Dialogue[Area]:
        return self._areas(*(yield from dialog("pick_range", prompt[:255])))[0]

    def _areas(self, book: str, sheet: str, address: str) -> list[Area]:
        if book != self.name:
            raise MortxlError(f"Those cells are in {book}. Copy them into {self.name} first.")
        return [Area.at(sheet, part) for part in address.split(",")]

    def entries(self) -> Dialogue[list[FormulaEntry]]:
        """The formulas that use mortxl, row by row, in hidden sheets too. An array counts once."""
        found: list[FormulaEntry] = []
        for used in filter(None, self.sheets.values()):
            arrays: list[Area] = []
            rows = max(1, _AT_ONCE // used.width)
            for top in range(0, used.height, rows):
                part = used.cell(top).sized(min(rows, used.height - top), used.width)
                texts = as_cells((yield from do("formulas", part)))
                for cell in (
                    part.cell(i, j)
                    for i, row in enumerate(texts)
                    for j, text in enumerate(row)
                    if isinstance(text, str) and text.startswith("=") and functions_in(text)
                ):
                    if any(array.holds(cell) for array in arrays):
                        continue
                    if entry := (yield from cell.owner()):  # or else it is text that looks like one
                        found.append(entry)
                        arrays += [entry.area] if entry.area != cell else []
        return found

    def calls(self, entry: FormulaEntry) -> Dialogue[list[Call]]:
        """Calculate a formula, and return the calls that it makes of mortxl, innermost first."""
        caller = self.name, entry.area.sheet, entry.area.row + 1, entry.area.column + 1
        heard = HEARD.setdefault(caller, [])
        try:
            told = yield from do("calculate", entry.area)
        finally:
            HEARD.pop(caller, None)
        heard = told or heard  # a host whose formulas run elsewhere answers with the calls itself
        return [call for i, call in enumerate(heard) if call not in heard[:i]]


def do(verb: str, area: Area | None = None, *details: object) -> Dialogue[Any]:
    return (yield [verb, area.sheet if area else "", area.address if area else "", *details])


def with_file(verb: str, area: Area | None, name: str, content: bytes) -> Dialogue[None]:
    """A step in which Excel reads a file."""
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        Path(folder, name).write_bytes(content)
        yield from do(verb, area, str(Path(folder, name)))


def dialog(verb: str, *details: object) -> Dialogue[Any]:
    answer = yield from do(verb, None, *details)
    if not answer:
        raise Cancelled
    return answer


def say(text: str) -> Dialogue[None]:
    yield from do("say", None, text if len(text) <= _MESSAGE else text[: _MESSAGE - 3] + "...")


def confirm(text: str) -> Dialogue[None]:
    yield from dialog("confirm", text[:_MESSAGE])


def ask(prompt: str, default: str = "") -> Dialogue[str]:
    return str((yield from dialog("ask", prompt[:_MESSAGE], default))).strip()


def workbook(or_new: bool = False) -> Dialogue[Workbook]:
    """The workbook that the action works on: the active one, until it makes another."""
    if answer := (yield from do("workbook")):
        return Workbook(answer)
    if not or_new:
        raise MortxlError("Open a workbook first. In Protected View, click Enable Editing.")
    return (yield from new_workbook())


def new_workbook() -> Dialogue[Workbook]:
    yield from do("new_workbook", None, _ONE_SHEET)
    return (yield from workbook())
