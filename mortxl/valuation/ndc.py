"""Notional defined contribution pensions, as in Italy."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import prod
from numbers import Integral
from typing import Literal, cast

import numpy as np

from mortxl.core.arrays import Floats, Ints
from mortxl.core.errors import MortxlError, blame, check_range
from mortxl.core.results import collecting
from mortxl.rates.kinds import check_rate
from mortxl.rates.level_checks import check_sexes
from mortxl.rates.matrix import Matrix
from mortxl.rates.mortality import Mortality, RateOptions
from mortxl.rates.select_tables import refuse_select
from mortxl.rates.survival import TINY
from mortxl.rates.table import Table
from mortxl.valuation.annuities import annuity_due
from mortxl.valuation.conventions import Numbers, check_frequency, check_share, for_each_life
from mortxl.valuation.interest import discount

# One chance for all, or chances by age for men and then women. The nearest age is repeated.
Chances = float | tuple[Table, Table]
Revaluation = Literal["legal", "nocito"]
_FIRST_FLOORED = 2014


@dataclass(frozen=True)
class NdcRules:
    """The parameters of the coefficient.

    Attributes:
        interest: The yearly rate of discount, net of pension increases.
        frequency: Instalments a year. The divisor falls by (k - 1)/2k, which is 6/13 for 13.
        spouse_fraction: The share of the pension that goes on to a spouse.
        widow_share: The part of that which a widow keeps after the income test.
        widower_share: The part of it which a widower keeps.
        spouse_age_gap: The whole years by which a man is older than his wife.
    """

    interest: float = 0.015
    frequency: int = 13
    spouse_fraction: float = 0.6
    widow_share: float = 0.9
    widower_share: float = 0.7
    spouse_age_gap: int = 3

    def __post_init__(self) -> None:
        check_rate("interest", self.interest)
        check_frequency(self.frequency)
        for name in ("spouse_fraction", "widow_share", "widower_share"):
            check_share(name, getattr(self, name))
        if self.spouse_age_gap not in range(-30, 31):
            raise MortxlError("spouse_age_gap must be whole years, from -30 to 30.")


def ndc_coefficient(
    male_rates: Table | Matrix,
    female_rates: Table | Matrix,
    age: Numbers,
    proportion_married: Chances,
    remarriage: Chances = 0.0,
    *,
    rules: NdcRules = NdcRules(),
    year: int | None = None,
    rate_options: RateOptions = RateOptions(),
) -> Floats:
    """Italy's transformation coefficient: the yearly pension that 1 of notional capital buys.

    It is 1 over the mean, for men and women, of a pension with its reversion to the spouse. The
    official tables of spouses and remarriage are not included, so it is not the official figure.

    Args:
        male_rates: Men's period table, or a matrix with the option year.
        female_rates: Women's period table, or a matrix.
        age: The age at retirement. Between whole ages the coefficient is a straight line. A range
            gives a range.
        proportion_married: The chance of leaving a spouse: one figure (0 for none), or columns
            of age at death, male and female.
        remarriage: The yearly chance that a surviving spouse remarries: one figure, or columns
            of the survivor's age, male and female.
        year: With a matrix, the calendar year whose period table is used.
    """
    if year is not None and isinstance(male_rates, Table) and isinstance(female_rates, Table):
        raise MortxlError("year is for a matrix of rates, but these are tables. Leave it out.")
    names = ("male_rates", "female_rates")
    tables = []
    for name, rates in zip(names, (male_rates, female_rates), strict=True):
        with blame(name):
            refuse_select(rates, "a national pension formula")
            tables.append(rate_options.of(rates).period(year))
    check_sexes(*tables)

    def pension(sex: int, ages: Floats) -> Floats:
        """The value to men (0) or women (1) of 1 a year, with its reversion to the spouse."""
        with blame(names[sex]):
            lives, other = Mortality(tables[sex]).lives(ages), tables[1 - sex]
            times = np.arange(lives.span + 1.0)
            alive, discounts = lives.survival(times), discount(rules.interest, times)
        at_death = ages.astype(np.int64)[:, None] + np.arange(lives.span)
        spouse_ages = at_death + 1 + (rules.spouse_age_gap if sex else -rules.spouse_age_gap)
        share = rules.spouse_fraction * (rules.widower_share if sex else rules.widow_share)
        reverts = share * _chances("proportion_married", proportion_married, sex, at_death)
        reverts = np.where(spouse_ages > other.last_age, 0.0, reverts)
        remarries = _chances("remarriage", remarriage, 1 - sex, other.ages)
        leaves = replace(other, values=1 - (1 - other.values) * (1 - remarries))
        # These are no death rates, and the ages are ours, so neither is judged.
        with blame("The spouse"), collecting(passed_on=False):
            spouse_ages = np.where(reverts > 0, spouse_ages, other.last_age)
            annuities = annuity_due(leaves, spouse_ages, rules.interest)
        return alive @ discounts - (np.diff(alive) * reverts * annuities) @ discounts[1:]

    def whole_ages(ages: Floats) -> Floats:
        instalments = (rules.frequency - 1) / (2 * rules.frequency)
        return 1 / ((pension(0, ages) + pension(1, ages)) / 2 - instalments)

    ages = np.asarray(age, dtype=float)
    below, above = (for_each_life(whole_ages, edge(ages)) for edge in (np.floor, np.ceil))
    return cast(Floats, below + (ages % 1) * (above - below))


def _revaluations(
    gdp_growth: float | Mapping[int, float], years: range, average_years: int, legal: bool
) -> dict[int, float]:
    """Each year's factor 1 + g, where g is the geometric mean of growth in the years before it.

    With no `average_years`, g is the year's own figure. By law (Decree 65/2015, article 5) no
    factor is below 1, and later ones give the difference back, though that of 2014 was waived.
    """

    def averaged(year: int) -> range:
        return range(year - average_years, year) or range(year, year + 1)

    def growth(year: int) -> float:
        rate = gdp_growth.get(year) if isinstance(gdp_growth, Mapping) else gdp_growth
        if rate is None:
            raise MortxlError(
                f"gdp_growth: {year} is missing. These contributions need every year from "
                f"{years.start - average_years} to {years[-1] - bool(average_years)}."
            )
        check_rate("gdp_growth" + (f" in {year}" if isinstance(gdp_growth, Mapping) else ""), rate)
        return 1 + rate

    first, factors, owed = years.start, {}, 1.0
    # A shortfall from before the first contribution is recovered from it too.
    while legal and isinstance(gdp_growth, Mapping) and {*averaged(first - 1)} <= {*gdp_growth}:
        first -= 1
    for year in range(first, years.stop):
        factor = owed * prod(map(growth, averaged(year))) ** (1 / len(averaged(year)))
        floored = legal and (year >= _FIRST_FLOORED or year < 1000)  # years from 1 are recent
        factors[year] = max(factor, 1.0) if floored else factor
        owed = 1.0 if year == _FIRST_FLOORED else factor / factors[year]
    return factors


def ndc_pension(
    contributions: Mapping[int, float],
    gdp_growth: float | Mapping[int, float],
    coefficient: Numbers,
    *,
    average_years: int = 5,
    revaluation: Revaluation = "legal",
) -> Floats:
    """The yearly pension from contributions revalued with GDP, times the coefficient.

    A contribution is first revalued at the rate of the year after it, and last at that of the
    last year. From 2014 on, no factor is below 1, and later years give back the difference.

    Args:
        contributions: Two columns, of calendar years and amounts, ending in the year of
            retirement. With one rate of growth, a column of yearly amounts will do.
        gdp_growth: Nominal growth: one rate, or two columns of calendar years and rates.
        coefficient: The transformation coefficient, as from NDC_COEFFICIENT. 1 gives the capital.
            A range gives a range.
        average_years: A year's revaluation is the geometric mean of growth over so many years
            before it. 0 takes each year's own figure, for rates that are already averaged.
        revaluation: nocito starts and ends a year sooner, as his formula (1) does, with no floor.
    """
    if not contributions or not all(isinstance(year, Integral) for year in contributions):
        raise MortxlError("contributions: Give amounts by calendar year.")
    if isinstance(gdp_growth, Mapping) and 1 in contributions:
        raise MortxlError("contributions: Growth is by year, so put calendar years beside them.")
    coefficients = np.asarray(coefficient, dtype=float)
    fix = "Give one such as 5.3% or 0.053; for a divisor, give 1 over it."
    for each in coefficients.flat:
        check_range("coefficient", each, TINY, 1, fix)
    if average_years not in range(51):
        raise MortxlError(f"average_years={average_years} is outside 0-50. Italy uses 5.")
    for year, amount in contributions.items():
        check_range(f"contributions: That for year {year}", amount, 0, 1e300, "Give 0 or more.")
    first, last, legal = min(contributions), max(contributions), revaluation == "legal"
    years = range(first + 1, last + 1) if legal else range(first, last)
    factors, capital = _revaluations(gdp_growth, years, average_years, legal), contributions[first]
    for paid_in, year in enumerate(years, first + 1):
        capital = capital * factors[year] + contributions.get(paid_in, 0.0)
    return cast(Floats, coefficients * capital)


def _chances(name: str, chances: Chances, sex: int, ages: Ints) -> Floats:
    if not isinstance(chances, tuple):
        check_share(name, chances)
        return np.full(ages.shape, float(chances))
    table = chances[sex]
    for age, chance in zip(table.ages, table.values, strict=True):
        check_share(f"{name} at age {age}", chance)
    return table.values.take(ages - table.first_age, mode="clip")
