"""Closing rates at the oldest ages, where data are thin or absent."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from mortxl.core.arrays import Floats, Ints
from mortxl.core.errors import MortxlError, check_choice
from mortxl.core.limits import MAX_AGES
from mortxl.core.results import warn
from mortxl.rates.kinds import Conversion, RateKind, convert, q_from_m
from mortxl.rates.matrix import Matrix
from mortxl.rates.open_group import age_axis, has_open_rate, is_open
from mortxl.rates.table import Table

ClosureMethod = Literal["kannisto", "coale_kisker", "quadratic", "linear", "none"]
# No data go this far, even with an age rating. Rates that do, with no gap, are published ones.
_PUBLISHED_TO = 115
# Under this age, an open group's own rate is nearer the truth than a curve through younger ages.
_OWN_RATE_BELOW = 90


@dataclass(frozen=True)
class Closure:
    """How rates go on to the end of life. Rates that already do so are left alone.

    Attributes:
        closure: The curve for the oldest ages, fitted to the ten ages up to closure_age
            (quadratic: from 75; linear: p falls in a line to 0).
        closure_age: The last age kept, or the last that the rates have. All above are replaced.
        max_age: The last age of the table, where q is 1.
        m110: The death rate that coale_kisker reaches at 110. 0.8 is usual for women.
    """

    closure: ClosureMethod = "kannisto"
    closure_age: int = 95
    max_age: int = 120
    m110: float = 1.0

    def __post_init__(self) -> None:
        check_choice("closure", self.closure, ClosureMethod)
        if self.max_age > MAX_AGES:
            raise MortxlError(f"max_age={self.max_age} is above the limit of {MAX_AGES}.")
        for name in ("closure_age", "max_age"):
            if not vars(self)[name] > 0:
                raise MortxlError(f"{name}={vars(self)[name]} is no old age. Give one such as 100.")
        if not self.m110 > 0:
            raise MortxlError(f"m110={self.m110:g} must be above 0. It is usually 1 or 0.8.")
        if self.m110 != Closure.m110 and self.closure != "coale_kisker":
            warn(f"m110 is for closure=coale_kisker, so closure={self.closure} does not use it.")

    @property
    def is_usual(self) -> bool:
        """Whether it asks for nothing but what a matrix gets anyway."""
        return all(value == getattr(Closure, name) for name, value in vars(self).items())


class Saturating(Closure):
    """For simulated paths: where m reaches 1, Kannisto's curve takes its limit, a level m of 1."""


@dataclass(frozen=True)
class Tail:
    """A closure laid over particular rates: it is fitted to `from_age`-`last_kept`."""

    closure: Closure
    from_age: int
    last_kept: int

    def __str__(self) -> str:
        return (
            f"Above age {self.last_kept}: {self.closure.closure} closure, from ages "
            f"{self.from_age}-{self.last_kept}, with q = 1 at {self.closure.max_age}."
        )

    def rates(
        self, given: Floats, conversion: Conversion, only: Ints | None = None, kind: RateKind = "qx"
    ) -> Floats:
        """q from last_kept + 1 to max_age, given rates at the fitted ages on the last axis.

        `only` is a column of those ages, one for each row given, to give in place of them all.
        It is NaN where the curve cannot be fitted, which matters only if a life gets there.
        """
        fitted = np.arange(self.from_age, self.last_kept + 1)
        method, last = self.closure.closure, self.closure.max_age
        every = np.arange(self.last_kept + 1, last + 1)
        ages = every if only is None else only
        tail: Floats
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            on_q = method in ("linear", "quadratic")
            given = convert(given, kind, "qx" if on_q else "mx", conversion)
            if method == "linear":
                tail = 1 - (1 - given[..., -1:]) * (last - ages) / (last - self.last_kept)
            elif method == "quadratic":
                tail = _quadratic(given, last - fitted, last - ages)
            elif method == "kannisto":
                tail = _kannisto(given, fitted, ages)
                if isinstance(self.closure, Saturating) and np.isnan(tail).any():
                    tail[(given >= 1).any(axis=-1)] = 1.0
            else:
                tail = _coale_kisker(given, fitted, every, self.closure.m110)
                if only is not None:
                    tail = tail[..., np.arange(len(only))[:, None], only - every[0]]
            tail = tail if on_q else q_from_m(tail, conversion)
        tail[..., ages == last] = 1.0
        return tail


