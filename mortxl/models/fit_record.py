"""What a fit records, whatever its method: parameters, settings and which data it had."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal, TypeVar, cast

import numpy as np

from mortxl.core.arrays import Floats, Ints
from mortxl.core.display import Frame, frame
from mortxl.core.errors import MortxlError, blame, suggest
from mortxl.core.results import Result, collecting, noted
from mortxl.core.version import __version__
from mortxl.models.data.experience import Experience, Units, gather
from mortxl.models.data.window import Window
from mortxl.models.data.year_weights import last_shocks, named_years
from mortxl.models.likelihood import to_rate
from mortxl.models.model import Link, numbered
from mortxl.models.parameters import Parameters
from mortxl.rates.kinds import Conversion, RateKind
from mortxl.rates.matrix import Matrix

DataOptions = TypeVar("DataOptions", Window, Units)
_SHOWN = ("link", "method", "converged", "npar", "deviance", "bic")


@dataclass(frozen=True, eq=False)
class FitRecord(Result):
    """The part of a `Fit` that needs no method.

    Attributes:
        observed: The last year's observed rates by age, of the same kind as the fitted ones.
        year_weights: The weight that each year had.
        statistics: Convergence, deviance, loglik, npar, nobs, aic, bic, the quasi-Poisson
            dispersion and more, as far as they apply.
        fingerprint: Names the data that were fitted.
        cell_weights: By age and year, if any were given.
        observed_before: If shock years end the fit, the last year of full weight and its rates.
        by_age: A method's further vectors by label, or matrices with a row for each age.
        by_year: A method's further vectors by label, with a value or NaN for each year.
    """

    model: str
    link: Link
    first_age: int
    first_year: int
    open_age: bool
    parameters: Parameters
    observed: Floats
    year_weights: Floats
    statistics: Mapping[str, float]
    fingerprint: str
    version: str = __version__
    cell_weights: Floats | None = None
    observed_before: Mapping[int, Floats] = field(default_factory=dict)
    by_age: Mapping[str, Floats] = field(default_factory=dict, kw_only=True)
    by_year: Mapping[str, Floats] = field(default_factory=dict, kw_only=True)

    @property
    def window(self) -> Window:
        return self._recorded(Window)

    @property
    def units(self) -> Units:
        return self._recorded(Units)

    def _recorded(self, group: type[DataOptions]) -> DataOptions:
        """Cells give whole numbers back as floats."""
        stored = {
            **self.settings,
            "year_weights": named_years(self.year_weights, self.first_year) or None,
        }
        values = {f.name: stored[f.name] for f in fields(group) if stored.get(f.name) is not None}
        whole: dict[str, Any] = {
            k: int(v) if isinstance(v, float) else v for k, v in values.items()
        }
        return group(**whole)

    @property
    def last_age(self) -> int:
        return self.first_age + len(self.observed) - 1

    @property
    def last_year(self) -> int:
        return self.first_year + len(self.year_weights) - 1

    @property
    def ages(self) -> Ints:
        return np.arange(self.first_age, self.last_age + 1)

    @property
    def last_full_year(self) -> int:
        """The last year whose weight is 1."""
        return self.last_year - last_shocks(self.year_weights)

    @property
    def kind(self) -> RateKind:
        return "mx" if self.link == "log" else "qx"

    @property
    def conversion(self) -> Conversion:
        return cast(Conversion, self.settings.get("conversion") or "constant_force")

    @noted
    def rates(self) -> Matrix:
        """The fitted rates: m under the log link, q under the logit."""
        values = to_rate(self.parameters.predictor(), self.link)
        return Matrix(self.kind, self.first_age, self.first_year, values, self.open_age)

    def columns(self) -> dict[str, dict[str, Floats]]:
        """For age, year and cohort: the labels, then each vector that runs along them."""
        ax, bx, kt = self.parameters.ax, self.parameters.bx, self.parameters.kt
        b0x, gc = self.parameters.b0x, self.parameters.gc
        by_age = {
            "age": np.arange(self.first_age, self.last_age + 1.0),
            "ax": ax,
            **dict(zip(numbered("bx", len(kt)), bx.T, strict=True)),
            "b0x": b0x,
            "observed": self.observed,
            **{f"observed_{year}": rates for year, rates in self.observed_before.items()},
        }
        if (rest := self.parameters.rest) is not None:
            by_age |= {f"rest_{year}": each for year, each in enumerate(rest.T, self.first_year)}
        for name, values in self.by_age.items():
            several = {f"{name}_{n}": each for n, each in enumerate(np.atleast_2d(values.T), 1)}
            by_age |= {name: values} if values.ndim == 1 else several
        columns = {
            "age": {name: vector for name, vector in by_age.items() if vector is not None},
            "year": {
                "year": np.arange(self.first_year, self.last_year + 1.0),
                **dict(zip(numbered("kt", len(kt)), kt, strict=True)),
                "weight": self.year_weights,
                **self.by_year,
            },
        }
        if gc is not None:
            born = self.first_year - self.last_age + np.arange(len(gc), dtype=float)
            columns["cohort"] = {"cohort": born, "gc": gc}
        return columns

    @property
    def title(self) -> str:
        ages, years = f"{self.first_age}-{self.last_age}", f"{self.first_year}-{self.last_year}"
        return f"{self.model} fit to ages {ages} in {years}"

    def to_frame(self, by: Literal["age", "year", "cohort"] = "age") -> Frame:
        """The parameters that run by age, by year or by cohort."""
        if by not in (columns := self.columns()):
            raise MortxlError(f"This fit has no parameters by '{by}'. {suggest(str(by), columns)}")
        return frame(columns[by]).astype({by: int}).set_index(by)

    def _shown(self) -> list[Frame]:
        known = {"link": self.link, **self.settings, **self.statistics}
        shown = {name: known[name] for name in _SHOWN if known.get(name) is not None}
        return [frame([shown], index=[""])]


def fitted_cells(fit: FitRecord, deaths: Matrix, exposure: Matrix | None) -> Experience:
    """The data in the fit's window, if they have its fingerprint."""
    units = fit.units
    if (exposure is None) != (units.rates is not None):
        wanted = "rates alone" if units.rates else "deaths and exposure"
        raise MortxlError(f"The fit was made from {wanted}. Give the same here, or fit again.")
    given = fit.cell_weights
    weights = None if given is None else Matrix(None, fit.first_age, fit.first_year, given)
    # The fit already says all that there is to say of these data.
    with blame("These are not the fit's data"), collecting(passed_on=False):
        experience = gather(deaths, exposure, fit.window, units, weights=weights)
    if experience.fingerprint != fit.fingerprint:
        raise MortxlError(
            "These are not the fit's data: their fingerprint differs. Give the ranges that were "
            "fitted, or fit again."
        )
    return experience
