"""The classical decomposition of one series."""

import numpy as np

from .._base.arrays import Floats


def centred_average(y: Floats, period: int) -> Floats:
    """Over one cycle; NaN for half a cycle at each end."""
    sums = np.r_[0, np.cumsum(y - y[0])]  # less the first value, to stay precise
    averages = (sums[period:] - sums[:-period]) / period
    if period % 2 == 0:
        averages = (averages[1:] + averages[:-1]) / 2
    return np.pad(averages + y[0], period // 2, constant_values=np.nan)


def mean_swings(y: Floats, period: int, multiplicative: bool) -> Floats:
    """Each season's mean distance from the centred average, about a mean of 0 or 1."""
    take_out = np.divide if multiplicative else np.subtract
    inner = slice(period // 2, len(y) - period // 2)
    swings = take_out(y, centred_average(y, period))[inner]
    seasons = np.arange(len(y))[inner] % period
    means = np.bincount(seasons, swings) / np.bincount(seasons)
    return take_out(means, means.mean())
