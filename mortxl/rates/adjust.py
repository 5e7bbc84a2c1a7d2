"""Rates made from others: a percentage, an age rating, or a blend, join or splice of two."""

from dataclasses import replace
from math import ceil, floor
from typing import cast

import numpy as np

from mortxl.core.arrays import Floats, Ints
from mortxl.core.errors import MortxlError, blame, check_range
from mortxl.core.limits import MAX_AGES
from mortxl.core.results import noted
from mortxl.rates.closure import Closure, ends_in_one, runs_for_life
from mortxl.rates.conversion import as_qx, survivors, written_out
from mortxl.rates.kinds import FINAL_AGE, Conversion, RateKind
from mortxl.rates.life_tables import Cohorts
from mortxl.rates.matrix import Matrix
from mortxl.rates.open_group import OLDEST, Rates, age_axis, has_open_rate, is_open
from mortxl.rates.rating import Selection
from mortxl.rates.select_tables import SELECTED_AT, ratios_of, refuse_select
from mortxl.rates.table import Table


@noted
def adjust(
    rates: Rates,
    *,
    percent: float = 1.0,
    age_rating: float = 0.0,
    conversion: Conversion = "constant_force",
) -> Rates:
    """A percentage of a table or matrix, with an age rating: percent x q(x + age_rating).

    q is capped at 1, and a closing q of 1 stays 1. A select table keeps its select period.

    Args:
        rates: A table or matrix. To adjust a forecast's closure too, use MORT_CLOSE first.
        percent: The multiple of q, as 95% or 0.95.
        age_rating: Years added to each age: 1 treats a life as a year older. It may be fractional.
    """
    if not 0 <= percent <= 10:
        raise MortxlError(
            f"percent is {percent:g}, which means {percent:.0%} of the rates. Give 0% to 1000%: "
            "for 95%, type 95% or 0.95."
        )
    qx = as_qx(rates, conversion)
    if age_rating:
        if any(line.startswith(SELECTED_AT) for line in rates.settings.get("about", ())):
            raise MortxlError(
                "These are the rates of one age at selection, so age_rating would lose their "
                "select period. Read the table with select_age=all."
            )
        given, qx = qx, _rated(qx, age_rating)
        # Its last age decides whether a matrix will be closed, and a rating must not change that.
        if isinstance(given, Matrix) and _reaches_the_end(qx) != _reaches_the_end(given):
            qx = cast(Rates, _rated(Cohorts(given, None, conversion).rates, age_rating))
    return replace(qx, values=scaled(qx.values, percent))


def blend(
    first: Rates,
    second: Rates,
    weight: float = 0.5,
    *,
    pivot_age: int | None = None,
    conversion: Conversion = "constant_force",
) -> Rates:
    """A weighted mean of two tables' or matrices' q, such as a unisex basis.

    Args:
        first: A table or matrix, such as the men's.
        second: Another of the same sort. The result has the ages and years that both have.
        weight: The first one's share, from 0% to 100%.
        pivot_age: For tables, the age at which the lives are in those shares. Other ages are then
            weighted by survivors. Blank uses the same weight at every age.
    """
    check_range("weight", weight, 0, 1, "Give the first's share: 0% to 100%, as in 60%.")
    if type(first) is not type(second):
        raise MortxlError(
            "One is a table and one a matrix. Give two of a kind: MORT_IMPROVE makes a matrix "
            "from a table, and PERIOD_QX a table from a matrix."
        )
    with blame("first"):
        first = as_qx(first, conversion)
    with blame("second"):
        second = as_qx(second, conversion)
    same_end = len({(e.last_age, e.open_age, has_open_rate(e)) for e in (first, second)}) == 1
    if isinstance(first, Table) and not (same_end and pivot_age is None):
        first, second = (written_out(each, conversion) for each in (first, second))
    first, second = _common_years(first, second)
    ages = _common_ages(first, second)
    share = weight if pivot_age is None else _by_survivors(first, second, ages, weight, pivot_age)
    open_age = first.open_age and first.last_age == int(ages[-1])
    return _weighted_mean(ages, open_age, (first, ages, share), (second, ages, 1 - share))


