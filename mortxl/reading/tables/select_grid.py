"""Select tables as grids of ages by durations, whose last column is the ultimate rates."""

import re
from collections.abc import Sequence
from dataclasses import replace

from mortxl.core.errors import MortxlError
from mortxl.core.results import warn
from mortxl.core.text import fold
from mortxl.rates.select_tables import select_table
from mortxl.rates.table import Table
from mortxl.reading.tables.choices import Choices
from mortxl.reading.tables.evidence import Said
from mortxl.reading.tables.figures import Figures, plain_rates
from mortxl.reading.tables.rows import cell_at, is_missing
from mortxl.reading.words.labels import age_of
from mortxl.reading.words.numerals import parse_numbers

Grid = Sequence[Sequence[object]]

_NUMBERED = re.compile(
    r"(dur(?:ation)?s?\.?|(?:policy )?y(?:ea)?r|t ?=)? ?(\d{1,2}) ?(\+|and over|or more)?"
)
_SYMBOL = re.compile(r"q_?\(? ?(\[)?x(-\d+)?\]? ?(?:\+ ?(\d+))?\)?")
_AFTER_THE_RATES = re.compile(r"(attained )?age.*|x ?\+ ?\d+|table .*|(note|remark|comment)s?")
_BY_SELECTION = re.compile(r"select|issue|entry|\[x\]")
_TITLE_ROWS = 20


def select_from_grid(grid: Grid, asked: Choices | None = None) -> Table | None:
    """The select table in these cells, if they are one.

    Headings such as 1, 2 and 3 could be anything, and count only if a select table is `asked` for.
    """
    for top, header in enumerate(grid[:_TITLE_ROWS]):
        step = -1 if header and fold(header[0]).startswith("ult") else 1  # ages on the right
        header = header[::step]
        if len(header) > 2 and age_of(header[0]) is None and (width := _width(header, bool(asked))):
            rows = [row[::step] for row in grid[top + 1 :]]
            rows = [row for row in rows if not all(map(is_missing, row[: width + 1]))]
            ages = [age_of(row[0]) for row in rows]
            # Notes may follow the rates, but a bad age among them must not cut them short.
            count = max((at + 1 for at, age in enumerate(ages) if age is not None), default=0)
            if count and None not in ages[:count]:
                return _table(header[: width + 1], rows[:count], asked or Choices())
    return None


def _width(header: Sequence[object], asked: bool) -> int:
    """The number of columns of rates, or 0 if these are not the headings of a select table."""
    first = fold(header[1])
    if not (_NUMBERED.fullmatch(first) or _SYMBOL.fullmatch(first)):
        return 0
    labels, durations = [*map(fold, header[1:])], list[int]()
    named = asked or bool(_BY_SELECTION.search(fold(header[0]))) or "dur" in fold(header[0])
    for label in labels:
        if label.startswith("ult") and durations:
            durations.append(durations[-1] + 1)
            named = True
            break
        if numbered := _NUMBERED.fullmatch(label):
            durations.append(int(numbered[2]))
            named |= label.startswith(("dur", "policy"))
        elif symbol := _SYMBOL.fullmatch(label):
            ultimate = not (symbol[1] or symbol[3]) and durations
            durations.append(durations[-1] + 1 if ultimate else int(symbol[3] or 0))
            named |= bool(symbol[1])
        else:
            break
    start, count = durations[0], len(durations)
    rest = labels[count : count + 1]
    ends = not any(rest) or _AFTER_THE_RATES.fullmatch(rest[0])
    in_order = count > 1 and start <= 1 and durations == [*range(start, start + count)]
    return count if in_order and ends and (named or labels[0] == "0") else 0


def _table(header: Sequence[object], rows: Grid, choices: Choices) -> Table:
    corner, *labels = map(fold, header)
    width, ages = len(labels), [age_of(row[0]) or 0 for row in rows]
    if len(set(ages)) < len(ages):
        raise MortxlError("An age of the select table is repeated. Give one table at a time.")
    cells = [cell_at(row, at) for row in rows for at in range(1, width + 1)]
    values = parse_numbers(
        cells, lambda at: f"age {ages[at // width]}, {labels[at % width]}", decimal=choices.decimal
    )
    attained = "attained" in corner or any("[x-" in label for label in labels)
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
    values = plain_rates(Figures(values, cells, str), Said(choices.per, "option"))
    by_age = zip(ages, values.reshape(-1, width).tolist(), strict=True)
    rates = {(x - t * attained, t): q for x, row in by_age for t, q in enumerate(row) if q == q}
    select = {place: q for place, q in rates.items() if place[1] < width - 1}
    ultimate = {sum(place): q for place, q in rates.items() if place not in select}
    return replace(select_table(select, ultimate), open_age=str(rows[-1][0]).strip().endswith("+"))
