"""Life annuities, assurances and survival, as exact sums over their payments.

Args:
    table: A life table, or a matrix of rates with the option year.
    age: The exact age now. A range of ages gives a range of results.
    term: Years of payment, from the end of the deferral. Blank is for life. It may be a range.
    deferral: Years until the annuity starts. It may be a range.
"""

from collections.abc import Callable
from dataclasses import replace
from math import ceil
from typing import Literal

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError
from mortxl.core.refusals import blame_each
from mortxl.core.report import Report
from mortxl.core.results import noted
from mortxl.rates.matrix import Matrix
from mortxl.rates.survival import TINY
from mortxl.rates.table import Table
from mortxl.valuation.conventions import (
    Conventions,
    Numbers,
    check_dated,
    check_frequency,
    check_select,
    check_years,
    for_each_life,
)
from mortxl.valuation.interest import Interest, discount
from mortxl.valuation.payments import Annuity, Increases, Payments, Timing

Status = Literal["joint", "last_survivor", "reversionary"]

# The chance of a payment, from those that the first and the second life are alive.
_CHANCES: dict[Status, Callable[[Floats, Floats], Floats]] = {
    "joint": lambda x, y: x * y,
    "last_survivor": lambda x, y: x + y - x * y,
    "reversionary": lambda x, y: (1 - x) * y,
}
Cover = Literal["term", "whole_life", "endowment", "increasing"]


@noted
def annuity_due(
    table: Table | Matrix,
    age: Numbers,
    interest: Interest,
    term: Numbers | None = None,
    deferral: Numbers = 0,
    frequency: int = 1,
    *,
    guarantee: float = 0,
    increases: Increases = Increases(),
    conventions: Conventions = Conventions(),
) -> Floats:
    """The value of 1 a year, paid in advance while the life survives.

    It is the exact sum over the payments. A matrix is always closed; a table only if a closure
    option is given.
    """
    annuity = Annuity(None, 0, frequency, "advance", guarantee, increases)
    return _annuities(table, age, interest, annuity, conventions, term, deferral)


def annuity_immediate(
    table: Table | Matrix,
    age: Numbers,
    interest: Interest,
    term: Numbers | None = None,
    deferral: Numbers = 0,
    frequency: int = 1,
    *,
    guarantee: float = 0,
    increases: Increases = Increases(),
    conventions: Conventions = Conventions(),
) -> Floats:
    """The value of 1 a year, paid in arrears while the life survives.

    It is ANNUITY_DUE with each payment at the end of its period. Nothing is paid for the part
    period before death.
    """
    annuity = Annuity(None, 0, frequency, "arrears", guarantee, increases)
    return _annuities(table, age, interest, annuity, conventions, term, deferral)


def annuity_value(
    table: Table | Matrix,
    age: Numbers,
    interest: Interest,
    annuity: Annuity = Annuity(),
    conventions: Conventions = Conventions(),
) -> Floats:
    """The value of 1 a year on one life, in advance or in arrears."""
    return _annuities(table, age, interest, annuity, conventions, annuity.term, annuity.deferral)


def _annuities(
    table: Table | Matrix,
    age: Numbers,
    interest: Interest,
    annuity: Annuity,
    conventions: Conventions,
    *terms_and_deferrals: Numbers | None,
) -> Floats:
    def value(term: float | None, deferral: float, ages: Floats) -> Floats:
        own = replace(annuity, term=term, deferral=deferral)
        lives = conventions.lives(table, ages, own.end)
        return Payments(own, interest, conventions.fractional, lives).value()

    return for_each_life(value, age, shared=terms_and_deferrals)


def joint_annuity(
    table: Table | Matrix,
    age: Numbers,
    second_table: Table | Matrix,
    second_age: Numbers,
    interest: Interest,
    term: Numbers | None = None,
    deferral: Numbers = 0,
    frequency: int = 1,
    *,
    status: Status = "joint",
    timing: Timing = "advance",
    guarantee: float = 0,
    increases: Increases = Increases(),
    conventions: Conventions = Conventions(),
) -> Floats:
    """The value of 1 a year on two independent lives: joint, last survivor or reversionary.

    A pension with half to a spouse is ANNUITY_DUE plus half the reversionary annuity.

    Args:
        second_table: The second life's table, or matrix.
        second_age: The second life's exact age. Two ranges are paired; a column and a row give
            a grid.
        status: joint is paid while both live, last_survivor while either does, and reversionary
            to the second life after the first has died.
    """
    if status == "reversionary" and guarantee:
        raise MortxlError(
            "A reversionary annuity has no fixed start, so no guarantee. Put it on the first "
            "life's own annuity."
        )
    # One life may be on a table while the other needs a year.
    check_dated(second_table if isinstance(table, Table) else table, conventions.year)
    check_select(table if table.selection else second_table, conventions.duration)
    own, other = map(conventions.mortality, (table, second_table))

    def value(term: float | None, deferral: float, ages: Floats, second_ages: Floats) -> Floats:
        annuity = Annuity(term, deferral, frequency, timing, guarantee, increases)
        first = own.lives(ages, conventions.year, annuity.end)
        with blame_each("second life"):
            second = other.lives(second_ages, conventions.year, annuity.end)
        payments = Payments(annuity, interest, conventions.fractional, first, second)
        x = first.survival(payments.checks, payments.between)
        with blame_each("second life"):
            y = second.survival(payments.checks, payments.between)
        return _CHANCES[status](x, y) @ payments.worth()

    return for_each_life(value, age, second_age, shared=(term, deferral))


