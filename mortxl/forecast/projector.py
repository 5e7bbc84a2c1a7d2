"""All that a projection needs, and the one way from its indices to rates.

The central forecast and a simulation differ only in the indices that they pass to `rates`:

    projector = projector_for(fit, projection)
    central = projector.rates(projector.central(50))
    diagonal = projector.cells(projector.simulated(50, draw), ages, years)

A method whose rates follow no such formula subclasses `Projector`, and `Indices` too if it must.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from mortxl.core.arrays import Floats, Ints
from mortxl.core.errors import MortxlError
from mortxl.forecast.history import History
from mortxl.forecast.interpolation import interpolated
from mortxl.forecast.long_term import converged
from mortxl.forecast.streams import Draw, Stream
from mortxl.forecast.timeseries.arima import ArimaProcess
from mortxl.forecast.timeseries.process import Process
from mortxl.forecast.timeseries.random_walk import RandomWalk
from mortxl.forecast.underlying import remaining
from mortxl.models.data.year_weights import last_idle, last_shocks
from mortxl.models.fit import Fit
from mortxl.models.model import Link
from mortxl.models.parameters import Parameters, cohort_index
from mortxl.rates.matrix import Matrix


@dataclass(frozen=True, eq=False)
class Indices:
    """The projected part of each index. Leading axes are simulated paths.

    Attributes:
        kt: Shape (..., indices, horizon), from the year after the fit.
        gc: Shape (..., cohorts), from the one after the last known. None without a cohort effect.
    """

    kt: Floats
    gc: Floats | None = None


@dataclass(frozen=True, eq=False)
class CohortEffect:
    """The cohort effects that are known, and the process that gives the younger ones.

    Attributes:
        known: From the fit's oldest cohort to the last known. Only the oldest can be NaN.
        pending: How many younger cohorts are in the fitted years, and so are forecast there too.
    """

    known: Floats
    pending: int
    process: Process

    def joined(self, projected: Floats) -> Floats:
        known = np.broadcast_to(self.known, (*projected.shape[:-1], len(self.known)))
        return np.concatenate([known, projected], axis=-1)


@dataclass(frozen=True, eq=False)
class Projector:
    """A fit with its processes. The period and cohort processes are independent.

    Attributes:
        jump_off: By age, the factor on every projected rate. None starts from the fitted rates.
        kt: The fitted indices from which the forecast goes on, without shock years' excess.
        excess_fade: The share of the last year's excess that goes each year. None leaves it out.
        long_term: The rate to which the central improvements go. Paths keep their distance from
            the central forecast.
        trending: How many of the first indices are meant to trend. None is all.
    """

    fit: Fit
    period: Process
    cohort: CohortEffect | None
    jump_off: Floats | None
    kt: Floats
    excess_fade: float | None = None
    long_term: float | None = None
    trending: int | None = None
    # By horizon, since a simulation asks again for each batch of paths.
    _adjustments: dict[int, Floats] = field(default_factory=dict, init=False, repr=False)

    @property
    def core(self) -> "Projector":
        """The projector whose indices these are: another, if this one only rescales its rates."""
        return self

    def central(self, horizon: int) -> Indices:
        kt, cohort = self.period.mean(horizon), self.cohort
        return Indices(kt, cohort.process.mean(cohort.pending + horizon)[0] if cohort else None)

    def draws(self, horizon: int) -> tuple[int, int]:
        """The shape of the standard normals for one path: a row for each kt, then one for gc."""
        rows, cohort = len(self.fit.parameters.kt), self.cohort
        return (rows + 1, 1 + cohort.pending + horizon) if cohort else (rows, 1 + horizon)

    def paths(self, normals: Floats) -> Indices:
        """Simulated indices, from standard normals of shape (..., *draws(horizon))."""
        if self.cohort is None:
            return Indices(self.period.paths(normals))
        kt = self.period.paths(normals[..., :-1, : normals.shape[-1] - self.cohort.pending])
        return Indices(kt, self.cohort.process.paths(normals[..., -1:, :])[..., 0, :])

    def simulated(self, horizon: int, draw: Draw) -> Indices:
        """Draws of 0 give the central path. Each row's first is for the error in its trend."""
        return self.paths(draw(self.draws(horizon), Stream.INDICES))

    @cached_property
    def histories(self) -> list[History]:
        """The past steps behind the rows of `draws`, in order. They correlate different fits."""
        fit, cohort = self.fit, self.cohort
        found = [History.of(self.observed_indices(), fit.year_weights, fit.first_year)]
        if cohort:
            known, born = cohort.known[None], fit.first_year - fit.last_age
            found.append(History.of(known, np.ones(known.size), born, Stream.COHORTS))
        return found

    def observed_indices(self) -> Floats:
        """For each period index that is drawn, the series whose steps it imitates."""
        return self.fit.parameters.kt

    def updated(self, deaths: Floats, exposure: Floats, horizon: int) -> Indices | None:
        """The central indices once next year's counts, of shape (runs, ages), are known.

        None means that a refit is needed.
        """
        return None

    def unsuited_trend(self) -> str | None:
        """Why the method's trend may not suit this population."""
        return None

    def for_one_year(self, unseen: float = 0.0) -> Self:
        """A copy whose first step has one year's uncertainty, and at most `unseen` years' more.

        Any last years of no weight are then taken to have followed the central forecast.
        """
        if not isinstance(self.period, RandomWalk | ArimaProcess):
            return self
        return replace(self, period=replace(self.period, unseen=min(self.period.unseen, unseen)))

    def moved_on(self, indices: Indices) -> Fit:
        """The fit with one path's years added, as if they were observed. Age terms are held."""
        fit, parameters, gc = self.fit, self.fit.parameters, self.fit.parameters.gc
        if self.cohort and gc is not None and indices.gc is not None:
            # As many of the youngest cohorts stay unknown as were before.
            unknown = int(np.isfinite(gc[::-1]).argmax())
            gc = self.cohort.joined(indices.gc)
            gc[len(gc) - unknown :] = np.nan
        parameters = replace(parameters, kt=np.hstack([parameters.kt, indices.kt]), gc=gc)
        return fit.extended(parameters, self.rates(indices).values)

    def rates(self, indices: Indices, shift: Floats | None = None) -> Matrix:
        """Every age in every projected year, as m or q like the fit. `shift` is as in `cells`."""
        fit = self.fit
        values = self.cells(indices, *self.grid(indices.kt.shape[-1]), shift)
        return Matrix(fit.kind, fit.first_age, fit.last_year + 1, values, fit.open_age)

    def cells(
        self, indices: Indices, ages: Ints, years: Ints, shift: Floats | None = None
    ) -> Floats:
        """The rates at these fitted ages and projected years, which broadcast together.

        The result has their shape, after any axes of paths. `shift` is added to the predictor.
        """
        fit, parameters = self.fit, self.fit.parameters
        rows, ahead = self._positions(ages, years, indices.kt.shape[-1])
        steered = self.long_term is not None or self.excess_fade is not None
        one_index = len(self.kt) == 1 and not (self.cohort or steered) and shift is None
        if one_index and parameters.ax is not None and _is_grid(rows, ahead):
            ax, bx = parameters.ax[rows[:, 0]], parameters.bx[rows[:, 0], 0]
            kt = indices.kt[..., 0, :].take(ahead, axis=-1)
            if (rates := interpolated(ax, bx, kt, fit.link)) is not None:
                return self._from_jump_off(rates, rows)
        eta = _age_period(parameters, indices.kt, rows, ahead)
        if self.cohort and parameters.b0x is not None and indices.gc is not None:
            effect = self.cohort.joined(indices.gc).take(self._cohorts(rows, ahead), axis=-1)
            effect *= parameters.b0x[rows]
            eta += effect
        if steered:
            eta += self._adjustment(indices.kt.shape[-1])[rows, ahead]
        if shift is not None:
            eta += shift
        return self._from_jump_off(into_rates(eta, fit.link), rows)

    def spread(self, horizon: int, observed: bool = False) -> Floats:
        """The standard deviation of the log or logit of each rate, by age and projected year.

        With `observed`, as for rate_percentile, a method may add the chance in deaths.
        """
        bx, b0x = self.fit.parameters.bx, self.fit.parameters.b0x
        variance = np.einsum("xi,hij,xj->xh", bx, self.period.covariance(horizon), bx)
        if self.cohort and b0x is not None:
            new = self.cohort.process.covariance(self.cohort.pending + horizon)[:, 0, 0]
            by_cohort = np.append(np.zeros(len(self.cohort.known)), new)
            cohorts = self._cohorts(*self._positions(*self.grid(horizon), horizon))
            variance += b0x[:, None] ** 2 * by_cohort[cohorts]
        spread: Floats = np.sqrt(np.abs(variance))
        return spread

    def fitted(self) -> Matrix:
        """The fitted years, with the central forecast for young cohorts that have no estimate.

        Shock years are shown without their excess, unless it is carried into the forecast.
        """
        fit, as_they_were = self.fit, self.excess_fade is not None
        parameters = self._extended(0)
        if as_they_were:
            parameters = replace(parameters, kt=fit.parameters.kt)
        eta = parameters.predictor()
        idle = last_idle(fit.year_weights)
        if idle and last_shocks(fit.year_weights) and not as_they_were:
            eta[:, -idle:] += self._steering(0)[:, 1:]
        return self._as_fitted(into_rates(eta, fit.link))

    def _as_fitted(self, rates: Floats) -> Matrix:
        """The data years' rates. Any last shock years take the jump-off, as the forecast does."""
        fit = self.fit
        if shocks := last_shocks(fit.year_weights):
            rates[:, -shocks:] = self._from_jump_off(rates[:, -shocks:], self._rows)
        return Matrix(fit.kind, fit.first_age, fit.first_year, rates, fit.open_age)

    @property
    def _rows(self) -> Ints:
        return np.arange(len(self.fit.observed))[:, None]

    def _from_jump_off(self, rates: Floats, rows: Ints) -> Floats:
        if self.jump_off is None:
            return rates
        rates *= self.jump_off[rows]
        return np.minimum(rates, 1) if self.fit.kind == "qx" else rates

    def _extended(self, horizon: int) -> Parameters:
        """The underlying parameters, followed by their central forecast."""
        parameters, cohort, kt = self.fit.parameters, self.cohort, self.kt
        gc = cohort.joined(cohort.process.mean(cohort.pending + horizon)[0]) if cohort else None
        if horizon:
            kt = np.hstack([kt, self.period.mean(horizon)])
        return Parameters(parameters.ax, parameters.bx, kt, parameters.b0x, gc)

    def _adjustment(self, horizon: int) -> Floats:
        """By age and projected year, what long_term and the excess add to the predictor."""
        if horizon not in self._adjustments:
            steering, parameters = self._steering(horizon), self.fit.parameters
            found = steering[:, -horizon:]
            if self.excess_fade is not None:
                excess = parameters.bx @ (parameters.kt - self.kt)[:, -1]
                excess -= steering[:, -horizon - 1]
                found = found + remaining(excess, self.excess_fade, horizon)
            self._adjustments[horizon] = found
        return self._adjustments[horizon]

    def _steering(self, horizon: int) -> Floats:
        """What long_term adds to the predictor, from the last year with any weight on."""
        fit, years = self.fit, last_idle(self.fit.year_weights) + horizon + 1
        if self.long_term is None:
            return np.zeros((len(fit.observed), years))
        parameters = self._extended(horizon)
        eta, cohort = parameters.predictor()[:, -years:], np.zeros((1, 1))
        if parameters.gc is not None and parameters.b0x is not None:
            gc = parameters.gc[cohort_index(len(eta), parameters.kt.shape[1])[:, -years:]]
            cohort = -parameters.b0x[:, None] * np.diff(gc)
        log_mx = eta if fit.link == "log" else np.log(np.logaddexp(0.0, eta))
        if fit.link == "logit":  # the slope of ln m in logit q is q / m
            cohort = cohort * np.exp(-np.logaddexp(0.0, -eta) - log_mx)[:, 1:]
        wanted = converged(log_mx, self.grid(0)[0][:, 0], self.long_term, cohort)
        if fit.link == "logit":
            wanted = np.exp(wanted) + np.log(-np.expm1(-np.exp(wanted)))
        return np.hstack([np.zeros((len(eta), 1)), wanted - eta[:, 1:]])

    def grid(self, horizon: int) -> tuple[Ints, Ints]:
        """Every age and projected year, as `cells` takes them."""
        return self.fit.ages[:, None], self.fit.last_year + np.arange(1, horizon + 1)

    def _positions(self, ages: Ints, years: Ints, horizon: int) -> tuple[Ints, Ints]:
        fit = self.fit
        rows, ahead = np.asarray(ages) - fit.first_age, np.asarray(years) - fit.last_year - 1
        if not (_within(rows, len(fit.observed)) and _within(ahead, horizon)):
            raise MortxlError(
                f"The projection has ages {fit.first_age}-{fit.last_age} in "
                f"{fit.last_year + 1}-{fit.last_year + horizon}. Ask for cells within them."
            )
        return rows, ahead

    def _cohorts(self, rows: Ints, ahead: Ints) -> Ints:
        """Each cell's cohort, counted from the fit's oldest."""
        return len(self.fit.year_weights) + ahead + len(self.fit.observed) - 1 - rows


