"""How far an annuity depends on the model, the years of data and whose projection it is."""

from functools import partial

from mortxl.core.errors import MortxlError
from mortxl.excel.registry import lookup
from mortxl.reading.cells import Cells
from mortxl.workbooks import basis, sheets, style
from mortxl.workbooks.basis import PEOPLE
from mortxl.workbooks.book import Block, Book, BookSheet, name_of
from mortxl.workbooks.charts import Chart, Line
from mortxl.workbooks.expressions import Term, column, field, fields, fn, has, if_filled, place
from mortxl.workbooks.front import Template
from mortxl.workbooks.inputs import AGE, SPAN, TEXT, YEAR, Input, Typed, one_of, option
from mortxl.workbooks.templates.samples import TemplateData

_MODELS = 8  # rows in the Summary's table
_MORE, _TWO = ("fit", "forecast"), ("First", "Second")
_YEARS = range(2020, 2061, 5)
_WINDOWS = 12  # for each model in the chart, which is all that 50 years of data give
_WINDOW_ROWS = 400  # more than both models have on the longest data allowed
_COUNT, _MEASURE = style.MONEY | {"width": 11}, style.number("#,##0.0")
_LOOKS = {
    **dict.fromkeys(("model", "link"), style.LEFT | {"width": 8}),
    "npar": _COUNT | {"label": "Parameters"},
    **dict.fromkeys(("nobs", "cells"), _COUNT | {"label": "Cells"}),
    "deviance": _MEASURE,
    "loglik": _MEASURE | {"label": "Log-likelihood"},
    **{name: _MEASURE | {"label": name.upper()} for name in ("aic", "bic")},
    "mape": style.PERCENT | {"label": "Mean error in rates"},
    "rmse": style.FACTOR | {"label": "RMS error in ln m"},
    "bias": style.FACTOR | {"label": "Bias in ln m"},
    "coverage": style.PERCENT | {"label": "Inside the 95% interval"},
    "coverage_with_noise": style.PERCENT | {"label": "The same, with chance", "width": 18},
    "life_expectancy": style.YEARS | {"label": "Cohort life expectancy"},
    "annuity": style.FACTOR | {"label": "Annuity-due"},
    "change": style.CHANGE,
}


def workbook(data: TemplateData, typed: Typed) -> Book:
    if any(each.exposure is None for each in data.populations.values()):
        raise MortxlError("model_risk compares likelihoods, so it needs deaths and exposure.")
    question = "How far does an annuity move with the model, and with the years of data?"
    book = Template("Model risk", question, typed, columns=6)
    form = book.form
    pairs = basis.by_sex(book, data.populations, data.source, rates=False)
    _inputs(book)
    studied = [*map(partial(fn.IF, form("Sex").eq("female")), pairs["female"], pairs["male"])]
    shared = form.asked("models", *basis.COHORT_WINDOW, *basis.FORECAST)
    valued = form.asked("age") | {"interest": form.default("Interest", 0.03)}

    note = "On the same cells and one likelihood. Lower is better in AIC, BIC and the error."
    formula = fn.MORT_COMPARE(*studied, book.options("CompareOptions", *_MORE, **shared, **valued))
    words = "Models side by side", note
    compared = sheets.report_sheet(book, "Comparison", words, formula, _LOOKS)
    names = book.working("SettingsColumn", place(compared, "setting"))
    _model_notes(book, compared)
    book.findings.watch("Comparison", formula)  # in Calc the block could have no row left
    book.findings.watch("Comparison", fields(compared, names), warnings=True)
    used = basis.show_window(form, compared, names)
    age = form.used("Age", field(compared, "age", names))

    words = "Backtest", "The last years are held out and forecast. Bias is forecast less observed."
    options = book.options("BacktestOptions", *_MORE, **shared, holdout=form("Holdout"))
    formula = fn.MORT_BACKTEST(*studied, options)
    tested = sheets.report_sheet(book, "Backtest", words, formula, _LOOKS)

    note = "The two models on other years. The change is against each model's first row."
    two = form("FirstModel") & "|" & form("SecondModel")
    ages = {key: used[key] for key in ("from_age", "to_age")}
    options = book.options("WindowOptions", *_MORE, **shared | ages | {"models": two}, **valued)
    formula = fn.MORT_WINDOWS(*studied, options)
    windows = sheets.report_sheet(book, "Windows", ("Data windows", note), formula, _LOOKS)

    _results(book, compared, tested, age)
    charts = _sexes(book, pairs, used, age, data.is_example)
    book.charts.sheet("Period life expectancy", "From the sheet Sexes.", charts)
    annuities = _whole(windows, "annuity")
    book.summary.heading("The annuity over data windows", None)
    book.summary.line("Lowest", fn.MIN(annuities), style.FACTOR)
    book.summary.line("Highest", fn.MAX(annuities), style.FACTOR)
    book.findings.watch("Windows", fn.IFERROR(column(windows, "note", 1, _WINDOW_ROWS), ""))
    return book.finish(
        [_by_window(book, windows)],
        _lacking("Backtest", _whole(tested, "mape"), fn.COUNT(_whole(compared, "bic"))),
        _lacking("Windows", annuities, book["WindowCount"] * 2),
        "A lower BIC is a better fit to the past, and a lower backtest error a better forecast.",
        "Type an outside benchmark, such as an official projection, on the sheet Sexes.",
    )


