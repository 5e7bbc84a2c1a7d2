"""Ten thousand ages in one ANNUITY_DUE call, in units of one call for a single age."""

from collections.abc import Iterator
from functools import partial
from unittest.mock import patch

import numpy as np

from benchmarks.timing import Figure, best_time
from mortxl import annuity_due
from mortxl.excel import CellError, call
from mortxl.rates import life_tables
from mortxl.reading.tables.grid import block_from_grid
from tests.support import example, one, xl

RANDOM = np.random.default_rng(1)
AGES = {"whole": RANDOM.integers(60, 100, 10_000), "fractional": RANDOM.uniform(60, 100, 10_000)}
BASES = {"table": ("Table", None), "matrix": ("Forecast", "year=2020")}


def _ratio(ages: list[list[float]], name: str, options: str | None) -> float:
    def monthly(age: object) -> list[list[float]]:
        return xl.ANNUITY_DUE(example(name), age, 0.03, None, 0, 12, options)

    assert abs(monthly(ages)[-1][0] - one(monthly(ages[-1][0]))) < 1e-12
    singly = best_time(lambda: [monthly(age) for [age] in ages[:100]]) / 100
    return best_time(lambda: monthly(ages)) / singly


def _refused_over_valued() -> float:
    """2,000 ages on a forecast that ends too early for most, over the same on one that does not."""
    ages = np.linspace(60, 100, 2000)[:, None].tolist()

    def seconds(to_year: int, refused: bool) -> float:
        task = partial(call, "ANNUITY_DUE", xl.LC_FORECAST(example("Fit"), to_year), ages, 0.03)
        valued = partial(task, None, None, 12, "year=2020")
        assert isinstance(valued()[0][0], CellError) == refused
        return best_time(valued, 5)

    return seconds(2050, True) / seconds(2085, False)


def _share_of_checks(name: str, **conventions: int) -> float:
    """The time that the checks add to one annuity in Python, as a share of that without them."""
    rates = block_from_grid(example(name))

    def seconds() -> float:
        return best_time(
            lambda: [annuity_due(rates, 65, 0.03, **conventions) for _ in range(100)], 1
        )

    def nothing(*_: object) -> None:
        return None

    checked, unchecked = [], []
    for _ in range(30):
        checked.append(seconds())
        with (
            patch.multiple(life_tables, check_level=nothing, check_tail=nothing),
            patch.object(life_tables.Cohorts, "_check", nothing),
        ):
            unchecked.append(seconds())
    return min(checked) / min(unchecked) - 1


def measure() -> Iterator[Figure]:
    yield Figure("2,000 ages refused, over valued", _refused_over_valued(), at_most=2)
    yield Figure("Checks on a table's annuity", _share_of_checks("Table"), at_most=0.1)
    yield Figure("Checks on a matrix's", _share_of_checks("Forecast", year=2020), at_most=0.1)
    for basis, (name, options) in BASES.items():
        for kind, ages in AGES.items():
            ratio = _ratio(ages[:, None].astype(float).tolist(), name, options)
            yield Figure(f"10,000 {kind} ages on a {basis}, in single calls", ratio, at_most=500)
