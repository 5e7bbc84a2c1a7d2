"""A workbook that opens on a Summary of its alerts, inputs, key results, charts and notes."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import reduce
from operator import and_
from typing import Literal

from xlsxwriter.utility import xl_range

from mortxl.core.version import __version__
from mortxl.excel.registry import lookup
from mortxl.reading.cells import Cells
from mortxl.workbooks import style
from mortxl.workbooks.book import Block, Book, BookSheet, Role, Room, name_of
from mortxl.workbooks.charts import Chart, Charts
from mortxl.workbooks.expressions import Term, fn, if_filled, term
from mortxl.workbooks.findings import Findings
from mortxl.workbooks.inputs import LONG_TEXT, Input, InputForm, Typed
from mortxl.workbooks.style import Style

LEFT, _WIDTH = 4, 600  # results start in column E, and are so many pixels wide
_FORM_WIDTH = 392
_TOP, _CHART_ROWS, _SPARE_LINES = 5, 16, 6
_TALLEST_ROW = 409  # points
_LINE = 150  # characters across the page
_RESIZED = (
    " has changed size, and this program cannot spill. "
    "Make the workbook again with mortxl template."
)
_HOW = (
    "Shaded cells are inputs: select one for help. Orange tabs hold data, blue tabs results, and "
    "grey tabs workings. Recalculating needs the mortxl add-in."
)
_ACCEPT = "Codes of alerts that you have read and judged harmless, as code|code."
_SIGN_OFF = {
    "Whose data": "The country or scheme, for the third line of this page.",
    "Prepared by": "Name and date.",
    "Checked by": "Name and date.",
}

# Calc keeps an array at its saved size. A block that grows could lose cells unseen, so it is also
# counted. One whose length follows its notes alone loses no figure.
Sizing = Literal["kept", "grows", "notes"]
# Writes a table's next column, and gives its cells. It takes a heading, either one formula that
# spills down or one for each row, and a look.
AddColumn = Callable[[Term | str, Term | Sequence[Term | str], Style], Block]


class Template(Book):
    """Beside its Summary it has the sheets Figures, Checks and Workings."""

    def __init__(self, title: str, question: str, typed: Typed, columns: int = 5) -> None:
        super().__init__(title)
        self.summary = self.sheet("Summary", title, question, "front")
        note = "Each stands here at the address at which the Summary shows it."
        self.summary.backing = self.sheet("Figures", "The Summary's formulas", note, "workings")
        self.summary.backing.columns("A:J", 20)
        self.form, self._typed = InputForm(self.summary, typed), typed
        self._forms, self._sources = [self.form], list[Term]()
        self.row, self._last = _TOP, LEFT + columns - 1  # of the next table, and the last column
        self.summary.worksheet.set_column_pixels(LEFT, self._last, _WIDTH // columns)
        self.summary.worksheet.freeze_panes(4, 0)
        self.summary.one_page()
        self.charts, self.findings = Charts(self), Findings(self)
        note = "Figures and options that other formulas share."
        self._workings = self.sheet("Workings", "Workings", note, "workings")
        self._workings.columns("A:A", 24, {"valign": "top"})
        self._workings.columns("B:B", 100, style.PROSE)

    def working(self, name: str, value: Term | str) -> Term:
        return self.name(name, self._workings.line(name, value))

    def further_inputs(self, **functions: str) -> None:
        """The last inputs: Accept, and for each kind, room for a function's other options."""
        inputs = [Input("Accept", LONG_TEXT, _ACCEPT)]
        for kind, name in functions.items():
            tip = f"Any other options of {name}, as name=value; name=value. MORT_HELP lists them."
            takes = tuple(each.name for each in lookup(name).options)
            inputs.append(Input(f"More {kind} options", LONG_TEXT, tip, takes=takes))
        self.form.group("Alerts and other options", *inputs)

    def options(self, name: str, *further: str, **values: Term | str) -> Term:
        """A range of these values, the alerts accepted, and these kinds of further options."""
        sheet, values["accept"] = self._workings, self.form("Accept")
        sheet.heading(name)
        top = sheet.row
        cells: Cells = [[key, sheet.line(key, value).value] for key, value in values.items()]
        for typed in (self.form(f"More{kind.title()}Options") for kind in further):
            sheet.line(typed, "")
            cells.append([typed.value, None])
        sheet.row += 1
        return self.name(name, Block(sheet.name, top, 0, cells))

    def source(self, label: str, words: str, *data: Term) -> None:
        """Say where data came from, on the Summary and on their sheets, while they are the same.

        So an example that is left on one sheet cannot pass for part of the user's own data.
        """
        origin = self.working(f"{name_of(label)}Source", words)
        same: dict[str, Term] = {}
        for each in data:
            total = fn.SUM(each) + fn.COUNTA(each)
            if not (isinstance(total.value, float) and total.value):
                continue
            moved = fn.ABS(total / float(f"{total.value:.13g}") - 1) > 1e-11
            sheet = self.sheets[self.names[each.text].sheet]
            kept = fn.IF(fn.IFERROR(moved, True), "", sheet.name)
            same[sheet.name] = self.working(f"{each.text}Unchanged", kept)
            said = if_filled(same[sheet.name], f"{label}: " & origin & ". ")
            sheet.put("A2", said & sheet.note, style.NOTE)
        if same:
            listed = reduce(and_, (if_filled(kept, f", {name}") for name, kept in same.items()))
            left = self.working(f"{name_of(label)}Left", fn.MID(listed, 3, _LINE))
            mixed = "your own, but on " & left & " still " & origin
            state = fn.IF(left.eq(", ".join(same)), origin, fn.IF(left.eq(""), "your own", mixed))
            said = f"{label}: " & state & ". "
            self._sources.append(self.working(f"{name_of(label)}Now", said))

    def spill(
        self,
        sheet: BookSheet,
        formula: Term,
        room: Room,
        sizing: Sizing = "kept",
        name: str = "",
        at: str = "A4",
    ) -> Term:
        """A block, by default named after its sheet. The Summary tells if it fails or is cut."""
        name, fail = name or name_of(sheet.name), self.findings.fail
        block = self.name(name, sheet.put(at, formula), room)
        cause = f"{sheet.name}: " & fn.IFERROR(fn.INDEX(block, 1, 2), "")
        fail(sheet.name, fn.ISERROR(fn.INDEX(block, 1, 1)), cause)
        if sizing != "notes":
            fail(sheet.name, fn.ISNA(fn.SUM(block)), sheet.name + _RESIZED)
        if sizing == "grows":
            needed = self.working(f"{name}Count", fn.COUNT(formula))
            fail(sheet.name, needed > fn.COUNT(block), sheet.name + _RESIZED)
        return block

    def check_results(self, block: Block) -> None:
        message = f"A result on {block.sheet} has failed. Select it, and click Explain error."
        self.findings.fail(block.sheet, fn.ISERROR(fn.SUM(block)), message)

    def page(self, tab: str, title: str, note: str, role: Role = "results") -> InputForm:
        """Another sheet with inputs beside one table."""
        sheet = self.sheet(tab, title, note, role)
        sheet.columns("E:I", 16)
        sheet.worksheet.fit_to_pages(1, 1)
        sheet.worksheet.freeze_panes(_TOP + 1, 0)
        self._forms.append(InputForm(sheet, self._typed))
        return self._forms[-1]

    @contextmanager
    def table(
        self,
        heading: Term | str,
        name: str = "",
        totals: Sequence[int] = (),
        page: InputForm | None = None,
    ) -> Iterator[AddColumn]:
        """The Summary's next table, or a page's, by columns. The rows of `totals` are bold."""
        sheet, row = (page.sheet, _TOP) if page else (self.summary, self.row)
        columns: list[Cells] = []

        def add(label: Term | str, values: Term | Sequence[Term | str], look: Style) -> Block:
            at, side = LEFT + len(columns), {"align": look.get("align", "right")}
            sheet.put((row - 1, at), "" if columns else heading, style.HEADING)
            header = sheet.put((row, at), label, style.HEADER | side)
            body = sheet.column(row + 1, at, [values] if isinstance(values, Term) else values, look)
            columns.append(header.cells + body.cells)
            return body

        yield add
        if row == _TOP:  # lower down, a tall row would stretch an input
            sheet.worksheet.set_row(row, 30)
        rows = [[cell for [cell] in line] for line in zip(*columns, strict=True)]
        for i in (row + 1 + at % (len(rows) - 1) for at in totals):
            sheet.highlight(xl_range(i, LEFT, i, self._last), "=TRUE", {"bold": True})
        self.check_results(table := Block(sheet.name, row, LEFT, rows))
        if name:
            self.name(name, table)
        self.row += 0 if page else len(rows) + 2

    def finish(
        self,
        charts: Sequence[Chart],
        *notes: Term | str,
        version: Term | None = None,
        abreast: bool = False,
    ) -> Book:
        """`version` is a block's own, which follows the add-in. Or else the maker's is shown."""
        self.form.group("Sign-off", *(Input(n, LONG_TEXT, tip) for n, tip in _SIGN_OFF.items()))
        self._typed.check_all_used()
        self._draw(charts, abreast)
        needed = {label: cell for form in self._forms for label, cell in form.close().items()}
        inputs = self.form.inputs.values()
        taken = {option for each in inputs for option in each.takes}
        renamed = {e.called.lower(): e.label for e in inputs if e.called.lower() in taken}
        self._head(self.findings.problem(needed, renamed), version)
        self._notes(max(self.row, self.summary.row + 1) + 1, self.findings.notes(notes))
        return self

    def _draw(self, charts: Sequence[Chart], abreast: bool) -> None:
        """Below the tables, down to the end of the inputs. Or else across the page, below both."""
        draw, end = self.charts.draw, self.summary.row + 1
        if abreast:
            self.row = max(self.row, end + 1)
            for chart, column, width in zip(charts, (0, LEFT), (_FORM_WIDTH, _WIDTH), strict=True):
                draw(self.summary, (self.row - 1, column), chart, (width, _CHART_ROWS * 20))
            self.row += _CHART_ROWS
            return
        rows = max(_CHART_ROWS + 3, min(_CHART_ROWS + 10, (end - self.row) // len(charts)))
        for chart in charts:
            draw(self.summary, (self.row - 1, LEFT), chart, (_WIDTH - 2, rows * 20 - 8))
            self.row += rows

    def _head(self, problem: Term, version: Term | None) -> None:
        """The version, the source, and three lines for alerts that never move what is below."""
        sheet, whose = self.summary, self["WhoseData"]
        made_by = term("mortxl ") & (fn.IFERROR(version, "") if version else f"v{__version__}")
        sheet.put((0, self._last), made_by, style.NOTE | style.RIGHT)
        sources = reduce(and_, self._sources, if_filled(whose, whose & ". "))
        self._wide(3, sources, style.NOTE | {"shrink": True})
        room = 3 * _LINE - 40
        cut = fn.LEFT(problem, room) & "... The sheet Checks has them all."
        look = style.PROSE | style.ALARM | {"valign": "vcenter", "font_size": 10}
        self.name("Problem", self._wide(4, fn.IF(fn.LEN(problem) > room, cut, problem), look))
        sheet.worksheet.set_row(3, 42)
        sheet.highlight("A4", '=$A$4=""', style.NOTE | {"num_format": ';;;"No alerts."'})

    def _notes(self, row: int, notes: Term) -> None:
        """One wrapped box, with room for more notes than there are now."""
        lines = _SPARE_LINES + sum(len(n) // _LINE + 1 for n in str(notes.value).splitlines())
        self.summary.values(f"A{row}", [["Notes", *[None] * self._last]], style.HEADING)
        self.summary.worksheet.set_row(row, 5)
        self._wide(row + 2, notes, style.PROSE)
        self.summary.worksheet.set_row(row + 1, min(15 * lines, _TALLEST_ROW))
        # Calc prints no further than the last cell that holds something.
        self.summary.values(f"A{row + 3}", _HOW, style.NOTE | {"font_size": 9})
        self.summary.worksheet.print_area(0, 0, row + 2, self._last)

    def _wide(self, row: int, text: Term, look: Style) -> Block:
        """Text across the Summary. Merged cells hold no array, but its backing sheet does."""
        self.summary.worksheet.merge_range(row - 1, 0, row - 1, self._last, "", self.format(look))
        return self.summary.put(f"A{row}", text, look)
