"""Tuning by bounded minimization: the kernel searches, and scipy has the last word."""

from functools import lru_cache

import numpy as np
from scipy import optimize

from .._recursion.layout import (
    ALPHA,
    BETA,
    CROSTON,
    GAMMA,
    LEVEL,
    PHI,
    SQUARED,
    Column,
    Floats,
    Ints,
    SearchSettings,
)
from .._recursion.numpy_descent import PERFECT_LOSS
from .._recursion.numpy_simplex import simplex
from .problem import Candidate, Problem

# Points on each axis of the screen, by the number of constants to tune besides phi.
_SQUARED_SCREEN = {0: 1, 1: 16, 2: 12, 3: 9, 4: 5, 5: 4, 6: 3}
_KINKED_SCREEN = {0: 1, 1: 128, 2: 40, 3: 16, 4: 7, 5: 5, 6: 4}
_NUDGE = 1e-5  # of central differences
_IDLE = np.array([0.0, 1.0])  # the alphas at which beta, and gamma, have no effect
_FLAT = 1e-3  # a slope at which scipy stops

# Basins that the screen misses. It holds the states still, and an optimum may need them
# elsewhere. And alpha at 0 hides beta, as alpha at 1 hides gamma.
_STARTS = np.array(
    [
        [0.0, 0.0, 0.0, 0.9],
        [0.15, 0.1, 0.1, 0.5],
        [0.8, 0.05, 0.1, 0.9],
        [0.05, 1.0, 0.05, 0.5],
        [0.7, 0.7, 0.7, 0.2],
        [0.9, 0.03, 1.0, 0.9],
    ]
)
_STARTS = np.c_[_STARTS, _STARTS[:, [GAMMA, GAMMA]], [0.9, 0.5, 0.2, 0.8, 0.0, 0.0]]


@lru_cache(maxsize=256)
def search_settings(candidate: Candidate, simplex: bool = False) -> SearchSettings:
    """A search that is wide enough to end at the global optimum."""
    n_tuned = sum(low < high for low, high in np.delete(candidate.bounds, PHI, axis=0))
    smooth = candidate.loss == SQUARED
    even = np.linspace(0, 1, (_SQUARED_SCREEN if smooth else _KINKED_SCREEN)[n_tuned])
    axis = even**2 if smooth else even**1.5  # the loss changes fastest near zero
    free_states = candidate.free_level or candidate.free_trend or candidate.free_season
    n_starts = 3 + n_tuned if n_tuned > 1 else 3 if free_states else 0
    if candidate.form.trend >= CROSTON and not free_states:
        n_starts = 0  # its start hides no basin from the screen
    return SearchSettings(
        axes=(
            axis * (0.98 if n_tuned >= 3 else 1),
            axis,
            axis,
            np.linspace(0, 1, 3 if n_tuned > 1 else 8),
            axis,
            axis,
            1 - axis[::-1],
        ),
        n_minima=3 if smooth else 8,
        starts=_STARTS[:n_starts],
        max_steps=60 if smooth else 100,
        tolerance=1e-10 if smooth else 1e-7,
        rough_tolerance=1e-6 if smooth else 1e-7,
        simplex=simplex and not smooth,
    )


def settle_idle_constants(params: Floats, lower: Floats) -> None:
    """Report a constant that has no effect at its lower bound, not at a chance value."""
    np.copyto(
        params[:, BETA:PHI], lower[:, BETA:PHI], where=params[:, ALPHA:BETA] == _IDLE
    )


def polish(problem: Problem, j: int, params: Floats, loss: float) -> None:
    """Let scipy improve job j's parameters in place, if it can."""
    lower, upper = problem.lower[j], problem.upper[j]
    smooth = problem.jobs[j, Column.LOSS] == SQUARED
    # A simplex is slow in many dimensions, so it moves the constants alone.
    (free,) = (lower < upper)[: None if smooth else LEVEL].nonzero()
    if not len(free) or not PERFECT_LOSS < loss < np.inf:
        return
    objective = _Objective(problem, j, params, free, loss)
    lower, upper = lower[free], upper[free]
    point, share = (
        _quasi_newton(objective, lower, upper)
        if smooth
        else simplex(objective, objective.start, lower, upper)
    )
    if share < 1 - 1e-9:
        params[free] = np.clip(point, lower, upper)


class _Objective:
    """The loss at columns of points, as a share of the loss at the start."""

    def __init__(
        self, problem: Problem, j: int, params: Floats, free: Ints, loss: float
    ) -> None:
        self.problem, self.j, self.params = problem, j, params
        self.free = free
        self.loss = loss
        self.start = params[free]

    def __call__(self, points: Floats) -> Floats:
        losses = self.problem.losses(self.j, self.params, self.free, points)
        return np.minimum(losses, 1e6 * self.loss) / self.loss  # scipy cannot take inf


@lru_cache(maxsize=64)
def _nudges(n: int) -> Floats:
    """Columns to add to a point: none, then each slot up, then each slot down."""
    return _NUDGE * (np.eye(n, 2 * n + 1, 1) - np.eye(n, 2 * n + 1, n + 1))


def _quasi_newton(
    objective: _Objective, lower: Floats, upper: Floats
) -> tuple[Floats, float]:
    n = len(lower)
    # A state is measured against the errors, so that all slopes are of one order.
    units = np.where(objective.free < LEVEL, 1.0, np.sqrt(objective.loss))
    nudges = _nudges(n)

    known: dict[bytes, Floats] = {}  # one pass gives the value and the slope

    def shares_around(point: Floats) -> Floats:
        if (key := point.tobytes()) not in known:
            known[key] = objective((point[:, None] + nudges) * units[:, None])
        return known[key]

    def slope(point: Floats) -> Floats:
        shares = shares_around(point)
        return (shares[1 : n + 1] - shares[n + 1 :]) / (2 * _NUDGE)

    # scipy takes longer to read bounds than the kernel to search. They play no part if
    # no slope within them is steep enough for it to move.
    start = objective.start / units
    within = start - np.minimum(np.maximum(start - slope(start), lower), upper)
    is_flat = abs(within).max() <= _FLAT
    result = optimize.minimize(
        lambda point: shares_around(point)[0],
        start,
        jac=(lambda _: within) if is_flat else slope,
        method="L-BFGS-B",
        # A state's only bound is to stay positive, which its unit does not change.
        bounds=None if is_flat else optimize.Bounds(lower, upper),
        options={"gtol": _FLAT, "ftol": 1e-9, "maxiter": 30},
    )
    return result.x * units, result.fun
