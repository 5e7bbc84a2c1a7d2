"""The fields of member files and records, the headings that name them and the cells they hold."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from mortxl.core.text import plain, word, words_of
from mortxl.reading.people.glossary import Concepts, concepts_in
from mortxl.reading.words.vocabulary import multiple_in, scale_in

Holds = Literal["text", "sex", "date", "amount", "number", "word"]
Kind = Literal["members", "records"]


@dataclass(frozen=True)
class Field:
    """What a column may be.

    Attributes:
        headings: Sets of concepts, apart by commas. One in [brackets] may be absent. One in
            (round brackets), or a set that starts with ~, makes a weaker claim to the field.
        low, high: The range of a number.
        per_cent_from: For a share, the least number that may be in per cent under a % heading.
    """

    holds: Holds
    headings: str
    low: float = 0
    high: float = 1e15
    per_cent_from: float | None = None

    @property
    def limits(self) -> str:
        if like := {0.1: "3% or 0.03", 1: "50% or 0.5", 10: "110% or 1.1"}.get(
            self.per_cent_from or 0
        ):
            return f"Give {self.low:.0%} to {self.high:.0%}, as in {like}."
        years = f"Give years, from {self.low:g} to {self.high:g}."
        return "Give a yearly amount, 0 or more." if self.holds == "amount" else years


_SHARE = "[fraction] [rate] [percent]"
_PERIOD = "[period] [term] (pension) (monthly) (mensual)"
FIELDS = {
    "id": Field("text", "id (code), ~ id (pension) (label) (code) (?)"),
    "sex": Field("sex", "sex [letter] (figure) (code) (id)"),
    "birth_date": Field("date", "birth [date]"),
    "pension": Field(
        "amount", "pension [amount] (qualified) (retirement) (monthly), amount (monthly)"
    ),
    "status": Field("word", "status (code) (type) (payment), ~ type (code)"),
    "died": Field("word", "death (status), reason [exit] (leaving) (termination), "
        "exit type, exit status"),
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
    "spouse_fraction": Field("number", f"spouse [pension] {_SHARE}", high=1, per_cent_from=1),
    "spouse_pension": Field(
        "amount", "spouse pension [amount] [fraction] (qualified) (monthly), "
        "spouse amount (monthly)"
    ),
    "spouse_birth_date": Field("date", "spouse birth [date]"),
    "spouse_sex": Field("sex", "spouse sex [letter] (code)"),
    "spouse_death_date": Field("date", "spouse death [date]"),
    "marital_status": Field("word", "marital [status] (code), married"),
    "guarantee_years": Field(
        "number", f"guarantee remaining {_PERIOD}, ~ guarantee {_PERIOD}", high=50
    ),
    "guarantee_period": Field("number", f"guarantee {_PERIOD}", high=50),
    "guarantee_end": Field(
        "date", "guarantee end [date] [period], guarantee ceasing [date] [period]"
    ),
    "accrual": Field("amount", "accrual [pension] [amount]"),
    "increase": Field(
        "number", "increase [pension] [rate] [percent] (payment)", -0.2, 0.2, per_cent_from=0.1
    ),
    "revaluation": Field(
        "number", "revaluation [rate] [percent] [deferment] [deferred] [pension], "
        "increase deferment [rate] [percent] [pension]", -0.2, 0.2, per_cent_from=0.1
    ),
    "lump_sum": Field("amount", "lump [amount] [retirement] [at] (qualified)"),
    "commuted": Field("number", f"commuted [pension] {_SHARE}", high=1, per_cent_from=1),
    "timing": Field("word", "timing [payment], advance arrears [payment]"),
    "frequency": Field("word", "frequency [payment] [pension] (code)"),
    "term": Field("number", "term [remaining] [payment] [pension] (monthly) (mensual)", high=120),
    "end_age": Field("number", "end age [pension], ceasing age [pension]", high=120),
    "mortality_percent": Field(
        "number", "mortality percent [multiplier], mortality multiplier", high=10, per_cent_from=10
    ),
    "age_rating": Field("number", "age rating", -50, 50),
    "duplicate": Field("word", "duplicate"),
}  # fmt: skip
REQUIRED = {
    "members": ("sex", "birth_date", "pension"),
    "records": ("sex", "birth_date", "entry_date"),
}
EXITS = ("exit_date", "leaving_date")
RATINGS = {"mortality_percent": 1.0, "age_rating": 0.0}  # each with its default
OF_RECORDS = (
    *REQUIRED["records"],
    *EXITS,
    *RATINGS,
    "id",
    "status",
    "died",
    "death_date",
    "pension",
)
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
    if word(heading) in ("mf", "mw", "mv", "hf"):
        return frozenset({"sex"})
    return frozenset({"id"}) if found == {"member"} else found - _WHOSE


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
