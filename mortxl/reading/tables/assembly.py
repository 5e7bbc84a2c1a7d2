"""Laying the chosen series out by age and year."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from itertools import count, groupby, pairwise

import numpy as np

from mortxl.core.arrays import Bools, Floats, Ints
from mortxl.core.errors import MortxlError, Option
from mortxl.core.limits import MAX_AGES, MAX_PROJECTED_YEARS, MAX_YEARS
from mortxl.core.results import alert, note, warn
from mortxl.core.text import plain
from mortxl.rates.grouped import Grouped, labelled
from mortxl.rates.kinds import INITIAL, Kind
from mortxl.rates.matrix import Matrix
from mortxl.rates.spans import OPEN, Span
from mortxl.rates.table import Table
from mortxl.reading.cells import converted
from mortxl.reading.files.sources import which_sheet
from mortxl.reading.tables.choices import NO_YEARS, Choices, distinct_labels, several_series
from mortxl.reading.tables.evidence import Unsettled
from mortxl.reading.tables.figures import COUNTS, series_at, values_of
from mortxl.reading.tables.series import Series
from mortxl.reading.words.labels import UNNUMBERED, age_span, year_span
from mortxl.reading.words.vocabulary import BORN, has

Data = Matrix | Table | Grouped
Labels = tuple[Sequence[object], Callable[[object], Span | None]]  # cells, and how to read them

_NO_YEAR = Span(0, 0)


def assemble(found: Sequence[Series], kind: Kind | None, choices: Choices) -> Data:
    for sheet in dict.fromkeys(each.block.sheet for each in found):
        note(sheet.notes)
    _explain(found[0], kind)
    ages, years, cells = _cells(found, kind, choices)
    if np.isnan(cells).all():
        place = found[0].place(0)
        raise MortxlError(f"Every value is missing, from {place} on. Choose other data.")
    if kind == "lx":
        unborn = (cells == 0) & (np.nancumsum(cells, axis=0) == 0) & (cells > 0).any(axis=0)
        if unborn.any():
            cells[unborn] = np.nan
            warn("Zeros before a column's first survivors are read as missing.")
    ages, cells = (_with_open_class if ages[-1].first == UNNUMBERED else _tidy)(ages, cells, kind)
    dated = kind not in COUNTS and all(each.is_dated_table for each in found)
    has_years = len(years) > 1 or (not dated and any(each.has_years for each in found))
    reached = np.add.outer([age.first for age in ages], [year.first for year in years])
    lives = Span(years[0].first, reached[cells > 0].max(initial=0))
    if has_years and _by_birth(found, kind, choices, lives):
        if kind == "population" and found[0].facts.year == year_span(lives.last + 1):
            reached += 1  # on 1 January, no one has yet had that year's birthday
        years, cells = _by_calendar_year([*ages, *years], reached, cells)
    if choices.year is not None:
        years, cells = [], cells[:, [_column_of(choices.year, years)]]
    elif not has_years and (kind not in COUNTS or years == [_NO_YEAR]):
        years = []
        if found[0].column.names:  # one of several named tables is blank outside its own ages
            first, last = np.flatnonzero(~np.isnan(cells[:, 0]))[[0, -1]]
            ages, cells = ages[first : last + 1], cells[first : last + 1]
    initial = kind == "exposure" and found[0].facts.counted == "initial"
    return labelled(kind, ages, years, cells).replaced(settings=INITIAL if initial else {})


def _cells(
    found: Sequence[Series], kind: Kind | None, choices: Choices
) -> tuple[list[Span], list[Span], Floats]:
    """The ages and years as they are labelled, and the value at each."""
    ages, row = _axis(map(_ages, found))
    years, column = _axis(_years(each, kind) for each in found)
    age_of, parts = np.array([age.first for age in ages], float)[row], list[Floats]()
    for _, alike in groupby(found, lambda s: (s.block.sheet, s.facts.per, s.said("multiple"))):
        parts.append(values_of([*alike], kind, choices, age_of[sum(map(len, parts)) :]))
    values = np.concatenate(parts)
    oldest = max((age.first for age in ages if age.first != UNNUMBERED), default=0)
    if oldest > MAX_AGES or len(ages) > 2 * MAX_AGES:
        raise MortxlError(f"Age {oldest} is above the limit of {MAX_AGES}. Delete its rows.")
    if len(years) > (limit := MAX_YEARS + MAX_PROJECTED_YEARS):
        raise MortxlError(f"There are {len(years)} years, and the limit is {limit}. Keep fewer.")
    cell, cells = row * len(years) + column, np.full((len(ages), len(years)), np.nan)
    if (halves := _triangles(found, kind, cell)) is not None:
        alone = (np.bincount(cell)[cell] == 1) & np.array([a.last != OPEN for a in ages])[row]
        values = np.where(alone & halves, np.nan, np.bincount(cell, values)[cell])
        converted("the two Lexis triangles of each age and year are added")
    elif (repeated := np.flatnonzero(np.bincount(cell)[cell] > 1)).size:
        pair = np.flatnonzero(cell == cell[repeated[0]])[:2]
        raise _repetition(found, pair, ages[row[pair[0]]], years[column[pair[0]]])
    undated = [s for s in found if not (s.has_years or s.facts.year or s.column.age)]
    if 0 < len(undated) < len(found):
        if all(each.block is found[0].block for each in found):
            raise several_series(found)
        raise MortxlError(f"The table at {undated[0].place(0)} has no year. Give it a title.")
    cells[row, column] = values
    return ages, years, cells


def _ages(series: Series) -> Labels:
    if series.column.age:
        return [None] * len(series.group.at), lambda _: series.column.age
    return series.own(series.block.keys), age_span


def _years(series: Series, kind: Kind | None) -> Labels:
    def year(cell: object) -> Span:
        span = (series.facts.year if cell is None else year_span(cell)) or _NO_YEAR
        at_end = span.mark == "end" or series.facts.counted == "year-end"
        if at_end and kind == "population" and span != _NO_YEAR:
            converted("year-end counts are shown under the next year")
            return Span(span.first + 1, span.last + 1)
        return span._replace(mark="") if span.mark == "end" else span

    if series.column.age:
        return series.own(series.block.keys), year
    if series.block.years and not series.column.facts.year:
        return series.own(series.block.years), year
    return [None] * len(series.group.at), year


def _axis(parts: Iterable[Labels]) -> tuple[list[Span], Ints]:
    """The sorted labels, and the index among them of every cell. 2011- comes before 2011+."""
    codes: dict[Span, int] = defaultdict(count().__next__)
    indices = []
    for cells, parse in parts:
        seen: dict[object, int] = defaultdict(count().__next__)
        own = np.fromiter(map(seen.__getitem__, cells), np.int64, len(cells))
        indices.append(np.array([codes[parse(cell) or _NO_YEAR] for cell in seen])[own])
    ordered = sorted(codes, key=lambda span: (span.first, span.last, not span.mark))
    return ordered, np.argsort([codes[span] for span in ordered])[np.concatenate(indices)]


def _triangles(found: Sequence[Series], kind: Kind | None, cell: Ints) -> Bools | None:
    """Which values are half of a cell, if the rows are Lexis triangles."""
    if np.bincount(cell).max() != 2 or len(found) > 1 or (at := found[0].triangle) is None:
        return None
    marks = [plain(row[at]) for row in found[0].own(found[0].block.rows)]
    if len(set(zip(cell.tolist(), marks, strict=True))) < len(marks):
        return None
    if kind not in ("deaths", "exposure"):
        raise MortxlError("These are by Lexis triangle. Only deaths and exposure can be added up.")
    return ~np.isin(marks, ("", ".", "rr"))  # the HMD's marks for a whole cell


def _repetition(found: Sequence[Series], pair: Ints, age: Span, year: Span) -> MortxlError:
    """The error for two values, by their indices, that have the same age and year."""
    (one, row), (other, other_row) = (series_at(found, index) for index in pair)
    if one.block.sheet is not other.block.sheet:
        return which_sheet("Several sheets hold such data.", (each.block.sheet for each in found))
    if distinct_labels([one, other]):
        return several_series(found)
    label = f"Age {age}" if year == _NO_YEAR else f"Age {age} in {year}"
    if one.block is other.block and row == other_row and one.column.facts.year:
        label = f"The year {year}"
    return MortxlError(
        f"{label} is repeated, at {one.place(row)} and at {other.place(other_row)}. Keep "
        "one, or add a label that tells them apart."
    )


def _tidy(ages: list[Span], cells: Floats, kind: Kind | None) -> tuple[list[Span], Floats]:
    """Ages that do not overlap: the narrowest labels that have numbers."""
    closed = [age for age in ages if age.last != OPEN]
    if len(closed) > 1 and all(a.first < a.last == b.first for a, b in pairwise(closed)):
        # 0-1, 1-2 are intervals between birthdays.
        ages = [age if age.last == OPEN else Span(age.first, age.last - 1) for age in ages]
    if kind == "improvement" and [age for age in closed if age.first < age.last] == ages[:1]:
        warn(f"The row for ages up to {ages[0].last} is read as that age.")
        ages = [Span(ages[0].last, ages[0].last), *ages[1:]]
    if all(a.last < b.first for a, b in pairwise(ages)):
        return ages, cells
    empty = [bool(np.isnan(row).all()) for row in cells]
    kept: list[int] = []
    dropped = []
    for at in sorted(range(len(ages)), key=lambda i: (empty[i], ages[i].last - ages[i].first)):
        age = ages[at]
        inside = [ages[i] for i in kept if ages[i].first <= age.last and age.first <= ages[i].last]
        if not inside:
            kept.append(at)
        elif not empty[at]:
            if not any(other.first == age.first and other.last < age.last for other in ages):
                raise MortxlError(f"The ages {age} and {inside[0]} overlap. Keep one of them.")
            dropped.append(str(age))
    if dropped:
        warn(f"Groups that sum up other ages are left out: {', '.join(dropped)}.")
    return [ages[at] for at in sorted(kept)], cells[sorted(kept)]


def _with_open_class(
    ages: list[Span], cells: Floats, kind: Kind | None
) -> tuple[list[Span], Floats]:
    """Eurostat's open class starts after the last age that has a value, whichever that is."""
    rest, open_row = cells[:-1], cells[-1]
    known = np.flatnonzero(~np.isnan(rest).all(axis=1))
    if not known.size:
        raise MortxlError("Only the open age class has values. Get data by age.")
    ages, rest = _tidy(ages[: known[-1] + 1], rest[: known[-1] + 1], kind)
    if ages[-1].last == OPEN:
        return ages, rest
    earlier = np.isnan(rest[-1]) & ~np.isnan(open_row)
    if earlier.any():
        warn("The open class is left missing in years where it starts at a lower age.")
    open_row = np.where(earlier, np.nan, open_row)
    return [*ages, Span(ages[-1].last + 1, OPEN)], np.vstack([rest, open_row])


