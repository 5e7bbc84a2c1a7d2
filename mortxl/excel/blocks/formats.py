"""What every stored block has: a versioned first cell, and a checksum that shows an edit."""

import re
from functools import lru_cache

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError
from mortxl.reading.cells import Cells
from mortxl.reading.words.numerals import number

WHOLE = "Select the whole block, as in A1#."


def version_of(cells: Cells, kind: str, newest: int) -> int:
    if not (found := re.fullmatch(rf"{kind} v(\d+)", str(cells[0][0]).strip())):
        raise MortxlError(f"This is not a block that starts with '{kind} v{newest}'. {WHOLE}")
    if int(found[1]) > newest:
        raise MortxlError(
            f"This block has the newer format v{found[1]}. Upgrade mortxl to read it."
        )
    return int(found[1])


def checksum(values: Floats) -> float:
    """A sum of the numbers, each with a weight of its own."""
    return float(_weights(len(values)).dot(np.where(np.isfinite(values), np.arcsinh(values), -1.0)))


@lru_cache(maxsize=8)
def _weights(count: int) -> Floats:
    return 1 + np.arange(count, dtype=float) * (5**0.5 - 1) / 2 % 1


def matches(stored: object, values: Floats) -> bool:
    """The margin is above what 10 digits lose, and far below any edit that moves a value."""
    own = checksum(values)
    return abs((number(str(stored).replace(",", ".")) or 0.0) - own) < 1e-6 + 1e-9 * abs(own)
