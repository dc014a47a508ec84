"""Out-of-fold forecasts."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import clone

from .._base.arrays import Ints
from .._engine.parallel import in_parallel
from .._engine.progress import progress
from .._estimators.base import Regressor
from .._estimators.options import check_coverage, flag
from .._frames.columns import Table, count_rows, read_numbers, take_rows, without_column
from .._frames.target import Target
from .split import RollingOriginSplit
from .unwrap import Unwrapped

Fold = tuple[Ints, Ints]
Columns = dict[str, np.ndarray]


def backtest(
    estimator: Any,
    X: Any,
    y: Any = None,
    *,
    cv: Any,
    refit: bool = True,
    coverage: float | None = None,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> Columns:
    """Forecast each fold's test rows from its training rows.

    Parameters
    ----------
    estimator : estimator
        A forecaster, alone or inside a Pipeline. It is cloned, not changed.
    X : array-like or data frame of shape (n_samples, n_features), or None
        As in ``fit``. None for a bare series.
    y : array-like of shape (n_samples,), default=None
        The values, unless they are in the estimator's `target_col` of X.
    cv : splitter, int or iterable of (train, test)
        The folds. An integer stands for ``RollingOriginSplit(cv)``.
    refit : bool, default=True
        Whether to fit each fold afresh. If False, the first fold is fitted and the
        later ones update it with ``partial_fit``.
    coverage : float, default=None
        If given, also compute intervals of this coverage.
    n_jobs : int, default=None
        How many folds to fit at once, through joblib. Counts only with `refit`.
    verbose : bool, default=False
        Whether to show a progress bar.

    Returns
    -------
    forecasts : dict of ndarray
        An item for each test row of each fold: ``fold``, ``row`` (its position in X),
        ``horizon`` (steps past the training data, from 1), ``y_true`` and ``y_pred``;
        with `coverage`, ``lower`` and ``upper``. In a panel, a series that a fold has
        no fit for is left out of that fold.

    Examples
    --------
    >>> from skexpsmooth import MovingAverage, RollingOriginSplit, backtest
    >>> cv = RollingOriginSplit(2, test_size=2)
    >>> result = backtest(MovingAverage(2), None, [1, 3, 5, 7, 9, 11], cv=cv)
    >>> result["horizon"].tolist(), result["y_pred"]
    ([1, 2, 1, 2], array([2., 2., 6., 6.]))
    """
    if coverage is not None:
        check_coverage(coverage)
    if X is None or y is None:
        X, y = _split_target(estimator, y if X is None else X)
    target = Target.of(y)
    if X is None:
        X = target.table.index if target.dates() else np.arange(count_rows(y))[:, None]
    target.check_rows(Table.of(X))
    folds = _folds(cv, X, y)

    running: AbstractContextManager[Iterator[Columns]]
    if flag("refit", refit):
        calls = ((estimator, X, y, fold, coverage) for fold in folds)
        running = in_parallel(_fit_and_forecast, calls, n_jobs)
    else:
        running = nullcontext(_update_and_forecast(estimator, X, y, folds, coverage))
    parts = []
    with progress(len(folds), "folds", verbose) as advance, running as results:
        for number, part in enumerate(results):
            rows, horizon = part.pop("row"), part.pop("horizon")
            keys = {"fold": np.full(len(rows), number), "row": rows, "horizon": horizon}
            parts.append(keys | {"y_true": target.values[rows]} | part)
            advance(1)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _split_target(estimator: Any, data: Any) -> tuple[Any, Any]:
    """X and y from a frame with a target column; or None and a bare series."""
    table = Table.of(data, "y")
    if table.index is not None and table.index.nlevels > 1 and len(table.columns) == 1:
        return table.index.to_frame().iloc[:, :0], data
    if len(table.columns) == 1:
        return None, data
    named = [v for k, v in estimator.get_params().items() if k.endswith("target_col")]
    key = getattr(estimator, "target_col", named[-1] if named else "y")
    position = table.find(key, "target_col")
    return without_column(data, position), read_numbers(table.columns[position], "y")


def _folds(cv: Any, X: Any, y: Any) -> list[Fold]:
    if isinstance(cv, Integral):
        cv = RollingOriginSplit(int(cv))
    pairs = cv.split(X, y) if hasattr(cv, "split") else cv
    folds = [(np.asarray(train), np.asarray(test)) for train, test in pairs]
    if not folds or not all(len(train) and len(test) for train, test in folds):
        raise ValueError(
            "cv must give at least one fold, each with training and test rows."
        )
    return folds


def _fit(estimator: Any, X: Any, y: Any, rows: Ints) -> Any:
    return clone(estimator).fit(take_rows(X, rows), take_rows(y, rows))


def _fit_and_forecast(
    estimator: Any, X: Any, y: Any, fold: Fold, coverage: float | None
) -> Columns:
    return _forecast(_fit(estimator, X, y, fold[0]), X, y, fold, coverage)


def _update_and_forecast(
    estimator: Any, X: Any, y: Any, folds: list[Fold], coverage: float | None
) -> Iterator[Columns]:
    seen = folds[0][0]
    fitted = _fit(estimator, X, y, seen)
    inner = Unwrapped(fitted)
    model = inner.require("refit=False")
    for train, test in folds:
        if model._schema.has_time:
            new = np.setdiff1d(train, seen)
        else:  # a sliding window may have jumped over rows
            new = np.arange(seen.max() + 1, train.max() + 1)
        if len(new):
            features = inner.features(take_rows(X, new))
            model.partial_fit(features, inner.inner_target(take_rows(y, new)))
            seen = np.union1d(seen, new)
        yield _forecast(fitted, X, y, (seen, test), coverage)


def _forecast(
    fitted: Any, X: Any, y: Any, fold: Fold, coverage: float | None
) -> Columns:
    train, rows = fold
    inner = Unwrapped(fitted)
    model = inner.model
    horizon = rows - train.max()
    asked = rows
    picked = np.arange(len(rows))
    if isinstance(model, Regressor) and model._schema.has_time:
        filled, _, table = model._to_score(
            inner.features(take_rows(X, rows)), take_rows(y, rows)
        )
        asked = rows = rows[filled][model._series_of(table) >= 0]
        picked = picked[: len(rows)]
        horizon = model._steps_ahead(inner.features(take_rows(X, rows)))
    elif isinstance(model, Regressor):
        # Rows without a time count as consecutive, so ask for those in the gap too.
        asked = np.arange(train.max() + 1, rows.max() + 1)
        picked = horizon - 1
    if (horizon < 1).any():
        raise ValueError(
            f"Test row {rows[horizon.argmin()]} is not later than its fold's training "
            "rows. Use RollingOriginSplit, with time_col if rows are not in time order."
        )
    X = take_rows(X, asked)
    part = {"row": rows, "horizon": horizon, "y_pred": fitted.predict(X)[picked]}
    if coverage is not None:
        limits = inner.require("coverage").predict_interval(inner.features(X), coverage)
        part["lower"], part["upper"] = inner.outer_limits(limits)[picked].T
    return part
