"""The words in a column of statuses, marriages, timings or frequencies. None is not understood."""

from collections.abc import Callable
from math import nan

from mortxl.core.text import shown, word, words_of
from mortxl.lives.members import Status
from mortxl.reading.people.glossary import UNKNOWN, Concepts, concepts_in
from mortxl.reading.words.numerals import number
from mortxl.reading.words.vocabulary import sexes_of


def _meaning(words: dict[float, str]) -> dict[str, float]:
    return {each: value for value, all_of in words.items() for each in all_of.split()}


EXITED, DEAD, ALIVE = range(3)
SEXES: dict[object, float] = {"male": 0, "female": 1}
# What people type for "does not apply". A "?" or a #N/A is unknown, which is another thing.
_NOTHING = frozenset({"", "-", "--", "\u2013", "\u2014", ".", "na", "n/a", "none", "null"})
_TRUTH = _meaning({1: "1 true y yes ja j si oui sim", 0: "0 false n no nein nee non nao"})
_NIL = (
    "none nil zero level flat no n keine geen nessuna nessuno ninguna ninguno aucune nenhum nenhuma"
)
_FOR_LIFE = "life forlife wholelife lifetime lebenslang levenslang vitalizia vitalicia viagere"
_WIDOWED = ("wid", "witw", "wedu", "vedov", "viud", "viuv", "veu")
_FREQUENCIES = _meaning({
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
_STATUS_WORDS = _meaning({
    Status.DEPENDANT: "child children orphan",
    Status.EXITED: "noliability nilliability nofurtherliability trivialcommutation "
    "triviallycommuted fullcommutation fullycommuted lumpsumpaid "
    "paidlumpsum cashout forfeited forfeit "
    "forfeiture nonvested terminatednonvested nonvestedtermination matured maturity expired",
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
    if name not in ("death_date", "spouse_death_date", "exit_date", "leaving_date"):
        return False
    text = shown(cell)
    return not text.strip("0-/. ") or text == "2958465" or (len(text) > 7 and "9999" in text)


def truth(cell: object) -> float | None:
    return _TRUTH.get(_word(cell))


def status(cell: object) -> float | None:
    """NaN for a word that says only that the member is alive."""
    if _word(cell) in _STATUS_WORDS:
        return _STATUS_WORDS[_word(cell)]
    said = _concepts(cell) - {"member", "status"}
    for value, (names, beside) in _STATUSES.items():
        if said & names and said <= names | beside:
            return value
    is_alive = _concepts(cell) & {"alive"} and said <= _PAID
    return nan if is_alive else None


def fate(cell: object) -> float | None:
    """DEAD, EXITED, or ALIVE for any other way of staying or leaving."""
    said, known = _concepts(cell), status(cell)
    # "Not dead" is not understood, and in "spouse deceased" either may have died.
    if "death" in said:
        return None if said & {UNKNOWN, "spouse", "alive"} else DEAD
    if known == Status.EXITED:
        return EXITED
    is_standing = UNKNOWN not in said and any(said & names for names, _ in _STATUSES.values())
    if is_standing or known is not None or has_left(cell) or _word(cell) in _OTHER_EXITS.split():
        return ALIVE
    return None if (died := truth(cell)) is None else DEAD if died else ALIVE


def has_left(cell: object) -> bool:
    return UNKNOWN not in _concepts(cell) and bool(_concepts(cell) & _LEFT)


def married(cell: object, is_flag: bool = False) -> float | None:
    """Under "Married?" an S is the yes of three languages. Among statuses a 1 may be either."""
    said, text = _concepts(cell), _word(cell)
    if said in ({"married"}, {"single"}) or text == "partner":
        return float(said != {"single"})
    if said == {"spouse"} and text.startswith(_WIDOWED):
        return 0
    if text in _NOT_KNOWN.split():
        return nan
    if is_flag:
        return {"s": 1, "o": 1, "none": 0}.get(text, truth(cell))
    letters = {"m": 1, "s": 0, "d": 0, "w": 0, "none": 0}
    return letters.get(text, None if text.isdigit() else truth(cell))


def arrears(cell: object) -> float | None:
    said = _concepts(cell) - {"payment", "term"}
    return float(said == {"arrears"}) if said in ({"advance"}, {"arrears"}) else None


def frequency(cell: object) -> float | None:
    count = number(cell)
    return count if count in range(1, 366) else _FREQUENCIES.get(_word(cell))


def number_in_words(name: str, cell: object) -> float | None:
    """An increase of "none" is 0, where a blank leaves it to the options. A term of life is NaN."""
    if name == "term":
        return nan if _word(cell) in _FOR_LIFE.split() else None
    if name not in ("increase", "revaluation") or not isinstance(cell, str):
        return None
    said = [w for w in words_of(cell) if not concepts_in(w, False) & {"increase", "revaluation"}]
    return 0 if len(said) == 1 and said[0] in _NIL.split() else None


# For each field of words: what a cell means, and the standard words for its meanings from 0.
CHOICES: dict[str, tuple[Callable[[object], float | None], str]] = {
    "sex": (lambda cell: SEXES.get(sexes_of([cell])[cell]), "M or F"),
    "status": (status, "active, deferred, pensioner, dependant, dead or exited"),
    "died": (fate, "exited, dead or alive"),
    "marital_status": (married, "single or married"),
    "timing": (arrears, "advance or arrears"),
    "frequency": (frequency, "the payments a year, from 1 to 365"),
    "duplicate": (lambda cell: {"keep": 0, "drop": 1}.get(_word(cell)), "keep or drop"),
}


def _word(cell: object) -> str:
    return word(shown(cell).removesuffix(".0")) if cell is not None else ""


def _concepts(cell: object) -> Concepts:
    return concepts_in(cell, False) if isinstance(cell, str) else frozenset()
