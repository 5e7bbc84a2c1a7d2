"""Jobs too long for a cell: refused there with their command, and allowed under `mortxl risk`."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from time import monotonic
from typing import Any

from mortxl.core.errors import MortxlError
from mortxl.core.limits import MAX_TEXT
from mortxl.core.results import warn
from mortxl.excel.layout import as_typed
from mortxl.excel.registry import Function
from mortxl.risk.jobs.running import Runner, TooLong

# About a minute on one core, during which Excel does not respond.
IN_A_CELL = Runner(most_work=60e6)
# The function wizard calls again at every key.
IN_THE_WIZARD = Runner(most_work=0.5e6)
_NO_PREVIEW = "This long job is not previewed. It runs once the formula is entered."
# After 60 s or so, Excel keeps saying that it waits for another application.
_SLOW_SECONDS = 30
# What sh, cmd or PowerShell acts on within double quotes. No one way of quoting suits all three.
_ACTIVE = re.compile(r'[$`"“”„!\\\r\n]|%.+%')
_runner = ContextVar("runner", default=IN_A_CELL)
runner = _runner.get


@contextmanager
def running_on(chosen: Runner) -> Iterator[None]:
    token = _runner.set(chosen)
    try:
        yield
    finally:
        _runner.reset(token)


@contextmanager
def naming_the_command(
    function: Function, values: Mapping[str, Any], options: Mapping[str, Any], date_system: int
) -> Iterator[None]:
    """Name the command that does the same job, where a cell refuses it or was slow."""

    def with_command(lead: str) -> str:
        dates = "" if date_system == 1900 else f" --date-system {date_system}"
        typed = "; ".join(f"{name}={as_typed(value)}" for name, value in options.items())
        if function.task != "Risk":
            report = function.name.partition("_")[2].lower()
            command = f"mortxl value members.xlsx --basis basis.xlsx --report {report}"
            if "old_basis" in values:
                command += " --old-members old_members.xlsx --old-basis old_basis.xlsx"
            if "benefits_paid" in values:
                command += f" --benefits-paid {values['benefits_paid']:.15g}"
            command += (f" --options {_word('options', typed)}" if typed else "") + dates
            return f"{lead} Paste each range into a file, and run: {command}"
        words = [_word(each.name, values.get(each.name)) for each in function.positional]
        negative = " --" if any(word.startswith("-") for word in words) else ""
        command = f"mortxl risk {function.name}{dates}{negative} {' '.join(words)}"
        said = f"{lead} Paste each range's values into a file, and run: {command}"
        whole = f"{said} {_word('options', typed)}" if typed else said
        return whole if len(whole) <= MAX_TEXT else f"{said} options.xlsx"

    start = monotonic()
    try:
        yield
    except TooLong:
        if runner() is IN_THE_WIZARD:
            raise MortxlError(_NO_PREVIEW) from None
        raise MortxlError(with_command("This would freeze Excel.")) from None
    if function.task == "Risk" and runner() is IN_A_CELL and monotonic() - start > _SLOW_SECONDS:
        warn(with_command("This held Excel up."))


def _word(name: str, value: object) -> str:
    """A single value as it is typed, and a range or unsafe text as the name of its file."""
    if isinstance(value, list) and len(value) == len(value[0]) == 1:
        value = value[0][0]
    if isinstance(value, int | float):
        return as_typed(value)
    typable = value is None or (isinstance(value, str) and not _ACTIVE.search(value))
    return f'"{value or ""}"' if typable else f"{name}.xlsx"
