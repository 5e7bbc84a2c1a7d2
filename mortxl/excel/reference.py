"""The function reference, from the registry: `python -m mortxl.excel.reference`."""

import inspect
import re
from collections.abc import Iterator
from typing import Any, get_args

from mortxl.api.declaring import Task
from mortxl.api.parameters import Parameter
from mortxl.excel.examples import example_of
from mortxl.excel.registry import Function, functions

_INTRODUCTION = """\
# Function reference

[Another page](worksheet.md) explains blocks, options and errors. An option is shown as `name=`,
and those that several functions take are explained once, [at the end](#shared-options).
Every function with options also takes `accept=`, for [alerts](alerts.md) that you have read.

The tests run every example, on simulated data. In them, a capitalised word is a named range:
`Deaths`, `Exposure` and `Population` are matrices, `Fit` is their `LC_FIT`, `Forecast` its
`LC_FORECAST` and `Table` a `COHORT_QX`. `Members` and `Records` are [lists of lives](pensions.md).

This page is made by `python -m mortxl.excel.reference > docs/functions.md`.
"""
_HEADINGS: dict[Task, str] = {
    "Data": "Get the data",
    "Fit": "Fit a model",
    "Choose": "Check and choose",
    "Forecast": "Forecast mortality",
    "Tables": "Build a table",
    "Value": "Value benefits",
    "Risk": "Measure risk",
    "Help": "Get help",
}


def page() -> str:
    every = functions().values()
    by_task = {_HEADINGS[task]: [f for f in every if f.task == task] for task in get_args(Task)}
    uses = [(group, options) for f in every for group, options in _groups(f).items() if group]
    uses.sort(key=lambda use: (use[0].__name__, len(use[1])))  # so that the fullest use is kept
    shared = {group: options for group, options in uses if sum(g is group for g, _ in uses) > 1}
    lines = [_INTRODUCTION, "| Task | Functions |", "|---|---|"]
    for heading, members in by_task.items():
        lines.append(_row(_link(heading), ", ".join(_link(f.name) for f in members)))
    for heading, members in by_task.items():
        lines += ["", f"## {heading}", "", "| Function | What it gives |", "|---|---|"]
        lines += [_row(_link(f.name), f.description[0]) for f in members]
        for function in members:
            lines += _entry(function, shared)
    lines += ["", "## Shared options"]
    for group, options in shared.items():
        summary = (inspect.getdoc(group) or "").partition("\n")[0]
        lines += ["", f"### {_title(group)}", "", summary, *_table([], options)]
    return "\n".join(lines)


def _groups(function: Function) -> dict[Any, list[Parameter]]:
    """The options but `accept`, by the group that each comes from, or None."""
    options = function.options[:-1]
    return {each.group: [o for o in options if o.group is each.group] for each in options}


def _entry(function: Function, shared: dict[type, list[Parameter]]) -> Iterator[str]:
    yield from ("", f"### {function.name}", "", f"`={function.signature}`")
    for paragraph in function.description:
        yield from ("", paragraph)
    yield from ("", f"Example: `{example_of(function)}`")
    groups = _groups(function).items()
    yield from _table(function.positional, [o for g, run in groups if g not in shared for o in run])
    for group, options in groups:
        if group in shared:
            yield _row(_link(_title(group)), "", ", ".join(f"`{o.name}=`" for o in options))


def _table(arguments: list[Parameter], options: list[Parameter]) -> Iterator[str]:
    yield from ("", "| Name | Default | Meaning |", "|---|---|---|")
    for each in arguments + options:
        listed = f" ({', '.join(each.choices)})" if each.choices else ""
        name = f"{each.name}=" if each in options else each.name
        yield _row(f"`{name}`", each.shown_default, each.meaning + listed)


def _title(group: type) -> str:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", group.__name__)
    return f"{words.capitalize().removesuffix(' options')} options"


def _link(heading: str) -> str:
    return f"[{heading}](#{heading.lower().replace(' ', '-')})"


def _row(*cells: str) -> str:
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


if __name__ == "__main__":
    print(page())
