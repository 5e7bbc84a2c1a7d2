"""The expectation of life, and the printed life table that shows it at every age.

Args:
    table: A life table, or a matrix of rates with the option year.
    age: The exact age now. A range of ages gives a range of results.
"""

from dataclasses import replace
from typing import Literal

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError
from mortxl.core.report import Report
from mortxl.core.results import collecting, noted
from mortxl.rates.conversion import convert_rates
from mortxl.rates.kinds import CERTAIN_M, FINAL_AGE, Conversion, convert, m_from_q
from mortxl.rates.matrix import Matrix
from mortxl.rates.mortality import RateOptions
from mortxl.rates.open_group import OLDEST, Rates, is_open
from mortxl.rates.select_tables import refuse_select
from mortxl.rates.survival import TINY, Lives
from mortxl.rates.table import Table
from mortxl.valuation.conventions import Conventions, Numbers, check_years, for_each_life
from mortxl.valuation.interest import discount

Expectation = Literal["complete", "curtate"]
InfantShare = float | Literal["auto"]


@noted
def life_expectancy(
    table: Table | Matrix,
    age: Numbers,
    *,
    type: Expectation = "complete",
    term: float | None = None,
    year: float | None = None,
    duration: float | None = None,
    rate_options: RateOptions = RateOptions(),
    infant_share: InfantShare | None = None,
) -> Floats:
    """The years that a life can expect still to live.

    Deaths are spread evenly over each year of age. In a table of mx, infants die early in their
    year and an open last group lives 1/m years, as in demographers' tables.

    Args:
        type: curtate counts whole years only, and is about half a year less.
        term: Count only the next so many years. Blank is for life.
        year: With a matrix, the year on whose 1 January the life has this age. Each age then
            follows its own cohort.
        duration: With a whole select table, the years since the life was selected. Blank is 0.
    """
    check_years("term", term)
    conventions = Conventions(year=year, rate_options=rate_options, duration=duration)
    rates, infant = _with_infants(table, infant_share, rate_options.of(table).conversion)

    def value(ages: Floats) -> Floats:
        lives = conventions.lives(rates, ages, term)
        if type == "curtate":
            curtate: Floats = lives.survival(np.arange(1.0, lives.horizon(term) + TINY)).sum(-1)
            return curtate
        return _complete(lives, term, infant, _last_force(rates, lives, not rate_options.closure))

    return for_each_life(value, age)


def _complete(lives: Lives, term: float | None, infant: float, force: Floats) -> Floats:
    """`force` is that of an open last age, whose lives go on past the year. Others have NaN."""
    years, column = lives.horizon(term), np.arange(lives.span)
    lives.survival(np.array([float(years)]))  # refuses an unknown rate
    whole, part = lives.locate(np.array([0.0, years]))
    # The share of each year of age that has gone by, at the start and at the end.
    start, end = (np.clip((whole + part)[:, [i]] - column, 0, 1) for i in (0, 1))
    ax = np.where((column == 0) & (lives.ages == 0)[:, None], infant, 0.5)
    lived = (end - start) * (1 - lives.qx * ((start + end) / 2 + 0.5 - ax))
    if (force > 0).any():
        left = np.fmax((np.inf if term is None else term) - np.fmax(column - start[:, :1], 0), 0)
        lived = np.where(force > 0, (1 - start) * -np.expm1(-force * left) / force, lived)
    lived = np.where(end > start, lives.survivors() * lived, 0.0)
    complete: Floats = lived.sum(axis=-1) / (1 - start[:, 0] * lives.qx[..., 0])
    return complete


def _with_infants(
    rates: Rates, share: InfantShare | None, conversion: Conversion
) -> tuple[Rates, float]:
    """The rates, and the part of their first year that is lived by infants who die in it."""
    if not isinstance(share, str | None) and not 0 <= share <= 1:
        raise MortxlError(f"infant_share={share:g} is a part of a year. Give 0 to 1, or auto.")
    from_birth = isinstance(rates, Table) and rates.values.ndim == 1 and rates.first_age == 0
    if share is None:
        if not (from_birth and rates.kind == "mx"):
            return rates, 0.5
        # Andreev and Kingkade's rule, as in the Human Mortality Database, between the sexes.
        return rates, float(np.interp(rates.values[0], [0, 0.02, 0.076], [0.149, 0.109, 0.307]))
    if not from_birth:
        raise MortxlError("infant_share is for a table that starts at age 0. Leave it out.")
    first = rates.values[:1]
    if rates.kind == "lx":
        first = 1 - rates.values[1:2] / first if first[0] > 0 else first
    if isinstance(share, str):
        # Their rule for boys, up to the two sexes' mean for the highest rates.
        mx = first if rates.kind == "mx" else m_from_q(np.clip(first, 0, 1))
        share = float(np.interp(mx.sum(), [0, 0.023, 0.0855], [0.14929, 0.10335, 0.307]))
    if rates.kind != "mx":
        return rates, share
    qx = np.minimum(first / (1 + (1 - share) * np.minimum(first, CERTAIN_M)), 1.0)
    values = np.concatenate([convert(qx, "qx", "mx", conversion), rates.values[1:]])
    return replace(rates, values=values), share


