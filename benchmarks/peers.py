"""Whole calls (construct, fit, forecast) of each library, behind one signature."""

from common import Series, installed  # isort: skip

from collections.abc import Callable
from typing import Any

import numpy as np

import skexpsmooth

# The forecast, and a function for its 95% limits, which is called outside the timing.
Result = tuple[np.ndarray, Callable[[], np.ndarray] | None]
Call = Callable[[Series], Result]


def ours(name: str, seasonal: bool = False, **options: Any) -> Call:
    def call(series: Series) -> Result:
        season = {"season_length": series.period} if seasonal else {}
        model = getattr(skexpsmooth, name)(**season, **options).fit(series.train)
        h = len(series.test)
        return model.forecast(h), lambda: model.predict_interval(h).T

    return call


def statsforecast(name: str, seasonal: bool = False) -> Call | None:
    if not installed("statsforecast"):
        return None
    from statsforecast import models

    def call(series: Series) -> Result:
        season = {"season_length": series.period} if seasonal else {}
        model = getattr(models, name)(**season).fit(series.train)
        h = len(series.test)

        def limits() -> np.ndarray:
            table = model.predict(h, level=[95])
            return np.array([table["lo-95"], table["hi-95"]])

        return model.predict(h)["mean"], limits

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
    def call(series: Series) -> Result:
        return statsmodels_fit(series, trend, seasonal).forecast(len(series.test)), None

    return call if installed("statsmodels") else None


def smooth() -> Call | None:
    if not installed("smooth"):
        return None
    from smooth import ES

    def call(series: Series) -> Result:
        model = ES(lags=[series.period]).fit(series.train)
        return np.asarray(model.predict(h=len(series.test))["mean"]), None

    return call
