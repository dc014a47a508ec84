"""How far a season in proportion to the level may lift a forecast."""

import numpy as np

from .._base.arrays import Floats

_MOST_SWING = 2  # times the largest value


def limited_factors(factors: Floats, rest: Floats, largest: Floats) -> Floats:
    """The last axis runs over the steps ahead. `rest` is what the factors multiply.

    A rise that was only seen in a deep trough says little of the peak. An idle season
    that turns busy would otherwise multiply that by a hundred.
    """
    now = np.take_along_axis(factors, (factors > 0).argmax(axis=-1)[..., None], -1)
    size = np.maximum(largest, rest * now)
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        return np.fmin(factors, now + _MOST_SWING * size / np.maximum(rest, 0))
