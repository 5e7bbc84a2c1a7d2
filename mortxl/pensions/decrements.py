"""The chances that an active member leaves service before her retirement age."""

from dataclasses import dataclass

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError
from mortxl.core.report import Report
from mortxl.core.results import Result
from mortxl.rates.survival import TINY


@dataclass(frozen=True, eq=False)
class Decrements(Result):
    """One sex's exits on each birthday, of those alive and in service. Other ages have none.

    Attributes:
        withdrawal: The chance of leaving with a deferred pension.
        retirement: The chance of retiring at once.
        early_factor: The pension on that retirement, as a share of the accrued one.
    """

    age: Floats
    withdrawal: Floats
    retirement: Floats
    early_factor: Floats

    def __post_init__(self) -> None:
        w, r, factor = self.withdrawal, self.retirement, self.early_factor
        for wrong, fix in (
            ((self.age % 1 != 0) | ~(np.abs(self.age - 55) <= 45), "Give whole ages, 10 to 100."),
            (np.append(False, np.diff(self.age) != 1), "Give a row for every age, in order."),
            (
                ~((w >= 0) & (r >= 0) & (w + r <= 1 + TINY)),
                "Give withdrawal and retirement as chances that add to 100% at most, as in 5%.",
            ),
            (
                ~((factor > 0) & (factor <= 2)),
                "Give early_factor as the share of the pension that is paid, such as 80% or 100%.",
            ),
        ):
            if wrong.any():
                raise MortxlError(f"Age {self.age[wrong][0]:g}: {fix}")

    def report(self) -> Report:
        names = "age", "withdrawal", "retirement", "early_factor"
        return Report({name: getattr(self, name) for name in names}, layout="table")
