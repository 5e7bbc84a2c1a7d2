"""A range, a path or a data frame as one sheet of cells, for what is read row by row."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from mortxl.core.errors import MortxlError
from mortxl.core.results import note
from mortxl.reading.files.sheet import Row, Sheet
from mortxl.reading.files.sources import sheets_of, which_sheet
from mortxl.reading.files.text import check_encoding
from mortxl.reading.words.numerals import is_numeral

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "Sequence[Row] | pd.DataFrame | str | Path"


def has_figures(rows: Sequence[Row]) -> bool:
    """Whether a sheet has rows of data, as a page of notes has not."""
    cells = ([cell for cell in row if cell not in (None, "")] for row in rows[:300])
    return any(len(row) > 2 and any(map(is_numeral, row)) for row in cells)


def sheet_of(
    source: Source,
    sheet: str | None = None,
    encoding: str | None = None,
    holds: Callable[[Sequence[Row]], bool] = has_figures,
) -> Sheet:
    """The sheet that `holds` the data. A visible one outranks a hidden one."""
    if not isinstance(source, str | Path):
        check_encoding(encoding)
        rows = source if isinstance(source, Sequence) else _frame_rows(source)
        return Sheet("range", lambda: rows)
    sheets = sheets_of(Path(source), sheet, encoding)
    if len(sheets) > 1:
        sheets = [each for each in sheets if each.rows] or sheets[:1]
        sheets = [each for each in sheets if holds(each.rows)] or sheets
        sheets = [each for each in sheets if not each.is_aside] or sheets
    if len(sheets) > 1:
        raise which_sheet("There are several sheets.", sheets)
    if sheets[0].form == "xml":
        raise MortxlError("This is XML or a web page, not a table. Save it as CSV or xlsx.")
    note(sheets[0].notes)
    return replace(sheets[0], load=lambda: sheets[0].unmerged)


def _frame_rows(frame: pd.DataFrame) -> list[Row]:
    """A named index is a column. Each level of the columns is a row of headings."""
    frame = frame.reset_index() if any(frame.index.names) else frame
    levels = (frame.columns.get_level_values(at) for at in range(frame.columns.nlevels))
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return [*(level.tolist() for level in levels), *cells]
