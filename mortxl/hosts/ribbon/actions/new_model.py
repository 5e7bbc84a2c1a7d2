"""New model: from the selected data to annuity factors, as live formulas on new sheets."""

from collections.abc import Sequence

from mortxl.core.errors import MortxlError, blame
from mortxl.excel.blocks.fit_block import read_fit
from mortxl.excel.dispatch import call
from mortxl.excel.formula import Argument, Formula, Ref
from mortxl.excel.registry import lookup
from mortxl.hosts.ribbon import steps
from mortxl.hosts.ribbon.new_sheets import NewSheet, new_sheet
from mortxl.hosts.ribbon.steps import Area, Dialogue, Workbook
from mortxl.hosts.ribbon.tab import button
from mortxl.models.fit import Fit
from mortxl.rates.closure import Closure
from mortxl.rates.matrix import Matrix
from mortxl.reading.cells import Cell, CellError, Cells
from mortxl.reading.tables.grid import matrix_from_grid
from mortxl.workbooks import style
from mortxl.workbooks.basis import WINDOW
from mortxl.workbooks.book import FIT, MOST_CELLS, PACKED, RATES, TABLE, Room
from mortxl.workbooks.inputs import TEXT

_FIRST_ROW = 5
_FIT = ("link", "method", *WINDOW, "year_weights", "cohort_fit")
_FORECAST = ("jump_off", "drift_years", "long_term")
_CLOSURE = ("closure", "closure_age", "max_age")
# Where formulas cannot spill, this is the size of the array: enough for 300 years in all.
_FORECAST_ROOM = (RATES[0], 301)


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
    fitted: Fit | Matrix
    if isinstance(trial[0][0], CellError):
        yield from steps.confirm(
            f"With the default settings the fit fails: {trial[0][0].cause}\n\n"
            "Click OK to lay out the model all the same, and change its settings there."
        )
        fitted = matrix_from_grid(next(iter(data.values())))
    else:
        fitted = read_fit(trial)
    source = "Data: " + " and ".join(map(str, data))
    model = yield from new_sheet("Model", "Life expectancies and annuity factors", source)
    ages = [age for age in range(55, 91, 5) if fitted.first_age <= age <= fitted.last_age]
    ages = ages or [fitted.first_age]
    refs = yield from _settings(model, fitted.last_year + 1, ages)
    blocks = yield from _blocks(refs, [*data], on_web=not book.addin.endswith(".xlam"))
    yield from _results(model, refs, blocks, ages)
    yield from model.show("B5")


def _data(book: Workbook) -> Dialogue[dict[Area, Cells]]:
    """Deaths and then exposure, or rates alone."""
    found = []
    for area in (yield from steps.selection(book))[:2]:
        found.append((yield from _matrix(area)))
    kind = matrix_from_grid(found[0][1]).kind
    if len(found) == 1 and kind not in ("qx", "mx"):
        other = "deaths" if kind == "exposure" else "exposure"
        area = yield from steps.pick_range(book, f"Click a cell in the matrix of {other}.")
        found.append((yield from _matrix(area)))
    if len(dict(found)) < len(found):
        raise MortxlError("That is the same matrix twice. For rates, type qx or mx top left.")
    return dict(found[::-1] if kind == "exposure" else found)


def _matrix(selected: Area) -> Dialogue[tuple[Area, Cells]]:
    """The block around a cell, which must be a matrix."""
    area, cells = yield from steps.block(selected)
    with blame(str(area)):
        matrix_from_grid(cells)
    return area, cells


def _settings(sheet: NewSheet, year: int, ages: list[int]) -> Dialogue[dict[str, Ref]]:
    """Writes the inputs. Returns each one's cell, and each group's two-column range."""
    closure = Closure()
    values: dict[str, Cell] = {
        **{name: getattr(closure, name) for name in _CLOSURE},
        "model": "LC",
        "forecast to": year + closure.max_age - ages[0],
        "interest": 0.03,
        "birth year (Table)": year - (65 if 65 in ages else ages[0]),
        "year": year,
    }
    names = ["model", *_FIT, "forecast to", *_FORECAST, "interest", "birth year (Table)"]
    names += ["year", *_CLOSURE, "accept"]
    yield from sheet.style("A:A", style.PLAIN, 24)
    yield from sheet.values("A4", [["Settings (blank: default)", None]], style.HEADING)
    area = yield from sheet.values(f"A{_FIRST_ROW}", [[name, values.get(name)] for name in names])
    yield from sheet.style(area.cell(0, 1).sized(len(names), 1).address, style.INPUT, 14)
    cells = {name: area.cell(i, 1) for i, name in enumerate(names)}
    yield from sheet.style(cells["interest"].address, style.number("0.00%"))
    yield from sheet.style(cells["year_weights"].address, TEXT.look)
    for function in map(lookup, ("MORT_FIT", "MORT_FORECAST", "COHORT_QX")):
        for parameter in function.positional + function.options:
            if parameter.choices and parameter.name in cells:
                yield from sheet.choices(cells[parameter.name].address, parameter.choices)

    def group(members: Sequence[str]) -> Ref:
        return area.cell(names.index(members[0])).sized(len(members), 2).ref

    groups = {
        "fit": _FIT,
        "forecast": _FORECAST,
        "table": (*_CLOSURE, "accept"),
        "value": ("year", *_CLOSURE, "accept"),
    }
    return {name: cell.ref for name, cell in cells.items()} | {
        f"{name} options": group(members) for name, members in groups.items()
    }


