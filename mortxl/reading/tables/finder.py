"""The one finder of tables and curves, which goes by their structure.

A table is a run of rows with a key in one column: an age, a term, or a year where ages run across.
The rows between runs are its titles, headings, sections and footers.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from itertools import takewhile
from operator import eq, itemgetter

from mortxl.core.errors import MortxlError
from mortxl.core.text import is_blank, plain
from mortxl.reading.cells import why_unreadable
from mortxl.reading.files.sheet import Row, Sheet
from mortxl.reading.tables.evidence import Facts, of_label
from mortxl.reading.tables.rows import (
    AGES,
    TERMS,
    YEARS,
    Axis,
    age_header_start,
    cell_at,
    filled,
    has_values,
    is_error,
    is_value,
    is_year_header,
    panels,
    text_of,
    upright,
    without_marks,
)
from mortxl.reading.words import vocabulary as words
from mortxl.reading.words.dates import is_date
from mortxl.reading.words.labels import age_span, is_total, year_span
from mortxl.reading.words.vocabulary import EXPECTANCY, names_ages, role_of, sex_of

_NEAR = 12  # rows between a heading and its first row of data
_WIDEST_STEP = 10  # between the first two ages, where no heading says that they are ages
_LONGEST_TITLE = 300
_LONGEST_GAP = 3_000

Layout = tuple[Axis, int, tuple[Row, ...]]  # the first fields of a Block


@dataclass(eq=False)
class Block:
    """A run of rows of data.

    Attributes:
        key: The column that holds the keys, which are of this `axis`.
        header: The rows of headings, from the top down. There may be none.
        offset: The sheet's column for the first cell of `rows`, where tables are side by side.
        titles: Groups of lines above it, the nearest first.
        keys: The key cell of each of `rows`.
        years: The cell that gives each row's year, where a column does.
        lines: The sheet's index for each of `rows`.
        skipped: The indices of rows of totals.
    """

    axis: Axis
    key: int
    header: tuple[Row, ...]
    sheet: Sheet
    offset: int
    titles: list[list[str]]
    rows: list[Row] = field(default_factory=list)
    keys: list[object] = field(default_factory=list)
    years: list[object] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    skipped: list[int] = field(default_factory=list)
    footer: list[str] = field(default_factory=list)

    def place(self, column: int, row: int = 0) -> str:
        return self.sheet.place(self.lines[row], self.offset + column)


def find_blocks(sheet: Sheet, axis: Axis = AGES) -> Iterator[Block]:
    sheet = upright(without_marks(sheet), axis)
    for offset, rows in panels(sheet, axis):
        yield from map(_squared, _walk(sheet, rows, offset, axis))


def _walk(sheet: Sheet, rows: Sequence[Row], offset: int, axis: Axis) -> list[Block]:
    blocks: list[Block] = []
    gap: list[int] = []  # the rows since the last run
    totals: list[int] = []
    at = -1
    while (at := at + 1) < len(rows):
        if not ((row := rows[at]) and filled(row)):
            continue
        last, near = blocks[-1] if blocks else None, [rows[i] for i in gap[-_NEAR:]]
        if _is_row_of_totals(axis, row, near, last):
            totals.append(at)
            continue
        following = next(filter(filled, rows[at + 1 : at + _NEAR]), ())
        layout = _layout_at(axis, row, near, following, last)
        if not (layout or (last and _continues(row, last) and not _in_expectancies(near))):
            gap.append(at)
            if len(gap) > _LONGEST_TITLE and not last:
                return []
            if len(gap) > _LONGEST_GAP:
                place = sheet.place(gap[0])
                raise MortxlError(f"The table breaks off at {place}. Delete what follows.")
            continue
        rest = [i for i in gap if not (layout and any(rows[i] is each for each in layout[2]))]
        title = [_title_line(rows[i]) for i in rest]
        if last:
            _check_gap(last, rows, rest, last.rows[-1])
            touching = [at for line, at in enumerate(gap, last.lines[-1] + 1) if at == line]
            if touching != gap:  # a blank parts them from this table, so they are the last one's
                last.footer += [text_of(rows[i]) for i in touching[:100]]
            same = last.axis, last.key, last.header
            if (layout and (title or layout != same)) or _is_section(title, row, last):
                titles = [title, *last.titles[:-1][:5], last.titles[-1]]
                blocks.append(Block(*(layout or same), sheet, offset, titles))
        elif layout:
            blocks.append(Block(*layout, sheet, offset, [title]))
            top = min({*gap} - {*rest}, default=-1)
            _check_gap(blocks[0], rows, [i for i in rest if i > top], row)
        blocks[-1].skipped += totals
        gap, totals, at = [], [], _take_run(blocks[-1], rows, at)
    if blocks:
        blocks[-1].skipped += totals
        _check_gap(blocks[-1], rows, gap, blocks[-1].rows[-1])
    for block in blocks:
        block.footer += [text_of(rows[i]) for i in gap[:100]]
    return blocks


def _take_run(block: Block, rows: Sequence[Row], start: int) -> int:
    """Add rows for as long as they have a key, and give the index of the last."""
    cells = map(itemgetter(block.key), map(rows.__getitem__, range(start, len(rows))))
    with suppress(IndexError):  # a row too short to have a key
        block.keys += takewhile(cache(block.axis.parse), cells)
    end = start + len(block.keys) - len(block.rows)
    block.rows += rows[start:end]
    block.lines += range(start, end)
    return end - 1


def _is_row_of_totals(axis: Axis, row: Row, near: list[Row], last: Block | None) -> bool:
    keys = [last.key] if last else []
    keys += [at for above in near for at, cell in enumerate(above) if axis.heads(cell)]
    labels = [cell_at(row, key) for key in keys]
    if all(is_blank(cell) or (is_value(cell) and not axis.parse(cell)) for cell in labels):
        labels = [filled(row)[0][1]]  # the ages may have been added up too
    if not (any(map(axis.is_total, labels)) and _has_figures(axis, row)) or is_year_header(row):
        return False
    return not (age_header_start(row) if axis is AGES else any(map(axis.heads, row)))


def _has_figures(axis: Axis, row: Row) -> bool:
    """A curve may be headed by its date as a number."""
    return has_values([cell for cell in row if not (axis is TERMS and is_date(cell))])


def _in_expectancies(above: Sequence[Row]) -> bool:
    """Whether the nearest line of text heads life expectancies, as in a footer below rates."""
    lines = (row for row in reversed(above) if is_year_header(row) or not has_values(row))
    heading = str(filled(row)[0][1]) if (row := next(lines, None)) else ""
    return of_label(heading) == Facts((EXPECTANCY,)) and not re.search(r"\d[.,]\d", heading)


def _continues(row: Row, last: Block) -> bool:
    """Whether this is a row of data, and not a numbered footnote."""
    others = [cell for at, cell in filled(row) if at != last.key]
    wordy = any(" " in str(cell).strip() for cell in others) or len(others) > 3
    return bool(last.axis.parse(cell_at(row, last.key))) and (has_values(others) or not wordy)


def _title_line(row: Row) -> str:
    """A section such as 'Males' may have its totals beside it."""
    first = filled(row)[0][1]
    return str(first) if sex_of(first) and has_values(row[2:]) else text_of(row)


def _is_section(title: list[str], row: Row, last: Block) -> bool:
    """Whether these lines start another table, and are not a remark in the middle of one."""
    named = any(sex_of(line) or year_span(line) for line in title)
    parse = last.axis.parse
    return named or (bool(title) and parse(row[last.key]) in map(parse, last.keys[:1000]))


def _check_gap(block: Block, rows: Sequence[Row], gap: list[int], usual: Row) -> None:
    """Refuse a row of numbers whose key cannot be read, which would otherwise be lost."""
    before = (enumerate(row[: block.key]) for row in block.header)  # where row numbers stand
    aside = [at for cells in before for at, cell in cells if role_of(cell) == "aside"]
    columns = [at for at, c in enumerate(usual) if at not in (block.key, *aside) and is_value(c)]
    for place, at in enumerate(gap):
        row, label = rows[at], cell_at(rows[at], block.key)
        numbers = sum(is_value(cell_at(row, column)) for column in columns)
        few = not numbers or 2 * numbers < len(columns)
        if (few and not (block.rows and is_error(label))) or sex_of(label):
            continue
        above = [rows[i] for i in gap[max(place - _NEAR, 0) : place]]
        later = re.search(rf"\d|{words.LATER}", plain(label))
        summary = words.is_summary(label) or EXPECTANCY in of_label(label).quantities
        summary |= block.axis is TERMS and TERMS.heads(label) and not later
        if summary or _in_expectancies(above):
            block.skipped.append(at)
            continue
        shown = "A blank" if is_blank(label) else f"'{text_of([label])[:40]}'"
        raise MortxlError(
            f"{shown} at {block.sheet.place(at, block.offset + block.key)} is not "
            f"{block.axis.noun}, yet its row has numbers. "
            f"{why_unreadable(label) or 'Correct it, or delete the row.'}"
        )


def _squared(block: Block) -> Block:
    """Give every row as many cells as the headings have, or refuse one that cannot be lined up."""
    lengths = set(map(len, block.rows))
    width = max((len(row) for row in block.header if row[1:]), default=len(block.rows[0]))
    if lengths == {width}:
        return block
    # A row may stop short of notes or flags. Short of a number, a field may be lost anywhere in it.
    tails = (filled(row[min(lengths) :]) for row in block.rows)
    needed = min(lengths) + max((at + 1 for t in tails for at, c in t if is_value(c)), default=0)
    needed = width if block.sheet.separator == " " else min(needed, width)
    for line, row in zip(block.lines, block.rows, strict=True):
        if filled(row[width:]) or len(row) < needed:
            remedy = "Give each column a heading, and put quotes round a number like 1,234."
            if len(row) < width:
                remedy = "Fill the line out, with a point for each missing value."
            raise MortxlError(
                f"There are {len(row)} fields on {block.sheet.place(line)}, but {width} columns. "
                f"{remedy}"
            )
    block.rows = [[*row[:width], *[""] * (width - len(row))] for row in block.rows]
    return block


def _layout_at(
    axis: Axis, row: Row, near: list[Row], following: Row, last: Block | None
) -> Layout | None:
    """The layout of a table that starts with this row, given the rows just above and below it."""
    keys = [at for at, cell in enumerate(row) if (key := axis.parse(cell)) and key.first < 1000]
    years = [at for at, cell in enumerate(row) if axis is AGES and year_span(cell)]
    if not (keys or years):
        return None
    if axis is AGES and any(map(year_span, following[: age_header_start(row) or 0])):
        return None  # this row is itself the heading of ages that run across
    if axis is TERMS and any(axis.heads(c) and c not in following for c in row[: keys[0]]):
        return None  # and this one heads curves that are known by their numbers
    for at, above in reversed(list(enumerate(near))):
        start = age_header_start(above)
        spoilt = not start and has_values(above) and not is_year_header(above)
        if last and (spoilt or (axis is TERMS and not filled(above)[1:])):
            continue  # a row of data with a bad label, or a remark within a curve
        if start and years and years[0] < start < len(row):
            return YEARS, years[0], _header(axis, near, at, years[0])
        for key in keys:
            if axis.heads(cell_at(above, key)):
                return axis, key, _header(axis, near, at, key)
        *dated, corner = above
        on_the_right = dated and len(dated) == len(row) - 1 in keys and all(map(year_span, dated))
        if on_the_right and not (year_span(corner) or is_total(corner)):
            return axis, len(dated), (above,)
    return _unheaded(axis, row, keys, near, following, last) if keys else None


def _unheaded(
    axis: Axis, row: Row, keys: list[int], near: list[Row], following: Row, last: Block | None
) -> Layout | None:
    """A table whose keys have no heading, as under the corner of a matrix."""
    headings = {at: cell_at(near[-1], at) if near else None for at in keys}
    named = axis is AGES and any(map(names_ages, headings.values()))

    def doubt(at: int) -> tuple[bool, ...]:
        """The likeliest key is no row number, and is written as an age or tenor if any is."""
        counter = row[at] in (0, 1, "0", "1") or row[at] == cell_at(following, at)
        outdone = counter and named and not names_ages(headings[at])
        return role_of(headings[at]) == "aside", outdone, is_value(row[at])

    key = min(keys, key=doubt)
    heads = [at for at, above in enumerate(near) if _could_head(axis, above, key, row)]
    dated = [at for at in heads if is_year_header(near[at][key + 1 :])]
    if dated and (has_values(row[key + 1 :]) or len(filled(row)) == 1):
        return axis, key, _header(axis, near, dated[-1], key)
    # A curve's first rate may be spoilt, and its row must not then pass for a title.
    if not any(map(is_value, [*row[key + 1 :], *(following[key + 1 :] if axis is TERMS else ())])):
        return None
    header = _header(axis, near, heads[-1], key) if heads else ()
    if last:
        shapes = ([at for at, _ in filled(each)] for each in (*header[-1:], *last.header[-1:]))
        return (axis, key, header) if header and last.header and eq(*shapes) else None
    first, second = axis.parse(row[key]), axis.parse(cell_at(following, key))
    close = second and (axis is TERMS or abs(second.first - first.first) <= _WIDEST_STEP)
    return (
        (axis, key, header) if close and (heads or not is_year_header(row[key + 1 :], 2)) else None
    )


def _could_head(axis: Axis, above: Row, key: int, row: Row) -> bool:
    """Whether a row has text over the first column of numbers, and is no sentence cut in words."""
    if is_year_header(above[key + 1 :]) and not is_value(cell_at(above, key)):
        return len(above) <= len(row) + 1 or is_year_header(above[key + 1 :], 2)
    if is_year_header(above[key + 1 :], 2) and age_span(above[key]) == age_span(0):
        return True  # a blank corner that a formula turned into 0
    first = next((at for at in range(key + 1, len(row)) if is_value(row[at])), key + 1)
    headed = not is_blank(cell_at(above, first)) and len(above) <= len(row) + 1
    return headed and not _has_figures(axis, above)


def _header(axis: Axis, near: list[Row], anchor: int, key: int) -> tuple[Row, ...]:
    """The row of headings at `anchor`, with any more of them above and below it."""

    def heads_columns(row: Row) -> bool:
        labels = all(is_blank(cell) or role_of(cell) or names_ages(cell) for cell in row[: key + 1])
        return (labels or axis is TERMS) and len(filled(row)) > 1

    headings = [cell for _, cell in filled(near[anchor])]
    repeats = len(set(headings)) < len(headings)
    above = []
    for row in reversed(near[:anchor]):
        texts = [plain(cell) for _, cell in filled(row[key + 1 :])]
        sexes = repeats and len(texts) > 1 and all(map(sex_of, texts))
        over_unit = texts and words.is_unit(cell_at(near[anchor], key + 1))
        # 'Sex: males' is a line of the title, even in two cells.
        entry = len(texts) < 2 and not (any(map(year_span, texts)) or axis.heads(cell_at(row, key)))
        if (entry and not over_unit) or not (heads_columns(row) or sexes):
            break
        above.append(row)
    below = [
        row
        for row in near[anchor + 1 :]
        if heads_columns(row) and (is_year_header(row) or not has_values(row))
    ]
    return (*reversed(above), near[anchor], *below)
