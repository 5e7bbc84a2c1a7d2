"""From a path, a range or a data frame to sheets. A format is told by content, never by name."""

import gzip
import re
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from io import BufferedIOBase, BytesIO
from pathlib import Path, PurePosixPath
from typing import IO, TYPE_CHECKING, Any, TypeAlias
from zipfile import BadZipFile, ZipFile

from mortxl.core.errors import MortxlError, Option, blame
from mortxl.core.limits import MAX_FILE_BYTES
from mortxl.core.results import note
from mortxl.reading.files import text, workbook
from mortxl.reading.files.sheet import Row, Sheet
from mortxl.reading.words.numerals import is_numeral
from mortxl.reading.words.vocabulary import names_ages

if TYPE_CHECKING:
    import pandas as pd

MAX_FILES = 2_000
_DEEPEST = 2  # a zip in a folder, or in a zip
_GZIP, _ZIP = b"\x1f\x8b", (b"PK\x03\x04", b"PK\x05\x06")  # how such files start
Source: TypeAlias = "Sequence[Row] | pd.DataFrame | str | Path"


class Allowance:
    """The bytes that one reading may still take, over all its files."""

    left = MAX_FILE_BYTES

    def check(self, size: int, files: int = 1) -> None:
        if size > self.left:
            raise MortxlError(
                f"It is over the limit of {MAX_FILE_BYTES // 10**6} MB, unpacked. "
                "Save the part that you need."
            )
        if files > MAX_FILES:
            raise MortxlError(f"It holds over {MAX_FILES:,} files. Keep those that you need.")

    def take(self, stream: IO[bytes] | BufferedIOBase) -> bytes:
        taken = BytesIO()
        with stream:
            while chunk := stream.read(2**20):
                self.check(len(chunk))
                self.left -= taken.write(chunk)
        return taken.getvalue()


def sheets_of(path: Path, wanted: str | None = None, encoding: str | None = None) -> list[Sheet]:
    """Every sheet of a file, zip or folder, or those that `wanted` names."""
    if re.search(r"(?i)(^|[/\\])(https?|ftps?|s3|file):[/\\]", str(path)):
        raise MortxlError("This is a web address. Download the file, and give its path.")
    text.check_encoding(encoding)
    allowance = Allowance()
    try:
        if path.is_dir():
            files = sorted(f for f in path.iterdir() if f.is_file() and not _is_hidden(f.name))
            allowance.check(sum(file.stat().st_size for file in files), len(files))
            contents = ((file.name, allowance.take(file.open("rb"))) for file in files)
            found = list(_members(contents, allowance, encoding, 1))
        elif path.is_file():
            allowance.check(path.stat().st_size)
            found = _sheets(allowance.take(path.open("rb")), allowance, encoding, 0)
        else:
            raise MortxlError(f"There is no such file in {path.absolute().parent}. Check the path.")
    except OSError as error:
        raise MortxlError(f"The file cannot be read: {error.strerror}.") from None
    if not found:
        raise MortxlError("It holds no text file or workbook. Save the data as CSV or xlsx.")
    return found if wanted is None else _named(found, str(wanted))


def listed(names: Iterable[str], room: int = 110) -> str:
    """Choices as a/b/c, as many as a message has room for."""
    first, *others = (name[:room] for name in dict.fromkeys(names))
    for count, name in enumerate(others):
        if len(first) + len(name) >= room:
            return f"{first} or one of {len(others) - count} more"
        first += f"/{name}"
    return first


def which_sheet(cause: str, sheets: Iterable[Sheet]) -> MortxlError:
    return MortxlError(f"{cause} Set ", Option("sheet", listed(s.name for s in sheets)), ".")


