"""Moved to mortxl.reading.published.catalogue."""

from mortxl.reading.published.catalogue import SOURCE as SOURCE
from mortxl.reading.published.catalogue import social_security_rates as social_security_rates
