"""Select tables: from their rates by age at selection."""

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


def ratios_of(rates: Table | Matrix, ages: Ints, period: int) -> Floats:
    """Select over ultimate q, by these attained ages and duration. It is 1 with no selection."""
    if rates.selection is None:
        return np.ones((len(ages), period))
    return rates.selection.at(ages[:, None], np.arange(period))


def refuse_select(rates: Table | Matrix, use: str) -> None:
    if rates.selection:
        raise MortxlError(
            f"This is a whole select table, which {use} cannot hold. Give select_age one age, or "
            "leave it blank for the ultimate rates."
        )


def selected(
    select: Mapping[tuple[int, int], float], ultimate: Mapping[int, float], select_age: int
) -> Table:
    """One life's rates, from q by age at selection and years since, and then by attained age."""
    period = 1 + max(years for _, years in select)

    def path(start: int) -> list[float]:
        """Empty unless it is whole."""
        rates = {start + t: select[start, t] for t in range(period) if (start, t) in select}
        rates |= {age: ultimate[age] for age in sorted(ultimate) if age >= start + period}
        return [*rates.values()] if rates and max(rates) - start + 1 == len(rates) else []

    if rates := path(select_age):
        about = [f"{SELECTED_AT} {select_age}"]
        return Table("qx", select_age, np.array(rates), settings={"about": about})
    ages = [age for age, years in sorted(select) if years == 0 and path(age)]
    if not ages:
        raise MortxlError("Its select rates do not join its ultimate rates. Leave select_age out.")
    grouped = ages[-1] - ages[0] >= len(ages)
    offered = ", ".join(map(str, ages)) if grouped else f"{ages[0]}-{ages[-1]}"
    raise MortxlError(f"It has no full rates for select_age={select_age}. Choose from {offered}.")
