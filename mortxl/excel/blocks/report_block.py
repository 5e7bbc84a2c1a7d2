"""The one writer of tables and named figures, with their settings and diagnostics."""

from itertools import zip_longest
from typing import Any

import numpy as np

from mortxl.core.errors import MortxlError
from mortxl.core.report import Columns, Report
from mortxl.core.version import __version__
from mortxl.excel.blocks.note_fields import note_rows, setting_rows
from mortxl.excel.layout import beside
from mortxl.reading.cells import CellError, Cells, marked


def write_report(report: Report) -> Cells:
    """Any tables, and to their right the figures and all else as rows of name and value."""
    tables = [_table(each) for each in (report.columns, report.more_columns) if each]
    if report.layout == "table":
        headings = tables[0][0]
        if headings[0] == "age" or report.alerts:  # it can go into another formula
            headings[0] = marked(str(headings[0]), report.alerts, report.accepted)
        return tables[0]
    fields: Cells = [[name, *np.ravel(value).tolist()] for name, value in report.figures.items()]
    if report.layout != "report":
        fields += note_rows(report) + setting_rows(report)
    elif rest := setting_rows(report) + note_rows(report):
        fields += [["setting", "value"], *rest]
    if report.layout == "simulation":
        fields.append(["mortxl", f"v{__version__}"])
    blocks = [*tables, fields] if fields else tables
    return beside(*blocks) if blocks[1:] else blocks[0]


def _table(columns: Columns) -> Cells:
    return [list(columns), *map(list, zip_longest(*map(_column, columns.values())))]


def _column(values: Any) -> list[Any]:
    if isinstance(values, np.ndarray):
        return list(values.tolist())
    return [CellError("#VALUE!", c.message) if isinstance(c, MortxlError) else c for c in values]
