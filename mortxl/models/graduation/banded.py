"""Symmetric matrices that are zero beyond a band about their diagonal.

A smoothness penalty couples only neighbours, so the work grows with their number, where a full
matrix's would grow with its cube. A matrix is given as rows of blocks. Each row holds a diagonal
block, and then the columns to its right as far as any is not zero.
"""

from collections.abc import Iterable

import numpy as np

from mortxl.core.arrays import Floats


class Banded:
    """Equations with such a matrix, solved by elimination. Leading axes are separate systems."""

    def __init__(self, rows: Iterable[Floats], right: Floats) -> None:
        self._steps: list[tuple[Floats, Floats]] = []
        start, fill = 0, np.zeros((0, 1))
        for row in rows:
            # The equations that this row's block reaches. The last column is their right side.
            *systems, size, width = row.shape
            front, reached = np.zeros((*systems, width, width + 1)), fill.shape[-2]
            front[..., :size, :-1], front[..., size:, :size] = row, row[..., size:].mT
            front[..., :size, -1] = right[..., start : start + size]
            front[..., :reached, :reached] += fill[..., :-1]
            front[..., :reached, -1] += fill[..., -1]
            pivot, below = front[..., :size, :size].copy(), front[..., size:, :size]
            solved = np.linalg.solve(pivot, front[..., :size, size:])
            start, fill = start + size, front[..., size:, size:] - below @ solved
            self._steps.append((pivot, solved))

    def solution(self) -> Floats:
        found = self._steps[-1][1][..., -1]
        for _, solved in self._steps[-2::-1]:
            later = solved[..., :-1] @ found[..., : solved.shape[-1] - 1, None]
            found = np.concatenate([solved[..., -1] - later[..., 0], found], axis=-1)
        return found

    def trace(self, rows: list[Floats]) -> float:
        """The trace of the inverse times another such matrix. It needs only the inverse's band."""
        total, band = 0.0, np.zeros((0, 0))
        for (pivot, solved), row in zip(self._steps[::-1], rows[::-1], strict=True):
            size, width = row.shape
            gain, later = solved[:, :-1], band[: width - size, : width - size]
            band, right = np.empty((width, width)), -gain @ later
            own = np.linalg.inv(pivot) - right @ gain.T
            band[:size, :size] = (own + own.T) / 2  # rounding's asymmetry would grow at each row
            band[:size, size:], band[size:, :size], band[size:, size:] = right, right.T, later
            total += np.vdot(band[:size], row) + np.vdot(right, row[:, size:])
        return float(total)
