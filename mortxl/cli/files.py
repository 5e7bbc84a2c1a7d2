"""What the commands share: files as ranges, and results on the screen or in a file."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer
from rich import box, progress
from rich.console import Console
from rich.table import Table as Columns

from mortxl.cli.app import printable
from mortxl.core.errors import MortxlError
from mortxl.core.files import check_target, write_whole
from mortxl.rates.curve import Curve
from mortxl.rates.grouped import Grouped
from mortxl.rates.kinds import Sex
from mortxl.rates.matrix import Matrix
from mortxl.rates.table import Table
from mortxl.reading.cells import Cell, Cells
from mortxl.reading.files.sheet import Row
from mortxl.reading.files.sources import has_figures, sheet_of
from mortxl.reading.paths import kinds_in, read
from mortxl.reading.published.catalogue import published_table
from mortxl.risk.jobs.running import Runner
from mortxl.workbooks.listing import as_csv, as_workbook

DateSystemFlag = Annotated[int, typer.Option(help="1900 or 1904, for dates given as numbers.")]
ListingFlag = Annotated[Path | None, typer.Option(help="A .csv or .xlsx file to write.")]


def file_and_sheet(text: str) -> tuple[Path, str | None]:
    """The file, and any sheet that follows a !."""
    name, mark, sheet = text.rpartition("!")
    return (Path(name), sheet) if mark and not Path(text).exists() else (Path(text), None)


def read_cells(
    path: Path,
    sheet: str | None = None,
    encoding: str | None = None,
    holds: Callable[[Sequence[Row]], bool] = has_figures,
) -> Cells:
    """A file as a range. A workbook's dates become text, which either date system reads."""

    def cell(value: object) -> Cell:
        if value is None or isinstance(value, bool | str):
            return value
        if isinstance(value, int | float):
            return float(value)
        return str(value).removesuffix(" 00:00:00")

    return [[*map(cell, row)] for row in sheet_of(path, sheet, encoding, holds).rows]


def read_rates(source: str, sex: Sex | None) -> Table | Matrix:
    """A published table by its number, or the rates in a file."""
    if source.isdecimal() and not Path(source).exists():
        return published_table(int(source))
    path, sheet = file_and_sheet(source)
    what = next((kind for kind in kinds_in(path, sex=sex, sheet=sheet) if kind == "qx"), None)
    found = read(path, what=what, sex=sex, sheet=sheet)
    if isinstance(found, Curve):
        raise MortxlError("That is a curve of interest. Give a table of mortality.")
    if isinstance(found, Grouped):
        raise found.refusal
    return found


def check_out(out: Path, force: bool, inputs: Iterable[Path], csv: bool = False) -> None:
    """Refuse a bad --out before the work is done. It is a workbook, or perhaps a CSV file."""
    check_target(out, force, inputs)
    if out.suffix.lower() not in (endings := [".csv"] * csv + [".xlsx"]):
        raise MortxlError(f"--out must end in {' or '.join(endings)}, unlike {out.name}.")


def write_out(out: Path, content: bytes, force: bool) -> None:
    write_whole(out, content, force)
    print(printable(f"Wrote {out}"))


def write_listing(out: Path, sheets: dict[str, Cells], force: bool) -> None:
    """A workbook of these sheets, or a CSV file of the first."""
    as_text = out.suffix.lower() == ".csv"
    write_out(out, as_csv(next(iter(sheets.values()))) if as_text else as_workbook(sheets), force)


def print_table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """Right-aligned columns. Users' text is never read as markup."""
    table, cells = Columns(box=box.SIMPLE_HEAD), [[*map(str, row)] for row in rows]
    # No column is narrower than its longest word, so that a number keeps every digit.
    columns = zip(map(str, header), *cells, strict=False)
    least = [max(map(len, " ".join(column).split()), default=0) for column in columns]
    for name, width in zip(header, least, strict=True):
        table.add_column(str(name), justify="right", min_width=width)
    for row in cells:
        table.add_row(*row)
    console = Console(markup=False, emoji=False, highlight=False)
    console.width = max(console.width, sum(least) + 3 * len(least) + 1)
    console.print(table, crop=False)


@contextmanager
def showing_progress(name: str, executor: Executor | None = None) -> Iterator[Runner]:
    """A runner with no limit of work, whose progress a terminal shows as a bar."""
    if not (console := Console(stderr=True)).is_terminal:
        yield Runner(executor)  # an older Rich prints a blank line even for a disabled bar
        return
    columns = *progress.Progress.get_default_columns(), progress.MofNCompleteColumn()
    with progress.Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task(name, total=None)
        yield Runner(executor, lambda done, total: bar.update(task, completed=done, total=total))
