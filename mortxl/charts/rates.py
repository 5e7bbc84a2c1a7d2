"""Rates by age, by year and as a surface, and the survival that they give."""

from collections.abc import Sequence

import numpy as np
from matplotlib.ticker import MaxNLocator, PercentFormatter

from mortxl.charts import frame
from mortxl.charts.choosing import chosen, five_years, loggable, need_matrix, rate_name, round_ages
from mortxl.charts.frame import Chart
from mortxl.charts.look import BLUE, COLOURS, GREY, RULE, VERMILION
from mortxl.core.arrays import Floats, Ints
from mortxl.core.errors import MortxlError
from mortxl.rates.closure import Closure
from mortxl.rates.kinds import Conversion
from mortxl.rates.life_tables import cohort_table, describe_closure, period_table
from mortxl.rates.matrix import Matrix
from mortxl.rates.table import Table
from mortxl.valuation.expectancy import life_expectancy

_DASHES = ("-", (0, (5, 1.5)), (0, (1, 1)))


@frame.showing_alerts
def rates_by_age(rates: Matrix | Table, years: Sequence[int] | None = None) -> Chart:
    """A line for each year, by default five from the first to the last. A table is one line."""
    name = rate_name(rates)
    if isinstance(rates, Table):
        if years is not None:
            raise MortxlError("years: A table has no years to choose from. Leave them out.")
        note = f"Ages {rates.first_age}-{rates.last_age}."
        return _lines("Age", name, note, rates.ages, {"Table": rates.values})
    years = chosen("years", five_years(rates.years) if years is None else years, rates.years)
    lines = {str(year): rates.column(year).values for year in years}
    figure = _lines("Age", name, "Each line is one calendar year.", rates.ages, lines)
    frame.legend(figure)  # the lines meet at the oldest ages, so they cannot be named there
    return figure


@frame.showing_alerts
def rates_by_year(rates: Matrix, ages: Sequence[int] | None = None) -> Chart:
    """A line for each age, by default up to six round ones."""
    name = rate_name(need_matrix(rates))
    ages = chosen("ages", round_ages(rates.ages) if ages is None else ages, rates.ages)
    lines = {f"Age {age}": rates.values[age - rates.first_age] for age in ages}
    note = "A straight line is a steady yearly rate of improvement."
    figure = _lines("Calendar year", name, note, rates.years, lines)
    frame.name_lines(figure.axes[0], figure.axes[0].lines)
    return figure


def _lines(along: str, rate: str, note: str, x: Ints, lines: dict[str, Floats]) -> Chart:
    shown = loggable(np.array(list(lines.values())))
    title = "Mortality by age" if along == "Age" else "Mortality by year"
    figure = Chart(title, note + _gaps(shown))
    axes = frame.label(figure.add_subplot(), along, f"{rate} (log scale)")
    for i, (name, y) in enumerate(zip(lines, shown, strict=True)):
        # A rate between two gaps has no line to stand on, and needs a dot.
        beside = np.pad(np.isnan(y), 1, constant_values=True)
        alone = (beside[:-2] & ~beside[1:-1] & beside[2:]).tolist()
        dash = _DASHES[i % len(_DASHES)] if along == "Age" else "-"
        marker = "." if any(alone) else ""
        axes.plot(x, y, label=name, gid=name, c=COLOURS[i], ls=dash, marker=marker, markevery=alone)
    frame.log_scale(axes)
    return figure


def _gaps(shown: Floats) -> str:
    return " Gaps are rates that are zero or missing." if np.isnan(shown).any() else ""


@frame.showing_alerts
def surface(rates: Matrix) -> Chart:
    """The log rates over age and year, in three dimensions."""
    name = rate_name(need_matrix(rates))
    if min(rates.values.shape) < 2:
        raise MortxlError(f"A surface needs two ages and two years, and this has {rates.extent}.")
    heights = np.log10(loggable(rates.values))
    note = f"{rates.extent.capitalize()}. Lighter is higher."
    figure = Chart("The mortality surface", note + _gaps(heights), height=6.0)
    axes = figure.add_subplot(projection="3d")
    # Below room for alerts. Older matplotlib cannot lay out these axes by itself.
    axes.set_position((0.005, 0.01, 0.99, 0.79))
    years, ages = np.meshgrid(rates.years, rates.ages)
    axes.plot_surface(
        ages, years, heights, cmap="viridis", rstride=1, cstride=1, linewidth=0, antialiased=False
    )
    low, high = np.nanmin(heights), np.nanmax(heights)
    ticks = np.outer(10.0 ** np.arange(-12, 3), (1, 2, 5) if high - low < 2.5 else (1,)).ravel()
    if high - low < 1:
        ticks = np.asarray(MaxNLocator(5).tick_values(10**low, 10**high))
    ticks = ticks[(ticks >= 10**low) & (ticks <= 10**high)]
    axes.set_zticks(np.log10(ticks), [frame.decimal(tick) for tick in ticks])
    for axis, text, pad in (
        (axes.xaxis, "Age", 4),
        (axes.yaxis, "Calendar year", 12),
        (axes.zaxis, f"{name} (log scale)", 12),
    ):
        axis.set_label_text(text, color=GREY, size=frame.TEXT)
        axis.labelpad = pad
        axis.set_pane_color("white")
        axis.line.set_color(RULE)
    frame.whole_numbers(axes.xaxis, 7)
    frame.whole_numbers(axes.yaxis, 5)
    axes.tick_params(labelcolor=GREY, labelsize=frame.TEXT, color=RULE)
    axes.tick_params("z", pad=6)
    axes.invert_yaxis()  # the latest, lowest rates stand in front and hide nothing
    axes.view_init(elev=22, azim=-112)
    axes.set_box_aspect((4, 4, 2.6), zoom=1.12)
    return figure


@frame.showing_alerts
def survival(
    rates: Matrix,
    age: int,
    year: int,
    *,
    closure: Closure = Closure(),
    conversion: Conversion = "constant_force",
) -> Chart:
    """Period against cohort survival, for a life of this exact age on 1 January of this year."""
    need_matrix(rates)
    [age], [year] = chosen("age", age, rates.ages), chosen("year", year, rates.years)
    period = period_table(rates, year, from_age=age, closure=closure, conversion=conversion)
    cohort = cohort_table(rates, year - age, from_age=age, closure=closure, conversion=conversion)
    note = "The area under a line is the expectation of life. "
    note += describe_closure(rates, closure, conversion)
    figure = Chart(f"Survival from age {age} in {year}", note)
    axes = frame.label(figure.add_subplot(), "Age", f"Still alive (% of those aged {age})")
    for table, name, colour, dash in (
        (period, f"Period, on the rates of {year}", VERMILION, "--"),
        (cohort, f"Cohort born in {year - age}", BLUE, "-"),
    ):
        alive = np.append(1.0, np.cumprod(1 - table.values))
        name += f": {float(life_expectancy(table, age)):.2f} years"
        axes.plot(age + np.arange(len(alive)), alive, color=colour, linestyle=dash, label=name)
    axes.margins(0.01)
    # The flat tail, where under 1 in 2,000 are left, would take a third of the width.
    axes.set_xlim(age, age + max(int(np.sum(np.greater(y.get_ydata(), 5e-4))) for y in axes.lines))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    frame.legend(figure)
    return figure
