"""The linear algebra of one Newton step.

Each parameter belongs to one age, year or cohort. So the information matrix is made of row,
column and diagonal sums over the cells, and no design matrix is ever formed. Within one axis it
is block diagonal, so the larger of age and year is eliminated and only the rest is factorised.
"""

from collections.abc import Callable
from functools import partial
from itertools import combinations

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.numerics import SMALL_MATRIX, dpotrf, dpotrs
from mortxl.models.solver.constraints import SINGULAR, Constraints
from mortxl.models.solver.layout import Axis, Layout


class Factor:
    """Minus the Hessian of the log-likelihood, factorised to solve for any gradient.

    With a `score` the Hessian is exact, and without it Fisher's. LinAlgError means that it is not
    definite where a step may go.
    """

    def __init__(
        self, constraints: Constraints, theta: Floats, information: Floats, score: Floats | None
    ) -> None:
        layout, first, dense = constraints.layout, constraints.eliminated, constraints.dense
        self._first, self._dense = first, dense
        slopes, size = layout.slopes(theta), dense.stop - dense.start
        blocks = {axis: axis.blocks(own, information) for axis, own in slopes.items()}
        for axis, idle in constraints.idle.items():
            blocks[axis].reshape(-1, axis.labels)[:: axis.vectors + 1] += idle
        cross = partial(_subtract_cross, layout, slopes, information, score)

        # The border is the Hessian between the first axis and the rest, in coordinates where that
        # axis has the identity as its own curvature.
        border = np.zeros((first.labels, first.vectors, size) if first else (0, 0, size))
        if first:
            self._whiten = _inverse_roots(blocks.pop(first))
            if not size:
                return
            for other in blocks:
                cross(first, other, border, (0, other.span.start - dense.start), (1, first.vectors))
            border = self._whiten @ border
        self._border = border = border.reshape(-1, size)

        hessian = border.T @ border
        at = {
            axis: slice(axis.span.start - dense.start, axis.span.stop - dense.start)
            for axis in blocks
        }
        for axis, own in at.items():
            square = hessian[own, own].reshape((axis.vectors, axis.labels) * 2)
            np.einsum("iljl->ijl", square)[:] -= blocks[axis]
        for one, other in combinations(at, 2):
            cross(one, other, hessian, (at[one].start, at[other].start), (one.labels, 1))
            hessian[at[other], at[one]] = hessian[at[one], at[other]].T
        held = constraints.held(slopes)
        self._held = held if constraints.may_restrict else None
        self._solve = _solver(_curvature_within(hessian, held, constraints.may_restrict))

    def solve(self, gradient: Floats) -> Floats:
        """The step that keeps the constraints."""
        step, dense, first = np.empty(len(gradient)), gradient[self._dense], self._first
        if first:
            by_label = gradient[first.span].reshape(first.vectors, -1, 1).swapaxes(0, 1)
            white = (self._whiten @ by_label).ravel()
        if len(dense):
            dense = dense + white.dot(self._border) if first else dense
            dense = dense if self._held is None else dense - self._held.dot(dense).dot(self._held)
            step[self._dense] = dense = self._solve(dense)
        if first:
            white = white + self._border.dot(dense) if len(dense) else white
            step[first.span] = (white.reshape(first.labels, 1, -1) @ self._whiten).T.ravel()
        return step


def _subtract_cross(
    layout: Layout,
    slopes: dict[Axis, Floats],
    information: Floats,
    score: Floats | None,
    first: Axis,
    second: Axis,
    out: Floats,
    corner: tuple[int, int],
    rows: tuple[int, int],
) -> None:
    """Take the curvature between two axes from a matrix, from this corner on.

    `rows` is how far down the first's next vector is, and its next label. A pair of labels shares
    just one cell, so the matrix can be viewed by age and year.
    """
    one, other = (
        slopes[axis][:, None] if axis is layout.age else slopes[axis][:, :, None]
        for axis in (first, second)
    )
    cells = one[:, None] * other * information
    if score is not None and layout.cohort not in (first, second):
        for term in range(layout.age.vectors - layout.static):
            pair = term + layout.static, term
            cells[pair if first is layout.age else pair[::-1]] -= score
    down, across = out.strides[-2:]
    (age, year), (its_age, its_year), label = first.steps, second.steps, down * rows[1]
    by_cell = label * age + across * its_age, label * year + across * its_year
    start = down * corner[0] + label * first.corner + across * (corner[1] + second.corner)
    strides = down * rows[0], across * second.labels, *by_cell
    view: Floats = np.ndarray(cells.shape, float, out, start, strides)
    view -= cells


def _inverse_roots(blocks: Floats) -> Floats:
    """By label, the inverse of its block's Cholesky factor, by elimination on all at once."""
    vectors, _, labels = blocks.shape
    rows = np.zeros((vectors, 2 * vectors, labels))
    rows[:, :vectors] = blocks
    for i, row in enumerate(rows):
        row[vectors + i] = 1.0
        for earlier in rows[:i]:
            row -= earlier[i] * earlier
        row /= np.sqrt(row[i])
    if np.count_nonzero(rows.diagonal() ** 2 > SINGULAR * blocks.diagonal()) < labels * vectors:
        raise np.linalg.LinAlgError
    return rows[:, vectors:].transpose(2, 0, 1).copy()


def _curvature_within(hessian: Floats, held: Floats, projected: bool) -> Floats:
    """-H or -P H P, where P removes the held directions, plus enough along them to be definite."""
    left, right = held, held * (held * held).dot(np.abs(hessian.diagonal()))[:, None]
    if projected:
        pushed = held.dot(hessian)
        half = pushed + (right - pushed.dot(held.T).dot(held)) / 2
        left, right = np.concatenate([held, half]), np.concatenate([half, held])
    np.subtract(left.T.dot(right), hessian, out=hessian)
    return hessian


def _solver(matrix: Floats) -> Callable[[Floats], Floats]:
    """Solves with a matrix that must be definite. A small one is not worth loading SciPy for."""
    size, least = len(matrix), SINGULAR * matrix.diagonal()
    if size <= SMALL_MATRIX:
        # Under this border, the factor also holds its own inverse.
        bordered = np.zeros((2 * size, 2 * size))
        bordered[:size, :size] = matrix
        below = bordered[size:].ravel()
        below[:: 2 * size + 1], below[size :: 2 * size + 1] = 1.0, 1e300
        root, failed = np.linalg.cholesky(bordered), 0
    else:
        root, failed = dpotrf(matrix.T, lower=True, clean=False, overwrite_a=True)
    if failed or np.count_nonzero(root.diagonal()[:size] ** 2 > least) < size:
        raise np.linalg.LinAlgError
    if size <= SMALL_MATRIX:
        inverse = root[size:, :size].copy()
        return lambda right: inverse.dot(right.dot(inverse))
    return lambda right: np.asarray(dpotrs(root, right, lower=True)[0])