def _by_birth(found: Sequence[Series], kind: Kind | None, choices: Choices, lives: Span) -> bool:
    """Whether the years are those of birth, in which case `lives` runs to the last value's year."""
    said = {each.facts.years_are or "calendar" for each in found}
    stated = found[0].said("years_are")
    doubt = "The labels speak of both periods and cohorts." * ("unclear" in said or len(said) > 1)
    if stated.value == "birth" and stated.rank != "heading":
        counted = kind in COUNTS and not found[0].in_life_table
        future, young = lives.last > date.today().year, lives.first > date.today().year - 30
        if stated.rank == "title" and counted and future:
            doubt = f"The title speaks of years of birth, which would give counts for {lives.last}."
        elif stated.rank == "title" and young and not has(BORN, plain(found[0].block.titles)):
            doubt = f"The title speaks of cohorts, but none would be born before {lives.first}."
        elif stated.rank == "note" and not future:
            doubt = "Only a note speaks of years of birth."
    if doubt and not choices.year_type:
        remedy = "Select the numbers and their ages and years, without the title."
        raise Unsettled(doubt, Option("year_type", "calendar/birth"), remedy)
    return (choices.year_type or said.pop()) == "birth"


def _by_calendar_year(
    labels: list[Span], reached: Ints, cells: Floats
) -> tuple[list[Span], Floats]:
    """A life born in year c is aged x in year c + x."""
    if wide := [span for span in labels if span.first != span.last != OPEN]:
        raise MortxlError(
            f"Years of birth cannot become calendar years with groups such as {wide[0]}. Get data "
            "by single age and single year of birth."
        )
    converted("each value is moved to its calendar year")
    row, column = np.nonzero(~np.isnan(cells))
    year = reached[row, column]
    shifted = np.full((len(cells), year.max() - year.min() + 1), np.nan)
    shifted[row, year - year.min()] = cells[row, column]
    return [Span(t, t) for t in range(year.min(), year.max() + 1)], shifted


