"""Simulation and refits against StMoMo's, and the memory of a million paths."""

import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import mortxl
from benchmarks.timing import Figure, best_time, in_yardsticks, peer_time, yardstick
from mortxl import one_year_var
from mortxl.excel import call
from mortxl.excel.blocks.writing import to_cells
from mortxl.excel.layout import finished
from mortxl.forecast.projection import projector_for
from mortxl.forecast.simulation import simulated_indices
from mortxl.forecast.timeseries.estimation import forget
from mortxl.models.model import LC, MODELS
from mortxl.models.refit import Refitter, experience_of, refit
from mortxl.risk.bootstrap import resampled
from mortxl.valuation.liability import Annuitants
from tests.risk.cases import book, named
from tests.support import reference, shared

REFITS = 500
# The high-water mark of the process's own memory, which getrusage would inherit from its parent.
MILLION = """
from mortxl.excel import call
from mortxl.excel.examples import cells_of
found = {row[0]: row[1] for row in call("ANNUITY_SIMULATE", cells_of("Fit"), 65, 0.03, "paths=1e6")}
assert found["paths"] == 1e6 and abs(found["50%"] / found["central"] - 1) < 1e-3
print(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0])
"""


def measure() -> Iterator[Figure]:
    data = [mortxl.read(shared("data/ew_male.csv"), what=what) for what in ("deaths", "exposure")]
    for name, target in (("LC", 20), ("M7", 100)):
        task = f"simulate 1000 paths h=50, {name} logit 55-89"
        speed = peer_time(task) / _simulation(name, data)
        yield Figure(f"{task}, times StMoMo's speed", speed, target)
    fit = mortxl.fit_model(LC, *data, mortxl.Window(55, 89, clip=3))
    speed = peer_time("semiparametric bootstrap, 20 replicates, LC log 55-89") / 20
    speed /= _bootstrap(fit, data) / REFITS
    yield Figure("a bootstrap refit, LC log 55-89, times StMoMo's speed", speed, 100)

    def capital() -> None:
        found = one_year_var(fit, *data, Annuitants(70, 0.03)).figures
        assert found["failed"] == 0 and 0.015 < found["capital"] < 0.03

    [yardsticks] = in_yardsticks([capital], runs=1, rounds=5)
    yield Figure("10,000 one-year refits, LC log 55-89, yardsticks", yardsticks, at_most=10)
    cells = [finished(to_cells(each)) for each in (fit, *data)]
    first, start = call("LONGEVITY_VAR", *cells, 70, 0.03), time.process_time()
    assert call("LONGEVITY_VAR", *cells, 70, 0.03) == first and first[1][0] == "capital"
    again = (time.process_time() - start) / yardstick()
    yield Figure("the same formula again, yardsticks", again, at_most=0.2)
    yield from _books(data)
    if sys.platform == "linux":
        peak = int(subprocess.check_output([sys.executable, "-c", MILLION])) * 1024 / 1e6
        yield Figure("a million paths of one annuity, MB for the whole process", peak, at_most=500)


def _books(data: list[mortxl.Matrix]) -> Iterator[Figure]:
    """Members with spouses, as formulas with their default runs."""
    counts = [finished(to_cells(each)) for each in data]
    fit, date = call("LC_FIT", *counts, "from_age=50"), "2025-01-01"
    basis = call("PENSION_BASIS", fit, fit, 0.03, date, None, None, "female_percent=70%")
    small, large = book(5000), book(200_000)
    for name, most, arguments in (
        ("PENSION_SIMULATE", 15, lambda members: (members, basis)),
        ("LONGEVITY_VAR", 25, lambda members: (fit, *counts, members, basis)),
    ):

        def capital(members: object, name: str = name, arguments: Any = arguments) -> None:
            assert 0.01 < named(call(name, *arguments(members)))["capital"] < 0.1

        few, many = in_yardsticks([partial(capital, small), partial(capital, large)], 1, 1)
        yield Figure(f"{name}, 5,000 lives, yardsticks", few, at_most=most)
        yield Figure(f"{name}, 200,000 lives, times as long", many / few, at_most=4)


def _simulation(name: str, data: list[mortxl.Matrix]) -> float:
    """From the fit to every rate of every path, with the time series estimated afresh."""
    fit = mortxl.fit_model(
        MODELS[name], *data, mortxl.Window(55, 89, clip=3), link="logit", cohort_fit="joint"
    )
    expected = reference("gapc_ew_55_89_logit")["models"][name]["forecast"]["rates_jump_fit"]

    def paths() -> None:
        forget()
        projector = projector_for(fit)
        rates = projector.rates(simulated_indices(projector, 50, range(1000), seed=1)).values
        assert rates.shape == (1000, 35, 50)
        assert abs(np.median(rates[:, 10, -1]) / expected["2061"][10] - 1) < 0.05

    return best_time(paths, 10)


def _bootstrap(fit: mortxl.Fit, data: list[mortxl.Matrix]) -> float:
    """Drawing the deaths and refitting, as StMoMo's bootstrap does, with the set-up counted."""

    def refits() -> None:
        experience = experience_of(fit, *data)
        deaths, exposure = resampled(fit, experience, "semiparametric", range(REFITS), 1)
        fits = list(Refitter.near(fit, experience).refits(deaths, exposure))
        assert all(isinstance(each, mortxl.Fit) for each in fits)
        alone = refit(fit, experience.with_counts(deaths[-1]))
        assert np.abs(fits[-1].parameters.kt - alone.parameters.kt).max() < 1e-7

    return best_time(refits)
