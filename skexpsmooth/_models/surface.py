"""The loss around a fitted model."""

from collections.abc import Mapping

import numpy as np

from .._base.arrays import Floats
from .._kernel.layout import CONSTANTS, LEVEL
from .._series.batch import Batch
from .._tuning.grid import search_grid
from .._tuning.loss import LOSSES, to_loss_units
from .._tuning.problem import Candidate, Problem
from .smoothing import SmoothingFit


def loss_surface(
    fit: SmoothingFit, history: Batch, grid: Mapping[str, Floats], loss: str
) -> Floats:
    """The leading member's loss on one series, with an axis for each constant given."""
    form, start = fit.forms[fit.leader()], fit.start[0, fit.leader()]
    bounds = tuple((value, value) for value in start[:LEVEL].tolist())
    states = np.r_[start[LEVEL:], fit.coef[0]][None]
    candidate = Candidate(form, LOSSES[loss], bounds, horizon=fit.tuning_horizon())
    problem = Problem.of(history, candidate, fit.seasons, states, fit.first, exact=True)
    slots = np.array([CONSTANTS.index(name) for name in grid], dtype=np.int64)
    _, losses = search_grid(
        problem, 0, slots, [axis.tolist() for axis in grid.values()]
    )
    to_loss_units(losses, loss, problem.scale[0], problem.n_errors(0))
    return losses.reshape([len(axis) for axis in grid.values()])
