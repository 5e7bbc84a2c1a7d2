"""Whether a forecast can be believed, judged from its rates by age and year.

Every forecast comes here, so the checks read a few rows and columns and no more.
"""

from math import isnan, log1p
from typing import NamedTuple

import numpy as np

from mortxl.core.arrays import Bools, Floats, Ints
from mortxl.core.calendar import PANDEMIC
from mortxl.core.errors import Message, Option
from mortxl.core.results import alert
from mortxl.forecast.projector import Projector
from mortxl.models.data.year_weights import as_text, last_shocks, named_years
from mortxl.rates.improvement import STEEPEST_FALL, STEEPEST_RISE
from mortxl.rates.matrix import Matrix

# The life that is judged turns 65 a few years after the data, and is followed to 95.
AGE, WAIT, _LAST_AGE, _FEWEST_AGES = 65, 5, 95, 10
SPAN = _LAST_AGE - AGE
_HORIZON = WAIT + SPAN
_AHEAD = np.arange(WAIT - 1.0, _HORIZON)
# Cohort less period life expectancy. Sound forecasts of real countries lie between these.
LEAST_GAP, MOST_GAP = -0.5, 5.0
# The years of life that a forecast may add or take away, beside the data's own pace. A gap that is
# near those limits is believed only if that pace explains it.
_FARTHEST, _USUAL_GAPS, _FARTHEST_NEAR_LIMIT = 2.0, (0.0, 3.9), 0.5
_RECENT_YEARS = 10
# A model whose life expectancy is this far from the observed one is wrong before it is forecast.
_MOST_MISFIT = 1.0
# From each age on, the yearly rise and fall in rates that no country has kept up for decades.
_STEEPEST = ((60, STEEPEST_RISE, STEEPEST_FALL), (20, 0.03, 0.12))
_GENTLE_RISE, _GENTLE_FALL = (1 + STEEPEST_RISE) ** SPAN, (1 - STEEPEST_FALL) ** SPAN
# From here rates may well have risen, as the recording of ages got better.
_DOUBTFUL_AGE = 90
_OLD_AGES = (55, 90)
_FEWEST_OLD, _FEWEST_YEARS, _LONGEST_SHOCK, _MOST_SHOCKS = 5, 8, 6, 3
# A shock raises mortality by this much in a year, and by this many of the usual steps. A bad winter
# adds up to a tenth, and is part of the risk. In the known pandemic's years, less will do.
_LEAST_JUMP, _PANDEMIC_JUMP, _OUTLYING = 0.14, 0.06, 3.5
# The shortest run of years is taken that leaves nearly the least volatility.
_NEARLY = 1.15
# The volatility with a shock, over that without it.
_MOST_INFLATED = 1.25
_FROM_OBSERVED = Message("The fit misses those: forecast with ", Option("jump_off", "actual"), ".")


class _Fault(NamedTuple):
    code: str
    text: str
    fix: Message | None = None


def check_forecast(projector: Projector, rates: Matrix | None = None) -> None:
    """Raise at most one alert, whatever the horizon that was asked for.

    `rates` are the fitted and then the central rates, if they are already at hand.
    """
    about = projector.fit
    if projector.core is not projector:  # the trend is that of the rates which it rescales
        projector, rates = projector.core, None
    fit = projector.fit
    years = len(fit.year_weights)
    values = (rates or projector.fitted()).values
    past, future = values[:, :years], values[:, years:]
    if future.shape[1] < _HORIZON:
        future = projector.rates(projector.central(_HORIZON)).values
    with np.errstate(all="ignore"):
        fault = _steep_change(future, fit.first_age) or _length_of_life(projector, past, future)
    if not fault and (text := projector.unsuited_trend()):
        fault = _Fault("implausible_trend", text)
    if fault:
        alert(fault.code, fault.text, " ", fault.fix or _usual_fix(projector), about=about)


