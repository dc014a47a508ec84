"""Many series at once."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone

from .._base.arrays import Floats, Ints
from .._base.terms import Query
from .._distributions.paths import Future
from .._engine.fitted import Fitted
from .._engine.fitted_batch import FittedBatch, Statistics
from .._engine.fitted_panel import Faults, Mapper
from .._engine.fitting import read_first, summarize_rows, take_in
from .._engine.parallel import on_threads
from .._engine.passes import Workers, combined
from .._engine.pools import Pools
from .._engine.refitting import refit_outdated
from .._frames.answers import in_real_time, long_frame
from .._frames.columns import Table
from .._frames.ids import listed, read_ids
from .._frames.queries import PanelRows, at_the_same_times, panel_rows, panel_steps
from .._frames.rows import Rows
from .._frames.schema import Roles
from .._frames.series_index import SeriesIndex
from .._frames.upcoming import check_horizon, next_times, steps_are_plain
from .base import Regressor, path_generator, store_parameters, warn_of_unused
from .explaining import effects_of, explanation, warn_of_far_regressors
from .forecaster import Forecaster
from .options import choice, flag
from .panel_answers import (
    interval_columns,
    means_by_case,
    quantile_columns,
    seeded_paths,
)
from .panel_members import EstimatorsById
from .pool_summary import PoolSummary, pool_columns, pooling_spec

_ROWS_A_BATCH = 1000  # with fewer, threads only wait for each other's turn with the GIL


class PanelForecaster(Regressor):
    """Fit a forecaster to each series of a long frame.

    Each series gets the result that it would get alone, unless `pool` lets it learn from
    others. Series may differ in length and in calendar, and rows may come in any order.

    Parameters
    ----------
    estimator : estimator
        Any skexpsmooth estimator for one series. Its `regressors` are columns of X, and
        its `time_col` and `target_col` are not used.
    id_col : str, int or list of them, default="unique_id"
        The column of X, or level of its index, that says whose each row is. With a
        list, an id is a tuple.
    time_col : str or int, default="ds"
        The column or level that says when each row is.
    target_col : str or int, default="y"
        The column that holds the values, when a frame is given with no y.
    pool : bool or list of columns, default=False
        Whether the series learn seasons, effects and memory from each other, which
        takes `AutoES`. With a list, those that share these columns' values do.
    unseen : {"raise", "nan", "mean"}, default="raise"
        What `predict` gives an id that `fit` did not see: an error, NaN, or the mean
        of the known series' forecasts at that time.
    n_jobs : int, default=None
        How many threads fit and forecast chunks of series. Under
        ``joblib.parallel_config`` the fits go to that backend, such as a Dask cluster.
    on_error : {"raise", "warn"}, default="raise"
        What a series that cannot be fitted leads to: an error that names it, or a
        warning, an entry in `failures_` and NaN forecasts.
    verbose : bool, default=False
        Whether to show a progress bar.

    Attributes
    ----------
    estimators_ : mapping
        The fitted estimator of each id. It is built when asked for, and is a copy.
    failures_ : dict
        For each id whose latest rows could not be taken in, the reason.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if they were strings.

    Examples
    --------
    >>> import pandas as pd
    >>> from skexpsmooth import HoltES, PanelForecaster
    >>> X = pd.DataFrame({"unique_id": list("aaabbb"), "ds": [1, 2, 3, 2, 3, 4]})
    >>> panel = PanelForecaster(HoltES()).fit(X, [1, 2, 3, 30, 20, 10])
    >>> panel.forecast(1).round(3)
      unique_id  ds  forecast
    0         a   4       4.0
    1         b   5       0.0
    """

    estimator: Forecaster
    id_col: Any
    time_col: Any
    pool: Any
    unseen: str
    n_jobs: int | None
    on_error: str
    verbose: bool

    def __init__(
        self,
        estimator: Forecaster,
        *,
        id_col: str | int | Sequence[str | int] = "unique_id",
        time_col: str | int = "ds",
        target_col: str | int = "y",
        pool: bool | Sequence[str | int] = False,
        unseen: str = "raise",
        n_jobs: int | None = None,
        on_error: str = "raise",
        verbose: bool = False,
    ) -> None:
        store_parameters(locals())

    @property
    def estimators_(self) -> Mapping[Any, Forecaster]:
        """The fitted estimator of each id that has one."""
        return EstimatorsById(self._state())

    @property
    def failures_(self) -> dict[Any, str]:
        """The reason for each id whose latest rows could not be taken in."""
        return dict(self._state().failures)

    def fit(self, X: Any, y: Any = None, *, summary: PoolSummary | None = None) -> Self:
        """Fit every series.

        Parameters
        ----------
        X : data frame of shape (n_samples, n_features)
            The id, the time and any regressors, in pandas or polars. With no y it
            holds the values too: in `target_col`, or in a column for each series.
        y : array-like of shape (n_samples,), default=None
            The values, with NaN where one is missing.
        summary : PoolSummary, default=None
            That of a whole catalogue, of which X is a part. The series then start from
            its priors. See `summarize`.

        Returns
        -------
        self : object
            The fitted estimator. If `fit` fails, an earlier fit stays as it was.
        """
        if not isinstance(self.estimator, Forecaster):
            raise TypeError(
                "estimator must be a skexpsmooth estimator for one series, such as "
                f"AutoES(), not {self.estimator!r}. A Pipeline goes around the panel."
            )
        self._allows_unseen()
        template, pools = clone(self.estimator), None
        if summary is not None or pool_columns(self.pool) is not None:
            self._check_pooled()
            pools = Pools.empty()
        index, rows, unused = self._read_first(X, y)
        warn_of_unused(unused)
        if pools and summary is not None:
            if not isinstance(summary, PoolSummary):
                raise TypeError(
                    f"summary must come from summarize, not be {summary!r}."
                )
            summary._check(self._pool_settings(index))
            labels = {()} if rows.labels is None else set(rows.labels)
            own = {k: v for k, v in summary._groups.items() if k[0] in labels}
            priors = combined(pooling_spec(template), own, self._workers())
            pools = replace(pools.with_priors(priors), given=True)
        return self._take_in(Fitted(index, template=template, pools=pools), rows)

    def summarize(self, X: Any, y: Any = None) -> PoolSummary:
        """Sum up what some series tell of their groups, without fitting them.

        This serves a catalogue that no one machine holds. Summarise each part, add the
        summaries, and fit each part with ``summary=`` that sum. The forecasts are those
        of one fit to the whole catalogue.

        Parameters
        ----------
        X : data frame of shape (n_samples, n_features)
            As in `fit`. All rows of a series must be in one part.
        y : array-like of shape (n_samples,), default=None
            As in `fit`.

        Returns
        -------
        summary : PoolSummary
            It leaves out any series that cannot be fitted, which `fit` then reports.
        """
        self._check_pooled()
        index, rows, _ = self._read_first(X, y)
        groups = summarize_rows(
            pooling_spec(self.estimator), index, rows, self._workers()
        )
        return PoolSummary(groups, self._pool_settings(index))

    def _check_pooled(self) -> None:
        if pool_columns(self.pool) is None:
            raise ValueError(
                "Summaries serve a pool. Set pool=True, or list its columns."
            )
        pooling_spec(self.estimator)

    def _pool_settings(self, index: SeriesIndex) -> dict[str, Any]:
        """What summaries must agree in."""
        return {
            "pool": list(map(index.schema.key, index.schema.pool)) or True,
            "regressors": index.schema.regressor_labels(),
            "season_length": pooling_spec(self.estimator).season_lengths,
        }

    def _read_first(self, X: Any, y: Any) -> tuple[SeriesIndex, Rows, list[str]]:
        own = self.estimator._roles()
        roles = self._roles()._replace(
            regressors=own.regressors,
            region=own.region,
            pool=pool_columns(self.pool) or (),
        )
        as_tuples = isinstance(self.id_col, list | tuple)
        return read_first(self._frame(X, y), roles, as_tuples)

    def _workers(self) -> Workers:
        return Workers(self.n_jobs, flag("verbose", self.verbose), self._raises())

    def partial_fit(self, X: Any, y: Any = None) -> Self:
        """Take in later rows. Known series keep their constants; new ids are fitted.

        Parameters
        ----------
        X : data frame of shape (n_samples, n_features)
            As in `fit`. A known series' times must be later than those it has seen.
        y : array-like of shape (n_samples,), default=None
            The new values.

        Returns
        -------
        self : object
            The updated estimator. If this raises, nothing changes. Under
            ``on_error="warn"``, a series whose rows are refused keeps its earlier fit.
        """
        if not self.__sklearn_is_fitted__():
            return self.fit(X, y)
        return self._take_in(self._fitted, self._later_rows(X, y))

    def forecast(
        self,
        h: int,
        X: Any = None,
        coverage: float | Sequence[float] | None = None,
        *,
        quantiles: ArrayLike | None = None,
    ) -> Any:
        """Forecast the steps that follow each series' own last time.

        Parameters
        ----------
        h : int
            The number of steps.
        X : data frame, default=None
            The id, time and regressors of those steps, if the model has regressors.
            Rows for other times are passed over.
        coverage : float or list of floats, default=None
            If given, also compute intervals of this coverage.
        quantiles : list of floats, default=None
            If given, also compute these quantiles.

        Returns
        -------
        forecast : data frame with h rows for each series
            Of the kind that `fit` got, sorted by id and time: those columns and
            ``forecast``. One coverage adds ``lower`` and ``upper``; a list adds
            ``lower_80``, ``upper_80`` and so on. Quantiles add ``q_10``, ``q_90``.
        """
        index = self._index
        levels = interval_columns(coverage)
        levels |= {} if quantiles is None else quantile_columns(quantiles)
        rows = self._next_steps(h, X, tuple(levels.values()))
        columns = dict(zip(("forecast", *levels), rows, strict=True))
        return long_frame(index, index.order, h, next_times(index, h), columns)

    def simulate(
        self, h: int, n_paths: int = 1000, X: Any = None, random_state: Any = None
    ) -> Any:
        """Draw future paths of every series, each apart from the others.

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

        Returns
        -------
        paths : data frame with h rows for each series
            The id and time as `forecast` has them, then ``path_0``, ``path_1`` and so on.
        """
        index, panel = self._index, self._fitted.panel
        generator = path_generator(check_horizon(h), n_paths, len(index), random_state)
        seed = int(generator.integers(2**62))
        ranks = np.argsort(index.order)

        def draw(future: Future, series: Ints) -> Floats:
            return seeded_paths(future, n_paths, seed, ranks[series])

        query = panel_steps(index, h, X, panel.has_fit)
        paths, faults = panel.of_futures(
            query, h, h * n_paths, draw, self._mapper(len(query.series))
        )
        self._report_unanswered(faults)
        columns = {
            f"path_{k}": path for k, path in enumerate(paths.reshape(-1, n_paths).T)
        }
        return long_frame(index, index.order, h, next_times(index, h), columns)

    def forecast_total(self, h: int, quantiles: ArrayLike, X: Any = None) -> Any:
        """Forecast quantiles of each series' sum over its next steps.

        Parameters
        ----------
        h : int
            The number of steps.
        quantiles : array-like of shape (n_quantiles,)
            Levels between 0 and 1.
        X : data frame, default=None
            As in `forecast`.

        Returns
        -------
        totals : data frame with a row for each series
            Sorted by id: that, then ``q_50``, ``q_90`` and so on.
        """
        index = self._index
        panel = self._fitted.panel
        names = quantile_columns(quantiles)
        query = panel_steps(index, h, X, panel.has_fit)
        levels = np.array(list(names.values()))
        totals, faults = panel.of_futures(
            query,
            h,
            len(levels),
            lambda future, _: future.totals(levels),
            self._mapper(len(query.series)),
        )
        self._report_unanswered(faults)
        return long_frame(
            index, index.order, 1, None, dict(zip(names, totals.T, strict=True))
        )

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
        index, fitted = self._index, self._fitted
        if isinstance(X, Real):
            h = check_horizon(X)
            query = panel_steps(index, h, None, fitted.panel.has_fit)
            times = next_times(index, h)
        else:
            table = self._conformed(X, Table.of(X))
            query, keys = panel_rows(index, table, fitted.panel.has_fit)
            times = keys.times_at(np.arange(len(query.series)))
        columns, faults = explanation(fitted, query, fitted.template._shrinks_effects)
        self._report_unanswered(faults)
        return long_frame(index, query.series, 1, times, columns)

    def effects(self) -> Any:
        """Return the effects of all series that have a fit.

        Returns
        -------
        effects : data frame with a row for each effect of each series
            Sorted by id: that, then the columns of one series' ``effects()``.
        """
        index, series = self._index, self._with_fits()
        tables = [effects_of(self._fitted, own) for own in series.tolist()]
        columns = {
            name: np.concatenate([t[name] for t in tables]) for name in tables[0]
        }
        counts = np.array([len(table["name"]) for table in tables])
        return long_frame(index, series, counts, None, columns)

    def _with_fits(self) -> Ints:
        order = self._index.order
        if not len(series := order[self._fitted.panel.has_fit[order]]):
            raise ValueError(
                "No series has a fit, so there is no worksheet. See failures_."
            )
        return series

    def components(self) -> Any:
        """Return the worksheets of all series that have a fit.

        Returns
        -------
        worksheet : data frame with a row for each period of each series
            Of the kind that `fit` got, sorted by id and time: those columns, then
            those of one series' ``components()``.
        """
        index, panel = self._index, self._fitted.panel
        series = self._with_fits()
        sheets = panel.by_period(FittedBatch.shown)
        return long_frame(index, series, *in_real_time(index, series, *sheets))

    def results(self) -> Any:
        """Return a row for each series.

        Returns
        -------
        results : data frame of shape (n_series, n_columns)
            Of the kind that `fit` got, sorted by id: the id, ``model``, the constants,
            ``season_length``, ``n_values``, the one-step ``sse``, ``mse``, ``rmse``,
            ``mae`` and ``mape``, ``aicc``, and ``failure``. What a series lacks is
            NaN or None.
        """
        index, fitted = self._index, self._fitted
        columns = fitted.panel.by_series(FittedBatch.results)
        reasons = map(fitted.failures.get, index.ids.tolist())
        columns["failure"] = np.fromiter(reasons, object, len(index))
        ordered = {name: column[index.order] for name, column in columns.items()}
        return long_frame(index, index.order, 1, None, ordered)

    def _roles(self) -> Roles:
        ids = self.id_col if isinstance(self.id_col, list | tuple) else [self.id_col]
        if not ids or len(set(ids)) < len(ids):
            raise ValueError(
                f"id_col must list one or more distinct columns, not {ids}."
            )
        return Roles(self.time_col, (), self.target_col, tuple(ids))

    def _raises(self) -> bool:
        return choice("on_error", self.on_error, ("raise", "warn")) == "raise"

    def _allows_unseen(self) -> bool:
        return choice("unseen", self.unseen, ("raise", "nan", "mean")) != "raise"

    def _mapper(self, n_rows: int) -> Mapper:
        few = n_rows < _ROWS_A_BATCH * len(self._fitted.panel.batches)
        return map if few else partial(on_threads, self.n_jobs)

    def _take_in(self, before: Fitted, rows: Rows) -> Self:
        outcome = take_in(before.template._spec(), before, rows, self._workers())
        outcome = refit_outdated(before.template._spec, before, outcome)
        index, failures = outcome.fitted.index, before.failures
        self._report(index, outcome.failures, "See failures_ for them all.")
        for text, series in outcome.warnings.items():
            ids = listed(index.ids[series].tolist())
            warnings.warn(f"{len(series)} series ({ids}): {text}", stacklevel=3)
        if failures:
            tried = set(index.ids[outcome.tried].tolist())
            failures = {k: text for k, text in failures.items() if k not in tried}
        failed = index.ids[list(outcome.failures)].tolist()
        failures = failures | dict(zip(failed, outcome.failures.values(), strict=True))
        self._fitted = replace(outcome.fitted, failures=failures)
        return self

    def _report(self, index: SeriesIndex, failed: dict[int, str], outcome: str) -> None:
        if not failed:
            return
        series, text = next(iter(failed.items()))
        first = f"Series {index.name(series)}: {text}"
        if self._raises():
            raise ValueError(f"{first} To go on with the others, set on_error='warn'.")
        ids = listed(index.ids[list(failed)].tolist())
        warnings.warn(
            f"{len(failed)} series failed ({ids}). {outcome} {first}", stacklevel=4
        )

    def _asked(self, X: Any) -> PanelRows:
        index = self._index
        if isinstance(X, Real):
            raise TypeError(
                "A panel predicts the rows of a frame with ids and times. For the next "
                "steps of every series, call forecast(h)."
            )
        table = self._conformed(X, Table.of(X))
        return panel_rows(
            index, table, self._fitted.panel.has_fit, self._allows_unseen()
        )

    def _query(self, X: Any) -> Query:
        return self._asked(X).query

    def _predict(self, X: Any, levels: Statistics = ()) -> Floats:
        asked = self._asked(X)
        unseen = asked.query.series < 0
        if not unseen.any():
            return self._answer(asked.query, levels)
        out = np.full((1 + len(levels), len(unseen)), np.nan)
        known = asked.query.take(np.flatnonzero(~unseen))
        out[:, ~unseen] = self._answer(known, levels)
        if self.unseen == "mean":
            rows = np.flatnonzero(unseen)
            query, case, case_of_row = at_the_same_times(
                self._index, asked, rows, self._fitted.panel.has_fit
            )
            means = means_by_case(self._answer(query, levels), case)
            out[:, rows] = means[:, case_of_row]
        return out

    def _next_steps(self, h: int, X: Any, levels: Statistics) -> Floats:
        index, panel = self._index, self._fitted.panel
        if not levels and steps_are_plain(index):
            forecasts = panel.next_steps(h, self._mapper(len(index) * check_horizon(h)))
            if forecasts is not None:
                return forecasts[index.order].reshape(1, -1)
        return self._answer(panel_steps(index, h, X, panel.has_fit), levels)

    def _answer(self, query: Query, levels: Statistics = ()) -> Floats:
        if query.regressors.size and not self._fitted.template._shrinks_effects:
            warn_of_far_regressors(self._fitted, query)
        panel = self._fitted.panel
        out, faults = panel.answer(
            query,
            1 + len(levels),
            lambda b, q: b.answer(q, levels),
            self._mapper(len(query.series)),
        )
        if faults and levels:  # the forecast itself may still exist
            rows = np.flatnonzero(np.isin(query.series, list(faults)))
            out[:1, rows] = panel.answer(query.take(rows), 1, FittedBatch.answer)[0]
        self._report_unanswered(faults)
        return out

    def _report_unanswered(self, faults: Faults) -> None:
        failed = {series: fault.text for series, fault in sorted(faults.items())}
        self._report(self._index, failed, "They get NaN.")

    def _series_of(self, X: Any) -> Ints:
        index = self._index
        table = self._conformed(X, Table.of(X))
        assert index.frame_format is not None
        codes, ids = read_ids(table, index.schema.ids, index.frame_format.as_tuples)
        series = index.find(ids)
        return np.where(self._fitted.panel.has_fit[series], series, -1)[codes]
