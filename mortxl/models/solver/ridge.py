"""Renshaw-Haberman's ridge: the trend that kt and gc can pass to each other.

Count age x, year t and cohort c = t - x from their middles, and let f(z) = (exp(r z) - 1) / r,
which is z when r = 0. Since exp(-r x) f(t) = f(c) - f(-x), a period term of that shape can move
wholly into gc and ax. Now write

    bx = exp(-r x + u(x)),    kt = K f(t) + w(t).

Only u and w then tell K, and the likelihood has a long ridge on which K u is constant. The ridge
is curved in bx and kt, where Newton's steps crawl, and it runs through K = infinity, so that the
maximum may lie on its far side. In r, K u, w and 1 / K it is straight and has no such break.
"""

from functools import lru_cache

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.models.model import Model
from mortxl.models.parameters import Parameters
from mortxl.models.solver.constraints import Constraints
from mortxl.models.solver.layout import Layout

# The change in log rates that K gives over all the years: where the ridge starts, and the most.
_LEAST_TREND, _LARGEST_TREND = 0.1, 100
_SMALL_SHARE = 0.2


def has_ridge(model: Model, terms: Parameters | Layout) -> bool:
    shape = model.static_age and model.period_terms == (None,) and model.cohort_degree == 0
    shape &= model.cohort_term is not None
    return shape and terms.b0x is not None and bool((terms.b0x == 1).all())


def trend_moves(layout: Layout, here: Floats, step: Floats) -> bool:
    """Whether the step changes K by much. The exact curvature is then a poor guide."""
    bx, move = here[-layout.age.labels :], step[-layout.age.labels :]
    return bool(abs(move.dot(bx)) > _SMALL_SHARE * bx.dot(bx))


def along_ridge(constraints: Constraints, here: Floats, straight: Floats) -> Floats | None:
    """The step to `straight`, taken in r, K u, w and 1 / K. To first order it is the same step.

    None where bx changes sign or K is small, which is far from the ridge.
    """
    curved, split = straight.copy(), constraints.layout.split
    ((_, kt), _, (_, bx)), ((_, new_kt), gc, (ax, new_bx)) = split(here), split(curved)
    if np.count_nonzero((relative := bx / bx[0]) > 0) < len(bx):
        return None
    ages, years = len(bx), len(kt)
    z = _coordinates(ages, years)
    logs, moves = np.log(relative), new_bx / bx - 1
    (log_scale, rate), (growth, rate_move) = _lines(z[-ages:], logs, moves)
    scale = float(bx[0] * np.exp(log_scale))
    kt, kt_move = scale * kt, scale * (new_kt - kt * (1 - growth))  # as if bx's scale were 1

    shape = _f(rate, z)
    bend = z**2 / 2 if abs(rate) < 1e-8 else z * shape + (z - shape) / rate  # f's slope in r
    (level, size), (level_move, size_move), bent = _lines(shape[:years], kt, kt_move, bend[:years])
    level_move -= size * rate_move * bent[0]
    size_move -= size * rate_move * bent[1]
    if not (trend := abs(size) * years) > _LEAST_TREND:
        return None
    share = size_move / size
    # K is divided by this. Rounding rules near K = infinity, so a step towards it goes across.
    divisor, least = 1 - share, min(trend / _LARGEST_TREND, 1.0)
    if abs(divisor) < least:
        divisor = -least

    # How far K f(z) moves beyond its first-order change.
    linear = (size + size_move) * shape + size * rate_move * bend
    beyond = size / divisor * _f(rate + rate_move, z) - linear

    # kt's level goes into ax, since its product with a moving bx would bend the path.
    gc -= beyond[years:-ages]
    ones = constraints.fixed[constraints.layout.cohort][0]
    mean = gc.dot(ones) / ones.dot(seen := ones > 0)
    gc[:] = (gc - mean) * seen
    ax += (
        level / scale * new_bx + (level_move - level * growth) / scale * bx + beyond[-ages:] + mean
    )
    # u is what the line leaves of the logs, and its move what the line leaves of the moves.
    kept, moved = (1 + share) * divisor, divisor
    slope = rate * (1 - kept) + rate_move * (1 - moved)
    new_bx[:] = np.exp(kept * (logs - log_scale) + moved * (moves - growth) + slope * z[-ages:])
    new_kt[:] = kt + kt_move - (level + level_move) + beyond[:years]
    return curved


@lru_cache(maxsize=8)
def _coordinates(ages: int, years: int) -> Floats:
    """t, then c, then -x."""
    time, born, age = (np.arange(n) - (n - 1) / 2 for n in (years, ages + years - 1, ages))
    return np.concatenate([time, born, -age])


def _f(rate: float, z: Floats) -> Floats:
    return z + rate * z**2 / 2 if abs(rate) < 1e-8 else np.expm1(rate * z) / rate


def _lines(along: Floats, *vectors: Floats) -> list[tuple[float, float]]:
    """The intercept and slope of each least-squares line."""
    rows = np.array([along, along, *vectors])
    rows[0] = 1.0
    (count, total), (_, squares), *sums = rows.dot(rows[:2].T).tolist()
    spread = count * squares - total * total or np.nan
    return [
        ((y * squares - xy * total) / spread, (count * xy - total * y) / spread) for y, xy in sums
    ]
