"""Parts of formulas that know both their text and their value.

    fn.IF(interest.eq(""), 0, fn.ANNUITY_DUE(table, 65, interest) * 12)

mortxl's functions go through the dispatch, as any host's do, and Excel's own through native.py.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

from mortxl.core.errors import MortxlError
from mortxl.excel import dispatch
from mortxl.reading.cells import Cell, CellError, Cells, as_cells
from mortxl.workbooks import native

_ATOM = 5
FIELD_ROWS = 200


def _operator(sign: str, binding: int) -> Callable[[Term, Operand], Term]:
    """A method of Term. An operand gets brackets if it binds less tightly than the sign."""

    def joined(left: Term, other: Operand) -> Term:
        right = term(other)
        first = left.text if left.binding >= binding else f"({left.text})"
        second = right.text if right.binding > binding else f"({right.text})"
        return Term(f"{first}{sign}{second}", lambda: _evaluate(sign, [left, right]), binding)

    return joined


class Term:
    """Its cells are worked out when first asked for, so the idle branch of an IF costs nothing."""

    def __init__(self, text: str, compute: Callable[[], Cells], binding: int = _ATOM) -> None:
        self.text, self._compute, self.binding = text, compute, binding

    @cached_property
    def cells(self) -> Cells:
        return self._compute()

    @property
    def value(self) -> Cell:
        return self.cells[0][0]

    def checked(self) -> Cells:
        """The cells, or the cause of the first error among them."""
        for error in (cell for row in self.cells for cell in row if isinstance(cell, CellError)):
            raise MortxlError(error.cause)
        return self.cells

    eq, __gt__, __and__ = _operator("=", 1), _operator(">", 1), _operator("&", 2)
    __add__, __sub__ = _operator("+", 3), _operator("-", 3)
    __mul__, __truediv__ = _operator("*", 4), _operator("/", 4)

    def __rand__(self, text: str) -> Term:
        return term(text) & self


Operand = Term | float | str | range | None


def term(given: Operand) -> Term:
    """A constant as a term. A range is a column of numbers, and None an omitted argument."""
    if isinstance(given, Term):
        return given
    if isinstance(given, range):
        return Term("{" + ";".join(map(str, given)) + "}", lambda: [[float(n)] for n in given])
    if isinstance(given, str):
        return Term('"' + given.replace('"', '""') + '"', lambda: [[given]])
    text = "" if given is None else str(given).upper()
    return Term(text, lambda: as_cells(given))


class _Functions:
    def __getattr__(self, name: str) -> Callable[..., Term]:
        def function(*operands: Operand) -> Term:
            terms = [term(operand) for operand in operands]
            text = f"{name}({','.join(each.text for each in terms)})"
            return Term(text, lambda: _evaluate(name, terms))

        return function


fn = _Functions()


def _evaluate(name: str, terms: list[Term]) -> Cells:
    if name == "IF" and isinstance(terms[0].value, bool) and terms[0].cells == [[terms[0].value]]:
        return terms[1 if terms[0].value else 2].cells
    arguments = [each.cells for each in terms]
    if name in native.FUNCTIONS:
        return native.FUNCTIONS[name](*arguments)
    return dispatch.call(name, *arguments)


def part(block: Term, top: Operand, left: Operand, bottom: Operand, right: Operand) -> Term:
    """Some rows and columns of a named block, from 1. Unlike OFFSET, this is not volatile."""
    text = f"{fn.INDEX(block, top, left).text}:{fn.INDEX(block, bottom, right).text}"
    edges = [term(edge) for edge in (top, left, bottom, right)]
    return Term(text, lambda: native.rectangle(block.cells, *(edge.value for edge in edges)))


def column(block: Term, at: Operand, first: Operand = 2, last: Operand = None) -> Term:
    """Rows of a column, by its number or heading. By default, as far as the first has numbers."""
    at = place(block, at) if isinstance(at, str) else at
    return part(block, first, at, last or fn.COUNT(fn.INDEX(block, 0, 1)) + 1, at)


def place(block: Term, heading: str) -> Term:
    """The number of the column that has this heading. Later releases may add columns."""
    return fn.MATCH(heading, fn.INDEX(block, 1, 0) & "", 0)


def field(block: Term, name: Operand, names: Term | int = 1) -> Term:
    """The value beside a name in the column `names`. It needs no call to Python."""
    return fn.INDEX(block, row_of(block, name, names), names + 1)


def row_of(block: Term, name: Operand, names: Term | int = 1) -> Term:
    """Calc cannot compare an add-in's text until it has been joined to something."""
    return fn.MATCH(name, fn.INDEX(block, 0, names) & "", 0)


def fields(block: Term, names: Term | int = 1) -> Term:
    """The names and values below a block's first row, among which are its alerts and warnings.

    Where they have become fewer Calc fills the array with #N/A, and then would not pass it on.
    """
    return fn.IFERROR(part(block, 2, names, FIELD_ROWS, names + 1), "")


def has(text: Operand, wanted: Operand) -> Term:
    return fn.ISNUMBER(fn.FIND(wanted, text))


def if_filled(cell: Term, value: Operand) -> Term:
    return fn.IF(cell.eq(""), "", value)
