"""A book's best estimate, its capital by three measures, its risk margin and a hedge."""

from mortxl.core.errors import MortxlError
from mortxl.forecast.projection import Projection
from mortxl.workbooks import basis, sheets, style
from mortxl.workbooks.book import Book
from mortxl.workbooks.charts import Chart, Line
from mortxl.workbooks.expressions import Term, column, field, fn, term
from mortxl.workbooks.inputs import AGE, LEVEL, YEAR, Input, Typed, between, option
from mortxl.workbooks.templates.samples import TemplateData
from mortxl.workbooks.templates.scheme_sheets import AMOUNT, Scheme

_MOST_RUNS, _BASIS = 100_000, (1500, 100)
_RUNS = between(100, _MOST_RUNS, "#,##0")
_MEMBERS = "id, sex, birth_date and yearly pension. Optional: retirement_age, spouse_fraction."


def workbook(data: TemplateData, typed: Typed) -> Book:
    if any(each.exposure is None for each in data.populations.values()):
        raise MortxlError("longevity_capital draws next year's deaths, so it needs exposure too.")
    question = "What capital and risk margin do these pensions need?"
    book = Scheme("Longevity capital", question, data, typed)
    form, taken, members = book.form, book.taken, book.people("Members", _MEMBERS)
    counts = basis.by_sex(book, data.populations, data.source, rates=False)
    _inputs(book)
    book.need("ValuationDate", "Interest")
    book.refuse_missing()
    fitting = book.options("FitOptions", "fit", **form.asked(*basis.COHORT_WINDOW))
    men, women = (
        sheets.fit_sheet(book, f"{sex.title()} fit", fn.MORT_FIT(form("Model"), *each, fitting))
        for sex, each in counts.items()
    )
    window = basis.show_window(form, men)
    forecast = form.asked(*basis.FORECAST) | basis.closure_options(form)
    own = form.asked("frequency", "proportion_married", "male_percent", "female_percent")
    own |= {"growth": taken("Growth"), "revaluation": taken("Revaluation")}
    chosen, on = book.options("BasisOptions", "basis", **own, **forecast), taken("ValuationDate")
    formula = fn.PENSION_BASIS(men, women, taken("Interest"), on, None, None, chosen)
    note = "Every assumption, and the fits."
    assumptions = sheets.fields_sheet(book, "Basis", note, formula, _BASIS, "workings")

    def options(name: str, *asked: str, **fixed: str) -> Term:
        return book.options(f"{name}Options", "member", **form.asked(*asked), **fixed)

    simulated = members, assumptions, None, None, None
    shocked = assumptions, members, assumptions, None
    note = "Solvency II's shocks. Each counts only for the lives whose value it raises."
    formula = fn.SOLVENCY_SHOCK(*shocked, options("Shock"))
    standard = sheets.fields_sheet(book, "Standard formula", note, formula)
    note = "The value after one more year of men's data, a refit, and the members' own deaths."
    chosen = options("OneYear", "refits", "seed")
    formula = fn.LONGEVITY_VAR(men, *counts["male"], members, assumptions, chosen)
    one_year = sheets.fields_sheet(book, "One year", note, formula)
    note = "The value of all that is paid, over whole futures. _se marks a sampling error."
    formula = fn.PENSION_SIMULATE(*simulated, options("RunOff", "paths", "seed"))
    run_off = sheets.fields_sheet(book, "Run-off", note, formula)
    words = "Capital by year", "The standard formula for those who are expected to reach each time."
    looks = {"best_estimate": AMOUNT, "scr": AMOUNT | {"label": "SCR"}}
    formula = fn.SOLVENCY_SHOCK(*shocked, options("ByYear", show="run_off"))
    by_year = sheets.report_sheet(book, "Capital by year", words, formula, looks)
    chosen = book.options("MarginOptions", **form.asked("regime"))
    margin = fn.INDEX(fn.RISK_MARGIN(column(by_year, 3), taken("Interest"), chosen), 1, 1)
    _results(book, standard, one_year, run_off, margin)

    formula = fn.PENSION_SIMULATE(*simulated, options("Path", "paths", "seed", show="paths"))
    values = _paths(book, "Book paths", "The book's value", formula, AMOUNT)
    age = form.default("HedgeAge", basis.nearest_age(80, window))
    year = form.default("HedgeYear", fn.YEAR(on) + 10)
    # The index must follow the book's own paths, whatever further options the basis has.
    drawn = form.asked("paths", "seed") | basis.closure_options(form)
    drawn |= {name: field(assumptions, name) for name in vars(Projection())}
    chosen = book.options("IndexOptions", **drawn, year=year, show="paths")
    formula, look = fn.MORT_FAN(men, year, age, chosen), style.RATE | {"label": "q"}
    index = _paths(book, "Index", "The men's q that is hedged", formula, look)
    _hedge(book, values, index)
    lines = [Line("SCR", column(by_year, 1), column(by_year, "scr"))]
    regime = term("The risk margin is the cost of the standard formula's capital, under ")
    return book.finish(
        [Chart("The standard formula's capital", "Years ahead", "SCR", lines, code="#,##0")],
        "Simulated capital is the 99.5% value less the mean, with the members' own deaths.",
        regime & form("Regime") & ".",
        "The simulations leave out the choice of model and window.",
        version=field(men, "mortxl"),
    )


