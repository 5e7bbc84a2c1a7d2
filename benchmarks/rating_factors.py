"""SCHEME_FIT on books whose mortality is known: its speed, its error and its intervals."""

import resource
import subprocess
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

import mortxl
from benchmarks.timing import Figure, best_time, yardstick
from mortxl.models.misestimation import misestimation_sd
from mortxl.pensions.assumptions import Basis
from mortxl.pensions.values import pension_value
from mortxl.reading.people.members import read_members
from tests.lives import books
from tests.lives.books import FACTORS, INTEREST, PERIOD, VALUATION, Book, references
from tests.support import ROOT


def fitted(book: Book) -> Any:
    return mortxl.fit_scheme(book.records, *references(), *PERIOD, FACTORS, pension_growth=0)


def errors(truth: object, count: int) -> tuple[np.ndarray, np.ndarray]:
    """For each book of 100,000 records, the liability's relative error and standard error."""
    found = []
    for seed in range(count):
        book = Book(100_000, seed, truth)
        fit, members = fitted(book), read_members(book.members, VALUATION, factors=("Region",))
        basis: Basis = mortxl.pension_basis(fit, fit, INTEREST, VALUATION, frequency=1)
        value, true = pension_value(members, basis).total, book.values.sum()
        found.append([value / true - 1, misestimation_sd(members, basis) / true])
    error, sd = np.transpose(found)
    return error, sd


def speed() -> Iterator[Figure]:
    book = Book(200_000, 1)
    fit = fitted(book)
    taken = best_time(lambda: fitted(book), 2) / yardstick()
    yield Figure("Fitting 200,000 records on three factors, in yardsticks", taken, at_most=10)
    living = Book(350_000, 2).members[:200_001]
    unrated = [row[:-1] for row in living]
    rated, plain = (
        best_time(lambda: mortxl.pension_value(rows, *rates, INTEREST, VALUATION), 2)  # noqa: B023
        for rows, rates in ((living, (fit, fit)), (unrated, references()))
    )
    yield Figure("Valuing 200,000 rated lives, over unrated ones", rated / plain, at_most=2)


def measure() -> Iterator[Figure]:
    yield from speed()
    command = [sys.executable, "-m", "benchmarks.rating_factors"]
    peak = float(subprocess.check_output(command, cwd=ROOT))
    yield Figure("Fitting 1,000,000 records, peak GB", peak, at_most=2)
    error, sd = errors(books.of_the_form, 150)
    yield Figure("Of 150 books, the share valued within 1%", np.mean(abs(error) < 0.01), 0.9)
    held = np.mean(abs(error) < 1.645 * sd)
    yield Figure("The share that their 90% intervals hold", held, 0.85, at_most=0.95)
    yield Figure("Their spread, over the stated one", np.std(error / sd), 0.85, at_most=1.15)
    yield Figure("Their mean error in %", 100 * error.mean(), -0.15, at_most=0.15)
    error, _ = errors(books.of_another_form, 10)
    yield Figure("Of 10 books of another form, the mean error in %", 100 * error.mean())


if __name__ == "__main__":  # a process of its own, so that the peak is this task's
    fitted(Book(1_000_000, 1))
    peak_bytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(peak_bytes * (1 if sys.platform == "darwin" else 1024) / 1e9)
