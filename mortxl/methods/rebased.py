"""A fit's improvements, and their risk, on rates of the user's own. Here q* is the fit's on a path.

On a table, q(x, y) = table(x) q*(x, y) / q*(x, base year).
On a matrix, q(x, y) = matrix(x, y) q*(x, y) / the fit's central q(x, y).
"""

from dataclasses import dataclass, field, replace
from functools import partial
from math import ceil, floor

import numpy as np

from mortxl.core.arrays import Floats, Ints
from mortxl.core.errors import MortxlError, blame
from mortxl.core.limits import MAX_PROJECTED_YEARS
from mortxl.forecast.projection import Projection, levelled, projector_for
from mortxl.forecast.projector import Indices, Projector
from mortxl.forecast.simulation import rates_since
from mortxl.forecast.streams import Draw, Stream
from mortxl.methods.rescaled import Rescaled, ScaledIndices, around, inside, nearest, with_rates
from mortxl.models.data.experience import Experience
from mortxl.models.fit import BatchRefitter, Fit, Specification
from mortxl.models.likelihood import to_predictor
from mortxl.rates.conversion import as_qx, checked_qx
from mortxl.rates.kinds import convert
from mortxl.rates.matrix import Matrix
from mortxl.rates.select_tables import refuse_select
from mortxl.rates.table import Table

_MOST_YEARS_AHEAD = 100
_SPARE_PATHS = 500  # for the ensemble, whose rates are not linear in its draws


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
    with blame("table"):
        qx = _projected(table, fit) if isinstance(table, Matrix) else _known(table, fit)
        if qx.last_age < fit.first_age or fit.last_age < qx.first_age:
            raise MortxlError(
                f"It has ages {qx.first_age}-{qx.last_age}, and the fit {fit.first_age}-"
                f"{fit.last_age}. Fit ages that the table has."
            )
    if on_matrix := isinstance(qx, Matrix):
        if base_year is not None:
            raise MortxlError("base_year is for a table. A matrix has its years, so leave it out.")
        base_year = qx.first_year
    elif base_year is None:
        raise MortxlError("base_year is blank. Give the calendar year whose rates the table holds.")
    ages = {"from_age": qx.first_age, "to_age": qx.last_age}
    years = {"from_year": fit.first_year, "to_year": fit.last_year}
    ends = [("below", fit.first_age)] if qx.first_age < fit.first_age else []
    ends += [("above", fit.last_age)] if qx.last_age > fit.last_age else []
    shell = Fit(
        model=Rebased.labels[on_matrix],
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
        by_age={"base_qx": qx.values},
        inner={"trend": fit},
    )
    return with_rates(shell)


def _known(table: Table, fit: Fit) -> Table:
    """q from its first known age. It must have no gap."""
    qx = as_qx(table, fit.conversion)
    first = int(np.isfinite(qx.values).argmax())
    qx = replace(qx, first_age=qx.first_age + first, values=qx.values[first:])
    if (missing := np.isnan(qx.values)).any():
        raise MortxlError(f"It has no rate at age {qx.ages[missing][0]}. Fill it in.")
    return qx


def _projected(matrix: Matrix, fit: Fit) -> Matrix:
    """q in the years that the fit can serve. They must have no blank, and go past its data."""
    qx = checked_qx(matrix, fit.conversion)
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
        raise MortxlError(f"It has no rate at {qx.place(*missing[0])}. Fill it in.")
    return qx


