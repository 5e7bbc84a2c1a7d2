"""A fit as a mortality assumption: on its central forecast, or on any of its paths."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mortxl.core.arrays import Floats, Ints
from mortxl.core.errors import MortxlError
from mortxl.core.results import warn
from mortxl.forecast.indices import forecast_warnings
from mortxl.forecast.plausibility import check_volatility
from mortxl.forecast.projection import Projection, normal_quantile, projector_for
from mortxl.forecast.projector import Projector
from mortxl.models.fit import Fit
from mortxl.models.likelihood import to_rate
from mortxl.rates.closure import Closure, Saturating, Tail, close, plan_tail
from mortxl.rates.kinds import FINAL_AGE, Conversion, convert
from mortxl.rates.matrix import Matrix
from mortxl.rates.mortality import Mortality, RateOptions
from mortxl.rates.open_group import OLDEST, within_group
from mortxl.rates.table import Table

# The rates at these ages and years, after any axes of paths.
RatesAt = Callable[[Ints, Ints], Floats]
_COMMON = 0.01
_OF_THE_FIT = ("method", "from_age", "to_age", "from_year", "to_year", "clip", "year_weights")


@dataclass(frozen=True, eq=False)
class Forecast:
    """A fit, with how it is projected and closed. `percent` is q's share of the closed rates."""

    fit: Fit
    projection: Projection = Projection()
    options: RateOptions = RateOptions()
    percent: float = 1.0

    @cached_property
    def projector(self) -> Projector:
        return projector_for(self.fit, self.projection)

    @property
    def closure(self) -> Closure:
        return self.options.closure or Closure()

    @property
    def conversion(self) -> Conversion:
        return self.options.conversion or self.fit.conversion

    @cached_property
    def tail(self) -> Tail | None:
        """How rates on the fit's ages are closed, on any path."""
        fit, qx = self.fit, np.full((len(self.fit.observed), 1), 0.5)
        if fit.kind == "qx" and to_rate(fit.parameters.predictor()[-1, -1:], fit.link) == 1:
            qx[-1] = 1.0
        rates = Matrix("qx", fit.first_age, fit.last_year, qx, fit.open_age)
        # Among thousands of paths some reach m = 1, and to drop those would trim the tail.
        return plan_tail(rates, Saturating(**vars(self.closure)))

    @property
    def last_age(self) -> int:
        """The oldest that a life can be. An open group's lives go on, and go on improving."""
        if self.tail:
            return self.tail.closure.max_age
        return OLDEST if self.fit.open_age and self.fit.last_age < FINAL_AGE else self.fit.last_age

    def check_ages(self, ages: Floats) -> None:
        first, tail = self.fit.first_age, self.tail
        if not ages.size:
            raise MortxlError("age: No age is given.")
        if (wrong := ~((ages >= first) & (ages < self.last_age + 1))).any():
            raise MortxlError(
                f"age: {ages[wrong][0]:g} is outside the rates, which cover {first}-"
                f"{self.last_age}. Give an age within them, or fit more ages."
            )
        if tail and tail.closure.closure == "linear" and ages.max() >= tail.last_kept + 1:
            raise MortxlError(
                f"age: The linear closure starts from age {tail.last_kept}, which a life of "
                f"{ages.max():g} has passed. Choose another closure."
            )

    @property
    def path_closure(self) -> Closure:
        """The closure that gives `tail`, or none, to a table or a matrix alike."""
        return self.tail.closure if self.tail else Closure("none")

    def on_path(self, rates: Matrix | Table) -> Mortality:
        """The mortality on simulated rates, or on single years of them."""
        return Mortality(rates, self.path_closure, self.conversion, self.percent)

    def on_diagonals(self, ages: Floats, year: int, cells: RatesAt, years: int) -> Mortality:
        """The mortality of lives of these whole ages, from only the cells that they need."""
        first, own = int(ages.min()), [self._diagonal(int(age), year, cells, years) for age in ages]
        last = max(int(age) + each.shape[-1] - 1 for age, each in zip(ages, own, strict=True))
        qx = np.full((*own[0].shape[:-1], len(ages), last - first + 1), np.nan)
        for row, each in enumerate(own):
            qx[..., row, int(ages[row]) - first :][..., : each.shape[-1]] = each
        ends_open = self.fit.open_age and last == self.fit.last_age == self.last_age
        rates = Table("qx", first, qx, ends_open)
        return Mortality(rates, None, self.conversion, self.percent, birth_years=year - ages)

    def _diagonal(self, age: int, year: int, cells: RatesAt, years: int) -> Floats:
        """A life's closed q. Each year that it spends in the tail needs the ages that fit it."""
        fit, tail, conversion = self.fit, self.tail, self.conversion
        born, ages = year - age, np.arange(age, min(self.last_age + 1, age + years))

        def qx(ages: Ints, years: Ints) -> Floats:
            return convert(cells(ages, years), fit.kind, "qx", conversion)

        if tail is None:
            own = qx(np.minimum(ages, fit.last_age), born + ages)
            if self.last_age > fit.last_age:
                own = np.where(ages < fit.last_age, own, within_group(own, conversion))
                own[..., ages == OLDEST] = 1.0
            return own
        kept, older = ages[ages <= tail.last_kept], ages[ages > tail.last_kept]
        own = qx(kept, born + kept)
        if not len(older):
            return own
        if tail.closure.closure == "linear":
            return close(own, age, tail, conversion)
        fitted = cells(np.arange(tail.from_age, tail.last_kept + 1)[:, None], born + older)
        closed = tail.rates(fitted.swapaxes(-1, -2), conversion, older[:, None], fit.kind)[..., 0]
        return np.concatenate([own, closed], axis=-1)

    def settings(self, simulated: bool = True) -> dict[str, Any]:
        """The model and its data window, then the forecast and the closure, with no blanks."""
        fit, core, tail = self.fit, self.projector.core, self.tail
        settings: dict[str, Any] = {"model": fit.model, "link": fit.link}
        settings |= {name: fit.settings[name] for name in _OF_THE_FIT if name in fit.settings}
        settings |= {"fingerprint": fit.fingerprint} | self.projection.used_by(core.fit)
        if core is not self.projector:
            settings |= {name: fit.settings[name] for name in fit.specification.own_settings}
            settings |= {"trend_model": core.fit.model, "trend_data": core.fit.fingerprint}
        described = (core.period.describe(i)["process"] for i in range(len(core.kt)))
        settings["kt_process"] = "; ".join(dict.fromkeys(map(str, described)))
        if core.cohort:
            settings["gc_process"] = core.cohort.process.describe(0)["process"]
        none = (
            f"No closure: the rate of {fit.last_age}+ goes on." if fit.open_age else "No closure."
        )
        said = str(tail or none)
        if simulated and tail and tail.closure.closure == "kannisto":
            said += " Where a path reaches m = 1 at those ages, it is 1 above them."
        return settings | vars(self.closure) | {"closure_note": said, "conversion": self.conversion}

    def check_paths(self, horizon: int | None) -> None:
        """Raise what a user must know of the paths. They are closed within any horizon."""
        projector, tail = self.projector, self.tail
        check_volatility(projector)
        warn(*forecast_warnings(projector))
        if not horizon or tail is None or tail.closure.closure != "kannisto":
            return
        shift = normal_quantile("level", 1 - _COMMON) * projector.spread(horizon)
        ages, years = np.arange(tail.from_age, tail.last_kept + 1), projector.grid(horizon)[1]
        shift = shift[ages - self.fit.first_age]
        heavy = projector.cells(projector.central(horizon), ages[:, None], years, shift)
        if (reached := convert(heavy, self.fit.kind, "mx", self.conversion) >= 1).any():
            warn(
                f"From {years[reached.any(axis=0)][0]}, over {_COMMON:.0%} of paths reach "
                f"m = 1 by age {tail.last_kept}. Above it they keep m = 1, the kannisto closure's "
                "ceiling. Compare a lower closure_age."
            )
