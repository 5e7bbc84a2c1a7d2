"""What a sample of values says: its figures with their sampling errors, and its best hedge."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from math import ceil, sqrt
from statistics import NormalDist
from typing import Any

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError, Option
from mortxl.core.numerics import betainc
from mortxl.core.report import Report
from mortxl.core.results import warn
from mortxl.valuation.liability import Liability

PERCENTILES = (0.005, 0.05, 0.5, 0.95, 0.995)
CAPITAL_LEVEL = 0.995
# A percentile with fewer runs than this beyond it is unsteady, and so is its sampling error.
_FEWEST_BEYOND = 10
_MOST_LEVELS = 200
# A hedge with less than this share of its variance apart from the others' only repeats them.
_REPEATED = 1e-10
# With fewer paths than this for each hedge, the notionals fit the paths' own noise.
_PATHS_A_HEDGE = 20


@dataclass(frozen=True, eq=False)
class Risk(Report):
    """Figures of risk, with a number for each case: an age, or a whole scheme.

    A name that ends in _se is a sampling error.

    Attributes:
        values: Shape (runs, cases): what the figures summarise.
    """

    values: Floats = field(default_factory=lambda: np.zeros((0, 0)), kw_only=True)


def risk_of(
    liability: Liability[Any], figures: Mapping[str, Floats], settings: Mapping[str, Any]
) -> Risk:
    """The result, with what was valued ahead of the other settings."""
    figures, settings = {**liability.cases, **figures}, {**liability.settings, **settings}
    return Risk(figures=figures, layout="simulation", settings=settings)


def check_percentiles(probabilities: Iterable[float], name: str = "percentiles") -> None:
    for each in probabilities:
        if not 0 < each < 1:
            raise MortxlError(Option(name), f": {each:g} must lie between 0 and 1, as in 5%|0.95.")


@dataclass(frozen=True)
class FurtherRows:
    """What a summary gives beyond its usual figures, each with its sampling error.

    Attributes:
        percentiles: Further percentiles, as in 75%|90%, in rows named 75% and 90%.
        cte: Conditional tail expectations. cte=70% gives the row cte_70%: the mean of the
            highest 30% of the values.
    """

    percentiles: tuple[float, ...] | None = None
    cte: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        for name in ("percentiles", "cte"):
            levels = getattr(self, name) or ()
            check_percentiles(levels, name)
            if len(levels) > _MOST_LEVELS:
                raise MortxlError(Option(name), f" has over {_MOST_LEVELS} levels. Give fewer.")

    @property
    def levels(self) -> tuple[float, ...]:
        """The probabilities of every row, the usual ones too."""
        return (*PERCENTILES, *(self.percentiles or ()), *(self.cte or ()))

    @property
    def given(self) -> dict[str, tuple[float, ...]]:
        return {name: levels for name, levels in vars(self).items() if levels}


def label(probability: float) -> str:
    return f"{100 * probability:.10g}%"


def summarise(
    values: Floats,
    together: int = 1,
    factor: float | None = None,
    further: FurtherRows = FurtherRows(),
) -> dict[str, Floats]:
    """The figures of each column. Runs are independent, but for each `together` in a row.

    Errors are the jackknife's: each run's influence on a figure is summed within its group.
    """
    cases = [_figures(column, together, factor, further) for column in values.T]
    return {name: np.array([case[name] for case in cases]) for name in cases[0]}


def capital_amount(figures: Mapping[str, Floats]) -> Floats:
    return figures[label(CAPITAL_LEVEL)] - figures["mean"]


def with_own_deaths(paid: Floats, expected: Floats, further: FurtherRows) -> dict[str, Floats]:
    """A scheme's figures, then the same without individual deaths, and what those deaths add."""
    figures, trend = (summarise(each, further=further) for each in (paid, expected))
    for each in (figures, trend):
        each["capital_amount"] = capital_amount(each)
    chance = summarise(paid - expected)
    figures |= {f"trend_{name}": value for name, value in trend.items()}
    figures |= {f"chance_{name}": chance[name] for name in ("sd", "sd_se")}
    total = chance["sd"] ** 2 + trend["sd"] ** 2
    return figures | {"share_chance": chance["sd"] ** 2 / np.where(total > 0, total, 1)}


