"""A scheme's own mortality, from dated member records.

Args:
    records: A header row, then sex, birth_date, entry_date, and either death_date or both
        exit_date and status. Optional: id, pension, mortality_percent, age_rating.
    from_date: The first day of the study.
    to_date: The last day of the study.
    male_rates: The expected mortality of men: a life table, a matrix, a fit or PENSION_RATES.
    female_rates: The same for women.
    covariates: Headings of the columns to regress on, such as "sex|pension". Blank is sex.
    amounts: Weight each life by its pension.
    age_band: The years of age in each group.
    standard: The deaths that give full credibility when all pensions are equal.
    min_deaths: With fewer deaths than this, the weight is 0.
    keep_pandemic: Count 2020-22 like other years. Otherwise they are left out.
    level: The confidence level of the intervals.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import wraps
from typing import Any, Literal, cast

from mortxl.api.arguments import Date, Rows
from mortxl.api.declaring import DECLARED, public
from mortxl.api.scheme_inputs import Reading, as_fitted, options_given
from mortxl.core.calendar import year_of_date
from mortxl.core.errors import MortxlError, blame
from mortxl.core.groups import refuse_given
from mortxl.core.report import Report
from mortxl.forecast.projection import Projection, project
from mortxl.lives import actual_expected, estimates
from mortxl.lives.actual_expected import MIN_DEATHS, STANDARD
from mortxl.lives.records import Records, Scope, matrices_of
from mortxl.lives.study import BUILT_IN, Study, study_of
from mortxl.models import scheme_fit
from mortxl.models.fit import Fit
from mortxl.models.scheme_fit import Form, SchemeFit
from mortxl.pensions.assumptions import RatesByRole
from mortxl.rates.matrix import Matrix
from mortxl.rates.mortality import Mortality, RateOptions
from mortxl.rates.rating import PENSION, Factor
from mortxl.reading.files.sources import Source
from mortxl.reading.people import records as reader
from mortxl.reading.people.notation import read_factors
from mortxl.risk.fitted_rates import RateSource, SexSource, by_role

Period = tuple[Date | None, Date | None]
_PERIOD = "'2015-01-01', '2019-12-31'"


@dataclass(frozen=True)
class Studied:
    """How records are read, and the part of them to study."""

    scope: Scope = Scope()
    reading: Reading = Reading()

    def records(self, source: Records | Rows, period: Period, **more: Any) -> Records:
        """Read the records for the study's first and last day. `more` is for the reader."""
        if not isinstance(source, Records):
            more |= {"notation": self.reading.notation, "date_system": self.reading.date_system}
            return reader.read_records(cast(Source, source), period[0], period[1], **more)
        if any(date is not None for date in period):
            raise MortxlError("These records were read for their own period. Leave the dates out.")
        if more.get("covariates") not in (None, ("sex",), source.covariates):
            raise MortxlError("These records are read. Give the covariates to read_records.")
        refuse_given("is for reading, and these records are read", self.reading.notation)
        return source

    def expecting(
        self,
        source: Records | Rows,
        period: Period,
        sexes: tuple[SexSource, SexSource],
        factors: Sequence[Factor],
        options: RateOptions,
        projection: Projection = Projection(),
        pension_growth: float | None = None,
    ) -> Study:
        """Actual and expected deaths by these factors, on each sex's rates for the retired."""
        ratings = [rating for each in sexes if (rating := by_role(each).rating)]
        rated_by = (factor for each in ratings for factor in each.factors)
        records = self.records(source, period, factors=_columns([*factors, *rated_by]))
        options, projection = as_fitted(options, projection, *sexes)

        def mortality(roles: RatesByRole[RateSource]) -> Mortality:
            own = options
            if isinstance(rates := roles.retired, Fit):  # its fitted years, and then its forecast
                own = replace(options, conversion=options.conversion or rates.conversion)
                end = max(year_of_date(records.to_date), rates.last_year + 1)
                rates = project(rates, end, projection, conversion=own.conversion)
            return replace(own.of(rates), rating=roles.rating)

        expected = [mortality(by_role(each)) for each in sexes]
        growth = ratings[0].pension_growth if ratings else pension_growth or 0.0
        return study_of(records, expected, self.scope, factors, growth)


