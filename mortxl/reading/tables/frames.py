"""Moved to mortxl.reading.files.sources."""

from mortxl.reading.files.sources import frame_cells as frame_cells
from mortxl.reading.files.sources import is_frame as is_frame
