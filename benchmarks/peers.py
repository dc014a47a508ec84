"""Whole calls (construct, fit, forecast) of each library, behind one signature."""

from common import Series, installed  # isort: skip

from collections.abc import Callable
from typing import Any

import numpy as np

import skexpsmooth

Call = Callable[[Series], np.ndarray]


def ours(name: str, seasonal: bool = False, **options: Any) -> Call:
    def call(series: Series) -> np.ndarray:
        season = {"season_length": series.period} if seasonal else {}
        model = getattr(skexpsmooth, name)(**season, **options).fit(series.train)
        return model.forecast(len(series.test))

    return call


def statsforecast(name: str, seasonal: bool = False, **options: Any) -> Call | None:
    if not installed("statsforecast"):
        return None
    from statsforecast import models

    def call(series: Series) -> np.ndarray:
        season = {"season_length": series.period} if seasonal else {}
        # Its fastest call: `fit` and `predict` also keep what this does not need.
        model = getattr(models, name)(**season, **options)
        return model.forecast(series.train, len(series.test))["mean"]

    return call


def statsmodels_fit(series: Series, trend: bool, seasonal: bool) -> Any:
    from statsmodels.tsa.holtwinters import ExponentialSmoothing

    return ExponentialSmoothing(
        series.train,
        trend="add" if trend else None,
        seasonal="add" if seasonal else None,
        seasonal_periods=series.period if seasonal else None,
    ).fit()


def statsmodels(trend: bool, seasonal: bool) -> Call | None:
    def call(series: Series) -> np.ndarray:
        return statsmodels_fit(series, trend, seasonal).forecast(len(series.test))

    return call if installed("statsmodels") else None
