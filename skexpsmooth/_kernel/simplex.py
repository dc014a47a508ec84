"""Nelder and Mead's simplex within bounds, by scipy. src/simplex.h is its twin."""

from collections.abc import Callable

import numpy as np
from scipy import optimize

from .._base.arrays import Floats


def simplex(
    share_at: Callable[[Floats], Floats], start: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, float]:
    """`share_at` takes columns of points, and gives their loss over that at the start."""
    inward = np.where(start - lower < upper - start, 0.02, -0.02) * (upper - lower)
    result = optimize.minimize(
        lambda point: share_at(point[:, None])[0],
        start,
        method="Nelder-Mead",
        bounds=optimize.Bounds(lower, upper),
        options={
            "initial_simplex": np.vstack([start, start + np.diag(inward)]),
            "xatol": 1e-5,
            "fatol": 1e-7,
        },
    )
    return result.x, result.fun


def shares_of(losses: Floats, base: float) -> Floats:
    """Losses over `base`, for scipy, which cannot take infinity."""
    return np.minimum(losses, 1e6 * base) / base
