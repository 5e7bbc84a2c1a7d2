"""From data to annuity factors with one model: `mortxl run`, lee_carter and cbd."""

from mortxl.charts.look import BLUE, VERMILION
from mortxl.excel.registry import lookup
from mortxl.models.fit import methods
from mortxl.workbooks import basis, sheets, style
from mortxl.workbooks.basis import Window
from mortxl.workbooks.book import DATA, RATES, TABLE, Block, Book
from mortxl.workbooks.charts import Chart, Line
from mortxl.workbooks.expressions import Term, column, field, fn, if_filled, part, place, term
from mortxl.workbooks.front import Template
from mortxl.workbooks.inputs import AGE, RATE, YEAR, Input, Typed, between, option
from mortxl.workbooks.sheets import Population

# Each model's name, and what mortality follows under it.
MODELS = {
    "LC": ("Lee-Carter", "ln m = ax + bx kt"),
    "CBD": ("Cairns-Blake-Dowd", "logit q = kt1 + (age - mean age) kt2"),
    "STATE_SPACE": ("State-space", "today's improvement back to its usual rate"),
    "ENSEMBLE": ("Ensemble", "an average of models, windows and jump-offs"),
    "APCI": ("APCI", "today's improvement to a long-term rate"),
    **{n: (n, f"the cohort model {n}") for n in ("APC", "RH", "M6", "M7", "M8", "PLAT")},
}
_OWN_FUNCTION = ("LC", "CBD", "STATE_SPACE", "ENSEMBLE", "APCI")  # the rest take MORT_FIT
_FITTING = ["method", "conversion"]  # the inputs of a fit whose function takes them
_PROJECT_TO = "The last year. The forecast always goes as far as the annuities need."
_BIRTH_YEAR = "Of the cohort on the sheet Tables. Blank is those aged 65."
_YEARS_SHOWN = 12
_MEANINGS = {
    "ax": "the average level of ln m",
    "bx": "how each age responds to the index",
    "cohort_effect": "in the last year",
    "kt": "the level of mortality",
    "kt1": "the level of mortality",
    "kt2": "its slope with age",
}


def model_book(model: str, data: Population, source: str, typed: Typed) -> Book:
    """Its names Fit, Statistics, Closure, Year and Results hold the answers."""
    name, equation = MODELS[model]
    question = f"What is an annuity worth, if mortality follows {equation}?"
    book = Template(f"{name}: life expectancies and annuity factors", question, typed)
    form, exposure = book.form, None
    if model == "CBD" and data.exposure is None:
        note = "Years across and ages down, with qx in the corner, or mx for central rates."
        deaths = sheets.paste_sheet(book, "Rates", ("Rates by age and year", note), data.deaths)
    else:
        deaths, exposure = sheets.data_sheets(book, data)
    book.source("Data", source, *filter(None, (deaths, exposure)))
    fit, forecasting = _fit(book, model, deaths, exposure, data.sex)
    window, conversion = basis.show_window(form, fit), field(fit, "conversion")
    if "Method" in form.inputs:
        form.used("Method", field(fit, "method"))
    if "Conversion" in form.inputs:
        conversion = form.used("Conversion", conversion)
    year = form.default("ValuationYear", window["to_year"] + 1)
    book.name("Year", book.names["ValuationYearUsed"])
    first_age, ages = basis.shown_ages(form, window)
    born = form.default("BirthYear", year - basis.nearest_age(65, window))
    needed = basis.last_year_needed(form, fn.MAX(year - first_age, born))
    last = form.used("ProjectTo", fn.MAX(form("ProjectTo", 0), needed, window["to_year"] + 1))

    index = _index(book, fn.MORT_INDEX(fit, last, forecasting))
    function = getattr(fn, f"{model if model in ('LC', 'CBD') else 'MORT'}_FORECAST")
    words = "Fitted and projected q", "The chance of dying within the year."
    forecast = sheets.rates_sheet(book, "Forecast", words, function(fit, last, forecasting))
    closing = basis.closure_options(form) | {"conversion": conversion}
    closure = book.options("ClosureOptions", **closing)
    tables = _tables(book, forecast, born, year, closure)
    _results(book, forecast, ages, year, book.options("ValuationOptions", year=year, **closing))
    _statistics(book, fit)
    expectancy = _by_year(book, forecast, window, last, closure)

    observed = _observed(book, deaths, exposure, "mx" if model == "LC" else "qx", conversion)
    residuals = _residuals(book, fit, deaths, exposure)
    rates = _logarithms(book, fit, last, observed, window) if model == "LC" else forecast
    chart, by_age = _rate_charts(book, model, rates, observed, window)
    charts = _parameter_charts(model, fit, index, window)
    charts += [by_age, tables, residuals]
    note = "They follow the data and the inputs."
    book.charts.sheet("Parameters, forecast and residuals", note, charts)
    closed = book.working("Closure", fn.INDEX(fn.CLOSURE_NOTE(forecast, closure), 1, 1))
    return book.finish([chart, expectancy], closed, version=field(fit, "mortxl"))


