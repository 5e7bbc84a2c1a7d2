"""Text files in any common encoding, with fields apart by a mark or by runs of spaces."""

import csv
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import partial

from mortxl.core.collector import no_collection
from mortxl.core.errors import MortxlError, Option
from mortxl.core.results import alert, collecting
from mortxl.reading.files.sheet import MAX_CELLS, MAX_ROWS, Row, Sheet, check_extent
from mortxl.reading.words.labels import age_span
from mortxl.reading.words.numerals import is_numeral

# A wider list misreads short Western files.
_ENCODINGS = ["ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
# chardet takes a short text with a stray control character for a binary file.
_BLANKED = bytes.maketrans(bytes(range(14, 32)), b" " * 18)
_RARE_ENDS = "\v\f\x1c\x1d\x1e\x85\u2028\u2029"  # splitlines breaks at these too
_BATCH, _LONG = 50_000, 4_000_000  # characters
_SAMPLE = 20_000  # characters from the start, and as many from the middle


def sheet(content: bytes, encoding: str | None) -> Sheet | None:
    """The file's one sheet, or None if it is not text."""
    import chardet

    detect = partial(chardet.detect, include_encodings=_ENCODINGS, max_bytes=len(content) + 1)
    if not (encoding := encoding or detect(content.translate(_BLANKED))["encoding"]):
        return None
    encoding = encoding.lower()
    # Files that were joined keep a byte-order mark each, and DOS ends a file with Ctrl-Z.
    text = content.decode(encoding, errors="replace").replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text[:_SAMPLE] or text.startswith("%PDF"):
        return None
    if re.match(r"\s*<[?!A-Za-z]", text):
        return Sheet("xml", list, encoding=encoding, xml=content)
    if told := re.match(r'"?sep=(.)"?[,;]*(?=[\r\n])', text):
        separator, text = told[1], text[told.end() :]
    else:
        separator = _separator(text)
    with collecting(passed_on=False) as notes:
        if (at := text.find("\ufffd")) >= 0 and "\ufffd".encode() not in content:
            line = text.count("\n", 0, at) + 1
            cause = f"Line {line} has bytes that are not {encoding}. Name the file's encoding"
            alert("undecoded_text", cause, ", as in ", Option("encoding", "cp1250"), ".")
    load = partial(_rows, text, separator)
    return Sheet("text", load, separator=separator, encoding=encoding, notes=notes)


def check_encoding(encoding: str | None) -> None:
    try:
        b"a".decode(encoding or "ascii", errors="replace")
    except (LookupError, ValueError):
        raise MortxlError(
            f"There is no encoding '{encoding:.40}'. Set ", Option("encoding", "cp1250"), ", say."
        ) from None


def _separator(text: str) -> str:
    """Each line votes with its share of digits, so that titles and notes count for little."""
    middle = len(text) // 2
    lines = text[:_SAMPLE].splitlines()[:30] + text[middle : middle + _SAMPLE].splitlines()[1:16]
    votes: dict[str, float] = defaultdict(float)
    for line in lines:
        if mark := _vote(re.sub(r'"[^"]*"', "0", line).strip()):
            votes[mark] += 0.01 + sum(map(str.isdigit, line)) / len(line)
    return max(votes, key=votes.__getitem__, default=",")


def _vote(line: str) -> str | None:
    if mark := next((mark for mark in "\t;|" if mark in line), None):
        return mark
    words = line.split()
    if any("," in word and (word.strip(",") != word or not is_numeral(word)) for word in words):
        return ","
    if line.find(",") > line.find(" ") > 0 and age_span(line.partition(",")[0]):  # 1 to 4,120
        return ","
    if len(words) > 1:
        return " " if 2 * sum(map(is_numeral, words)) >= len(words) or "  " in line else None
    return "," if "," in line else None


def _rows(text: str, separator: str) -> Sequence[Row]:
    if "\r\r\n" in text[:_SAMPLE]:  # as some programs write on Windows
        text = text.replace("\r\r\n", "\n")
    _check_size(text, separator)
    with no_collection():
        if '"' in text:
            return _quoted(_lines(text, separator), separator)
        if separator == " " and _has_spaced_labels(text):
            return [re.split(r"\s{2,}", line.strip()) for line in text.splitlines()]
        rows: list[Row] = []
        start, shared = 0, len(text) > _LONG
        while start < len(text):  # in batches, which reuse the same memory for their lines
            end = text.find("\n", start + _BATCH) + 1 or len(text)
            rows += _split(_lines(text[start:end], separator), separator, shared)
            start = end
        return rows


def _lines(text: str, separator: str) -> list[str]:
    if separator == " ":
        return text.splitlines()
    # splitlines would also break at marks that may stand within a field
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\n").split("\n")


def _split(lines: list[str], separator: str, shared: bool) -> Iterable[Row]:
    """If `shared`, equal labels become one object, which halves the memory of a long file."""
    mark = None if separator == " " else separator
    if shared:
        step = len(lines[0].split(mark)) + 1
        cells = f"{separator}\0{separator}".join(lines).split(mark)
        ends = cells[step - 1 :: step]
        if step > 1 and len(cells) == step * len(lines) - 1 and set(ends) == {"\0"}:
            columns = (cells[at::step] for at in range(step - 1))
            return zip(*map(_with_equals_shared, columns), strict=True)
    return [line.split(mark) for line in lines]


def _with_equals_shared(cells: list[str]) -> Iterable[str]:
    first: dict[str, str] = {}
    return map(first.setdefault, cells, cells) if len(set(cells[:300])) < 150 else cells


def _check_size(text: str, separator: str) -> None:
    """Rows and cells are counted only in a text that is long enough to have too many."""
    if len(text) > MAX_ROWS:
        ends = {end: text.count(end) for end in f"\n\r{_RARE_ENDS}" if end in text}  # in is quicker
        height = max(ends.pop("\n", 0), ends.pop("\r", 0)) + sum(ends.values())
        height += not text.endswith(("\n", "\r"))
        cells = height + text.count(separator) if separator != " " else height
        if separator == " " and len(text) > MAX_CELLS:
            cells = sum(len(text[at : at + 2**20].split()) for at in range(0, len(text), 2**20))
        check_extent(height, cells)


def _has_spaced_labels(text: str) -> bool:
    """Whether aligned columns hold labels such as '5 years', so that one space does not part."""
    if len(text) < _SAMPLE:
        lines = text.splitlines()
    else:
        starts = range(0, len(text), len(text) // 20)
        lines = [line for at in starts for line in text[at : at + 5000].splitlines()[1:2]]
    sample = [line.strip() for line in lines[:: len(lines) // 21 + 1] if line.strip()]
    spaced = [line for line in sample if "  " in line and re.search(r"\w [^\W\d]", line)]
    return 2 * len(spaced) > len(sample) > 2


def _quoted(lines: list[str], separator: str) -> list[list[str]]:
    ended = (f"{line.strip() if separator == ' ' else line}\n" for line in [*lines, ""])
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True)
    rows: list[list[str]] = []
    try:
        for row in reader:
            if reader.line_num > len(lines) and len(rows) < len(lines):
                raise csv.Error  # the last field swallowed the rest of the file
            rows.append(row)
            while len(rows) < reader.line_num:  # keep the count of lines past a field of several
                rows.append([])
    except csv.Error:
        raise MortxlError(
            f"A quotation mark on line {len(rows) + 1} is never closed. Close it or delete it."
        ) from None
    return rows[:-1]