def misestimation(sd: float) -> dict[str, Floats]:
    """The figures for the error in a book's own rating factors, if it has any."""
    if not sd:
        return {}
    capital = NormalDist().inv_cdf(CAPITAL_LEVEL) * sd
    return {"misestimation_sd": np.array([sd]), "misestimation_capital": np.array([capital])}


def percentiles_of(values: Floats, probabilities: Iterable[float]) -> list[Floats]:
    """Harrell and Davis (1982): a weighted mean of the sorted values, along the first axis."""
    ordered = np.sort(values, axis=0)
    least = ordered[0].copy()
    ordered -= least  # so that equal values give just that value
    return [least + _weights(len(values), p) @ ordered for p in probabilities]


def too_few(name: str, runs: int, probabilities: Iterable[float] = PERCENTILES) -> tuple[str, ...]:
    """A warning, if these runs leave any of the percentiles unsteady."""
    needed = {p: ceil(_FEWEST_BEYOND / min(p, 1 - p) - 1e-6) for p in probabilities}
    if not (short := [p for p in needed if runs < needed[p]]):
        return ()
    return (
        f"{runs} {name} are too few for {', '.join(map(label, short))}: under {_FEWEST_BEYOND} "
        f"lie beyond. Use {name}={max(needed.values())} or more.",
    )


@lru_cache(maxsize=10)
def _weights(count: int, probability: float) -> Floats:
    """The chance that the quantile lies at each rank. Far from its own rank there is none."""
    reach = 12 * sqrt(count * probability * (1 - probability)) + 50
    first, last = np.clip([count * probability - reach, count * probability + reach], 0, count)
    edges = np.arange(int(first), int(last) + 1)
    below = betainc((count + 1) * probability, (count + 1) * (1 - probability), edges / count)
    weights = np.zeros(count)
    weights[edges[:-1]] = np.diff(below)
    return weights


def _figures(
    values: Floats, together: int, factor: float | None, further: FurtherRows
) -> dict[str, float]:
    count, order = len(values), np.argsort(values, kind="stable")
    ordered, groups = values[order], order // together
    least, gaps = ordered[0], np.diff(ordered)
    figures: dict[str, float] = {}

    def add(name: str, value: float, influence: Floats) -> None:
        sums = np.bincount(groups, influence - influence.mean())
        figures[name] = float(value)
        figures[f"{name}_se"] = sqrt(sums @ sums * len(sums) / max(len(sums) - 1, 1))

    def percentile(p: float) -> tuple[float, Floats]:
        # Leaving out a run moves each rank above it up by one.
        influence = np.append(0.0, np.cumsum(_weights(count - 1, p) * gaps)) * (1 - 1 / count)
        return least + _weights(count, p) @ (ordered - least), influence

    mean = least + (ordered - least).mean()
    centred = ordered - mean
    sd = sqrt(centred @ centred / (count - 1))
    add("mean", mean, centred / count)
    add("sd", sd, centred**2 / (2 * (sd or 1) * count))
    for p in PERCENTILES:
        add(label(p), *percentile(p))
    top, influence = percentile(CAPITAL_LEVEL)
    scale = mean or 1.0  # nothing is ever paid
    add("capital", (top - mean) / abs(scale), (influence - top / scale * centred / count) / scale)
    if factor is not None:
        below = (ordered <= factor).astype(float)
        add("percentile", below.mean(), below / count)
    for p in further.percentiles or ():
        add(label(p), *percentile(p))
    for p in further.cte or ():
        # The quantile plus the mean excess over it, which counts the run on the edge in part.
        edge = ordered[min(int(p * count), count - 1)]
        excess = np.maximum(ordered - edge, 0) / ((1 - p) * count)
        add(f"cte_{label(p)}", edge + excess.sum(), excess)
    return figures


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
