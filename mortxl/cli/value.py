"""mortxl value: a member file's values, cash flows, sensitivities, year-end report or change."""

import re
from itertools import takewhile
from pathlib import Path
from typing import Any, Literal

from mortxl.api.parameters import grouped
from mortxl.api.scheme_inputs import Assumptions
from mortxl.cli import files
from mortxl.cli.app import FORCE, app, argument, flag, printable, say
from mortxl.cli.files import cells_of, file_and_sheet, read_rates, stored_block
from mortxl.cli.flags import CURVE_FLAGS, VALUE_FLAGS, errors_as_flags
from mortxl.core.errors import MortxlError, blame
from mortxl.core.results import current_diagnostics, withhold
from mortxl.core.text import shown
from mortxl.core.version import __version__
from mortxl.excel.blocks.stored import BASIS, stored_in
from mortxl.excel.blocks.writing import to_cells
from mortxl.excel.dispatch import read_keywords
from mortxl.excel.registry import lookup
from mortxl.reading.cells import CellError, Cells, padded, trimmed
from mortxl.reading.files.sources import sheet_of
from mortxl.reading.paths import read
from mortxl.reading.values import read_interest

ReportName = Literal["value", "cashflows", "sensitivity", "report", "change"]
_RATES = "A file of rates, as a table or a matrix, or the number of a published table."
_ROWS_SHOWN = 20
_DIGITS = {"year": 0, "relative_change": 4}


@app.command()
def value(
    members: Path = argument("The member file: text or a workbook."),
    male_rates: str | None = argument(_RATES, None),
    female_rates: str | None = argument(_RATES, None),
    interest: str | None = flag("A yearly rate such as 3%, or a file of terms and spot rates."),
    date: str | None = flag("The valuation date, as 2025-12-31."),
    basis: str | None = flag(
        "A file that holds a PENSION_BASIS block, or a sheet as in book.xlsx!Basis. It takes the "
        "place of the rates, --interest and --date."
    ),
    report: ReportName = flag("What to give, as the PENSION_ function does.", "value"),
    old_members: str | None = flag("For the change: the earlier member file, or its sheet."),
    old_basis: str | None = flag("For the change: the earlier basis."),
    benefits_paid: float | None = flag("For the change: all that was paid between the dates."),
    codes: Path | None = flag("A codes table, which settles what is asked of the members."),
    options: str = flag('As in the function, "frequency=4; growth=2%", or a file of them.', ""),
    sheet: str | None = flag("The members' sheet in a workbook."),
    series: str | None = flag("Which curve, if the file of --interest holds several."),
    date_system: int = files.DATE_SYSTEM,
    out: Path | None = files.LISTING,
    force: bool = FORCE,
) -> None:
    """Value a pension scheme's members. A bad row leaves no total, and the exit code is 1."""
    parts = {"male_rates": male_rates, "female_rates": female_rates, "interest": interest}
    earlier = {"old_members": old_members, "old_basis": old_basis}
    if basis and any([*parts.values(), date]):
        raise MortxlError("The basis holds the rates, --interest and --date. Leave them out.")
    if not (basis or all([*parts.values(), date])):
        raise MortxlError("Give --basis, or else both sexes' rates with --interest and --date.")
    if report == "change" and not (basis and old_members and old_basis):
        raise MortxlError("--report change needs --basis, --old-members and --old-basis.")
    if report != "change" and (old_members or old_basis or benefits_paid is not None):
        raise MortxlError(
            "--old-members, --old-basis and --benefits-paid need --report change. Add it."
        )
    members, named_sheet = file_and_sheet(members)
    sources = parts | {"basis": basis, "codes": codes and str(codes)} | earlier
    inputs = {name: text for name, text in sources.items() if text}
    in_file = options if options.lower().endswith((".xlsx", ".csv")) else None
    files.check_out(out, force, members, in_file, *inputs.values(), csv=True)

    function = lookup(f"PENSION_{report}")
    typed = read_keywords(function, cells_of(sheet_of(in_file)) if in_file else [[options]])
    settings = grouped(function.keywords, typed | {"date_system": date_system})
    reading, assumptions = settings["reading"], settings.get("assumptions", Assumptions())
    if basis:
        given: tuple[Any, ...] = _basis("--basis", basis), None, None
    else:
        male = read_rates(str(male_rates), "male", "male_rates")
        female = read_rates(str(female_rates), "female", "female_rates")
        given = male, female, _interest(str(interest), series)
    with errors_as_flags(VALUE_FLAGS):
        used = assumptions.basis(*given, date, reading)
        lives = reading.members(members, used, sheet=sheet or named_sheet, codes=codes)
    arguments = [lives, used]
    if old_members and old_basis:
        old, (path, sheet) = _basis("--old-basis", old_basis), file_and_sheet(old_members)
        with blame("--old-members"):
            before = reading.members(path, old, sheet=sheet, codes=codes)
        arguments = [before, old, lives, used, benefits_paid]
    values = dict(zip((each.name for each in function.positional), arguments, strict=False))
    steps = {name: each for name, each in typed.items() if name.endswith(("_step", "accept"))}
    with errors_as_flags(VALUE_FLAGS), files.showing_progress("Valuing") as runner:
        result = function.work(values, steps | {"runner": runner})
    notes = current_diagnostics()
    result = function.released(result, notes)
    cells = to_cells(result)

    print(f"{len(lives.ids):,} member{'s' * (len(lives.ids) != 1)} on {lives.valuation_date}")
    if used.fingerprint:
        print(f"Basis {used.fingerprint}")
    if lives.unused:
        say(f"Columns not used: {', '.join(lives.unused)}")
    if report in ("report", "change"):
        _show_figures(cells)
    else:
        _show_table(cells, notes.warnings)
    if out:
        inputs = {"input": "value", "members": members.name, **inputs}
        inputs |= {"valuation_date": str(lives.valuation_date), "options": options}
        inputs |= ({"series": series} if series else {}) | used.named | {"mortxl": __version__}
        listed: Cells = [[name, text] for name, text in inputs.items()]
        files.write_listing(out, {report.capitalize(): cells, "Inputs": listed}, force)
    withhold(notes)  # the sound rows have been given
    print(_headline(report, result))


