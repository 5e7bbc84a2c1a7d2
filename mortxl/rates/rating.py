"""How a life's own mortality differs from a table's: by rating factors, and by selection."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mortxl.core.arrays import Bools, Floats, Ints
from mortxl.core.errors import MortxlError
from mortxl.core.text import fold

# By name, a cell for each life: numbers, or text in lower case that is empty if blank.
FactorColumns = dict[str, NDArray[Any]]
SEXES = ("male", "female")
# The terms for each sex's level at young ages, and at the oldest.
LEVEL, OLDEST_LEVEL = "sex", "sex at oldest ages"
DURATION, PENSION = "duration", "pension"
_FADE_FROM, _FADE_YEARS = 50, 55


@dataclass(frozen=True)
class Factor:
    """A column of categories, or of numbers that are cut into bands at these edges."""

    name: str
    edges: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if [*self.edges] != sorted({*self.edges}) or (self.name == PENSION and not self.edges):
            raise MortxlError(
                f"{self.name} needs the edges of its bands in rising order, with no marks for "
                f"thousands, as in {self.name}:5000,15000."
            )
        if self.name == DURATION and not all(edge in range(1, 101) for edge in self.edges):
            raise MortxlError("duration needs whole years from 1 to 100, as in duration:1,3.")

    def __str__(self) -> str:
        return f"{self.name}:{','.join(map(fold, self.edges))}" if self.edges else self.name

    @property
    def bands(self) -> list[str]:
        edges = [*map(fold, self.edges)]
        between = (f"{low} to {high}" for low, high in pairwise(edges))
        return [f"under {edges[0]}", *between, f"{edges[-1]} and over"]

    def band(self, values: Floats | Ints) -> Ints:
        """The number of each value's band. A value on an edge is in the band above."""
        return np.searchsorted(self.edges, values, side="right").astype(np.int64)

    def levels(self, columns: FactorColumns) -> tuple[list[str], Ints]:
        """The levels' names, and each life's place among them. That is -1 if it has no level."""
        if (cells := columns.get(self.name)) is None:
            raise MortxlError(
                f"The factor {self.name} needs its column. Add it, or if the file was read "
                "beforehand, read it with that among its factors."
            )
        is_text = cells.dtype.kind == "U"
        known = cells != "" if is_text else ~np.isnan(cells)
        if self.edges and is_text:
            raise MortxlError(f"{self.name} holds no numbers, so it has no bands. Drop its edges.")
        if self.edges:
            return self.bands, np.where(known, self.band(cells), -1)
        different, which = np.unique(cells[known], return_inverse=True)
        places, codes = dict[str, int](), np.full(len(cells), -1)
        merged = [places.setdefault(fold(each), len(places)) for each in different.tolist()]
        codes[known] = np.array(merged, np.int64)[which]
        return [*places], codes


@dataclass(frozen=True, eq=False)
class Rating:
    """A book's effects on the log force of mortality, after Richards' Hermite models.

    At age x it moves by h(x) (level + the life's own effects) + (1 - h(x)) oldest level, and by
    the effect of the life's duration.

    Attributes:
        terms: The factor and level of each effect. A factor's base level has an effect of 0.
        pension_growth: The yearly rise that brings pensions to the prices of `priced_at`.
        priced_at: A calendar year and its fraction.
    """

    factors: tuple[Factor, ...]
    terms: tuple[tuple[str, str], ...]
    effects: Floats
    covariance: Floats
    pension_growth: float = 0.0
    priced_at: float = 0.0

    @property
    def columns(self) -> tuple[str, ...]:
        """The headings to read from a file, beside its standard fields."""
        return tuple(each.name for each in self.factors if each.name not in (DURATION, PENSION))

    @property
    def duration(self) -> Factor | None:
        return next((each for each in self.factors if each.name == DURATION), None)

    def of(self, factor: str) -> dict[str, float]:
        """A factor's effects by level."""
        pairs = zip(self.terms, self.effects.tolist(), strict=True)
        return {level: effect for (name, level), effect in pairs if name == factor}

    def why_unfitted(self, female: bool) -> str:
        """Why a life of this sex cannot be rated. It is empty if the life can."""
        if (sex := SEXES[female]) in self.of(LEVEL):
            return ""
        return f"The fit saw no {sex} records. Give other {sex}_rates."

    def own_effects(self, columns: FactorColumns, needed: Bools) -> tuple[Floats, dict[int, str]]:
        """Each life's sum of effects but for sex and duration, and why a needed one has none."""
        total, faults = np.zeros(len(needed)), dict[int, str]()
        for factor in (each for each in self.factors if each.name != DURATION):
            names, codes = factor.levels(columns)
            fitted = self.of(factor.name)
            effects = np.array([*(fitted.get(name, np.nan) for name in names), np.nan])[codes]
            seen = ", ".join(fitted)[:120]
            fix = "Give a number." if factor.edges else f"The fit has only {seen}."
            for at in np.flatnonzero(needed & np.isnan(effects)).tolist():
                held = "blank" if codes[at] < 0 else f"'{names[codes[at]][:40]}'"
                faults.setdefault(at, f"{factor.name} is {held}. {fix}")
            total += np.nan_to_num(effects)
        return total, faults

    def by_age(self, female: bool, ages: Ints, own: Floats) -> Floats:
        """The multiple of the force at these ages, for lives whose effects add up to `own`."""
        sex, oldest = SEXES[female], self.of(OLDEST_LEVEL)
        share = fading(np.arange(ages.max(initial=0) + 1))[ages] if oldest else np.ones(ages.shape)
        last = oldest.get(sex, 0.0)
        multiple: Floats = np.exp(share * (self.of(LEVEL).get(sex, 0.0) - last + own) + last)
        return multiple

    def by_duration(self, years: Ints) -> Floats:
        """The multiple of the force after so many whole years from entry."""
        if self.duration is None:
            return np.ones(years.shape)
        multiples: Floats = np.exp([*self.of(DURATION).values()])[self.duration.band(years)]
        return multiples


