"""A scheme's year end: the liability, what its accounts disclose, and why it has moved."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from operator import add
from typing import Any

from mortxl.workbooks import sheets, style
from mortxl.workbooks.book import Block, Book
from mortxl.workbooks.charts import Chart, Line
from mortxl.workbooks.expressions import Term, field, fn, if_filled, row_of, term
from mortxl.workbooks.front import Column
from mortxl.workbooks.inputs import Typed
from mortxl.workbooks.templates import year_end_bases, year_end_members
from mortxl.workbooks.templates.samples import TemplateData
from mortxl.workbooks.templates.scheme_sheets import ROWS, Scheme

# A figure by its name, which is blank where there is no earlier year.
Figure = Callable[[Any], Term]
_MEMBERS = (
    "id, sex, birth_date, and a column for each part on the sheet Benefits, or else pension. "
    "Optional: status, retirement_age, spouse_fraction and more."
)
_STATUSES = {
    "_active": "Active",
    "_deferred": "Deferred",
    "_pensioner": "Pensioners",
    "_dependant": "Dependants",
    "": "All",
}
_STEPS = {
    "opening": "Last year's liability",
    "interest": "Interest",
    "service_cost": "Service cost",
    "benefits_paid": "Benefits paid",
    "deaths_and_exits": "Deaths and exits",
    "new_members": "New members",
    "amounts": "Pension amounts",
    "mortality": "Mortality basis",
    "inflation": "Inflation",
    "salary_growth": "Salary growth",
    "discount_rate": "Discount rate",
    "other": "Other",
    "closing": "This year's liability",
}
_MOVES = {
    "interest_down": "Discount rate -0.5%",
    "interest_up": "Discount rate +0.5%",
    "inflation_down": "Inflation -0.5%",
    "inflation_up": "Inflation +0.5%",
    "salary_down": "Salary growth -0.5%",
    "salary_up": "Salary growth +0.5%",
    "one_more_year": "A year more of life",
}
_TOTALS = {
    "members": "Members",
    "pension": "Yearly pensions",
    **{f"liability{end}": f"Liability: {label.lower()}" for end, label in _STATUSES.items()},
    "service_cost": "Service cost for the year ahead",
}
_DISCLOSURES = {
    "equivalent_rate": "Single discount rate",
    "duration": "Duration in years",
    **{
        f"life_expectancy_{sex}_{age}": f"Life expectancy at 65, for {who} aged {age}"
        for sex, who in (("male", "a man"), ("female", "a woman"))
        for age in (65, 45)
    },
}
_SIGNED = "+#,##0;-#,##0;0"
_FEWEST_PARTS = 4
_WITHHELD = (
    "The figures of a status with one member are withheld, with those of the next smallest, since "
    "the total would give them away."
)


def workbook(data: TemplateData, typed: Typed) -> Book:
    question = "What is the scheme's liability, and why has it moved since last year?"
    book = Scheme("Pension scheme year end", question, data, typed)
    members = book.people("Members", _MEMBERS)
    note = "Optional: last year's file, in the same form. Lives are matched by id."
    old = book.people("Old members", note)
    has_old = book.working("HasOld", fn.COUNTA(book["OldMembers"]) > 0)
    old_basis, basis = year_end_bases.bases(book, has_old)
    members, old = year_end_members.read_files(book, members, old, has_old)
    reading = book.options("Judged")
    payments = book.values_and_flows(members, basis, None, None, None, reading)
    note = "Every year-end figure by name, with the liability by sex and by part."
    report = sheets.fields_sheet(book, "Report", note, fn.PENSION_REPORT(members, basis, reading))
    formula = fn.IF(has_old, fn.PENSION_REPORT(old, old_basis, reading), "")
    old_report = sheets.fields_sheet(book, "Old report", "The same for last year.", formula)
    paid = book.working("Paid", book.taken("BenefitsPaid"))
    formula = fn.IF(has_old, fn.PENSION_CHANGE(old, old_basis, members, basis, paid, reading), "")
    note = "The steps, and below them the ids that are in one file alone."
    change = sheets.fields_sheet(book, "Change", note, formula)

    def step(name: str) -> Term:
        return fn.IF(has_old, field(change, name), "")

    book.form.used("BenefitsPaid", fn.IF(has_old, term(0) - step("benefits_paid"), "none"))
    years = {
        "This year": _disclosed(book, "", partial(field, report)),
        "Last year": _disclosed(book, "Old", lambda n: fn.IF(has_old, field(old_report, n), "")),
    }
    _liability(book, years["This year"])
    _both_years(book, "Beside last year", _TOTALS, style.MONEY, years)
    _parts(book, report, years)
    _both_years(book, "Disclosures", _DISCLOSURES, style.number("[<1]0.00%;0.0"), years)
    moved = _change(book, step, has_old)
    book.summary.worksheet.fit_to_pages(1, 0)
    book.summary.worksheet.set_h_pagebreaks([book.row - 1])
    _reconciliation(book, step, years["Last year"]("equivalent_rate"), has_old)
    _sensitivities(book, report)
    rest, lines = year_end_members.accepted_lines(book)
    labels, rows, sizes = zip(*lines, strict=True)
    columns = Column("Rows", rows, style.MONEY), Column("Amount", sizes, style.MONEY)
    _labelled(book, term("What was accepted in the member file") & rest, labels, columns)
    names = {"Men": book.form("MaleName"), "Women": book.form("FemaleName")}
    earlier = fn.IF(
        has_old, term(", and last year's ") & field(book["OldBasis"], "fingerprint"), ""
    )
    return book.finish(
        [payments, moved],
        term("This year's basis is ") & field(book["Basis"], "fingerprint") & earlier & ".",
        *(if_filled(name, term(f"{who}: ") & name & ".") for who, name in names.items()),
        "Yearly pensions are as the member file gives them, before any revaluation.",
        "An accepted amount is those rows' pension, or an ignored column's own total of numbers.",
        "Actives are valued by projected unit credit. Each step of the change keeps those above.",
        "Interest on assets is at last year's single rate, with the year's payments half "
        "way through. No asset ceiling is applied, and any change of benefits is in experience.",
        fn.IF(book["Alone"] + book["OldAlone"] > 0, _WITHHELD, ""),
        version=field(book["Basis"], "mortxl"),
        abreast=True,
    )


def _disclosed(book: Scheme, year: str, figure: Figure) -> Figure:
    """A year's figures, less any from which one member's own could be worked out."""
    counts = {
        end: book.working(f"{year}{label}Members", fn.IFERROR(figure(f"members{end}") + 0, 0))
        for end, label in _STATUSES.items()
        if end
    }
    alone = book.working(
        f"{year}Alone", reduce(add, (fn.IF(n.eq(1), 1, 0) for n in counts.values()))
    )
    next_smallest = fn.MIN(*(fn.IF(n > 1, n, ROWS) for n in counts.values()))
    fewest = book.working(f"{year}FewestShown", fn.IF(alone.eq(1), next_smallest, 1) + 1)
    hidden = {
        name + end: (fewest > n) * n
        for end, n in counts.items()
        for name in ("mean_age", "pension", "liability")
    }
    return lambda name: (
        fn.IF(hidden[name], "withheld", figure(name)) if name in hidden else figure(name)
    )


def _liability(book: Scheme, figure: Figure) -> None:
    columns = [Column("Status", [*_STATUSES.values()], style.LEFT)]
    for heading, name, look in (
        ("Members", "members", style.MONEY),
        ("Mean age", "mean_age", style.number("0.0")),
        ("Yearly pensions", "pension", style.MONEY),
        ("Liability", "liability", style.MONEY),
    ):
        columns.append(Column(heading, [figure(name + end) for end in _STATUSES], look))
    scheme, currency = book.form("SchemeName"), book.form("Currency")
    title = fn.IF(scheme.eq(""), "The liability on ", scheme & ": the liability on ")
    title &= book["ValuationDateUsed"] & if_filled(currency, term(", in ") & currency)
    results = book.table(title, columns, [-1])
    book.name("Results", results)
    book.name("Liability", results.cell(len(_STATUSES), len(columns) - 1))


def _labelled(
    book: Scheme,
    heading: Term | str,
    labels: Sequence[Term | str],
    columns: Sequence[Column],
    totals: Sequence[int] = (),
) -> Block:
    """A table whose long labels run on over the empty columns that set its figures to the right."""
    gaps = [Column("", [""] * len(labels), style.LEFT)] * (4 - len(columns))
    return book.table(heading, [Column("", labels, style.LEFT), *gaps, *columns], totals)


def _parts(book: Scheme, report: Term, years: dict[str, Figure]) -> None:
    """The report lists the parts after the liability by sex. Any added later go in the rest."""
    count = max(_FEWEST_PARTS, len(book["Benefits"].cells) - 1)
    top = row_of(report, "liability_female")
    listed = (fn.INDEX(report, top + 1 + at, 1) & "" for at in range(count))
    names = [
        book.working(f"PartName{at}", fn.IF(fn.LEFT(each, 5).eq("part_"), each, ""))
        for at, each in enumerate(listed, 1)
    ]
    columns = []
    for at, (heading, figure) in enumerate(years.items(), 3):
        parts = [fn.IFERROR(if_filled(each, figure(each)), "") for each in names]
        shown = book.placed([[each.value] for each in parts], at)
        rest = fn.IFERROR(fn.INT(figure("liability") - fn.SUM(shown) + 0.5), "")
        columns.append(Column(heading, [*parts, rest], style.MONEY))
    # Calc would recalculate an empty text, and fail without the add-in.
    labels: list[Term | str] = [fn.IF(each.eq(""), " ", fn.MID(each, 6, 99)) for each in names]
    labels.append("Lump sums, expenses and any other parts")
    book.name("Tranches", _labelled(book, "The liability by tranche", labels, columns))


def _both_years(
    book: Scheme, heading: str, labels: dict[str, str], look: style.Style, years: dict[str, Figure]
) -> None:
    columns = [Column(year, [*map(figure, labels)], look) for year, figure in years.items()]
    _labelled(book, heading, [*labels.values()], columns)


def _reconciliation(book: Scheme, step: Figure, rate: Term, has_old: Term) -> None:
    """IAS 19, paragraph 141. The return above interest is what reconciles the assets."""
    opening, closing, paid_in = map(book.taken, ("OldAssets", "Assets", "Contributions"))
    blanks = reduce(add, (fn.IF(each.eq(""), 1, 0) for each in (opening, closing, paid_in)))
    known = book.working("HasAssets", fn.IF(has_old, blanks.eq(0), False))
    net = book.working("NetInflow", fn.IF(known, paid_in + step("benefits_paid"), ""))
    interest = rate * step("years") * (opening + net / 2)
    earned, total = book.working("AssetInterest", fn.IF(known, interest, "")), book["Liability"]
    rows: dict[str, tuple[Term | None, Term | None]] = {
        "At the start of the year": (step("opening"), opening),
        "Service cost": (step("service_cost"), None),
        "Net interest": (step("interest"), earned),
        "Contributions": (None, paid_in),
        "Benefits paid": (step("benefits_paid"), step("benefits_paid")),
        "Remeasurement: financial": (step("financial"), None),
        "Remeasurement: demographic": (step("demographic"), None),
        "Remeasurement: experience": (step("experience"), None),
        "Return on assets above interest": (None, closing - opening - net - earned),
    }
    owed: list[Term | str] = [each or "" for each, _ in rows.values()]
    held: list[Term | str] = [fn.IF(known, each, "") if each else "" for _, each in rows.values()]
    surplus = [fn.IF(known, (a or term(0)) - (b or term(0)), "") for b, a in rows.values()]
    columns = (
        Column("Obligation", [*owed, total], style.MONEY),
        Column("Assets", [*held, closing], style.MONEY),
        Column("Surplus", [*surplus, if_filled(closing, closing - total)], style.MONEY),
    )
    labels = [*rows, "At the end of the year"]
    book.name("Reconciliation", _labelled(book, "IAS 19 reconciliation", labels, columns, [0, -1]))


def _change(book: Scheme, step: Figure, has_old: Term) -> Chart:
    amounts = [*map(step, _STEPS)]
    columns = [
        Column("Step", [*_STEPS.values()], style.LEFT),
        Column("Amount", amounts, style.MONEY),
        Column("Of last year's", [fn.IFERROR(a / amounts[0], "") for a in amounts], style.PERCENT),
    ]
    heading = fn.IF(has_old, term("The change since ") & step("from_date"), "No earlier year")
    steps = book.table(heading, columns, [0, -1])
    book.name("Steps", steps)
    # The bars leave out the opening and the closing figure.
    bars = [Line("Change", steps.down(0, 2, -1), steps.down(1, 2, -1), kind="bars")]
    return Chart("Why the liability moved", "Step", "Amount", bars, code=_SIGNED, shape="bar")


def _sensitivities(book: Scheme, report: Term) -> None:
    changes = [field(report, f"change_{name}") for name in _MOVES]
    shares = [fn.IFERROR(each / book["Liability"], "") for each in changes]
    columns = [
        Column("Assumption", [*_MOVES.values()], style.LEFT),
        Column("Change", changes, style.number(_SIGNED)),
        Column("Of the liability", shares, style.PERCENT),
    ]
    book.table("Sensitivities", columns)
