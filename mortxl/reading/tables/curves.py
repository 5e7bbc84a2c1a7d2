"""From a block of terms and quotations to a curve of spot rates."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, compress, filterfalse, pairwise
from typing import Any

import numpy as np

from mortxl.core.arrays import Bools, Floats
from mortxl.core.errors import Message, MortxlError, Option
from mortxl.core.results import alert, note, noted, warn
from mortxl.core.text import plain
from mortxl.rates.curve import Curve, spot_curve
from mortxl.reading.cells import converted
from mortxl.reading.files.sheet import Row, Sheet
from mortxl.reading.files.sources import listed, which_sheet
from mortxl.reading.tables.choices import Choices, distinct_labels, of_series
from mortxl.reading.tables.evidence import Said, Unsettled, as_range, of_curve, title_and_notes
from mortxl.reading.tables.figures import Figures, figures_of, plain_rates
from mortxl.reading.tables.finder import Block, find_blocks
from mortxl.reading.tables.headings import Column, headings_of
from mortxl.reading.tables.rows import TERMS, cell_at, is_missing, is_value, text_of
from mortxl.reading.tables.series import Series, groups
from mortxl.reading.words import curve_words as words
from mortxl.reading.words.labels import age_span, year_span
from mortxl.reading.words.numerals import has_own_unit
from mortxl.reading.words.vocabulary import AGE, has, role_of

_SHAPE = "Give one rate, or a curve as two columns: terms in years, then their spot rates."
_SAY_WHICH = "Say which applies in the heading, or select the curve alone."
_OWN_HEADINGS = (["term", "spot rate"], ["term", "spot"], ["term", "rate"])
_QUOTES = {"par": "par yields", "discount_factor": "discount factors"}
_LOWEST = -0.1  # a lower rate is most likely in per cent


@noted
def curve_from_range(rows: Sequence[Row]) -> Curve:
    """Our own two columns are read directly, as they are on every recalculation."""
    points = rows[1:] if rows[0] in _OWN_HEADINGS else rows
    if len(points) > 2 and len(rows[0]) == 2 and set(map(type, chain(*points))) == {float}:
        terms, rates = np.array(points, dtype=float).T
        if 1 <= terms[-1] <= 150 and rates.min() >= _LOWEST and not _like_months(terms):
            with suppress(MortxlError):
                return Curve(terms, rates)
    with as_range():
        series = chosen_curve(curves_in([Sheet("range", lambda: rows)]), Choices())
        return curve_of(series, Choices())


def named_curves(rows: Sequence[Row]) -> dict[str, Curve]:
    """A curve for each column beside the terms, by its heading."""
    with as_range():
        found = curves_in([Sheet("range", lambda: rows)])
        if len(named := {name_of(each): each for each in found}) < len(found):
            raise MortxlError("Two columns of rates have the same heading. Give each its own.")
        return {name: curve_of(each, Choices()) for name, each in named.items()}


def curves_in(sheets: Sequence[Sheet]) -> list[Series]:
    blocks = (block for sheet in sheets for block in find_blocks(sheet, TERMS))
    if not (found := [each for block in blocks for each in _series_of(block)]):
        in_file = "No terms with rates were found. Head the column of terms 'term'."
        in_range = f"{_SHAPE} Terms count from now, and are not dates or calendar years."
        raise MortxlError(in_range if sheets[0].form == "range" else in_file)
    # The saved results on EIOPA's shocked sheets are those of an empty curve.
    stale = [s for s in found if s.block.sheet.stale and s.cells[20:] and len({*s.cells}) == 1]
    if stale == found:
        raise MortxlError(
            f"The rates from {found[0].place(0)} on are formulas that wait to be calculated. Open "
            "the workbook and save it first."
        )
    return [each for each in found if each not in stale]


def holds_curves(sheets: Sequence[Sheet]) -> bool:
    """Whether labels say so, and not just the shape of the numbers."""
    for sheet in sheets:
        with suppress(MortxlError):
            for block in find_blocks(Sheet(sheet.form, list(sheet.rows[:100]).copy), TERMS):
                above = [cell_at(row, block.key) for row in block.sheet.rows[: block.lines[0]]]
                named = has("ufr|date|segments?", plain(text_of(above)))
                aged = any(role_of(cell) == "age" or has(AGE, _heading(block)) for cell in above)
                tenors = any(not (is_value(key) or age_span(key)) for key in block.keys)
                if (named or tenors or words.heads_terms(_heading(block))) and not aged:
                    return True
    return False


def name_of(curve: Series) -> str:
    return next(iter(curve.names), "")


def _heading(block: Block) -> str:
    """The folded heading of the terms."""
    return plain(text_of([cell_at(row, block.key) for row in block.header[-1:]]))


def _series_of(block: Block) -> Iterator[Series]:
    """Each column of rates. Where terms repeat, as in a list by date, labels tell curves apart."""
    if len(block.keys) < 2 or has(AGE, heading := _heading(block)):
        return
    rates, splitters, repeated = [], [], len({*block.keys}) < len(block.keys)
    above = [*chain(*block.titles), *(text_of(row[block.key :][:1]) for row in block.header)]
    title, notes = title_and_notes(above, block.footer)
    for at, headings in enumerate(headings_of(block)):
        cells = [*filterfalse(is_missing, (row[at] for row in block.rows))]
        # The shortest of a column's headings, such as a country above its code, names it best.
        names = sorted((text_of([each]) for each in headings), key=lambda name: len(name) > 30)
        column = Column(at, "area", headings, names=tuple(names))
        figures = 2 * sum(map(is_value, cells)) >= len(cells) and not all(map(year_span, cells))
        other = words.heads_terms(column.heading) or role_of(column.heading) in ("aside", "year")
        if at != block.key and figures and (not other if headings else at > block.key):
            rates.append(column)
        elif at != block.key and repeated and 1 < len({*cells}) <= len(block.keys) / 2:
            splitters.append(column)
        else:
            notes += [f"{column.heading} {c}" for c in dict.fromkeys(cells) if not TERMS.parse(c)]
    tenors = block.keys if block.sheet.origin else ()
    whole = " | ".join(map(plain, chain(title, *block.header, tenors)))
    stated = [said for sign, said in words.PUBLISHERS.items() if re.search(sign, whole)]
    # What an earlier curve is, or what this one was made from, may only raise a question.
    theirs, told = _of_earlier_curves(block), " | ".join(title)
    own = re.sub(words.ORIGIN, "", " | ".join(plain(line) for line in title if line not in theirs))
    units = of_curve(told)._replace(curve_type=(), compounding=(), interpolation=None)
    titled = of_curve(own, block.sheet.tab, *stated) | units
    unit = words.unit_in(heading) if words.heads_terms(heading) else None
    for group in groups(block, splitters):
        for column in rates:
            texts = [*group.names, *column.names]
            if "compounding" in map(plain, chain(*block.header)):  # so Monthly alone says how often
                texts += [f"compounding {text}" for text in texts]
            headed = of_curve(*texts)._replace(term_unit=unit)
            facts = headed, headed | titled, of_curve(" | ".join([told, *notes]))
            yield Series(block, group, column, *facts, is_alone=len(rates) == 1)


def _of_earlier_curves(block: Block) -> set[str]:
    """The lines of earlier titles, but for any that stand above the level of this curve's own."""
    titles = (title_and_notes(lines, [])[0] for lines in block.titles)
    own, *earlier = ([line for line in lines if words.is_name(line)] for lines in titles)
    if own and earlier:
        shared = next((lines[: -len(own)] for lines in earlier if len(lines) > len(own)), [])
        return {*chain(*block.titles[1:])} - {*block.titles[0], *shared}
    # With terms across, a later curve is turned to stand beside the first, and its title is below.
    return {*own[-1:]} if block.offset and block.sheet.origin and block.footer else set()


