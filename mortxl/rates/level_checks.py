"""Checks that rates are those of human beings, and that each sex has its own."""

import numpy as np

from mortxl.core.arrays import Bools, Floats
from mortxl.core.limits import MAX_AGES
from mortxl.core.results import alert
from mortxl.rates.kinds import CERTAIN_M, FINAL_AGE, m_from_q, q_from_m
from mortxl.rates.matrix import Matrix
from mortxl.rates.table import Table

_AGES = np.arange(2 * MAX_AGES)


def _by_kind(ages: list[int], mx: list[float]) -> dict[str, Floats]:
    curve = np.exp(np.interp(_AGES, ages, np.log(mx)))
    return {"mx": curve, "qx": q_from_m(curve)}


# Above any famine's or disabled lives' rates, and below any that are forecast for the healthiest.
_HIGHEST = _by_kind([0, 5, 60, 85, 100], [1.5, 0.3, 0.3, 1.5, 10])
_LOWEST = _by_kind([30, 40, 60, 80, 90, 100], [1e-6, 2e-5, 1.5e-4, 1.5e-3, 8e-3, 0.04])
# Above a tenth of any table's rates from 100 on.
_LOWEST_END = 0.11
# A few odd rates are noise in small data, or a worked example.
_FEWEST = 5
# Every population has deaths at these ages. Above them, observed rates are thin.
_ALWAYS_DEATHS = 60, 90


def check_level(
    rates: Table | Matrix, from_age: float | None = None, observed: bool = False
) -> None:
    """`impossible_rates`, for q or m of a level or shape that no human population has.

    `from_age` is that of the youngest life valued, if it is known. Rates that are `observed` may
    have zeros. Paths are not checked.
    """
    kind, values = rates.kind or "", rates.values
    if kind not in _HIGHEST or values.ndim != (1 if isinstance(rates, Table) else 2):
        return
    if isinstance(rates, Table) and not observed and (odd := _falling(rates) or _endless(rates)):
        alert("impossible_rates", odd, about=rates)
        return
    ages = slice(rates.first_age, rates.first_age + len(values))
    high, low = _HIGHEST[kind][ages] < values.T, _LOWEST[kind][ages] >= values.T
    # Sound rates leave here: only a closing q of 1 lies outside the limits.
    if not (np.count_nonzero(high[..., :-1]) or np.count_nonzero(low) or len(values) == 1):
        return
    by_year = np.atleast_2d(values.T)
    fault = (
        _too_high(rates, by_year, np.atleast_2d(high))
        or _too_low(rates, by_year, np.atleast_2d(low))
        or (None if observed else _zeros(rates, by_year, from_age))
    )
    if fault:
        alert("impossible_rates", fault, about=rates)


def check_fitted(mx: Matrix, fix: str) -> None:
    """`impossible_rates`, for a curve that rises above any population's m by age 110."""
    ages = mx.ages[mx.ages <= FINAL_AGE]
    if (high := mx.values[: len(ages)] > _HIGHEST["mx"][ages, None]).any():
        row, year = np.argwhere(high)[-1]
        alert("impossible_rates", f"{_rate_at(mx, year, row)}, above any population's. {fix}")


def _falling(table: Table) -> str | None:
    """Ages listed the other way round from their rates. Even the disabled die faster when old."""
    young, old = max(50 - table.first_age, 0), min(90, table.last_age - 1) - table.first_age
    if old - young < 20 or not 0 < table.values[old] < table.values[young] / 4 < 0.125:
        return None
    return (
        f"{_rate_at(table, 0, young)}, but {_rate_at(table, 0, old)}. Check that each rate stands "
        "beside its own age."
    )


def _endless(table: Table) -> str | None:
    """Per cent taken for per thousand: a human shape at a tenth of the level, to the very end."""
    young, old = 70 - table.first_age, 100 - table.first_age
    if young < 0 or table.last_age < FINAL_AGE or not table.values[-1] < _LOWEST_END:
        return None
    at_70, from_100 = table.values[young], table.values[old:]
    if not (0 < 5 * at_70 < from_100[0] and from_100.max() < _LOWEST_END):
        return None
    return (
        f"{_rate_at(table, 0, len(table.values) - 1)}, far below any population's. Check that the "
        "rates are yearly, and were not divided twice, or by 1,000 where they were per cent."
    )