def _blocks(refs: dict[str, Ref], data: list[Area], on_web: bool) -> Dialogue[list[Argument]]:
    """The fit, forecast and table, each on its own sheet. It returns the first two."""

    def sent(area: Area, room: Room | None = None) -> Argument:
        """A result has `room` to grow. The web add-in would be sent every blank cell of that."""
        if not on_web:
            return area.sized(*room).ref if room else area.ref
        return Formula("Packed", Ref(area.ref.name + "#") if room else area.ref, MOST_CELLS // 2)

    if on_web:
        yield from steps.do("define", None, "Packed", f"={PACKED}")
    deaths, exposure = [*map(sent, data), None][:2]
    fit = yield from new_sheet("Fit", "The fit", "Every setting, statistic and parameter.")
    formula = Formula("MORT_FIT", refs["model"], deaths, exposure, refs["fit options"])
    yield from fit.formula("A4", formula, FIT)
    yield from fit.style("A:B", {"align": "left"}, 20)
    yield from fit.style("C:FX", style.RIGHT, 12)
    yield from fit.style("4:4", {"bold": True})
    fitted = sent(fit.area("A4"), FIT)

    forecast = yield from new_sheet("Forecast", "Fitted and projected q")
    formula = Formula("MORT_FORECAST", fitted, refs["forecast to"], refs["forecast options"])
    yield from forecast.formula("A4", formula, _FORECAST_ROOM)
    yield from forecast.matrix_style(style.RATE, _FORECAST_ROOM[1])
    rates = sent(forecast.area("A4"), RATES)

    table = yield from new_sheet("Table", "The cohort's table", "For the model's birth year.")
    formula = Formula("COHORT_QX", rates, refs["birth year (Table)"], refs["table options"])
    yield from table.formula("A4", formula, TABLE)
    yield from table.matrix_style(style.RATE, TABLE[1])
    return [fitted, rates]


def _results(
    sheet: NewSheet, refs: dict[str, Ref], blocks: list[Argument], shown: list[int]
) -> Dialogue[None]:
    yield from sheet.values("D4", [["On 1 January of the valuation year"]], style.HEADING)
    header: Cells = [["Age", "Cohort life expectancy", "Yearly annuity-due", "Monthly annuity-due"]]
    yield from sheet.values("D5", header, style.HEADER)
    ages = yield from sheet.values("D6", [[age] for age in shown], style.INPUT)
    (fit, rates), options = blocks, refs["value options"]
    terms = refs["interest"], None, None
    for column, formula, look in (
        ("E", Formula("LIFE_EXPECTANCY", rates, ages.ref, options), style.YEARS),
        ("F", Formula("ANNUITY_DUE", rates, ages.ref, *terms, 1, options), style.FACTOR),
        ("G", Formula("ANNUITY_DUE", rates, ages.ref, *terms, 12, options), style.FACTOR),
    ):
        yield from sheet.style(f"{column}6:{column}{5 + len(shown)}", look, 14)
        yield from sheet.formula(f"{column}6", formula, (len(shown), 1))
    # A column of factors has no room for the cause of an alert, so the first is shown again here.
    first = Formula("ANNUITY_DUE", rates, ages.cell().ref, *terms, 1, options)
    yield from sheet.values("I5", [["First factor, or why it is withheld"]], style.HEADING)
    yield from sheet.formula("I6", first, (1, 2))
    yield from sheet.style("I6", style.FACTOR)
    yield from sheet.style("J6", style.ALARM)
    yield from sheet.values("D15", [["Notes"]], style.HEADING)
    yield from sheet.formula("D16", Formula("CLOSURE_NOTE", rates, refs["table options"]))
    yield from sheet.formula("D17", Formula("MORT_GET", fit, "warning"), (4, 1))
