"""Every formula, its Python twin and each command, on a usual input and on ten times that.

The calls are the functions' own examples, on simulated data that no code was tuned to. Name
functions in MORTXL_ONLY, such as "LC_FIT MORT_LAW", to time those alone.
"""

import ast
import os
import resource
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import chdir
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import mortxl
from benchmarks.pensions import scheme
from benchmarks.timing import Figure, best_time, yardstick
from mortxl.api.examples import simulated_records
from mortxl.excel import CellError, call
from mortxl.excel.blocks.writing import to_cells
from mortxl.excel.layout import finished
from mortxl.excel.registry import Function, functions
from mortxl.reading.cells import Cells
from tests.excel.examples import arguments_of

SIZES = (1, 10)
# The examples' windows, and the default one, would hide the size of the data.
WHOLE_WINDOW = ("from_age", "to_age", "from_year")
RUNS = {"paths": 1000, "refits": 100}
COMMANDS = {
    "--help": "",
    "inspect": "deaths.csv",
    "run": "deaths.csv exposure.csv --force --out out.xlsx",
    "demo": "--force --out out.xlsx",
    "value": "members.csv forecast.csv forecast.csv --interest 3% --date 2025-01-01",
    "risk": "ANNUITY_SIMULATE fit.csv 65 3%",
    "template": "lee_carter deaths.csv exposure.csv --force --out out.xlsx",
    "client-copy": "out.xlsx --force --out copy.xlsx",
}


@cache
def inputs(size: int) -> dict[str, Any]:
    """Usually 40 ages by 40 years and 5,000 lives. Ten times that is 100 ages by 160 years."""
    random, (first, count) = np.random.default_rng(size), (60, 40) if size == 1 else (0, 160)
    above_60 = np.arange(first, 100)[:, None] - 60.0
    index = np.cumsum(random.normal(-0.6 / count, 0.01, count))
    mx = np.exp(-4.4 + 0.09 * above_60 + (1.2 - above_60 / 60) * index) + 2e-4 * np.exp(index)
    lives = np.round(3e5 * np.exp(-0.12 * np.exp(0.09 * above_60))) + 0 * mx
    deaths = mortxl.Matrix("deaths", first, 2020 - count, random.poisson(lives * mx).astype(float))
    exposure = replace(deaths, kind="exposure", values=lives)
    fit = mortxl.fit_model("LC", deaths, exposure)
    forecast = mortxl.project(fit, 2120)
    return {
        "deaths": deaths,
        "exposure": exposure,
        "population": replace(exposure, kind="population"),
        "fit": fit,
        "forecast": forecast,
        "table": mortxl.cohort_table(forecast, 1960),
        "members": [mortxl.example("members")[0][:4], *pensioners(5000 * size)],
        "records": simulated_records(5000 * size, size),
    }


def pensioners(count: int) -> Cells:
    """Those aged 61-95 in 2025, and the member whom PENSION_TRACE's example names."""
    rows: Any = [row for row in scheme(2 * count, full=False)[1:] if 11000 < row[2] < 23000]
    return [["A4", *rows[0][1:]], *rows[1:count]]


@cache
def cells(size: int, name: str) -> Cells:
    return finished(to_cells(inputs(size)[name.lower()]))


def twins(function: Function, size: int) -> list[Callable[[], object]]:
    """The formula and the Python call, with their arguments worked out beforehand."""
    tree: Any = ast.parse(f"f({function.example_arguments})", mode="eval").body
    tree.keywords = [each for each in tree.keywords if each.arg not in WHOLE_WINDOW]
    if "deaths, exposure" in function.example_arguments and "from_year" in function.by_name:
        deaths = inputs(size)["deaths"]
        whole = {"from_age": deaths.first_age, "from_year": deaths.first_year}
        tree.keywords += [ast.keyword(name, ast.Constant(at)) for name, at in whole.items()]
    for each in tree.keywords:
        each.value = ast.Constant(RUNS[each.arg]) if each.arg in RUNS else each.value
    text = ast.unparse(tree)
    changed = replace(function, example_arguments=text[2:-1])
    values = arguments_of(changed, cells_of=partial(cells, size))

    def formula() -> None:
        result = call(function.name, *values, folder=".")
        assert not isinstance(result[0][0], CellError), (function.name, result[0][0].cause)

    if function.python.__name__ not in mortxl.__all__:
        return [formula]
    names = {name: getattr(mortxl, name) for name in mortxl.__all__} | inputs(size)
    arguments, keywords = eval(text, names | {"f": lambda *given, **named: (given, named)})
    return [formula, partial(names[function.python.__name__], *arguments, **keywords)]


def command_time(name: str) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    words = [Path(sys.executable).with_name("mortxl"), name, *COMMANDS[name].split()]
    subprocess.run(words, check=True, stdout=subprocess.DEVNULL)
    return float(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - sum(before[:2]))


def times_at(size: int) -> Iterator[tuple[tuple[str, str], float]]:
    """By task and name."""
    only = os.environ.get("MORTXL_ONLY", "").split()
    for name in ("deaths", "exposure", "members", "forecast", "fit"):
        rows = (",".join(map(str, row)) for row in cells(size, name))
        Path(f"{name}.csv").write_text("\n".join(rows))
    for name in only or functions():
        function = functions()[name]
        for each, task in zip(
            (name, function.python.__name__), twins(function, size), strict=False
        ):
            once = best_time(task, 1)
            yield (function.task, each), min(once, best_time(task, 5 if once < 0.1 else 1))
    for name in () if only else COMMANDS:
        yield ("Command", f"mortxl {name}"), command_time(name)


def measure() -> Iterator[Figure]:
    with TemporaryDirectory() as folder, chdir(folder):
        usual, large = (dict(times_at(size)) for size in SIZES)
    for (task, name), time in sorted(usual.items(), key=lambda each: -each[1]):
        aim = np.inf if task in ("Risk", "Command") else 1
        yield Figure(f"{name}, yardsticks", time / yardstick(), at_most=aim)
        yield Figure(f"{name}, ten times the size", large[task, name] / time, at_most=12)
