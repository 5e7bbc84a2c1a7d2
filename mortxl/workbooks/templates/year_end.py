"""A scheme's year end: the liability, what its accounts disclose, and why it has moved."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from mortxl.workbooks import sheets, style
from mortxl.workbooks.book import Block, Book
from mortxl.workbooks.charts import Chart, Line
from mortxl.workbooks.expressions import Term, field, fn, if_filled, row_of, term
from mortxl.workbooks.front import LEFT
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

    def both_years(names: Iterable[str]) -> dict[str, list[Term]]:
        return {year: [*map(figure, names)] for year, figure in years.items()}

    book.form.used("BenefitsPaid", fn.IF(has_old, term(0) - step("benefits_paid"), "none"))
    years = {
        "This year": _disclosed(book, "", partial(field, report)),
        "Last year": _disclosed(book, "Old", lambda n: fn.IF(has_old, field(old_report, n), "")),
    }
    _liability(book, years["This year"])
    _labelled(book, "Beside last year", [*_TOTALS.values()], both_years(_TOTALS))
    _parts(book, report, years)
    look = style.number("[<1]0.00%;0.0")
    _labelled(book, "Disclosures", [*_DISCLOSURES.values()], both_years(_DISCLOSURES), look)
    moved = _change(book, step, has_old)
    book.summary.worksheet.fit_to_pages(1, 0)
    book.summary.worksheet.set_h_pagebreaks([book.row - 1])
    _reconciliation(book, step, years["Last year"]("equivalent_rate"), has_old)
    _sensitivities(book, report)
    rest, lines = year_end_members.accepted_lines(book)
    labels, rows, sizes = zip(*lines, strict=True)
    heading = "What was accepted in the member file" & rest
    _labelled(book, heading, labels, {"Rows": rows, "Amount": sizes})
    names = {"Men": book.form("MaleName"), "Women": book.form("FemaleName")}
    earlier = fn.IF(has_old, ", and last year's " & field(book["OldBasis"], "fingerprint"), "")
    return book.finish(
        [payments, moved],
        "This year's basis is " & field(book["Basis"], "fingerprint") & earlier & ".",
        *(if_filled(name, f"{who}: " & name & ".") for who, name in names.items()),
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
    alone = book.working(f"{year}Alone", _how_many(counts.values(), 1))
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


def _how_many(cells: Iterable[Term], value: float | str) -> Term:
    first, *others = (fn.IF(each.eq(value), 1, 0) for each in cells)
    return sum(others, first)


def _liability(book: Scheme, figure: Figure) -> None:
    def by_status(name: str) -> list[Term]:
        return [figure(name + end) for end in _STATUSES]

    scheme, currency = book.form("SchemeName"), book.form("Currency")
    title = fn.IF(scheme.eq(""), "The liability on ", scheme & ": the liability on ")
    title &= book["ValuationDateUsed"] & if_filled(currency, ", in " & currency)
    with book.table(title, "Results", [-1]) as add:
        add("Status", [*_STATUSES.values()], style.LEFT)
        add("Members", by_status("members"), style.MONEY)
        add("Mean age", by_status("mean_age"), style.number("0.0"))
        add("Yearly pensions", by_status("pension"), style.MONEY)
        values = add("Liability", by_status("liability"), style.MONEY)
    book.name("Liability", values.cell(len(_STATUSES) - 1))


def _labelled(
    book: Scheme,
    heading: Term | str,
    labels: Sequence[Term | str],
    columns: Mapping[str, Sequence[Term | str]],
    look: style.Style = style.MONEY,
    **more: Any,
) -> None:
    """A table whose long labels run on over the empty columns that set its figures to the right."""
    with book.table(heading, **more) as add:
        for texts in [labels, *[[""] * len(labels)] * (4 - len(columns))]:
            add("", texts, style.LEFT)
        for label, values in columns.items():
            add(label, values, look)


def _parts(book: Scheme, report: Term, years: dict[str, Figure]) -> None:
    """The report lists the parts after the liability by sex. Any added later go in the rest."""
    count = max(_FEWEST_PARTS, len(book["Benefits"].cells) - 1)
    top = row_of(report, "liability_female")
    listed = (fn.INDEX(report, top + 1 + at, 1) & "" for at in range(count))
    names = [
        book.working(f"PartName{at}", fn.IF(fn.LEFT(each, 5).eq("part_"), each, ""))
        for at, each in enumerate(listed, 1)
    ]
    columns = {}
    for at, (heading, figure) in enumerate(years.items(), LEFT + 3):
        parts = [fn.IFERROR(if_filled(each, figure(each)), "") for each in names]
        shown = Block("Summary", book.row + 1, at, [[each.value] for each in parts])
        rest = fn.IFERROR(fn.INT(figure("liability") - fn.SUM(shown) + 0.5), "")
        columns[heading] = [*parts, rest]
    # Calc would recalculate an empty text, and fail without the add-in.
    labels: list[Term | str] = [fn.IF(each.eq(""), " ", fn.MID(each, 6, 99)) for each in names]
    labels.append("Lump sums, expenses and any other parts")
    _labelled(book, "The liability by tranche", labels, columns, name="Tranches")


def _reconciliation(book: Scheme, step: Figure, rate: Term, has_old: Term) -> None:
    """IAS 19, paragraph 141. The return above interest is what reconciles the assets."""
    opening, closing, paid_in = map(book.taken, ("OldAssets", "Assets", "Contributions"))
    blanks = _how_many((opening, closing, paid_in), "")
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
    columns = {"Obligation": [*owed, total], "Assets": [*held, closing]}
    columns["Surplus"] = [*surplus, if_filled(closing, closing - total)]
    labels = [*rows, "At the end of the year"]
    _labelled(book, "IAS 19 reconciliation", labels, columns, name="Reconciliation", totals=[0, -1])


def _change(book: Scheme, step: Figure, has_old: Term) -> Chart:
    amounts = [*map(step, _STEPS)]
    heading = fn.IF(has_old, "The change since " & step("from_date"), "No earlier year")
    with book.table(heading, "Steps", [0, -1]) as add:
        steps = add("Step", [*_STEPS.values()], style.LEFT)
        sizes = add("Amount", amounts, style.MONEY)
        add("Of last year's", [fn.IFERROR(a / amounts[0], "") for a in amounts], style.PERCENT)
    # The bars leave out the opening and the closing figure.
    bars = [Line("Change", steps.rows(1, -1), sizes.rows(1, -1), kind="bars")]
    return Chart("Why the liability moved", "Step", "Amount", bars, code=_SIGNED, shape="bar")


def _sensitivities(book: Scheme, report: Term) -> None:
    changes = [field(report, f"change_{name}") for name in _MOVES]
    shares = [fn.IFERROR(each / book["Liability"], "") for each in changes]
    with book.table("Sensitivities") as add:
        add("Assumption", [*_MOVES.values()], style.LEFT)
        add("Change", changes, style.number(_SIGNED))
        add("Of the liability", shares, style.PERCENT)
