"""Which cohort effects a forecast keeps, and the process that it gives the rest."""

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError, Option, blame
from mortxl.core.results import warn
from mortxl.forecast.projector import CohortEffect
from mortxl.forecast.timeseries.arima import Arima, ArimaProcess, Order
from mortxl.forecast.timeseries.estimation import fit_arima, read_order
from mortxl.models.fit import Fit

_DRIFTING, _STATIONARY = Order(1, 1, 0, True), Order(2, 0, 0, True)
_FADING, _WHITE_NOISE = Order(1, 0, 0, False), Order(0, 0, 0, True)
# With clip=3, the usual choice, the youngest cohort has four cells.
THIN_COHORTS = 3
_SLOWEST_FADE = 0.98
# Mortality does not change this fast for decades. A steeper gc is there to cancel a trend in kt.
_STEEPEST = 0.03


def cohort_effect(fit: Fit, cohort_order: str | None, drift_error: bool) -> CohortEffect | None:
    """The process is fitted from the first estimated cohort to the last, across any gaps.

    Cohorts seen only in the last shock years are forecast, since the shock is all they show. An
    effect that was fitted last fades: its youngest cohorts, which are seen in three years of
    full weight or fewer, are forecast too, and its usual process is an AR(1) with no mean.
    """
    gc, b0x = fit.parameters.gc, fit.parameters.b0x
    if gc is None or b0x is None:
        if cohort_order:
            warn(f"cohort_order does nothing, as {fit.model} has no cohort effect.")
        return None
    fading = str(fit.settings.get("cohort_fit")).lower() == "residual"
    doubtful = np.flatnonzero(fit.year_weights[::-1] == 1)[: 1 + THIN_COHORTS * fading][-1]
    estimated = np.flatnonzero(~np.isnan(gc[: len(gc) - doubtful]))
    if len(estimated) == 0 or estimated[0] > len(fit.year_weights):
        raise MortxlError(
            "The fit has no gc for the oldest cohorts that are still to be projected. Lower clip, "
            "or fit more years."
        )
    first, end = estimated[0], estimated[-1] + 1
    if cohort_order:
        order = stated_order(cohort_order)
    else:
        order = _FADING if fading else _usual_order(fit, gc[:end], b0x)
    fades = fading and order is not None and order[:3] == _FADING[:3]
    # The oldest are as thin as the youngest, and for longer where b0x falls with age, as in M8.
    thin = np.sum(np.cumsum(b0x[::-1] ** 2) <= THIN_COHORTS * np.max(b0x**2)) * fading
    start = estimated[min(int(thin), len(estimated) // 4)]
    with blame("cohort_order"):
        arima = fit_arima(gc[start:end], _WHITE_NOISE if fades else order)  # which fills any gaps
    process = ArimaProcess.of([_faded(arima.series) if fades else arima], drift_error)
    known = np.concatenate([gc[:first], np.nan_to_num(gc[first:start]), arima.series])
    return CohortEffect(known, int(len(gc) - end), process)


def _faded(series: Floats) -> Arima:
    """By least squares."""
    before, after = series[:-1], series[1:]
    kept = np.clip(before @ after / (before @ before or 1.0), -_SLOWEST_FADE, _SLOWEST_FADE)
    return Arima(series, _FADING, np.array([kept]), np.zeros(0))


def stated_order(cohort_order: str) -> Order | None:
    """None is auto."""
    auto = str(cohort_order).strip().lower() == "auto"
    return None if auto else read_order("cohort_order", cohort_order)


def trend(series: Floats) -> float:
    """The slope of a straight line if that explains most of the series' variance, or else 0."""
    time = np.flatnonzero(~np.isnan(series))
    values, centred = series[time] - series[time].mean(), time - time.mean()
    product, squares = float(values @ centred), float(centred @ centred)
    return product / squares if product**2 > (values @ values) * squares / 2 else 0.0


def absorbs_curvature(fit: Fit) -> bool:
    """Whether the other terms can take over a quadratic trend in gc, as in M7 and Plat's model.

    Since (t - x)^2 = t^2 - 2tx + x^2, the age functions must span b0x and x b0x, and x^2 b0x too
    unless there is an ax. Read from the age functions, this holds for a user's own model as well.
    """
    ax, bx, b0x = fit.parameters.ax, fit.parameters.bx, fit.parameters.b0x
    if b0x is None:
        return False
    powers = np.arange(3 if ax is None else 2)
    needed = b0x[:, None] * np.linspace(-1, 1, len(b0x))[:, None] ** powers
    left = needed - bx @ np.linalg.lstsq(bx, needed, rcond=None)[0]
    return bool(np.abs(left).max() < 1e-3 * np.abs(needed).max())


def _usual_order(fit: Fit, gc: Floats, b0x: Floats) -> Order:
    """As in StMoMo's paper (Villegas, Millossovich and Kaishev, 2018)."""
    pace = abs(trend(gc) * b0x.mean())
    if pace > _STEEPEST:
        raise MortxlError(
            f"gc has a trend of {pace:.1%} a year that kt offsets in the data, but would not in a "
            "forecast. Fit again with ",
            Option("cohort_fit", "residual"),
            ", or use another model. To forecast this fit all the same, set ",
            Option("cohort_order", "1,1,0"),
            ".",
        )
    if not absorbs_curvature(fit):
        return _DRIFTING
    if trend(gc):
        raise MortxlError(
            "gc has a trend, which this model's constraints would remove, so the usual stationary "
            "process does not suit it. Give cohort_order: 1,1,0 continues the trend."
        )
    return _STATIONARY
