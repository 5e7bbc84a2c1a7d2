"""Actual and expected deaths in records, summed by sex, age, year and level of each factor."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mortxl.core.arrays import Bools, Floats, Ints
from mortxl.core.calendar import ONE_DAY, PANDEMIC, Dates, calendar_time, year_of_date
from mortxl.core.errors import MortxlError, blame, plural
from mortxl.core.results import alert, warn
from mortxl.lives.records import Pieces, Records, Scope, pieces
from mortxl.rates.adjust import scaled
from mortxl.rates.kinds import m_from_q
from mortxl.rates.level_checks import check_sexes
from mortxl.rates.mortality import Mortality
from mortxl.rates.rating import DURATION, PENSION, SEXES, Factor, FactorColumns

# The factors that need no column.
BUILT_IN = ("sex", "age", "year", DURATION)
_MOST_LEVELS = 50
# How unlikely a stretch with no deaths must be. Less is asked of whole years that end the study,
# since a to_date past the end of the data is the usual slip.
_UNLIKELY, _UNLIKELY_AT_THE_END = 0.001, 0.01
# Last months are short below this share of their deaths, which no mild season explains. The
# deviance is that of about one study in 10,000 for each month that is tried.
_LATE_MONTHS, _SHORT, _LATE_DEVIANCE = 24, 0.7, 15


@dataclass(frozen=True, eq=False)
class Study:
    """An element for each cell that has any exposure.

    Attributes:
        levels: For each factor, its levels' names, and each cell's place among them.
        sums: By lives and any amounts, the rows exposure, actual, expected and variance.
    """

    records: Records
    scope: Scope
    female: Bools
    age: Ints
    year: Ints
    levels: dict[Factor, tuple[list[str], Ints]]
    sums: dict[str, Floats]

    def in_pandemic(self) -> Bools:
        """The cells of 2020-22. A study that has no others shows no lasting level."""
        if (within := np.isin(self.year, PANDEMIC)).all():
            raise MortxlError(
                "The study lies within the pandemic of 2020-22, so it shows no lasting level. Add "
                "other years, or give keep_pandemic=true."
            )
        return within

    def age_bands(self, width: int) -> dict[str, Bools]:
        """The cells in each band of ages, by its name."""
        bands, (youngest, oldest) = {}, self.scope.ages
        for band in np.unique(self.age // width * width).tolist():
            low, high = max(band, youngest), min(band + width - 1, oldest)
            name = f"ages {low}-{high}" if low < high else f"age {low}"
            bands[name] = (self.age >= low) & (self.age <= high)
        return bands


def study_of(
    records: Records,
    sexes: Sequence[Mortality],
    scope: Scope,
    factors: Sequence[Factor],
    pension_growth: float,
) -> Study:
    """Expected deaths are central exposure times the life's own m. The men's rates are first."""
    check_sexes(sexes[0].rates, sexes[1].rates)
    lives = records.within(scope)
    weights = {"lives": np.ones(len(lives.born))}
    if blank := lives.blank_pensions:
        warn(f"The results are by lives only, since {blank}.")
    elif lives.pension is not None:
        weights["amounts"] = lives.pension

    def priced(growth: float, time: float) -> FactorColumns:
        return (records.priced(growth, time).within(scope) if growth else lives).columns

    factors = [Factor(PENSION, e.edges) if e.name in lives.pension_names else e for e in factors]
    columns = priced(pension_growth, calendar_time(records.to_date))
    codes = [_codes(lives, each, columns) for each in factors if each.name not in BUILT_IN]
    group = distinct([lives.female, *codes])[1]
    longest = max((int(each.edges[-1]) for each in factors if each.name == DURATION), default=0)
    timeline, cells = _Timeline(lives), []
    totals: dict[str, list[Any]] = {by: [] for by in weights}
    for sex, mortality in enumerate(sexes):
        of_sex, rating, effects = lives.female == sex, mortality.rating, np.zeros(0)
        if rating and of_sex.any():
            if why := rating.why_unfitted(bool(sex)):
                raise MortxlError(why)
            own_columns = priced(rating.pension_growth, rating.priced_at)
            effects, faults = rating.own_effects(own_columns, of_sex)
            _refuse(lives, faults)
        by_duration = longest or mortality.rates.selection or (rating and rating.duration)
        for piece in pieces(lives, of_sex, bool(by_duration)):
            with blame(f"{SEXES[sex]}_rates"):
                expected = piece.exposure * _forces(mortality, lives, piece)
            if rating:
                expected *= rating.by_age(bool(sex), piece.age, effects[piece.rows])
                expected *= rating.by_duration(piece.duration)
            timeline.expect(piece.start, piece.stop, expected)
            duration = np.minimum(piece.duration, longest)
            at, cell = distinct([group[piece.rows], piece.age, duration])
            year = np.full_like(at, piece.year)
            cells.append([piece.rows[at], piece.age[at], duration[at], year])
            for by, weight in weights.items():
                own = weight[piece.rows]
                parts = piece.exposure, piece.died, expected, own * expected
                totals[by].append([np.bincount(cell, own * part) for part in parts])
    timeline.check_for_missing_deaths()
    rows, age, duration, year = np.hstack(cells)
    columns = {name: column[rows] for name, column in columns.items()}
    columns |= {"age": age, "year": year, DURATION: duration}
    levels = {each: each.levels(columns) for each in factors if each.name != "sex"}
    sums = {by: np.hstack(parts) for by, parts in totals.items()}
    return Study(records, scope, lives.female[rows], age, year, levels, sums)


def distinct(columns: Sequence[Ints | Bools]) -> tuple[Ints, Ints]:
    """A row of each combination of these codes, and each row's combination."""
    key = np.zeros(len(columns[0]), np.int64)
    for codes in columns:
        if key.max() > 2**40:  # it could overflow
            key = np.unique(key, return_inverse=True)[1]
        key = key * (int(codes.max()) + 1) + codes
    different, group = np.unique(key, return_inverse=True)
    rows = np.zeros(len(different), np.int64)
    rows[group] = np.arange(len(group))
    return rows, group


