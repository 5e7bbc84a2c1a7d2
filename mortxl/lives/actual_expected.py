"""Actual deaths over those that a basis expects, and the weight that they deserve."""

from math import inf, sqrt

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import Message, Option, check_range, plural
from mortxl.core.numerics import gammaincinv
from mortxl.core.report import Report, ReportRow
from mortxl.core.results import warn
from mortxl.lives.estimates import tail_probability
from mortxl.lives.study import Study
from mortxl.rates.rating import SEXES, Factor

COLUMNS = ("by", "group", "exposure", "actual", "expected", "ratio", "lower", "upper")
# A Poisson count of 1,082 is within 5% of its mean 90% of the time.
STANDARD, MIN_DEATHS = 1082, 100
_WEIGHTS = ("sex", "deaths", "ratio", "full_credibility", "weight", "percent")


def actual_over_expected(study: Study, age_band: int, level: float) -> Report:
    """The ratio for all, for each sex, and for each level of the study's factors.

    By lives the interval is Garwood's exact one for a Poisson count. By amounts it is the same
    for actual / s, where s = sum(w^2 E m) / sum(w E m) gives a Poisson count the right variance.
    """
    tail = tail_probability(level)
    check_range("age_band", age_band, 1, 1000, "Give the years in each band, from 1 to 1000.")
    groups = {"all": np.ones(len(study.age), bool), "male": ~study.female, "female": study.female}
    for factor, (names, codes) in study.levels.items():
        if factor == Factor("age"):
            groups |= study.age_bands(age_band)
        else:
            groups |= {f"{factor.name} {name}": codes == at for at, name in enumerate(names)}
    rows = [
        {"by": weighted, "group": group} | _ratio(sums[:, within].sum(axis=1), tail)
        for weighted, sums in study.sums.items()
        for group, within in groups.items()
        if sums[0, within].any()
    ]
    return Report.of(COLUMNS, rows)


def _ratio(sums: Floats, tail: float) -> ReportRow:
    exposure, actual, expected, variance = sums.tolist()
    row: ReportRow = {"exposure": exposure, "actual": actual, "expected": expected}
    if not expected:
        return row
    scale = variance / expected
    lower = scale * gammaincinv(actual / scale, tail) if actual else 0.0
    upper = scale * gammaincinv(actual / scale + 1, 1 - tail)
    deaths = {"ratio": actual, "lower": lower, "upper": upper}
    return row | {name: float(each / expected) for name, each in deaths.items()}


def credibility(study: Study, standard: float, min_deaths: int, keep_pandemic: bool) -> Report:
    """For each sex, weight x ratio + 1 - weight, after 26 CFR 1.430(h)(3)-2, paragraphs d and e.

    With expected deaths e and pension b for each life, full credibility needs
    standard x sum(e) sum(e b^2) / sum(e b)^2 deaths. The weight is the square root of the actual
    deaths over that, at most 1. Here e is exposure times m, where that rule counts it from q.
    """
    check_range("standard", standard, 1, inf, f"Give 1 death or more, such as {STANDARD}.")
    check_range("min_deaths", min_deaths, 0, inf, "Give 0 or more.")
    left_out = False if keep_pandemic else study.in_pandemic()
    if np.any(left_out):
        warn("The pandemic's years, 2020-22, are left out. To count them, give keep_pandemic=true.")
    counted = np.stack([~study.female, study.female], axis=1) & ~np.reshape(left_out, (-1, 1))
    sums = {by: each @ counted for by, each in study.sums.items()}
    by = "amounts" if "amounts" in sums and sums["amounts"][2].any() else "lives"
    rows: list[ReportRow] = []
    for at, sex in enumerate(SEXES):
        if study.scope.sex not in (sex, "total"):
            continue
        _, deaths, expected_lives, _ = sums["lives"][:, at].tolist()
        _, actual, expected, variance = sums[by][:, at].tolist()
        row: ReportRow = {"sex": sex, "deaths": deaths, "weight": 0.0, "percent": 1.0}
        if expected:
            ratio, full = actual / expected, standard * expected_lives * variance / expected**2
            weight = min(sqrt(deaths / full), 1.0) if deaths >= min_deaths else 0.0
            percent = weight * ratio + 1 - weight
            row |= {"ratio": ratio, "full_credibility": full, "weight": weight, "percent": percent}
        if deaths < min_deaths:
            few = f"With {plural(int(deaths), f'{sex} death')}, under "
            warn(Message(few, Option("min_deaths", min_deaths), ", the weight is 0."))
        rows.append(row)
    settings = {"by": by, "standard": float(standard), "min_deaths": float(min_deaths)}
    return Report.of(_WEIGHTS, rows, settings=settings)
