"""The calendar as columns, for any regressor."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._base.arrays import Ints
from .._effects import terms as kinds
from .._frames.columns import Table, with_columns
from .._frames.schema import Roles, Schema
from .._saving.pickling import SavedPlainly
from .._time.axis import TimeAxis
from .._time.dating import Dating
from .._time.holidays import holiday_sources, holidays_of

_PAYDAYS = 0, 14, kinds.LAST_DAY, kinds.FIRST_BUSINESS_DAY, kinds.LAST_BUSINESS_DAY


class CalendarFeatures(SavedPlainly, TransformerMixin, BaseEstimator):
    """Add columns for holidays and for days of the month to X.

    Each counts the days of a row's period that it marks, so in daily and finer data it
    is 0 or 1. Monthly and coarser data get the numbers of weekdays in place of the days
    of the month. `AutoES` needs none of this: give it `holidays`.

    Parameters
    ----------
    holidays : str, mapping or list of them, default=None
        As in `AutoES`.
    time_col : str or int, default=None
        The column of X that holds the dates. By default it is found as `AutoES` does.

    Attributes
    ----------
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they were strings.

    Examples
    --------
    >>> import pandas as pd
    >>> from skexpsmooth import CalendarFeatures
    >>> X = pd.DataFrame({"day": pd.date_range("2024-04-30", periods=3)})
    >>> wider = CalendarFeatures({"fair": ["2024-05-01"]}).fit_transform(X)
    >>> wider[["day", "fair", "day after any holiday", "last day of the month"]]
             day  fair  day after any holiday  last day of the month
    0 2024-04-30   0.0                    0.0                    1.0
    1 2024-05-01   1.0                    0.0                    0.0
    2 2024-05-02   0.0                    1.0                    0.0
    """

    holidays: Any
    time_col: Any
    _fitted: tuple[Schema, Dating, Ints]

    def __init__(
        self, holidays: Any = None, *, time_col: str | int | None = None
    ) -> None:
        self.holidays = holidays
        self.time_col = time_col

    def __sklearn_is_fitted__(self) -> bool:
        return "_fitted" in vars(self)

    @property
    def n_features_in_(self) -> int | None:
        """The number of columns of X in `fit`."""
        return self._fitted[0].n_features

    @property
    def feature_names_in_(self) -> np.ndarray:
        """The names of the columns of X in `fit`, if they were all strings."""
        names = (self._fitted[0].names or ())[: self.n_features_in_]
        if not names or not all(isinstance(name, str) for name in names):
            raise AttributeError("X had no column names in fit: no feature_names_in_.")
        return np.array(names, dtype=object)

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the step of the dates, and look up the holidays.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            With dates, which may repeat, as in a panel.
        y : object, default=None
            Ignored.

        Returns
        -------
        self : object
            The fitted transformer.
        """
        holidays = np.empty(1, dtype=object)
        holidays[0] = holidays_of(holiday_sources(self.holidays))
        table = Table.of(X)
        schema = Schema.of(table, Roles(self.time_col))
        times, what = (
            schema.times(schema.conformed(table))
            if schema.has_time and table.n_rows
            else (None, "")
        )
        if times is None or not times.format.dated or not np.ptp(times.ticks):
            raise ValueError(
                "CalendarFeatures needs two or more dates, and X has none or one. Give "
                "X a date column or index, or name the column with time_col."
            )
        axis, _ = TimeAxis.infer(
            times[np.unique(times.ticks, return_index=True)[1]], what
        )
        dating = Dating(
            (axis.calendar,), np.zeros(1, np.int64), np.array([axis.origin]), holidays
        )
        self._fitted = schema, dating, _terms(dating)
        return self

    def transform(self, X: Any) -> Any:
        """Return X with the new columns after its own.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            As in `fit`.

        Returns
        -------
        wider : array or data frame of shape (n_samples, n_features_out)
            Of the kind of X.
        """
        check_is_fitted(self)
        schema, dating, terms = self._fitted
        table = schema.conformed(Table.of(X))
        if not schema.matches(table):
            raise ValueError(
                f"X must have the columns that fit saw: {schema.names or schema.n_columns}."
            )
        if not table.n_rows:
            return with_columns(X, self._names(), np.empty((0, len(terms))))
        calendar = dating.calendars[0]
        times, what = schema.times(table, calendar.format)
        periods = TimeAxis(calendar, int(dating.origins[0])).periods(times, what)
        days = dating.days(np.zeros_like(periods), periods)
        return with_columns(
            X, self._names(), kinds.columns_of(terms, days, dating.holidays[0])
        )

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of X's columns, and then of the new ones.

        Parameters
        ----------
        input_features : array-like of str, default=None
            The names of X's columns, if `fit` saw none. Otherwise they must be those.

        Returns
        -------
        names : ndarray of str
        """
        check_is_fitted(self)
        given = OneToOneFeatureMixin.get_feature_names_out(self, input_features)
        return np.array([*given, *self._names()], dtype=object)

    def _names(self) -> list[str]:
        _, dating, terms = self._fitted
        return [kinds.name_of(term, dating.holidays[0]) for term in terms.tolist()]


def _terms(dating: Dating) -> Ints:
    """The few that least squares can bear, as it shrinks none."""
    length, holidays = dating.days_a_period(), dating.holidays[0]
    terms = []
    if holidays:
        first = dating.days(np.zeros(1, np.int64), np.zeros(1, np.int64)).first[0]
        events = np.unique(holidays["events"][holidays["days"] >= first]).tolist()
        terms += [(kinds.ANY_HOLIDAY, 0, 0)]
        if length < 4:
            terms += [(kinds.ANY_HOLIDAY, 0, lag) for lag in (-1, 1)]
            terms += [(kinds.BRIDGE_DAY, 0, 0)]
        terms += [(kinds.HOLIDAY, event, 0) for event in events]
    if length < 20:
        terms += [(kinds.DAY_OF_MONTH, day, 0) for day in _PAYDAYS]
    else:
        terms += [(kinds.WEEKDAYS, weekday, 0) for weekday in range(7)]
    return np.array(terms, dtype=np.int64)
