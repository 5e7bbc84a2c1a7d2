"""What a file holds and how it was understood, in words."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby

import numpy as np

from mortxl.core.errors import MortxlError
from mortxl.rates.curve import Curve
from mortxl.rates.grouped import Grouped
from mortxl.rates.matrix import Matrix
from mortxl.reading.files.sheet import Sheet
from mortxl.reading.paths import data_of, series_in
from mortxl.reading.people.header import holds_people
from mortxl.reading.people.notation import Notation
from mortxl.reading.people.standard import columns_taken
from mortxl.reading.published import downloads
from mortxl.reading.tables.assembly import Data
from mortxl.reading.tables.choices import Choices, kinds_named, of_series, of_sex, offered
from mortxl.reading.tables.curves import curves_in, holds_curves, name_of
from mortxl.reading.tables.finder import Block
from mortxl.reading.tables.rows import TERMS, YEARS, text_of
from mortxl.reading.tables.series import Series
from mortxl.reading.words.vocabulary import EXPECTANCY

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", " ": "spaces"}
_MOST = 4  # of sheets, tables or lines to show
_MOST_READINGS = 30


def describe(
    sheets: Sequence[Sheet], choices: Choices, columns: str | None = None
) -> Iterator[str]:
    """Lines of text. A file that cannot be used at all raises, after what can be said of it."""
    notation = Notation(columns=columns)
    people = [s for s in sheets if not choices.what and holds_people(s.rows, notation)]
    for sheet in people:
        yield _form(sheet)
        yield from (f"  {alert}" for alert in sheet.notes.alerts)
        for use, taken in columns_taken(sheet.unmerged, notation).items():
            yield f"  As {use}:"
            yield from (f"    {heading} -> {meaning}" for heading, meaning in taken)
    try:
        if rest := [sheet for sheet in sheets if sheet not in people]:
            curves = not choices.what and _only_curves(rest)
            yield from _tables(rest, replace(choices, what="curve") if curves else choices)
    except MortxlError:
        if not people:
            raise


def _only_curves(sheets: Sequence[Sheet]) -> bool:
    if any(map(downloads.is_published, sheets)) or not holds_curves(sheets):
        return False
    with suppress(MortxlError):
        found = series_in(sheets)
        return not kinds_named(found) and all(s.facts.quantities != (EXPECTANCY,) for s in found)
    return True


def _form(sheet: Sheet) -> str:
    separator = _SEPARATORS.get(sheet.separator, repr(sheet.separator))
    form = f"text in {sheet.encoding}, with fields apart by {separator}"
    worksheet = "a hidden worksheet" if sheet.hidden else "a worksheet"
    return f"{sheet.name or 'The file'}: {form if sheet.form == 'text' else worksheet}"


def _tables(sheets: Sequence[Sheet], choices: Choices) -> Iterator[str]:
    tables = [sheet for sheet in sheets if downloads.is_published(sheet)]
    for sheet in tables:
        yield from _published(sheet, choices)
    others = [sheet for sheet in sheets if sheet not in tables]
    if tables and not any(sheet.rows for sheet in others):
        return
    found = curves_in(others) if choices.what == "curve" else series_in(others)
    by_sheet = {sheet: list(own) for sheet, own in groupby(found, lambda s: s.block.sheet)}
    for sheet, own in list(by_sheet.items())[:_MOST]:
        yield from _sheet(sheet, own)
    if rest := [sheet.name for sheet in by_sheet][_MOST:]:
        yield f"More sheets with data: {', '.join(rest)}"
    used = {sheet.name for sheet in by_sheet}
    if unused := [sheet.name for sheet in others if sheet.name not in used]:
        yield f"No table was found in: {', '.join(unused)}"
    yield from _readings(of_series(found, choices.series), choices)


def _published(sheet: Sheet, choices: Choices) -> Iterator[str]:
    table = downloads.published(sheet)
    yield f"{sheet.name or 'The file'}: a table of the Society of Actuaries' service"
    yield f"  {table.title} ({', '.join(filter(None, (table.content, table.age_basis)))})"
    for number, part in enumerate(table.parts, 1):
        axes = zip(part.axes, zip(*part.values, strict=False), strict=False)
        yield f"  Part {number}: " + ", ".join(f"{name} {min(x)}-{max(x)}" for name, x in axes)
    if table.is_select and choices.select_age is None:
        yield "  Select rates need select_age=all, or an age at selection."
    yield f"  It gives {_summary(downloads.rates(table, choices))}"


def _sheet(sheet: Sheet, found: list[Series]) -> Iterator[str]:
    yield _form(sheet)
    by_block = [[*own] for _, own in groupby(found, lambda each: each.block)]
    for own in by_block[:_MOST]:
        yield from _block(own[0].block, own)
    if len(by_block) > _MOST:
        yield f"  and {len(by_block) - _MOST} more tables"


def _block(block: Block, found: list[Series]) -> Iterator[str]:
    first, rows = found[0], "lines" if block.sheet.form == "text" else "rows"
    shape = "ages down" + (", years across" if first.column.facts.year else "")
    shape = "a row for each year and age" if block.years else shape
    shape = "years down, ages across" if block.axis is YEARS else shape
    if block.axis is TERMS:
        yield f"  {len(block.keys)} terms from {block.place(block.key)}"
    else:
        yield f"  Data on {rows} {block.lines[0] + 1}-{block.lines[-1] + 1}: {shape}"
    if title := " / ".join(block.titles[0]):
        yield f"    Title: {title[:200]}"
    meanings: dict[str, list[str]] = defaultdict(list)
    for each in (each for each in found if each.group is first.group):
        facts, unnamed = each.facts, "a curve" if block.axis is TERMS else "not named"
        meaning = " or ".join(facts.quantities) or unnamed
        meaning += f" per {facts.per}" if facts.per and meaning[:2] in ("mx", "qx") else ""
        meaning += f", {facts.sex}" if facts.sex and not first.group.facts.sex else ""
        meanings[meaning].append(text_of(each.column.headings[:1]) or "(no heading)")
    for meaning, headings in meanings.items():
        shown = headings if len(headings) <= 8 else [headings[0], "...", headings[-1]]
        yield f"    {', '.join(shown)} -> {meaning}"
    if block.skipped:
        lines = ", ".join(str(line + 1) for line in block.skipped[:_MOST])
        more = f" and {len(block.skipped) - _MOST} more" if len(block.skipped) > _MOST else ""
        yield f"    Totals and unknown ages are left out: {rows} {lines}{more}"


def _readings(found: list[Series], choices: Choices) -> Iterator[str]:
    """What each choice of quantity and sex gives, or what more it needs."""
    found = of_sex(found, choices.sex) if choices.sex else found
    if any(each.facts.quantities for each in found):
        offered(found)
    offers: dict[Choices, None] = {}
    for each in found:
        if choices.what == "curve":
            series = choices.series or (name_of(each) if found[1:] else None)
            offers[replace(choices, sheet=each.block.sheet.name or None, series=series)] = None
        elif (kind := next(iter(kinds_named([each])), None)) or len(each.facts.quantities) != 1:
            sex = choices.sex or each.facts.sex
            offers[replace(choices, what=choices.what or kind, sex=sex)] = None
    yield ""
    yield "Options, and what they give:"
    notes: dict[str, None] = {}
    for offer in sorted(offers, key=lambda offer: offer.what or "")[:_MOST_READINGS]:
        own = [each for each in found if offer.sheet in (choices.sheet, each.block.sheet.name)]
        options = "; ".join(f"{name}={value}" for name, value in vars(offer).items() if value)
        try:
            data, _ = data_of(own, offer)
            notes |= dict.fromkeys([*map(str, data.alerts), *data.warnings])
            yield f"  {options}: {_summary(data)}"
        except MortxlError as error:
            yield f"  {options or '(none)'}: {error}"
    yield from notes


def _summary(data: Data | Curve) -> str:
    if isinstance(data, Curve):
        ends = (f"{data.rates[at]:.3%} at term {data.terms[at]:.4g}" for at in (0, -1))
        return f"spot rates from {' to '.join(ends)}"
    if isinstance(data, Grouped):
        ages, years = data.age_labels, data.year_labels
        extent = f"{len(ages)} ages from {ages[0]} to {ages[-1]}"
        extent += f", {len(years)} years from {years[0]} to {years[-1]}" if years else ""
        return f"{data.kind} to look at, {extent}. {data.refusal}"
    extent = f"ages {data.first_age}-{data.last_age}{'+' if data.open_age else ''}"
    if isinstance(data, Matrix):
        extent += f", years {data.first_year}-{data.last_year}"
    missing = int(np.isnan(data.values).sum())
    shape = "matrix" if isinstance(data, Matrix) else "table"
    return f"a {shape} of {data.kind}, {extent}" + (f", {missing} missing" if missing else "")