def check_volatility(projector: Projector) -> None:
    """A shock is taken to recur. For whatever uses the spread: intervals, paths and capital."""
    about, projector = projector.fit, projector.core
    fit, fitted = projector.fit, projector.fitted()
    # The level is that of ages with a rate in every year: pensioners', if there are enough of them.
    known = fitted.values.min(axis=1) > 0
    old = known & (fitted.ages >= _OLD_AGES[0]) & (fitted.ages <= _OLD_AGES[1])
    rows = old if old.sum() >= _FEWEST_OLD else known
    if fit.specification.fixed_volatility or not rows.any():
        return
    level, full = np.log(fitted.values[rows]).mean(axis=0), fit.year_weights == 1
    # A pandemic year that the user has named at full weight is her own choice.
    named = str(fit.settings.get("year_weights"))
    pandemic = (fitted.years >= PANDEMIC.start) & (fitted.years < PANDEMIC.stop)
    chosen = pandemic.copy()
    chosen[pandemic] = [f"{year}:1" in named for year in fitted.years[pandemic]]
    calm = _without_shocks(level, full, pandemic & ~chosen) | (chosen & full)
    if not (years := fitted.years[full & ~calm].tolist()):
        return
    # The spread in use shows whether drift_years has already left the shock out.
    used = min(_volatility(level, full), float(projector.spread(1)[rows].mean()))
    if used > _MOST_INFLATED * (usual := _volatility(level, calm)):
        weights = named_years(fit.year_weights, fit.first_year) | dict.fromkeys(years, 0.0)
        alert(
            "shock_volatility",
            f"A shock, such as a pandemic, raises the yearly volatility from {usual:.1%} to "
            f"{used:.1%}. Fit again with ",
            Option("year_weights", as_text(weights)),
            ".",
            about=about,
        )


def _without_shocks(level: Floats, kept: Bools, pandemic: Bools) -> Bools:
    """Each shock starts at the steepest rise, and lasts while leaving years out still steadies."""
    for _ in range(_MOST_SHOCKS):
        if len(places := np.flatnonzero(kept)) < _FEWEST_YEARS:
            break
        jumps = _surprises(level, places)
        # Data that begin in a shock show only the fall from it.
        start = 0 if -jumps[0] > jumps.max() else int(jumps.argmax()) + 1
        jump = abs(jumps[max(start - 1, 0)])
        longest = min(_LONGEST_SHOCK, len(places) - start, len(places) - _FEWEST_YEARS + 1)
        if jump < (_PANDEMIC_JUMP if pandemic[places[start]] else _LEAST_JUMP):
            break
        trials = [kept.copy() for _ in range(longest)]
        for length, trial in enumerate(trials, 1):
            trial[places[start : start + length]] = False
        left = [_volatility(level, trial) for trial in trials]
        best = next(at for at, each in enumerate(left) if each <= _NEARLY * min(left))
        if jump < _OUTLYING * left[best]:
            break
        kept = trials[best]
    return kept


def _surprises(level: Floats, places: Ints) -> Floats:
    """A random walk's errors between these years, each scaled to one year's."""
    steps, lengths = np.diff(level[places]), np.diff(places)
    errors: Floats = (steps - steps.sum() / lengths.sum() * lengths) / np.sqrt(lengths)
    return errors


def _volatility(level: Floats, kept: Bools) -> float:
    """The standard deviation of a year's step, between the years that are kept."""
    errors = _surprises(level, np.flatnonzero(kept))
    return float(np.sqrt(errors @ errors / (len(errors) - 1)))


def _usual_fix(projector: Projector) -> Message:
    if steadier := projector.fit.specification.steadier:
        return Message("Fit again with ", steadier, ", or use ENSEMBLE_FIT.")
    if projector.long_term is not None:
        return Message("Check ", Option("long_term"), ", or fit other years.")
    return Message("Fit other years, or forecast with ", Option("long_term", "1.5%"), ".")


