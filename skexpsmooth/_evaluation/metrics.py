"""Errors of forecasts, most of them scaled by the naive forecast's in training."""

from typing import Any

import numpy as np

from .._base.arrays import Floats, Ints
from .._base.warn import warn
from .._estimators.options import check_coverage, integer, quantile_levels
from .._frames.columns import Table
from .._frames.schema import has_date_index
from .._frames.target import Target
from .._frames.time_columns import read_times
from .._series.batch import Batch


def mase(y_true: Any, y_pred: Any, y_train: Any, season_length: int = 1) -> float:
    """Mean absolute error, over that of the seasonal naive forecast in training.

    Parameters
    ----------
    y_true, y_pred : array-like of shape (n_samples,)
        The values and their forecasts. Missing true values are left out.
    y_train : array-like of shape (n_periods,)
        The training series in time order, with NaN for missing periods.
    season_length : int, default=1
        How many periods back the naive forecast looks.

    Returns
    -------
    mase : float
        Below 1 where the forecast beats the naive one's training errors.

    Examples
    --------
    >>> from skexpsmooth.metrics import mase
    >>> mase([8, 10], [7, 7], y_train=[1, 5, 3, 9], season_length=2)
    0.6666666666666666
    """
    actual, predicted, _ = pairs(y_true, y_pred)
    return float(abs(actual - predicted).mean() / _scale(y_train, season_length))


def rmsse(y_true: Any, y_pred: Any, y_train: Any, season_length: int = 1) -> float:
    """Root mean squared error, over that of the seasonal naive forecast in training.

    Unlike MASE it rewards the mean, and not a forecast of zero, on intermittent demand.

    Parameters
    ----------
    y_true, y_pred, y_train, season_length
        As in `mase`.

    Returns
    -------
    rmsse : float
        Below 1 where the forecast beats the naive one's training errors.

    Examples
    --------
    >>> from skexpsmooth.metrics import rmsse
    >>> rmsse([0, 2], [1, 1], y_train=[0, 2, 0, 2])
    0.5
    """
    actual, predicted, _ = pairs(y_true, y_pred)
    return float(
        np.sqrt(((actual - predicted) ** 2).mean() / _scale(y_train, season_length, 2))
    )


def msis(
    y_true: Any,
    y_interval: Any,
    y_train: Any,
    season_length: int = 1,
    *,
    coverage: float = 0.95,
) -> float:
    """Mean scaled interval score: the width, plus ``2 / (1 - coverage)`` times any miss.

    Parameters
    ----------
    y_true, y_train, season_length
        As in `mase`, whose scale it shares.
    y_interval : array-like of shape (n_samples, 2)
        Lower and upper limits, as ``predict_interval`` returns them.
    coverage : float, default=0.95
        What the intervals claim.

    Returns
    -------
    msis : float
        Lower is better.

    Examples
    --------
    >>> from skexpsmooth.metrics import msis
    >>> msis([5, 9], [[4, 8], [4, 8]], y_train=[4, 6, 8], coverage=0.5)
    3.0
    """
    limits = Table.of(y_interval, "y_interval").columns
    if len(limits) != 2:
        raise ValueError(
            f"y_interval has {len(limits)} column(s). Give lower and upper limits."
        )
    _warn_of_other_dates(y_true, y_interval, "y_interval")
    (actual, lower, _), (_, upper, _) = (
        pairs(y_true, np.asarray(limit)) for limit in limits
    )
    scores = interval_scores(actual, lower, upper, check_coverage(coverage))
    return float(scores.mean() / _scale(y_train, season_length))


def scaled_pinball_loss(
    y_true: Any,
    y_pred: Any,
    y_train: Any,
    season_length: int = 1,
    *,
    quantile: float = 0.5,
) -> float:
    """Mean pinball loss of a forecast quantile, scaled as MASE is.

    Parameters
    ----------
    y_true, y_train, season_length
        As in `mase`.
    y_pred : array-like of shape (n_samples,)
        The forecasts of the quantile.
    quantile : float, default=0.5
        Its level.

    Returns
    -------
    loss : float
        Lower is better.

    Examples
    --------
    >>> from skexpsmooth.metrics import scaled_pinball_loss
    >>> scaled_pinball_loss([2, 10], [6, 6], y_train=[4, 6, 8], quantile=0.75)
    1.0
    """
    actual, predicted, _ = pairs(y_true, y_pred)
    (level,) = quantile_levels([quantile])
    return float(
        pinball_losses(actual, predicted, level).mean() / _scale(y_train, season_length)
    )


def smape(y_true: Any, y_pred: Any) -> float:
    """Symmetric mean absolute percentage error: the mean of ``200|y - f| / (|y| + |f|)``.

    Parameters
    ----------
    y_true, y_pred : array-like of shape (n_samples,)
        The values and their forecasts. Missing true values are left out, and a zero
        that was forecast as zero counts as no error.

    Returns
    -------
    smape : float
        In percent, from 0 to 200.

    Examples
    --------
    >>> from skexpsmooth.metrics import smape
    >>> smape([90, 0], [110, 0])
    10.0
    """
    actual, predicted, _ = pairs(y_true, y_pred)
    return float(symmetric_errors(actual, predicted).mean())


