"""What scipy needs to run the same simplex as src/simplex.h."""

from typing import Any

import numpy as np

from .._base.arrays import Floats


def simplex_options(start: Floats, lower: Floats, upper: Floats) -> dict[str, Any]:
    """For Nelder-Mead: a small first simplex that points away from the nearer bounds."""
    inward = np.where(start - lower < upper - start, 0.02, -0.02) * (upper - lower)
    return {
        "initial_simplex": np.vstack([start, start + np.diag(inward)]),
        "xatol": 1e-5,
        "fatol": 1e-7,
    }


def shares_of(losses: Floats, base: float) -> Floats:
    """Losses over `base`, capped because scipy cannot take infinity."""
    return np.minimum(losses, 1e6 * base) / base
