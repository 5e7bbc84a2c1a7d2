"""mortxl inspect, and the flags that choose what is read from a file."""

import re
from itertools import groupby
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from mortxl.api.members import scheme_read
from mortxl.cli.app import ForceFlag, app, printable
from mortxl.cli.describe import describe
from mortxl.cli.files import check_out, write_listing
from mortxl.cli.flags import errors_as_flags
from mortxl.core.errors import Message, MortxlError, blame, plural, rewording
from mortxl.core.text import shown
from mortxl.excel.blocks.writing import to_cells
from mortxl.excel.dispatch import read_keywords
from mortxl.excel.layout import finished
from mortxl.excel.registry import lookup
from mortxl.reading.files.sources import sheets_of
from mortxl.reading.paths import name_of
from mortxl.reading.people.header import holds_people
from mortxl.reading.people.notation import Notation
from mortxl.reading.tables.choices import Choices
from mortxl.reading.values import read_value

_SHOWN = 30  # of the values or members that one question concerns
_IF_MEMBERS = " If this is a member file, add --out codes.csv for the questions on it."
SexFlag = Annotated[
    Literal["male", "female", "total"] | None,
    typer.Option(case_sensitive=False, help="Needed if the data hold several."),
]
SheetFlag = Annotated[
    str | None, typer.Option(help="The sheet of a workbook, or the file of a zip or folder.")
]
SeriesFlag = Annotated[
    str | None, typer.Option(help="Words from a label that tells tables apart, such as a country.")
]
PerFlag = Annotated[
    int | None, typer.Option(help="The rates are for this many lives, such as 1000.")
]
DecimalFlag = Annotated[
    Literal["point", "comma"] | None,
    typer.Option(case_sensitive=False, help="The decimal mark, where 1,234 could be either."),
]
EncodingFlag = Annotated[
    str | None, typer.Option(help="That of a text file that is not Unicode, such as cp1250.")
]
YearTypeFlag = Annotated[
    Literal["calendar", "birth"] | None,
    typer.Option(
        case_sensitive=False, help="What the data's years are, if their labels are unclear."
    ),
]


@app.command()
def inspect(
    file: Annotated[Path, typer.Argument(help="A text file, a workbook, a zip or a folder.")],
    what: Annotated[
        Literal["deaths", "exposure", "mx", "qx", "lx", "population", "improvement", "curve"]
        | None,
        typer.Option(case_sensitive=False, help="The quantity to read."),
    ] = None,
    sex: SexFlag = None,
    sheet: SheetFlag = None,
    series: SeriesFlag = None,
    year: Annotated[int | None, typer.Option(help="One year alone.")] = None,
    select_age: Annotated[str | None, typer.Option(help="The age at selection, or all.")] = None,
    per: PerFlag = None,
    decimal: DecimalFlag = None,
    year_type: YearTypeFlag = None,
    encoding: EncodingFlag = None,
    columns: Annotated[
        str | None,
        typer.Option(help="What a member file's headings mean, as in Vesting=retirement_age."),
    ] = None,
    codes: Annotated[
        Path | None, typer.Option(help="A codes table: list just the questions that remain.")
    ] = None,
    options: Annotated[
        str, typer.Option(help='As in SCHEME_READ: "valuation_date=2025-12-31; date_order=dmy".')
    ] = "",
    out: Annotated[
        Path | None,
        typer.Option(
            help="A .csv or .xlsx file for the codes table, with the questions to fill in."
        ),
    ] = None,
    force: ForceFlag = False,
) -> None:
    """Say what a file holds, how it is understood, and which options or answers it needs."""
    age = None if select_age is None else read_value(int | Literal["all"], select_age)
    choices = Choices(what, sex, sheet, series, year, age, per, decimal, year_type, encoding)
    flags = {"columns": '--columns "{}"', "encoding": "--encoding {}"}
    if out:
        check_out(out, force, [file], csv=True)
    with errors_as_flags(flags), blame(name_of(file)):
        sheets, notation = sheets_of(file, sheet, encoding), Notation(columns=columns)
        people = [each for each in sheets if not what and holds_people(each.rows, notation)]
        is_members = bool(out or codes or options)
        if not codes and (people or not is_members):
            with rewording(lambda said: Message(said, "" if what or people else _IF_MEMBERS)):
                for line in describe(sheets, choices, columns):
                    print(printable(line))
        if is_members and len(people := people or sheets) != 1:
            raise MortxlError("--codes, --options and --out need one sheet. Choose it by --sheet.")
        given: dict[str, Any] = {"columns": columns, "decimal": decimal}
        given |= read_keywords(lookup("SCHEME_READ"), [[options]]) | {"show": "codes"}
        for each in people:
            # The sheet's own name comes along as a title, since it may say who the members are.
            table = finished(to_cells(scheme_read([[each.tab], *each.unmerged], codes, **given)))
            _print_questions([row for row in table[1:] if row[-1]])
            if out:
                write_listing(out, {"Codes": table}, force)
                print(printable(f"  Replace each ? in {out}, which holds the answers so far too."))


def _print_questions(asked: list[Any]) -> None:
    print(f"  {plural(len(asked), 'question')} for a codes table")
    # Rows of one question differ only in the cell that their first sentence quotes.
    for _, group in groupby(asked, lambda row: re.sub(r"^(.*?) is '.*?'\.", r"\1", row[-1])):
        alike = [*group]
        print(printable(f"    {alike[0][-1]}"))
        for column, value, _, _, count, pension, _ in alike[:_SHOWN]:
            size = f", {pension:,.0f}" if pension else ""
            print(printable(f"      {column} | {shown(value)} | {plural(int(count), 'row')}{size}"))
