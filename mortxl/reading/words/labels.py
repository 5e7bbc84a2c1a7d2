"""Labels as publishers spell them: 65, '110+', 'Y_LT1', '1 Jahr', '5-9', '2020/22'."""

import re
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from html import unescape
from numbers import Real
from typing import get_args

from mortxl.core.text import fold, word
from mortxl.rates.kinds import Kind
from mortxl.rates.spans import OPEN, Span

UNNUMBERED = 999  # the first age of an open group that does not say where it starts

_WHOLE = [*map(float, range(3001))]  # quicker than a range to compare with cells
_KINDS: dict[str, Kind] = {kind: kind for kind in get_args(Kind)}
_KINDS |= {"exposures": "exposure", "m": "mx", "q": "qx"}
_AGE_FILLER = re.compile(
    r"(?<![a-z])(years?|yrs?|y|old|aged?|of|x|jahr(en?)?|jahrige|alter|ann[io]|eta|a.?os?|edad|ans?"
    r"|jaar|jaren|idade|de|da|von|from|and|or|und|oder|ed|et|ou|en|a?ar|vuotta|l[ae]t|rok[uy]?|ev(es)?"
    r"|ani)(?![a-z])| [eo] |[_.*()\[\]']"
)
_ABOVE = r"(?:\+|plus|over|more|older|above|up|mehr|alter|oltre|piu|m.?s|mais|ouder|meer)"
_UNDER = r"(?:<|lt|lessthan|under|unter|wenigerals|menodi|menos|menor(?:es)?|moinsd?)"
_TO = r"(?:-|--|to|t|bis|a|al|tot)"
_SCIENTIFIC = re.compile(r"\d([.,]\d+)?e[-+]?\d\d?")
_OPEN_CLASS = re.compile(r"y_open|open[- ]ended.*|offene altersklasse|classe d.age ouverte")
_TOTAL = re.compile(
    r"(grand |sub-?)?tota+l[e]?s?\b.*|all( ages)?|sum(me)?|insgesamt|zusammen|gesamt|ensemble"
    r"|todas las edades|unk(nown)?|(age )?not stated|ns|unbekannt|alter unbekannt|inconnu"
    r"|no consta|non indicat[ao]|ignot[ao]"
    r"|totais|todas as idades|ignorad[ao]|onbekend"
)


def is_total(cell: object) -> bool:
    """Whether this stands in place of an age for a sum over ages, or for unknown ages."""
    return isinstance(cell, str) and bool(_TOTAL.fullmatch(fold(cell)))


@lru_cache(4096, typed=True)
def age_span(cell: object) -> Span | None:
    if not isinstance(cell, str):
        return _whole(cell, 0, UNNUMBERED - 1)
    if len(cell) > 60:
        return None
    text = fold(unescape(cell).rstrip("¹²³⁴⁾")).lstrip("'")
    if _SCIENTIFIC.fullmatch(text):
        return age_span(float(text.replace(",", ".")))
    if found := re.fullmatch(r"(\d{1,3})(?:[.,]0{1,2}|[.,]0{4,})?", text):
        return age_span(int(found[1]))
    if _OPEN_CLASS.fullmatch(text):
        return Span(UNNUMBERED, OPEN)
    if re.search(r"[\d][.,]\d|^[.(]\d", text):
        return None
    text = re.sub(r"(und|oder) alter", "+", text).replace("-jahrige", "")
    text = re.sub(r"(?<=\d) +(?=\d)", "?", _AGE_FILLER.sub(" ", text)).replace(" ", "")
    numbers = [int(digits) for digits in re.findall("[0-9]+", text)]
    if not numbers or max(numbers) >= UNNUMBERED:
        return None
    first, last = numbers[0], numbers[-1]
    shapes = {
        "n": (first, first),
        f"n{_ABOVE}|(>=|≥|ge)n": (first, OPEN),
        "(>|over)n": (first + 1, OPEN),
        f"{_UNDER}n": (0, first - 1),
        "(<=|≤|le|upto|finoa)n|n(under|younger|less)": (0, first),
        f"n{_TO}n": (first, last),
        f"n{_TO}{_UNDER}n": (first, last - 1),
    }
    shape = re.sub("[0-9]+", "n", text)
    ends = next((ends for pattern, ends in shapes.items() if re.fullmatch(pattern, shape)), None)
    return Span(*ends) if ends and ends[0] <= ends[1] else None


_YEAR = r"(1[6-9]\d\d|2[0-4]\d\d)"
_YEAR_LABEL = re.compile(
    rf"'?(?:[xy]_?|(?:year|anno|jahr|ano|annee) ?)?{_YEAR}(?:[.,]0+)?"
    r"(?: ?(?:[-/_]|to) ?(\d{4}|\d\d)|([-+]))? ?(?:\*+|[pre]|\(\w+\)|\[[\w ]+\])?"
)
_DAYS = {
    "": rf"{_YEAR}[-/]0?1[-/]0?1(?:[ t]00:00:00)?|0?1[./-]0?1[./-]{_YEAR}"
    rf"|1(?:st)? (?:de )?(?:jan|enero|genn)\w* (?:de )?{_YEAR}|jan\w* 1,? {_YEAR}",
    "end": rf"{_YEAR}[-/]12[-/]31(?:[ t]00:00:00)?|(?:31[./-]12|12/31)[./-]{_YEAR}",
}


@lru_cache(4096, typed=True)
def year_span(cell: object) -> Span | None:
    """A year, a period, or the first or last day of a year."""
    if not isinstance(cell, str | date):
        return _whole(cell, 1600, 2499)
    text = fold(str(cell)[:60])
    if _SCIENTIFIC.fullmatch(text):
        return year_span(float(text.replace(",", ".")))
    if found := _YEAR_LABEL.fullmatch(text):
        first = int(found[1])
        last = int(found[2] or first)
        if last < 100:
            last = first + (last - first) % 100
            if last - first > 10 or (re.search(r"-(0\d|1[0-2])$", text) and last - first > 4):
                return None  # more likely a month
        mark = "-" if found[3] == "-" else ""
        return Span(first, last, mark) if first <= last <= first + 150 else None
    for mark, pattern in _DAYS.items():
        if found := re.fullmatch(pattern, text):
            year = int(found[found.lastindex or 0])
            return Span(year, year, mark)
    return None


def years_in(text: str) -> set[Span]:
    """The years and periods within folded text. That of a name such as RP-2014 is left out."""
    pattern = rf"(?<![\d.,])(?<![a-z]-){_YEAR}(?: ?(?:[-/]|to) ?(?:\d{{4}}|\d\d))?(?!\d|[.,]\d)"
    return {span for found in re.finditer(pattern, text) if (span := year_span(found[0]))}


def _whole(cell: object, least: int, most: int) -> Span | None:
    if isinstance(cell, bool) or not isinstance(cell, Real):
        return None
    value = float(cell)
    return Span(int(value), int(value)) if least <= value <= most and value.is_integer() else None


def age_of(cell: object) -> int | None:
    """A single age, or the first of an open group such as 110+."""
    span = age_span(cell)
    return span.first if span and span.last in (span.first, OPEN) else None


def kind_of(cell: object) -> Kind | None:
    """The quantity of a corner or heading that is nothing but its name."""
    return _KINDS.get(word(cell))


def is_run(cells: Sequence[object], least: int, most: int) -> bool:
    """Whether these are whole numbers that rise by one, as the labels of our own blocks are."""
    first = cells[0] if cells else None
    if not isinstance(first, float | int) or not least <= first <= most - len(cells) + 1:
        return False
    return list(cells) == _WHOLE[int(first) : int(first) + len(cells)]