def _inputs(book: Scheme) -> None:
    function, form = "PENSION_BASIS", book.form
    regime = option("RISK_MARGIN", "regime", value="eu_2015")
    form.group("Valuation", *book.valuation_inputs(function), regime)
    levels = (option(function, f"{sex}_percent", LEVEL) for sex in basis.PEOPLE)
    form.group("Fit", option("MORT_FIT", "model", value="LC"), *basis.window_inputs(clip=0))
    form.group("Forecast", *levels, *basis.forecast_inputs(), *basis.closure_inputs())
    tip = "Simulated years for the one-year figure. Use 10,000 for a final answer."
    form.group(
        "Simulation and hedge",
        option("PENSION_SIMULATE", "paths", _RUNS, 2000),
        option("LONGEVITY_VAR", "refits", _RUNS, 2000, tip=tip),
        option("LONGEVITY_VAR", "seed", between(0, 2**31), 1),
        Input("Hedge age", AGE, "The age of the men's q that the q-forward follows. Blank is 80."),
        Input("Hedge year", YEAR, "The year of that q. Blank is ten years on."),
    )
    book.further_inputs(fit="MORT_FIT", member="SCHEME_READ", basis=function)


def _paths(book: Scheme, tab: str, title: str, formula: Term, look: style.Style) -> Term:
    """The first column of a block that has a row for each path."""
    looks = dict.fromkeys(map(str, formula.checked()[0]), look)
    words = title, "A row for each path, in the same order on every sheet."
    block = sheets.report_sheet(book, tab, words, formula, looks, "listing", rows=_MOST_RUNS + 1)
    return column(block, 1)


def _results(book: Scheme, standard: Term, one_year: Term, run_off: Term, margin: Term) -> None:
    best = field(standard, "central")
    amounts = {
        "Best estimate": best,
        "Standard formula": field(standard, "scr"),
        "One-year capital": field(one_year, "capital_amount"),
        "Run-off capital": field(run_off, "capital_amount"),
        "Risk margin": book.working("RiskMargin", margin),
    }
    trend = [field(each, "trend_capital_amount") for each in (one_year, run_off)]
    errors = [field(each, "capital_se") * field(each, "mean") for each in (one_year, run_off)]
    with book.table("The book", "Results") as add:
        add("Measure", [*amounts], style.LEFT)
        add("Amount", [*amounts.values()], style.TOTAL)
        add("Share", [each / best for each in amounts.values()], style.number("0.00%"))
        add("Without own deaths", ["", "", *trend, ""], style.MONEY)
        add("Sampling error", ["", "", *errors, ""], style.MONEY)


def _hedge(book: Scheme, values: Term, index: Term) -> None:
    fixed = book.working("FixedRate", fn.SUM(index) / fn.COUNT(index))
    note = "The run-off, less a q-forward that pays the fixed rate less the men's realised q."
    formula = fn.RISK_SUMMARY(values, fixed - index, book.options("HedgeOptions"))
    hedge = sheets.fields_sheet(book, "Hedge", note, formula)
    with book.table("A q-forward against the run-off, before its price") as add:
        add("Notional, today", field(hedge, "notional_1"), style.MONEY)
        add("Capital before", field(hedge, "capital_amount"), style.MONEY)
        add("Capital after", field(hedge, "hedged_capital_amount"), style.TOTAL)
        add("Capital removed", field(hedge, "capital_effectiveness"), style.number("0%"))
        add("Variance removed", field(hedge, "effectiveness"), style.number("0%"))
