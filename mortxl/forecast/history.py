"""Draws that make any two fits' paths as correlated as their histories were.

A future step is the sum of w(t) e(t) over past calendar years t, where e is the fit's centred step
in that year and w is standard normal. The w depend on the seed, the path, the future year and t,
and never on the fit. So each fit's draws are standard normal, and fits need not know of each other.

For speed the sums are worked out once, for a pool of w, and each draw picks from the pool. The w of
the pool are the windows of one circular sequence, so that the sums are a convolution. The sequence
has a flat spectrum, which makes the w of different years exactly uncorrelated.
"""

from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from mortxl.core.arrays import Floats, Ints
from mortxl.forecast.streams import Stream, generator, random_bits

# Older years are left out, so that long fits with different starts still agree.
LAST_STEPS = 50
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
        steps = series[:, ends + 1] - series[:, ends]
        return History(steps, first_year + 1 + ends, first_year + len(weights), stream)

    @property
    def years_used(self) -> Ints:
        return self.years[-LAST_STEPS:]

    def within(self, years: Ints) -> "History":
        kept = np.isin(self.years, years)
        return replace(self, steps=self.steps[:, kept], years=self.years[kept])

    def normals(self, seed: int, paths: range, count: int) -> Floats:
        """Shape (paths, rows, count): a draw for the drift's error, and then one for each year."""
        return _picked(self._pool(seed), seed, self.stream, paths, self._labels(count)).swapaxes(
            0, 1
        )

    def further(self, seed: int, paths: range, shape: tuple[int, int], stream: Stream) -> Floats:
        """Independent draws for other sources of noise, each of which follows the first row."""
        labels = self._labels(shape[1]) + _POOL * np.arange(shape[0])[:, None]
        return _picked(self._pool(seed)[0], seed, stream, paths, labels.ravel()).reshape(-1, *shape)

    def _labels(self, count: int) -> Ints:
        labels = np.arange(self.next_year - 1, self.next_year + count - 1)
        labels[0] = 0  # the drift's error belongs to no year
        return labels

    def _pool(self, seed: int) -> Floats:
        """Shape (rows, pool). The rows are uncorrelated, and each has a variance of a half."""
        if seed not in self._pools:
            rows, steps = len(self.steps), self.steps[:, -LAST_STEPS:]
            centred = steps - steps.sum(axis=1, keepdims=True) / max(steps.shape[1], 1)
            centred /= np.where((size := _length(centred)) > 1e-9 * _length(steps), size, np.inf)
            weights = _whitened(np.concatenate([_NOISE * np.eye(rows), centred], axis=1))
            # No calendar year is as early as those that number the rows' noise.
            by_year = np.zeros((rows, _POOL))
            by_year[:, :rows], by_year[:, self.years_used] = weights[:, :rows], weights[:, rows:]
            self._pools[seed] = np.fft.irfft(np.fft.rfft(by_year) * _spectrum(seed))
        return self._pools[seed]


def span(years: Ints) -> str:
    """The first and last year behind the last of these steps, as a setting shows them."""
    return f"{years[-LAST_STEPS:][0] - 1} to {years[-1]}" if len(years) else "no years"


def _length(rows: Floats) -> Floats:
    lengths: Floats = np.sqrt(np.vecdot(rows, rows))
    return lengths[:, None]


def _whitened(rows: Floats) -> Floats:
    """Rows made orthonormal by the symmetric root, which a process's own `square_root` undoes."""
    if len(rows) == 1:  # as for Lee-Carter, and many times as quick
        return rows / _length(rows)
    left, _, right = np.linalg.svd(rows, full_matrices=False)
    return np.asarray(left @ right, float)


def _picked(pool: Floats, seed: int, stream: Stream, paths: range, labels: Ints) -> Floats:
    """For each path and label, the difference of two of the pool's sums."""
    bits = random_bits(seed, stream, paths, labels).view(np.int64)
    draws = pool.take(bits & (_POOL - 1), axis=-1)
    bits >>= 32
    draws -= pool.take(np.bitwise_and(bits, _POOL - 1, out=bits), axis=-1)
    return draws


@lru_cache(maxsize=8)
def _spectrum(seed: int) -> NDArray[np.complex128]:
    """Random phases, for a sequence of w with a variance of a half."""
    phases = np.exp(2j * np.pi * generator(seed, Stream.INDICES, 0).random(_POOL // 2 + 1))
    phases[[0, -1]] = 1  # these two are real in any real sequence
    return np.asarray(phases * (_POOL / 2) ** 0.5)
