"""What seasonal means leave unexplained. Twin of src/cycles.c."""

import numpy as np

from ..._base.arrays import Floats, Ints


def unexplained(values: Floats, offsets: Ints, lengths: Ints) -> Floats:
    """Regress each value on its season, on time and on the value before it.

    `lengths` has a row of season lengths for each series. Returns two such matrices: the
    sums of squares, and the weights of the value before. A length of 0 gets NaN.
    """
    out = np.full((2, *lengths.shape), np.nan)
    for s, y in enumerate(np.split(values, offsets[1:-1])):
        times = np.flatnonzero(~np.isnan(y[1:] + y[:-1]))
        terms = y[times + 1], y[times], times / len(y)
        for k in np.flatnonzero((lengths[s] >= 1) & (lengths[s] <= len(y))):
            seasons = times % lengths[s, k]
            counts = np.maximum(np.bincount(seasons), 1)
            value, before, time = (
                term - (np.bincount(seasons, term) / counts)[seasons] for term in terms
            )
            value -= _weight(value, time) * time
            before -= _weight(before, time) * time
            # A negative weight would explain away a season of two.
            persistence = np.clip(_weight(value, before), 0, 1)
            out[:, s, k] = ((value - persistence * before) ** 2).sum(), persistence
    return out


def _weight(target: Floats, on: Floats) -> float:
    return (target * on).sum() / ((on * on).sum() + 1e-300)
