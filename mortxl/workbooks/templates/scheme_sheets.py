"""What the templates of pensions share: members, base tables, values and cash flows."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
from xlsxwriter.utility import xl_col_to_name

from mortxl.core.errors import MortxlError, Option
from mortxl.core.limits import MAX_MEMBERS
from mortxl.excel.blocks.writing import to_cells
from mortxl.lives.actual_expected import COLUMNS
from mortxl.models.data.window import Window, choose_cells
from mortxl.reading.cells import Cells
from mortxl.workbooks import basis, sheets, style
from mortxl.workbooks.basis import PEOPLE
from mortxl.workbooks.book import RATES, Block, Book, Role, name_of
from mortxl.workbooks.charts import Chart, Line
from mortxl.workbooks.expressions import Operand, Term, column, fields, fn, part, place, term
from mortxl.workbooks.front import Template
from mortxl.workbooks.inputs import RATE, SHARE, YEAR, Input, Typed, between, day, option
from mortxl.workbooks.sheets import Population, Words
from mortxl.workbooks.templates.samples import VALUATION_DATE, TemplateData

ROWS, WIDTH = MAX_MEMBERS + 1, 40  # of a list of people
# The cells to the right of a list in which a heading of a wider one would stand.
_BEYOND = (10, 300)
AMOUNT = style.MONEY | {"width": 16}
LOOKS = {
    **dict.fromkeys(("value", "members", "spouses", "payments", "present_value", "change"), AMOUNT),
    **dict.fromkeys(("exposure", "actual", "expected"), style.number("#,##0.0") | {"width": 16}),
    "ratio": style.PERCENT | {"label": "Actual over expected"},
    "lower": style.PERCENT | {"label": "95% interval: from"},
    "upper": style.PERCENT | {"label": "95% interval: to"},
    **dict.fromkeys(("id", "by", "total"), style.LEFT | {"width": 14}),
    **dict.fromkeys(("scenario", "group"), style.LEFT | {"width": 26}),
    "relative_change": style.CHANGE,
}
_NOT_USED = "The example's assumptions are not used on your own data."


class Scheme(Template):
    """A template of members, whose example values lapse once the user's own data are in.

    Such an input is left blank, so that no assumption of the example can pass for the user's.
    """

    def __init__(
        self, title: str, question: str, data: TemplateData, typed: Typed, columns: int = 5
    ) -> None:
        super().__init__(title, question, typed, columns)
        self.data, self.tables = data, dict[str, Term]()
        self._examples: set[str] = set()  # the ranges that start with the example
        self._lapsing: dict[str, tuple[Input, str]] = {}
        self._missing: list[str] = []

    def people(self, tab: str, note: str) -> Term:
        """The rows of a list that are in use: Calc would send Python a million blank ones."""
        source, cells = self.data.given(name := name_of(tab))
        width, look = max(WIDTH, len(cells[0]) if cells else 0), style.RIGHT | {"width": 17}
        whole = sheets.paste_sheet(self, tab, (tab, note), cells, (ROWS, width), look)
        as_text = {"number_stored_as_text": f"A:{xl_col_to_name(width - 1)}"}
        self.sheets[tab].worksheet.ignore_errors(as_text)  # a text file's numbers stay text
        self.source(tab, source, whole)
        self._examples |= {name} if self.data.example_people else set()
        wide = (
            f"{tab} has more than {width} columns, and the rest are not read. Delete some that are "
            "not needed, or use mortxl template."
        )
        self.findings.fail(tab, fn.COUNTA(Block(tab, 3, width, [[""]], _BEYOND)) > 0, wide)
        filled = fn.COUNTA(whole)
        headings = fn.MAX(3, fn.INT(fn.COUNTA(fn.INDEX(whole, 1, 0)) / 2))
        guess = self.working(f"{name}Guess", fn.MIN(ROWS, fn.INT(filled / headings) + 10))
        enough = fn.COUNTA(part(whole, 1, 1, guess, width)).eq(filled)
        return part(whole, 1, 1, self.working(f"{name}Rows", fn.IF(enough, guess, ROWS)), width)

    def base_tables(self) -> tuple[Input, Input]:
        """Each sex's base table and scale. It returns the inputs Base year and Improvement."""
        unpasted = [sex for sex in PEOPLE if f"{sex.title()}Table" not in self.data.pasted]
        year, own = _base_tables({sex: self.data.populations[sex] for sex in unpasted})
        titles = []
        note = (
            "Optional: yearly improvements, years across and ages down, in place of the flat rate."
        )
        for sex in PEOPLE:
            title, cells = self.data.given(f"{sex.title()}Table")
            if cells is None:
                title, cells = self.data.source, own[sex]
            self.tables[sex], tab = self.base_table(sex, "", cells), f"{sex.title()} scale"
            words = f"{tab} of improvement by age and year", note
            sheets.paste_sheet(self, tab, words, self.data.given(name_of(tab))[1])
            titles.append(title)
        self.source("Tables", " and ".join(dict.fromkeys(titles)), *self.tables.values())
        base = Input("Base year", YEAR, "The calendar year of the base tables.", year)
        rate = Input("Improvement", RATE, "The yearly fall in q, where no scale is pasted.", 0.01)
        if self.data.is_example and year:
            self._examples.add("MaleTable")
            year = None
        return replace(self.lapsing(base, "MaleTable"), value=year), rate

    def base_table(self, sex: str, role: str, cells: Cells | None) -> Term:
        """`role` is active, dependant, or empty for the table that serves every other."""
        tab = " ".join(filter(None, (sex.title(), role, "table")))
        note = (
            "Two columns, headed age and qx, or =MORT_TABLE(number) at A4. A matrix of q by age "
            "and year is taken as already projected."
        )
        note += " If this is empty, the base table serves." if role else ""
        words = f"{PEOPLE[sex]}'s {role or 'base'} table", note
        table = sheets.paste_sheet(self, tab, words, cells, RATES, style.RATE | {"width": 14})
        # A life table or a select table has further columns too, but no year in their headings.
        years = fn.ISNUMBER(fn.INDEX(fn.MORT_CONVERT(table, "qx"), 1, 3))
        self.working(f"{table.text}Projected", fn.IF(fn.COUNT(fn.INDEX(table, 0, 3)), years, 0) * 1)
        return table

    def lapsing(self, each: Input, of: str = "Members") -> Input:
        """The input, whose value serves only while the range `of` holds the example."""
        self._lapsing[each.name] = each, of
        return replace(each, value=None, blank="")

    def valuation_inputs(self, function: str) -> list[Input]:
        on = day("Valuation date", "The date of the ages and pensions.", VALUATION_DATE)
        growth = option(function, "growth", RATE, 0.02, label="Pension increases", called="Growth")
        return [
            *map(self.lapsing, (on, basis.INTEREST)),
            option(function, "frequency", between(1, 365), 12),
            *map(self.lapsing, (growth, option(function, "revaluation", RATE, 0.02))),
            option(function, "proportion_married", SHARE),
        ]

    def taken(self, name: str, otherwise: Operand = "") -> Term:
        """What a lapsing input comes to. Its first use says what stands in for a blank."""
        if f"{name}In" not in self.names:
            each, of = self._lapsing[name]
            if isinstance(each.value, int | float | str):
                otherwise = self._while_example(of, each.value, otherwise)
            self.working(f"{name}In", self.form(name, otherwise))
        return self[f"{name}In"]

    def _while_example(self, of: str, value: Operand, otherwise: Operand = "") -> Operand:
        if of not in self._examples:
            return otherwise
        return fn.IF(self[f"{of}Unchanged"].eq(""), otherwise, value)

    def need(self, *names: str, unless: Term | None = None, on_sheet: bool = True) -> None:
        """These inputs may be blank only where the number `unless` is above 0."""
        for name in names:
            label, blank = self._lapsing[name][0].label, self.taken(name).eq("")
            blank = fn.IF(unless > 0, False, blank) if unless else blank
            if on_sheet:
                self.findings.fail(label, blank, f"{label} is blank. {_NOT_USED}")
            self._missing += [label] if blank.value else []

    def refuse_missing(self) -> None:
        """A projected matrix needs neither input of improvement, and a scale needs no rate."""
        if projected := {sex: self[f"{each.text}Projected"] for sex, each in self.tables.items()}:
            self.need("BaseYear", unless=fn.MIN(*projected.values()))
            moved = (own + fn.COUNT(self[f"{sex.title()}Scale"]) for sex, own in projected.items())
            self.need("Improvement", unless=fn.MIN(*moved))
        if self._missing:
            raise MortxlError(
                f"{_NOT_USED} Give ", Option("=...; ".join(self._missing), "..."), "."
            )

    def project(self, first_year: Term, *tables: Term) -> None:
        """Set the years of improvement: to the end of life of the youngest in any of the tables."""
        self.options("ImproveOptions", from_year=first_year)
        youngest = self.working("YoungestAge", fn.MIN(*(fn.INDEX(each, 0, 1) for each in tables)))
        born = fn.YEAR(self.taken("ValuationDate")) + 2 - youngest
        self.working("LastYear", basis.last_year_needed(self.form, born))

    def improved(self, sex: str, table: Term, rate: Term, level: Term | None = None) -> Term:
        """A table with its improvement, or a projected matrix as it is."""
        rates = fn.MORT_ADJUST(table, level) if level else table
        scale = self[f"{sex.title()}Scale"]
        years = self.taken("BaseYear"), self["LastYear"], self["ImproveOptions"]
        moved = fn.MORT_IMPROVE(rates, fn.IF(fn.COUNT(scale) > 0, scale, rate), *years)
        return fn.IF(self[f"{table.text}Projected"] > 0, fn.MORT_CONVERT(rates, "qx"), moved)

    def bases(self, words: Words, start: Term, level: Term | None = None) -> list[Term]:
        """A sheet of each sex's improved rates, which go back to the date `start` at least."""
        first = fn.MIN(fn.YEAR(self.taken("ValuationDate")) - 1, fn.YEAR(start))
        self.project(first, *self.tables.values())
        found = []
        for sex, table in self.tables.items():
            titled = f"{PEOPLE[sex]}'s {words[0]}: q", words[1]
            sheet = sheets.grid_sheet(self, f"{sex.title()} basis", titled, "workings")
            formula = self.improved(sex, table, self.taken("Improvement"), level)
            found.append(self.spill(sheet, formula, RATES, "grows"))
        return found

    def cash_flows(self, tab: str, words: Words, formula: Term, role: Role) -> tuple[Term, Term]:
        """The block, which has the valuation's alerts and warnings, and its column of totals."""
        flows = sheets.report_sheet(self, tab, words, formula, LOOKS, role)
        totals = self.working(f"{name_of(tab)}Totals", place(flows, "total"))
        self.findings.watch(tab, fields(flows, totals), warnings=True)
        return flows, totals

    def values_and_flows(self, *arguments: Term | None) -> Chart:
        """The sheets Values and Cash flows, and the chart of the payments."""
        payments = fn.PENSION_CASHFLOWS(*arguments)
        payments.checked()  # before the values, since its refusal says which member is at fault
        words = "Each member's value", "A bad row is an error, with its reason as the note."
        values, header = fn.PENSION_VALUE(*arguments), ("id", "value", "note")
        sheets.report_sheet(self, "Values", words, values, LOOKS, "listing", header, ROWS)
        words = "Expected payments", "Year 1 starts on the valuation date. Duration is Macaulay's."
        flows, _ = self.cash_flows("Cash flows", words, payments, "results")
        self.sheets["Cash flows"].one_page()
        names = {"All": "payments", "Members": "members", "Spouses": "spouses"}
        lines = [
            Line(name, column(flows, 1), column(flows, heading), colour)
            for colour, (name, heading) in enumerate(names.items())
        ]
        axes = "Years from the valuation date", "Payments in the year"
        return Chart("Expected payments", *axes, lines, code="#,##0")

    def actual_expected(self, tab: str, words: Words, formula: Term) -> Term:
        block = sheets.report_sheet(self, tab, words, formula, LOOKS, header=COLUMNS)
        self.findings.watch(tab, fn.IFERROR(part(block, 1, 1, 200, 20), ""))
        return block

    def finish(self, charts: Sequence[Chart], *notes: Term | str, **more: Any) -> Book:
        """The last note says what still comes from the example."""
        for name in (name for name in self._lapsing if name in self.form.unshown):
            self.form.used(name, fn.IF(self.taken(name).eq(""), "none", self.taken(name)))
        tables = self._while_example("MaleTable", "The base tables are the example's: US 2007.")
        blanks = "While the example's members are here, a blank input takes the example's value."
        example = term(self._while_example("Members", blanks, tables))
        return super().finish(charts, *notes, example, **more)


