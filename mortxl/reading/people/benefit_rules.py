"""The parts of a pension, the inflation that they follow, and actives' exits, from cells."""

import re
from collections.abc import Mapping
from dataclasses import fields
from functools import partial
from itertools import dropwhile
from typing import Any

import numpy as np

from mortxl.core.errors import MortxlError, blame, suggest
from mortxl.core.text import is_blank, shown, word
from mortxl.pensions.decrements import Decrements
from mortxl.pensions.indexation import LPI, Indexation, Inflation
from mortxl.pensions.terms import Age, Part, day_of_year
from mortxl.rates.curve import Curve
from mortxl.reading.cells import Cell, Cells, is_padding, refuse_error
from mortxl.reading.people.fields import number_in_words
from mortxl.reading.tables.curves import named_curves
from mortxl.reading.values import read_interest, read_value
from mortxl.reading.words.curve_words import RATE_WORDS, heads_terms
from mortxl.reading.words.dates import is_date, read_dates
from mortxl.reading.words.numerals import has_own_unit, is_numeral, number
from mortxl.valuation.interest import Interest

InflationRates = Interest | Mapping[str, Interest] | Inflation

_HEADINGS = [each.name for each in fields(Part)]
_DECREMENTS = ["age", "withdrawal", "retirement", "early_factor"]
_NOTES = ("note", "notes", "comment", "comments", "description", "remarks", "source")
_NOT_GIVEN = ("na", "notapplicable", "")
_RATE = r"([-+]?[\d.,]+\s*%?)"
_LIMIT = re.compile(rf"(?i)\b(floor|min|cap|max)(?:imum|ped|ed)?\b\.?\s*(?:at|of)?\s*{_RATE}")
_SIGN = r"([-+\u2212]|\bplus|\bminus|\bless)"
_MARGIN = re.compile(rf"(?i){_SIGN}\s*([\d.,]+\s*%)")
_LATE_MARGIN = re.compile(rf"(?i)[\d%][\s,)]*{_SIGN}")
_LPI = re.compile(rf"(?i)\bLPI\s*\(?\s*{_RATE}\s*\)?")
# What a heading has beside its index, as in CPI (%) and RPI forward rate, but not CPI (real).
_QUOTED = re.compile(rf"(?i)\((?!.*(real|gap|wedge|lpi|\d,)).*?\)|%|\b({RATE_WORDS}|swaps?)\b")
# A heading that names no index, and words that would hide a limit if they passed for one.
_ANY_INDEX = ("", "spotrate", "spotrates", "inflation", "value")
_NO_INDEX = re.compile(r"(?i)\b(lpi|fixed|floor|cap|capped|max|min)\b|[^\w -]|\d|-\B|\B-|^$")


def read_benefits(cells: Cells, date_system: int = 1900) -> tuple[Part, ...]:
    return tuple(_part(row, date_system) for row in _rows(cells, _HEADINGS, 30, "parts"))


def read_decrements(cells: Cells) -> Decrements:
    table = []
    has_sign = any(word(c) == "withdrawal" and "%" in str(c) for row in cells for c in row)
    for row in _rows(cells, _DECREMENTS, 100, "ages"):
        with blame(f"Age {shown(row.get('age'))}"):
            age, *exits, factor = (read_value(float, row.get(name, 0.0)) for name in _DECREMENTS)
            # A cell that shows 5% holds 0.05, so only a rate that few schemes have is in doubt.
            if has_sign and 0.4 <= (rate := exits[0]) <= 1 and not has_own_unit(row["withdrawal"]):
                why = f"Under a % heading, withdrawal may be {rate:g}% or {rate:.0%}."
                raise MortxlError(f"{why} Take the % from the heading, and put it in each cell.")
        # Only a retirement that may be early needs its factor.
        table.append([age, *exits, factor or float(exits[1] in (0, 1))])
    return Decrements(*np.array(table).T)


def _rows(cells: Cells, headings: list[str], most: int, of: str) -> list[dict[str, Cell]]:
    """The cells that are given, by heading. Titles above the header and notes are passed over."""
    rows = [row for row in cells if not all(map(is_padding, row))]
    first, *others = headings
    if not (rows := [*dropwhile(lambda row: first not in map(word, row), rows)]):
        raise MortxlError(f"Give a header row, with {first} and any of {', '.join(others)}.")
    header, *rows = rows
    names, at = {word(name): name for name in headings}, dict[str, int]()
    for place, heading in enumerate(header):
        empty = is_blank(heading) and all(is_padding(row[place]) for row in rows)
        if empty or word(heading) in _NOTES:
            continue
        if (name := names.get(word(heading))) is None:
            hint = suggest(str(heading), headings)
            raise MortxlError(f"There is no heading '{heading or ''}'. {hint}")
        if at.setdefault(name, place) != place:
            raise MortxlError(f"Two columns are headed {name}. Keep one.")
    found = ({name: row[p] for name, p in at.items() if _is_given(row[p])} for row in rows)
    if not 0 < len(given := [row for row in found if row]) <= most:
        raise MortxlError(f"Give a header row, then a row for each of 1 to {most} {of}.")
    return given


