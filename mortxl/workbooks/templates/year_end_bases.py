"""This year's and last year's basis, with their inputs and the data that they share."""

from dataclasses import replace
from itertools import product

from mortxl.core.errors import MortxlError
from mortxl.workbooks import basis, sheets, style
from mortxl.workbooks.basis import PEOPLE
from mortxl.workbooks.book import RATES, Block, BookSheet, Room
from mortxl.workbooks.expressions import Term, field, fn, part, row_of
from mortxl.workbooks.inputs import LEVEL, LONG_TEXT, RATE, SHARE, Input, between, day, option
from mortxl.workbooks.templates.samples import LAST_VALUATION_DATE, VALUATION_DATE
from mortxl.workbooks.templates.scheme_sheets import Scheme, closure_inputs

# What starts the names of each year's inputs and ranges.
_OLD, _NEW = "Old", ""
_CURVE, _INDICES, _BENEFITS, _DECREMENTS = (500, 2), (500, 5), (35, 12), (100, 4)
_BASIS = 4500, RATES[1] + 1
# By sex, short names for the rates of each role, in the order of PENSION_RATES.
_ROLES = {"male": ("Men", "MenActive", "Widowers"), "female": ("Women", "WomenActive", "Widows")}
_MONEY = between(0, 10**13, "#,##0")
_NAMED = {
    "Table": "",
    "Scale": ", with ",
    "ActiveTable": ". Before retirement: ",
    "DependantTable": ". Dependants: ",
}
# The inputs whose value used is read from the basis, which may hold a curve or have been pasted.
_FROM_THE_BLOCK = {
    "ValuationDate": "valuation_date",
    "DiscountRate": "interest",
    "Inflation": "inflation",
    "SalaryGrowth": "salary_growth",
    "MalePercent": "male_percent",
    "FemalePercent": "female_percent",
}


def bases(book: Scheme, has_old: Term) -> list[Term]:
    """Last year's, which is empty with no earlier members, and then this year's."""
    base_year, improvement = book.base_tables()
    tables = {sex: [table] for sex, table in book.tables.items()}
    for sex, role in product(PEOPLE, ("active", "dependant")):
        _, cells = book.data.given(f"{sex.title()}{role.title()}Table")
        tables[sex].append(book.base_table(sex, role, cells))
    _further_data(book)
    _inputs(book, base_year, improvement)
    book.need("ValuationDate")
    book.taken("OldValuationDate", fn.IFERROR(fn.EDATE(book.taken("ValuationDate"), -12), ""))
    book.need("DiscountRate", unless=fn.COUNTA(book["Curve"]))
    # On the sheet the old basis says so itself, since a signed one may be pasted over it.
    unneeded = fn.IF(has_old, fn.COUNTA(book["OldCurve"]), 1)
    book.need("OldDiscountRate", unless=unneeded, on_sheet=False)
    for name in ("SalaryGrowth", "Improvement", "MalePercent", "FemalePercent"):
        book.taken(_OLD + name, book.taken(name))
    book.refuse_missing()
    book.project(fn.YEAR(book.taken("OldValuationDate")) - 1, *tables["male"], *tables["female"])
    return [_basis(book, year, tables, has_old) for year in (_OLD, _NEW)]


def _further_data(book: Scheme) -> None:
    """The sheets Benefits, Decrements and Curves."""
    note = (
        "A row for each part, under the heading column and any of increase, revaluation, from_age, "
        "to_age, spouse_fraction, as_at, increase_date, step_up and accrual. If it is empty, the "
        "column pension is valued."
    )
    words, look = ("The parts of a pension", note), style.RIGHT | {"width": 22}
    sheets.paste_sheet(book, "Benefits", words, book.data.given("Benefits")[1], _BENEFITS, look)

    def area(sheet: BookSheet, left: int, name: str, title: str, room: Room) -> None:
        """One of several places to paste, side by side."""
        sheet.columns(left, 10, style.RIGHT | style.PASTED)
        sheet.columns(range(left + 1, left + room[1]), 14, style.number("0.000%") | style.PASTED)
        sheet.worksheet.freeze_panes(6, 0)
        sheet.values((4, left), [[title, *[None] * (room[1] - 1)]], style.HEADING)
        source, cells = book.data.given(name)
        if cells and len(cells[0]) > room[1]:
            fix = "Give a row for each term or age, and only the columns that are needed."
            raise MortxlError(f"{source} has over {room[1]} columns. {fix}")
        rows = max(room[0], len(cells or ()))
        book.name(name, sheet.values((5, left), cells), (rows, room[1]))
        below = Block(sheet.name, 5 + rows, left, [[""]])
        long = f"{name} has more than {rows} rows, and the rest are not read. Use mortxl template."
        book.findings.fail(name, fn.COUNTA(below) > 0, long)

    note = (
        "Optional: below each title, a row for every age under the headings age, withdrawal, "
        "retirement and early_factor. Fill in both sexes."
    )
    sheet = book.sheet("Decrements", "Active members' exits", note, "data")
    for at, people in enumerate(PEOPLE.values()):
        area(sheet, 5 * at, f"{people}Exits", people, _DECREMENTS)
    note = (
        "Optional, in place of the Summary's rates: below each title, a header row, then terms in "
        "years and spot rates. Head each column of inflation with its index, such as CPI."
    )
    sheet = book.sheet("Curves", "Curves", note, "data")
    for at, (year, whose) in enumerate(((_NEW, "This year's"), (_OLD, "Last year's"))):
        area(sheet, 9 * at, f"{year}Curve", f"{whose} discount", _CURVE)
        area(sheet, 9 * at + 3, f"{year}Indices", f"{whose} inflation", _INDICES)


