"""Tuning on a discrete grid."""

from collections.abc import Sequence
from itertools import product
from math import prod

import numpy as np
from numpy.typing import ArrayLike

from .._base.arrays import Floats, Ints
from .._kernel.layout import ABSOLUTE, GAMMA, PERCENT, Column
from .problem import Problem

MAX_GRID_POINTS = 20_000_000
MAX_AXIS_POINTS = 1_000_000  # that a step gives one constant
_STEPS_PER_CALL = 50_000_000  # points times periods: Ctrl-C is heard between calls
_BLOCK_POINTS = 65_536
_FEW_POINTS = 80  # fewer would leave too many of the kernel's lanes idle


def search_grid(
    problem: Problem, j: int, slots: Ints, axes: Sequence[Sequence[float]]
) -> tuple[Floats, Floats]:
    """Job j's best parameters, and its loss at every combination of the axes."""
    shape = [len(axis) for axis in axes]
    losses = _losses(problem, j, slots, axes)

    # Losses that differ by rounding alone are a tie, and the first point wins it.
    absolute = problem.jobs[j, Column.LOSS] in (ABSOLUTE, PERCENT)
    rows = losses.reshape(-1, prod(shape[-2:]))
    least = rows.min(axis=1)
    tie = least.min() * (1 + 1e-12) + (1e-15 if absolute else 1e-30)
    r = (least <= tie).argmax()
    best = np.unravel_index(r * rows.shape[1] + (rows[r] <= tie).argmax(), shape)
    params = problem.start[j].copy()
    params[slots] = [axis[i] for axis, i in zip(axes, best, strict=True)]
    return params, losses


def _losses(
    problem: Problem, j: int, slots: Ints, axes: Sequence[Sequence[float]]
) -> Floats:
    shape = [len(axis) for axis in axes]
    losses = np.empty(prod(shape))
    gammas, each = None, 1
    if prod(shape[:-1]) >= _FEW_POINTS and slots[-1] == GAMMA:
        # The kernel runs the first cycle once for all of them.
        gammas, each = np.array(axes[-1]), shape.pop()
        slots, axes = slots[:-1], axes[:-1]
    # Only the points of the last axes are ever laid out; the first ones are looped over.
    n_outer = sum(prod(shape[k:]) > _BLOCK_POINTS for k in range(len(shape) - 1))
    inner = combinations(axes[n_outer:])
    length = problem.jobs[j, Column.END] - problem.jobs[j, Column.BEGIN]
    steps = each * (length * problem.jobs[j, Column.HORIZON] + 1)
    most = min(_STEPS_PER_CALL // steps, _BLOCK_POINTS // each)
    size = 8 * max(
        most // 8, 1 if each > 8 else 8
    )  # whole vectors, and several of them
    params = problem.start[j].copy()
    rows = losses.reshape(-1, inner.shape[1] * each)
    for row, outer in zip(rows, product(*axes[:n_outer]), strict=True):
        params[slots[:n_outer]] = outer
        for first in range(0, inner.shape[1], size):
            points = inner[:, first : first + size]
            row[first * each : (first + size) * each] = problem.losses(
                j, params, slots[n_outer:], points, gammas
            )
    return losses


def combinations(axes: Sequence[ArrayLike]) -> Floats:
    """A column for each combination of the axes' values; the last varies fastest."""
    shape = [np.size(axis) for axis in axes]
    points = np.empty((len(axes), prod(shape)))
    for row, values in zip(
        points, np.meshgrid(*axes, indexing="ij", sparse=True), strict=True
    ):
        row.reshape(shape)[...] = values
    return points
