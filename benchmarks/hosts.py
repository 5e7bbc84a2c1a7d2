"""Calls through xlwings' DLL and COM server under Wine. .ci/hosts installs what it needs.

These are elapsed times, since the work is in two processes. They leave out Excel and the VBA.
Run as a script, this file is the client inside Wine.
"""

import json
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from benchmarks.timing import Figure


def measure() -> "Iterator[Figure]":
    from benchmarks.timing import Figure
    from tests.hosts.wine import Windows, available, windows_path

    if not available():
        print("hosts: skipped, since it needs Wine and a Windows Python: see .ci/hosts")
        return
    windows = Windows()
    took = json.loads(windows.check(windows.python, "-I", windows_path(__file__)).splitlines()[-1])
    yield Figure("first formula, in s", took["first"])
    yield Figure(
        "first formula, over xlwings' bare server", took["first"] / took["bare"], at_most=1.5
    )
    yield Figure("a warm ANNUITY_DUE, in ms", 1000 * took["single"])
    for ages in ("whole", "distinct"):
        ratio = took[ages] / took["single"]
        yield Figure(f"10,000 {ages} ages in one call, in single calls", ratio, at_most=50)


def _least(task: Callable[[], object], runs: int) -> float:
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        task()
        times.append(time.perf_counter() - start)
    return min(times)


def _time_calls() -> dict[str, float]:
    from mortxl.excel.examples import cells_of
    from mortxl.hosts.addin import launch
    from mortxl.hosts.addin.launch import activate, invoke

    table, starts = cells_of("Table"), count()
    bare = f'"{sys.executable}" -I -c "import xlwings; xlwings.serve(\'$(CLSID)\')"'

    def start(command: str) -> object:
        return activate(f"{command} {next(starts)}")

    def annuity(server: object, ages: object) -> None:
        invoke(server, "Bool", True)  # the VBA's check that the server lives
        request = ["call", ["ANNUITY_DUE", False, "", [table, ages, 0.03], None]]
        errors, cells, _ = invoke(server, "CallUDF", launch.SERVER, "respond", request)
        assert not errors and len(cells) == (1 if isinstance(ages, float) else len(ages))

    server = start(launch.command())
    whole = [[60.0 + i % 40] for i in range(10_000)]
    distinct = [[60 + i / 250] for i in range(10_000)]
    return {
        "bare": _least(lambda: invoke(start(bare), "Bool", True), 4),
        "first": _least(lambda: annuity(start(launch.command()), 65.0), 4),
        "single": _least(lambda: [annuity(server, 65.0) for _ in range(50)], 5) / 50,
        "whole": _least(partial(annuity, server, whole), 5),
        "distinct": _least(partial(annuity, server, distinct), 5),
    }


if __name__ == "__main__":
    print(f"\n{json.dumps(_time_calls())}")
