"""The multivariate random walk with drift."""

from dataclasses import dataclass

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.forecast.timeseries.process import square_root


@dataclass(frozen=True, eq=False)
class RandomWalk:
    """k(t + 1) = k(t) + drift + e, with e normal and correlated across the indices.

    Attributes:
        last: Where each index stands in the last data year.
        drift_covariance: The drift's own error, or zeros where it is ignored.
        unseen: Steps already taken that `last` does not reflect. They add to the first error.
    """

    last: Floats
    drift: Floats
    step_covariance: Floats
    drift_covariance: Floats
    unseen: float = 0.0

    @staticmethod
    def of(kt: Floats, drift_error: bool) -> "RandomWalk":
        """Estimated from indices of shape (indices, years): n years have n - 1 steps.

        Inner years of NaN are stepped over, by one step with that many years' drift and variance.
        """
        (known,), span = np.isfinite(kt[0]).nonzero(), kt.shape[1] - 1
        drift = (kt[:, -1] - kt[:, 0]) / span
        if len(known) > span:  # no gaps, as in nearly every one of thousands of refits
            errors = kt[:, 1:] - kt[:, :-1] - drift[:, None]
        else:
            lengths = np.diff(known)
            errors = (np.diff(kt[:, known]) - drift[:, None] * lengths) / np.sqrt(lengths)
        covariance = errors @ errors.T / (len(known) - 2)
        return RandomWalk(kt[:, -1], drift, covariance, covariance * (drift_error / span))

    def mean(self, horizon: int) -> Floats:
        """Shape (indices, horizon)."""
        return self.last[:, None] + self.drift[:, None] * np.arange(1.0, horizon + 1)

    def covariance(self, horizon: int) -> Floats:
        """Shape (horizon, indices, indices)."""
        ahead = np.arange(1.0, horizon + 1)[:, None, None] + self.unseen
        total: Floats = ahead * self.step_covariance + ahead**2 * self.drift_covariance
        return total

    def paths(self, normals: Floats) -> Floats:
        horizon = normals.shape[-1] - 1
        errors = np.einsum("ij,...jh->...ih", square_root(self.step_covariance), normals)
        errors[..., 0] = normals[..., 0] @ square_root(self.drift_covariance).T
        # Each error's effect on each year. One matrix product is quicker than cumulative sums.
        years = np.arange(horizon + 1.0)
        effects = (years[:, None] <= years[1:]).astype(float)
        effects[0] = years[1:] + self.unseen
        effects[1:2] *= (1 + self.unseen) ** 0.5
        paths: Floats = (errors.reshape(-1, horizon + 1) @ effects).reshape(
            *errors.shape[:-1], horizon
        )
        paths += self.mean(horizon)
        return paths

    def describe(self, index: int) -> dict[str, str | float]:
        return {
            "process": "random walk with drift",
            "drift": self.drift[index],
            "sigma": self.step_covariance[index, index] ** 0.5,
        }
