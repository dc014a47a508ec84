"""Forecasts and limits from a forecaster inside scikit-learn's meta-estimators."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.arrays import Floats
from .._estimators.forecaster import Forecaster
from .._estimators.limits import limit_columns
from .._estimators.options import quantile_levels
from .._estimators.unwrap import Unwrapped
from .._frames.answers import dated_forecast


def forecast(
    estimator: Any,
    h: int,
    X: Any = None,
    *,
    coverage: float | Sequence[float] | None = None,
    quantiles: ArrayLike | None = None,
) -> Any:
    """Forecast the next steps through a Pipeline, a search or a transformed target.

    Parameters
    ----------
    estimator : fitted estimator
        A forecaster or a panel, in any nest of ``Pipeline``, fitted search and
        ``TransformedTargetRegressor``.
    h : int
        The number of steps.
    X : array-like or data frame, default=None
        The rows of those steps, as the outermost ``predict`` takes them, if the model
        has regressors.
    coverage : float or list of floats, default=None
        If given, also compute intervals of this coverage.
    quantiles : list of floats, default=None
        If given, also compute these quantiles.

    Returns
    -------
    forecast : series, array or table
        What the forecaster's own ``forecast`` returns, in the units of y.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.compose import TransformedTargetRegressor
    >>> from skexpsmooth import HoltES, forecast
    >>> model = TransformedTargetRegressor(HoltES(), func=np.log, inverse_func=np.exp)
    >>> forecast(model.fit([[1], [2], [3], [4]], [1, 2, 4, 8]), 2).round(3)
    array([16., 32.])
    """
    inner = Unwrapped(estimator)
    model = inner.require("forecast")
    features = None if X is None else inner.features(X)
    levels = limit_columns(coverage, quantiles)
    if isinstance(model, Forecaster) and not levels:
        values = np.asarray(model.forecast(h, features))
        return dated_forecast(model._index, inner.outer_target(values))

    def in_users_units(rows: Floats) -> Floats:
        return np.vstack([inner.outer_target(rows[:1]), inner.outer_values(rows[1:])])

    inner_levels = {name: inner.inner_levels(level) for name, level in levels.items()}
    return model._forecast_table(h, features, inner_levels, in_users_units)


def predict_interval(estimator: Any, X: Any, coverage: float = 0.95) -> Floats:
    """Predict intervals through a Pipeline, a search or a transformed target.

    Parameters
    ----------
    estimator : fitted estimator
        A forecaster, in any nest of ``Pipeline``, fitted search and
        ``TransformedTargetRegressor``.
    X : array-like or data frame of shape (n_samples, n_features), or int
        As the outermost ``predict`` takes it, or a number of steps.
    coverage : float, default=0.95
        The probability that a value falls within its interval.

    Returns
    -------
    interval : ndarray of shape (n_samples, 2)
        Lower and upper limits, in the units of y.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklearn.preprocessing import StandardScaler
    >>> from skexpsmooth import SimpleES, predict_interval
    >>> model = make_pipeline(StandardScaler(), SimpleES(0.0))
    >>> model = model.fit([[1], [2], [3], [4], [5]], [9, 11, 9, 11, 10])
    >>> predict_interval(model, [[6]], 0.8).round(1)
    array([[ 8.1, 11.9]])
    """
    inner = Unwrapped(estimator)
    model = inner.require("predict_interval")
    return inner.outer_limits(model.predict_interval(inner.features(X), coverage))


def predict_quantiles(estimator: Any, X: Any, quantiles: ArrayLike) -> Floats:
    """Predict quantiles through a Pipeline, a search or a transformed target.

    Parameters
    ----------
    estimator : fitted estimator
        As in `predict_interval`.
    X : array-like or data frame of shape (n_samples, n_features), or int
        As in `predict_interval`.
    quantiles : array-like of shape (n_quantiles,)
        Levels between 0 and 1.

    Returns
    -------
    quantiles : ndarray of shape (n_samples, n_quantiles)
        In the units of y.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.compose import TransformedTargetRegressor
    >>> from skexpsmooth import SimpleES, predict_quantiles
    >>> model = TransformedTargetRegressor(SimpleES(0.0), func=np.log, inverse_func=np.exp)
    >>> model = model.fit([[1], [2], [3], [4], [5]], [5, 20, 5, 20, 10])
    >>> predict_quantiles(model, 1, [0.1, 0.5, 0.9]).round(1)
    array([[ 2.7, 10. , 37.1]])
    """
    inner = Unwrapped(estimator)
    levels = np.array(quantile_levels(quantiles))
    model = inner.require("predict_quantiles")
    return inner.outer_quantiles(model, inner.features(X), levels)
