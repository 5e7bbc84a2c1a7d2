"""From a path, a range or a data frame to sheets. A format is told by content, never by name."""

import gzip
import re
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from io import BytesIO
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any, TypeAlias
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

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
_DAMAGED = "The file is damaged or cut short. Download or save it again."
Source: TypeAlias = "Sequence[Row] | pd.DataFrame | str | Path"


def sheets_of(path: Path, wanted: str | None = None, encoding: str | None = None) -> list[Sheet]:
    """Every sheet of a file, zip or folder, or those that `wanted` names."""
    if re.search(r"(?i)(^|[/\\])(https?|ftps?|s3|file):[/\\]", str(path)):
        raise MortxlError("This is a web address. Download the file, and give its path.")
    text.check_encoding(encoding)
    opener = _Opener(encoding)
    try:
        if path.is_dir():
            files = sorted(f for f in path.iterdir() if f.is_file() and not _is_hidden(f.name))
            opener.allow(*(file.stat().st_size for file in files))
            found = list(opener.members(((file.name, file.read_bytes()) for file in files), 1))
        elif path.is_file():
            opener.allow(path.stat().st_size)
            found = opener.sheets(path.read_bytes(), 0)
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


@dataclass
class _Opener:
    """Opens files within files. `left` is the bytes that they may still take between them."""

    encoding: str | None
    left: int = MAX_FILE_BYTES

    def allow(self, *sizes: int) -> None:
        self.left -= sum(sizes)
        if self.left < 0:
            limit = f"{MAX_FILE_BYTES // 10**6} MB, unpacked"
            raise MortxlError(f"It is over the limit of {limit}. Save the part that you need.")
        if len(sizes) > MAX_FILES:
            raise MortxlError(f"It holds over {MAX_FILES:,} files. Keep those that you need.")

    def sheets(self, content: bytes, depth: int) -> list[Sheet]:
        if content.startswith(workbook.XLS):
            return workbook.sheets(content, {})
        if not content.startswith((_GZIP, *_ZIP)):
            return [sheet] if (sheet := text.sheet(content, self.encoding)) else []
        self.left += len(content)  # the limit is on the unpacked size
        try:
            files = self.ungzipped(content) if content.startswith(_GZIP) else self.unzipped(content)
        except MortxlError:
            raise
        except (BadZipFile, zlib.error, EOFError, OSError, NotImplementedError, ValueError):
            raise MortxlError(_DAMAGED) from None
        if workbook.MAIN_PARTS & files.keys():
            return workbook.sheets(content, files)
        if "[Content_Types].xml" in files:  # some other Office document
            return []
        if depth >= _DEEPEST:
            raise MortxlError("There are zips within zips. Unpack the one that you need.")
        shown = sorted((name, file) for name, file in files.items() if not _is_hidden(name))
        return list(self.members(shown, depth + 1))

    def members(self, files: Iterable[tuple[str, bytes]], depth: int) -> Iterator[Sheet]:
        for name, content in files:
            with blame(name or "gzip"):
                sheets = self.sheets(content, depth)
            yield from (replace(s, file="/".join(filter(None, (name, s.file)))) for s in sheets)

    def ungzipped(self, content: bytes) -> dict[str, bytes]:
        stream, taken = gzip.GzipFile(fileobj=BytesIO(content)), BytesIO()
        while chunk := stream.read(2**20):
            self.allow(taken.write(chunk))
        return {"": taken.getvalue()}

    def unzipped(self, content: bytes) -> dict[str, bytes]:
        """A file that is longer than the zip declares is cut short, and so fails its checksum."""
        archive = ZipFile(BytesIO(content))
        entries = [entry for entry in archive.infolist() if not entry.is_dir()]
        self.allow(*(entry.file_size for entry in entries))
        if any(entry.flag_bits & 1 for entry in entries):
            raise MortxlError("The file has a password. Save a copy without one.")
        # The other methods cannot be unpacked a little at a time.
        if any(entry.compress_type not in (ZIP_STORED, ZIP_DEFLATED) for entry in entries):
            raise MortxlError("The zip is packed by an unusual method. Unpack it first.")
        return {each.filename: archive.open(each).read(each.file_size + 1) for each in entries}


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
    return [list(row) for row in _frame_rows(frame)]
