"""One column of a list of people, and whether its cells bear out its heading."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import islice
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mortxl.core.arrays import Bools, Floats
from mortxl.core.errors import Message
from mortxl.core.text import fold, is_blank, plain, shown, words_of
from mortxl.reading.cells import Covered, uncovered, why_unreadable
from mortxl.reading.files.sheet import Row
from mortxl.reading.people import fields
from mortxl.reading.people.glossary import UNKNOWN
from mortxl.reading.people.notation import KEEP, Code, key
from mortxl.reading.words.dates import is_date
from mortxl.reading.words.numerals import has_own_unit, is_numeral, number
from mortxl.reading.words.vocabulary import multiple_in

Values = NDArray[Any]
LEAVING = {"leaving", "termination", "exit"}
_SAMPLE = 100
_YEARLY = re.compile(r"\b(ann(?!uit)|anu|year|pa\b|p a\b|jahr|jaar)")
_NO_PERIOD = ("", "current", "thousands")


@dataclass(eq=False)
class Column:
    """One column, and how it was taken.

    Attributes:
        label: What the user calls it: its heading, unless that is blank or repeated.
        field: What it is read as, or IGNORE or KEEP. Empty if it is not read.
        weakness: Of its claim to that field. It is -1 if the user said so, or -2 with FIRST.
        is_sure: Whether the user said so, or the heading is just the field's name.
        unit: As the user gave it.
        codes: Those that replace its cells, each with its rows. The weakest is first.
        fallbacks: Other columns of its field, which fill its blanks in turn.
    """

    at: int
    heading: str
    label: str
    rows: Sequence[Row]
    field: str = ""
    weakness: int = -1
    is_sure: bool = True
    unit: str = ""
    codes: Sequence[tuple[Code, list[int]]] = ()
    fallbacks: Sequence["Column"] = ()
    is_fallback: bool = False

    def __post_init__(self) -> None:
        self.concepts = fields.concepts_of(self.heading)
        self.claims = fields.fields_of(self.heading)
        self.says_months = bool(self.concepts & {"monthly", "mensual"})
        self.says_years = bool(_YEARLY.search(" ".join(words_of(self.heading))))
        self.multiple = multiple_in(plain(self.heading))
        self.is_date_of_data = self.concepts - {"date", "at"} == {"valuation"}

    @property
    def kind(self) -> str:
        """What its field holds. Empty if it has none."""
        return fields.FIELDS[self.field].holds if self.field in fields.FIELDS else ""

    @property
    def in_months(self) -> bool:
        return self.unit == "monthly" or (self.says_months and self.unit in _NO_PERIOD)

    @cached_property
    def cells(self) -> list[object]:
        """A merged cell holds for each row that it spans."""
        cells = [*map(itemgetter(self.at), self.rows)]
        return [*map(uncovered, cells)] if Covered in set(map(type, cells)) else cells

    @cached_property
    def sample(self) -> Counter[object]:
        """The count of each cell that says something, until enough different ones are seen."""
        found: Counter[object] = Counter()
        for start in range(0, len(self.rows), 2000):
            found.update(map(itemgetter(self.at), self.rows[start : start + 2000]))
            if len(found) > _SAMPLE:
                break
        said = (c for c in found if not fields.is_nothing(c) or fold(c) == "none")
        return Counter({uncovered(cell): found[cell] for cell in islice(said, _SAMPLE)})

    def quoted(self, at: int, why: str) -> Message:
        """A sentence that quotes one cell, and then what is wrong with it."""
        cell = self.rows[at][self.at]
        if is_blank(cell):
            cell = next((code.setting for code, rows in self.codes[::-1] if at in rows), None)
        held = "is blank" if is_blank(cell) else f"is '{shown(cell)}'"
        return Message(f"{self.label} {held}. ", why_unreadable(cell) or why)

    def by_value(self, rows: Iterable[int]) -> dict[object, list[int]]:
        """These rows under the `key` of each one's cell."""
        found, key_of = defaultdict(list), cache(key)
        for at in rows:
            found[key_of(self.cells[at])].append(at)
        return found

    @cached_property
    def places(self) -> dict[object, list[int]]:
        return self.by_value(range(len(self.rows)))

    @cached_property
    def filled(self) -> Bools:
        """The rows that hold anything but a blank or 0."""
        return ~mapped(lambda cell: fields.is_nothing(cell) or number(cell) == 0, self.cells)

    @property
    def is_distinct(self) -> bool:
        """Whether most cells differ, as references do and codes do not."""
        return 2 * len(self.sample) > self.sample.total()

    @property
    def is_numeric(self) -> bool:
        return 2 * sum(n for c, n in self.sample.items() if is_numeral(c)) > self.sample.total()

    @cached_property
    def is_money(self) -> bool:
        """Whether the cells may be amounts, which ages, codes and dates are not. Cents show it."""
        said = self.concepts
        if self.field == KEEP and self.unit:
            return True
        is_amount = said & {"pension", "amount", "other"}
        if "at" in said or (is_amount and said & {"valuation", *LEAVING}):
            said -= {"date"}  # as in "Pension at date of leaving"
        cells = (c for c in self.sample if is_numeral(c) and not has_own_unit(c))
        cells = (cell for cell in cells if not re.match(r"0\d", str(cell)))  # such is a reference
        sizes = [*map(number, cells)] if self.is_numeric and "percent" not in said else []
        least = np.inf if said & {"date", "id", "code"} else 120
        sizes = [size for size in sizes if not (size and size > 1e7 and is_date(size))]  # 19950406
        return any(size is None or size > least or size % 1 > 0 for size in sizes)

    @cached_property
    def money(self) -> Floats:
        """The amounts, nearly enough to say how much is at stake."""
        return mapped(lambda c: number(c) or number(str(c).replace(",", "")) or 0.0, self.cells)

    @property
    def may_repeat(self) -> str:
        """age or pension, if the column holds figures that other columns give too."""
        is_age = self.concepts - {"valuation", "at", "date", "figure"} == {"age"}
        is_total = "pension" in self.claims or self.concepts == {"qualified"}
        return ("age" if is_age else "pension") if (is_age or is_total) and self.is_numeric else ""

    def meaning(self, name: str) -> fields.Meaning:
        """How to read the cells as a field of words."""
        if name == "marital_status" and "married" in self.concepts:
            return partial(fields.married, is_flag=True)
        return fields.FIELDS[name].meaning

    def holds(self, name: str) -> bool:
        """Whether at least half of the cells suit this field. Errors and zeros suit any.

        One odd figure is enough to show that guarantees are what remains of them.
        """
        cells = {c: n for c, n in self.sample.items() if str(c)[0] != "#" and number(c) != 0}
        if name == "id" and self.concepts & {UNKNOWN, "label"}:  # as in PART_ID, but not PLAN_ID
            return self.is_distinct and not (UNKNOWN in self.concepts and self.is_numeric)
        suited = sum(count for cell, count in cells.items() if self._suits(name, cell))
        return (1 if name == "guarantee_period" else 2) * suited >= sum(cells.values())

    def _suits(self, name: str, cell: object) -> bool:
        field, said, size = fields.FIELDS[name], self.concepts, abs(number(cell) or 1000.0)
        if field.holds == "text" or fold(cell) == "none":
            return True
        if field.holds == "sex":
            return is_numeral(cell) or self.meaning("sex")(cell) is not None
        if field.holds == "word":
            is_leaver = name == "status" and fields.has_left(cell)
            return is_leaver or self.meaning(name)(cell) is not None
        if field.holds == "date":
            # Under "Death", 25000 is more likely a sum than a day in 1968.
            is_sum = size % 1 > 0 or size % 100 == 0 or bool(said & {"lapse", "transfer"})
            is_sum &= "date" not in said and 0 < (number(cell) or 0) < 1e6
            return not is_sum and (is_date(cell) or fields.is_never(name, cell))
        if not is_numeral(cell):
            return fields.number_in_words(name, cell) is not None
        if field.holds == "amount":  # a spouse's pension of 50 may be a percentage
            is_sure = name == "pension" or bool(self.multiple) or "amount" in said
            return not has_own_unit(cell) and (is_sure or size > 100)
        # A guarantee as it was first set is round, and what remains of it is not.
        step = 12 if self.in_months else 1 if said & {"period", "term"} else 5
        if name == "guarantee_period" and size % step:
            return False
        if "percent" in said or has_own_unit(cell):
            return size <= 100 * field.high
        is_flag = size == 1 and not said & {"fraction", "rate", "remaining", "rating", "multiplier"}
        return not (is_flag or self.multiple) and size <= field.high * (12 if self.in_months else 1)


def mapped(meaning: Callable[[object], object], cells: Sequence[object]) -> Values:
    """Each cell's meaning, which is worked out once for each different cell."""
    meant = {cell: meaning(cell) for cell in set(cells)}
    return np.array([*map(meant.__getitem__, cells)])


def total(amounts: Floats | None, rows: list[int]) -> float | None:
    return None if amounts is None else round(float(np.nansum(amounts[rows])), 2)


def is_text(cell: object) -> bool:
    """Whether a cell holds words, and not a number or a date."""
    return isinstance(cell, str) and not (is_blank(cell) or is_numeral(cell) or is_date(cell))
