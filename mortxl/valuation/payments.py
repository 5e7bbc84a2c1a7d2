"""The terms of an annuity, and the payments that follow from them."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from mortxl.core.arrays import Floats, Ints
from mortxl.core.errors import MortxlError, check_choice
from mortxl.rates.kinds import check_rate
from mortxl.rates.survival import TINY, Interpolation, Lives
from mortxl.valuation.conventions import Fractional, check_frequency, check_years
from mortxl.valuation.interest import Interest, discount

Timing = Literal["advance", "arrears"]


@dataclass(frozen=True)
class Increases:
    """How the payments rise.

    Attributes:
        growth: Yearly increase once payments have started, applied in one step a year.
        first_increase: Years from the end of the deferral to the first increase.
        revaluation: Yearly increase during the deferral.
    """

    growth: float = 0.0
    first_increase: float = 1.0
    revaluation: float = 0.0

    def __post_init__(self) -> None:
        check_rate("growth", self.growth)
        check_rate("revaluation", self.revaluation)
        check_years("first_increase", self.first_increase)


def increases_made(in_payment: ArrayLike, first_increase: ArrayLike) -> Ints:
    """The number of yearly increases made by so many years after payments have started."""
    since = np.subtract(in_payment, first_increase)
    return np.where(since < -TINY, 0, np.floor(since + TINY) + 1).astype(np.int64)


def payment_count(years: ArrayLike, frequency: ArrayLike, arrears: ArrayLike) -> Ints:
    """The payments that fall within the first so many years."""
    periods = np.multiply(years, frequency)
    return np.where(arrears, np.floor(periods + TINY), np.ceil(periods - TINY)).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Payments:
    """An annuity's payments, and how the chance of each follows from survival.

    Attributes:
        times, amounts, discounts: For each payment.
        checks: The times at which survival matters, rising.
        weights, positions: Shape (terms, payments). The chance of a payment is the sum over its
            terms of weight x survival to checks[position]. Only Woolhouse needs two terms.
    """

    times: Floats
    amounts: Floats
    discounts: Floats
    checks: Floats
    weights: Floats
    positions: Ints
    interpolation: Interpolation

    def chances(self, lives: Lives) -> Floats:
        """The chance of each payment to each of these single lives."""
        alive = lives.survival(self.checks, self.interpolation)
        chances: Floats = (self.weights * alive[..., self.positions]).sum(axis=-2)
        return chances

    def value(self, lives: Lives) -> Floats:
        """The expected present value for each of these single lives."""
        return lives.expected(self.checks, self.worth(), self.interpolation)

    def worth(self) -> Floats:
        """What survival to each check is worth today."""
        values = self.weights * self.amounts * self.discounts
        return np.bincount(self.positions.ravel(), values.ravel(), len(self.checks)).astype(float)


@dataclass(frozen=True)
class Annuity:
    """The terms of 1 a year.

    Attributes:
        term: Years of payment, counted from the end of the deferral. Blank is for life.
        deferral: Years until the annuity starts.
        frequency: Payments a year: 12 is monthly.
        timing: Whether each payment is at the start or the end of its period.
        guarantee: Years of payments that are certain once the annuity has started.
    """

    term: float | None = None
    deferral: float = 0
    frequency: int = 1
    timing: Timing = "advance"
    guarantee: float = 0
    increases: Increases = Increases()

    def __post_init__(self) -> None:
        check_years("term", self.term)
        check_years("deferral", self.deferral)
        check_years("guarantee", self.guarantee)
        check_frequency(self.frequency)
        check_choice("timing", self.timing, Timing)
        if self.term is not None and self.guarantee > self.term:
            raise MortxlError(
                f"guarantee={self.guarantee:g} is longer than the term, {self.term:g}. Shorten it."
            )

    @property
    def end(self) -> float | None:
        """The years until it stops, unless it is for life."""
        return None if self.term is None else self.deferral + self.term

    def payments(self, interest: Interest, fractional: Fractional, *lives: Lives) -> Payments:
        """Every payment that these lives could reach, and all that are guaranteed."""
        horizon = max(each.horizon(self.term) for each in lives)
        periods = np.arange(self._count(max(horizon, self.guarantee)), dtype=float)
        due = (periods + (self.timing == "arrears")) / self.frequency
        times = self.deferral + due
        discounts = discount(interest, times)
        # A guaranteed payment needs only survival to the end of the deferral.
        contingent = periods >= self._count(self.guarantee)
        lived = np.where(contingent, due, 0.0)
        if fractional == "woolhouse":
            # Woolhouse's two terms are a straight line in v^t tpx between anniversaries.
            ends, part = np.stack([np.floor(lived), np.ceil(lived)]), lived % 1
            ratios = np.where(contingent, discount(interest, self.deferral + ends) / discounts, 1)
            weights = np.stack([1 - part, part]) * ratios
        else:
            ends, weights = lived[None], np.ones((1, len(lived)))
        checks, positions = np.unique(ends, return_inverse=True)
        # In arrears too, a payment is at the level in force when its period began.
        rises = self.increases
        steps = increases_made(periods / self.frequency, rises.first_increase)
        yearly = (1.0 + rises.revaluation) ** self.deferral * (1.0 + rises.growth) ** steps
        survival = self.deferral + checks, weights, positions.reshape(ends.shape)
        between = "udd" if fractional == "woolhouse" else fractional
        return Payments(times, yearly / self.frequency, discounts, *survival, between)

    def _count(self, years: float) -> int:
        return int(payment_count(years, self.frequency, self.timing == "arrears"))