def _last_force(table: Table | Matrix, lives: Lives, unclosed: bool) -> Floats:
    """For each life and column, m where it holds all the rest of life. Elsewhere it is NaN."""
    attained = lives.ages.astype(np.int64)[:, None] + np.arange(lives.span)
    if unclosed and isinstance(table, Table) and table.kind == "mx" and table.values.ndim == 1:
        last = table.values[-1]
        ends = table.last_age >= FINAL_AGE or (is_open(table) and last >= 2)
        if ends and 0 < last < CERTAIN_M:
            return np.where(attained == table.last_age, last, np.nan)
    # An open group is followed only so far. Those who are left go on as in the year before.
    before = np.roll(lives.qx, 1, axis=-1)
    left = (attained == OLDEST) & (lives.qx == 1) & (before > 0)
    return np.where(left, before / (1 - before / 2), np.nan)


def life_table(
    table: Table,
    *,
    interest: float | None = None,
    radix: float | None = None,
    rate_options: RateOptions = RateOptions(),
    infant_share: InfantShare | None = None,
) -> Report:
    """The full life table: qx, px, lx, dx, Lx, Tx and ex, and commutation columns if wanted.

    An open group has one row, with q = 1, whose sums run for life.

    Args:
        table: A table of q, m or lx. For a matrix, take one with COHORT_QX or PERIOD_QX.
        interest: A yearly rate, which adds Dx, Nx, Cx, Mx, the yearly annuity-due and the
            whole-life assurance.
        radix: The lives at the first age. Blank is 100000, or the table's own.
    """
    refuse_select(table, "a life table")
    adjusted, _ = _with_infants(table, infant_share, rate_options.of(table).conversion)
    rates = rate_options.of(adjusted).period(None)
    if radix is None and table.kind == "lx":
        radix = float(table.values[0])
    lx = convert_rates(rates, "lx", radix=radix).values[..., :-1]
    # An unknown rate stays in, for life_expectancy to name.
    reached = (lx != 0).any(axis=tuple(range(lx.ndim - 1)))
    ages, qx, lx = rates.ages[reached].astype(float), rates.values[..., reached], lx[..., reached]
    if (lx == 0).any():
        raise MortxlError("The paths end at different ages. Take one path at a time.")
    grouped = table.open_age and rates.last_age == OLDEST
    rows = min(len(table.ages), len(ages)) if grouped else len(ages)
    # Every age has a row, so none is judged as if a life of that age were being valued.
    with collecting(passed_on=False):
        ex = life_expectancy(
            table, ages[:rows], rate_options=rate_options, infant_share=infant_share
        )
    shown_qx, shown_lx = qx[..., :rows].copy(), lx[..., :rows]
    shown_qx[..., -1] = 1.0
    lived = shown_lx * ex
    columns = {"age": ages[:rows], "qx": shown_qx, "px": 1 - shown_qx, "lx": shown_lx}
    columns |= {"dx": shown_lx * shown_qx, "Lx": 0.0 - np.diff(lived, append=0.0)}
    columns |= {"Tx": lived, "ex": ex}
    if interest is None:
        return Report(columns, layout="table")
    living, dying = discount(interest, ages) * lx, discount(interest, ages + 1) * lx * qx
    annuities, assurances = (each[..., ::-1].cumsum(axis=-1)[..., ::-1] for each in (living, dying))
    dying[..., rows - 1] = assurances[..., rows - 1]
    sums = {"Dx": living, "Nx": annuities, "Cx": dying, "Mx": assurances}
    sums |= {"annuity_due": annuities / living, "assurance": assurances / living}
    columns |= {name: values[..., :rows] for name, values in sums.items()}
    return Report(columns, layout="table")
