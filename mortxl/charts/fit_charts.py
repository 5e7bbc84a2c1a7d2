"""Charts that check a fit: its parameters, and heat maps of residuals and of improvement."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.ticker import MaxNLocator

from mortxl.charts import frame
from mortxl.charts.choosing import loggable, need_matrix
from mortxl.charts.frame import Chart
from mortxl.charts.look import BLUE, GREY, INK, VERMILION
from mortxl.core.arrays import Floats, Ints
from mortxl.core.errors import MortxlError
from mortxl.forecast.indices import forecast_indices
from mortxl.forecast.projection import Projection
from mortxl.models.fit import Fit
from mortxl.models.model import numbered
from mortxl.models.refit import experience_of
from mortxl.models.residuals import Residuals, residuals
from mortxl.rates.matrix import Matrix

_BLANK, _IMPROVEMENT = "#BDBDBD", "Improvement (% a year)"
_PREDICTORS = {"log": "ln m", "logit": "logit q"}
_AXES = {"age": "Age", "year": "Calendar year", "cohort": "Year of birth"}
_MEANINGS = {"ax": "level by age", "bx": "response", "b0": "response"}
_MEANINGS |= {"kt": "period index", "gc": "cohort effect"}
_MEANINGS |= {"im": "today's, by age", "us": "that it returns to", "co": "in the last year"}
# The state-space method's own vectors, with their units.
_STATE = dict.fromkeys(("improvement", "usual_rate"), "Yearly fall in ln m")
_STATE |= {"cohort_effect": "ln m"}


@frame.showing_alerts
def parameters(
    fit: Fit, to_year: int | None = None, projection: Projection = Projection()
) -> Chart:
    """Each estimated vector. With `to_year`, the indices go on with their 95% intervals."""
    columns, (predictor, units) = fit.columns(), _terms(fit)
    panels = [(axis, name) for axis, group in columns.items() for name in group if name in units]
    note = f"{fit.rates().extent.capitalize()}. {_PREDICTORS[fit.link]} = {predictor}."
    if to_year is not None:
        found = forecast_indices(fit, to_year, projection)
        columns |= {"year": dict(found.columns), "cohort": dict(found.more_columns)}
        note += " Dashed lines are projected, with 95% intervals."
        if projection.long_term is not None:
            note += " The long-term rate acts on the rates, not on these."
    across = 2 if len(panels) == 4 else min(len(panels), 3)
    down = -(-len(panels) // across)
    figure = Chart(f"Parameters of the {fit.specification.title} fit", note, 0.9 + 2.6 * down)
    for place, (axis, name) in enumerate(panels, 1):
        axes = frame.label(figure.add_subplot(down, across, place), _AXES[axis], units[name])
        axes.set_title(f"{name}: {_MEANINGS[name[:2]]}", color=INK, size=10, loc="left")
        group = columns[axis]
        x, y = group[axis], group[name]
        lower, upper = (group.get(f"{name}_{end}", y * np.nan) for end in ("lower", "upper"))
        ahead = np.isfinite(lower)
        axes.plot(x[~ahead], y[~ahead], color=BLUE, label=name, marker=("." if len(x) == 1 else ""))
        if ahead.any():
            axes.plot(x[ahead], y[ahead], color=BLUE, linestyle="--", label=f"{name} projected")
            axes.fill_between(x[ahead], lower[ahead], upper[ahead], color=BLUE, alpha=0.2, lw=0)
    return figure


def _terms(fit: Fit) -> tuple[str, dict[str, str]]:
    """The predictor written out, and the unit of each vector that has no familiar formula."""
    columns, scale = fit.columns(), _PREDICTORS[fit.link]
    by_age, by_year, count = columns["age"], columns["year"], len(fit.parameters.kt)
    pairs = [*zip(numbered("bx", count), numbered("kt", count), strict=True)]
    pairs += [("b0x", "gc")] if "b0x" in by_age else []
    terms, units = (["ax"], {"ax": scale}) if "ax" in by_age else ([], {})
    for loading, index in pairs:
        if not by_age[loading].any():  # another population's index, in a Li-Lee fit
            continue
        if familiar := _age_function(by_age["age"], by_age[loading]):
            terms.append(f"{familiar[0]} {index}".strip())
            units[index] = scale + familiar[1]
        elif index in by_year and count > 1 and np.allclose(np.diff(by_year[index]), 1):
            # The index is time itself.
            terms.append(f"{loading} (year - {by_year['year'][0] - by_year[index][0]:g})")
            units[loading] = f"{scale} per year"
        else:
            terms.append(f"{loading} {index}")
            units |= {loading: f"{scale} per unit of {index}", index: "Index (no unit)"}
    if fit.parameters.rest is not None:
        terms.append("rest")
    return " + ".join(terms), units | _STATE


def _age_function(ages: Floats, loading: Floats) -> tuple[str, str] | None:
    """A fixed age function as it is usually written, and what it adds to its index's unit."""
    centre, zero = ages.mean(), ages[0] + loading[0]
    square, per = (ages - centre) ** 2, " per year of age"
    quadratic = f"((age - {centre:g})² - {square.mean():.4g})"
    for values, written, unit in (
        (np.ones_like(ages), "", ""),
        (ages - centre, f"(age - {centre:g})", per),
        (zero - ages, f"({zero:g} - age)", per),
        (square - square.mean(), quadratic, " per (year of age)²"),
    ):
        if np.allclose(loading, values):
            return written, unit
    return None


