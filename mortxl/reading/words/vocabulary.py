"""What headings and titles mean, in English, German, Italian, Spanish, French, Dutch and
Portuguese.

Patterns match folded text. A dot stands for a letter that the file may have spoilt.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Literal, TypeVar

from mortxl.core.text import fold, plain
from mortxl.rates.kinds import Sex
from mortxl.reading.words.labels import age_span, is_total

Role = Literal["age", "year", "birth", "sex", "area", "unit", "triangle", "aside"]
Meaning = TypeVar("Meaning")

_WHOLE = "(?<![a-z])(?:%s)(?![a-z])"
BORN = r"birth\w*|born|yob|geb[ou]\w+|jahrgang|d[ei] na[sci]\w+"  # surer than cohort
BIRTH = (
    r"(?<!short )(?<!medium )(?<!long )cohorts?(?!.(effect|component|adjust|model))|years? of birth"
    r"|birth ?years?|yob|born in(?! (?!year)[a-z])|geburtsjahr\w*|\w*kohorte\w*|jahrgang|coort\w"
    r"|born(?= \d{4})|^(born|dob( year)?|birth ?date|date of birth|generatie)$|genera[tzc]i.n\w*"
    r"|cohortes?|(a.n?[oi]s?|annees?|dat[ae]|fecha) d[ei] na[sci]\w+|geboortejaar"
)
NOT_YEARS = r"age (in |\()(months|weeks|days)|^(month|week|quarter)$"
AGE = (
    r"ages?|(lebens)?alter|altersjahre?|altersgruppen?|et[^b-z]?|eta1|edad(es)?|leeftijd(en)?"
    r"|idades?|alder"
)
_WHICH_AGE = (
    r"(single|five|ten) year|exact[eao]?|exatas?|attained|current|integer|completed?|last|nearest"
    r"|vollendetes|genaues|erreichtes|bereikte|revolu|atteint|raggiunta|compiuta|cumplida"
)
_BRACKETS = r"[(\[][^)\]]*[)\]]"
_ROLES: dict[Role, str] = {
    "aside": r"(?!power).*\bcodes?|.*\b(flags?|footnotes?)\b.*|notes?|obs status|conf status"
    r"|last update|dataflow|structure.*|open ?interval"
    r"|(row|line|serial) ?(no|number)?|no|nr|index|unnamed \d+|(\w+ )?id|dguid|vector|coordinate"
    r"|decimals|symbol|terminated|(sort ?)?order|rank|age (grp|group) (start|span)",
    "age": rf"x|anb|alb|(({_WHICH_AGE}) )*({AGE})( ?({_WHICH_AGE}|x|groups?|grp|class|band|simple"
    r"|(in |em |en )?(years|yrs|jahren|jaren|anni|anos)|e classi di eta|at death|au deces"
    r"|birthday))*"
    r"|(classe?|grupo) d[ie]? ?(et.?|edad|age|idade)",
    "year": r"t|(calendar |reference )?(years?|yr)( of \w+)?(?<!birth)|time( period)?|period[eo]?n?"
    r"|(kalender|berichts)?jahre?|zeit|stichtag|ann[oi]|a.o|annee|(kalender)?jaar"
    r"|(ref |reference )?date",
    "birth": BIRTH,
    "sex": r"sex[eo]?|gender|geschlecht|sesso|geslacht|genero|genere",
    "area": r"geo.*|countr(y|ies)|region\w*|state|area|territori\w+|pop ?name|land|provinc\w+"
    r"|pa[iy]s",
    "unit": r"units?( of measure| mult(iplier)?)?|scalar factor|uom|power ?code|einheit|eenheid",
    "triangle": r"lexis( triangles?)?|triangles?",
}
_SEXES: dict[Sex, str] = {
    "male": r"males?|men|(?<!of )man|m.{1,2}nn(lich\w*|er)?|uomo|maschi\w*|uomini|hombres?"
    r"|var.n|varones|hommes?|masc(ulin\w?)?|mannen|mannelijk|homem|homens|mannl|boys",
    "female": r"females?|wom[ae]n|weiblich\w*|frau(en)?|femmin\w+|donn[ae]|mujer(es)?|femmes?"
    r"|f.m[ei]nin\w?|vrouw(en|elijk)?|mulher(es)?|fem|weibl|girls",
    "total": r"both( sexes)?|unisex|ambos (os )?sexos|beide geschlechter|deux sexes|all sexes"
    r"|beide geslachten",
}
# Rates for all later terms or years, which must not be passed over as a summary is.
LATER = r"ultimate|thereafter|later|long.term$"
# A total may be over the sexes or over something else.
ALL = r"total[e]?|totaal|persons|all|insgesamt|zusammen|gesamt|ensemble|todos"
_SUMMARY = (
    r"average|mean|median|min(imum)?|max(imum)?|sum|count|rows|check|change|diff\w*|e ?\(?\d+\)?"
    r"|e\(?x\)? at|life expectancy|source|notes?|mittelwert|durchschnitt|media|moyenne"
)
_LETTERS: dict[Sex, str] = {"male": "mh", "female": "fwv", "total": "tub"}

# A quantity that MORT_READ does not offer is named as a message should name it.
EXPECTANCY, OTHER = "life expectancies", "other figures"
RATE, PROJECTED, LIFE_TABLE = "rate", "projected", "life table"
MEAN_POPULATION = (
    r"(mid.year|average|mean) population|gemiddelde bevolking|mittlere bev.{1,2}lkerung"
    r"|population moyenne|(popolazione|popula..o|poblaci.n) media"
)
_DEATHS = r"deaths?|gestorbene|sterbef.{1,2}lle|decessi|morti|defunciones|d.c.s|obitos|mortes"
_PEOPLE = r"populations?(?! ?:)|pop|bev.{1,2}lkerung\w*|popolazione|poblaci.n|bevolking|popula..o"
_COUNTS = f"({_DEATHS}|{_PEOPLE}|exposures?)"
# Beside the name of a count, these words make it some other figure.
_UNOBSERVED = r"(expected|excess|fitted|erwartete|attendus|attesi|esperad[ao]s|a/e)"
_DERIVED = r"([ck]umul\w+|shares?|proportion|anteil|ratio|change|log)"
_IMPROVEMENT = r"improvements?|projection scale|scale (mp|aa|bb|g2?)\b|mp-?20\d\d"
_PHRASES = {
    PROJECTED: r"(?<=.)(with(out)?|before|after|(in|ex)cl\w*\.?|no|allowing for|using|projected)"
    rf" (\w+ ){{0,2}}({_IMPROVEMENT})(\W+({_IMPROVEMENT}|20\d\d))*",
    "improvement": rf"({_IMPROVEMENT})( (rates?|factors?))?",
    EXPECTANCY: r"life expectanc\w+|expectations? of life|\w*lebenserwartung|speranza di vita"
    r"|esperanza de vida|esp.rance de vie|levensverwachting|(expectativa|esperanca) de vida"
    r"|lifexp|^unit (yr|years?)$",
    OTHER: r"(\w+ )?probabilit\w+ of surviv\w+|survival (probabilit|rate)\w+|probsurv|totpylived"
    r"|.{1,2}berlebenswahrscheinlichkeit\w*|probabilit\S* prospettive.*|insgesamt noch zu .*"
    r"|(person.years|years lived)[a-z ]* (above|after|beyond|remaining).*"
    r"|total (number of )?person.years.*|tiempo por vivir|promedio de .*|average (number of )?years"
    r".*|time (left )?to live|(standard error|confidence|lower|upper)\b.*|% of total.*"
    rf"|({_UNOBSERVED}|infant) ({_DEATHS})|({_DEATHS}) \(?{_UNOBSERVED}|ratios?|(live )?births"
    rf"|{_DERIVED}( (of|in|all|the|total|der|des?))* {_COUNTS}|{_COUNTS} \({_DERIVED}"
    rf"|{_COUNTS} ({_DERIVED}|growth|density|index|benefits?)(?=[^a-z]*($|\|))",
    "qx": r"prob\w*\.? (of )?(death|dying)|(death|mortality) prob\w*|risks? of (death|dying)"
    r"|sterbe?wahrscheinlichkeit\w*|probabilit\S* di morte|(riesgos?|probabilidad\w*) de muerte"
    r"|quotients?( de mortalit.)?|probabilit\w+ de d.c.s|sterftekans\w*|probdeath"
    r"|sterfterisico|probabilidades? de morte",
    "mx": r"(central|crude) (death |mortality )?rates?( of mortality)?|death ?rates?"
    r"|sterbe(ziffer|rate)n?|tass[oi] di mortalit.?|tasas? de mortalidad|taux de mortalit."
    r"|sterftecijfers?|taxas? de mortalidade",
    RATE: r"(mortality )?rates?( of mortality)?|deaths per|deaths ?/ ?(exposure|population)"
    rf"|({_DEATHS}|overledenen)[ (]*(per|por|pour|je|pro|/) ?(1[ ,.]?00|10[ ,.]?00|mil|thou)\w*",
    "exposure": r"exposures?|etr|exposed.to.risk"
    r"|person.years|years lived|pylived|anni vissuti|esposti"
    r"|durchlebte jahre|poblaci.n estacionaria|stationary population|expositions?|exposici.n"
    rf"|{MEAN_POPULATION}|station.{{1,2}}re bev.{{1,2}}lkerung|popula..o estacionaria"
    r"|pessoas.anos|exposi..o|expostos|blootstelling",
    "lx": r"survivors|number (surviving|of lives|left alive)|.{1,2}berlebende|sopravviventi"
    r"|supervivientes|survivants|overlevenden|sobreviventes",
    "deaths": rf"{_DEATHS}|number ?dying|overledenen|sterfgevallen|^all.causes?$",
    LIFE_TABLE: r"(life|mortality) ?tables?|\w*sterbetafel\w*|tavol[ae] di mortalit.?"
    r"|tablas? de mortalidad|tables? de mortalit.|(sterfte|overlevings)tafels?"
    r"|tabuas? (completas? )?de (mortalidade|vida)",
    "population": _PEOPLE,
}
# What is said of a quantity, and is not that quantity.
_STATISTIC = (
    r"margin of error|marge d.erreur|standard (error|deviation)|confidence (interval|limit|bound)s?"
    r"|(lower|upper) (bound|limit|\d+ ?%)|variance|standardfehler|std\.? ?(err|dev)\w*"
    r"|(log|log10|ln|logit|var|monthly|cumulative|^1 ?-|^% of)[ (]*([qm] ?\(?x|probability)"
    r"|[qm]x[ (]+(monthly|per month|multiplier|adjustment|loading|ratio|a/e)(?=\W*$)"
)
_MEASURES = r"no|number|count|persons|rate|years|per ?cent|per 1[0, ]+|anzahl|jahre|aantal"
# The age that is reached within the year, which on average is half a year over the exact one.
AGE_IN_YEAR = (
    r"age atteint dans l.annee|age (reached|attained) (during|in|within) the (calendar )?year"
    r"|(age|leeftijd|alter) \(?(on|at|op|am) 31(st|\.)? de[cz]\w*|age at (the )?end of (the )?year"
)
_SYMBOL = re.compile(r"(?:10*[*x]?|n)??([A-Za-z])(?:[xX][tTnN1]?|[yY])?")
_SYMBOLS = {"q": "qx", "m": "mx", "l": "lx", "d": "deaths", "e": EXPECTANCY}
_PER = r"(?:per|por( cada)?|pour|je|pro|x|[*/\u00d7]) ?[£$€]?"
_TIMES_RATE = r" ?[*x.\u00d7]? ?n?[qm] ?(\(?[xy]|\b)"  # as in 1000qx
_SCALES = {
    1_000_000: rf"{_PER}(1[ ,.]?000[ ,.]?000|million)\b",
    100_000: rf"10\^5\b|{_PER}100[ ,.]?000\b|\b100[ ,.]?000{_TIMES_RATE}",
    10_000: rf"{_PER}10[ ,.]?000\b|\b10[ ,.]?000{_TIMES_RATE}",
    1_000: rf"{_PER}(1[ ,.']?000\b(?![,.]\d)|1k|1e3|thousand|mille?\b|mil\b|tausend|duizend)"
    rf"|‰|% ?1000|%(oo?|0)\b|\b[o0]/(oo|00)\b|10\^3\b|promille|\b(1[ ,.]?000|103){_TIMES_RATE}",
    100: rf"{_PER}100\b|\b100{_TIMES_RATE}|(?<![\d ])\s?%|(^|\b(in|en|em) )%|^unit pc$|\bv\. ?h\."
    r"|(?<!\d )\b((per|pour) ?cent(age|o|uale)?|pct|pro[zc]ent|por ?ci?ent(o|aje|agem))\b",
}
_MULTIPLES = {
    1_000_000: r"1[ ,.]?000[ ,.]?000|million(s|en|es)?|milioni|millones|milhoes|miljoen(en)?"
    r"|mio|mln|10\^6",
    100_000: r"lakhs?|(100|hundred) thousands?|((?<=x)|(?<=x ))100[ ,.]?000",
    10_000: r"(10|ten) thousands?|10[ ,.]?000 (persons|people)|((?<=x)|(?<=x ))10[ ,.]?000",
    1_000: r"1[ ,.']?000s?(?![,.]?\d)|'?000s?|thousands?|tausend|th?sd|teur|migliaia|miles|milliers"
    r"|milhares|duizend(en|tallen)?|ths|thous|k|10\^3|mil (pessoas|personas|hab\w*)",
    100: "hundreds(?! of)|100s",
}
_COUNTED_IN = (
    r"(?:[(\[]|[a-z], |\b(?:in|en|em) |^unit |units?: |(?<![a-z])x ?|[*\u00d7£$€] ?)[£$€]? ?"
    r"|(?<![\w,.])(?<!of )(?<!\d )(?=thousands|millions|000s|'000|migliaia|milliers|milhares)"
    r"|(?:^|\| )(?=(?:thousand|1[ ,.]000)(?: persons|$))"
)


def has(pattern: str, text: str) -> bool:
    """Whether folded text holds the pattern as whole words."""
    return bool(re.search(_WHOLE % pattern, text))


def phrases_in(patterns: Mapping[Meaning, str], text: str) -> tuple[Meaning, ...]:
    """The meanings in folded text. Each phrase is taken out before the later ones are tried."""
    found = []
    for meaning, pattern in patterns.items():
        text, count = re.subn(_WHOLE % pattern, " ", text)
        if count:
            found.append(meaning)
    return tuple(found)


@lru_cache(4096)
def role_of(cell: object) -> Role | None:
    """What a column with this heading says of its rows. Of 'age\\year', the first part counts."""
    if not isinstance(cell, str) or len(cell) > 60 or cell[:1].isdigit():
        return None
    if cell.strip() == "#":
        return "aside"
    text = re.sub(rf"(?<=.){_BRACKETS}", " ", plain(cell))
    text = " ".join(re.sub(r"[-.:*#()]", " ", re.split(r"[\\/]", text)[0]).split())
    return next((role for role, word in _ROLES.items() if re.fullmatch(word, text)), None)


def names_ages(cell: object) -> bool:
    """Whether a heading could be that of ages, in any words, such as 'Age at valuation'."""
    if role := role_of(cell):
        return role == "age"
    text = plain(cell)
    return has(f"{AGE}|^({_WHICH_AGE})$", text) and not (
        age_span(cell) or quantities_in(text) or symbol_of(cell)
    )


def is_unit(cell: object) -> bool:
    """Whether a heading says only how its column is measured."""
    return bool(re.fullmatch(rf"\W*({_MEASURES}|thousands?|%|‰)\W*", plain(cell)))


def is_value_heading(cell: object) -> bool:
    """Whether this heads the one column of figures, in a list with a row for each figure."""
    return bool(re.fullmatch(r"(obs )?value|wert|valore?|valeur|waarde", plain(cell)))


def sex_in(text: str) -> Sex | None:
    """The sex that folded text names. Males and females together are the total."""
    named = [sex for sex, pattern in _SEXES.items() if has(pattern, text)]
    return "total" if len(named) > 1 else next(iter(named), None)


@lru_cache(4096)
def sex_of(cell: object) -> Sex | None:
    """The sex of a cell that is nothing but its name, such as Frauen or Total."""
    text, name = plain(cell), "|".join([*_SEXES.values(), ALL])
    only = re.fullmatch(rf"\W*({name})((\W| (and|und|e|y|et) )+({name}))?\W*", text)
    return (sex_in(text) or "total") if only else None


def sexes_of(cells: Iterable[object]) -> dict[object, Sex | None]:
    """What each different cell of a column of sexes means, as a word or a letter."""
    labels = set(cells)
    letters = lettered_sexes(labels, sure=True)
    return {label: letters.get(plain(label).rstrip(".")) or sex_of(label) for label in labels}


def is_summary(cell: object) -> bool:
    """Whether a row or column with this label sums up the others, or is a note with a number."""
    text = plain(cell)
    return is_total(cell) or text.endswith(":") or has(_SUMMARY, text)


def lettered_sexes(cells: Iterable[object], sure: bool = False) -> dict[str, Sex]:
    """The meaning of M, F and their like among these cells. `sure` if they are known as sexes."""
    written = {plain(cell).rstrip(".") for cell in cells}
    letters = {each: sex for sex, own in _LETTERS.items() for each in own if each in written}
    if {"h", "m"} <= written:  # hombres and mujeres, or homens and mulheres
        return letters | {"m": "female"}
    if {"v", "m"} <= written and written & {"edad", "sexo"}:  # varones and mujeres, and not Dutch
        return letters | {"v": "male", "m": "female"}
    return letters if sure or "f" in written or len(written & {*"mwv"}) > 1 else {}


def quantities_in(text: str) -> set[str]:
    """The quantities that folded text speaks of, in words or as qx, mx or lx."""
    if has(_STATISTIC, text):
        return {OTHER}
    text = re.sub(r"(?<=[a-z])- ?(?=[a-z]{4})", "", text) + " | " + text if "-" in text else text
    found = {
        f"{letter}x"
        for letter in "qml"
        if has(rf"n?{letter}[ .-]?(x|\[x\W*|\( ?x(, ?[tn])? ?\))", text)
    }
    return found.union(phrases_in(_PHRASES, text))


def firm_symbol(cell: object) -> str | None:
    """What a heading's symbol stands for, if it is qx, mx or Tx, or if words follow to explain it.

    Other symbols mean several things, so the words beside them decide.
    """
    pattern = r"(?<![A-Za-z])n?([qmT])(?:x\b|\(x\))|^n?([led])(?:x|\(x\)) ?(?:[:(=]|- )"
    found = set(map("".join, re.findall(pattern, str(cell))))
    if "mx" in quantities_in(plain(cell)):
        found.discard("T")  # for taux
    sure = len(found) == 1 and not has(_STATISTIC, plain(cell))
    return _SYMBOLS.get(found.pop(), OTHER) if sure else None


def symbol_of(cell: object) -> str | None:
    """The letter, in its own case, of a heading such as Lx, q(x) or 'Überlebende [l(x)]'."""
    if not isinstance(cell, str) or has(_STATISTIC, plain(cell)):
        return None
    if within := re.search(r"[\[(]([A-Za-z])(?:\(x\)|[xX])[\])]", cell):
        return within[1]
    words = [word for word in re.split(r"[ _.](?![xXtTyY]\b)", _bare_symbol(cell)) if word]
    rest = "".join(word for word in words if not sex_of(word))
    found = _SYMBOL.fullmatch(re.sub(r"[-()\[\],._ ]", "", rest))
    return found[1] if found else None


def _bare_symbol(cell: str) -> str:
    """A heading's symbol without a year or a unit after it, as in qx(2012) and q (%)."""
    return re.sub(r"\(?\b\d{4}\)?$|\(?[%‰]\)?$|\([Pp][eo]r \w+\)$", "", cell.strip()).strip()


