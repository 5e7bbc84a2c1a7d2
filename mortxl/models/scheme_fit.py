"""A book's own mortality, life by life: a Poisson regression on its rating factors."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mortxl.core.arrays import Bools, Floats
from mortxl.core.calendar import PANDEMIC, calendar_time
from mortxl.core.display import Frame
from mortxl.core.errors import MortxlError, Option, check_range, plural
from mortxl.core.report import Report
from mortxl.core.results import Result, warn
from mortxl.lives.study import Study, distinct
from mortxl.models.graduation.designs import Dense, regression
from mortxl.models.likelihood import Poisson
from mortxl.pensions.assumptions import RatesByRole
from mortxl.rates.kinds import check_rate
from mortxl.rates.rating import DURATION, LEVEL, OLDEST_LEVEL, PENSION, SEXES, Rating, fading

_ARGUMENTS = ("male_rates", "male_fit", "table", "female_rates", "female_fit")
_YEAR = "pandemic year"
# The cells of the design matrix, which is held twice.
_LARGEST_DESIGN = 50_000_000
# A standard error of the log level at the oldest ages, beyond which that level is mostly noise.
_VAGUE = 0.3


@dataclass(frozen=True)
class Form:
    """The form of the regression.

    Attributes:
        fade: Whether effects fade with age, from their full size at 50 to nothing at 105.
        min_deaths: A level with fewer deaths than this is refused.
        pension_growth: The yearly rise in pensions, such as 3%, which brings those that stopped
            to the prices of to_date before they are banded. Blank takes them as they stand.
        keep_pandemic: Treat 2020-22 like other years. Otherwise each has its own effect, which
            valuations leave out.
    """

    fade: bool = True
    min_deaths: int = 10
    pension_growth: float | None = None
    keep_pandemic: bool = False

    def __post_init__(self) -> None:
        check_rate("pension_growth", self.pension_growth or 0.0)
        check_range("min_deaths", self.min_deaths, 1, np.inf, "Give 1 or more.")


@dataclass(frozen=True, eq=False)
class SchemeFit(Result):
    """A book's effects, with the reference rates that they apply to.

    Attributes:
        effects: A row for each level, with its standard error and deaths.
        ages: Actual over expected deaths by band of ages.
    """

    male: RatesByRole[Any]
    female: RatesByRole[Any]
    rating: Rating
    effects: Report
    ages: Report
    statistics: dict[str, Any]

    def for_argument(self, name: str, takes_roles: bool) -> RatesByRole[Any]:
        """The rates of the sex that an argument stands for, with the fit's settings."""
        if not (takes_roles and name in _ARGUMENTS):
            raise MortxlError(
                "This SCHEME_FIT rates each life by its own factors. Give it as male_rates and "
                "female_rates, beside members or records."
            )
        own = self.female if name.startswith("female") else self.male
        rates = replace(own, rating=self.rating, settings=self.settings)
        rates._inherit(self)
        return rates

    @property
    def title(self) -> str:
        return f"Scheme fit: {', '.join([LEVEL, *(each.name for each in self.rating.factors)])}"

    def to_frame(self) -> Frame:
        """The effects."""
        return self.effects.to_frame()


@dataclass(frozen=True, eq=False)
class _Term:
    """One level of a factor: the cells that it is in, and its weight in each cell."""

    factor: str
    level: str
    cells: Bools
    weight: Floats | float
    is_base: bool = False


def fit_scheme(
    study: Study, references: tuple[RatesByRole[Any], RatesByRole[Any]], form: Form
) -> SchemeFit:
    """The fit is by lives, with the deaths that the reference rates expect as the offset."""
    cells, records = _pooled(study, form), study.records
    exposure, actual, expected, _ = cells.sums["lives"]
    terms = _terms(cells, form)
    free = np.array([not each.is_base for each in terms])
    fitted = [each for each in terms if not each.is_base]
    if len(fitted) * len(actual) > _LARGEST_DESIGN:
        raise MortxlError("The factors have too many levels together. Merge some, or drop one.")
    design = Dense(np.column_stack([each.cells * each.weight for each in fitted]))
    _check_distinct(design.curvature(expected), fitted)
    likelihood = Poisson(actual, expected, np.ones(len(actual)))
    start = np.full(len(actual), np.log(actual.sum() / expected.sum()))
    if (eta := regression(design, likelihood, start)) is None:
        raise MortxlError(
            "The fit did not converge: some levels together have no deaths. Merge levels, drop a "
            "factor, or give ",
            Option("fade", "false"),
            ".",
        )
    own = expected * np.exp(eta)
    inverse = np.linalg.inv(design.curvature(own))
    effects, covariance = np.zeros(len(terms)), np.zeros((len(terms), len(terms)))
    effects[free] = inverse @ (design.columns.T @ (own * eta))
    covariance[np.ix_(free, free)] = inverse
    errors, kept = np.sqrt(covariance.diagonal()), np.array([t.factor != _YEAR for t in terms])
    named = tuple((each.factor, each.level) for each in terms if each.factor != _YEAR)
    priced = form.pension_growth or 0.0, calendar_time(records.to_date)
    rating = Rating((*study.levels,), named, effects[kept], covariance[np.ix_(kept, kept)], *priced)
    _warn_of(terms, errors, form)
    table = {"factor": [each.factor for each in terms], "level": [each.level for each in terms]}
    numbers = {"effect": effects, "se": errors, "multiple": np.exp(effects)}
    numbers["deaths"] = np.array([actual[each.cells].sum() for each in terms])
    # The likelihood of the lifetimes, unlike that of the cells, compares sets of factors.
    loglik = float(actual @ eta - (own - expected).sum())
    statistics = {"deaths": actual.sum(), "exposure": exposure.sum(), "cells": len(actual)}
    statistics |= {"parameters": len(fitted), "loglik": loglik, "aic": 2 * (len(fitted) - loglik)}
    statistics["deviance"] = likelihood.statistics(eta)["deviance"]
    period = {"from_date": str(records.from_date), "to_date": str(records.to_date)}
    reports = Report({**table, **numbers}, layout="table"), _by_age(cells, own)
    figures = {name: float(value) for name, value in statistics.items()}
    settings = period | vars(study.scope) | vars(form)
    return SchemeFit(*references, rating, *reports, figures, settings=settings)


