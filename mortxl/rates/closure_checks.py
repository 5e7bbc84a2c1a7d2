"""Checks of how rates end, with a closure or without one."""

from math import inf
from typing import NamedTuple

import numpy as np

from mortxl.core.alerts import FORECAST_CODES
from mortxl.core.arrays import Floats
from mortxl.core.errors import Option
from mortxl.core.results import alert
from mortxl.rates.closure import Tail
from mortxl.rates.kinds import FINAL_AGE
from mortxl.rates.matrix import Matrix
from mortxl.rates.open_group import OLDEST, has_open_rate, is_open, level_from
from mortxl.rates.table import Table

# Where the lives are not known, they are judged from this age.
_RETIRED = 65
# Life expectancy today, roughly, at these ages.
_YEARS_LEFT = (0, 65, 80, 90, 100, 110), (78, 18, 8.5, 4.3, 2.2, 1.2)


class AgesValued(NamedTuple):
    """The youngest and oldest lives, where they are known, and the age to which they are needed."""

    youngest: float | None = None
    oldest: float | None = None
    until: float = inf


def check_end(qx: Table, valued: AgesValued) -> None:
    """The checks for a table that gets no closure."""
    last = qx.last_age
    if (last >= FINAL_AGE and last != OLDEST) or qx.values.ndim > 1:
        return
    # An open group that has lost its plus sign ends abruptly. A short table is a worked example.
    abrupt = 70 <= last < 100 and len(qx.ages) >= 15 and qx.values[-1] == 1 and qx.values[-2] < 0.25
    if (start := level_from(qx)) is not None and qx.first_age < start < FINAL_AGE:
        _check_oldest_life(qx, start, valued)
    elif has_open_rate(qx) and valued.until > last:
        _check_open_rate(qx)
        _check_oldest_life(qx, last, valued)
    elif valued.until > last and (is_open(qx) or abrupt):
        _check_years_lost(qx, valued)


def _check_years_lost(qx: Table, valued: AgesValued) -> None:
    """Raise an alert if over 1% of life is lost because the open group has no rate."""
    last = qx.last_age
    age = int(min(max(_RETIRED if valued.oldest is None else valued.oldest, qx.first_age), last))
    alive = np.cumprod(np.append(1.0, 1 - qx.values[age - qx.first_age : -1]))
    if not alive[-1] * (np.interp(last, *_YEARS_LEFT) - 0.5) > 0.01 * (alive.sum() - 0.5):
        return
    found = (
        f"{alive[-1]:.0%} of lives aged {age} reach {last}{'+' if qx.open_age else ''}, which has "
        "no usable rate, so they all die within a year. "
    )
    closure = Option("closure", "kannisto") if last < 100 else Option("closure_age", last - 1)
    fix: tuple[str | Option, ...] = ("Give that group's own death rate.",)
    if not qx.open_age:
        fix = (f"If it is an open group, label it {last}+ and give ", closure, ".")
    elif len(qx.values) > 3:
        fix = ("Give ", closure, ", or that group's own death rate.")
    alert("open_age", found, *fix, about=qx)


def _check_open_rate(qx: Table) -> None:
    """An open group's rate is never far below a younger age's, nor a quarter of the usual."""
    start, rate, before = qx.last_age, qx.values[-1], qx.values[-2:][0]
    if start >= 60 and (rate < 0.5 * before or 1 / rate > 4 * np.interp(start, *_YEARS_LEFT)):
        alert(
            "open_age",
            f"On the rate for {start}+, lives of {start} have {1 / rate - 0.5:.0f} years left. "
            "Give that group's own death rate.",
            about=qx,
        )


def _check_oldest_life(qx: Table, start: int, valued: AgesValued) -> None:
    if start >= 60 and valued.oldest is not None and valued.oldest > start + 5:
        alert(
            "unsuited_rates",
            f"A life of {valued.oldest:g} is valued on the mean rate of everyone aged {start}+, "
            "which is too low for it. Give older single ages, as with MORT_JOIN_AGES.",
            about=qx,
        )


