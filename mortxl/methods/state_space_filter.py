"""The Kalman filter of the state-space method.

ln m(x, t) = level(x, t) + loading(x) cohort(t - x) + that year's shock. Each year the level falls
by the usual rate plus an extra, which fades. The state holds the extra in a few smooth shapes, the
level by age and the cohort effect by age.

The formulas and numbers in this file are the stored form `FORM`. To change one, add another form.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from mortxl.core.arrays import Floats, Ints
from mortxl.methods.state_space_constants import Constants

FORM = "damped trend v1"
# A year of weight w has a passing excess with variance _EXCESS_SD^2 (1 / w - 1).
_EXCESS_SD, _EXCESS_WIDTH = 0.02, 15
# A cell with fewer deaths than this is linearised nearer to its neighbours' rate than to its own.
_PILOT_DEATHS = 100
# Between these ages the level's own steps give way to cohort effects.
_YOUNG = 30, 50
_BLOCK = 25
_START_LEVEL, _NEGLIGIBLE = -4.0, 1e-9


def _bell(count: int, width: float) -> Floats:
    """The correlation of so many neighbouring ages, years or cohorts."""
    places = np.arange(count)
    return np.exp(-0.5 * (np.subtract.outer(places, places) / width) ** 2)


def shapes(covariance: Floats) -> Floats:
    """The few columns R with R R' = covariance, the largest first.

    Their order and signs are fixed, so that a draw means the same on every host and in every fit.
    """
    values, vectors = np.linalg.eigh(covariance)
    found = (vectors * np.sqrt(np.abs(values)))[:, values > _NEGLIGIBLE][:, ::-1]
    signed: Floats = found * np.where(np.exp(np.linspace(0, 9, len(found))) @ found < 0, -1, 1)
    return signed


def _whitened(covariance: Floats, *columns: Floats) -> Floats:
    """The inverse of Cholesky's lower factor times the columns. By blocks it is twice as quick."""
    count, rows = len(covariance), np.hstack([covariance, *columns])
    for start in range(0, count, _BLOCK):
        own = slice(start, min(start + _BLOCK, count))
        if start:
            rows[own, start:] -= rows[:start, own].T @ rows[:start, start:]
        rows[own, start:] = np.linalg.inv(np.linalg.cholesky(rows[own, own])) @ rows[own, start:]
    return rows[:, count:]


def linearised(deaths: Floats, exposure: Floats, near: Floats) -> tuple[Floats, Floats]:
    """Poisson deaths as a normal observation of ln m, and its precision. Zero deaths are fine.

    `near` is a rough rate for each cell. A cell with no exposure has a precision of 0.
    """
    pilot = (deaths + _PILOT_DEATHS) / (exposure + _PILOT_DEATHS / near)
    expected = exposure * pilot
    return np.log(pilot) + deaths / np.maximum(expected, _NEGLIGIBLE) - 1, expected


def rough_rates(deaths: Floats, exposure: Floats) -> Floats:
    """Each age's mean rate, times actual over expected deaths in the cells around."""
    across, along = (_bell(count, 2) for count in deaths.shape)
    lived = exposure.sum(axis=1, keepdims=True)
    mean = (deaths.sum(axis=1, keepdims=True) + 0.5) / np.where(lived > 0, lived, 1)
    actual, expected = (across @ each @ along + 0.5 for each in (deaths, exposure * mean))
    rates: Floats = mean * actual / expected
    return rates


