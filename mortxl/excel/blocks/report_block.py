"""Tables and rows of name and value: a report as cells, and the notes and settings of any block."""

from textwrap import wrap

import numpy as np

from mortxl.core.alerts import alerts_in
from mortxl.core.limits import MAX_TEXT
from mortxl.core.report import Report
from mortxl.core.results import Diagnostics, Result
from mortxl.core.version import __version__
from mortxl.excel.layout import as_typed, beside, finished, headed
from mortxl.reading.cells import Cell, Cells, is_padding, marked


def write_report(report: Report) -> Cells:
    """Any tables, and to their right the figures and all else as rows of name and value."""
    tables = [headed(each) for each in (report.columns, report.more_columns) if each]
    if report.layout == "table":
        first = tables[0][0]
        if first[0] == "age" or report.alerts:  # it can go into another formula
            first[0] = marked(str(first[0]), report.alerts, report.accepted)
        return beside(tables[0])
    fields: Cells = [[name, *np.ravel(value).tolist()] for name, value in report.figures.items()]
    if report.layout != "report":
        fields += note_rows(report) + setting_rows(report)
    elif rest := setting_rows(report) + note_rows(report):
        fields += [["setting", "value"], *rest]
    if report.layout == "simulation":
        fields.append(["mortxl", f"v{__version__}"])
    return beside(*tables, zip(*finished(fields), strict=True)) if fields else beside(*tables)


def note_rows(result: Result) -> Cells:
    alerts: Cells = [["alert", marked("", [alert])] for alert in result.alerts]
    return alerts + [["warning", warning] for warning in result.warnings]


def setting_rows(result: Result) -> Cells:
    settings = dict(result.settings)
    if result.accepted and (settings or getattr(result, "figures", None)):
        settings["accept"] = "|".join(result.accepted)
    rows: Cells = []
    for name, value in settings.items():
        if isinstance(value, list):  # such as ids, which run on over as many rows as they need
            rows += [
                [name, each] for each in wrap(", ".join(value), MAX_TEXT, break_on_hyphens=False)
            ]
        else:
            rows.append([name, as_typed(value) if isinstance(value, (dict, tuple)) else value])
    return rows


def stored_notes(fields: list[tuple[str, Cell]]) -> Diagnostics:
    """The alerts, warnings and accepted codes among a stored block's names and values."""
    notes = Diagnostics(notes_of([*map(list, fields)]))
    codes = "|".join(str(value or "").strip() for name, value in fields if name == "accept")
    notes.accepted = tuple(filter(None, codes.split("|")))
    return notes


def notes_of(cells: Cells) -> Result:
    """What a block of any kind says of itself, wherever that kind keeps it."""
    texts = (cell for row in cells for cell in row if type(cell) is str and "Alert: [" in cell)
    alerts = dict.fromkeys(alert for text in texts for alert in alerts_in(text))
    warnings = [row[1] for row in field_rows(cells) if row[0] == "warning"]
    said = (str(each) for each in warnings if not is_padding(each) and not alerts_in(str(each)))
    return Result(alerts=tuple(alerts), warnings=tuple(said))


def field_rows(cells: Cells) -> Cells:
    """Each row that starts with a name: on the left, and after an empty column on the right."""
    rows = [row for row in cells if len(row) > 1]
    if len(cells[0]) > 3 and all(is_padding(row[-3]) for row in cells):
        rows = [row[:-2] for row in rows] + [row[-2:] for row in rows]
    return [row for row in rows if not is_padding(row[0])]
