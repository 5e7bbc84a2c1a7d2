"""New model: from the selected data to annuity factors, as live formulas on new sheets."""

from mortxl.core.errors import MortxlError, blame
from mortxl.excel.blocks.fit_block import read_fit
from mortxl.excel.dispatch import call
from mortxl.excel.registry import lookup
from mortxl.hosts.ribbon import Area, Dialogue, NewSheet, Workbook, button, new_sheet, steps
from mortxl.rates.closure import Closure
from mortxl.reading.cells import Cell, CellError, Cells
from mortxl.reading.tables.grid import matrix_from_grid
from mortxl.workbooks import style
from mortxl.workbooks.basis import WINDOW
from mortxl.workbooks.book import FIT, MOST_CELLS, PACKED, RATES, TABLE, Room
from mortxl.workbooks.inputs import TEXT

# The runs of settings that formulas take as their options.
_OPTIONS = {
    "fit options": ("link", "method", *WINDOW, "year_weights", "cohort_fit"),
    "forecast options": ("jump_off", "drift_years", "long_term"),
    "table options": ("closure", "closure_age", "max_age", "accept"),
    "value options": ("year", "closure", "closure_age", "max_age", "accept"),
}
# Where formulas cannot spill, this is the size of the array: enough for 300 years in all.
_FORECAST_ROOM = (RATES[0], 301)
# How formulas refer to each setting, run of options and block, by its name.
Refs = dict[str, str]


@button("Build", "New model", "ChartTrendline")
def new_model() -> Dialogue[None]:
    """From the selected deaths or rates, lay out a fit, forecast, table and annuity factors.

    They are live formulas on new sheets.
    """
    book = yield from steps.workbook()
    if book.is_xls:
        raise MortxlError(
            "A forecast needs more than the 256 columns of an .xls. Save the workbook as .xlsx, "
            "close it, and open it again."
        )
    data = yield from _data(book)
    # A trial fit gives the settings their first values, and refuses bad data before any is written.
    trial = call("MORT_FIT", "LC", *data.values())
    if isinstance(trial[0][0], CellError):
        yield from steps.confirm(
            f"With the default settings the fit fails: {trial[0][0].cause}\n\n"
            "Click OK to lay out the model all the same, and change its settings there."
        )
        fitted = matrix_from_grid(next(iter(data.values())))
    else:
        fitted = read_fit(trial).rates()
    source = "Data: " + " and ".join(map(str, data))
    model = yield from new_sheet("Model", "Life expectancies and annuity factors", source)
    ages = [age for age in range(55, 91, 5) if age in fitted.ages] or [fitted.first_age]
    refs = yield from _settings(model, fitted.last_year + 1, ages)
    yield from _blocks(refs, [*data], book.on_web)
    yield from _results(model, refs, ages)
    yield from model.show("B5")


def _data(book: Workbook) -> Dialogue[dict[Area, Cells]]:
    """Deaths and then exposure, or rates alone."""
    found, kinds = [], []

    def add(selected: Area) -> Dialogue[None]:
        area, cells = yield from selected.block()
        with blame(str(area)):
            kinds.append(matrix_from_grid(cells).kind)
        found.append((area, cells))

    for area in (yield from book.selection())[:2]:
        yield from add(area)
    if len(found) == 1 and kinds[0] not in ("qx", "mx"):
        other = "deaths" if kinds[0] == "exposure" else "exposure"
        yield from add((yield from book.pick_range(f"Click a cell in the matrix of {other}.")))
    if len(dict(found)) < len(found):
        raise MortxlError("That is the same matrix twice. For rates, type qx or mx top left.")
    return dict(found[::-1] if kinds[0] == "exposure" else found)


def _settings(sheet: NewSheet, year: int, ages: list[int]) -> Dialogue[Refs]:
    values: dict[str, Cell] = vars(Closure()) | {
        "model": "LC",
        "forecast to": year + Closure().max_age - ages[0],
        "interest": 0.03,
        "birth year (Table)": year - (65 if 65 in ages else ages[0]),
        "year": year,
    }
    names = ["model", *_OPTIONS["fit options"], "forecast to", *_OPTIONS["forecast options"]]
    names += ["interest", "birth year (Table)", *_OPTIONS["value options"]]
    yield from sheet.style("A:A", style.PLAIN, 24)
    yield from sheet.values("A4", [["Settings (blank: default)", None]], style.HEADING)
    area = yield from sheet.values("A5", [[name, values.get(name)] for name in names])
    cells = {name: area.cell(i, 1) for i, name in enumerate(names)}
    yield from sheet.style(cells["model"].sized(len(names), 1).address, style.INPUT, 14)
    yield from sheet.style(cells["interest"].address, style.number("0.00%"))
    yield from sheet.style(cells["year_weights"].address, TEXT.look)
    for function in map(lookup, ("MORT_FIT", "MORT_FORECAST", "COHORT_QX")):
        for parameter in function.positional + function.options:
            if parameter.choices and parameter.name in cells:
                yield from steps.do("list", cells[parameter.name], ",".join(parameter.choices))
    for name, run in _OPTIONS.items():
        cells[name] = cells[run[0]].cell(0, -1).sized(len(run), 2)
    return {name: cell.ref for name, cell in cells.items()}


