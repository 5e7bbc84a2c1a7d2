"""Cells with no data, between those that have some and beyond them."""

import numpy as np

from mortxl.core.arrays import Bools, Floats


def spanned(cells: Bools | np.bool, axis: int = 0) -> Bools:
    """From the first of these cells along the axis to the last."""
    before = cells.cumsum(axis)
    within: Bools = (before > 0) & (before - cells < cells.sum(axis, keepdims=True))
    return within


def bridged(curves: Floats, seen: Bools) -> Floats:
    """Where a year has no data, its curve takes its steps by age from the nearest years that do.

    Its own last slope is mostly noise, which a few blank ages would multiply.
    """
    if seen.all():
        return curves
    steps, known = np.diff(curves, axis=0, prepend=0), seen & np.vstack([seen[0], seen[:-1]])
    shape = _interpolated(steps, known).cumsum(axis=0)
    return np.where(seen, curves, shape + _interpolated((curves - shape).T, seen.T).T)


def _interpolated(rows: Floats, known: Bools) -> Floats:
    filled = rows.copy()
    for row, own in zip(filled, known, strict=True):
        if own.any() and not own.all():
            row[:] = np.interp(np.arange(len(row)), np.flatnonzero(own), row[own])
    return filled
