"""A liability: payments that depend on who is alive, to be valued on any mortality."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.rates.curve import Curve
from mortxl.rates.mortality import Mortality
from mortxl.rates.survival import TINY
from mortxl.valuation.conventions import Fractional
from mortxl.valuation.interest import Interest, discount
from mortxl.valuation.payments import Annuity, Payments

# What a liability is valued on: a Mortality, or for a scheme its Basis.
Assumption = TypeVar("Assumption")
# Times in years from the valuation, and expected amounts of shape (..., cases, times).
Cashflows = tuple[Floats, Floats]


@dataclass(frozen=True, eq=False)
class Liability(ABC, Generic[Assumption]):
    """A subclass that gives `cashflows` can be valued, simulated, shocked and given capital.

    Attributes:
        ages: The exact age of each life. Each is a case, with figures of its own.
        year: The lives have their ages on its 1 January. None is a fit's first projected year.
        has_own_rates: Whether it brings its own rates, which a scenario only moves.
    """

    ages: Floats
    interest: Interest
    year: float | None = field(default=None, kw_only=True)
    has_own_rates: ClassVar[bool] = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "ages", np.ravel(self.ages).astype(float))

    @abstractmethod
    def cashflows(self, mortality: Assumption) -> Cashflows:
        """What is expected to be paid, on each of any simulated paths."""

    def value(self, mortality: Assumption, time: float = 0.0) -> Floats:
        """The expected value at `time` of all that is paid from then on: shape (..., cases).

        It is for the lives as they are today, so it allows for their dying before `time`.
        """
        times, amounts = self.cashflows(mortality)
        factors = discount(self.interest, times) / discount(self.interest, np.array(float(time)))
        return amounts @ (factors * (times > time - TINY))

    def policy_values(self, mortality: Assumption) -> Floats:
        """Shape (cases, policies). A shock counts only for the policies whose value it raises."""
        return self.value(mortality)[:, None]

    @property
    def end(self) -> float | None:
        """The years after which nothing is paid, or None for life."""
        return None

    @property
    def cases(self) -> dict[str, Floats]:
        """The heading of a summary, and the label of each case."""
        return {"age": self.ages}

    @property
    def settings(self) -> dict[str, Any]:
        if isinstance(self.interest, Curve):
            return {"interest": f"a curve of {len(self.interest.terms)} spot rates"}
        return {"interest": self.interest}

    def cells(self, years: int) -> int:
        """About how many numbers a valuation works out, if the youngest lives so many years."""
        return len(self.ages) * years


@dataclass(frozen=True, eq=False)
class Annuitants(Liability[Mortality]):
    """1 a year to a life of each age."""

    annuity: Annuity = Annuity()
    fractional: Fractional = "udd"

    @property
    def end(self) -> float | None:
        return self.annuity.end

    def cashflows(self, mortality: Mortality) -> Cashflows:
        payments = self._payments(mortality)
        return payments.times, payments.amounts * payments.chances()

    def value(self, mortality: Mortality, time: float = 0.0) -> Floats:
        # Today's value needs no chance for each payment, which saves most of a monthly one's work.
        return super().value(mortality, time) if time else self._payments(mortality).value()

    def _payments(self, mortality: Mortality) -> Payments:
        lives = mortality.lives(self.ages, self.year, self.end)
        return Payments(self.annuity, self.interest, self.fractional, lives)

    @property
    def settings(self) -> dict[str, Any]:
        terms = dict(vars(self.annuity))
        terms |= vars(terms.pop("increases")) | {"fractional": self.fractional, "year": self.year}
        return super().settings | terms

    def cells(self, years: int) -> int:
        date_by_date = self.fractional in ("constant_force", "balducci")
        return super().cells(years) * (self.annuity.frequency if date_by_date else 1)