def _columns(factors: Sequence[Factor]) -> tuple[str, ...]:
    """The headings that these factors need, beside the records' standard fields."""
    return tuple(e.name for e in factors if e.name not in (*BUILT_IN, PENSION))


@public(None, "Data", f"records, {_PERIOD}")
def read_records(
    records: Rows,
    from_date: Date,
    to_date: Date,
    *,
    covariates: tuple[str, ...] = (),
    factors: tuple[str, ...] = (),
    sheet: str | None = None,
    reading: Reading,
) -> Records:
    """Read records once for several studies, which then need no dates. Any bad row is refused.

    Args:
        factors: The headings of columns to keep as rating factors, or to group by.
        sheet: The sheet of a workbook.
    """
    more = {"covariates": covariates, "sheet": sheet, "factors": _columns(read_factors(factors))}
    return Studied(reading=reading).records(records, (from_date, to_date), **more)


@public(None, "Data", f"records, {_PERIOD}, sex='male'")
def deaths_and_exposure(
    records: Records | Rows,
    from_date: Date | None,
    to_date: Date | None,
    *,
    studied: Studied,
    amounts: bool = False,
) -> tuple[Matrix, Matrix]:
    """Matrices of deaths and of years lived, by age last birthday and calendar year."""
    return matrices_of(studied.records(records, (from_date, to_date)), studied.scope, amounts)


def _one_of_the_two(at: int, formula: str, description: str) -> None:
    both = DECLARED["deaths_and_exposure"]

    @wraps(both.python)
    def one(**given: Any) -> Any:
        return both.python(**given)[at]

    one.__name__, one.__doc__ = formula.lower(), description
    public(formula, "Data", both.example_arguments)(one)


_one_of_the_two(
    0,
    "SCHEME_DEATHS",
    "A matrix of deaths from member records, by age last birthday and calendar year.",
)
_one_of_the_two(
    1,
    "SCHEME_EXPOSURE",
    "A matrix of the years lived in member records, on the same grid as SCHEME_DEATHS.\n\n"
    "It is central exposure, counted in days. The days of entry and exit are both included.",
)


@public("SCHEME_AE", "Choose", f"records, forecast, forecast, {_PERIOD}")
def actual_over_expected(
    records: Records | Rows,
    male_rates: SexSource,
    female_rates: SexSource,
    from_date: Date | None,
    to_date: Date | None,
    *,
    studied: Studied,
    by: tuple[str, ...] = (),
    age_band: int = 10,
    level: float = 0.95,
    options: RateOptions,
) -> Report:
    """Actual over expected deaths with intervals, by lives and amounts, for each sex and group.

    Expected deaths are central exposure times the life's own m at that age and calendar year. The
    rates may be a SCHEME_FIT.

    Args:
        by: What to group by, such as "age|year|Region|pension:5000,15000|duration:1,3": any
            column, with the edges of its bands if it holds numbers. Blank is age.
    """
    groups, sexes = read_factors(by) or [Factor("age")], (male_rates, female_rates)
    study = studied.expecting(records, (from_date, to_date), sexes, groups, options)
    return actual_expected.actual_over_expected(study, age_band, level)


