"""What every public estimator shares as a scikit-learn regressor."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cache
from typing import Any, Generic

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import (
    DataConversionWarning,
    NotFittedError,
    UndefinedMetricWarning,
)
from sklearn.metrics import r2_score
from sklearn.utils import Tags
from sklearn.utils.validation import validate_data

from .._base.arrays import Floats, Ints
from .._base.terms import MAX_VALUES, Query
from .._base.warn import warn
from .._engine.fitted_batch import STD, Statistics
from .._engine.state import S
from .._frames.columns import Table
from .._frames.reading import Frame, read_frame
from .._frames.rows import Rows, empty_rows, read_rows
from .._frames.schema import Roles, Schema
from .._frames.series_index import SeriesIndex
from .._saving.pickling import SavedPlainly
from .._series.batch import Batch
from .leaks import warn_if_trained_on_the_future
from .options import check_coverage, flag, integer, quantile_levels
from .threads import reads_state


class Regressor(SavedPlainly, RegressorMixin, BaseEstimator, Generic[S]):
    """All that `fit` learns is in `_fitted`, which is replaced in one step.

    So a fit that fails leaves the earlier one whole. Fitted attributes are properties.
    """

    _fitted: S
    target_col: Any

    @classmethod
    @cache
    def _get_param_names(cls) -> list[str]:
        # Cached, since reading the signature is most of the cost of a clone.
        return super()._get_param_names()

    def __sklearn_is_fitted__(self) -> bool:
        return "_fitted" in vars(self)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.regressor_tags.poor_score = True  # on rows that are no time series
        return tags

    def _state(self) -> S:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(
                f"This {type(self).__name__} is not fitted yet. Call fit first."
            )
        return self._fitted

    @property
    def _index(self) -> SeriesIndex:
        return self._state().index

    @property
    def _schema(self) -> Schema:
        return self._state().index.schema

    @property
    def n_features_in_(self) -> int:
        """The number of columns of X in `fit`."""
        if self._schema.n_features is None:
            raise AttributeError(
                "A model fitted on a bare series has no n_features_in_."
            )
        return self._schema.n_features

    @property
    def feature_names_in_(self) -> np.ndarray:
        """The names of the columns of X in `fit`, if they were all strings."""
        names = (self._schema.names or ())[: self._schema.n_features]
        if not names or not all(isinstance(name, str) for name in names):
            raise AttributeError("X had no column names in fit: no feature_names_in_.")
        return np.array(names, dtype=object)

    @reads_state
    def predict(self, X: Any, return_std: bool = False) -> Any:
        """Predict the value at each row's time.

        A training time gets its one-step forecast, and a later time the forecast at
        its distance. Rows without a time are the periods that follow the data. In a
        panel, a series that could not be fitted gets NaN.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features), or int
            Rows like those of `fit`. For one series, an integer h stands for the next
            h steps.
        return_std : bool, default=False
            Whether to return each value's standard deviation too.

        Returns
        -------
        y_pred : ndarray of shape (n_samples,)
            The predictions.
        y_std : ndarray of shape (n_samples,)
            Only with `return_std`. It is infinite if the series has fewer than three
            values more than the model has parameters.
        """
        if flag("return_std", return_std):
            return tuple(self._predict(X, (STD,)))
        return self._predict(X)[0]

    @reads_state
    def predict_quantiles(self, X: Any, quantiles: ArrayLike) -> Floats:
        """Predict quantiles of the value at each row's time.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features), or int
            As in `predict`.
        quantiles : array-like of shape (n_quantiles,)
            Levels between 0 and 1.

        Returns
        -------
        quantiles : ndarray of shape (n_samples, n_quantiles)
            A higher level never has a lower value.
        """
        return self._predict(X, quantile_levels(quantiles))[1:].T.copy()

    @reads_state
    def predict_interval(self, X: Any, coverage: float = 0.95) -> Floats:
        """Predict a range for the value at each row's time.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features), or int
            As in `predict`.
        coverage : float, default=0.95
            The probability that a value falls within its interval.

        Returns
        -------
        interval : ndarray of shape (n_samples, 2)
            Lower and upper limits.
        """
        return self._predict(X, interval_levels(coverage))[1:].T.copy()

    @reads_state
    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Return the R² of the predictions, over the values that are not missing.

        A panel's is pooled over the series that have a fit, so large series dominate
        it. ``make_forecast_scorer`` weighs all alike.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features), or None
            As in `fit`. ``score(y_next)`` scores a bare series.
        y : array-like of shape (n_samples,), default=None
            The true values, unless they are in X.
        sample_weight : array-like of shape (n_samples,), default=None
            The weight of each row.

        Returns
        -------
        score : float
            R², or NaN with a warning if there is only one value.
        """
        rows, actual, asked = self._to_score(X, y)
        predicted = self._predict(asked)[0]
        self._warn_of_leak(asked, actual)
        if sample_weight is not None:
            sample_weight = np.asarray(sample_weight)[rows]
        actual = np.where(np.isnan(predicted), np.nan, actual)
        return r_squared(actual, predicted, sample_weight)

    @abstractmethod
    def _roles(self) -> Roles: ...

    @abstractmethod
    def _query(self, X: Any) -> Query:
        """The series and period of each row to predict."""

    @abstractmethod
    def _predict(self, X: Any, levels: Statistics = ()) -> Floats:
        """A row of predictions, then a row for each statistic."""

    @abstractmethod
    def _forecast_table(
        self,
        h: int,
        X: Any,
        levels: dict[str, float],
        convert: Callable[[Floats], Floats] | None = None,
    ) -> Any:
        """With a column for each of these quantiles. `convert` gets their rows first."""

    @abstractmethod
    def _known_series(self, X: Any) -> Ints:
        """Each row's series, as `_history` numbers them; -1 if it has had no rows."""

    def _series_of(self, X: Any) -> Ints:
        """As `_known_series`, with -1 for any that has no fit."""
        series = self._known_series(X)
        return np.where(self._fitted.has_fit[series], series, -1)

    def _steps_ahead(self, X: Any) -> Ints:
        """How far each row lies past its series' data: 1 for the next period."""
        series, periods, *_ = self._query(X)
        return periods - self._index.lengths[series] + 1

    def _warn_of_leak(self, X: Any, actual: Floats) -> None:
        query = self._query(X).take(np.flatnonzero(~np.isnan(actual)))
        warn_if_trained_on_the_future(self._fitted, query)

    def _history(self) -> tuple[Batch, Ints]:
        """The series seen so far, and the season length of each one's calendar."""
        return self._state().values(), self._index.usual_seasons()

    def _frame(self, X: Any, y: Any, roles: Roles | None = None) -> Frame:
        frame = read_frame(X, y, roles or self._roles())
        if frame.target.is_column_vector:
            warn(
                "A column-vector y was passed when a 1d array was expected. Use y.ravel().",
                DataConversionWarning,
            )
        return frame

    def _later_frame(self, X: Any, y: Any) -> Frame:
        """As `_frame`, with the columns that `fit` saw."""
        table, target, position = self._frame(X, y)
        if table is not None and self._schema.n_columns is not None:
            if position is not None and table.names is None:
                table = table.without([position])
            table = self._conformed(X, table)
        return Frame(table, target)

    def _later_rows(self, X: Any, y: Any) -> Rows:
        return read_rows(self._index, self._later_frame(X, y))

    def _to_score(self, X: Any, y: Any) -> tuple[Ints | slice, Floats, Any]:
        """The rows that are not empty, their values, and what to predict for them."""
        frame = self._later_frame(X, y) if X is None or y is None else self._frame(X, y)
        table, target, _ = frame
        if table is not None:
            table = self._schema.conformed(table, self.target_col)
        rows: Ints | slice = slice(None)
        if table is None or self._schema.matches(table):
            if (empty := empty_rows(self._schema, Frame(table, target))) is not None:
                rows = np.flatnonzero(~empty)
                table = table and table.take(rows)
                target = target.take(rows)
        elif X is not None and y is not None:
            return rows, target.values, X  # for `predict` to take or refuse
        return rows, target.values, target if table is None else table

    def _conformed(self, X: Any, table: Table) -> Table:
        """Refuse an X with other columns than in `fit`, in scikit-learn's words."""
        schema = self._schema
        table = schema.conformed(table, self.target_col)
        if schema.matches(table):
            return table
        if schema.regressors and len(table.columns) < self.n_features_in_:
            schema.future_regressors(table)  # if they are what is missing, say that
        if not (table.flat or schema.n_levels or isinstance(X, Table)):
            validate_data(self, X, reset=False, skip_check_array=True)
        if table.flat and schema.n_columns != 1:
            raise ValueError(
                f"X is one-dimensional, but the model was fitted on "
                f"{self.n_features_in_} columns. Reshape your data to those columns."
            )
        if schema.n_levels or len(table.columns) != schema.n_columns:
            raise ValueError(
                f"The model was fitted on {list(schema.names or ())}, and X has "
                f"{[*(table.names or ()), *table.levels()]}. Give the same columns or "
                "levels of the index."
            )
        return table


