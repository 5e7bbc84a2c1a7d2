"""The Kalman filter of the state-space method.

ln m(x, t) = level(x, t) + loading(x) cohort(t - x) + that year's shock. Each year the level falls
by the usual rate plus an extra, which fades. The state holds the extra in a few smooth shapes, the
level by age and the cohort effect by age. An open age group is a mix of ages and cohorts, so its
level is free of its neighbours', takes steps of its own and has no cohort effect.
The formulas and numbers in this file are the stored form `FORM`. To change one, add another form.
"""

from functools import lru_cache

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.numerics import SMALL_MATRIX, dtrsm
from mortxl.methods.state_space_constants import Constants

FORM = "damped trend v1"
# A year of weight w has a passing excess with variance _EXCESS_SD^2 (1 / w - 1).
_EXCESS_SD, _EXCESS_WIDTH = 0.02, 15
# A cell with fewer deaths than this is linearised nearer to its neighbours' rate than to its own.
_PILOT_DEATHS = 100
# Between these ages the level's own steps give way to cohort effects.
_YOUNG = 30, 50
_OWN_STEP = 0.01
# Cohorts too young to show an effect leave the state, as long as so many remain to predict them.
_FEWEST_COHORTS = 70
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


def _whitened(covariance: Floats, columns: Floats) -> Floats:
    """The inverse of Cholesky's lower factor times the columns, which may be written over."""
    root = np.linalg.cholesky(covariance)
    if len(root) <= SMALL_MATRIX:
        return np.linalg.inv(root) @ columns
    solved: Floats = dtrsm(1.0, root.T, columns.T, side=1, overwrite_b=True).T
    return solved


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


class System:
    """The model's matrices for these ages. Methods take states as columns.

    Attributes:
        parts: Where the extra improvement, the level and the cohort effect are in the state.
        trend: The extra improvement by age, for one unit of each of its shapes.
        walk: The covariance of the level's lasting step. Young ages have steps of their own too.
        shock: The covariance of an ordinary year's passing shock.
        cohorts: The covariance of the effects of next year's new cohort, and then of the state's.
        left_out: How many of the youngest ages have no cohort effect in the state.
        entrant: The regression of a new cohort's effect on those of the older ones.
    """

    def __init__(self, first_age: int, last_age: int, open_group: bool, given: Constants) -> None:
        self.ages, self.constants = np.arange(first_age, last_age + 1), given
        count, young = len(self.ages), np.interp(self.ages, _YOUNG, (1, 0))
        held = max(min(count, _FEWEST_COHORTS), int((young < 1).sum()))
        self.left_out, self._group = count - held, (self.ages == last_age) * float(open_group)
        self.parts = slice(-count - held), slice(-count - held, -held), slice(-held, None)
        older = (np.clip(self.ages, 60, 100) - 75) / 15
        both = np.add.outer(older, older)
        alike = given.trend_shared + (1 - given.trend_shared) * _bell(count, given.trend_width)
        self.trend = shapes(given.trend_sd**2 * np.exp(given.trend_slope * both) * alike)
        own_steps = np.outer(young, young) * _bell(count, 2) + np.diag(self._group)
        self.walk: Floats = given.walk_sd**2 + _OWN_STEP**2 * own_steps
        size = given.shock_sd**2 * np.exp(given.shock_slope * both)
        self.shock: Floats = size * _bell(count, given.shock_width)
        self.loading: Floats = (1 - young) * np.exp(given.cohort_age_slope * older)
        self.loading *= 1 - self._group
        apart = np.abs(np.subtract(*np.indices((held + 1, held + 1))))
        own, slow = given.cohort_own**2 * (apart == 0), given.cohort_slow**2 * 0.95**apart
        self.cohorts: Floats = own + slow + given.cohort_wave**2 * _bell(held + 1, 4)
        self.entrant = np.asarray(np.linalg.solve(self.cohorts[1:, 1:], self.cohorts[1:, 0]), float)
        self._start, self._noise = self._covariances()

    def _covariances(self) -> tuple[Floats, Floats]:
        """The covariances of the first state, and of the noise that keeps all but the level so."""
        (extra, level, cohort), count = self.parts, self.trend.shape[1]
        start = np.zeros((count + len(self.ages) + len(self.entrant),) * 2)
        start[extra, extra], start[cohort, cohort] = np.eye(count), self.cohorts[1:, 1:]
        noise = start - self.moved(self.moved(start).T)
        noise[level], noise[:, level] = 0, 0
        noise[level, level] = self.walk
        # The level starts vague, but smooth in age once infancy is over.
        unit = np.eye(len(self.ages))
        usual_bend = 0.01 + np.exp(-self.ages[1:-1] / 6) + self._group[2:]
        bends = np.diff(unit, 2, axis=0) / usual_bend[:, None]
        start[level, level] = np.linalg.inv(bends.T @ bends + 0.01 * unit)
        return (start + start.T) / 2, noise  # rounding leaves the inverse slightly lopsided

    @lru_cache(maxsize=8)  # noqa: B019  # systems are few, and are kept anyway
    def entering(self, count: int) -> Floats:
        """From known effects, oldest first, and a normal for each new cohort, to all effects."""
        ages = len(self.entrant)
        weights = np.eye(ages + count)
        weights[ages:] *= np.sqrt(self.cohorts[0, 0] - self.entrant @ self.cohorts[1:, 0])
        for new in range(ages, ages + count):
            weights[new] += self.entrant[::-1] @ weights[new - ages : new]
        return weights.T

    def moved(self, states: Floats) -> Floats:
        """A year later, before the usual improvement and any noise."""
        extra, level, cohort = (states[part] for part in self.parts)
        later, given = np.empty_like(states), self.constants
        later[self.parts[0]] = given.trend_keep * extra
        fall = np.matmul(self.trend, extra, out=later[self.parts[1]])
        np.subtract(level, fall, out=fall)
        later[-len(cohort)] = given.cohort_keep * (self.entrant @ cohort)
        np.multiply(given.cohort_keep, cohort[:-1], out=later[1 - len(cohort) :])
        return later

    def log_rates(self, states: Floats) -> Floats:
        _, level, cohort = self.parts
        log_mx = states[level].copy(order="K")
        log_mx[self.left_out :] += self.loading[self.left_out :, None] * states[cohort]
        return log_mx

    def cohorts_by_age(self, effects: Floats) -> Floats:
        """The state's cohort effects, after those that they predict for the younger ages."""
        return (effects[::-1] @ self.entering(self.left_out)[: len(effects)])[::-1]

    def predicted(self, covariance: Floats) -> Floats:
        """The state's covariance a year later."""
        later = self.moved(self.moved(covariance).T).T
        later += self._noise
        return later

    def update(
        self, covariance: Floats, surprises: Floats, precision: Floats, weight: float = 1
    ) -> tuple[Floats, Floats]:
        """The state's move for each column of surprises in ln m, and the fall in its covariance."""
        shared = self.log_rates(covariance)
        total = self.log_rates(shared.T) + self.shock
        total += np.diag(self.constants.cell_sd**2 + 1 / np.maximum(precision, _NEGLIGIBLE))
        if weight < 1:
            total += _EXCESS_SD**2 * (1 / weight - 1) * _bell(len(total), _EXCESS_WIDTH)
        solved = _whitened(total, np.hstack([shared, surprises]))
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


system_for = lru_cache(maxsize=8)(System)
