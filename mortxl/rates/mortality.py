"""A mortality assumption: rates with their closure, conversion and level."""

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError
from mortxl.rates.adjust import scaled
from mortxl.rates.closure import Closure
from mortxl.rates.closure_checks import AgesValued
from mortxl.rates.kinds import Conversion
from mortxl.rates.life_tables import Cohorts, death_probabilities, describe_closure, period_table
from mortxl.rates.matrix import Matrix
from mortxl.rates.rating import Rating
from mortxl.rates.survival import Lives, WhyMissing, add_for_a_year, from_birthday
from mortxl.rates.table import Table


@dataclass(frozen=True, eq=False)
class Mortality:
    """All that decides a life's future q. The rates may have leading axes for simulated paths.

    Attributes:
        closure: A matrix is always closed, and a table only if this is given.
        percent: q as a share of the closed rates.
        next_year_extra: Added to every q for the twelve months after the valuation.
        birth_years: If given, the table has an axis with a row for each of these, in order.
        duration: Years since selection, on a select table.
        rating: A book's effects, for members and records, who have their own factors.
    """

    rates: Table | Matrix
    closure: Closure | None = None
    conversion: Conversion = "constant_force"
    percent: float = 1.0
    next_year_extra: float = 0.0
    birth_years: Floats | None = None
    duration: float = 0.0
    rating: Rating | None = None

    def scaled(self, factor: float) -> "Mortality":
        return replace(self, percent=self.percent * factor)

    def with_extra(self, extra: float) -> "Mortality":
        return replace(self, next_year_extra=self.next_year_extra + extra)

    def lives(self, ages: Floats, year: float | None = None, years: float | None = None) -> Lives:
        """Lives of these exact ages at the start of `year`, each with the q that lie ahead of it.

        `years` is how long they are followed, if not for life: later rates raise no alert.
        """
        if isinstance(self.rates, Matrix) and (year is None or not 1000 <= year <= 3000):
            raise MortxlError(
                "A matrix needs the calendar year in which the life has this age, as in "
                f"year={self.rates.first_year}. Or take a table from it with COHORT_QX or "
                "PERIOD_QX."
            )
        # Ages that are no numbers are refused by from_birthday.
        known = [age for age in ages.tolist() if 0 <= age < 1000] or [0.0]
        valued = AgesValued(min(known), max(known), inf if years is None else max(known) + years)
        births = np.round(year - np.nan_to_num(ages), 9) if year else ages
        qx, why_missing = self.follow(births, valued)
        lives = from_birthday(qx, self.rates.first_age, ages, births, why_missing)
        if self.rates.selection:
            lives = lives.selected(self.rates.selection, self.duration)
        if self.next_year_extra:
            add_for_a_year(lives.qx, ages, self.next_year_extra)
        return lives

    def follow(
        self, births: Floats, valued: AgesValued = AgesValued()
    ) -> tuple[Floats, WhyMissing]:
        """q by age for each year of birth, with shape (..., births or 1, ages). NaN is unknown."""
        why_missing: WhyMissing = _not_in_table
        if isinstance(self.rates, Matrix):
            cohorts = Cohorts(self.rates, self.closure, self.conversion)
            qx, why_missing = cohorts.follow(births, valued), cohorts.why_missing
        else:
            qx = death_probabilities(self.rates, self.closure, self.conversion, valued).values
            if self.birth_years is None:
                qx = qx[..., None, :]
            else:
                qx = qx[..., [*map(self.birth_years.tolist().index, births.tolist())], :]
        return self._at_level(qx), why_missing

    def period(self, year: int | None, from_age: int | None = None) -> Table:
        """The closed q of one calendar year. A table serves every year."""
        if isinstance(self.rates, Table):
            table = death_probabilities(self.rates, self.closure, self.conversion)
        elif year is None:
            raise MortxlError(
                f"A matrix needs the year of its period table, as in year={self.rates.last_year}."
            )
        else:
            closure, conversion = self.closure or Closure(), self.conversion
            table = period_table(
                self.rates, year, from_age=from_age, closure=closure, conversion=conversion
            )
        return replace(table, values=self._at_level(table.values))

    @property
    def settings(self) -> dict[str, str]:
        closure_note = describe_closure(self.rates, self.closure, self.conversion)
        return {"closure_note": closure_note, "conversion": self.conversion}

    def _at_level(self, qx: Floats) -> Floats:
        return qx if self.percent == 1 else scaled(qx, self.percent)


@dataclass(frozen=True)
class RateOptions:
    """How rates become q to the end of life.

    Attributes:
        conversion: How q and m relate. Blank follows a fit, or else is constant_force:
            q = 1 - exp(-m).
    """

    closure: Closure | None = None
    conversion: Conversion | None = None

    def of(self, rates: Table | Matrix, percent: float = 1.0) -> Mortality:
        return Mortality(rates, self.closure, self.conversion or "constant_force", percent)


def _not_in_table(birth_year: float, age: int) -> str:
    return f"The table has no rate at age {age}. Fill it in."