@noted
def join_ages(
    younger: Table | Matrix,
    older: Table | Matrix,
    age: int,
    *,
    conversion: Conversion = "constant_force",
) -> Table | Matrix:
    """One table's or matrix's q below an age, and another's from it.

    Two matrices give the years that both have. A table beside a matrix serves every year.

    Args:
        younger: The rates below that age, such as employees'.
        older: The rates from that age on, such as retirees'.
        age: The first age that is taken from the older rates.
    """
    with blame("younger"):
        younger = as_qx(younger, conversion)
    with blame("older"):
        older = as_qx(older, conversion)
    # A q of 1 or an open group ends the younger rates, and is no rate for that one age.
    last = younger.last_age - (younger.open_age or ends_in_one(younger))
    lowest, highest = max(younger.first_age, older.first_age), min(last + 1, older.last_age)
    if age not in range(lowest, highest + 1):
        way_out = f"Choose within {lowest}-{highest}." if lowest <= highest else "Fill the gap."
        raise MortxlError(
            f"These cannot be joined at {age:g}: the younger rates cover {younger.first_age}-"
            f"{last}, and the older {older.first_age}-{older.last_age}. {way_out}"
        )
    if isinstance(older, Table) and isinstance(younger, Matrix) and has_open_rate(older):
        older = written_out(older, conversion)  # as a matrix, it would give way to a closure
    if matrix := next((each for each in (younger, older) if isinstance(each, Matrix)), None):
        younger, older = _common_years(_in_years(younger, matrix), _in_years(older, matrix))
    ages = np.arange(younger.first_age, older.last_age + 1)
    late = (ages >= age).astype(float)
    return _weighted_mean(ages, older.open_age, (older, ages, late), (younger, ages, 1 - late))


def splice(
    observed: Matrix,
    forecast: Matrix,
    *,
    last_observed: int | None = None,
    conversion: Conversion = "constant_force",
) -> Matrix:
    """Observed rates for past years, joined to a forecast for the years after them.

    Args:
        observed: A matrix of q or m, such as MORT_RATES gives, with at least the forecast's ages.
        forecast: A matrix of q or m. The result has its ages and its kind of rates.
        last_observed: The last year taken from the observed rates. Blank is their last.
    """
    refuse_select(forecast, "a history of observed rates")
    last = observed.last_year if last_observed is None else last_observed
    kind: RateKind = "mx" if forecast.kind == "mx" else "qx"
    ages = (forecast.first_age, forecast.last_age)
    with blame("observed"):
        past = observed.as_rates(kind, conversion).select(ages, (observed.first_year, last))
    with blame("forecast"):
        future = forecast.as_rates(kind, conversion).select(ages, (last + 1, forecast.last_year))
    # One age's rate cannot stand for an open group's, unless a closure will replace both.
    goes_on = is_open(future) and runs_for_life(future, Closure())
    if past.open_age != future.open_age and (past.open_age or goes_on):
        grouped, single = ("observed rates", "forecast")[:: 1 if past.open_age else -1]
        raise MortxlError(
            f"Age {past.last_age} is an open group in the {grouped} but not in the {single}. "
            "Give both the same pool_age."
        )
    values = np.hstack([past.values, future.values])
    if ends_in_one(future.as_rates("qx", conversion)):  # or a closure would replace its own
        values[-1] = future.values[-1, 0]
    return Matrix(kind, ages[0], past.first_year, values, forecast.open_age)


def scaled(qx: Floats, factor: Floats | float) -> Floats:
    """q times a factor, capped at 1. A q of 1 ends a table, so it is never lowered."""
    return np.where(qx == 1, 1.0, np.minimum(qx * factor, 1.0))


def _reaches_the_end(qx: Table | Matrix) -> bool:
    return ends_in_one(qx) or runs_for_life(qx, Closure())


def _in_years(qx: Table | Matrix, like: Matrix) -> Matrix:
    """A table as a matrix that is the same in each of another's years. A matrix stays as it is."""
    if isinstance(qx, Matrix):
        return qx
    values = qx.values[..., None].repeat(len(like.years), axis=-1)
    return Matrix("qx", qx.first_age, like.first_year, values, qx.open_age, selection=qx.selection)


