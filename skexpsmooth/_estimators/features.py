"""A forecaster's states as features for another model."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.utils.validation import check_is_fitted

from .._base.arrays import Floats
from .._base.terms import Query
from .._engine.state import BatchedState, PanelState
from .._frames.columns import Table
from .._kernel.layout import Trace
from .._saving.pickling import SavedPlainly
from .base import Regressor
from .options import horizon_of

_NAMES = np.array(["forecast", "level", "trend", "seasonal"], dtype=object)


class ForecastFeatures(SavedPlainly, TransformerMixin, BaseEstimator):
    """Turn a forecaster's level, trend, season and forecast into features.

    A training row gets what was known `lead` periods before it, or NaN if nothing was.
    A later row gets the forecast, and the states, from the end of training.

    Parameters
    ----------
    estimator : estimator
        A skexpsmooth estimator, for one series or a panel. It reads X as it would alone.
    lead : int, default=1
        How many periods ahead the training rows are forecast. Match it to how far
        ahead the model will be used.

    Attributes
    ----------
    estimator_ : estimator
        The fitted clone.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they were strings.

    Notes
    -----
    No state in a training row has seen that row's value, or any within `lead` periods
    before it, and the start states are read from the first periods alone. But the
    constants and the regressors' coefficients are tuned on all of y. So are `AutoES`'s
    weights, drifts, effects, smooth seasons and choice of outliers.

    Examples
    --------
    >>> from skexpsmooth import ForecastFeatures, SimpleES
    >>> step = ForecastFeatures(SimpleES(0.5, initial_level="first"))
    >>> step.fit_transform([[1], [2], [3]], [4, 8, 2])
    array([[nan, nan],
           [ 4.,  4.],
           [ 6.,  6.]])
    >>> step.transform([[4]]), step.get_feature_names_out()
    (array([[4., 4.]]), array(['forecast', 'level'], dtype=object))
    """

    def __init__(self, estimator: Regressor, *, lead: int = 1) -> None:
        self.estimator = estimator
        self.lead = lead

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    @property
    def n_features_in_(self) -> int:
        """The number of columns of X in `fit`."""
        return self.estimator_.n_features_in_

    @property
    def feature_names_in_(self) -> np.ndarray:
        """The names of the columns of X in `fit`, if they were all strings."""
        return self.estimator_.feature_names_in_

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit a clone of the estimator.

        Parameters
        ----------
        X, y
            As the estimator's ``fit`` takes them.

        Returns
        -------
        self : object
            The fitted transformer.
        """
        if not isinstance(self.estimator, Regressor):
            raise TypeError(
                f"estimator must be a skexpsmooth estimator, such as AutoES(), "
                f"not {self.estimator!r}."
            )
        horizon_of(self.lead, name="lead")
        model = clone(self.estimator).fit(X, y)
        if type(model._fitted) not in (BatchedState, PanelState):
            raise TypeError(
                f"{self.estimator!r} has no one set of states to make features of. Give "
                "an estimator such as AutoES(), or a PanelForecaster of one."
            )
        self.estimator_ = model
        return self

    def transform(self, X: Any) -> Floats:
        """Return the features of each row.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            As the estimator's ``predict`` takes it. Rows without a time follow the data.

        Returns
        -------
        features : ndarray of shape (n_samples, n_features_out)
            NaN for a series that has no fit.
        """
        check_is_fitted(self)
        return self._features(self.estimator_._query(X))

    def fit_transform(self, X: Any, y: Any = None) -> Floats:
        """Fit, and return the features of the training rows.

        It equals ``fit(X, y).transform(X)`` if the rows have a time. The constants are
        tuned on all of y: see the notes on the class.

        Parameters
        ----------
        X, y
            As in `fit`.

        Returns
        -------
        features : ndarray of shape (n_samples, n_features_out)
            NaN where nothing was known.
        """
        model = self.fit(X, y).estimator_
        table, target, _ = model._later_frame(X, y)
        if table is not None and model._schema.has_time:
            return self._features(model._query(table))
        count = len(target.values)
        periods = model._query(target).periods if target.dates() else np.arange(count)
        regressors = model._schema.read_regressors(table or Table([], count))
        return self._features(
            Query(np.zeros(count, dtype=np.int64), periods, regressors)
        )

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of the features.

        Parameters
        ----------
        input_features : object, default=None
            Ignored.

        Returns
        -------
        names : ndarray of str
            ``forecast`` and ``level``, then ``trend`` and ``seasonal`` if the estimator's
            kind has them.
        """
        check_is_fitted(self)
        return _NAMES[self._spec().features()]

    def _spec(self) -> Any:
        state = self.estimator_._fitted
        model = state.template if isinstance(state, PanelState) else self.estimator_
        return model._spec()

    def _features(self, query: Query) -> Floats:
        start = getattr(self._spec(), "start", None)
        out = np.full((Trace.ROWS, len(query.series)), np.nan)
        (known,) = (query.series >= 0).nonzero()
        out[:, known], _ = self.estimator_._fitted.panel.answer(
            query.take(known),
            Trace.ROWS,
            lambda batch, part: batch.features(part, self.lead, start),
        )
        return out[self._spec().features()].T.copy()
