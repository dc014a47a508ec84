"""What every public estimator shares as a scikit-learn regressor."""

import warnings
from abc import abstractmethod
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import (
    DataConversionWarning,
    NotFittedError,
    UndefinedMetricWarning,
)
from sklearn.metrics import r2_score
from sklearn.utils import Tags
from sklearn.utils.validation import validate_data

from .._data.columns import Table
from .._data.schema import Schema
from .._data.target import Target
from .._models.batch import Batch
from .._recursion.layout import Floats, Ints
from .persistence import SavedPlainly


class Regressor(SavedPlainly, RegressorMixin, BaseEstimator):
    """All that `fit` learns is in one tuple, `_fitted`, which is replaced in one step.

    So a fit that fails leaves the earlier one whole. Fitted attributes are properties.
    """

    _fitted: tuple[Any, ...]

    def __sklearn_is_fitted__(self) -> bool:
        return "_fitted" in vars(self)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.regressor_tags.poor_score = True  # on rows that are no time series
        return tags

    def _state(self) -> tuple[Any, ...]:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(
                f"This {type(self).__name__} is not fitted yet. Call fit first."
            )
        return self._fitted

    @property
    def _schema(self) -> Schema:
        return self._state()[0].schema

    @property
    def n_features_in_(self) -> int:
        """The number of columns of X in `fit`."""
        if self._schema.n_columns is None:
            raise AttributeError(
                "A model fitted on a bare series has no n_features_in_."
            )
        return self._schema.n_columns

    @property
    def feature_names_in_(self) -> np.ndarray:
        """The names of the columns of X in `fit`, if they were all strings."""
        names = self._schema.names
        if not names or not all(isinstance(name, str) for name in names):
            raise AttributeError("X had no column names in fit: no feature_names_in_.")
        return np.array(names, dtype=object)

    # What backtests and scorers ask of a fitted estimator.

    @abstractmethod
    def _reads_time(self) -> bool:
        """Whether rows say when they are, rather than following one another."""

    @abstractmethod
    def _series_of(self, X: Any) -> Ints:
        """Each row's series, as `_history` numbers them; -1 if it has no fit."""

    @abstractmethod
    def _steps_ahead(self, X: Any) -> Ints:
        """How far each row lies past its series' data: 1 for the next period."""

    @abstractmethod
    def _history(self) -> tuple[Batch, Ints]:
        """The series seen so far, and the season length of each one's calendar."""

    def _check_columns(self, X: Any, table: Table) -> None:
        """Refuse an X with other columns than in `fit`, in scikit-learn's words."""
        schema = self._schema
        if schema.matches(table):
            return
        if schema.regressors and len(table.columns) < self.n_features_in_:
            schema.future_regressors(table)  # if they are what is missing, say that
        if not table.flat:
            validate_data(self, X, reset=False, skip_check_array=True)
        elif self.n_features_in_ != 1:
            raise ValueError(
                f"X is one-dimensional, but the model was fitted on "
                f"{self.n_features_in_} columns. Reshape your data to those columns."
            )


def read_target(y: Any) -> Target:
    target = Target.of(y)
    if target.is_column_vector:
        warnings.warn(
            "A column-vector y was passed when a 1d array was expected. Use y.ravel().",
            DataConversionWarning,
            stacklevel=4,
        )
    return target


def warn_of_unused(columns: list[str]) -> None:
    if columns:
        shown = ", ".join(columns[:5]) + (", ..." if len(columns) > 5 else "")
        warnings.warn(
            f"X varies in {shown}, which the model does not use. Name the time with "
            "time_col and explanatory columns with regressors (a list, or 'all'), or "
            "pass regressors=[] to say that they are meant to be unused.",
            stacklevel=3,
        )


def r_squared(actual: Floats, predicted: Floats, sample_weight: Any) -> float:
    """R² over the values that are not missing."""
    present = ~np.isnan(actual)
    if present.sum() < 2:
        warnings.warn(
            "R² is undefined on fewer than two values. Use another score, such as "
            "scoring='neg_mean_absolute_error', or a larger test_size.",
            UndefinedMetricWarning,
            stacklevel=3,
        )
        return float("nan")
    if sample_weight is not None:
        sample_weight = np.asarray(sample_weight)[present]
    return float(
        r2_score(actual[present], predicted[present], sample_weight=sample_weight)
    )
