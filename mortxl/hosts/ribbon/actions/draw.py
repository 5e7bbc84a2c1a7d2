"""The Charts menu: each button draws the selected block as a picture on a new sheet."""

from collections.abc import Callable
from datetime import date
from functools import partial, wraps
from itertools import count, islice, takewhile
from typing import Any, get_type_hints

from mortxl import charts
from mortxl.charts import choosing
from mortxl.core.alerts import Alert
from mortxl.core.errors import MortxlError, blame
from mortxl.core.report import Report
from mortxl.core.text import is_blank
from mortxl.excel.blocks.fit_block import is_fit, read_fit
from mortxl.excel.blocks.rates_block import are_residuals
from mortxl.excel.blocks.report_block import notes_of
from mortxl.excel.blocks.sections import read_fields
from mortxl.excel.layout import as_typed
from mortxl.excel.options import read_options
from mortxl.forecast.projection import Projection
from mortxl.hosts.ribbon import Area, Dialogue, Face, Workbook, button, new_sheet, steps, tab
from mortxl.models.residuals import Residuals
from mortxl.rates.closure import Closure
from mortxl.rates.grouped import Grouped
from mortxl.rates.kinds import Conversion
from mortxl.rates.matrix import Matrix
from mortxl.reading.cells import Cell, Cells, refuse_error
from mortxl.reading.tables.grid import data_from_grid, matrix_from_grid, numbers
from mortxl.reading.values import read_value
from mortxl.reading.words.numerals import number
from mortxl.risk.distribution import CAPITAL_LEVEL, PERCENTILES, label
from mortxl.risk.fans import Quantity

_LINES, _BANDS = "ChartTypeLineInsertGallery", "ChartTypeAreaInsertGallery"
_MAP, _BARS = "ConditionalFormattingColorScalesGallery", "ChartTypeColumnInsertGallery"
_MENU = Face("Charts", _LINES, "Draw the selected block as a picture on a new sheet.")
# More rows than MORT_FAN has of warnings and settings.
_NOTES = 60
_NEEDED = {
    "rates": "q or m, with their ages and years",
    "fit": "a fit, as from LC_FIT (select its first cell)",
    "residuals": "the matrix that MORT_RESIDUALS gives",
    "fan": "the block that MORT_FAN gives",
    "summary": "a summary with percentiles, as from ANNUITY_SIMULATE",
}

# A chart in the making. Its type is not named, since that would load matplotlib with the tab.
Drawing = Dialogue[Any]


class Sources:
    """Reads a chart's inputs, and lists them for the note above the picture."""

    def __init__(self, book: Workbook) -> None:
        self.book = book
        self.used: list[str] = []
        self.alerts: list[Alert] = []

    def selected(self, *kinds: str, check: Any = bool) -> Dialogue[Any]:
        first, *others = yield from self.book.selection()
        if others:
            raise MortxlError("Select one block, or one cell in it.")
        return (yield from self._block(first, kinds, check))

    def observed(self) -> Dialogue[Any]:
        prompt = (
            "Select the observed rates, as from MORT_RATES, to see them and any held-out years. "
            "Or click Cancel to draw without them."
        )
        try:
            area = yield from self.book.pick_range(prompt)
        except steps.Cancelled:
            return None
        return (yield from self._block(area, ("rates",), choosing.need_matrix))

    def _block(self, area: Area, kinds: tuple[str, ...], check: Any) -> Dialogue[Any]:
        """`check` refuses what the chart would, before any dialog asks about it."""
        area, cells = yield from area.block()
        # Pasted as values, a fit or a fan has an empty column, at which Excel's region stops.
        if size := _whole_size(cells):
            area, cells = yield from area.sized(*size).block()
        self.used.append(str(area))
        self.alerts += notes_of(cells).alerts
        with blame(str(area)):
            check(found := _read(cells, *kinds))
        return found

    def options(self, prompt: str, group: type = object, **defaults: Any) -> Dialogue[Any]:
        """These options and any of the group's, typed as in a formula, until they can be read."""
        hints = {k: tuple[int, ...] if type(v) is tuple else type(v) for k, v in defaults.items()}
        hints |= get_type_hints(group)
        problem, typed = "", "; ".join(f"{k}={as_typed(v)}" for k, v in defaults.items())
        while True:
            typed = yield from steps.ask(problem + prompt, typed)
            try:
                given = read_fields(hints, read_options([[typed]], hints))
            except MortxlError as error:
                problem = f"{error}\n\n"
            else:
                self.used.append(typed)
                return defaults | given

    def part(self, rates: Matrix) -> Dialogue[Matrix]:
        """By default without the ages above 100, whose noise would hide the rest."""
        oldest = min(rates.last_age, 100) if rates.first_age < 90 else rates.last_age
        whole = {"from_age": rates.first_age, "to_age": oldest}
        whole |= {"from_year": rates.first_year, "to_year": rates.last_year}
        given = yield from self.options("The part to draw:", object, **whole)
        from_age, to_age, from_year, to_year = given.values()
        return rates.select((from_age, to_age), (from_year, to_year))


