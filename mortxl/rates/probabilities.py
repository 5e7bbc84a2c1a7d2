"""Any rates as q, before they are closed."""

from dataclasses import replace
from typing import cast

import numpy as np

from mortxl.core.errors import MortxlError
from mortxl.rates.closure_checks import AgesValued, check_end
from mortxl.rates.kinds import FINAL_AGE, Conversion, convert
from mortxl.rates.level_checks import check_level
from mortxl.rates.open_group import Rates, carried_on, is_open
from mortxl.rates.table import Table


def as_qx(rates: Rates, conversion: Conversion = "constant_force") -> Rates:
    """q, with no closure. An open group stays one. A table that reaches 110 ends with q = 1."""
    qx = checked_qx(rates, conversion)
    if isinstance(qx, Table):
        table = qx if is_open(qx) else carried_on(qx, conversion)
        # Some published tables go on after a q of 1, and as a matrix would then seem unclosed.
        gone = np.logical_or.accumulate(table.values == 1, axis=-1)
        return cast(Rates, replace(table, values=np.where(gone, 1.0, table.values)))
    return qx


def written_out(qx: Rates, conversion: Conversion) -> Rates:
    """`carried_on`, for a result that will no longer show that it had an open group."""
    if isinstance(qx, Table) and qx.open_age:
        check_end(qx, AgesValued())
    return carried_on(qx, conversion)


def checked_qx(rates: Rates, conversion: Conversion) -> Rates:
    qx = plain_qx(rates, conversion)
    check_level(qx if rates.kind == "lx" else rates)
    return qx


def plain_qx(rates: Rates, conversion: Conversion) -> Rates:
    if rates.kind == "qx":
        return rates
    if isinstance(rates, Table) and rates.kind == "lx":
        return cast(Rates, _from_survivors(rates))
    qx = convert(rates.values, rates.kind, "qx", conversion)
    return replace(rates, kind="qx", values=qx)


def _from_survivors(table: Table) -> Table:
    lx = table.values
    if (rising := np.flatnonzero(np.diff(lx) > 0)).size:
        raise MortxlError(f"lx rises after age {table.first_age + rising[0]}. Correct the table.")
    if (lx == 0).any():
        lx = lx[: np.argmax(lx == 0) + 1]
    elif table.last_age >= FINAL_AGE or table.open_age:
        lx = np.append(lx, 0.0)
    if lx.size < 2:
        raise MortxlError("An lx table needs survivors at its first age, and at least two ages.")
    qx = (lx[:-1] - lx[1:]) / lx[:-1]
    return replace(
        table, kind="qx", values=qx, open_age=table.open_age and lx.size > len(table.ages)
    )
