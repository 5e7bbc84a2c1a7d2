"""The one ranking of what a file says about its numbers, for tables and curves alike.

An option outranks a symbol in a heading, which outranks the heading's words, and those outrank a
title. A title is followed only where the result makes sense. Small print is never followed, but
where nothing stronger speaks it may raise a question.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, Literal, NamedTuple

from mortxl.core.errors import MortxlError, Option
from mortxl.core.text import plain
from mortxl.rates.kinds import Sex
from mortxl.rates.spans import Span
from mortxl.reading.words import curve_words
from mortxl.reading.words import vocabulary as words
from mortxl.reading.words.labels import year_span, years_in
from mortxl.reading.words.vocabulary import EXPECTANCY, LIFE_TABLE, OTHER, PROJECTED, RATE, has

_SOURCE = re.compile(r"\W*(sources?|quelle|fonte|fuente|bron)\b|\w+ rates used for .* comes? from ")
_NOTE = re.compile(
    r"(foot)?not[ae]s?\b|n\.?b\b|anmerkung|hinweis|remar[kq]|opmerking|legend|key:|see |\*|\(?\d\) "
)
# A sentence about the table's own figures, such as 'Rates are per 1,000.', is part of its title.
_SENTENCE = re.compile(
    r"(?!(all |the )?(figures|rates|values|numbers|terms|data) are )"
    r".*\b(are|is|was|were|ha(s|ve)|comes?|sind|sont|sono|zijn)\b.*\."
)
_DEFINITION = re.compile(r"n?[a-z](x|\(x\)) |[a-z](x|\(x\))? ?[:=]")
_DATED = re.compile(
    r"(last modified|updated?|published|released?|extracted|exported|generated|printed|downloaded"
    r"|created|revised on|accessed|source|quelle|fonte|fuente|copyright|©|https?:).*"
    r"|stand:(?! 31\.12).*|\d+[./-]\d+[./-]\d+"
)
_AT_YEAR_END = re.compile(r"\b(a[tmul]|o[np]|per|zum|stichtag|stand:) 31[./-]12\b[./-]?\d*")
_COUNTED = {
    "central": r"central ((and|or) initial )?(expos\w+|etr)|(expos\w+|risk|etr)\W+central",
    "initial": r"initial (expos\w+|etr)|(expos\w+|risk|etr)\W+initial",
    "mid-year": r"july 1|1(st)? (de )?jul[yi]o?|mid.year|30(th)? june|june 30"
    rf"|\b(30[./]0?6|0?6/30|0?1[./]0?7|0?7/0?1)[./]\d{{4}}|{words.MEAN_POPULATION}",
    "january": r"^((?!31|end).)*\b(0?1(st|er|\.)? ?(de )?(jan|genn|enero)\w*|january 1\b)",
    "year-end": r"31(st)?\.? ?(de )?(de[cz]|dic)\w*|december 31|31[./]12|jahresende|fine anno"
    r"|fin d.annee|(?<!age at )(?<!age at the )(year.?end|end.of.(the )?(year|period))|eoy|12/31",
}
_LIVED = r"(expos\w+|etr|risk|^person|^member)\W+(in |en )?({0})|^({0}) (of |at )?(expo\w+|risk)"
_MEASURED_IN = {
    10**6: r"[£$€](m| ?m[mn])|m[£€]|\((eur|gbp|usd) ?mn?",
    1 / 12: _LIVED.format("months|monaten|mois|mesi|meses|maanden"),
    7 / 365.25: _LIVED.format("weeks"),
    1 / 365.25: _LIVED.format("days|tagen|jours|giorni|dias|dagen"),
}


class Said(NamedTuple):
    """The strongest statement on one point, and its rank. Empty if all are silent."""

    value: Any = None
    rank: str | None = None

    @property
    def followed(self) -> Any:
        return None if self.rank == "note" else self.value


def strongest(option: object, heading: object, title: object, note: object) -> Said:
    ranked = map(Said, (option, heading, title, note), ("option", "heading", "title", "note"))
    return next((said for said in ranked if said.value), Said())


class Unsettled(MortxlError):
    """An ambiguity that an option settles. A pasted range has no options, so it needs `remedy`."""

    def __init__(self, cause: str, fix: str | Option, remedy: str = "Select just one of them."):
        super().__init__(f"{cause} Set ", fix, ".")
        self.in_a_range = f"{cause} {remedy}"


@contextmanager
def as_range() -> Iterator[None]:
    """Give any ambiguity inside the suggested fix that a range has."""
    try:
        yield
    except Unsettled as error:
        raise MortxlError(error.in_a_range) from None


class Facts(NamedTuple):
    """What a text says about its numbers. Each field is empty where the text is silent.

    Attributes:
        quantities: Several where the text could mean any of them, as 'mortality rates' does.
            A curve's type and compounding may have several meanings too.
        per: Rates are for this many lives, or this much money.
        multiple: Counts are in thousands or millions, or exposure is in months or days.
        years_are: Whether years are calendar years or years of birth.
        counted: When in the year a population was counted, or whether exposure is initial.
        age_in_year: Whether ages are those reached in the year, and not exact.
    """

    quantities: tuple[str, ...] = ()
    sex: Sex | None = None
    year: Span | None = None
    per: int | None = None
    multiple: float | None = None
    years_are: Literal["calendar", "birth", "unclear"] | None = None
    counted: str | None = None
    age_in_year: bool = False
    curve_type: tuple[str, ...] = ()
    compounding: tuple[str, ...] = ()
    interpolation: str | None = None
    term_unit: str | None = None

    def __or__(self, other: "Facts") -> "Facts":
        """These facts, with the other's where these are silent."""
        if self.quantities and other.quantities not in ((), self.quantities):
            other = other._replace(multiple=None)
        return Facts._make([own or theirs for own, theirs in zip(self, other, strict=True)])


