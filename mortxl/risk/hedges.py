"""A summary of any simulated values, and the hedge that leaves them the least variance."""

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError
from mortxl.core.results import warn
from mortxl.risk.distribution import FurtherRows, Risk, capital_amount, summarise, too_few

# A hedge with less than this share of its variance apart from the others' only repeats them.
_REPEATED = 1e-10
# With fewer paths than this for each hedge, the notionals fit the paths' own noise.
_PATHS_A_HEDGE = 20


def summary_of(
    values: Floats, hedges: Floats | None, amount: float | None, further: FurtherRows
) -> Risk:
    """Both arrays have a row for each path. Each column of `values` is a case."""
    if len(values) < 2:
        raise MortxlError("values: Give a column with a row for each path, as from show=paths.")
    figures = summarise(values, factor=amount, further=further)
    figures = {name.replace("percentile", "confidence"): each for name, each in figures.items()}
    figures["capital_amount"] = before = capital_amount(figures)
    if hedges is not None:
        notionals = _notionals(values, hedges)
        hedged = summarise(values - hedges @ notionals)
        figures |= {f"notional_{place}": each for place, each in enumerate(notionals, 1)}
        figures["effectiveness"] = _share_removed(figures["sd"] ** 2, hedged["sd"] ** 2)
        figures["capital_effectiveness"] = _share_removed(before, capital_amount(hedged))
        figures |= {"hedged_sd": hedged["sd"], "hedged_capital_amount": capital_amount(hedged)}
    warn(*too_few("paths", len(values), further.levels))
    settings = {"paths": len(values), "amount": amount} | further.given
    return Risk(figures=figures, values=values, layout="simulation", settings=settings)


def _notionals(values: Floats, hedges: Floats) -> Floats:
    """Cov(H)^-1 Cov(H, L), with shape (hedges, cases)."""
    paths, count = hedges.shape
    if paths != len(values):
        raise MortxlError(
            f"values has {len(values):,} paths, and hedges has {paths:,}. Give both the same "
            "paths and seed, with a row for each path."
        )
    if paths < _PATHS_A_HEDGE * count:
        raise MortxlError(
            f"hedges: {paths:,} paths are too few to find {count:,} notionals. Use "
            f"{_PATHS_A_HEDGE * count:,} or more, or fewer hedges."
        )
    if (level := np.ptp(hedges, axis=0) == 0).any():
        raise MortxlError(f"hedges: Hedge {level.argmax() + 1} never varies. Leave it out.")
    spread = hedges.std(axis=0) * paths**0.5
    basis, triangle = np.linalg.qr((hedges - hedges.mean(axis=0)) / spread)
    if (repeats := triangle.diagonal() ** 2 < _REPEATED).any():
        at = repeats.argmax()
        parts = np.abs(np.linalg.solve(triangle[:at, :at], triangle[:at, at])) > _REPEATED**0.5
        others = " and ".join(f"hedge {each + 1}" for each in np.flatnonzero(parts)[:5])
        raise MortxlError(f"hedges: Hedge {at + 1} duplicates {others}. Leave it out.")
    notionals: Floats = np.linalg.solve(triangle, basis.T @ (values - values.mean(axis=0)))
    notionals /= spread[:, None]
    return notionals


def _share_removed(before: Floats, after: Floats) -> Floats:
    share: Floats = (before - after) / np.where(before > 0, before, np.inf)
    return share
