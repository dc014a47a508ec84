"""A hierarchy's backtest, scored at each level."""

from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import clone

from .._base.arrays import Floats
from .._engine.parallel import in_parallel
from .._estimators.base import interval_levels
from .._estimators.options import Auto
from .._frames.columns import Table, take_rows
from .._frames.keys import read_keys
from .._frames.series_index import SeriesIndex
from .._hierarchy.faulty_rows import without_faulty_rows
from .._hierarchy.fitting import with_totals
from .._hierarchy.history import AlignedHistory, with_rows
from .._hierarchy.totals import sum_totals
from .._hierarchy.tree import Tree
from .._panels.hierarchy import HierarchicalForecaster, depths_of
from .backtest import split_target
from .folds import Fold, Folds
from .metrics import is_inside, mean_of_known, naive_errors
from .scorer import lag_of
from .split import RollingOriginSplit

_FIGURES = "mase", "rmsse", "rmsse_alone", "coverage"


def backtest_levels(
    estimator: HierarchicalForecaster,
    X: Any,
    y: Any = None,
    *,
    cv: Any,
    coverage: float = 0.9,
    season_length: int | Auto = "auto",
    n_jobs: int | None = None,
) -> dict[str, np.ndarray]:
    """Backtest a hierarchy, and score each of its levels.

    Parameters
    ----------
    estimator : HierarchicalForecaster
        It is cloned, not changed.
    X : data frame of shape (n_samples, n_features)
        The items' rows, as in ``fit``.
    y : array-like of shape (n_samples,), default=None
        The values, unless they are in the estimator's `target_col` of X.
    cv : splitter, int or iterable of (train, test)
        The folds. An integer stands for ``RollingOriginSplit(cv, time_col=...)``.
    coverage : float, default=0.9
        That of the intervals.
    season_length : int or "auto", default="auto"
        The lag of the naive forecast that scales the errors. "auto" is the calendar's.
    n_jobs : int, default=None
        How many folds to fit at once, through joblib.

    Returns
    -------
    scores : dict of ndarray of shape (n_levels,)
        From the grand total to the items: ``level`` (its keys), ``n_series``, ``mase``,
        ``rmsse``, ``rmsse_alone`` (of the forecasts before they were reconciled) and
        ``coverage``. Each is a mean over folds and over the series that have a scale.

    Examples
    --------
    >>> import pandas as pd
    >>> from skexpsmooth import HierarchicalForecaster, SimpleES, backtest_levels
    >>> sales = pd.DataFrame({"item": ["a", "b"] * 12, "ds": sorted([*range(12)] * 2)})
    >>> sales["y"] = sales["ds"] + 10
    >>> model = HierarchicalForecaster(SimpleES(1.0), levels=[["item"]])
    >>> scores = backtest_levels(model, sales, cv=3)
    >>> scores["level"], scores["n_series"], scores["mase"]
    (array(['total', 'item'], dtype=object), array([1, 2]), array([2., 2.]))
    """
    if not isinstance(estimator, HierarchicalForecaster):
        raise TypeError(
            f"backtest_levels needs a HierarchicalForecaster, not {estimator!r}. For any "
            "other estimator, use backtest."
        )
    limits, lag = interval_levels(coverage), lag_of(season_length)
    if y is None:
        X, y = split_target(estimator, X)
    if isinstance(cv, Integral):
        cv = RollingOriginSplit(int(cv), time_col=estimator.time_col)
    index, rows, _ = estimator._read_first(estimator._frame(X, y))
    if not estimator._raises():
        rows = without_faulty_rows(rows)
    depths = depths_of(estimator.levels)
    index, items = with_totals(index, rows, depths)
    tree = Tree.of(index, depths)
    season = estimator.estimator._spec().season_lengths
    history = with_rows(None, rows, items, index, season, replaces=False)
    sum_totals(history, tree, history.values[tree.items])
    truth = index, history
    calls = ((estimator, X, y, fold, truth, limits, lag) for fold in Folds(cv, X, y))
    with in_parallel(_fold_scores, calls, n_jobs) as results:
        scores = np.array(list(results))
    names = np.array([str(index.schema.key(c)) for c in index.schema.ids])
    labels = [", ".join(names[list(level)]) or "total" for level in tree.ancestors]
    members = [np.unique(series) for series in tree.ancestors.values()]
    means = np.array(
        [mean_of_known(scores[:, series], axis=(0, 1)) for series in members]
    )
    return {
        "level": np.array(labels, dtype=object),
        "n_series": np.array(list(map(len, members))),
        **dict(zip(_FIGURES, means.T, strict=True)),
    }


def _fold_scores(
    estimator: HierarchicalForecaster,
    X: Any,
    y: Any,
    fold: Fold,
    truth: tuple[SeriesIndex, AlignedHistory],
    limits: tuple[float, float],
    lag: int | None,
) -> Floats:
    """By series of all the data, and figure. NaN where the fold has none."""
    (train, test), (everything, history) = fold, truth
    model = clone(estimator).fit(take_rows(X, train), take_rows(y, train))
    index, answers = model._index, model._answers()
    table = index.schema.conformed(Table.of(take_rows(X, test)))
    keys = read_keys(index, table)
    assert keys.times is not None
    axis = index.axis()
    periods, firsts = np.unique(axis.periods(keys.times, keys.what), return_index=True)
    if periods[0] < index.lengths[0]:
        raise ValueError(
            f"The test time {keys.times.describe(0)} is not later than its fold's "
            "training rows. Use RollingOriginSplit with time_col."
        )
    steps, numbers = periods + axis.origin, np.arange(len(index))
    grid = answers.grid(steps, table)
    asked = grid.query(numbers.repeat(len(steps)), np.tile(steps, len(index)))
    # An item that is too young for limits has no coverage, and stops no other.
    rows = replace(answers, raises=False).about(*asked, limits)
    forecast, lower, upper = rows.reshape(3, len(index), -1)
    series = everything.find(index.ids)
    columns = history.axis.periods(keys.times[firsts], keys.what)
    actual = history.values[np.ix_(series, columns)]

    seen, seasons = model._history()
    lags = seasons if lag is None else np.full(len(index), lag)
    absolute, squared = (naive_errors(seen, lags, power) for power in (1, 2))
    absolute[absolute == 0], squared[squared == 0] = np.nan, np.nan
    scores = np.full((len(everything), len(_FIGURES)), np.nan)
    scores[series] = np.c_[
        mean_of_known(abs(forecast - actual), 1) / absolute,
        np.sqrt(mean_of_known((forecast - actual) ** 2, 1) / squared),
        np.sqrt(mean_of_known((grid.base - actual) ** 2, 1) / squared),
        mean_of_known(is_inside(actual, lower, upper), 1),
    ]
    return scores
