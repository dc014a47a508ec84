"""Out-of-fold forecasts."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import clone

from .._base.arrays import Ints
from .._engine.parallel import in_parallel
from .._engine.progress import progress
from .._estimators.base import Regressor
from .._estimators.options import flag
from .._estimators.unwrap import Unwrapped
from .._frames.answers import last_times
from .._frames.columns import Table, count_rows, read_numbers, take_rows, without_column
from .._frames.keys import any_dates
from .._frames.schema import Roles, Schema
from .._frames.target import Target
from .._panels.answers import interval_columns
from .._time.times import TimeFormat, Times
from .split import RollingOriginSplit

Fold = tuple[Ints, Ints]
Columns = dict[str, Any]


def backtest(
    estimator: Any,
    X: Any,
    y: Any = None,
    *,
    cv: Any,
    refit: bool = True,
    coverage: float | Sequence[float] | None = None,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> Columns:
    """Forecast each fold's test rows from its training rows.

    Parameters
    ----------
    estimator : estimator
        Any regressor; intervals and ``refit=False`` need one of ours inside. It is
        cloned, not changed.
    X : array-like or data frame of shape (n_samples, n_features), or None
        As in ``fit``. None for a bare series.
    y : array-like of shape (n_samples,), default=None
        The values, unless they are in the estimator's `target_col` of X.
    cv : splitter, int or iterable of (train, test)
        The folds. An integer stands for ``RollingOriginSplit(cv)``.
    refit : bool, default=True
        Whether to fit each fold afresh. If False, the first fold is fitted and the
        later ones update it with ``partial_fit``.
    coverage : float or list of floats, default=None
        If given, also compute intervals of this coverage.
    n_jobs : int, default=None
        How many folds to fit at once, through joblib. Counts only with `refit`.
    verbose : bool, default=False
        Whether to show a progress bar.

    Returns
    -------
    forecasts : dict of ndarray
        An item for each test row of each fold: ``fold``, ``row`` (its position in X),
        ``horizon`` (steps past the training data, from 1), ``y_true`` and ``y_pred``.
        One coverage adds ``lower`` and ``upper``; a list adds ``lower_80``, ``upper_80``
        and so on. Then come a panel's id columns, ``time`` and ``cutoff`` (the last time
        of training). Rows without a time have their number as one. In a panel, a series
        that a fold has no fit for is left out of that fold.

    Examples
    --------
    >>> from skexpsmooth import MovingAverage, RollingOriginSplit, backtest
    >>> cv = RollingOriginSplit(2, test_size=2)
    >>> result = backtest(MovingAverage(2), None, [1, 3, 5, 7, 9, 11], cv=cv)
    >>> result["horizon"].tolist(), result["y_pred"]
    ([1, 2, 1, 2], array([2., 2., 6., 6.]))
    """
    limits = interval_columns(coverage)
    if X is None or y is None:
        X, y = split_target(estimator, y if X is None else X)
    target = Target.of(y)
    if not target.table.flat:  # one column
        y = target.table.columns[0] if target.table.index is not None else target.values
    if X is None:
        X = target.table.index if target.dates() else np.arange(count_rows(y))[:, None]
    target.check_rows(Table.of(X))
    folds = folds_of(cv, X, y)

    running: AbstractContextManager[Iterator[Columns]]
    if flag("refit", refit):
        calls = ((estimator, X, y, fold, limits) for fold in folds)
        running = in_parallel(_fit_and_forecast, calls, n_jobs)
    else:
        running = nullcontext(_update_and_forecast(estimator, X, y, folds, limits))
    parts = []
    with progress(len(folds), "folds", verbose) as advance, running as results:
        for number, part in enumerate(results):
            parts.append({"fold": np.full(len(part["row"]), number)} | part)
            advance(1)
    for part, fold in zip(parts, folds, strict=True):
        if part["time"] is None:
            part["time"], part["cutoff"] = _times_in(X, cv, fold[0], part["row"])
        part["y_true"] = target.values[part["row"]]
    return {name: _joined([part[name] for part in parts]) for name in parts[0]}


def _joined(pieces: list[Any]) -> Any:
    if not isinstance(pieces[0], Times):
        return np.concatenate(pieces)
    ticks = np.concatenate([piece.ticks for piece in pieces])
    return replace(pieces[-1], ticks=ticks, wall=None, rows=None).to_user()


def _times_in(X: Any, cv: Any, train: Ints, rows: Ints) -> tuple[Times, Times]:
    """The rows' times and their cutoffs, where the model does not know them."""
    table, both = Table.of(X), np.r_[train, rows]
    times = Times(both, TimeFormat("int64"))
    if (time_col := getattr(cv, "time_col", None)) is not None:
        schema = Schema.of(table, Roles(time_col))
        times = schema.times(schema.conformed(table).take(both))[0]
    else:
        with suppress(ValueError):  # dates that the model does not use may have gaps
            if found := any_dates(table.take(both), None):
                times = found[0]
    last = np.full(len(rows), times.ticks[: len(train)].argmax())
    return times[len(train) :], times[last]


