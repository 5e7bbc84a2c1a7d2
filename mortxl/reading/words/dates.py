"""Dates as sheets and files hold them."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date, timedelta
from numbers import Real
from types import NoneType
from typing import Literal, NamedTuple

import numpy as np

from mortxl.core.calendar import NO_DATE, Dates, year_of_date
from mortxl.core.errors import Message, MortxlError, Option, blame, check_choice
from mortxl.core.limits import MAX_AGES
from mortxl.core.text import fold, is_blank, shown
from mortxl.reading.cells import MERGED, uncovered
from mortxl.reading.words.numerals import number

DateOrder = Literal["dmy", "mdy"]

# The day numbered 0. Excel's 1900 system has a 29 February 1900.
_DAY_ZERO = {1900: date(1899, 12, 30), 1904: date(1904, 1, 1)}
_YEARS = range(1800, 2201)
_EARLIEST, _TOO_LATE = (np.datetime64(str(year)) for year in (_YEARS.start, _YEARS.stop))
_FIRST_SERIAL, _LAST_SERIAL = 2101, 110_000  # a smaller number may be a year
_LONGEST_LIFE = 120
# Folded, in the vocabulary's seven languages.
_MONTHS = (
    "january gennaio januar janner janvier enero januari janeiro",
    "february febbraio februar fevrier febrero februari fevereiro",
    "march marzo marz mrz maerz mars maart mrt marco",
    "april aprile avril abril",
    "may maggio mai mayo mei maio",
    "june giugno juni juin junio junho",
    "july luglio juli juillet julio julho",
    "august agosto aout augustus",
    "september settembre septembre septiembre setembro",
    "october ottobre oktober octobre octubre outubro",
    "november novembre noviembre novembro",
    "december dicembre dezember decembre diciembre dezembro",
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)[/.-](\d\d?)[/.-](\d{4})", re.ASCII)
_TIME = re.compile(r"[t\s,]\s*\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([ap]m)?\s*(z|utc|[+-]\d\d:?\d\d)?$")
_FILLER = re.compile(r"(?<=\d)(st|nd|rd|th|er)\b|\b(of|de|(mon|tue|wed|thu|fri|sat|sun)[a-z]*)\b")
_NOT_A_DATE = "is not a date. Write it as 1950-03-31."
_EITHER_ORDER = Message(Option("date_order", "dmy"), " or ", Option("date_order", "mdy"))
_NO_CENTURY = "does not show its century. Write the year in full."


class _Reading(NamedTuple):
    """The day that a cell is under each order, or None if there is no such day."""

    dmy: date | None = None
    mdy: date | None = None
    fault: str = _NOT_A_DATE


def read_dates(
    cells: Sequence[object],
    date_system: int = 1900,
    order: DateOrder | None = None,
    born_by: np.datetime64 | None = None,
    *,
    likely: DateOrder | None = None,
    blank: Callable[[object], bool] = is_blank,
) -> tuple[Dates, dict[int, str]]:
    """A column's dates, and what is wrong with each cell that is neither a date nor blank.

    Day and month are told apart by `order`, or else by the whole column, or else by `likely`. A
    year of two digits is read only as a birth before `born_by`, and only if a single century is
    possible. `blank` says which other cells that are no dates mean that there is none.
    """
    check_choice("date_order", order or "dmy", DateOrder)
    if date_system not in _DAY_ZERO:
        raise MortxlError(f"The date system is {date_system}. It is either 1900 or 1904.")
    if (dates := _at_once(cells, _DAY_ZERO[date_system])) is not None:
        return dates, {}
    keys = [(cell,) if type(cell) is bool else cell for cell in cells]  # TRUE is not 1
    if MERGED in (different := dict.fromkeys(keys)):
        different = dict.fromkeys(keys := [*map(uncovered, keys)])
    last_year = None if born_by is None else year_of_date(born_by)
    read = {cell: _read(cell, date_system, last_year) for cell in different}
    order = order or _settled(read, likely)
    ordinals, wrong = dict.fromkeys(read, 0), {}
    for cell, each in read.items():
        if day := getattr(each, order):
            ordinals[cell] = day.toordinal()
        elif not (is_blank(cell) or blank(cell) or str(cell) == "NaT"):
            other_order = f"is not a date in the order {order}. Write it as 1950-03-31."
            wrong[cell] = f"'{shown(cell)}' {other_order if each.dmy or each.mdy else each.fault}"
    days = np.fromiter(map(ordinals.__getitem__, keys), np.int64, len(keys))
    dates = np.where(days, np.datetime64("0000-12-31") + days.astype("timedelta64[D]"), NO_DATE)
    return dates, {row: wrong[cell] for row, cell in enumerate(keys) if cell in wrong}


def _at_once(cells: Sequence[object], day_zero: date) -> Dates | None:
    """The usual column, of serial numbers or of ISO text. None if any cell needs a closer look."""
    if set(map(type, cells)) <= {float, NoneType}:
        serials = np.array(cells, dtype=float)
        usual = (serials >= _FIRST_SERIAL) & (serials < _LAST_SERIAL)
        if usual.sum() + cells.count(None) == len(cells):
            return np.asarray(np.datetime64(day_zero) + serials.astype("timedelta64[D]"))
    elif all(_ISO.fullmatch(c) if type(c) is str and c else c in (None, "") for c in set(cells)):
        with suppress(ValueError):
            dates = np.array(cells, "datetime64[D]")
            return None if np.any((dates < _EARLIEST) | (dates >= _TOO_LATE)) else dates
    return None


def read_date(
    name: str | Option, cell: object, date_system: int = 1900, order: DateOrder | None = None
) -> np.datetime64:
    """One date: a number as Excel counts days, text, or any of Python's."""
    with blame(name):
        dates, faults = read_dates([cell], date_system, order)
        if np.isnat(dates[0]):
            raise MortxlError(faults.get(0, "It is blank. Give a date, such as 2025-12-31."))
    return np.datetime64(dates[0])


