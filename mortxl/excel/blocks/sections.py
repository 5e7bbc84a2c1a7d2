"""A block that holds others: fields in columns A and B, then each inner block under its label.

An inner block starts in column B, so that column A has the labels alone.
"""

import hashlib
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, TypeVar
from zlib import crc32

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError, blame, suggest
from mortxl.core.results import Result
from mortxl.core.text import is_blank
from mortxl.core.version import __version__
from mortxl.excel.blocks.formats import WHOLE, version_of
from mortxl.excel.blocks.report_block import note_rows, stored_notes
from mortxl.excel.layout import finished
from mortxl.reading.cells import Cell, Cells, is_padding, padded, trimmed
from mortxl.reading.values import read_value, required_type
from mortxl.reading.words.numerals import number

Inner = TypeVar("Inner")

_OWN = ("columns", "alert", "warning", "accept", "checksum", "mortxl")
# Rows of an inner fit that say nothing of its rates.
_IDLE = ("rows", "columns", "mortxl")
# Notes take the place of blank rows, so that an array which cannot spill keeps its end.
_NOTE_ROWS = 8
_TRUTH = {"true": 1.0, "false": 0.0}


@dataclass(frozen=True, eq=False)
class Sections(Result):
    """The contents of such a block.

    Attributes:
        kind: Its first cell, less the version.
        fields: By label. The field of an inner block describes it.
        checksum: The stored checksum of its `numbers`, if it has one.
    """

    kind: str
    version: int
    fields: dict[str, Cell] = field(default_factory=dict)
    blocks: dict[str, Cells] = field(default_factory=dict)
    checksum: Cell = None

    def add(self, label: str, description: str, block: Cells) -> None:
        self.fields[label], self.blocks[label] = description, finished(block)

    def read(self, label: str, reader: Callable[[Cells], Inner]) -> Inner:
        if label not in self.blocks:
            raise MortxlError(f"The block has lost its {label}. Make it again.")
        with blame(label):
            return reader(self.blocks[label])

    def refuse_unknown(self, known: Collection[str]) -> None:
        """To pass over a mistyped label would drop an assumption."""
        for label in (label for label in self.fields if label not in known):
            raise MortxlError(f"The block has an unknown label, '{label}'. {suggest(label, known)}")

    def cells(self, result: Result, checksum: float | None = None) -> Cells:
        """The block, with the result's alerts, warnings and accepted codes."""
        rows: Cells = [[f"{self.kind} v{self.version}", None], ["columns", None]]
        rows += [[label, value] for label, value in self.fields.items() if label not in self.blocks]
        notes = note_rows(result)
        notes += [["accept", "|".join(result.accepted)]] if result.accepted else []
        notes += [["checksum", checksum]] if checksum else []
        rows += [*notes, ["mortxl", f"v{__version__}"]]
        for label, block in self.blocks.items():
            rows += [[], [label, self.fields[label]], *([None, *row] for row in block)]
        cells = padded([*rows, *[[]] * max(1, _NOTE_ROWS - len(notes)), ["end"]])
        cells[1][1] = len(trimmed(cells)[0])
        return finished(cells)

    def fingerprint(self, leaving_out: Collection[str]) -> str:
        """Names every value. It survives a workbook's 15 digits, and numbers that become text."""
        digest = hashlib.sha256()
        for numbers, text in self._contents(leaving_out):
            with np.errstate(over="ignore"):
                digest.update(np.array(numbers).astype("<f4").tobytes() + text.encode())
        return "B" + digest.hexdigest()[:15]

    def numbers(self, leaving_out: Collection[str]) -> Floats:
        """Every number with its column, and one more that stands for all the text."""
        numbers, texts = zip(*self._contents(leaving_out), strict=True)
        return np.array([*chain.from_iterable(numbers), crc32("".join(texts).encode()) / 2**32])

    def _contents(self, leaving_out: Collection[str]) -> Iterator[tuple[list[float], str]]:
        for label in sorted(self.fields.keys() - {*leaving_out, *self.blocks}):
            if not is_padding(self.fields[label]):
                yield _split([label, self.fields[label]])
        for label in sorted(self.blocks):
            yield [], label
            for row in self.blocks[label]:
                yield _split([None, None, *row[2:]] if row[0] in _IDLE else row)


def read_sections(cells: Cells, kind: str, newest: int) -> Sections:
    version = version_of(cells, kind, newest)
    fields: dict[str, Cell] = {}
    inner: dict[str, Cells] = {}
    own: list[tuple[str, Cell]] = []
    label = ""
    for first, *rest in cells[1:] if cells[0][1:] else ():
        if is_padding(first):
            inner.setdefault(label, []).append(rest)
        elif (label := str(first).strip()) == "end":
            break
        elif label in _OWN:
            own.append((label, rest[0]))
        elif label in fields:
            raise MortxlError(f"The block has {label} twice. Keep one.")
        else:
            fields[label] = rest[0]
    stated = dict(own)
    if label != "end" or not len(cells[0]) >= (number(stated.get("columns")) or np.inf):
        raise MortxlError(f"The block is cut short, or has lost its last row, 'end'. {WHOLE}")
    blocks = {label: trimmed(rows) for label, rows in inner.items()}
    blocks = {label: rows for label, rows in blocks.items() if not all(map(is_padding, rows[0]))}
    return stored_notes(own).put_on(Sections(kind, version, fields, blocks, stated.get("checksum")))


def read_fields(hints: Mapping[str, Any], fields: Mapping[Any, Cell]) -> dict[str, Any]:
    """The value of each field that `hints` gives a type for, unless it is blank."""
    given = {}
    for name, hint in hints.items():
        if not is_blank(fields.get(name)):
            with blame(name):
                given[name] = read_value(required_type(hint), fields[name])
    return given


def _split(row: list[Cell]) -> tuple[list[float], str]:
    """The row's numbers, each after its column, and its text."""
    numbers, texts = [], []
    for at, cell in enumerate(row):
        if type(cell) is not float:
            if is_padding(cell):
                continue
            text = str(cell).strip().lower()
            if (cell := _TRUTH.get(text, number(text.replace(",", ".")))) is None:
                texts.append(f"{at}:{text}")
                continue
        numbers += [at, float(f"{cell:.15g}") + 0.0]
    return numbers, "|".join([*texts, "\n"])
