"""The commands that write a workbook: run, demo and client-copy."""

import re
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Any, Literal

from mortxl.cli.app import FORCE, app, argument, flag, say, with_groups
from mortxl.cli.data import DataFlags
from mortxl.cli.files import check_out, print_table, write_out
from mortxl.cli.flags import FIT_FLAGS, as_flags, errors_as_flags
from mortxl.core.alerts import AlertError, alerts_in
from mortxl.core.errors import MortxlError, blame
from mortxl.core.files import write_whole
from mortxl.core.results import Result, collecting, note
from mortxl.excel.blocks.fit_block import read_fit
from mortxl.hosts.ribbon.actions.client_copy import for_client
from mortxl.reading.values import read_value
from mortxl.workbooks.book import Book
from mortxl.workbooks.inputs import Typed
from mortxl.workbooks.one_model import model_book
from mortxl.workbooks.sheets import Population
from mortxl.workbooks.templates.samples import SOCIAL_SECURITY, social_security_rates

Model = Literal[
    "lc", "cbd", "state_space", "ensemble", "apci", "apc", "rh", "m6", "m7", "m8", "plat"
]
_MODELS = "lc (Lee-Carter), cbd, state_space, ensemble, apci, apc, rh, m6, m7, m8 or plat."
_MODEL = flag(_MODELS, "lc", metavar="NAME")


@app.command()
@with_groups
def run(
    deaths: Path = argument("Deaths; or a file, zip or folder with exposure too; or rates."),
    exposure: Path | None = argument("Exposure on the same grid.", None),
    model: Model = _MODEL,
    ages: str | None = flag("Ages to fit, such as 60-90."),
    years: str | None = flag("Years to fit, such as 1960-2000."),
    method: str | None = flag("poisson, binomial, svd or ols."),
    interest: str = flag("The yearly effective rate.", "3%"),
    year: int | None = flag("Value on 1 January of this year. [default: first projected]"),
    flags: DataFlags = DataFlags(),
    out: Path = flag("The workbook to write.", Path("result.xlsx")),
    force: bool = FORCE,
) -> None:
    """Fit, forecast and value, and write a workbook of live formulas."""
    files = [path for path in (deaths, exposure) if path]
    check_out(out, force, *files)
    window = _span("age", ages, "60-90") | _span("year", years, "1960-2000")
    with blame("--interest"):
        rate = read_value(float, interest)
    with errors_as_flags(FIT_FLAGS):
        found = flags.read(files, flags.sex)
        typed = Typed(flags.all_inputs, **window, method=method, interest=rate, valuation_year=year)
        data = Population(found.deaths, found.exposure, flags.sex)
        _report(data, model, flags.source(found.title, files), typed, out, force)


@app.command()
def demo(
    model: Model = _MODEL,
    sex: Literal["male", "female"] = flag("", "male"),
    out: Path | None = flag("[default: mortxl-demo.xlsx, numbered if that exists]"),
    force: bool = FORCE,
) -> None:
    """Fit, forecast and value on the US Social Security rates. It needs no input."""
    names = (Path(f"mortxl-demo-{n}.xlsx" if n > 1 else "mortxl-demo.xlsx") for n in count(1))
    out = out or next(path for path in names if force or not path.exists())
    check_out(out, force)
    data, source = Population(social_security_rates(sex), None, sex), f"{SOCIAL_SECURITY}, {sex}"
    typed = Typed(from_age=55, to_age=95, from_year=1960)
    _report(data, model, source, typed, out, force)


@app.command()
def client_copy(
    workbook: Path = argument("A template, as it was written or last saved."),
    out: Path | None = flag('[default: "WORKBOOK for client.xlsx"]'),
    force: bool = FORCE,
) -> None:
    """Write a template's summary and charts as values, with no member's data in the file."""
    out = out or workbook.parent / f"{workbook.stem} for client.xlsx"
    check_out(out, force, workbook)
    with blame(workbook.name):
        write_out(out, for_client(workbook.read_bytes()), force)


def built(make: Callable[[], Book]) -> tuple[Book, tuple[str, ...]]:
    """The workbook and its warnings. Only the Summary's alerts are passed on, each code once.

    Others concern no result: the sheet Observed, for one, covers years that were not fitted.
    """
    with collecting(passed_on=False) as notes:
        try:
            book = make()
        except MortxlError as error:
            # An alert that has been through a cell has lost its options, which we spell as flags.
            firsts = {alert.code: alert for alert in reversed(notes.alerts)}
            if withheld := alerts_in(error.message):
                raise AlertError([firsts.get(each.code, each) for each in withheld]) from None
            raise
    shown = {alert.code for alert in alerts_in(str(book.names["Alerts"].cells[0][0]))}
    firsts = {alert.code: alert for alert in reversed(notes.alerts) if alert.code in shown}
    kept = tuple(alert for alert in notes.alerts if firsts.get(alert.code) is alert)
    note(Result(alerts=kept, accepted=notes.accepted))
    return book, notes.warnings


def _span(name: str, text: str | None, example: str) -> dict[str, int]:
    """The options for --ages or --years. Either end may be left out, as in 60- or -90."""
    if not (found := re.fullmatch(r"\s*(?P<from>\d*)\s*-\s*(?P<to>\d*)\s*", text or "-")):
        raise MortxlError(f"--{name}s is '{text}'. Give the first and the last, as in {example}.")
    return {f"{end}_{name}": int(typed) for end, typed in found.groupdict().items() if typed}


def _report(
    data: Population, model: str, source: str, typed: Typed, out: Path, force: bool
) -> None:
    book, warnings = built(lambda: model_book(model.upper(), data, source, typed))
    write_whole(out, book.to_bytes(), force)
    cells: dict[str, Any] = {name: block.cells for name, block in book.names.items()}
    fit = read_fit(cells["Fit"])
    # A flag gives both ends of a span, so a warning about one end repeats the other.
    flags = {
        **FIT_FLAGS,
        "from_age": f"--ages {{}}-{fit.last_age}",
        "to_age": f"--ages {fit.first_age}-{{}}",
        "from_year": f"--years {{}}-{fit.last_year}",
        "to_year": f"--years {fit.first_year}-{{}}",
    }
    say(f"Data: {source}")
    print(f"{fit.model} by {fit.settings['method']}: {fit.rates().extent}")
    statistics = (f"{name.lower()} {round(value, 4):.15g}" for name, value in cells["Statistics"])
    print(", ".join(statistics))
    for warning in warnings:
        if warning in fit.warnings:
            print(as_flags(warning, flags))
    print(cells["Closure"][0][0])
    print(f"\nOn 1 January {cells['Year'][0][0]:.0f}, at {cells['Interest'][0][0]:.2%}:")
    header, *rows = cells["Results"]
    digits = (0, 2, 2, 4, 4)
    print_table(header, ([f"{v:.{n}f}" for v, n in zip(row, digits, strict=True)] for row in rows))
    say(f"Wrote {out}")