def _too_high(rates: Table | Matrix, by_year: Floats, high: Bools) -> str | None:
    """Rates per cent or per thousand taken as plain ones, or survival given for death."""
    usable = (by_year != (1 if rates.kind == "qx" else CERTAIN_M)) & np.isfinite(by_year)
    high, count = high & usable, usable.sum(axis=1)
    many = high.sum(axis=1) >= np.maximum(count / 5, _FEWEST)
    absurd = (high & (by_year > 5)).sum(axis=1) > count / 2
    if not (many | absurd).any():
        return None
    year = int((many | absurd).argmax())
    rows = np.flatnonzero(high[year])
    found, own = _rate_at(rates, year, rows[len(rows) // 2]), by_year[year, rows]
    if 0.5 < own[0] <= 1 and own[-1] < own[0]:
        return f"{found}, and falls with age. If these are chances of survival, give 1 less each."
    return f"{found}, far above any population's. Divide rates given per cent or per thousand."


def _too_low(rates: Table | Matrix, by_year: Floats, low: Bools) -> str | None:
    """Rates that were divided twice. A long forecast may end low, so most years must be."""
    judged = (by_year > 0) & (rates.ages >= 40)
    low = low & judged
    wrong = low.sum(axis=1) >= np.maximum(judged.sum(axis=1) / 2, _FEWEST)
    if wrong.mean() <= 0.5:
        return None
    year = int(wrong.argmax())
    rows = np.flatnonzero(low[year])
    return (
        f"{_rate_at(rates, year, rows[len(rows) // 2])}, far below any population's. Check that "
        "the rates are yearly, and were not divided by 100 or 1,000 twice."
    )


def _zeros(rates: Table | Matrix, by_year: Floats, from_age: float | None) -> str | None:
    """Blanks that became zeros. Zeros before a table's first rate matter only to a life there."""
    ages, (first, last) = rates.ages, _ALWAYS_DEATHS
    zero = (by_year == 0) & (ages >= (from_age or 0) // 1)
    zero[:, -1] &= not rates.open_age  # `open_age` speaks of that one
    started = np.logical_or.accumulate(by_year > 0, axis=1)
    wrong = zero & (ages >= first) & (ages <= last) & (started | (ages >= 70))
    if isinstance(rates, Table):
        # Elsewhere a run of them counts, if it gives those who reach it much more life.
        run = np.convolve(zero[0], np.ones(_FEWEST))[_FEWEST - 1 :] == _FEWEST
        start = first if from_age is None else max(from_age // 1, 30)
        dying = q_from_m(by_year[0]) if rates.kind == "mx" else by_year[0]
        alive = np.cumprod(np.where(ages >= start, 1 - np.nan_to_num(dying), 1))
        run &= ages > last if from_age is None else ages >= start
        wrong |= run & (alive[zero[0] & (ages >= start)].sum() > 0.1)
    if len(ages) < 2 * _FEWEST or not wrong.any():
        return None
    year, row = np.argwhere(wrong)[0]
    return (
        f"{_rate_at(rates, year, row)}, as if nobody died. If zeros stand for blanks, give the "
        "rates or leave those ages out. Smooth observed rates first."
    )


def _rate_at(rates: Table | Matrix, year: int, row: int) -> str:
    letter = str(rates.kind)[0]
    if isinstance(rates, Matrix):
        return f"{letter} is {rates.values[row, year]:.3g} at {rates.place(row, year)}"
    return f"{letter} is {rates.values[row]:.3g} at age {rates.first_age + row}"


def check_sexes(
    male_rates: Table | Matrix, female_rates: Table | Matrix, *, year: int | None = None
) -> None:
    """`sexes_swapped`, where women die faster than men at nearly every age from 50 to 85.

    Give the `year` if it is known: a matrix's early years look heavy beside a table of today's.
    """
    both = male_rates, female_rates
    first, last = max(50, *(r.first_age for r in both)), min(86, *(r.last_age for r in both))
    if last - first < _FEWEST or any("sexes_swapped" in rates.accepted for rates in both):
        return
    matrices = [rates for rates in both if isinstance(rates, Matrix)]
    start = max((each.first_year for each in matrices), default=0)
    end = min((each.last_year for each in matrices), default=0)
    if start > end:
        return
    year = min(max(year or ((start + end) // 2 if len(matrices) == 2 else start), start), end)
    men, women = (_forces(rates, first, last, year) for rates in both)
    if men is None or women is None:
        return
    known = (men > 0) & (women > 0) & np.isfinite(men) & np.isfinite(women)
    ratios = women[known] / men[known]
    if len(ratios) >= _FEWEST and (ratios > 1).mean() >= 0.8 and np.median(ratios) > 1.1:
        alert(
            "sexes_swapped",
            f"The women's rates are {np.median(ratios) - 1:.0%} above the men's at ages {first}-"
            f"{last - 1}. Give the men's rates first, and then the women's.",
        )


def _forces(rates: Table | Matrix, first: int, last: int, year: int) -> Floats | None:
    """m from the first age up to the last, in this year of a matrix. Paths have none."""
    values = (
        rates.values[..., year - rates.first_year] if isinstance(rates, Matrix) else rates.values
    )
    if values.ndim > 1:
        return None
    rows = slice(first - rates.first_age, last - rates.first_age)
    if rates.kind == "lx":
        with np.errstate(divide="ignore", invalid="ignore"):
            return -np.diff(np.log(values))[rows]
    if rates.kind == "qx":
        return m_from_q(values[rows])
    return values[rows] if rates.kind == "mx" else None
