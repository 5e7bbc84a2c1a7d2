"""Data whose ages or years are not a run of single ones. It can be shown, but not fitted."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

from mortxl.core.arrays import Floats
from mortxl.core.display import Frame, frame
from mortxl.core.errors import MortxlError
from mortxl.core.results import Result
from mortxl.rates.kinds import Kind
from mortxl.rates.matrix import Matrix
from mortxl.rates.spans import OPEN, Span
from mortxl.rates.table import Table


@dataclass(frozen=True, eq=False)
class Grouped(Result):
    """Values by labels such as 1-4 or 2017-2019. Anything that needs a Matrix refuses it.

    Attributes:
        year_spans: Empty for a table by age alone.
        cells: A row for each age label, and a column for each year label (or just one).
    """

    kind: Kind | None
    age_spans: tuple[Span, ...]
    year_spans: tuple[Span, ...]
    cells: Floats

    @property
    def age_labels(self) -> list[int | str]:
        return [_label(span) for span in self.age_spans]

    @property
    def year_labels(self) -> list[int | str]:
        twice = {span.first for span in self.year_spans if span.mark}
        return [
            f"{span}+" if span.first in twice and not span.mark else _label(span)
            for span in self.year_spans
        ]

    @property
    def refusal(self) -> MortxlError:
        return MortxlError(fault("age", self.age_spans) or fault("year", self.year_spans) or "")

    def to_frame(self) -> Frame:
        """Age labels as the index, and year labels (or what it holds) as the columns."""
        table = frame(self.cells, index=self.age_labels, columns=self.year_labels or [self.kind])
        return table.rename_axis(index="age", columns="year" if self.year_spans else None)

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            """Asking for any part of a Matrix is the one place where every function meets it."""
            if name[0] != "_" and (hasattr(Matrix, name) or name in Matrix.__dataclass_fields__):
                raise self.refusal
            raise AttributeError(name)


def labelled(
    kind: Kind | None, ages: Sequence[Span], years: Sequence[Span], cells: Floats
) -> Matrix | Table | Grouped:
    """The plainest type that holds these sorted labels truly. With no years it is a table."""
    if fault("age", ages) or fault("year", years):
        return Grouped(kind, tuple(ages), tuple(years), cells)
    if years:
        return Matrix(kind, ages[0].first, years[0].first, cells, ages[-1].last == OPEN)
    return Table(kind, ages[0].first, cells[:, 0], ages[-1].last == OPEN)


def fault(name: str, spans: Sequence[Span]) -> str | None:
    """Why these sorted labels are not a run of single ages or years, if they are not."""
    for span in spans:
        if span.mark:
            return (
                f"The year {span.first} is there twice, as {span} and {span.first}+, for a change "
                "of borders. Turn 1 January populations into exposure with MORT_EXPOSURE."
            )
        if span.first != span.last and not (span.last == OPEN and span == spans[-1]):
            split = ", or split deaths and exposure with MORT_UNGROUP" if name == "age" else ""
            return (
                f"The {name}s are in groups such as {span}, and single {name}s are needed. "
                f"Use data by single {name}, such as the HMD's 1x1 files{split}."
            )
    for before, after in pairwise(spans):
        if after.first != before.first + 1:
            return (
                f"There is a gap between {name}s {before} and {after}. Single {name}s are "
                f"needed: add {before.first + 1}, left blank if it is missing."
            )
    return None


def _label(span: Span) -> int | str:
    return span.first if span.first == span.last and not span.mark else str(span)