@public("SCHEME_CREDIBILITY", "Choose", f"records, forecast, forecast, {_PERIOD}, min_deaths=0")
def credibility(
    records: Records | Rows,
    male_rates: SexSource,
    female_rates: SexSource,
    from_date: Date | None,
    to_date: Date | None,
    *,
    studied: Studied,
    standard: float = STANDARD,
    min_deaths: int = MIN_DEATHS,
    keep_pandemic: bool = False,
    options: RateOptions,
) -> Report:
    """How far each sex's own deaths can be trusted, and the percentage of the rates to use.

    It is by amounts where there are pensions. percent is weight x ratio + 1 - weight.
    """
    sexes = male_rates, female_rates
    study = studied.expecting(records, (from_date, to_date), sexes, (), options)
    return actual_expected.credibility(study, standard, min_deaths, keep_pandemic)


@public("SCHEME_FIT", "Fit", f"records, forecast, forecast, {_PERIOD}, 'pension:8000', fade=False")
def fit_scheme(
    records: Records | Rows,
    male_rates: SexSource,
    female_rates: SexSource,
    from_date: Date | None,
    to_date: Date | None,
    factors: tuple[str, ...] = (),
    *,
    form: Form,
    show: Literal["fit", "effects", "ages", "summary"] = "fit",
    studied: Studied,
    options: RateOptions,
    projection: Projection,
) -> SchemeFit | Report:
    """Fit a book's own mortality by rating factors, such as region, pension size and duration.

    It is a Poisson regression on the deaths that the reference rates expect, with effects that
    fade with age. Give the block as both male_rates and female_rates, and each member is valued
    on her own factors. The block keeps any closure and projection options.

    Args:
        male_rates: The reference rates for men: a life table, a matrix, a fit or PENSION_RATES.
        factors: Such as "Region|pension:5000,15000|duration:1,3": columns of categories, columns
            of numbers with the edges of their bands, and duration, which is years since entry.
            Blank fits a level for each sex.
        show: The whole block, or to read alone: its effects, its actual over expected deaths by
            age, or its statistics.
    """
    with blame("factors"):
        wanted = read_factors(factors)
        if own := [each.name for each in wanted if each.name in ("sex", "age", "year")]:
            raise MortxlError(f"{own[0]} is in every fit, through its reference rates. Drop it.")
    sexes = by_role(male_rates), by_role(female_rates)
    if any(each.rating for each in sexes):
        raise MortxlError("The reference is itself a SCHEME_FIT. Give its own reference rates.")
    if not any(isinstance(each.retired, Fit) for each in sexes):
        refuse_given("is for a fit, but these are rates", projection)
    period, growth = (from_date, to_date), form.pension_growth
    study = studied.expecting(records, period, sexes, wanted, options, projection, growth)
    fit = scheme_fit.fit_scheme(study, sexes, form)
    fit = replace(fit, settings={**fit.settings, **options_given(options, projection)})
    if show == "fit":
        return fit
    summary = Report(figures=fit.statistics, layout="summary", settings=fit.settings)
    return {"effects": fit.effects, "ages": fit.ages, "summary": summary}[show]


@public("SCHEME_KAPLAN_MEIER", "Fit", f"records, {_PERIOD}, from_age=65")
def kaplan_meier(
    records: Records | Rows,
    from_date: Date | None,
    to_date: Date | None,
    *,
    studied: Studied,
    level: float = 0.95,
) -> Report:
    """The Kaplan-Meier curve of survival by age, with intervals. A life counts from entry."""
    found = studied.records(records, (from_date, to_date))
    return estimates.kaplan_meier(found, studied.scope, level)


@public("SCHEME_COX", "Fit", f"records, {_PERIOD}, 'sex|pension'")
def cox(
    records: Records | Rows,
    from_date: Date | None,
    to_date: Date | None,
    covariates: tuple[str, ...] = ("sex",),
    *,
    studied: Studied,
    level: float = 0.95,
) -> Report:
    """Cox's hazard ratios for columns of member records, on the scale of age with late entry.

    A column of numbers gives the ratio for one more unit. A column of words gives one for each
    word, against the first in the alphabet.
    """
    found = studied.records(records, (from_date, to_date), covariates=covariates)
    return estimates.cox(found, studied.scope, level)
