"""Many series at once."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
from sklearn.base import clone

from .._engine.fitting import read_first, summarize_rows
from .._engine.passes import Workers, combined
from .._engine.pools import Pools
from .._engine.refitting import refit
from .._engine.state import AnyPanelState, LoopedState, Outcome, PanelState
from .._engine.updating import update
from .._estimators.base import warn_of_unused
from .._estimators.forecaster import Forecaster
from .._estimators.options import OnError, Overlap, choice, replaces_overlap
from .._estimators.threads import replaces_state
from .._frames.panel_queries import find_ids
from .._frames.reading import Frame
from .._frames.rows import Rows, read_rows
from .._frames.schema import Roles
from .._frames.series_index import SeriesIndex
from .answers import Answers
from .base import Panel
from .batched import BatchedAnswers
from .loop import check_regressor, refit_members, update_members
from .looped import LoopedAnswers
from .pool_summary import PoolSummary, pool_columns, pooling_spec


class PanelForecaster(Panel[AnyPanelState]):
    """Fit a forecaster to each series of a long frame.

    Each series gets the result that it would get alone, unless `pool` lets it learn from
    others. Series may differ in length and in calendar, and rows may come in any order.

    Parameters
    ----------
    estimator : estimator
        Any skexpsmooth estimator for one series. Its `regressors` are columns of X, and
        its `time_col` and `target_col` are not used. Any other regressor, such as a
        search or a Pipeline, is fitted series by series to the columns other than the id.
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
        of the known series' forecasts at that time. In a pool, those are the series of
        its group, and its limits hold the spread between them.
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
    feature_names_in_ : ndarray of shape (n_features,)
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

    id_col: Any
    pool: Any
    unseen: str

    def __init__(
        self,
        estimator: Any,
        *,
        id_col: str | int | Sequence[str | int] = "unique_id",
        time_col: str | int = "ds",
        target_col: str | int = "y",
        pool: bool | Sequence[str | int] = False,
        unseen: Literal["raise", "nan", "mean"] = "raise",
        n_jobs: int | None = None,
        on_error: OnError = "raise",
        verbose: bool = False,
    ) -> None:
        self.estimator = estimator
        self.id_col = id_col
        self.time_col = time_col
        self.target_col = target_col
        self.pool = pool
        self.unseen = unseen
        self.n_jobs = n_jobs
        self.on_error = on_error
        self.verbose = verbose

    @replaces_state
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
        frame = self._frame(X, y)
        before, rows, unused = self._before_any_rows(frame, summary)
        warn_of_unused(unused)
        return self._keep(updated(before, frame, rows, False, self._workers()))

    @replaces_state
    def partial_fit(self, X: Any, y: Any = None, *, overlap: Overlap = "raise") -> Self:
        """Take in later rows. Known series keep their constants; new ids are fitted.

        A series whose first fit had a constant history, and a new id that came with few
        rows, are tuned again as their history grows.

        Parameters
        ----------
        X : data frame of shape (n_samples, n_features)
            As in `fit`.
        y : array-like of shape (n_samples,), default=None
            The new values.
        overlap : {"raise", "replace"}, default="raise"
            What rows at times that their series has seen lead to: a failure, or the
            model that would have come from these values in the first place.

        Returns
        -------
        self : object
            The updated estimator. If this raises, nothing changes. Under
            ``on_error="warn"``, a series whose rows are refused keeps its earlier fit.
        """
        replaces = replaces_overlap(overlap)
        if not self.__sklearn_is_fitted__():
            return self.fit(X, y)
        frame = self._later_frame(X, y)
        rows = read_rows(self._index, frame)
        return self._keep(updated(self._fitted, frame, rows, replaces, self._workers()))

    @replaces_state
    def refit(self, ids: Any = None) -> Self:
        """Tune series afresh, on all the history that they have taken in.

        Parameters
        ----------
        ids : list, default=None
            The series. The default is all, and a pool then learns its priors afresh too.

        Returns
        -------
        self : object
            The estimator. A series that fails keeps its earlier fit.
        """
        before = self._state()
        index = before.index
        series = np.arange(len(index)) if ids is None else find_ids(index, ids)
        if not len(series := series[before.has_fit[series]]):
            return self
        if isinstance(before, LoopedState):
            return self._keep(refit_members(before, series, self._workers()))
        spec, history = before.template._spec(), before.history_of(series)
        if before.pools and ids is None and not before.pools.given:
            before = replace(before, pools=before.pools.with_priors({}))
        return self._keep(
            refit(
                spec,
                before,
                series,
                history,
                history.lengths,
                self._workers(),
                ids is None,
            )
        )

    @replaces_state
    def drop(self, ids: Any) -> Self:
        """Forget some series. What a pool has learned from them stays until `refit`.

        Parameters
        ----------
        ids : list
            The series.

        Returns
        -------
        self : object
            The estimator.
        """
        index = self._index
        kept = np.delete(np.arange(len(index)), find_ids(index, ids))
        if not len(kept):
            raise ValueError("ids lists every series. To start afresh, call fit.")
        self._fitted = self._fitted.take(kept)
        return self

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
        index, rows, _ = self._read_first(self._frame(X, y))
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

    def _pools_from(self, summary: Any, index: SeriesIndex, rows: Rows) -> Pools:
        """With the priors of the groups that these rows belong to."""
        if not isinstance(summary, PoolSummary):
            raise TypeError(f"summary must come from summarize, not be {summary!r}.")
        summary._check(self._pool_settings(index))
        labels = {()} if rows.labels is None else set(rows.labels)
        groups = {
            key: part for key, part in summary._groups.items() if key[0] in labels
        }
        priors = combined(pooling_spec(self.estimator), groups, self._workers())
        return replace(Pools.empty().with_priors(priors), given=True)

    def _read_first(self, frame: Frame) -> tuple[SeriesIndex, Rows, list[str]]:
        roles = self._roles()._replace(pool=pool_columns(self.pool) or ())
        if isinstance(self.estimator, Forecaster):
            of_estimator = self.estimator._roles()
            roles = roles._replace(
                regressors=of_estimator.regressors,
                region=of_estimator.region,
                takes_labels=of_estimator.takes_labels,
            )
        return read_first(frame, roles, isinstance(self.id_col, list | tuple))

    def _before_any_rows(
        self, frame: Frame, summary: PoolSummary | None = None
    ) -> tuple[AnyPanelState, Rows, list[str]]:
        """A panel of no series, the rows for it, and the columns that go unused."""
        check_regressor(self.estimator)
        self._unseen()
        pools = None
        if summary is not None or pool_columns(self.pool) is not None:
            self._check_pooled()
            pools = Pools.empty()
        index, rows, unused = self._read_first(frame)
        if summary is not None:
            pools = self._pools_from(summary, index, rows)
        template = clone(self.estimator)
        if isinstance(template, Forecaster):
            return PanelState(index, pools=pools, template=template), rows, unused
        return LoopedState(index, template=template), rows, unused

    def _roles(self) -> Roles:
        return self._roles_with(self.id_col)

    def _unseen(self) -> str:
        return choice("unseen", self.unseen, ("raise", "nan", "mean"))

    def _answers(self) -> Answers:
        return answers_of(self._state(), self.n_jobs, self._raises(), self._unseen())


def updated(
    before: AnyPanelState, frame: Frame, rows: Rows, replaces: bool, workers: Workers
) -> Outcome[AnyPanelState]:
    """In batches if the panel's estimator is ours, and else in a loop."""
    if isinstance(before, PanelState):
        return update(before.template._spec, before, rows, replaces, workers)
    return update_members(before, frame, rows, replaces, workers)


def answers_of(
    fitted: AnyPanelState, n_jobs: int | None, raises: bool, unseen: str
) -> Answers:
    if isinstance(fitted, PanelState):
        return BatchedAnswers(fitted, n_jobs, raises, unseen)
    return LoopedAnswers(fitted, n_jobs, raises, unseen)
