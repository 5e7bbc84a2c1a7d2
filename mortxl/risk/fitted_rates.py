"""A fit's place in a pension basis: its central rates, which remember how to be simulated."""

from dataclasses import dataclass, replace
from math import floor
from typing import Any

import numpy as np

from mortxl.core.calendar import calendar_time
from mortxl.core.errors import Option, blame
from mortxl.core.groups import refuse_given
from mortxl.core.limits import MAX_PROJECTED_YEARS
from mortxl.core.results import alert, noted
from mortxl.forecast.projection import Projection, project
from mortxl.models.fit import Fit
from mortxl.pensions.assumptions import AnyRates, Basis, RatesByRole, SexRates
from mortxl.rates.kinds import Conversion
from mortxl.rates.matrix import Matrix
from mortxl.rates.mortality import RateOptions
from mortxl.rates.table import Table
from mortxl.risk.forecast import Forecast

RateSource = Fit | Matrix | Table
SexSource = RateSource | RatesByRole[RateSource]
# A trend is not trusted for longer than this before the first payment is even made.
_OLDEST_DATA = 20


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedRates(Matrix):
    """The central projection of a fit."""

    forecast: Forecast


@noted
def fitted_rates(forecast: Forecast, on: np.datetime64) -> FittedRates:
    """The rates that a basis needs of a fit, for every life at this date."""
    fit = forecast.fit
    check_age_of_data(fit, on)
    # Even a child may reach these rates, from others for the ages below them.
    end = max(floor(calendar_time(on)), fit.last_year) + forecast.last_age + 3
    end = min(end, fit.last_year + MAX_PROJECTED_YEARS)
    rates = project(fit, end, forecast.projection, conversion=forecast.conversion)
    return FittedRates(**vars(rates), forecast=forecast)


def projected(
    male: SexSource,
    female: SexSource,
    on: np.datetime64,
    projection: Projection,
    options: RateOptions,
) -> tuple[AnyRates, AnyRates, Conversion]:
    """Each sex's rates with any fit projected, and one conversion, by default the first fit's."""
    sexes = by_role(male), by_role(female)
    fits = [each for sex in sexes for each in sex.given.values() if isinstance(each, Fit)]
    conversion = options.conversion or (fits[0].conversion if fits else "constant_force")
    options = replace(options, conversion=conversion)

    def rates(source: RateSource) -> SexRates:
        if isinstance(source, Fit):
            return fitted_rates(Forecast(source, projection, options), on)
        return source

    if not fits:
        refuse_given("is for a fit, but these are rates", projection)
    with blame(Option("male_rates")):
        his = sexes[0].changed(rates)
    with blame(Option("female_rates")):
        return his, sexes[1].changed(rates), conversion


def by_role(rates: SexSource) -> RatesByRole[RateSource]:
    return rates if isinstance(rates, RatesByRole) else RatesByRole(rates)


def forecasts_in(basis: Basis) -> list[Forecast]:
    """The men's first."""
    given = (rates for sex in basis.by_sex for rates in sex.given.values())
    return [rates.forecast for rates in given if isinstance(rates, FittedRates)]


def rates_settings(basis: Basis, simulated: bool = False) -> dict[str, Any]:
    """How the rates for the retired are made. What differs between the sexes is given for each."""

    def described(rates: SexRates) -> dict[str, Any]:
        if isinstance(rates, FittedRates):
            return rates.forecast.settings(simulated)
        return basis.assumed(rates).settings

    male, female = (described(sex.retired) for sex in basis.by_sex)
    both: dict[str, Any] = {}
    for name in male | female:
        his, hers = male.get(name), female.get(name)
        both |= {name: his} if his == hers else {f"male_{name}": his, f"female_{name}": hers}
    return both


def check_age_of_data(fit: Fit, on: np.datetime64) -> None:
    if (years := floor(calendar_time(on)) - fit.last_year) > _OLDEST_DATA:
        alert(
            "unsuited_date",
            f"{on} is {years} years after the fit's data, which end in {fit.last_year}. Check the ",
            Option("valuation_date"),
            ", or fit later data.",
            about=fit,
        )