def is_date(cell: object) -> bool:
    """Under either order, and in any century. A number below 3000 is more likely something else."""
    found = _read(cell)
    is_small = 0 < (number(cell) or 0) <= 3000
    return not is_small and bool(found.dmy or found.mdy or found.fault == _NO_CENTURY)


def order_in(cells: Iterable[object]) -> DateOrder | None:
    """The order that these cells show, if they show just one."""
    orders = _orders_shown({cell: _read(cell) for cell in set(cells) if isinstance(cell, str)})
    return next(iter(orders)) if len(orders) == 1 else None


def _read(cell: object, date_system: int = 1900, last_year: int | None = None) -> _Reading:
    if isinstance(cell, str):
        if _ISO.fullmatch(cell):  # this and the next are the usual texts, and are read quickly
            return _one_day(int(cell[:4]), int(cell[5:7]), int(cell[8:]))
        if found := _YEAR_LAST.fullmatch(cell):
            first, second, year = map(int, found.groups())
            return _Reading(_date(year, second, first), _date(year, first, second))
        text = _TIME.sub("", cell.strip().lstrip("'").lower())
        if not re.fullmatch(r"(?!\d\d?[.,])\d{1,5}([.,]\d+)?|\d{8}", text):
            return _from_text(text, last_year)
        cell = float(text.replace(",", "."))
    if isinstance(cell, float | Real):
        return _from_number(float(cell), _DAY_ZERO[date_system])
    if isinstance(cell, np.datetime64):
        cell = cell.astype("datetime64[D]").item()
    return _one_day(cell.year, cell.month, cell.day) if isinstance(cell, date) else _Reading()


def _from_number(serial: float, day_zero: date) -> _Reading:
    if 1850 <= serial < _FIRST_SERIAL:
        return _Reading(fault="looks like a year. Write the whole date, as in 1950-03-31.")
    if MAX_AGES < serial < _LAST_SERIAL:
        day = day_zero + timedelta(int(serial))
        return _Reading(day, day)
    if serial.is_integer():
        return _one_day(int(serial // 10_000), int(serial // 100 % 100), int(serial % 100))
    return _Reading()


def _from_text(text: str, last_year: int | None) -> _Reading:
    parts = re.findall(r"[0-9]+|[^\W0-9_]+", _FILLER.sub(" ", text))
    numbers = [part for part in parts if part.isascii() and part.isdigit() and len(part) <= 4]
    if len(parts) != 3 or len(numbers) < 2:
        return _Reading()
    year_first = len(numbers[0]) == 4
    digits = numbers.pop(0 if year_first else -1)
    year = int(digits)
    if len(digits) == 2:
        recent = range(last_year - _LONGEST_LIFE, last_year + 1) if last_year else ()
        if len(years := [each for each in recent if each % 100 == year]) != 1:
            return _Reading(fault=_NO_CENTURY)
        year = years[0]
    if len(numbers) == 1:
        name = next((part for part in parts if part.isalpha()), "")
        return _one_day(year, _month(name), int(numbers[0]))
    first, second = map(int, numbers)
    month_first = _date(year, first, second)
    return _Reading(month_first if year_first else _date(year, second, first), month_first)


def _month(name: str) -> int:
    found = [at for at, names in enumerate(_MONTHS, 1) if f" {fold(name)}" in f" {names}"]
    return found[0] if len(name) >= 3 and len(found) == 1 else 0


def _date(year: int, month: int, day: int) -> date | None:
    try:
        return date(year, month, day) if year in _YEARS else None
    except ValueError:
        return None


def _one_day(year: int, month: int, day: int) -> _Reading:
    found = _date(year, month, day)
    return _Reading(found, found)


def _orders_shown(read: Mapping[object, _Reading]) -> dict[DateOrder, object]:
    """Each order that some cell must be in, with the first such cell."""
    one_way = [cell for cell, each in read.items() if (each.dmy is None) != (each.mdy is None)]
    return {"dmy" if read[cell].dmy else "mdy": cell for cell in reversed(one_way)}


def _settled(read: Mapping[object, _Reading], likely: DateOrder | None) -> DateOrder:
    orders = _orders_shown(read)
    dated = {cell: (each.dmy, each.mdy) for cell, each in read.items() if each.dmy and each.mdy}
    unclear = [cell for cell, (one, other) in dated.items() if one != other]
    days = {day.day for day, _ in dated.values()}
    if len(orders) > 1:
        day_first, month_first = shown(orders["dmy"]), shown(orders["mdy"])
        cause = f"'{day_first}' has the day first, but '{month_first}' the month."
        raise MortxlError(cause, " Write them in one way, or set ", _EITHER_ORDER, ".")
    if unclear and not (orders or likely):
        cause = f"'{shown(unclear[0])}' is ambiguous: the day or the month may come first."
        raise MortxlError(cause, " Set ", _EITHER_ORDER, ", or write dates as 1950-03-31.")
    # A spreadsheet set to the other order swaps what it can, and leaves the rest as text.
    if orders and not unclear and len(dated) >= 6 and min(days) < max(days) <= 12:
        cause = (
            f"Dates like '{shown(*orders.values())}' are text and no other has a day above 12, so "
            "a spreadsheet seems to have swapped their days and months. Import them again,"
        )
        raise MortxlError(cause, " or if they are right set ", _EITHER_ORDER, ".")
    return next(iter(orders), likely or "dmy")