def closure_inputs() -> list[Input]:
    """Blank, so that a table which runs to the end of life is taken as it is."""
    curve, *ages = (replace(each, value=None) for each in basis.closure_inputs())
    return [replace(curve, blank=f"{curve.blank} if needed"), *ages]


def _base_tables(data: dict[str, Population]) -> tuple[int | None, dict[str, Cells]]:
    """The last year that a fit of each sex would use, and its q. A projection is taken whole."""
    tables, usable = {}, {}
    for sex, each in data.items():
        if each.exposure is None and each.deaths.last_year > date.today().year:
            tables[sex] = to_cells(each.deaths)
        else:
            usable[sex] = choose_cells(each.deaths, Window(), old_ages_only=False)[0]
    if not usable:
        return None, tables
    year = min(each.last_year for each in usable.values())  # one base year serves both
    for sex, cells in usable.items():
        tables[sex] = _table_of(data[sex], (cells.first_age, cells.last_age), year)
    return year, tables


def _table_of(data: Population, ages: tuple[int, int], year: int) -> Cells:
    given = data.deaths
    if given.kind == "qx" and np.all(given.column(year).values > 0):
        ages = given.first_age, given.last_age
    blocks = [
        Block("", 0, 0, to_cells(each.select(ages, (year, year))))
        for each in (given, data.exposure)
        if each is not None
    ]
    rates = fn.MORT_RATES(*blocks) if blocks[1:] else blocks[0]
    (corner, _), *rows = fn.MORT_CONVERT(rates, "qx").checked()
    # The corner keeps any alert.
    return [[str(corner).replace("qx", "age", 1), "qx"], *rows]