def symbol_meanings(symbols: Sequence[str]) -> list[tuple[str, ...]]:
    """What the symbols of one table stand for. Only their case or order tells lx from Lx."""
    letters = [symbol.lower() for symbol in symbols]
    commutation = not {"n", "c"}.isdisjoint(letters) and "l" in letters
    meanings: list[tuple[str, ...]] = []
    for at, (symbol, letter) in enumerate(zip(symbols, letters, strict=True)):
        cased = symbol.swapcase() in symbols
        second = symbol.isupper() if cased else letter in letters[:at]
        # The commutation functions follow ex, or stand next to Nx.
        late = "e" in letters[:at] or "n" in letters[at + 1 : at + 2]
        late |= letter == "m" and "l" in letters[:at]
        meaning: tuple[str, ...] = (_SYMBOLS.get(letter, OTHER),)
        if letter == "l" and second:
            meaning = ("exposure",)
        elif symbol == "L" and letters.count("l") == 1:
            meaning = ("lx", "exposure")
        elif letter in "dm" and commutation and (second or late):
            meaning = (OTHER,)
        elif letter == "e" and "d" in letters and "l" not in letters:
            meaning = ("exposure",)
        elif symbol == "E" and len(symbols) == 1:
            meaning = ("exposure", EXPECTANCY)
        meanings.append(meaning)
    return meanings


def is_for_women(cell: object) -> bool:
    """Continental tables write qx for men and qy for women."""
    return bool(re.fullmatch(r"[qmld][ _]?\(?y\)?", _bare_symbol(fold(cell))))


def scale_in(text: str) -> int | None:
    """The number of lives that rates are given for, if folded text says."""
    return next((per for per, pattern in _SCALES.items() if re.search(pattern, text)), None)


def multiple_in(text: str) -> int | None:
    """What counts or amounts must be multiplied by, if folded text says: (thousands), x1000."""
    text = re.sub(r"(over|under|above|below|than|to) [£$€]1", "", text)  # which is a limit
    found = (n for n, size in _MULTIPLES.items() if re.search(rf"({_COUNTED_IN})({size})\b", text))
    return next(found, None)
