"""mortxl inspect: how a file is understood, and the questions on a member file."""

import re
from itertools import groupby
from pathlib import Path
from typing import Any, Literal

from mortxl.api.members import scheme_read
from mortxl.cli.app import FORCE, app, argument, flag, say, with_groups
from mortxl.cli.data import FileFlags
from mortxl.cli.describe import describe
from mortxl.cli.files import check_out, write_listing
from mortxl.cli.flags import errors_as_flags
from mortxl.core.errors import Message, MortxlError, blame, plural, rewording
from mortxl.core.text import shown
from mortxl.excel.blocks.writing import to_cells
from mortxl.excel.dispatch import read_keywords
from mortxl.excel.registry import lookup
from mortxl.reading.files.sources import sheets_of
from mortxl.reading.paths import name_of
from mortxl.reading.people.header import holds_people
from mortxl.reading.people.notation import Notation
from mortxl.reading.tables.choices import What
from mortxl.reading.values import read_value

_SHOWN = 30  # of the values or members that one question concerns
_IF_MEMBERS = " If this is a member file, add --out codes.csv for the questions on it."


@app.command()
@with_groups
def inspect(
    file: Path = argument("A text file, a workbook, a zip or a folder."),
    what: What | None = flag("The quantity to read."),
    reading: FileFlags = FileFlags(),
    year: int | None = flag("One year alone."),
    select_age: str | None = flag("The age at selection, or all."),
    columns: str | None = flag("What a member file's headings mean, as in Vesting=retirement_age."),
    codes: Path | None = flag("A codes table: list just the questions that remain."),
    options: str = flag('As in SCHEME_READ: "valuation_date=2025-12-31; date_order=dmy".', ""),
    out: Path | None = flag(
        "A .csv or .xlsx file for the codes table, with the questions to fill in."
    ),
    force: bool = FORCE,
) -> None:
    """Say what a file holds, how it is understood, and which options or answers it needs."""
    age = None if select_age is None else read_value(int | Literal["all"], select_age)
    choices = reading.choices(what=what, year=year, select_age=age)
    flags = {"columns": '--columns "{}"', "encoding": "--encoding {}"}
    check_out(out, force, file, csv=True)
    with errors_as_flags(flags), blame(name_of(file)):
        sheets, notation = (
            sheets_of(file, choices.sheet, choices.encoding),
            Notation(columns=columns),
        )
        people = [each for each in sheets if not what and holds_people(each.rows, notation)]
        is_members = bool(out or codes or options)
        if not codes and (people or not is_members):
            with rewording(lambda said: Message(said, "" if what or people else _IF_MEMBERS)):
                for line in describe(sheets, choices, columns):
                    say(line)
        if is_members and len(people := people or sheets) != 1:
            raise MortxlError("--codes, --options and --out need one sheet. Choose it by --sheet.")
        given: dict[str, Any] = {"columns": columns, "decimal": choices.decimal}
        given |= read_keywords(lookup("SCHEME_READ"), [[options]]) | {"show": "codes"}
        for each in people:
            # The sheet's own name comes along as a title, since it may say who the members are.
            table = to_cells(scheme_read([[each.tab], *each.unmerged], codes, **given))
            _print_questions([row for row in table[1:] if row[-1]])
            if out:
                write_listing(out, {"Codes": table}, force)
                say(f"  Replace each ? in {out}, which holds the answers so far too.")


def _print_questions(asked: list[Any]) -> None:
    print(f"  {plural(len(asked), 'question')} for a codes table")
    # Rows of one question differ only in the cell that their first sentence quotes.
    for _, group in groupby(asked, lambda row: re.sub(r"^(.*?) is '.*?'\.", r"\1", row[-1])):
        alike = [*group]
        say(f"    {alike[0][-1]}")
        for column, value, _, _, count, pension, _ in alike[:_SHOWN]:
            size = f", {pension:,.0f}" if pension else ""
            say(f"      {column} | {shown(value)} | {plural(int(count), 'row')}{size}")
