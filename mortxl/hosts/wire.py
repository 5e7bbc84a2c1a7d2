"""Requests as the add-ins send them, and the replies that they expect."""

from collections.abc import Sequence
from dataclasses import dataclass

from mortxl.core.alerts import Alert
from mortxl.core.results import collecting
from mortxl.excel.dispatch import call
from mortxl.excel.long_jobs import IN_A_CELL, IN_THE_WIZARD, running_on
from mortxl.reading.cells import ERROR_NUMBERS, CellError, Cells

# A workbook, a sheet, and a row and column from 1.
Caller = tuple[str, str, int, int]


@dataclass(frozen=True)
class Call:
    name: str
    arguments: Sequence[object]
    result: Cells
    alerts: tuple[Alert, ...] = ()


# For each cell that a button is calculating, its calls, with the arguments that Excel worked out.
HEARD: dict[Caller, list[Call]] = {}


def answer(
    name: str,
    date_1904: bool,
    folder: str,
    args: Sequence[object],
    caller: Caller | None = None,
    in_wizard: bool = False,
    **host: bool,
) -> list[object]:
    """The number of errors, the values, and each error's row, column and number in one list.

    Errors go by position, so that no text can ever be taken for one. The count comes first
    because COM would otherwise try to make a single rectangle of the reply.
    """
    with (
        collecting(passed_on=False) as notes,
        running_on(IN_THE_WIZARD if in_wizard else IN_A_CELL),
    ):
        cells = call(name, *args, date_system=1904 if date_1904 else 1900, folder=folder, **host)
    if caller in HEARD:
        HEARD[caller].append(Call(name, args, [row[:] for row in cells], notes.alerts))
    marks: list[int] = []
    for i, row in enumerate(cells):
        for j, cell in enumerate(row):
            if isinstance(cell, CellError):
                marks += [i, j, ERROR_NUMBERS[cell.code]]
                row[j] = ""
    return [len(marks) // 3, cells, marks or 0]
