from itertools import product

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.model_selection import TimeSeriesSplit

from skexpsmooth import RollingOriginSplit


def folds(cv, X):
    return [(train.tolist(), test.tolist()) for train, test in cv.split(X)]


def test_same_folds_as_time_series_split():
    for n, n_splits, size, gap, most in product(
        [23, 40], [2, 5], [None, 3], [0, 2], [None, 6]
    ):
        options = {"test_size": size, "gap": gap, "max_train_size": most}
        X = np.zeros((n, 1))
        ours = RollingOriginSplit(n_splits, **options)
        assert folds(ours, X) == folds(TimeSeriesSplit(n_splits, **options), X)


def test_holdout_and_step():
    assert folds(RollingOriginSplit(1, test_size=2), range(5)) == [([0, 1, 2], [3, 4])]
    assert folds(RollingOriginSplit(2, test_size=2, step=1), range(5)) == [
        ([0, 1], [2, 3]),
        ([0, 1, 2], [3, 4]),
    ]


def test_every_fold_that_fits():
    cv = RollingOriginSplit(None, test_size=3, gap=1, min_train_size=4)
    assert [len(train) for train, _ in cv.split(range(15))] == [5, 8, 11]
    assert cv.get_n_splits(range(14)) == 3
    assert cv.get_n_splits(range(13)) == 2
    with pytest.raises(ValueError, match="Pass X"):
        cv.get_n_splits()


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_rows_of_one_time_stay_together(frame):
    days = np.datetime64("2024-01-01") + np.array([9, 0, 2, 9, 0, 5, 2, 5])
    cv = RollingOriginSplit(2, test_size=1, time_col="day")
    assert folds(cv, frame({"day": days})) == [
        ([1, 2, 4, 6], [5, 7]),
        ([1, 2, 4, 5, 6, 7], [0, 3]),
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_splits": 4, "test_size": 3}, "needs 13 rows, but X has 12"),
        ({"n_splits": 2, "test_size": 3, "min_train_size": 7}, "needs 13 rows"),
        ({"n_splits": None, "min_train_size": 12}, "needs 13 rows"),
        ({"n_splits": 12}, "do not fit"),
        ({"min_train_size": 4, "max_train_size": 3}, "more than max_train_size"),
        ({"n_splits": 0}, "n_splits must be"),
        ({"test_size": 0.2}, "test_size must be"),
        ({"gap": -1}, "gap must be"),
        ({"time_col": "when"}, "column 'when'"),
    ],
)
def test_bad_folds(options, message):
    with pytest.raises(ValueError, match=message):
        folds(RollingOriginSplit(**options), np.zeros((12, 1)))