def chosen_curve(found: list[Series], choices: Choices) -> Series:
    """Nothing is chosen by default, but spot rates outrank what is only worked out from them."""
    best = found = of_series(found, choices.series)
    if len(sheets := dict.fromkeys(each.block.sheet for each in found)) > 1:
        raise which_sheet("Several sheets hold curves.", sheets)
    if len({each.block for each in found}) == 1:
        of_rates = (
            f"^(?!spread|change|diff|rate shock|rate vol).*\\b({words.RATE_WORDS}|nominal|real)"
        )
        best = [each for each in best if has(of_rates, plain(" ".join(each.names)))] or best
        wanted = (choices.curve_type or "spot",)
        best = [each for each in best if each.headed.curve_type in ((), wanted)] or best
    if len(best) > 1:
        if not (labels := distinct_labels(best)):
            raise MortxlError(f"There are several columns of rates. {_SHAPE}")
        remedy = f"Select just one of {listed(labels)}."
        raise Unsettled("There are several curves.", Option("series", listed(labels)), remedy)
    if others := [name_of(each) for each in found if each is not best[0]]:
        warn(f"The curve is {name_of(best[0])}. Not used: {listed(others)}.")
    return best[0]


def curve_of(series: Series, choices: Choices) -> Curve:
    note(series.block.sheet.notes)
    if not choices.compounding and (odd := re.search(words.UNCONVERTED, plain(series.labels))):
        cause = f"The labels say '{odd[0]}', but only compound rates a year can be read."
        raise Unsettled(cause, Message(Option("compounding"), " if they are"), "Convert them.")
    kind = _settled(series, "curve_type", choices, "spot")
    factors, usual = kind == "discount_factor", "continuous" if "instant" in kind else "yearly"
    compounding: Any = usual if factors else _settled(series, "compounding", choices, usual)
    figures = figures_of([series], "curve", choices)
    _check_holes(series, given := ~np.isnan(figures.values))
    terms, banded = _terms(series, [*compress(series.own(series.block.keys), given)], choices)
    values = _quotes(figures, series.said("per", choices.per), factors)[given]
    titled = series.said("curve_type", choices.curve_type).rank == "title"
    if factors and titled and not 0.25 < values[terms.argmin()] < 1.25:
        cause = "The title speaks of discount factors, but these do not start near 1."
        raise Unsettled(cause, Option("curve_type", "spot/discount_factor"), _SAY_WHICH)
    between = _settled(series, "interpolation", choices, "step" if banded else "linear")
    if (kind, compounding) != ("spot", "yearly"):
        how = "" if factors else f" with {compounding} compounding"
        quotes = _QUOTES.get(kind, f"{kind.replace('_', ' ')} rates")
        converted(f"{quotes}{how} are turned into yearly spot rates")
    order = np.argsort(terms, kind="stable")
    return spot_curve(terms[order], values[order], kind, compounding, between)


