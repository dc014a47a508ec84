"""Out-of-fold forecasts."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone

from .._base.arrays import Floats, Ints
from .._engine.parallel import in_parallel
from .._engine.progress import progress
from .._estimators.base import Regressor
from .._estimators.limits import interval_columns
from .._estimators.options import flag
from .._estimators.unwrap import Unwrapped
from .._frames.answers import last_times
from .._frames.columns import Table, count_rows, read_numbers, take_rows, without_column
from .._frames.target import Target
from .._time.times import Times
from .folds import Fold, Folds
from .row_keys import RowKeys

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
        that a fold has no fit for is left out of that fold. An id column with the name of
        another column gets the suffix ``_id``.

    Examples
    --------
    >>> from skexpsmooth import MovingAverage, RollingOriginSplit, backtest
    >>> cv = RollingOriginSplit(2, test_size=2)
    >>> result = backtest(MovingAverage(2), None, [1, 3, 5, 7, 9, 11], cv=cv)
    >>> result["horizon"].tolist(), result["y_pred"]
    ([1, 2, 1, 2], array([2., 2., 6., 6.]))
    """
    limits = interval_columns(coverage)
    X, y = rows_and_target(estimator, X, y)
    folds = Folds(cv, X, y)
    keys = RowKeys(estimator, X, y, folds.cv)

    running: AbstractContextManager[Iterator[_Part]]
    if flag("refit", refit):
        calls = ((estimator, X, y, fold, limits) for fold in folds)
        running = in_parallel(_fit_and_forecast, calls, n_jobs)
    else:
        running = nullcontext(_update_and_forecast(estimator, X, y, folds, limits))
    parts, last = [], None
    with (
        progress(len(folds) if verbose else 0, "folds", verbose) as advance,
        running as results,
    ):
        for part in results:
            if part.times is None:
                last = keys.last_rows(part.train, None if refit else last)
                part = _with_keys(part, keys, last)
            _check_horizon(part.rows, part.horizon)
            parts.append(
                part._replace(train=part.rows)
            )  # not to hold every fold's rows
            advance(1)
    return _table(parts, Target.of(y).values)


class _Part(NamedTuple):
    """One fold's forecasts. What the model does not know of their rows is None."""

    train: Ints  # the rows that this fold has added
    rows: Ints
    answers: Columns
    horizon: Any = None
    ids: Any = None
    times: Any = None
    cutoffs: Any = None


def _with_keys(part: _Part, keys: RowKeys, last: Ints) -> _Part:
    rows, horizon, ids, times, cutoffs = keys.of(part.rows, last)
    kept = np.isin(part.rows, rows)
    answers = {name: column[kept] for name, column in part.answers.items()}
    horizon = horizon if part.horizon is None else part.horizon[kept]
    if part.ids is not None:
        ids = {name: column[kept] for name, column in part.ids.items()}
    return _Part(part.train, rows, answers, horizon, ids, times, cutoffs)


def _table(parts: list[_Part], y: Floats) -> Columns:
    rows = np.concatenate([part.rows for part in parts])
    table: Columns = {
        "fold": np.arange(len(parts)).repeat([len(part.rows) for part in parts]),
        "row": rows,
        "horizon": np.concatenate([part.horizon for part in parts]),
        "y_true": y[rows],
    }
    for name in parts[0].answers:
        table[name] = np.concatenate([part.answers[name] for part in parts])
    when = {
        "time": _joined([part.times for part in parts]),
        "cutoff": _joined([part.cutoffs for part in parts]),
    }
    for key in parts[0].ids:
        name = key
        while name in table or name in when:
            name = f"{name}_id"
        table[name] = np.concatenate([part.ids[key] for part in parts])
    return table | when


def _joined(pieces: list[Times]) -> Any:
    ticks = np.concatenate([piece.ticks for piece in pieces])
    return replace(pieces[-1], ticks=ticks, wall=None, rows=None).to_user()


def rows_and_target(estimator: Any, X: Any, y: Any) -> tuple[Any, Any]:
    """X and y as two things that can be split, however they were given."""
    if X is None or y is None:
        X, y = split_target(estimator, y if X is None else X)
    target = Target.of(y)
    if not target.table.flat:  # one column
        y = target.table.columns[0] if target.table.index is not None else target.values
    if X is None:
        X = target.table.index if target.dates() else np.arange(count_rows(y))[:, None]
    target.check_rows(Table.of(X))
    return X, y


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


