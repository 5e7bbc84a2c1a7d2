"""A result for each cell of a range, where one that fails is an error by itself."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mortxl.core.alerts import Alert, AlertError
from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError
from mortxl.core.limits import MAX_MEMBERS
from mortxl.core.refusals import RefusedLives
from mortxl.core.results import collecting, current_diagnostics, withhold
from mortxl.reading.cells import CellError, Cells, trimmed
from mortxl.reading.values import read_value


def for_each_cell(python: Callable[..., Floats], names: Sequence[str], **given: Any) -> Cells:
    """The function, where the arguments of these names are ranges.

    Several ranges are paired as Excel does: a column and a row give a grid. Rows and columns at the
    end are left out only where they are blank in every range.
    """
    whole = {name: given.pop(name) for name in names if name in given}
    filled = [*map(trimmed, whole.values())]
    height, width = max(map(len, filled)), max(len(cells[0]) for cells in filled)
    ranges = {name: cells[:height] for name, cells in whole.items()}
    if any(len(cells[0]) > width for cells in ranges.values()):
        ranges = {name: [row[:width] for row in cells] for name, cells in ranges.items()}
    withhold(outer := current_diagnostics())
    try:
        shape = np.broadcast_shapes(*((len(cells), len(cells[0])) for cells in ranges.values()))
    except ValueError:
        several = (name for name, cells in ranges.items() if len(cells) * len(cells[0]) > 1)
        raise MortxlError(
            f"{' and '.join(several)} are ranges of different sizes. Give the same size, one "
            "value, or a column and a row."
        ) from None
    if math.prod(shape) > MAX_MEMBERS:
        raise MortxlError(f"That would be over {MAX_MEMBERS:,} results. Select smaller ranges.")
    grid = np.full(shape, None)
    inputs = np.array([_numbers(name, cells, grid).ravel() for name, cells in ranges.items()])

    def value(cases: Floats) -> Floats | MortxlError:
        try:
            with collecting() as notes:
                found = python(**dict(zip(ranges, cases, strict=True)), **given)
                notes.accept(outer.accepted)
                withhold(notes)
        except MortxlError as error:
            return error
        return found

    # In order, repeats and neighbours fail together.
    results, usable = grid.ravel(), np.flatnonzero(~np.isnan(inputs).any(axis=0))
    waiting, withheld = [usable[np.lexsort(inputs[:, usable])]], list[Alert]()
    while waiting:
        if not (batch := waiting.pop()).size:
            continue
        if not isinstance(found := value(cases := inputs.take(batch, 1)), MortxlError):
            results[batch] = found.tolist()
        elif isinstance(found, RefusedLives):
            refused = list(found.causes)
            results[batch[refused]] = [CellError("#VALUE!", c) for c in found.causes.values()]
            waiting.append(np.delete(batch, refused))
        # Alerts on ages concern the oldest. One that the first case has is taken for all's.
        elif (cases == cases[:, :1]).all() or (
            isinstance(found, AlertError) and isinstance(value(cases[:, :1]), AlertError)
        ):
            results[batch] = CellError("#VALUE!", found.message)
            withheld += found.alerts if isinstance(found, AlertError) else ()
        else:
            waiting += reversed(np.array_split(batch, 2))
    if all(isinstance(result, CellError) for result in results):
        raise AlertError(withheld) if withheld else MortxlError(results[0].cause)
    return list(grid.tolist())


def _numbers(name: str, cells: Cells, results: Any) -> Floats:
    """A range's numbers, on the grid of results. A cell that has none puts its error there."""
    numbers = np.array([[c if type(c) is float else np.nan for c in row] for row in cells])
    errors = np.full(numbers.shape, None)
    for row, column in np.argwhere(~np.isfinite(numbers)):
        try:
            numbers[row, column] = read_value(float, cells[row][column])
        except MortxlError as error:
            numbers[row, column] = np.nan
            errors[row, column] = CellError("#VALUE!", error.blaming(name).message)
    np.copyto(results, errors, where=np.isnan(numbers))
    return np.broadcast_to(numbers, results.shape)
