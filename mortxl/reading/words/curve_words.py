"""What the labels of a curve mean: its terms, and how its rates are quoted."""

import re
from functools import lru_cache
from typing import Literal, NamedTuple

from mortxl.core.text import plain
from mortxl.rates.curve import Compounding, CurveType
from mortxl.reading.words.dates import is_date
from mortxl.reading.words.numerals import has_own_unit, number
from mortxl.reading.words.vocabulary import has

TermUnit = Literal["years", "months", "days"]

SEGMENTS = (0, 5, 20)  # the years from which they hold, under section 417(e) of the US tax code
# For each unit: how many make a year, its words, and the letters that stand for it in a tenor.
_UNITS = {
    "months": (12, r"months?|mths?|mos?|mon(ate?n?|\.)|mes[ei]?|meses|mois|maand(en)?|mnd", "m"),
    "quarters": (4, r"quarters?|qtrs?|quartale?|trimestr(es?|i)|kwarta(al|len)", "q"),
    "weeks": (365 / 7, r"weeks?|wks?|wochen?", "w"),
    "business days": (252, r"(business|working|trading) days?|dias uteis", "du"),
    "days": (365, r"days?|tagen?|giorni|dias?|jours?|dagen", "d"),
    "half-years": (2, r"half.?years?|halbjahre?n?|semest(ers?|res?|ri)", "h"),
    "years": (1, r"years?|yrs?|jahre?n?|ann[oi]|anos?|ans?|annees?|jaar|jaren", "y|j|a"),
}
_TERM = (
    r"terms?|tenors?|maturit(y|ies|e|a)|durat(ion|a)|time|period[eo]?|horizon|(rest)?laufzeit\w*"
    r"|scadenz[ae]|plazo|vencim\w+|echeances?|duree|looptijd(en)?|prazo|^[tn]$|^from$"
)
TERMS_IN = r"(?:\b(?:terms|maturities|laufzeit\w*) in|(?:\bin|\bunit|\()(?= ?months)) ?([a-z-]+)"
RATE_WORDS = (
    r"rates?|yields?|spots?|zero|interest|discount|curve|forwards?|fwds?|par|factors?|\w*zins\w*"
    r"|rendite|tass[oi]|tasas?|tipos?|taux|\w*rente|taxas?|juros"
)
# What EIOPA lists between a curve's name and its first term.
PARAMETERS = r"coupon|llp|convergence|ufr|alpha|cra|va|date|currency"