def _codes(lives: Records, factor: Factor, columns: FactorColumns) -> Ints:
    """The number of each life's level, which none may lack."""
    names, codes = factor.levels(columns)
    if len(names) > _MOST_LEVELS:
        raise MortxlError(
            f"{factor.name} has {len(names):,} levels, and the limit is {_MOST_LEVELS}. Merge "
            f"some, or give numbers the edges of their bands, as in {factor.name}:10,20."
        )
    blank = np.flatnonzero(codes < 0).tolist()
    _refuse(lives, dict.fromkeys(blank, f"{factor.name} is blank. Fill it in."))
    return codes


def _refuse(lives: Records, faults: dict[int, str]) -> None:
    if faults:
        count, at = len(np.unique(lives.lines[list(faults)])), min(faults)
        raise MortxlError(
            f"The records have {plural(count, 'row')} with no level. In row {lives.lines[at]}, "
            f"{faults[at]}"
        )


def _forces(mortality: Mortality, lives: Records, piece: Pieces) -> Floats:
    """m at each life's rated age, with any select period and its own percentage."""
    rates, age = mortality.rates, piece.age + lives.age_rating[piece.rows]
    table = mortality.period(piece.year, int(np.clip(age.min(), rates.first_age, rates.last_age)))
    qx = np.interp(age, table.ages, table.values, left=np.nan, right=np.nan)
    qx = scaled(qx, lives.percent[piece.rows])
    if rates.selection:
        qx = scaled(qx, rates.selection.at(np.floor(age).astype(int), piece.duration))
    if (wrong := ~(qx < 1)).any():
        raise MortxlError(
            f"A life is at risk at age {age[wrong][0]:g} in {piece.year}, where there is no q "
            "below 1. Widen the rates, or narrow the study with from_age or to_age."
        )
    return m_from_q(qx, mortality.conversion)


