"""The cells of a list of people as numbers and dates, in plain units. A bad cell spoils its row."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from mortxl.core.arrays import Floats
from mortxl.core.calendar import NO_DATE, ONE_DAY, Dates
from mortxl.core.errors import MortxlError, Option, blame
from mortxl.core.text import is_blank, plain, shown, word
from mortxl.reading.people.cell_words import is_never, is_nothing, number_in_words
from mortxl.reading.people.coded import FAULT, CodedColumns, Question
from mortxl.reading.people.column import Column, mapped
from mortxl.reading.people.fields import FIELDS
from mortxl.reading.people.glossary import concepts_in
from mortxl.reading.people.notation import IGNORE, KEEP
from mortxl.reading.words import dates, numerals
from mortxl.reading.words.unreadable import UNCALCULATED, why_unreadable
from mortxl.reading.words.vocabulary import multiple_in, sexes_of

Values = NDArray[Any]
_YEAR = 365 * ONE_DAY
_WRITE = {
    "sex": "Write M or F",
    "spouse_sex": "Write M or F",
    "status": "Write active, deferred, pensioner, dependant, dead or exited",
    "died": "Write dead or alive, or 1 for a death and 0 if not",
    "marital_status": "Write married or single",
    "timing": "Write advance or arrears",
    "frequency": "Write the payments a year, from 1 to 365",
    "duplicate": "Write drop or keep",
}
_ENDINGS = {
    "yearly": " if that is right, or else the payments a year, such as 52.",
    "monthly": ", or else yearly or the payments a year.",
}


class Columns(CodedColumns):
    """`columns["sex"]` is that field's values, with any that a code replaces. A blank is NaN.

    Attributes:
        on: The valuation date. With none, it is the date of the data, or else today.
    """

    def __init__(self, *given: Any, on: np.datetime64 | None = None, date_system: int = 1900):
        super().__init__(*given)
        self.date_system, self.on = date_system, on or np.datetime64("today")
        self.values: dict[tuple[Column, str], Values] = {}
        for column in (c for c in self.all if not on and c.is_date_of_data and c.field != IGNORE):
            days = self.possible_dates(column)
            self.on = max(np.unique(days[~np.isnat(days)]), default=self.on)

    def __getitem__(self, name: str) -> Values:
        if column := self.of(name):
            return self.read(column)
        blank = NO_DATE if FIELDS[name].holds == "date" else np.nan
        return np.broadcast_to(blank, len(self.rows))  # a view, which takes no memory

    def answered(self, check: Callable[[], Any]) -> Any:
        """Run the checks. If codes answer a cause, run them again, now that its rows are known."""
        found = check()
        if any(code.cause for code in self.codes):
            self.values.clear()
            self.apply_codes(self.questions)
            found = check()
        return found

    def read(self, column: Column, kind: str = "") -> Values:
        """A column as its field, or else as this kind: an amount, a number or a date."""
        if (column, kind := kind or column.kind) not in self.values:
            self.values[column, kind] = self._read(column, kind)
        return self.values[column, kind]

    def read_leniently(self, column: Column, kind: str = "") -> Values:
        """For a column that may never be needed. What is not understood is blank, and not asked."""
        asked = len(self.questions)
        values = self._read(column, kind or column.kind)
        del self.questions[asked:]
        return values

    def factor(self, column: Column) -> Values:
        """A rating factor: numbers if most cells are, or else words in lower case."""
        if column.is_numeric:
            return self.read(column, "amount" if column.kind == "amount" else "number")
        words = mapped(
            lambda c: "" if is_blank(c) else " ".join(str(c).lower().split()), column.cells
        )
        self.refuse(np.char.startswith(words, "#"), column, "Fix the cell.")
        return words

    def possible_dates(self, column: Column) -> Dates:
        """A row of the column's dates for each order of day and month that it may be in."""
        told, cells = self.notation.date_order, column.cells
        orders = [told] if told else get_args(dates.DateOrder)
        return np.array(
            [dates.read_dates(cells, self.date_system, o, self.on + _YEAR)[0] for o in orders]
        )

    def _read(self, column: Column, kind: str) -> Values:
        """A merged amount may be one that its rows share, so it is not taken for each of them."""
        cells = [row[column.at] for row in column.rows] if kind == "amount" else [*column.cells]
        for at in (at for _, rows in column.codes for at in rows):
            cells[at] = None
        read = {"date": self._dates, "amount": self._amounts, "number": self._numbers}
        try:
            values: Values = read.get(kind, self._words)(column, cells)
        except MortxlError as error:
            self.refuse_file(column, error.blaming(column.label).message)
            values = np.full(len(cells), NO_DATE if kind == "date" else np.nan)
        for code, rows in column.codes:
            with blame(f"codes: Row {code.line}"):
                values[rows] = self._setting(column, kind, code.setting)
        if kind != column.kind or kind not in ("amount", "number"):
            return values
        field = FIELDS[column.field]
        why = f"Give years, from {field.low:g} to {field.high:g}."
        if field.per_cent_from:
            like = {0.1: "3% or 0.03", 1: "50% or 0.5", 10: "110% or 1.1"}[field.per_cent_from]
            why = f"Give {field.low:.0%} to {field.high:.0%}, as in {like}."
        wrong = (values < field.low) | (values > field.high)
        self.refuse(wrong, column, why if kind == "number" else "Give an amount, 0 or more.", False)
        return np.where(wrong, np.nan, values)

    def _setting(self, column: Column, kind: str, cell: object) -> Any:
        if is_blank(cell):
            return None
        if kind == "date":
            return dates.read_date("setting", cell, self.date_system, self.notation.date_order)
        if kind in ("amount", "number"):
            said = number_in_words(column.field, cell)
            return numerals.typed_number(cell) if said is None else said
        name, meaning = self._meaning(column, [cell])
        if (value := meaning(cell)) is None:
            raise MortxlError(f"'{shown(cell)}' is no {column.field}. {_WRITE[name]}.")
        return value

    def _words(self, column: Column, cells: list[object]) -> Floats:
        """Each word that is not understood is asked about."""
        name, meaning = self._meaning(column, self._sex_labels(column, cells))

        def meant(cell: object) -> float:
            value = None if is_blank(cell) else meaning(cell)
            return value if value is not None else np.nan if is_nothing(cell) else np.inf

        values = mapped(meant, cells).astype(float)
        if (unknown := np.isinf(values) & ~self.accepted[column.label]).any():
            is_error = mapped(lambda cell: str(cell).startswith("#"), cells)
            is_fault = is_error | (column.kind == "sex" or self.kind == "records")
            self.refuse(unknown & is_fault, column, f"{_WRITE[name]}.", recurs=False)
            why = f"{_WRITE[name]}, or say so in a codes table."
            self.ask(unknown & ~is_fault, column, why, field=column.field)
        return np.where(np.isinf(values), np.nan, values)

    def _meaning(
        self, column: Column, sexes: Iterable[object]
    ) -> tuple[str, Callable[[object], Any]]:
        """The field whose words the column has, and their meaning. A woman is 1, and a man 0."""
        if column.kind != "sex":
            name = "died" if self.kind == "records" else column.field
            return name, column.meaning(name)
        codes = {str(code).lower(): at for at, code in enumerate(self.notation.sex_codes or ())}
        known: Mapping[object, object] = sexes_of(sexes)
        places: dict[object, int] = {"male": 0, "female": 1}
        return "sex", lambda cell: codes.get(shown(cell).lower(), places.get(known.get(cell)))

    def _sex_labels(self, column: Column, cells: list[object]) -> set[object]:
        """Members' and spouses' labels together, since beside H an M is mujer."""
        if column.kind != "sex":
            return set()
        others = (c for c in self.own if c.kind == "sex" and c is not column and not c.codes)
        labels = {c for c in {*cells}.union(*(c.sample for c in others)) if not is_nothing(c)}
        letters = sorted({shown(label).lower() for label in labels})
        if self.notation.sex_codes or not labels:
            return labels
        if {"h", "m", "f"} <= {*letters}:
            raise MortxlError("It has H, M and F, so M may be mujer. Write M and F.")
        if "v" in letters and word(self.column("sex").heading) in ("sexo", "genero"):
            pair = ["V", "H" if "h" in letters else "M"]  # V is a Dutch woman, and a Spanish man
        elif (
            column.field == "sex"
            and not column.codes
            and all(map(numerals.is_numeral, column.sample))
        ):
            pair = letters[:2] if len(letters) > 1 else sorted({"1", *letters} | {"2"})[:2]
        else:
            return labels
        first, second = (Option("sex_codes", "|".join(each)) for each in (pair, pair[::-1]))
        raise MortxlError(
            f"It is in codes. If {pair[0]} is a man, set ", first, ". If not, set ", second, "."
        )

    def _dates(self, column: Column, cells: list[object]) -> Dates:
        """A year of two digits is one of the 120 up to now for a birth, or else to 50 years on."""
        latest = self.on + (0 if "birth" in column.field else 50) * _YEAR
        values, faults = dates.read_dates(
            cells,
            self.date_system,
            self.notation.date_order,
            latest if self.kind == "members" else None,
            likely=self._date_order,
            blank=lambda cell: is_nothing(cell) or is_never(column.field, cell),
        )
        alike = defaultdict(list)
        for at in (at for at in faults if not self.accepted[column.label][at]):
            is_error = why_unreadable(cells[at])
            alike[column.quoted(at, "") if is_error else f"{column.label} {faults[at]}"].append(at)
        self.questions += [Question(column, rows, text, code=FAULT) for text, rows in alike.items()]
        return values

    def _parsed(
        self, column: Column, cells: list[object], likely: numerals.DecimalMark | None
    ) -> Floats:
        if (kinds := set(map(type, cells))) <= {float, type(None)}:
            return np.array(cells, dtype=float)
        words = {
            c: number_in_words(column.field, c) for c in set(cells) if not numerals.is_numeral(c)
        }
        wrong = {cell for cell, value in words.items() if value is None and not is_nothing(cell)}
        if wrong or bool in kinds:
            bad = np.array([cell in wrong or type(cell) is bool for cell in cells])
            self.refuse(bad & ~self.accepted[column.label], column, "Give a number.", recurs=False)
        cells = [None if type(cell) is bool else words.get(cell, cell) for cell in cells]
        decimal, place = self.notation.decimal, lambda at: f"row {self.lines[at]}"
        return numerals.parse_numbers(cells, place, decimal=decimal, likely=likely)

    def _numbers(self, column: Column, cells: list[object]) -> Floats:
        """Years and fractions, in which no mark is for thousands."""
        if not (field := FIELDS.get(column.field)):
            return self._parsed(column, cells, self._decimal)
        has_comma = any("," in str(cell) for cell in set(cells))
        values = self._parsed(column, cells, "comma" if has_comma else "point")
        if not field.per_cent_from:
            return values / 12 if column.in_months else values
        if column.unit == "fraction" or not (column.unit or "percent" in column.concepts):
            return values
        # Under a % heading only size tells, since a cell that shows 3% holds 0.03.
        bare = ~mapped(numerals.has_own_unit, cells) & (np.abs(values) > 0)
        if not column.unit and (sizes := np.abs(values[bare])).size:
            if (
                sizes.min() < field.per_cent_from
                or sizes.max() == field.high == field.per_cent_from
            ):
                return values
            if sizes.max() <= field.high:
                one, other = (
                    self.notation.telling(column.label, f"{column.field}:{unit}")
                    for unit in ("percent", "fraction")
                )
                why = f"{sizes[0]:g} may be {sizes[0]:g}% or {100 * sizes[0]:g}%. Set "
                raise MortxlError(why, one, " or ", other, ".")
        sizes, which = np.unique(values, return_inverse=True)
        return np.where(bare, numerals.divided(sizes, 100)[which], values)

    def _amounts(self, column: Column, cells: list[object]) -> Floats:
        """Yearly, by the user's unit, or else the heading's, or else a title's."""
        if UNCALCULATED in cells:
            raise MortxlError(str(why_unreadable(UNCALCULATED)))
        values = self._parsed(column, cells, self._decimal)
        if column.unit == "per_payment":
            why = "Each payment needs its frequency."
            self.refuse(np.isnan(self["frequency"]) & (values > 0), "frequency", why, recurs=False)
            return values * self["frequency"]
        if column.unit not in ("", "current"):
            times = {"yearly": 1, "monthly": 12, "thousands": 1000}.get(column.unit)
            return values * (times or numerals.typed_number(column.unit))
        multiple = column.multiple
        for text in (*self.titles, *self.footnotes):
            said, where = concepts_in(text, False), "title" if text in self.titles else "footnote"
            why = f"A {where} says '{shown(text)}', but amounts are taken as they stand."
            if not multiple and multiple_in(plain(text)):
                # "Pensions over £1,000" is no unit, and a footnote's may be its total's alone.
                if where == "footnote" or re.search(r"1[ ,.]?000|\bk\b", plain(text)):
                    self.ask_unit(column, why, "thousands")
                else:
                    multiple = multiple_in(plain(text))
            if said & {"pension", "amount"}:
                if said & {"monthly", "mensual"} and not column.says_months:
                    self.ask_unit(column, why, "monthly")
                if "instalment" in said and "valuation" not in said:
                    self.ask_unit(column, why, "yearly")
        if "instalment" in column.concepts:
            self.ask_unit(column, f"'{column.label}' is taken as a yearly amount.", "yearly")
        if "mensual" in column.concepts:
            why = f"'{column.label}' may be paid 13 or 14 times a year, and is taken as 12."
            self.ask_unit(column, why, "monthly")
        return values * ((multiple or 1) * (12 if column.says_months else 1))

    def ask_unit(self, column: Column, why: str, unit: str) -> None:
        """SCHEME_READ's rows are in plain units, and carry any question that is still open."""
        name = column.field if column.kind else KEEP
        told = self.notation.telling(column.label, f"{name}:{unit}")
        ending = _ENDINGS.get(unit, ", or yearly if they are right.")
        rows = np.full(len(self.rows), not self.is_standard)
        self.ask(
            rows, column, f"{why} Set ", told, ending, by="column", field=name, code="doubtful_unit"
        )

    @cached_property
    def _decimal(self) -> numerals.DecimalMark | None:
        """What the first rows' other numbers suggest."""
        numeric = [
            c
            for c in self.own
            if c.kind in ("amount", "number") or (c.field == KEEP and c.is_money)
        ]
        return numerals.decimal_mark(row[c.at] for row in self.rows[:1000] for c in numeric)

    @cached_property
    def _date_order(self) -> dates.DateOrder | None:
        """What the first rows' other dates suggest."""
        dated = [column.at for column in self.own if column.kind == "date"]
        return dates.order_in(row[at] for row in self.rows[:200] for at in dated)
