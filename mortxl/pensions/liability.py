"""A scheme's pensions as a liability, which is valued on a basis."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from mortxl.core.arrays import Bools, Floats
from mortxl.core.calendar import calendar_time
from mortxl.core.errors import MortxlError, Option
from mortxl.lives.members import Members
from mortxl.pensions.assumptions import Basis, check_read_for
from mortxl.pensions.entitlements import Entitlements
from mortxl.pensions.stream import refuse_faults
from mortxl.pensions.values import checked_stream, pension_value
from mortxl.valuation.liability import Cashflows, Liability

# What it costs to lay out one set of rates by cohort, as a number of cells.
_LAYOUT = 20_000


@dataclass(frozen=True, eq=False)
class Pensions(Liability[Basis]):
    """The whole scheme is one case.

    Attributes:
        ages: The rated age of each member and spouse on a good row.
        female: The sex of each of those lives.
        basis: The scheme's own, which scenarios and shocks move.
    """

    female: Bools
    members: Members
    basis: Basis
    has_own_rates: ClassVar[bool] = True

    @staticmethod
    def of(members: Members, basis: Basis) -> "Pensions":
        check_read_for(members, basis)
        entitled, good = Entitlements(members, basis), members.in_force.copy()
        good[list(members.faults)] = False
        own, spouses, married = entitled.lives, entitled.spouses, good & entitled.has_spouse
        ages = np.append((own.age + np.floor(own.rating))[good], spouses.age[married])
        female = np.append(own.female[good], spouses.female[married])
        year = calendar_time(members.valuation_date)
        return Pensions(ages, basis.interest, female, members, basis, year=year)

    def cashflows(self, mortality: Basis) -> Cashflows:
        stream = checked_stream(self.members, mortality).whole()
        paths = stream.mortality.paths
        times, amounts = [np.zeros(0)], [np.zeros((*paths, 1, 0))]
        for schedule, paid in stream.by_date():
            times.append(schedule.times[0].ravel())
            amounts.append(np.reshape(sum(paid.values()), (*paths, 1, -1)))
        loading = 1 + mortality.payout.expenses
        return Cashflows(np.concatenate(times), loading * np.concatenate(amounts, axis=-1))

    def value(self, mortality: Basis, time: float = 0.0) -> Floats:
        if time:
            return super().value(mortality, time)
        return pension_value(self.members, mortality).total[..., None]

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
        basis = self.basis
        settings = super().settings | {"valuation_date": str(self.members.valuation_date)}
        for group in (basis.rules, basis.increases, basis.levels, basis.payout):
            settings |= vars(group)
        return settings | basis.named

    def cells(self, years: int) -> int:
        """A payment date costs a tenth of what a rate does."""
        lived = np.maximum(years - (self.ages - self.ages.min(initial=np.inf)), 1).sum()
        tables = sum(len(sex.given) for sex in self.basis.by_sex)
        return _LAYOUT * tables + int(lived * self._dates_a_year / 10)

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

    @cached_property
    def _dates_a_year(self) -> float:
        entitled = Entitlements(self.members, self.basis)
        return float(entitled.frequency.mean() + 4) * (1 + len(entitled.dues)) / 2
