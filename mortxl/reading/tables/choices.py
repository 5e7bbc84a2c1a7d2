"""Narrowing a file's series down to those that were asked for. Nothing is chosen by default."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Literal, get_args

from mortxl.core.errors import Message, MortxlError, Option
from mortxl.core.text import plain, words_of
from mortxl.rates.curve import Compounding, CurveType, Interpolation
from mortxl.rates.kinds import Kind, Sex
from mortxl.rates.matrix import Matrix
from mortxl.rates.select_tables import SelectAge
from mortxl.rates.table import Table
from mortxl.reading.files.sources import listed, which_sheet
from mortxl.reading.tables.evidence import Unsettled
from mortxl.reading.tables.series import Series
from mortxl.reading.words.curve_words import TermUnit
from mortxl.reading.words.dates import is_date, read_date, read_dates
from mortxl.reading.words.numerals import DecimalMark
from mortxl.reading.words.vocabulary import EXPECTANCY

YearType = Literal["calendar", "birth"]
KINDS: tuple[Kind, ...] = get_args(Kind)
What = Literal[Kind, "curve"]
NO_YEARS = "The file has one table, with no years to choose from. Leave year out."
_FOR_TABLES = ("sex", "year", "select_age", "year_type")
_FOR_CURVES = ("curve_type", "compounding", "term_unit", "interpolation")


@dataclass(frozen=True)
class Choices:
    """What to take from a file, and what the file leaves unsaid.

    Attributes:
        what: The quantity to read, or curve. It also names numbers that the file does not label.
        sex: The sex to read.
        sheet: The sheet of a workbook, or the file of a zip or folder.
        series: Words from any other label that tells tables apart, such as a country or a day.
        year: Give this year alone, as a table.
        select_age: For a select table, all gives the whole of it, on which each life is selected at
            its own age. One age gives the rates of a life selected then. Blank is ultimate rates.
        per: The rates are per 100, 1000 or more, or plain if it is 1. Blank follows the file.
        decimal: The decimal mark, for numbers such as 1,234 that nothing else settles.
        year_type: Whether the file's years are calendar years or years of birth.
        encoding: That of a text file that is neither Unicode nor Windows-1252, such as cp1250.
        curve_type: What a curve's figures are. Blank follows its labels, or else is spot.
        compounding: How often a curve's rates compound. Blank follows its labels, or is yearly.
        term_unit: The unit of a curve's terms. Blank follows its labels, or else is years.
        interpolation: step holds each of a curve's rates until the next term.
    """

    what: What | None = None
    sex: Sex | None = None
    sheet: str | None = None
    series: str | None = None
    year: int | None = None
    select_age: SelectAge | None = None
    per: int | None = None
    decimal: DecimalMark | None = None
    year_type: YearType | None = None
    encoding: str | None = None
    curve_type: CurveType | None = None
    compounding: Compounding | None = None
    term_unit: TermUnit | None = None
    interpolation: Interpolation | None = None

    def __post_init__(self) -> None:
        for name in _FOR_TABLES if self.what == "curve" else _FOR_CURVES:
            if getattr(self, name) is not None:
                how = "is not for" if self.what == "curve" else "is only for"
                raise MortxlError(Option(name), f" {how} ", Option("what", "curve"), ". Drop it.")
        if self.per not in (None, 1, 100, 1_000, 10_000, 100_000, 1_000_000):
            raise MortxlError(f"per cannot be {self.per}. Give a power of ten, such as 1000.")


def kinds_named(found: Sequence[Series]) -> list[Kind]:
    """The quantities that these series are sure to hold."""
    sure = {each.facts.quantities for each in found}
    return [kind for kind in KINDS if (kind,) in sure]


def as_chosen(found: Table | Matrix, sex: Sex | None, choices: Choices) -> Table | Matrix:
    """A file's only rates, once the user's choices are seen to agree with their labels."""
    if choices.what not in (None, found.kind):
        raise MortxlError(f"There is no {choices.what} here. Set ", Option("what", found.kind), ".")
    if choices.sex and sex in ("male", "female") and choices.sex != sex:
        raise MortxlError(f"There is no sex '{choices.sex}' here. Set ", Option("sex", sex), ".")
    if choices.year is None:
        return found
    if isinstance(found, Table):
        raise MortxlError(NO_YEARS)
    return found.column(choices.year)


def of_series(found: Sequence[Series], wanted: str | None) -> list[Series]:
    """The series that best fit each of the labels in the option `series`."""
    for part in () if wanted is None else str(wanted).split("|"):
        if not (fitting := next(filter(None, _fitting(found, part)), None)):
            labels = distinct_labels(found)
            offer = ["Set ", Option("series", listed(labels)), "."] if labels else ["Leave it out."]
            raise MortxlError(f"No label in the file has '{part[:40]}'. ", *offer)
        found = fitting
    return list(found)


def _fitting(found: Sequence[Series], label: str) -> Iterator[list[Series]]:
    """Series with exactly this label; then with this date, or with its words ever further off."""
    asked = _words(label)
    yield [s for s in found if asked in map(_words, (*s.labels, *s.column.headings))]
    if is_date(label):
        day = read_date("series", label)
        days = read_dates([next(filter(is_date, each.names), None) for each in found])[0]
        yield [each for each, own in zip(found, days, strict=True) if own == day]
        return
    yield [s for s in found if {*asked} <= {*_words(" ".join(s.names))}]
    yield [s for s in found if {*asked} <= {*_words(" ".join(s.labels))}]
    yield [s for s in found if {*asked} <= {*_words(" ".join(chain(s.labels, *s.block.titles)))}]


def _words(label: object) -> list[str]:
    """A non-smoker does not have the word smoker."""
    return words_of(re.sub(r"\bnon\W+", "non non", plain(label)))


def of_kind(found: Sequence[Series], kind: Kind) -> list[Series]:
    """Series that are sure to hold it, or else might, or else do not say what they hold."""
    possible = [each for each in found if kind in each.facts.quantities]
    sure = [each for each in possible if len(each.facts.quantities) == 1]
    if best := sure or possible or [each for each in found if not each.facts.quantities]:
        return best
    if kind == "population" and (mean := [s for s in found if s.facts.counted == "mid-year"]):
        return of_kind(mean, "exposure")
    raise Unsettled(f"There is no {kind} here.", Option("what", "/".join(offered(found))))


def of_sex(found: Sequence[Series], sex: Sex | None) -> list[Series]:
    """A file that names no sex takes the user's word."""
    if not sex or not (sexes := _sexes(found)):
        return list(found)
    if sex not in sexes:
        raise Unsettled(f"There is no sex '{sex}' here.", Option("sex", "/".join(sexes)))
    return [each for each in found if each.facts.sex == sex]


