"""Charts of uncertainty: fans of percentiles by year, and the distribution of a value."""

from collections.abc import Mapping, Sequence
from math import floor, log10
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import AutoLocator, PercentFormatter

from mortxl.charts import frame
from mortxl.charts.choosing import RATE_NAMES, chosen, fan_ages, need_matrix
from mortxl.charts.frame import Chart
from mortxl.charts.look import BLUE, COLOURS, GREY, INK, SKY, VERMILION
from mortxl.core.arrays import Floats, Ints
from mortxl.core.errors import MortxlError, blame
from mortxl.core.numerics import ndtri
from mortxl.core.report import Report
from mortxl.forecast.projection import Projection, project
from mortxl.models.fit import Fit
from mortxl.rates.matrix import Matrix
from mortxl.risk.distribution import PERCENTILES, Risk, label
from mortxl.risk.fans import FAN, Measure, percentiles_by_year
from mortxl.risk.forecast import Forecast

_LEVELS = (0.95, 0.8, 0.5)
_OPACITY = 0.2
_MEASURES = {
    **{kind: ("Mortality at age {age}", name) for kind, name in RATE_NAMES.items()},
    "survival": ("Survival from age {age} in {year}", "Still alive on 1 January (%)"),
    "period_expectancy": ("Period life expectancy at {age}", "Expectation of life (years)"),
    "cohort_expectancy": ("Cohort life expectancy at {age}", "Expectation of life (years)"),
}


@frame.showing_alerts
def rate_fan(
    fit: Fit,
    to_year: int,
    projection: Projection = Projection(),
    *,
    ages: Sequence[int] | None = None,
    observed: Matrix | None = None,
) -> Chart:
    """Fitted and projected q at a few ages, with bands that hold 50%, 80% and 95%.

    `observed` rates are drawn as dots. Those after the fit's last year were held out, and are open.
    """
    central = project(fit, to_year, projection)
    ages = chosen("ages", fan_ages(fit) if ages is None else ages, central.ages)
    # The bands open from the last fitted year.
    years = central.years >= fit.last_year
    edges = {
        f"{level:.0%} interval": [
            project(fit, to_year, projection, rate_percentile=(1 + side * level) / 2).values
            for side in (-1, 1)
        ]
        for level in _LEVELS
    }
    note = f"Fitted to {fit.rates().extent}. The bands are for the underlying rate"
    note += ", with" if projection.drift_error else ", without"
    note += " the error of the drift. They leave out chance in the number of deaths."
    if (fit.year_weights < 1).any() and projection.excess_fade is None:
        note += " In shock years the line leaves out the excess."
    figure = Chart(f"{fit.specification.title} forecast of mortality", note)
    axes = frame.label(figure.add_subplot(), "Calendar year", f"{RATE_NAMES['qx']} (log scale)")
    keys, lines = [Line2D([], [], color=GREY, label="Fitted, then central")], []
    for age, colour in zip(ages, COLOURS, strict=False):
        row = age - fit.first_age
        bands = {key: (low[row, years], high[row, years]) for key, (low, high) in edges.items()}
        _shade(axes, central.years[years], bands, colour)
        lines += axes.plot(central.years, central.values[row], c=colour, lw=1.2, gid=f"Age {age}")
        if observed is not None:
            seen = _observed(observed, age, (fit.first_year, to_year))
            keys += _dots(axes, seen.as_rates("qx", fit.conversion), fit.last_year, colour)
    frame.log_scale(axes)
    frame.name_lines(axes, lines)
    frame.legend(figure, *keys, *_band_keys(list(edges), GREY))
    return figure


@frame.showing_alerts
def simulated_fan(
    fit: Fit,
    measure: Measure,
    projection: Projection = Projection(),
    *,
    percentiles: Sequence[float] = FAN,
    paths: int = 10_000,
    seed: int = 1,
    observed: Matrix | None = None,
) -> Chart:
    """Simulate a rate, a survival curve or a life expectancy, and draw its percentiles by year.

    The fan of a rate also shows any `observed` rates, as `rate_fan` does.
    """
    found = percentiles_by_year(Forecast(fit, projection), measure, percentiles, paths, seed)
    return percentile_fan(found, observed)


