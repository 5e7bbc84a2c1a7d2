"""The ensemble helped by other countries: its errors out of sample, its coverage and its cost."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product

import numpy as np

import mortxl
from benchmarks.ensemble import data, rms
from benchmarks.timing import Figure, best_time, yardstick
from mortxl.core.arrays import Floats
from mortxl.forecast.timeseries.estimation import forget
from mortxl.models.data.shared_cells import Population
from mortxl.models.fit import Fit

COUNTRIES, SEXES = ("czechia", "italy", "japan", "uk", "usa"), ("male", "female")
ORIGINS, AGES = range(1990, 2015, 6), (60, 89)


def given(country: str, sex: str, origin: int) -> Population:
    deaths, exposure = (each.select(AGES, (origin - 29, origin)) for each in data(country, sex))
    return deaths, exposure


def helped(own: Population, others: Sequence[Population]) -> Fit:
    stacks = [[each[side] for each in others] or None for side in (0, 1)]
    return mortxl.fit_ensemble(*own, *stacks)


@cache
def errors(country: str, sex: str, origin: int, with_others: bool) -> Floats:
    """By cell: the ensemble's error in ln m, the reach of its 90% band, and Lee-Carter's error."""
    others = [given(other, sex, origin) for other in COUNTRIES if with_others and other != country]
    fit, end = helped(given(country, sex, origin), others), min(origin + 15, 2019)
    plain = mortxl.fit_model(mortxl.LC, *given(country, sex, origin))
    central, upper, lee_carter = (
        np.log(mortxl.project(each, end, output="mx", rate_percentile=level).values[:, 30:])
        for each, level in ((fit, None), (fit, 0.95), (plain, None))
    )
    deaths, exposure = (each.select(AGES, (origin + 1, end)).values for each in data(country, sex))
    observed = np.log(np.where(deaths > 0, deaths, np.nan) / exposure)
    return np.array([central - observed, upper - central, lee_carter - observed])[:, deaths > 0]


def scores(
    countries: Sequence[str] = COUNTRIES, origins: Sequence[int] = ORIGINS, with_others: bool = True
) -> Floats:
    """For each country and sex: the error over Lee-Carter's, and the share inside the band."""
    rows = []
    for country, sex in product(countries, SEXES):
        own, reach, plain = np.hstack([errors(country, sex, at, with_others) for at in origins])
        rows.append([rms(own) / rms(plain), np.mean(np.abs(own) <= reach)])
    return np.array(rows).T


def measure() -> Iterator[Figure]:
    ratios, coverage = scores()
    for population, ratio, share in zip(product(COUNTRIES, SEXES), ratios, coverage, strict=True):
        yield Figure(f"{' '.join(population)}, error over Lee-Carter's", ratio, at_most=1)
        yield Figure(f"{' '.join(population)}, inside the 90% band", share)
    yield Figure("score", ratios.mean(), at_most=0.73)
    yield Figure("inside the 90% band", coverage.mean(), 0.87, 0.93)
    for (title, countries, origins), with_others in product(
        (
            ("all origins", COUNTRIES, ORIGINS),
            ("from 2008 on", COUNTRIES, ORIGINS[3:]),
            ("Iceland and Luxembourg", ("iceland", "luxembourg"), ORIGINS),
        ),
        (False, True),
    ):
        ratios, coverage = scores(countries, origins, with_others)
        title += ", helped" if with_others else ", alone"
        yield Figure(f"{title}, score", ratios.mean())
        yield Figure(f"{title}, inside the 90% band", coverage.mean())
    six = (*COUNTRIES, "luxembourg")
    yield from _costs("ages 60-89", [given(name, "male", 2019) for name in six])
    yield from _costs("whole downloads", [(data(c, "male")[0], data(c, "male")[1]) for c in six])


def _costs(title: str, populations: list[Population]) -> Iterator[Figure]:
    def fitted() -> Fit:
        forget()
        return helped(populations[0], populations[1:])

    fit, lives = fitted(), mortxl.Annuitants(np.array([65.0]), 0.03)
    paths = best_time(lambda: mortxl.simulate_annuity(fit, lives, paths=10_000))
    yield Figure(f"fit with five others, {title}", best_time(fitted) / yardstick(), at_most=3)
    yield Figure(f"10,000 annuity paths, {title}", paths / yardstick(), at_most=3)