def _headline(report: ReportName, result: Any) -> str:
    """The total, which a bad row or a failed sensitivity leaves the result without."""
    if report == "value":
        return f"Total {float(result.total):,.2f}"
    if report == "sensitivity":
        for failed in (each for each in result["value"] if isinstance(each, MortxlError)):
            raise failed
        return f"Total {result['value'][0]:,.2f}"
    if report == "cashflows":
        return f"Total {result['total']:,.2f}, Duration {result['duration']:,.2f}"
    return f"Total {result['liability' if report == 'report' else 'closing']:,.2f}"


def _basis(flag: str, source: str) -> Any:
    """The block may stand anywhere, on any one sheet."""
    path, sheet = file_and_sheet(source)
    with blame(f"{flag} {source}"), errors_as_flags({"sheet": f"{flag} {path}!{{}}"}):
        found = sheet_of(path, sheet, holds=lambda rows: bool(stored_block(rows, BASIS)))
        if not (block := stored_block(cells_of(found), BASIS)):
            raise MortxlError("There is no basis here. Paste the values of PENSION_BASIS into it.")
        return stored_in(trimmed(padded(block)))


def _interest(source: str, series: str | None) -> Any:
    with blame("--interest"), errors_as_flags(CURVE_FLAGS):
        if not re.search(r"[^\d\s.,%eE+-]", source):
            return read_interest([[source]])
        path, sheet = file_and_sheet(source)
        return read(path, what="curve", sheet=sheet, series=series)


def _show_table(cells: Cells, warnings: tuple[str, ...]) -> None:
    """The first rows of the first block. Bad rows come before good ones."""
    header = list(takewhile(bool, cells[0]))
    rows = sorted(cells[1:], key=lambda row: not isinstance(row[1], CellError))

    def text(name: object, cell: object) -> str:
        if isinstance(cell, float):
            return shown(cell) if name == "id" else f"{cell:,.{_DIGITS.get(str(name), 2)}f}"
        return printable(str(cell))

    files.print_table(header, ([*map(text, header, row)] for row in rows[:_ROWS_SHOWN]))
    if len(rows) > _ROWS_SHOWN:
        print(f"The first {_ROWS_SHOWN} of {len(rows):,} rows are shown. --out writes them all.")
    for warning in warnings:
        say(f"warning: {warning}")


def _show_figures(cells: Cells) -> None:
    """The lists of ids go to --out alone."""

    def text(cell: object) -> object:
        if not isinstance(cell, float):
            return cell
        digits = 0 if cell.is_integer() else 2 if abs(cell) >= 1 else 6
        return f"{cell:,.{digits}f}"

    for name, cell in cells:
        if not str(name).startswith("list_"):
            say(f"{name!s:<28} {text(cell):>20}")