class _Timeline:
    """Actual and expected deaths by day, to find any time for which deaths were not recorded."""

    def __init__(self, lives: Records) -> None:
        self.days = np.arange(lives.from_date, lives.stop.max(), ONE_DAY)
        self.deaths = np.sort(self._index(lives.stop[lives.died])) - 1
        self._steps = np.zeros(len(self.days) + 1)

    def expect(self, start: Dates, stop: Dates, expected: Floats) -> None:
        first, end = self._index(start), self._index(stop)
        daily, size = expected / (end - first), len(self._steps)
        self._steps += np.bincount(first, daily, size) - np.bincount(end, daily, size)

    def check_for_missing_deaths(self) -> None:
        """If deaths fall where they are expected, a stretch with a share s of them has none of
        the n with chance (1 - s)^n, whatever the scheme's level of mortality."""
        expected = np.append(0.0, np.cumsum(np.cumsum(self._steps)[:-1]))
        starts, stops = np.append(0, self.deaths + 1), np.append(self.deaths, len(self.days))
        missed, count = expected[stops] - expected[np.minimum(starts, stops)], len(self.deaths)
        if not expected[-1] > 0 or self._reported_late(expected):
            return
        chance = (1 - missed / expected[-1]).clip(0) ** count if count else np.exp(-missed)
        # Any one of the many stretches between deaths may be long by chance.
        chance[1:-1] *= count
        for at in np.flatnonzero(chance < _UNLIKELY_AT_THE_END)[::-1].tolist():
            first, last = self.days[starts[at]], self.days[stops[at] - 1]
            years = range(year_of_date(first - ONE_DAY) + 1, year_of_date(last + ONE_DAY))
            if chance[at] < _UNLIKELY or (years and at == count):
                named = f"{years[0]}-{years[-1]}" if len(years) > 1 else "".join(map(str, years))
                when = f"in {named}, nor at any time from" if years else "from"
                fix = "Add them, or study a time that has them."
                if 0 < at == count:
                    end = f"{years[0] - 1}-12-31" if years else first - ONE_DAY
                    fix = f"If the data end sooner, so must to_date, as in {end}."
                elif at == 0 < count:
                    start = f"{years[-1] + 1}-01-01" if years else last + ONE_DAY
                    fix = f"If the data start later, so must from_date, as in {start}."
                found = f"No deaths are recorded {when} {first} to {last}"
                return alert("no_deaths", f"{found}, when {missed[at]:,.1f} are expected. {fix}")

    def _reported_late(self, expected: Floats) -> bool:
        """Raise an alert if the last months have some deaths, but far fewer than those before.

        `expected` is the running total by day. The months are those with the largest deviance.
        """
        months = np.unique(self.days.astype("datetime64[M]"))[1:][-_LATE_MONTHS:]
        starts, count = self._index(months.astype("datetime64[D]")), len(self.deaths)
        before = np.searchsorted(self.deaths, starts)
        due = before * (expected[-1] / np.maximum(expected[starts], 1e-9) - 1)
        short = np.flatnonzero(
            (before > 0) & (expected[starts] > 0) & (count - before < _SHORT * due)
        )
        if not short.size:
            return False
        share, actual = 1 - expected[starts[short]] / expected[-1], count - before[short]
        deviance = 2 * actual * np.log(np.maximum(actual, 1) / (count * share))
        deviance += 2 * before[short] * np.log(before[short] / (count * (1 - share)))
        at, found = short[deviance.argmax()], actual[deviance.argmax()]
        # Deaths that stop dead are a to_date past the end of the data, whose day can be named.
        if deviance.max() < _LATE_DEVIANCE or self._stop_dead(expected, starts[at]):
            return False
        alert(
            "no_deaths",
            f"From {months[at]} to {months[-1]} there are {found:,} deaths, when the earlier "
            f"months suggest {due[at]:,.0f}. If deaths are reported late, end the study before "
            f"those months, with a to_date of {self.days[starts[at] - 1]} or earlier.",
        )
        return True

    def _stop_dead(self, expected: Floats, start: int) -> bool:
        """Whether the shortfall from this day on is nearly all after the last death."""
        last, rate = self.deaths[-1] + 1, np.searchsorted(self.deaths, start) / expected[start]
        due = rate * (expected[max(last, start)] - expected[start])
        return bool((self.deaths >= start).sum() >= _SHORT * due - 2 * np.sqrt(due))

    def _index(self, days: Dates) -> Ints:
        since: Ints = (days - self.days[0]).astype(np.int64)
        return since
