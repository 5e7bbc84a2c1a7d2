"""The last argument: text such as "from_age=60; link=log", or a two-column range."""

from collections.abc import Iterable, Iterator

from mortxl.core.errors import MortxlError, suggest
from mortxl.core.text import is_blank, word
from mortxl.reading.cells import Cell, Cells, is_padding, refuse_error


def read_options(cells: Cells, known: Iterable[str]) -> dict[str, Cell]:
    """The cell given for each option, by its proper name. Blank values are left out."""
    names = {word(name): name for name in known}
    given: dict[str, Cell] = {}
    for typed, value in _entries(cells):
        name = names.get(word(typed))
        if name is None:
            raise MortxlError(f"There is no option '{typed}'. {suggest(typed, names.values())}")
        if name in given:
            raise MortxlError(f"{name} is given twice. Keep one.")
        given[name] = value
    return {name: value for name, value in given.items() if not is_blank(value)}


def _entries(cells: Cells) -> Iterator[tuple[str, Cell]]:
    refuse_error(cells)
    for row in cells:
        if all(map(is_padding, row)) or [*map(word, row[:2])] == ["option", "value"]:
            continue
        name, *rest = row
        if not isinstance(name, str) or is_blank(name) or not all(map(is_padding, rest[1:])):
            raise MortxlError('Give text such as "name=value; name=value", or two columns.')
        if rest and "=" not in name:
            yield name.strip(), rest[0]
            continue
        for entry in filter(str.strip, ";".join(str(c) for c in row if c).split(";")):
            typed, equals, value = entry.partition("=")
            if not equals:
                raise MortxlError(f"'{entry.strip()}' has no value. Write name=value.")
            yield typed.strip(), value.strip()
