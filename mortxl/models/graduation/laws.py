"""Laws of mortality, fitted to each year by Poisson maximum likelihood."""

from dataclasses import replace
from typing import Literal

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError
from mortxl.core.limits import MAX_AGES
from mortxl.core.report import Report
from mortxl.core.results import warn
from mortxl.core.special import expit, poisson_deviance
from mortxl.models.data.counts import NO_YEAR, as_matrices
from mortxl.models.data.experience import Units, gather
from mortxl.models.data.window import Window
from mortxl.models.likelihood import Poisson
from mortxl.rates.kinds import RateKind
from mortxl.rates.level_checks import check_fitted
from mortxl.rates.matrix import Matrix
from mortxl.rates.table import Table

Law = Literal["gompertz", "makeham", "kannisto"]


def fit_law(
    law: Law,
    deaths: Table | Matrix,
    exposure: Table | Matrix,
    *,
    window: Window,
    max_age: int | None = None,
    output: RateKind = "mx",
    show: Literal["rates", "parameters"] = "rates",
    units: Units,
) -> Matrix | Table | Report:
    """Fit a law of mortality to each year, by Poisson likelihood.

    With z = a exp(b x), the force at exact age x is z for Gompertz, c + z for Makeham and
    z / (1 + z) for Kannisto. m at an age is the force half a year later.

    Args:
        law: gompertz, makeham or kannisto.
        deaths: Deaths by age and year, with their labels. By age alone, the result is a table.
        max_age: Carry the rates on to this age. Blank is the last age fitted.
        show: The rates, or each year's parameters and deviance, with any warnings.
    """
    by_year = replace(window, from_age=None, to_age=None, pool_age=None) != Window()
    if by_year and isinstance(deaths, Table):
        raise MortxlError("These deaths have no years. Leave out the options for years or cohorts.")
    experience = gather(*as_matrices(deaths, exposure), window, units, old_ages_only=True)
    rates = experience.rates
    if rates.open_age:
        raise MortxlError(
            f"A law has no place for the open group {rates.last_age}+. Set "
            f"to_age={rates.last_age - 1}."
        )
    middle = rates.ages.mean() + 0.5
    age = rates.ages + 0.5 - middle
    died, lived = Poisson(*experience.counts(), experience.without_year_weights().weights).weighted
    found = [_fit_year(law, age, *each) for each in zip(died.T, lived.T, rates.years, strict=True)]
    level, b, c, deviance = np.transpose(found)
    a, dated = np.exp(level - b * middle), rates.first_year != NO_YEAR
    warn(*experience.notes)
    if show == "parameters":
        columns = {"year": rates.years.astype(float)} if dated else {}
        columns |= {"a": a, "b": b} | ({"c": c} if law == "makeham" else {})
        return Report(columns | {"deviance": deviance}, layout="summary")
    first, last = rates.first_age, rates.last_age if max_age is None else max_age
    if not first <= last <= MAX_AGES:
        raise MortxlError(f"max_age={last} must be from {first} to {MAX_AGES}.")
    eta = np.log(a) + b * (np.arange(first, last + 1)[:, None] + 0.5)
    fitted = Matrix("mx", first, rates.first_year, c + _ageing(law, eta)[0])
    check_fitted(fitted, "The law does not suit these data. Fit more ages, or use kannisto.")
    fitted = fitted.as_rates(output, units.conversion)
    return fitted if dated else fitted.column(NO_YEAR)


def _ageing(law: Law, eta: Floats) -> tuple[Floats, Floats]:
    """The part of the force that grows with age, and its derivative in eta = ln z."""
    if law == "kannisto":
        return expit(eta), expit(eta) * expit(-eta)
    return np.exp(eta), np.exp(eta)


def _fit_year(law: Law, age: Floats, deaths: Floats, exposure: Floats, year: int) -> Floats:
    """ln z at the middle age, b, c and the deviance."""
    needed = 3 if law == "makeham" else 2
    if np.count_nonzero(deaths) < needed:
        few = f"deaths at fewer than {needed} ages, too few for {law}."
        fix = "Leave it out with from_year or to_year, or add ages."
        raise MortxlError(
            f"There are {few}" if year == NO_YEAR else f"The year {year} has {few} {fix}"
        )
    age, deaths, exposure = (each[exposure > 0] for each in (age, deaths, exposure))

    def terms(at: Floats) -> tuple[float, Floats, Floats]:
        """The deviance, the score and Fisher's information."""
        ageing, slope = _ageing(law, at[0] + at[1] * age)
        force, design = at[2] + ageing, np.array([slope, slope * age, np.ones(len(slope))])
        deviance = float(poisson_deviance(deaths, exposure * force).sum())
        score = design @ (deaths / force - exposure)
        return deviance, score, design * (exposure / force) @ design.T

    def climb(at: Floats, free: int) -> Floats:
        """Fisher scoring in the first `free` parameters, with steps halved as need be."""
        deviance, score, information = terms(at)
        for _ in range(500):
            step = np.zeros(3)
            step[:free] = np.linalg.solve(information[:free, :free], score[:free])
            if step @ score < 1e-12 and np.abs(step).max() < 1e-6:
                return at + step if at[2] + step[2] >= 0 else at
            for trial in at + step * 0.5 ** np.arange(40)[:, None]:
                found, score, information = terms(trial)
                if trial[2] >= 0 and found <= deviance + 1e-14 * deaths.sum():
                    break
            else:
                break
            at, deviance = trial, found
        raise np.linalg.LinAlgError

    try:
        with np.errstate(all="ignore"):
            found = climb(np.array([np.log(deaths.sum() / exposure.sum()), 0.0, 0.0]), free=2)
            # c stays at 0 unless the likelihood rises from there.
            if law == "makeham" and terms(found)[1][2] > 0:
                found = climb(found, free=3)
            return np.append(found, terms(found)[0])
    except np.linalg.LinAlgError:
        when = "" if year == NO_YEAR else f" in {year}"
        raise MortxlError(
            f"The {law} law did not converge{when}: the data do not settle its parameters. "
            "Fit other ages or years, or try gompertz."
        ) from None
