"""Capital for longevity risk: over one year, and by the standard formula.

Args:
    deaths: The deaths that were fitted.
    exposure: The exposure that was fitted.
    refits: How many times the model is fitted again.
    show: run_off gives the best estimate and scr for each future year, as RISK_MARGIN needs.
"""

from dataclasses import replace
from functools import partial
from typing import Literal

from mortxl.api.arguments import Rows
from mortxl.api.columns import read_paths, read_run_off
from mortxl.api.declaring import public
from mortxl.api.risk_inputs import Lives, Membership, holds_members
from mortxl.api.scheme_inputs import Reading, refuse_beside_basis
from mortxl.core.errors import MortxlError, blame
from mortxl.core.groups import refuse_given
from mortxl.core.report import Report
from mortxl.core.results import warn
from mortxl.forecast.indices import forecast_warnings
from mortxl.lives.members import Members
from mortxl.models.fit import Fit
from mortxl.pensions.assumptions import Basis, RatesByRole
from mortxl.pensions.liability import Pensions
from mortxl.rates.matrix import Matrix
from mortxl.rates.mortality import RateOptions
from mortxl.risk.distribution import FurtherRows, Risk, summary_of
from mortxl.risk.driver import Show, Simulation
from mortxl.risk.fitted_rates import SexSource, check_age_of_data, forecasts_in, rates_settings
from mortxl.risk.forecast import Forecast
from mortxl.risk.jobs.running import Runner
from mortxl.risk.one_year import value_at_risk
from mortxl.risk.solvency import CostOfCapital, capital_run_off, standard_formula
from mortxl.risk.valuer import Valuer
from mortxl.valuation.conventions import check_dated
from mortxl.valuation.interest import Interest

Shown = Literal["summary", "run_off"]
_SHOWN = {"summary": standard_formula, "run_off": capital_run_off}


@public("LONGEVITY_VAR", "Risk", "fit, deaths, exposure, 70, 0.03, refits=40")
def one_year_var(
    fit: Fit,
    deaths: Matrix,
    exposure: Matrix,
    age: Lives | Members,
    interest: Interest | Basis | None,
    *,
    refits: int = 10_000,
    seed: int = 1,
    further: FurtherRows,
    show: Show = "summary",
    options: Membership,
    runner: Runner = Runner(),
) -> Risk:
    """The one-year value at risk: how far one more year of data could raise the value.

    Each run draws next year's deaths, refits the model and its time series, and values again on
    the same date. capital is the 99.5% quantile over the mean, less 1, and capital_amount is that
    quantile less the mean. Members' own deaths in the year count too: trend_ figures omit them.

    Args:
        age: The exact age on 1 January of year. A range of ages, or a member file as in
            PENSION_VALUE, shares the refits.
        interest: A rate or a curve. With members it may be their PENSION_BASIS, whose rates then
            move as each refit moves the fit's.
        show: paths gives a row for each refit, in the order of MORT_PATHS. A scheme's second
            column is its value without individual deaths.
    """
    forecast = options.forecasting.of(fit)
    simulation = Simulation("refits", refits, seed, runner, further, show)
    var = partial(value_at_risk, deaths=deaths, exposure=exposure, simulation=simulation)
    if not holds_members(age):
        return var(Valuer(forecast, options.for_ages(age, interest)))
    if not isinstance(interest, Basis):
        scheme = options.on_rates(age, fit, fit, interest)
        if options.female_percent is None:
            scheme.refuse_one_sex()
        return var(Valuer(replace(forecast, percent=1.0), scheme))
    basis, projection, scheme = interest, forecast.projection, options.on_basis(age, interest)
    if own := forecasts_in(basis):
        refuse_beside_basis(options.projection)
        projection = own[0].projection
    with basis.accepting():
        warn("All the basis's rates move as the fit's do, at the fit's ages.")
        check_age_of_data(fit, scheme.members.valuation_date)
        forecast = Forecast(fit, projection, RateOptions(basis.closure, basis.conversion))
        return var(Valuer(forecast, scheme))


