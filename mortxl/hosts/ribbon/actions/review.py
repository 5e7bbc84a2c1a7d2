"""Buttons that show what formulas did: Explain error for one cell, and Run record for all."""

import hashlib
from contextlib import suppress
from datetime import datetime

from mortxl.core.errors import MortxlError
from mortxl.core.version import __version__
from mortxl.excel.blocks.fit_block import is_fit, read_fit
from mortxl.excel.blocks.report_block import notes_of
from mortxl.excel.options import read_options
from mortxl.excel.registry import OPTIONS, lookup
from mortxl.hosts.ribbon import Dialogue, Workbook, button, new_sheet, steps
from mortxl.hosts.ribbon.formula_text import functions_in
from mortxl.hosts.wire import Call
from mortxl.reading.cells import Cell, CellError, Cells, as_cells, is_padding, trimmed
from mortxl.workbooks import style

_ADVICE = {
    "#NAME?": "Excel does not know a name in this formula. Check its spelling, and click Repair "
    "formulas.",
    "#SPILL!": "The result is a block, and has no room. Clear the cells below and to the right, "
    "or move the formula out of any Excel table.",
    "#N/A": "Where an array formula is larger than its result, Excel fills the rest with #N/A. "
    "mortxl ignores that padding.",
}
_OTHERWISE = "No mortxl function in this formula fails. Use Formulas, Error Checking, Trace Error."
_SHOWN = 3  # causes
_NO_CALL = "It made no call: a branch not taken, #NAME?, or a file that is not at hand."
# The run record's columns.
_WIDTHS = {
    "Sheet": 14,
    "Cell": 10,
    "Formula": 44,
    "Function": 19,
    "Settings": 50,
    "Data": 40,
    "Result": 30,
    "Warnings and errors": 50,
    "Alerts": 50,
    "Version": 9,
}


@button("Review", "Explain error", "ErrorChecking")
def explain_error() -> Dialogue[None]:
    """Show the full cause of the error in the selected cell, or its alerts, and what to do."""
    book = yield from steps.workbook()
    cell = (yield from book.selection())[0].cell()
    entry = yield from cell.owner()
    causes, alerts = [], list[str]()
    if entry and functions_in(entry.text):
        for call in (yield from book.calls(entry)):
            causes += _causes(call, cell.row - entry.area.row, cell.column - entry.area.column)
            alerts += map(str, call.alerts)
    value = yield from cell.value()
    if entry and any("It holds #" in cause for cause in causes):
        causes += yield from _other_failures(book, entry)
    if isinstance(value, CellError) and not causes:
        causes = [_ADVICE.get(value.code, _OTHERWISE)]
    shown = f"shows {value}" if isinstance(value, CellError) else "shows no error"
    yield from steps.say("\n\n".join([f"{cell} {shown}.", *causes, *dict.fromkeys(alerts)]))


def _causes(call: Call, down: int = 0, across: int = 0) -> list[str]:
    """The cause at this place in the result, or else those elsewhere in it."""
    rows = call.result
    here = rows[down][across : across + 1] if down < len(rows) else []
    for cells in (here, [cell for row in rows for cell in row]):
        causes = dict.fromkeys(cell.cause for cell in cells if isinstance(cell, CellError))
        if causes:
            return [f"{call.name}: {cause}" for cause in causes][:_SHOWN]
    return []


def _other_failures(book: Workbook, asked: steps.FormulaEntry) -> Dialogue[list[str]]:
    """Where an argument holds an error, the formulas that fail for a reason of their own."""
    found: list[str] = []
    for entry in (yield from book.entries()):
        value = yield from entry.area.value()
        if entry != asked and isinstance(value, CellError) and len(found) < _SHOWN:
            for call in (yield from book.calls(entry)):
                own = (cause for cause in _causes(call) if "It holds #" not in cause)
                found += [f"It may start at {entry.area}. {cause}" for cause in own]
    return found


@button("Review", "Run record", "FileProperties")
def run_record() -> Dialogue[None]:
    """List every mortxl formula with its settings, data fingerprints, alerts, warnings and version,
    on a new sheet for a reviewer."""
    book = yield from steps.workbook()
    rows: Cells = []
    for entry in (yield from book.entries()):
        place: list[Cell] = [entry.area.sheet, entry.area.address, entry.text]
        calls = yield from book.calls(entry)
        silent: list[Cell] = [None, None, None, None, _NO_CALL]
        rows += [place + described for described in [*map(_describe, calls)] or [silent]]
    if not rows:
        raise MortxlError(f"{book.name} has no mortxl formula.")
    when = datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %z")
    note = f"{book.name}, {when}, mortxl {__version__}. Equal fingerprints mean equal cells."
    sheet = yield from new_sheet("Run record", "Run record", note)
    area = yield from sheet.values("A4", [[*_WIDTHS], *rows], style.PROSE)
    for column, width in enumerate(_WIDTHS.values()):
        yield from sheet.style(area.cell(0, column).address, style.HEADER | style.PROSE, width)
    yield from sheet.show("A5", freeze=True)


def _describe(call: Call) -> list[Cell]:
    function = lookup(call.name)
    settings = {option.name: option.shown_default for option in function.options}
    given, data = {}, []
    errors = (cell.cause for row in call.result for cell in row if isinstance(cell, CellError))
    warnings = [*dict.fromkeys(errors)]
    for parameter, argument in zip(function.arguments, call.arguments, strict=True):
        cells = trimmed(as_cells(argument))
        if parameter is OPTIONS:
            with suppress(MortxlError):  # the call's own error says what is wrong
                settings |= {k: _text(v) for k, v in read_options(cells, settings).items()}
        elif len(cells) == len(cells[0]) == 1:
            given[parameter.name] = _text(cells[0][0]) or parameter.shown_default
        else:
            data.append(f"{parameter.name}: {_block(cells)}")
            warnings += notes_of(cells).warnings
    if is_fit(call.result):  # it knows what each blank came to
        settings |= {name: _text(value) for name, value in read_fit(call.result).settings.items()}
    result = trimmed(call.result)
    single = len(result) == len(result[0]) == 1 or isinstance(result[0][0], CellError)
    return [
        call.name,
        "; ".join(f"{name}={value}" for name, value in (given | settings).items() if value),
        "\n".join(data),
        result[0][0] if single else _block(result),
        "\n".join(dict.fromkeys([*warnings, *notes_of(result).warnings])),
        "\n".join(map(str, call.alerts)),
        __version__,
    ]


def _text(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else "" if cell is None else str(cell)


def _block(cells: Cells) -> str:
    """Its size, and a fingerprint of its cells at the 15 digits that a workbook keeps."""
    texts = [["" if is_padding(cell) else _text(cell) for cell in row] for row in cells]
    fingerprint = hashlib.sha256(repr(texts).encode()).hexdigest()[:12]
    described = f"{len(cells)} x {len(cells[0])}, C{fingerprint}"
    if is_fit(cells):
        made = [row[1] for row in texts if row[1:] and row[0] in ("fingerprint", "mortxl")]
        described += f" (fit of data {', mortxl '.join(made)})"
    return described
