"""From a block of rows to series: runs of numbers, each with all that the sheet says of it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from mortxl.core.arrays import Ints
from mortxl.core.errors import MortxlError
from mortxl.core.limits import MAX_AGES
from mortxl.core.text import is_blank, plain
from mortxl.rates.kinds import Sex
from mortxl.reading.tables import evidence, headings
from mortxl.reading.tables.evidence import Facts, Said
from mortxl.reading.tables.finder import Block
from mortxl.reading.tables.headings import Column
from mortxl.reading.tables.rows import is_value, text_of
from mortxl.reading.words import vocabulary as words
from mortxl.reading.words.labels import UNNUMBERED, age_span, is_total, year_span
from mortxl.reading.words.vocabulary import EXPECTANCY, OTHER

_OTHER_SEXES = ("other", "diverse", "divers", "x", "nap")


class Group(NamedTuple):
    """The rows of a block that have the same sex and labels, by their indices.

    Attributes:
        names: Labels that tell populations apart, such as a country.
        labels: Other labels. They matter only if ages and years repeat without them.
    """

    at: Ints
    facts: Facts = Facts()
    names: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Series:
    """One column of numbers in one group of rows.

    Attributes:
        headed: What its headings say.
        facts: What its headings say, or else its title.
        notes: What the small print says.
        triangle: The column that tells Lexis triangles apart, if there is one.
        is_alone: Whether it is a curve's only column of rates.
    """

    block: Block
    group: Group
    column: Column
    headed: Facts
    facts: Facts
    notes: Facts
    in_life_table: bool = False
    triangle: int | None = None
    is_alone: bool = False

    def said(self, name: str, option: object = None) -> Said:
        """The strongest statement on one of the facts."""
        ranks = self.headed, self.facts, self.notes
        return evidence.strongest(option, *(getattr(facts, name) for facts in ranks))

    def own(self, by_row: list[Any]) -> list[Any]:
        """Its part of a list that has an item for each row of the block."""
        at = self.group.at
        return by_row if len(at) == len(by_row) else [*map(by_row.__getitem__, at.tolist())]

    @property
    def cells(self) -> list[object]:
        return [*map(itemgetter(self.column.at), self.own(self.block.rows))]

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.group.names, *self.column.names)

    @property
    def labels(self) -> tuple[str, ...]:
        texts = [text_of([each]) for each in self.column.headings if not year_span(each)]
        own = () if self.column.age else texts
        return (*self.names, *self.group.labels, *self.block.titles[0][-1:], *own)

    @property
    def has_years(self) -> bool:
        """Whether its years come from rows or headings, and not from a title."""
        return bool(self.block.years or self.column.facts.year)

    @property
    def is_dated_table(self) -> bool:
        """Whether a year only dates it, as does qx(1999) in a range or under a table's name."""
        is_table = self.block.sheet.form == "range" or bool(self.column.names)
        listed = self.block.years or self.column.age or headings.has_bare_year(self.column)
        return is_table and not listed

    def place(self, row: int) -> str:
        return self.block.place(self.column.at, self.group.at[row])


def series_of(block: Block, name: str = "", sheet_sex: Sex | None = None) -> Iterator[Series]:
    """`name` is what the sheet is called, and `sheet_sex` what that means if it is one letter."""
    corner, labels, values = headings.columns_of(block)
    title, notes = evidence.of_surroundings(block.titles, block.footer)
    title = evidence.with_name(title, name, sheet_sex) | evidence.of_footer(block.footer)
    spare = headings.spare_deaths(block, values)
    values = [column.holding(OTHER) if column in spare else column for column in values]
    quantities = {column.facts.quantities for column in values}
    in_life_table = ("lx",) in quantities and not spare
    if EXPECTANCY in title.quantities and headings.are_expectancies(block, values):
        title = title._replace(quantities=(EXPECTANCY,))
    if title.multiple and len(quantities) > 1:
        of_rates = title.per and any("mx" in each or "qx" in each for each in quantities)
        if not (of_rates or any(column.facts.multiple for column in values)):
            raise MortxlError(
                f"The title above {block.sheet.place(block.lines[0])} says thousands, but not of "
                "which columns. Write (thousands) in their headings."
            )
        title = title._replace(multiple=None)
    _date_rows(block, next((c for c in labels if c.role in ("year", "birth")), None))
    triangle = next((column.at for column in labels if column.role == "triangle"), None)
    for group in groups(block, [c for c in labels if c.role in ("sex", "area", "unit", "label")]):
        for column in values:
            near = group.facts | column.facts
            headed = near._replace(quantities=column.facts.quantities or near.quantities) | corner
            # With nothing else to name a sex, a column headed 'total' is for both.
            facts = headed | title | Facts(sex="total" if column.is_total else None)
            yield Series(block, group, column, headed, facts, notes, in_life_table, triangle)
            if facts.quantities == ("population",) and facts.counted == "mid-year":
                facts = facts._replace(quantities=("exposure",))
                yield Series(block, group, column, headed, facts, notes, in_life_table, triangle)


