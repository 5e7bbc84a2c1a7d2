"""The functions' examples as formulas, and the named ranges that they use."""

import ast
from functools import cache

import numpy as np

from mortxl.api.declaring import DECLARED, Declaration
from mortxl.api.examples import example
from mortxl.excel.blocks.writing import to_cells
from mortxl.reading.cells import Cells


@cache
def cells_of(name: str) -> Cells:
    return to_cells(example(name.lower()))


def example_of(function: Declaration) -> str:
    """The declaration's example, which is written in Python, as a formula."""
    call = f"{function.python.__name__}({function.example_arguments})"
    return "=" + _formula(ast.parse(call, mode="eval").body)


def _formula(node: ast.expr) -> str:
    if isinstance(node, ast.Name):
        return node.id.capitalize()
    if not isinstance(node, ast.Call):
        value = ast.literal_eval(node)
        return f'"{value}"' if isinstance(value, str) else "" if value is None else str(value)
    declared = DECLARED[ast.unparse(node.func)]
    arguments = [*map(_formula, node.args)]
    values = ((each.arg, np.ravel(ast.literal_eval(each.value))) for each in node.keywords)
    if options := "; ".join(f"{name}={'|'.join(map(str, value))}" for name, value in values):
        arguments += [*[""] * (len(declared.positional) - len(arguments)), f'"{options}"']
    return f"{declared.formula}({', '.join(arguments)})"
