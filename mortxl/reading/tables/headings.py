"""What each column of a block is, from its headings and a look at its cells."""

import math
import re
from bisect import bisect
from collections import defaultdict
from itertools import filterfalse, islice, pairwise
from typing import NamedTuple

import numpy as np

from mortxl.core.errors import MortxlError
from mortxl.core.results import alert
from mortxl.core.text import is_blank, plain, word
from mortxl.rates.kinds import Sex
from mortxl.rates.spans import Span
from mortxl.reading.cells import why_unreadable
from mortxl.reading.tables.evidence import Facts, of_label
from mortxl.reading.tables.finder import Block
from mortxl.reading.tables.rows import YEARS, cell_at, filled, is_missing, is_value, text_of
from mortxl.reading.words import vocabulary as words
from mortxl.reading.words.curve_words import heads_terms
from mortxl.reading.words.labels import age_span, year_span
from mortxl.reading.words.numerals import number
from mortxl.reading.words.vocabulary import OTHER, role_of

_SAMPLE = 12  # cells that decide whether a column holds numbers or labels
_LOOKED_AT = 30  # rows that tell a life table's columns apart


class NoAges(MortxlError):
    """A block of numbers that nothing shows to be by age."""


class Column(NamedTuple):
    """A column and its headings, the lowest first.

    Attributes:
        role: "value" for numbers, "label" for other text, or else a Role.
        age: Its age, where ages run across.
        names: The headings that say more than a sex, a year or a quantity.
    """

    at: int
    role: str
    headings: tuple[object, ...]
    facts: Facts = Facts()
    age: Span | None = None
    names: tuple[str, ...] = ()

    @property
    def heading(self) -> object:
        return self.headings[0] if self.headings else None

    @property
    def is_total(self) -> bool:
        return any(words.has(words.ALL, plain(heading)) for heading in self.headings)

    def holding(self, *quantities: str) -> "Column":
        return self._replace(facts=self.facts._replace(quantities=quantities))


def headings_of(block: Block) -> list[tuple[object, ...]]:
    """Each column's headings, the lowest first but for a row of units.

    An upper one spans the headed columns to its right, as far as the one above it does.
    """
    columns: list[list[object]] = [[] for _ in block.rows[0]]
    for level, row in reversed(list(enumerate(block.header))):
        spanning, cells = None, _uncentred(dict(filled(row)), columns, block.key)
        for at, below in enumerate(columns):
            if (cell := cells.get(at)) is not None:
                spanning = cell if at > block.key else None
                below.append(cell)
            elif not all(is_blank(cell_at(upper, at)) for upper in block.header[:level]):
                spanning = None
            elif below and spanning is not None:
                below.append(spanning)
    return [tuple(sorted(column, key=words.is_unit)) for column in columns]


def _uncentred(cells: dict[int, object], below: list[list[object]], key: int) -> dict[int, object]:
    """Where headings repeat in groups, with another one over each, that starts with its group."""
    headed = [at for at, column in enumerate(below) if column and at > key]
    starts = [at for at in headed if below[at] == below[headed[0]]]
    over = {at: cell for at, cell in cells.items() if at > key}
    one_each = [bisect(starts, at) for at in over] == [*range(1, len(starts) + 1)]
    moved = dict(zip(over, starts, strict=True)) if one_each and len({*over.values()}) > 1 else {}
    return {moved.get(at, at): cell for at, cell in cells.items()}


def columns_of(block: Block) -> tuple[Facts, list[Column], list[Column]]:
    """What the corner says of a mortality table, its columns of labels, and those of numbers."""
    headings = headings_of(block)
    columns = [
        Column(at, _role(block, at, h), h) for at, h in enumerate(headings) if at != block.key
    ]
    dated = [c for role in ("year", "birth") for c in columns if c.role == role][:1]
    labels = dated + [c for c in columns if c.role not in ("value", "year", "birth")]
    if dated and dated[0].role == "year":  # a year of birth beside it tells Lexis triangles apart
        labels += [c._replace(role="triangle") for c in columns if c.role == "birth"]
    numbers = values = _described([c for c in columns if c.role == "value"], headings[block.key])
    if any(words.is_value_heading(c.heading) for c in values):
        values = [c for c in values if _is_known(c) or any(map(words.is_value_heading, c.headings))]
    if block.axis is YEARS:
        values = [c for c in map(_with_age, values) if c.age or not _is_aside(block, c, "an age")]
    elif dated:
        values = [c for c in values if not c.facts.year] or values
    elif len({c.facts.year for c in values} - {None}) > 1 or any(map(has_bare_year, values)):
        values = [c for c in values if c.facts.year or not _is_aside(block, c, "a year")]
    corner = _corner((*headings[block.key], *(dated[0].headings if dated else ())))
    if words.has(words.NOT_YEARS, plain(text_of(headings[block.key]))):
        raise NoAges(f"The ages from {block.place(block.key)} on are not in years. Give years.")
    if block.axis is not YEARS and "age" not in map(role_of, headings[block.key]):
        _check_key(block, text_of(headings[block.key][:1]), corner, numbers, values)
    if any(c.facts.quantities for c in values) and not corner.quantities:
        values = [c if c.facts.quantities else c.holding(OTHER) for c in values]
    return corner, labels, [c.holding("lx") if _is_survivors(block, c) else c for c in values]