def _chart(label: str, icon: str, tip: str) -> Callable[[Callable[[Sources], Drawing]], tab.Action]:
    def declare(draw: Callable[[Sources], Drawing]) -> tab.Action:
        @wraps(draw)
        def action() -> Dialogue[None]:
            sources = Sources((yield from steps.workbook()))
            figure = yield from draw(sources)
            figure.show_alerts(sources.alerts)
            png = figure.png()  # before the sheet, so a refusal leaves none
            note = f"A picture, which does not recalculate. From {'; '.join(sources.used)}"
            sheet = yield from new_sheet(label, label, note)
            yield from steps.with_file("picture", sheet.area("A4"), "chart.png", png)

        return button("Review", label, icon, tip, menu=_MENU)(action)

    return declare


@_chart("Rates by age", _LINES, "Log rates against age, from a table or a matrix of q or m.")
def draw_rates_by_age(sources: Sources) -> Drawing:
    rates, given = (yield from sources.selected("rates", check=choosing.rate_name)), {}
    if isinstance(rates, Matrix):
        years = choosing.five_years(rates.years)
        given = yield from sources.options("Up to six years:", years=years)
    return charts.rates_by_age(rates, **given)


@_chart("Rates by year", _LINES, "Log rates against calendar year, from a matrix of q or m.")
def draw_rates_by_year(sources: Sources) -> Drawing:
    rates = yield from sources.selected("rates", check=choosing.need_matrix)
    ages = choosing.round_ages(rates.ages)
    return charts.rates_by_year(rates, **(yield from sources.options("Up to six ages:", ages=ages)))


@_chart("Surface", _BANDS, "Log rates over age and year in three dimensions, from a matrix.")
def draw_surface(sources: Sources) -> Drawing:
    rates = yield from sources.selected("rates", check=choosing.need_matrix)
    return charts.surface((yield from sources.part(rates)))


@_chart("Parameters", _LINES, "Each parameter of a fit, by age, year or cohort.")
def draw_parameters(sources: Sources) -> Drawing:
    return charts.parameters((yield from sources.selected("fit")))


@_chart("Fan chart", _BANDS, "The forecast of a fit or of MORT_FAN, with held-out years.")
def draw_fan(sources: Sources) -> Drawing:
    from mortxl.charts.fan_charts import percentile_fan

    fit = yield from sources.selected("fit", "fan")
    if isinstance(fit, Report):
        of_rates = fit.settings["what"] in choosing.RATE_NAMES
        return percentile_fan(fit, (yield from sources.observed()) if of_rates else None)
    given = yield from sources.options(
        "The last year, up to six ages, and any options of your forecast, such as jump_off=actual:",
        Projection,
        to_year=fit.last_year + 30,
        ages=choosing.fan_ages(fit),
    )
    to_year, ages = given.pop("to_year"), given.pop("ages")
    observed = yield from sources.observed()
    return charts.rate_fan(fit, to_year, Projection(**given), ages=ages, observed=observed)


@_chart("Residual map", _MAP, "A heat map of MORT_RESIDUALS, with the median of each cohort.")
def draw_residuals(sources: Sources) -> Drawing:
    from mortxl.charts.fit_charts import residual_cells

    return residual_cells((yield from sources.selected("residuals")))


@_chart("Improvement map", _MAP, "A heat map of the yearly fall in q, from rates or a scale.")
def draw_improvement(sources: Sources) -> Drawing:
    rates = yield from sources.selected("rates", check=partial(choosing.need_matrix, or_scale=True))
    return charts.improvement_map((yield from sources.part(rates)))


@_chart("Survival", _LINES, "Period against cohort survival, from a forecast's matrix of rates.")
def draw_survival(sources: Sources) -> Drawing:
    rates = yield from sources.selected("rates", check=choosing.need_matrix)
    age = min(max(65, rates.first_age), rates.last_age)
    # This year, or the last in which the rates see such a life to its end.
    year = max(min(date.today().year, rates.last_year + age - Closure().max_age), rates.first_year)
    prompt = "The life's exact age on 1 January of a year, and any closure options:"
    given = yield from sources.options(prompt, Closure, age=age, year=year)
    return charts.survival(rates, given.pop("age"), given.pop("year"), closure=Closure(**given))


