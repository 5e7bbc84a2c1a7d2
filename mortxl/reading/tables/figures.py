"""The numbers of the chosen series, with a label's unit applied exactly once.

A cell that is formatted as a percentage shows 0.81% but holds 0.0081, and neither a range nor
calamine tells us its format. So under a label with %, the size of the numbers must say whether
they are still to be divided. The two readings differ a hundredfold, so one is usually absurd.
"""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import Message, MortxlError, Option
from mortxl.core.results import alert
from mortxl.rates.kinds import Kind, find_impossible
from mortxl.reading.cells import Covered, converted
from mortxl.reading.tables.choices import Choices
from mortxl.reading.tables.evidence import Said, Unsettled
from mortxl.reading.tables.rows import cell_at, unflagged
from mortxl.reading.tables.series import Series
from mortxl.reading.words.numerals import decimal_mark, divided, has_own_unit, parse_numbers

RETYPE = "Convert the text to numbers."
_SET_DECIMAL = Message("Set ", Option("decimal", "point/comma"), ".")
COUNTS = ("deaths", "exposure", "population")
_RATES = ("mx", "qx", "improvement", "curve")
# As multiples of the usual rates. Once divided, any below the first would be lighter than recorded.
_SURELY_PLAIN, _SURELY_NOT = 4, 12


class Figures(NamedTuple):
    """Numbers as they were written, with their cells, and a way to name the cell of each."""

    values: Floats
    cells: Sequence[object]
    place: Callable[[int], str]


def series_at(found: Sequence[Series], index: int) -> tuple[Series, int]:
    """The series and its row, for an index into these series laid end to end."""
    ends = np.cumsum([len(each.group.at) for each in found])
    which = int(ends.searchsorted(index, "right"))
    return found[which], index - ends[which] + len(found[which].group.at)


def figures_of(found: Sequence[Series], what: str | None, choices: Choices) -> Figures:
    """The series of one sheet, end to end. A merged rate is filled in, but not a count."""

    def place(index: int) -> str:
        return Series.place(*series_at(found, index))

    block, cells = found[0].block, [*chain.from_iterable(each.cells for each in found)]
    if block.sheet.merged:
        spots = ((i, s.block.offset + s.column.at) for s in found for i in s.own(s.block.lines))
        for at, (line, column) in enumerate(spots):
            if isinstance(cell := cell_at(block.sheet.unmerged[line], column), Covered):
                cells[at] = cell.value if what in _RATES else cell
    with suppress(MortxlError):  # there may be flags, or a mark that only other columns settle
        return Figures(parse_numbers(cells, place, decimal=choices.decimal), cells, place)
    likely, commas = decimal_mark(chain(*block.rows[:2000])), "," in "".join(map(str, cells))
    if what == "curve":  # no rate of interest is in the thousands
        likely = "comma" if commas else "point"
    elif what in COUNTS and any(re.fullmatch(r"\d{3}", str(cell)) for cell in cells):
        likely = likely if commas == (likely == "point") else None  # as in 745 beside 1.047
    elif not likely and block.sheet.separator == "," and not commas:
        likely = "point"
    fix, bare = RETYPE if block.sheet.form == "range" else _SET_DECIMAL, [*map(unflagged, cells)]
    values = parse_numbers(bare, place, decimal=choices.decimal, likely=likely, way_out=fix)
    return Figures(values, cells, place)


def values_of(found: Sequence[Series], kind: Kind | None, choices: Choices, ages: Floats) -> Floats:
    """The series of one sheet that have one unit, end to end. `ages` has the age of each value."""
    values, _, place = figures = figures_of(found, kind, choices)
    if choices.per and kind not in _RATES:
        raise MortxlError(f"per is for rates, and this is {kind}. Leave it out.")
    if kind in _RATES or (kind is None and found[0].facts.per):
        unit, known = found[-1].said("per", choices.per), values[~np.isnan(values)]
        if found[-1].in_life_table and unit.rank in ("title", "note") and not (known > 1).any():
            unit = Said()  # 'per 100,000' is then the radix
        if not unit.value and known.size and _too_high(known, kind):
            at = int(np.nanargmax(values))
            other = " (or 100, or 100000) if it is for that many lives, or else correct it"
            raise Unsettled(
                f"The value at {place(at)} is {values[at]:g}, too high for {kind}.",
                Message(Option("per", 1000), other),
                "Divide figures given in per cent or per thousand.",
            )
        values = plain_rates(figures, unit, None if kind == "improvement" else ages)
    elif kind != "lx":
        values = _plain_counts(figures, found[0])
    if fault := find_impossible(kind, values):
        raise MortxlError(f"The value at {place(fault[0][0])} {fault[1]}")
    return values