def percentile_fan(found: Report, observed: Matrix | None = None) -> Chart:
    columns, what, age = found.columns, found.settings["what"], found.settings["age"]
    years, (title, unit) = columns["year"], _MEASURES[what]
    if len(years) < 2:
        raise MortxlError("A fan needs two years or more. Give a later to_year.")
    names = sorted((name for name in columns if name.endswith("%")), key=lambda n: float(n[:-1]))
    pairs = list(zip(names, names[::-1], strict=True))[: len(names) // 2]
    bands = {f"{low} to {high}": (columns[low], columns[high]) for low, high in pairs}
    note = "Simulated percentiles, each year taken by itself, so that no single path follows one."
    figure = Chart(title.format(age=age, year=int(years[0])), note + _first_warning(found))
    axes = frame.label(figure.add_subplot(), "Calendar year", unit)
    _shade(axes, years, bands, BLUE)
    axes.plot(years, columns["central"], color=INK, label="Central projection")
    for name in names[len(pairs) : len(names) - len(pairs)]:
        axes.plot(years, columns[name], color=VERMILION, linestyle="--", label=f"{name} percentile")
    keys = []
    if observed is not None:
        if what not in ("qx", "mx"):
            raise MortxlError("observed: Only the fan of qx or mx can show rates. Leave them out.")
        # As many years before the fan as within it.
        seen = _observed(observed, age, (int(years[0]) - len(years), int(years[-1])))
        keys = _dots(axes, seen.as_rates(what, found.settings["conversion"]), years[0] - 1, INK)
    if what == "survival":
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    frame.legend(figure, *keys, *_band_keys(list(bands), BLUE), columns=4)
    return figure


def _shade(axes: Axes, x: Floats | Ints, bands: Mapping[str, Any], colour: str) -> None:
    """`bands` has each one's lower and upper edge by its name, from the widest."""
    for name, (lower, upper) in bands.items():
        axes.fill_between(x, lower, upper, color=colour, alpha=_OPACITY, linewidth=0, gid=name)


def _band_keys(names: Sequence[str], colour: str) -> list[Patch]:
    """Legend keys from the narrowest band, each as dark as it looks on top of the wider ones."""
    return [
        Patch(facecolor=(*to_rgb(colour), 1 - (1 - _OPACITY) ** layers), label=name)
        for layers, name in reversed(list(enumerate(names, 1)))
    ]


def _observed(observed: Matrix, age: int, span: tuple[int, int]) -> Matrix:
    """One age's rates, from a first year to a last."""
    with blame("observed"):
        years = need_matrix(observed).years
        shown = (years >= span[0]) & (years <= span[1])
        if age not in observed.ages or not shown.any():
            raise MortxlError(
                f"These rates have {observed.extent}, but the chart shows age {age} in "
                f"{span[0]}-{span[1]}. Give rates that reach them."
            )
    return observed.select((age, age), (years[shown][0], years[shown][-1]))


def _dots(axes: Axes, seen: Matrix, last_fitted: int, colour: str) -> list[Line2D]:
    """Draw observed rates, and return their keys for the legend."""
    keys, age, years, rates = [], seen.first_age, seen.years, seen.values[0]
    for name, held_out in (("Observed", False), ("Held out", True)):
        if (part := (rates > 0) & ((years > last_fitted) == held_out)).any():
            look: dict[str, Any] = {"ls": "", "marker": "o", "ms": 3 + held_out / 2, "mew": 0.8}
            look |= {"mfc": "white"} if held_out else {}
            axes.plot(years[part], rates[part], color=colour, gid=f"{name} {age}", **look)
            keys.append(Line2D([], [], color=GREY, label=name, **look))
    return keys


@frame.showing_alerts
def distribution(risk: Risk, name: str = "Present value", case: int = 0) -> Chart:
    """A histogram of the runs. `name` labels the values, and `case` counts the ages from 0."""
    if not isinstance(risk, Risk):
        raise MortxlError("This chart takes a simulation's result, as from simulate_annuity.")
    if not 0 <= case < risk.values.shape[1]:
        raise MortxlError(f"case={case} must be from 0 to {risk.values.shape[1] - 1}.")
    return percentile_chart(risk, name, case, risk.values[:, case])


def percentile_chart(summary: Report, name: str, case: int, runs: Floats | None = None) -> Chart:
    """Draw a distribution. If there are no runs, its shape comes from the percentiles."""
    marks = np.array([summary[label(p)][case] for p in PERCENTILES])
    if not (np.diff(marks) > 0).all():
        raise MortxlError("The percentiles do not rise, so there is no spread to draw.")
    digits = max(0, 2 - floor(log10(marks[-1] - marks[0])))
    note = f"The mean is {summary['mean'][case]:,.{digits}f}. "
    if runs is None:
        note += "A summary holds only these percentiles: the shape between them is interpolated."
    else:
        note += f"There are {len(runs):,} runs."
    figure = Chart("The distribution and its percentiles", note + _first_warning(summary))
    unit = "Density (area is the share of the runs)" if runs is None else "Runs in each bar (%)"
    axes = frame.label(figure.add_subplot(), name, unit, grid=False)
    if runs is None:
        # A piece of a normal curve between each two percentiles, with just their share under it.
        scores = ndtri(PERCENTILES)
        steps = np.linspace(scores[:-1], scores[1:], 50, axis=1)
        slopes = (np.diff(scores) / np.diff(marks))[:, None]
        density = slopes * np.exp(-(steps**2) / 2) / np.sqrt(2 * np.pi)
        axes.fill_between(np.interp(steps, scores, marks).ravel(), density.ravel(), fc=SKY, lw=0)
        axes.set_yticks([])
    else:
        counts, edges = np.histogram(runs, min(60, max(10, round(len(runs) ** 0.5))))
        axes.stairs(100 * counts / len(runs), edges, fill=True, color=SKY)
    for place, (probability, mark) in enumerate(zip(PERCENTILES, marks, strict=True)):
        # Alternate heights keep neighbours' labels apart.
        top = 0.9 - 0.1 * (place % 2)
        axes.axvline(mark, ymax=top, color=INK, linewidth=0.8, gid=label(probability))
        text, along_x = f"{label(probability)}\n{mark:,.{digits}f}", axes.get_xaxis_transform()
        axes.text(mark, top + 0.02, text, transform=along_x, ha="center", c=INK, size=frame.TEXT)
    central = float(summary["central"][case])
    key = f"On the central projection: {central:,.{digits}f}"
    axes.axvline(central, ymax=0.8, color=VERMILION, linestyle="--", label=key)
    axes.margins(x=0.07)
    axes.set_ylim(0, 1.3 * axes.get_ylim()[1])
    axes.xaxis.set_major_locator(AutoLocator())
    if digits == 0:
        axes.xaxis.set_major_formatter("{x:,.0f}")
        frame.whole_numbers(axes.xaxis, 6)
    frame.legend(figure)
    return figure


def _first_warning(result: Report) -> str:
    """A picture travels without its block, so it carries the first warning and counts the rest."""
    more = f" The result has {len(result.warnings) - 1} more." if result.warnings[1:] else ""
    return f" Warning: {result.warnings[0]}{more}" if result.warnings else ""
