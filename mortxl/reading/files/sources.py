"""From a path to its sheets. The format is told by the content, never by the name."""

import gzip
import re
import zlib
from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import replace
from io import BufferedIOBase, BytesIO
from pathlib import Path, PurePosixPath
from typing import IO
from zipfile import BadZipFile, ZipFile

from mortxl.core.errors import MortxlError, Option, blame
from mortxl.core.limits import MAX_FILE_BYTES
from mortxl.reading.files import text, workbook
from mortxl.reading.files.sheet import Sheet

MAX_FILES = 2_000
_DEEPEST = 2  # a zip in a folder, or in a zip
_GZIP, _ZIP = b"\x1f\x8b", (b"PK\x03\x04", b"PK\x05\x06")  # how such files start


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