@frame.showing_alerts
def residual_map(fit: Fit, deaths: Matrix, exposure: Matrix | None = None) -> Chart:
    """Deviance residuals of the data that were fitted; for rates alone, observed less fitted."""
    values = residuals(fit, experience_of(fit, deaths, exposure))
    unit = "Deviance residual" if exposure else f"Observed less fitted {_PREDICTORS[fit.link]}"
    title = f"Residuals of the {fit.specification.title} fit"
    return residual_cells(Residuals(None, fit.first_age, fit.first_year, values), title, unit)


def residual_cells(found: Residuals, title: str = "Residuals", unit: str = "Residual") -> Chart:
    note = "Orange is more deaths than were fitted, and blue fewer. A good fit leaves no pattern."
    return _heat_map(title, note, unit, found.values, found.ages, found.years)


@frame.showing_alerts
def improvement_map(rates: Matrix) -> Chart:
    """1 - q(x, y) / q(x, y - 1) from a matrix of rates, or an improvement scale as it stands."""
    scale, years = need_matrix(rates, or_scale=True).values, rates.years
    if rates.kind != "improvement":
        if len(years) == 1:
            raise MortxlError("Improvement needs rates for two years or more.")
        # Unlike a scale to be applied, a picture of crude rates can bear a rate that doubles.
        qx = loggable(rates.as_rates("qx").values)
        scale, years = 1 - qx[:, 1:] / qx[:, :-1], years[1:]
    note = "Blue is a fall in q since the year before at the same age, and orange a rise."
    return _heat_map("Mortality improvement", note, _IMPROVEMENT, 100 * scale, rates.ages, years)


def _heat_map(title: str, note: str, unit: str, values: Floats, ages: Ints, years: Ints) -> Chart:
    """A map on which a cohort runs up a diagonal, and below it a bar for each cohort."""
    known = np.isfinite(values)
    if not known.any():
        raise MortxlError("Every cell is blank, so there is nothing to draw. Choose other data.")
    # The colours of negative and positive values. Orange is always the higher mortality.
    colours, short = (BLUE, VERMILION), "Residual"
    if unit == _IMPROVEMENT:
        colours, short = colours[::-1], "% a year"
    note += " Dotted diagonals follow the year of birth at their end."
    figure = Chart(title, note + " Grey cells have no value." * (not known.all()), height=6.6)
    axes, below = figure.subplots(2, height_ratios=(3.4, 1))
    sizes = np.abs(values[known])
    # The scale suits the ordinary cell: wars and thin old ages would pale the cohorts away.
    limit = float(min(3 * np.median(sizes) or np.inf, sizes.max()) or 1)
    shades = LinearSegmentedColormap.from_list("signed", [colours[0], "white", colours[1]])
    image = frame.label(axes, "Calendar year", "Age", grid=False).imshow(
        values,
        cmap=shades.with_extremes(bad=_BLANK),
        vmin=-limit,
        vmax=limit,
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        extent=(years[0] - 0.5, years[-1] + 0.5, ages[0] - 0.5, ages[-1] + 0.5),
    )
    bar = figure.colorbar(image, ax=axes, extend="both", pad=0.015, aspect=30)
    bar.set_label(unit, color=GREY, size=frame.TEXT)
    bar.ax.tick_params(labelcolor=GREY, labelsize=frame.TEXT, color=GREY)
    bar.ax.spines["outline"].set_visible(False)
    _diagonals(axes)
    # Smoothing the map along its diagonals would make cohorts of noise, so each has its median.
    born = years - ages[:, None]
    cohorts, cells = np.unique(born[known], return_counts=True)
    cohorts = cohorts[cells >= (fewest := -(-cells.max() // 4))]
    medians = [np.median(values[known & (born == cohort)]) for cohort in cohorts]
    frame.label(below, "Year of birth (calendar year less age)", short)
    below.bar(cohorts, medians, width=0.85, color=[colours[int(each > 0)] for each in medians])
    title = "The median of each diagonal" + (f" with {fewest} cells or more" if fewest > 1 else "")
    below.set_title(title, color=INK, size=10, loc="left")
    for axis in (axes.xaxis, axes.yaxis, below.xaxis):
        frame.whole_numbers(axis, fewest=1)  # a map may have one row
    return figure


def _diagonals(axes: Axes) -> None:
    """A faint line along each round year of birth, named where it leaves the map."""
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    axes.autoscale(False)
    round_years = MaxNLocator(9, integer=True, steps=[1, 2, 5, 10])
    for born in round_years.tick_values(left - top, right - bottom):
        start, end = max(left, born + bottom), min(right, born + top)
        if end - start < min(right - left, top - bottom) / 8:
            continue
        axes.plot([start, end], [start - born, end - born], ":", color=INK, linewidth=0.7)
        on_top = end < right
        axes.annotate(
            f"{born:.0f}",
            (end, end - born),
            xytext=(0, 2) if on_top else (3, 0),
            textcoords="offset points",
            ha="center" if on_top else "left",
            va="bottom" if on_top else "center",
            color=INK,
            size=frame.TEXT - 1,
            style="italic",
            annotation_clip=False,
        )