@_chart("Distribution", _BARS, "The percentiles of a summary, as from ANNUITY_SIMULATE.")
def draw_distribution(sources: Sources) -> Drawing:
    from mortxl.charts.fan_charts import percentile_chart

    summary = yield from sources.selected("summary")
    name, case = "Value of the scheme, in the pensions' currency", 0
    if ages := summary.figures.get("age"):
        age = float(ages[0])
        if len(ages) > 1:
            age = (yield from sources.options("The age to draw:", age=age))["age"]
        if age not in ages:
            raise MortxlError(f"The summary has no age {age:g}. Give one from its first row.")
        name, case = f"Value of 1 a year at age {age:g}", ages.index(age)
    if "refits" in summary.settings and "paths" not in summary.settings:
        name += ", as reassessed after one year's data"
    return percentile_chart(summary, name, case)


def _read(cells: Cells, *kinds: str) -> Any:
    """What the cells hold, if they are of one of these kinds."""
    refuse_error([cells[0][:1]])
    kind, reader, advice = _recognised(cells)
    if kind not in kinds or min(len(cells), len(cells[0])) < 2 or not (found := reader(cells)):
        needed = ", or ".join(_NEEDED[each] for each in kinds)
        raise MortxlError(f"This chart needs {needed}. {advice}".strip())
    if isinstance(found, Grouped):
        raise found.refusal
    return found


def _recognised(cells: Cells) -> tuple[str, Callable[[Cells], Any], str]:
    """The kind of block, its reader, and what to say if it is given to the wrong chart."""
    if is_fit(cells):
        return "fit", read_fit, "This is a fit: choose Parameters or Fan chart."
    if are_residuals(cells):
        return "residuals", _residuals, "These are residuals: choose Residual map."
    if cells[0][:2] == ["year", "central"] and "path" not in str(cells[0][2:3]):
        return "fan", _fan, "These are percentiles by year: choose Fan chart."
    if len(cells[0]) > 1 and {"mean", label(CAPITAL_LEVEL)} <= set(_by_name(cells)):
        return "summary", _summary, "This is a simulation's summary: choose Distribution."
    return "rates", data_from_grid, ""


def _whole_size(cells: Cells) -> tuple[int, int] | None:
    """The rows and columns of a block that goes on beyond an empty column."""
    if _recognised(cells)[0] == "fan" and not any(map(is_blank, cells[0])):
        return max(len(cells), _NOTES), len(cells[0]) + 3
    fields = {row[0]: number(row[1]) for row in cells if len(row) > 1} if is_fit(cells) else {}
    rows, columns = fields.get("rows"), fields.get("columns")
    return (int(rows), int(columns)) if rows and columns else None


def _residuals(cells: Cells) -> Residuals:
    header, *rows = cells
    # The usual reader checks the labels and sorts by them. It refuses a negative value, so it is
    # given each cell's number.
    place = map(float, count())
    places = [[row[0], *islice(place, len(row) - 1)] for row in rows]
    grid = matrix_from_grid([["age", *header[1:]], *places])
    values = numbers([row[1:] for row in rows], lambda i, j: f"{rows[i][0]} and {header[j + 1]}")
    return Residuals(None, grid.first_age, grid.first_year, values.ravel()[grid.values.astype(int)])


def _fan(cells: Cells) -> Report:
    header = list(takewhile(lambda cell: not is_blank(cell), cells[0]))
    rows = [row[: len(header)] for row in takewhile(lambda row: not is_blank(row[0]), cells[1:])]
    notes = [row[len(header) + 1 :] for row in cells if len(row) > len(header) + 2]
    hints = {"what": Quantity, "age": int, "conversion": Conversion}
    settings = read_fields(hints, {name: row[1] for name, row in _by_name(notes).items()})
    if not rows or len(settings) < len(hints):
        raise MortxlError("Select the whole block of MORT_FAN, with the settings on its right.")
    # A percentile's heading becomes a number if it is typed again.
    names = ["year", "central", *(label(read_value(float, cell)) for cell in header[2:])]
    values = numbers(rows, lambda i, j: f"{rows[i][0]} in the column {names[j]}")
    columns = dict(zip(names, values.T, strict=True))
    return Report(columns, warnings=notes_of(notes).warnings, settings=settings)


def _summary(cells: Cells) -> Report:
    """The figures that a distribution shows. Every row's first value is also a setting."""
    rows, names = _by_name(cells), [*map(label, PERCENTILES), "mean", "central"]
    cases = [at for at, cell in enumerate(rows["mean"]) if at and not is_blank(cell)]
    if lost := [name for name in names if name not in rows or not cases]:
        raise MortxlError(f"The summary has no {lost[0]}. Select the whole of it.")
    names += ["age"] * ("age" in rows)
    figures = {name: [read_value(float, rows[name][at]) for at in cases] for name in names}
    settings = {str(name): row[1] for name, row in rows.items()}
    return Report(figures=figures, warnings=notes_of(cells).warnings, settings=settings)


def _by_name(rows: Cells) -> dict[Cell, list[Cell]]:
    """The first row of each name. A name such as 5% becomes a number if it is typed again."""
    return {label(row[0]) if isinstance(row[0], float) else row[0]: row for row in reversed(rows)}
