"""A curve of spot rates, and how other kinds of quotation become one."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.display import Frame, frame
from mortxl.core.errors import MortxlError, check_choice
from mortxl.core.results import Result
from mortxl.rates.kinds import check_rate

Interpolation = Literal["linear", "step"]
CurveType = Literal["spot", "forward", "instantaneous_forward", "par", "discount_factor"]
Compounding = Literal["yearly", "half_yearly", "quarterly", "monthly", "daily", "continuous"]

_TIMES_A_YEAR = {"yearly": 1, "half_yearly": 2, "quarterly": 4, "monthly": 12, "daily": 365}
_LONGEST_LIFE = 120
# A payment's time is a sum of fractions, and may fall a hair short of a step.
_HAIR = 1e-9


@dataclass(frozen=True, eq=False)
class Curve(Result):
    """Yearly effective spot rates, level beyond each end.

    Attributes:
        terms: Years from the valuation date, rising.
        rates: The spot rate for each term.
        interpolation: linear is a straight line between terms; step holds each until the next.
    """

    terms: Floats
    rates: Floats
    interpolation: Interpolation = field(default="linear", kw_only=True)

    def __post_init__(self) -> None:
        for name in ("terms", "rates"):
            object.__setattr__(self, name, np.asarray(getattr(self, name), dtype=float))
        if self.terms.ndim != 1 or self.terms.shape != self.rates.shape or not self.terms.size:
            raise MortxlError("A curve needs one spot rate for each of its terms.")
        check_choice("interpolation", self.interpolation, Interpolation)
        check_terms(self.terms)
        at = int(np.abs(self.rates).argmax())
        check_rate(f"The spot rate at term {self.terms[at]:g}", self.rates[at])

    def to_frame(self) -> Frame:
        return frame({"spot rate": self.rates}, index=self.terms).rename_axis("term")

    def at(self, times: Floats) -> Floats:
        """The spot rate for each time."""
        if self.interpolation == "step":
            return self.rates[np.searchsorted(self.terms[1:], times + _HAIR)]
        rates: Floats = np.interp(times, self.terms, self.rates)
        return rates


def check_terms(terms: Floats) -> None:
    if (wrong := ~((terms >= 0) & (terms < 1000))).any():
        raise MortxlError(
            f"A term is {terms[wrong][0]:g}. Give years from now, such as 1, 2, 3, not dates or "
            "calendar years."
        )
    if (wrong := np.diff(terms) <= 0).any():
        at = int(wrong.argmax())
        raise MortxlError(
            f"The term {terms[at + 1]:g} follows {terms[at]:g}. Give each term once, shortest "
            "first."
        )


def spot_curve(
    terms: Floats,
    quotes: Floats,
    curve_type: CurveType,
    compounding: Compounding,
    interpolation: Interpolation,
) -> Curve:
    """The curve that gives the same discount factors as these quotations."""
    check_terms(terms)
    if curve_type == "spot":
        rates = quotes if compounding == "yearly" else np.expm1(_force(quotes, compounding))
        return Curve(terms, rates, interpolation=interpolation)
    if curve_type in ("forward", "instantaneous_forward"):
        times = np.union1d(terms, np.arange(_LONGEST_LIFE + 1))
        forces = _force(quotes, compounding)
        if interpolation == "step" or (terms[0] == 0 and curve_type == "forward"):
            forces = forces[np.searchsorted(terms[1:], times[:-1], side="right")]
        elif curve_type == "forward":
            forces = forces[np.searchsorted(terms[:-1], times[1:])]
        else:
            forces = np.interp((times[:-1] + times[1:]) / 2, terms, forces)
        return Curve(times[1:], np.expm1(np.cumsum(forces * np.diff(times)) / times[1:]))
    if curve_type == "par":
        terms, quotes = _bootstrapped(terms, quotes, compounding)
    terms, factors = terms[terms > 0], quotes[terms > 0]
    if (wrong := factors <= 0).any():
        raise MortxlError(
            f"The discount factor at term {terms[wrong][0]:g} is not above 0. Check the figures."
        )
    return Curve(terms, np.expm1(-np.log(factors) / terms), interpolation=interpolation)


def _force(rates: Floats, compounding: Compounding) -> Floats:
    """The force of interest, m ln(1 + r/m), for a rate that compounds m times a year."""
    if compounding == "continuous":
        return rates
    return _TIMES_A_YEAR[compounding] * np.log1p(rates / _TIMES_A_YEAR[compounding])


def _bootstrapped(terms: Floats, par: Floats, compounding: Compounding) -> tuple[Floats, Floats]:
    """Discount factors at which a bond with each coupon c is worth 1: v = (1 - c sum v) / (1 + c).

    Coupons fall as often as the yields compound, and the yields are a straight line between terms.
    """
    count = _TIMES_A_YEAR.get(compounding, 1)
    dates = np.arange(1, np.ceil(terms[-1] * count) + 1) / count
    coupons = np.expm1(_force(np.interp(dates, terms, par), compounding) / count)
    short = terms < 1 / count
    factors, annuity = [*np.exp(-_force(par[short], compounding) * terms[short])], 0.0
    for coupon in coupons:
        factors.append((1 - coupon * annuity) / (1 + coupon))
        annuity += factors[-1]
    return np.concatenate([terms[short], dates]), np.array(factors)
