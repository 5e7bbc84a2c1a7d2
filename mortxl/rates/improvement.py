"""Improvement scales: applying one to a base table, and the one that a forecast implies."""

from dataclasses import replace
from math import ceil, floor

import numpy as np

from mortxl.core.arrays import Floats, Ints
from mortxl.core.errors import MortxlError, blame, check_range
from mortxl.core.limits import MAX_PROJECTED_YEARS
from mortxl.core.results import alert, noted
from mortxl.rates.adjust import scaled
from mortxl.rates.closure_checks import AgesValued, check_end
from mortxl.rates.conversion import as_qx
from mortxl.rates.kinds import Conversion, check_rate
from mortxl.rates.level_checks import check_level
from mortxl.rates.matrix import Matrix
from mortxl.rates.open_group import carried_on, has_open_rate
from mortxl.rates.table import Table

# One rate for all, a rate for each age, or a rate for each age and year.
Improvement = float | Table | Matrix

# Beyond this, a rate for every year was surely meant as a percentage.
_LARGEST = 0.2
# From age 60, the yearly rise and fall in rates that no country has kept up for long.
STEEPEST_RISE, STEEPEST_FALL, _LONG = 0.01, 0.07, 10


def improve(
    table: Table,
    improvement: Improvement,
    base_year: float,
    to_year: int,
    *,
    from_year: int | None = None,
    conversion: Conversion = "constant_force",
) -> Matrix:
    """A matrix of q from a base table and improvement: one rate, rates by age or a two-way scale.

    q(x, y) = q(x, y - 1) (1 - f(x, y)). Beyond the scale, its last year and its nearest age are
    repeated. A closing q of 1 stays 1.

    Args:
        table: The base table. For one year of a matrix, use PERIOD_QX.
        improvement: The yearly fall in q: one rate such as 1.5%, two columns of ages and rates,
            or a matrix by age and year. A negative rate is a rise.
        base_year: The calendar year to which the table applies. It may be fractional.
        to_year: The last year. For whole-life values, the youngest life must reach the table's
            last age by then.
        from_year: The first year, which may be before base_year. Blank is base_year.
    """
    _check_year("base_year", base_year, base_year)
    _check_year("to_year", to_year, base_year)
    first = min(floor(base_year), to_year) if from_year is None else from_year
    _check_year("from_year", first, base_year)
    if first > to_year:
        raise MortxlError(f"from_year={first} is after to_year, {to_year}. Give an earlier one.")
    last = max(to_year, floor(base_year)) if from_year is None else to_year
    with blame("table"):
        qx = as_qx(table, conversion)
    factors = _factors(improvement, qx.ages, base_year, np.arange(first, last + 1))
    values = scaled(qx.values[..., None], factors)
    improved = Matrix("qx", qx.first_age, first, values, qx.open_age, selection=qx.selection)
    _check_pace(factors[:, -1], qx.ages, last - base_year)
    # Left as an open group from 90, its rate would give way to the closure that a matrix gets.
    if not has_open_rate(qx):
        return improved
    check_end(qx, AgesValued())
    return carried_on(improved, conversion)


@noted
def implied_scale(rates: Matrix, *, conversion: Conversion = "constant_force") -> Matrix:
    """The improvement scale that a forecast implies: 1 - q(x, y) / q(x, y - 1).

    Args:
        rates: A matrix of q or m. For a scale that reaches the oldest ages, use MORT_CLOSE first.
    """
    qx = rates.as_rates("qx", conversion).values
    check_level(rates)
    if qx.shape[-1] < 2:
        raise MortxlError("A scale needs rates for two years or more.")
    scale = 1 - qx[..., 1:] / np.where(qx[..., :-1] > 0, qx[..., :-1], np.nan)
    if (wrong := scale < -1).any():
        *_, row, column = np.argwhere(wrong)[0]
        raise MortxlError(
            f"The rate at {rates.place(row, column + 1)} is over twice the year before's, which "
            "no scale can hold. Use fitted rates, or leave out that age or year."
        )
    return Matrix("improvement", rates.first_age, rates.first_year + 1, scale)


