"""The age-by-year matrix, in which data, forecasts and bases all meet."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from mortxl.core.arrays import Floats, Ints
from mortxl.core.display import Frame, frame
from mortxl.core.errors import MortxlError, check_choice
from mortxl.core.results import Result, noted
from mortxl.rates.kinds import Conversion, Kind, RateKind, convert, find_impossible
from mortxl.rates.rating import Selection
from mortxl.rates.table import Table


@dataclass(frozen=True, eq=False)
class Matrix(Result):
    """Values by single age and calendar year. NaN is missing.

    Attributes:
        kind: What it holds, or None where its source did not say.
        values: Shape (..., ages, years). Leading axes are simulated paths.
        open_age: Whether the last age also holds all older ones, as in 110+.
        selection: For a select table, whose `values` are then the ultimate rates.
    """

    kind: Kind | None
    first_age: int
    first_year: int
    values: Floats
    open_age: bool = False
    selection: Selection | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        # Paths come from our own simulations, and are too many to check.
        if self.values.ndim == 2 and (fault := find_impossible(self.kind, self.values)):
            raise MortxlError(f"The value at {self.place(*fault[0])} {fault[1]}")

    @property
    def last_age(self) -> int:
        return self.first_age + int(self.values.shape[-2]) - 1

    @property
    def last_year(self) -> int:
        return self.first_year + int(self.values.shape[-1]) - 1

    @property
    def ages(self) -> Ints:
        return np.arange(self.first_age, self.last_age + 1)

    @property
    def years(self) -> Ints:
        return np.arange(self.first_year, self.last_year + 1)

    @property
    def extent(self) -> str:
        return f"ages {self.first_age}-{self.last_age}, years {self.first_year}-{self.last_year}"

    def place(self, row: int, column: int) -> str:
        """A cell's age and year, for a message. Counts by age alone are held as the year 0."""
        age = f"age {self.first_age + row}"
        return f"{age} in {self.first_year + column}" if self.first_year else age

    def select(self, ages: tuple[int, int], years: tuple[int, int]) -> Matrix:
        """The part between a first and last age and a first and last year."""
        inside = self.first_age <= ages[0] <= ages[1] <= self.last_age
        if not (inside and self.first_year <= years[0] <= years[1] <= self.last_year):
            raise MortxlError(
                f"Ages {ages[0]}-{ages[1]} in {years[0]}-{years[1]} are not within the matrix, "
                f"which has {self.extent}."
            )
        rows = slice(ages[0] - self.first_age, ages[1] - self.first_age + 1)
        columns = slice(years[0] - self.first_year, years[1] - self.first_year + 1)
        open_age = self.open_age and ages[1] == self.last_age
        values = self.values[..., rows, columns]
        return self.replaced(
            first_age=ages[0], first_year=years[0], values=values, open_age=open_age
        )

    @noted
    def column(self, year: int) -> Table:
        """One calendar year, as it stands."""
        if not self.first_year <= year <= self.last_year:
            raise MortxlError(
                f"There is no year {year}: choose one in {self.first_year}-{self.last_year}."
            )
        values = self.values[..., year - self.first_year]
        return Table(self.kind, self.first_age, values, self.open_age, selection=self.selection)

    def as_rates(self, kind: RateKind, conversion: Conversion = "constant_force") -> Matrix:
        """The same rates as q or as m."""
        return replace(self, kind=kind, values=convert(self.values, self.kind, kind, conversion))

    @property
    def title(self) -> str:
        return f"Matrix of {self.kind or 'values'}, {self.extent}"

    def to_frame(self) -> Frame:
        """Ages as the index and years as the columns."""
        table = frame(self.values, index=self.ages, columns=self.years)
        return table.rename_axis(index="age", columns="year")

    @staticmethod
    def from_frame(frame: Frame, kind: Kind) -> Matrix:
        """The reverse of `to_frame`. A frame does not say what it holds, so `kind` does."""
        check_choice("kind", kind, Kind)
        try:
            ages, years = (np.asarray(labels, dtype=float) for labels in frame.axes)
            matrix = Matrix(kind, int(ages[0]), int(years[0]), frame.to_numpy(float, copy=True))
            if ages[0] < 1000 and (ages == matrix.ages).all() and (years == matrix.years).all():
                return matrix
        except MortxlError:
            raise
        except (ValueError, TypeError, IndexError):
            pass
        raise MortxlError(
            "The frame needs numbers, with ages as its index and years as its columns, each "
            "rising by one."
        )
