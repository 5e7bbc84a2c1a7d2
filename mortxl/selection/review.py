"""A result's alerts and warnings, and for rates the checks themselves, with their figures."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError, Option, plural
from mortxl.core.report import Report, ReportRow
from mortxl.core.results import Result, current_diagnostics, noted, warn
from mortxl.forecast.plausibility import AGE, LEAST_GAP, MOST_GAP, SPAN
from mortxl.rates.conversion import convert_rates
from mortxl.rates.life_tables import period_table
from mortxl.rates.matrix import Matrix
from mortxl.rates.table import Table
from mortxl.valuation.expectancy import life_expectancy

_COLUMNS = ("finding", "note", "age", "value", "against")
# Accidents and infancy make rates fall with age below this. Above the other, data are too thin.
_ADULT_AGES = 40, 100
# Observed mortality changes its pace by more than this in most years, and a forecast in none.
_ROUGH = 0.002
_BAND = 10


@noted
def review(result: Result, *, last_year: int | None = None, age: int = AGE) -> Report:
    """A row for each alert, accepted code and warning, and then for each check of rates.

    Args:
        result: Any result.
        last_year: The last year of data in a matrix. Blank is where its rates become smooth.
        age: The age of the life expectancy.
    """
    checks: list[ReportRow] = []
    if isinstance(result, Matrix | Table) and result.kind in ("qx", "mx", "lx"):
        if result.values.ndim > (2 if isinstance(result, Matrix) else 1):
            raise MortxlError("These are many paths. Review one, or the central forecast.")
        if result.selection:
            warn("This is a select table. The checks are of its ultimate rates.")
            result = replace(result, selection=None)
        with np.errstate(all="ignore"):
            checks = list(_checks(result, last_year, min(max(age, 0), result.last_age)))
    notes = current_diagnostics()
    said = {
        "alert": [str(each) for each in notes.alerts if each.code not in notes.accepted],
        "accepted": notes.accepted,
        "warning": notes.warnings,
    }
    rows: list[ReportRow] = [{"finding": f, "note": text} for f in said for text in said[f]]
    nothing: ReportRow = {"finding": "none", "note": "There is no alert or warning."}
    return Report.of(_COLUMNS, [*(rows or [nothing]), *checks], layout="table")


def _checks(rates: Matrix | Table, last_year: int | None, age: int) -> Iterator[ReportRow]:
    age = max(age, rates.first_age)
    logs = np.log(convert_rates(rates, "mx").values if rates.kind != "mx" else rates.values)
    logs = np.where(np.isfinite(logs), logs, np.nan)
    if isinstance(rates, Table):
        yield _life_expectancy(rates, age, None)
        yield _falls_with_age(logs[:, None], rates.first_age, None)
        return
    if last_year is None:
        last_year = rates.first_year + _last_rough(logs, rates.first_age)
    elif last_year not in rates.years:
        raise MortxlError(
            Option("last_year", last_year),
            f" is outside the rates. Choose within {rates.first_year}-{rates.last_year}.",
        )
    last = last_year - rates.first_year
    past, future = logs[:, : last + 1], logs[:, last : last + SPAN + 1]
    yield _life_expectancy(rates, age, last_year)
    yield from _improvements(past, future, rates.first_age, last_year)
    if future.shape[1] > 1:
        yield _rises_with_time(future, rates.first_age, last_year)
    yield _falls_with_age(logs[:, last:], rates.first_age, last_year)


def _last_rough(logs: Floats, first_age: int) -> int:
    """The column of the last year whose overall mortality kinks. With none, the first."""
    adult = logs[max(_ADULT_AGES[0] - first_age, 0) : max(_ADULT_AGES[1] - first_age, 0)]
    adult = adult if len(adult) > 1 else logs
    # Steps along a cohort cancel its own effect, and their second difference any steady trend.
    kinks = np.nan_to_num(np.diff(adult[1:, 1:] - adult[:-1, :-1], 2))
    (rough,) = (np.abs(kinks.sum(axis=0)) > _ROUGH * len(kinks)).nonzero()
    if not len(rough):
        return 0
    # The very last years have no kink to show.
    return logs.shape[1] - 1 if rough[-1] == kinks.shape[1] - 1 else int(rough[-1]) + 1


def _life_expectancy(rates: Matrix | Table, age: int, year: int | None) -> ReportRow:
    row: ReportRow = {"finding": "life expectancy", "age": age}
    try:
        if isinstance(rates, Table) or year is None:
            return row | {"value": float(life_expectancy(rates, age)), "note": "Complete."}
        row["against"] = period = float(life_expectancy(period_table(rates, year), age))
        if year == rates.last_year:
            return row | {"note": f"The period's in {year}. No later year is projected."}
        row["value"] = cohort = float(life_expectancy(rates, age, year=year + 1))
    except MortxlError as error:
        return row | {"note": str(error)}
    usual = f" At {AGE}, sound forecasts give {LEAST_GAP:+g} to {MOST_GAP:+g}."
    return row | {
        "note": f"The cohort's in {year + 1}, against the period's in {year}, taken as the last "
        f"year of data: {cohort - period:+.1f} years.{usual}"
    }


def _pace(logs: Floats) -> float | None:
    """The mean yearly fall in m, over these ages and years."""
    steps = np.diff(logs)
    steps = steps[~np.isnan(steps)]
    return float(-np.expm1(steps.mean())) if steps.size else None


def _improvements(past: Floats, future: Floats, first_age: int, year: int) -> Iterator[ReportRow]:
    last_age = min(first_age + len(past) - 1, max(_ADULT_AGES[1] - 1, first_age))
    spans = [
        f"{what} {first}-{last}"
        for what, first, last in (
            ("projected for", year, year + future.shape[1] - 1),
            ("against that in", year - past.shape[1] + 1, year),
        )
        if first < last
    ]
    for start in range(first_age - first_age % _BAND, last_age + 1 if spans else 0, _BAND):
        low, high = max(start, first_age), min(start + _BAND - 1, last_age)
        rows = slice(low - first_age, high - first_age + 1)
        yield {
            "finding": "improvement",
            "note": f"The yearly fall in m at ages {low}-{high}, {', '.join(spans)}.",
            "age": low,
            "value": _pace(future[rows]),
            "against": _pace(past[rows]),
        }


def _rises_with_time(future: Floats, first_age: int, year: int) -> ReportRow:
    rise = np.nan_to_num(future[:, -1] - future[:, 0])
    years, row = f"from {year} to {year + future.shape[1] - 1}", int(rise.argmax())
    if not (count := int(np.count_nonzero(rise > 1e-9))):
        return {"finding": "rises with time", "note": f"No rate rises {years}."}
    return {
        "finding": "rises with time",
        "note": f"m rises {years} at {plural(count, 'age')}. This is the largest rise.",
        "age": first_age + row,
        "value": float(np.expm1(rise[row])),
    }


def _falls_with_age(logs: Floats, first_age: int, year: int | None) -> ReportRow:
    skipped = max(_ADULT_AGES[0] - first_age, 0)
    adult = logs[skipped:]
    fall = np.nan_to_num(np.fmax.accumulate(adult) - adult) if len(adult) else np.zeros((1, 1))
    first = first_age + skipped
    if not (count := int(np.count_nonzero((fall > 1e-9).any(axis=1)))):
        return {"finding": "falls with age", "note": f"No rate falls with age from {first}."}
    row, column = divmod(int(fall.argmax()), fall.shape[1])
    when = "" if year is None else f", in {year + column}"
    return {
        "finding": "falls with age",
        "note": f"From {first}, m is below a younger age's at {plural(count, 'age')}. This is the "
        f"largest fall{when}.",
        "age": first + row,
        "value": float(-np.expm1(-fall[row, column])),
    }
