"""Where each member stands on the valuation date: waiting, in payment, dead or gone."""

import re
from collections.abc import Iterable

import numpy as np

from mortxl.core.arrays import Bools, Floats
from mortxl.core.calendar import NO_DATE, Dates, exact_age
from mortxl.core.limits import MAX_AGES
from mortxl.core.text import is_blank, plain, shown
from mortxl.lives.members import Status, life_numbers
from mortxl.reading.people.coded import ACCEPTED, DOUBT, FAULT
from mortxl.reading.people.column import Column
from mortxl.reading.people.columns import Columns
from mortxl.reading.people.fields import DEAD, EXITED
from mortxl.reading.people.glossary import concepts_in
from mortxl.reading.people.notation import IGNORE, QUESTION

# Few pensions start below the first age, and a dependant below the second may be a child.
_YOUNG, _CHILD = 50, 25
_YEARS_LATE, LATEST_RETIREMENT = 2, 75
_EFFECTIVE = re.compile(
    r"\b(eff|valid|gultig|geldig|wef\b|snapshot)(?!.*\b(to|until|end|bis|tot)\b)"
)


class Standing:
    """From the status and the dates of birth, retirement, death and exit.

    Attributes:
        stated: The status that the file gives, whatever the date. NaN for none.
        unstated: The rows whose status on the valuation date follows from their other details.
    """

    def __init__(self, columns: Columns, amounts: Iterable[Column]) -> None:
        self.columns, self.on, self.born = columns, columns.on, columns["birth_date"]
        self.row_notes: dict[int, str] = {}
        self.stated = _stated(columns, amounts)
        # A file drawn up later shows as gone some who were members on the valuation date.
        is_dated = (self.stated == Status.DEAD) & columns.has("death_date")
        stays = np.where(is_dated, columns["death_date"], columns["exit_date"]) > self.on
        known = np.where(stays & (self.stated >= Status.DEAD), np.nan, self.stated)
        self.unstated = np.isnan(known) & ~columns.asked(columns.column("status"), DOUBT, FAULT)
        self.age = self.ages("birth_date")
        columns.need("birth_date", np.isnan(self.age), "Give the date of birth.")
        self._retirement(known)
        self._exits(known)
        self._deaths()
        self.years_to_end = columns["end_age"] - self.age
        self._remove(self.years_to_end <= 0, "Past the age at which the pension ends.")
        self._duplicates()
        self.in_force = self.status < Status.DEAD
        self._check_ages()
        ahead = np.fmax(self.retirement_age - self.age, 0)
        self.deferral = np.where(self.status <= Status.DEFERRED, ahead, 0.0)

    def note(self, rows: Bools, text: str, dates: Dates | None = None) -> None:
        for at in np.flatnonzero(rows).tolist():
            self.row_notes[at] = text if dates is None else text.format(dates[at])

    def ages(self, name: str) -> Floats:
        """The exact ages on the valuation date, from a field of dates of birth."""
        days, which = np.unique(self.columns[name].view(np.int64), return_inverse=True)  # for speed
        age = exact_age(days.view("datetime64[D]"), self.on)[which]
        self.columns.refuse(age < 0, name, f"That is after the valuation date, {self.on}.")
        self.columns.refuse(age > MAX_AGES, name, f"That is over {MAX_AGES} years ago.")
        return age

    def age_on(self, name: str) -> Floats:
        """Each member's age on the dates of a field."""
        if (blank := np.isnat(dates := self.columns[name])).all():
            return np.full(len(dates), np.nan)
        return np.where(blank, np.nan, exact_age(self.born, np.where(blank, self.on, dates)))

    def _retirement(self, known: Floats) -> None:
        """Set the age at the first payment, the years since any date for it, and the status."""
        columns, name = self.columns, "retirement_date"
        given, dated = columns["retirement_age"], self.age_on(name)
        columns.refuse((dated < 0) | (dated > 100), name, "That is not at an age of 0 to 100.")
        retired = columns[name] <= self.on
        self.retirement_age = np.where(retired | np.isnan(given), dated, given)
        self.retired_for = self.age - dated
        by_age = np.where(self.retirement_age > self.age, Status.DEFERRED, Status.PENSIONER)
        early = (known <= Status.DEFERRED) & retired & (given > self.age)
        self.status = np.where(np.isnan(known) | early, by_age, known).astype(np.int64)
        # Schemes pay from the start of a month near the birthday, so small gaps are usual.
        differs = ~(known > Status.DEFERRED) & ~retired & (np.abs(dated - given) > 0.1)
        why = "The retirement age differs, and is used. Correct one."
        columns.doubt("other_retirement_age", differs, name, why)
        why = "So it is in payment, before the retirement age. Check it."
        columns.doubt("early_retirement", early, name, why)
        if "start" in columns.column(name).concepts:  # and so not a normal date of retirement
            later = np.isin(known, (Status.PENSIONER, Status.DEPENDANT)) & (self.retired_for < -0.5)
            why = "But by its status it is paid from now. If it must wait, write deferred."
            columns.ask(later, name, why, by="later_start")

    def _check_ages(self) -> None:
        columns, undated = self.columns, np.isnan(self.retirement_age)
        why = (
            "An active or deferred member needs it, or a retirement_date. If the pension is in "
            "payment, write the status pensioner."
        )
        waits = (self.status <= Status.DEFERRED) & (self.age >= 0)
        columns.need("retirement_age", waits & undated, why)
        undated |= columns["retirement_age"] < _CHILD  # a code, or a 0 for a blank
        young = self.unstated & self.in_force & undated & (self.age < _YOUNG)
        why = f"That is under {_YOUNG} years ago. Give a retirement_age, or the status pensioner."
        columns.doubt("young_pensioner", young, "birth_date", why)
        child = (self.status == Status.DEPENDANT) & (self.age < _CHILD)
        child |= (self.stated == Status.PENSIONER) & self.in_force & (self.age < 18)
        for_life = np.isnan(self.years_to_end) & np.isnan(columns["term"])
        why = "This dependant may be a child, but is paid for life. Give an end_age or a term."
        columns.doubt("child", child & for_life, "birth_date", why)
        late = self.age - self.retirement_age
        self.note(waits & (late >= 0), "Past retirement age, so paid from now.")
        why = "But it is past retirement age. Give the pension with its uplift, or accept it."
        has_left = (self.status == Status.DEFERRED) | (self.age > LATEST_RETIREMENT)
        columns.doubt("late_retirement", waits & has_left & (late > _YEARS_LATE), "status", why)
        texts = (*columns.titles, columns.tab) if self.unstated.all() else ()
        titles = {said: shown(text) for text in texts for said in concepts_in(text, False)}
        if "deferred" in titles and not columns.has("retirement_age", "retirement_date"):
            why = f"A title says '{titles['deferred']}', but without it all are in payment."
            columns.ask(self.in_force, "retirement_age", f"{why} Give it.", by="no_retirement_age")
        if titles.keys() & {"pensioner", "deferred", "active"} == {"pensioner"}:
            why = f"A title says '{titles['pensioner']}', but by its age this one is deferred."
            columns.ask(waits, "status", f"{why} Give it.", by="no_status", field="status")

    def _duplicates(self) -> None:
        """A copy has an earlier row's id, and its cell in every column that may be read."""
        columns, ids, action = self.columns, self.columns.ids, self.columns["duplicate"]
        if not columns.of("id") or len(set(ids)) == len(ids):
            return
        idle = (IGNORE, ACCEPTED, QUESTION, "duplicate")
        read = [c for c in columns.all if c.field not in idle]
        read = [c for c in read if c.field or c.is_money or c in columns.covered]
        first: dict[object, int] = {}
        rows = enumerate(zip(ids, *(column.cells for column in read), strict=True))
        copy = np.array([not is_blank(r[0]) and first.setdefault(r, at) < at for at, r in rows])
        self._remove(copy & (action == 1), "A copy of an earlier row.")
        why = "The row repeats an earlier one. Set the field duplicate to drop or keep."
        asked = copy & np.isnan(action) & (self.status < Status.DEAD)
        columns.ask(asked, "id", why, by="duplicate", field="duplicate", recurs=True)
        for column in (c for c in columns.own if c.field in ("", IGNORE)):
            if column.is_date_of_data or _EFFECTIVE.search(plain(column.heading)):
                self._history(column)

    def _history(self, column: Column) -> None:
        """Ask about all but the current rows of a life, by a column of the dates when they hold."""
        columns, dates = self.columns, self.columns.read_leniently(column, "date")
        life = life_numbers(columns.ids, columns["sex"] == 1, self.born)
        current = np.full(len(life), NO_DATE)
        np.fmax.at(current, life[dates <= self.on], dates[dates <= self.on])
        other = ((dates < current[life]) | (dates > current[life])) & (self.status < Status.DEAD)
        why = (
            f"The life has rows of several dates in '{column.label}', which are added together. If "
            "this one is history, give it the status exited. If not, accept it."
        )
        columns.ask(other, "id", why, by="history")

    def _remove(self, rows: Bools, why: str) -> None:
        self.note(rows := rows & (self.status < Status.DEAD), why)
        self.status[rows] = Status.EXITED

    def _exits(self, known: Floats) -> None:
        """An exit beside a living status is from service, and the pension stays."""
        columns, dates = self.columns, self.columns["exit_date"]
        self.note(self.status == Status.EXITED, "No longer in the scheme.")
        if not (column := columns.of("exit_date")):
            return
        columns.refuse(dates < self.born, column, "That is before the date of birth.")
        left = (dates <= self.on) & ~(dates < self.born)
        is_service = (left & (self.stated < Status.DEAD)).any()
        ends = np.isnan(self.stated if is_service else known)
        self.status[left & ends] = Status.EXITED
        self.note(left & (self.status == Status.EXITED), "Left the scheme on {}.", dates)
        later = np.isnan(known) & (self.stated == Status.EXITED)
        self.note(later, "Left the scheme on {}, after the valuation date.", dates)
        why = "But by its status it is valued. Correct one."
        if "lapse" in column.concepts:
            return columns.ask(left & (self.status < Status.DEAD), column, why, by="valued_exit")
        columns.doubt("valued_exit", left & (self.stated == Status.ACTIVE), column, why)
        unsure = ~np.isnat(dates) & self.unstated & ends & ~later
        columns.ask_exit(unsure, column, f"If '{column.label}' ends the pension")

    def _deaths(self) -> None:
        columns, death = self.columns, self.columns["death_date"]
        self.note(self.status == Status.DEAD, "Has died.")
        columns.refuse(death < self.born, "death_date", "That is before the date of birth.")
        died = (death <= self.on) & ~(death < self.born)
        widowed = died & (self.status == Status.DEPENDANT)
        why = "It is taken as the member's, and the dependant is valued. If not, write dead."
        columns.doubt("dead_dependant", widowed, "death_date", why)
        theirs = (columns["status"] == Status.DEPENDANT) & (columns["died"] == DEAD)
        if "member" not in concepts_in(columns.column("died").heading):
            theirs &= np.isnat(death) & np.isnat(columns["exit_date"])
        columns.ask(theirs, "died", "It is taken as the dependant's own death. If not, ignore it.")
        self.status[died & ~widowed] = Status.DEAD
        self.note(died & ~widowed, "Died on {}.", death)
        later = (death > self.on) & (self.status < Status.DEAD)
        self.note(later, "Died on {}, after the valuation date.", death)
        if (dead := self.status == Status.DEAD).any():
            life = life_numbers(columns.ids, columns["sex"] == 1, self.born)
            outlives = np.isin(life, life[dead]) & (self.status < Status.DEAD)
            why = "Another row of this life has a death, but this one is valued. Correct one."
            columns.doubt("earlier_death", outlives, "id", why)


def _stated(columns: Columns, amounts: Iterable[Column]) -> Floats:
    """By the column died, or else the status, or else a heading such as "Pension in payment"."""
    stated, fate = columns["status"], columns["died"]
    for column in (c for c in amounts if "pensioner" in concepts_in(c.heading)):
        stated = np.where(np.isnan(stated) & column.filled, Status.PENSIONER, stated)
    return np.select([fate == DEAD, fate == EXITED], [Status.DEAD, Status.EXITED], stated)