def _inputs(book: Template) -> None:
    form, models = book.form, one_of(*lookup("MORT_FIT").positional[0].choices)
    sex = Input("Sex", one_of("male", "female"), "Whose models, backtest and windows.", "male")
    tip = f"Up to {_MODELS} models of MORT_FIT, with | between."
    listed = Input("Models", TEXT, tip, "LC|CBD|APC|M7")
    form.group("Comparison", sex, listed, *basis.window_inputs(clip=3))
    form.group("Forecast", *basis.forecast_inputs(), option("MORT_BACKTEST", "holdout", SPAN, 10))
    form.group("Valuation", option("MORT_COMPARE", "age", AGE), basis.INTEREST)
    tip = "A model for the chart and the sheets Windows and Sexes."
    two = Input("First model", models, tip, "LC"), Input("Second model", models, tip, "CBD")
    form.group("Two models in detail", *two)
    book.further_inputs(fit="MORT_FIT", forecast="MORT_INDEX")


def _model_notes(book: Template, compared: Term) -> None:
    """Each model's own alert or note, after its name."""
    notes = book.working("NotesColumn", place(compared, "note"))
    for row in range(2, _MODELS + 2):
        note = fn.INDEX(compared, row, notes) & ""
        named, alerts = fn.INDEX(compared, row, 1) & ": " & note, has(note, "Alert: [")
        book.findings.add("alert", f"Model {row - 1}", fn.IF(alerts, named, ""))
        said = if_filled(note, fn.IF(alerts, "", named))
        book.findings.add("warning", f"Model {row - 1}", said)


def _whole(report: Term, heading: str) -> Term:
    return fn.INDEX(report, 0, place(report, heading))


def _lacking(tab: str, figures: Term, expected: Term) -> Term:
    said = f"A row of the sheet {tab} has no figure. Its note says why."
    return fn.IF(expected > fn.COUNT(figures), said, "")


def _by_window(book: Template, windows: Term) -> Chart:
    """The report has the first model's rows, and then as many of the second's."""
    at = {
        heading: book.working(f"{name_of(heading)}Column", place(windows, heading))
        for heading in ("from_year", "to_year", "change")
    }
    rows = book.working("WindowCount", fn.COUNT(fn.INDEX(windows, 0, at["from_year"])) / 2)

    def cells(heading: str, model: int = 0) -> Term:
        return column(windows, at[heading], rows * model + 2, rows * (model + 1) + 1)

    years = cells("from_year") & "-" & cells("to_year")
    lines = [
        Line(book.form(f"{which}Model"), years, cells("change", i), i, "bars")
        for i, which in enumerate(_TWO)
    ]
    title, unit = "How the annuity moves with the years that are fitted", "Change on all the years"
    places = max(_WINDOWS, len(years.cells))
    return Chart(title, "Years", unit, lines, code="0.0%", shape="column", categories=places)


def _results(book: Template, compared: Term, tested: Term, age: Term) -> None:
    listed = partial(column, last=_MODELS + 1)
    year = field(compared, "year", book["SettingsColumn"])
    heading = "A " & book.form("Sex") & " life aged " & age & " on 1 January " & year
    with book.table(heading, "Results") as add:
        add("Model", listed(compared, "model"), style.LEFT)
        add("Parameters", listed(compared, "npar"), style.MONEY)
        add("BIC", listed(compared, "bic"), style.MONEY)
        add("Backtest error", listed(tested, "mape"), style.PERCENT)
        add("Cohort life expectancy", listed(compared, "life_expectancy"), style.YEARS)
        add("Annuity-due, paid yearly", listed(compared, "annuity"), style.FACTOR)


