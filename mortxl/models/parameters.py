"""A model's parameters, and the predictor that they give."""

from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from mortxl.core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Parameters:
    """Everything in link(rate) = ax + bx kt + b0x gc, fixed age functions included.

    Attributes:
        ax: By age, or None in a model without it.
        bx: Shape (ages, indices).
        kt: Shape (indices, years).
        b0x: By age, or None without a cohort effect.
        gc: By cohort from the oldest, NaN where it was not estimated.
        rest: By age and year, what the terms leave, where the fitted rates follow no formula.
    """

    ax: Floats | None
    bx: Floats
    kt: Floats
    b0x: Floats | None = None
    gc: Floats | None = None
    rest: Floats | None = field(default=None, kw_only=True)

    @staticmethod
    def of_surface(log_mx: Floats) -> "Parameters":
        """Any rates by age and year: ax and kt are their means, and `rest` what those leave."""
        ax = log_mx.mean(axis=1)
        kt = (log_mx - ax[:, None]).mean(axis=0, keepdims=True)
        return Parameters(ax, np.ones((len(ax), 1)), kt, rest=log_mx - ax[:, None] - kt)

    def predictor(self) -> Floats:
        eta = self.bx @ self.kt
        if self.ax is not None:
            eta += self.ax[:, None]
        if self.b0x is not None and self.gc is not None:
            effect = self.b0x[:, None] * self.gc.take(cohort_index(*eta.shape[-2:]))
            effect[self.b0x == 0] = 0.0  # M8's last age needs no cohort effect, known or not
            eta += effect
        return eta if self.rest is None else eta + self.rest

    def resized(self, years: int) -> "Parameters":
        """The parameters with years added or taken off. A new one starts from the last."""
        extra = years - self.kt.shape[-1]
        if extra == 0:
            return self

        def resized(vector: Floats) -> Floats:
            return np.take(vector, np.arange(vector.shape[-1] + extra), axis=-1, mode="clip")

        return replace(self, kt=resized(self.kt), gc=None if self.gc is None else resized(self.gc))


@lru_cache(maxsize=8)
def cohort_index(ages: int, years: int) -> Ints:
    """Each cell's cohort, counted from the oldest."""
    index = np.arange(years) + np.arange(ages - 1, -1, -1)[:, None]
    index.flags.writeable = False  # it is shared
    return index
