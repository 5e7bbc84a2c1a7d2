"""A model as a value: link(rate) = a(x) + sum of b(x) k(t) + b0(x) g(t - x)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import isfinite
from typing import Literal

import numpy as np

from mortxl.core.arrays import Floats, Ints
from mortxl.core.errors import MortxlError, check_choice

Link = Literal["log", "logit"]
CohortFit = Literal["joint", "residual"]
AgeFunction = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Model:
    """A member of the age-period-cohort family. Its constraints follow from its terms.

    Attributes:
        link: The usual one: log of m, or logit of q.
        static_age: Whether there is an a(x). If so, each k(t) sums to 0.
        period_terms: The age function of each k(t), given the fitted ages. None is estimated.
        cohort_term: The age function of g, if there is a cohort effect.
        cohort_degree: g has no polynomial trend in the year of birth up to this degree. It must
            cover every trend that the other terms could take over.
        age_knots: With these inner knots, a(x) and each estimated b(x) are cubic splines.
        year_knots: With these, each k(t) is.
        youngest_age: Younger ages are left out, unless from_age is given.
        residual_age_effect: Whether a residual cohort fit first adds an effect for each age.
    """

    name: str
    link: Link
    static_age: bool
    period_terms: tuple[AgeFunction | None, ...]
    cohort_term: AgeFunction | None = None
    cohort_degree: int = 0
    age_knots: tuple[float, ...] | None = None
    year_knots: tuple[float, ...] | None = None
    youngest_age: int = 0
    residual_age_effect: bool = False

    def __post_init__(self) -> None:
        check_choice("link", self.link, Link)
        if not self.period_terms:
            raise MortxlError("period_terms is empty. Give an age function, or None to fit one.")
        if self.cohort_degree < 0:
            raise MortxlError("cohort_degree is negative. Give 0 to hold only the level of gc.")
        if self.age_knots is not None and not self.age_vectors:
            raise MortxlError(f"{self.name} estimates nothing by age. Leave age_knots out.")

    @cached_property
    def estimated(self) -> list[int]:
        """The places of the period terms whose age function is estimated."""
        return [i for i, term in enumerate(self.period_terms) if term is None]

    @cached_property
    def age_vectors(self) -> int:
        """How many parameters each age has."""
        return self.static_age + self.period_terms.count(None)

    @cached_property
    def constraints(self) -> list[str]:
        """The constraints in words."""
        count = len(self.period_terms)
        names, power = numbered("bx", count), ("^2" if count > 1 else "")
        sums = [f"sum({names[i]}{power}) = 1" for i in self.estimated]
        if self.static_age:
            sums += [f"sum({name}) = 0" for name in numbered("kt", count)]
        if self.cohort_term:
            powers = ["", "c ", *(f"c^{n} " for n in range(2, self.cohort_degree + 1))]
            sums += [f"sum({power}gc) = 0" for power in powers[: self.cohort_degree + 1]]
        return sums + (["estimated terms orthogonal"] if count > 1 and self.estimated else [])


def numbered(name: str, count: int) -> list[str]:
    """kt for a single index; kt1, kt2 ... for several."""
    return [name] if count == 1 else [f"{name}{i + 1}" for i in range(count)]


def age_values(function: AgeFunction, ages: Ints) -> Floats:
    values = np.asarray(function(ages.astype(float)), dtype=float)
    if values.shape != ages.shape or not isfinite(values.dot(values)):
        raise MortxlError("An age function must give one finite number for each fitted age.")
    return values


def level(ages: Floats) -> Floats:
    return np.ones(len(ages))


def slope(ages: Floats) -> Floats:
    return ages - float(ages.sum()) / len(ages)


def falling(ages: Floats) -> Floats:
    return -slope(ages)


def curvature(ages: Floats) -> Floats:
    squares = slope(ages) ** 2
    return squares - float(squares.sum()) / len(ages)


def years_to_last_age(ages: Floats) -> Floats:
    return float(ages[-1]) - ages


LC = Model("LC", "log", static_age=True, period_terms=(None,))
CBD = Model("CBD", "logit", static_age=False, period_terms=(level, slope))
APC = Model("APC", "log", True, (level,), cohort_term=level, cohort_degree=1)
RH = Model("RH", "log", True, (None,), cohort_term=level)
M6 = Model("M6", "logit", False, (level, slope), level, cohort_degree=1, residual_age_effect=True)
M7 = Model("M7", "logit", False, (level, slope, curvature), cohort_term=level, cohort_degree=2)
M8 = Model("M8", "logit", False, (level, slope), cohort_term=years_to_last_age)
# Fitted from birth, the fast gains of the young tilt its slope, and old-age rates then rise.
PLAT = Model("PLAT", "log", True, (level, falling), level, cohort_degree=2, youngest_age=40)

MODELS: dict[str, Model] = {model.name: model for model in (LC, CBD, APC, RH, M6, M7, M8, PLAT)}
ModelName = Literal["LC", "CBD", "APC", "RH", "M6", "M7", "M8", "PLAT"]
