"""The deaths and exposure for a fit, out of what one or two files hold."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from textwrap import shorten
from typing import Literal, cast

from mortxl.core.errors import MortxlError, Option, blame
from mortxl.models.data.population import exposure_from_population
from mortxl.rates.grouped import Grouped, fault
from mortxl.rates.matrix import Matrix
from mortxl.rates.table import Table
from mortxl.reading.files.sheet import Sheet
from mortxl.reading.files.sources import sheets_of
from mortxl.reading.paths import country_of, kinds_of, name_of, reading_of
from mortxl.reading.tables.choices import Choices, What
from mortxl.reading.tables.rows import filled, text_of

Counted = Literal["january", "mid-year"]
Splitter = Callable[[Grouped], Matrix | Table | Grouped]


@dataclass(frozen=True)
class FitData:
    """`deaths` holds rates where there is no exposure. `notes` say what reading changed.

    `title` is the country, or else the file's own title, if it has either.
    """

    deaths: Matrix
    exposure: Matrix | None
    notes: tuple[str, ...]
    title: str = ""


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
    lives, sheets, kinds, notes = exposure or deaths, {}, {}, dict[str, None]()
    for path in dict.fromkeys([deaths, lives]):  # each is opened once, whatever is read from it
        with blame(name_of(path)):
            sheets[path] = sheets_of(path, choices.sheet, choices.encoding)
            kinds[path] = set(kinds_of(sheets[path], choices))

    def matrix(path: Path, what: What | None, counted: Counted | None = None) -> Matrix:
        with blame(name_of(path)):
            data = reading_of(sheets[path], replace(choices, what=what))
            if not isinstance(data, Matrix | Grouped):
                raise MortxlError("It is one table, and a fit needs several years.")
            notes.update(dict.fromkeys(() if counted else data.warnings))
            if counted == "january":
                data = exposure_from_population(data)
                notes["Exposure is the mean of successive 1 January populations."] = None
            if isinstance(data, Grouped):
                data = _by_single_age(data, split)
                notes.update(dict.fromkeys(data.warnings))
            return replace(data, kind="exposure") if counted else data

    if exposure and kinds[deaths] in ({"exposure"}, {"population"}):
        raise MortxlError("The two files look swapped. Give deaths first, and then exposure.")
    # A life table's own m is better than the ratio of its dx and Lx, which are rounded.
    if not (exposure or choices.what) and {"mx", "lx"} <= kinds[deaths]:
        cause = f"{name_of(deaths)} is a life table. Choose its rates with "
        raise MortxlError(cause, Option("what", "mx/qx"), ".")
    at_risk = kinds[lives] & {"exposure", "population"}
    if not exposure and (choices.what or not (at_risk and "deaths" in kinds[deaths])):
        return FitData(matrix(deaths, choices.what), None, tuple(notes), _title(sheets[deaths]))
    died = matrix(deaths, "deaths")
    if at_risk == {"population"} and not population:
        raise MortxlError(
            f"{name_of(lives)} holds population, not exposure. Say when it was counted, with ",
            Option("population", "january"),
            " (as in the HMD and Eurostat) or ",
            Option("population", "mid-year"),
            ".",
        )
    lived = matrix(lives, "population" if population else "exposure", population)
    return FitData(died, lived, tuple(notes), _title(sheets[deaths]))


def _by_single_age(data: Grouped, split: Splitter | None) -> Matrix:
    wide = [span for span in data.age_spans[:-1] if span.first != span.last]
    if not wide or data.kind in ("qx", "mx") or fault("year", data.year_spans):
        raise data.refusal
    if split is None:
        raise MortxlError(
            f"The ages are in groups such as {wide[0]}, and single ages are needed. Use data by "
            "single age, or split them as MORT_UNGROUP does, with ",
            Option("ungroup"),
            ".",
        )
    return cast(Matrix, split(data))


def _title(sheets: Sequence[Sheet]) -> str:
    firsts = [row for sheet in sheets for row in sheet.rows[:1]]
    title = text_of(firsts[0]) if len(firsts) == 1 == len(filled(firsts[0])) else ""
    return country_of(sheets) or shorten(title, 80, placeholder="...")