def _settled(series: Series, option: str, choices: Choices, usual: str) -> Any:
    """The user's word, or the one meaning in the heading or title. A note can only ask."""
    said = series.said(option, getattr(choices, option))
    stated = [said.value] if isinstance(said.value, str) else [*(said.value or ())]
    meanings = [*dict.fromkeys(stated if said.followed else [*stated, usual])]
    if len(meanings) > 1:
        cause = f"The {said.rank} has the words {' and '.join(map(repr, stated))}."
        raise Unsettled(cause, Option(option, "/".join(meanings)), _SAY_WHICH)
    return meanings[0]


def _check_holes(series: Series, given: Bools) -> None:
    """Of several curves, each need not have every term. One alone has no reason for a hole."""
    sheet = series.block.sheet
    # A publisher's row for a day starts at the shortest term that was traded.
    start = given.argmax() if sheet.origin and sheet.form != "range" else 0
    if series.is_alone and (holes := np.flatnonzero(~given[start:]) + start).size:
        raise MortxlError(
            f"The rate of point {holes[0] + 1}, at {series.place(holes[0])}, is blank. Fill it in, "
            "or delete it."
        )
    if given.sum() < 2:
        raise MortxlError(f"There is only one rate. {_SHAPE}")


def _terms(series: Series, cells: list[object], choices: Choices) -> tuple[Floats, bool]:
    """The terms in years, and whether each rate holds until the next."""
    block, heading, written = series.block, _heading(series.block), [*map(TERMS.parse, cells)]
    unit, headed = _settled(series, "term_unit", choices, "years"), words.heads_terms(heading)
    told = choices.term_unit or series.facts.term_unit
    terms = np.array([term.in_years(unit) for term in written])
    if not headed and (terms % 1).any() and terms.max() < 2 * terms.min():
        raise MortxlError("The terms look like rates. Head the column of terms 'term'.")
    title = {*chain(*block.titles)} - _of_earlier_curves(block)
    segments = has("segments?", plain([heading, series.names, title, block.sheet.tab]))
    numbered = segments and not (told or headed) and sorted(terms) == [1, 2, 3]
    if heading == "segment" and terms.min() == 1 and not (numbered or choices.term_unit):
        raise MortxlError("Only the three US segments are known by number. Give terms such as 0-5.")
    if numbered or words.SEGMENT.fullmatch(plain(cells[0])):
        converted("the three US segments start at 0, 5 and 20 years")
        return np.array(words.SEGMENTS, float)[terms.astype(int) - 1] if numbered else terms, True
    bands = sorted((term for term in written if term.last), key=lambda band: band.first)
    counted = len(bands) == len(cells) and (bands[0].first == 1 or bands[1].first % 5 == 1)
    if counted and bands[0].last + 1 == bands[1].first:
        converted("bands such as 6-20 count whole years, so each starts where the last one ends")
        starts = {bands[0]: 0} | {band: before.last for before, band in pairwise(bands)}
        terms = np.array([band._replace(first=starts[band]).in_years(unit) for band in written])
    elif unit != "years" and any(map(is_value, cells)):
        converted(f"terms in {unit} are turned into years")
    if terms.max() < 1:
        raise MortxlError(f"No term reaches a year. {_SHAPE}")
    if not told and all(map(is_value, cells)) and _like_months(terms):
        alert(
            "doubtful_unit",
            f"The terms run to {terms.max():g}, and are taken as years. If they are months or "
            "days, head them so, as in Term (months).",
        )
    closed = any(band.last < 1000 for band in bands)  # as 30+ alone is not
    return terms, closed or (bool(bands or segments) and terms.min() == 0)


def _like_months(terms: Floats) -> bool:
    """Whether terms go far beyond any life, or on in dozens as 12, 24 and 36 do."""
    last = float(terms.max())
    return last > 300 or (last % 12 == 0 and (last > 150 or (24 in terms and 20 not in terms)))


def _quotes(figures: Figures, unit: Said, factors: bool) -> Floats:
    if factors:  # which are in per cent only if they are near 100
        in_per_cent = unit.followed == 100 and (figures.values > 2).any()
        return plain_rates(figures, Said(100, "option") if in_per_cent else Said())
    rates = plain_rates(figures, unit, lowest=-0.02)
    if (rates < _LOWEST).any() and not (unit.followed or has_own_unit(figures.cells[0])):
        alert("doubtful_unit", "A rate is below -10%. If they are in per cent, head them Rate (%).")
    if (high := np.abs(rates) > 0.5).any():
        place, rate = figures.place(int(high.argmax())), rates[high][0]
        raise Unsettled(
            f"The rate at {place} is {rate:g}, which means {rate:.0%} a year.",
            Message(Option("per", 100), " if the rates are in per cent"),
            f"For {rate:g}%, type {rate:g}%, or head the column Rate (%).",
        )
    return rates
