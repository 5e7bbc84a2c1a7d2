"""The same mortality as q, as m or as survivors."""

from dataclasses import replace
from typing import Literal, cast

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError, check_choice
from mortxl.core.results import noted
from mortxl.rates.closure_checks import AgesValued, check_end
from mortxl.rates.kinds import FINAL_AGE, Conversion, RateKind, convert
from mortxl.rates.level_checks import check_level
from mortxl.rates.matrix import Matrix
from mortxl.rates.open_group import Rates, age_axis, carried_on, has_open_rate, is_open
from mortxl.rates.select_tables import refuse_select
from mortxl.rates.table import Table

RateForm = Literal["qx", "mx", "lx"]
RADIX = 100_000.0


def survivors(qx: Floats) -> Floats:
    """l from 1, at each age on the last axis and at the one after them."""
    return np.concatenate([np.ones_like(qx[..., :1]), np.cumprod(1 - qx, axis=-1)], axis=-1)


@noted
def convert_rates(
    rates: Rates,
    output: RateForm,
    *,
    conversion: Conversion = "constant_force",
    ax: float | None = None,
    radix: float | None = None,
) -> Rates:
    """The same mortality as q, as m or as survivors.

    Args:
        rates: A table of qx, mx or lx, or a matrix of q or m.
        output: qx, mx or lx.
        ax: In place of conversion, the part of the year lived by those who die in it. Then
            q = m / (1 + (1 - ax) m).
        radix: For lx, the lives at the first age. Blank is 100000, or the table's own.
    """
    check_choice("output", output, RateForm)
    if output != "qx":
        refuse_select(rates, f"one column of {output}")
    if ax is not None and (not 0 <= ax <= 1 or conversion != "constant_force"):
        raise MortxlError("ax is a part of a year, from 0 to 1, and is given without conversion.")
    if radix is not None and not radix > 0:
        raise MortxlError(f"radix={radix:g} must be above 0. It is usually 100000.")
    if isinstance(rates, Matrix) and "lx" in (rates.kind, output):
        raise MortxlError("lx belongs to one table. Take one with COHORT_QX or PERIOD_QX.")
    source: Table | Matrix = rates
    if isinstance(source, Table) and source.kind == "lx":
        radix = radix or float(source.values[0])
        source = as_qx(source)
    else:
        check_level(source, observed=isinstance(source, Matrix))  # crude rates may have zeros
    kind: RateKind = "mx" if output == "mx" else "qx"
    values = usual = convert(source.values, source.kind, kind, conversion)
    if ax is not None and source.kind != kind:
        # 1/q = 1/m + 1 - ax, which also holds where m is 0 or infinite.
        with np.errstate(divide="ignore"):
            values = 1 / (1 / source.values + (1 - ax) * (1 if kind == "qx" else -1))
        values = np.minimum(values, 1.0) if kind == "qx" else values
        if is_open(source):
            # Its deaths are not within one year, and a valuation reads its q as usual.
            np.moveaxis(values, age_axis(source), 0)[-1] = usual.take(-1, age_axis(source))
    source = replace(source, kind=kind, values=values)
    if isinstance(source, Table) and output == "lx":
        # With no rate to go on, the last survivors stay an open group.
        still_open = is_open(source) and not has_open_rate(source)
        whole = (carried_on if still_open else written_out)(source, conversion)
        lx = (radix or RADIX) * survivors(whole.values)
        source = Table("lx", source.first_age, lx[..., :-1] if still_open else lx, still_open)
    return cast(Rates, source)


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
