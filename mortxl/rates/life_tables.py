"""Tables of q to the end of life: from a table, or along a year or a cohort of a matrix."""

from collections.abc import Callable
from dataclasses import replace
from math import ceil, floor
from typing import cast

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import Message, MortxlError, check_range, rewording
from mortxl.core.results import Diagnostics, noted
from mortxl.rates.closure import Closure, Tail, close, plan_tail, runs_for_life
from mortxl.rates.closure_checks import AgesValued, cannot_close, check_tail
from mortxl.rates.conversion import checked_qx, plain_qx
from mortxl.rates.kinds import Conversion
from mortxl.rates.level_checks import check_level
from mortxl.rates.matrix import Matrix
from mortxl.rates.open_group import Rates, age_axis, carried_on, has_open_rate, level_from
from mortxl.rates.table import Table

_NO_RATE = "There is no rate at age {} in {}. Fill it in, or use fitted rates."


def death_probabilities(
    table: Table, closure: Closure | None, conversion: Conversion, valued: AgesValued = AgesValued()
) -> Table:
    """A table of qx, lx or mx as qx by single age, checked for the lives that are `valued`.

    It goes on to q = 1 if it is given a closure, is open or reaches age 110.
    """
    qx = plain_qx(table, conversion)
    tail = plan_tail(qx, closure)
    used = qx if table.kind == "lx" else table
    if tail:
        kept = used.values[..., : tail.last_kept + 1 - used.first_age]
        used = replace(used, values=kept, open_age=False)
    check_level(used, valued.youngest)
    return _checked_table(qx, tail, conversion, valued)


def to_the_end(qx: Rates, tail: Tail | None, conversion: Conversion) -> Rates:
    """These q to the end of life, with each calendar year closed by itself."""
    if tail is None:
        return carried_on(qx, conversion)
    values = close(qx.values.swapaxes(age_axis(qx), -1), qx.first_age, tail, conversion)
    return replace(qx, values=values.swapaxes(age_axis(qx), -1), open_age=False)


def _checked_table(
    qx: Table, tail: Tail | None, conversion: Conversion, valued: AgesValued
) -> Table:
    closed = to_the_end(qx, tail, conversion)
    if tail and np.isnan(closed.values[..., tail.last_kept + 1 - qx.first_age :]).any():
        raise MortxlError(cannot_close(tail, qx))
    check_tail(tail, closed.values, qx, valued)
    return closed