def split_target(estimator: Any, data: Any) -> tuple[Any, Any]:
    """X and y from a frame with a target column; or None and a bare series."""
    table = Table.of(data, "y")
    if table.index is not None and table.index.nlevels > 1 and len(table.columns) == 1:
        return table.index.to_frame().iloc[:, :0], data
    if len(table.columns) == 1:
        return None, data
    named = [v for k, v in estimator.get_params().items() if k.endswith("target_col")]
    key = named[-1] if named else "y"
    if isinstance(estimator, Regressor):
        key = estimator._roles().target
    position = table.find(key, "target_col")
    return without_column(data, position), read_numbers(table.columns[position], "y")


def folds_of(cv: Any, X: Any, y: Any) -> list[Fold]:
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
    estimator: Any, X: Any, y: Any, fold: Fold, limits: dict[str, float]
) -> Columns:
    return _forecast(_fit(estimator, X, y, fold[0]), X, y, fold, limits)


def _update_and_forecast(
    estimator: Any, X: Any, y: Any, folds: list[Fold], limits: dict[str, float]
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
            inner.partial_fit(take_rows(X, new), take_rows(y, new))
            seen = np.union1d(seen, new)
        yield _forecast(fitted, X, y, (seen, test), limits)


def _forecast(
    fitted: Any, X: Any, y: Any, fold: Fold, limits: dict[str, float]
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
    keys: Columns = {"time": None, "cutoff": None}
    if isinstance(model, Regressor) and model._schema.has_time:
        keys = _keys_of(inner, X)
    predictions = np.ravel(fitted.predict(X))[picked]
    part: Columns = {
        "row": rows,
        "horizon": horizon,
        "y_true": None,
        "y_pred": predictions,
    }
    if limits:
        forecaster, levels = inner.require("coverage"), np.array(list(limits.values()))
        quantiles = inner.outer_quantiles(forecaster, inner.features(X), levels)
        part |= dict(zip(limits, quantiles[picked].T, strict=True))
    return part | {name: column for name, column in keys.items() if name not in part}


def _keys_of(inner: Unwrapped, X: Any) -> Columns:
    """The ids, time and cutoff of each row, as the model has them."""
    index = inner.model._index
    features = index.schema.conformed(Table.of(inner.features(X)))
    series = inner.model._series_of(features)
    keys: Columns = {"time": None, "cutoff": None}
    # A step before the model may have turned the time into other numbers.
    if index.calendars[0].format.dated or not inner.transforms_features:
        times = index.schema.times(features, index.time_format)[0]
        keys = {"time": times, "cutoff": last_times(index)[series]}
    if index.frame_format is None:
        return keys
    names = map(index.schema.key, index.schema.ids)
    ids = zip(names, index.frame_format.labels(index.ids), strict=True)
    return {name: labels[series] for name, labels in ids} | keys
