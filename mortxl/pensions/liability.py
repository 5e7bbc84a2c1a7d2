"""A scheme's pensions as a liability, which is valued on a basis."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mortxl.core.arrays import Bools, Floats
from mortxl.core.calendar import calendar_time
from mortxl.core.errors import MortxlError, Option
from mortxl.lives.members import Members
from mortxl.pensions.assumptions import Basis
from mortxl.pensions.entitlements import Entitlements
from mortxl.pensions.stream import PaymentStream, refuse_faults
from mortxl.pensions.values import pension_value
from mortxl.valuation.liability import Cashflows, Liability

# As a number of cells: the cost of laying out one set of rates by cohort, and a unit of work.
_LAYOUT, _CELLS_PER_WORK = 20_000, 12


@dataclass(frozen=True, eq=False)
class Pensions(Liability[Basis]):
    """The whole scheme is one case.

    Attributes:
        ages: The rated age of each member and spouse on a good row.
        female: The sex of each of those lives.
        basis: The scheme's own, which scenarios and shocks move.
        payment_cells: What it costs to value the payments, as a number of cells.
    """

    female: Bools
    members: Members
    basis: Basis
    payment_cells: int
    has_own_rates: ClassVar[bool] = True

    @staticmethod
    def of(members: Members, basis: Basis) -> "Pensions":
        entitled, good = Entitlements(members, basis), members.in_force.copy()
        good[list(members.faults)] = False
        own, spouses, married = entitled.lives, entitled.spouses, good & entitled.has_spouse
        ages = np.append((own.age + np.floor(own.rating))[good], spouses.age[married])
        female = np.append(own.female[good], spouses.female[married])
        year = calendar_time(members.valuation_date)
        cells = int(_CELLS_PER_WORK * entitled.work)
        return Pensions(ages, basis.interest, female, members, basis, cells, year=year)

    def cashflows(self, mortality: Basis) -> Cashflows:
        batches = [*PaymentStream.of(self.members, mortality).whole().by_date()]
        times = np.concatenate([[], *(schedule.times[0].ravel() for schedule, _ in batches)])
        amounts = np.concatenate([[], *(paid.sum(axis=0).ravel() for _, paid in batches)])
        return times, amounts[None]

    def policy_values(self, mortality: Basis) -> Floats:
        """A life's rows are one policy, with any spouse."""
        valuation = pension_value(self.members, mortality)
        refuse_faults(self.members, valuation.faults)
        return np.bincount(self.members.life, valuation.values).astype(float)[None]

    @property
    def cases(self) -> dict[str, Floats]:
        return {"members": np.array([float(len(self.members.ids))])}

    @property
    def settings(self) -> dict[str, Any]:
        date = {"valuation_date": str(self.members.valuation_date)}
        return super().settings | date | self.basis.options | self.basis.named

    def cells(self, years: int) -> int:
        return _LAYOUT * sum(len(sex.given) for sex in self.basis.by_sex) + self.payment_cells

    def refuse_one_sex(self, mens_rates: bool = False) -> None:
        """Refuse to value both sexes on one set of rates, or any woman on the men's."""
        female = self.female
        if female.any() and (mens_rates or not female.all()):
            raise MortxlError(
                f"{female.sum():,} of {len(female):,} lives, spouses included, are women. Give ",
                "female_rates, or " if mens_rates else "",
                "a PENSION_BASIS in place of interest, or their share of these rates, as in ",
                Option("female_percent", "70%"),
                ". For one unisex basis, give 100%.",
            )