def _fit(
    book: Template, model: str, deaths: Term, exposure: Term | None, sex: str | None
) -> tuple[Term, Term]:
    """Lay out the inputs and the fit. It returns the fit, and the options of its forecast."""
    form, function = book.form, f"{model}_FIT" if model in _OWN_FUNCTION else "MORT_FIT"
    own = {name: option(function, name) for name in _FITTING if name in lookup(function).by_name}
    if model == "LC":
        own["sex"] = option(function, "sex", value=sex, blank="total")
    steering = dict(zip(basis.FORECAST, basis.forecast_inputs(), strict=True))
    if model in methods() and methods()[model].fixed_processes:  # it has no drift
        rate, blank = 0.015 if model == "APCI" else None, "the model's own"
        steering = {"long_term": option("MORT_FORECAST", "long_term", RATE, rate, blank=blank)}
    born, last = Input("Birth year", YEAR, _BIRTH_YEAR), Input("Project to", YEAR, _PROJECT_TO)
    form.group("Fit", *basis.window_inputs(), *own.values())
    form.group("Valuation", basis.VALUATION_YEAR, basis.FIRST_AGE, born, basis.INTEREST)
    form.group("Forecast", last, *steering.values(), *basis.closure_inputs())
    book.further_inputs(fit=function, forecast="MORT_INDEX")
    fitting = book.options("FitOptions", "fit", **form.asked(*basis.WINDOW, "year_weights", *own))
    before = [model] if function == "MORT_FIT" else []
    after = [None, None] if model == "ENSEMBLE" else []
    formula = getattr(fn, function)(*before, deaths, exposure, *after, fitting)
    fit = sheets.fit_sheet(book, "Fit", formula, "listing")
    return fit, book.options("ForecastOptions", "forecast", **form.asked(*steering))


def _index(book: Template, formula: Term) -> Term:
    note = "Fitted, then projected with a 95% interval. Beside it: the drift and volatility."
    sheet, room = book.sheet("Index", "The period index", note, "listing"), (RATES[1], 40)
    beside = formula.cells[0].index("") + 1
    sheet.columns("A:A", 8, style.LABEL)
    sheet.columns(range(1, beside), 12, style.RIGHT)
    sheet.columns(range(beside, 100), 24, style.RIGHT)
    sheet.header_row()
    sheet.worksheet.set_portrait()
    sheet.even_decimals("B", room)
    return book.spill(sheet, formula, room, name="Indices")


def _tables(book: Template, forecast: Term, born: Term, year: Term, closure: Term) -> Chart:
    note = "q, closed at the oldest ages."
    sheet, lines = book.sheet("Tables", "Cohort and period tables", note, "listing"), list[Line]()
    sheet.header_row()
    sheet.worksheet.set_portrait()
    for at, name, label, formula in (
        (0, "Cohort", "Born in " & born, fn.COHORT_QX(forecast, born, closure)),
        (3, "Period", "The year " & year, fn.PERIOD_QX(forecast, year, closure)),
    ):
        sheet.columns(at, 10, style.LABEL)
        sheet.columns(at + 1, 14, style.RATE)
        sheet.put((2, at + 1), label, style.LABEL)
        table = book.name(f"{name}Table", sheet.put((3, at), formula), TABLE)
        book.findings.watch_corner(f"{name} table", table)
        lines.append(Line(f"{name} table", column(table, 1), column(table, 2), len(lines)))
    return Chart("The closed tables", "Age", "q (log scale)", lines, log=True)


