"""The state-space method: its errors out of sample, its coverage, its steadiness and its cost."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import product
from math import inf

import numpy as np

import mortxl
from benchmarks import ensemble
from benchmarks.ensemble import Z_90, rms
from benchmarks.timing import Figure, in_yardsticks
from mortxl import fit_state_space
from mortxl.core.arrays import Floats
from mortxl.excel import call
from mortxl.forecast.projection import projector_for
from mortxl.forecast.projector import Projector
from mortxl.forecast.simulation import simulated_indices
from mortxl.methods.state_space_filter import system_for
from mortxl.models.fit import Fit
from tests.support import hmd, shared

COUNTRIES = ("czechia", "france", "iceland", "italy", "japan", "luxembourg", "uk", "usa")
POPULATIONS = tuple(product(COUNTRIES, ("male", "female")))
# The women's longer series reaches 2022. The men's only one ends in 2006, before the late origins.
FRANCE = {
    "male": ("data/france_male", "data/france_male"),
    "female": ("samples/matrices/dc", "samples/matrices/expo"),
}
ORIGINS, LATE, AGES = (1990, 1996, 2002, 2008, 2014), (2008, 2011, 2014), (60, 89)
# A fit to more ages sees each cohort before it reaches those that are scored.
MORE_AGES = 50, 95
# Annuities need all 15 years, so they take every third origin that has them.
ANNUITY_ORIGINS, ANNUITY_AGES, TERM = range(1990, 2005, 3), np.array([60, 65, 70, 75]), 15
Method = Callable[..., Fit]
METHODS: dict[str, Method] = {
    "Lee-Carter": mortxl.fit_lee_carter,
    "state-space": fit_state_space,
    "ensemble": mortxl.fit_ensemble,
    "APCI": mortxl.fit_apci,
    **{
        name: lambda *data, name=name: mortxl.fit_model(name, *data)
        for name in ("CBD", "APC", "RH", "M6", "M7", "M8", "PLAT")
    },
}


@cache
def data(country: str, sex: str) -> list[mortxl.Matrix]:
    if country != "france":
        return ensemble.data(country, sex)
    return [
        mortxl.read(shared(f"more/{name}.csv"), what=what)
        for name, what in zip(FRANCE[sex], ("deaths", "exposure"), strict=True)
    ]


def case(
    method: str, population: tuple[str, str], origin: int, ages: tuple[int, int] = AGES
) -> tuple[Fit, Floats, Floats] | None:
    """A fit to 30 years, and the deaths and exposure of up to 15 more, but none after 2019."""
    counts = data(*population)
    if (end := min(origin + TERM, counts[0].last_year, 2019)) <= origin:
        return None
    fit = METHODS[method](*(each.select(ages, (origin - 29, origin)) for each in counts))
    deaths, exposure = (each.select(AGES, (origin + 1, end)).values for each in counts)
    return fit, deaths, exposure


def projected(fit: Fit) -> Projector:
    return projector_for(fit, mortxl.Projection(long_term=0.015 if fit.model == "APCI" else None))


@cache
def errors(method: str, population: tuple[str, str], origin: int, ages: tuple[int, int]) -> Floats:
    """By cell: the error in ln m, and its standard deviation with the chance in deaths."""
    if (found := case(method, population, origin, ages)) is None:
        return np.zeros((2, 0))
    fit, deaths, exposure = found
    projector, horizon, seen = projected(fit), deaths.shape[1], deaths > 0
    rows = slice(AGES[0] - ages[0], AGES[1] - ages[0] + 1)
    mx = projector.rates(projector.central(horizon)).as_rates("mx").values[rows][seen]
    spread = np.hypot(projector.spread(horizon)[rows][seen], (mx * exposure[seen]) ** -0.5)
    return np.array([np.log(mx * exposure[seen] / deaths[seen]), spread])


def scores(method: str, origins: Sequence[int], ages: tuple[int, int] = AGES) -> Floats:
    """For each population: the error over Lee-Carter's, and the share inside the 90% interval."""
    rows = []
    for population in POPULATIONS:
        (own, spread), (plain, _) = (
            np.hstack([errors(each, population, origin, ages) for origin in origins])
            for each in (method, "Lee-Carter")
        )
        if len(own):
            rows.append([rms(own) / rms(plain), np.mean(np.abs(own) <= Z_90 * spread)])
    return np.array(rows).T


