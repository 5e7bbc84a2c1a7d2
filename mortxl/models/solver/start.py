"""Where the engine starts."""

from math import isfinite

import numpy as np

from mortxl.core.arrays import Floats, Ints
from mortxl.core.errors import MortxlError
from mortxl.models.model import AgeFunction, Model, level
from mortxl.models.parameters import Parameters
from mortxl.models.solver.constraints import components
from mortxl.models.solver.layout import Layout

_TINY = 1e-300  # keeps a label with no data at 0


def zero_start(model: Model, ages: Ints, years: int) -> Parameters:
    """The model's age functions, with a predictor of 0."""
    bx = np.array([age_values(term or level, ages) for term in model.period_terms]).T
    ax, kt = np.zeros(len(ages)) if model.static_age else None, np.zeros((bx.shape[1], years))
    if model.cohort_term is None:
        return Parameters(ax, bx, kt)
    return Parameters(
        ax, bx, kt, age_values(model.cohort_term, ages), np.zeros(len(ages) + years - 1)
    )


def alternated(
    model: Model, layout: Layout, zero: Floats, rough: Floats, precision: Floats
) -> Floats:
    """Weighted least squares on crude rates, by vector: two rounds, then ax. gc stays 0."""
    theta, weighted, precision = zero.copy(), precision * rough, precision + _TINY
    by_year, _, by_age = layout.split(theta)
    static, free = layout.static, layout.age.vectors

    def residual() -> Floats:
        return weighted - precision * (by_age.T @ by_year)

    terms = [*range(static), *range(free, len(by_age)), *range(static, free)]
    for turn, i in enumerate([*terms, *terms, *range(static)]):
        bx, kt = by_age[i], by_year[i]
        if turn < len(terms) and static <= i < free and layout.year.vectors > 1:
            bx[:] = components(residual() / precision, 1)[0][:, 0]
        if i >= static:
            kt += bx.dot(residual()) / (bx * bx).dot(precision)
        if i < free and kt.dot(kt) > 1e-24:
            bx += residual().dot(kt) / precision.dot(kt * kt)
    if static and model.age_knots is not None:  # a spline through gaps starts from their neighbours
        seen = np.flatnonzero(weighted.any(axis=1))
        by_age[0] = np.interp(np.arange(len(rough)), seen, by_age[0, seen])
    return theta


def age_values(function: AgeFunction, ages: Ints) -> Floats:
    values = np.asarray(function(ages.astype(float)), dtype=float)
    if values.shape != ages.shape or not isfinite(values.dot(values)):
        raise MortxlError("An age function must give one finite number for each fitted age.")
    return values
