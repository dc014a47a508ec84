"""A backtest in a few figures, beside a baseline."""

from collections.abc import Sequence
from typing import Any, Literal, get_args

import numpy as np

from .._base.arrays import Floats, Ints
from .._base.warn import warn
from .._estimators.forecaster import Forecaster
from .._estimators.naive import Naive
from .._estimators.options import check_coverage, choice
from .._estimators.unwrap import last_step
from .._frames.columns import Table
from .._frames.row_times import PANEL_TIME
from .._panels.base import Panel
from .._panels.forecaster import PanelForecaster
from .backtest import Columns, backtest, rows_and_target
from .folds import Folds
from .metrics import is_inside
from .row_keys import key_columns, parts_of

By = Literal["horizon", "fold", "series"]
_NOT_IDS = (
    "fold",
    "row",
    "horizon",
    "y_true",
    "y_pred",
    "lower",
    "upper",
    "time",
    "cutoff",
)


def backtest_summary(
    estimator: Any,
    X: Any,
    y: Any = None,
    *,
    cv: Any,
    by: By | Sequence[By] | None = None,
    baseline: Any = None,
    coverage: float | None = 0.9,
    refit: bool = True,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> Columns:
    """Backtest an estimator, and say how good it was and what it added to a baseline.

    Parameters
    ----------
    estimator, X, y, cv
        As in `backtest`.
    by : {"horizon", "fold", "series"} or list of them, default=None
        What to give a row for each of. By default there is one row.
    baseline : estimator, default=None
        The default is ``Naive()``. One for a single series is fitted to each of a panel.
    coverage : float or None, default=0.9
        That of the intervals to check. None, or a regressor that has no intervals,
        leaves that column out.
    refit, n_jobs, verbose
        As in `backtest`. They hold for the baseline too.

    Returns
    -------
    summary : dict of ndarray
        The columns of `by`, with a panel's ids for "series". Then ``n``, the number of
        true values; ``mae`` and ``rmse``; ``wape`` and ``bias``, in percent of the
        values; ``coverage``; and ``value_added``, the share of the baseline's absolute
        error that is saved, which is negative if the baseline is better. A share of
        nothing, as when all values are zero, is NaN.

    Examples
    --------
    >>> from skexpsmooth import HoltES, backtest_summary
    >>> summary = backtest_summary(HoltES(), None, range(20), cv=3, by="horizon")
    >>> summary["horizon"], summary["value_added"].round(3)
    (array([1, 2, 3, 4, 5]), array([1., 1., 1., 1., 1.]))
    """
    listed = [] if by is None else [by] if isinstance(by, str) else list(by)
    wanted = [choice("by", name, get_args(By)) for name in listed]
    if coverage is not None:
        coverage = check_coverage(coverage) if _has_intervals(estimator) else None
    X, y = rows_and_target(estimator, X, y)
    cv = Folds(cv, X, y).cv
    options: dict[str, Any] = {"refit": refit, "n_jobs": n_jobs, "verbose": verbose}
    ours = backtest(estimator, X, y, cv=cv, coverage=coverage, **options)
    theirs = backtest(_baseline(baseline, estimator, X, cv), X, y, cv=cv, **options)

    actual = np.where(np.isnan(ours["y_pred"]), np.nan, ours["y_true"])
    errors = ours["y_pred"] - actual
    rivals = abs(_beside(ours, theirs, Table.of(X).n_rows) - actual)
    groups, keys = _groups(ours, wanted)

    def total(values: Floats) -> Floats:
        return np.bincount(groups, np.where(np.isnan(values), 0, values)).astype(float)

    def ratio(part: Floats, whole: Floats) -> Floats:
        return total(part) / np.where(total(whole) > 0, total(whole), np.nan)

    counted = 1.0 * ~np.isnan(actual)
    figures = {
        "n": total(counted).astype(np.int64),
        "mae": ratio(abs(errors), counted),
        "rmse": np.sqrt(ratio(errors**2, counted)),
        "wape": 100 * ratio(abs(errors), abs(actual)),
        "bias": 100 * ratio(errors, abs(actual)),
    }
    if coverage is not None:
        inside = is_inside(actual, ours["lower"], ours["upper"])
        figures["coverage"] = ratio(inside, 1.0 * ~np.isnan(inside))
    figures["value_added"] = ratio(rivals - abs(errors), rivals)
    return {f"{k}_id" if k in figures else k: key for k, key in keys.items()} | figures


def _has_intervals(estimator: Any) -> bool:
    inner = last_step(estimator)
    if isinstance(inner, Panel):
        return _has_intervals(inner.estimator)
    return isinstance(inner, Forecaster)


def _baseline(baseline: Any, estimator: Any, X: Any, cv: Any) -> Any:
    """It takes X as the estimator does."""
    ids, time_col = key_columns(estimator, X, cv)
    if baseline is None:
        if time_col is None and not ids:
            time_col = _time_of_forecaster(estimator, X)
        baseline = Naive(time_col=None if ids else time_col)
    if not (ids and isinstance(baseline, Forecaster)):
        return baseline
    time_col = PANEL_TIME if time_col is None else time_col
    return PanelForecaster(baseline, id_col=ids, time_col=time_col, on_error="warn")


def _time_of_forecaster(estimator: Any, X: Any) -> Any:
    """Inside a Pipeline, its `time_col` may be a column that X lacks."""
    names = Table.of(X).names or ()
    for part in parts_of(estimator):
        if isinstance(part, Forecaster) and (
            part is estimator or part.time_col in names
        ):
            return part.time_col
    return None


def _beside(ours: Columns, theirs: Columns, n_rows: int) -> Floats:
    """The baseline's forecast for each of our rows; NaN where it has none."""
    wanted, known = (table["fold"] * n_rows + table["row"] for table in (ours, theirs))
    known_values = ~np.isnan(theirs["y_true"])
    if lacking := np.count_nonzero(~np.isin(known[known_values], wanted)):
        warn(
            f"The estimator has no forecast for {lacking:,} test rows that the baseline "
            "has one for. The summary leaves them out, which may flatter it."
        )
    order = np.argsort(known)
    places = order[np.minimum(known.searchsorted(wanted, sorter=order), len(known) - 1)]
    return np.where(known[places] == wanted, theirs["y_pred"][places], np.nan)


def _groups(table: Columns, wanted: list[str]) -> tuple[Ints, Columns]:
    """Each row's group, and the key columns of the groups in sorted order."""
    ids = [name for name in table if name not in _NOT_IDS]
    names = [name for by in wanted for name in (ids if by == "series" else [by])]
    count = len(table["row"])
    if not names:
        return np.zeros(count, dtype=np.int64), {}
    ranks = [np.unique(table[name], return_inverse=True)[1] for name in names]
    _, firsts, groups = np.unique(
        np.transpose(ranks), axis=0, return_index=True, return_inverse=True
    )
    return groups.ravel(), {name: table[name][firsts] for name in names}
