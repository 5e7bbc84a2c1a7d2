"""Lives of given ages with the rates that lie ahead of them, and their chance of survival."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mortxl.core.arrays import Bools, Floats, Ints
from mortxl.core.refusals import RefusedLives
from mortxl.rates.adjust import scaled
from mortxl.rates.conversion import survivors
from mortxl.rates.rating import Selection

Interpolation = Literal["udd", "constant_force", "balducci"]
# The message for a life, born in this year, that needs an unknown rate at this age.
WhyMissing = Callable[[float, int], str]

# Absorbs rounding in sums such as 65 + 1/12 + 11/12.
TINY = 1e-9


@dataclass(frozen=True, eq=False)
class Lives:
    """Lives, each with the rates that lie ahead of it.

    Attributes:
        ages: Exact ages, shape (lives,).
        qx: Shape (..., lives, years), from each life's last birthday. It is 1 once nobody is left,
            and NaN where unknown. The last column lies past the end of the rates.
        why_missing: The message for a life (by position) that needs an unknown rate at an age.
    """

    ages: Floats
    qx: Floats
    why_missing: Callable[[int, int], str]

    @property
    def span(self) -> int:
        """The number of columns in `qx`."""
        return int(self.qx.shape[-1])

    def horizon(self, term: float | None) -> float:
        """The years that a sum must cover. For life it runs past the rates, to find any cut."""
        return self.span + 1 if term is None else min(term, self.span + 1)

    def locate(self, times: Floats) -> tuple[Ints, Floats]:
        """The column of `qx` that each life is in after each time, and the part of it gone by."""
        elapsed = np.minimum((self.ages % 1)[:, None] + times, self.span - 0.5)
        whole = np.floor(elapsed + TINY)
        part = elapsed - whole
        return whole.astype(np.int64), np.where(part < TINY, 0.0, part)

    def survivors(self) -> Floats:
        """l at each column's birthday, from 1."""
        return survivors(self.qx[..., :-1])

    def survival(self, times: Floats, fractional: Interpolation = "udd") -> Floats:
        """tpx with shape (..., lives, times). Times are shared, or a row for each life."""
        times = np.concatenate([np.zeros((*times.shape[:-1], 1)), times], axis=-1)
        whole, part = self.locate(times)
        life = np.arange(len(self.ages))[:, None]
        qx = np.where(part > 0, self.qx[..., life, whole], 0.0)
        alive = self.survivors()[..., life, whole] * _within_year(qx, part, fractional)
        self.require(alive)
        if (alive[..., 0] == 0).any():
            gone = (alive[..., 0] == 0).reshape(-1, len(self.ages)).any(axis=0)
            raise _refuse(
                self.ages, gone, "Nobody reaches {:g} on these rates. Give a younger age."
            )
        survival: Floats = alive[..., 1:] / alive[..., :1]
        return survival

    def expected(self, times: Floats, amounts: Floats, fractional: Interpolation = "udd") -> Floats:
        """The sum of amount x tpx over rising times, with shape (..., lives)."""
        if fractional != "udd" or len(times) < 2 * self.span:
            return self.survival(times, fractional) @ amounts
        self.survival(times[-1:])  # refuses an unknown rate
        # Under udd l is a straight line within each year of age, so that year's payments count
        # only through their total and their mean time. Monthly, it is a twelfth of the work.
        start = self.ages % 1
        birthdays = np.arange(self.span) - start[:, None]
        edges = np.searchsorted(times, birthdays - TINY)
        total, moment = _sums(amounts, edges), _sums(amounts * times, edges)
        qx, alive = np.nan_to_num(self.qx), np.nan_to_num(self.survivors())
        by_year = alive * (total - qx * (moment - birthdays * total))
        expected: Floats = by_year.sum(axis=-1) / (1 - start * qx[..., 0])
        return expected

    def selected(self, selection: Selection, duration: float) -> "Lives":
        """The lives on select rates, so many years after they were selected."""
        ratios = selection.ahead(self.ages, np.full(len(self.ages), duration), self.span)
        select = self.qx[..., : ratios.shape[1]]
        select[...] = scaled(select, ratios)

        def why_missing(life: int, age: int) -> str:
            unknown = int(self.ages[life]) + np.flatnonzero(np.isnan(ratios[life]))
            return selection.why_missing(age) if age in unknown else self.why_missing(life, age)

        return Lives(self.ages, self.qx, why_missing)

    def require(self, result: Floats) -> None:
        """Refuse a result, of shape (..., lives, any), that needed an unknown rate."""
        if np.isnan(result).any():
            wrong = np.isnan(result.sum(axis=-1))
            path = tuple(np.argwhere(wrong)[0, :-1])
            lives = np.flatnonzero(wrong[path])
            ages = self.ages[lives].astype(np.int64) + np.isnan(self.qx[path][lives]).argmax(axis=1)
            needs = zip(lives.tolist(), ages.tolist(), strict=True)
            raise RefusedLives.of({life: self.why_missing(life, age) for life, age in needs})


def from_birthday(
    qx: Floats, first_age: int, ages: Floats, births: Floats, why_missing: WhyMissing
) -> Lives:
    """The lives, from q of shape (..., lives or 1, ages) that starts at `first_age`."""
    count = qx.shape[-1]
    last_age = first_age + count - 1
    if (wrong := ~((ages >= first_age) & (ages < last_age + 1))).any():
        outside = f"{{:g}} is outside the rates, which cover {first_age}-{last_age}."
        raise _refuse(ages, wrong, f"{outside} Give an age within them, or widen them.")
    start = ages.astype(np.int64) - first_age
    columns = start[:, None] + np.arange(count - start.min() + 1)
    life = np.arange(qx.shape[-2])[:, None]
    ahead = np.where(columns < count, qx[..., life, np.minimum(columns, count - 1)], np.nan)
    ahead[np.logical_or.accumulate(ahead == 1, axis=-1)] = 1.0

    def why(life: int, age: int) -> str:
        if age <= last_age:
            return why_missing(births[life], age)
        return (
            f"The rates stop at age {last_age} with q below 1, which would cut the sum short. "
            "Close them with closure=kannisto, add older rates with MORT_JOIN_AGES, end them with "
            "q = 1, or give a shorter term."
        )

    return Lives(ages, ahead, why)


def add_for_a_year(qx: Floats, ages: Floats, extra: float) -> None:
    """Raise each life's q for twelve months, which end within its next year of age."""
    qx[..., 0] += extra
    qx[..., 1] += extra * (ages % 1)
    np.minimum(qx, 1.0, out=qx)


def _refuse(ages: Floats, wrong: Bools, text: str) -> RefusedLives:
    lives = np.flatnonzero(wrong).tolist()
    return RefusedLives.of({life: "age: " + text.format(ages[life]) for life in lives})


def _within_year(qx: Floats, part: Floats, fractional: Interpolation) -> Floats:
    """The chance of living through this part of a year of age."""
    if fractional == "udd":
        return 1 - part * qx
    if fractional == "constant_force":
        return (1 - qx) ** part
    return (1 - qx) / (1 - (1 - part) * qx)


def _sums(values: Floats, edges: Ints) -> Floats:
    """The sum of the values from each edge to the next in its row, or to the end."""
    # Differences of a running total would lose digits where the values grow or shrink steeply.
    ends = np.full((len(edges), 1), len(values))
    bounds = np.hstack([edges, ends])
    sums = np.add.reduceat(np.append(values, 0.0), bounds.ravel()).reshape(bounds.shape)
    return np.where(np.diff(bounds) > 0, sums[:, :-1], 0.0)
