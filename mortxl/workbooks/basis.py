"""Shared inputs and formulas, which lead from data to a closed forecast."""

from mortxl.rates.closure import Closure
from mortxl.workbooks.book import name_of
from mortxl.workbooks.expressions import Operand, Term, field, fn
from mortxl.workbooks.front import Template
from mortxl.workbooks.inputs import AGE, RATE, SPAN, TEXT, YEAR, Input, InputForm, option
from mortxl.workbooks.sheets import Population, data_sheets

Window = dict[str, Term]  # the limits that a fit has used, by option
WINDOW = {"from_age": AGE, "to_age": AGE, "from_year": YEAR, "to_year": YEAR}
COHORT_WINDOW = (*WINDOW, "clip", "year_weights", "cohort_fit")
FORECAST = ("jump_off", "drift_years")
INTEREST = Input("Interest", RATE, "The yearly effective rate, such as 3%.", 0.03)
VALUATION_YEAR = Input(
    "Valuation year", YEAR, "Lives are valued on its 1 January. Blank is the first projected year."
)
FIRST_AGE = Input("First age shown", AGE, "The table of results starts here. Blank is 60.")
PEOPLE = {"male": "Men", "female": "Women"}


def window_inputs(clip: int | None = None) -> list[Input]:
    """A `clip` is given by workbooks that offer cohort models."""
    limits = [option("MORT_FIT", name, rule) for name, rule in WINDOW.items()]
    weights = option("MORT_FIT", "year_weights", TEXT)
    if clip is None:
        return [*limits, weights]
    cohorts = option("MORT_FIT", "cohort_fit", blank="residual")
    return [*limits, option("MORT_FIT", "clip", SPAN, clip or None), weights, cohorts]


def forecast_inputs() -> list[Input]:
    return [
        option("MORT_FORECAST", "jump_off", blank="the model's own"),
        option("MORT_FORECAST", "drift_years", SPAN, blank="all"),
    ]


def closure_inputs() -> list[Input]:
    return [
        option("COHORT_QX", "closure", value=Closure().closure, called="ClosureCurve"),
        option("COHORT_QX", "closure_age", AGE, Closure().closure_age),
        option("COHORT_QX", "max_age", AGE, Closure().max_age),
    ]


def closure_options(form: InputForm) -> dict[str, Term]:
    return {"closure": form("ClosureCurve")} | form.asked("closure_age", "max_age")


def show_window(form: InputForm, block: Term, names: Term | int = 1) -> Window:
    """Beside the inputs, the limits that a fit or report says it used."""
    return {key: form.used(name_of(key), field(block, key, names)) for key in WINDOW}


def as_fitted(fit: Term) -> dict[str, Term]:
    """The options by which crude rates read the data as this fit has."""
    return {name: field(fit, name) for name in ("exposure_type", "conversion")}


def last_year_needed(form: InputForm, birth_year: Term) -> Term:
    """The year in which lives born then reach the end of the table."""
    return birth_year + form("MaxAge", Closure().max_age)


def shown_ages(form: InputForm, window: Window) -> tuple[Term, Term]:
    """The first of seven ages for a table of results, and all seven."""
    first = form.default("FirstAgeShown", fn.INT((nearest_age(60, window) + 4) / 5) * 5)
    return first, first + fn.IF(first > 80, 2, 5) * range(7)


def nearest_age(age: Operand, window: Window) -> Term:
    return fn.MAX(window["from_age"], fn.MIN(age, window["to_age"]))


def watch_annuities(book: Template, who: str, rates: Term, ages: Term, options: Term) -> None:
    """A column of factors has no room for the cause of an alert, so its two ends are tried."""
    for end, age in (("youngest", fn.MIN(ages)), ("oldest", fn.MAX(ages))):
        factor = fn.ANNUITY_DUE(rates, age, book.form("Interest"), None, None, 1, options)
        book.findings.withheld(f"{who}, {end}", factor)


def by_sex(
    book: Template, data: dict[str, Population], source: str, rates: bool
) -> dict[str, list[Term]]:
    """The sheets of deaths and exposure for men and for women."""
    pairs = {sex: data_sheets(book, each, sex, rates) for sex, each in data.items()}
    book.source("Data", source, *(block for pair in pairs.values() for block in pair))
    return pairs