def one_population(found: list[Series]) -> list[Series]:
    """Sheets are joined only if each is one year, under the same title."""
    if len(sexes := _sexes(found)) > 1:
        raise Unsettled("There are several sexes.", Option("sex", "/".join(sexes)))
    if len(sheets := dict.fromkeys(each.block.sheet for each in found)) > 1:
        years = {(each.block.sheet, each.facts.year) for each in found}
        if len(years) > len(sheets) or any(s.block.years or not s.facts.year for s in found):
            raise which_sheet("Several sheets hold such data.", sheets)
        lines = (next(iter(each.block.titles[-1]), "") for each in found)
        titles = {re.sub(r"last modified.*|[^a-z]", "", plain(line)): line[:80] for line in lines}
        if len(titles) > 1:
            first, second, *_ = titles.values()
            fix = Message(Option("series"), " to words of one")
            raise Unsettled(f"The titles differ: '{first}', '{second}'.", fix)
    if len({(each.names, each.facts.sex) for each in found}) > 1:
        raise several_series(found)
    return found


def several_series(found: Sequence[Series]) -> Unsettled:
    labels = listed(distinct_labels(found) or ["?"])
    return Unsettled("There are several series.", Option("series", labels))


def distinct_labels(found: Sequence[Series]) -> list[str]:
    """For each series, the names that not all of them have, or else its most telling label."""
    common = set.intersection(*(set(each.labels) for each in found))
    named: dict[str, set[tuple[str, ...]]] = defaultdict(set)
    for each in found:
        for label in each.labels:
            named[label].add(each.names)

    def telling(series: Series) -> str:
        own = [label for label in dict.fromkeys(series.labels) if label not in common]
        alone = [label for label in own if len(named[label]) == 1]
        names = [label for label in own if label in series.names]
        if names and not set(names) & set(alone):
            return "|".join(names)
        return next(iter(alone or own), "")

    return [label for label in dict.fromkeys(map(telling, found)) if label]


def only_kind(found: Sequence[Series]) -> Kind:
    if not any(each.facts.quantities for each in found):
        cause, kinds = "Nothing says what the numbers are.", list(KINDS)
    elif not kinds_named(found):
        cause, kinds = "The labels do not say which quantity this is.", offered(found)
    elif len(kinds := offered(found)) > 1:
        cause = "There are several quantities."
    else:
        return kinds[0]
    sexes = _sexes(found)
    also = Message(" and ", Option("sex", "/".join(sexes))) if len(sexes) > 1 else ""
    raise Unsettled(cause, Message(Option("what", "/".join(kinds)), also))


def offered(found: Sequence[Series]) -> list[Kind]:
    quantities = {quantity for each in found for quantity in each.facts.quantities}
    if kinds := [kind for kind in KINDS if kind in quantities]:
        return kinds
    label = next(iter([*found[0].column.headings[:1], *found[0].block.titles[0]]), "")
    held = EXPECTANCY if EXPECTANCY in quantities else f"other figures, as in '{label!s:.40}'"
    raise MortxlError(
        f"It holds {held}, and no deaths, exposure or rates. Get the publisher's death rates or "
        "full life tables."
    )


def _sexes(found: Sequence[Series]) -> list[Sex]:
    named = {each.facts.sex for each in found}
    return [sex for sex in get_args(Sex) if sex in named]
