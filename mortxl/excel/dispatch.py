"""The one entry through which every host calls a worksheet function."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from mortxl.api.arguments import read_cells
from mortxl.api.declaring import out_of_range
from mortxl.api.parameters import Parameter
from mortxl.core.alerts import AlertError
from mortxl.core.collector import no_collection
from mortxl.core.errors import OUT_OF_MEMORY, MortxlError, blame
from mortxl.core.numerics import load_blas
from mortxl.core.results import Result, alert, collecting
from mortxl.excel.blocks.stored import stored_in
from mortxl.excel.blocks.writing import to_cells, with_alerts
from mortxl.excel.each import for_each_cell
from mortxl.excel.layout import finished
from mortxl.excel.long_jobs import naming_the_command, runner
from mortxl.excel.memory import MEMORY
from mortxl.excel.options import read_options
from mortxl.excel.paths import file_named, path_of
from mortxl.excel.registry import Function, lookup
from mortxl.rates.matrix import Matrix
from mortxl.rates.table import Table
from mortxl.reading.cells import CellError, Cells, as_cells, trimmed
from mortxl.reading.tables.grid import plain_matrix

_MATRICES = (Matrix, Table | Matrix)


def call(
    name: str,
    *args: object,
    date_system: int = 1900,
    folder: str | Path | None = None,
    blanks_as_zero: bool = False,
) -> Cells:
    """Run a worksheet function on what a host sends, and return rows of cells. Never raises.

    A failure is [[CellError("#VALUE!"), message]]. `date_system` (1900 or 1904) and `folder`
    (where relative paths start) describe the calling workbook. `blanks_as_zero` is for a host
    that sends a single blank cell as 0, as Calc does.
    """
    try:
        function = lookup(name)
        if function.task == "Risk":
            load_blas()
        work = partial(_run, function, args, date_system, str(folder or ""), blanks_as_zero)
        if any(map(file_named, function.positional, args)):  # the file may have changed
            return work()
        with collecting():  # a recalled result's alerts are in its cells, and must not raise
            return MEMORY.recall(function.name, (args, date_system, blanks_as_zero), work)
    except AlertError as error:
        return [[CellError("#VALUE!", error.message), error.brief]]
    except Exception as error:
        message = failure(name, error)
        return finished([[CellError("#VALUE!", message), message]])


def failure(name: str, error: Exception) -> str:
    """What to tell the user of a formula or button that has failed."""
    if isinstance(error, FloatingPointError):
        error = out_of_range(error)
    if isinstance(error, MortxlError):
        return error.message
    if isinstance(error, MemoryError):
        return OUT_OF_MEMORY
    return f"mortxl failed in {name}, please report it: {type(error).__name__}: {error}"


@contextmanager
def _one_thread() -> Iterator[None]:
    """On a busy computer, BLAS threads make our small matrices ten times slower.

    threadpoolctl's own `limit` also describes each library, which takes 2% of a small fit.
    """
    threads = {library: library.num_threads for library in _blas("scipy.linalg" in sys.modules)}
    several = [library for library in threads if threads[library] > 1]
    try:
        for library in several:
            library.set_num_threads(1)
        yield
    finally:
        for library in several:
            library.set_num_threads(threads[library])


@cache
def _blas(with_scipy: bool) -> Any:
    """The BLAS libraries that are loaded. SciPy brings one of its own."""
    return ThreadpoolController().select(user_api="blas").lib_controllers


@_one_thread()
@no_collection()
@np.errstate(all="raise", under="ignore")  # an unexpected NaN must not become a blank cell
def _run(
    function: Function, args: Sequence[object], date_system: int, folder: str, blanks_as_zero: bool
) -> Cells:
    """The result's cells, with every alert of its arguments and its work that is not accepted."""
    usage = f"Write {function.signature}."
    if len(args) > len(function.arguments):
        raise MortxlError(f"Too many arguments. {usage}")
    with collecting() as notes:
        values = {}
        for each, arg in zip(function.positional, args, strict=False):
            if blanks_as_zero:
                _check_zero(each, arg)
            values[each.name] = _argument(each, arg, folder)
        values = function.filled(values, usage)
        last = args[-1] if len(args) > len(function.positional) else None
        options = (_read_text if isinstance(last, str | None) else read_keywords)(function, last)
        ranges = [each.name for each in function.positional if each.takes_each]
        python = partial(for_each_cell, function.python, ranges) if ranges else None
        with naming_the_command(function, values, options, date_system):
            context = {"runner": runner(), "date_system": date_system}
            result = function.work(values, options | context, python)
    cells = to_cells(function.released(result, notes))
    return cells if isinstance(result, Result) else with_alerts(cells, notes.alerts)


def _argument(parameter: Parameter, arg: object, folder: str) -> Any:
    if arg is None:
        return None
    if isinstance(arg, str) and arg in parameter.choices and bool not in parameter.classes:
        return arg
    if parameter.kind in _MATRICES and (matrix := plain_matrix(arg) or plain_matrix(trimmed(arg))):
        return matrix
    filled = trimmed(arg)
    with blame(parameter.name):
        if named := file_named(parameter, arg):
            return path_of(named, folder)
        value = read_cells(parameter, filled, stored_in)
    # Cut down to its one filled cell, a range would pass for a value that holds for every row.
    return as_cells(arg) if parameter.takes_each and value and filled != arg else value


def _check_zero(parameter: Parameter, arg: object) -> None:
    """A blank that is sent as 0 must not pass for a rate or a term. Age 0 is common, and shows."""
    if arg in (0, [[0]]) and parameter.default != 0 and parameter.name != "age":
        said = f"{parameter.name} is 0, which is also what Calc sends for a blank cell. "
        alert("blank_or_zero", said, 'Fill the cell in, or for zero give the text "0".')


def read_keywords(function: Function, arg: object) -> dict[str, Any]:
    """The value of each option that is given."""
    with blame("options"):
        given = read_options(as_cells(arg), (option.name for option in function.options))
    return {name: function.read_option(name, cell) for name, cell in given.items()}


# A formula's text stays the same while its data change.
_read_text = lru_cache(maxsize=256)(read_keywords)
