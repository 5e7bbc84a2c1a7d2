"""One value for each age: a life table, or one year of a matrix."""

from dataclasses import dataclass, field

import numpy as np

from mortxl.core.arrays import Floats, Ints
from mortxl.core.display import Frame, frame
from mortxl.core.errors import MortxlError
from mortxl.core.results import Result
from mortxl.rates.kinds import Kind, find_impossible
from mortxl.rates.rating import Selection


@dataclass(frozen=True, eq=False)
class Table(Result):
    """Values by single age. NaN is missing.

    Attributes:
        kind: What it holds, or None where its source did not say.
        values: Shape (..., ages). Leading axes are simulated paths.
        open_age: Whether the last age also holds all older ones, as in 110+.
        selection: For a select table, whose `values` are then the ultimate rates.
    """

    kind: Kind | None
    first_age: int
    values: Floats
    open_age: bool = False
    selection: Selection | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self.values.ndim == 1 and (fault := find_impossible(self.kind, self.values)):
            raise MortxlError(f"The value at age {self.first_age + fault[0][0]} {fault[1]}")

    @property
    def last_age(self) -> int:
        return self.first_age + int(self.values.shape[-1]) - 1

    @property
    def ages(self) -> Ints:
        return np.arange(self.first_age, self.last_age + 1)

    @property
    def title(self) -> str:
        name = "Select table" if self.selection else "Table"
        return f"{name} of {self.kind or 'values'}, ages {self.first_age}-{self.last_age}"

    def to_frame(self) -> Frame:
        """Ages as the index, and one column named after what it holds, or one a duration."""
        if not self.selection:
            return frame({self.kind: self.values}, index=self.ages).rename_axis("age")
        ratios = self.selection.at(self.ages[:, None], np.arange(self.selection.period))
        select = {f"duration {at}": self.values * each for at, each in enumerate(ratios.T)}
        table = frame(select | {"ultimate": self.values}, index=self.ages)
        return table.rename_axis("attained age")
