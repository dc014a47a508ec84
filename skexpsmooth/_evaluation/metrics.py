"""MASE, sMAPE, and a scorer that knows each fold's training data."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._data.columns import Table
from .._data.target import Target
from .._estimators.options import choice, integer
from .._recursion.layout import Floats, Ints
from .._series.batch import Batch
from .unwrap import Unwrapped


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
    actual, predicted, _ = _pairs(y_true, y_pred)
    lag = integer("season_length", season_length, 1)
    scale = _naive_errors(Batch.of(_values(y_train, "y_train")), np.array([lag]))[0]
    if not scale > 0:
        raise _no_scale()
    return float(abs(actual - predicted).mean() / scale)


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
    actual, predicted, _ = _pairs(y_true, y_pred)
    return float(_symmetric_errors(actual, predicted).mean())


def make_forecast_scorer(
    metric: str | Callable[..., float] = "mase", *, season_length: int | str = "auto"
) -> "ForecastScorer":
    """Make a ``scoring=`` for searches, which scales by each fold's own training data.

    The estimator may be inside a Pipeline. A panel's score is the mean over its series.

    Parameters
    ----------
    metric : {"mase", "smape"} or one of those functions, default="mase"
        The error to measure.
    season_length : int or "auto", default="auto"
        The lag of MASE's naive forecast. "auto" is the calendar's season, or else 1.
        It never depends on the model, so that all candidates share one scale.

    Returns
    -------
    scorer : ForecastScorer
        A callable ``scorer(estimator, X, y)`` that returns minus the error.

    Examples
    --------
    >>> from skexpsmooth import MovingAverage
    >>> from skexpsmooth.metrics import make_forecast_scorer
    >>> model = MovingAverage(1).fit([2, 4, 6])
    >>> make_forecast_scorer("mase")(model, [8, 10])
    -1.5
    """
    name = metric.__name__ if metric in (mase, smape) else metric
    return ForecastScorer(
        choice("metric", name, ("mase", "smape")),
        None
        if season_length == "auto"
        else integer("season_length", season_length, 1, "'auto' or "),
    )


@dataclass(frozen=True)
class ForecastScorer:
    """What `make_forecast_scorer` returns.

    Parameters
    ----------
    metric : {"mase", "smape"}
        The error to measure.
    season_length : int or None
        The lag of MASE's naive forecast; None for the calendar's.

    Examples
    --------
    >>> from skexpsmooth.metrics import make_forecast_scorer
    >>> make_forecast_scorer("mase", season_length=12)
    ForecastScorer(metric='mase', season_length=12)
    """

    metric: str
    season_length: int | None

    def __call__(self, estimator: Any, X: Any, y: Any = None) -> float:
        inner = Unwrapped(estimator)
        model = inner.require("make_forecast_scorer")
        _, y, asked = model._to_score(inner.features(X), y)
        series = model._series_of(asked)
        if (series < 0).any():
            known = np.flatnonzero(series >= 0)
            asked, y, series = Table.of(asked).take(known), y[known], series[known]
        predicted = inner.outer_target(model._predict(asked)[0])
        actual, predicted, present = _pairs(y, predicted)
        series = series[present]
        if self.metric == "smape":
            errors = _symmetric_errors(actual, predicted)
        else:
            errors = abs(actual - predicted) / self._scales(inner)[series]
        return -_mean_over_series(errors, series)

    def _scales(self, inner: Unwrapped) -> Floats:
        history, seasons = inner.model._history()
        outer = Batch(
            inner.outer_target(history.values), history.offsets, history.regressors
        )
        lags = (
            seasons
            if self.season_length is None
            else np.full(len(history), self.season_length)
        )
        scales = _naive_errors(outer, lags)
        return np.where(scales > 0, scales, np.nan)


def _mean_over_series(errors: Floats, series: Ints) -> float:
    counts = np.bincount(series)
    means = np.bincount(series, errors)[counts > 0] / counts[counts > 0]
    undefined = np.isnan(means)
    if undefined.all():
        raise _no_scale()
    if undefined.any():
        warnings.warn(
            f"MASE leaves out {undefined.sum()} series whose training data is too short "
            "or has no naive error to scale by.",
            stacklevel=3,
        )
    return float(means[~undefined].mean())


def _no_scale() -> ValueError:
    return ValueError(
        "MASE is undefined: the training series has no two values one season_length "
        "apart that differ. Use a shorter season_length, or another metric."
    )


def _values(data: Any, what: str) -> Floats:
    values = Target.of(data).values
    if np.isinf(values).any():
        raise ValueError(
            f"{what} is infinity at row {np.isinf(values).argmax()}. Correct it."
        )
    return values


def _pairs(y_true: Any, y_pred: Any) -> tuple[Floats, Floats, np.ndarray]:
    """The true values that exist, their forecasts, and which rows those are."""
    actual, predicted = _values(y_true, "y_true"), _values(y_pred, "y_pred")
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


def _symmetric_errors(actual: Floats, predicted: Floats) -> Floats:
    sizes = abs(actual) + abs(predicted)
    return 200 * abs(actual - predicted) / np.where(sizes > 0, sizes, 1)


def _naive_errors(history: Batch, lags: Ints) -> Floats:
    """Each series' mean absolute change over its lag; 0 if it has none."""
    earlier = np.arange(len(history.values)) - history.repeat(lags)
    changes = abs(history.values - history.values.take(earlier, mode="clip"))
    exist = (earlier >= history.repeat(history.starts)) & ~np.isnan(changes)
    counts = history.reduce(np.add, exist.astype(int))
    return history.reduce(np.add, np.where(exist, changes, 0)) / np.maximum(counts, 1)
