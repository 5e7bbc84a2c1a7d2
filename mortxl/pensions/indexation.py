"""Inflation, and increases that follow it between a floor and a cap."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from mortxl.core import numerics
from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError, Option, suggest
from mortxl.core.text import word
from mortxl.rates.curve import Curve
from mortxl.rates.kinds import check_rate
from mortxl.rates.survival import TINY
from mortxl.valuation.interest import Interest, spot_rate

# Beyond this a yearly increase was surely meant as a percentage.
LARGEST_INCREASE = 0.2
# Limited price indexation follows the only index that there is.
LPI = "LPI"
_Each = Floats | float


@dataclass(frozen=True, eq=False)
class Inflation:
    """What each index is expected to do.

    Attributes:
        rates: A yearly rate or spot curve that serves every index, or one for each by name.
        volatility: The standard deviation of ln(1 + i) in each year. Years are independent.
        elapsed: Years since the curves' own date. Those after it keep their forward rates.
        past: By index, the average yearly rate over the last so many years. The name "" serves
            every index.
    """

    rates: Interest | Mapping[str, Interest]
    volatility: float = 0.0
    elapsed: float = 0.0
    past: Mapping[str, Curve] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not 0 <= self.volatility <= LARGEST_INCREASE:
            raise MortxlError(
                Option("inflation_volatility"),
                f" is {self.volatility:g}. Give 0% to 20%, as in 1.5% or 0.015.",
            )
        for rate in self.rates.values() if isinstance(self.rates, Mapping) else [self.rates]:
            if not isinstance(rate, Curve):
                check_rate("inflation", rate)

    def of(self, index: str) -> Interest:
        if not isinstance(self.rates, Mapping):
            return self.rates
        for name, rates in self.rates.items():
            if word(name) == word(index):
                return rates
        if index == LPI and len(self.rates) == 1:
            return next(iter(self.rates.values()))
        if index == LPI:
            raise MortxlError("LPI does not say which index it limits. Write as in RPI LPI 5%.")
        raise MortxlError(f"inflation has no index '{index}'. {suggest(index, self.rates)}")

    def log_level(self, index: str, times: Floats) -> Floats:
        """ln I(t), where I(t) = (1 + s(t))^t and s is the spot rate."""
        times = times + self.elapsed
        level: Floats = times * np.log1p(spot_rate(self.of(index), times))
        return level

    def log_rise_since(self, index: str, years: _Each) -> Floats:
        """ln of the index now over that of so many years ago, or NaN over a day beyond `past`."""
        names = "", word(index)
        known = (each for name, each in self.past.items() if index == LPI or word(name) in names)
        curve = next(known, Curve(np.zeros(1), np.zeros(1)))
        terms, rises = np.append(0, curve.terms), np.append(0, curve.terms * np.log1p(curve.rates))
        rise: Floats = np.where(years > terms[-1] + 1 / 365, np.nan, np.interp(years, terms, rises))
        return rise

    def with_years_past(self, years: float, indices: list[str]) -> "Inflation":
        """The same inflation, with its first years added to the past as they were expected."""
        past = {}
        for index in indices if years else ():
            terms = np.unique(np.concatenate([[0.0], *(c.terms for c in self.past.values())]))
            rises = self.log_rise_since(index, terms) + self.log_level(index, np.array(years))
            terms, rises = terms[~np.isnan(rises)] + years, rises[~np.isnan(rises)]
            past[index] = Curve(terms, np.expm1(rises / terms))
        return replace(self, past=past or self.past)


@dataclass(frozen=True)
class Indexation:
    """An increase by an index plus a margin, held between yearly limits."""

    index: str
    floor: float | None = None
    cap: float | None = None
    margin: float = 0.0

    def __post_init__(self) -> None:
        for name in ("floor", "cap", "margin"):
            check_rate(f"The {name}", getattr(self, name) or 0.0, LARGEST_INCREASE)
        if self.floor is not None and self.cap is not None and self.floor > self.cap:
            raise MortxlError(f"In '{self}' the floor is above the cap. Correct one.")

    def __str__(self) -> str:
        limits = (("floor", self.floor), ("cap", self.cap))
        given = (f" {name} {100 * limit:.13g}%" for name, limit in limits if limit is not None)
        if self.index == LPI:
            return f"LPI {100 * (self.cap or 0):.13g}%"
        margin = f" {100 * self.margin:+.13g}%" if self.margin else ""
        return self.index + margin + "".join(given)

    def growth(
        self, inflation: Inflation, end: Floats, years: _Each, past: _Each = np.nan, leap: _Each = 0
    ) -> Floats:
        """The expected factor over the years up to `end`: forward + put(floor) - call(cap).

        The margin is added to the average yearly rate. The limits compound, and bind on the period
        as a whole. Where it also has a `past` of so many years, they count whole years, after
        adding `leap`.
        """
        rise = inflation.log_level(self.index, end) - inflation.log_level(self.index, end - years)
        spread, limited = inflation.volatility * np.sqrt(years), years
        if not np.isnan(past).all():
            rise += inflation.log_rise_since(self.index, np.nan_to_num(past))
            years = years + np.nan_to_num(past)
            limited = np.where(np.isnan(past), years, np.floor(years + leap + TINY))
        forward: Floats = np.exp(rise)
        if self.margin:
            forward = (np.exp(rise / np.fmax(years, TINY)) + self.margin) ** years
        factor = forward
        if self.floor is not None:
            lowest = (1 + self.floor) ** limited
            factor = lowest + _call(forward, lowest, spread)
        if self.cap is not None:
            factor = factor - _call(forward, (1 + self.cap) ** limited, spread)
        return factor


def _call(forward: Floats, strike: _Each, spread: _Each) -> Floats:
    """Black's (1976) E max(X - strike, 0), where X has this mean and ln X this spread."""
    if not np.any(spread):
        return np.maximum(forward - strike, 0.0)
    spread = np.maximum(spread, 1e-100)
    above = np.log(forward / strike) / spread + spread / 2
    value: Floats = forward * numerics.ndtr(above) - strike * numerics.ndtr(above - spread)
    return value