@public("SOLVENCY_SHOCK", "Risk", "fit, 70, 0.03")
def shock_annuities(
    table: SexSource | Basis | None,
    age: Lives | Members,
    interest: Interest | Basis | None,
    female_rates: SexSource | None = None,
    *,
    show: Shown = "summary",
    options: Membership,
) -> Risk:
    """Solvency II's standard formula for an annuity or a member file.

    Longevity is q x 0.8, mortality q x 1.15, and catastrophe q + 0.0015 for a year. Each counts
    only where it raises a value. scr combines them, and capital is scr over the value.

    Args:
        table: A fit, a life table, or a matrix of rates. With members, the men's. A matrix needs
            the option year.
        age: The exact age, a range of ages, or a member file as in PENSION_VALUE.
        female_rates: With members, the fit, table or matrix for women.
        interest: A rate or a curve. With members it may be their PENSION_BASIS, whose rates are
            then shocked. Give it as table too.
    """
    forecasting = options.forecasting
    if holds_members(age) and isinstance(interest, Basis):
        refuse_beside_basis(options.projection)
        if female_rates is not None or not isinstance(table, Basis | None):
            warn("The basis's own rates are shocked, so table and female_rates are not used.")
        return _shocked(options.on_basis(age, interest), show)
    if table is None or isinstance(table, Basis):
        raise MortxlError("table: Give rates or a fit. A basis goes in place of interest.")
    if holds_members(age):
        assert not isinstance(interest, Basis)
        scheme = options.on_rates(age, table, female_rates or table, interest)
        if female_rates is None and options.female_percent is None:
            scheme.refuse_one_sex(mens_rates=True)
        return _shocked(scheme, show)
    liability = options.for_ages(age, interest)
    if isinstance(table, RatesByRole):
        raise MortxlError("PENSION_RATES is for members, but age holds ages. Give one table.")
    if female_rates is not None:
        raise MortxlError("female_rates is for members, but age holds ages. Leave it blank.")
    level = {"percent": forecasting.percent}
    if isinstance(table, Fit):
        valuer = Valuer(forecast := forecasting.of(table), liability)
        warn(*forecast_warnings(forecast.projector))
        settings = forecast.settings(simulated=False) | level
        return _SHOWN[show](valuer.liability, valuer.mortality, settings)
    refuse_given("is for a fit, but these are rates", forecasting.projection)
    check_dated(table, liability.year)
    mortality = forecasting.rate_options.of(table, forecasting.percent)
    return _SHOWN[show](liability, mortality, {**mortality.settings, **level})


@public(None, "Risk", "members, pension_basis(table, table, 0.03, '2025-01-01')")
def shock_scheme(
    members: Members | Rows, basis: Basis, *, show: Shown = "summary", reading: Reading
) -> Risk:
    """Solvency II's standard formula for a scheme on its own basis, whose reserve is central.

    Args:
        members: The member file, as in pension_value.
        basis: The scheme's basis.
    """
    return _shocked(Pensions.of(reading.members(members, basis), basis), show)


@public("RISK_MARGIN", "Risk", "shock_annuities(fit, 70, 0.03, show='run_off'), 0.03, regime='uk'")
def risk_margin(scr: Report | Rows, interest: Interest, *, cost: CostOfCapital) -> float:
    """The risk margin: the present value of the cost of holding each future year's capital.

    It is the cost of capital times the sum over t of max(taper^t, floor) x SCR(t), discounted from
    time t + 1.

    Args:
        scr: The block of SOLVENCY_SHOCK with show=run_off, or a column of the capital at times 0,
            1, 2 and so on.
        interest: The risk-free rate or curve, with no matching or volatility adjustment.
    """
    with blame("scr"):
        capital = read_run_off(scr)
    return cost.margin(capital, interest)


@public("RISK_SUMMARY", "Risk", "simulate_annuity(fit, 65, 0.03, show='paths'), amount=17")
def risk_summary(
    values: Report | Rows,
    hedges: Report | Rows | None = None,
    *,
    amount: float | None = None,
    further: FurtherRows,
) -> Risk:
    """A summary of simulated values, and how much of their risk some hedges remove.

    The notionals leave the values less the hedges' payoffs with the least variance. effectiveness
    is the share of the variance that goes, and capital_effectiveness that of the 99.5% capital.

    Args:
        values: A column with a row for each path, as from show=paths. It may have a heading.
        hedges: A column for each hedge: the present value of what a notional of 1 pays to you on
            the same paths.
        amount: A provision. The result's confidence is the share of paths at or below it.
    """
    with blame("values"):
        paths = read_paths(values)
    with blame("hedges"):
        payoffs = None if hedges is None else read_paths(hedges)
    return summary_of(paths, payoffs, amount, further)


def _shocked(scheme: Pensions, show: Shown) -> Risk:
    with scheme.basis.accepting():
        for forecast in forecasts_in(scheme.basis):
            warn(*forecast_warnings(forecast.projector))
        settings = rates_settings(scheme.basis)
    return _SHOWN[show](scheme, scheme.basis, settings)
