"""Help: the buttons and every function, in a workbook of its own."""

from typing import get_args

from mortxl.api.declaring import Task
from mortxl.core.version import __version__
from mortxl.excel.dispatch import call
from mortxl.excel.examples import example_of
from mortxl.excel.registry import functions
from mortxl.hosts.ribbon import Dialogue, button, tab
from mortxl.hosts.ribbon.actions.repair import open_copy
from mortxl.workbooks import style
from mortxl.workbooks.book import Book, BookSheet

_START = [
    "1. Click Import data, or paste a matrix with years across and ages down.",
    "2. Select a cell in the deaths or rates, and click New model.",
    "3. Change the shaded settings. If a cell shows an error, select it and click Explain error.",
]
_WRAPPED = {"text_wrap": True, "valign": "top"}


@button("Add-in", "Help", "Help")
def show_help() -> Dialogue[None]:
    """How to start, and every function with its arguments and options."""
    book = Book("mortxl help")
    start = _sheet(book, "Start", f"mortxl {__version__}", 24, 100)
    start.values("A3", [[line] for line in _START], style.PLAIN)
    start.values("A7", [["Button", "What it does"]], style.HEADING)
    start.values("A8", [[each.face.label, each.face.tip] for each in tab.buttons().values()])
    for task in get_args(Task):
        sheet, row = _sheet(book, task, f"Functions: {task}", 44, 12, 30, 80), 3
        for function in (each for each in functions().values() if each.task == task):
            heading, *rows = call("MORT_HELP", function.name)
            rows.append(["example", None, None, example_of(function)])
            sheet.values(f"A{row}", [heading], style.HEADING | _WRAPPED)
            sheet.values(f"A{row + 1}", rows)
            row += len(rows) + 2
    yield from open_copy("mortxl help", book.to_bytes())


def _sheet(book: Book, name: str, title: str, *widths: float) -> BookSheet:
    sheet = book.sheet(name, title)
    for letter, width in zip("ABCD", widths, strict=False):
        sheet.columns(f"{letter}:{letter}", width, _WRAPPED)
    return sheet
