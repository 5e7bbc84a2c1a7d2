"""Actual against expected deaths, year by year."""

import numpy as np

from mortxl.core.calendar import PANDEMIC
from mortxl.core.errors import MortxlError
from mortxl.core.report import Report, ReportRow
from mortxl.forecast.projection import Projection, project
from mortxl.models.data.counts import paired
from mortxl.models.data.experience import Units, gather
from mortxl.models.data.window import Window
from mortxl.models.fit import Fit
from mortxl.rates.matrix import Matrix


def excess_deaths(
    fit: Fit,
    deaths: Matrix,
    exposure: Matrix,
    projection: Projection = Projection(),
    *,
    from_age: int | None = None,
    to_age: int | None = None,
) -> Report:
    """Actual against expected deaths by year, in the fit's years and in any later ones.

    Expected deaths follow the underlying trend in shock years, and the forecast after the fit.

    Args:
        deaths: Deaths by age and year, with their labels. They may run on past the fit.
        from_age: First age to count. Blank is the fit's.
        to_age: Last age to count. Blank is the fit's.
    """
    first = fit.first_age if from_age is None else from_age
    last = fit.last_age if to_age is None else to_age
    if not fit.first_age <= first <= last <= fit.last_age:
        raise MortxlError(
            f"from_age and to_age must rise, within the fit's {fit.first_age}-{fit.last_age}."
        )
    deaths, exposure = paired(deaths, exposure, None)
    if deaths.last_year < fit.first_year or first < deaths.first_age or last > deaths.last_age:
        raise MortxlError(
            f"The data have {deaths.extent}, but ages {first}-{last} from {fit.first_year} on are "
            "needed. Give more data, or narrow from_age and to_age."
        )
    years = max(deaths.first_year, fit.first_year), deaths.last_year
    pooled = last if fit.open_age and last == fit.last_age else None
    if deaths.open_age and last == deaths.last_age and not pooled:
        raise MortxlError(f"Age {last} is an open group here, but not in the fit. Lower to_age.")
    units = Units(fit.units.exposure_type)
    every_year = {year: 1.0 for year in PANDEMIC if years[0] <= year <= years[1]}
    window = Window(first, last, *years, pool_age=pooled, year_weights=every_year)
    cells = gather(deaths, exposure, window, units)
    end = max(years[1], fit.last_year + 1)
    rates = project(fit, end, projection, output="mx", conversion=fit.crude_conversion)
    rates = rates.select((first, last), years)
    died, lived = cells.counts()
    actual = np.sum(died, axis=0, where=np.isfinite(rates.values)).tolist()
    expected = np.nansum(lived * rates.values, axis=0).tolist()
    weights = dict(enumerate(fit.year_weights.tolist(), fit.first_year))
    rows: list[ReportRow] = [
        {"year": year, "weight": weights.get(year), "actual": a, "expected": e, "excess": a - e}
        | {"ratio": a / e if e else None}
        for year, a, e in zip(rates.years.tolist(), actual, expected, strict=True)
    ]
    settings: ReportRow = {"from_age": first, "to_age": last} | projection.for_fit(fit).given
    return Report.of(tuple(rows[0]), rows, settings=settings, warnings=cells.notes)