CURVE_TYPES: dict[CurveType, str] = {
    "instantaneous_forward": r"inst(antaneous( \w+)*|\.)? (forwards?|fwds?)|instantaneous rates?"
    r"|(taux|tass[oi]|tipos?)( forward)? instantan\w+",
    "forward": r"forward(s|zins\w*|rente\w*)?|fwds?|termin(zins|satz)\w*|termijnrente\w*|yoy"
    r"|(tass[oi]|taux|taxas?|tipos?) a (term(ine|e|o)|plazo)|year.on.year|^(one|1).year rates?",
    "discount_factor": r"discount factors?|^df$|(abzinsungs|diskont)faktor\w*|fattor[ei] di sconto"
    r"|fa[c]?tor(es)? de desc\w+|facteurs? d.actualisation|disconteringsfactor\w*"
    r"|(zcb|zero.coupon( bond)?) prices?|^v(\^t|\(t\))",
    "spot": r"spots?|(zeros?|zero.coupon)( swaps?)?|(inflation|rpi|cpi) swaps?|kassa\w*"
    r"|nullkupon\w*",
    "par": r"par (swap |bond )?(yields?|rates?|curves?|coupons?)|^par(?= ?\W*$)|au pair"
    r"|swap rates?|^swaps?(?= ?\W*$)|swaps.tze?|swaprente|(taux|tass[oi]|mid).swaps?|parrendite",
}
_COMPOUNDS = r"(compound\w+|convertible|capitali[sz]\w+|composi[tz]ion\w?|verzinsung|samengesteld)"
# A word such as daily may say how often a curve is published, so it must stand by one of those.
_OFTEN = rf"{_COMPOUNDS}( frequency)?:? ({{0}})(?![.,/-]?\d)|({{0}})[ -]{_COMPOUNDS}".format
COMPOUNDING: dict[Compounding, str] = {
    "continuous": r"continuous(ly)?|cont(\.|(?=\)))|cont comp\w*|(?<=[ (])c\.?c\.?(?=\)|$)|nacc"
    rf"|force of interest|stetig\w*|(taux|tass[oi]) continu[aos]?|{_OFTEN('continu[aeos]?')}",
    "half_yearly": r"semi.?annual(ly)?|half.?yearly|bond.equivalent|bey|halbj.{1,2}hrlich\w*|nacs|"
    + _OFTEN(r"semi|semestr\w+|bi.?annual(ly)?|twice|every (6|six) months|(?<=\D )2"),
    "quarterly": _OFTEN(r"quarterly|trimestr\w+|viertelj\w+|(?<=\D )4") + "|nacq",
    "monthly": _OFTEN(r"monthly|mens[ui]\w+|monatlich\w*|(?<=\D )12") + "|nacm",
    "daily": _OFTEN(r"daily|t.{1,2}glich\w*|diari[ao]|quotidienne|giornaliera"),
    "yearly": _OFTEN(r"annual(ly)?|yearly") + r"|(annual(ly)?|yearly) effective",
}
# Ways to quote a rate that no option converts.
UNCONVERTED = rf"simple interest|{_OFTEN('simple|weekly')}|cumulative(?! disc)|% per month"
# These words of a label are not about the curve's own rates.
OTHER_SENSES = (
    r"(going|rolled|carried|roll|brought|ultimate).forward|forward.(looking|guidance)"
    r"|continuous mortality|(semi.?annual|half.?yearly) (report|review|update|valuation)"
)
# Nor perhaps are these, which say what it was made from, or what it is not.
ORIGIN = r"\b(?:from|based on|not) (?:[a-z-]+ ){0,2}(?:par|swap|forward|(?<=not )continuous)"
STEPS = r"until (the )?next( term)?|step(ped|wise| rates?| curve| function)|(?<=\()step(?=\))"
BASIS_POINTS = r"(?<![\d+-] )(?<!\d)(bps?|basis ?points?|basispunkte?n?)"
# The Bank of England and the US Treasury state their conventions only on their websites.
PUBLISHERS = {
    r"\buk (instantaneous )?(implied )?(nominal|real|inflation|ois)\b.* curve.*\byears:": (
        "continuous (%)"
    ),
    r"\b6 mo \| 1 yr \|.*\b30 yr\b|\b30 yr\b.*\b1 yr \| 6 mo\b": "par yields, semi-annual (%)",
}
SEGMENT = re.compile(
    r"(?:(first|1st|segment 1)|(second|2nd|segment 2)|(third|3rd|segment 3))"
    r"(?: segment)?(?: rates?)?(?: \(?%\)?)?(?<!first)(?<!second)(?<!third)(?<!\d[snr][td])"
)
_TENOR = r"(\d+(?:[.,]\d+)?)[ -]?([a-z]+)\.? ?"
_BAND = re.compile(r"(\d{1,3}) ?(?:\+|(?:-|to) ?(\d{1,3})|and over) ?([a-z]+)?")


class Term(NamedTuple):
    """A term as it is written, with any unit of its own. A band such as 5-20 also has a `last`."""

    first: float
    unit: str | None = None
    last: int | None = None

    def in_years(self, unit: str = "years") -> float:
        return self.first / _UNITS[self.unit or unit][0]


@lru_cache(4096, typed=True)
def term_of(cell: object) -> Term | None:
    """A number, a band, a US segment, or a tenor such as 6M, 10 years or 1Y6M."""
    if (count := number(cell)) is not None and not has_own_unit(cell):
        return Term(count) if count >= 0 else None
    text = plain(cell)
    if segment := SEGMENT.fullmatch(text):
        return Term(SEGMENTS[(segment.lastindex or 1) - 1], "years")
    if text in ("on", "o/n", "overnight"):
        return Term(1, "days")
    if band := _BAND.fullmatch(text):
        unit = unit_in(f" {band[3]}")
        return Term(int(band[1]), unit, int(band[2] or 10**6)) if unit or not band[3] else None
    text = re.sub(r"^([a-z]+) ?(\d+)$", r"\2\1", text)  # Year 5
    written = re.findall(_TENOR, text) if re.fullmatch(f"(?:{_TENOR})+", text[:30]) else []
    parts = [Term(float(count.replace(",", ".")), unit_in(f" {word}")) for count, word in written]
    known = parts and all(part.unit for part in parts)
    return Term(sum(part.in_years() for part in parts), "years") if known else None


def unit_in(text: str) -> str | None:
    """The unit of time that a folded heading names."""
    for unit, (_, words, letter) in _UNITS.items():
        if has(rf"{words}|(?<=[ (\[])({letter})(?=\W*$)", text):
            return unit
    return None


def is_name(line: str) -> bool:
    """Whether a line of a title says more than a date or a unit."""
    return not (is_date(line) or has(r"^\d{4}$|^\W*(in|units?:|%|per ?cent|as at)", plain(line)))


def heads_terms(cell: object) -> bool:
    """Whether this is a heading for terms. 'Yield to maturity' and '1-year rate' are not."""
    if not isinstance(cell, str) or len(text := plain(cell)) >= 50:
        return False
    of_rates = has(RATE_WORDS, re.split(r"[\\/]", text)[0])
    return bool(has(_TERM, text) or unit_in(text)) and not of_rates