def fading(ages: Ints) -> Floats:
    """The share of an effect that is left at each age: all of it to 50, and none from 105."""
    u = np.clip((ages - _FADE_FROM) / _FADE_YEARS, 0, 1)
    share: Floats = (1 + 2 * u) * (1 - u) ** 2
    return share


@dataclass(frozen=True, eq=False)
class Selection:
    """A select table's q as multiples of its ultimate q. Improvements so apply to both alike.

    Attributes:
        ratios: By attained age and whole years since selection. NaN is unknown.
    """

    first_age: int
    ratios: Floats

    @staticmethod
    def of(first_age: int, select: Floats, ultimate: Floats) -> "Selection":
        """Make one from select q by attained age and duration, and ultimate q by age."""
        ultimate = ultimate[:, None]
        ratios = select / np.where(ultimate > 0, ultimate, np.nan)
        return Selection(first_age, np.where(select == ultimate, 1.0, ratios))

    @property
    def period(self) -> int:
        return int(self.ratios.shape[1])

    def at(self, ages: Ints, years: Ints) -> Floats:
        """The ratio at each attained age, after so many whole years."""
        rows = np.clip(ages - self.first_age + 1, 0, len(self.ratios) + 1)
        padded = np.pad(self.ratios, ((1, 1), (0, 0)), constant_values=np.nan)
        return np.where(years < self.period, padded[rows, np.minimum(years, self.period - 1)], 1.0)

    def ahead(self, ages: Floats, durations: Floats, years: int) -> Floats:
        """The ratios for each life's next years of age, for as long as any may be select."""
        attained = ages.astype(np.int64)[:, None] + np.arange(years := min(years, self.period + 1))
        return over_years_of_age(lambda whole: self.at(attained, whole), ages, durations, years)

    def why_missing(self, age: int) -> str:
        selected = self.first_age + np.flatnonzero(~np.isnan(self.ratios[:, 0]))
        return (
            f"The table has no select rate for this life at age {age}. Its ages at selection are "
            f"within {selected.min(initial=999)}-{selected.max(initial=0)}. For a life selected "
            "earlier, give the option duration, or a member's entry_date."
        )


def over_years_of_age(
    by_duration: Callable[[Ints], Floats], ages: Floats, durations: Floats, years: int
) -> Floats:
    """The mean of a value by whole duration, over what is left of each life's years of age.

    The shape is (lives, years). An anniversary of entry may fall within a year of age.
    """
    ends = (np.minimum(durations, 1000) - ages % 1)[:, None] + np.arange(1, years + 1)
    starts = np.round(np.maximum(ends - 1, np.minimum(durations, 1000)[:, None]), 9)
    whole = starts.astype(np.int64)
    share = np.round(np.maximum(ends - whole - 1, 0) / np.maximum(ends - starts, 1e-9), 9)
    first = by_duration(whole)
    mean: Floats = first + share * (by_duration(whole + (share > 0)) - first)
    return mean
