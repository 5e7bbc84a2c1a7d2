"""Which rates, ages and years a chart shows, and what it calls them."""

from collections.abc import Sequence

import numpy as np

from mortxl.charts.look import COLOURS
from mortxl.core.arrays import Floats, Ints
from mortxl.core.errors import MortxlError
from mortxl.models.fit import Fit
from mortxl.rates.matrix import Matrix
from mortxl.rates.table import Table

RATE_NAMES = {"qx": "Probability of death in a year, q", "mx": "Deaths per year lived, m"}


def rate_name(rates: Matrix | Table) -> str:
    """The axis label. Anything but one set of q or m is refused."""
    if not isinstance(rates, Matrix | Table):
        raise MortxlError(
            f"This chart takes rates, not a {type(rates).__name__}. Give a Matrix, as from "
            "crude_rates, project or Matrix.from_frame."
        )
    if rates.kind is None:
        raise MortxlError("Nothing says whether these rates are q or m. Type qx or mx top left.")
    if rates.kind not in RATE_NAMES:
        fix = "MORT_CONVERT" if rates.kind == "lx" else "MORT_RATES or a forecast"
        raise MortxlError(f"This holds {rates.kind}, but the chart needs q or m, as from {fix}.")
    if rates.values.ndim > 1 + isinstance(rates, Matrix):
        raise MortxlError("These rates hold many simulated paths. Draw one, or their fan.")
    return RATE_NAMES[rates.kind]


def need_matrix(rates: Matrix | Table, or_scale: bool = False) -> Matrix:
    """Refuse all but q or m by age and year, and perhaps a scale of improvement."""
    if isinstance(rates, Table):
        raise MortxlError("This is a table for one year or cohort. Give a matrix by age and year.")
    if not (or_scale and getattr(rates, "kind", None) == "improvement" and rates.values.ndim == 2):
        rate_name(rates)
    return rates


def loggable(values: Floats) -> Floats:
    """A zero or infinite rate has no place on a log scale, and becomes a gap."""
    shown = np.where((values > 0) & np.isfinite(values), values, np.nan)
    if np.isnan(shown).all():
        raise MortxlError("These rates are all zero or missing. Choose other ages or years.")
    return shown


def five_years(years: Ints) -> tuple[int, ...]:
    """Up to five, evenly spaced from the first to the last."""
    return tuple(sorted({int(years[round(at)]) for at in np.linspace(0, len(years) - 1, 5)}))


def round_ages(ages: Ints, count: int = len(COLOURS)) -> tuple[int, ...]:
    """Up to this many at an even step, multiples of 5 if possible, and none past 95 by choice."""
    ages = ages[ages <= 95] if ages[0] < 90 else ages
    fives = ages[ages % 5 == 0]
    ages = fives if len(fives) >= 3 else ages
    step = -(-len(ages) // count)
    return tuple(int(age) for age in ages[(len(ages) - 1) % step // 2 :: step])


def fan_ages(fit: Fit) -> tuple[int, ...]:
    """Three ages, at which pensions are paid if the fit has them."""
    youngest = max(fit.first_age, min(60, fit.last_age - 30))
    return round_ages(np.arange(youngest, fit.last_age + 1), 3)


def chosen(name: str, wanted: Sequence[int] | int, labels: Ints) -> list[int]:
    """The ages or years asked for, in order, if they are all there and each can have a colour."""
    found = np.unique(wanted)
    if (wrong := ~np.isin(found, labels)).any():
        each = found[wrong][0]
        raise MortxlError(f"{name}: There is no {each}. Choose within {labels[0]}-{labels[-1]}.")
    if not 0 < len(found) <= len(COLOURS):
        raise MortxlError(f"{name}: A chart has room for 1 to {len(COLOURS)}, not {len(found)}.")
    return [int(each) for each in found]
