"""Moved to mortxl.reading.cells."""

from mortxl.reading.cells import MERGED as MERGED
from mortxl.reading.cells import UNCALCULATED as UNCALCULATED
from mortxl.reading.cells import Covered as Covered
from mortxl.reading.cells import uncovered as uncovered
from mortxl.reading.cells import why_unreadable as why_unreadable
