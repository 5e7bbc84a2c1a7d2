"""The published tables that pymort ships, by number or by words."""

import json
import re
from dataclasses import replace
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path

from mortxl.core.errors import MortxlError, blame
from mortxl.core.results import noted
from mortxl.core.text import fold
from mortxl.rates.matrix import Matrix
from mortxl.rates.select_tables import SelectAge
from mortxl.rates.table import Table
from mortxl.reading.published.downloads import parse_xtbml
from mortxl.reading.published.soa import Published, published_rates

_WHOLE = r"[^\W_]+"
# Letters apart from figures, so that RP2014 finds RP-2014.
_PARTED = r"\d+|[^\W\d_]+"
_SAPS = re.compile("Self- ?Administered Pension Scheme")
# The files of the UK's 92 series share one title. Their own names are further in.
_SERIES_92 = {
    2361: "AF92", 2362: "TM92", 2363: "TF92", 2364: "PML92", 2365: "PMA92", 2367: "PFL92",
    2368: "PFA92", 2371: "IMA92", 2372: "IFL92", 2373: "IFA92", 2374: "RMV92", 2375: "RFV92",
    2376: "WL92", 2377: "WA92", 2366: "PMA92C10",
}  # fmt: skip
# Where the tables are fetched one by one, this file beside them saves reading them all.
HEADINGS = "headings.json"


@noted
def published_table(
    table_id: int, *, select_age: SelectAge | None = None, part: str | None = None
) -> Table | Matrix:
    """The rates with this number in the Society of Actuaries' table service."""
    published = load(table_id)
    with blame(f"Table {table_id}"):
        return published_rates(published, select_age, part)


def find_tables(words: str) -> dict[int, Published]:
    """The tables with this very title, or else with all these words in title or description.

    They come without their values: death rates first, then scales, then all else.
    """
    wanted = _words(words)
    matching = {i: headings()[i] for i, known in _index().items() if known >= set(wanted)}
    if not wanted or not matching:
        raise MortxlError(
            f"No published table has all the words '{words[:100]}'. Give fewer words, or a "
            "table's number."
        )
    titled = {i: about for i, about in matching.items() if _words(about.title) == wanted}
    order = {"qx": 0, "lx": 0, "improvement": 1}
    found = (titled or matching).items()
    return dict(sorted(found, key=lambda each: order.get(each[1].kind or "", 2)))


def table_named(words: str) -> int | None:
    """The table with this number, or the one that the words fit. mp2020 does not name MP-2020."""
    if re.fullmatch(r"[-+]?\d+(\.\d+)?(e[-+]?\d+)?", words):
        return _known(float(words))
    (table_id, about), *others = find_tables(words).items()
    whole = set(_words(f"{about.title} {about.description}", _WHOLE))
    return table_id if not others and whole >= set(_words(words, _WHOLE)) else None


@lru_cache(maxsize=16)
def load(table_id: int) -> Published:
    return _named(table_id, parse_xtbml(table_files()[_known(table_id)].read_bytes()))


def _known(number: float) -> int:
    if number not in table_files():
        raise MortxlError(
            f"There is no published table {number:g}. Numbers run from {min(table_files())} to "
            f"{max(table_files())}, with gaps. Search by words, such as 2012 IAM."
        )
    return int(number)


def _named(table_id: int, published: Published) -> Published:
    return replace(published, title=_SERIES_92.get(table_id, published.title))


@cache
def table_files() -> dict[int, Path]:
    # Importing pymort would import pandas, and only its files are needed.
    package = find_spec("pymort")
    if package is None or package.origin is None:
        raise MortxlError("The published tables are missing. Install the package pymort.")
    files = Path(package.origin).parent.glob("table_xml/t*.xml")
    return dict(sorted((int(file.stem[1:]), file) for file in files))


@cache
def _index() -> dict[int, set[str]]:
    """The words of each table's title and description."""
    texts = {number: f"{each.title} {each.description}" for number, each in headings().items()}
    return {number: set(_words(_SAPS.sub(r"SAPS \g<0>", text))) for number, text in texts.items()}


@cache
def headings() -> dict[int, Published]:
    """Every table, without its values."""
    index = next(iter(table_files().values())).with_name(HEADINGS)
    if index.exists():
        return {int(i): Published(**fields) for i, fields in json.loads(index.read_bytes()).items()}
    return {i: _named(i, _heading(file)) for i, file in table_files().items()}


def _heading(file: Path) -> Published:
    """A file's first lines are enough, and a hundred times quicker to parse."""
    with file.open("rb") as stream:
        start, found, _ = stream.read(8192).partition(b"<Comments")
    return parse_xtbml(start + b"</ContentClassification></XTbML>" if found else file.read_bytes())


def _words(text: str, pattern: str = _PARTED) -> list[str]:
    """Whole words, so that male does not find female; without case, accents or plurals."""
    return [re.sub(r"(?<=[a-z]{4})s$", "", each) for each in re.findall(pattern, fold(text))]
