"""The kinds of sheet that workbooks share. Each holds one block at A4, free to grow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from xlsxwriter.utility import xl_col_to_name

from mortxl.rates.matrix import Matrix
from mortxl.workbooks import style
from mortxl.workbooks.book import DATA, FIT, RATES, Book, BookSheet, Role, Room, name_of
from mortxl.workbooks.expressions import FIELD_ROWS, Term, fields
from mortxl.workbooks.front import Sizing, Template
from mortxl.workbooks.style import Style

Words = tuple[str, str]  # a sheet's title and its note
_NOTES: dict[str, Style] = {"note": style.PROSE | {"width": 40, "indent": 1}}
_BESIDE: tuple[Style, ...] = (
    {"width": 3},
    style.NOTE | style.LEFT | {"valign": "top", "width": 20},
    style.NOTE | style.PROSE | {"width": 32},
)
# One format for counts and rates alike, since either may be pasted.
_NUMBERS = style.number("[=0]0;[<1]0.000000;#,##0.00") | {"width": 13}


@dataclass(frozen=True)
class Population:
    """Deaths and exposure, or rates in place of the deaths."""

    deaths: Matrix
    exposure: Matrix | None = None
    sex: str | None = None


def grid_sheet(
    book: Book, tab: str, words: Words, role: Role = "listing", look: Style = style.RATE
) -> BookSheet:
    """For a matrix or a list, whose first row and column stay in view. `look` may give a width."""
    sheet, look = book.sheet(tab, *words, role), dict(look)
    width = look.pop("width", 10)
    sheet.columns("A:A", width, style.LABEL | {"align": look["align"]})
    sheet.columns(range(1, RATES[1] + 1), width, look)
    sheet.header_row(labels=1)
    return sheet


def paste_sheet(
    book: Book, tab: str, words: Words, cells: object, room: Room = DATA, look: Style = _NUMBERS
) -> Term:
    """A sheet for the user's own data, with a range that is named after it."""
    sheet, name = grid_sheet(book, tab, words, "data", look | style.PASTED), name_of(tab)
    how = f"To replace: type {name} in the Name Box, press Enter and Delete, then paste at A4."
    sheet.values("A3", how, style.NOTE)
    block = sheet.values("A4", cells)
    return book.name(
        name, block, (max(room[0], len(block.cells)), max(room[1], len(block.cells[0])))
    )


def data_sheets(book: Book, data: Population, sex: str = "", rates: bool = True) -> list[Term]:
    """Deaths and Exposure. `rates` says that rates may stand in for them."""
    deaths, exposure = (f"{sex} {kind}".strip().capitalize() for kind in ("deaths", "exposure"))
    title = f"{deaths}{', or death rates,' if rates else ''} by age and year"
    died = "Years across and ages down." + (" Rates need qx or mx in the corner." if rates else "")
    lived = "Years lived, on the ages and years of the deaths."
    lived += f" Leave it empty if the sheet {deaths} holds rates." if rates else ""
    return [
        paste_sheet(book, deaths, (title, died), data.deaths),
        paste_sheet(book, exposure, (f"{exposure} by age and year", lived), data.exposure),
    ]


def rates_sheet(
    book: Template, tab: str, words: Words, formula: Term, role: Role = "listing", name: str = ""
) -> Term:
    """Projected q, whose alerts go to the Summary."""
    rates = book.spill(grid_sheet(book, tab, words, role), formula, RATES, "grows", name)
    book.findings.watch_corner(tab, rates)
    return rates


def fit_sheet(
    book: Template, tab: str, formula: Term, role: Role = "workings", warns: bool = True
) -> Term:
    note = "Settings, statistics and warnings, and beside them the parameters by age and by year."
    sheet, top = book.sheet(tab, "The fit" if tab == "Fit" else tab, note, role), {"valign": "top"}
    sheet.columns("A:A", 18, style.LEFT | top)
    sheet.columns("B:B", 40, style.PROSE)
    sheet.columns("C:C", 2)
    sheet.columns("D:HZ", 11, style.RIGHT | top)
    sheet.header_row()
    sheet.worksheet.set_portrait()
    sheet.even_decimals("B", FIT)
    sheet.own_looks[3, 0] = style.HEADER | style.LEFT
    room = FIT[0], max(FIT[1], len(formula.cells[0]))  # an ensemble may be wider still
    fit = book.spill(sheet, formula, room)
    book.findings.watch(tab, fields(fit), warnings=warns)
    return fit


def fields_sheet(
    book: Template,
    tab: str,
    note: str,
    formula: Term,
    room: Room = (FIELD_ROWS, 2),
    role: Role = "listing",
    sizing: Sizing = "notes",
    name: str = "",
) -> Term:
    """Names and values, with their alerts and warnings. A stored block needs a larger `room`."""
    sheet = book.sheet(tab, tab, note, role)
    sheet.columns("A:A", 30, style.PROSE)
    sheet.columns("B:B", 70, style.PROSE)
    sheet.columns("C:G", 20, style.RIGHT)
    sheet.worksheet.freeze_panes(3, 0)
    sheet.even_decimals("B", (FIELD_ROWS, 2))
    block = book.spill(sheet, formula, room, sizing, name)
    book.findings.watch(tab, fields(block), warnings=True)
    return block


def report_sheet(
    book: Template,
    tab: str,
    words: Words,
    formula: Term,
    looks: Mapping[str, Style],
    role: Role = "results",
    header: Sequence[str] = (),
    rows: int = 0,
) -> Term:
    """A table with a fixed header. `looks` go by heading.

    A look may also give its column a `width`, and a `label` to stand above the function's own
    heading. `header` is for a report that may be empty, and `rows` for a list that may grow.
    """
    sheet = book.sheet(tab, *words, role)
    sheet.worksheet.freeze_panes(4, 0)
    sheet.worksheet.set_row(2, 32)
    headings = list(header or map(str, formula.checked()[0]))
    width = headings.index("") if "" in headings else len(headings)
    for at, heading in enumerate(headings):
        look: Style = {"valign": "top"} | {**_NOTES, **looks}.get(heading, style.RIGHT)
        if at >= width:  # the settings and notes, beside the table
            look = dict(_BESIDE[min(at - width, 2)])
        label = look.pop("label", heading.replace("_", " ").capitalize())
        sheet.columns(at, look.pop("width", 15), look)
        if at < width:
            side = {key: look[key] for key in ("align", "indent") if key in look}
            sheet.values((2, at), label, style.HEADER | side)
            sheet.own_looks[3, at] = style.SUBHEADER | side
    if role == "results":
        sheet.worksheet.repeat_rows(2)
    if width < len(headings):
        sheet.even_decimals(xl_col_to_name(width + 2), (FIELD_ROWS, width + 3))
    if rows:
        return book.spill(sheet, formula, (rows, max(2, len(headings))), "grows")
    return book.spill(sheet, formula, (1000, 30))
