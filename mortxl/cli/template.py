"""mortxl template: one of the finished workbooks, as shipped or around the user's data."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from mortxl.cli import inspect, run
from mortxl.cli.app import ForceFlag, app
from mortxl.cli.files import check_out, file_and_sheet, read_cells, read_rates, write_out
from mortxl.cli.flags import COMMAND_FLAGS, DATA_FLAGS, errors_as_flags
from mortxl.core.errors import MortxlError, blame, suggest
from mortxl.core.results import collecting
from mortxl.excel.blocks.rates_block import write_rates
from mortxl.excel.layout import finished
from mortxl.rates.adjust import join_ages
from mortxl.rates.table import Table
from mortxl.reading.cells import Cells, as_cells, trimmed
from mortxl.reading.paths import FitData, name_of
from mortxl.reading.published.catalogue import load
from mortxl.reading.tables.choices import Choices
from mortxl.workbooks.sheets import Population
from mortxl.workbooks.templates import TEMPLATES, shipped
from mortxl.workbooks.templates.building import build, example

_SCHEMES = ("year_end", "pension_scheme", "experience_study")
_ROLES = {
    "table": "Table",
    "scale": "Scale",
    "active": "ActiveTable",
    "dependant": "DependantTable",
}
# By flag, the range that it fills.
_RATES = {f"--{s}-{flag}": s.title() + n for s in ("male", "female") for flag, n in _ROLES.items()}
_PEOPLE = {
    "--members": "Members",
    "--old-members": "OldMembers",
    "--records": "Records",
    "--benefits": "Benefits",
    "--codes": "Codes",
}
_LISTS = _PEOPLE | {
    "--decrements": "MenExits",
    "--female-decrements": "WomenExits",
    "--curve": "Curve",
    "--old-curve": "OldCurve",
    "--inflation": "Indices",
    "--old-inflation": "OldIndices",
}
# The templates that take a flag. Any other is year_end's alone.
_TAKEN_BY = {
    "--members": ("longevity_capital", *_SCHEMES),
    "--records": _SCHEMES[1:],
    **{flag: _SCHEMES for flag in _RATES if flag.endswith(("table", "scale"))},
}


def _scheme_flag(words: str) -> Any:
    return typer.Option(help=words, rich_help_panel="Pension schemes")


TableFlag = Annotated[
    str | None, _scheme_flag("A base table or a projected matrix, by its number or its file.")
]
ScaleFlag = Annotated[str | None, _scheme_flag("A scale of improvement, by number or file.")]
RoleFlag = Annotated[str | None, _scheme_flag("year_end's table for that role, likewise.")]
CurveFlag = Annotated[str | None, _scheme_flag("A file of terms and spot rates, for year_end.")]
ExitsFlag = Annotated[
    str | None, _scheme_flag("A file of actives' exits. --decrements alone serves all.")
]


@app.command()
def template(
    name: Annotated[str | None, typer.Argument(help="Leave it out to list the templates.")] = None,
    data: Annotated[
        list[Path] | None,
        typer.Argument(help="Deaths and exposure, or rates, as for run. [default: the example]"),
    ] = None,
    female: Annotated[
        list[Path] | None,
        typer.Option(help="Women's data, where DATA has men only. Give it once for each file."),
    ] = None,
    members: Annotated[str | None, _scheme_flag("The member file.")] = None,
    records: Annotated[str | None, _scheme_flag("Records of experience.")] = None,
    old_members: Annotated[str | None, _scheme_flag("year_end's file of last year.")] = None,
    benefits: Annotated[str | None, _scheme_flag("year_end's parts of a pension.")] = None,
    codes: Annotated[str | None, _scheme_flag("year_end's codes table, for both years.")] = None,
    male_table: TableFlag = None,
    female_table: TableFlag = None,
    male_scale: ScaleFlag = None,
    female_scale: ScaleFlag = None,
    male_active: RoleFlag = None,
    female_active: RoleFlag = None,
    male_dependant: RoleFlag = None,
    female_dependant: RoleFlag = None,
    decrements: ExitsFlag = None,
    female_decrements: ExitsFlag = None,
    curve: CurveFlag = None,
    old_curve: CurveFlag = None,
    inflation: CurveFlag = None,
    old_inflation: CurveFlag = None,
    inputs: run.InputsFlag = "",
    sex: inspect.SexFlag = None,
    what: run.WhatFlag = None,
    sheet: inspect.SheetFlag = None,
    series: inspect.SeriesFlag = None,
    per: inspect.PerFlag = None,
    decimal: inspect.DecimalFlag = None,
    year_type: inspect.YearTypeFlag = None,
    population: run.PopulationFlag = None,
    encoding: inspect.EncodingFlag = None,
    ungroup: run.UngroupFlag = False,
    year_weights: run.YearWeightsFlag = None,
    accept: run.AcceptFlag = None,
    out: Annotated[Path | None, typer.Option(help="[default: NAME.xlsx]")] = None,
    force: ForceFlag = False,
) -> None:
    """Write a template workbook, with its example or with your data."""
    flags = {f"--{flag.replace('_', '-')}": value for flag, value in locals().items()}
    if name is None:
        for each, (_, purpose) in TEMPLATES.items():
            print(f"{each:19}{purpose}")
        return
    if name not in TEMPLATES:
        raise MortxlError(f"There is no template '{name}'. {suggest(name, TEMPLATES)}")
    lists = {flag: flags[flag] for flag in _LISTS | _RATES if flags[flag]}
    out, paths = out or Path(f"{name}.xlsx"), [*(data or ()), *(female or ())]
    check_out(out, force, [*paths, *(file_and_sheet(each)[0] for each in lists.values())])
    if name in _SCHEMES and data and female and len(paths) == 2 and all(map(_is_table, paths)):
        lists = {"--male-table": str(data[0]), "--female-table": str(female[0])} | lists
        data = female = None
    choices = Choices(what, sex, sheet, series, per=per, decimal=decimal, year_type=year_type)
    if not data and (
        female or population or ungroup or choices != Choices() or (encoding and not lists)
    ):
        raise MortxlError(f"Those options describe data files. Name the files after {name}.")
    _check_lists(name, lists)
    inputs = run.with_flags(inputs, year_weights, accept)
    if not (data or lists or inputs):
        return write_out(out, shipped(name), force)
    given = example(name)

    def read(files: list[Path], sex: inspect.SexFlag) -> FitData:
        chosen = replace(choices, sex=sex, encoding=encoding)
        return run.read_data(files, chosen, population, ungroup)

    with errors_as_flags(DATA_FLAGS):
        if data:
            found = _populations(name, data, female or [], len(given.populations) == 2, sex, read)
            titles = dict.fromkeys(each.title for each in found.values() if each.title)
            source = run.described(" and ".join(titles), paths, choices, ungroup)
            own = {s: Population(each.deaths, each.exposure, sex) for s, each in found.items()}
            given = replace(given, source=source, populations=own, is_example=False)
        pasted = ({} if members else given.pasted) | _pasted(lists, encoding)
        given = replace(given, pasted=pasted, example_people=not members)
    with errors_as_flags(*COMMAND_FLAGS["template"]):
        book, _ = run.built(lambda: build(name, given, inputs))
    print(book["Notes"].value)
    write_out(out, book.to_bytes(), force)


def _check_lists(name: str, lists: dict[str, str]) -> None:
    for flag in lists:
        if name not in (templates := _TAKEN_BY.get(flag, _SCHEMES[:1])):
            raise MortxlError(f"{flag} is for {', '.join(templates)} only.")
        other = flag.replace("-male", "-female") if "-male" in flag else flag.replace("-fe", "-")
        needed = "--members" if flag in _PEOPLE else other if "table" in flag else flag
        if needed not in lists:
            raise MortxlError(f"{flag} needs {needed} too.")
    if name == "experience_study" and "--members" in lists and "--records" not in lists:
        raise MortxlError("--members needs --records too.")


def _is_table(path: Path) -> bool:
    """Whether DATA names one table, as --male-table would."""
    with suppress(MortxlError), collecting(passed_on=False):
        return isinstance(read_rates(str(path), None), Table)
    return False


def _pasted(lists: dict[str, str], encoding: str | None) -> dict[str, tuple[str, Cells]]:
    """By its range, the title and the cells of what each flag names."""
    pasted, tables = {}, {}
    for flag, source in lists.items():
        if flag in _LISTS:
            path, sheet = file_and_sheet(source)
            with blame(name_of(path)):
                cells = trimmed(as_cells(read_cells(path, sheet, encoding)))
            pasted[_LISTS[flag]] = path.resolve().name, cells
            continue
        with blame(flag):
            rates = read_rates(source, "female" if "female" in flag else "male")
            if (rates.kind == "improvement") != flag.endswith("scale"):
                raise MortxlError(f"That holds {rates.kind}. Check the number or the file.")
        numbered = source.isdecimal() and not Path(source).exists()
        tables[_RATES[flag]] = load(int(source)).title if numbered else Path(source).name, rates
    for sex in ("Male", "Female"):
        # Young spouses need rates below the first age of a table for pensioners.
        young = tables.get(f"{sex}ActiveTable")
        old = tables.get(f"{sex}DependantTable", tables.get(f"{sex}Table"))
        if young and old and young[1].first_age < (age := old[1].first_age) <= young[1].last_age:
            title = f"{old[0]}, and below {age} the table before retirement"
            tables[f"{sex}DependantTable"] = title, join_ages(young[1], old[1], age)
    for name, (title, rates) in tables.items():
        pasted[name] = title, finished(write_rates(replace(rates, settings={})))
    if "MenExits" in pasted:
        pasted.setdefault("WomenExits", pasted["MenExits"])
    return pasted


def _populations(
    name: str,
    data: list[Path],
    female: list[Path],
    both: bool,
    sex: inspect.SexFlag,
    read: Callable[[list[Path], inspect.SexFlag], FitData],
) -> dict[str, FitData]:
    if max(len(data), len(female)) > 2:
        raise MortxlError("Give deaths and then exposure, or one file. Women's go with --female.")
    if not both:
        if female:
            raise MortxlError(f"{name} takes one population. Drop --female, and use --sex.")
        return {sex or "total": read(data, sex)}
    if sex:
        raise MortxlError(f"{name} takes both sexes. Drop --sex.")
    men, women = read(data, "male"), read(female or data, "female")
    # A file that names no sex is read as whichever is asked for.
    if not female and np.array_equal(men.deaths.values, women.deaths.values, equal_nan=True):
        raise MortxlError(
            f"{name} takes both sexes, and these data have one. Give the men's data, and the "
            "women's with --female."
        )
    return {"male": men, "female": women}
