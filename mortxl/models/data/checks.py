"""Faults in deaths and exposure, listed where a fit would refuse them or pass over them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mortxl.core.arrays import Bools, Floats
from mortxl.core.errors import MortxlError
from mortxl.core.report import Report, ReportRow
from mortxl.core.results import warn
from mortxl.models.data.counts import crude_rates, paired
from mortxl.models.data.outliers import FEWEST_YEARS, Departures, departures
from mortxl.models.data.window import Window, choose_cells
from mortxl.rates.matrix import Matrix

_COLUMNS = ("finding", "age", "year", "cohort", "deaths", "exposure", "ratio", "score", "note")
# A raw download has hundreds of empty cells at its oldest ages.
_MOST_LISTED = 25


def check_data(
    deaths: Matrix,
    exposure: Matrix,
    *,
    from_age: int | None = None,
    to_age: int | None = None,
    from_year: int | None = None,
    to_year: int | None = None,
    threshold: float = 4.0,
) -> Report:
    """Faults in the data: gaps, deaths above exposure, and outlying cells, years and cohorts.

    ratio is actual over expected deaths, and score is the departure in standard deviations.

    Args:
        from_age: First age to check. Blank is the first in the data.
        to_age: Last age to check. Blank is the last in the data.
        from_year: First year to check. Blank is the first in the data.
        to_year: Last year to check. Blank is the last in the data.
        threshold: How many standard deviations from its neighbours make a year or cohort an
            outlier. A cell needs one more.
    """
    if not threshold > 0:
        raise MortxlError(f"threshold={threshold:g} must be above 0. The usual is 4.")
    crude_rates(deaths, exposure)  # for its alerts
    deaths, exposure = paired(deaths, exposure, None)
    limits: dict[str, Any] = {
        "from_age": deaths.first_age if from_age is None else from_age,
        "to_age": deaths.last_age if to_age is None else to_age,
        "from_year": deaths.first_year if from_year is None else from_year,
        "to_year": deaths.last_year if to_year is None else to_year,
    }
    deaths, lived = (choose_cells(each, Window(**limits), False)[0] for each in (deaths, exposure))
    rows = [*_gaps(deaths, lived.values), *_impossible(deaths, lived.values)]
    if len(deaths.years) < FEWEST_YEARS:
        warn(f"Outliers are not sought in fewer than {FEWEST_YEARS} years.")
    else:
        rows += _outliers(deaths, lived.values, threshold)
    nothing: ReportRow = {"finding": "none", "note": "No fault was found."}
    return Report.of(_COLUMNS, rows or [nothing], settings=limits | {"threshold": threshold})


def _gaps(deaths: Matrix, exposure: Floats) -> Iterator[ReportRow]:
    missing = np.isnan(deaths.values + exposure) | ((exposure == 0) & (deaths.values == 0))
    years, ages = missing.all(axis=0), missing.all(axis=1)
    for axis, labels in (("year", deaths.years[years]), ("age", deaths.ages[ages])):
        note = f"The whole {axis} has no data. Fill it in, or fit a window without it."
        for label in labels.tolist():
            yield {"finding": "gap", axis: label, "note": note}
    note = "No data or no exposure. A fit leaves the cell out."
    yield from _cells("gap", note, deaths, exposure, missing & ~years & ~ages[:, None])


def _impossible(deaths: Matrix, exposure: Floats) -> Iterator[ReportRow]:
    above = deaths.values > exposure
    note = "A fit refuses this. Correct it, or blank the deaths."
    yield from _cells("deaths without exposure", note, deaths, exposure, above & (exposure == 0))
    note = "Possible with central exposure where few lives are left. Anywhere else it is an error."
    yield from _cells("deaths above exposure", note, deaths, exposure, above & (exposure > 0))


def _outliers(deaths: Matrix, exposure: Floats, threshold: float) -> Iterator[ReportRow]:
    known = (exposure > 0) & ~np.isnan(deaths.values)
    years, cohorts, cells = departures(*np.where(known, [deaths.values, exposure], np.nan))
    for axis, first, found, cause in (
        ("year", deaths.first_year, years, "an epidemic, a war, or a change in the data"),
        ("cohort", deaths.first_year - deaths.last_age, cohorts, "a sudden change in births"),
    ):
        for i in np.flatnonzero(np.abs(found.score) > threshold):
            change = found.ratio[i] - 1
            yield {
                "finding": f"outlying {axis}",
                axis: int(first + i),
                "ratio": float(found.ratio[i]),
                "score": float(found.score[i]),
                "note": f"Rates are {abs(change):.0%} {'above' if change > 0 else 'below'} those "
                f"of the {axis}s around it. Look for {cause}.",
            }
    note = "Far from the ages and years around it. Check it against the source."
    outlying = np.abs(cells.score) > threshold + 1
    yield from _cells("outlying cell", note, deaths, exposure, outlying, cells)


def _cells(
    finding: str,
    note: str,
    deaths: Matrix,
    exposure: Floats,
    where: Bools,
    found: Departures | None = None,
) -> Iterator[ReportRow]:
    """The worst first, or else the youngest, and a count of any that are not listed."""
    places = np.argwhere(where)
    if found:
        places = places[np.argsort(-np.abs(found.score[where]))]
    for i, j in places[:_MOST_LISTED].tolist():
        age, year = deaths.first_age + i, deaths.first_year + j
        row: ReportRow = {"finding": finding, "age": age, "year": year, "cohort": year - age}
        row |= {"deaths": float(deaths.values[i, j]), "exposure": float(exposure[i, j])}
        if found:
            row |= {"ratio": float(found.ratio[i, j]), "score": float(found.score[i, j])}
        yield row | {"note": note}
    if len(rest := deaths.ages[places[_MOST_LISTED:, 0]]):
        more = f"And {len(rest)} more, at ages {rest.min()}-{rest.max()}."
        yield {"finding": finding, "note": f"{more} Narrow the ages or years to list them."}