def _blocks(refs: Refs, data: list[Area], on_web: bool) -> Dialogue[None]:
    """The fit, forecast and table, each on its own sheet. `refs` gains the fit and the rates."""

    def sent(area: Area, room: Room | None = None) -> str:
        """A result has `room` to grow. The web add-in would be sent every blank cell of that."""
        if on_web:
            return f"Packed({area.ref}{'#' if room else ''}, {MOST_CELLS // 2})"
        return area.sized(*room).ref if room else area.ref

    if on_web:
        yield from steps.do("define", None, "Packed", f"={PACKED}")
    refs["deaths"], refs["exposure"] = [*map(sent, data), ""][:2]
    fit = yield from new_sheet("Fit", "The fit", "Every setting, statistic and parameter.")
    formula = "=MORT_FIT({model}, {deaths}, {exposure}, {fit options})"
    yield from fit.formula("A4", formula.format_map(refs), FIT)
    yield from fit.style("A:B", style.LEFT, 20)
    yield from fit.style("C:FX", style.RIGHT, 12)
    yield from fit.style("4:4", {"bold": True})
    refs["fit"] = sent(fit.area("A4"), FIT)

    forecast = yield from new_sheet("Forecast", "Fitted and projected q")
    formula = "=MORT_FORECAST({fit}, {forecast to}, {forecast options})"
    yield from forecast.formula("A4", formula.format_map(refs), _FORECAST_ROOM)
    yield from forecast.matrix_style(style.RATE, _FORECAST_ROOM[1])
    refs["rates"] = sent(forecast.area("A4"), RATES)

    table = yield from new_sheet("Table", "The cohort's table", "For the model's birth year.")
    formula = "=COHORT_QX({rates}, {birth year (Table)}, {table options})"
    yield from table.formula("A4", formula.format_map(refs), TABLE)
    yield from table.matrix_style(style.RATE, TABLE[1])


def _results(sheet: NewSheet, refs: Refs, shown: list[int]) -> Dialogue[None]:
    yield from sheet.values("D4", [["On 1 January of the valuation year"]], style.HEADING)
    header: Cells = [["Age", "Cohort life expectancy", "Yearly annuity-due", "Monthly annuity-due"]]
    yield from sheet.values("D5", header, style.HEADER)
    ages = yield from sheet.values("D6", [[age] for age in shown], style.INPUT)
    refs |= {"ages": ages.ref, "age": ages.cell().ref}
    yield from sheet.style(f"E6:E{5 + len(shown)}", style.YEARS, 14)
    yield from sheet.style(f"F6:G{5 + len(shown)}", style.FACTOR, 14)
    # A column of factors has no room for the cause of an alert, so the first is shown again here.
    yield from sheet.values("I5", [["First factor, or why it is withheld"]], style.HEADING)
    yield from sheet.style("I6", style.FACTOR)
    yield from sheet.style("J6", style.ALARM)
    yield from sheet.values("D15", [["Notes"]], style.HEADING)
    column = len(shown), 1
    for at, formula, size in (
        ("E6", "=LIFE_EXPECTANCY({rates}, {ages}, {value options})", column),
        ("F6", "=ANNUITY_DUE({rates}, {ages}, {interest}, , , 1, {value options})", column),
        ("G6", "=ANNUITY_DUE({rates}, {ages}, {interest}, , , 12, {value options})", column),
        ("I6", "=ANNUITY_DUE({rates}, {age}, {interest}, , , 1, {value options})", (1, 2)),
        ("D16", "=CLOSURE_NOTE({rates}, {table options})", (1, 1)),
        ("D17", '=MORT_GET({fit}, "warning")', (4, 1)),
    ):
        yield from sheet.formula(at, formula.format_map(refs), size)