def _too_high(rates: Floats, kind: Kind | None) -> bool:
    """A central rate may pass 1 at the oldest ages, but not at most ages, and never by much."""
    if kind != "mx":
        return bool(rates.max() > 1)
    return bool(np.median(rates) > 1 or np.quantile(rates, 0.9) > 10)


def _plain_counts(figures: Figures, series: Series) -> Floats:
    said, headed = series.said("multiple"), series.headed
    # A title may speak of percentages elsewhere, so it is believed only of fractions.
    titled = not headed.quantities and (figures.values % 1 > 0).any()
    is_share = series.facts.per in (100, 1000) and (headed.per or titled)
    if has_own_unit(figures.cells[0]) or (is_share and not (said.followed or series.in_life_table)):
        where = figures.place(0)
        raise MortxlError(f"The figures from {where} on are in per cent or per 1000. Give counts.")
    counts = figures.values * (said.followed or 1)
    if said.rank == "title" and (counts > 1e9).any():
        raise MortxlError(
            f"The title says that counts are in {said.value}s, which makes some of them over a "
            "billion. Correct the title, or put the unit in the heading."
        )
    if said.followed:
        converted(f"values are multiplied by {said.value:.7g}")
    elif said.value and said.value > 1:
        alert(
            "doubtful_unit",
            f"A note speaks of {said.value}s, but the counts are taken as they stand. If they are "
            f"in {said.value}s, write (x{said.value}) in their heading or title.",
        )
    return counts


def plain_rates(
    figures: Figures, unit: Said, ages: Floats | None = None, lowest: float = -0.1
) -> Floats:
    """The one rule for units, applied in place: to death rates at `ages`, or else other rates."""
    values, cells, place = figures
    if (per := unit.value or 1) == 1:
        return values
    at = np.flatnonzero(~np.isnan(values) & [not has_own_unit(c) for c in cells])
    if not (bare := values[at]).any():
        return values
    if unit.rank != "option":
        if ages is None:
            in_text = isinstance(cells[at[0]], str)  # which has no format to hide
            plain = lowest <= bare.min() and bare.max() <= 0.2
            sure = not plain or (bare.max() <= 0.1 and not (in_text and unit.followed))
        else:
            level = _level(bare, ages[at])
            plain, sure = level < _SURELY_PLAIN, not _SURELY_PLAIN <= level < _SURELY_NOT
        if plain and sure and (per == 100 or unit.rank == "note"):
            return values
        if unit.rank == "note" or (unit.rank == "title" and per != 100 and bare.max() <= 1):
            raise Unsettled(
                f"{'Only a note' if unit.rank == 'note' else 'The title'} says per {per}"
                f"{', but no value is above 1' * bool(bare.max() <= 1)}.",
                Message(Option("per", per), ", or ", Option("per", 1), " if they are plain rates"),
                f"Put the unit in their heading, or select them without the {unit.rank}.",
            )
        labelled, per = per, 1 if plain and per == 100 else per
        if plain or not sure:
            largest = at[np.abs(bare).argmax()]
            value, other = values[largest], labelled // per
            alert(
                "doubtful_unit",
                f"{value:g} at {place(largest)} is labelled per {labelled}. It is taken as "
                f"{value / per:g}, but may be {value / other:g}. Write the cells as text with %, "
                "correct the label, or read the file with ",
                Message(Option("per", other), "."),
            )
    if per > 1:
        converted(f"values are divided by {per}")
        values[at] = divided(bare, per)
    return values


def _level(rates: Floats, ages: Floats) -> float:
    """Rates as a multiple of the usual ones, at the oldest ages, where populations differ least."""
    old = (rates > 0) & (ages >= np.quantile(ages[rates != 0], 0.75))
    # Makeham's law, at about the level of a rich country in 2000.
    usual = np.minimum(0.0003 + 0.00003 * np.exp(0.095 * np.minimum(ages[old], 110)), 0.5)
    return float(np.median(rates[old] / usual)) if old.any() else np.inf