def wape(y_true: Any, y_pred: Any) -> float:
    """Weighted absolute percentage error: ``100 * sum(|y - f|) / sum(|y|)``.

    Parameters
    ----------
    y_true, y_pred : array-like of shape (n_samples,)
        The values and their forecasts. Missing true values are left out.

    Returns
    -------
    wape : float
        In percent. Unlike MAPE, it allows some values to be zero.

    Examples
    --------
    >>> from skexpsmooth.metrics import wape
    >>> wape([100, 0, 300], [110, 10, 280])
    10.0
    """
    actual, predicted, _ = pairs(y_true, y_pred)
    return in_percent(abs(predicted - actual).sum(), abs(actual).sum())


def bias(y_true: Any, y_pred: Any) -> float:
    """How far the forecasts are too high on the whole: ``100 * sum(f - y) / sum(|y|)``.

    Parameters
    ----------
    y_true, y_pred : array-like of shape (n_samples,)
        The values and their forecasts. Missing true values are left out.

    Returns
    -------
    bias : float
        In percent; negative where the forecasts are too low.

    Examples
    --------
    >>> from skexpsmooth.metrics import bias
    >>> bias([100, 0, 300], [110, 10, 300])
    5.0
    """
    actual, predicted, _ = pairs(y_true, y_pred)
    return in_percent((predicted - actual).sum(), abs(actual).sum())


def in_percent(error: float, volume: float) -> float:
    if not volume > 0:
        raise ValueError(
            "WAPE and bias are undefined: all true values are zero. Score a longer "
            "stretch, or use the mean absolute error."
        )
    return float(100 * error / volume)


def interval_scores(
    actual: Floats, lower: Floats, upper: Floats, coverage: float
) -> Floats:
    misses = np.maximum(lower - actual, 0) + np.maximum(actual - upper, 0)
    return upper - lower + 2 / (1 - coverage) * misses


def pinball_losses(actual: Floats, predicted: Floats, level: float) -> Floats:
    return np.maximum(level * (actual - predicted), (1 - level) * (predicted - actual))


def _scale(y_train: Any, season_length: Any, power: int = 1) -> float:
    lags = np.array([integer("season_length", season_length, 1)])
    scale = naive_errors(Batch.of(_values(y_train, "y_train")), lags, power)[0]
    if not scale > 0:
        raise no_scale()
    return scale


def no_scale() -> ValueError:
    return ValueError(
        "MASE is undefined, as is any scaled error: the training series has no two "
        "values one season_length apart that differ. Use a shorter season_length, "
        "or another metric."
    )


def _values(data: Any, what: str) -> Floats:
    values = Target.of(data).values
    if np.isinf(values).any():
        raise ValueError(
            f"{what} is infinity at row {np.isinf(values).argmax()}. Correct it."
        )
    return values


def pairs(y_true: Any, y_pred: Any) -> tuple[Floats, Floats, np.ndarray]:
    """The true values that exist, their forecasts, and which rows those are."""
    actual, predicted = _values(y_true, "y_true"), _values(y_pred, "y_pred")
    _warn_of_other_dates(y_true, y_pred, "y_pred")
    if len(actual) != len(predicted):
        raise ValueError(
            f"y_true has {len(actual)} values and y_pred {len(predicted)}. Give a "
            "forecast for each value."
        )
    present = ~np.isnan(actual)
    if not present.any():
        raise ValueError(
            "y_true has only missing values (NaN): there is nothing to score."
        )
    if (unforecast := np.isnan(predicted) & present).any():
        raise ValueError(
            f"y_pred is NaN at row {unforecast.argmax()}. Leave that row out."
        )
    return actual[present], predicted[present], present


def _warn_of_other_dates(y_true: Any, other: Any, what: str) -> None:
    tables = Table.of(y_true), Table.of(other)
    if not all(map(has_date_index, tables)) or tables[0].n_rows != tables[1].n_rows:
        return
    ours, theirs = (table.index for table in tables)
    if ours.equals(theirs):
        return
    if not (ours.hasnans or theirs.hasnans):
        differs = read_times(ours, "y_true").ticks != read_times(theirs, what).ticks
    else:
        differs = np.asarray(ours.astype(str) != theirs.astype(str))
    if differs.any():
        row = int(differs.argmax())
        warn(
            f"y_true and {what} carry different dates: row {row} is {ours[row]} in one "
            f"and {theirs[row]} in the other. They are compared by position. Align them, "
            "as with y_true.loc[y_pred.index], or pass arrays if that is meant."
        )


def symmetric_errors(actual: Floats, predicted: Floats) -> Floats:
    sizes = abs(actual) + abs(predicted)
    return 200 * abs(actual - predicted) / np.where(sizes > 0, sizes, 1)


def naive_errors(history: Batch, lags: Ints, power: int = 1) -> Floats:
    """Each series' mean absolute or squared change over its lag; 0 if it has none."""
    earlier = np.arange(len(history.values)) - history.repeat(lags)
    changes = abs(history.values - history.values.take(earlier, mode="clip")) ** power
    exist = (earlier >= history.repeat(history.starts)) & ~np.isnan(changes)
    counts = history.reduce(np.add, exist.astype(int))
    return history.reduce(np.add, np.where(exist, changes, 0)) / np.maximum(counts, 1)


def mean_of_known(values: Floats, axis: Any) -> Floats:
    """Of what is not NaN; NaN, and no warning, if all is."""
    counts = np.count_nonzero(~np.isnan(values), axis=axis)
    return np.nansum(values, axis=axis) / np.where(counts, counts, np.nan)


def is_inside(actual: Floats, lower: Floats, upper: Floats) -> Floats:
    """1 where a value is within its limits, else 0; NaN where either is missing."""
    inside = (lower <= actual) & (actual <= upper)
    return np.where(np.isnan(actual) | np.isnan(lower), np.nan, inside)
