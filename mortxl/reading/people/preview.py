"""How a list of people would be read."""

from mortxl.reading.people.header import holds_people as holds_people
from mortxl.reading.people.standard import columns_taken as columns_taken
