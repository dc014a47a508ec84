"""A history gives back what it was given, however that came."""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from skexpsmooth._series.batch import Batch, offsets_of
from skexpsmooth._series.history import NO_HISTORY


def batch_of(series):
    values = np.concatenate(series)
    lengths = np.array(list(map(len, series)))
    return Batch(values, offsets_of(lengths), np.empty((len(values), 0)))


def test_pieces_and_corrections_give_what_lists_do(rng):
    history, lists = NO_HISTORY, []
    for turn in range(20):
        lists.append([])
        chosen = np.flatnonzero(rng.random(len(lists)) < 0.5)
        history = history.grown(len(lists))
        if len(chosen):
            pieces = [rng.normal(size=rng.integers(1, 4)) for _ in chosen]
            history = history.extended(chosen, batch_of(pieces))
            for series, piece in zip(chosen, pieces, strict=True):
                lists[series].extend(piece)
        if len(chosen) and turn % 3 == 0:
            right = rng.normal(size=len(lists[chosen[0]]))
            history = history.corrected(chosen[:1], batch_of([right]))
            lists[chosen[0]] = list(right)
        for series, values in enumerate(lists):
            assert_array_equal(history.whole().series(series), values)


def test_smoothing_is_that_of_a_loop(rng):
    series = [rng.normal(size=n) for n in (1, 7, 30)]
    series[1][[0, 3]] = np.nan
    expected = []
    for values in series:
        level = 5.0
        for value in values[~np.isnan(values)]:
            level += 0.2 * (value - level)
        expected.append(level)
    assert_allclose(batch_of(series).smoothed(np.full(3, 5.0), 0.2), expected)
