"""Several populations, on the ages and years that they all have."""

from collections.abc import Sequence
from typing import Any

from mortxl.core.errors import MortxlError, Option, blame
from mortxl.models.data.counts import paired
from mortxl.models.data.experience import Experience, Units, gather
from mortxl.models.data.window import Window
from mortxl.rates.matrix import Matrix

Population = tuple[Matrix, Matrix]
MOST_POPULATIONS = 30


def gather_shared(
    populations: Sequence[Population], window: Window, units: Units, **options: Any
) -> list[Experience]:
    """Each one's deaths and exposure, pooled, cut with a warning and then given to `gather`."""
    if len(populations) == 1:
        return [gather(*populations[0], window, units, **options)]
    if len(populations) > MOST_POPULATIONS:
        raise MortxlError(
            f"There are {len(populations)} populations. Give {MOST_POPULATIONS} or fewer."
        )
    pairs = []
    for number, population in enumerate(populations, 1):
        with blame(f"Population {number}"):
            pairs.append(paired(*population, window.pool_age))
    blocks = [deaths for deaths, _ in pairs]
    ages = max(each.first_age for each in blocks), min(each.last_age for each in blocks)
    years = max(each.first_year for each in blocks), min(each.last_year for each in blocks)
    if ages[0] > ages[1] or years[0] > years[1]:
        raise MortxlError("The populations have no ages and years in common. Give some to all.")
    shared = blocks[0].select(ages, years).extent
    uneven, groups = any(each.extent != shared for each in blocks), []
    for number, pair in enumerate(pairs, 1):
        with blame(f"Population {number}" + (", as far as all have data" if uneven else "")):
            deaths, exposure = (each.select(ages, years) for each in pair)
            groups.append(group := gather(deaths, exposure, window, units, **options))
        if uneven:
            group.notes = (
                f"The populations share only {shared}. The rest is left out.",
                *group.notes,
            )
    if len({(group.rates.last_age, group.rates.open_age) for group in groups}) > 1:
        said = f"Age {groups[0].rates.last_age} is an open group in only some of the populations."
        raise MortxlError(said, " Lower ", Option("to_age"), ".")
    return groups


def in_pairs(
    deaths: list[Matrix] | None, exposure: list[Matrix] | None, prefix: str = ""
) -> list[Population]:
    deaths, exposure = deaths or [], exposure or []
    if len(deaths) != len(exposure):
        raise MortxlError(
            f"{prefix}deaths has {len(deaths)} matrices, but {prefix}exposure has "
            f"{len(exposure)}. Give both for each population."
        )
    return list(zip(deaths, exposure, strict=True))
