"""From a book's records to its rating factors, and its liability with and without them."""

from mortxl.workbooks import basis, sheets, style
from mortxl.workbooks.book import FIT, RATES, Book, name_of
from mortxl.workbooks.charts import Chart, Line
from mortxl.workbooks.expressions import Term, column, field, fn, place, row_of, term
from mortxl.workbooks.inputs import LONG_TEXT, RATE, SPAN, Input, Typed, day, option
from mortxl.workbooks.templates.samples import LONG_STUDY, TemplateData
from mortxl.workbooks.templates.scheme_sheets import Scheme, closure_inputs

_FACTORS = {
    "Chosen factors": "Region|pension:5000,15000|duration:2",
    "Other factors A": "pension:5000,15000",
    "Other factors B": "Region|pension:5000,15000",
}
_HOW = "Columns of Records, with any bands, as in Region|pension:5000,15000|duration:1,3."
_RECORDS = "sex, birth_date, entry_date, death_date and pension, with a column for each factor."
_MEMBERS = "Those in force: id, sex, birth_date, entry_date and pension, with the same factors."
_EFFECTS = {
    "factor": style.LEFT | {"width": 20},
    "level": style.LEFT | {"width": 18},
    "effect": style.number("0.000"),
    "se": style.number("0.000") | {"label": "Standard error"},
    "multiple": style.PERCENT,
    "deaths": style.MONEY,
}
_TERMS, _GROUPS_DRAWN = 120, 12  # the effects for which a stored fit has room, and a chart's bars
_STORED = 4 * _TERMS + FIT[0] + 2 * RATES[0], RATES[1] + 2


def workbook(data: TemplateData, typed: Typed) -> Book:
    question = "How do the book's own lives die, and what does that do to its liability?"
    book = Scheme("Experience study", question, data, typed, columns=4)
    form, taken = book.form, book.taken
    records, members = book.people("Records", _RECORDS), book.people("Members", _MEMBERS)
    _inputs(book, *book.base_tables())
    book.need("StudyFrom", "StudyTo", "ValuationDate", "Interest")
    book.refuse_missing()
    chosen, *others = (taken(name_of(label)) for label in _FACTORS)
    words = "reference rates", "The base table, with its improvement."
    references = book.bases(words, taken("StudyFrom"))
    study = records, *references, taken("StudyFrom"), taken("StudyTo")
    shared = basis.closure_options(form) | form.asked("date_order")
    fitting = shared | form.asked("fade", "pension_growth", "min_deaths")
    options = book.options("FitOptions", "study", **fitting)
    own = _stored(book, "Chosen effects", "OwnChosen", fn.SCHEME_FIT(*study, chosen, options))
    level = _stored(book, "Level alone", "OwnLevel", fn.SCHEME_FIT(*study, None, options))
    words = "The chosen factors' effects", "On the log force of mortality, before any fading."
    shown = book.options("EffectOptions", "study", show="effects", **fitting)
    sheets.report_sheet(book, "Effects", words, fn.SCHEME_FIT(*study, chosen, shown), _EFFECTS)

    summary = book.options("SummaryOptions", "study", show="summary", **fitting)
    fits = {"Level alone": level, "Chosen factors": own}
    for letter, factors in zip("AB", others, strict=True):
        formula = fn.SCHEME_FIT(*study, factors, summary)
        note = "The statistics of another set of factors."
        fits[f"Other factors {letter}"] = sheets.fields_sheet(book, f"Fit {letter}", note, formula)
    valuing = book.options("ValueOptions", "valuation", **shared)
    rates = {"Reference rates": references, "Level alone": [level] * 2, "Chosen factors": [own] * 2}
    totals = {}
    for name, each in rates.items():
        formula = fn.PENSION_CASHFLOWS(
            members, *each, taken("Interest"), taken("ValuationDate"), valuing
        )
        words = f"Expected payments: {name.lower()}", "By year."
        flows, names = book.cash_flows(name.split()[0], words, formula, "workings")
        totals[name] = field(flows, "total", names)
    _results(book, totals, fits, [chosen, *others])
    by = {"age": term("age"), "year": term("year"), "factor": fn.IF(chosen.eq(""), "age", chosen)}
    charts = [_ratios(book, name, study, shared | {"by": each}) for name, each in by.items()]
    book.charts.sheet("Actual over expected deaths", "Against the reference rates.", charts)
    return book.finish(charts[-1:], "The lowest AIC is best. Copy those factors to Chosen factors.")


