"""What the scheme promises, and how it pays. Nothing here knows of mortality or interest."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.calendar import anniversary, exact_age
from mortxl.core.errors import MortxlError, Option, blame, check_range
from mortxl.core.text import word
from mortxl.pensions.indexation import LARGEST_INCREASE, Indexation
from mortxl.rates.kinds import check_rate
from mortxl.rates.survival import TINY
from mortxl.valuation.conventions import check_frequency, check_share
from mortxl.valuation.payments import Increases, Timing

# One age, or men's and then women's.
Age = float | tuple[float, float]
# Dates that are whole months apart are up to three days from twelfths of a year apart.
SLACK = 3.5 / 365


def by_sex(age: Age | None) -> Floats:
    """Men's and women's. None is NaN."""
    return np.broadcast_to(np.array(age, dtype=float), 2)


def day_of_year(text: str) -> datetime:
    """A day such as 1 April, April 1st or 2025-04-01, in the year 1900."""
    plain = " ".join(re.findall(r"\d+|[a-z]{3,}", text.lower()))
    for form in ("%d %B", "%d %b", "%B %d", "%b %d", "%m %d"):
        with suppress(ValueError):
            if form != "%m %d" or re.match(r"\d{4}-", text):
                return datetime.strptime("1900 " + re.sub(r"\d{4} ", "", plain), "%Y " + form)
    raise MortxlError(f"increase_date is '{text[:40]}'. Give a day of the year, such as 1 April.")


def years_to(day: str, on: np.datetime64, start: Floats) -> Floats:
    """Years to the next such day from each start, which is in years from `on`. On the day, 1."""
    year = on.astype("datetime64[Y]").astype(np.int64) + 70
    days = anniversary(np.array([day_of_year(day)], "datetime64[D]"), year + np.arange(2))
    since = start - exact_age(np.array([on]), days[days > on][0])
    return np.subtract(1, np.fmax((since + TINY) % 1 - TINY, 0))


@dataclass(frozen=True)
class PensionIncreases:
    """How pensions rise, where neither benefits nor the member file says.

    Attributes:
        growth: Yearly increase once payments have started, applied in one step a year.
        first_increase: Years from the valuation date, or from retirement, to the first increase.
        revaluation: Yearly increase until retirement. It is needed for a pension that will rise.
        increase_date: The day of each year's increase, such as 1 April. The first after retirement
            is in proportion.
        salary_growth: Yearly rise in an active member's pension until she leaves. Blank revalues
            it as a deferred pension.
    """

    growth: float = 0.0
    first_increase: float = 1.0
    revaluation: float | None = None
    increase_date: str | None = None
    salary_growth: float | None = None

    def __post_init__(self) -> None:
        Increases(self.growth, self.first_increase, self.revaluation or 0.0)
        check_rate("salary_growth", self.salary_growth or 0.0, LARGEST_INCREASE)
        if self.increase_date is not None:
            day_of_year(self.increase_date)
            if self.first_increase != 1:
                raise MortxlError("increase_date sets the first increase. Drop first_increase.")


@dataclass(frozen=True)
class Rules:
    """What the member file does not say.

    Attributes:
        frequency: Payments a year: 12 is monthly.
        proportion_married: The share who leave a spouse, where the spouse's date is missing.
        spouse_age_gap: Where that date is missing, the years by which a man is older than his
            wife.
        spouse_in_deferment: Whether a death before retirement gives a spouse's pension.
    """

    frequency: int = 12
    proportion_married: float = 1.0
    spouse_age_gap: float = 3.0
    spouse_in_deferment: bool = True

    def __post_init__(self) -> None:
        check_frequency(self.frequency)
        check_share("proportion_married", self.proportion_married, "80% or 0.8")
        check_range("spouse_age_gap", self.spouse_age_gap, -30, 30, "Give -30 to 30 years.")


@dataclass(frozen=True)
class Payout:
    """How pensions are paid out, and at what cost.

    Attributes:
        timing: Whether each payment is at the start of its period or at its end.
        commuted: The share of a pension for life that is given up for cash at retirement.
        commutation_factor: The cash for each 1 a year given up. Blank takes a member's commuted
            share to cost what the pension would.
        expenses: The cost of running the scheme, as a share of every payment, such as 2%.
    """

    timing: Timing = "advance"
    commuted: float = 0.0
    commutation_factor: float | None = None
    expenses: float = 0.0

    def __post_init__(self) -> None:
        check_share("commuted", self.commuted, "25% or 0.25")
        check_range("expenses", self.expenses, 0, 0.5, "Give 0% to 50%, as in 2% or 0.02.")
        factor, fix = self.commutation_factor, "Give the cash for 1 a year, from 1 to 100."
        check_range("commutation_factor", factor, 1, 100, fix)
        if self.commuted and factor is None:
            raise MortxlError(
                "commuted needs the cash for each 1 a year given up. Add it, as in ",
                Option("commutation_factor", 18),
                ".",
            )


@dataclass(frozen=True)
class Part:
    """A part of each member's pension. What is None is the member's own, or else the scheme's.

    Attributes:
        column: The heading in the member file that holds its yearly amount.
        increase: In payment: a fixed yearly rate, or an index.
        revaluation: The same, until it starts.
        from_age: The member's age at its start. None is her retirement.
        to_age: Her age at its end. None is for life.
        spouse_fraction: The spouse's share of it.
        as_at: The heading of the date at which a deferred member's amount stands.
        increase_date: The day of each year's increase, such as 1 April.
        step_up: Whether a pensioner must wait for `from_age`.
        accrual: Its share of what active members earn.
    """

    column: str
    increase: float | Indexation | None = None
    revaluation: float | Indexation | None = None
    from_age: Age | None = None
    to_age: Age | None = None
    spouse_fraction: float | None = None
    as_at: str | None = None
    increase_date: str | None = None
    step_up: bool = False
    accrual: float | None = None

    def __post_init__(self) -> None:
        with blame(self.column):
            if word(self.column) in ("lumpsum", "expenses"):
                raise MortxlError("A part is a yearly pension, and this is not. Leave its row out.")
            for name, rule in (("increase", self.increase), ("revaluation", self.revaluation)):
                if not isinstance(rule, Indexation):
                    check_rate(name, rule or 0.0, LARGEST_INCREASE)
            for first, last in zip(by_sex(self.from_age or 0), by_sex(self.to_age), strict=True):
                check_range("from_age", first, 0, 100, "Give an age up to 100.")
                check_range("to_age", np.nan_to_num(last), 0, 150, "Give an age up to 150.")
                if last <= first:
                    raise MortxlError(
                        f"to_age is {last:g}, so it is never paid. Give a later age, or leave it "
                        "blank for life."
                    )
            if self.increase_date is not None:
                day_of_year(self.increase_date)
            check_share("accrual", self.accrual, "100%")
            check_share("spouse_fraction", self.spouse_fraction, "50% or 0.5")

    @property
    def indices(self) -> list[str]:
        rules = self.increase, self.revaluation
        return [rule.index for rule in rules if isinstance(rule, Indexation)]
