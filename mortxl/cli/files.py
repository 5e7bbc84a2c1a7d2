"""What the commands share: files as ranges, and results on the screen or in a file."""

import re
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rich import box, progress
from rich.console import Console
from rich.table import Table as Columns

from mortxl.cli.app import flag, say
from mortxl.core.errors import MortxlError, blame
from mortxl.core.files import check_target, write_whole
from mortxl.rates.curve import Curve
from mortxl.rates.grouped import Grouped
from mortxl.rates.kinds import Sex
from mortxl.rates.matrix import Matrix
from mortxl.rates.table import Table
from mortxl.reading.cells import Cell, Cells
from mortxl.reading.files.sheet import Row, Sheet
from mortxl.reading.paths import kinds_in, read
from mortxl.reading.people.glossary import concepts_in
from mortxl.reading.published.catalogue import published_table
from mortxl.risk.jobs.running import Runner
from mortxl.workbooks.listing import as_csv, as_workbook

DATE_SYSTEM = flag("1900 or 1904, for dates given as numbers.", 1900)
LISTING = flag("A .csv or .xlsx file to write.")


def file_and_sheet(source: str | Path) -> tuple[Path, str | None]:
    """The file, and any sheet that follows a !."""
    name, mark, sheet = str(source).rpartition("!")
    return (Path(name), sheet) if mark and not Path(source).exists() else (Path(source), None)


def cells_of(sheet: Sheet, of_members: bool = False) -> Cells:
    """A sheet as a range. A workbook's dates become text, which either date system reads.

    A range has no name, so one that marks its members as deferred becomes their title.
    """

    def cell(value: object) -> Cell:
        if value is None or isinstance(value, bool | str):
            return value
        if isinstance(value, int | float):
            return float(value)
        return str(value).removesuffix(" 00:00:00")

    title = [[sheet.tab]] if of_members and "deferred" in concepts_in(sheet.tab, False) else []
    return [[*map(cell, row)] for row in (*title, *sheet.rows)]


def stored_block(rows: Sequence[Row], kind: str) -> list[Any]:
    """The rows of the first block that is stored among these, wherever it stands, or else none."""
    for top, row in enumerate(rows):
        for left, cell in enumerate(row):
            if isinstance(cell, str) and cell.startswith("mortxl") and re.match(f"{kind} v", cell):
                return [row[left:] for row in rows[top:]]
    return []


def read_rates(source: str, sex: Sex | None, name: str) -> Table | Matrix:
    """A published table by its number, or the rates in a file. `name` is the argument or flag."""
    path, sheet = file_and_sheet(source)
    with blame(name):
        if source.isdecimal() and not path.exists():
            return published_table(int(source))
        what = "qx" if "qx" in kinds_in(path, sex=sex, sheet=sheet) else None
        found = read(path, what=what, sex=sex, sheet=sheet)
        if isinstance(found, Curve):
            raise MortxlError("That is a curve of interest. Give a table of mortality.")
        if isinstance(found, Grouped):
            raise found.refusal
    return found


def check_out(out: Path | None, force: bool, *inputs: str | Path | None, csv: bool = False) -> None:
    """Refuse a bad --out before the work is done. It is a workbook, or perhaps a CSV file."""
    if out:
        check_target(out, force, [file_and_sheet(each)[0] for each in inputs if each])
        if out.suffix.lower() not in (endings := [".csv"] * csv + [".xlsx"]):
            raise MortxlError(f"--out must end in {' or '.join(endings)}, unlike {out.name}.")


def write_out(out: Path, content: bytes, force: bool) -> None:
    write_whole(out, content, force)
    say(f"Wrote {out}")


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
