"""Weights by calendar year. A shock year is one whose weight is below 1."""

from collections.abc import Mapping

import numpy as np

from mortxl.core.arrays import Floats, Ints
from mortxl.core.calendar import PANDEMIC


def by_year(named: Mapping[int, float] | None, years: Ints) -> Floats:
    """A weight for each of these years: 1 unless it is named."""
    if not named:
        return np.ones(len(years))
    return np.array([named.get(year, 1.0) for year in years.tolist()], dtype=float)


def named_years(weights: Floats, first_year: int) -> dict[int, float]:
    """The option that gives these weights. It names the pandemic's years, even at full weight."""
    by_year = enumerate(weights.tolist(), first_year)
    return {year: weight for year, weight in by_year if weight != 1 or year in PANDEMIC}


def as_text(named: Mapping[int, float] | None) -> str | None:
    """The weights as the option year_weights is typed."""
    return "|".join(f"{year}:{named[year]:.15g}" for year in sorted(named)) if named else None


def last_shocks(weights: Floats) -> int:
    """How many years follow the last one of full weight."""
    return 0 if weights[-1] == 1 else int((weights[::-1] == 1).argmax())


def last_idle(weights: Floats) -> int:
    """How many years follow the last one with any weight."""
    return int((weights[::-1] > 0).argmax())
