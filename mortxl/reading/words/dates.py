"""Dates as sheets and files hold them."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import date
from numbers import Real
from typing import Literal, NamedTuple

import numpy as np

from mortxl.core.calendar import NO_DATE, Dates, year_of_date
from mortxl.core.errors import Message, MortxlError, Option, blame, check_choice
from mortxl.core.limits import MAX_AGES
from mortxl.core.text import fold, is_blank, shown
from mortxl.reading.cells import MERGED, uncovered

DateOrder = Literal["dmy", "mdy"]

# The day numbered 0, counted from 1970. Excel's 1900 system has a 29 February 1900.
_DAY_ZERO = {1900: -25569, 1904: -24107}
_YEARS = range(1800, 2201)
_EARLIEST, _TOO_LATE = (np.datetime64(str(year)) for year in (_YEARS.start, _YEARS.stop))
_LAST_SERIAL = 110_000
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
_TIME = re.compile(r"[t\s,]\s*\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([ap]m)?\s*(z|utc|[+-]\d\d:?\d\d)?$")
_FILLER = re.compile(r"(?<=\d)(st|nd|rd|th|er)\b|\b(of|de|(mon|tue|wed|thu|fri|sat|sun)[a-z]*)\b")
_NOT_A_DATE = "is not a date. Write it as 1950-03-31."
_EITHER_ORDER = Message(Option("date_order", "dmy"), " or ", Option("date_order", "mdy"))
_NO_CENTURY = "does not show its century. Write the year in full."


class _Written(NamedTuple):
    """A date in text: the day that it is under each order, None if there is no such day."""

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
    if all(_ISO.fullmatch(c) if type(c) is str and c else c in (None, "") for c in cells):
        with suppress(ValueError):  # the usual column is read at once, unless a date is bad
            dates = np.array(cells, "datetime64[D]")
            if not np.any((dates < _EARLIEST) | (dates >= _TOO_LATE)):
                return dates, {}
    keys = [(cell,) if type(cell) is bool else cell for cell in cells]  # TRUE is not 1
    if MERGED in (different := dict.fromkeys(keys)):
        different = dict.fromkeys(keys := [*map(uncovered, keys)])
    position = {cell: at for at, cell in enumerate(different)}
    last_year = None if born_by is None else year_of_date(born_by)
    read = [_read(cell, _DAY_ZERO[date_system], last_year) for cell in position]
    written = {c: r for c, r in zip(position, read, strict=True) if isinstance(r, _Written)}
    if order is None:
        order = _settled(written, likely)
        _refuse_half_converted(written, [r for r in read if isinstance(r, int)])
    days = np.full(len(read), NO_DATE.astype(np.int64))
    wrong = {}
    for at, (cell, found) in enumerate(zip(position, read, strict=True)):
        if isinstance(found, int):
            days[at] = found
        elif found and (day := getattr(found, order)):
            days[at] = _days(day)
        elif found and not blank(cell):
            other_order = f"is not a date in the order {order}. Write it as 1950-03-31."
            wrong[at] = f"'{shown(cell)}' {other_order if found.dmy or found.mdy else found.fault}"
    index = np.fromiter(map(position.__getitem__, keys), np.int64, len(keys))
    rows = np.flatnonzero(np.isin(index, list(wrong))).tolist()
    return days[index].astype("datetime64[D]"), {row: wrong[index[row]] for row in rows}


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
    found = _read(cell, 0, None)
    if isinstance(found, _Written):
        return bool(found.dmy or found.mdy) or found.fault == _NO_CENTURY
    return found is not None and (found > 3000 or isinstance(cell, date | np.datetime64))


def order_in(cells: Iterable[object]) -> DateOrder | None:
    """The order that these cells show, if they show just one."""
    read = (_read(cell, 0, None) for cell in set(cells) if isinstance(cell, str))
    orders: set[DateOrder] = {
        "dmy" if each.dmy else "mdy"
        for each in read
        if isinstance(each, _Written) and bool(each.dmy) != bool(each.mdy)
    }
    return orders.pop() if len(orders) == 1 else None


def _days(day: date) -> int:
    return day.toordinal() - 719163


def _read(cell: object, day_zero: int, last_year: int | None) -> int | _Written | None:
    """Days from 1970 for a true date, what text may mean, or None for a blank."""
    if isinstance(cell, str) and _ISO.fullmatch(cell):  # the usual text, read quickly
        try:
            day = date.fromisoformat(cell)
        except ValueError:
            return _Written()
        return _Written(day, day) if day.year in _YEARS else _Written()
    if isinstance(cell, (float, Real)):
        return _from_number(float(cell), day_zero)
    if isinstance(cell, np.datetime64):
        cell = cell.astype("datetime64[D]").item()
    if isinstance(cell, date):
        return _days(cell) if cell.year in _YEARS else _Written()
    if is_blank(cell):
        return None
    if not isinstance(cell, str):
        return _Written()
    text = _TIME.sub("", cell.strip().lstrip("'").lower())
    if re.fullmatch(r"\d{1,5}([.,]\d+)?|\d{8}", text) and not re.fullmatch(r"\d\d?[.,]\d+", text):
        return _from_number(float(text.replace(",", ".")), day_zero)
    return _from_text(text, last_year)


def _from_number(number: float, day_zero: int) -> int | _Written:
    if 1850 <= number < 2101:
        return _Written(fault="looks like a year. Write the whole date, as in 1950-03-31.")
    if MAX_AGES < number < _LAST_SERIAL:
        return int(number) + day_zero
    if number.is_integer() and number // 10_000 in _YEARS:
        day = _date(int(number // 10_000), int(number // 100 % 100), int(number % 100))
        return _Written(day, day)
    return _Written()


def _from_text(text: str, last_year: int | None) -> _Written:
    parts = re.findall(r"[0-9]+|[^\W0-9_]+", _FILLER.sub(" ", text))
    numbers = [part for part in parts if part.isascii() and part.isdigit() and len(part) <= 4]
    if len(parts) != 3 or len(numbers) < 2:
        return _Written()
    year_first = len(numbers[0]) == 4
    digits = numbers.pop(0 if year_first else -1)
    year = int(digits)
    if len(digits) == 2:
        recent = range(last_year - _LONGEST_LIFE, last_year + 1) if last_year else ()
        if len(years := [each for each in recent if each % 100 == year]) != 1:
            return _Written(fault=_NO_CENTURY)
        year = years[0]
    if len(numbers) == 1:
        name = next((part for part in parts if part.isalpha()), "")
        day = _date(year, _month(name), int(numbers[0]))
        return _Written(day, day)
    first, second = map(int, numbers)
    month_first = _date(year, first, second)
    return _Written(month_first if year_first else _date(year, second, first), month_first)


def _month(name: str) -> int:
    found = [at for at, names in enumerate(_MONTHS, 1) if f" {fold(name)}" in f" {names}"]
    return found[0] if len(name) >= 3 and len(found) == 1 else 0


def _date(year: int, month: int, day: int) -> date | None:
    try:
        return date(year, month, day) if year in _YEARS else None
    except ValueError:
        return None


def _settled(written: dict[object, _Written], likely: DateOrder | None) -> DateOrder:
    day_first = next((c for c, w in written.items() if w.dmy and not w.mdy), None)
    month_first = next((c for c, w in written.items() if w.mdy and not w.dmy), None)
    if day_first and month_first:
        raise MortxlError(
            f"'{shown(day_first)}' has the day first, but '{shown(month_first)}' the month. "
            "Write them in one way, or set ",
            _EITHER_ORDER,
            ".",
        )
    unclear = next((cell for cell, each in written.items() if each.dmy != each.mdy), None)
    if unclear and not (day_first or month_first or likely):
        raise MortxlError(
            f"'{shown(unclear)}' is ambiguous: the day or the month may come first. Set ",
            _EITHER_ORDER,
            ", or write dates as 1950-03-31.",
        )
    return "mdy" if month_first else "dmy" if day_first else likely or "dmy"


def _refuse_half_converted(written: dict[object, _Written], days: list[int]) -> None:
    """A spreadsheet set to the other order swaps what it can, and leaves the rest as text."""
    texts = [(cell, each) for cell, each in written.items() if each.dmy or each.mdy]
    if not texts or any(each.dmy and each.mdy for _, each in texts) or len(days) < 6:
        return
    dates = np.array(days, "datetime64[D]")
    day_of_month = (dates - dates.astype("datetime64[M]")).astype(np.int64) + 1
    if day_of_month.max() <= 12 and np.ptp(day_of_month) > 0:
        raise MortxlError(
            f"Dates like '{shown(texts[0][0])}' are text and no other has a day above 12, so a "
            "spreadsheet seems to have swapped their days and months. Import them again, or if "
            "they are right set ",
            _EITHER_ORDER,
            ".",
        )
