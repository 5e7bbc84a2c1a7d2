"""Moved to mortxl.reading.tables.grid."""

from mortxl.reading.tables.grid import in_pairs as in_pairs
from mortxl.reading.tables.grid import read_stack as read_stack