def _results(book: Template, forecast: Term, shown: Term, year: Term, options: Term) -> None:
    with book.table("On 1 January " & year, "Results") as add:
        ages, interest = book.name("Ages", add("Age", shown, style.WHOLE)), book.form("Interest")
        add("Period life expectancy", fn.LIFE_EXPECTANCY(book["PeriodTable"], ages), style.YEARS)
        add("Cohort life expectancy", fn.LIFE_EXPECTANCY(forecast, ages, options), style.YEARS)
        for often, frequency in (("yearly", 1), ("monthly", 12)):
            factors = fn.ANNUITY_DUE(forecast, ages, interest, None, None, frequency, options)
            add(f"Annuity-due, paid {often}", factors, style.FACTOR)
    basis.watch_annuities(book, "Annuity", forecast, ages, options)


def _statistics(book: Template, fit: Term) -> None:
    """A fit to rates alone gives its sum of squares, and some methods have only their cells."""
    sheet, listed, deviance = book.summary, {row[0] for row in fit.cells}, field(fit, "deviance")
    sheet.heading("How it fits", None)
    top, cells = sheet.row, []
    if listed & {"deviance", "rss"}:
        named = fn.IF(fn.ISNUMBER(deviance), "Deviance", "Sum of squares")
        measure = fn.IF(fn.ISNUMBER(deviance), deviance, field(fit, "rss"))
        cells.append([named.value, sheet.line(named, measure, style.COUNT).value])
    for label, name in (("Parameters", "npar"), ("Cells", "nobs")):
        if name in listed:
            cells.append([label, sheet.line(label, field(fit, name), style.MONEY).value])
    book.name("Statistics", Block(sheet.name, top, 0, cells))


def _by_year(book: Template, forecast: Term, window: Window, last: Term, closure: Term) -> Chart:
    """Period life expectancy, as in Nocito's Table 1."""
    note = "On each year's own fitted or projected rates. Project to, on the Summary, sets the end."
    form = book.page("By year", "Period life expectancy by year", note)
    form.group(
        "Years",
        Input("Expectancy age", AGE, "The age of the life expectancy. Blank is 65."),
        Input("First year shown", YEAR, "Blank is a round year shortly before the forecast."),
        Input("Years apart", between(1, 25), "Between one row and the next.", 5),
    )
    age = form.default("ExpectancyAge", basis.nearest_age(65, window))
    start = fn.MAX(window["from_year"], fn.INT(window["to_year"] / 5) * 5 - 5)
    years = form.default("FirstYearShown", start) + form("YearsApart") * range(_YEARS_SHOWN)
    with book.table("At age " & age, "ExpectancyByYear", page=form) as add:
        shown = add("Year", fn.IF(years > last, "", years), style.WHOLE)
        lived = [
            if_filled(year, fn.LIFE_EXPECTANCY(fn.PERIOD_QX(forecast, year, closure), age))
            for year in map(shown.cell, range(_YEARS_SHOWN))
        ]
        add("Period life expectancy", lived, style.YEARS)
        kind = if_filled(shown, fn.IF(shown > window["to_year"], "projected", "fitted"))
        add("Rates", kind, style.RIGHT | style.NOTE)
    found = book["ExpectancyByYear"]
    # The gain, since an axis that starts at 0 would flatten the figure itself.
    line = Line("Years gained", column(found, 1), column(found, 2) - fn.INDEX(found, 2, 2))
    title = "Period life expectancy at " & age & ": years gained since "
    return Chart(title & fn.INDEX(found, 2, 1), "Year", "Years gained", [line], code="0.0")