def _inputs(book: Scheme, base_year: Input, improvement: Input) -> None:
    form, function, pasted = book.form, "PENSION_BASIS", book.data.pasted

    def own(date: str, rate: float, inflation: float, fall: float, assets: float) -> list[Input]:
        return [
            day("Valuation date", "The date of the ages and pensions.", date),
            Input("Discount rate", RATE, "Yearly effective, where no curve is pasted.", rate),
            Input("Inflation", RATE, "For one index. Paste several on Curves.", inflation),
            option(function, "salary_growth", RATE, inflation + 0.005),
            replace(improvement, value=fall),
            Input("Male percent", LEVEL, "Of the men's tables."),
            Input("Female percent", LEVEL, "Of the women's tables."),
            Input("Assets", _MONEY, "At fair value. Blank leaves out the surplus.", assets),
        ]

    def names(sex: str) -> Input:
        titles = (words + pasted[sex + n][0] for n, words in _NAMED.items() if sex + n in pasted)
        tip = "The tables and scale, as the report should name them."
        return Input(f"{sex} name", LONG_TEXT, tip, "".join(titles).lstrip(",. ") or None)

    form.group(
        "The scheme",
        Input("Scheme name", LONG_TEXT, "For the report's headings."),
        Input("Currency", LONG_TEXT, "Of every amount, such as GBP."),
    )
    this_year = (
        *own(VALUATION_DATE, 0.05, 0.026, 0.01, 19.2e6),
        Input("Benefits paid", _MONEY, "In the year. Blank is what was expected."),
        Input("Contributions", _MONEY, "All that was paid into the scheme in the year.", 250_000),
    )
    form.group("This year", *map(book.lapsing, this_year))
    last_year = own(LAST_VALUATION_DATE, 0.0475, 0.0275, 0.009, 19e6)
    old = (replace(each, label=f"Old {each.label.lower()}") for each in last_year)
    form.group("Last year", *map(book.lapsing, old))
    form.group(
        "Both years",
        *map(names, ("Male", "Female")),
        base_year,
        option(function, "frequency", between(1, 365), 12),
        option(function, "proportion_married", SHARE),
        option(function, "growth", RATE, label="Fixed increases", called="Growth"),
        option(function, "revaluation", RATE, label="Fixed revaluation", called="Revaluation"),
        book.lapsing(option(function, "inflation_volatility", between(0, 0.2, "0.00%"), 0.015)),
        *closure_inputs(),
        option("PENSION_REPORT", "date_order", blank="as the data show"),
    )
    book.further_inputs(member="SCHEME_READ", basis=function)


def _rates(book: Scheme, year: str, sex: str, tables: list[Term]) -> Term:
    """One sex's improved rates in each role, one below another."""
    tab = f"{year} {sex} rates".strip().capitalize()
    note = "For the retired. Further down, any for those not yet retired, and then for dependants."
    sheet, roles = sheets.grid_sheet(book, tab, (f"{tab}: q", note), "workings"), []
    for at, (name, table) in enumerate(zip(_ROLES[sex], tables, strict=True)):
        formula = book.improved(sex, table, book.taken(f"{year}Improvement"))
        formula = fn.IF(fn.COUNT(table) > 0, formula, "") if at else formula
        first = f"A{4 + at * (RATES[0] + 1)}"
        roles.append(book.spill(sheet, formula, RATES, name=year + name, at=first))
    return fn.PENSION_RATES(*roles, book[f"{PEOPLE[sex]}Exits"])


def _basis(book: Scheme, year: str, tables: dict[str, list[Term]], has_old: Term) -> Term:
    form, rates = book.form, [_rates(book, year, *each) for each in tables.items()]
    own = {label: book.taken(year + name) for name, label in _FROM_THE_BLOCK.items()}
    # Short names keep the formula within its limit.
    short = {"Date": "valuation_date", "Flat": "interest", "Index": "inflation"}
    on, *flat = (book.working(year + name, own.pop(label)) for name, label in short.items())
    own |= form.asked("frequency", "proportion_married", "growth", "revaluation")
    own |= form.asked("male_name", "female_name") | basis.closure_options(form)
    own["inflation_volatility"] = book.taken("InflationVolatility")
    options = book.options(f"{year}Options", "basis", **own)
    curves = {"interest": book[f"{year}Curve"], "inflation": book[f"{year}Indices"]}
    rate, inflation = (
        fn.IF(fn.COUNTA(c), c, f) for c, f in zip(curves.values(), flat, strict=True)
    )
    formula = fn.PENSION_BASIS(*rates, rate, on, inflation, book["Benefits"], options)
    tab, note = "Basis", "Every assumption, and below them the curves and rates."
    if year == _OLD:
        tab, formula = "Old basis", fn.IF(has_old, formula, "")
        note += " To use the signed basis, clear the range OldBasis and paste its values at A4."
    block = sheets.fields_sheet(book, tab, note, formula, _BASIS)
    for name, label in _FROM_THE_BLOCK.items():
        value = book.working(f"{year}{name}Held", fn.IFERROR(field(block, label), ""))
        blank = (value & "").eq("")  # Calc compares an add-in's text only once it is joined
        shown = fn.IF(blank, "none", value)
        if label in curves:
            words = fn.IF(fn.COUNTA(curves[label]), "on Curves", fn.IF(blank, "none", "a curve"))
            shown = fn.IF(fn.ISNUMBER(value), value, words)
        form.used(year + name, shown)
    rows = book.working(f"{year or 'New'}Rows", fn.IFERROR(row_of(block, "end"), 1))
    columns = book.working(f"{year or 'New'}Width", fn.IFERROR(field(block, "columns"), 2))
    return part(block, 1, 1, rows, columns)