def _sexes(
    book: Template, pairs: dict[str, list[Term]], used: basis.Window, age: Term, example: bool
) -> list[Chart]:
    """Period life expectancy by two models and a benchmark, for each sex, as in Nocito's table."""
    note = "Two models against a benchmark that you type, such as an official projection."
    sheet = book.sheet("Sexes", "Period life expectancy, and the gap between the sexes", note)
    sheet.columns("A:A", 9)
    sheet.columns("B:J", 12)
    sheet.header_row(5, labels=1, lines=3)
    sheet.put("A3", "Years still to live at age " & age & ", on each year's own rates.", style.NOTE)
    sheet.put("A5", "Year")
    years = _typed(sheet, 0, "BenchmarkYears", [[year] for year in _YEARS], style.WHOLE)
    form, last = book.form, fn.MAX(years, used["to_year"] + 1)
    weights = form.asked("clip", "year_weights", "cohort_fit")
    window = book.options("SexesWindow", "fit", **used, **weights)
    forecasting = book.options("ForecastOptions", "forecast", **form.asked(*basis.FORECAST))
    models, columns, lines = [form(f"{which}Model") for which in _TWO], list[Block](), []

    def line(name: Term, values: Block, colour: int, dashed: int) -> Line:
        x, y = (column(each, 1, 1, fn.COUNT(years)) for each in (years, values))
        return Line(name, x, y, colour, "dashed" if dashed else "line")

    def add(heading: Term | str, formulas: list[Term]) -> Block:
        sheet.put((4, at := len(columns) + 1), heading)
        columns.append(sheet.column(5, at, formulas, style.YEARS))
        return columns[-1]

    def expectancy(forecast: Term, year: Term) -> Term:
        # The Summary shows the alert of a forecast whose figures are withheld.
        left = fn.LIFE_EXPECTANCY(fn.PERIOD_QX(forecast, year), age)
        return if_filled(year, fn.IFERROR(left, ""))

    for colour, (sex, pair) in enumerate(pairs.items()):
        people, sex = PEOPLE[sex], sex.title()
        for at, (which, model) in enumerate(zip(_TWO, models, strict=True)):
            tab, name = f"{sex} {which.lower()} model", f"{people}, " & model
            words = f"{people}'s q by the {which.lower()} model", "Fitted, then projected."
            formula = fn.MORT_FORECAST(fn.MORT_FIT(model, *pair, window), last, forecasting)
            forecast = sheets.rates_sheet(book, tab, words, formula, "workings", sex + which)
            lived = add(name, [expectancy(forecast, years.cell(i)) for i in range(len(_YEARS))])
            lines.append(line(name, lived, colour, at))
        sheet.put((4, at := len(columns) + 1), f"{people}, benchmark")
        figures: Cells = _benchmark(pair) if example else [[None] for _ in _YEARS]
        columns.append(_typed(sheet, at, f"{sex}Benchmark", figures, style.YEARS))
        lines.append(Line(f"{people}, benchmark", years, columns[-1], colour, "crosses"))
    headings: list[Term | str] = ["Women less men, " & model for model in models]
    headings.append("Women less men, benchmark")
    for heading, men, women in zip(headings, columns[:3], columns[3:], strict=True):
        gap = fn.IF(fn.ISNUMBER(men) * fn.ISNUMBER(women), women - men, "")
        add(heading, [gap])
    book.check_results(columns[0].sized((len(_YEARS), len(columns))))
    if example:
        made_up = "made up (the last rates, falling by 1% a year)"
        book.source("Benchmark", made_up, book["MaleBenchmark"], book["FemaleBenchmark"])
    # A gap with no benchmark is empty text, which Excel would draw as 0.
    gaps = [line(model, columns[6 + at], 2, at) for at, model in enumerate(models)]
    return [
        Chart(f"{title} at age " & age, "Year", "Years", each, code="0.0")
        for title, each in (("Period life expectancy", lines), ("Women less men,", gaps))
    ]


def _typed(sheet: BookSheet, at: int, name: str, cells: Cells, look: style.Style) -> Block:
    """A column of inputs: the years, or else life expectancies."""
    block = sheet.values((5, at), cells, style.INPUT | look)
    lived = AGE.check | {"validate": "decimal", "error_message": "Type a life expectancy."}
    sheet.worksheet.data_validation(5, at, 4 + len(cells), at, dict(lived if at else YEAR.check))
    sheet.book.name(name, block)
    return block


def _benchmark(pair: list[Term]) -> Cells:
    crude = fn.MORT_RATES(*pair)
    last = fn.MAX(fn.INDEX(crude, 1, 0))
    rates = fn.MORT_IMPROVE(fn.PERIOD_QX(crude, last), 0.01, last, _YEARS[-1])
    found = (fn.LIFE_EXPECTANCY(fn.PERIOD_QX(rates, year), 65).value for year in _YEARS)
    return [[round(float(str(value)), 1)] for value in found]
