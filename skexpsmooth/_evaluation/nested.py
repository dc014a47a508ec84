"""Intervals and quantiles from a forecaster inside scikit-learn's meta-estimators."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.arrays import Floats
from .._estimators.options import quantile_levels
from .._estimators.unwrap import Unwrapped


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
