"""The one loop of every simulation: batches of runs, and the figures of their values."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError, blame
from mortxl.core.results import collecting, warn
from mortxl.forecast.projector import Indices, Projector
from mortxl.forecast.simulation import check_draws, simulated_indices
from mortxl.risk.distribution import FurtherRows, Risk, risk_of, summarise, too_few, with_own_deaths
from mortxl.risk.jobs.running import Runner
from mortxl.valuation.liability import Liability

Show = Literal["summary", "paths"]
Path = tuple[Projector, Indices]
Measured = Callable[[Path], Floats]
# From the numbers of some runs: their values, and the reason for each run that failed.
Task = Callable[[range], Iterable[Floats | str]]
# The work of one cell of one path, from its index to its part in a sum.
CELL_WORK = 0.03
_MOST_FAILED = 0.01
# 160 MB, and a few times that while they are summarised.
_MOST_KEPT = 20_000_000
# The numbers in a batch's largest array: few enough to stay in the processor's cache.
_CELLS = 200_000


@dataclass(frozen=True)
class Simulation:
    """So many paths or refits. Each run's draws depend on the seed and its number alone.

    Attributes:
        first: The number of the first path for `on_paths`, counting from 0.
    """

    unit: Literal["paths", "refits"]
    runs: int
    seed: int
    runner: Runner = Runner()
    further: FurtherRows = FurtherRows()
    show: Show = "summary"
    fewest: int = 2
    first: int = 0

    def __post_init__(self) -> None:
        check_draws(self.unit, self.runs, self.seed, self.fewest)

    def run(self, task: Task, size: int, work: float) -> tuple[Floats, int]:
        """Every run's values, and how many failed, given a batch's size and the work of a run."""
        values: list[Floats] = []
        failures: list[str] = []
        place = "On a simulated path" if self.unit == "paths" else "After a refit"
        for batch in self.runner.batches(partial(_batch, task, place), self.runs, size, work):
            values += [each for each in batch if not isinstance(each, str)]
            failures += [each for each in batch if isinstance(each, str)]
            if len(failures) > _MOST_FAILED * self.runs:
                raise MortxlError(
                    f"Over 1% of the {self.runs} refits failed. In the deaths drawn for one: "
                    f"{failures[0]}"
                )
        warn(*(f"Failed refits are left out. The first: {why}" for why in failures[:1]))
        return np.concatenate(values), len(failures)

    def on_paths(self, projector: Projector, horizon: int, measure: Measured, cells: int) -> Floats:
        """A measure of each simulated path, which works out so many cells."""
        task = partial(_measured, projector, horizon, measure, self.seed, self.first)
        return self.run(task, batch_size(cells), cells * CELL_WORK)[0]

    def summary(self, values: Floats, trend: Floats | None = None, **how: Any) -> dict[str, Floats]:
        """The figures of the values. `trend` is a scheme's values without individual deaths."""
        runs = len(values) if self.unit == "paths" else self.runs  # a bootstrap rounds its paths up
        warn(*too_few(self.unit, runs, self.further.levels))
        if trend is None:
            return summarise(values, further=self.further, **how)
        return with_own_deaths(values, trend, self.further)

    def result(
        self,
        liability: Liability[Any],
        figures: Mapping[str, Floats],
        settings: dict[str, Any],
        values: Floats,
        trend: Floats | None = None,
    ) -> Risk:
        """The summary, or the values by path if those are to be shown."""
        risk = replace(risk_of(liability, figures, settings | self.further.given), values=values)
        if self.show == "summary":
            return risk
        if np.any(figures.get("failed", 0)):
            raise MortxlError(
                "Some refits failed, which leaves gaps in the paths. Try another seed."
            )
        names = [f"value_{age:g}" for age in risk.figures.get("age", ())]
        # An age that is given again keeps its column, numbered by its place.
        names = [f"{n}_{at + 1}" if n in names[:at] else n for at, n in enumerate(names)]
        columns = dict(zip(names if names[1:] else ["value"], values.T, strict=True))
        columns |= {} if trend is None else {"trend_value": trend[:, 0]}
        return replace(risk, columns=columns, figures={}, layout="table")


def batch_size(cells: float) -> int:
    """The paths in a batch, given the cells of each. Whole hundreds waste no draws."""
    size = max(int(_CELLS / cells), 1)
    return min(size // 100 * 100, 2000) or size


def check_kept(runs: int, each: int, what: str) -> None:
    if runs * each > _MOST_KEPT:
        raise MortxlError(
            f"{runs:,} runs of {each:,} {what} are too many results to keep: the limit is "
            f"{_MOST_KEPT:,}. Ask for fewer of either."
        )


def _batch(task: Task, place: str, runs: range) -> list[Floats | str]:
    """An unexpected NaN stops the job, in a worker as it does in a cell.

    The central value has raised any alert, and a worker's would be lost, so a batch has none.
    """
    with np.errstate(all="raise", under="ignore"), collecting(passed_on=False), blame(place):
        return [*task(runs)]


def _measured(
    projector: Projector, horizon: int, measure: Measured, seed: int, first: int, runs: range
) -> Iterator[Floats]:
    paths = range(first + runs.start, first + runs.stop)
    yield measure((projector, simulated_indices(projector, horizon, paths, seed)))
