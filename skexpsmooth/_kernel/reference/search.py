"""Screen a coarse grid, then descend from several starts. Twin of src/search.h."""

import numpy as np
from scipy import optimize

from ..._base.arrays import Floats, Ints
from ..layout import LEVEL, PERFECT_LOSS, SearchSettings
from ..simplex import shares_of, simplex_options
from .descent import Descent, Minimum


def search(
    jobs: Ints,
    values: Floats,
    regressors: Floats,
    params: Floats,
    lower: Floats,
    upper: Floats,
    settings: SearchSettings,
) -> tuple[Floats, Floats]:
    """Minimise each job's loss; return the parameters and the losses.

    A slot is free where ``lower < upper``. Constants start from the screen, and the
    other slots from `params`.
    """
    params = params.copy()
    best = np.full(len(jobs), np.inf)
    rough = settings.rough_tolerance
    for j, job in enumerate(jobs):
        free = np.flatnonzero(lower[j] < upper[j])
        descent = Descent(job, values, regressors, free, lower[j, free], upper[j, free])
        given = params[j].copy()
        bounds = lower[j, :LEVEL], upper[j, :LEVEL]
        first = None
        for constants, loss in _starts(descent, given, *bounds, settings):
            trial = np.r_[constants, given[LEVEL:]]
            if len(free):
                loss = descent.descend(trial, loss, settings.max_steps, rough, first)
            first = first or Minimum(trial, loss, settings.merge_radius)
            # A later start has to win by more than the descent can resolve.
            if loss < best[j] * (1 - 10 * rough) - PERFECT_LOSS:
                params[j], best[j] = trial, loss
        if len(free) and settings.tolerance < rough:
            best[j] = descent.descend(
                params[j], best[j], settings.max_steps, settings.tolerance
            )
        if (
            settings.simplex
            and PERFECT_LOSS < best[j] < np.inf
            and (free < LEVEL).any()
        ):
            best[j] = _simplex(descent, params[j], best[j])
    return params, best


def _simplex(descent: Descent, params: Floats, loss: float) -> float:
    """Move the constants in place, if that lowers the loss; return the loss."""
    tuned = descent.free < LEVEL
    slots, lower, upper = (
        descent.free[tuned],
        descent.lower[tuned],
        descent.upper[tuned],
    )
    result = optimize.minimize(
        lambda point: shares_of(descent.losses(params, slots, point[:, None]), loss)[0],
        params[slots],
        method="Nelder-Mead",
        bounds=optimize.Bounds(lower, upper),
        options=simplex_options(params[slots], lower, upper),
    )
    if not result.fun < 1 - 1e-9:
        return loss
    params[slots] = result.x
    return result.fun * loss


def _starts(
    descent: Descent,
    params: Floats,
    lower: Floats,
    upper: Floats,
    settings: SearchSettings,
) -> list[tuple[Floats, float]]:
    """The screen's lowest local minima, then the fixed starts, with their losses."""
    axes = [
        axis if low < high else axis[:1]
        for axis, low, high in zip(settings.axes, lower, upper, strict=True)
    ]
    screen = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    size = screen.size // LEVEL
    fractions = np.vstack([screen.reshape(size, LEVEL), settings.starts])
    points = np.minimum(lower + fractions * (upper - lower), upper)
    losses = descent.losses(params, np.arange(LEVEL), points.T)
    minima = _local_minima(losses[:size].reshape(screen.shape[:-1]))
    chosen = [
        *minima[: settings.n_minima],
        *(range(size, len(points)) if size > 1 else ()),
    ]
    return [(points[c], losses[c]) for c in chosen]


def _local_minima(losses: Floats) -> Ints:
    """Flat positions that no neighbour beats, lowest first; ties go to the earlier."""
    is_minimum = np.ones(losses.shape, dtype=bool)
    for axis in range(losses.ndim):
        along, marks = np.moveaxis(losses, axis, 0), np.moveaxis(is_minimum, axis, 0)
        falls = along[1:] < along[:-1]
        marks[:-1] &= ~falls
        marks[1:] &= falls
    minima = np.flatnonzero(is_minimum)
    return minima[np.argsort(losses.flat[minima], kind="stable")]
