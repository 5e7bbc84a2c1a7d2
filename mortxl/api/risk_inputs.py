"""What the risk functions share: a forecast from a fit, and a liability from ages or members."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mortxl.api.arguments import Rows, read_ages
from mortxl.api.scheme_inputs import Assumptions, Reading, refuse_beside_basis
from mortxl.core.errors import MortxlError, Option, blame, check_range
from mortxl.core.groups import changed, refuse_given
from mortxl.core.text import word
from mortxl.forecast.projection import Projection
from mortxl.lives.members import Members
from mortxl.models.fit import Fit
from mortxl.pensions.assumptions import Basis, Levels
from mortxl.pensions.liability import Pensions
from mortxl.pensions.terms import Payout, PensionIncreases, Rules
from mortxl.rates.mortality import RateOptions
from mortxl.rates.survival import TINY
from mortxl.reading.words.numerals import number
from mortxl.risk.fitted_rates import SexSource
from mortxl.risk.forecast import Forecast
from mortxl.valuation.conventions import Fractional
from mortxl.valuation.interest import Interest
from mortxl.valuation.liability import Annuitants, Liability
from mortxl.valuation.payments import Annuity, Increases, Timing

# Ages, or in Python any liability.
Lives = Liability[Any] | Rows


@dataclass(frozen=True)
class Forecasting:
    """How a fit becomes the lives' mortality.

    Attributes:
        percent: The lives' q as a share of the closed rates, such as 90%.
    """

    percent: float = 1.0
    projection: Projection = Projection()
    rate_options: RateOptions = RateOptions()

    def __post_init__(self) -> None:
        check_range("percent", self.percent, TINY, 10, "Give above 0 and up to 1000%, as in 90%.")

    def of(self, fit: Fit) -> Forecast:
        return Forecast(fit, self.projection, self.rate_options, self.percent)

    def times(self, levels: Levels) -> Levels:
        return Levels(*(self.percent * each for each in vars(levels).values()))


@dataclass(frozen=True)
class Contract:
    """The annuity that is valued for each age.

    Attributes:
        year: The year on whose 1 January the lives are valued. For ages on a fit, blank is the
            first projected year.
        fractional: Survival between birthdays. udd spreads deaths evenly.
    """

    year: float | None = None
    annuity: Annuity = Annuity()
    fractional: Fractional = "udd"

    def on(self, age: Lives | Members, interest: Interest | Basis | None) -> Liability[Any]:
        if isinstance(age, Liability):
            refuse_given(
                "is for ages, but this liability has its own terms", replace(self, year=None)
            )
            if interest is not None:
                raise MortxlError("interest: This liability has its own. Leave it out.")
            return age if self.year is None else replace(age, year=self.year)
        if holds_members(age):
            raise MortxlError(
                "age: Give an age or a range of ages. PENSION_SIMULATE takes members."
            )
        if isinstance(interest, Basis):
            raise MortxlError("interest: A basis is for members, but age holds ages. Give a rate.")
        if interest is None:
            raise MortxlError("interest is blank. Give a rate, such as 3%.")
        with blame("age"):
            ages = read_ages(age)
        return Annuitants(ages, interest, self.annuity, self.fractional, year=self.year)


@dataclass(frozen=True)
class Membership:
    """Options for a member file in place of an age. frequency is then 12 unless it is given.

    Attributes:
        valuation_date: For members, such as 2025-12-31. Blank is 1 January of year.
    """

    contract: Contract = Contract()
    valuation_date: str | None = None
    rules: Rules | None = None
    levels: Levels | None = None
    reading: Reading = Reading()
    forecasting: Forecasting = Forecasting()
    # The groups above receive these too, but cannot tell a blank from a default such as 0%.
    increases: Increases | None = None
    projection: Projection | None = None
    timing: Timing | None = None
    revaluation: float | None = None
    female_percent: float | None = None

    def for_ages(self, age: Lives | Members, interest: Interest | Basis | None) -> Liability[Any]:
        rules = replace(self.rules or Rules(), frequency=Rules.frequency)
        unused = Membership(valuation_date=self.valuation_date, rules=rules, levels=self.levels)
        refuse_given("is for members, but age holds ages", unused, self.reading.notation)
        return self.contract.on(age, interest)

    def on_basis(self, members: Any, basis: Basis) -> Pensions:
        """The projection is left to the caller, as a fit beside the basis may need it."""
        forecasting = replace(self.forecasting, projection=Projection())
        unused = replace(self, reading=Reading(), forecasting=forecasting, projection=None)
        groups = self.rules, self.levels, self.increases, forecasting.rate_options.closure
        refuse_beside_basis(*groups, **dict(changed(unused)))
        return Pensions.of(self.reading.members(members, basis), basis)

    def on_rates(
        self, members: Any, male: SexSource, female: SexSource, interest: Interest | None
    ) -> Pensions:
        annuity, forecasting = self.contract.annuity, self.forecasting
        unused = Annuity(annuity.term, annuity.deferral, guarantee=annuity.guarantee)
        single = replace(self.contract, year=None, annuity=unused)
        refuse_given("is for one annuity, but age holds members", single)
        levels = forecasting.times(self.levels or Levels())
        rises = annuity.increases
        increases = PensionIncreases(rises.growth, rises.first_increase, self.revaluation)
        terms = self.rules, increases, Payout(annuity.timing), levels, forecasting.rate_options
        basis = Assumptions(*terms).basis(
            male, female, interest, self._date(members), self.reading, forecasting.projection
        )
        return Pensions.of(self.reading.members(members, basis), basis)

    def _date(self, members: object) -> Any:
        year = self.contract.year
        if self.valuation_date and year is not None:
            raise MortxlError("year and valuation_date each give the date. Keep one.")
        if self.valuation_date:
            return number(self.valuation_date) or self.valuation_date
        if year is None and isinstance(members, Members):
            return members.valuation_date
        if year is None or year % 1:
            raise MortxlError(
                "Members need a date. Add one, as in ", Option("valuation_date", "2025-12-31"), "."
            )
        return f"{year:g}-01-01"


def holds_members(given: object) -> bool:
    """A member file has several headings, where ages have at most one."""
    if isinstance(given, Members | Path | str) or len(getattr(given, "columns", ())) > 2:
        return not isinstance(given, str) or number(given) is None
    rows = (
        [row for row in given if isinstance(row, list | tuple)] if isinstance(given, list) else []
    )
    texts = (sum(isinstance(c, str) and word(c).isalpha() for c in row) for row in rows)
    return len(rows) > 1 and any(count > 2 for count in texts)
