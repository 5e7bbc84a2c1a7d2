"""Select tables as grids of ages by durations, whose last column is the ultimate rates."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mortxl.core.errors import MortxlError
from mortxl.core.results import warn
from mortxl.core.text import fold
from mortxl.rates.select_tables import select_table, selected
from mortxl.rates.table import Table
from mortxl.reading.files.sheet import Row
from mortxl.reading.tables.choices import Choices
from mortxl.reading.tables.evidence import Said, of_surroundings, strongest
from mortxl.reading.tables.figures import Figures, plain_rates
from mortxl.reading.tables.rows import cell_at, is_missing, is_value, text_of
from mortxl.reading.words.labels import age_of
from mortxl.reading.words.numerals import parse_numbers
from mortxl.reading.words.vocabulary import is_summary

Grid = Sequence[Row]

_DURATION = re.compile(
    r"(dur(ation)?s?\.?|(policy )?y(ea)?r|t ?=)? ?(?P<number>\d{1,2}) ?(\+|and over|or more)?"
    r"|q_?\(? ?\[?x(-\d+)?\]? ?(\+ ?(?P<added>\d+))?\)?"
)
_ULTIMATE = re.compile(r"ult.*|q_?\(? ?x ?\)?")
_AFTER_THE_RATES = re.compile(r"(attained )?age.*|x ?\+ ?\d+|table .*|(note|remark|comment)s?")
_BY_SELECTION = re.compile(r"select|issue|entry|\[x\]")
_ATTAINED = re.compile(r"\batt(ained|eint|\b)|current|erreicht|bereikt|raggiunt|alcanzad")
_NAMED = re.compile(r"select|issue|entry|\[x|dur|policy|\bult")
_TITLE_ROWS = 20


def select_from_grid(grid: Grid, asked: Choices | None = None, name: str = "") -> Table | None:
    """The select table in these cells, if they are one. Its settings have any sex that is named.

    Headings such as 1, 2 and 3 could be anything, and count only if a select table is `asked` for.
    """
    for top, header in enumerate(grid[:_TITLE_ROWS]):
        step = -1 if header and fold(header[0]).startswith("ult") else 1  # ages on the right
        header = header[::step]
        if not (width := _width(header, bool(asked))):
            continue
        rows = [row[::step] for row in grid[top + 1 :]]
        rows = [row for row in rows if not all(map(is_missing, row[: width + 1]))]
        if not rows or age_of(rows[0][0]) is None:
            continue
        # Notes may follow the rates, but a bad age among them must not cut them short.
        count = max(at for at, row in enumerate(rows, 1) if _has_rates(row))
        if None in (age_of(row[0]) for row in rows[:count]):
            return None
        if any(_width(header[at:], bool(asked)) for at in range(width + 1, len(header))):
            raise MortxlError("There are select tables side by side. Give one table at a time.")
        above = [name, *map(text_of, grid[:top]), text_of(header[:1])]
        title, notes = of_surroundings([above], [*map(text_of, rows[count:][:100])])
        choices = asked or Choices()
        unit = strongest(choices.per, None, title.per, notes.per)
        titled = "by attained age" in fold(above) and not _BY_SELECTION.search(fold(header[:2]))
        corner = "attained age" if titled else header[0]
        table = _table([corner, *header[1 : width + 1]], rows[:count], unit, choices)
        return replace(table, settings={**table.settings, "sex": title.sex}) if title.sex else table
    return None


def _has_rates(row: Row) -> bool:
    return age_of(row[0]) is not None or (is_value(cell_at(row, 1)) and not is_summary(row[0]))


def _width(header: Row, asked: bool) -> int:
    """The number of columns of rates, or 0 if these are not the headings of a select table."""
    first = fold(header[1]) if len(header) > 2 and age_of(header[0]) is None else ""
    if not _DURATION.fullmatch(first):
        return 0
    labels, durations = [*map(fold, header[1:])], list[int]()
    for label in labels:
        if durations and _ULTIMATE.fullmatch(label):
            durations.append(durations[-1] + 1)
            break
        if not (found := _DURATION.fullmatch(label)):
            break
        durations.append(int(found["number"] or found["added"] or 0))
    start, count = durations[0], len(durations)
    rest = labels[count : count + 1]
    ends = not any(rest) or _AFTER_THE_RATES.fullmatch(rest[0])
    in_order = count > 1 and start <= 1 and durations == [*range(start, start + count)]
    named = _NAMED.search(fold(text_of(header[: count + 1])))
    return count if in_order and ends and (asked or named or first == "0") else 0


def _table(header: Row, rows: Grid, unit: Said, choices: Choices) -> Table:
    corner, *labels = map(fold, header)
    width, ages = len(labels), [age_of(row[0]) or 0 for row in rows]
    if len(set(ages)) < len(ages):
        raise MortxlError("An age of the select table is repeated. Give one table at a time.")

    def place(at: int) -> str:
        return f"age {ages[at // width]}, {labels[at % width]}"

    cells = [cell_at(row, at) for row in rows for at in range(1, width + 1)]
    figures = Figures(parse_numbers(cells, place, decimal=choices.decimal), cells, place)
    attained = bool(_ATTAINED.search(corner)) or any("[x-" in label for label in labels)
    if not (attained or _BY_SELECTION.search(" ".join([corner, *labels]))):
        # Tables that end in "Durations 2+" are by attained age in the UK, but not in the US.
        if re.search(r"\+|over|more", labels[-1]):
            raise MortxlError(
                "The rows of this select table may be ages at selection or attained ages. Head "
                "them 'select age' or 'attained age'."
            )
        warn(
            "The rows are taken as ages at selection, and the last column as the ultimate rates. "
            "If the rows are attained ages, head them 'attained age'."
        )
    values = plain_rates(figures, unit, np.repeat(ages, width))
    by_age = zip(ages, values.reshape(-1, width).tolist(), strict=True)
    rates = {(x - t * attained, t): q for x, row in by_age for t, q in enumerate(row) if q == q}
    select = {place: q for place, q in rates.items() if place[1] < width - 1}
    ultimate = {sum(place): q for place, q in rates.items() if place not in select}
    table = select_table(select, ultimate)
    if isinstance(choices.select_age, int):
        table = selected(select, ultimate, choices.select_age)
    return replace(table, open_age=str(rows[-1][0]).strip().endswith("+"))
