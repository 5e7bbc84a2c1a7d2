"""The headings of a codes table."""

from mortxl.reading.people.notation import HEADINGS as HEADINGS