@dataclass(frozen=True)
class Rebased(Specification):
    """A refit is of the fit underneath, to that fit's own data.

    Attributes:
        base_year: That of a table, or the first of a matrix.
        original: For a matrix, the fit underneath before any refit.
    """

    base_year: float = np.nan
    original: Fit | None = field(default=None, compare=False, repr=False)
    # A matrix's factors by projection, since every refit asks again.
    _factors: dict[Projection, Floats] = field(default_factory=dict, compare=False, repr=False)

    labels = ("REBASED", "REBASED_MATRIX")
    listed = False
    own_settings = ("base_year",)

    @classmethod
    def restored(cls, fit: Fit) -> "Rebased":
        year, inner, qx = fit.settings.get("base_year"), inside(fit), fit.by_age.get("base_qx")
        if not isinstance(year, int | float):
            raise MortxlError("The fit's base_year is lost. Rebase it again.")
        latest = inner.last_year + _MOST_YEARS_AHEAD
        if not inner.first_year <= year <= latest:
            raise MortxlError(
                f"base_year is {year:g}, and the fit starts in {inner.first_year}. Give a year "
                f"from then to {latest}, or fit earlier years."
            )
        if qx is None or not ((qx >= 0) & (qx <= 1)).all():
            raise MortxlError("The fit's base_qx must be from 0 to 1. Rebase it again.")
        if fit.model == "REBASED":
            return cls(year)
        if qx.ndim < 2 or year % 1:
            raise MortxlError("The fit has lost part of its matrix, base_qx. Rebase it again.")
        return cls(year, inner)

    def base_fit(self, fit: Fit) -> Fit:
        inner = inside(fit)
        return inner.specification.base_fit(inner)

    def experience(self, fit: Fit, deaths: Matrix, exposure: Matrix | None) -> Experience:
        raise MortxlError("A rebased fit has a table's rates, not the data's. Give the fit itself.")

    def held_fixed(self, fit: Fit) -> str:
        inner = inside(fit)
        if self.original:
            own = "Refits move the matrix in proportion to the fit's central forecast."
        else:
            own = f"Refits hold the table as exact in {self.base_year:g}: only improvements move."
        return " ".join(filter(None, [own, inner.specification.held_fixed(inner)]))

    def follows_path(self, fit: Fit) -> bool:
        inner = inside(fit)
        return inner.specification.follows_path(inner)

    def refit(self, fit: Fit, experience: Experience) -> Fit:
        inner = inside(fit)
        return around(fit, inner.specification.refit(inner, experience))

    def batch_refitter(self, fit: Fit, experience: Experience) -> BatchRefitter | None:
        inner = inside(fit)
        quick = inner.specification.batch_refitter(inner, experience)
        return partial(_together, fit, quick) if quick else None

    def refit_work(self, fit: Fit, cells: int, batched: bool) -> float:
        inner = inside(fit)
        return inner.specification.refit_work(inner, cells, batched) + 200

    def projector(self, fit: Fit, projection: Projection) -> "_Improving":
        inner, year = projector_for(inside(fit), projection), self.base_year
        if self.original:
            if projection not in self._factors:
                self._factors[projection] = _factor(fit, projector_for(self.original, projection))
            return _Improving.over(fit, inner, factor=self._factors[projection], since=int(year))
        inner = inner.for_one_year(max(fit.last_year - year, 0))  # it settles earlier shock years
        factor = _factor(fit, inner)
        if (missing := ~np.isfinite(factor[:, 0])).any():
            raise MortxlError(
                f"base_year: The fit has no rate at age {fit.ages[missing][0]} in {year:g}, as "
                "its cohort is clipped. Give a later year, or clip less."
            )
        return _Improving.over(fit, inner, factor=factor, ahead=max(year - inner.fit.last_year, 0))


def _together(fit: Fit, quick: BatchRefitter, deaths: Floats, exposure: Floats) -> list[Fit | None]:
    return [each and around(fit, each) for each in quick(deaths, exposure)]


def _factor(fit: Fit, inner: Projector, path: Indices | None = None) -> Floats:
    """base_qx over the inner q, central or on a path. A part of a year counts as a power."""
    year, base = fit.settings["base_year"], fit.by_age["base_qx"].reshape(len(fit.ages), -1)
    first, last = floor(year), ceil(year) + base.shape[1] - 1
    rates = rates_since(inner, path or inner.central(max(last - inner.fit.last_year, 1)), first)
    rates = levelled(inner, rates)
    columns = slice(first - rates.first_year, last - rates.first_year + 1)
    qx = convert(rates.values[..., columns], rates.kind, "qx", fit.conversion)
    if part := year % 1:
        qx = qx[..., :-1] ** (1 - part) * qx[..., 1:] ** part
    return base / qx[..., nearest(inner.fit, fit.ages), :]


@dataclass(frozen=True, eq=False, kw_only=True)
class _Improving(Rescaled):
    """Every path goes through a table, so its risk starts at the base year.

    Attributes:
        ahead: How far a table's base year lies into the projection.
    """

    ahead: float = 0.0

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

    def spread(self, horizon: int, observed: bool = False) -> Floats:
        """That of the change since the base year. Later draws add what early ones leave."""
        inner, early = self.inner, ceil(self.ahead)
        years = max(horizon, early)
        variance = inner.spread(years) ** 2
        if early:
            rates = inner.rates(inner.simulated(years, _matched_draws(inner, early))).values
            eta = to_predictor(np.where((rates == 0) | (rates == 1), 0.5, rates), inner.fit.link)
            base = np.maximum(1 - np.abs(np.arange(1, years + 1) - self.ahead), 0)[:, None]
            left = variance - eta.var(axis=0)
            variance = (eta - eta @ base).var(axis=0)
            variance[:, early:] += np.maximum(left[:, early:] - left[:, [early - 1]], 0)
        return np.sqrt(variance[nearest(inner.fit, self.fit.ages), :horizon])


def _matched_draws(projector: Projector, years: int) -> Draw:
    """Draws for these first years with a standard normal's exact moments, and 0 from then on."""
    shapes: dict[Stream, tuple[int, int]] = {}
    projector.simulated(years, lambda shape, stream: np.zeros(shapes.setdefault(stream, shape)))
    ends = np.cumsum([rows * steps for rows, steps in shapes.values()])
    sample = np.random.default_rng(1).standard_normal((_SPARE_PATHS + ends[-1], ends[-1]))
    sample = np.linalg.qr(sample - sample.mean(axis=0))[0] * len(sample) ** 0.5
    by_stream = dict(zip(shapes, np.split(sample, ends[:-1], axis=1), strict=True))

    def draw(shape: tuple[int, int], stream: Stream) -> Floats:
        early = by_stream[stream].reshape(-1, *shapes[stream])
        return np.pad(early, ((0, 0), (0, 0), (0, shape[1])))[..., : shape[1]]

    return draw
