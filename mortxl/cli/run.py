"""The commands that write a workbook: run, demo and client-copy."""

import re
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from mortxl.cli import inspect
from mortxl.cli.app import ForceFlag, app, printable
from mortxl.cli.files import check_out, print_table, write_out
from mortxl.cli.flags import FIT_FLAGS, as_flags, errors_as_flags
from mortxl.core.alerts import AlertError, alerts_in
from mortxl.core.errors import MortxlError, blame
from mortxl.core.files import write_whole
from mortxl.core.results import Result, collecting, note
from mortxl.excel.blocks.fit_block import read_fit
from mortxl.hosts.ribbon.actions.client_copy import for_client
from mortxl.models.graduation.ungrouping import ungroup
from mortxl.reading.paths import FitData, read_for_fit
from mortxl.reading.tables.choices import Choices
from mortxl.reading.values import read_value
from mortxl.workbooks.book import Book
from mortxl.workbooks.inputs import Typed
from mortxl.workbooks.one_model import model_book
from mortxl.workbooks.sheets import Population
from mortxl.workbooks.templates.samples import SOCIAL_SECURITY, social_security_rates

ModelFlag = Annotated[
    Literal["lc", "cbd", "state_space", "ensemble", "apci", "apc", "rh", "m6", "m7", "m8", "plat"],
    typer.Option(
        case_sensitive=False,
        metavar="NAME",
        help="lc (Lee-Carter), cbd, state_space, ensemble, apci, apc, rh, m6, m7, m8 or plat.",
    ),
]
WhatFlag = Annotated[
    Literal["mx", "qx"] | None, typer.Option(help="Which rates to take from a file of rates.")
]
PopulationFlag = Annotated[
    Literal["january", "mid-year"] | None,
    typer.Option(case_sensitive=False, help="When a population given for exposure was counted."),
]
UngroupFlag = Annotated[
    bool, typer.Option("--ungroup", help="Split counts in age groups, as MORT_UNGROUP does.")
]
YearWeightsFlag = Annotated[
    str | None, typer.Option(help='Weights of years in the fit, such as "2020:0|2021:0".')
]
AcceptFlag = Annotated[
    str | None, typer.Option(help='Codes of alerts that you have read, such as "code|code".')
]
InputsFlag = Annotated[
    str,
    typer.Option(help='Input cells by their labels, or options: "Closure age=90; index=arima".'),
]
_PEOPLE = {"male": "men", "female": "women", "total": "both sexes"}


@app.command()
def run(
    deaths: Annotated[
        Path, typer.Argument(help="Deaths; or a file, zip or folder with exposure too; or rates.")
    ],
    exposure: Annotated[Path | None, typer.Argument(help="Exposure on the same grid.")] = None,
    model: ModelFlag = "lc",
    sex: inspect.SexFlag = None,
    ages: Annotated[str | None, typer.Option(help="Ages to fit, such as 60-90.")] = None,
    years: Annotated[str | None, typer.Option(help="Years to fit, such as 1960-2000.")] = None,
    method: Annotated[str | None, typer.Option(help="poisson, binomial, svd or ols.")] = None,
    interest: Annotated[str, typer.Option(help="The yearly effective rate.")] = "3%",
    year: Annotated[
        int | None, typer.Option(help="Value on 1 January of this year. [default: first projected]")
    ] = None,
    what: WhatFlag = None,
    sheet: inspect.SheetFlag = None,
    series: inspect.SeriesFlag = None,
    per: inspect.PerFlag = None,
    decimal: inspect.DecimalFlag = None,
    year_type: inspect.YearTypeFlag = None,
    population: PopulationFlag = None,
    encoding: inspect.EncodingFlag = None,
    ungroup: UngroupFlag = False,
    year_weights: YearWeightsFlag = None,
    accept: AcceptFlag = None,
    inputs: InputsFlag = "",
    out: Annotated[Path, typer.Option(help="The workbook to write.")] = Path("result.xlsx"),
    force: ForceFlag = False,
) -> None:
    """Fit, forecast and value, and write a workbook of live formulas."""
    files = [path for path in (deaths, exposure) if path]
    check_out(out, force, files)
    window = _span("age", ages, "60-90") | _span("year", years, "1960-2000")
    with blame("--interest"):
        rate = read_value(float, interest)
    with errors_as_flags(FIT_FLAGS):
        choices = Choices(what, sex, sheet, series, None, None, per, decimal, year_type, encoding)
        found = read_data(files, choices, population, ungroup)
        source = described(found.title, files, choices, ungroup)
        inputs = with_flags(inputs, year_weights, accept)
        typed = Typed(inputs, **window, method=method, interest=rate, valuation_year=year)
        data = Population(found.deaths, found.exposure, sex)
        _report(data, model, source, typed, out, force)


@app.command()
def demo(
    model: ModelFlag = "lc",
    sex: Annotated[Literal["male", "female"], typer.Option(case_sensitive=False)] = "male",
    out: Annotated[
        Path | None, typer.Option(help="[default: mortxl-demo.xlsx, numbered if that exists]")
    ] = None,
    force: ForceFlag = False,
) -> None:
    """Fit, forecast and value on the US Social Security rates. It needs no input."""
    names = (Path(f"mortxl-demo-{n}.xlsx" if n > 1 else "mortxl-demo.xlsx") for n in count(1))
    out = out or next(path for path in names if force or not path.exists())
    check_out(out, force, [])
    data, source = Population(social_security_rates(sex), None, sex), f"{SOCIAL_SECURITY}, {sex}"
    typed = Typed(from_age=55, to_age=95, from_year=1960)
    _report(data, model, source, typed, out, force)


@app.command()
def client_copy(
    workbook: Annotated[Path, typer.Argument(help="A template, as it was written or last saved.")],
    out: Annotated[Path | None, typer.Option(help='[default: "WORKBOOK for client.xlsx"]')] = None,
    force: ForceFlag = False,
) -> None:
    """Write a template's summary and charts as values, with no member's data in the file."""
    out = out or workbook.parent / f"{workbook.stem} for client.xlsx"
    check_out(out, force, [workbook])
    with blame(workbook.name):
        write_out(out, for_client(workbook.read_bytes()), force)


def read_data(
    paths: list[Path], choices: Choices, population: PopulationFlag, split: bool
) -> FitData:
    """Read the data for a fit, and print what reading has changed."""
    exposure = paths[1] if paths[1:] else None
    found = read_for_fit(paths[0], exposure, choices, population, ungroup if split else None)
    for said in found.notes:
        print(said)
    return found


def described(title: str, paths: list[Path], choices: Choices, ungrouped: bool) -> str:
    """For a workbook's reader: the country, where the files say it, and then their names."""
    files = ", ".join(filter(None, (*(path.resolve().name for path in paths), choices.sheet)))
    words = title, choices.series, _PEOPLE.get(choices.sex or ""), ungrouped and "ungrouped"
    whose = ", ".join(each for each in words if each)
    return f"{whose} ({files})" if whose else files


def with_flags(inputs: str, year_weights: str | None, accept: str | None) -> str:
    """The inputs, with those that have flags of their own."""
    flags = {"Year weights": year_weights, "Accept": accept}
    return "; ".join([inputs, *(f"{label}={value}" for label, value in flags.items() if value)])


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
    print(printable(f"Data: {source}"))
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
    print(printable(f"Wrote {out}"))
