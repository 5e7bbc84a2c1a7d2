"""The data for a fit from one path or two: deaths with their exposure, or rates alone."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from textwrap import shorten
from typing import Literal

from mortxl.core.errors import MortxlError, Option, blame
from mortxl.core.text import is_blank
from mortxl.models.data.population import exposure_from_population
from mortxl.rates.grouped import Grouped, fault
from mortxl.rates.matrix import Matrix
from mortxl.rates.table import Table
from mortxl.reading.files.sources import sheets_of
from mortxl.reading.paths import country_of, kinds_of, name_of, reading_of
from mortxl.reading.tables.choices import Choices, What
from mortxl.reading.tables.rows import text_of

Counted = Literal["january", "mid-year"]
Splitter = Callable[[Grouped], Matrix | Table | Grouped]

_LONGEST_TITLE = 80


@dataclass(frozen=True)
class FitData:
    """`deaths` holds rates where there is no exposure. `notes` say what reading changed.

    `title` is the country, or else the file's own title, if it has either.
    """

    deaths: Matrix
    exposure: Matrix | None
    notes: tuple[str, ...]
    title: str = ""


class _Source:
    """A path that is opened once, however many quantities are read from it."""

    def __init__(
        self, path: Path, choices: Choices, notes: list[str], split: Splitter | None
    ) -> None:
        self.name, self.choices, self.notes, self.split = name_of(path), choices, notes, split
        with blame(self.name):
            self.sheets = sheets_of(path, choices.sheet, choices.encoding)
            self.kinds = kinds_of(self.sheets, choices)

    def read(self, what: What | None) -> Matrix | Grouped:
        with blame(self.name):
            data = reading_of(self.sheets, replace(self.choices, what=what))
        if not isinstance(data, Matrix | Grouped):
            raise MortxlError(f"{self.name} is one table, and a fit needs several years.")
        if what != "population":
            self.notes += data.warnings
        return data

    def single(self, data: Matrix | Grouped) -> Matrix:
        if not isinstance(data, Grouped):
            return data
        wide = [span for span in data.age_spans[:-1] if span.first != span.last]
        if not wide or data.kind in ("qx", "mx") or fault("year", data.year_spans):
            raise MortxlError(f"{self.name}: {data.refusal}")
        if self.split is None:
            raise MortxlError(
                f"{self.name}: The ages are in groups such as {wide[0]}, and single ages are "
                "needed. Use data by single age, or split them as MORT_UNGROUP does, with ",
                Option("ungroup"),
                ".",
            )
        with blame(self.name):
            split = self.split(data)
        assert isinstance(split, Matrix)
        self.notes += split.warnings
        return split

    @property
    def title(self) -> str:
        rows = (row for sheet in self.sheets for row in sheet.rows[:1])
        firsts = [[cell for cell in row if not is_blank(cell)] for row in rows]
        if country := country_of(self.sheets):
            return country
        if len(firsts) == len(firsts[0] if firsts else ()) == 1:
            return shorten(text_of(firsts[0]), _LONGEST_TITLE, placeholder="...")
        return ""


def read_for_fit(
    deaths: Path,
    exposure: Path | None,
    choices: Choices,
    population: Counted | None = None,
    split: Splitter | None = None,
) -> FitData:
    """`population` says when a population was counted, where it stands in for exposure.

    `split` gives counts by single age, where the file has age groups.
    """
    if exposure and choices.what:
        raise MortxlError("--what is for rates alone. Drop it, or the exposure file.")
    notes: list[str] = []
    first = _Source(deaths, choices, notes, split)
    second = _Source(exposure, choices, notes, split) if exposure else first
    if exposure and first.kinds in (["exposure"], ["population"]):
        raise MortxlError("The two files look swapped. Give deaths first, and then exposure.")
    counts = "deaths" in first.kinds and not {"exposure", "population"}.isdisjoint(first.kinds)
    # A life table's own m is better than the ratio of its dx and Lx, which are rounded.
    if not exposure and {"mx", "lx"} <= set(first.kinds) and not choices.what:
        raise MortxlError(
            f"{first.name} is a life table. Choose its rates with ", Option("what", "mx/qx"), "."
        )
    if not exposure and (choices.what or not counts):
        rates = first.single(first.read(choices.what))
        return FitData(rates, None, tuple(notes), first.title)
    died = first.single(first.read("deaths"))
    if population or ("population" in second.kinds and "exposure" not in second.kinds):
        lived = _from_population(second, population)
    else:
        lived = second.single(second.read("exposure"))
    return FitData(died, lived, tuple(dict.fromkeys(notes)), first.title)


def _from_population(source: _Source, counted: Counted | None) -> Matrix:
    if counted is None:
        raise MortxlError(
            f"{source.name} holds population, not exposure. Say when it was counted, with ",
            Option("population", "january"),
            " (as in the HMD and Eurostat) or ",
            Option("population", "mid-year"),
            ".",
        )
    counts = source.read("population")
    if counted == "mid-year":
        return replace(source.single(counts), kind="exposure")
    with blame(source.name):
        exposure = exposure_from_population(counts)
    source.notes.append("Exposure is the mean of successive 1 January populations.")
    return source.single(exposure)
