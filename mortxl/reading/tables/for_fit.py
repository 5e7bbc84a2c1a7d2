"""Moved to mortxl.reading.paths."""

from mortxl.reading.paths import Counted as Counted
from mortxl.reading.paths import FitData as FitData
from mortxl.reading.paths import Splitter as Splitter
from mortxl.reading.paths import read_for_fit as read_for_fit