def plan_tail(rates: Matrix | Table, closure: Closure | None) -> Tail | None:
    """Where the closure starts for these q, or None if they are to be left as they are.

    A matrix always has a closure, and a table only if its user asks for one.
    """
    if closure is None and isinstance(rates, Table):
        return None
    closure = closure or Closure()
    if closure.closure == "none" or _is_complete(rates, closure):
        return None
    last_kept = min(closure.closure_age, rates.last_age - rates.open_age)
    if closure.max_age <= last_kept:
        raise MortxlError(
            f"max_age={closure.max_age} must be above the last age kept, {last_kept}. Raise it, "
            "or lower closure_age."
        )
    if closure.closure == "coale_kisker" and last_kept > 108:
        raise MortxlError("coale_kisker aims at age 110. Set closure_age to 108 or less.")
    starts = {"linear": last_kept, "quadratic": min(75, last_kept - 9)}
    from_age = max(starts.get(closure.closure, last_kept - 9), rates.first_age)
    if last_kept - from_age < (0 if closure.closure == "linear" else 2):
        if has_open_rate(rates) or ends_in_one(rates):
            return None
        raise MortxlError(
            f"The rates start at age {rates.first_age}, which leaves too few ages up to "
            f"{last_kept} to fit a closure. Raise closure_age, or set closure=none."
        )
    return Tail(closure, from_age, last_kept)


def ends_in_one(qx: Matrix | Table) -> bool:
    top = qx.values.take(-1, age_axis(qx))
    return bool((top == 1).any() and not (top < 1).any())


def _is_complete(qx: Matrix | Table, closure: Closure) -> bool:
    """Whether these rates need no closure to reach the end of life."""
    if ends_in_one(qx):
        # The 1 of an open group is no rate. At 100+ it seldom matters, so a matrix keeps its own.
        left_alone = isinstance(qx, Matrix) and closure.is_usual and qx.last_age >= 100
        return left_alone or not is_open(qx)
    return isinstance(qx, Matrix) and runs_for_life(qx, closure)


def runs_for_life(qx: Matrix | Table, closure: Closure) -> bool:
    """Whether the rates already run to the end of life, and no special closure is asked for."""
    if not closure.is_usual:
        return False
    if qx.last_age < _PUBLISHED_TO:
        return qx.last_age < _OWN_RATE_BELOW and has_open_rate(qx)
    oldest = np.moveaxis(qx.values, age_axis(qx), 0)[max(closure.closure_age - qx.first_age, 0) :]
    return bool((oldest > 0).all())


def close(qx: Floats, first_age: int, tail: Tail, conversion: Conversion) -> Floats:
    """q by age on the last axis, with the tail in place of the oldest ages."""
    kept = qx[..., : tail.last_kept - first_age + 1]
    fitted = kept[..., tail.from_age - first_age :]
    return np.concatenate([kept, tail.rates(fitted, conversion)], axis=-1)


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)


def _slope(values: Floats, ages: Ints) -> Floats:
    centred = ages - ages.mean()
    slope: Floats = (values @ centred / (centred @ centred))[..., None]
    return slope


def _kannisto(mx: Floats, fitted: Ints, ages: Ints) -> Floats:
    """logit m is linear in age (Thatcher, Kannisto and Vaupel)."""
    against = 1 / mx  # the odds against, whose log is minus the logit
    against -= 1
    centre = (fitted[0] + fitted[-1]) / 2
    weights = np.array([np.ones(len(fitted)), fitted - centre]).T
    line = np.log(against, out=against) @ (weights / (weights**2).sum(axis=0))
    closed: Floats = 1 / (1 + np.exp(_finite(line[..., :1] + line[..., 1:] * (ages - centre))))
    return closed


def _coale_kisker(mx: Floats, fitted: Ints, ages: Ints, m110: float) -> Floats:
    """The yearly rise in ln m starts at its smoothed value, and falls in a line to meet m(110)."""
    log_m = _finite(np.log(mx))
    start, rise, steps = log_m[..., -1:], _slope(log_m, fitted), 110 - fitted[-1]
    fall = (steps * rise + start - np.log(m110)) / (steps * (steps - 1) / 2)
    rises = rise - (ages - ages[0]) * fall
    # Past 110 the parabola would turn down.
    rises = np.where(ages > 110, np.maximum(rises, 0), rises)
    closed: Floats = np.exp(start + rises.cumsum(axis=-1))
    return closed


def _quadratic(qx: Floats, fitted: Ints, left: Ints) -> Floats:
    """ln q = a (max_age - x)^2 (Denuit and Goderniaux). Ages are given as max_age - x."""
    squares = fitted**2.0
    curvature = _finite(np.log(qx)) @ squares / (squares @ squares)
    closed: Floats = np.exp(curvature[..., None] * left**2)
    return closed
