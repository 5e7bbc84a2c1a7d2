"""Discounting at one yearly rate, or on a curve."""

from dataclasses import replace

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.results import alert
from mortxl.rates.curve import Curve
from mortxl.rates.kinds import check_rate

# Beyond this a rate is more likely a percentage that was typed without its sign.
_HIGHEST = 0.2

Interest = float | Curve


def discount(interest: Interest, times: Floats) -> Floats:
    """v^t = (1 + i)^-t, where i is the yearly effective rate, or the spot rate for term t."""
    if isinstance(interest, Curve):
        at = np.abs(interest.rates).argmax()
        rate, where, about = interest.rates[at], f" at term {interest.terms[at]:g}", interest
    else:
        check_rate("interest", interest)
        rate, where, about = interest, "", None
    if abs(rate) > _HIGHEST:
        alert(
            "high_interest",
            f"Interest is {rate:.0%} a year{where}. For {rate:g}%, type {rate:g}% or "
            f"{rate / 100:g}.",
            about=about,
        )
    factors: Floats = (1.0 + spot_rate(interest, times)) ** -times
    return factors


def spot_rate(interest: Interest, times: Floats) -> Floats:
    return interest.at(times) if isinstance(interest, Curve) else np.full(np.shape(times), interest)


def shifted(interest: Interest, basis_points: float) -> Interest:
    """The rate, or every spot rate, higher by so many hundredths of a per cent."""
    if isinstance(interest, Curve):
        return replace(interest, rates=interest.rates + basis_points / 10_000)
    return interest + basis_points / 10_000