def _weighted_mean(ages: Ints, open_age: bool, *parts: tuple[Rates, Ints, Floats | float]) -> Rates:
    """q at these ages, from two parts. Each is some q, its own ages for these, and weights.

    A matrix's select rates are weighted by its first year's q.
    """
    period = max(qx.selection.period if qx.selection else 0 for qx, *_ in parts)
    shares, select = [], np.zeros((len(ages), period))
    for qx, own, weight in parts:
        by_age = np.expand_dims(weight, -1) if isinstance(qx, Matrix) else weight
        shares.append(np.where(by_age > 0, by_age * _at_ages(qx, own), 0.0))
        if period:
            share = shares[-1].reshape(len(ages), -1)[:, :1]
            select += np.where(share == 0, 0.0, share * ratios_of(qx, own, period))
    values, first = np.add(*shares), int(ages[0])
    selection = Selection.of(first, select, values.reshape(len(ages), -1)[:, 0]) if period else None
    return replace(
        parts[0][0], values=values, first_age=first, open_age=open_age, selection=selection
    )


def _at_ages(qx: Table | Matrix, ages: Ints) -> Floats:
    """Beyond each end, the nearest age stands in."""
    return qx.values.take(ages - qx.first_age, age_axis(qx), mode="clip")


def _rated(qx: Rates, years: float) -> Rates:
    ends = qx.open_age or qx.last_age >= FINAL_AGE or ends_in_one(qx)
    first, last = qx.first_age - years, qx.last_age - years
    if qx.last_age == OLDEST and -OLDEST < years < 0:  # an open group, written out
        last = OLDEST
    if not 0 <= last <= MAX_AGES:
        raise MortxlError(
            f"age_rating={years:g} moves the last age, {qx.last_age}, outside 0-{MAX_AGES}. Give "
            "the years to add to each age, such as 1 or -2."
        )
    ages = np.arange(max(ceil(first), 0), (ceil(last) if ends else floor(last)) + 1)
    if not ages.size:
        raise MortxlError("A fractional age_rating needs rates at two ages or more.")
    rated = np.minimum(ages + years, qx.last_age)
    if ends:
        rated[-1] = qx.last_age
    below, above, share = np.floor(rated).astype(int), np.ceil(rated).astype(int), rated % 1
    # Rates that reached 110 still end at their last age, though it may now be below 110.
    now_below = ages[-1] < FINAL_AGE <= qx.last_age and (_at_ages(qx, above[-1:]) < 1).any()
    open_age = qx.open_age or bool(now_below)
    return _weighted_mean(ages, open_age, (qx, below, 1 - share), (qx, above, share))


def _common_years(first: Rates, second: Rates) -> tuple[Rates, Rates]:
    if not (isinstance(first, Matrix) and isinstance(second, Matrix)):
        return first, second
    years = max(first.first_year, second.first_year), min(first.last_year, second.last_year)
    if years[0] > years[1]:
        raise MortxlError(f"No year is in both: {first.extent}, and {second.extent}.")
    one, other = (each.select((each.first_age, each.last_age), years) for each in (first, second))
    return cast(Rates, one), cast(Rates, other)


def _common_ages(first: Rates, second: Rates) -> Ints:
    shorter, longer = sorted((first, second), key=lambda each: each.last_age)
    same_end = (shorter.last_age, shorter.open_age) == (longer.last_age, longer.open_age)
    if not same_end and any(e.open_age and e.last_age == shorter.last_age for e in (first, second)):
        raise MortxlError(
            f"Age {shorter.last_age} is an open group in only one. Close both with MORT_CLOSE."
        )
    start = max(first.first_age, second.first_age)
    if start > shorter.last_age:
        raise MortxlError(f"No age is in both: one ends at {shorter.last_age}, before {start}.")
    return np.arange(start, (longer if ends_in_one(shorter) else shorter).last_age + 1)


def _by_survivors(first: Rates, second: Rates, ages: Ints, weight: float, pivot_age: int) -> Floats:
    """The first one's share of the lives at each age."""
    if isinstance(first, Matrix):
        raise MortxlError("pivot_age follows survivors, so it needs tables. Use COHORT_QX first.")
    pivot = pivot_age - ages[0]
    lives = [survivors(_at_ages(each, ages[:-1])) for each in (first, second)]
    if pivot_age not in ages or not all((lx[..., pivot] > 0).all() for lx in lives):
        raise MortxlError(
            f"pivot_age={pivot_age} is not an age that lives reach on both tables, which start "
            f"at {ages[0]}. Choose another."
        )
    one, other = (
        share * lx / lx[..., [pivot]] for share, lx in zip((weight, 1 - weight), lives, strict=True)
    )
    # Once nobody is left the share is moot, and the weight keeps a q of 1.
    nobody = one + other == 0
    return np.where(nobody, weight, one / np.where(nobody, 1.0, one + other))
