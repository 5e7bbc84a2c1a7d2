"""From a fit to rates for future years."""

from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any, Literal

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError, Option, blame, check_choice, check_range
from mortxl.core.limits import MAX_PROJECTED_YEARS
from mortxl.core.report import ReportRow
from mortxl.core.results import noted
from mortxl.forecast.cohorts import cohort_effect, stated_order
from mortxl.forecast.long_term import TAPER_AGES
from mortxl.forecast.plausibility import check_forecast, check_volatility
from mortxl.forecast.projector import Projector
from mortxl.forecast.timeseries.arima import ArimaProcess, Order
from mortxl.forecast.timeseries.estimation import fit_arima, read_order
from mortxl.forecast.timeseries.process import Process
from mortxl.forecast.timeseries.random_walk import RandomWalk
from mortxl.forecast.underlying import ordinary, underlying, unseen_steps
from mortxl.models.data.year_weights import last_shocks
from mortxl.models.fit import Fit
from mortxl.rates.improvement import implied_scale, tapered
from mortxl.rates.kinds import Conversion, RateKind
from mortxl.rates.matrix import Matrix

JumpOff = Literal["fit", "actual"]
Index = Literal["rw", "arima", "auto"]

_WALK, REVERTING = Order(0, 1, 0, True), Order(1, 0, 0, True)
_PROCESS_OPTIONS = ("index", "drift_years", "cohort_order")
_FASTEST = 0.1


@dataclass(frozen=True)
class Projection:
    """How the fitted indices are carried forward.

    Attributes:
        jump_off: Start from the last year's fitted rates, or from its observed ones. Blank is
            fit, or actual for a Lee-Miller fit.
        drift_years: Take the drift and volatility from this many of the last data years of
            full weight. Blank uses them all.
        drift_error: Whether percentiles allow for the drift being an estimate.
        index: The process for each kt: a random walk with drift, the ARIMA of index_order, or an
            ARIMA chosen by AICc, which can take seconds.
        index_order: p,d,q for index=arima, with a drift if d is 1. Blank is 1,1,0.
        cohort_order: p,d,q of the ARIMA for cohort effects, or auto. Blank is 1,1,0 with drift,
            or 2,0,0 for models like M7 and PLAT, whose constraints remove a curved trend.
        long_term: The yearly fall in ln m, such as 1.5%, to which current improvements go. It
            tapers to 0 from age 85 to 110. Blank continues the model's own.
        excess_fade: After shock years, the share of the last one's excess that goes each year,
            such as 25%. Blank leaves the excess out altogether.
    """

    jump_off: JumpOff | None = None
    drift_years: int | None = None
    drift_error: bool = True
    index: Index = "rw"
    index_order: str | None = None
    cohort_order: str | None = None
    long_term: float | None = None
    excess_fade: float | None = None

    def __post_init__(self) -> None:
        check_choice("jump_off", self.jump_off or "fit", JumpOff)
        fix = f"Give at most {_FASTEST:.0%} a year either way, as in 0.015 or 1.5%."
        check_range("long_term", self.long_term, -_FASTEST, _FASTEST, fix)
        check_range("excess_fade", self.excess_fade, 0, 1, "Give 0 to 1, as in 0.25 or 25%.")
        check_choice("index", self.index, Index)
        if self.index_order and self.index != "arima":
            raise MortxlError("index_order is for index=arima. Add that, or leave the order out.")
        if self.cohort_order:
            stated_order(self.cohort_order)

    def for_fit(self, fit: Fit) -> "Projection":
        """The projection with a blank jump_off filled in."""
        return replace(self, jump_off=self.jump_off or fit.specification.jump_off)

    def used_by(self, fit: Fit) -> dict[str, Any]:
        """The settings as the fit's method uses them. Those that it has no use for are blank."""
        if fit.specification.fixed_processes:
            return vars(self.for_fit(fit)) | dict.fromkeys(_PROCESS_OPTIONS, "")
        years = self.drift_years or int(np.count_nonzero(fit.year_weights == 1))
        return vars(self.for_fit(fit)) | {"drift_years": years}

    def refuse_processes(self, reason: str, instead: str = "") -> None:
        """For a method that leaves no choice of time series."""
        for name in _PROCESS_OPTIONS:
            if getattr(self, name) != getattr(Projection, name):
                fix = f". Leave that out{instead}."
                raise MortxlError(f"{reason}, so it has no ", Option(name), fix)

    @property
    def given(self) -> ReportRow:
        """The settings that are not blank."""
        return {name: value for name, value in vars(self).items() if value is not None}

    @property
    def searches(self) -> bool:
        """Whether an order is chosen by search, which is too slow to repeat for many fits."""
        return self.index == "auto" or stated_order(self.cohort_order or "1,1,0") is None


def projector_for(fit: Fit, projection: Projection = Projection()) -> Projector:
    """Estimate the fit's processes. Every forecast and simulation starts here."""
    own: Projector | None = fit.specification.projector(fit, projection)
    return own or usual_projector(fit, projection)


