"""What a projection asks of a time series model, whichever it is."""

from typing import Protocol

import numpy as np

from mortxl.core.arrays import Floats


class Process(Protocol):
    """One or more indices that move together, with normal errors."""

    def mean(self, horizon: int) -> Floats:
        """Shape (indices, horizon)."""

    def covariance(self, horizon: int) -> Floats:
        """Shape (horizon, indices, indices)."""

    def paths(self, normals: Floats) -> Floats:
        """Shape (..., indices, horizon), from standard normals of (..., indices, 1 + horizon).

        The first draw of each index is for the drift's own error, and has no effect in a process
        without it. The others are one for each step. Zeros give the mean.
        """

    def describe(self, index: int) -> dict[str, str | float]:
        """The name of one index's process, and its estimates."""


def square_root(covariance: Floats) -> Floats:
    """R with R R' = covariance, also where an index is constant or repeats another."""
    spread = np.sqrt(covariance.diagonal())
    if len(spread) == 1:  # as for most fits, and several times as quick
        return spread[:, None]
    # Indices can differ by many powers of ten. Rounding errors' correlation would mix the draws.
    scale = np.where(spread > 1e-11 * spread.max(), spread, np.inf)
    values, vectors = np.linalg.eigh(covariance / np.outer(scale, scale))
    root: Floats = spread[:, None] * (vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T)
    return root
