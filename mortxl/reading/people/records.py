"""Dated member records: when each life was seen, and whether it ended in a death."""

import numpy as np

from mortxl.core.arrays import Bools, Floats, Ints
from mortxl.core.calendar import NO_DATE, ONE_DAY, Dates, exact_age
from mortxl.core.errors import MortxlError
from mortxl.core.limits import MAX_AGES
from mortxl.core.results import noted
from mortxl.lives.members import describe_faults, life_numbers
from mortxl.lives.records import Records, known_pensions
from mortxl.reading.files.sources import Source
from mortxl.reading.people.coded import REFUSAL
from mortxl.reading.people.columns import Columns
from mortxl.reading.people.fields import ALIVE, DEAD, EXITED, EXITS, REQUIRED, fields_of
from mortxl.reading.people.notation import Notation
from mortxl.reading.people.unread import ask_deceased, ask_unread
from mortxl.reading.words.dates import read_date


@noted
def read_records(
    source: Source,
    from_date: object,
    to_date: object,
    notation: Notation = Notation(),
    date_system: int = 1900,
    *,
    covariates: tuple[str, ...] = (),
    sheet: str | None = None,
    factors: tuple[str, ...] = (),
) -> Records:
    """Records from rows of cells, a data frame or a file. Any bad row is refused.

    Both ends of the period are in it, as are the days of entry and of exit.
    """
    first = read_date("from_date", from_date, date_system, notation.date_order)
    last = read_date("to_date", to_date, date_system, notation.date_order)
    if last < first:
        raise MortxlError(f"to_date, {last}, is before from_date, {first}. Swap them.")
    columns = Columns(source, "records", notation, date_system, sheet)
    life, end, died, _ = lives_of(columns, last)
    female, born, entry = (columns[name] for name in REQUIRED["records"])
    seen_to = np.fmin(end, last)
    too_old = exact_age(born, seen_to) >= MAX_AGES
    columns.refuse(too_old, "birth_date", f"Nobody lives to {MAX_AGES}.")
    covariates = tuple("sex" if "sex" in fields_of(name) else name for name in covariates)
    taken = {name: columns.named(name, "covariates") for name in covariates}
    covariates = tuple("sex" if taken[name].field == "sex" else name for name in covariates)
    taken |= {name: columns.named(name, "factors") for name in factors}
    levels = {name: columns.factor(column) for name, column in taken.items() if name != "sex"}
    entered = np.full(len(life), NO_DATE)
    np.fmin.at(entered, life, entry)
    records = Records(
        first,
        last,
        life,
        lines=np.array(columns.lines),
        female=female == 1,
        born=born,
        entered=entered[life],
        start=np.maximum(entry, first),
        stop=(seen_to + ONE_DAY).astype("datetime64[D]"),
        died=died & (end <= last),
        pension=known_pensions(columns["pension"], died) if columns.of("pension") else None,
        percent=np.nan_to_num(columns["mortality_percent"], nan=1.0),
        age_rating=np.nan_to_num(columns["age_rating"]),
        factors=levels,
        covariates=covariates,
        pension_names=tuple(name for name, each in taken.items() if each is columns.of("pension")),
    )
    if faults := columns.faults():
        raise MortxlError(f"The records have {describe_faults(faults, columns.ids, columns.lines)}")
    ask_unread(columns, {*taken.values()})
    columns.raise_alerts(faults)
    return records


def says_who_died(columns: Columns) -> bool:
    is_stated = any(c.sample or c.codes for c in columns.all if c.field in ("status", "died"))
    return columns.has("death_date") or (columns.has(*EXITS) and is_stated)


def lives_of(columns: Columns, last: np.datetime64) -> tuple[Ints, Dates, Bools, Floats]:
    """Each row's life, its last day if it has one, whether that is a death, and its stated fate."""
    columns.require(*REQUIRED["records"])
    if not says_who_died(columns):
        why = "Nothing says who died. Add a column death_date, or the columns exit_date and status."
        columns.ask(columns.everyone, "death_date", why, by="column", code=REFUSAL)
    female, born, entry = (columns[name] for name in REQUIRED["records"])
    columns.need("sex", np.isnan(female), "Write M or F.")
    columns.need("birth_date", np.isnat(born), "Give the date of birth.")
    columns.need("entry_date", np.isnat(entry), "Give the date from which the life was seen.")
    columns.refuse(entry < born, "entry_date", "That is before birth_date.")
    end = death = columns["death_date"]
    for column in (column for column in columns.all if column.field in (*EXITS, "death_date")):
        dates = columns.read(column)
        if column.field in EXITS and column.weakness > 1 and (dates < entry).any():
            column.field = ""  # the end of service, and not of the record
        else:
            columns.refuse(dates < entry, column, "That is before entry_date.")
            end, lost = np.fmin(end, dates), dates < death
            if 20 * lost.sum() > (death == death).sum() and "lapse" not in column.concepts:
                why = f"A death after '{column.label}' is not counted. If that date ends the record"
                columns.ask_exit(lost, column, why)
    fate, goes_on = np.full(len(entry), np.nan), np.isnat(end)
    for column in (column for column in columns.all if column.field in ("status", "died")):
        if columns.of("death_date") and column.concepts.isdisjoint({"status", "death", "exit"}):
            said = columns.read_leniently(column)  # a type may stay as it was when the member dies
            said[(said == ALIVE) | ((said == EXITED) & ~goes_on)] = np.nan
        else:
            said = columns.read(column)
        is_living = (said == ALIVE) | (said == EXITED)
        columns.refuse(is_living & (death == end), column, "But there is a death_date.")
        columns.need("death_date", (said == DEAD) & goes_on, "Give the date of the death.", column)
        why = "With no date of exit it is at risk to the end of the study. Give the date."
        columns.doubt("undated_exit", (said == EXITED) & goes_on, column, why)
        fate = np.where((fate == DEAD) | (said == DEAD), DEAD, np.fmin(fate, said))
    # A blank is no death if only deaths are marked, or on the last day, when the data were drawn.
    if not columns.has("death_date") and (~goes_on & ((fate == ALIVE) | (fate == EXITED))).any():
        blank = np.isnan(fate) & (end < min(last, np.fmax.reduce(end)))
        why = "Other exits have a reason, and this one may be a death. Write dead or exited."
        columns.doubt("unexplained_exit", blank, columns.of("died") or "status", why)
    # One who left, and is known to have died later, was no longer at risk in the scheme.
    died = (death == end) | ((fate == DEAD) & np.isnat(death))
    # The first death on any of a life's rows ends them all.
    life, first_death = life_numbers(columns.ids, female == 1, born), np.full(len(end), NO_DATE)
    np.fmin.at(first_death, life, np.where(died, end, death))
    outlives = ~np.isnat(first_death[life]) & ~(end <= first_death[life])
    why = "Another row of this life has a death before this one ends, which is used. Correct one."
    columns.doubt("earlier_death", outlives, "id", why)
    end = np.fmin(end, first_death[life])
    ask_deceased(columns, np.isnat(first_death[life]) & ~(end < last), ~columns.everyone)
    return life, end, end == first_death[life], fate
