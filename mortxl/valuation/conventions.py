"""What every life contingency shares: how rates are read, its checks, and many lives at once."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike

from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError, check_range
from mortxl.core.refusals import RefusedLives
from mortxl.rates.matrix import Matrix
from mortxl.rates.mortality import Mortality, RateOptions
from mortxl.rates.survival import Interpolation, Lives
from mortxl.rates.table import Table

Fractional = Literal["udd", "constant_force", "balducci", "woolhouse"]
# One number, or any array of them. On a sheet, each cell of a range gets its own result.
Numbers = Annotated[ArrayLike, "each"]
_BATCH = 500


@dataclass(frozen=True)
class Conventions:
    """How rates are read.

    Attributes:
        fractional: Survival between birthdays. udd spreads deaths evenly. woolhouse is the
            two-term approximation, for annuities only.
        year: With a matrix, the year on whose 1 January the life has this age. Each age then
            follows its own cohort.
        duration: With a whole select table, the years since the life was selected. Blank is 0.
    """

    fractional: Fractional = "udd"
    year: float | None = None
    rate_options: RateOptions = RateOptions()
    duration: float | None = None

    def __post_init__(self) -> None:
        check_years("duration", self.duration)

    def lives(self, table: Table | Matrix, ages: Floats, years: float | None) -> Lives:
        check_dated(table, self.year)
        check_select(table, self.duration)
        return self.mortality(table).lives(ages, self.year, years)

    def mortality(self, rates: Table | Matrix) -> Mortality:
        return replace(self.rate_options.of(rates), duration=self.duration or 0.0)

    @property
    def interpolation(self) -> Interpolation:
        """The rule between birthdays, for anything but an annuity."""
        if self.fractional == "woolhouse":
            raise MortxlError(
                "fractional=woolhouse is for annuities only. Use udd, constant_force or balducci."
            )
        return self.fractional


def check_dated(rates: Table | Matrix, year: float | None) -> None:
    if year is not None and isinstance(rates, Table):
        raise MortxlError("year is for a matrix of rates, but this is a table. Leave it out.")


def check_select(rates: Table | Matrix, duration: float | None) -> None:
    if duration is not None and not rates.selection:
        raise MortxlError(
            "duration is for a whole select table. Read one with select_age=all, or leave it out."
        )


def check_years(name: str, years: ArrayLike | None) -> None:
    spans = np.ravel(0.0 if years is None else years)
    if (wrong := ~((spans >= 0) & (spans < 1000))).any():
        span = spans[wrong][0]
        raise MortxlError(f"{name} is {span:g}. Give a number of years, 0 or more.")


def check_share(name: str, share: float | None, example: str = "60% or 0.6") -> None:
    check_range(name, share, 0, 1, f"Give 0% to 100%, as in {example}.")


def check_frequency(frequency: int) -> None:
    if frequency not in range(1, 366):
        raise MortxlError(f"frequency is {frequency:g}. Give the payments a year, from 1 to 365.")


def for_each_life(
    value: Callable[..., Floats], *own: ArrayLike, shared: tuple[ArrayLike | None, ...] = ()
) -> Floats:
    """Call value(*shared, *own) on batches of distinct cases, so that memory is bounded.

    All are broadcast together, and the result has their shape after any path axes. A batch has an
    array for each of `own`, such as ages, and one number or None for each of `shared`.
    """
    given = [np.asarray(0.0 if each is None else each, dtype=float) for each in (*shared, *own)]
    arrays = np.broadcast_arrays(*given)
    if not arrays[0].size:
        raise MortxlError("age: No age is given.")
    keys = [cases.ravel() for cases, each in zip(arrays, given, strict=True) if each.size > 1]
    if not keys:  # one case, which needs no sorting
        terms = (e if e is None else n.item() for e, n in zip(shared, given, strict=False))
        one = value(*terms, *(each.ravel() for each in given[len(shared) :]))
        return one.reshape(one.shape[:-1] + arrays[0].shape)[()]
    order = np.lexsort(keys[::-1]) if len(keys) > 1 else keys[0].argsort()
    ranked = np.array([key[order] for key in keys])
    new = np.append(True, (ranked[:, 1:] != ranked[:, :-1]).any(axis=0))
    position, batches = np.empty_like(order), []
    position[order] = new.cumsum() - 1
    distinct = np.array([each.flat[order[new]] for each in arrays])
    alike, lives = distinct[: len(shared)], distinct[len(shared) :]
    starts = {*range(0, lives.shape[1], _BATCH), *1 + (alike[:, 1:] != alike[:, :-1]).nonzero()[1]}
    for start, stop in pairwise([*sorted(starts), lives.shape[1]]):
        terms = (e if e is None else float(alike[at, start]) for at, e in enumerate(shared))
        try:
            batches.append(value(*terms, *lives[:, start:stop]))
        except RefusedLives as error:
            places = zip(order.tolist(), (position[order] - start).tolist(), strict=True)
            causes = {life: error.causes[at] for life, at in places if at in error.causes}
            raise RefusedLives.of(causes) from None
    values: Floats = np.concatenate(batches, axis=-1)[..., position.reshape(arrays[0].shape)][()]
    return values
