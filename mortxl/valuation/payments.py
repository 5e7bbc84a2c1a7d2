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


def payment_count(years: ArrayLike, frequency: int, arrears: bool) -> Ints:
    """The payments that fall within the first so many years, which may be infinite."""
    periods: Floats = np.minimum(years, 1000) * frequency
    return (np.floor(periods + TINY) if arrears else np.ceil(periods - TINY)).astype(np.int64)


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


class Payments:
    """Every payment of an annuity that some lives could reach, and all that are guaranteed.

    Attributes:
        times, amounts, discounts: For each payment.
        checks: The times at which survival matters, rising.
        weights, positions: Shape (terms, payments). The chance of a payment is the sum over its
            terms of weight x survival to checks[position]. Only Woolhouse needs two terms.
    """

    def __init__(self, annuity: Annuity, interest: Interest, fractional: Fractional, *lives: Lives):
        deferral, frequency, rises = annuity.deferral, annuity.frequency, annuity.increases
        years = max(annuity.guarantee, *(each.horizon(annuity.term) for each in lives))
        arrears = annuity.timing == "arrears"
        count, guaranteed = payment_count([years, annuity.guarantee], frequency, arrears)
        periods = np.arange(count, dtype=float)
        due = (periods + arrears) / frequency
        # In arrears too, a payment is at the level in force when its period began.
        steps = np.maximum(np.floor(periods / frequency - rises.first_increase + TINY) + 1, 0)
        yearly = (1.0 + rises.revaluation) ** deferral * (1.0 + rises.growth) ** steps
        self.lives, self.times, self.amounts = lives[0], deferral + due, yearly / frequency
        self.discounts = discount(interest, self.times)
        # A guaranteed payment needs only survival to the end of the deferral.
        contingent = periods >= guaranteed
        lived = np.where(contingent, due, 0.0)
        ends, self.weights = lived[None], np.ones((1, count))
        self.between: Interpolation = "udd" if fractional == "woolhouse" else fractional
        if fractional == "woolhouse":
            # Woolhouse's two terms are a straight line in v^t tpx between anniversaries.
            ends, part = np.stack([np.floor(lived), np.ceil(lived)]), lived % 1
            ratios = np.where(contingent, discount(interest, deferral + ends) / self.discounts, 1)
            self.weights = np.stack([1 - part, part]) * ratios
        checks, positions = np.unique(ends, return_inverse=True)
        self.checks, self.positions = deferral + checks, positions.reshape(ends.shape)

    def chances(self) -> Floats:
        """The chance of each payment to each of the single lives."""
        alive = self.lives.survival(self.checks, self.between)
        chances: Floats = (self.weights * alive[..., self.positions]).sum(axis=-2)
        return chances

    def value(self) -> Floats:
        """The expected present value for each of the single lives."""
        return self.lives.expected(self.checks, self.worth(), self.between)

    def worth(self) -> Floats:
        """What survival to each check is worth today."""
        values = self.weights * self.amounts * self.discounts
        return np.bincount(self.positions.ravel(), values.ravel(), len(self.checks)).astype(float)