def _is_grid(rows: Ints, ahead: Ints) -> bool:
    return rows.shape[1:] == (1,) and ahead.ndim == 1


def _within(places: Ints, count: int) -> bool:
    listed = places.ravel().tolist()  # quicker than NumPy for so few
    return not listed or (min(listed) >= 0 and max(listed) < count)


def _age_period(parameters: Parameters, kt: Floats, rows: Ints, ahead: Ints) -> Floats:
    """ax + bx kt, with ax as the loading of an index that is always 1."""
    bx = parameters.bx
    if parameters.ax is not None:
        bx = np.concatenate([bx, parameters.ax[:, None]], axis=1)
        kt = np.concatenate([kt, np.ones((*kt.shape[:-2], 1, kt.shape[-1]))], axis=-2)
    if _is_grid(rows, ahead):  # one matrix product
        return bx[rows[:, 0]] @ kt.take(ahead, axis=-1)
    rows, ahead = np.broadcast_arrays(rows, ahead)
    by_index = zip(bx.T, np.moveaxis(kt, -2, 0), strict=True)
    return np.asarray(sum(loading[rows] * index[..., ahead] for loading, index in by_index))


def into_rates(eta: Floats, link: Link) -> Floats:
    """m or q, written over the predictor: for many paths, fresh memory costs more than the sums."""
    with np.errstate(over="ignore"):
        if link == "log":
            return np.exp(eta, out=eta)
        np.exp(np.negative(eta, out=eta), out=eta)
        eta += 1
        return np.divide(1, eta, out=eta)
