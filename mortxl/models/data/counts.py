"""Deaths beside their exposure: checked, cut to the cells that they share, and divided."""

from dataclasses import replace
from typing import Literal, TypeVar, cast

import numpy as np

from mortxl.core.arrays import Bools, Floats
from mortxl.core.errors import MortxlError, Option, plural
from mortxl.core.results import noted, warn
from mortxl.models.data.screening import check_one_population, screen
from mortxl.rates.kinds import INITIAL
from mortxl.rates.matrix import Matrix
from mortxl.rates.table import Table

ExposureType = Literal["central", "initial"]
Counts = TypeVar("Counts", bound=Matrix | Table)
# Counts by age alone are worked on as this one year of a matrix.
NO_YEAR = 0
# Lives above this age hardly move the rate of an open group.
_FEW_OLDER = 100


@noted
def crude_rates(
    deaths: Counts,
    exposure: Counts,
    *,
    exposure_type: ExposureType = "central",
    pool_age: int | None = None,
) -> Counts:
    """m = deaths / central exposure, missing where there is no exposure. Tables give a table."""
    counts = paired(*as_matrices(deaths, exposure), pool_age)
    rates, died, lived = divide(*counts, exposure_type)
    if not screen(rates, died, lived, lived > 0, shocks=None):
        check_one_population(*counts, rates)
    return cast(Counts, rates if isinstance(deaths, Matrix) else rates.column(NO_YEAR))


def as_matrices(deaths: Matrix | Table, exposure: Matrix | Table) -> tuple[Matrix, Matrix]:
    if isinstance(deaths, Matrix) and isinstance(exposure, Matrix):
        return deaths, exposure
    if isinstance(deaths, Matrix) or isinstance(exposure, Matrix):
        raise MortxlError(
            "Only one of deaths and exposure has years. Give both by age and year, or both by age."
        )
    if (deaths.first_age, deaths.last_age) != (exposure.first_age, exposure.last_age):
        raise MortxlError(
            f"deaths has ages {deaths.first_age}-{deaths.last_age}, but exposure has "
            f"{exposure.first_age}-{exposure.last_age}. Give both the same ages."
        )
    died, lived = (
        Matrix(t.kind, t.first_age, NO_YEAR, t.values[:, None], t.open_age).replaced(
            accepted=t.accepted, settings=t.settings
        )
        for t in (deaths, exposure)
    )
    return died, lived


def name_cells(data: Matrix, cells: Bools) -> str:
    """The first of these cells in order of time, and how many more there are."""
    column, row = np.argwhere(cells.T)[0]
    others = int(cells.sum()) - 1
    first = data.place(row, column)
    return f"{first} and {plural(others, 'more cell')}" if others else first


def refuse_cells(data: Matrix, wrong: Bools, fault: str, *fix: str | Option) -> None:
    if np.count_nonzero(wrong):
        raise MortxlError(f"{fault} at {name_cells(data, wrong)}. ", *fix)


def paired(deaths: Matrix, exposure: Matrix, pool_age: int | None) -> tuple[Matrix, Matrix]:
    if deaths.kind == "exposure" or exposure.kind == "deaths":
        raise MortxlError("deaths and exposure look swapped, by their labels. Give deaths first.")
    if exposure.kind == "population":
        raise MortxlError(
            "exposure: This holds population. Turn 1 January counts into exposure with "
            "MORT_EXPOSURE. Mid-year counts may be labelled exposure as they are."
        )
    for name, data in (("deaths", deaths), ("exposure", exposure)):
        if data.kind not in (None, name):
            raise MortxlError(
                f"{name}: This holds {data.kind}. Give deaths and then exposure, or rates alone."
            )
    own, other = ((each.first_year, each.last_year) for each in (deaths, exposure))
    years = max(own[0], other[0]), min(own[1], other[1])
    if years[0] <= years[1] and own != other:
        warn(f"Deaths and exposure share only {years[0]}-{years[1]}. Other years are left out.")
        deaths, exposure = (m.select((m.first_age, m.last_age), years) for m in (deaths, exposure))
    if deaths.extent != exposure.extent:
        raise MortxlError(
            f"The grids do not match: deaths has {deaths.extent}, but exposure has "
            f"{exposure.extent}. Give both the same ages and years."
        )
    if deaths.open_age != exposure.open_age:
        warn(f"Only one of deaths and exposure has {deaths.last_age}+. Both are taken as open.")
        deaths, exposure = deaths.replaced(open_age=True), exposure.replaced(open_age=True)
    # Deaths can pass exposure in a few thin cells at the oldest ages, but not overall.
    excess = deaths.values - exposure.values
    if not excess.sum() <= 0 and np.nansum(excess) > 0:
        raise MortxlError(
            "deaths and exposure look swapped: there are more deaths than years lived. Give "
            "deaths first, and both in the same units."
        )
    if pool_age is None:
        return deaths, exposure
    if not deaths.first_age < pool_age <= deaths.last_age:
        raise MortxlError(
            f"pool_age={pool_age} is outside the data. Choose within "
            f"{deaths.first_age + 1}-{deaths.last_age}."
        )
    if not deaths.open_age and deaths.last_age < _FEW_OLDER:
        warn(f"The data end at {deaths.last_age}, so the group {pool_age}+ lacks any older lives.")
    known = ~np.isnan(deaths.values + exposure.values)
    row = pool_age - deaths.first_age

    def pooled(data: Matrix) -> Matrix:
        group = np.where(known, data.values, 0.0)[row:].sum(axis=0)
        return replace(data, values=np.vstack([data.values[:row], group]), open_age=True)

    return pooled(deaths), pooled(exposure)


def divide(
    deaths: Matrix, exposure: Matrix, exposure_type: ExposureType
) -> tuple[Matrix, Floats, Floats]:
    central = exposure.values
    if exposure_type == "initial":
        fix = "Correct the data, or set exposure_type=central."
        refuse_cells(deaths, deaths.values > central, "Deaths exceed the initial exposure", fix)
        central = central - deaths.values / 2
    elif INITIAL.items() <= exposure.settings.items():
        stated = Option("exposure_type", "initial")
        raise MortxlError("The exposure is labelled initial. Set ", stated, ", or relabel it.")
    died, lived = deaths.values.copy(), central.copy()
    unknown = ~(lived > 0) | np.isnan(died)
    died[unknown] = lived[unknown] = 0.0
    with np.errstate(invalid="ignore"):
        mx = died / lived
    accepted = tuple(dict.fromkeys(deaths.accepted + exposure.accepted))
    return deaths.replaced(kind="mx", values=mx, accepted=accepted), died, lived
