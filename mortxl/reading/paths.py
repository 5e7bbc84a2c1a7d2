"""Mortality data and curves from files.

Each format gives sheets of cells (`sources`). One finder cuts a sheet into blocks of rows, and a
vocabulary turns their labels into series. The user's choices pick some, which `assembly` lays out.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

from mortxl.core.collector import no_collection
from mortxl.core.errors import MortxlError, Option, blame
from mortxl.core.results import collecting, noted
from mortxl.core.text import plain
from mortxl.rates.curve import Curve
from mortxl.rates.kinds import Kind
from mortxl.rates.matrix import Matrix
from mortxl.rates.table import Table
from mortxl.reading.cells import UNCALCULATED, why_unreadable
from mortxl.reading.files.sheet import Sheet
from mortxl.reading.files.sources import sheets_of, which_sheet
from mortxl.reading.published import downloads
from mortxl.reading.tables import choices as choose
from mortxl.reading.tables.assembly import Data, assemble
from mortxl.reading.tables.choices import Choices, kinds_named, of_series, of_sex
from mortxl.reading.tables.curves import chosen_curve, curve_of, curves_in, holds_curves
from mortxl.reading.tables.evidence import Unsettled
from mortxl.reading.tables.finder import find_blocks
from mortxl.reading.tables.headings import NoAges
from mortxl.reading.tables.rows import text_of
from mortxl.reading.tables.select_grid import select_from_grid
from mortxl.reading.tables.series import Series, series_of
from mortxl.reading.words.vocabulary import lettered_sexes

# How the HMD and its sister databases start a file: "Italy, Deaths (period 1x1), ...".
_COUNTRY = re.compile(r"(\D{2,60}?)\s*,\s*(Death|Exposure|Life table|Population)")


@noted
def read(path: str | Path, **options: Any) -> Data | Curve:
    """A matrix, table or curve from a file, zip or folder. The options are the `Choices`."""
    choices = Choices(**options)
    with blame(name_of(path)), no_collection():
        return reading_of(sheets_of(Path(path), choices.sheet, choices.encoding), choices)


def kinds_in(path: str | Path, **options: Any) -> list[Kind]:
    """The quantities that the file says it holds. Empty if its labels leave that open."""
    choices = Choices(**options)
    with blame(name_of(path)):
        return kinds_of(sheets_of(Path(path), choices.sheet, choices.encoding), choices)


def name_of(path: str | Path) -> str:
    """Short enough to leave a message room for its suggested fix."""
    name = Path(path).name or Path(path).absolute().name
    return name if len(name) <= 40 else f"{name[:20]}...{name[-17:]}"


def series_in(sheets: Sequence[Sheet]) -> list[Series]:
    try:
        return _series_in(sheets)
    except MortxlError as error:
        hint = (" For a curve, set ", Option("what", "curve"), ".") * holds_curves(sheets)
        raise MortxlError(error.message, *hint) from None


def _series_in(sheets: Sequence[Sheet]) -> list[Series]:
    """The name of a file counts only within a folder or zip, where it is like a sheet's."""
    names = [sheet.tab or PurePosixPath(sheet.file).stem for sheet in sheets]
    letters = lettered_sexes(names)
    found: list[Series] = []
    doubts = []
    for sheet, name in zip(sheets, names, strict=True):
        try:
            sex = letters.get(plain(name))
            found += [each for block in find_blocks(sheet) for each in series_of(block, name, sex)]
        except NoAges as error:  # such as a sheet of notes or workings
            doubts.append(error)
    if found:
        return found
    for sheet in sheets:
        if any(UNCALCULATED in row for row in sheet.rows[:300]):
            why = why_unreadable(UNCALCULATED)
            raise MortxlError(f"{sheet.name} has a cell that cannot be read. {why}")
    if doubts:
        raise doubts[0]
    if all(sheet.form == "xml" for sheet in sheets):
        raise MortxlError("This is XML or a web page, but not XTbML. Save the data as CSV or xlsx.")
    raise MortxlError(
        "No mortality data were found. A matrix needs years across and ages down; any other table "
        "needs a column headed age, beside columns of numbers."
    )


def country_of(sheets: Sequence[Sheet]) -> str | None:
    """The one country that the sheets' first rows name, as the HMD's do."""
    rows = (row for sheet in dict.fromkeys(sheets) for row in sheet.rows[:1])
    countries = {found[1] for row in rows if (found := _COUNTRY.match(text_of(row)))}
    return str(countries.pop()) if len(countries) == 1 else None


def kinds_of(sheets: Sequence[Sheet], choices: Choices) -> list[Kind]:
    if table := downloads.table_in(sheets):
        kind = downloads.rates(table, choices).kind
        return [kind] if kind else []
    try:
        found = series_in(sheets)
    except MortxlError:
        found = series_in(_shown(sheets))
    return kinds_named(of_sex(of_series(found, choices.series), choices.sex))


def reading_of(sheets: Sequence[Sheet], choices: Choices) -> Data | Curve:
    """Hidden sheets and pages of notes are not allowed to spoil or displace the other sheets."""
    if choices.what != "curve" and (table := downloads.table_in(sheets)):
        return downloads.rates(table, choices)
    if choices.select_age is not None:
        return _select_table(sheets, choices)
    find, shown = curves_in if choices.what == "curve" else series_in, _shown(sheets)
    if shown == sheets:
        return data_of(find(sheets), choices)[0]
    try:
        data, chosen = data_of(find(sheets), choices)
    except MortxlError:
        return data_of(find(shown), choices)[0]
    with suppress(MortxlError):
        if all(each.block.sheet.is_aside for each in chosen):
            return data_of(find(shown), choices)[0]
    return data


def _shown(sheets: Sequence[Sheet]) -> Sequence[Sheet]:
    return [sheet for sheet in sheets if not sheet.is_aside] or sheets


def data_of(found: list[Series], choices: Choices) -> tuple[Data | Curve, list[Series]]:
    """The chosen data, with what had to be done to them as their warnings, and their series."""
    with collecting(passed_on=False) as notes:
        if choices.what == "curve":
            chosen = [chosen_curve(found, choices)]
            return notes.put_on(curve_of(chosen[0], choices)), chosen
        try:
            found = of_series(found, choices.series)
            kind = choices.what or choose.only_kind(of_sex(found, choices.sex))
            chosen = choose.one_population(of_sex(choose.of_kind(found, kind), choices.sex))
            data = notes.put_on(assemble(chosen, kind, choices))
        except Unsettled as error:
            again = choices.series and "series" in (each.name for each in error.message.options)
            hint = f" Follow it with |{choices.series}." if again else ""
            raise MortxlError(error.message, hint) from None
    whose = {"country": country_of([each.block.sheet for each in chosen]), "sex": choices.sex}
    settings = {name: value for name, value in whose.items() if value}
    return replace(data, settings={**data.settings, **settings}), chosen


def _select_table(sheets: Sequence[Sheet], choices: Choices) -> Table | Matrix:
    found = {s: table for s in sheets if (table := select_from_grid(s.rows, choices, s.name))}
    if not found:
        raise MortxlError(
            "select_age is for a select table: ages down the first column, under durations from "
            "0 or 1, with the ultimate rates last. Leave it out here."
        )
    if len(found) > 1:
        raise which_sheet("There are several select tables.", found)
    [table] = found.values()
    return choose.as_chosen(table, table.settings.get("sex"), choices)
