"""Import data: files to labelled matrices, or to members with their questions, on new sheets."""

from contextlib import suppress
from pathlib import Path
from typing import Any, cast

from mortxl.core.errors import MortxlError
from mortxl.core.text import shown, word
from mortxl.excel.blocks.writing import to_cells
from mortxl.excel.dispatch import call
from mortxl.excel.registry import lookup
from mortxl.hosts.ribbon import Dialogue, button, new_sheet, steps
from mortxl.rates.curve import Curve
from mortxl.rates.grouped import Grouped, fault
from mortxl.rates.kinds import Sex
from mortxl.rates.matrix import Matrix
from mortxl.rates.table import Table
from mortxl.reading.files.sheet import Sheet
from mortxl.reading.files.sources import sheets_of
from mortxl.reading.paths import kinds_in, read
from mortxl.reading.people.header import holds_people
from mortxl.reading.people.notation import HEADINGS
from mortxl.reading.words.vocabulary import sex_of
from mortxl.workbooks import style

_SPLIT = ("deaths", "exposure", "population")
_COUNTS = (*_SPLIT, "lx")
_NO_SEX = "none"
_SPARE_ROWS, _SPARE_COLUMNS = 300, 10
Imported = Matrix | Table | Grouped | Curve
Found = tuple[Imported, str]


@button("Build", "Import data", "ImportTextFile")
def import_data() -> Dialogue[None]:
    """Read deaths, exposure, rates or members from files, each onto a new sheet."""
    paths = [*map(Path, (yield from steps.dialog("pick_files", "Import mortality data")))]
    # All is read before a sheet is added, so that a refusal or Cancel leaves nothing behind.
    people = {path: _people(path) for path in paths}
    sex = None if all(people.values()) else (yield from _sex())
    found: list[Found] = []
    for path in (path for path in paths if not people[path]):
        found += yield from _read(path, sex)
    for block, source in found:
        yield from _lay_out(block, source, sex)
    for path, extracts in people.items():
        for extract in extracts:
            yield from _lay_out_people(path, extract)


def _sex() -> Dialogue[Sex | None]:
    prompt = f"Which sex: male, female or total?\nType {_NO_SEX} if the files do not say."
    typed = yield from steps.ask(prompt, "male")
    while (said := word(typed)) != _NO_SEX:
        if sex := sex_of(typed) or {"m": "male", "f": "female"}.get(said):
            return cast(Sex, sex)
        typed = yield from steps.ask(f"'{shown(typed)}' is not a choice.\n\n{prompt}", "male")
    return None


def _people(path: Path) -> list[Sheet]:
    with suppress(MortxlError):  # a file that cannot be opened is refused as any other is
        return [each for each in sheets_of(path) if holds_people(each.rows)]
    return []


def _lay_out_people(path: Path, source: Sheet) -> Dialogue[None]:
    """The extract as it is, its questions as a codes table to fill in, and SCHEME_READ of both."""
    note = " ".join([f"Source: {path}", *map(str, source.notes.alerts), *source.notes.warnings])
    extract = yield from new_sheet("Extract", "The extract", note)
    # The sheet's own name comes along as a title, since it may say who the members are.
    cells = to_cells([[source.tab], *map(list, source.unmerged)])
    rows = yield from extract.values("A3", cells)
    asked = call("SCHEME_READ", cells, None, "show=questions")
    asked = asked if len(asked[0]) > len(HEADINGS) else [[*HEADINGS]]
    how = "Replace each ?, or clear it if the value changes nothing. Add rows as you need."
    codes = yield from new_sheet("Codes", "What the extract's columns and values mean", how)
    yield from codes.values("A4", asked)
    table = codes.area("A4").sized(len(asked) + _SPARE_ROWS, len(HEADINGS))
    yield from codes.style(table.address, style.PASTED | style.LEFT, 22)
    given, room = f"{rows.ref}, {table.ref}", (rows.height, rows.width + _SPARE_COLUMNS)
    clean = yield from new_sheet("Members", "As they were read", "Give these rows to a valuation.")
    yield from clean.formula("A4", f"=SCHEME_READ({given})", room)
    left = yield from new_sheet("Questions", "What is still unsettled", f"Answer on {codes.name}.")
    yield from left.formula("A4", f'=SCHEME_READ({given}, "show=questions")', (table.height, 7))
    for sheet in (left, clean, codes):
        yield from sheet.style("4:4", style.HEADER | style.LEFT)
        yield from sheet.show("A5", freeze=True)


def _read(path: Path, sex: Sex | None) -> Dialogue[list[Found]]:
    """Where a refusal names an option of MORT_READ that would settle it, ask for that."""
    function = lookup("MORT_READ")
    options: dict[str, Any] = {"sex": sex} if sex else {}
    while True:
        try:
            return _blocks(path, options)
        except MortxlError as error:
            named = [each.name for each in error.message.options if each.value is not None]
            name = next((n for n in named if n in function.by_name and n not in options), None)
            if name is None:
                raise
            typed = yield from steps.ask(f"{error}\n\nType the value for {name}:")
            options[name] = function.read_option(name, typed)


def _blocks(path: Path, options: dict[str, Any]) -> list[Found]:
    source = "; ".join([f"Source: {path}", *(f"{name}={value}" for name, value in options.items())])
    part = {name: options.get(name) for name in ("sex", "sheet", "series", "encoding")}
    kinds = [] if "what" in options else kinds_in(path, **part)
    if options.get("what") == "curve":
        options = {**options, "sex": None}
    asked = [{"what": kind, **options} for kind in kinds] or [options]
    found = (read(path, **each) for each in asked)
    return [(d, " ".join([source + ("." if d.warnings else ""), *d.warnings])) for d in found]


def _lay_out(block: Imported, source: str, sex: Sex | None) -> Dialogue[None]:
    kind, sex = ("curve", None) if isinstance(block, Curve) else (block.kind or "values", sex)
    name = " ".join(filter(None, (kind if len(kind) == 2 else kind.capitalize(), sex)))
    title = f"{name}, {block.extent}" if isinstance(block, Matrix) else name
    sheet = yield from new_sheet(name, title, source)
    area = yield from sheet.values("A4", to_cells(block))
    if isinstance(block, Grouped) and kind in _SPLIT and fault("age", block.age_spans):
        offer = f"The ages are in groups. For single ages, use =MORT_UNGROUP({area.address})."
        yield from sheet.values("A3", [[offer]], style.NOTE)
    yield from sheet.matrix_style(style.COUNT if kind in _COUNTS else style.RATE, area.width)
    yield from sheet.style("A3", {"align": "left", "bold": False})
