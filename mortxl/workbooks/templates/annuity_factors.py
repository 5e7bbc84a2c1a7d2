"""From each sex's data to a basis, cohort tables, annuity factors and NDC coefficients."""

from mortxl.workbooks import basis, sheets, style
from mortxl.workbooks.basis import PEOPLE
from mortxl.workbooks.book import TABLE, Block, Book
from mortxl.workbooks.charts import Chart, Line
from mortxl.workbooks.expressions import Term, field, fields, fn, if_filled, term
from mortxl.workbooks.front import Template
from mortxl.workbooks.inputs import (
    AGE,
    LEVEL,
    RATE,
    SHARE,
    SPAN,
    YEAR,
    Input,
    InputForm,
    Typed,
    between,
    option,
)
from mortxl.workbooks.templates.samples import TemplateData

_COHORTS, _NDC_AGES = 9, 14
_BORN, _COEFFICIENT = style.LABEL | style.number('"Born "0'), style.number("0.000%")
_TERMS = ("Interest", "Term", "Deferral", "Frequency")
_COHORT_INPUTS = (
    Input("Retirement age", AGE, "The age at which each cohort is valued. Blank is 65."),
    Input("First birth year", YEAR, "Blank is those who retire in the valuation year."),
    Input("Years apart", between(1, 25), "Between one cohort and the next.", 5),
    Input("Expectancy age", AGE, "The age of the life expectancy. Blank is the retirement age."),
    option("LIFE_EXPECTANCY", "type", value="complete", label="Expectancy type"),
)


def workbook(data: TemplateData, typed: Typed) -> Book:
    question = "What is 1 a year worth at each age, on observed and then projected rates?"
    book = Template("Annuity factors", question, typed)
    form, pairs = book.form, basis.by_sex(book, data.populations, data.source, rates=True)
    note = "With the annuity set out on the Summary, but without any spouse's pension."
    cohorts = book.page("Cohorts", "Cohort by cohort", note)
    cohorts.group("Cohorts", *_COHORT_INPUTS)
    _inputs(book)
    fits = _fits(book, pairs)
    book.options("RatesOptions", **form.asked("pool_age"), **basis.as_fitted(fits["male"]))
    window = basis.show_window(form, fits["male"])
    form.used("Method", field(fits["male"], "method"))
    year = form.default("ValuationYear", window["to_year"] + 1)
    first_age, ages = basis.shown_ages(form, window)
    retirement = cohorts.default("RetirementAge", basis.nearest_age(65, window))
    first_born = cohorts.default("FirstBirthYear", year - retirement)
    apart = book.working("YearsApartGiven", cohorts("YearsApart"))
    born = book.working("FirstBorn", first_born) + apart * range(_COHORTS)
    has_spouse = form("SpousePension", 0) > 0
    younger = fn.IF(has_spouse, fn.ABS(form("WifeYoungerBy", 0)), 0)
    needed = basis.last_year_needed(form, fn.MAX(year - first_age + younger, born))
    last = book.working("LastYear", fn.MAX(needed, window["to_year"] + 1))
    bases = {sex: _basis(book, sex, pairs[sex], fits[sex], last) for sex in pairs}

    closure = book.options("ClosureOptions", **basis.closure_options(form))
    for name in _TERMS:
        book.working(f"{name}Given", form(name))
    by_age = _results(book, bases, ages, year)
    by_cohort = _cohorts(book, cohorts, bases, born)
    _ndc(book, bases, window)
    overlap = (
        "The spouse's pension is paid from the death or the end of any deferral, even during a "
        "guarantee."
    )
    return book.finish(
        [by_age, by_cohort],
        fn.INDEX(fn.CLOSURE_NOTE(bases["male"], closure), 1, 1),
        fn.IF(has_spouse, overlap, ""),
        "Each age follows its own cohort. The sheets Cohorts and NDC have inputs of their own.",
        version=field(fits["male"], "mortxl"),
    )


def _inputs(book: Template) -> None:
    form = book.form
    terms = [option("ANNUITY_DUE", name, SPAN, blank="for life") for name in ("deferral", "term")]
    share = "The share that goes on to a spouse of the other sex, who is assumed to exist."
    form.group(
        "Annuity",
        basis.INTEREST,
        option("ANNUITY_DUE", "frequency", between(1, 365), 12),
        option("ANNUITY_DUE", "growth", RATE),
        *terms,
        basis.VALUATION_YEAR,
        basis.FIRST_AGE,
        option("ANNUITY_CASHFLOWS", "timing", value="advance"),
        option("ANNUITY_DUE", "guarantee", SPAN),
        Input("Spouse pension", SHARE, share, blank=0),
        Input("Wife younger by", between(-30, 30), "In years, for the spouse's pension.", 3, 0),
    )
    model, pooled = option("MORT_FIT", "model", value="LC"), option("MORT_FIT", "pool_age", AGE)
    methods = option("MORT_FIT", "method"), option("MORT_FIT", "adjust")
    form.group("Fit", model, *basis.window_inputs(clip=0), pooled, *methods)
    percent = option("MORT_ADJUST", "percent", LEVEL, 1)
    form.group("Basis", percent, *basis.forecast_inputs(), *basis.closure_inputs())
    book.further_inputs(fit="MORT_FIT", forecast="MORT_FORECAST")
    book.options("ForecastOptions", "forecast", **form.asked(*basis.FORECAST))
    book.options("BasisOptions", **form.asked("percent"))


