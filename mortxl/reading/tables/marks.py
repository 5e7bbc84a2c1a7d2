"""Moved to mortxl.reading.cells."""

from mortxl.reading.cells import converted as converted
from mortxl.reading.cells import marked as marked
from mortxl.reading.cells import unmarked as unmarked
