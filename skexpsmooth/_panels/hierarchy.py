"""Items and their totals, with forecasts that add up."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone

from .._engine.fitting import read_first
from .._engine.pools import Pools
from .._engine.state import Outcome, Template
from .._estimators.auto import AutoES
from .._estimators.base import warn_of_unused
from .._estimators.forecaster import Forecaster
from .._estimators.limits import limit_columns
from .._estimators.options import OnError, Overlap, choice, replaces_overlap
from .._estimators.threads import reads_state, replaces_state
from .._frames.panel_queries import find_ids
from .._frames.reading import Frame
from .._frames.rows import Rows, read_rows
from .._frames.schema import Roles
from .._frames.series_index import SeriesIndex
from .._hierarchy.fitting import fit_or_fall_back, refit_all, take_in_items
from .._hierarchy.hierarchy import Hierarchy, HierarchyState
from .._hierarchy.limits import check_levels
from .._hierarchy.methods import BEST_METHOD, METHODS
from .._hierarchy.overrides import Overrides
from .._models.spec import Spec
from .base import Panel
from .pool_summary import pool_columns, pooling_spec
from .reconciled import ReconciledAnswers

_FATE = "AutoES forecasts them instead; see failures_."


class HierarchicalForecaster(Panel[HierarchyState]):
    """Forecast items and their totals, so that they add up.

    It is given the items, and sums them to every level. Each item and each total gets a
    model of its own, and their forecasts are then reconciled. Answers have every key
    column, which is null where that key is summed over; so is an id, a tuple of keys.

    Parameters
    ----------
    estimator : estimator
        Any skexpsmooth estimator for one series. A total's regressors are the means of
        its items', weighted by each item's effect in the units of y.
    levels : list of lists of columns
        The keys of the items. Each list nests, widest first, and the lists cross:
        ``[["state", "region"], ["purpose"]]`` has six levels.
    method : {"auto", "bottom_up", "top_down", "ols", "wls", "mint"}, default="auto"
        How forecasts are reconciled: by summing the items'; by splitting the grand
        total's in the proportions of the others; or by least squares, unweighted, weighted
        by each series' errors, or by their shrunk covariance. "auto" is "mint".
    time_col : str or int, default="ds"
        The column or level that says when each row is.
    target_col : str or int, default="y"
        The column that holds the values, when a frame is given with no y.
    pool : bool or list of columns, default=False
        As in `PanelForecaster`. A series learns from those of its own level.
    unseen : {"raise", "nan"}, default="raise"
        What `predict` gives an id that `fit` did not see.
    n_jobs : int, default=None
        As in `PanelForecaster`.
    on_error : {"raise", "warn"}, default="raise"
        What a series that cannot be fitted leads to: an error that names it, or a
        warning, an entry in `failures_` and a plain `AutoES` in its place. Under
        "warn", faulty rows are left out with a warning too.
    verbose : bool, default=False
        Whether to show a progress bar.

    Attributes
    ----------
    method_ : str
        The method that is used.
    estimators_ : mapping
        The fitted estimator of each id, whose forecasts are not reconciled. It is a copy.
    failures_ : dict
        For each id that `estimator` could not be fitted to, the reason.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they were strings.

    Notes
    -----
    An item may start late. One with no row in the last three periods has ended, and is
    forecast as zero until it has one again; NaN in a row means that its value is not
    known. A gap within an item is bridged by a straight line in its totals. An item
    that was never negative is not forecast below zero.

    Examples
    --------
    >>> import pandas as pd
    >>> from skexpsmooth import HierarchicalForecaster, HoltES
    >>> sales = pd.DataFrame({"item": list("aaabbb"), "ds": [1, 2, 3] * 2})
    >>> sales["y"] = [1, 2, 3, 30, 25, 20]
    >>> model = HierarchicalForecaster(HoltES(), levels=[["item"]]).fit(sales)
    >>> model.forecast(1).round(3).fillna("all")
      item  ds  forecast
    0  all   4      19.0
    1    a   4       4.0
    2    b   4      15.0
    """

    levels: Any
    method: str
    pool: Any
    unseen: str

    def __init__(
        self,
        estimator: Any,
        *,
        levels: Sequence[Sequence[str | int]],
        method: Literal["auto", "bottom_up", "top_down", "ols", "wls", "mint"] = "auto",
        time_col: str | int = "ds",
        target_col: str | int = "y",
        pool: bool | Sequence[str | int] = False,
        unseen: Literal["raise", "nan"] = "raise",
        n_jobs: int | None = None,
        on_error: OnError = "raise",
        verbose: bool = False,
    ) -> None:
        self.estimator = estimator
        self.levels = levels
        self.method = method
        self.time_col = time_col
        self.target_col = target_col
        self.pool = pool
        self.unseen = unseen
        self.n_jobs = n_jobs
        self.on_error = on_error
        self.verbose = verbose

    @property
    def method_(self) -> str:
        """The method that is used."""
        return self._state().hierarchy.method

    @replaces_state
    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit every item and every total.

        Parameters
        ----------
        X : data frame of shape (n_samples, n_features)
            The items' keys, the time and any regressors, in pandas or polars. With no y
            it holds the values too.
        y : array-like of shape (n_samples,), default=None
            The values, with NaN where one is missing.

        Returns
        -------
        self : object
            The fitted estimator. If `fit` fails, an earlier fit stays as it was.
        """
        if not isinstance(self.estimator, Forecaster):
            raise TypeError(
                "estimator must be a skexpsmooth estimator for one series, such as "
                f"AutoES(), not {self.estimator!r}."
            )
        method = choice("method", self.method, ("auto", *METHODS))
        self._unseen()
        pools = None
        if pool_columns(self.pool) is not None:
            pooling_spec(self.estimator)
            pools = Pools.empty()
        index, rows, unused = self._read_first(self._frame(X, y))
        warn_of_unused(unused)
        none = np.empty(0, dtype=np.int64)
        method = BEST_METHOD if method == "auto" else method
        before = HierarchyState(
            _with_null_keys(index, True),
            template=clone(self.estimator),
            pools=pools,
            hierarchy=Hierarchy(
                depths_of(self.levels), method, 1.0 * none, 1.0 * none, none
            ),
        )
        return self._keep(self._taken_in(before, rows, replaces=False), _FATE)

    @replaces_state
    def partial_fit(self, X: Any, y: Any = None, *, overlap: Overlap = "raise") -> Self:
        """Take in more rows of known or new items. Known series keep their constants.

        A row may fill a gap in the past. The series whose past it changes are then
        tuned again, as if it had come at first.

        Parameters
        ----------
        X : data frame of shape (n_samples, n_features)
            As in `fit`.
        y : array-like of shape (n_samples,), default=None
            The new values.
        overlap : {"raise", "replace"}, default="raise"
            What a row leads to whose item already has a value at its time.

        Returns
        -------
        self : object
            The updated estimator. If this raises, nothing changes.
        """
        replaces = replaces_overlap(overlap)
        if not self.__sklearn_is_fitted__():
            return self.fit(X, y)
        rows = read_rows(_with_null_keys(self._index, False), self._later_frame(X, y))
        return self._keep(self._taken_in(self._fitted, rows, replaces), _FATE)

    @replaces_state
    def refit(self, ids: Any = None) -> Self:
        """Tune series afresh, on all the history that they have taken in.

        Parameters
        ----------
        ids : list of tuples, default=None
            The series. The default is all, and a pool then learns its priors afresh too.

        Returns
        -------
        self : object
            The estimator.
        """
        before = self._state()
        index, panel = before.index, before.panel
        if ids is None:
            return self._keep(
                refit_all(_specs(before.template), before, self._workers()), _FATE
            )
        series = find_ids(index, ids)
        if not len(series := series[panel.has_fit[series]]):
            return self
        data = panel.history_of(series)
        outcome = fit_or_fall_back(
            _specs(before.template),
            replace(before, hierarchy=replace(before.hierarchy)),
            series,
            data,
            data.lengths,
            self._workers(),
            False,
            panel.holidays(),
        )
        return self._keep(outcome, _FATE)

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
        overrides: Any = None,
    ) -> Any:
        """Forecast the next steps of every item and total.

        Parameters
        ----------
        h, X, coverage, quantiles, ids, after
            As in `PanelForecaster.forecast`.
        overrides : data frame, default=None
            Values that are to hold: the keys (null where one is summed over), the time and
            ``forecast``. The other series adjust by `method`, within their bounds, and all
            limits move along. Overrides that contradict each other are refused.

        Returns
        -------
        forecast : data frame with h rows for each series
            As in `PanelForecaster.forecast`.

        Examples
        --------
        >>> import pandas as pd
        >>> from skexpsmooth import HierarchicalForecaster, SimpleES
        >>> sales = pd.DataFrame({"item": list("aabb"), "ds": [1, 2] * 2})
        >>> sales["y"] = [1, 1, 3, 3]
        >>> model = HierarchicalForecaster(
        ...     SimpleES(), levels=[["item"]], method="bottom_up"
        ... )
        >>> plan = pd.DataFrame({"item": [None], "ds": [3], "forecast": [8]})
        >>> model.fit(sales).forecast(1, overrides=plan)["forecast"].round(6).tolist()
        [8.0, 2.0, 6.0]
        """
        steps, levels = self._steps(h, ids, after), limit_columns(coverage, quantiles)
        return self._table_of(self._answers(overrides), steps, X, levels)

    @reads_state
    def explain(self, X: Any, *, overrides: Any = None) -> Any:
        """Take each prediction apart, into amounts that add up to it.

        Parameters
        ----------
        X : data frame, or int
            As in `predict`; or a number of steps, if the model has no regressors.
        overrides : data frame, default=None
            As in `forecast`. They add the column ``override``, with what they change.

        Returns
        -------
        parts : data frame with a row for each prediction
            The keys and the time, then the columns of one series' ``explain`` with
            ``reconciliation``.
        """
        return self._explained(self._answers(overrides), X)

    def _taken_in(
        self, before: HierarchyState, rows: Rows, replaces: bool
    ) -> Outcome[HierarchyState]:
        return take_in_items(
            _specs(before.template), before, rows, replaces, self._workers()
        )

    def _read_first(self, frame: Frame) -> tuple[SeriesIndex, Rows, list[str]]:
        of_estimator = self.estimator._roles()
        roles = self._roles()._replace(
            regressors=of_estimator.regressors,
            region=of_estimator.region,
            takes_labels=of_estimator.takes_labels,
            pool=pool_columns(self.pool) or (),
        )
        return read_first(frame, roles, ids_as_tuples=True)

    def _roles(self) -> Roles:
        keys = tuple(key for chain in _chains(self.levels) for key in chain)
        return self._roles_with(keys)._replace(ids_name="levels")

    def _unseen(self) -> str:
        return choice("unseen", self.unseen, ("raise", "nan"))

    def _answers(self, overrides: Any = None) -> ReconciledAnswers:
        fitted = self._state()
        fixed = None if overrides is None else Overrides.read(fitted, overrides)
        return ReconciledAnswers(
            fitted, self.n_jobs, self._raises(), self._unseen(), fixed
        )


def depths_of(levels: Any) -> tuple[int, ...]:
    depths = tuple(map(len, _chains(levels)))
    check_levels(depths)
    return depths


def _chains(levels: Any) -> list[list[Any]]:
    lists = list | tuple
    is_nested = isinstance(levels, lists) and all(isinstance(c, lists) for c in levels)
    if not (is_nested and levels and all(levels)):
        raise ValueError(
            "levels must be a list of lists of columns, such as [['brand', 'item']] or "
            f"[['state', 'region'], ['purpose']], not {levels!r}."
        )
    keys = [key for chain in levels for key in chain]
    if len(set(keys)) < len(keys):
        raise ValueError(f"levels must list each column once, not be {levels!r}.")
    return list(map(list, levels))


def _specs(template: Template) -> tuple[Spec, Spec]:
    """Its own, and the one that stands in where that fails."""
    return template._spec(), AutoES()._spec()


def _with_null_keys(index: SeriesIndex, allowed: bool) -> SeriesIndex:
    assert index.frame_format is not None
    return replace(index, frame_format=replace(index.frame_format, totals=allowed))
