"""A projection laid open: each index with its interval, its process, and any warnings."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import plural
from mortxl.core.report import Report
from mortxl.core.results import noted
from mortxl.forecast.cohorts import THIN_COHORTS, absorbs_curvature, trend
from mortxl.forecast.plausibility import check_forecast, check_volatility
from mortxl.forecast.projection import Projection, horizon_to, interval_quantile, projector_for
from mortxl.forecast.projector import Projector
from mortxl.forecast.timeseries.arima import ArimaProcess, Order
from mortxl.forecast.timeseries.process import Process
from mortxl.models.data.year_weights import last_shocks
from mortxl.models.fit import Fit
from mortxl.models.likelihood import to_predictor
from mortxl.models.model import numbered

_YEARS_COMPARED, _LARGEST_BREAK = 20, 0.015
_SHOWN = ("jump_off", "drift_years", "drift_error")


@noted
def forecast_indices(
    fit: Fit, to_year: int, projection: Projection = Projection(), *, level: float = 0.95
) -> Report:
    """Each index, fitted and then forecast on the same scale, with its interval and process.

    Period indices come first, then any cohort effect, then the estimates and warnings.

    Args:
        level: The chance that the interval holds the index.
    """
    horizon, whole = horizon_to(fit, to_year), projector_for(fit, projection)
    warnings, projector = forecast_warnings(whole), whole.core
    check_volatility(whole)
    fit = projector.fit
    kt, cohort, z = projector.kt, projector.cohort, interval_quantile(level)
    names = numbered("kt", len(kt))
    by_year = {"year": np.arange(fit.first_year, to_year + 1.0)}
    by_year |= _columns(names, kt, projector.period, horizon, z)
    processes = dict.fromkeys(str(projector.period.describe(i)["process"]) for i in range(len(kt)))
    facts: dict[str, str | float] = {"process": "; ".join(processes)}
    used = projection.used_by(fit)
    facts |= {name: used[name] for name in _SHOWN} | {"level": level}
    facts |= _estimates(names, projector.period)
    if last_shocks(fit.year_weights):
        excess = (fit.parameters.kt - kt)[:, -1].tolist()
        facts |= {f"{name}_excess": value for name, value in zip(names, excess, strict=True)}
    by_cohort: dict[str, Floats] = {}
    if cohort:
        born = np.arange(fit.first_year - fit.last_age, to_year - fit.first_age + 1.0)
        effects = _columns(["gc"], cohort.known[None], cohort.process, cohort.pending + horizon, z)
        by_cohort = {"cohort": born} | effects
        facts |= _estimates(["gc"], cohort.process)
    return Report(by_year, facts, more_columns=by_cohort, layout="summary", warnings=warnings)


def forecast_warnings(projector: Projector) -> tuple[str, ...]:
    """What a reviewer should know of processes that run, but may mislead. Also raises alerts."""
    check_forecast(projector)
    projector = projector.core
    fit, cohort, found = projector.fit, projector.cohort, []
    if projector.excess_fade is not None and not last_shocks(fit.year_weights):
        found.append(f"excess_fade does nothing, as {fit.last_year} has full weight.")
    names = numbered("kt", len(projector.kt))[: projector.trending]
    for name, kt, order in zip(names, projector.kt, _orders(projector.period), strict=False):
        if order.d == 2:
            found.append(
                f"{name} is differenced twice, so it follows the slope of its last few years and "
                "its interval widens fast. Compare index=rw."
            )
        elif not _follows_trend(order) and trend(kt):
            found.append(f"{name} has a trend, which {order} does not continue. Compare index=rw.")
    if cohort is None or not _orders(cohort.process):
        return tuple(found)
    for order in _orders(cohort.process):
        if not _follows_trend(order) and trend(cohort.known):
            found.append(
                f"gc has a trend, which {order} does not continue, though kt may offset it. "
                "Compare cohort_order=1,1,0."
            )
        elif order.d and absorbs_curvature(fit):
            found.append(
                f"The trend of gc is set by the constraints, not by the data, and {order} "
                "carries it forward. Compare cohort_order=2,0,0."
            )
    if (change := _break_in_pace(projector)) > _LARGEST_BREAK:
        found.append(
            f"Rates move at a pace {change:.1%} a year away from the fitted one, as when kt and "
            "gc offset each other in the data but not in the forecast. Compare other models."
        )
    if (cells := int(np.sum(fit.year_weights[-1 - cohort.pending :] == 1))) <= THIN_COHORTS:
        born = fit.last_year - fit.first_age - cohort.pending
        found.append(
            f"New cohorts are forecast from that of {born}, which is seen in only "
            f"{plural(cells, 'cell')}. clip={THIN_COHORTS} in the fit gives a steadier start."
        )
    return tuple(found)


def _break_in_pace(projector: Projector) -> float:
    """The root mean square over ages of the projected less the fitted yearly change."""
    unscaled = replace(projector, jump_off=None, excess_fade=None, long_term=None)
    with np.errstate(all="ignore"):
        past, future = (
            to_predictor(rates.values, projector.fit.link)
            for rates in (unscaled.fitted(), unscaled.rates(unscaled.central(_YEARS_COMPARED)))
        )
    steps = np.diff(past)
    fitted = np.nansum(steps, axis=1) / np.maximum(np.isfinite(steps).sum(axis=1), 1)
    return float(np.sqrt(np.mean(((future[:, -1] - past[:, -1]) / _YEARS_COMPARED - fitted) ** 2)))


def _orders(process: Process) -> list[Order]:
    return [each.order for each in process.members] if isinstance(process, ArimaProcess) else []


def _follows_trend(order: Order) -> bool:
    return order.d + order.constant >= 2


def _columns(
    names: list[str], past: Floats, process: Process, horizon: int, z: float
) -> dict[str, Floats]:
    margins = z * np.sqrt(process.covariance(horizon).diagonal(axis1=1, axis2=2).T)
    columns = {}
    for name, known, mean, margin in zip(names, past, process.mean(horizon), margins, strict=True):
        columns[name] = np.append(known, mean)
        columns[f"{name}_lower"] = np.append(known * np.nan, mean - margin)
        columns[f"{name}_upper"] = np.append(known * np.nan, mean + margin)
    return columns


def _estimates(names: list[str], process: Process) -> dict[str, str | float]:
    facts = {
        f"{name}_{fact}": value
        for i, name in enumerate(names)
        for fact, value in process.describe(i).items()
    }
    step = process.covariance(1)[0]
    for i, j in combinations(range(len(names)), 2):
        if scale := (step[i, i] * step[j, j]) ** 0.5:
            facts[f"{names[i]}_{names[j]}_correlation"] = step[i, j] / scale
    return facts
