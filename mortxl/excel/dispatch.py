"""The one entry through which every host calls a worksheet function."""

import sys
from collections.abc import Sequence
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
from mortxl.excel.host import Host
from mortxl.excel.layout import finished
from mortxl.excel.long_jobs import naming_the_command, runner
from mortxl.excel.memory import MEMORY
from mortxl.excel.options import read_options
from mortxl.excel.registry import Function, file_named, lookup
from mortxl.models.fit import Fit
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
        host = Host(date_system, Path(folder) if folder else None, blanks_as_zero)
        function = lookup(name)
        work = partial(_work, function, args, host)
        if function.names_a_file(args):  # which may have changed
            return work()
        with collecting():  # a recalled result's alerts are in its cells, and must not raise
            return MEMORY.recall(function.name, (args, date_system, blanks_as_zero), work)
    except AlertError as error:
        return [[CellError("#VALUE!", error.message), error.brief]]
    except MortxlError as error:
        message: str = error.message
    except MemoryError:
        message = OUT_OF_MEMORY
    except FloatingPointError as error:
        message = out_of_range(error).message
    except Exception as error:
        message = f"mortxl failed in {name}, please report it: {type(error).__name__}: {error}"
    return finished([[CellError("#VALUE!", message), message]])


def _work(function: Function, args: Sequence[object], host: Host) -> Cells:
    if function.task == "Risk":
        load_blas()
    # On a busy computer, BLAS threads make our small matrices ten times slower. threadpoolctl's
    # own `limit` also describes each library, which takes 2% of a small fit.
    threads = [(library, library.num_threads) for library in _blas("scipy.linalg" in sys.modules)]
    threads = [(library, count) for library, count in threads if count > 1]
    try:
        for library, _ in threads:
            library.set_num_threads(1)
        # A NaN that nobody expected must stop the call, not become a blank cell.
        with no_collection(), np.errstate(all="raise", under="ignore"):
            return _run(function, args, host)
    finally:
        for library, count in threads:
            library.set_num_threads(count)


@cache
def _blas(with_scipy: bool) -> Any:
    """The BLAS libraries that are loaded. SciPy brings one of its own."""
    return ThreadpoolController().select(user_api="blas").lib_controllers


def _run(function: Function, args: Sequence[object], host: Host) -> Cells:
    """The result's cells, with every alert of its arguments and its work that is not accepted."""
    if len(args) > len(function.arguments):
        raise MortxlError(f"Too many arguments. Write {function.signature}.")
    given = [*args, *[None] * (len(function.arguments) - len(args))]
    with collecting() as notes:
        values = {
            each.name: _argument(each, arg, host)
            for each, arg in zip(function.positional, given, strict=False)
        }
        values = function.filled(values, f"Write {function.signature}.")
        last = given[-1] if function.options else None
        options = (_read_text if isinstance(last, str) else read_keywords)(function, last)
        ranges = [each.name for each in function.positional if each.takes_each]
        python = partial(for_each_cell, function.python, ranges) if ranges else None
        with naming_the_command(function, values, options, host):
            context = {"runner": runner(), "date_system": host.date_system}
            result = function.work(values, options | context, python)
    result = function.released(result, notes)
    cells = to_cells(result)
    if isinstance(result, Fit):
        return cells
    return finished(cells if isinstance(result, Result) else with_alerts(cells, notes.alerts))


def _argument(parameter: Parameter, arg: object, host: Host) -> Any:
    if host.blanks_as_zero:
        _check_zero(parameter, arg)
    if arg is None:
        return None
    if isinstance(arg, str) and arg in parameter.choices and bool not in parameter.classes:
        return arg
    is_matrix = parameter.kind in _MATRICES
    if is_matrix and (matrix := plain_matrix(arg)):
        return matrix
    filled = trimmed(arg)
    if is_matrix and (matrix := plain_matrix(filled)):
        return matrix
    with blame(parameter.name):
        value = read_cells(parameter, filled, stored_in)
        named = file_named(parameter, arg)
        return host.path_of(named) if named else value


def _check_zero(parameter: Parameter, arg: object) -> None:
    """A blank that is sent as 0 must not pass for a rate or a term. Age 0 is common, and shows."""
    if arg in (0, [[0]]) and parameter.default != 0 and parameter.name != "age":
        said = f"{parameter.name} is 0, which is also what Calc sends for a blank cell. "
        alert("blank_or_zero", said, 'Fill the cell in, or for zero give the text "0".')


def read_keywords(function: Function, arg: object) -> dict[str, Any]:
    """The value of each option that is given."""
    if (cells := as_cells(arg)) == [[None]]:
        return {}
    with blame("options"):
        given = read_options(cells, (option.name for option in function.options))
    return {name: function.read_option(name, cell) for name, cell in given.items()}


# A formula's text stays the same while its data change.
_read_text = lru_cache(maxsize=256)(read_keywords)
