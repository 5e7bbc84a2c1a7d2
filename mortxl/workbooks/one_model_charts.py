"""The charts of one model's parameters and rates."""

from mortxl.workbooks.basis import Window
from mortxl.workbooks.charts import Chart, Line
from mortxl.workbooks.expressions import Term, column, fn, part, place, term
from mortxl.workbooks.front import Template

_MEANINGS = {
    "ax": "the average level of ln m",
    "bx": "how each age responds to the index",
    "cohort_effect": "in the last year",
    "kt": "the level of mortality",
    "kt1": "the level of mortality",
    "kt2": "its slope with age",
}


def parameters(model: str, fit: Term, index: Term, window: Window) -> list[Chart]:
    found, ages, headings = [], place(fit, "age"), fit.cells[0]

    def by_age(name: str, colour: int = 0) -> Line:
        return Line(name, column(fit, ages, extent=ages), column(fit, name, extent=ages), colour)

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
    for name in (name for name in indices if name in index.cells[0]):
        later, low, high = (
            column(index, at, projected) for at in (1, f"{name}_lower", f"{name}_upper")
        )
        lines = [
            Line(name, column(index, 1), column(index, name)),
            Line("95% interval", later, low, kind="dashed"),
            Line("Its upper end", later, high, kind="dashed", in_legend=False),
        ]
        found.append(Chart(f"{name}: {_MEANINGS[name]}", "Year", name, lines))
    return found


def rates(book: Template, model: str, fitted: Term, observed: Term, window: Window) -> list[Chart]:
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
        name = term("Age ") & age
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
        Line(term("Year ") & fn.INDEX(fitted, 1, at), column(fitted, 1), column(fitted, at), colour)
        for colour, at in enumerate(places)
    ]
    axis = f"{'m' if model == 'LC' else 'q'} (log scale)"
    title = "Death rates: observed (dots), fitted and projected"
    return [
        Chart(title, "Year", f"Death rate {axis}", by_year, log=True),
        Chart("Fitted and projected rates by age", "Age", axis, by_age, log=True),
    ]
