"""mortxl template: one of the finished workbooks, as shipped or around the user's data."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mortxl.api.fit_data import FitData
from mortxl.cli.app import FORCE, app, argument, flag, with_groups
from mortxl.cli.data import DataFlags
from mortxl.cli.files import cells_of, check_out, file_and_sheet, read_rates, write_out
from mortxl.cli.flags import COMMAND_FLAGS, DATA_FLAGS, errors_as_flags
from mortxl.cli.run import built
from mortxl.core.errors import MortxlError, blame, suggest
from mortxl.core.results import collecting
from mortxl.excel.blocks.writing import to_cells
from mortxl.rates.adjust import join_ages
from mortxl.rates.table import Table
from mortxl.reading.cells import Cells, as_cells, trimmed
from mortxl.reading.files.sources import sheet_of
from mortxl.reading.paths import name_of
from mortxl.reading.published.catalogue import load
from mortxl.reading.tables.choices import Choices
from mortxl.workbooks.sheets import Population
from mortxl.workbooks.templates import TEMPLATES, shipped
from mortxl.workbooks.templates.building import build, example

_SCHEMES = ("year_end", "pension_scheme", "experience_study")
_PEOPLE = ("--members", "--old-members", "--records", "--benefits", "--codes")
# The templates that take a flag. Any other is year_end's alone.
_TAKEN_BY = {
    "--members": ("longevity_capital", *_SCHEMES),
    "--records": _SCHEMES[1:],
    **{f"--{sex}-{kind}": _SCHEMES for sex in ("male", "female") for kind in ("table", "scale")},
}
# The ranges that are not named after their flags.
_RANGES = {"--decrements": "MenExits", "--female-decrements": "WomenExits"}
_RANGES |= {"--inflation": "Indices", "--old-inflation": "OldIndices"}
_TABLE = flag("A base table or a projected matrix, by its number or its file.")
_SCALE = flag("A scale of improvement, by number or file.")
_ROLE = flag("year_end's table for that role, likewise.")
_CURVE = flag("A file of terms and spot rates, for year_end.")
_EXITS = flag("A file of actives' exits. --decrements alone serves all.")


@dataclass(frozen=True)
class SchemeFlags:
    """Each fills a range of a pension template."""

    members: str | None = flag("The member file.")
    records: str | None = flag("Records of experience.")
    old_members: str | None = flag("year_end's file of last year.")
    benefits: str | None = flag("year_end's parts of a pension.")
    codes: str | None = flag("year_end's codes table, for both years.")
    male_table: str | None = _TABLE
    female_table: str | None = _TABLE
    male_scale: str | None = _SCALE
    female_scale: str | None = _SCALE
    male_active: str | None = _ROLE
    female_active: str | None = _ROLE
    male_dependant: str | None = _ROLE
    female_dependant: str | None = _ROLE
    decrements: str | None = _EXITS
    female_decrements: str | None = _EXITS
    curve: str | None = _CURVE
    old_curve: str | None = _CURVE
    inflation: str | None = _CURVE
    old_inflation: str | None = _CURVE


@app.command()
@with_groups
def template(
    name: str | None = argument("Leave it out to list the templates.", None),
    data: list[Path] | None = argument(
        "Deaths and exposure, or rates, as for run. [default: the example]", None
    ),
    female: list[Path] | None = flag(
        "Women's data, where DATA has men only. Give it once for each file."
    ),
    scheme: SchemeFlags = SchemeFlags(),
    flags: DataFlags = DataFlags(),
    out: Path | None = flag("[default: NAME.xlsx]"),
    force: bool = FORCE,
) -> None:
    """Write a template workbook, with its example or with your data."""
    if name is None:
        for each, (_, purpose) in TEMPLATES.items():
            print(f"{each:19}{purpose}")
        return
    if name not in TEMPLATES:
        raise MortxlError(f"There is no template '{name}'. {suggest(name, TEMPLATES)}")
    lists = {f"--{key.replace('_', '-')}": source for key, source in vars(scheme).items() if source}
    out, data, female = out or Path(f"{name}.xlsx"), data or [], female or []
    check_out(out, force, *data, *female, *lists.values())
    if name in _SCHEMES and len(data) == len(female) == 1 and all(map(_is_table, data + female)):
        lists = {"--male-table": str(data.pop()), "--female-table": str(female.pop())} | lists
    chosen = flags.choices(encoding=None) if lists else flags.choices()
    if not data and (female or flags.population or flags.ungroup or chosen != Choices()):
        raise MortxlError(f"Those options describe data files. Name the files after {name}.")
    _check_lists(name, lists)
    if not (data or lists or flags.all_inputs):
        return write_out(out, shipped(name), force)
    given = example(name)
    with errors_as_flags(DATA_FLAGS):
        if data:
            found = _populations(name, data, female, len(given.populations) == 2, flags)
            titles = dict.fromkeys(each.title for each in found.values() if each.title)
            source = flags.source(" and ".join(titles), data + female)
            own = {sex: Population(f.deaths, f.exposure, flags.sex) for sex, f in found.items()}
            given = replace(given, source=source, populations=own, is_example=False)
        pasted = ({} if scheme.members else given.pasted) | _pasted(lists, flags.encoding)
        given = replace(given, pasted=pasted, example_people=not scheme.members)
    with errors_as_flags(*COMMAND_FLAGS["template"]):
        book, _ = built(lambda: build(name, given, flags.all_inputs))
    print(book["Notes"].value)
    write_out(out, book.to_bytes(), force)


def _check_lists(name: str, lists: dict[str, str]) -> None:
    for each in lists:
        if name not in (templates := _TAKEN_BY.get(each, _SCHEMES[:1])):
            raise MortxlError(f"{each} is for {', '.join(templates)} only.")
        needed = ("--male-table", "--female-table") if "table" in each else ()
        for other in ["--members"] if each in _PEOPLE else needed:
            if other not in lists:
                raise MortxlError(f"{each} needs {other} too.")
    if name == "experience_study" and "--members" in lists and "--records" not in lists:
        raise MortxlError("--members needs --records too.")


def _is_table(path: Path) -> bool:
    """Whether DATA names one table, as --male-table would."""
    with suppress(MortxlError), collecting(passed_on=False):
        return isinstance(read_rates(str(path), None, "DATA"), Table)
    return False


def _pasted(lists: dict[str, str], encoding: str | None) -> dict[str, tuple[str, Cells]]:
    """By its range, the title and the cells of what each flag names."""
    pasted, tables = {}, {}
    for each, source in lists.items():
        name = _RANGES.get(each, each.title().replace("-", ""))
        if not name.startswith(("Male", "Female")):
            path, sheet = file_and_sheet(source)
            with blame(name_of(path)):
                cells = cells_of(sheet_of(path, sheet, encoding), name.endswith("Members"))
            pasted[name] = path.resolve().name, trimmed(as_cells(cells))
            continue
        rates = read_rates(source, "female" if "female" in each else "male", each)
        if (rates.kind == "improvement") != each.endswith("scale"):
            raise MortxlError(f"{each}: That holds {rates.kind}. Check the number or the file.")
        numbered = source.isdecimal() and not Path(source).exists()
        name += "Table" if each.endswith(("active", "dependant")) else ""
        tables[name] = load(int(source)).title if numbered else Path(source).name, rates
    for sex in ("Male", "Female"):
        # Young spouses need rates below the first age of a table for pensioners.
        young = tables.get(f"{sex}ActiveTable")
        old = tables.get(f"{sex}DependantTable", tables.get(f"{sex}Table"))
        if young and old and young[1].first_age < (age := old[1].first_age) <= young[1].last_age:
            title = f"{old[0]}, and below {age} the table before retirement"
            tables[f"{sex}DependantTable"] = title, join_ages(young[1], old[1], age)
    for name, (title, rates) in tables.items():
        pasted[name] = title, to_cells(replace(rates, settings={}))
    if "MenExits" in pasted:
        pasted.setdefault("WomenExits", pasted["MenExits"])
    return pasted


def _populations(
    name: str, data: list[Path], female: list[Path], both: bool, flags: DataFlags
) -> dict[str, FitData]:
    if max(len(data), len(female)) > 2:
        raise MortxlError("Give deaths and then exposure, or one file. Women's go with --female.")
    if not both:
        if female:
            raise MortxlError(f"{name} takes one population. Drop --female, and use --sex.")
        return {flags.sex or "total": flags.read(data, flags.sex)}
    if flags.sex:
        raise MortxlError(f"{name} takes both sexes. Drop --sex.")
    men, women = flags.read(data, "male"), flags.read(female or data, "female")
    # A file that names no sex is read as whichever is asked for.
    if not female and np.array_equal(men.deaths.values, women.deaths.values, equal_nan=True):
        raise MortxlError(
            f"{name} takes both sexes, and these data have one. Give the men's data, and the "
            "women's with --female."
        )
    return {"male": men, "female": women}
