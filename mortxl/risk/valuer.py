"""A liability on a fit's central forecast, and on any of its paths or refits."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from math import ceil, floor
from typing import Any

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError, Option
from mortxl.core.limits import MAX_PROJECTED_YEARS
from mortxl.forecast.simulation import rates_since
from mortxl.rates.matrix import Matrix
from mortxl.rates.mortality import Mortality
from mortxl.risk.distribution import Risk
from mortxl.risk.driver import Path, Simulation, check_kept
from mortxl.risk.forecast import Forecast, RatesAt
from mortxl.valuation.liability import Annuitants, Liability

# With more ages than this, one whole matrix is less work than a diagonal for each.
_FEW_AGES = 6


@dataclass(eq=False)
class Valuer:
    """A liability with no year is valued in the first projected one."""

    forecast: Forecast
    liability: Liability[Any]

    def __post_init__(self) -> None:
        if not self.liability.has_own_rates:
            self.forecast.check_ages(self.liability.ages)
        if self.liability.year is None:
            self.liability = replace(self.liability, year=self.forecast.fit.last_year + 1)

    @cached_property
    def years(self) -> range:
        """The calendar years whose rates matter."""
        fit, liability, last_age = self.forecast.fit, self.liability, self.forecast.last_age
        ages, year, scheme = liability.ages, liability.year or 0.0, liability.has_own_rates
        odd, annuity = scheme or bool((ages % 1).any()), type(liability) is Annuitants
        # A user's own liability may follow other lives too, of any age.
        youngest = ages.min(initial=last_age) if scheme or annuity else fit.first_age
        ahead = last_age - floor(max(youngest, 0)) + 1
        if liability.end is not None:
            ahead = min(ahead, ceil(min(liability.end, ahead)) + 2)
        first, last = fit.first_year + odd, fit.last_year + 1 + MAX_PROJECTED_YEARS - ahead
        if not first <= year <= last:
            raise MortxlError(
                Option("valuation_date") if scheme else Option("year", f"{year:g}"),
                f" is outside {first}-{last}, which this fit can serve. Give a calendar year, such "
                f"as {fit.last_year + 2}.",
            )
        # The linear closure starts from a rate that the oldest members met long ago.
        from_start = scheme and self.forecast.closure.closure == "linear"
        start = fit.first_year if from_start else floor(year) - (odd or not annuity)
        return range(start, max(ceil(year) + ahead, fit.last_year + 2))

    @property
    def horizon(self) -> int:
        return self.years[-1] - self.forecast.fit.last_year

    @cached_property
    def mortality(self) -> Mortality:
        """The central forecast's."""
        forecast, projector = self.forecast, self.forecast.projector
        rates = rates_since(projector, projector.central(self.horizon), forecast.fit.first_year)
        rates = replace(rates, accepted=forecast.fit.accepted)
        return Mortality(rates, forecast.closure, forecast.conversion, forecast.percent)

    @cached_property
    def central(self) -> Floats:
        """Each case's value on the central forecast, which refuses whatever cannot be valued."""
        return self.liability.value(self.mortality)

    @property
    def settings(self) -> dict[str, Any]:
        return self.forecast.settings() | {"percent": self.forecast.percent}

    def on_paths(self, *paths: Path) -> Floats:
        """The values along these indices in turn. Each projector is this fit's or a refit's."""
        if self._by_diagonal and len(paths) == 1:
            return self._along(partial(paths[0][0].cells, paths[0][1]))
        if self._by_diagonal:
            return self._along(lambda *at: np.concatenate([p.cells(i, *at) for p, i in paths]))
        rates = [rates_since(*each, self.years.start) for each in paths]
        return self.on_rates(replace(rates[0], values=np.concatenate([r.values for r in rates])))

    def on_rates(self, rates: Matrix) -> Floats:
        """The values on simulated rates, at this fit's ages."""
        if self._by_diagonal:
            age, year = rates.first_age, rates.first_year
            return self._along(lambda ages, years: rates.values[..., ages - age, years - year])
        return self.liability.value(self.forecast.on_path(rates))

    def cells(self, whole: bool = False) -> int:
        """The numbers worked out for one path, or for one whole matrix of rates."""
        return self.rate_cells(whole) + self.liability.cells(len(self.years))

    def rate_cells(self, whole: bool = False) -> int:
        fit, years = self.forecast.fit, self.years
        gap = max(years.start - fit.last_year - 1, 0)
        if self._by_diagonal and not whole:
            return 10 * (len(years) * len(self.liability.ages) + gap)
        return (len(years) + gap) * (self.forecast.last_age - fit.first_age + 1)

    @cached_property
    def _by_diagonal(self) -> bool:
        ages, year = self.liability.ages, self.liability.year or 0.0
        if type(self.liability) is not Annuitants or len(ages) > _FEW_AGES:
            return False
        return not (ages % 1).any() and not year % 1 and year > self.forecast.fit.last_year

    def _along(self, cells: RatesAt) -> Floats:
        ages, years = self.liability.ages, self.years
        return self.liability.value(self.forecast.on_diagonals(ages, years[0], cells, len(years)))


def simulate(valuer: Valuer, simulation: Simulation, factor: float | None = None) -> Risk:
    """The distribution of each case's value. With `factor`, also the share of paths up to it."""
    forecast, paths = valuer.forecast, simulation.runs
    check_kept(paths, len(valuer.central), "ages")
    values = simulation.on_paths(
        forecast.projector, valuer.horizon, valuer.on_paths, valuer.cells()
    )
    figures = {"central": valuer.central} | simulation.summary(values, factor=factor)
    forecast.check_paths(valuer.horizon)
    settings = {"paths": paths, "seed": simulation.seed, "factor": factor} | valuer.settings
    return simulation.result(valuer.liability, figures, settings, values)