def _is_given(cell: Cell) -> bool:
    """A dash or n/a is blank. A ? or a #N/A is unknown, which is another thing."""
    if isinstance(cell, str):
        return word(cell) not in _NOT_GIVEN or "?" in cell or "#" in cell
    return cell is not None


def read_inflation(cells: Cells) -> InflationRates:
    """The rates to come, and in rows with negative terms the average yearly rates of the past."""

    def term(row: list[Cell]) -> float:
        return (number(row[0]) or 0.0) if len(row) > 1 else 0.0

    if not (past := sorted((row for row in cells if term(row) < 0), key=term, reverse=True)):
        return _future(cells)
    heads = [row for row in cells if not is_numeral(row[0])]
    if all(term(row) <= 0 for row in cells):
        raise MortxlError("Every term is in the past. Add a row for the future, such as term 1.")

    def curves(rows: Cells) -> Interest | Mapping[str, Interest]:
        """A curve needs two terms, so one row is given twice."""
        rows = [[abs(term(row)), *row[1:]] for row in rows]
        return _future([*heads, *([[0.0, *rows[0][1:]]] if len(rows) == 1 else []), *rows])

    with blame("The negative terms"):
        found = curves(past)
    named = found if isinstance(found, Mapping) else {"": found}
    known = {name: each for name, each in named.items() if isinstance(each, Curve)}
    return Inflation(curves([row for row in cells if term(row) > 0]), past=known)


def _future(cells: Cells) -> Interest | Mapping[str, Interest]:
    """One rate or curve for every index, or for each named index a rate or a column."""
    if len(cells) == len(cells[0]) == 1:
        return read_interest(cells)
    for lines in (cells, [list(each) for each in zip(*cells, strict=True)]):
        if len(lines) == 2 and all(map(_is_name, lines[0])) and all(map(is_numeral, lines[1])):
            found = {}
            for name, rate in zip(*lines, strict=True):
                with blame(str(name)):
                    found[str(name).strip()] = read_interest([[rate]])
            return found
    named = named_curves(cells)
    curves = {" ".join(_QUOTED.sub("", heading).split()): curve for heading, curve in named.items()}
    if len(curves) < len(named):
        raise MortxlError(f"Give one column for each index, not {', '.join(named)}.")
    (name, curve), *others = curves.items()
    return curve if not others and word(name) in _ANY_INDEX else curves


def _is_name(cell: Cell) -> bool:
    return isinstance(cell, str) and not _NO_INDEX.search(cell) and not heads_terms(cell)


def _part(cells: dict[str, Cell], date_system: int) -> Part:
    if "column" not in cells:
        raise MortxlError("A row has no column. Give the heading of its amounts among the members.")
    column, given = read_value(str, cells.pop("column")), dict[str, Any]()
    readers: dict[str, Any] = {"increase": _increase, "revaluation": _increase}
    readers |= {"increase_date": partial(_day, date_system), "from_age": _age, "to_age": _age}
    for name, cell in cells.items():
        with blame(f"{column}, {name}"):
            refuse_error([[cell]])
            kind = {"as_at": str, "step_up": bool}.get(name, float)
            given[name] = readers.get(name, partial(read_value, kind))(cell)
    return Part(column, **given)


def _age(cell: Cell) -> Age:
    male, *female = read_value(tuple[float, ...], cell)
    if len(female) > 1:
        raise MortxlError("Give one age, or men's and then women's, as in 65|60.")
    return (male, female[0]) if female else float(male)


def _day(date_system: int, cell: Cell) -> str:
    """A sheet turns 1 April into a date as it is typed."""
    is_serial = is_numeral(cell) and is_date(cell)
    day = day_of_year(str(read_dates([cell], date_system)[0][0]) if is_serial else shown(cell))
    return f"{day.day} {day:%B}"


def _increase(cell: Cell) -> float | Indexation:
    if number_in_words("increase", cell) == 0:
        return 0.0
    fixed = re.sub(r"(?i)\bfixed\b|\bp\.?a\b\.?", "", cell).strip() if type(cell) is str else cell
    if not isinstance(cell, str) or is_numeral(fixed):
        return float(read_value(float, fixed))
    if _LATE_MARGIN.search(cell):
        raise MortxlError(f"In '{cell}', put the margin before the limits, as in CPI + 1% cap 5%.")
    # Limited price indexation is an index between 0 and a cap. Inflation names or gives it.
    text = _LPI.sub(r" floor 0% cap \1 ", cell)
    limits, text = _LIMIT.findall(text), _LIMIT.sub("", text)
    names = {"min": "floor", "max": "cap"}
    given = {names.get(n.lower(), n.lower()): read_value(float, r.strip(", ")) for n, r in limits}
    for sign, rate in (margins := _MARGIN.findall(text)):
        given["margin"] = read_value(float, rate) * (1 if sign.lower() in ("+", "plus") else -1)
    if _LPI.fullmatch(cell.strip()):
        return Indexation(LPI, **given)
    index = " ".join(re.sub(r"[,()]", " ", _MARGIN.sub("", text)).split())
    if len(given) < len(limits) + len(margins) or _NO_INDEX.search(index):
        raise MortxlError(
            f"'{cell}' is not understood. Write a rate such as 3%, or an index with any limits, as "
            "in RPI floor 0% cap 5%."
        )
    return Indexation(index, **given)
