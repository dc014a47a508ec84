"""The methods of every estimator for one series."""

from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._base.arrays import Floats, Ints
from .._base.terms import Query
from .._base.warn import warn
from .._distributions.paths import Future
from .._engine.fitted_batch import Statistics
from .._engine.fitted_panel import Faults
from .._engine.fitting import fit_alone, read_first
from .._engine.state import BatchedState, Outcome
from .._engine.updating import update
from .._frames.answers import dated_forecast, series_frame
from .._frames.columns import Table, count_rows
from .._frames.queries import series_rows, series_steps, series_targets, takes_as_it_is
from .._frames.schema import Roles
from .._frames.series_index import SeriesIndex
from .._frames.target import Target
from .._frames.upcoming import check_horizon, steps_are_plain
from .._models.spec import Spec
from .attributes import FittedAttributes
from .base import check_answer_size, path_generator
from .doubts import warn_of_lost_dates, warn_of_unused_columns
from .explaining import effects_of, explanation, warn_of_extrapolation
from .limits import limit_columns
from .options import Overlap, quantile_levels, replaces_overlap
from .summary import describe
from .threads import reads_state, replaces_state


class Forecaster(FittedAttributes):
    """A subclass supplies its parameters and `_spec`."""

    time_col: Any
    _member: bool  # set on a copy of one series of a panel
    # Whether effects include the calendar's, and have errors that the limits allow for.
    _shrinks_effects = False

    def _spec(self) -> Spec:
        """Check the parameters, and return the model's specification."""
        raise NotImplementedError

    def _roles(self) -> Roles:
        regressors = getattr(self, "regressors", ())
        region = getattr(self, "holidays_col", None)
        return Roles(
            self.time_col,
            regressors,
            self.target_col,
            (),
            region,
            censored=getattr(self, "censored_col", None),
            takes_labels=self._shrinks_effects,
        )

    @replaces_state
    def fit(self, X: Any, y: Any = None) -> Self:
        """Tune the constants that were left None, and smooth the series.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features), or None
            When each row is, and any regressors. ``fit(y)`` and ``fit(None, y)`` fit
            a bare series, and ``fit(frame)`` takes y from `target_col`.
        y : array-like of shape (n_samples,), default=None
            The values, with NaN where one is missing.

        Returns
        -------
        self : object
            The fitted estimator. If `fit` fails, an earlier fit stays as it was.
        """
        spec, roles = self._spec(), self._roles()
        frame = self._frame(X, y, roles)
        if frame.table is None:
            _check_bare(roles, frame.target)
        index, rows, unused = read_first(frame, roles)
        outcome = fit_alone(spec, index, rows)
        warn_of_lost_dates(frame, index.schema.has_time, rows)
        warn_of_unused_columns(frame, index.schema.has_time, unused)
        return self._keep(outcome)

    def _keep(self, outcome: Outcome[BatchedState]) -> Self:
        for failure in outcome.failures.values():
            raise ValueError(failure)
        for text in outcome.warnings:
            warn(text)
        if self.__dict__.pop("_member", False):
            warn(
                "This estimator is a copy from a panel's estimators_, so the panel does "
                "not change. To change it, call its own partial_fit or refit."
            )
        self._fitted = outcome.fitted
        return self

    @replaces_state
    def partial_fit(self, X: Any, y: Any = None, *, overlap: Overlap = "raise") -> Self:
        """Take in later observations, with the constants unchanged.

        A model that was tuned on a constant history is tuned again as the values begin
        to vary. Otherwise the cost does not grow with the history, except that `AutoES`
        is fitted afresh each time that has grown by about a sixteenth. An unfitted model
        is fitted.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features), or None
            As in `fit`.
        y : array-like of shape (n_samples,), default=None
            The new values.
        overlap : {"raise", "replace"}, default="raise"
            What rows at times already seen lead to: an error, or the model that would
            have come from these values in the first place.

        Returns
        -------
        self : object
            The updated estimator. If the update is refused, nothing changes.
        """
        replaces = replaces_overlap(overlap)
        if not self.__sklearn_is_fitted__():
            return self.fit(X, y)
        rows = self._later_rows(X, y)
        return self._keep(update(self._spec, self._fitted, rows, replaces))

    @reads_state
    def forecast(
        self,
        h: int,
        X: Any = None,
        *,
        coverage: float | Sequence[float] | None = None,
        quantiles: ArrayLike | None = None,
    ) -> Any:
        """Forecast the next steps.

        Parameters
        ----------
        h : int
            The number of steps, up to 1,000,000.
        X : array-like or data frame of shape (h, n_features), default=None
            The future regressors, if the model has any. The time may be left out.
        coverage : float or list of floats, default=None
            If given, also compute intervals of this coverage.
        quantiles : list of floats, default=None
            If given, also compute these quantiles.

        Returns
        -------
        forecast : pandas.Series or ndarray of shape (h,), or a table with h rows
            A dated series if the model was fitted on dated pandas input. With
            `coverage` or `quantiles`, a table with the columns of a panel's: the time
            (``ds`` if it had no name), ``forecast``, and such as ``lower``, ``upper``
            and ``q_90``. That is a frame of the kind that `fit` got, or else a dict.
        """
        if coverage is not None or quantiles is not None:
            return self._forecast_table(h, X, limit_columns(coverage, quantiles))
        index, rows = self._index, None
        if X is None and steps_are_plain(index):
            rows = self._batch.next_steps(check_horizon(h))
        if rows is None:
            rows = self._answer(self._next_steps(h, X))
        return dated_forecast(index, rows[0])

    def _forecast_table(
        self,
        h: int,
        X: Any,
        levels: dict[str, float],
        convert: Callable[[Floats], Floats] | None = None,
    ) -> Any:
        rows = self._answer(self._next_steps(h, X), tuple(levels.values()))
        rows = convert(rows) if convert else rows
        return series_frame(
            self._index, dict(zip(("forecast", *levels), rows, strict=True))
        )

    @reads_state
    def simulate(
        self, h: int, n_paths: int = 1000, X: Any = None, random_state: Any = None
    ) -> Floats:
        """Draw future paths, whose steps have the quantiles of `predict_quantiles`.

        Parameters
        ----------
        h : int
            The number of steps.
        n_paths : int, default=1000
            The number of paths.
        X : array-like or data frame of shape (h, n_features), default=None
            As in `forecast`.
        random_state : int, Generator or RandomState, default=None
            Give one for the same paths on every call.

        Returns
        -------
        paths : ndarray of shape (h, n_paths)
            A column for each path.
        """
        rng = path_generator(check_horizon(h), n_paths, 1, random_state)
        return self._paths(self._next_steps(h, X), n_paths, rng)

    @reads_state
    def forecast_total(self, h: int, quantiles: ArrayLike, X: Any = None) -> Floats:
        """Forecast quantiles of the sum of the next steps, such as demand in a lead time.

        Parameters
        ----------
        h : int
            The number of steps.
        quantiles : array-like of shape (n_quantiles,)
            Levels between 0 and 1.
        X : array-like or data frame of shape (h, n_features), default=None
            As in `forecast`.

        Returns
        -------
        totals : ndarray of shape (n_quantiles,)
            They allow for the correlation between steps, and are the same on every call.
        """
        levels = np.array(quantile_levels(quantiles))
        return self._totals(self._next_steps(h, X), levels)

    def _next_steps(self, h: int, X: Any) -> Query:
        return series_steps(self._index, h, None if X is None else Table.of(X))

    def _paths(self, query: Query, n_paths: int, rng: np.random.Generator) -> Floats:
        def draw(future: Future, _: Ints) -> Floats:
            return future.paths(0, n_paths, rng).reshape(1, -1)

        width = len(query.series) * n_paths
        return self._of_future(query, width, draw).reshape(-1, n_paths)

    def _totals(self, query: Query, levels: Floats) -> Floats:
        return self._of_future(
            query, len(levels), lambda future, _: future.totals(levels)
        )

    def _of_future(
        self, query: Query, width: int, ask: Callable[[Future, Ints], Floats]
    ) -> Floats:
        h = len(query.series)
        out, faults = self._fitted.panel.of_futures(query, h, width, ask)
        self._raise_first(faults)
        return out[0]

    def _raise_first(self, faults: Faults) -> None:
        for fault in faults.values():
            raise ValueError(fault.message(self._index.axis().place))

    @reads_state
    def explain(self, X: Any) -> dict[str, Any]:
        """Take each prediction apart, into amounts that add up to it.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features), or int
            As in `predict`.

        Returns
        -------
        parts : dict of ndarray of shape (n_samples,)
            ``time``; then ``level``, ``trend``, ``seasonal`` and each regressor, in the
            units of y; and ``forecast``, their sum. `AutoES` adds ``holidays``,
            ``calendar``, and ``bounds`` for what zero or `value_range` cuts off.

        Examples
        --------
        >>> from skexpsmooth import HoltES
        >>> parts = HoltES().fit([3, 5, 7, 9]).explain(2)
        >>> parts["level"].round(3), parts["trend"].round(3)
        (array([9., 9.]), array([2., 4.]))
        """
        query, index = self._query(X), self._index
        columns, faults = explanation(self._fitted, query, self._shrinks_effects)
        self._raise_first(faults)
        axis = index.dates() or index.axis()
        if not axis.knows_step:
            return {"time": query.periods, **columns}
        if isinstance(X, Real):
            _, times = axis.upcoming(
                self._length, len(query.periods), index.last_repeat()
            )
        else:
            times = axis.times(query.periods)
        return {"time": times.to_user(), **columns}

    def effects(self) -> dict[str, Any]:
        """Return the effect of each regressor, and of the days that stand out.

        Returns
        -------
        effects : dict of ndarray of shape (n_effects,)
            ``name``; ``kind``, which is "regressor", "holiday" or "calendar"; ``effect``,
            for one unit or one day; ``std_error``, which only `AutoES` has; and
            ``relative``, true where those two are shares of the level.

        Examples
        --------
        >>> import pandas as pd
        >>> from skexpsmooth import AutoES
        >>> X = pd.DataFrame({"offer": [0, 1, 0, 0, 0, 1, 1, 0] * 3})
        >>> model = AutoES(1, regressors=["offer"]).fit(X, 100 + 30 * X["offer"])
        >>> effects = model.effects()
        >>> effects["name"][0], effects["effect"].round(2), effects["relative"]
        ('offer', array([0.3]), array([ True]))
        """
        return effects_of(self._state(), 0)

    @reads_state
    def components(self) -> dict[str, Any]:
        """Return the worksheet: a row for each period, in time order.

        Returns
        -------
        worksheet : dict of ndarray of shape (n_periods,)
            ``time``, ``y``, the ``level``, ``trend`` and ``seasonal`` states after each
            period, ``fitted`` (the one-step forecast) and ``error``, with NaN where
            there is none. With any effects, ``regression`` is their sum.
        """
        sheet = self._batch.shown(self._worksheet())
        return {
            "time": self._times().to_user(),
            **{n: c.copy() for n, c in sheet.items()},
        }

    @reads_state
    def summary(self) -> str:
        """Describe the model, its constants, its start states and its errors.

        Returns
        -------
        text : str
            A few lines to print.
        """
        return describe(self)

    def _query(self, X: Any) -> Query:
        index = self._index
        if isinstance(X, Real):
            return series_steps(index, X)
        if isinstance(X, Target):
            return series_targets(index, X)
        if _is_probe(X, index):
            return Query(
                index.calendar_of * 0, index.lengths, X[:, index.schema.regressors]
            )
        table = index.schema.conformed(Table.of(X), self.target_col)
        if not takes_as_it_is(index, table):
            table = self._conformed(X, table)
        return series_rows(index, table)

    def _predict(self, X: Any, levels: Statistics = ()) -> Floats:
        return self._answer(self._query(X), levels)

    def _answer(self, query: Query, levels: Statistics = ()) -> Floats:
        check_answer_size(len(query.series), levels)
        warn_of_extrapolation(self._fitted, query, self._shrinks_effects)
        out, faults = self._fitted.panel.predictions(query, levels)
        self._raise_first(faults)
        return out

    def _known_series(self, X: Any) -> Ints:
        count = len(X.values) if isinstance(X, Target) else count_rows(X)
        return np.zeros(count, dtype=np.int64)


def _is_probe(X: Any, index: SeriesIndex) -> bool:
    """MAPIE tells a fitted model by predicting a row of zeros, which holds no date."""
    is_row = isinstance(X, np.ndarray) and X.shape == (1, index.schema.n_features)
    is_dated = index.schema.has_time and index.calendars[0].format.dated
    return is_row and is_dated and X.dtype == np.float64 and not X.any()


def _check_bare(roles: Roles, target: Target) -> None:
    named = roles.time is not None and roles.time not in target.table.levels()
    if (
        named
        or roles.region is not None
        or roles.censored is not None
        or (roles.regressors is not None and len(roles.regressors))
    ):
        raise ValueError(
            "time_col, holidays_col, censored_col and regressors name columns of X, but "
            "only a bare series was given. Call fit(X, y), or leave them None."
        )
