"""The cells of a list of people as numbers and dates, in plain units. A bad cell spoils its row."""

import re
from functools import cached_property
from typing import Any, get_args

import numpy as np

from mortxl.core.arrays import Bools, Floats
from mortxl.core.calendar import NO_DATE, ONE_DAY, Dates
from mortxl.core.errors import MortxlError, Option, blame
from mortxl.core.text import is_blank, plain, shown, word
from mortxl.reading.cells import UNCALCULATED, why_unreadable
from mortxl.reading.people import fields
from mortxl.reading.people.coded import FAULT, REFUSAL, As, CodedColumns
from mortxl.reading.people.column import Column, Values, mapped
from mortxl.reading.people.fields import FIELDS, is_nothing, number_in_words
from mortxl.reading.people.glossary import concepts_in
from mortxl.reading.people.notation import FIRST, IGNORE, KEEP, text_of
from mortxl.reading.words import dates, numerals
from mortxl.reading.words.vocabulary import multiple_in, sexes_of

_YEAR = 365 * ONE_DAY
_PLACEHOLDERS = np.array(["1969-12-31", "1970-01-01", "1999-09-09", "1999-12-31"], "datetime64[D]")


class Columns(CodedColumns):
    """`columns["sex"]` is that field's values, with any that a code replaces. A blank is NaN."""

    @cached_property
    def on(self) -> np.datetime64:
        """The valuation date. With none, it is the date of the data, or else today."""
        today = np.datetime64("today")
        dated = (c for c in self.all if not self._on and c.is_date_of_data and c.field != IGNORE)
        days = (day for c in dated for day in np.unique(self.possible_dates(c, today)))
        return self._on or max((day for day in days if not np.isnat(day)), default=today)

    def __getitem__(self, name: str) -> Values:
        blank = NO_DATE if FIELDS[name].holds == "date" else np.nan
        column = self.of(name)  # with none, a view that takes no memory
        return self.read(column) if column else np.broadcast_to(blank, len(self.rows))

    def read(self, column: Column, kind: str = "") -> Values:
        """A column as its field, or else as this kind: an amount, a number or a date."""
        if (key := (column, kind or column.kind)) not in self.values:
            self.values[key] = self._read(*key)
        return self.values[key]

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
        cells = np.array(column.cells, object)
        for code, rows in column.codes:
            cells[rows] = code.setting
        words = mapped(lambda cell: text_of(cell).lower(), cells.tolist())
        self.refuse(np.char.startswith(words, "#"), column, "Fix the cell.")
        return words

    def possible_dates(self, column: Column, on: np.datetime64) -> Dates:
        """A row of the column's dates for each order of day and month that it may be in."""
        told, system = self.notation.date_order or dates.order_in(column.sample), self.date_system
        orders = [told] if told else get_args(dates.DateOrder)
        return np.array([dates.read_dates(column.cells, system, o, on + _YEAR)[0] for o in orders])

    def ask_unit(self, column: Column, why: str, unit: str, ending: str = "") -> None:
        """SCHEME_READ's rows are in plain units, and carry any question that is still open."""
        if column.unit in ("", "current") and not self.is_standard:
            name = column.field if column.kind else KEEP
            said = f"{why} Set ", As(f"{name}:{unit}"), ending or ", or yearly if they are right."
            self.ask(self.everyone, column, *said, by="column", field=name, code="doubtful_unit")

    def ask_exit(self, rows: Bools, column: Column, why: str) -> None:
        """An "Exit date" or a "Date of leaving" may be only the end of service."""
        said = f"{why}, set ", As("exit_date"), ". If service, set ", As(IGNORE), "."
        self.ask(rows & (not column.is_sure), column, *said, by="column")

    def _read(self, column: Column, kind: str) -> Values:
        """A merged amount may be one that its rows share, so it is not taken for each of them."""
        cells = [row[column.at] for row in column.rows] if kind == "amount" else [*column.cells]
        for at in (at for _, rows in column.codes for at in rows):
            cells[at] = None
        read = {"date": self._dates, "amount": self._amounts, "number": self._numbers}
        try:
            values: Values = read.get(kind, self._words)(column, cells)
        except MortxlError as error:
            by, name = ("value", column.field) if kind == "sex" else ("column", "")
            said = (error if kind == "sex" else error.blaming(column.label)).message
            self.ask(self.everyone, column, said, by=by, field=name, code=REFUSAL)
            values = np.full(len(cells), NO_DATE if kind == "date" else np.nan)
        for fallback in column.fallbacks:
            values = self._filled(values, column, fallback)
        for code, rows in column.codes:
            with blame(f"codes: Row {code.line}"):
                setting = code.setting
                values[rows] = None if is_blank(setting) else self._setting(column, kind, setting)
        if kind == column.kind and kind in ("amount", "number"):
            field = FIELDS[column.field]
            wrong = (values < field.low) | (values > field.high)
            self.ask(wrong, column, f"{field.advice}.", code=FAULT)
            values[wrong] = np.nan
        return values

    def _filled(self, values: Values, column: Column, fallback: Column) -> Values:
        """Fill the blanks from another column. Where both are filled, the user must choose."""
        other, is_amount = self.read(fallback), column.kind == "amount"
        has, has_other = (each > 0 if is_amount else each == each for each in (values, other))
        is_chosen = column.weakness == -2 < fallback.weakness
        clash = has & has_other & ((other != values) | is_amount) & (not is_chosen)
        why = f"{column.label} and {fallback.label} {'overlap' if is_amount else 'differ'}."
        parts = " If they are parts, keep each instead." * (column.field == "pension")
        for each in (column, fallback):
            told = As(f"{each.field}:" + f"{each.unit} {FIRST}".strip())
            said = f"{why} To prefer {each.label}, set ", told, f".{parts}"
            self.ask(clash, each, *said, by="column", field=each.field)
        return np.where(~has & (other == other), other, values)

    def _setting(self, column: Column, kind: str, cell: object) -> Any:
        if kind == "date":
            return dates.read_date("setting", cell, self.date_system, self.notation.date_order)
        if kind in ("amount", "number"):
            said = number_in_words(column.field, cell)
            return numerals.typed_number(cell) if said is None else said
        name = self._choice(column)
        if (value := column.meaning(name)(cell)) is None:
            raise MortxlError(f"'{shown(cell)}' is no {column.field}. {FIELDS[name].advice}.")
        return value

    def _not_understood(self, rows: Bools, column: Column, why: str, field: str = "") -> None:
        """Such a cell makes a bad row, unless the user accepts it as a blank."""
        self.ask(rows & ~self.accepted[column.label], column, why, field=field, code=FAULT)

    def _choice(self, column: Column) -> str:
        """The field whose words a column has. In records a status says only who died or left."""
        return "died" if self.kind == "records" and column.kind == "word" else column.field

    def _words(self, column: Column, cells: list[object]) -> Floats:
        name = self._choice(column)
        meaning = self._sexes(column, cells) if column.kind == "sex" else column.meaning(name)
        # Beside a 2, a 1 is a code and not a yes. Nor is it once a year beside a 3.
        is_coded = (3 if name == "frequency" else 2) in map(numerals.number, column.sample)
        is_coded &= column.kind == "word" and column.heading != "frequency"

        def meant(cell: object) -> float:
            is_unsure = shown(cell).endswith("?") or (is_coded and numerals.is_numeral(cell))
            value = None if is_blank(cell) or is_unsure else meaning(cell)
            return value if value is not None else np.nan if is_nothing(cell) else np.inf

        values = mapped(meant, cells).astype(float)
        why = "The numbers may be codes. " * is_coded + FIELDS[name].advice
        if (unknown := np.isinf(values)).any():
            is_error = mapped(lambda cell: str(cell).startswith("#"), cells)
            is_fault = is_error | (column.kind == "sex" or self.kind == "records")
            self._not_understood(unknown & is_fault, column, f"{why}.", column.field)
            why += ", or say so in a codes table."
            self.ask(unknown & ~is_fault, column, why, field=column.field)
        return np.where(unknown, np.nan, values)

    def _sexes(self, column: Column, cells: list[object]) -> fields.Meaning:
        """Members' and spouses' labels are read together, since beside H an M is mujer."""
        others = (c.sample for c in self.own if c.kind == "sex" and not c.codes)
        labels = {cell for cell in {*cells}.union(*others) if not is_nothing(cell)}
        letters, pair = sorted({shown(label).lower() for label in labels}), []
        if column.field == "sex" and not column.codes and column.is_numeric:
            pair = letters[:2] if len(letters) > 1 else sorted({"1", "2", *letters})[:2]
        if word(self.column("sex").heading) in ("sexo", "genero"):
            if "v" in letters:  # a Dutch woman, and a Spanish man
                pair = ["V", "H" if "h" in letters else "M"]
            elif letters == ["m"] and column.field == "sex":  # masculino, or mujer
                pair = ["M", "H"]
        codes = {str(code).lower(): at for at, code in enumerate(self.notation.sex_codes or ())}
        if pair and not codes:
            one, other = (Option("sex_codes", "|".join(each)) for each in (pair, pair[::-1]))
            why = f"{column.label} is in codes. If {pair[0]} is a man, set "
            raise MortxlError(why, one, f". If {pair[1]} is, set ", other, ".")
        if {"h", "m", "f"} <= {*letters} and not codes:
            raise MortxlError(f"{column.label} has H, M and F, so M may be mujer. Write M and F.")
        known = {label: fields.SEXES.get(sex) for label, sex in sexes_of(labels).items()}
        return lambda cell: codes.get(shown(cell).lower(), known.get(cell))

    def _dates(self, column: Column, cells: list[object]) -> Dates:
        """A year of two digits is one of the 120 up to now for a birth, or else to 50 years on."""
        latest = self.on + (0 if "birth" in column.field else 50) * _YEAR
        values, faults = dates.read_dates(
            cells,
            self.date_system,
            self.notation.date_order,
            latest if self.kind == "members" else None,
            likely=self._order,
            blank=lambda cell: is_nothing(cell) or fields.is_never(column.field, cell),
        )
        reasons = np.full(len(cells), None)
        reasons[[*faults]] = [fault.rpartition("' ")[2] for fault in faults.values()]
        for why in dict.fromkeys(reasons[[*faults]]):
            self._not_understood(reasons == why, column, f"That {why}")
        if column.field in fields.ENDS:
            self._ask_placeholder(column, values)
        return values

    def _ask_placeholder(self, column: Column, ends: Dates) -> None:
        """Many may leave on any one day, and a study may end on its last. But few die together."""
        days, counts = np.unique(ends[ends <= self.on], return_counts=True)
        is_odd = np.isin(days, _PLACEHOLDERS) & (counts > max(1, counts.sum() / 4))
        is_odd[-1:] &= self.kind == "members"
        is_odd |= (counts > max(4, len(ends) / 4)) & ("death" in column.field)
        why = "So many share it that it may stand for no date. Clear it, or accept it in codes."
        self.ask(np.isin(ends, days[is_odd]), column, why, field=column.field, recurs=True)

    def _parsed(self, column: Column, cells: list[object], mark: Any = None) -> Floats:
        """`mark` is the likely decimal mark. With none, the file's other numbers suggest it."""
        if (kinds := set(map(type, cells))) <= {float, type(None)}:
            return np.array(cells, dtype=float)
        texts = (cell for cell in set(cells) if not numerals.is_numeral(cell))
        words = {cell: number_in_words(column.field, cell) for cell in texts}
        wrong = {cell for cell, value in words.items() if value is None and not is_nothing(cell)}
        if wrong or bool in kinds:
            bad = np.array([cell in wrong or type(cell) is bool for cell in cells])
            self._not_understood(bad, column, "Give a number.")
        cells = [None if type(cell) is bool else words.get(cell, cell) for cell in cells]
        decimal, place = self.notation.decimal, lambda at: f"row {self.lines[at]}"
        return numerals.parse_numbers(cells, place, decimal=decimal, likely=mark or self._decimal)

    @cached_property
    def _order(self) -> dates.DateOrder | None:
        dated = [each.at for each in self.own if each.kind == "date"]
        return dates.order_in(row[at] for row in self.rows[:200] for at in dated)

    @cached_property
    def _decimal(self) -> numerals.DecimalMark | None:
        numeric = [c.at for c in self.own if c.kind in ("amount", "number")]
        numeric += [c.at for c in self.own if c.field == KEEP and c.is_money]
        return numerals.decimal_mark(row[at] for row in self.rows[:1000] for at in numeric)

    def _numbers(self, column: Column, cells: list[object]) -> Floats:
        """Years and fractions, in which no mark is for thousands."""
        if not (field := FIELDS.get(column.field)):
            return self._parsed(column, cells)
        has_comma = any("," in cell for cell in set(cells) if isinstance(cell, str))
        values = self._parsed(column, cells, "comma" if has_comma else "point")
        if column.field in fields.TERMS and not (column.says_years or column.says_months):
            terms = np.setdiff1d(values[values > 0], (99, 100))  # these stand for life
            if (terms > 50).any() or (len(terms) > 1 and not (terms % 12).any()):
                why = f"'{column.label}' is taken as years, but its figures look like months."
                self.ask_unit(column, why, "monthly")
        if not field.per_cent_from:
            return values / 12 if column.in_months else values
        if column.unit == "fraction" or not (column.unit or "percent" in column.concepts):
            return values
        # Under a % heading only size tells, since a cell that shows 3% holds 0.03.
        bare = ~mapped(numerals.has_own_unit, cells) & (np.abs(values) > 0)
        sizes, least = np.abs(values[bare]), field.per_cent_from
        is_whole = least == field.high and (sizes == least).all()
        if not column.unit and (is_whole or (sizes < least).any()):
            return values
        if not column.unit and sizes.size and sizes.max() <= field.high:
            meanings = (f"{column.field}:{unit}" for unit in ("percent", "fraction"))
            one, other = (self.notation.telling(column.label, each) for each in meanings)
            why = f"{sizes[0]:g} may be {sizes[0]:g}% or {100 * sizes[0]:g}%. Set "
            raise MortxlError(why, one, " or ", other, ".")
        sizes, which = np.unique(values, return_inverse=True)
        return np.where(bare, numerals.divided(sizes, 100)[which], values)

    def _amounts(self, column: Column, cells: list[object]) -> Floats:
        """Yearly. A number as the unit is the whole multiple. A word gives either the period or
        the thousands, and the other is the heading's, or else a title's."""
        if UNCALCULATED in cells:
            raise MortxlError(str(why_unreadable(UNCALCULATED)))
        values = self._parsed(column, cells)
        if numerals.is_numeral(column.unit):
            return values * numerals.typed_number(column.unit)
        multiple = 1000 if column.unit == "thousands" else column.multiple
        why = "The file says '{}', but amounts are taken as they stand."
        notes = {
            text: why.format(shown(text)) for text in (*self.titles, self.tab, *self.footnotes)
        }
        for text, why in notes.items():
            if not multiple and multiple_in(plain(text)):
                # "Pensions over £1,000" is no unit, and a footnote's may be its total's alone.
                if text not in self.titles or re.search(r"1[ ,.]?000|\bk\b", plain(text)):
                    self.ask_unit(column, why, "thousands")
                else:
                    multiple = multiple_in(plain(text))
        self._check_period(column, notes, multiple := multiple or 1)
        if column.unit == "per_payment":
            blank = np.isnan(self["frequency"]) & (values > 0)
            self.ask(blank, "frequency", "Each payment needs its frequency.", code=FAULT)
            return values * multiple * self["frequency"]
        return values * (multiple * (12 if column.in_months else 1))

    def _check_period(self, column: Column, notes: dict[str, str], multiple: int) -> None:
        """Ask if the heading, a title or a footnote suggests a period that is not applied."""
        or_weekly = f" if they are yearly, or {52 * multiple} if weekly."
        for text, why in notes.items():
            said = concepts_in(re.sub(r"(?i)\d ?(pm|months?)\b", "", text), False)  # as in 3:15 PM
            if said & {"pension", "amount"} or not (column.is_sure or column.says_years):
                if said & {"monthly", "mensual"} and not column.says_months:
                    self.ask_unit(column, why, "monthly")
                if "instalment" in said and "valuation" not in said:
                    self.ask_unit(column, why, "yearly", or_weekly)
        if "instalment" in column.concepts:
            why = f"'{column.label}' is taken as a yearly amount."
            self.ask_unit(column, why, "yearly", or_weekly)
        if column.says_months and column.says_years:
            self.ask_unit(column, f"'{column.label}' is taken as a monthly amount.", "monthly")
        if "mensual" in column.concepts:
            why = f"'{column.label}' may be paid 13 or 14 times a year, and is taken as 12."
            or_more = f" if that is right, or else {13 * multiple} or {14 * multiple}."
            self.ask_unit(column, why, "monthly", or_more)
