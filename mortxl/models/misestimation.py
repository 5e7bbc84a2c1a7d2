"""The error in a scheme's value that comes from estimating its own mortality."""

from dataclasses import replace

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.results import collecting
from mortxl.lives.members import Members
from mortxl.pensions.assumptions import Basis
from mortxl.pensions.values import pension_value
from mortxl.rates.rating import DURATION, LEVEL, OLDEST_LEVEL, Rating

_STEP = 1e-5


def misestimation_sd(members: Members, basis: Basis) -> float:
    """The root of g'Vg, for the effects' covariance V and the value's gradient g.

    It is 0 if the basis holds no SCHEME_FIT. Two different fits are independent.
    """
    fits = {sex.rating.effects.tobytes(): sex.rating for sex in basis.by_sex if sex.rating}
    variance = 0.0
    for rating in fits.values():
        with collecting(passed_on=False):
            gradient = _gradient(members, basis, rating)
        variance += float(gradient @ rating.covariance @ gradient)
    return float(np.sqrt(variance))


def _gradient(members: Members, basis: Basis, rating: Rating) -> Floats:
    """A level of a factor moves its own members as the level of their sex does, so that however
    many levels there are, a few valuations are enough."""

    def values(effects: Floats) -> Floats:
        male, female = (
            replace(sex, rating=replace(rating, effects=effects))
            if sex.rating and np.array_equal(sex.rating.effects, rating.effects)
            else sex
            for sex in basis.by_sex
        )
        return pension_value(members, replace(basis, male_rates=male, female_rates=female)).values

    central, gradient = values(rating.effects), np.zeros(len(rating.terms))
    by_member = np.zeros(len(central))
    for at, (factor, _) in enumerate(rating.terms):
        if factor in (LEVEL, OLDEST_LEVEL, DURATION) and rating.covariance[at, at]:
            moved = rating.effects + _STEP * (np.arange(len(gradient)) == at)
            slopes = (values(moved) - central) / _STEP
            gradient[at] = slopes.sum()
            by_member += slopes * (factor == LEVEL)
    for each in (each for each in rating.factors if each.name != DURATION):
        names, codes = each.levels(members.rated_by(rating))
        for code, name in enumerate(names):
            if (each.name, name) in rating.terms:
                gradient[rating.terms.index((each.name, name))] = by_member[codes == code].sum()
    return gradient
