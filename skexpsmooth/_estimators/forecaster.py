"""The methods of every estimator for one series."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from numbers import Real
from typing import Any, Self

import numpy as np

from .._data.columns import Table, count_rows
from .._data.schema import Schema
from .._data.target import Target
from .._data.timeline import Timeline
from .._models.batch import Batch, SeriesError
from .._models.track import Track
from .._recursion.layout import Bools, Floats, Ints
from .._tuning.method import Method
from .attributes import FittedAttributes
from .base import r_squared, read_target, warn_of_unused
from .options import check_coverage
from .summary import describe


class Forecaster(FittedAttributes):
    """A subclass supplies its parameters and `_method`."""

    time_col: Any

    def _method(self) -> Method:
        """Check the parameters, and return the model's specification."""
        raise NotImplementedError

    def _regressors(self) -> Any:
        return vars(self).get("regressors", ())

    def _doubts(self, track: Track) -> dict[str, Bools]:
        """Warnings that a fit can deserve, each with the series that do."""
        return {}

    def fit(self, X: Any, y: Any = None) -> Self:
        """Tune the constants that were left None, and smooth the series.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features), or None
            When each row is, and any regressors. ``fit(y)`` and ``fit(None, y)`` fit
            a bare series.
        y : array-like of shape (n_samples,), default=None
            The values, with NaN where one is missing.

        Returns
        -------
        self : object
            The fitted estimator. If `fit` fails, an earlier fit stays as it was.
        """
        method = self._method()
        table, target = _split(X, y)
        if table is not None:
            schema = Schema.of(table, self.time_col, self._regressors())
        else:
            schema = self._bare_schema(target)
        timeline, batch = Timeline.read(schema, table, target)
        with naming_places(timeline.place):
            periods = method.periods(batch, np.array([timeline.season_length()]))
            fit = method.fit(batch, int(periods[0]), alone=True)
        if table is not None and self._regressors() is None:
            warn_of_unused(schema.unused(table))
        track = Track.of(fit, batch)
        for doubt, deserved in self._doubts(track).items():
            if deserved[0]:
                warnings.warn(doubt, stacklevel=2)
        self._fitted = timeline, track
        return self

    def _bare_schema(self, target: Target) -> Schema:
        regressors = self._regressors()
        names_index = getattr(target.table.index, "name", None) == self.time_col
        if (self.time_col is not None and not names_index) or (
            regressors is not None and len(regressors)
        ):
            raise ValueError(
                "time_col and regressors name columns of X, but only a bare series was "
                "given. Call fit(X, y), or leave them None."
            )
        return Schema()

    def partial_fit(self, X: Any, y: Any = None) -> Self:
        """Take in later observations, with the constants unchanged.

        The cost does not grow with the history. An unfitted model is fitted.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features), or None
            As in `fit`. Its times must all be later than those seen so far.
        y : array-like of shape (n_samples,), default=None
            The new values.

        Returns
        -------
        self : object
            The updated estimator. If the update is refused, nothing changes.
        """
        if not self.__sklearn_is_fitted__():
            return self.fit(X, y)
        table, target = _split(X, y)
        if table is not None and self._schema.n_columns is not None:
            table = self._schema.narrowed(table)
            self._check_columns(X, table)
        length = self._length
        timeline, batch = self._timeline.read_more(table, target, length)
        with naming_places(timeline.place, length):
            track = self._track.extended(np.zeros(1, dtype=np.int64), batch)
        self._fitted = timeline, track
        return self

    def predict(self, X: Any) -> Floats:
        """Predict the value at each row's time.

        A training time gets its one-step forecast, and a later time the forecast at
        its distance. Rows without a time are the periods that follow the data.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features), or int
            Rows like those of `fit`. An integer h stands for the next h steps.

        Returns
        -------
        y_pred : ndarray of shape (n_samples,)
            The predictions.
        """
        return self._answer(*self._asked(X))[0]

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
        return self._answer(*self._asked(X), check_coverage(coverage))[1:].T.copy()

    def forecast(self, h: int, X: Any = None) -> Any:
        """Forecast the next steps.

        Parameters
        ----------
        h : int
            The number of steps, up to 1,000,000.
        X : array-like or data frame of shape (h, n_features), default=None
            The future regressors, if the model has any. The time may be left out.

        Returns
        -------
        forecast : pandas.Series or ndarray of shape (h,)
            A dated series if the model was fitted on dated pandas input.
        """
        table = None if X is None else Table.of(X)
        periods, regressors = self._timeline.ahead(h, table, self._length)
        return self._timeline.dated(self._answer(periods, regressors)[0], periods)

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Return the R² of the predictions, over the values that are not missing.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features), or None
            As in `predict`. ``score(y_next)`` scores a bare series.
        y : array-like of shape (n_samples,), default=None
            The true values.
        sample_weight : array-like of shape (n_samples,), default=None
            The weight of each row.

        Returns
        -------
        score : float
            R², or NaN with a warning if there is only one value.
        """
        return r_squared(*self._actual_and_predicted(X, y), sample_weight)

    def components(self) -> dict[str, Any]:
        """Return the worksheet: a row for each period, in time order.

        Returns
        -------
        worksheet : dict of ndarray of shape (n_periods,)
            ``time``, ``y``, the ``level``, ``trend`` and ``seasonal`` states after each
            period, ``fitted`` (the one-step forecast) and ``error``, with NaN where
            there is none. With regressors, ``regression`` is their effect.
        """
        sheet = self._track.worksheet()
        names = ["y", "level", "trend", "seasonal", "fitted", "error"]
        if self._schema.regressors:
            names.insert(-2, "regression")
        columns = {name: sheet[name].copy() for name in names}
        return {"time": self._timeline.time_column(self._length), **columns}

    def summary(self) -> str:
        """Describe the model, its constants, its start states and its errors.

        Returns
        -------
        text : str
            A few lines to print.
        """
        return describe(self)

    def _asked(self, X: Any) -> tuple[Ints, Floats]:
        timeline = self._timeline
        if isinstance(X, Real):
            return timeline.ahead(X, None, self._length)
        table = timeline.schema.narrowed(Table.of(X))
        if not timeline.takes_as_it_is(table):
            self._check_columns(X, table)
        return timeline.asked(table, self._length)

    def _answer(
        self, periods: Ints, regressors: Floats, coverage: float | None = None
    ) -> Floats:
        with naming_places(self._timeline.place):
            return self._track.answer(
                np.zeros(len(periods), dtype=np.int64), periods, regressors, coverage
            )

    def _actual_and_predicted(self, X: Any, y: Any) -> tuple[Floats, Floats]:
        timeline = self._timeline
        table, target = _split(X, y)
        if table is None:
            return target.values, self._answer(*timeline.scored(target, self._length))[
                0
            ]
        target.check_rows(table)
        return target.values, self.predict(X)

    def _reads_time(self) -> bool:
        return self._schema.has_time

    def _series_of(self, X: Any) -> Ints:
        return np.zeros(count_rows(X), dtype=np.int64)

    def _steps_ahead(self, X: Any) -> Ints:
        return self._asked(X)[0] - self._length + 1

    def _history(self) -> tuple[Batch, Ints]:
        return self._track.history(), np.array([self._timeline.season_length()])


def _split(X: Any, y: Any) -> tuple[Table | None, Target]:
    """X and y, of which either may be the bare series."""
    if X is None and y is None:
        raise ValueError(
            "This estimator requires y to be passed, but the target y is None."
        )
    if X is None or y is None:
        return None, read_target(y if X is None else X)
    return Table.of(X), read_target(y)


@contextmanager
def naming_places(place: Callable[[int], str], seen: int = 0) -> Iterator[None]:
    """Raise a fault in the series as a ValueError that says where it is."""
    try:
        yield
    except SeriesError as error:
        raise ValueError(error.faults[0].message(place, seen)) from None
