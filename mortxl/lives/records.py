"""Dated records of lives, as plain data: when each was seen, and whether it died."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from mortxl.core.arrays import Bools, Floats, Ints
from mortxl.core.calendar import ONE_DAY, Dates
from mortxl.core.display import frame
from mortxl.core.results import Result

if TYPE_CHECKING:
    import pandas as pd

_OF_THE_FIRST_ROW = ("female", "born", "lines", "entered", "ended", "percent", "age_rating")


@dataclass(frozen=True, eq=False)
class Records(Result):
    """Spells within a study period. One that was never seen in it has start >= stop.

    A life with several rows has a spell for each stretch in which the same ones were in force.

    Attributes:
        start: The first day seen.
        stop: The day after the last one seen, which for a death is the day of death.
        pension: None if the records have no amounts, and NaN where one is blank.
        covariates: Numbers for a regression. A column of words gives 1 or 0 for each word but
            its first in the alphabet.
        lines: The row of each in the range or file, from 1.
        entered: The date from which duration runs, which may be before the study.
        ended: The last day of its record within the study, on which its pension stands.
        percent, age_rating: The life's q is percent x q(x + age_rating).
        factors: Columns of rating factors, as `Members` holds them.
    """

    from_date: np.datetime64
    to_date: np.datetime64
    female: Bools
    born: Dates
    start: Dates
    stop: Dates
    died: Bools
    pension: Floats | None
    covariates: dict[str, Floats]
    lines: Ints
    entered: Dates
    ended: Dates
    percent: Floats
    age_rating: Floats
    factors: dict[str, NDArray[Any]]

    def to_frame(self) -> "pd.DataFrame":
        """A row for each spell."""
        names = "female", "born", "start", "stop", "died", "pension"
        return frame({name: getattr(self, name) for name in names} | self.covariates | self.factors)

    def once_each(self, life: Ints, summed: list[str]) -> Self:
        """Cut each life's rows into spells that do not overlap, and add up the pensions in force.

        The `summed` covariates are added too. Any other value is that of the first row in force.
        """
        if not (rows := np.flatnonzero(self.start < self.stop)).size:
            return self
        span = (self.to_date - self.from_date) // ONE_DAY + 2
        first, stop = (
            life[rows] * span + (day[rows] - self.from_date) // ONE_DAY
            for day in (self.start, self.stop)
        )
        cuts = np.unique([first, stop])
        begins, ends = np.searchsorted(cuts, first), np.searchsorted(cuts, stop)
        count = ends - begins
        row = np.repeat(rows, count)
        piece = np.arange(len(row)) + np.repeat(ends - np.cumsum(count), count)
        kept, leading, spell = np.unique(piece, return_index=True, return_inverse=True)
        lead = row[leading]

        def added(values: Floats) -> Floats:
            return np.bincount(spell, values[row]).astype(float)

        return replace(
            self,
            **{name: getattr(self, name)[lead] for name in _OF_THE_FIRST_ROW},
            factors={name: cells[lead] for name, cells in self.factors.items()},
            start=self.from_date + cuts[kept] % span * ONE_DAY,
            stop=self.from_date + cuts[kept + 1] % span * ONE_DAY,
            died=np.isin(kept + 1, ends[self.died[rows]]),
            pension=None if self.pension is None else added(self.pension),
            covariates={
                n: added(v) if n in summed else v[lead] for n, v in self.covariates.items()
            },
        )
