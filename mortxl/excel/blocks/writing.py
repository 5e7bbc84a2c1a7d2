"""From what a function returns to cells."""

from collections.abc import Sequence
from functools import singledispatch
from typing import Any

from mortxl.core.alerts import Alert
from mortxl.excel.blocks.fit_block import write_fit
from mortxl.excel.blocks.rates_block import write_curve, write_rates
from mortxl.excel.blocks.report_block import notes_of, write_report
from mortxl.excel.blocks.stored import write_basis, write_roles, write_scheme_fit
from mortxl.excel.layout import finished
from mortxl.pensions.assumptions import RatesByRole
from mortxl.pensions.values import Valuation
from mortxl.reading.cells import Cells, marked

# A longer text is no heading.
_HEADING = 30


@singledispatch
def to_cells(result: Any) -> Cells:
    """A rectangle that any host can show. Anything that has no writer is rows, or one value."""
    return finished(result if isinstance(result, list) else [[result]])


for _writer in (write_rates, write_curve, write_fit, write_basis, write_scheme_fit, write_report):
    to_cells.register(_writer)  # by the type that it declares
to_cells.register(RatesByRole, write_roles)
to_cells.register(Valuation, lambda valuation: write_report(valuation.report()))


def with_alerts(cells: Cells, alerts: Sequence[Alert]) -> Cells:
    """A plain table of cells, with any alerts in its first heading."""
    first = cells[0][0]
    headed = isinstance(first, str) and len(first) <= _HEADING and len(cells) > 1
    if not (alerts and headed) or notes_of(cells[:2]).alerts:
        return cells
    return [[marked(str(first), alerts), *cells[0][1:]], *cells[1:]]
