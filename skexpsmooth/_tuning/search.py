"""The kernel's search for the least loss: where it starts, and when it stops."""

from functools import lru_cache

import numpy as np

from .._base.arrays import Floats
from .._kernel.layout import (
    ALPHA,
    BETA,
    CROSTON,
    GAMMA,
    PHI,
    RELATIVE,
    SQUARED,
    SearchSettings,
)
from .problem import Candidate

# Points on each axis of the screen, by the number of constants to tune besides phi.
_SQUARED_SCREEN = {0: 1, 1: 16, 2: 12, 3: 9, 4: 5, 5: 4, 6: 3}
_ABSOLUTE_SCREEN = {0: 1, 1: 128, 2: 40, 3: 16, 4: 7, 5: 5, 6: 4}
_MERGE_RADIUS = 0.01
_IDLE = np.array([0.0, 1.0])  # the alphas at which beta, and gamma, have no effect

# More starts, for minima that the screen misses: it holds the start states fixed, and it
# cannot rank betas at an alpha of 0, or gammas at an alpha of 1.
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
    smooth = candidate.loss in (SQUARED, RELATIVE)
    even = np.linspace(0, 1, (_SQUARED_SCREEN if smooth else _ABSOLUTE_SCREEN)[n_tuned])
    axis = even**2 if smooth else even**1.5  # the loss changes fastest near zero
    free_states = candidate.free_level or candidate.free_trend or candidate.free_season
    n_starts = 3 + n_tuned if n_tuned > 1 else 3 if free_states else 0
    if candidate.form.trend >= CROSTON and not free_states:
        n_starts = 0  # its start hides no basin from the screen
    # Under squared loss, the constants of a linear model settle its best start states. In
    # other cases, and with damping, descents that pass close by can end far apart.
    form = candidate.form
    is_linear = form.trend < CROSTON and not form.multiplicative
    minima_lie_apart = smooth and is_linear and not form.damped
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
        merge_radius=_MERGE_RADIUS if minima_lie_apart else 0.0,
    )


def settle_idle_constants(params: Floats, lower: Floats) -> None:
    """Put a constant that has no effect at its lower bound, in place.

    Otherwise it would keep whatever value its descent began with.
    """
    np.copyto(
        params[:, BETA:PHI], lower[:, BETA:PHI], where=params[:, ALPHA:BETA] == _IDLE
    )
