"""A fit's improvements, and their risk, on rates of the user's own. Here q* is the fit's on a path.

On a table, q(x, y) = table(x) q*(x, y) / q*(x, base year).
On a matrix, q(x, y) = matrix(x, y) q*(x, y) / the fit's central q(x, y).
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from math import ceil, floor
from typing import Any

import numpy as np

from mortxl.core.arrays import Floats, Ints
from mortxl.core.errors import MortxlError, blame
from mortxl.core.limits import MAX_PROJECTED_YEARS
from mortxl.forecast.projection import Projection, projector_for
from mortxl.forecast.projector import Indices, Projector
from mortxl.forecast.simulation import rates_since
from mortxl.forecast.streams import Draw
from mortxl.methods.rescaled import Rescaled, ScaledIndices, around, inside, nearest, with_rates
from mortxl.models.data.experience import Experience
from mortxl.models.fit import BatchRefitter, Fit, Specification
from mortxl.rates.kinds import convert
from mortxl.rates.matrix import Matrix
from mortxl.rates.probabilities import as_qx, checked_qx
from mortxl.rates.select_tables import refuse_select
from mortxl.rates.table import Table

_MOST_YEARS_AHEAD = 100


def rebase(fit: Fit, table: Table | Matrix, base_year: float | None = None) -> Fit:
    """A fit that has your own rates and the fit's risk: a table in a base year, or a projection.

    It goes wherever a fit does. A table takes the fit's improvements, and every path passes through
    it. A matrix is the central forecast, about which paths move as the fit's do. Ages that the fit
    lacks follow its nearest. ANNUITY_BOOTSTRAP and LONGEVITY_VAR take the deaths and exposure of
    the fit underneath.

    Args:
        fit: The whole block of a fit of any method.
        table: A life table, such as one from MORT_TABLE, or a matrix of projected rates. Outside
            its own years a matrix takes the fit's improvements.
        base_year: For a table, the calendar year whose rates it holds.
    """
    refuse_select(table, "a fit")
    if isinstance(table, Matrix) and len(table.years) == 1:
        base_year = base_year or table.first_year
        table = table.column(table.first_year)
    method: Rebased
    with blame("table"):
        if isinstance(table, Matrix):
            qx: Table | Matrix = _projected(checked_qx(table, fit.conversion), fit)
        else:
            qx = _known(as_qx(table, fit.conversion), fit)
    if isinstance(qx, Matrix):
        if base_year is not None:
            raise MortxlError("base_year is for a table. A matrix has its years, so leave it out.")
        method = OnMatrix(base_year := qx.first_year, fit)
    elif base_year is None:
        raise MortxlError("base_year is blank. Give the calendar year whose rates the table holds.")
    else:
        method = Rebased(base_year)
    if not fit.first_year <= base_year <= fit.last_year + _MOST_YEARS_AHEAD:
        raise MortxlError(
            f"base_year is {base_year:g}, and the fit starts in {fit.first_year}. Give a year from "
            f"then to {fit.last_year + _MOST_YEARS_AHEAD}, or fit earlier years."
        )
    ages = {"from_age": qx.first_age, "to_age": qx.last_age}
    years = {"from_year": fit.first_year, "to_year": fit.last_year}
    ends = [("below", fit.first_age)] if qx.first_age < fit.first_age else []
    ends += [("above", fit.last_age)] if qx.last_age > fit.last_age else []
    shell = Fit(
        model=method.name,
        link="logit",
        first_age=qx.first_age,
        first_year=fit.first_year,
        open_age=qx.open_age,
        parameters=fit.parameters,
        observed=np.full(len(qx.ages), np.nan),
        year_weights=fit.year_weights,
        settings={"base_year": base_year, **ages, **years, "conversion": fit.conversion},
        statistics={"converged": fit.statistics.get("converged", True)},
        warnings=tuple(
            f"Ages {side} {x} are not fitted, and improve as {x} does." for side, x in ends
        ),
        fingerprint=fit.fingerprint,
        specification=method,
        by_age={"base_qx": qx.values},
        inner={"trend": fit},
    )
    return with_rates(shell)


def _known(qx: Table, fit: Fit) -> Table:
    """The table from its first known age. It must have no gap, and share an age with the fit."""
    first = int(np.isfinite(qx.values).argmax())
    qx = replace(qx, first_age=qx.first_age + first, values=qx.values[first:])
    if (missing := np.isnan(qx.values)).any():
        raise MortxlError(f"It has no rate at age {qx.ages[missing][0]}. Fill it in.")
    if qx.last_age < fit.first_age or fit.last_age < qx.first_age:
        raise MortxlError(
            f"It has ages {qx.first_age}-{qx.last_age}, and the fit {fit.first_age}-"
            f"{fit.last_age}. Fit ages that the table has."
        )
    return qx


def _projected(qx: Matrix, fit: Fit) -> Matrix:
    """The years that the fit can serve. They must have no blank, and go past the fit's data."""
    if qx.last_year <= fit.last_year:
        raise MortxlError(
            f"It ends in {qx.last_year}, within the fit's data. Give a projection, or one year's "
            "table from PERIOD_QX with its base_year."
        )
    last = min(qx.last_year, fit.last_year + MAX_PROJECTED_YEARS)
    first = min(max(qx.first_year, fit.first_year), last)
    if first > fit.last_year + _MOST_YEARS_AHEAD:
        raise MortxlError(f"It starts in {qx.first_year}, long after the fit. Check its years.")
    qx = qx.select((qx.first_age, qx.last_age), (first, last))
    if (missing := np.argwhere(np.isnan(qx.values))).size:
        row, column = missing[0]
        raise MortxlError(
            f"It has no rate at age {qx.ages[row]} in {qx.years[column]}. Fill it in."
        )
    _known(qx.column(first), fit)
    return qx