def _fits(book: Template, pairs: dict[str, list[Term]]) -> dict[str, Term]:
    fitting = book.form.asked("pool_age", "method", "adjust", *basis.COHORT_WINDOW)
    fits, model = {}, book.form("Model")
    for (sex, pair), name in zip(pairs.items(), ("FitOptions", "FemaleFitOptions"), strict=True):
        options = book.options(name, "fit", **fitting, sex=fn.IF(model.eq("LC"), sex, ""))
        formula = fn.MORT_FIT(model, *pair, options)
        fits[sex] = sheets.fit_sheet(book, f"{sex.title()} fit", formula, warns=False)
    # Both fits follow the same window, so women's warnings are shown only where they differ.
    his, her = (book.findings.warnings_of(f"{s.title()}Warnings", fields(fits[s])) for s in PEOPLE)
    book.findings.add("warning", "Male fit", his)
    differing = fn.IF(her.eq(his), "", if_filled(her, "Women: " & her))
    book.findings.add("warning", "Female fit", differing)
    return fits


def _basis(book: Template, sex: str, pair: list[Term], fit: Term, last: Term) -> Term:
    seen = fn.IF(fn.COUNT(pair[1]) > 0, fn.MORT_RATES(*pair, book["RatesOptions"]), pair[0])
    forecast = fn.MORT_FORECAST(fit, last, book["ForecastOptions"])
    joining = {"last_observed": field(fit, "to_year"), "conversion": field(fit, "conversion")}
    splice = book.options(f"{sex.title()}SpliceOptions", **joining)
    formula = fn.MORT_ADJUST(fn.MORT_SPLICE(seen, forecast, splice), book["BasisOptions"])
    note = "The observed rates and then the projected ones, times Percent."
    words = f"{PEOPLE[sex]}'s basis: q", note
    return sheets.rates_sheet(book, f"{sex.title()} basis", words, formula)


def _annuity(book: Template, rates: Term, age: Term, options: Term) -> Term:
    arguments = rates, age, *(book[f"{name}Given"] for name in _TERMS), options
    in_arrears = book["Timing"].eq("arrears")
    return fn.IF(in_arrears, fn.ANNUITY_IMMEDIATE(*arguments), fn.ANNUITY_DUE(*arguments))


def _results(book: Template, bases: dict[str, Term], shown: Term, year: Term) -> Chart:
    form, closing = book.form, basis.closure_options(book.form)
    paid = book.options("AnnuityOptions", year=year, **form.asked("growth", "guarantee"), **closing)
    on_date = book.options("ExpectancyOptions", year=year, **closing)
    with book.table("On 1 January " & year, "Results") as add:
        by_age, lines = add("Age", shown, style.WHOLE), list[Line]()
        ages = book.name("Ages", by_age)
        spouses = _spouses(book, bases, ages, year)
        for sex, rates in bases.items():
            factor, people = _annuity(book, rates, ages, paid) + spouses[sex], PEOPLE[sex]
            factors = add(f"{people}'s annuity factor", factor, style.FACTOR)
            lines.append(Line(people, by_age, factors, len(lines)))
            basis.watch_annuities(book, f"{people}'s annuity", rates, ages, paid)
        for sex, rates in bases.items():
            years = fn.LIFE_EXPECTANCY(rates, ages, on_date)
            add(f"{PEOPLE[sex]}'s life expectancy", years, style.YEARS)
    return Chart("The annuity by age", "Age", "Annuity factor", lines, code="0")


def _spouses(book: Template, bases: dict[str, Term], ages: Term, year: Term) -> dict[str, Block]:
    """By the first life's age and sex, the value of what goes on to the spouse."""
    note = "Spouse pension times the reversionary annuity. The Summary's factors include it."
    page, form = book.page("Spouses", "The spouse's pension", note, "workings"), book.form
    joint = form.asked("timing", "growth") | {"status": term("reversionary"), "year": year}
    options = book.options("SpouseOptions", **joint, **basis.closure_options(form))
    terms = [book[f"{name}Given"] for name in _TERMS]
    share, gap, (men, women) = form("SpousePension", 0), form("WifeYoungerBy", 0), bases.values()
    couples = {"male": (men, ages, women, ages - gap), "female": (women, ages, men, ages + gap)}
    with book.table("By the first life's age", page=page) as add:
        add("Age", ages, style.WHOLE)
        found = {}
        for sex, couple in couples.items():
            value = fn.IF(share > 0, fn.ANNUITY_JOINT(*couple, *terms, options) * share, ages * 0)
            found[sex] = add(f"Of {PEOPLE[sex].lower()}", value, style.FACTOR)
    return found


