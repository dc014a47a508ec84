"""A scorer that knows each fold's training data."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._base.arrays import Floats, Ints
from .._estimators.options import check_coverage, choice, integer, quantile_levels
from .._frames.columns import Table
from .._series.batch import Batch
from .metrics import (
    interval_scores,
    naive_errors,
    no_scale,
    pairs,
    pinball_losses,
    symmetric_errors,
)
from .unwrap import Unwrapped

_METRICS = "mase", "smape", "rmsse", "msis", "scaled_pinball_loss"


def make_forecast_scorer(
    metric: str | Callable[..., float] = "mase",
    *,
    season_length: int | str = "auto",
    coverage: float = 0.95,
    quantile: float = 0.5,
) -> "ForecastScorer":
    """Make a ``scoring=`` for searches, which scales by each fold's own training data.

    The estimator may be inside a Pipeline. A panel's score is the mean over its series.

    Parameters
    ----------
    metric : str or function, default="mase"
        "mase", "smape", "rmsse", "msis" or "scaled_pinball_loss", or that function.
    season_length : int or "auto", default="auto"
        The lag of the naive forecast. "auto" is the calendar's season, or else 1.
        It never depends on the model, so that all candidates share one scale.
    coverage : float, default=0.95
        That of the intervals, for "msis".
    quantile : float, default=0.5
        The level, for "scaled_pinball_loss".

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
    return ForecastScorer(
        choice("metric", getattr(metric, "__name__", metric), _METRICS),
        None
        if season_length == "auto"
        else integer("season_length", season_length, 1, "'auto' or "),
        check_coverage(coverage),
        quantile_levels([quantile])[0],
    )


@dataclass(frozen=True)
class ForecastScorer:
    """What `make_forecast_scorer` returns.

    Parameters
    ----------
    metric : str
        The error to measure.
    season_length : int or None
        The lag of the naive forecast; None for the calendar's.
    coverage, quantile : float
        For the metrics that take them.

    Examples
    --------
    >>> from skexpsmooth.metrics import make_forecast_scorer
    >>> make_forecast_scorer("mase", season_length=12)
    ForecastScorer(metric='mase', season_length=12)
    """

    metric: str
    season_length: int | None
    coverage: float = field(default=0.95, repr=False)
    quantile: float = field(default=0.5, repr=False)

    def __call__(self, estimator: Any, X: Any, y: Any = None) -> float:
        inner = Unwrapped(estimator)
        model = inner.require("make_forecast_scorer")
        _, y, asked = model._to_score(inner.features(X), y)
        series = model._series_of(asked)
        if (series < 0).any():
            known = np.flatnonzero(series >= 0)
            asked = Table.of(asked).take(known)
            y = y[known]
            series = series[known]
        actual = y[~np.isnan(y)]
        power = 2 if self.metric == "rmsse" else 1
        errors = self._errors(inner, asked, y, actual) ** power
        series = series[~np.isnan(y)]
        if self.metric != "smape":
            errors /= self._scales(inner, power)[series]
        return -_mean_over_series(errors, series, power)

    def _errors(
        self, inner: Unwrapped, asked: Any, y: Floats, actual: Floats
    ) -> Floats:
        """Those of the values of y that exist."""
        model = inner.model
        if self.metric == "msis":
            limits = inner.outer_limits(model.predict_interval(asked, self.coverage))
            lower, upper = (pairs(y, limit)[1] for limit in limits.T)
            return interval_scores(actual, lower, upper, self.coverage)
        if self.metric == "scaled_pinball_loss":
            predicted = inner.outer_quantiles(model, asked, np.array([self.quantile]))
            return pinball_losses(actual, pairs(y, predicted[:, 0])[1], self.quantile)
        predicted = pairs(y, inner.outer_target(model.predict(asked)))[1]
        return (
            symmetric_errors(actual, predicted)
            if self.metric == "smape"
            else abs(actual - predicted)
        )

    def _scales(self, inner: Unwrapped, power: int) -> Floats:
        history, seasons = inner.model._history()
        outer = Batch(
            inner.outer_target(history.values), history.offsets, history.regressors
        )
        lags = (
            seasons
            if self.season_length is None
            else np.full(len(history), self.season_length)
        )
        scales = naive_errors(outer, lags, power)
        return np.where(scales > 0, scales, np.nan)


def _mean_over_series(errors: Floats, series: Ints, power: int) -> float:
    counts = np.bincount(series)
    means = np.bincount(series, errors)[counts > 0] / counts[counts > 0]
    undefined = np.isnan(means)
    if undefined.all():
        raise no_scale()
    if undefined.any():
        warnings.warn(
            f"MASE leaves out {undefined.sum()} series whose training data is too short "
            "or has no naive error to scale by.",
            stacklevel=3,
        )
    return float((means[~undefined] ** (1 / power)).mean())