def _inputs(book: Scheme, base_year: Input, improvement: Input) -> None:
    study = (
        day("Study from", "The first day of the study.", LONG_STUDY[0]),
        day("Study to", "The last day of the study.", LONG_STUDY[1]),
        *(Input(label, LONG_TEXT, _HOW, factors) for label, factors in _FACTORS.items()),
    )
    book.form.group(
        "Study",
        *(book.lapsing(each, "Records") for each in study),
        option("SCHEME_FIT", "fade"),
        option("SCHEME_FIT", "pension_growth", RATE),
        option("SCHEME_FIT", "min_deaths", SPAN),
        option("SCHEME_FIT", "date_order", blank="as the data show"),
    )
    book.form.group("Reference rates", base_year, book.lapsing(improvement), *closure_inputs())
    on = day("Valuation date", "The date of the members' ages and pensions.", LONG_STUDY[1])
    book.form.group("Valuation", book.lapsing(on), book.lapsing(basis.INTEREST))
    book.further_inputs(study="SCHEME_FIT", valuation="PENSION_VALUE")


def _stored(book: Scheme, tab: str, name: str, formula: Term) -> Term:
    note = "Give this block to any PENSION_ function, as both male_rates and female_rates."
    return sheets.fields_sheet(book, tab, note, formula, _STORED, "workings", "grows", name)


def _results(
    book: Scheme, totals: dict[str, Term], fits: dict[str, Term], factors: list[Term]
) -> None:
    changes = [each / totals["Level alone"] - 1 for each in totals.values()]
    with book.table("The liability", "Results", totals=[-1]) as add:
        add("Mortality", [*totals], style.LEFT)
        add("Present value", [*totals.values()], style.MONEY)
        add("Against the level alone", changes, style.CHANGE)
    gains = [field(each, "aic") - field(fits["Level alone"], "aic") for each in fits.values()]
    with book.table("Choosing factors") as add:
        add("Fit", [*fits], style.LEFT)
        add("Factors", ["none", *factors], style.LEFT | {"shrink": True})
        add("Parameters", [field(each, "parameters") for each in fits.values()], style.MONEY)
        add("Change in AIC", gains, style.number("0.0"))


def _ratios(book: Scheme, by: str, study: tuple[Term, ...], given: dict[str, Term]) -> Chart:
    """A sheet of actual over expected deaths, and the chart of its groups by lives."""
    words = f"Actual over expected deaths by {by}", "Against the reference rates."
    options = book.options(f"By{by.title()}Options", **given)
    block = book.actual_expected(f"By {by}", words, fn.SCHEME_AE(*study, options))
    every = fn.COUNT(fn.INDEX(block, 0, place(block, "actual"))) + 1
    last = book.working(f"{block.text}Last", fn.IFERROR(row_of(block, "amounts") - 1, every))
    first = book.working(f"{block.text}First", fn.IFERROR(row_of(block, "female", 2), 3) + 1)
    groups = column(block, "group", first, last)
    lines = [
        Line("Actual over expected", groups, column(block, "ratio", first, last), 0, "bars"),
        Line("95% interval", groups, column(block, "lower", first, last), 1, "crosses"),
        Line("Its upper end", groups, column(block, "upper", first, last), 1, "crosses", False),
    ]
    axes = by.title(), "Actual over expected, by lives"
    places = max(_GROUPS_DRAWN, len(groups.cells))
    title = fn.IF(last - first + 1 > places, f"By {by}: the first {places} groups", f"By {by}")
    return Chart(title, *axes, lines, code="0%", shape="column", categories=places)
