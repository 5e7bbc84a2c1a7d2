"""Which ages and years a fit uses, and why any were left out."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from mortxl.core.calendar import PANDEMIC
from mortxl.core.errors import Message, MortxlError, Option
from mortxl.core.limits import MAX_AGES, MAX_YEARS
from mortxl.models.data.year_weights import as_text
from mortxl.rates.matrix import Matrix


@dataclass(frozen=True)
class Window:
    """The part of the data to fit. A raw download is cut down unless its limits are given.

    Attributes:
        from_age: First age. Blank is the first in the data; PLAT starts at 40 and APCI at 20.
            A CBD model or a law, given ages under 40, starts at 55.
        to_age: Last age. Blank stops at 100; a CBD model or a law, given ages under 40, at 95.
        from_year: First year. Blank is the first in the data, but more than 70 years are cut to
            the last 50.
        to_year: Last year. Blank is the last in the data, or 2019 if they end in 2020-22.
        clip: Cohorts left out at each end, where they have few cells.
        pool_age: This age and all above it are added into one open group.
        year_weights: Weights from 0 to 1 for shock years, as in 2020:0|2021:0|2022:0.25. They act
            on the fit and on its forecast. Any of 2020-22 that you do not name has weight 0.
    """

    from_age: int | None = None
    to_age: int | None = None
    from_year: int | None = None
    to_year: int | None = None
    clip: int = 0
    pool_age: int | None = None
    year_weights: dict[int, float] | None = field(default=None, hash=False)


def choose_cells(
    data: Matrix, window: Window, old_ages_only: bool, youngest_age: int = 0
) -> tuple[Matrix, list[str]]:
    """The data inside the window, and a note on each part that a default left out."""
    _check(data, window)
    notes: list[str] = []
    ages = _ages(data, window, old_ages_only, youngest_age, notes)
    years = _years(data, window, notes)
    if years[1] - years[0] >= MAX_YEARS:
        raise MortxlError(
            f"A fit takes at most {MAX_YEARS} years. Raise ", Option("from_year"), "."
        )
    return data.select(ages, years), notes


def with_default_weights(
    data: Matrix, window: Window, last_weights: Mapping[int, float]
) -> tuple[Window, list[str]]:
    """The window with a weight for each pandemic year that the user did not name, and a warning.

    `last_weights` gives the weight of a year when it is the last one, where that is not the usual.
    """
    given = window.year_weights or {}
    last = data.last_year if window.to_year is None else window.to_year
    usual = {last: last_weights[last]} if last in last_weights else {}
    if last < PANDEMIC.start:
        return window, []
    first, last = _years(data, replace(window, year_weights=usual | given), [])
    usual = {year: 0.0 for year in PANDEMIC if first <= year <= last} | usual
    added = {year: weight for year, weight in usual.items() if year not in given}
    # A fit of the pandemic alone is about those years.
    if not added or len(usual) > last - first:
        return window, []
    full = Option("year_weights", as_text(given | dict.fromkeys(added, 1.0)))
    said = f"The pandemic has the default weights {as_text(added)}. "
    warning = Message(said, full, " counts those years in full.")
    return replace(window, year_weights=given | added), [warning]


def left_out(what: str, option: str, value: object) -> Message:
    """The warning for data that a default cut."""
    return Message(f"{what}. ", Option(option, value), " brings them back.")


def _check(data: Matrix, window: Window) -> None:
    for name, start, end, first, last in (
        ("age", window.from_age, window.to_age, data.first_age, data.last_age),
        ("year", window.from_year, window.to_year, data.first_year, data.last_year),
    ):
        for option, value in ((f"from_{name}", start), (f"to_{name}", end)):
            if value is not None and not first <= value <= last:
                raise MortxlError(
                    Option(option, value), f" is outside the data. Choose within {first}-{last}."
                )
        if start is not None and end is not None and start > end:
            low, high = Option(f"from_{name}", start), Option(f"to_{name}", end)
            raise MortxlError(low, " is after ", high, ". Swap them.")
    for year, weight in (window.year_weights or {}).items():
        if year not in range(data.first_year, data.last_year + 1):
            raise MortxlError(
                f"year_weights names {year}, which is outside the data. Choose within "
                f"{data.first_year}-{data.last_year}, as in {data.last_year}:0."
            )
        if not 0 <= weight <= 1:
            raise MortxlError(f"year_weights gives {year} a weight of {weight:g}. Give 0 to 1.")
    if not 0 <= window.clip <= (most := MAX_AGES + MAX_YEARS):
        raise MortxlError(f"clip={window.clip:g} must be from 0 to {most} cohorts. The usual is 3.")


def _ages(
    data: Matrix, window: Window, old_ages_only: bool, youngest: int, notes: list[str]
) -> tuple[int, int]:
    first = data.first_age if window.from_age is None else window.from_age
    last = data.last_age if window.to_age is None else window.to_age
    narrow = old_ages_only and data.first_age < 40
    if window.to_age is None and window.pool_age is None:
        # A formula in age has no place for an open group.
        top = min(95 if narrow else 100, last - (old_ages_only and data.open_age))
        if first < top < last:
            notes.append(left_out(f"Ages above {top} are left out", "to_age", last))
            last = top
    youngest = 55 if narrow else youngest
    if window.from_age is None and first < youngest < last:
        why = " of this old-age model" if narrow else ", as the model does not suit them"
        notes.append(left_out(f"Ages below {youngest} are left out{why}", "from_age", first))
        first = youngest
    return first, last


def _years(data: Matrix, window: Window, notes: list[str]) -> tuple[int, int]:
    first = data.first_year if window.from_year is None else window.from_year
    last = data.last_year if window.to_year is None else window.to_year
    named = window.year_weights or {}
    before = max([PANDEMIC.start - 1, *named])
    if window.to_year is None and last in PANDEMIC and first < before < last:
        kept = named | dict.fromkeys(range(before + 1, last + 1), 1.0)
        what = f"The pandemic years after {before} are left out"
        notes.append(left_out(what, "year_weights", as_text(kept)))
        last = before
    end = last  # shock years at the end do not move the start
    while named.get(end, 1) < 1:
        end -= 1
    if window.from_year is None and end - first + 1 > 70:
        notes.append(left_out(f"Years before {end - 49} are left out", "from_year", first))
        first = end - 49
    return first, last


def below_old_zeros(rates: Matrix, notes: list[str]) -> tuple[Matrix, list[str]]:
    """Leave out the oldest ages from the first with a rate of 0, which has no logarithm."""
    old = rates.ages > max(rates.first_age + 4, 89)
    zeros = rates.ages[old & (rates.values == 0).any(axis=1)]
    if not zeros.size:
        return rates, notes
    notes = [each for each in notes if not each.startswith("Ages above")]
    notes.append(f"Ages from {zeros[0]} are left out, as a rate of 0 has no logarithm.")
    years = rates.first_year, rates.last_year
    return rates.select((rates.first_age, int(zeros[0]) - 1), years), notes


def rows_of(ages: tuple[int, int], first_age: int) -> slice:
    """The rows from the one age up to the other, as far as the data have them."""
    return slice(max(ages[0] - first_age, 0), max(ages[1] - first_age, 0))
