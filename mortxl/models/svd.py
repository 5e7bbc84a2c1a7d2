"""Lee-Carter as Lee and Carter fitted it: an SVD of log rates, then an adjustment of kt."""

from dataclasses import replace
from typing import Literal

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError
from mortxl.models.data.counts import refuse_cells
from mortxl.models.data.experience import Experience
from mortxl.models.likelihood import LeastSquares
from mortxl.models.model import LC
from mortxl.models.parameters import Parameters
from mortxl.models.solver.constraints import normalise
from mortxl.models.solver.engine import Problem
from mortxl.rates.kinds import Sex

Adjustment = Literal["none", "deaths", "age_deaths", "e0"]

# Coale and Demeny's a(0), as R's demography has it: intercept, slope in m, and its ceiling.
_INFANT = {
    "male": (0.045, 2.684, 0.33),
    "female": (0.053, 2.8, 0.35),
    "total": (0.049, 2.742, 0.34),
}


def lee_carter_svd(experience: Experience, log_rates: LeastSquares) -> tuple[Parameters, float]:
    """ax, the first singular vectors of ln m - ax, and the share of variance they explain.

    An SVD takes no missing cells, so with any the engine minimises the same sum of squares.
    """
    observed, weights = log_rates.observed, log_rates.weights
    ax = (weights * observed).sum(axis=1) / weights.sum(axis=1)
    centred = observed - ax[:, None]
    spread = np.vdot(weights * centred, centred)
    if spread < 1e-20:
        raise MortxlError("The rates are the same in every year, so there is no trend to fit.")
    if (weights == 1).all():
        left, singular, right = np.linalg.svd(centred, full_matrices=False)
        parameters = normalise(LC, Parameters(ax, left[:, :1], singular[0] * right[:1]))
    else:
        parameters = Problem(LC, experience, log_rates).maximise().parameters
    return parameters, 1 - log_rates.statistics(parameters.predictor())["rss"] / spread


def adjusted(
    parameters: Parameters, experience: Experience, adjust: Adjustment, sex: Sex
) -> Parameters:
    """Each year's kt solved again to match that year. It is not centred afterwards."""
    if adjust == "none":
        return parameters
    rates = experience.rates
    if adjust == "e0":
        missing = np.isnan(experience.without_dropped(rates.values))
        refuse_cells(rates, missing, "adjust=e0 needs a rate", "Use another adjustment.")
        observed = rates.as_rates("mx", experience.units.conversion).values
        target = _period_expectancy(observed, rates.first_age, sex)
    else:
        deaths, exposure = (experience.weights * each for each in experience.counts())

    def error(kt: Floats) -> Floats:
        """How far each year's rates are from what the adjustment matches."""
        mx = np.exp(replace(parameters, kt=kt[None]).predictor())
        if adjust == "e0":
            return _period_expectancy(mx, rates.first_age, sex) - target
        if adjust == "deaths":
            return np.asarray(np.log((exposure * mx).sum(axis=0) / deaths.sum(axis=0)))
        return parameters.bx[:, 0] @ (exposure * mx - deaths)

    kt = parameters.kt[0]
    with np.errstate(all="ignore"):
        for _ in range(50):  # Newton's method, for all years at once
            step = error(kt) * 2e-4 / (error(kt + 1e-4) - error(kt - 1e-4))
            kt, solved = kt - step, np.abs(step) < 1e-10
            if solved.all():
                return replace(parameters, kt=kt[None])
    year = rates.years[~solved][0]
    raise MortxlError(
        f"adjust={adjust} finds no index that matches {year}. Use adjust=age_deaths or none."
    )


def _period_expectancy(mx: Floats, first_age: int, sex: Sex) -> Floats:
    """Life expectancy at the first age, by year, with the last age open (Lee and Miller)."""
    ax = np.full_like(mx, 0.5)
    if first_age == 0:
        intercept, slope, ceiling = _INFANT[sex]
        ax[0] = np.where(mx[0] < 0.107, intercept + slope * mx[0], ceiling)
    qx = np.minimum(mx / (1 + (1 - ax) * mx), 1.0)
    lx = np.vstack([np.ones(mx.shape[1]), np.cumprod(1 - qx[:-1], axis=0)])
    expectancy: Floats = (lx * (1 - (1 - ax) * qx))[:-1].sum(axis=0) + lx[-1] / mx[-1]
    return expectancy
