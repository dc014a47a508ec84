"""The methods of every estimator for many series."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._base.arrays import Floats, Ints
from .._base.terms import Query
from .._base.warn import warn
from .._engine.fitted_batch import Statistics
from .._engine.passes import Workers
from .._engine.state import Outcome, S
from .._estimators.base import Regressor, check_answer_size, path_generator
from .._estimators.limits import limit_columns, quantile_columns
from .._estimators.options import choice, flag
from .._estimators.threads import reads_state
from .._frames.answers import Answer, last_times, long_frame
from .._frames.columns import Table
from .._frames.ids import listed, warn_of_lookalikes
from .._frames.panel_queries import Steps, check_after, find_ids, panel_rows, undated
from .._frames.schema import Roles
from .._frames.series_index import SeriesIndex
from .._frames.upcoming import check_horizon
from .answers import Answers, report_failures
from .members import EstimatorsById

_LONG_ENDED = 12  # steps


class Panel(Regressor[S]):
    """A subclass fits, and supplies `_answers`."""

    estimator: Any
    time_col: Any
    n_jobs: int | None
    on_error: str
    verbose: bool

    @abstractmethod
    def _answers(self) -> Answers: ...

    @property
    @reads_state
    def estimators_(self) -> Mapping[Any, Any]:
        """The fitted estimator of each id that has one."""
        return EstimatorsById(self._state(), self._answers().member)

    @property
    def failures_(self) -> dict[Any, str]:
        """The reason for each id whose latest rows could not be taken in."""
        return dict(self._state().failures)

    @reads_state
    def forecast(
        self,
        h: int,
        X: Any = None,
        coverage: float | Sequence[float] | None = None,
        *,
        quantiles: ArrayLike | None = None,
        ids: Any = None,
        after: Any = None,
    ) -> Any:
        """Forecast the steps that follow each series' own last time.

        Parameters
        ----------
        h : int
            The number of steps.
        X : data frame, default=None
            The id, time and regressors of those steps, if the model has regressors.
            Rows for other times or ids are passed over.
        coverage : float or list of floats, default=None
            If given, also compute intervals of this coverage.
        quantiles : list of floats, default=None
            If given, also compute these quantiles.
        ids : list, default=None
            The series to forecast. The default is all.
        after : time, default=None
            If given, every series gets the steps that follow this time, whatever its
            own last one. As in `predict`, a time it has seen gets its one-step forecast.

        Returns
        -------
        forecast : data frame with h rows for each series
            Of the kind that `fit` got, sorted by id and time: those columns and
            ``forecast``. One coverage adds ``lower`` and ``upper``; a list adds
            ``lower_80``, ``upper_80`` and so on. Quantiles add ``q_10``, ``q_90``.
        """
        steps, levels = self._steps(h, ids, after), limit_columns(coverage, quantiles)
        return self._table_of(self._answers(), steps, X, levels)

    def _forecast_table(
        self,
        h: int,
        X: Any,
        levels: dict[str, float],
        convert: Callable[[Floats], Floats] | None = None,
    ) -> Any:
        return self._table_of(self._answers(), self._steps(h), X, levels, convert)

    def _table_of(
        self,
        answers: Answers,
        steps: Steps,
        X: Any,
        levels: dict[str, float],
        convert: Callable[[Floats], Floats] | None = None,
    ) -> Any:
        h = steps.h
        check_answer_size(h * len(steps.series), tuple(levels.values()))
        with _within_memory(steps):
            rows = answers.forecasts(steps, X, tuple(levels.values()))
            rows = convert(rows) if convert else rows
            columns = dict(zip(("forecast", *levels), rows, strict=True))
            return self._written(Answer(steps.series, h, steps.times(), columns))

    @reads_state
    def simulate(
        self,
        h: int,
        n_paths: int = 1000,
        X: Any = None,
        random_state: Any = None,
        *,
        ids: Any = None,
        after: Any = None,
    ) -> Any:
        """Draw future paths of every series.

        In a hierarchy they add up. In a panel, each series' are apart from the others'.

        Parameters
        ----------
        h : int
            The number of steps.
        n_paths : int, default=1000
            The number of paths.
        X : data frame, default=None
            As in `forecast`.
        random_state : int, Generator or RandomState, default=None
            Give one for the same paths on every call.
        ids, after : default=None
            As in `forecast`.

        Returns
        -------
        paths : data frame with h rows for each series
            The id and time as `forecast` has them, then ``path_0``, ``path_1`` and so on.
        """
        steps, index = self._steps(h, ids, after), self._index
        generator = path_generator(h, n_paths, len(steps.series), random_state)
        # Each series has its own seed, so that batches and `ids` play no part.
        seed = np.full(len(index), generator.integers(2**62))
        seeds = np.c_[seed, np.argsort(index.order)]
        with _within_memory(steps):
            paths = self._answers().paths(steps, X, n_paths, seeds).reshape(-1, n_paths)
            columns = {f"path_{k}": path for k, path in enumerate(paths.T)}
            return self._written(Answer(steps.series, h, steps.times(), columns))

    @reads_state
    def forecast_total(
        self,
        h: int | Mapping[Any, int],
        quantiles: ArrayLike,
        X: Any = None,
        *,
        ids: Any = None,
        after: Any = None,
    ) -> Any:
        """Forecast quantiles of each series' sum over its next steps.

        Parameters
        ----------
        h : int or mapping
            The number of steps; or each id's own, such as its lead time. Those that a
            mapping or a pandas Series lists are then the default for `ids`.
        quantiles : array-like of shape (n_quantiles,)
            Levels between 0 and 1.
        X : data frame, default=None
            As in `forecast`.
        ids, after : default=None
            As in `forecast`.

        Returns
        -------
        totals : data frame with a row for each series
            Sorted by id: that, then ``q_50``, ``q_90`` and so on.
        """
        names, answers = quantile_columns(quantiles), self._answers()
        series, totals = [], []
        for count, chosen in self._ids_by_horizon(h, ids).items():
            steps = self._steps(count, chosen, after)
            with _within_memory(steps):
                totals.append(answers.totals(steps, X, np.array(list(names.values()))))
            series.append(steps.series)
        numbers = np.concatenate(series)
        order = np.argsort(np.argsort(self._index.order)[numbers])
        columns = dict(zip(names, np.vstack(totals)[order].T, strict=True))
        return self._written(Answer(numbers[order], 1, None, columns))

    def _ids_by_horizon(self, h: Any, ids: Any) -> dict[Any, Any]:
        if not hasattr(h, "items"):
            return {check_horizon(h): ids}
        index, horizons = self._index, dict(h.items())
        find_ids(index, horizons, "h")
        groups: dict[int, list[Any]] = {}
        for label in (
            horizons if ids is None else index.ids[find_ids(index, ids)].tolist()
        ):
            count: Any = horizons.get(label)
            is_number = isinstance(count, Real) and not isinstance(count, bool)
            if not (is_number and count > 0 and count % 1 == 0):
                raise ValueError(
                    f"h has {count!r} for the id {label!r}. Give each id a whole number of "
                    "steps, of 1 or more."
                )
            groups.setdefault(int(count), []).append(label)
        if not groups:
            raise ValueError("h or ids is empty. List at least one id.")
        return groups

    @reads_state
    def explain(self, X: Any) -> Any:
        """Take each prediction apart, into amounts that add up to it.

        Parameters
        ----------
        X : data frame, or int
            As in `predict`; or a number of steps, if the model has no regressors.

        Returns
        -------
        parts : data frame with a row for each prediction
            The id and the time, then the columns of one series' ``explain``.
        """
        return self._explained(self._answers(), X)

    def _explained(self, answers: Answers, X: Any) -> Any:
        answers = replace(answers, unseen="raise")
        if isinstance(X, Real):
            steps = self._steps(X)
            columns = answers.explanation(steps)
            return self._written(Answer(steps.series, steps.h, steps.times(), columns))
        table = self._table(X)
        query, keys, _ = panel_rows(self._index, table, self._fitted.has_fit)
        times = keys.times_at(np.arange(table.n_rows))
        return self._written(Answer(query.series, 1, times, answers.explanation(table)))

    @reads_state
    def effects(self) -> Any:
        """Return the effects of all series that have a fit.

        Returns
        -------
        effects : data frame with a row for each effect of each series
            Sorted by id: that, then the columns of one series' ``effects()``.
        """
        return self._written(self._answers().effects())

    @reads_state
    def components(self) -> Any:
        """Return the worksheets of all series that have a fit.

        Returns
        -------
        worksheet : data frame with a row for each period of each series
            Of the kind that `fit` got, sorted by id and time: those columns, then
            those of one series' ``components()``.
        """
        return self._written(self._answers().components())

    @reads_state
    def results(self) -> Any:
        """Return a row for each series.

        Returns
        -------
        results : data frame of shape (n_series, n_columns)
            Of the kind that `fit` got, sorted by id: the id, ``model``, the constants,
            ``season_length``, ``n_values``, the one-step ``sse``, ``mse``, ``rmse``,
            ``mae`` and ``mape``, ``aicc``, ``tracking_signal``, ``recent_error``,
            ``n_outside``, ``last_time`` and ``failure``. What a series lacks is NaN
            or None.

        Notes
        -----
        ``tracking_signal`` is Trigg's: the smoothed one-step error over the smoothed
        absolute error, with a constant of 0.1. It is positive if the values have run
        above the forecasts. With independent normal errors, it is beyond 0.6 in either
        direction in about 2% of series.

        Of the last 12 periods, ``recent_error`` is the mean absolute one-step error, over
        the series' mean absolute change. ``n_outside`` counts the values that lie outside
        the 95% interval of `predict_interval`.
        """
        index = self._index
        columns: dict[str, Any] = self._answers().results()
        columns["last_time"] = last_times(index)
        reasons = map(self.failures_.get, index.ids.tolist())
        columns["failure"] = np.fromiter(reasons, object, len(index))
        ordered = {name: column[index.order] for name, column in columns.items()}
        return self._written(Answer(index.order, 1, None, ordered))

    def _written(self, answer: Answer) -> Any:
        return long_frame(self._index, answer)

    def _steps(self, h: Any, ids: Any = None, after: Any = None) -> Steps:
        index = self._index
        series = np.arange(len(index)) if ids is None else find_ids(index, ids)
        if not len(series):
            raise ValueError("ids is empty. List at least one id, or leave it None.")
        if failures := {k: text for k, text in undated(index).items() if k in series}:
            raises = self._raises() or len(failures) == len(series)
            report_failures(index, failures, raises, "They are left out.")
            series = np.setdiff1d(series, list(failures))
        if after is not None:
            check_after(index, after)
        steps = Steps.of(index, h, series, after)
        if after is not None:
            _warn_of_ended(index, steps)
        return steps

    def _roles_with(self, ids: Any) -> Roles:
        ids = ids if isinstance(ids, list | tuple) else [ids]
        if not ids or len(set(ids)) < len(ids):
            raise ValueError(
                f"id_col must list one or more distinct columns, not {ids}."
            )
        censored = getattr(self.estimator, "censored_col", None)
        return Roles(self.time_col, (), self.target_col, tuple(ids), censored=censored)

    def _raises(self) -> bool:
        return choice("on_error", self.on_error, ("raise", "warn")) == "raise"

    def _workers(self) -> Workers:
        return Workers(self.n_jobs, flag("verbose", self.verbose), self._raises())

    def _keep(
        self, outcome: Outcome[S], fate: str = "See failures_ for them all."
    ) -> Self:
        self._fitted = self._reported(outcome, fate)
        return self

    def _reported(self, outcome: Outcome[S], fate: str) -> S:
        """Raise or warn. `fate` says what becomes of the series that failed."""
        index, failures = outcome.fitted.index, outcome.fitted.failures
        report_failures(index, outcome.failures, self._raises(), fate)
        assert index.frame_format is not None
        if not self.__sklearn_is_fitted__() or index.ids is not self._index.ids:
            warn_of_lookalikes(index.frame_format.labels(index.ids))
        for text, series in outcome.warnings.items():
            ids = listed(index.ids[series].tolist())
            warn(f"{len(series)} series ({ids}): {text}")
        if failures:
            tried = set(index.ids[outcome.tried].tolist())
            failures = {k: text for k, text in failures.items() if k not in tried}
        failed = index.ids[list(outcome.failures)].tolist()
        failures = failures | dict(zip(failed, outcome.failures.values(), strict=True))
        return replace(outcome.fitted, failures=failures)

    def _table(self, X: Any) -> Table:
        self._state()
        if isinstance(X, Real):
            raise TypeError(
                "A panel predicts the rows of a frame with ids and times. For the next "
                "steps of every series, call forecast(h)."
            )
        return self._conformed(X, Table.of(X))

    def _query(self, X: Any) -> Query:
        table, has_fit = self._table(X), self._fitted.has_fit
        return panel_rows(self._index, table, has_fit, unseen_allowed=True).query

    def _predict(self, X: Any, levels: Statistics = ()) -> Floats:
        table = self._table(X)
        check_answer_size(table.n_rows, levels)
        return self._answers().predictions(table, levels)

    def _known_series(self, X: Any) -> Ints:
        index = self._index
        assert index.frame_format is not None
        codes, ids = index.frame_format.read(self._table(X), index.schema.ids)
        series = index.find(ids)
        index.check_types(ids[series < 0])
        return series[codes]


@contextmanager
def _within_memory(steps: Steps) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise MemoryError(
            f"An answer for {steps.h:,} steps of {len(steps.series):,} series does not "
            "fit in memory. Ask for fewer steps, or for some series at a time with ids."
        ) from None


def _warn_of_ended(index: SeriesIndex, steps: Steps) -> None:
    """Of series whose data stop long before those of the others."""
    gaps = steps.index.lengths - index.lengths[steps.numbers]
    if len(ended := steps.numbers[gaps > max(gaps.min(), 0) + _LONG_ENDED]):
        warn(
            f"{len(ended)} series ({listed(index.ids[ended].tolist())}) stop over "
            f"{_LONG_ENDED} steps before the others, and are forecast as if they had gone "
            "on. If they have ended, drop them or leave them out of ids."
        )