def _column_of(year: int, years: list[Span]) -> int:
    if Span(year, year) in years:
        return years.index(Span(year, year))
    if years == [_NO_YEAR]:
        raise MortxlError(NO_YEARS)
    held = f"{years[0]} to {years[-1]}" if len(years) > 1 else f"only {years[0]}"
    fix = "Choose one of its years" if years[0].first == years[0].last else "Set sheet or series"
    raise MortxlError(f"There is no year {year}: the file has {held}. {fix}, or leave year out.")


def _explain(series: Series, kind: Kind | None) -> None:
    facts = series.facts
    if facts.age_in_year and kind in ("mx", "qx", "lx"):
        alert(
            "age_basis",
            "These ages are those reached in the year, so the rate at 65 is that of exact age "
            "64.5. Add 0.5 to each age that you value, or get a table by exact age.",
        )
    if kind in ("deaths", "exposure") and series.in_life_table:
        warn(
            "Deaths and exposure are a life table's dx and Lx. They give its rates, but are not "
            "real counts, so a likelihood fitted to them says nothing of sampling error."
        )
    if kind in ("population", "exposure") and facts.counted == "mid-year":
        warn("The population is counted at mid-year, so it serves as exposure as it is.")
    elif kind == "population":
        warn("Populations are taken as counts on 1 January. MORT_EXPOSURE gives exposure.")