def _steep_change(future: Floats, first_age: int) -> _Fault | None:
    """Rates that rise, or all but vanish, at too many ages for chance to be the cause."""
    future = future[: max(_DOUBTFUL_AGE - first_age, 2 * _FEWEST_AGES)]
    ratios = future[:, SPAN] / future[:, 0]
    listed = ratios.tolist()
    if min(listed) > _GENTLE_FALL and max(listed) < _GENTLE_RISE:
        return None
    for from_age, rise, fall in _STEEPEST:
        skipped = max(from_age - first_age, 0)
        pace = ratios[skipped:] ** (1 / SPAN) - 1
        for code, verb, steep in (
            ("rising_rates", "rise", pace > rise),
            ("implausible_trend", "fall", pace < -fall),
        ):
            if np.count_nonzero(steep) >= min(_FEWEST_AGES, len(future) / 2):
                rows = skipped + np.flatnonzero(steep)
                row = rows[len(rows) // 2]
                return _Fault(
                    code,
                    f"Rates {verb} for decades at {len(rows)} ages: at {first_age + row}, from "
                    f"{future[row, 0]:.2g} to {future[row, SPAN]:.2g} in {SPAN} years.",
                )
    return None


def _length_of_life(projector: Projector, past: Floats, future: Floats) -> _Fault | None:
    """A cohort's life expectancy, against the last observed one and the data's own pace."""
    fit = projector.fit
    age = max(AGE, fit.first_age)
    rows = slice(age - fit.first_age, min(_LAST_AGE, fit.last_age) - fit.first_age + 1)
    if rows.stop - rows.start <= _FEWEST_AGES:
        return None
    past, future = past[rows], future[rows]
    first, last = 0, past.shape[1] - 1 - last_shocks(fit.year_weights)
    while first < last and isnan(past[-1, first]):  # the oldest cohorts may be clipped
        first += 1
    recent = max(first, last - _RECENT_YEARS)
    year = fit.first_year + last
    crude = fit.observed_before.get(year, fit.observed)[rows]
    now, ahead = past[:, last], _AHEAD[: len(past)]
    # The same cohort, were each age to keep the pace of all the data, or of their last years.
    paced = [
        future[:, 0] * (now / past[:, at]) ** (ahead / (last - at or 1)) for at in (first, recent)
    ]
    table = np.array([future.diagonal(WAIT - 1), crude, now, *paced])
    table[1, -1] = now[-1]  # one thin cell must not decide the tail
    cohort, observed, fitted, *own = _expectancies(table, fit.kind == "qx")
    if isnan(observed):
        observed = fitted
    gap = cohort - observed
    if gap < LEAST_GAP or gap > MOST_GAP:
        misfit = abs(fitted - observed) > _MOST_MISFIT and LEAST_GAP < cohort - fitted < MOST_GAP
        can_jump = misfit and projector.jump_off is None
        return _Fault(
            "cohort_gap",
            f"Those aged {age} in {fit.last_year + WAIT} live about {cohort:.1f} more years, "
            f"against {observed:.1f} at the rates of {year}.",
            _FROM_OBSERVED if can_jump else None,
        )
    if projector.long_term is not None or last - first < _RECENT_YEARS:
        return None  # the user has set the pace, or the data show none of their own
    below = _FARTHEST_NEAR_LIMIT if gap < _USUAL_GAPS[0] else _FARTHEST
    above = _FARTHEST_NEAR_LIMIT if gap > _USUAL_GAPS[1] else _FARTHEST
    if not (cohort < min(own) - below or cohort > max(own) + above):
        return None
    return _Fault(
        "implausible_trend",
        f"Those aged {age} in {fit.last_year + WAIT} live about {cohort:.1f} more years, but "
        f"{own[0]:.1f} at the data's own pace of improvement.",
    )


def _expectancies(rates: Floats, are_q: bool) -> list[float]:
    """Of each row, within about 0.3 of a closed table's: the force grows 10% an age after it."""
    force = -np.log1p(-np.minimum(rates, 0.999)) if are_q else rates
    alive = np.exp(-force.cumsum(axis=1))
    ends = zip(
        alive.sum(axis=1).tolist(), alive[:, -1].tolist(), force[:, -1].tolist(), strict=True
    )
    return [
        0.5 + lived + left * (10 * log1p(0.075 / (last or 1e-9)) - 0.5)
        for lived, left, last in ends
    ]