def title_and_notes(above: Sequence[str], below: Sequence[str]) -> tuple[list[str], list[str]]:
    """The lines of a title, and the small print: notes, sentences, a legend, and all that is below.

    Of a line that gives a source, only what is in brackets counts.
    """
    legend = [line for line in above if _DEFINITION.match(plain(line[:400]))]
    title, notes = list[str](), list[str]()
    for at, line in enumerate([*above, *below]):
        text = plain(line[:400])
        small = _NOTE.match(text) or _SENTENCE.fullmatch(text) or (legend[1:] and line in legend)
        if _SOURCE.match(text):
            notes += re.findall(r"\(.*\)", text)
        else:
            (notes if small or at >= len(above) else title).append(line)
    return title, notes


def _of_text(text: str, quantities: set[str]) -> Facts:
    years = years_in(text)
    return Facts(
        _main_quantities(quantities),
        words.sex_in(text),
        years.pop() if len(years) == 1 else None,
        words.scale_in(text),
        words.multiple_in(text) or next(iter(words.phrases_in(_MEASURED_IN, text)), None),
        "birth" if has(words.BIRTH, text) else None,
        next(iter(words.phrases_in(_COUNTED, text)), None),
        has(words.AGE_IN_YEAR, text),
    )


@lru_cache(4096, typed=True)
def of_label(cell: object) -> Facts:
    """The facts in one heading, or in one cell of a column of labels."""
    if year := year_span(cell):
        return Facts(year=year)
    found = words.quantities_in(plain(cell))
    if symbol := words.firm_symbol(cell):
        found = {symbol} | found & {"improvement"}
    elif "exposure" in found and re.search(r"L\(?x", str(cell)):
        found.discard("lx")
    return _of_text(plain(cell), found)


@lru_cache(1024)
def of_curve(*texts: str) -> Facts:
    """How a curve is quoted, according to headings, titles or notes. The first to speak decides."""
    facts = Facts()
    for text in (re.sub(curve_words.OTHER_SENSES, "", plain(each)) for each in texts):
        facts |= Facts(
            per=words.scale_in(text) or (10_000 if has(curve_words.BASIS_POINTS, text) else None),
            curve_type=words.phrases_in(curve_words.CURVE_TYPES, text),
            compounding=words.phrases_in(curve_words.COMPOUNDING, text),
            interpolation="step" if has(curve_words.STEPS, text) else None,
            term_unit=curve_words.unit_in(" ".join(re.findall(curve_words.TERMS_IN, text))),
        )
    return facts


