"""The ensemble's errors out of sample against Lee-Carter's, its coverage and its cost."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations, product

import numpy as np

import mortxl
from benchmarks.timing import Figure, best_time, yardstick
from mortxl import forecast_ensemble
from mortxl.core.arrays import Floats
from mortxl.forecast.projection import Projection, projector_for
from mortxl.forecast.timeseries.estimation import forget
from mortxl.methods.ensemble import MEMBERS, Averaged, EnsembleMember
from mortxl.models.data.experience import Units
from tests.support import shared

COUNTRIES = ("czechia", "italy", "uk", "usa")
FOLDERS = {"japan": "more/samples/jmd", "iceland": "more/samples/hmd/iceland"}
POPULATIONS = tuple(product(COUNTRIES, ("male", "female")))
Z_90 = 1.6448536269514722
# Every member that the five were chosen from.
POOL = [
    EnsembleMember(model, years, drift_years, jump_off)
    for model in ("LC", "APC", "APCI")
    for years, drift_years in ((30, 30), (30, 10), (10, 10))
    for jump_off in ("actual", "fit")
]


@dataclass(frozen=True)
class Trial:
    """Forecasts from each origin, made from that year and the 29 before it and nothing else."""

    origins: Sequence[int] = range(1980, 2005, 2)
    horizon: int = 15
    ages: tuple[int, int] = (60, 89)

    def cases(self, population: tuple[str, str]) -> Iterator[tuple[list[mortxl.Matrix], Floats]]:
        """The data given, and the ln m that followed. That is NaN where nobody died."""
        for origin in self.origins:
            given = [each.select(self.ages, (origin - 29, origin)) for each in data(*population)]
            years = origin + 1, origin + self.horizon
            deaths, exposure = (each.select(self.ages, years).values for each in data(*population))
            yield given, np.log(np.where(deaths > 0, deaths, np.nan) / exposure)

    def lee_carter(self, population: tuple[str, str]) -> float:
        """The root mean square error of Poisson Lee-Carter, from its fitted rates."""
        errors = []
        for given, observed in self.cases(population):
            fit = mortxl.fit_model(mortxl.LC, *given)
            rates = mortxl.project(fit, fit.last_year + self.horizon, output="mx")
            errors.append(np.log(rates.values[:, -self.horizon :]) - observed)
        return rms(np.array(errors))

    def ensemble(
        self, population: tuple[str, str], members: Sequence[EnsembleMember] = MEMBERS
    ) -> Floats:
        """The errors and the standard deviations, each by origin, age and horizon."""
        found = []
        for (deaths, exposure), observed in self.cases(population):
            fit = Averaged(tuple(members)).fit_data(deaths, exposure, mortxl.Window(), Units())
            projector = projector_for(fit, Projection())
            central = np.log(projector.rates(projector.central(self.horizon)).values)
            found.append([central - observed, projector.spread(self.horizon, observed=True)])
        return np.stack(found, axis=1)

    def scores(self, populations: Sequence[tuple[str, str]] = POPULATIONS) -> Floats:
        """For each population: the error over Lee-Carter's, the 90% band's coverage, the bias."""
        rows = []
        for population in populations:
            error, spread = self.ensemble(population)
            inside = (np.abs(error) <= Z_90 * spread)[np.isfinite(error)]
            rows.append(
                [rms(error) / self.lee_carter(population), inside.mean(), np.nanmean(error)]
            )
        return np.array(rows).T


@cache
def data(country: str, sex: str) -> list[mortxl.Matrix]:
    folder = FOLDERS.get(country, f"samples/hmd/{country}")

    def read(name: str) -> mortxl.Matrix:
        return mortxl.read(shared(f"{folder}/{name}_1x1.txt"), sex=sex)

    exposure = read("Exposures")
    if country != "luxembourg":
        return [read("Deaths"), exposure]
    return [replace(exposure, kind="deaths", values=read("Mx").values * exposure.values), exposure]


def rms(errors: Floats) -> float:
    return float(np.sqrt(np.nanmean(errors**2)))


def held_out() -> Floats:
    """Each population's ratio under the five of the pool that score best in the other countries."""
    trial, products = Trial(), []
    for population in POPULATIONS:
        errors = np.array([trial.ensemble(population, [member])[0].ravel() for member in POOL])
        products.append(errors @ errors.T / errors.shape[1] / trial.lee_carter(population) ** 2)
    subsets = np.array(list(combinations(range(len(POOL)), len(MEMBERS))))
    ratios = np.sqrt(np.array(products)[:, subsets[:, :, None], subsets[:, None]].mean(axis=(2, 3)))
    countries = np.array([country for country, _ in POPULATIONS])
    best = [ratios[countries != country].mean(axis=0).argmin() for country in countries]
    return ratios[np.arange(len(best)), best]


def measure() -> Iterator[Figure]:
    names = [" ".join(population) for population in POPULATIONS]
    ratios, coverage, _ = Trial().scores()
    for name, ratio, share in zip(names, ratios, coverage, strict=True):
        yield Figure(f"{name}, error over Lee-Carter's", ratio, at_most=1)
        yield Figure(f"{name}, inside the 90% band", share)
    yield Figure("score", ratios.mean(), at_most=0.78)
    yield Figure("inside the 90% band", coverage.mean(), 0.85, 0.95)
    for title, deaths_and_exposure in (
        ("ages 60-89", next(Trial().cases(("uk", "male")))[0]),
        ("a whole download", data("uk", "male")),
    ):

        def call(given: list[mortxl.Matrix] = deaths_and_exposure) -> None:
            forget()
            forecast_ensemble(*given, given[0].last_year + 60, rate_percentile=0.95)

        yield Figure(f"one call on {title}, yardsticks", best_time(call) / yardstick(), at_most=1)