def _observed(
    book: Template, deaths: Term, exposure: Term | None, kind: str, conversion: Term
) -> Term:
    words = f"Observed {kind[0]}", "Deaths over exposure, or the rates as given, for all the data."
    options = book.options("ObservedOptions", conversion=conversion)
    formula = fn.IFERROR(fn.MORT_CONVERT(deaths, kind, options), "")
    if exposure:
        options = book.options("RatesOptions", output=kind, **basis.as_fitted(book["Fit"]))
        crude = fn.MORT_RATES(deaths, exposure, options)
        formula = fn.IF(fn.COUNT(exposure) > 0, crude, formula)
    return book.spill(sheets.grid_sheet(book, "Observed", words, "workings"), formula, DATA)


def _residuals(book: Template, *fitted: Term | None) -> Chart:
    """A map by age and year, and a chart by cohort: the pattern that neither model can follow."""
    note = (
        "Red is more deaths than were fitted, and blue fewer. Pearson residuals, or for rates "
        "alone the observed less the fitted log or logit."
    )
    look = style.number("0.00") | {"width": 6}
    sheet = sheets.grid_sheet(book, "Residuals", ("Residuals", note), look=look)
    shades = {"min_color": BLUE, "mid_color": "#FFFFFF", "max_color": VERMILION}
    scale = {"type": "3_color_scale", "mid_type": "num", "mid_value": 0} | shades
    sheet.worksheet.conditional_format(4, 1, DATA[0] + 2, DATA[1] - 1, scale)
    options = book.options("ResidualOptions", type="pearson")
    book.spill(sheet, fn.MORT_RESIDUALS(*fitted, options), DATA)
    formula = fn.MORT_RESIDUALS(*fitted, book.options("CohortOptions", type="pearson", by="cohort"))
    words = "Residuals by year of birth", "Their mean and root mean square."
    looks = dict.fromkeys(("mean", "rms"), style.FACTOR)
    found = sheets.report_sheet(book, "Cohort residuals", words, formula, looks, "workings")
    line = Line("Mean residual", column(found, 1), column(found, "mean"), kind="dots")
    return Chart("Residuals by year of birth", "Year of birth", "Mean residual", [line])


def _logarithms(book: Template, fit: Term, last: Term, observed: Term, window: Window) -> Term:
    """Central rates and their logs, in which Lee-Carter is stated. It returns the rates."""
    sheet = sheets.grid_sheet(book, "Forecast m", ("Fitted and projected m", "Central rates."))
    asked = book.form.asked(*basis.FORECAST)
    options = book.options("CentralOptions", "forecast", output="mx", **asked)
    rates = book.spill(sheet, fn.LC_FORECAST(fit, last, options), RATES, name="CentralRates")
    ages = book.working("AgeCount", window["to_age"] - window["from_age"] + 1)
    years = book.working("YearCount", fn.COUNT(fn.INDEX(rates, 1, 0)))
    fitted = book.working("FittedYears", window["to_year"] - window["from_year"] + 1)

    def derived(tab: str, words: sheets.Words, width: Term, body: Term) -> None:
        sheet = sheets.grid_sheet(book, tab, words, look=style.number("0.00000"))
        sheet.put("A4", "age")
        sheet.put("B4", part(rates, 1, 2, 1, width + 1))
        sheet.put("A5", column(rates, 1, 2, ages + 1))
        sheet.put("B5", fn.IFERROR(body, ""))

    words = "Fitted and projected ln m", "The natural logarithms of the sheet Forecast m."
    derived("Forecast ln m", words, years, fn.LN(part(rates, 2, 2, ages + 1, years + 1)))
    top = book.working("FirstRow", fn.MATCH(window["from_age"], fn.INDEX(observed, 0, 1), 0))
    left = book.working("FirstColumn", fn.MATCH(window["from_year"], fn.INDEX(observed, 1, 0), 0))
    seen = part(observed, top, left, top + ages - 1, left + fitted - 1)
    note = "Observed ln m less ax: what bx kt has to explain. Blank: no deaths."
    centred = fn.LN(seen) - column(fit, "ax", 2, ages + 1)
    derived("Centred ln m", ("Centred log rates", note), fitted, centred)
    return rates