def annuity_ranks(method: str, population: tuple[str, str]) -> Floats:
    """Where each realised 15-year annuity at 3% lies among 1,000 paths with Poisson deaths."""
    ranks, ahead, random = [], np.arange(TERM), np.random.default_rng(1)
    rows = ANNUITY_AGES[:, None] - AGES[0] + ahead
    for origin in ANNUITY_ORIGINS:
        found = case(method, population, origin)
        if found is None or found[1].shape[1] < TERM:
            continue
        projector, died, lived = projected(found[0]), *(c[rows, ahead] for c in found[1:])
        paths = simulated_indices(projector, TERM, range(1000), 1)
        drawn = random.poisson(projector.rates(paths).as_rates("mx").values[:, rows, ahead] * lived)
        real, simulated = (
            np.exp(-(each / lived).cumsum(axis=-1)) @ 1.03 ** -(ahead + 1.0)
            for each in (died, drawn)
        )
        ranks.append((simulated < real).mean(axis=0))
    return np.ravel(ranks)


def moves_with_2023() -> Floats:
    """The annuity at 65 in 2025 on data to 2023, over that on data to 2022, less 1."""

    def annuity(population: tuple[str, str], last: int) -> float:
        fit = fit_state_space(*data(*population), from_age=50, to_year=last)
        return float(mortxl.annuity_due(mortxl.project(fit, 2085), 65, 0.03, year=2025))

    reaching = [each for each in POPULATIONS if data(*each)[0].last_year >= 2023]
    return np.array([annuity(each, 2023) / annuity(each, 2022) - 1 for each in reaching])


def figures(method: str) -> Iterator[Figure]:
    """Only the state-space method has targets."""
    ratios, inside = scores(method, ORIGINS)
    ranks = np.concatenate([annuity_ranks(method, each) for each in POPULATIONS])
    for name, value, *limits in (
        ("error over Lee-Carter's", ratios.mean(), -inf, 0.82),
        ("from 2008 on", scores(method, LATE)[0].mean(), -inf, 0.74),
        ("both fitted to ages 50-95", scores(method, ORIGINS, MORE_AGES)[0].mean()),
        ("the same from 2008 on", scores(method, LATE, MORE_AGES)[0].mean()),
        ("rates inside 90%", inside.mean(), 0.87, 0.94),
        ("annuities inside 90%", np.mean(np.abs(ranks - 0.5) <= 0.45), 0.87, 0.94),
        (f"of {len(ranks)} annuities, above 99.5%", np.sum(ranks > 0.995)),
    ):
        yield Figure(f"{method}, {name}", float(value), *limits * (method == "state-space"))


def measure() -> Iterator[Figure]:
    yield from figures("state-space")
    yield Figure("mean size of 2023's move", np.abs(moves_with_2023()).mean(), at_most=0.015)
    yield from costs()


def costs() -> Iterator[Figure]:
    counts, window = hmd("uk"), "from_age=51; from_year=1970; to_year=2019"
    fit = call("STATE_SPACE_FIT", *counts, window)
    given = [each.select((51, 100), (1970, 2019)) for each in data("uk", "male")]

    def fitted() -> object:
        system_for.cache_clear()
        return fit_state_space(*given)

    tasks = [
        fitted,
        lambda: call("LONGEVITY_VAR", fit, *counts, 65, 0.03, "refits=10000"),
        lambda: call("ANNUITY_SIMULATE", fit, 65, 0.03, "paths=10000"),
    ]
    fitting, one_year, run_off = in_yardsticks(tasks, 1, 3)
    yield Figure("a fit of 50 ages by 50 years, yardsticks", fitting, at_most=0.1)
    yield Figure("10,000 one-year runs, yardsticks", one_year, at_most=3)
    yield Figure("10,000 run-off paths, yardsticks", run_off)


if __name__ == "__main__":  # every method, for the table in docs/choosing.md
    for figure in (each for method in METHODS for each in figures(method)):
        print(figure, flush=True)
