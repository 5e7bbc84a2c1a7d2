"""The functions' examples, worked out from the very text that the manual shows."""

import re
from functools import partial

from mortxl.api import examples
from mortxl.excel import call
from mortxl.excel.examples import cells_of, example_of
from mortxl.excel.registry import functions

NAMES = [name.capitalize() for name in examples.NAMES]


def arguments_of(function, folder=None, cells_of=cells_of):
    """What a host would send, given the cells of each named range."""
    inside = example_of(function).partition("(")[2][:-1]
    in_python = re.sub(r"(?<=, )(?=,)", "None", inside)
    known = {name: partial(call, name, folder=folder) for name in functions()}
    known |= {name: cells_of(name) for name in NAMES if re.search(rf"\b{name}\b", inside)}
    return eval(f"[{in_python}]", known)


def result_of(function, folder=None, cells_of=cells_of):
    return call(function.name, *arguments_of(function, folder, cells_of), folder=folder)
