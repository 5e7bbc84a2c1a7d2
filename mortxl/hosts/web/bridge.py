"""All that the page can ask of Python in its worker: JSON text in, JSON text out.

An error cell is {"error": code, "cause": text}. addin/web/worker.js lays out the folders.
"""

import json
from base64 import b64encode
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from mortxl.api.declaring import out_of_range
from mortxl.core.alerts import Alert, alerts_in
from mortxl.core.errors import MortxlError
from mortxl.core.results import collecting
from mortxl.excel.dispatch import call
from mortxl.excel.long_jobs import running_on
from mortxl.excel.paths import file_named
from mortxl.excel.registry import lookup
from mortxl.hosts.web.on_demand import Unavailable
from mortxl.hosts.wire import Call
from mortxl.reading.cells import CellError, Cells
from mortxl.risk.jobs.running import Runner

Reply = dict[str, Any]

# The files that the user has added for formulas to read.
FILES = Path("/files")
# About two seconds in the browser. Anything longer goes to a worker of its own.
_QUICK_WORK = 5e5
# WebAssembly cannot trap an overflow, so inputs that could cause one are refused outright.
_LARGEST = 1e30


class LongJob(BaseException):
    """No failure, so it must pass through dispatch, which answers every Exception."""


class QuickRunner(Runner):
    def allow(self, work: float) -> None:
        if work > _QUICK_WORK:
            raise LongJob


def serve(request: str, progress: Callable[[int, int], object] | None = None) -> str:
    """`progress` is given in the worker for long jobs. Any other hands those back."""
    kind, *details = json.loads(request, parse_int=float, object_hook=_decoded)
    try:
        with running_on(Runner(progress=progress) if progress else QuickRunner()):
            if kind == "formula":
                reply = _formula(*details)
            elif kind == "trial":
                reply = import_module("mortxl.hosts.web.trial").answer(*details)
            else:
                reply = {"step": _step(kind, details)}
    except LongJob:
        reply = {"long": True}
    except (MortxlError, Unavailable) as error:
        reply = {"refusal": str(error)}
    return json.dumps(reply, default=_encoded, allow_nan=False)


def _decoded(fields: dict[str, Any]) -> object:
    if "error" in fields:
        return CellError(fields["error"], fields.get("cause", ""))
    if "cells" in fields:  # a call that the page heard a cell make
        alerts = tuple(alert for text in fields["alerts"] for alert in alerts_in(text))
        return Call(fields["name"], fields["args"], fields["cells"], alerts)
    return fields


def _encoded(value: CellError | Alert) -> object:
    return str(value) if isinstance(value, Alert) else {"error": value.code, "cause": value.cause}


def _formula(name: str, args: Sequence[Cells | None], date_system: float, _edition: float) -> Reply:
    """The edition of the files is there so that the page can tell one request from another."""
    for parameter, cells in zip(lookup(name).arguments, args, strict=False):
        numbers = (cell for row in cells or () for cell in row if type(cell) is float)
        if large := next((cell for cell in numbers if abs(cell) > _LARGEST), None):
            raise out_of_range(FloatingPointError(f"{large:g}")).blaming(parameter.name)
        if (path := file_named(parameter, cells)) and FILES / path not in FILES.glob("*"):
            raise MortxlError(
                f"{parameter.name}: Here a formula reads only files that you add in the Mortality "
                f"pane, under Files for formulas. Add {path[-60:]} there, and give its name "
                "without a folder."
            )
    with collecting() as notes:
        result = call(name, *args, date_system=int(date_system), folder=FILES)
    return {"cells": result, "alerts": notes.alerts}


def _step(kind: str, details: list[Any]) -> list[object]:
    """The page cannot open our files, so it gets a template's content in place of its path."""
    from mortxl.hosts.ribbon import runs

    step: list[object] = getattr(runs, kind)(*details)  # start, resume or stop
    if step[0] == "new_workbook" and isinstance(step[4], str):
        path = Path(step[4])
        step[4:] = b64encode(path.read_bytes()).decode(), f"python/workbooks/{path.name}"
    return step