def tapered(scale: Matrix, ages: tuple[int, int]) -> Matrix:
    """A scale carried past its last age, falling in a line between these ages to 0."""
    if scale.last_age >= ages[1]:
        return scale
    shares = np.interp(np.arange(scale.last_age, ages[1] + 1), ages, (1, 0))
    older = scale.values[-1] * shares[1:, None] / shares[0] + 0.0  # no negative zero
    return replace(scale, values=np.vstack([scale.values, older]))


def _check_pace(factors: Floats, ages: Ints, years: float) -> None:
    """A scale in the wrong unit or with the wrong sign, by the limits that a forecast has."""
    judged = factors[(ages >= 60) & (ages < 90)]
    if years < _LONG or not len(judged):
        return
    pace = round(1 - float(judged.mean()) ** (1 / years), 6)
    found = f"at ages 60-89 by {abs(pace):.1%} a year for {years:.0f} years."
    if pace > STEEPEST_FALL:
        alert("implausible_trend", f"Rates fall {found} For 0.1%, type 0.1% or 0.001.")
    elif pace < -STEEPEST_RISE:
        alert("rising_rates", f"Rates rise {found} Give an improvement as a positive rate.")


def _check_year(name: str, year: float, base_year: float) -> None:
    check_range(name, year, 1000, 3000, "Give a calendar year, such as 2030.")
    if abs(year - base_year) > MAX_PROJECTED_YEARS:
        raise MortxlError(
            f"{name} is {year:g}, and the limit is {MAX_PROJECTED_YEARS} years from base_year."
        )


def _factors(improvement: Improvement, ages: Ints, base: float, years: Floats | Ints) -> Floats:
    """q(x, y) / q(x, base), by age and year."""
    steps = np.arange(floor(min(base, years.min())), ceil(max(base, years.max()))) + 1
    with blame("improvement"):
        rates = _rates(improvement, ages, steps)
    # The rate of year s takes q from s - 1 to s: count the part of that between base and y.
    share = np.clip(years - steps[:, None] + 1, 0, 1) - np.clip(base - steps[:, None] + 1, 0, 1)
    factors: Floats = np.exp(np.log1p(-rates) @ share)
    return factors


def _rates(improvement: Improvement, ages: Ints, years: Ints) -> Floats:
    """f(x, s) by age and year."""
    if not isinstance(improvement, Table | Matrix):
        check_rate("The rate", improvement, _LARGEST)
        return np.full((len(ages), len(years)), float(improvement))
    if improvement.kind not in ("improvement", None):
        raise MortxlError(
            f"This holds {improvement.kind}, not improvement. For the scale that a forecast "
            "implies, use MORT_SCALE."
        )
    rows = np.clip(ages, improvement.first_age, improvement.last_age) - improvement.first_age
    if isinstance(improvement, Table):
        for age, rate in zip(improvement.ages, np.nan_to_num(improvement.values), strict=True):
            check_rate(f"The rate at age {age}", rate, _LARGEST)
        rates = np.repeat(improvement.values[rows, None], len(years), axis=1)
    elif (years < improvement.first_year).any():
        raise MortxlError(
            f"The scale starts in {improvement.first_year}, but rates are needed from {years[0]}. "
            f"Add those years, or keep base_year and from_year at {improvement.first_year - 1} "
            "or later."
        )
    else:
        columns = np.minimum(years, improvement.last_year) - improvement.first_year
        rates = improvement.values[np.ix_(rows, columns)]
    if (wrong := ~(rates < 1)).any():
        row, column = np.argwhere(wrong)[0]
        raise MortxlError(
            f"The rate for age {improvement.first_age + rows[row]} in {years[column]} is missing "
            "or 100%. Give one below 100%, with 0 for no improvement."
        )
    return rates
