"""A scheme's members, valued on base tables with improvement, and its own experience."""

from mortxl.workbooks import basis, sheets, style
from mortxl.workbooks.book import Book
from mortxl.workbooks.expressions import Term, column, field, fn, place
from mortxl.workbooks.inputs import LEVEL, Typed, day, option
from mortxl.workbooks.templates.samples import STUDY, TemplateData
from mortxl.workbooks.templates.scheme_sheets import LOOKS, Scheme, closure_inputs

_SCENARIOS = 9  # with the base
_MEMBERS = (
    "id, sex, birth_date and yearly pension. Optional: retirement_age, spouse_fraction, "
    "spouse_birth_date, guarantee_years, increase."
)
_RECORDS = (
    "For the experience study: sex, birth_date, entry_date and death_date. Optional: id, pension."
)


def workbook(data: TemplateData, typed: Typed) -> Book:
    question = "What are the members' and their spouses' pensions worth?"
    book = Scheme("Pension scheme valuation", question, data, typed, columns=4)
    form, taken, function = book.form, book.taken, "PENSION_VALUE"
    members, records = book.people("Members", _MEMBERS), book.people("Records", _RECORDS)
    base_year, improvement = book.base_tables()
    order = option(function, "date_order", blank="as the data show")
    percent = option("MORT_ADJUST", "percent", LEVEL, 1)
    form.group("Valuation", *book.valuation_inputs(function), order)
    form.group("Mortality", base_year, book.lapsing(improvement), percent, *closure_inputs())
    first = day("Study from", "The first day of the study of Records.", STUDY[0])
    last = day("Study to", "The last day of the study.", STUDY[1])
    form.group("Experience", book.lapsing(first, "Records"), book.lapsing(last, "Records"))
    book.further_inputs(valuation=function, study="SCHEME_AE")
    on, studied = taken("ValuationDate"), fn.COUNTA(book["Records"]) > 0
    book.need("ValuationDate", "Interest")
    book.need("StudyFrom", "StudyTo", unless=fn.IF(studied, 0, 1))
    book.refuse_missing()

    words = "basis", "The base table times Percent, improved from the base year."
    level = book.options("BasisOptions", **form.asked("percent"))
    bases = book.bases(words, fn.IF(studied, taken("StudyFrom"), on), level)
    closure = book.options("ClosureOptions", **basis.closure_options(form))
    shared = basis.closure_options(form) | form.asked("date_order")
    benefits = form.asked("frequency", "proportion_married")
    benefits |= {"growth": taken("Growth"), "revaluation": taken("Revaluation")}
    options = book.options("PensionOptions", "valuation", **benefits, **shared)
    arguments = members, *bases, taken("Interest"), on, options
    chart = book.values_and_flows(*arguments)
    words = "Sensitivities", "Each assumption moved down and then up, with the others as they are."
    sheets.report_sheet(book, "Sensitivities", words, fn.PENSION_SENSITIVITY(*arguments), LOOKS)
    note = "By lives and by amounts of pension, against the basis, with 95% intervals."
    options = book.options("StudyOptions", "study", **shared)
    formula = fn.SCHEME_AE(records, *bases, taken("StudyFrom"), taken("StudyTo"), options)
    formula = fn.IF(studied, formula, "No records")
    book.actual_expected("Experience", ("Actual over expected deaths", note), formula)
    _results(book, book["Experience"], studied)
    return book.finish(
        [chart],
        fn.INDEX(fn.CLOSURE_NOTE(bases[0], closure), 1, 1),
        "Future service is not valued. A spouse with no birth date is assumed, the husband three "
        "years older.",
    )


def _results(book: Scheme, experience: Term, studied: Term) -> None:
    def study(heading: str) -> Term:
        return fn.IF(studied, fn.INDEX(experience, 2, place(experience, heading)), "no records")

    flows, totals, ratio = book["CashFlows"], book["CashFlowsTotals"], style.number("0%")
    with book.table("The scheme", "Results") as add:
        add("Present value", field(flows, "total", totals), style.TOTAL)
        add("Members", field(flows, "lives", totals), style.MONEY)
        add("Duration in years", field(flows, "duration", totals), style.YEARS)
        add("Actual over expected, by lives", study("ratio"), ratio)
    looks = style.LEFT, style.MONEY, style.MONEY, style.CHANGE
    with book.table("Sensitivities") as add:
        for at, heading in enumerate(("Scenario", "Value", "Change", "Change, %")):
            add(heading, column(book["Sensitivities"], at + 1, 3, _SCENARIOS + 1), looks[at])
    with book.table("Deaths by lives, and the 95% interval of actual over expected") as add:
        add("Actual", study("actual"), style.MONEY)
        add("Expected", study("expected"), style.number("#,##0.0"))
        add("Ratio: from", study("lower"), ratio)
        add("Ratio: to", study("upper"), ratio)
