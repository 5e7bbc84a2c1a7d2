"""The fields of member files and records: the headings that name them, and what their cells mean.

A function that reads a cell returns None if the cell is not understood.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from math import nan
from typing import Literal

from mortxl.core.text import plain, shown, word, words_of
from mortxl.lives.members import Status
from mortxl.reading.people.glossary import UNKNOWN, Concepts, concepts_in
from mortxl.reading.words.numerals import number
from mortxl.reading.words.vocabulary import multiple_in, scale_in, sexes_of

Kind = Literal["members", "records"]
Meaning = Callable[[object], float | None]


def _one_of(words: dict[float, str]) -> Meaning:
    """A reader of cells that hold one of these words, which are listed by their value."""
    meant = {each: value for value, all_of in words.items() for each in all_of.split()}
    return lambda cell: meant.get(_word(cell))


EXITED, DEAD, ALIVE = range(3)
SEXES: dict[object, float] = {"male": 0, "female": 1}
# What people type for "does not apply". A "?" or a #N/A is unknown, which is another thing.
_NOTHING = frozenset({"", "-", "--", "\u2013", "\u2014", ".", "na", "n/a", "none", "null"})
truth = _one_of({1: "1 true y yes ja j si oui sim", 0: "0 false n no nein nee non nao"})
_NIL = (
    "none nil zero level flat no n keine geen nessuna nessuno ninguna ninguno aucune nenhum nenhuma"
)
_FOR_LIFE = "life forlife wholelife lifetime lebenslang levenslang vitalizia vitalicia viagere"
_is_dropped = _one_of({0: "keep", 1: "drop"})
_WIDOWED = ("wid", "witw", "wedu", "vedov", "viud", "viuv", "veu")
_times_a_year = _one_of({
    1: "a y annual annually yearly jahrlich jaarlijks jaar annuale anual annuel annuelle",
    2: "halfyearly semiannual semiannually halbjahrlich halfjaarlijks semestrale semestral "
    "semestriel",
    4: "q quarterly vierteljahrlich kwartaal perkwartaal trimestrale trimestral trimestriel",
    12: "m monthly monatlich maandelijks maand mensile mensual mensuel mensuelle mensal",
    13: "fourweekly 4weekly lunar",
    26: "fortnightly biweekly",
    52: "weekly wochentlich wekelijks settimanale semanal hebdomadaire",
})  # fmt: skip
# One who has left may have a deferred pension or none.
_LEFT = {"leaving", "termination", "ceasing"}
_PAID = {"pension", "pensioner", "retirement", "qualified", "payment", "active", "alive"}
# The concepts that name each status, and those that may stand beside them. Any other puts it in
# doubt: a "deceased pensioner" is dead, but a "death benefit" may be in payment.
_STATUSES = {
    Status.DEAD: (
        {"death"},
        {"pensioner", "retirement", "deferred", "deferment", "active", "exit"},
    ),
    Status.EXITED: ({"lapse", "exit", "transfer", "commuted"}, {"lump", "payment", *_LEFT}),
    Status.DEFERRED: ({"deferred"}, {"pension", "pensioner", "alive", "term", *_LEFT}),
    Status.DEPENDANT: ({"spouse"}, _PAID),
    Status.PENSIONER: ({"pensioner", "retirement", "pension"}, {"early", *_PAID}),
    Status.ACTIVE: ({"active"}, {"alive"}),
}
# No letter is here: P may be pensioner or preserved, and D dead, deferred or dependant.
_named_status = _one_of({
    Status.DEPENDANT: "child children orphan",
    Status.EXITED: "noliability nilliability nofurtherliability trivialcommutation "
    "triviallycommuted fullcommutation fullycommuted lumpsumpaid paidlumpsum cashout forfeited "
    "forfeit forfeiture nonvested terminatednonvested nonvestedtermination matured maturity "
    "expired",
})  # fmt: skip
# Causes of an exit that is not a death.
_OTHER_EXITS = (
    "other autre sonstige sonstiges andere overig altro altra otro otra outro outra expiry "
    "endofterm ablauf scadenza echeance vencimiento vencimento"
)
_NOT_KNOWN = "u unk unknown notknown nk notstated notrecorded undisclosed notdisclosed"


def is_nothing(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and cell.strip().lower() in _NOTHING)


def is_never(name: str, cell: object) -> bool:
    """Systems write 0 or the year 9999 for a death or an exit that has not happened."""
    if name not in ENDS:
        return False
    text = shown(cell)
    return not text.strip("0-/. ") or text == "2958465" or (len(text) > 7 and "9999" in text)


def status(cell: object) -> float | None:
    """NaN for a word that says only that the member is alive."""
    if (named := _named_status(cell)) is not None:
        return named
    # In the US one who transfers keeps the pension, and a contingent life may not be paid yet.
    if re.search("^pensionable$|^transfer(red)?$|contingent|secondlife", _word(cell)):
        return None
    said = concepts_in(cell, False) - {"member", "status"}
    for value, (names, beside) in _STATUSES.items():
        if said & names and said <= names | beside:
            return value
    return nan if "alive" in said and said <= _PAID else None


def _fate(cell: object) -> float | None:
    """DEAD, EXITED, or ALIVE for any other way of staying or leaving."""
    said, known = concepts_in(cell, False), status(cell)
    # "Not dead" and "No death" are not understood, and "spouse deceased" may be either death.
    if "death" in said:
        return None if said & {UNKNOWN, "id", "spouse", "alive"} else DEAD
    if known == Status.EXITED or said in ({"transfer"}, {"lapse"}):
        return EXITED
    is_standing = UNKNOWN not in said and any(said & names for names, _ in _STATUSES.values())
    if is_standing or known is not None or has_left(cell) or _word(cell) in _OTHER_EXITS.split():
        return ALIVE
    return None if (died := truth(cell)) is None else DEAD if died else ALIVE


def has_left(cell: object) -> bool:
    return UNKNOWN not in concepts_in(cell, False) and bool(concepts_in(cell, False) & _LEFT)


def married(cell: object, is_flag: bool = False) -> float | None:
    """Under "Married?" an S is the yes of three languages. Among statuses a 1 may be either."""
    said, text = concepts_in(cell, False), _word(cell)
    if said in ({"married"}, {"partnered"}, {"single"}) or text == "partner":
        return float(said != {"single"})
    if said == {"spouse"} and text.startswith(_WIDOWED):
        return 0
    if text in _NOT_KNOWN.split():
        return nan
    if is_flag:
        return {"s": 1, "o": 1, "none": 0}.get(text, truth(cell))
    letters = {"m": 1, "s": 0, "d": 0, "w": 0, "none": 0}
    return letters.get(text, None if text.isdigit() else truth(cell))


def _sex(cell: object) -> float | None:
    return SEXES.get(sexes_of([cell])[cell])


def _arrears(cell: object) -> float | None:
    said = concepts_in(cell, False) - {"payment", "term"}
    return float(said == {"arrears"}) if said in ({"advance"}, {"arrears"}) else None


def _frequency(cell: object) -> float | None:
    count = number(cell)
    return count if count in range(1, 366) else _times_a_year(cell)


def number_in_words(name: str, cell: object) -> float | None:
    """An increase of "none" is 0, where a blank leaves it to the options. A term of life is NaN."""
    if name == "term":
        return nan if _word(cell) in _FOR_LIFE.split() else None
    if name not in ("increase", "revaluation") or not isinstance(cell, str):
        return None
    said = [w for w in words_of(cell) if not concepts_in(w, False) & {"increase", "revaluation"}]
    return 0 if len(said) == 1 and said[0] in _NIL.split() else None


def _word(cell: object) -> str:
    return word(shown(cell).removesuffix(".0")) if cell is not None else ""


@dataclass(frozen=True)
class Field:
    """What a column may be.

    Attributes:
        headings: Sets of concepts, apart by commas. One in [brackets] may be absent. One in
            (round brackets), or a set that starts with ~, makes a weaker claim to the field.
        low, high: The range of a number.
        per_cent_from: For a share, the least number that may be in per cent under a % heading.
        meaning, words: For a field of words, what a cell means, and the standard word for 0, 1...
    """

    holds: Literal["text", "sex", "date", "amount", "number", "word"]
    headings: str
    low: float = 0
    high: float = 1e15
    per_cent_from: float | None = None
    meaning: Meaning = number
    words: tuple[str, ...] = ()

    @property
    def advice(self) -> str:
        """What to write in place of a cell that is wrong."""
        if self.meaning is _fate:
            return "Write dead or alive, or 1 for a death and 0 if not"
        if self.words:
            return f"Write {', '.join(self.words[:-1])} or {self.words[-1]}"
        if self.per_cent_from:
            like = {0.1: "3% or 0.03", 1: "50% or 0.5", 10: "110% or 1.1. Leave it blank for 100%"}
            return f"Give {self.low:.0%} to {self.high:.0%}, as in {like[self.per_cent_from]}"
        unit = "years" if self.holds == "number" else "the payments a year"
        within = f"Give {unit}, from {self.low:g} to {self.high:g}"
        return "Give a yearly amount, 0 or more" if self.holds == "amount" else within


_PERIOD = "[period] [term] (pension) (monthly) (mensual)"
_RATE, _MONTHLY = "[rate] [percent] [pension]", "(qualified) (monthly)"
_RISE, _OF_ONE = (-0.2, 0.2, 0.1), (0, 1, 1)
FIELDS = {
    "id": Field("text", "id (code), ~ id (pension) (label) (code) (?)"),
    "sex": Field("sex", "sex [letter] (figure) (code) (id)", meaning=_sex, words=("M", "F")),
    "birth_date": Field("date", "birth [date]"),
    "pension": Field("amount", f"pension [amount] (retirement) {_MONTHLY}, amount (monthly)"),
    "status": Field(
        "word", "status (code) (type) (payment), ~ type (code)",
        meaning=status, words=tuple(each.name.lower() for each in Status),
    ),
    "died": Field(
        "word", "death (status), reason [exit] (leaving) (termination), exit type, exit status",
        meaning=_fate, words=("exited", "dead", "alive"),
    ),
    "death_date": Field("date", "death date, ~ death"),
    "retirement_age": Field(
        "number", "retirement age [at] (pension) (start) (expected), "
        "pension age (start) (entry) (at)", high=100
    ),
    "retirement_date": Field(
        "date", "retirement [date] [start] [pension] (expected), "
        "pension start [date] [payment], ~ payment start [date]"
    ),
    "entry_date": Field(
        "date", "entry [date] (label), start [date], ~ issue [date] (label), "
        "~ pension start [date] [payment], ~ retirement [date]"
    ),
    "exit_date": Field("date", "exit [date] (label), ~ lapse [date] [label]"),
    "leaving_date": Field(
        "date", "leaving [date] (label), end [date], ~ termination [date] [label], "
        "~ term [date], ~ transfer date, ~ ceasing [date] [pension]"
    ),
    "spouse_fraction": Field("number", f"spouse [fraction] {_RATE}", *_OF_ONE),
    "spouse_pension": Field(
        "amount", f"spouse pension [amount] [fraction] {_MONTHLY}, spouse amount (monthly)"
    ),
    "spouse_birth_date": Field("date", "spouse birth [date]"),
    "spouse_sex": Field("sex", "spouse sex [letter] (code)", meaning=_sex, words=("M", "F")),
    "spouse_death_date": Field("date", "spouse death [date]"),
    "marital_status": Field(
        "word", "marital [status] (code), married", meaning=married, words=("single", "married")
    ),
    "guarantee_years": Field(
        "number", f"guarantee remaining {_PERIOD}, ~ guarantee {_PERIOD}", high=50
    ),
    "guarantee_period": Field("number", f"guarantee {_PERIOD}", high=50),
    "guarantee_end": Field(
        "date", "guarantee end [date] [period], guarantee ceasing [date] [period]"
    ),
    "accrual": Field("amount", "accrual [pension] [amount]"),
    "increase": Field("number", f"increase {_RATE} (payment)", *_RISE),
    "revaluation": Field(
        "number", f"revaluation {_RATE} [deferment] [deferred], increase deferment {_RATE}", *_RISE
    ),
    "lump_sum": Field("amount", "lump [amount] [retirement] [at] (qualified)"),
    "commuted": Field("number", f"commuted [fraction] {_RATE}", *_OF_ONE),
    "timing": Field(
        "word", "timing [payment], advance arrears [payment]",
        meaning=_arrears, words=("advance", "arrears"),
    ),
    "frequency": Field("word", "frequency [payment] [pension] (code)", 1, 365, meaning=_frequency),
    "term": Field("number", "term [remaining] [payment] [pension] (monthly) (mensual)", high=120),
    "end_age": Field("number", "end age [pension], ceasing age [pension]", 1, 120),
    "mortality_percent": Field(
        "number", "mortality percent [multiplier], mortality multiplier", 0.01, 10, per_cent_from=10
    ),
    "age_rating": Field("number", "age rating", -50, 50),
    "duplicate": Field("word", "duplicate", meaning=_is_dropped, words=("keep", "drop")),
}  # fmt: skip
REQUIRED = {
    "members": ("sex", "birth_date", "pension"),
    "records": ("sex", "birth_date", "entry_date"),
}
EXITS = ("exit_date", "leaving_date")
ENDS = (*EXITS, "death_date", "spouse_death_date")
TERMS = ("term", "guarantee_years", "guarantee_period")
_OPTIONAL = ("id", "status", "died", "death_date", "pension", "mortality_percent", "age_rating")
OF_RECORDS = (*REQUIRED["records"], *EXITS, *_OPTIONAL)
# Whose the column is goes without saying.
_WHOSE = frozenset({"member", "pensioner"})


@lru_cache(1024)
def concepts_of(heading: str) -> Concepts:
    """A heading's concepts. A % sign is percent, and words that say thousands are left out."""
    text = plain(heading)
    if multiple_in(text):
        said = (w for w in words_of(text) if not (w.isdigit() or w == "x" or multiple_in(f"({w})")))
        text = " ".join(said)
    found = concepts_in(text) | ({"percent"} if scale_in(plain(heading)) == 100 else set())
    found |= {UNKNOWN} if "(p)" in text else set()  # pence, where p.a. changes nothing
    return frozenset({"id"}) if found == {"member"} else found - _WHOSE - {"rules"}


@lru_cache(1024)
def fields_of(heading: object) -> dict[str, int]:
    """The fields that a heading may name, each with the weakness of its claim: 0 for the field's
    own name, 1 for a plain heading, and more for one with a qualification."""
    if not isinstance(heading, str) or len(heading) > 80:
        return {}
    found, concepts = {}, concepts_of(heading)
    for name, field in FIELDS.items():
        if word(heading) == word(name) and ("%" not in heading or field.per_cent_from):
            found[name] = 0
        elif claims := [c for each in field.headings.split(",") if (c := _claim(each, concepts))]:
            # A bare "Policy" or "Employee" may be a name.
            found[name] = min(claims) + (name == "id" and "id" not in concepts_in(heading))
    return dict(sorted(found.items(), key=lambda item: item[1]))


def _claim(pattern: str, concepts: Concepts) -> int:
    """Its weakness, from 1, or 0 if the concepts do not fit the pattern."""
    parts = pattern.split()
    needed = {part for part in parts if part.isalpha()}
    if not needed <= concepts <= {part.strip("[]()") for part in parts}:
        return 0
    return 1 + ("~" in parts) + sum(f"({concept})" in parts for concept in concepts)
