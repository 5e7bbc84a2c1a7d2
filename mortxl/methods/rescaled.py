"""What a portfolio and a rebased fit share: another fit's rates, times a factor by age."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np

from mortxl.core.arrays import Floats, Ints
from mortxl.core.errors import MortxlError
from mortxl.forecast.projection import Projection, levelled, projector_for
from mortxl.forecast.projector import Indices, Projector
from mortxl.models.fit import Fit
from mortxl.models.likelihood import to_predictor
from mortxl.models.model import Link
from mortxl.models.parameters import Parameters
from mortxl.rates.matrix import Matrix

# The logit whose q is 1 to the last digit, since a cell cannot hold infinity.
_CERTAIN = 40.0
_USUAL_LONG_TERM = 0.015


@dataclass(frozen=True, eq=False, kw_only=True)
class ScaledIndices(Indices):
    """The inner fit's indices, each path's own `factor`, and any further one by year."""

    inner: Indices
    factor: Floats
    drift: Floats | None

    @classmethod
    def of(cls, inner: Indices, factor: Floats, drift: Floats | None = None) -> Self:
        return cls(inner.kt, inner.gc, inner=inner, factor=factor, drift=drift)


@dataclass(frozen=True, eq=False, kw_only=True)
class Rescaled(Projector, ABC):
    """Ages that the inner fit lacks follow its nearest. Spreads and shifts are on its predictor.

    Attributes:
        factor: On the central projection and in the fitted years. It has a row for each age, and
            a column for each year from `since`. The nearest serves any other year.
    """

    inner: Projector
    factor: Floats
    since: int = 0

    @classmethod
    def over(cls, fit: Fit, inner: Projector, **own: Any) -> Self:
        """One that has the inner projector's processes, for whatever describes them."""
        return cls(fit, inner.period, inner.cohort, None, inner.kt, inner=inner, **own)

    @abstractmethod
    def scaled(self, rates: Floats, factor: Floats, rows: Ints) -> Floats:
        """The inner rates as this fit's, at these positions among its ages."""

    @property
    def core(self) -> Projector:
        return self.inner.core

    def central(self, horizon: int) -> Indices:
        return ScaledIndices.of(self.inner.central(horizon), self.factor)

    def cells(
        self, indices: Indices, ages: Ints, years: Ints, shift: Floats | None = None
    ) -> Floats:
        assert isinstance(indices, ScaledIndices)
        rows, ahead = self._positions(ages, years, indices.kt.shape[-1])
        inner_ages = np.clip(ages, self.inner.fit.first_age, self.inner.fit.last_age)
        rates = self.inner.cells(indices.inner, inner_ages, years, shift)
        # As many axes in each, so that those of paths stay in front.
        rows, ahead = (np.array(each, ndmin=max(rows.ndim, ahead.ndim)) for each in (rows, ahead))
        factor = self._at(indices.factor, rows, years)
        if indices.drift is not None:
            factor = factor * indices.drift[..., ahead]
        return self.scaled(rates, factor, rows)

    def _at(self, factor: Floats, rows: Ints, years: Ints) -> Floats:
        last = factor.shape[-1] - 1
        return factor[..., rows, np.clip(years - self.since, 0, last) if last else 0]

    def fitted(self) -> Matrix:
        return self.applied_to(levelled(self.inner, self.inner.fitted()))

    def applied_to(self, rates: Matrix) -> Matrix:
        fit, given = self.fit, rates.values[nearest(self.inner.fit, self.fit.ages)]
        values = self.scaled(given, self._at(self.factor, self._rows, rates.years), self._rows)
        return Matrix(fit.kind, fit.first_age, rates.first_year, values, fit.open_age)

    def for_one_year(self, unseen: float = 0.0) -> Self:
        return replace(self, inner=self.inner.for_one_year(unseen))

    def moved_on(self, indices: Indices) -> Fit:
        assert isinstance(indices, ScaledIndices)
        return with_rates(around(self.fit, self.inner.moved_on(indices.inner)))


def nearest(fit: Fit, ages: Ints) -> Ints:
    """The position among the fit's ages of the nearest to each of these."""
    rows: Ints = np.clip(ages, fit.first_age, fit.last_age) - fit.first_age
    return rows


def inside(fit: Fit) -> Fit:
    """The one fit that this rescales."""
    if len(fit.inner) != 1:
        raise MortxlError("The fit block has lost its field inner. Select all of it, or fit again.")
    return next(iter(fit.inner.values()))


def around(fit: Fit, inner: Fit) -> Fit:
    """The fit with another inside it, which may have more years. Its parameters are stale."""
    settings = {**fit.settings, "from_year": inner.first_year, "to_year": inner.last_year}
    label = next(iter(fit.inner))
    return replace(
        fit,
        inner={label: inner},
        first_year=inner.first_year,
        year_weights=inner.year_weights,
        settings=settings,
    )


def usual_forecast(fit: Fit) -> Projector:
    """The projector from the fitted rates, with a long-term rate only if the method needs one."""
    try:
        return projector_for(fit, Projection("fit"))
    except MortxlError:
        return projector_for(fit, Projection("fit", long_term=_USUAL_LONG_TERM))


def with_rates(fit: Fit) -> Fit:
    """The fit with parameters that give its fitted rates, under the usual projection."""
    inner = inside(fit)
    rates = cast(Rescaled, usual_forecast(fit)).applied_to(inner.rates())
    return replace(fit, parameters=restated(inner, rates.values, fit.ages, fit.link))


def restated(inner: Fit, rates: Floats, ages: Ints, link: Link) -> Parameters:
    """The rates in the inner fit's terms, with a new ax and whatever the terms then leave."""
    terms, rows = inner.parameters, nearest(inner, ages)
    if np.array_equal(ages, inner.ages):
        terms = replace(terms, ax=None, rest=None)
    else:
        terms = Parameters(None, terms.bx[rows], terms.kt)
    with np.errstate(divide="ignore"):
        left = np.clip(to_predictor(rates, link), -_CERTAIN, _CERTAIN) - terms.predictor()
    ax = np.nansum(left, axis=1) / np.maximum(np.isfinite(left).sum(axis=1), 1)
    rest = left - ax[:, None]
    plain = np.array_equal(np.isnan(rest), np.isnan(terms.predictor()))
    return replace(terms, ax=ax, rest=None if plain and np.nanmax(np.abs(rest)) < 1e-12 else rest)
