"""Tuning on a discrete grid."""

from collections.abc import Sequence
from itertools import product
from math import prod

import numpy as np
from numpy.typing import ArrayLike

from .._recursion.layout import ABSOLUTE, PERCENT, Column, Floats, Ints
from .problem import Problem

MAX_GRID_POINTS = 20_000_000
_STEPS_PER_CALL = 50_000_000  # points times periods: Ctrl-C is heard between calls
_BLOCK_POINTS = 65_536


def search_grid(
    problem: Problem, j: int, slots: Ints, axes: Sequence[Sequence[float]]
) -> tuple[Floats, Floats]:
    """Job j's best parameters, and its loss at every combination of the axes."""
    shape = [len(axis) for axis in axes]
    # Only the points of the last axes are ever laid out; the first ones are looped over.
    n_outer = sum(prod(shape[k:]) > _BLOCK_POINTS for k in range(len(shape) - 1))
    inner = combinations(axes[n_outer:])
    length = problem.jobs[j, Column.END] - problem.jobs[j, Column.BEGIN]
    horizon = problem.jobs[j, Column.HORIZON]
    size = max(_STEPS_PER_CALL // (length * horizon + 1), 64)
    params = problem.start[j].copy()
    losses = np.empty(prod(shape))
    rows = losses.reshape(-1, inner.shape[1])
    for row, outer in zip(rows, product(*axes[:n_outer]), strict=True):
        params[slots[:n_outer]] = outer
        for first in range(0, len(row), size):
            block = slice(first, first + size)
            row[block] = problem.losses(j, params, slots[n_outer:], inner[:, block])

    # Losses that differ by rounding alone are a tie, and the first point wins it.
    kinked = problem.jobs[j, Column.LOSS] in (ABSOLUTE, PERCENT)
    least = rows.min(axis=1)
    tie = least.min() * (1 + 1e-12) + (1e-15 if kinked else 1e-30)
    r = (least <= tie).argmax()
    best = np.unravel_index(r * rows.shape[1] + (rows[r] <= tie).argmax(), shape)
    params[slots] = [axis[i] for axis, i in zip(axes, best, strict=True)]
    return params, losses


def combinations(axes: Sequence[ArrayLike]) -> Floats:
    """A column for each combination of the axes' values; the last varies fastest."""
    shape = [np.size(axis) for axis in axes]
    points = np.empty((len(axes), prod(shape)))
    for row, values in zip(
        points, np.meshgrid(*axes, indexing="ij", sparse=True), strict=True
    ):
        row.reshape(shape)[...] = values
    return points
