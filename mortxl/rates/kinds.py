"""What a matrix or table holds, the values it may take, and conversion between q and m."""

from typing import Literal

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError, check_choice

Kind = Literal["deaths", "exposure", "mx", "qx", "lx", "population", "improvement"]
RateKind = Literal["qx", "mx"]
Conversion = Literal["constant_force", "udd", "reed_merrell"]
Sex = Literal["male", "female", "total"]

# The settings of exposure whose label says that it is the lives at the start of the year.
INITIAL = {"exposure_type": "initial"}
# Rates that reach this age end there, whether or not they say so.
FINAL_AGE = 110
# What a cell shows for the infinite m where q is 1. Every conversion takes it back to 1.
CERTAIN_M = 999.0
_REED_MERRELL = 0.008


def find_impossible(kind: Kind | None, values: Floats) -> tuple[tuple[int, ...], str] | None:
    """The position of the first value that this kind cannot take, and what is wrong with it."""
    low = -1.0 if kind == "improvement" else 0.0
    high = 1.0 if kind in ("qx", "improvement") else np.inf
    # Nearly always so, and quick.
    if values.size and values.flat[values.argmin()] >= low and values.flat[values.argmax()] < high:
        return None
    # m is infinite where q is 1.
    wrong = (values < low) | (values > high) | (np.isinf(values) & (kind != "mx"))
    if not wrong.any():
        return None
    position = tuple(int(i) for i in np.argwhere(wrong)[0])
    value = values[position]
    if value < 0 and low == 0:
        return position, f"is negative ({value:g}). Correct it, or leave it blank if missing."
    return position, (
        f"is {value:g}, but {kind or 'a value'} lies between {low:g} and {high:g}. "
        "Divide figures given in per cent or per thousand."
    )


def check_rate(name: str, rate: float, largest: float = 0.5) -> None:
    """Refuse a yearly rate so large that it was surely meant as a percentage."""
    if not abs(rate) <= largest:
        raise MortxlError(
            f"{name} is {rate:g}, which means {rate:.0%} a year. For {rate:g}%, type {rate:g}% "
            f"or {rate / 100:g}."
        )


def q_from_m(mx: Floats, conversion: Conversion = "constant_force") -> Floats:
    """q = 1 - exp(-m); m / (1 + m/2) for udd; 1 - exp(-m - 0.008 m^2) for reed_merrell."""
    check_choice("conversion", conversion, Conversion)
    if conversion == "udd":
        capped = np.minimum(mx, 2.0)  # everyone has died by m = 2
        return capped / (1 + capped / 2)
    return -np.expm1(-(mx + _REED_MERRELL * mx**2) if conversion == "reed_merrell" else -mx)


def m_from_q(qx: Floats, conversion: Conversion = "constant_force") -> Floats:
    """The inverse of `q_from_m`."""
    check_choice("conversion", conversion, Conversion)
    if conversion == "udd":
        return qx / (1 - qx / 2)
    with np.errstate(divide="ignore", invalid="ignore"):
        force = -np.log1p(-qx)
        if conversion == "constant_force":
            return force
        root = 2 * force / (1 + np.sqrt(1 + 4 * _REED_MERRELL * force))
    return np.where(qx == 1, np.inf, root)


def check_rates(kind: Kind | None) -> None:
    if kind is None:
        raise MortxlError("Nothing says whether these rates are q or m. Type qx or mx top left.")
    if kind not in ("qx", "mx"):
        raise MortxlError(f"This holds {kind}, but rates (qx or mx) are needed.")


def convert(values: Floats, kind: Kind | None, to: RateKind, conversion: Conversion) -> Floats:
    """Rates of one kind as the other."""
    check_choice("output", to, RateKind)
    check_rates(kind)
    if kind == to:
        return values
    return q_from_m(values, conversion) if to == "qx" else m_from_q(values, conversion)