def _fit(estimator: Any, X: Any, y: Any, rows: Ints) -> Any:
    return clone(estimator).fit(take_rows(X, rows), take_rows(y, rows))


def _fit_and_forecast(
    estimator: Any, X: Any, y: Any, fold: Fold, limits: dict[str, float]
) -> _Part:
    fitted = _fit(estimator, X, y, fold.train)
    return _forecast(fitted, X, y, fold, fold.train.max(), limits)


def _update_and_forecast(
    estimator: Any, X: Any, y: Any, folds: Folds, limits: dict[str, float]
) -> Iterator[_Part]:
    fitted, last = None, -1
    for new, test in folds.growing():
        if fitted is None:
            fitted = _fit(estimator, X, y, new)
            inner = Unwrapped(fitted)
            has_time = inner.require("refit=False")._schema.has_time
        elif len(new):
            if not has_time:  # a sliding window may have jumped over rows
                new = np.arange(last + 1, new.max() + 1)
            if len(new):
                inner.partial_fit(take_rows(X, new), take_rows(y, new))
        last = new.max(initial=last)
        yield _forecast(fitted, X, y, Fold(new, test), last, limits)


def _forecast(
    fitted: Any, X: Any, y: Any, fold: Fold, last_row: int, limits: dict[str, float]
) -> _Part:
    inner = Unwrapped(fitted)
    model, part = inner.model, _Part(fold.train, fold.test, {})
    asked: Ints = part.rows
    picked: Ints | slice = slice(None)
    if isinstance(model, Regressor) and model._schema.has_time:
        part = _as_the_model_sees(inner, part, take_rows(X, asked), take_rows(y, asked))
        asked = part.rows
    elif isinstance(model, Regressor):
        # Rows without a time count as consecutive, so ask for those in the gap too.
        part = part._replace(horizon=part.rows - last_row)
        asked, picked = np.arange(last_row + 1, part.rows.max() + 1), part.horizon - 1
    if part.horizon is not None:
        _check_horizon(part.rows, part.horizon)
    X = take_rows(X, asked)
    answers = {"y_pred": np.ravel(fitted.predict(X))[picked]}
    if limits:
        forecaster, levels = inner.require("coverage"), np.array(list(limits.values()))
        quantiles = inner.outer_quantiles(forecaster, inner.features(X), levels)
        answers |= dict(zip(limits, quantiles[picked].T, strict=True))
    return part._replace(answers=answers)


def _as_the_model_sees(inner: Unwrapped, part: _Part, X: Any, y: Any) -> _Part:
    """With only the rows that it has a fit for, and their horizon, ids and times."""
    model, index = inner.model, inner.model._index
    filled, _, table = model._to_score(inner.features(X), y)
    series = model._series_of(table)
    if (series < 0).all():
        raise ValueError(
            "No series of a fold's test rows has a fit. See the panel's failures_. If "
            "they had no training rows, split by time, with RollingOriginSplit."
        )
    known = np.flatnonzero(series >= 0)
    table = index.schema.conformed(Table.of(table))
    if len(known) < len(series):
        table, series = table.take(known), series[known]
    part = part._replace(
        rows=part.rows[filled][known], horizon=model._steps_ahead(table)
    )
    if index.frame_format is not None:
        names = map(index.schema.key, index.schema.ids)
        labels = zip(names, index.frame_format.labels(index.ids), strict=True)
        part = part._replace(ids={name: column[series] for name, column in labels})
    # A step before the model may have turned the time into other numbers.
    if not index.calendars[0].format.dated and inner.transforms_features:
        return part
    times = index.schema.times(table, index.time_format)[0]
    return part._replace(
        ids=part.ids or {}, times=times, cutoffs=last_times(index)[series]
    )


def _check_horizon(rows: Ints, horizon: Ints) -> None:
    if (horizon < 1).any():
        raise ValueError(
            f"Test row {rows[horizon.argmin()]} is not later than its fold's training "
            "rows. Use RollingOriginSplit, with time_col if rows are not in time order."
        )