def usual_projector(fit: Fit, projection: Projection, trending: int | None = None) -> Projector:
    """A time series for each index. Any after the first `trending` return to their mean."""
    period, kt = period_process(fit, projection, trending)
    cohort = cohort_effect(fit, projection.cohort_order, projection.drift_error)
    projector = Projector(
        fit, period, cohort, None, kt, projection.excess_fade, projection.long_term, trending
    )
    return jumping_off(projector, projection)


def jumping_off(projector: Projector, projection: Projection) -> Projector:
    """From the last observed rates, if the projection or the method asks for that."""
    fit = projector.fit
    if (projection.jump_off or fit.specification.jump_off) == "fit":
        return projector
    year = fit.last_full_year  # since a shock year's ratio would keep part of its shock
    observed = fit.observed if year == fit.last_year else fit.observed_before.get(year)
    if observed is None:
        raise MortxlError(
            f"jump_off=actual starts from {year}, the last year of full weight, whose observed "
            "rates this fit does not hold. Fit again with year_weights, or use jump_off=fit."
        )
    ratio = observed / projector.fitted().values[:, year - fit.first_year]
    # An age with no deaths starts from its fitted rate.
    return replace(projector, jump_off=np.where(ratio > 0, ratio, 1.0))


def levelled(projector: Projector, rates: Matrix) -> Matrix:
    """The rates with any jump-off in the years before it too, since it is no improvement."""
    if projector.jump_off is None:
        return rates
    before = rates.years <= projector.fit.last_full_year
    return rates.replaced(values=rates.values * projector.jump_off[:, None] ** before)


@noted
def project(
    fit: Fit,
    to_year: int,
    projection: Projection = Projection(),
    output: Literal[RateKind, "improvement"] = "qx",
    rate_percentile: float | None = None,
    conversion: Conversion | None = None,
) -> Matrix:
    """The fitted years, then the central projection or a percentile of each projected rate.

    The conversion between q and m is the fit's unless one is given.
    """
    horizon, projector, shift = horizon_to(fit, to_year), projector_for(fit, projection), None
    if rate_percentile is not None:
        z = normal_quantile("rate_percentile", rate_percentile)
        shift = z * projector.spread(horizon, observed=True)
        check_volatility(projector)
    fitted, future = projector.fitted(), projector.rates(projector.central(horizon), shift)
    values = np.hstack([fitted.values, future.values])
    rates, conversion = replace(fitted, values=values), conversion or fit.conversion
    check_forecast(projector, rates if shift is None else None)
    if output == "improvement":
        scale = implied_scale(levelled(projector, rates), conversion=conversion)
        return scale if projection.long_term is None else tapered(scale, TAPER_AGES)
    return rates.as_rates(output, conversion)


def horizon_to(fit: Fit, to_year: int) -> int:
    """The number of years to project."""
    if 0 < to_year <= MAX_PROJECTED_YEARS:
        raise MortxlError(
            f"to_year is {to_year}, but it is a calendar year, not a horizon. For {to_year} "
            f"years after the fit, give {fit.last_year + to_year}."
        )
    if not fit.last_year < to_year <= fit.last_year + MAX_PROJECTED_YEARS:
        raise MortxlError(
            f"to_year is {to_year}, and the fit ends in {fit.last_year}. Give a year from "
            f"{fit.last_year + 1} to {fit.last_year + MAX_PROJECTED_YEARS} (the limit is "
            f"{MAX_PROJECTED_YEARS} years on)."
        )
    return to_year - fit.last_year


def period_process(
    fit: Fit, projection: Projection, trending: int | None = None
) -> tuple[Process, Floats]:
    """The process, estimated on the years of full weight, and kt without the shocks' excess."""
    kt, weights = fit.parameters.kt, fit.year_weights
    series = ordinary(kt, weights, projection.drift_years)
    walk = RandomWalk.of(series, projection.drift_error)
    steady, unseen = underlying(kt, weights, walk.drift), unseen_steps(weights)
    if projection.index == "rw" and trending is None:
        return replace(walk, last=steady[:, -1], unseen=unseen), steady
    order = _WALK if projection.index == "rw" else None  # None is auto
    if projection.index == "arima":
        order = read_order("index_order", projection.index_order or "1,1,0")
    with blame("index"):
        members = [fit_arima(each, order) for each in series[:trending]]
    # A return to the mean takes every year to judge.
    members += [fit_arima(each, REVERTING) for each in ordinary(kt, weights, None)[len(members) :]]
    end = len(weights) - last_shocks(weights)
    process = ArimaProcess.of(members, projection.drift_error)
    process = process.through(kt[:, end:], weights[end:], unseen)
    steady[:, end:] = process.since_series(0)
    return process, steady


def normal_quantile(name: str, probability: float) -> float:
    if not 0 < probability < 1:
        raise MortxlError(f"{name}={probability:g} must lie between 0 and 1, as in 0.95 or 95%.")
    return NormalDist().inv_cdf(probability)


def interval_quantile(level: float) -> float:
    """How many standard deviations either way hold this share of a normal distribution."""
    normal_quantile("level", level)
    return -normal_quantile("level", (1 - level) / 2)