def has_bare_year(column: Column) -> bool:
    return any(map(year_span, column.headings))


def _with_age(column: Column) -> Column:
    age = next(filter(None, map(age_span, column.headings)), None)
    return column._replace(age=age, names=tuple(filterfalse(age_span, column.names)))


def _is_known(column: Column) -> bool:
    return any(any(of_label(heading)) or words.symbol_of(heading) for heading in column.headings)


def _check_key(
    block: Block, heading: str, corner: Facts, numbers: list[Column], values: list[Column]
) -> None:
    """Small numbers under another heading may be row numbers or durations, and not ages."""

    def counts_up(column: Column) -> bool:
        ages = [age.first for row in block.rows[:5] if (age := age_span(row[column.at]))]
        return len(ages) > 2 and ages == list(range(ages[0], ages[0] + len(block.rows[:5])))

    if not is_value(block.keys[0]) or words.names_ages(heading):
        return
    counter = block.keys[0] in (0, 1, "0", "1")
    numbering = role_of(heading) == "aside" or (counter and heads_terms(heading))
    # Beside a column of qx, a heading that we do not know is most likely another word for age.
    foreign = any(c.facts.quantities for c in values) and not numbering
    fitting = any(c.facts.year for c in values) or not heading or corner.quantities or foreign
    rivals = [c for c in numbers if counts_up(c) and not _is_known(c)]
    doubt = f"It is not clear that {block.place(block.key)} holds an age"
    if not fitting or (rivals and counter):
        raise NoAges(f"{doubt}. Head the column of ages 'age'.")
    if any(not heading or any(map(words.names_ages, c.headings)) for c in rivals):
        alert("age_basis", f"{doubt}, though it is taken so. Head the column of ages 'age'.")


def _role(block: Block, at: int, headings: tuple[object, ...]) -> str:
    heading, after_key = headings[0] if headings else None, at > block.key
    step = len(block.rows) // (4 * _SAMPLE) + 1
    cells = list(islice(filterfalse(is_missing, (row[at] for row in block.rows[::step])), _SAMPLE))
    years = [*filter(year_span, cells)]
    role, all_years = role_of(heading), 0 < len(years) == len(cells)
    if role == "year" and words.symbol_of(heading) and not all_years:
        role = None  # T is the total, beside M and F, and T(x) belongs to a life table
    if role == "year" and after_key and cells and not years and headings[1:]:
        role = None  # a unit, as under life expectancy
    if all_years and words.has("issue|entry|underwriting|of retirement", plain(heading)):
        role = "area"  # it names a group of lives, and not the year of their deaths
    if role:
        return "aside" if role == "age" else role
    facts = of_label(heading)
    meant = facts.year or facts.sex or facts.quantities
    if all_years and not (after_key or meant):
        return "year"
    if not cells:
        return "value" if meant or age_span(heading) else "aside"
    if 2 * sum(map(is_value, cells)) >= len(cells) or facts.year:
        if headings:
            known = meant or words.symbol_of(heading) or words.is_value_heading(heading)
            return "value" if after_key or known else "label"
        # Next to a matrix's years or ages it may have lost its own. Elsewhere it is a user's sums.
        beside = (cell for row in block.header for cell in row[at - 1 : at + 2])
        lost = any(map(age_span if block.axis is YEARS else year_span, beside))
        return "value" if after_key and (lost or not block.header) else "aside"
    if after_key and block.axis is not YEARS and all(map(age_span, cells)):
        for line, row in enumerate(block.rows):
            if age_span(row[at]) != age_span(row[block.key]):
                raise MortxlError(
                    f"A second column of ages differs from the first, at {block.place(at, line)}. "
                    "Head each of them age."
                )
        return "aside"
    return "value" if meant and any(map(is_value, cells)) else "label"


def _described(columns: list[Column], corner: tuple[object, ...]) -> list[Column]:
    """The columns of numbers, with what their headings say."""
    headings = [heading for column in columns for heading in column.headings]
    letters = words.lettered_sexes([*headings, *corner])
    sexed = letters or any(of_label(heading).sex for heading in headings)
    by_letter = any(map(words.is_for_women, headings))
    described = []
    for column in columns:
        facts, names = Facts(), []
        for heading in column.headings:
            sex = letters.get(plain(heading))
            facts |= (own := Facts(sex=sex) if sex else of_label(heading))
            if _is_name(heading, own):
                names.append(text_of([heading]))
        if sexed and column.is_total:
            facts |= Facts(sex="total")
        if by_letter and words.symbol_of(column.heading):
            facts |= Facts(sex="female" if words.is_for_women(column.heading) else "male")
        described.append(column._replace(facts=facts, names=tuple(names)))
    return _with_symbols(described, letters)