class Cohorts:
    """A matrix of q from which any cohort can be followed to the end of life.

    Attributes:
        given: The q as they came.
        by_cohort: Whether each cohort is closed on its own rates, once it has been followed.
        rates: With each calendar year closed, unless `by_cohort`.
    """

    def __init__(self, rates: Matrix, closure: Closure | None, conversion: Conversion) -> None:
        self.given, self.conversion = checked_qx(rates, conversion), conversion
        self.tail = tail = plan_tail(self.given, closure)
        self.by_cohort = bool(tail and _closes_by_cohort(self.given, tail))
        self.rates = self.given if self.by_cohort else to_the_end(self.given, tail, conversion)
        self._last_age_used = tail.last_kept if tail and self.by_cohort else self.rates.last_age
        # The years must take a life to this age. An open group then keeps the last year's rate.
        open_from = None if tail else level_from(self.rates)
        self._last_age_needed = self._last_age_used if open_from is None else open_from

    def follow(self, birth_years: Floats, valued: AgesValued = AgesValued()) -> Floats:
        """q with shape (..., births, ages), NaN where the matrix does not reach.

        One born at c + f has (1 - f) q(x, c + x) + f q(x, c + x + 1).
        """
        rates, needed = self.rates, self._last_age_needed
        rows = np.arange(self._last_age_used - rates.first_age + 1)
        whole = np.floor(birth_years)[:, None]
        share = birth_years[:, None] - whole

        def diagonal(born: Floats) -> Floats:
            columns = born.astype(np.int64) + rates.first_age + rows - rates.first_year
            inside = np.clip(columns, 0, rates.last_year - rates.first_year)
            known = columns == inside
            if needed < self._last_age_used:
                known |= (columns > inside) & (born + needed <= rates.last_year)
            return np.where(known, rates.values[..., rows, inside], np.nan)

        qx = diagonal(whole)
        if share.any():
            qx = qx + share * (diagonal(whole + (share > 0)) - qx)
        if self.tail and self.by_cohort:
            qx = close(qx, rates.first_age, self.tail, self.conversion)
        if qx.ndim == 2:
            self._check(qx, birth_years, valued)
        return qx

    def _check(self, qx: Floats, birth_years: Floats, valued: AgesValued) -> None:
        """The end of the rates, as the middle cohort meets it."""
        given, middle = self.given, len(birth_years) // 2
        age = self.tail.last_kept + 5 if self.tail else given.last_age
        year = min(max(int(birth_years[middle]) + age, given.first_year), given.last_year)
        column = year - given.first_year
        table = Table("qx", given.first_age, given.values[:, column], given.open_age)
        met = qx[middle] if self.by_cohort else self.rates.values[:, column]
        check_tail(self.tail, met, Diagnostics(given).put_on(table), valued)

    def why_missing(self, birth_year: float, age: int) -> str:
        """Why `follow` gave no rate at this age, and the fix."""
        in_tail = self.tail is not None and age > self.tail.last_kept
        rates, age = self.rates, min(age, self._last_age_used)
        early, late = floor(birth_year) + age, ceil(birth_year) + age
        life = f"A life born in {birth_year:g}"
        if rates.first_year == rates.last_year:
            return (
                f"The rates are for {rates.last_year} alone, so no cohort can be followed. Take "
                "that year's table with PERIOD_QX, and improve it with MORT_IMPROVE."
            )
        if early < rates.first_year:
            return (
                f"{life} is aged {age} in {early}, before the rates start in {rates.first_year}. "
                f"Start at age {rates.first_year - floor(birth_year)} or over, or add earlier "
                "years."
            )
        if late > rates.last_year:
            return (
                f"{life} outlives the rates, which end in {rates.last_year}. Forecast further, "
                f"with a to_year of {ceil(birth_year) + self._last_age_needed} or later."
            )
        row = rates.values[..., age - rates.first_age, :]
        year = early if np.isnan(row[..., early - rates.first_year]).any() else late
        if self.tail and in_tail and self.tail.closure.closure != "linear":
            return cannot_close(self.tail, self.given, None if self.by_cohort else year)
        return _NO_RATE.format(age, year)


def _closes_by_cohort(qx: Matrix, tail: Tail) -> bool:
    """Whether the closure is linear, or the rates lie along a few diagonals."""
    if tail.closure.closure == "linear":
        return True
    if qx.values.ndim > 2 or not np.isnan(qx.values[0, -1]):
        return False
    last_year = np.isnan(qx.values[:, -1])
    return bool(last_year[: tail.last_kept - qx.first_age].all() and not last_year.all())


@noted
def cohort_table(
    rates: Matrix,
    birth_year: float,
    *,
    from_age: int | None = None,
    closure: Closure = Closure(),
    conversion: Conversion = "constant_force",
) -> Table:
    """The closed table of q for lives born in one year: the matrix's diagonal.

    A life born in year c is aged x in year c + x. One born at c + f has
    (1 - f) q(x, c + x) + f q(x, c + x + 1).

    Args:
        rates: A matrix of q or m, such as a forecast.
        birth_year: The year of birth. 1960 is 1 January 1960, and 1960.5 is mid-year.
        from_age: The table's first age. Blank is the youngest that the rates cover.
    """
    check_range("birth_year", birth_year, 1000, 3000, "Give a calendar year, such as 1960.")
    cohorts = Cohorts(rates, closure, conversion)
    qx = cohorts.follow(np.array([float(birth_year)]))[..., 0, :]
    table = Table("qx", rates.first_age, qx, selection=rates.selection)
    if from_age is None:
        from_age = min(max(rates.first_age, rates.first_year - floor(birth_year)), table.last_age)
    return _from_age(table, from_age, lambda age: cohorts.why_missing(birth_year, age))