def interval_levels(coverage: Any) -> tuple[float, float]:
    """The quantiles that are the limits of a central interval."""
    upper = (1 + check_coverage(coverage)) / 2
    return 1 - upper, upper


def warn_of_unused(columns: list[str]) -> None:
    if columns:
        shown = ", ".join(columns[:5]) + (", ..." if len(columns) > 5 else "")
        warn(
            f"X varies in {shown}, which the model does not use. Name the time with "
            "time_col and explanatory columns with regressors (a list, or 'all'), or "
            "pass regressors=[] to say that they are meant to be unused."
        )


def r_squared(actual: Floats, predicted: Floats, sample_weight: Any) -> float:
    """R² over the values that are not missing."""
    present = ~np.isnan(actual)
    if present.sum() < 2:
        warn(
            "R² is undefined on fewer than two values. Use another score, such as "
            "scoring='neg_mean_absolute_error', or a larger test_size.",
            UndefinedMetricWarning,
        )
        return float("nan")
    if sample_weight is not None:
        sample_weight = np.asarray(sample_weight)[present]
    return float(
        r2_score(actual[present], predicted[present], sample_weight=sample_weight)
    )


def check_answer_size(n_rows: int, levels: Statistics) -> None:
    if n_rows * len(levels) > MAX_VALUES:
        raise ValueError(
            f"{len(levels):,} quantiles or limits for each of {n_rows:,} rows are over "
            f"the limit of {MAX_VALUES:,} values. Ask for fewer at a time."
        )


def check_simulation_size(h: int, n_paths: Any, n_series: int) -> None:
    if integer("n_paths", n_paths, 1) * h * n_series > MAX_VALUES:
        raise ValueError(
            f"{n_paths:,} paths of {h:,} steps for {n_series:,} series are over the limit "
            f"of {MAX_VALUES:,} values. Ask for fewer, or use forecast_total."
        )


def path_generator(
    h: int, n_paths: Any, n_series: int, random_state: Any
) -> np.random.Generator:
    """Check the size of a simulation, and seed it."""
    check_simulation_size(h, n_paths, n_series)
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31, size=4)
    return np.random.default_rng(random_state)
