"""How far a season in proportion to the level may lift a forecast."""

import numpy as np

from .._base.arrays import Floats

_MOST_SWING = 2  # times the largest value


def limited_factors(
    factors: Floats, rest: Floats, latest: Floats, largest: Floats
) -> Floats:
    """`rest` is what the factors multiply, and `latest` the factor of the last value.

    The last axis runs over the steps ahead.
    A rise that was only seen in a deep trough says little of the peak. An idle season
    that turns busy would otherwise multiply that by a hundred.
    """
    size = np.maximum(largest, rest[..., :1] * latest)
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        return np.fmin(factors, latest + _MOST_SWING * size / np.maximum(rest, 0))
