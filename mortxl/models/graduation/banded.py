"""Symmetric matrices that are zero beyond the blocks next to their diagonal.

A smoothness penalty couples only neighbours, so the work grows with their number, where a full
matrix's would grow with its cube. A matrix is given as rows of blocks. Each row holds a diagonal
block, and then the columns to its right as far as any is not zero.
"""

from collections.abc import Iterable

import numpy as np

from mortxl.core.arrays import Floats


def solve(rows: Iterable[Floats], right: Floats) -> Floats:
    """The inverse times a vector, by elimination. Leading axes are separate systems."""
    solved, start, fill = [], 0, np.zeros((0, 1))
    for given in rows:
        size, reached = given.shape[-2], fill.shape[-2]
        row = np.concatenate([given, right[..., start : start + size, None]], axis=-1)
        row[..., :reached, :reached] -= fill[..., :-1]
        row[..., :reached, -1] -= fill[..., -1]
        solved.append(np.linalg.solve(row[..., :size], row[..., size:]))
        start, fill = start + size, row[..., size:-1].mT @ solved[-1]
    found = right[..., :0]
    for each in reversed(solved):
        later = each[..., :-1] @ found[..., : each.shape[-1] - 1, None]
        found = np.concatenate([each[..., -1] - later[..., 0], found], axis=-1)
    return found


def trace(rows: Iterable[Floats], others: Iterable[Floats]) -> float:
    """The trace of the inverse times another such matrix. Each row must reach the next's end."""
    steps, fill = [], np.zeros(())
    for row, other in zip(rows, others, strict=True):
        inverse, beside = np.linalg.inv(row[:, : len(row)] - fill), row[:, len(row) :]
        steps.append((inverse, gain := inverse @ beside, other))
        fill = beside.T @ gain
    total, diagonal = 0.0, np.zeros((0, 0))
    for inverse, gain, other in reversed(steps):
        right = -gain @ diagonal
        diagonal = inverse - right @ gain.T
        total += np.vdot(np.hstack([diagonal, 2 * right]), other)
    return float(total)