@dataclass(frozen=True)
class Rebased(Specification):
    """A refit is of the fit underneath, to that fit's own data. The table is held as it is."""

    base_year: float = np.nan

    labels = ("REBASED",)
    listed = False
    own_settings = ("base_year",)
    _held = "Refits hold the table as exact in {:g}: only improvements move."

    @classmethod
    def restored(cls, fit: Fit) -> "Rebased":
        year, inner, qx = fit.settings.get("base_year"), inside(fit), fit.by_age.get("base_qx")
        latest = inner.last_year + _MOST_YEARS_AHEAD
        if not (isinstance(year, int | float) and inner.first_year <= year <= latest):
            raise MortxlError("The fit's base_year is lost or out of range. Rebase it again.")
        if qx is None or not ((qx >= 0) & (qx <= 1)).all():
            raise MortxlError("The fit's base_qx must be from 0 to 1. Rebase it again.")
        return cls(year)

    def fit(self, experience: Experience) -> Fit:
        raise MortxlError(f"{self.name} needs a fit and a table. Name the model underneath it.")

    def base_fit(self, fit: Fit) -> Fit:
        inner = inside(fit)
        return inner.specification.base_fit(inner)

    def experience(self, fit: Fit, deaths: Matrix, exposure: Matrix | None) -> Experience:
        raise MortxlError("A rebased fit has a table's rates, not the data's. Give the fit itself.")

    def held_fixed(self, fit: Fit) -> str:
        inner = inside(fit)
        own = self._held.format(self.base_year)
        return " ".join(filter(None, [own, inner.specification.held_fixed(inner)]))

    def follows_path(self, fit: Fit) -> bool:
        inner = inside(fit)
        return inner.specification.follows_path(inner)

    def refit(self, fit: Fit, experience: Experience) -> Fit:
        inner = inside(fit)
        return with_rates(around(fit, inner.specification.refit(inner, experience)))

    def batch_refitter(self, fit: Fit, experience: Experience) -> BatchRefitter | None:
        inner = inside(fit)
        if (quick := inner.specification.batch_refitter(inner, experience)) is None:
            return None
        return partial(_together, fit, quick)

    def refit_work(self, fit: Fit, cells: int, batched: bool) -> float:
        inner = inside(fit)
        work = inner.specification.refit_work(inner, cells, batched)
        return work + 200 if batched else 1.4 * work + 500

    def projector(self, fit: Fit, projection: Any) -> "_Improving":
        inner = projector_for(inside(fit), projection)
        ahead = max(self.base_year - inner.fit.last_year, 0)
        factor = _factor(fit, inner, inner.central(max(ceil(ahead), 1)))
        if (missing := ~np.isfinite(factor)).any():
            raise MortxlError(
                f"base_year: The fit has no rate at age {fit.ages[missing][0]} in "
                f"{self.base_year:g}, as its cohort is clipped. Give a later year, or clip less."
            )
        return _Improving.over(fit, inner, factor, ahead=ahead)