def _named(sheets: list[Sheet], wanted: str) -> list[Sheet]:
    def names(sheet: Sheet) -> set[str]:
        file = PurePosixPath(sheet.file)
        spellings = (sheet.name, sheet.tab, sheet.file, file.name, file.stem)
        return {name.strip().casefold() for name in spellings}

    if named := [sheet for sheet in sheets if wanted.strip().casefold() in names(sheet)]:
        return named
    if not sheets[0].name:  # a text file is its own only sheet
        return sheets
    raise which_sheet(f"There is no sheet '{wanted[:40]}'.", sheets)


def _sheets(content: bytes, allowance: Allowance, encoding: str | None, depth: int) -> list[Sheet]:
    if content.startswith(workbook.XLS):
        return workbook.sheets(content, {})
    if not content.startswith((_GZIP, *_ZIP)):
        return [sheet] if (sheet := text.sheet(content, encoding)) else []
    try:
        files = _unpacked(content, allowance)
    except MortxlError:
        raise
    except (BadZipFile, zlib.error, EOFError, OSError, NotImplementedError, ValueError):
        raise MortxlError("The file is damaged or cut short. Download or save it again.") from None
    if workbook.MAIN_PARTS & files.keys():
        return workbook.sheets(content, files)
    if "[Content_Types].xml" in files:  # some other Office document
        return []
    if depth >= _DEEPEST:
        raise MortxlError("There are zips within zips. Unpack the one that you need.")
    shown = sorted((name, file) for name, file in files.items() if not _is_hidden(name))
    return list(_members(shown, allowance, encoding, depth + 1))


def _unpacked(content: bytes, allowance: Allowance) -> dict[str, bytes]:
    """Each file of a zip or gzip by its name. Nothing is written to disk."""
    allowance.left += len(content)  # the limit is on the unpacked size
    if content.startswith(_GZIP):
        return {"": allowance.take(gzip.GzipFile(fileobj=BytesIO(content)))}
    archive = ZipFile(BytesIO(content))
    entries = [copy(entry) for entry in archive.infolist() if not entry.is_dir()]
    allowance.check(sum(entry.file_size for entry in entries), len(entries))
    for entry in entries:
        if entry.flag_bits & 1:
            raise MortxlError("The file has a password. Save a copy without one.")
        if entry.compress_type not in (0, 8):  # the others cannot be unpacked a little at a time
            raise MortxlError("The zip is packed by an unusual method. Unpack it first.")
        entry.file_size = MAX_FILE_BYTES + 1  # count the true size, whatever the zip declares
    return {entry.filename: allowance.take(archive.open(entry)) for entry in entries}


def _members(
    files: Iterable[tuple[str, bytes]], allowance: Allowance, encoding: str | None, depth: int
) -> Iterator[Sheet]:
    for name, content in files:
        with blame(name or "gzip"):
            sheets = _sheets(content, allowance, encoding, depth)
        yield from (replace(s, file="/".join(filter(None, (name, s.file)))) for s in sheets)


def _is_hidden(name: str) -> bool:
    """What operating systems and Excel leave beside people's files."""
    return any(part.startswith((".", "~$", "__MACOSX")) for part in PurePosixPath(name).parts)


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
        text.check_encoding(encoding)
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


def _frame_rows(frame: "pd.DataFrame") -> list[Row]:
    """A named index is a column. Each level of the columns is a row of headings."""
    frame = frame.reset_index() if any(frame.index.names) else frame
    levels = (frame.columns.get_level_values(at) for at in range(frame.columns.nlevels))
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return [*(level.tolist() for level in levels), *cells]


def is_frame(value: object) -> bool:
    """Whether it is a data frame or a series, without the cost of importing pandas."""
    return hasattr(value, "iloc")


def frame_cells(frame: Any, of_rates: bool) -> list[list[Any]]:
    """For rates or counts, an index with no name holds the ages, unless a column is headed so."""
    frame = frame.to_frame() if frame.ndim == 1 else frame
    listed = frame.index.nlevels > 1 or any(map(names_ages, frame.columns))
    if of_rates and not listed:
        frame = frame.rename_axis(frame.index.name or "age").reset_index(allow_duplicates=True)
    return [list(row) for row in sheet_of(frame).rows]
