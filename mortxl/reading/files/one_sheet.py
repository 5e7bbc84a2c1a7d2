"""Moved to mortxl.reading.files.sources."""

from mortxl.reading.files.sources import Source as Source
from mortxl.reading.files.sources import has_figures as has_figures
from mortxl.reading.files.sources import sheet_of as sheet_of
