"""The one tabular result."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import numpy as np

from mortxl.core.display import Frame, frame
from mortxl.core.errors import MortxlError, plural, suggest
from mortxl.core.results import Result, Setting

ReportRow = dict[str, Setting]
Columns = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Report(Result):
    """A table, named figures, or both. `report[name]` gives a figure or a column.

    Attributes:
        columns: Lists or arrays of one length, by heading. A value that failed is a MortxlError.
        figures: By name, a number or an array with one for each case, such as each age.
        more_columns: A second table, of another length.
        layout: What a sheet shows beside the numbers. A report has its settings and then any
            warnings. A summary has the warnings first, and a simulation also ends with mortxl's
            version. A table has nothing.
    """

    columns: Columns = field(default_factory=dict)
    figures: Mapping[str, Any] = field(default_factory=dict)
    more_columns: Columns = field(default_factory=dict, kw_only=True)
    layout: Literal["report", "summary", "simulation", "table"] = field(
        default="report", kw_only=True
    )

    @classmethod
    def of(cls, headings: Iterable[str], rows: Sequence[Mapping[str, Any]], **fields: Any) -> Self:
        """Build a report from rows, which need not have every heading."""
        return cls({name: [row.get(name) for row in rows] for name in headings}, **fields)

    def __getitem__(self, name: str) -> Any:
        known = {**self.more_columns, **self.columns, **self.figures}
        if name not in known:
            raise MortxlError(f"There is no figure or column '{name}'. {suggest(name, known)}")
        return known[name]

    @property
    def title(self) -> str:
        rows = len(next(iter(self.columns.values()), ()))
        counts = (rows, "row"), (len(self.figures), "figure")
        return f"Report: {' and '.join(plural(*each) for each in counts if each[0])}"

    def to_frame(self) -> Frame:
        """The table. With none, the figures: a row for each name, and a column for each case."""
        if not self.columns:
            return self._figure_frame()
        return frame({name: _without_errors(values) for name, values in self.columns.items()})

    def _figure_frame(self) -> Frame:
        rows = {name: np.ravel(values) for name, values in self.figures.items()}
        cases = rows.pop("age", ["value"])
        return frame([*map(list, rows.values())], index=[*rows], columns=cases)

    def _shown(self) -> list[Frame]:
        figures = self._figure_frame()
        figures = figures.loc[[not name.endswith("_se") for name in figures.index]]
        return [self.to_frame(), figures] if self.columns else [figures]


def _without_errors(values: Any) -> Any:
    if isinstance(values, np.ndarray):
        return values
    return [np.nan if isinstance(each, MortxlError) else each for each in values]