def check_tail(tail: Tail | None, closed: Floats, given: Table, valued: AgesValued) -> None:
    """The checks for one table of q by age, as any closure has left it."""
    if tail is None:
        return check_end(given, valued)
    kept, end = tail.last_kept, tail.closure.max_age
    # A closure that stops before 100 only ends a table where its user wants it ended.
    if closed.ndim > 1 or valued.until <= kept + 1 or end < 100 or end <= kept + 2:
        return
    first, top = closed[kept + 1 - given.first_age], closed[-2]
    if top < first * 0.999:
        code = "falling_tail"
        found = f"The closure's q falls from {first:.3g} at {kept + 1} to {top:.3g} at {end - 1}"
        fix = f", as the rates do at {tail.from_age}-{kept}. Smooth them, or give "
        alert(code, found, fix, Option("closure", "quadratic"), ".", about=given)
    # Rates slow down from the mid-80s, which younger ages cannot show. Many life tables end at 80+.
    elif kept < (79 if given.open_age and kept == given.last_age - 1 else 84):
        found = f"All rates above age {kept} come from a curve through ages {tail.from_age}-{kept}."
        alert("young_closure", found, *_more_ages(tail, given), about=given)
    elif found := _decides_much(kept, closed, given.first_age, valued):
        alert("heavy_closure", found, *_more_ages(tail, given), about=given)


def _decides_much(kept: int, closed: Floats, first_age: int, valued: AgesValued) -> str:
    # A closure from 89 or later is trusted for the ten years after it.
    trusted = kept >= 89
    if valued.oldest is not None and valued.oldest >= kept + (11 if trusted else 1):
        return f"A life of {valued.oldest:g} is valued on the closure alone, above age {kept}."
    if trusted and first_age > _RETIRED + 10:
        return ""
    age = int(max(_RETIRED, first_age, 0 if trusted else valued.youngest or 0))
    alive = (1 - closed[age - first_age :]).cumprod()
    lived, above = alive.sum() + 0.5, alive[kept - age :].sum() - alive[kept - age] / 2
    if above > 0.4 * lived:
        return f"{above / lived:.0%} of life after {age} is lived on the closure, above age {kept}."
    return ""


def _more_ages(tail: Tail, given: Table) -> tuple[str | Option, ...]:
    known = given.last_age - given.open_age
    if known > tail.last_kept and known >= 89:
        return " Keep more of your rates, with ", Option("closure_age", min(known, 105)), "."
    if has_open_rate(given):
        return " For the open group's own rate, give ", Option("closure", "none"), "."
    return (" Fit older ages too, or add older rates with MORT_JOIN_AGES.",)


def cannot_close(tail: Tail, qx: Table | Matrix, year: int | None = None) -> str:
    """Why the closure cannot be fitted to these q, in this year of a matrix."""
    if isinstance(qx, Matrix) and year is not None and (wild := _gone_wild(tail, qx, year)):
        return wild
    return (
        f"The {tail.closure.closure} closure cannot be fitted to ages {tail.from_age}-"
        f"{tail.last_kept}{f' in {year}' if year else ''}, where a rate is missing, zero or too "
        "high (m of 1 or more). Lower closure_age, or choose another closure."
    )


def _gone_wild(tail: Tail, qx: Matrix, year: int) -> str | None:
    """Rates that have climbed year after year are the forecast's fault, and no closure's."""
    if qx.values.ndim > 2:
        return None
    rows = slice(tail.from_age - qx.first_age, tail.last_kept - qx.first_age + 1)
    fitted = qx.values[rows, : year - qx.first_year + 1]
    if not (fitted[:, -1] > 0).all():
        return None
    if noise := [each.text for each in qx.alerts if each.code == "noisy_trend"]:
        return f"The forecast has gone wrong by {year}. {noise[0]}"
    rates = fitted.mean(axis=0)
    lowest = int(np.nanargmin(rates))
    steady = len(rates) > 5 and (np.diff(rates[-6:]) >= 0).all()
    doubted = {*qx.accepted, *(each.code for each in qx.alerts)} & set(FORECAST_CODES)
    if not (steady or doubted) or rates[-1] < 1.2 * rates[lowest]:
        return None
    return (
        f"The forecast has gone wrong: mean q at ages {tail.from_age}-{tail.last_kept} rises from "
        f"{rates[lowest]:.2f} in {qx.first_year + lowest} to {rates[-1]:.2f} in {year}. Forecast "
        "with another model, such as Lee-Carter or the ensemble."
    )