def _is_name(heading: object, facts: Facts) -> bool:
    """Whether a heading is unknown, or has other words with a sex, as 'Male annuitants' has."""
    if not any(facts):
        return not (words.is_unit(heading) or words.sex_of(heading))
    text = re.sub(r"[\d\W]+", " ", plain(heading)).strip()
    return bool(facts.sex) and not (facts.quantities or len(text) == 1 or words.sex_of(text))


def _with_symbols(columns: list[Column], letters: dict[str, Sex]) -> list[Column]:
    """Symbols are read together, for each sex and year, since lx and Lx differ only by case."""
    tables: dict[object, dict[int, str]] = defaultdict(dict)
    for i, column in enumerate(columns):
        symbols = (words.symbol_of(h) for h in column.headings if plain(h) not in letters)
        if symbol := next(filter(None, symbols), None):
            upper = tuple(h for h in column.headings[1:] if not words.symbol_of(h))
            tables[column.facts.sex, column.facts.year, upper * (not column.facts.sex)][i] = symbol
    for symbols_of in tables.values():
        meanings = words.symbol_meanings([*symbols_of.values()])
        for i, meaning in zip(symbols_of, meanings, strict=True):
            heading = columns[i].heading
            worded = of_label(re.sub(r"\S*[xX]\W*$", "", str(heading))).quantities
            firm = words.firm_symbol(heading) and worded != ("improvement",)
            spelt_out = len(worded) == 1 and len(word(heading)) > 4 and not firm
            names = tuple(filterfalse(words.symbol_of, columns[i].names))
            columns[i] = columns[i].holding(*worded if spelt_out else meaning)._replace(names=names)
    return columns


def _is_aside(block: Block, column: Column, wanted: str) -> bool:
    """Columns such as totals are left out of a matrix, but not one with a misspelt age or year."""
    heading = text_of(column.headings[:1])
    misspelt = any(map(str.isdigit, heading)) or not heading[:1].isalpha()
    if (misspelt or words.has(words.LATER, plain(heading))) and not words.is_summary(heading):
        raise MortxlError(
            f"The heading '{heading}' above {block.place(column.at)} is not {wanted}. "
            f"{why_unreadable(heading) or 'Correct it, or delete the column.'}"
        )
    return True


def _corner(headings: tuple[object, ...]) -> Facts:
    corner = Facts()
    for heading in headings:
        if not role_of(heading) and (symbol := words.symbol_of(heading) or "?") in "qmdlLE":
            corner |= Facts(("exposure",) if symbol == "E" else words.symbol_meanings([symbol])[0])
        corner |= of_label(heading)
        if words.has("calendar", plain(heading)):
            corner |= Facts(years_are="calendar")
    return corner


def _first_numbers(block: Block, column: Column) -> list[float]:
    return [number(row[column.at]) or math.nan for row in block.rows[:_LOOKED_AT]]


def _is_survivors(block: Block, column: Column) -> bool:
    """Numbers that fall from a round radix, under a heading such as Lx that could be exposure."""
    if column.facts.quantities != ("lx", "exposure"):
        return False
    lives = _first_numbers(block, column)
    falls = len(lives) > 1 and all(a >= b for a, b in pairwise(lives)) and lives[0] > lives[-1]
    return falls and lives[0] >= 1000 and math.log10(lives[0]).is_integer()


def spare_deaths(block: Block, values: list[Column]) -> list[Column]:
    """A life table's own columns of dx, where the deaths that were observed stand beside them."""
    spare = []
    for lx in (c for c in values if c.facts.quantities == ("lx",)):
        own = [
            c for c in values if c.facts.quantities == ("deaths",) and c.facts.sex == lx.facts.sex
        ]
        falls = -np.diff(_first_numbers(block, lx))
        fitting = [c for c in own if (abs(falls - _first_numbers(block, c)[:-1]) <= 1.5).all()]
        spare += fitting[:1] if len(own) == 2 else []
    return spare


def are_expectancies(block: Block, values: list[Column]) -> bool:
    """Whether the numbers fall with age from under 100, as neither rates nor survivors do."""
    if block.axis is YEARS:
        cells = [block.rows[-1][column.at] for column in values]
    else:
        cells = [row[column.at] for column in values[:1] for row in block.rows]
    years = [value for cell in cells if (value := number(cell) or 0) > 0]
    return len(years) > 1 and 1 < years[0] < 100 and years[-1] < years[0] / 2
