"""mortxl risk: a risk formula that is too long for a cell, with files in place of its ranges."""

import re
import sys
from contextlib import nullcontext, suppress
from itertools import dropwhile
from pathlib import Path

import typer

from mortxl.cli import files
from mortxl.cli.app import FORCE, app, argument, flag, printable
from mortxl.cli.data import FileFlags
from mortxl.core.errors import MortxlError, blame, suggest
from mortxl.core.text import is_blank
from mortxl.excel.blocks.writing import to_cells
from mortxl.excel.dispatch import call
from mortxl.excel.long_jobs import running_on
from mortxl.excel.registry import functions
from mortxl.rates.kinds import Sex
from mortxl.reading.cells import CellError, Cells
from mortxl.reading.files.sources import sheet_of
from mortxl.reading.paths import name_of, read
from mortxl.risk.jobs.executors import dask_cluster, local_processes

_COLUMNS_SHOWN = 8
_INTERRUPTED = 130


@app.command()
def risk(
    function: str = argument("A risk function, such as LONGEVITY_VAR."),
    arguments: list[str] = argument(
        "Its arguments as in the formula, options last. For a range give a file, or a sheet as in "
        "book.xlsx!Fit."
    ),
    workers: int | None = flag("Use this many local processes."),
    scheduler: str | None = flag("Use the Dask cluster at this address."),
    sex: Sex | None = FileFlags.sex,
    date_system: int = files.DATE_SYSTEM,
    out: Path | None = files.LISTING,
    force: bool = FORCE,
) -> None:
    """Run a simulation or refits outside Excel. The numbers are those that the formula gives."""
    known = {name: each for name, each in functions().items() if each.task == "Risk"}
    if (chosen := known.get(function.strip().upper().replace("-", "_"))) is None:
        raise MortxlError(f"{function} is not a risk function. {suggest(function, known)}")
    if len(arguments) > len(chosen.arguments):
        raise MortxlError(f"Too many arguments for {chosen.signature}. Put the options in quotes.")
    if scheduler is not None and workers is not None:
        raise MortxlError("Give --workers or --scheduler, not both.")
    files.check_out(out, force, *filter(_is_file, arguments), csv=True)
    try:
        names = (each.name for each in chosen.arguments)
        ranges = [_range(name, text, sex) for name, text in zip(names, arguments, strict=False)]
        pool = nullcontext() if workers is None else local_processes(workers)
        with (
            pool if scheduler is None else dask_cluster(scheduler) as executor,
            files.showing_progress(chosen.name, executor) as runner,
            running_on(runner),
        ):
            cells = call(chosen.name, *ranges, date_system=date_system)
    except KeyboardInterrupt:
        print("Stopped. Nothing was written.", file=sys.stderr)
        raise typer.Exit(_INTERRUPTED) from None
    if isinstance(error := cells[0][0], CellError):
        raise MortxlError(error.cause)
    _show(cells)
    if out:
        files.write_listing(out, {chosen.name: cells}, force)


def _is_file(text: str) -> bool:
    """Whether an argument names a file, unlike a number, a date or options."""
    with suppress(OSError):  # long options are no name for a file
        path, _ = files.file_and_sheet(text)
        if "=" not in text and re.fullmatch(r"\.[A-Za-z]{3,4}", path.suffix):
            return True  # and if it is missing, its reader will say so
        return bool(re.search(r"[^\d\s.,%/+-]", text)) and path.exists()
    return False


def _range(name: str, text: str, sex: Sex | None) -> object:
    """What a host would send for this argument."""
    if not _is_file(text):
        return float(text) if name == "valuation_date" and text.isdecimal() else text
    path, sheet = files.file_and_sheet(text)
    if name in ("deaths", "exposure"):
        with blame(name):
            return to_cells(read(path, what=name, sex=sex, sheet=sheet))
    with blame(f"{name}: {name_of(path)}"):
        rows = files.cells_of(sheet_of(path, sheet), name == "members")
    filled = [*dropwhile(lambda row: all(map(is_blank, row)), rows)]
    # A template's fit or basis stands under a title.
    return files.stored_block(rows, "mortxl [a-z ]+") or filled or None


def _show(cells: Cells) -> None:
    """The figures as a table, and long notes on lines of their own."""

    def text(cell: object) -> str:
        if isinstance(cell, float):
            return f"{cell:,.2f}" if abs(cell) >= 1e4 and cell % 1 else f"{round(cell, 6):.15g}"
        return printable(str(cell).lower() if isinstance(cell, bool) else str(cell))

    # By year, the settings stand beside the figures. Otherwise they follow them.
    width = cells[0].index("") if "" in cells[0] else len(cells[0])
    if width < len(cells[0]):
        figures, notes = [row[:width] for row in cells if row[0] != ""], [row[-2:] for row in cells]
    else:
        firsts = (at for at, row in enumerate(cells) if row[0] in ("alert", "warning", "interest"))
        end = next(firsts, len(cells))
        figures, notes = cells[:end], cells[end:]
    header, *rows = ([*map(text, row[:_COLUMNS_SHOWN])] for row in figures)
    files.print_table(header, rows)
    for name, value, *_ in notes:
        if value != "" and name != "alert":  # those go to standard error
            print(f"{name}: {text(value)}")
    if width > _COLUMNS_SHOWN:
        print(f"The first {_COLUMNS_SHOWN} of {width:,} columns are shown. --out writes them all.")