def of_surroundings(above: Sequence[Sequence[str]], below: Sequence[str]) -> tuple[Facts, Facts]:
    """What the titles say, the nearest first, and what only the small print says.

    Small print may still name a sex, a year or a kind of rate, as that changes no number.
    """
    title, notes = Facts(), title_and_notes([], below)[1]
    for lines in above:
        own, small = title_and_notes(lines, [])
        told, whole = _of_title(own), _of_title(lines)
        rates = tuple(each for each in whole.quantities if each in ("mx", "qx"))
        quantities = rates if {*told.quantities} < {*rates} else told.quantities
        title |= Facts(quantities, whole.sex, whole.year, age_in_year=whole.age_in_year) | told
        if lines is not above[-1] and has("period|calendar", plain(" ".join(own))):
            title |= Facts(years_are="calendar")  # whatever the title of an earlier table says
        notes += small
    told = _of_title(notes)
    return title, told._replace(multiple=None) if {"mx", "qx"} & {*told.quantities} else told


def _of_title(lines: Sequence[str]) -> Facts:
    """The facts in the lines above a table. On sex, the nearest line that names one decides."""
    texts = [_AT_YEAR_END.sub(r"\1 31.12", plain(line[:400])) for line in lines]  # and so no date
    texts = [_DATED.sub("", text).strip(" ,;") for text in texts]
    whole = " | ".join(texts)
    facts = _of_text(whole, words.quantities_in(whole))
    periods = has(r"period\w*|[ck]alend\w+|(by|and) years?", re.sub(words.BIRTH, "", whole))
    if facts.years_are and periods:
        facts = facts._replace(years_are="unclear")
    for text in texts:
        sex = words.sex_in(text) or words.sex_of(re.split(r"[,:-] ?|\) ", text)[-1])
        facts = Facts(sex=sex, year=year_span(text.rpartition(":")[2])) | facts
    return facts


def of_footer(lines: Iterable[str]) -> Facts:
    """Notes speak of many things, so only entries such as 'Year: 2016' count."""
    found = Facts()
    for text in map(plain, lines):
        name, _, value = text.partition(":")
        role = words.role_of(name)
        of_rates = value and len(text) < 50 and has("rates?|units?", name)
        found |= Facts(
            sex=words.sex_in(value) if role == "sex" else None,
            year=year_span(value) if role == "year" else None,
            per=words.scale_in(f"{name}{value}") if of_rates else None,
            counted="mid-year" if has("july 1 resident population", text) else None,
        )
    return found


def with_name(title: Facts, name: str, sex: Sex | None) -> Facts:
    """A title with the name of its sheet, which decides where it is just a sex or a year."""
    named = of_label(name)
    if symbol := re.fullmatch(r"(\w)[ _]?\(?x, ?t\)?", name.strip()):
        by_letter = {"L": "exposure", "E": "exposure", "d": "deaths", "D": "deaths"}
        named = Facts((by_letter[symbol[1]],)) if symbol[1] in by_letter else named
    sharper = 0 < len(named.quantities) < len(title.quantities)
    decided = Facts(
        named.quantities if sharper else (),
        words.sex_of(name) or sex or (named.sex if title.sex == "total" else None),
        year_span(name),
    )
    if title.years_are == "unclear" and has("period", plain(name)) != bool(named.years_are):
        decided = decided._replace(years_are=named.years_are or "calendar")
    return decided | title | named


def _main_quantities(found: set[str]) -> tuple[str, ...]:
    """Of all that a text mentions, what it is about: 'death rates of the population' is rates."""
    unsure = {RATE: ("mx", "qx"), PROJECTED: ("improvement", "mx", "qx")}
    for group in (["improvement"], ["mx", "qx"], [PROJECTED], [RATE], ["deaths", "exposure", "lx"]):
        if named := tuple(each for each in group if each in found):
            return unsure.get(named[0], named)
    other = [each for each in (EXPECTANCY, OTHER) if each in found][:1]
    if LIFE_TABLE in found:
        return (*other, "mx", "qx", "lx")
    return tuple(other or found & {"population"})