@dataclass(frozen=True)
class OnMatrix(Rebased):
    """The matrix starts in `base_year`. A refit moves it as it moves the fit's central forecast.

    Attributes:
        original: The fit underneath, before any refit.
    """

    original: Fit | None = field(default=None, compare=False, repr=False)
    # By projection, since every refit asks again.
    _ratios: dict[Projection, Floats] = field(default_factory=dict, compare=False, repr=False)

    labels = ("REBASED_MATRIX",)
    _held = "Refits move the matrix in proportion to the fit's central forecast."

    @classmethod
    def restored(cls, fit: Fit) -> "OnMatrix":
        year = Rebased.restored(fit).base_year
        if fit.by_age["base_qx"].ndim < 2 or year % 1:
            raise MortxlError("The fit has lost part of its matrix, base_qx. Rebase it again.")
        return cls(int(year), inside(fit))

    def projector(self, fit: Fit, projection: Any) -> "_Improving":
        if projection not in self._ratios:
            assert self.original
            qx, first = fit.by_age["base_qx"], int(self.base_year)
            central = projector_for(self.original, projection)
            horizon = max(first + qx.shape[1] - 1 - central.fit.last_year, 1)
            rates = rates_since(central, central.central(horizon), first)
            own = rates.as_rates("qx", fit.conversion).values[nearest(central.fit, fit.ages)]
            own = own[:, first - rates.first_year :][:, : qx.shape[1]]
            self._ratios[projection] = qx / np.where(own > 0, own, 1.0)
        inner, ratios = projector_for(inside(fit), projection), self._ratios[projection]
        return _Improving.over(fit, inner, np.ones(len(ratios)), ratios=ratios)


def _together(fit: Fit, quick: BatchRefitter, deaths: Floats, exposure: Floats) -> list[Fit | None]:
    return [each and around(fit, each) for each in quick(deaths, exposure)]


def _factor(fit: Fit, inner: Projector, indices: Indices) -> Floats:
    """The table over the inner q in the base year. A part of a year counts as a power."""
    year = float(fit.settings["base_year"])
    if year < inner.fit.first_year:  # a method that chooses its own years may now start later
        raise MortxlError(f"base_year is before {inner.fit.first_year}, where the fit starts.")
    rates = rates_since(inner, indices, floor(year))
    columns = np.array([floor(year), ceil(year)]) - rates.first_year
    qx = convert(rates.values[..., columns], rates.kind, "qx", fit.conversion)
    base = qx[..., 0] ** (1 - year % 1) * qx[..., 1] ** (year % 1)
    factor: Floats = fit.by_age["base_qx"] / base[..., nearest(inner.fit, fit.ages)]
    return factor


@dataclass(frozen=True, eq=False, kw_only=True)
class _Improving(Rescaled):
    """Every path goes through a table, so its risk starts at the base year.

    Attributes:
        ahead: How far a table's base year lies into the projection.
        ratios: A matrix over the central q. The nearest serves any year outside it.
    """

    ahead: float = 0.0
    ratios: Floats | None = None

    def by_year(self, rows: Ints, years: Ints) -> Floats | float:
        if self.ratios is None:
            return 1.0
        columns = np.asarray(years) - int(self.fit.settings["base_year"])
        return self.ratios[rows, np.clip(columns, 0, self.ratios.shape[1] - 1)]

    def scaled(self, rates: Floats, factor: Floats, rows: Ints) -> Floats:
        qx = convert(rates, self.inner.fit.kind, "qx", self.fit.conversion)
        certain = self.fit.by_age["base_qx"].reshape(len(self.factor), -1).min(axis=1) == 1
        return np.where(certain[rows], 1.0, np.minimum(qx * factor, 1.0))

    def updated(self, deaths: Floats, exposure: Floats, horizon: int) -> Indices | None:
        inner = self.inner.updated(deaths, exposure, max(horizon, ceil(self.ahead)))
        return inner and ScaledIndices.of(inner, self._factor_on(inner))

    def simulated(self, horizon: int, draw: Draw) -> Indices:
        inner = self.inner.simulated(horizon, draw)
        to_base = self.inner.simulated(ceil(self.ahead), draw) if self.ahead else inner
        return ScaledIndices.of(inner, self._factor_on(to_base))

    def _factor_on(self, path: Indices) -> Floats:
        return _factor(self.fit, self.inner, path) if self.ahead else self.factor

    def own_spread(self, inner: Callable[[int], Floats], horizon: int) -> Floats:
        """The spread over the years between each year and the base, as for a random walk."""
        away = np.abs(np.arange(1, horizon + 1) - self.ahead)
        variance = np.pad(inner(max(ceil(away.max()), 1)) ** 2, ((0, 0), (1, 0)))
        low, high = (variance[:, each.astype(np.int64)] for each in (np.floor(away), np.ceil(away)))
        spread: Floats = np.sqrt(low + away % 1 * (high - low))
        return spread[nearest(self.inner.fit, self.fit.ages)]
