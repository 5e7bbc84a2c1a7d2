"""Parameters of one axis that are fitted last, with all else held."""

from dataclasses import replace

import numpy as np

from mortxl.core.arrays import Bools, Floats, Ints
from mortxl.core.errors import AGE_LIMITS, YEAR_LIMITS, MortxlError
from mortxl.models.data.experience import Experience
from mortxl.models.likelihood import Likelihood
from mortxl.models.model import Model, age_values
from mortxl.models.parameters import Parameters, cohort_index
from mortxl.models.solver.engine import SETTLED

_MAX_STEPS = 50
# Steps shrink quadratically, so the one after this would be under 1e-12.
_LAST_STEP = 1e-6
# A cohort with fewer would carry a chance error of over 20% for the rest of its life.
_FEWEST_DEATHS = 25


def with_cohort_effect(
    model: Model, first: Parameters, cells: Experience, likelihood: Likelihood
) -> Parameters:
    """Add each cohort's effect of highest likelihood, with the first fit as offset.

    Fitted jointly, gc takes over whatever the other terms miss by age, and then trends against kt.
    """
    assert model.cohort_term
    died, b0x = cells.rates.values > 0, age_values(model.cohort_term, cells.rates.ages)
    if model.residual_age_effect:  # so that the curvature in age cannot pass for cohort effects
        ax = _effects(first, np.indices(died.shape)[0], np.ones((len(died), 1)), likelihood, died)
        first = replace(first, ax=np.nan_to_num(ax))
    index = cohort_index(*died.shape)
    if cells.deaths is not None:
        deaths = np.bincount(index.ravel(), (cells.deaths * (cells.weights > 0)).ravel())
        died &= (deaths >= _FEWEST_DEATHS)[index]
    gc = _effects(first, index, b0x[:, None], likelihood, died)
    return replace(first, b0x=b0x, gc=gc)


def _effects(
    first: Parameters, index: Ints, loading: Floats, likelihood: Likelihood, died: Bools
) -> Floats:
    """The effect of each group of cells, or NaN for one with no data.

    A group in which nobody `died` would have minus infinity, and is given 0.
    """

    def totals(cells: Floats | Bools) -> Floats:
        return np.bincount(index.ravel(), cells.ravel()).astype(float)

    offset, used = first.predictor(), (likelihood.weights > 0) & (loading != 0)
    free = totals(used & died) > 0
    effects, largest = np.zeros((2, len(free)))
    np.maximum.at(largest, index.ravel(), (np.abs(loading) * used).ravel())
    for _ in range(_MAX_STEPS):
        _, score, information = likelihood.terms(offset + loading * effects[index])
        slope, curvature = totals(score * loading), totals(information * loading**2)
        step = np.divide(slope, np.abs(curvature), out=np.zeros(len(free)), where=free)
        reach = np.abs(step) * largest
        effects += step / np.maximum(reach, 1)  # a long step could overflow
        if reach.max() < _LAST_STEP:
            return np.where(totals(used) > 0, effects, np.nan)
    raise MortxlError(
        "The cohort effect did not converge. Leave out thin cells with ", AGE_LIMITS, " or clip."
    )


def with_idle_years(parameters: Parameters, cells: Experience, own: Likelihood) -> Parameters:
    """kt in years of weight 0, from the likelihood without year weights: a small weight's limit."""
    idle = cells.year_weights == 0
    with np.errstate(all="ignore"):
        moves, settled = own_indices(parameters.bx.T, parameters.predictor(), own, idle)
    if not settled.all():
        raise MortxlError(
            f"The year {cells.rates.years[idle][~settled][0]} has too few data to show its own "
            "level, which a year of weight 0 still needs. Leave it out with ",
            YEAR_LIMITS,
            ".",
        )
    kt = parameters.kt.copy()
    kt[:, idle] += moves
    return replace(parameters, kt=kt)


def own_indices(
    slopes: Floats, eta: Floats, likelihood: Likelihood, idle: Bools
) -> tuple[Floats, Bools]:
    """How far each idle year's indices move, and which settled. There may be an axis of refits."""
    rough, information = likelihood.rough()
    known = np.isfinite(eta) & (likelihood.weights > 0)
    eta, known = np.where(known, eta, rough), known[..., idle]
    score, moves = information * (rough - eta), np.zeros(())
    for _ in range(_MAX_STEPS):
        own = information[..., idle] * known
        curvature = np.nan_to_num(np.einsum("...ix,...xt,...jx->...tij", slopes, own, slopes))
        gradient = slopes @ (score[..., idle] * known)
        step = np.einsum("...tij,...jt->...it", np.linalg.pinv(curvature), gradient)
        moves, moved = moves + step, slopes.swapaxes(-1, -2) @ step
        eta[..., idle] += moved
        settled = (np.abs(moved).max(axis=-2) < SETTLED) & (known.sum(axis=-2) >= slopes.shape[-2])
        if settled.all():
            break
        _, score, information = likelihood.terms(eta)
    return moves, settled