def _cohorts(book: Template, form: InputForm, bases: dict[str, Term], born: Term) -> Chart:
    retirement = book["RetirementAgeUsed"]
    at_age = form.default("ExpectancyAge", retirement)
    growth = book.options("GrowthOption", **book.form.asked("growth", "guarantee"))
    kind = book.options("TypeOptions", type=form("ExpectancyType"))
    tables = {PEOPLE[sex]: _cohort_tables(book, sex, rates, born) for sex, rates in bases.items()}
    heading = "Annuity at " & retirement & ", and life expectancy at " & at_age
    with book.table(heading, "CohortResults", page=form) as add:
        births, lines = add("Year of birth", born, style.WHOLE), list[Line]()
        for people, own in tables.items():
            annuities = [_annuity(book, each, retirement, growth) for each in own]
            factors = add(f"{people}'s annuity factor", annuities, style.FACTOR)
            rise = fn.IFERROR(factors / factors.cell(0) - 1, 0)
            lines.append(Line(people, births, rise, len(lines)))
        for people, own in tables.items():
            years = [fn.LIFE_EXPECTANCY(each, at_age, kind) for each in own]
            add(f"{people}'s life expectancy", years, style.YEARS)
    title = "How much more the annuity at " & retirement & " costs for later cohorts"
    return Chart(title, "Year of birth", "Rise on the first cohort", lines, code="0%")


def _cohort_tables(book: Template, sex: str, rates: Term, born: Term) -> list[Term]:
    people, found = PEOPLE[sex], []
    note = "q by age for each year of birth on the sheet Cohorts, closed at the oldest ages."
    sheet = book.sheet(f"{sex.title()} tables", f"{people}'s cohort tables", note, "listing")
    sheet.header_row()
    for i in range(_COHORTS):
        sheet.columns(2 * i, 7, style.RIGHT | style.NOTE)
        sheet.columns(2 * i + 1, 10, style.RATE)
        year = sheet.put((2, 2 * i + 1), fn.INDEX(born, i + 1, 1), _BORN)
        block = sheet.put((3, 2 * i), fn.COHORT_QX(rates, year, book["ClosureOptions"]))
        found.append(book.name(f"{people}Cohort{i + 1}", block, TABLE))
    corners = Block(sheet.name, 3, 0, [[each.value for each in found]], (1, 2 * _COHORTS))
    book.findings.watch(sheet.name, corners)
    return found


def _ndc(book: Template, bases: dict[str, Term], window: basis.Window) -> None:
    note = "The yearly pension that 1 of capital buys, by Italy's formula. Not official figures."
    form = book.page("NDC", "Transformation coefficients", note)
    form.group(
        "Conversion",
        Input("Table year", YEAR, "The year of the period tables. Blank is the last fitted."),
        Input("Youngest age", AGE, "Blank is 57, or the first at which the basis covers a wife."),
        option("NDC_COEFFICIENT", "interest", RATE, 0.015, label="Discount rate"),
        Input("Proportion married", SHARE, "The chance of leaving a spouse.", 0.5),
        option("NDC_COEFFICIENT", "spouse_fraction", SHARE, 0.6),
        Input("Notional capital", between(0, 10**12, "#,##0"), "Revalued contributions.", 250_000),
    )
    year = form.default("TableYear", window["to_year"])
    ages = form.default("YoungestAge", fn.MAX(57, window["from_age"] + 3)) + range(_NDC_AGES)
    chosen = {"interest": form("DiscountRate"), "spouse_fraction": form("SpouseFraction")}
    options = book.options("NdcOptions", year=year, **chosen, **basis.closure_options(book.form))

    def coefficient(age: Term) -> Term:
        return fn.NDC_COEFFICIENT(*bases.values(), age, form("ProportionMarried"), None, options)

    with book.table("On the rates of " & year, page=form) as add:
        add("Age at retirement", ages, style.WHOLE)
        found = book.name("Coefficients", add("Coefficient", coefficient(ages), _COEFFICIENT))
        add("Divisor", term(1) / found, style.number("0.000"))
        add("Yearly pension", found * form("NotionalCapital"), style.MONEY)
    book.findings.withheld("NDC", coefficient(fn.MIN(ages)))