@dataclass(frozen=True, eq=False)
class System:
    """The model's matrices for these ages. Methods take states as columns."""

    ages: Ints
    constants: Constants

    @cached_property
    def trend(self) -> Floats:
        """The extra improvement by age, for one unit of each of its shapes."""
        given = self.constants
        alike = _bell(len(self.ages), given.trend_width) * (1 - given.trend_shared)
        size = self._by_age(given.trend_sd, given.trend_slope)
        return shapes(np.outer(size, size) * (alike + given.trend_shared))

    @cached_property
    def walk(self) -> Floats:
        """The covariance of the level's lasting step. Young ages have steps of their own too."""
        young = np.interp(self.ages, _YOUNG, (1, 0))
        own = np.outer(young, young) * _bell(len(young), 2)
        return self.constants.walk_sd**2 + 0.01**2 * own

    @cached_property
    def shock(self) -> Floats:
        """The covariance of an ordinary year's passing shock."""
        size = self._by_age(self.constants.shock_sd, self.constants.shock_slope)
        return np.outer(size, size) * _bell(len(self.ages), self.constants.shock_width)

    @cached_property
    def loading(self) -> Floats:
        return np.interp(self.ages, _YOUNG, (0, 1)) * self._by_age(
            1, self.constants.cohort_age_slope
        )

    @cached_property
    def cohorts(self) -> Floats:
        """The covariance of the effects of next year's new cohort, and then of each age's."""
        given, places = self.constants, np.arange(len(self.ages) + 1)
        apart = np.abs(np.subtract.outer(places, places))
        own, slow = given.cohort_own**2 * (apart == 0), given.cohort_slow**2 * 0.95**apart
        covariance: Floats = own + slow + given.cohort_wave**2 * _bell(len(places), 4)
        return covariance

    @cached_property
    def entrant(self) -> Floats:
        """The regression of a new cohort's effect on those of the older ones."""
        return np.asarray(np.linalg.solve(self.cohorts[1:, 1:], self.cohorts[1:, 0]), float)

    @cached_property
    def parts(self) -> tuple[slice, slice, slice]:
        """Where the extra improvement, the level and the cohort effect are in the state."""
        count = len(self.ages)
        return slice(-2 * count), slice(-2 * count, -count), slice(-count, None)

    @lru_cache(maxsize=8)  # noqa: B019  # systems are few, and are kept anyway
    def entering(self, count: int) -> Floats:
        """From known effects, oldest first, and a normal for each new cohort, to all effects."""
        ages = len(self.ages)
        weights = np.eye(ages + count)
        weights[ages:] *= np.sqrt(self.cohorts[0, 0] - self.entrant @ self.cohorts[1:, 0])
        for new in range(ages, ages + count):
            weights[new] += self.entrant[::-1] @ weights[new - ages : new]
        return weights.T

    def moved(self, states: Floats) -> Floats:
        """A year later, before the usual improvement and any noise."""
        extra, level, cohort = (states[part] for part in self.parts)
        later, given = np.empty(states.shape), self.constants
        later[self.parts[0]] = given.trend_keep * extra
        np.subtract(level, self.trend @ extra, out=later[self.parts[1]])
        later[-len(cohort)] = given.cohort_keep * (self.entrant @ cohort)
        np.multiply(given.cohort_keep, cohort[:-1], out=later[1 - len(cohort) :])
        return later

    def log_rates(self, states: Floats) -> Floats:
        _, level, cohort = self.parts
        return states[level] + self.loading[:, None] * states[cohort]

    def predicted(self, covariance: Floats) -> Floats:
        """The state's covariance a year later."""
        return self.moved(self.moved(covariance).T) + self._noise

    def update(
        self, covariance: Floats, surprises: Floats, precision: Floats, weight: float = 1
    ) -> tuple[Floats, Floats]:
        """The state's move for each column of surprises in ln m, and the fall in its covariance."""
        shared = self.log_rates(covariance)
        total = self.log_rates(shared.T) + self.shock
        total += np.diag(self.constants.cell_sd**2 + 1 / np.maximum(precision, _NEGLIGIBLE))
        if weight < 1:
            total += _EXCESS_SD**2 * (1 / weight - 1) * _bell(len(total), _EXCESS_WIDTH)
        solved = _whitened(total, shared, surprises)
        moves, normals = solved[:, : len(covariance)], solved[:, len(covariance) :]
        return moves.T @ normals, moves.T @ moves

    def filtered(
        self, observed: Floats, precision: Floats, weights: Floats, usual: Floats
    ) -> tuple[Floats, Floats]:
        """The state after each year's data, as columns, and the last one's covariance."""
        level, covariance = self.parts[1], self._start.copy()
        state, states = np.zeros((len(covariance), 1)), []
        state[level] = _START_LEVEL
        for year, weight in enumerate(weights.tolist()):
            if year:
                state, covariance = self.moved(state), self.predicted(covariance)
                state[level, 0] -= usual
            if weight:
                surprise = observed[:, [year]] - self.log_rates(state)
                move, fall = self.update(covariance, surprise, precision[:, year], weight)
                state += move
                covariance -= fall
            states.append(state)
        return np.hstack(states), covariance

    def _by_age(self, at_75: float, slope: float) -> Floats:
        return at_75 * np.exp(slope * (np.clip(self.ages, 60, 100) - 75) / 15)

    @cached_property
    def _steady(self) -> Floats:
        """The covariance that the extra and the cohort effects keep, with none for the level."""
        extra, _, cohort = self.parts
        count = self.trend.shape[1]
        steady = np.zeros((2 * len(self.ages) + count,) * 2)
        steady[extra, extra], steady[cohort, cohort] = np.eye(count), self.cohorts[1:, 1:]
        return steady

    @cached_property
    def _noise(self) -> Floats:
        level, noise = self.parts[1], self._steady - self.moved(self.moved(self._steady).T)
        noise[level], noise[:, level] = 0, 0
        noise[level, level] = self.walk
        return noise

    @cached_property
    def _start(self) -> Floats:
        """Before any data the level is vague, but smooth in age once infancy is over."""
        level, start, unit = self.parts[1], self._steady.copy(), np.eye(len(self.ages))
        bends = np.diff(unit, 2, axis=0) / (0.01 + np.exp(-self.ages[1:-1, None] / 6))
        start[level, level] = np.linalg.inv(bends.T @ bends + 0.01 * unit)
        return (start + start.T) / 2  # as rounding leaves it slightly lopsided


@lru_cache(maxsize=8)
def system_for(first_age: int, last_age: int, constants: Constants) -> System:
    return System(np.arange(first_age, last_age + 1), constants)