def annuity_cashflows(
    table: Table | Matrix,
    age: float,
    interest: Interest,
    term: float | None = None,
    deferral: float = 0,
    frequency: int = 1,
    *,
    timing: Timing = "advance",
    guarantee: float = 0,
    increases: Increases = Increases(),
    conventions: Conventions = Conventions(),
) -> Report:
    """The lines that sum to an annuity factor, one for each payment, to check it by hand.

    On each line, value is payment x probability x discount. The values sum to ANNUITY_DUE with
    the same arguments, or with timing=arrears to ANNUITY_IMMEDIATE.

    Args:
        age: The exact age now.
        term: Years of payment, counted from the end of the deferral. Blank is for life.
        deferral: Years until the annuity starts.
    """
    annuity = Annuity(term, deferral, frequency, timing, guarantee, increases)
    lives = conventions.lives(table, np.array([float(age)]), annuity.end)
    payments = Payments(annuity, interest, conventions.fractional, lives)
    chances = payments.chances()[..., 0, :]
    columns = {
        "time": payments.times,
        "age": age + payments.times,
        "payment": payments.amounts,
        "probability": chances,
        "discount": payments.discounts,
        "value": payments.amounts * chances * payments.discounts,
    }
    possible = (chances > 0).any(axis=tuple(range(chances.ndim - 1)))
    return Report({name: each[..., possible] for name, each in columns.items()}, layout="table")


def survival(
    table: Table | Matrix, age: Numbers, term: Numbers, conventions: Conventions = Conventions()
) -> Floats:
    """The chance of living for so many more years.

    Args:
        term: The years to survive. A range gives a survival curve, and a row with a column of
            ages gives a grid.
    """
    check_years("term", term)

    def value(ages: Floats, terms: Floats) -> Floats:
        lives = conventions.lives(table, ages, terms.max())
        return lives.survival(terms[:, None], conventions.interpolation)[..., 0]

    return for_each_life(value, age, term)


def pure_endowment(
    table: Table | Matrix,
    age: Numbers,
    interest: Interest,
    term: Numbers,
    conventions: Conventions = Conventions(),
) -> Floats:
    """The value of 1, paid at the end of the term if the life is then alive.

    Args:
        term: Years until the payment. A range is paired with the ages.
    """
    return survival(table, age, term, conventions) * discount(interest, np.asarray(term, float))


def assurance(
    table: Table | Matrix,
    age: Numbers,
    interest: Interest,
    term: Numbers | None = None,
    deferral: Numbers = 0,
    frequency: int = 1,
    *,
    type: Cover | None = None,
    conventions: Conventions = Conventions(),
) -> Floats:
    """The value of 1 paid on death: term, whole life, endowment or increasing cover.

    Args:
        term: Years of cover after the deferral. Blank is whole life. It may be a range.
        deferral: Years until cover starts. It may be a range.
        frequency: 1 pays at the end of the year of death, 12 of the month, and 365 of the day.
        type: endowment also pays on survival to the end of the term. increasing pays 1 in the
            first year of cover, 2 in the second, and so on. Blank is term or whole life.
    """
    check_years("term", term)
    check_years("deferral", deferral)
    check_frequency(frequency)
    if term is None and type in ("term", "endowment"):
        raise MortxlError(f"type={type} needs a term. Give its years.")
    if term is not None and type == "whole_life":
        raise MortxlError("type=whole_life has no term. Leave one of them out.")

    def value(term: float | None, deferral: float, ages: Floats) -> Floats:
        end = None if term is None else deferral + term
        lives = conventions.lives(table, ages, end)
        years = lives.horizon(term)
        edges = np.minimum(np.arange(ceil(years * frequency - TINY) + 1) / frequency, years)
        alive = lives.survival(deferral + edges, conventions.interpolation)
        discounts = discount(interest, deferral + edges)
        cover = np.floor(edges[:-1]) + 1 if type == "increasing" else 1.0
        on_death: Floats = -np.diff(alive) @ (cover * discounts[1:])
        return on_death + (alive[..., -1] * discounts[-1] if type == "endowment" else 0.0)

    return for_each_life(value, age, shared=(term, deferral))
