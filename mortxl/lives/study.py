"""Actual and expected deaths in records, summed by sex, age, year and level of each factor."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from mortxl.core.arrays import Bools, Floats, Ints
from mortxl.core.calendar import ONE_DAY, PANDEMIC, Dates, calendar_time, year_of_date
from mortxl.core.errors import MortxlError, blame, plural
from mortxl.core.limits import MAX_AGES
from mortxl.core.results import alert, warn
from mortxl.lives.exposure import Pieces, Scope, Spells, blank_pensions, pieces, spells
from mortxl.lives.factors import Cells, column_for, levels_of, own_effects
from mortxl.lives.records import Records
from mortxl.rates.adjust import scaled
from mortxl.rates.kinds import m_from_q
from mortxl.rates.level_checks import check_sexes
from mortxl.rates.mortality import Mortality
from mortxl.rates.rating import DURATION, PENSION, SEXES, Factor, Rating

_MOST_LEVELS, _AGES = 50, MAX_AGES + 1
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
    male: Mortality,
    female: Mortality,
    scope: Scope,
    factors: Sequence[Factor],
    pension_growth: float,
) -> Study:
    """Expected deaths are central exposure times the life's own m."""
    check_sexes(male.rates, female.rates)
    lives, weights = spells(records, scope), {"lives": np.ones(len(records.born))}
    if blank := blank_pensions(records, lives):
        warn(f"The results are by lives only, since {blank}.")
    elif records.pension is not None:
        weights["amounts"] = records.pension
    fixed = [each for each in factors if each.name != DURATION]
    column = partial(_column, records, pension_growth, calendar_time(records.to_date))
    levels = [_levels(records, lives.rows, each, column(each)) for each in fixed]
    first, group = distinct([records.female, *(codes + 1 for _, codes in levels)])
    duration = next((each for each in factors if each.name == DURATION), None)
    bands = len(duration.bands) if duration else 1
    sexes = [(male, _effects(records, lives.rows, male.rating, False))]
    sexes += [(female, _effects(records, lives.rows, female.rating, True))]
    select = any(e.rates.selection or (e.rating and e.rating.duration) for e in (male, female))
    timeline, keys, totals = _Timeline(records, lives), [], []
    for piece in pieces(lives, records.entered[lives.rows] if duration or select else None):
        expected = np.zeros(len(piece.rows))
        for sex, (mortality, effects) in enumerate(sexes):
            if (at := records.female[piece.rows] == sex).any():
                with blame(f"{SEXES[sex]}_rates"):
                    forces = _forces(mortality, records, piece, at)
                if rating := mortality.rating:
                    forces *= rating.by_age(bool(sex), piece.age[at], effects[piece.rows[at]])
                    forces *= rating.by_duration(piece.duration[at])
                expected[at] = piece.exposure[at] * forces
        timeline.expect(piece.start, piece.stop, expected)
        band = duration.band(piece.duration) if duration else 0
        key = (group[piece.rows] * bands + band) * _AGES + piece.age
        key, cell = np.unique(key, return_inverse=True)
        keys.append(np.stack([key, np.full(len(key), piece.year)]))
        own = [weight[piece.rows] for weight in weights.values()]
        parts = (w * p for w in own for p in (piece.exposure, piece.died, expected, w * expected))
        totals.append([np.bincount(cell, part) for part in parts])
    timeline.check_for_missing_deaths()
    key, year = np.hstack(keys)
    rows = first[key // _AGES // bands]
    found = {each: (names, codes[rows]) for each, (names, codes) in zip(fixed, levels, strict=True)}
    found |= {duration: (duration.bands, key // _AGES % bands)} if duration else {}
    sums = dict(zip(weights, np.split(np.hstack(totals, dtype=float), len(weights)), strict=True))
    found = {each: found[each] for each in factors}
    return Study(records, scope, records.female[rows], key % _AGES, year, found, sums)


def distinct(columns: Sequence[Ints | Bools]) -> tuple[Ints, Ints]:
    """The first row of each combination of these codes, and each row's combination."""
    group = np.zeros(len(columns[0]), np.int64)
    for codes in columns:
        key = group * (int(codes.max()) + 1) + codes
        _, first, group = np.unique(key, return_index=True, return_inverse=True)
    return first, group


def _column(records: Records, growth: float, time: float, factor: Factor) -> Cells:
    """A pension stops rising when its record ends, so it is brought to the prices of one time."""
    pension = records.pension
    if factor.name == PENSION and pension is not None:
        since = (records.to_date - records.ended).astype(np.int64) / 365.25
        pension = pension * (1 + growth) ** (since + (time - calendar_time(records.to_date)))
    return column_for(factor, records.factors, pension)


def _levels(records: Records, rows: Ints, factor: Factor, cells: Cells) -> tuple[list[str], Ints]:
    names, codes = levels_of(factor, cells)
    if len(names) > _MOST_LEVELS:
        raise MortxlError(
            f"{factor.name} has {len(names):,} levels, and the limit is {_MOST_LEVELS}. Merge "
            f"some, or give numbers the edges of their bands, as in {factor.name}:10,20."
        )
    blank = rows[codes[rows] < 0].tolist()
    _refuse(records, dict.fromkeys(blank, f"{factor.name} is blank. Fill it in."))
    return names, codes


def _effects(records: Records, rows: Ints, rating: Rating | None, female: bool) -> Floats:
    if rating is None or not (rows := rows[records.female[rows] == female]).size:
        return np.zeros(0)
    if why := rating.why_unfitted(female):
        raise MortxlError(why)
    column = partial(_column, records, rating.pension_growth, rating.priced_at)
    effects, faults = own_effects(rating, column, len(records.born))
    _refuse(records, {at: faults[at] for at in rows[np.isin(rows, list(faults))].tolist()})
    return effects


def _refuse(records: Records, faults: dict[int, str]) -> None:
    if faults:
        count, at = len(np.unique(records.lines[list(faults)])), min(faults)
        raise MortxlError(
            f"The records have {plural(count, 'row')} with no level. In row {records.lines[at]}, "
            f"{faults[at]}"
        )


def _forces(mortality: Mortality, records: Records, piece: Pieces, at: Bools) -> Floats:
    """m at each life's rated age, with any select period and its own percentage."""
    rates, rows = mortality.rates, piece.rows[at]
    age = piece.age[at] + records.age_rating[rows]
    table = mortality.period(piece.year, int(np.clip(age.min(), rates.first_age, rates.last_age)))
    known = np.full(max(MAX_AGES, table.last_age) + 2, np.nan)
    known[table.ages] = table.values
    below, above = (np.clip(e, -1, len(known) - 1).astype(int) for e in (age // 1, np.ceil(age)))
    qx = scaled(known[below] + age % 1 * (known[above] - known[below]), records.percent[rows])
    if rates.selection:
        qx = scaled(qx, rates.selection.at(below, piece.duration[at]))
    if (wrong := ~(qx < 1)).any():
        raise MortxlError(
            f"A life is at risk at age {age[wrong][0]:g} in {piece.year}, where there is no q "
            "below 1. Widen the rates, or narrow the study with from_age or to_age."
        )
    return m_from_q(qx, mortality.conversion)


class _Timeline:
    """Actual and expected deaths by day, to find any time for which deaths were not recorded."""

    def __init__(self, records: Records, lives: Spells) -> None:
        self.days = np.arange(records.from_date, lives.stop.max(), ONE_DAY)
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
                return self._alert(at, first, last, years, missed[at])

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

    def _alert(
        self, at: int, first: np.datetime64, last: np.datetime64, years: range, expected: float
    ) -> None:
        named = f"{years[0]}-{years[-1]}" if len(years) > 1 else "".join(map(str, years))
        when = f"in {named}, nor at any time from" if years else "from"
        fix = "Add them, or study a time that has them."
        if 0 < at == len(self.deaths):
            end = f"{years[0] - 1}-12-31" if years else first - ONE_DAY
            fix = f"If the data end sooner, so must to_date, as in {end}."
        elif at == 0 < len(self.deaths):
            start = f"{years[-1] + 1}-01-01" if years else last + ONE_DAY
            fix = f"If the data start later, so must from_date, as in {start}."
        found = f"No deaths are recorded {when} {first} to {last}"
        alert("no_deaths", f"{found}, when {expected:,.1f} are expected. {fix}")

    def _index(self, days: Dates) -> Ints:
        since: Ints = (days - self.days[0]).astype(np.int64)
        return since
