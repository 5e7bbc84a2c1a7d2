"""A rate, a survival curve or a life expectancy by year: on single paths, or as percentiles."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError, Option, check_choice
from mortxl.core.groups import refuse_given
from mortxl.core.report import Report
from mortxl.core.results import noted, warn
from mortxl.forecast.history import span
from mortxl.forecast.plausibility import check_forecast, check_volatility
from mortxl.forecast.projection import horizon_to
from mortxl.forecast.simulation import check_draws, rates_since, simulated_indices
from mortxl.rates.adjust import adjust, scaled
from mortxl.rates.kinds import RateKind, convert
from mortxl.rates.life_tables import close_rates
from mortxl.rates.matrix import Matrix
from mortxl.rates.table import Table
from mortxl.risk.distribution import check_percentiles, label, percentiles_of, too_few
from mortxl.risk.driver import Path, Simulation, check_kept
from mortxl.risk.forecast import Forecast
from mortxl.risk.jobs.running import Runner
from mortxl.valuation.expectancy import life_expectancy

Quantity = Literal["qx", "mx", "survival", "period_expectancy", "cohort_expectancy"]
FAN = (0.05, 0.25, 0.5, 0.75, 0.95)
_SHORT_HISTORY = 25


@dataclass(frozen=True)
class Measure:
    """One number for each projected year up to `to_year`.

    Attributes:
        what: The rate or complete life expectancy at `age` in each year. Or for survival, the
            chance that a life of that age in the first year is alive on each 1 January.
        year: The first to give. None is the first projected year.
    """

    what: Quantity
    age: int
    to_year: int
    year: int | None = None

    def __post_init__(self) -> None:
        check_choice("what", self.what, Quantity)


class _ByYear:
    """A measure of one forecast.

    Attributes:
        cells: The numbers worked out for one path.
    """

    def __init__(self, forecast: Forecast, measure: Measure) -> None:
        self.forecast, self.what, self.age = forecast, measure.what, measure.age
        fit, tail, end = forecast.fit, forecast.tail, horizon_to(forecast.fit, measure.to_year)
        start = 1 if measure.year is None else measure.year - fit.last_year
        if not 1 <= start <= end:
            raise MortxlError(
                Option("year", measure.year),
                f" must be a projected year, from {fit.last_year + 1} to {measure.to_year}.",
            )
        forecast.check_ages(np.array([float(self.age)]))
        self.years, left = fit.last_year + np.arange(start, end + 1), forecast.last_age - self.age
        reach = {"survival": min(start + left, end), "cohort_expectancy": end + left}
        self.horizon = reach.get(self.what, end)
        self.is_fitted_rate = self.what in ("qx", "mx") and not (tail and self.age > tail.last_kept)
        ages = 1 if self.is_fitted_rate else forecast.last_age - fit.first_age + 1
        self.cells = self.horizon * (10 if self.what == "survival" else 2 * ages)

    def __call__(self, path: Path) -> Floats:
        """Shape (..., years)."""
        forecast, age, years, (projector, indices) = self.forecast, self.age, self.years, path
        fit, conversion = forecast.fit, forecast.conversion
        kind: RateKind = "mx" if self.what == "mx" else "qx"
        if self.what == "survival":
            ages, year, cells = np.array([float(age)]), years[0], partial(projector.cells, indices)
            lives = forecast.on_diagonals(ages, year, cells, len(years)).lives(ages, year)
            return lives.survival(1.0 * (years - year))[..., 0, :]
        if self.is_fitted_rate:
            rates = projector.cells(indices, np.array([[min(age, fit.last_age)]]), years)[..., 0, :]
            if forecast.percent == 1 and kind in ("qx", fit.kind):
                return convert(rates, fit.kind, kind, conversion)
            qx = scaled(convert(rates, fit.kind, "qx", conversion)[..., None], forecast.percent)
        else:
            qx = self._tables(projector.rates(indices))[..., age - fit.first_age :]
        if self.what not in ("qx", "mx"):
            return life_expectancy(Table("qx", age, qx), age)
        if kind == "mx" and (qx[..., 0] == 1).any():
            raise MortxlError(f"age: q is 1 at {age}, so m is infinite. Give a younger age.")
        return convert(qx[..., 0], "qx", kind, conversion)

    def _tables(self, rates: Matrix) -> Floats:
        """Closed q of shape (..., years, ages): each year's own, or its cohort's."""
        forecast, years = self.forecast, self.years
        if self.what == "cohort_expectancy":
            return forecast.on_path(rates).follow(1.0 * years - self.age)[0]
        values = rates.values[..., years[0] - rates.first_year :].swapaxes(-1, -2)
        by_year = Table(rates.kind, rates.first_age, values, rates.open_age)
        return forecast.on_path(by_year).period(None).values


@noted
def percentiles_by_year(
    forecast: Forecast,
    measure: Measure,
    percentiles: Sequence[float],
    paths: int,
    seed: int,
    runner: Runner = Runner(),
) -> Report:
    """Percentiles of the measure, each year taken by itself."""
    simulation = Simulation("paths", paths, seed, runner)
    check_percentiles(percentiles)
    warn(*too_few("paths", paths, percentiles))
    report, values = _simulated(forecast, measure, simulation, paths=paths, seed=seed)
    bands = zip(map(label, percentiles), percentiles_of(values, percentiles), strict=True)
    return replace(report, columns={**report.columns, **dict(bands)})


def paths_by_year(forecast: Forecast, measure: Measure, simulation: Simulation) -> Report:
    """The measure on single paths: a column for each, or with show=paths a row for each."""
    first, years = simulation.first + 1, span(forecast.projector.core.histories[0].years)
    runs = {"path": first, "paths": simulation.runs, "seed": simulation.seed}
    report, values = _simulated(forecast, measure, simulation, **runs, correlation_years=years)
    _check_history(forecast)
    if simulation.show == "paths":
        names = (f"{measure.what}_{year:g}" for year in report.columns["year"])
        return Report(dict(zip(names, values.T, strict=True)), layout="table")
    paths = {f"path {number}": row for number, row in enumerate(values, first)}
    return replace(report, columns={**report.columns, **paths})


def one_path(forecast: Forecast, to_year: int, path: int, seed: int, output: RateKind) -> Matrix:
    """The fitted years, then one simulated path: `project` for a single scenario."""
    check_draws("path", path, seed, fewest=1)
    if forecast.percent == 1:
        refuse_given("needs an age, since a matrix is closed where it is valued", forecast.closure)
    horizon, projector = horizon_to(forecast.fit, to_year), forecast.projector
    check_forecast(projector)
    check_volatility(projector)
    _check_history(forecast)
    indices = simulated_indices(projector, horizon, range(path - 1, path), seed)
    rates = rates_since(projector, indices, forecast.fit.first_year)
    rates = replace(rates, values=rates.values[0])
    if forecast.percent != 1:  # a share of the closed rates, which a later closure would not give
        closed = close_rates(rates, forecast.path_closure, conversion=forecast.conversion)
        rates = adjust(closed, percent=forecast.percent)
    return rates.as_rates(output, forecast.conversion)


def _simulated(
    forecast: Forecast, measure: Measure, simulation: Simulation, **runs: Any
) -> tuple[Report, Floats]:
    """A report with the columns year and central, and the measure on each path."""
    by_year, projector = _ByYear(forecast, measure), forecast.projector
    check_kept(simulation.runs, len(by_year.years), "years")
    central = by_year((projector, projector.central(by_year.horizon)))
    forecast.check_paths(None if by_year.is_fitted_rate else by_year.horizon)
    values = simulation.on_paths(projector, by_year.horizon, by_year, by_year.cells)
    columns = {"year": 1.0 * by_year.years, "central": central}
    settings = {"what": measure.what, "age": measure.age} | runs | forecast.settings()
    settings["percent"] = forecast.percent
    return Report(columns, layout="simulation", settings=settings), values


def _check_history(forecast: Forecast) -> None:
    if (steps := len(forecast.projector.core.histories[0].years)) < _SHORT_HISTORY:
        warn(
            "Paths are correlated with another fit's through the yearly steps of each, and this "
            f"fit has {steps}. Years that only one fit has count as independent. To compare paths, "
            "fit both on the same years."
        )