def _date_rows(block: Block, column: Column | None) -> None:
    """Give the block its `years`, and drop the rows of totals that the finder took for data."""
    years = _cells(block, column) if column else []
    undated = {cell for cell in set(years) if not year_span(cell)}
    totals = {at for at, cell in enumerate(years if undated else ()) if is_total(cell)}
    # A last row of totals may say so in any column, and have added up the ages and years too.
    age, summed = age_span(block.keys[-1]), years and years[-1] in undated and is_value(years[-1])
    is_beyond = summed or (age and MAX_AGES < age.first < UNNUMBERED)
    if is_beyond and any(map(is_total, block.rows[-1])):
        totals.add(len(block.rows) - 1)
    if totals and (kept := [at for at in range(len(block.rows)) if at not in totals]):
        block.skipped += [block.lines[at] for at in sorted(totals)]
        block.rows = [block.rows[at] for at in kept]
        block.keys, block.lines = [block.keys[at] for at in kept], [block.lines[at] for at in kept]
    if column and (undated or totals):
        years = _cells(block, column, fill=True)
        for at, cell in enumerate(years):
            if not year_span(cell):
                fault = f"'{text_of([cell])[:40]}' at {block.place(column.at, at)} is not a year."
                raise MortxlError(f"{fault} Write it in four digits, or delete the row.")
    block.years = years


def groups(block: Block, columns: list[Column]) -> Iterator[Group]:
    """The block's rows, split by these columns of labels."""
    if not columns:
        yield Group(np.arange(len(block.rows)))
        return
    cells = [_cells(block, c, fill=c.role != "label" or c.at < block.key) for c in columns]
    meanings = [_meanings(block, c, each) for c, each in zip(columns, cells, strict=True)]
    codes: dict[tuple[object, ...], int] = defaultdict(count().__next__)
    code = np.fromiter(map(codes.__getitem__, zip(*cells, strict=True)), np.int64, len(block.rows))
    members = np.split(np.argsort(code, kind="stable"), np.cumsum(np.bincount(code))[:-1])
    for labels, at in zip(codes, members, strict=True):
        facts, names, others = Facts(), list[str](), list[str]()
        for column, meaning, label in zip(columns, meanings, labels, strict=True):
            facts |= (own := meaning.get(label, Facts()))
            if not (own.sex or is_blank(label)):
                (others if column.role == "label" else names).append(text_of([label]))
        yield Group(at, facts, tuple(names), tuple(others))


def _cells(block: Block, column: Column, fill: bool = False) -> list[object]:
    """A column of labels. With `fill`, a blank repeats the label above, as in a merged cell."""
    cells = list(map(itemgetter(column.at), block.rows))
    if fill and any(map(is_blank, set(cells))):
        for at in range(1, len(cells)):
            cells[at] = cells[at - 1] if is_blank(cells[at]) else cells[at]
    return cells


def _meanings(block: Block, column: Column, cells: list[object]) -> dict[object, Facts]:
    """What each label says. A column names sexes or quantities as a whole, or not at all."""
    if column.role == "area" or len(labels := dict.fromkeys(cells)) > 500:
        return {}
    if column.role == "unit" or all(map(words.is_unit, labels)):
        power = "10^" * words.has("mult|multiplier", plain(column.heading))  # as in SDMX
        found = {c: evidence.of_label(f"unit {power * is_value(c)}{plain(c)}") for c in labels}
        return {c: Facts(f.quantities, per=f.per, multiple=f.multiple) for c, f in found.items()}
    letters = words.lettered_sexes(labels)
    if column.role == "sex" or all(plain(c) in letters or words.sex_of(c) for c in labels):
        meant = words.sexes_of([*labels, column.heading])
        sexes = {label: meant[label] or words.sex_in(plain(label)) for label in labels}
        odd = [label for label, sex in sexes.items() if not sex and not is_total(label)]
        odd = [label for label in odd if plain(label) not in _OTHER_SEXES]
        if odd and any(sexes.values()):  # a misspelt sex would leave a cell missing
            at = min(map(cells.index, odd))
            fault = f"'{text_of([cells[at]])[:40]}' at {block.place(column.at, at)} is not a sex."
            raise MortxlError(f"{fault} Write male, female, total or unknown.")
        return {label: Facts(sex=sex) for label, sex in sexes.items()}
    found = {label: evidence.of_label(str(label)) for label in labels}
    symbols = {label: symbol for label in labels if (symbol := words.symbol_of(label))}
    if all(len(str(label).strip()) > 1 for label in symbols):
        for label, meaning in zip(symbols, words.symbol_meanings([*symbols.values()]), strict=True):
            found[label] = found[label]._replace(quantities=meaning)
    known = sum(bool(facts.quantities) for facts in found.values())
    if 2 * known < len(labels) or any(map(is_blank, labels)):
        return {}
    return {
        c: Facts(f.quantities or (OTHER,), per=f.per, multiple=f.multiple) for c, f in found.items()
    }