def _parameter_charts(model: str, fit: Term, index: Term, window: Window) -> list[Chart]:
    found, headings, end = [], fit.cells[0], fn.COUNT(fn.INDEX(fit, 0, place(fit, "age"))) + 1

    def by_age(name: str, colour: int = 0) -> Line:
        return Line(name, column(fit, "age", 2, end), column(fit, name, 2, end), colour)

    if model == "STATE_SPACE":
        paces = [by_age("improvement"), by_age("usual_rate", 1)]
        title = "Today's improvement, and the usual rate that it returns to"
        found.append(Chart(title, "Age", "Yearly fall in ln m", paces, code="0.0%"))
    shown = {"STATE_SPACE": ("cohort_effect",), "LC": ("ax", "bx")}.get(model, ("ax",))
    for name in (name for name in shown if name in headings):
        found.append(Chart(f"{name}: {_MEANINGS[name]}", "Age", name, [by_age(name)]))
    # APCI's first index is time itself, and only the CBD family's second is a slope.
    indices = ("kt", "kt1", "kt2")[: 2 if "ax" in headings else 3] if model != "APCI" else ()
    projected = window["to_year"] - window["from_year"] + 3  # the row of the first such year
    later = column(index, 1, projected)
    for name in (name for name in indices if name in index.cells[0]):
        low, high = (column(index, f"{name}_{side}", projected) for side in ("lower", "upper"))
        lines = [
            Line(name, column(index, 1), column(index, name)),
            Line("95% interval", later, low, kind="dashed"),
            Line("Its upper end", later, high, kind="dashed", in_legend=False),
        ]
        found.append(Chart(f"{name}: {_MEANINGS[name]}", "Year", name, lines))
    return found


def _rate_charts(
    book: Template, model: str, fitted: Term, observed: Term, window: Window
) -> list[Chart]:
    """By year at three ages, ten years apart where the fit allows, and by age in three years."""
    gap = fn.MIN(10, fn.INT((window["to_age"] - window["from_age"]) / 2))
    first = fn.MAX(window["from_age"], fn.MIN(65, window["to_age"] - gap * 2))
    first = book.working("ChartAge1", first)
    ages = [first, *(book.working(f"ChartAge{n + 1}", first + gap * n) for n in (1, 2))]
    start = book.working("ChartStart", fn.MATCH(window["from_year"], fn.INDEX(observed, 1, 0), 0))

    def across(block: Term, age: Term | None, left: Term | int) -> Term:
        # Rows are counted from the first age, since an open last age is text.
        row = 1 if age is None else age - fn.INDEX(block, 2, 1) + 2
        return fn.TRANSPOSE(part(block, row, left, row, fn.COUNT(fn.INDEX(block, 1, 0)) + 1))

    by_year = []
    for colour, age in enumerate(ages):
        name = "Age " & age
        by_year.append(Line(name, across(fitted, None, 2), across(fitted, age, 2), colour))
        seen = across(observed, None, start), across(observed, age, start)
        by_year.append(Line(name & ", observed", *seen, colour, "dots", in_legend=False))
    low = book.working("ChartLow", fn.MIN(across(fitted, ages[0], 2)))
    high = book.working("ChartHigh", fn.MAX(across(fitted, ages[-1], 2)))
    last_fitted, heights = window["to_year"] + term(range(2)) * 0, low + (high - low) * range(2)
    by_year.append(Line("Forecast starts", last_fitted, heights, kind="rule"))
    # The first and last years fitted, and the last projected.
    last = fn.COUNT(fn.INDEX(fitted, 1, 0)) + 1
    places = term(2), window["to_year"] - window["from_year"] + 2, last
    by_age = [
        Line("Year " & fn.INDEX(fitted, 1, at), column(fitted, 1), column(fitted, at), colour)
        for colour, at in enumerate(places)
    ]
    axis = f"{'m' if model == 'LC' else 'q'} (log scale)"
    title = "Death rates: observed (dots), fitted and projected"
    return [
        Chart(title, "Year", f"Death rate {axis}", by_year, log=True),
        Chart("Fitted and projected rates by age", "Age", axis, by_age, log=True),
    ]
