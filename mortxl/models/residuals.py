"""How far each cell lies from its fit."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError
from mortxl.core.report import Report, ReportRow
from mortxl.models.data.experience import Experience
from mortxl.models.fit import Fit
from mortxl.models.likelihood import count_likelihood, to_predictor
from mortxl.rates.matrix import Matrix

ResidualType = Literal["deviance", "pearson"]


def residuals(fit: Fit, experience: Experience, type: ResidualType = "deviance") -> Floats:
    """Residuals by age and year, NaN where not fitted. `experience_of` gives the fit's cells."""
    eta, weights = fit.parameters.predictor(), experience.weights
    with np.errstate(divide="ignore", invalid="ignore"):
        if experience.deaths is None:
            observed = experience.rates.as_rates(fit.kind, fit.conversion).values
            found = (to_predictor(observed, fit.link) - eta) * np.sqrt(weights)
        else:
            counts = count_likelihood(experience, fit.specification.binomial, fit.link)
            found = counts.residuals(eta, type)
    return np.where(weights > 0, found, np.nan)


@dataclass(frozen=True, eq=False)
class Residuals(Matrix):
    """Residuals by age and year."""

    def __post_init__(self) -> None:
        """Half of them are negative, which no other matrix may be."""


def fit_residuals(
    fit: Fit,
    deaths: Matrix,
    exposure: Matrix | None = None,
    *,
    type: ResidualType = "deviance",
    scaled: bool = False,
    by: Literal["cell", "age", "year", "cohort"] = "cell",
) -> Residuals | Report:
    """A fit's residuals by age and year. Positive means more deaths than were fitted.

    Cells that were not fitted are blank. For rates alone, a residual is the observed less the
    fitted log or logit.

    Args:
        deaths: The deaths, or rates, that were fitted.
        exposure: The exposure that was fitted.
        type: The squares of deviance residuals add up to the deviance. pearson is actual less
            expected deaths, over their standard deviation.
        scaled: Whether to divide by the root of the dispersion, as StMoMo does.
        by: cell gives a matrix. The others give the mean and root mean square of each group.
    """
    experience = fit.specification.experience(fit, deaths, exposure)
    values = residuals(fit, experience, type)
    if scaled:
        freedom = np.isfinite(values).sum() - fit.statistics.get("npar", 0)
        if freedom <= 0 or (squares := np.nansum(values**2)) == 0:
            raise MortxlError("The fit is exact, so there is no dispersion. Leave scaled out.")
        values /= np.sqrt(squares / freedom)
    if by == "cell":
        return Residuals(None, fit.first_age, fit.first_year, values, experience.rates.open_age)
    rows, columns = np.nonzero(~np.isnan(values))
    ages, years, known = fit.first_age + rows, fit.first_year + columns, values[rows, columns]
    labels = {"age": ages, "year": years, "cohort": years - ages}[by]
    groups = {int(label): known[labels == label] for label in np.unique(labels)}
    table: list[ReportRow] = [
        {by: label, "cells": len(group), "mean": group.mean(), "rms": np.mean(group**2) ** 0.5}
        for label, group in groups.items()
    ]
    return Report.of((by, "cells", "mean", "rms"), table)
