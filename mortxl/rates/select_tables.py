"""Select tables: from their rates by age at selection, and through changes to their ages."""

from collections.abc import Mapping
from typing import Literal

import numpy as np

from mortxl.core.arrays import Floats, Ints
from mortxl.core.errors import MortxlError
from mortxl.core.limits import MAX_AGES
from mortxl.rates.kinds import find_impossible
from mortxl.rates.matrix import Matrix
from mortxl.rates.rating import Selection
from mortxl.rates.table import Table

SelectAge = int | Literal["all"]
# Begins a line beside a table that holds the rates of one age at selection.
SELECTED_AT = "Selected at age"


def select_table(select: Mapping[tuple[int, int], float], ultimate: Mapping[int, float]) -> Table:
    """Make a table of select q by age at selection and years since, and ultimate q by age.

    Below the first ultimate age, the rate of the longest duration stands in for it.
    """
    attained = [age + years for age, years in select]
    if not (select and ultimate) or min(attained) < 0 or max(*attained, *ultimate) > MAX_AGES:
        raise MortxlError(f"A select table needs select and ultimate rates within 0-{MAX_AGES}.")
    first, period = min(*attained, *ultimate), 1 + max(years for _, years in select)
    grid = np.full((max(*attained, *ultimate) - first + 1, period + 1), np.nan)
    for (age, years), rate in sorted(select.items(), key=lambda each: each[0][1]):
        grid[age + years - first, years] = rate
        if age + years < min(ultimate):
            grid[age + years - first, -1] = rate
    grid[np.array([*ultimate]) - first, -1] = [*ultimate.values()]
    if fault := find_impossible("qx", grid):
        raise MortxlError(f"A rate at the attained age {first + fault[0][0]} {fault[1]}")
    grid = grid[: max(ultimate) - first + 1]
    return Table("qx", first, grid[:, -1], selection=Selection.of(first, grid[:, :-1], grid[:, -1]))


def selected_at(table: Table, age: int) -> Table:
    """The plain table of a life that was selected at this age."""
    assert table.selection
    ages = table.ages[table.ages >= age]
    ratios = table.selection.at(ages, np.arange(len(ages)))
    if age not in table.ages or np.isnan(ratios).any():
        raise MortxlError(f"It has no full rates for select_age={age}. Choose another, or all.")
    values = table.values[ages - table.first_age] * ratios
    return Table("qx", age, values, table.open_age, settings={"about": [f"{SELECTED_AT} {age}"]})


def ratios_of(rates: Table | Matrix, ages: Ints, period: int) -> Floats:
    """Select over ultimate q, by these attained ages and duration. It is 1 with no selection."""
    if rates.selection is None:
        return np.ones((len(ages), period))
    return rates.selection.at(ages[:, None], np.arange(period))


def mixed_selection(
    ages: Ints, *parts: tuple[Table | Matrix, Ints, Floats | float]
) -> Selection | None:
    """The selection of a weighted mean of q. Each part is its rates, its ages and its weights.

    A matrix is weighted by its first year's rates.
    """
    if not (period := max(rates.selection.period if rates.selection else 0 for rates, *_ in parts)):
        return None
    select, ultimate = np.zeros((len(ages), period)), np.zeros(len(ages))
    for rates, own, weight in parts:
        by_age = rates.values if isinstance(rates, Table) else rates.values[:, 0]
        used = np.broadcast_to(weight, ages.shape) > 0
        share = np.where(used, weight * by_age.take(own - rates.first_age, mode="clip"), 0.0)
        select += np.where(used[:, None], share[:, None] * ratios_of(rates, own, period), 0.0)
        ultimate += share
    return Selection.of(int(ages[0]), select, ultimate)


def refuse_select(rates: Table | Matrix, use: str) -> None:
    if rates.selection:
        raise MortxlError(
            f"This is a whole select table, which {use} cannot hold. Give select_age one age, or "
            "leave it blank for the ultimate rates."
        )
