"""From the filter's last state to a forecast, its spread, whole scenarios and a year's update."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from mortxl.core.arrays import Floats, Ints
from mortxl.forecast.projector import Indices
from mortxl.forecast.streams import Draw, Stream
from mortxl.forecast.timeseries.process import square_root
from mortxl.methods.state_space_filter import System, shapes
from mortxl.models.fit import Fit

# The error in the usual rate tapers to nothing between these ages.
_TAPER_AGES = 80, 110


@dataclass(frozen=True, eq=False, kw_only=True)
class Departure(Indices):
    """How far paths lie from the central ln m. Leading axes are paths.

    Attributes:
        level: By age, the part that is the same in every year.
        shapes: By age, a column for each of `indices`.
        indices: Shape (..., shapes, horizon).
        cohorts: Effects that fade, from the oldest cohort alive to the last to enter.
        later: Effects of the same cohorts that build up as those fade.
        common: By year, a further move in the all-age level. Each age takes its own share.
    """

    level: Floats
    shapes: Floats
    indices: Floats
    cohorts: Floats
    later: Floats | None = None
    common: Floats | None = None


class Spread(NamedTuple):
    """The forecast's errors in ln m.

    Attributes:
        variance: By age and year.
        shares: By age and year, the regression of ln m on the all-age level.
        steps: That level by year, with a row for a unit error in the usual rate and then one for
            each year's unit draw.
    """

    variance: Floats
    shares: Floats
    steps: Floats


@dataclass(frozen=True, eq=False)
class Outlook:
    """What follows from a fit's state. As a process, it counts future shocks in its first index.

    Attributes:
        target: By age, the rate to which improvement returns.
        usual_error: Whether that rate is uncertain.
        sampling_error: Whether the state's error includes that from the chance in past deaths.
    """

    fit: Fit
    system: System
    target: Floats
    usual_error: bool
    sampling_error: bool

    def mean(self, horizon: int) -> Floats:
        ax = self.fit.parameters.ax
        return np.outer((1, 0), self.central(horizon).mean(0) - np.mean(0 if ax is None else ax))

    def covariance(self, horizon: int) -> Floats:
        variance = (self.spread(horizon).steps ** 2).sum(axis=0)
        return np.kron(variance[:, None, None], np.diag([1.0, 0.0])).astype(float)

    def paths(self, normals: Floats) -> Floats:
        horizon = normals.shape[-1] - 1
        levels = normals[..., :1, :] @ self.spread(horizon).steps
        paths: Floats = self.mean(horizon) + levels * np.array([[1.0], [0.0]])
        return paths

    def describe(self, index: int) -> dict[str, str | float]:
        return {"process": ("damped trend", "passing shock")[index]}

    @lru_cache(maxsize=8)  # noqa: B019  # each batch of paths asks again
    def central(self, horizon: int) -> Floats:
        """ln m by age and projected year."""
        by_age, ahead = self.fit.by_age, np.arange(horizon)
        level = by_age["level"][:, None] - np.outer(self.target, ahead + 1)
        level -= np.outer(by_age["improvement"] - self.target, self._faded(ahead + 1))
        effects = by_age["cohort_effect"][self.system.left_out :]
        cohorts = self._with_entrants(effects, np.zeros(horizon))
        return level + self._cohort_term(cohorts, None, np.arange(len(level))[:, None], ahead)

    def departed(self, departure: Departure, rows: Ints, ahead: Ints) -> Floats:
        """The departure at these places among the ages and the projected years."""
        indices, axes = departure.indices, max(rows.ndim, ahead.ndim)
        grid = rows.shape[1:] == (1,) and ahead.ndim == 1
        rows, ahead = (
            each.reshape((1,) * (axes - each.ndim) + each.shape) for each in (rows, ahead)
        )
        eta = self._cohort_term(departure.cohorts, departure.later, rows, ahead)
        eta += departure.level.take(rows, axis=-1)
        if grid:  # one matrix product
            eta += departure.shapes[rows[:, 0]] @ indices.take(ahead[0], axis=-1)
        else:
            for shape, index in zip(departure.shapes.T, np.moveaxis(indices, -2, 0), strict=True):
                eta += shape[rows] * index.take(ahead, axis=-1)
        if departure.common is not None:
            shares = self.spread(indices.shape[-1]).shares
            eta += shares[rows, ahead] * departure.common.take(ahead, axis=-1)
        return eta

    def drawn(self, normals: Floats, draw: Draw) -> Departure:
        """Whole scenarios whose all-age level follows these normals, as in `paths`.

        The model's own noises give the pattern by age. Their all-age level is then swapped for a
        wider one from that single series of draws, which other fits can share.
        """
        system, (start, later, walk, shock) = self.system, self._roots
        horizon, (extra, level, cohort) = normals.shape[-1] - 1, system.parts
        once = draw((len(start) + len(later), 1), Stream.STATE)[..., 0]
        state, loadings = once[..., : len(start)] @ start.T, np.hstack([system.trend, walk, shock])
        # The first column is left out, since a draw of it alone means the trend's error alone.
        yearly = draw((2 + loadings.shape[1], 1 + horizon), Stream.AGE_PATTERN)[..., 1:]
        indices, years = yearly[..., 1:, :].copy(), np.arange(1, horizon + 1)
        usual, trends, walks, _ = np.split(
            indices, np.cumsum([1, system.trend.shape[1], walk.shape[1]]), axis=-2
        )
        lasting = self._faded(np.maximum(years - years[:, None], 0))
        trends[:] = np.tensordot(trends, -lasting * np.sqrt(1 - system.constants.trend_keep**2), 1)
        trends -= state[..., extra, None] * self._faded(years)
        walks[:] = walks.cumsum(axis=-1)
        usual[:] = normals[..., :1] * self._usual_error(horizon)
        own = loadings.mean(axis=0) @ indices[..., 1:, :] + state[..., level].mean(-1)[..., None]
        return Departure(
            self.paths(normals),
            level=state[..., level],
            shapes=np.column_stack([self._taper, loadings]),
            indices=indices,
            cohorts=self._with_entrants(state[..., cohort], yearly[..., 0, :]),
            later=self._with_entrants(once[..., len(start) :] @ later.T, yearly[..., 1, :]),
            common=normals[..., 0, 1:] @ self.spread(horizon).steps[1:] - own,
        )

    def surprised(self, surprises: Floats, horizon: int) -> Departure:
        """How the central forecast moves once next year's ln m is so far above it, by age."""
        system, moves = self.system, surprises @ self.gain.T
        extra, level, cohort = (moves[..., part] for part in system.parts)
        cohorts = self._with_entrants(cohort, np.zeros((*cohort.shape[:-1], horizon - 1)))
        return Departure(
            np.broadcast_to(self.mean(horizon), (*level.shape[:-1], 2, horizon)),
            level=level,
            shapes=system.trend,
            indices=-extra[..., None] * self._faded(np.arange(horizon)),
            # Next year's cohorts have already faded once, and the oldest has left.
            cohorts=np.insert(cohorts, 0, 0, axis=-1) / system.constants.cohort_keep,
        )

    @lru_cache(maxsize=8)  # noqa: B019
    def spread(self, horizon: int) -> Spread:
        system, given = self.system, self.system.constants
        covariance = self._covariance - self._left_out / given.widening**2  # refits do not widen it
        (extra, level, _), years = system.parts, np.arange(horizon)
        by_age, overall = [], []
        for _ in years:
            covariance = system.predicted(covariance)
            common = covariance[:, level].mean(axis=1, keepdims=True)
            own = system.log_rates(system.log_rates(covariance).T).diagonal()
            by_age.append([own, system.log_rates(common)[:, 0]])
            overall.append([common[level].mean(), (system.trend @ common[extra]).mean()])
        variance, shared = np.transpose(by_age, (1, 2, 0))
        variance += system.shock.diagonal()[:, None] + given.cell_sd**2
        shared += system.shock.mean(axis=1, keepdims=True)
        # The all-age level's covariance between years, from its moments in the earlier one.
        own, with_extra = np.transpose(overall)[:, np.minimum.outer(years, years)]
        between = own - with_extra * self._faded(np.abs(years - years[:, None]))
        between += system.shock.mean() * np.eye(horizon)
        shares = shared / between.diagonal()
        variance += (given.widening**2 - 1) * shares * shared
        usual = np.outer(self._taper, self._usual_error(horizon))
        steps = np.vstack([usual.mean(axis=0), given.widening * np.linalg.cholesky(between).T])
        return Spread(variance + usual**2, shares, steps)

    def _faded(self, years: Ints) -> Floats:
        """What an extra improvement of 1 adds up to in so many years."""
        keep = self.system.constants.trend_keep
        return (1 - keep**years) / (1 - keep)

    def _usual_error(self, horizon: int) -> Floats:
        """By year, what one standard error in the usual rate adds up to."""
        years = np.arange(1, horizon + 1)
        return self.usual_error * self.system.constants.usual_sd * (years - self._faded(years))

    def _with_entrants(self, effects: Floats, normals: Floats) -> Floats:
        """Effects by age as a series from the oldest cohort, with a new one for each normal."""
        given = np.concatenate([effects[..., ::-1], normals], axis=-1)
        return given @ self.system.entering(normals.shape[-1])

    def _cohort_term(
        self, cohorts: Floats, later: Floats | None, rows: Ints, ahead: Ints
    ) -> Floats:
        system = self.system
        places, left = len(system.ages) + ahead - rows, system.constants.cohort_keep ** (ahead + 1)
        places = np.minimum(places, cohorts.shape[-1] - 1)  # any younger cohort has no loading
        term: Floats = cohorts.take(places, axis=-1)
        term *= system.loading[rows] * left
        if later is not None:
            term += later.take(places, axis=-1) * (system.loading[rows] * np.sqrt(1 - left**2))
        return term

    @cached_property
    def _taper(self) -> Floats:
        return np.interp(self.system.ages, _TAPER_AGES, (1, 0))

    @cached_property
    def _covariance(self) -> Floats:
        """The last state's covariance, which depends on the data only through their precision."""
        return self._given(self.fit.by_age["precision"])

    @cached_property
    def _left_out(self) -> Floats | float:
        """The part of that covariance which grows in proportion to the deaths' variance."""
        if self.sampling_error:
            return 0.0
        return (self._given(self.fit.by_age["precision"] / 1.01) - self._covariance) / 0.01

    def _given(self, precision: Floats) -> Floats:
        return self.system.filtered(0 * precision, precision, self.fit.year_weights, self.target)[1]

    @cached_property
    def next_precision(self) -> Floats:
        """Next year is taken to have as many deaths as each age's latest, so runs share a gain."""
        precision = self.fit.by_age["precision"]
        latest = -1 - (precision[:, ::-1] > 0).argmax(axis=1)
        found: Floats = precision[np.arange(len(precision)), latest]
        return found

    @cached_property
    def gain(self) -> Floats:
        """What surprises in next year's ln m add to the state that is predicted for it."""
        predicted, units = self.system.predicted(self._covariance), np.eye(len(self.target))
        return self.system.update(predicted, units, self.next_precision)[0]

    @cached_property
    def _roots(self) -> tuple[Floats, Floats, Floats, Floats]:
        system, start = self.system, square_root(self._covariance - self._left_out)
        return start, square_root(system.cohorts[1:, 1:]), shapes(system.walk), shapes(system.shock)
