"""Tables from the Society of Actuaries' table service, and the rates that they hold.

The service holds much besides death rates, and labels some of it as mortality. So the values are
checked against the label, and anything in doubt is refused.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from mortxl.core.errors import MortxlError, Option
from mortxl.core.text import word
from mortxl.rates.kinds import Kind
from mortxl.rates.matrix import Matrix
from mortxl.rates.select_tables import SelectAge, select_table, selected
from mortxl.rates.table import Table
from mortxl.reading.tables.grid import matrix_from_grid, table_from_grid
from mortxl.reading.words.labels import year_span

_AGE_BASES = {
    "age nearest birthday": r"\bANB\b|(?i:age nearest)",
    "age last birthday": r"\bALB\b|(?i:age last)",
    "age next birthday": r"\bAXB\b|(?i:age next)",
    "exact age": r"(?i:age exact)",
}
_KINDS: dict[str, Kind] = {
    "projectionscale": "improvement",
    "lifetable": "lx",
    "csocet": "qx",
    "grouplife": "qx",
}
# The UK's 92 series lists select rates by attained age, not by age at selection. AM92's file does
# not say so, but read the usual way its q[89]+1 would be below its q[90].
_BY_ATTAINED_AGE = r"q\[x-t\]\+t|\bAM92\b"
# Known misprints: by title, a select rate's place, its value as filed and the CMI's own.
_MISPRINTS: dict[str, list[tuple[tuple[int, ...], float, float]]] = {
    "AMC00": [((89, 2), 0.135546, 0.148527), ((90, 1), 0.104053, 0.114018)],
    "IM80": [((25,), 0.00074, 0.000687)],
}
# Sound tables step up by less than 2.5 times where selection ends.
_STEEPEST = 3

Filed = Mapping[tuple[int, ...], float]


@dataclass(frozen=True)
class Part:
    """One of the sub-tables in a file.

    Attributes:
        axes: The axes' names, such as Age and Duration.
        values: Each value by its place on those axes, as in {(40, 1): 0.00017}. No blanks.
        scaling: The file's scaling factor, or None if that is no number.
    """

    description: str
    axes: tuple[str, ...]
    values: Filed
    scaling: float | None = 0

    @property
    def rank(self) -> int:
        """The axes that the values have. Some files declare one more."""
        return len(next(iter(self.values), ()))

    @property
    def is_select(self) -> bool:
        if self.rank == 2:
            return word(self.axes[-1]) in ("duration", "duation")  # as one file spells it
        # A select period of one year is listed by age alone.
        text = self.description.lower()
        return bool(re.search(r"select age|year select", text)) and "ultimate" not in text


@dataclass(frozen=True)
class Published:
    """A file as it stands. `content` is its content type, such as Annuitant Mortality."""

    title: str
    content: str
    description: str = ""
    parts: tuple[Part, ...] = ()
    reference: str = ""

    @property
    def age_basis(self) -> str:
        """As the title or description states it, or blank."""
        text = f"{self.title} {self.description}"
        return " or ".join(name for name, sign in _AGE_BASES.items() if re.search(sign, text))

    @property
    def kind(self) -> Kind | None:
        """What its content type says that it holds, if that is of use here."""
        content = word(self.content)
        return "qx" if content.endswith("mortality") else _KINDS.get(content)

    @property
    def is_select(self) -> bool:
        """Whether it is select rates, followed by any ultimate ones."""
        return bool(self.parts) and all(part.is_select for part in self.parts[:-1] or self.parts)


def published_rates(
    published: Published, select_age: SelectAge | None = None, part: str | None = None
) -> Table | Matrix:
    """The death rates, survivors or improvement rates in a file, with known faults mended.

    A select table gives its ultimate rates, or with `select_age` all of them, or one life's.
    Where a file holds several tables, `part` is the number of one, or words in its description.
    """
    kind = _kind(published)
    _check_parts(published)
    published = mended(published)
    if select_age is not None:
        if not published.is_select or part is not None:
            raise MortxlError("select_age is only for a whole select table. Leave it out here.")
        rates = _select_and_ultimate(published)
        table = select_table(*rates) if select_age == "all" else selected(*rates, select_age)
        return _checked(table)
    chosen = choose_part(published, part)
    if chosen.is_select:
        raise MortxlError("These are select rates. Give the age at selection, as in select_age=40.")
    return _checked(_laid_out(kind, chosen))


def mended(published: Published) -> Published:
    """A select table without its known faults. One that has none is given back itself."""
    if not (published.is_select and len(published.parts) == 2):
        return published
    select, ultimate = published.parts
    rates, misprints = dict(select.values), _MISPRINTS.get(published.title, [])
    rates |= {place: right for place, filed, right in misprints if rates.get(place) == filed}
    if published.title == "TFC00" and rates.get((60, 5)) == 0.006919:
        # Each fifth year holds the rate of a life selected a year later.
        rates |= {(age, 5): rates.get((age - 1, 5), 0.000125) for age, _ in rates}
    last = ultimate.values if ultimate.is_select else _by_attained_age(rates, ultimate.values)
    parts = replace(select, values=rates), replace(ultimate, values=last)
    return published if parts == published.parts else replace(published, parts=parts)


def _by_attained_age(select: Filed, ultimate: Filed) -> Filed:
    """Ultimate rates, which some files list by age at selection, as a last column of the select."""
    if min(ultimate)[0] != min(select)[0] or max(ultimate)[0] != max(select)[0]:
        return ultimate
    durations = {place[1] for place in select if len(place) == 2}
    period, last = len(durations), max(durations, default=0)
    pairs = [
        (rate, ultimate[(age + period,)])
        for (age, *duration), rate in select.items()
        if duration == [last] and (age + period,) in ultimate
    ]
    if sum(after > _STEEPEST * before for before, after in pairs) <= len(pairs) / 2:
        return ultimate
    return {(age + period,): rate for (age,), rate in ultimate.items()}


def _kind(published: Published) -> Kind:
    kind = published.kind
    if kind is None:
        raise MortxlError(
            f"Its content is {published.content or 'not stated'}, not death rates from all "
            "causes or an improvement scale. Choose a mortality table."
        )
    if other := re.search(r"(?i)remarriage|death plus waiver", published.title):
        raise MortxlError(
            f"It is labelled as mortality, but its title says {other[0]}, so it does not count "
            "deaths alone. Choose a mortality table."
        )
    if kind == "improvement" and re.search(r"(?i)\blamb?da\b", published.title):
        raise MortxlError(
            "These are trends for the table's own exponential formula, not yearly rates of "
            "improvement. Apply that formula on the sheet."
        )
    return kind


def _check_parts(published: Published) -> None:
    if not published.parts or not all(part.values for part in published.parts):
        raise MortxlError("It has a table with no values. Download it again.")
    for part in published.parts:
        if part.scaling != 0:
            raise MortxlError(
                f"Its values are scaled, with a scaling factor of {part.scaling or np.nan:g}. "
                "Paste them as a table, as plain probabilities."
            )
        ranks = {len(place) for place in part.values}
        if ranks not in ({1}, {2}) or part.rank > len(part.axes) or word(part.axes[0]) != "age":
            raise MortxlError(
                f"Its values are by {' and '.join(part.axes) or 'no stated axis'}. Only tables by "
                "age, by age and duration, or by age and calendar year can be used."
            )
        ages = sorted({place[0] for place in part.values})
        if not part.is_select and ages[-1] - ages[0] >= len(ages):
            raise MortxlError(
                "It is abridged or has gaps: its ages do not rise one at a time. Choose a table "
                "with every single age."
            )


def choose_part(published: Published, wanted: str | None) -> Part:
    parts = published.parts
    if wanted is None and (len(parts) == 1 or published.is_select):
        return parts[-1]
    found = [
        part
        for position, part in enumerate(parts, 1)
        if wanted == str(position)
        or (wanted and not wanted.isdigit() and word(wanted) in word(part.description))
    ]
    if len(found) == 1:
        return found[0]
    # Each part is offered by its number, with the words that set it apart.
    words = [re.findall(r"\w+", part.description) for part in parts]
    common = set(words[0]).intersection(*words[1:])
    offers: list[str | Option] = []
    for number, own in enumerate(words, 1):
        label = " ".join(each for each in own if each not in common)[:40]
        offers += ", ", Option("part", number), f" ({label or 'all'})"
    raise MortxlError("Choose one of its tables with ", *offers[1:], ".")


def _select_and_ultimate(
    published: Published,
) -> tuple[dict[tuple[int, int], float], dict[int, float]]:
    """q by age at selection and years since, and then by attained age."""
    select: dict[tuple[int, int], float] = {}
    for part in (part for part in published.parts if part.is_select):
        # Durations count from 1 in most files, and from 0 in some.
        from_zero = any(place[1:] == (0,) for place in part.values)
        by_attained_age = re.search(_BY_ATTAINED_AGE, part.description)
        for (age, *duration), value in part.values.items():
            years = duration[0] - (not from_zero) if duration else 0
            select[age - years if by_attained_age else age, years] = value
    last = published.parts[-1]
    ultimate = {} if last.is_select else {place[0]: q for place, q in last.values.items()}
    return select, ultimate


def _laid_out(kind: Kind, part: Part) -> Table | Matrix:
    if part.rank == 1:
        if kind == "qx" and max(part.values.values()) > 1:
            raise MortxlError(
                "It is labelled as mortality but has values above 1, so it holds factors, "
                "survivors or rates per thousand. Choose a table of q."
            )
        return table_from_grid([["age", kind], *([age, q] for (age,), q in part.values.items())])
    ages, years = (sorted(set(labels)) for labels in zip(*part.values, strict=True))
    if "year" not in word(part.axes[1]) or not all(map(year_span, years)) or kind == "lx":
        raise MortxlError(
            f"Its columns are {part.axes[1]} {years[0]}-{years[-1]}, and only rates by calendar "
            "year can be used. Paste them as a matrix, under their calendar years."
        )
    rows = ([age, *(part.values.get((age, year)) for year in years)] for age in ages[:200])
    return matrix_from_grid([[kind, *years], *rows])


def _checked(rates: Table | Matrix) -> Table | Matrix:
    """Refuse values that cannot be what their label says."""
    values, young = rates.values, rates.values[rates.ages <= 70]
    if rates.kind == "qx" and (young > 0.3).sum() > np.isfinite(young).sum() / 2:
        raise MortxlError(
            "It is labelled as mortality, but most values up to age 70 are above 0.3, so it holds "
            "factors or survivors. Choose a table of q."
        )
    if rates.kind == "lx" and (rising := np.flatnonzero(np.diff(values) > 0)).size:
        raise MortxlError(
            f"Its survivors rise after age {rates.first_age + rising[0]}, which cannot be right. "
            "Choose another table."
        )
    if rates.kind == "improvement" and (values < 0).any() and not (values > 0).any():
        raise MortxlError(
            "It gives falls in mortality as negative numbers, where a scale has positive ones. "
            "Check the rates against their source, and paste them with the sign changed."
        )
    return rates