def _pooled(study: Study, form: Form) -> Study:
    """The cells with their years added together, but for those of the pandemic."""
    year = study.year * (False if form.keep_pandemic else study.in_pandemic())
    _, actual, expected, _ = sums = study.sums["lives"]
    if (actual[expected == 0] > 0).any():
        age = study.age[(expected == 0) & (actual > 0)][0]
        raise MortxlError(f"There is a death at age {age}, where the rates are 0. Correct them.")
    # A year with no deaths has no finite effect, and says nothing of the others.
    used = (expected > 0) & ((year == 0) | np.isin(year, year[actual > 0]))
    if not used.any():
        raise MortxlError("The reference rates expect no deaths. Check them.")
    codes = [study.female, study.age, year, *(codes for _, codes in study.levels.values())]
    first, cell = distinct([each[used] for each in codes])
    at = np.flatnonzero(used)[first]
    levels = {factor: (names, codes[at]) for factor, (names, codes) in study.levels.items()}
    totals = np.array([np.bincount(cell, row[used]) for row in sums], float)
    pooled = study.female[at], study.age[at], year[at], levels, {"lives": totals}
    return Study(study.records, study.scope, *pooled)


def _terms(cells: Study, form: Form) -> list[_Term]:
    """The base is the last band of duration, the first of any other, or the largest category."""
    deaths, share = cells.sums["lives"][1], fading(cells.age) if form.fade else 1.0
    sexes = {SEXES[sex]: cells.female == sex for sex in np.unique(cells.female).tolist()}
    terms = [_Term(LEVEL, name, within, share) for name, within in sexes.items()]
    if form.fade:
        terms += [_Term(OLDEST_LEVEL, name, within, 1 - share) for name, within in sexes.items()]
    for factor, (names, codes) in cells.levels.items():
        base = 0 if factor.edges else int(np.bincount(codes, deaths).argmax())
        base, weight = (len(names) - 1, 1.0) if factor.name == DURATION else (base, share)
        seen = range(len(names)) if factor.edges else np.unique(codes).tolist()
        terms += [_Term(factor.name, names[at], codes == at, weight, at == base) for at in seen]
    for each in terms:
        if (count := int(deaths[each.cells].sum())) < form.min_deaths:
            fix = "Merge it with another level"
            if each.factor == LEVEL:
                fix = "Fit the other sex alone with the option sex"
            raise MortxlError(
                f"{each.factor} '{each.level[:40]}' has {plural(count, 'death')}, under ",
                Option("min_deaths", form.min_deaths),
                f". {fix}, or study more years.",
            )
    years = (year for year in PANDEMIC if year in cells.year)
    return terms + [_Term(_YEAR, str(year), cells.year == year, 1.0) for year in years]


def _check_distinct(curvature: Floats, terms: list[_Term]) -> None:
    size = np.sqrt(curvature.diagonal()) + 1e-300
    values, vectors = np.linalg.eigh(curvature / size / size[:, None])
    if values[0] > 1e-10:
        return
    tied = [each for each, part in zip(terms, vectors[:, 0], strict=True) if abs(part) > 1e-4]
    named = ", ".join(f"{each.factor} '{each.level[:20]}'" for each in tied[:4])
    if any(each.factor == OLDEST_LEVEL for each in tied) and len(tied) <= 2:
        few = f"The ages are too few or too young to fit {named}. Give "
        raise MortxlError(few, Option("fade", "false"), ".")
    raise MortxlError(
        f"The effects of {' and '.join(dict.fromkeys(each.factor for each in tied))} cannot be "
        f"told apart, as the same lives have them ({named}). Drop a factor, or merge levels."
    )


def _warn_of(terms: list[_Term], errors: Floats, form: Form) -> None:
    for each, error in zip(terms, errors.tolist(), strict=True):
        if each.factor == OLDEST_LEVEL and error > _VAGUE:
            said = f"The {each.level} level at the oldest ages has a standard error of {error:.2f}."
            warn(f"{said} Compare the AIC with fade=false.")
    if form.pension_growth is None and any(each.factor == PENSION for each in terms):
        warn(
            "Pensions are banded as they stand. If they rise each year, those of the dead look "
            "small, and the effect of size is overstated: give pension_growth."
        )


def _by_age(cells: Study, own: Floats) -> Report:
    bands, (_, actual, expected, _) = cells.age_bands(10), cells.sums["lives"]
    sums = np.array([*bands.values()]) @ np.column_stack([actual, expected, own])
    died, reference, fitted = sums.T
    columns = {"group": [*bands], "actual": died, "expected": fitted, "ratio": died / fitted}
    columns |= {"ratio_se": fitted**-0.5, "ratio_to_reference": died / reference}
    return Report(columns, layout="table")
