"""Draws that make any two fits' paths as correlated as their histories were.

A future step is the sum of w(t) e(t) over past calendar years t, where e is the fit's centred step
in that year and w is standard normal. The w depend on the seed, the path, the future year and t,
and never on the fit. So each fit's draws are standard normal, and fits need not know of each other.
"""

from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from mortxl.core.arrays import Floats, Ints
from mortxl.forecast.streams import Stream, generator, random_bits

# Older years are left out, so that long fits with different starts still agree.
LAST_STEPS = 50
# Sums are worked out once for a pool of w, and each draw is the difference of two of them.
_POOL = 2**14
# Noise that serves a row with no history, and is too small to matter in any other.
_NOISE = 1e-4


@dataclass(frozen=True, eq=False)
class History:
    """The past steps behind some rows of a projector's draws.

    Attributes:
        steps: Shape (rows, years).
        years: The calendar year, or year of birth, in which each step ended.
        next_year: The year of the first simulated step.
    """

    steps: Floats
    years: Ints
    next_year: int
    stream: Stream = Stream.INDICES
    _pools: dict[int, Floats] = field(default_factory=dict, init=False, repr=False)

    @staticmethod
    def of(
        series: Floats, weights: Floats, first_year: int, stream: Stream = Stream.INDICES
    ) -> "History":
        """From series of shape (rows, years). Only steps between years of full weight count."""
        full = (weights == 1) & np.isfinite(series).all(axis=0)
        (ends,) = (full[1:] & full[:-1]).nonzero()
        steps = np.diff(series)[:, ends]
        return History(steps, first_year + 1 + ends, first_year + len(weights), stream)

    @property
    def years_used(self) -> Ints:
        return self.years[-LAST_STEPS:]

    def within(self, years: Ints) -> "History":
        kept = np.isin(self.years, years)
        return replace(self, steps=self.steps[:, kept], years=self.years[kept])

    def normals(self, seed: int, paths: range, count: int) -> Floats:
        """Shape (paths, rows, count): a draw for the drift's error, and then one for each year."""
        if seed not in self._pools:
            self._pools[seed] = self._pool(seed)
        years = np.append(0, self.next_year + np.arange(count - 1))
        bits, pool = random_bits(seed, self.stream, paths, years).view(np.int64), self._pools[seed]
        draws = pool.take(bits & (_POOL - 1), axis=1)
        draws -= pool.take((bits >> 32) & (_POOL - 1), axis=1)
        return np.ascontiguousarray(draws.swapaxes(0, 1))

    def _pool(self, seed: int) -> Floats:
        """Shape (rows, pool). The rows are uncorrelated, and each has a variance of a half."""
        # No calendar year is as early as these, which number the rows' noise.
        pool = _NOISE * _weights(seed, self.stream, tuple(range(len(self.steps))))
        if len(years := self.years_used) > 1:
            steps = self.steps[:, -LAST_STEPS:]
            centred = steps - steps.mean(axis=1, keepdims=True)
            size = np.linalg.norm(centred, axis=1, keepdims=True)
            centred /= np.where(size > 1e-9 * np.abs(steps).max(axis=1)[:, None], size, np.inf)
            pool += centred @ _weights(seed, self.stream, tuple(years.tolist()))
        pool -= pool.mean(axis=1, keepdims=True)
        # The symmetric root, which a process's own `square_root` undoes.
        values, vectors = np.linalg.eigh(2 * pool @ pool.T / _POOL)
        white: Floats = vectors / np.sqrt(values) @ vectors.T @ pool
        return white


def span(years: Ints) -> str:
    """The first and last year behind the last of these steps, as a setting shows them."""
    return f"{years[-LAST_STEPS:][0] - 1} to {years[-1]}" if len(years) else "no years"


@lru_cache(maxsize=8)
def _weights(seed: int, stream: Stream, years: tuple[int, ...]) -> Floats:
    return np.array([generator(seed, stream, year).standard_normal(_POOL) for year in years])