@noted
def period_table(
    rates: Matrix,
    year: int,
    *,
    from_age: int | None = None,
    closure: Closure = Closure(),
    conversion: Conversion = "constant_force",
) -> Table:
    """The closed table of q for one calendar year, with no later improvement.

    Args:
        rates: A matrix of q or m, such as a forecast.
        year: The calendar year.
        from_age: The table's first age. Blank is the youngest that the rates cover.
    """
    if year > rates.last_year:
        raise MortxlError(
            f"The rates end in {rates.last_year}. Forecast further, with a to_year of {year}."
        )
    qx = rates.as_rates("qx", conversion)
    column, part = qx.column(year), ((qx.first_age, qx.last_age), (year, year))
    check_level(rates.select(*part), from_age)
    tail = plan_tail(qx.select(*part), closure)
    with rewording(lambda message: Message(cannot_close(tail, qx, year)) if tail else message):
        table = _checked_table(column, tail, conversion, AgesValued())
    from_age = table.first_age if from_age is None else from_age
    return _from_age(table, from_age, lambda age: _NO_RATE.format(age, year))


def close_rates(
    rates: Rates, closure: Closure | None = None, *, conversion: Conversion = "constant_force"
) -> Rates:
    """A table or matrix of q, carried on to the end of life. One already closed is left alone.

    Args:
        rates: A table or matrix. Each calendar year is closed by itself.
    """
    if isinstance(rates, Table):
        usual = None if runs_for_life(plain_qx(rates, conversion), Closure()) else Closure()
        return cast(Rates, death_probabilities(rates, closure or usual, conversion))
    cohorts = Cohorts(rates, closure, conversion)
    if cohorts.by_cohort and closure and closure.closure == "linear":
        raise MortxlError(
            "The linear closure belongs to one cohort's table, not to a matrix. Use it in "
            "COHORT_QX, or choose another closure."
        )
    if cohorts.by_cohort:
        raise MortxlError("These rates are by year of birth. Close each cohort with COHORT_QX.")
    cohorts.follow(np.array([(rates.first_year + rates.last_year) / 2 - 90]))  # for its checks
    if tail := cohorts.tail:
        above = cohorts.rates.values[..., tail.last_kept + 1 - rates.first_age :, :]
        for *_, column in np.argwhere(np.isnan(above)):
            raise MortxlError(cannot_close(tail, cohorts.given, rates.first_year + column))
    return cast(Rates, cohorts.rates)


def describe_closure(
    rates: Matrix | Table, closure: Closure | None, conversion: Conversion = "constant_force"
) -> str:
    """One sentence on how these rates are closed, for a reviewer."""
    qx = plain_qx(rates, conversion)
    if tail := plan_tail(qx, closure):
        return str(tail)
    if has_open_rate(qx):
        return f"No closure: the rate of the open group, {rates.last_age}+, goes on for life."
    return f"No closure: the rates are used as given, to age {rates.last_age}."


def _from_age(table: Table, from_age: int, why_missing: Callable[[int], str]) -> Table:
    if not table.first_age <= from_age <= table.last_age:
        raise MortxlError(
            f"from_age={from_age} is outside the rates. Choose within "
            f"{table.first_age}-{table.last_age}."
        )
    values = table.values[..., from_age - table.first_age :]
    if (missing := np.nonzero(np.isnan(values))[-1]).size:
        raise MortxlError(why_missing(from_age + int(missing.min())))
    return Table("qx", from_age, values, selection=table.selection)
