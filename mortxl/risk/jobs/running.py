"""Running a job in batches: here, or through any concurrent.futures executor.

A job fixes its own batches, and each draws from the seed and its own numbers alone. So the results
do not depend on where or in what order the batches run.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor
from dataclasses import dataclass
from math import inf
from typing import TypeVar

from mortxl.core.errors import MortxlError

Outcome = TypeVar("Outcome")


class TooLong(MortxlError):
    """A job that is more work than its runner allows."""


@dataclass(frozen=True)
class Runner:
    """Where a job runs.

    Attributes:
        executor: Takes the batches. None runs them in this process.
        progress: Told after each batch how many runs are done, and of how many.
        most_work: A job that counts more is refused before it starts. Work is counted from the
            sizes of the job, in units of about a microsecond on one core.
    """

    executor: Executor | None = None
    progress: Callable[[int, int], object] | None = None
    most_work: float = inf

    def allow(self, work: float) -> None:
        if work > self.most_work:
            raise TooLong("This is more work than most_work allows. Ask for fewer runs.")

    def counter(self, total: int) -> Callable[[int], None]:
        """For a job that runs here: a function to tell how many more of its steps are done."""
        done = 0

        def advance(steps: int) -> None:
            nonlocal done
            done += steps
            if self.progress:
                self.progress(done, total)

        return advance

    def batches(
        self, task: Callable[[range], Outcome], runs: int, size: int, work: float
    ) -> Iterator[Outcome]:
        """The task's result for each `size` of the runs, in order. `work` is that of one run."""
        self.allow(runs * work)
        parts = [range(start, min(start + size, runs)) for start in range(0, runs, size)]
        try:
            results = self.executor.map(task, parts) if self.executor else map(task, parts)
            for part, result in zip(parts, results, strict=True):
                if self.progress:
                    self.progress(part.stop, runs)
                yield result
        except BrokenExecutor:
            raise MortxlError(
                "A worker process ended abruptly, as when memory runs out. Try fewer workers."
            ) from None
