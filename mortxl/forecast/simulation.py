"""Simulated paths: the draws behind each one, and the rates that it gives."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import sqrt

import numpy as np

from mortxl.core.arrays import Floats, Ints
from mortxl.core.errors import MortxlError
from mortxl.core.limits import MAX_PATHS
from mortxl.forecast.history import History
from mortxl.forecast.projector import Indices, Projector
from mortxl.forecast.streams import Stream, normals
from mortxl.rates.matrix import Matrix

# The frozen sampler counts in C's long, which has 32 bits on Windows and in the browser.
_MOST_LIVES = np.iinfo(np.long).max


@dataclass(frozen=True, eq=False)
class Draws:
    """A fit's standard normals. All follow its histories, but for those of a book's own ratio.

    Attributes:
        own_data: Names the book, so that two books' own draws are independent.
        lead: Another fit's draws, with which these have the stated `correlation` instead.
    """

    seed: int
    histories: Sequence[History]
    own_data: str
    lead: "Draws | None" = None
    correlation: float = 1.0

    @staticmethod
    def of(projector: Projector, seed: int) -> "Draws":
        return Draws(seed, projector.core.histories, projector.fit.fingerprint)

    def within(self, years: Ints) -> "Draws":
        """Draws that follow only these calendar years. Cohort effects keep their years of birth."""
        kept = [h if h.stream == Stream.COHORTS else h.within(years) for h in self.histories]
        return replace(self, histories=kept)

    def __call__(self, paths: range, shape: tuple[int, int], stream: Stream) -> Floats:
        """Shape (paths, rows, steps). Paths are counted from 0."""
        seed, (rows, count) = self.seed, shape
        if stream in (Stream.RATIO, Stream.RATIO_STEPS):
            return normals(seed, paths, shape, stream, self.own_data)
        if self.lead:
            apart = normals(seed, paths, shape, Stream.SECOND_INDICES, stream.name)
            led = self.lead(paths, shape, stream)
            return self.correlation * led + sqrt(1 - self.correlation**2) * apart
        if stream != Stream.INDICES:
            return self.histories[0].further(seed, paths, shape, stream)
        draws = np.concatenate(
            [each.normals(seed, paths, count) for each in self.histories], axis=1
        )
        if (missing := rows - draws.shape[1]) > 0:
            draws = np.concatenate([draws, self(paths, (missing, count), Stream.OTHER_INDICES)], 1)
        return draws[:, :rows]


def binomial(random: np.random.Generator, lives: Floats, chance: Floats) -> Floats:
    """By NumPy's frozen sampler. Its newer one changed in 2.5, which would move seeded figures."""
    whole, drawn = lives.astype(np.int64), np.zeros(lives.shape)
    some = (whole != 0) & (chance != 0)  # these alone use up draws
    if whole.max(initial=0) > _MOST_LIVES:
        return random.binomial(whole, chance).astype(float)
    frozen = np.random.RandomState(random.bit_generator)
    drawn[some] = frozen.binomial(whole[some].astype(np.long), chance[some])
    return drawn


def check_draws(name: str, count: int, seed: int, fewest: int = 2) -> None:
    if not fewest <= count <= MAX_PATHS:
        raise MortxlError(f"{name}={count:.15g} must be from {fewest} to {MAX_PATHS}.")
    if not 0 <= seed < 10**15:
        raise MortxlError(f"seed={seed:g} must be a whole number from 0, of up to 15 digits.")


def simulated_indices(projector: Projector, horizon: int, paths: range, seed: int) -> Indices:
    return projector.simulated(horizon, partial(Draws.of(projector, seed), paths))


def rates_since(projector: Projector, indices: Indices, year: int) -> Matrix:
    """The projected rates, after the fitted ones from this year on."""
    fit = projector.fit
    if year > fit.last_year:
        return projector.rates(indices)
    first = max(year, fit.first_year)
    past = projector.fitted().values[:, first - fit.first_year :]
    future = projector.cells(indices, *projector.grid(indices.kt.shape[-1]))
    values = np.empty((*future.shape[:-1], past.shape[-1] + future.shape[-1]))
    values[..., : past.shape[-1]], values[..., past.shape[-1] :] = past, future
    return Matrix(fit.kind, fit.first_age, first, values, fit.open_age)
