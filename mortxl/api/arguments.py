"""From what a user gives, in Python or in cells, to the type that a function declares."""

from collections.abc import Callable, Mapping
from datetime import date
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from mortxl.api.parameters import Parameter, Reader
from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError
from mortxl.core.report import Report
from mortxl.core.results import Result, note, noted
from mortxl.core.text import is_blank, word
from mortxl.models.fit import Fit
from mortxl.models.model import Model
from mortxl.models.scheme_fit import SchemeFit
from mortxl.pensions.assumptions import Basis, RatesByRole
from mortxl.pensions.terms import Part
from mortxl.rates.curve import Curve
from mortxl.rates.grouped import Grouped
from mortxl.rates.matrix import Matrix
from mortxl.rates.open_group import Rates
from mortxl.rates.table import Table
from mortxl.reading.cells import Cells, as_cells, refuse_error, trimmed, unmarked
from mortxl.reading.files.sources import frame_cells, is_frame
from mortxl.reading.tables.grid import (
    block_from_grid,
    matrix_from_grid,
    read_stack,
    table_from_grid,
    with_its_year,
)
from mortxl.reading.values import read_interest, read_value
from mortxl.valuation.liability import Liability

# A date is read by the function, since its meaning depends on the date system and on date_order.
Date = str | float | date | np.datetime64


class Rows:
    """Stands in a type for cells, a data frame or a path, which the function reads for itself."""


# A summary has a column for each age, and Excel has 16,384.
_MOST_AGES = 1000
# Gives the fit or basis that some cells store, if they do.
Stored = Callable[[Cells], Result | None]
_OBJECTS = (Result, Model, Liability, Part, Mapping)
_MISPLACED = {
    Fit: "This is a fit. For its rates, give its MORT_FORECAST.",
    Basis: "This block is for the PENSION_ functions. A basis is the second argument there, with "
    "the next three left out.",
    RatesByRole: "This block holds several sets of rates, and is for the PENSION_ functions. Give "
    "just the one that is needed here.",
}
_NEEDED = {
    Fit: "This is not a fit. Select the whole block that LC_FIT or CBD_FIT gives.",
    Basis: "This is not a basis. Select the whole block that PENSION_BASIS gives.",
}


def read_argument(parameter: Parameter, value: Any) -> Any:
    """The value as the parameter's type, or None if it is blank."""
    if value is None:
        return None
    if Rows in parameter.classes and isinstance(value, Report):
        note(value)
        return [[*value.columns], *map(list, zip(*value.columns.values(), strict=True))]
    entries = value if isinstance(value, list | tuple) and value else [value]
    if isinstance(entries[0], _OBJECTS):
        return _checked(parameter, value, entries)
    if parameter.takes_each:
        return read_numbers(value)
    if parameter.listed and str in parameter.classes:
        return read_value(parameter.kind, value)
    rows = all(isinstance(each, list | tuple) and each for each in entries)
    if Rows in parameter.classes and (isinstance(value, str | Path) or is_frame(value) or rows):
        return value
    if date in parameter.classes and isinstance(value, date | np.datetime64):
        return value
    if type(value) in (int, float) and parameter.kind in (int, float):  # the usual case, and quick
        return read_value(parameter.kind, value)
    if is_frame(entries[0]):
        of_rates = Matrix in parameter.classes or Table in parameter.classes
        value = [row for frame in entries for row in frame_cells(frame, of_rates)]
    elif isinstance(value, np.ndarray | range | Path):
        value = str(value) if isinstance(value, Path) else np.asarray(value).tolist()
    return read_cells(parameter, value)


@noted
def read_cells(parameter: Parameter, value: object, stored_in: Stored = lambda cells: None) -> Any:
    """`read_argument`, for a range. Any alerts in its first cell go to what is read from it."""
    cells: Cells = unmarked(trimmed(as_cells(value)))
    if Rows not in parameter.classes and parameter.kind != Cells and (stored := stored_in(cells)):
        return read_argument(parameter, stored)
    single = len(cells) == len(cells[0]) == 1
    if single and is_blank(cells[0][0]):
        return None
    as_they_are = parameter.takes_each or Rows in parameter.classes
    if len(cells) == 1 or not (as_they_are or parameter.read):
        refuse_error(cells)
    if as_they_are and not parameter.read:
        return cells
    if read := parameter.read or _reader(parameter):
        if single and "=" in str(cells[0][0]):
            raise MortxlError(
                "Options come last. Put a comma for each argument that you leave out."
            )
        return read(cells)
    for kind, needed in _NEEDED.items():
        if kind in parameter.classes:
            raise MortxlError(needed)
    if not single:
        raise MortxlError("One value is needed here, not a range. Select a single cell.")
    return cells[0][0] if date in parameter.classes else read_value(parameter.kind, cells[0][0])


def read_numbers(value: Any) -> Any:
    try:
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise MortxlError("Give a number, or an array of numbers.") from None


def read_ages(given: Any) -> Floats:
    """One age, or several under an optional heading."""
    cells = [cell for cell in np.ravel(np.array(given, dtype=object)) if not is_blank(cell)]
    cells = cells[word(cells[0]) in ("age", "ages") :] if cells else cells
    if len(cells) > _MOST_AGES:
        raise MortxlError(f"That is over {_MOST_AGES} ages. Give each age once.")
    return np.array([read_value(float, cell) for cell in cells])


def _reader(parameter: Parameter) -> Reader | None:
    classes = parameter.classes
    if Curve in classes:
        return read_interest
    if Matrix in classes and Table in classes:
        return _keeping_its_year if parameter.kind is Rates else block_from_grid
    if Matrix in classes:
        return matrix_from_grid if parameter.kind is Matrix else read_stack
    if Table in classes:
        return table_from_grid
    return list if Part in classes else None  # PENSION_BASIS reads them, in its date system


def _keeping_its_year(cells: Cells) -> Table | Matrix:
    """Rates that are given back must not lose the year in their heading."""
    found = block_from_grid(cells)
    return with_its_year(found, cells) if isinstance(found, Table) else found


def _checked(parameter: Parameter, value: Any, entries: list[Any] | tuple[Any, ...]) -> Any:
    if isinstance(value, SchemeFit):
        entries = [value := value.for_argument(parameter.name, RatesByRole in parameter.classes)]
    if isinstance(value, RatesByRole) and RatesByRole not in parameter.classes:
        # A function that knows no roles takes one sex's rates for the retired.
        value = value.retired if parameter.name in ("male_rates", "female_rates") else value
        entries = [value]
    for each in entries:
        if isinstance(each, Grouped) and Grouped not in parameter.classes:
            raise each.refusal
        if not isinstance(each, parameter.classes):
            said = next((text for kind, text in _MISPLACED.items() if isinstance(each, kind)), None)
            wanted = " or ".join(dict.fromkeys(kind.__name__ for kind in parameter.classes))
            raise MortxlError(said or f"This is a {type(each).__name__}. Give a {wanted}.")
    if isinstance(value, Mapping) and not all(isinstance(v, Real | Curve) for v in value.values()):
        raise MortxlError("Give a number for each key.")
    if parameter.listed and not (parameter.read and value is entries[0]):
        return value if isinstance(value, list | tuple) else entries
    if parameter.listed and parameter.read:
        raise MortxlError("Give one figure, or a pair of tables for men and women.")
    if value is not entries[0]:
        raise MortxlError(f"Give one {type(entries[0]).__name__}, not a list.")
    return value
