"""The answers of a hierarchy. Whatever is asked, all series are forecast and reconciled."""

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from .._base.record import record
from .._base.terms import Columns, Query
from .._base.warn import warn
from .._distributions.paths import Future
from .._engine.fitted_batch import STD, FittedBatch, Statistics
from .._estimators.base import check_simulation_size
from .._frames.columns import Table
from .._frames.panel_queries import MAX_ROWS, Failures, Steps, panel_rows
from .._hierarchy.hierarchy import HierarchyState
from .._hierarchy.overrides import Overrides
from .._hierarchy.paths import SharedShocks, matched_to_totals
from .._hierarchy.reconciler import Reconciler
from .._hierarchy.totals import mean_over_items
from .._models.auto.report import ReportedBlend
from .batched import BatchedAnswers, sound_rows

_CENTRAL = 0.251, 0.749  # quantiles beyond these hold the forecast between them


class Asked(NamedTuple):
    query: Query  # about the reconciled forecasts
    is_live: Bools
    planned: Floats  # those forecasts with any overrides


def _known_zeros(batch: FittedBatch, query: Query) -> Floats:
    return 1.0 * batch.fit.known_zeros(query)[None]


class Grid:
    """The forecasts of every series at some steps of the calendar, by series and step."""

    def __init__(self, owner: "ReconciledAnswers", steps: Ints, given: Query | None):
        """`given` has the items' regressors."""
        fitted, self.steps = owner.fitted, steps
        self._origins, reconciler = fitted.index.origins, Reconciler.of(fitted)
        if len(steps) * len(self._origins) > MAX_ROWS:
            raise ValueError(
                f"{len(steps):,} steps of all {len(self._origins):,} series are over the "
                f"limit of {MAX_ROWS:,} forecasts. Ask for fewer steps."
            )
        self.is_live = reconciler.is_live(steps)
        self.regressors: Floats = np.empty((*self.is_live.shape, 0))
        if given is not None and given.regressors.size:
            self.regressors = owner.regressors_of(steps, self.is_live, given)
        self.base = np.zeros(self.is_live.shape)
        may_sell = self.is_live.copy()
        if self.is_live.any():
            query = self._query(*self.is_live.nonzero())
            self.base[self.is_live] = owner.base.answer(query, (), {})[0]
            if len(zeros := np.flatnonzero(self.base[self.is_live] == 0)):
                (known,), _ = fitted.panel.answer(query.take(zeros), 1, _known_zeros)
                may_sell[tuple(at[zeros] for at in self.is_live.nonzero())] = known != 1
        self.forecasts = reconciler.reconciled(self.base, may_sell)
        self.planned = self.forecasts  # with the overrides
        if owner.overrides:
            self.planned = owner.overrides.applied(
                reconciler, steps, self.forecasts, may_sell
            )

    def query(self, series: Ints, steps: Ints) -> Asked:
        cells = series, self.steps.searchsorted(steps)
        query = self._query(*cells)._replace(centers=self.forecasts[cells])
        return Asked(query, self.is_live[cells], self.planned[cells])

    def _query(self, series: Ints, places: Ints) -> Query:
        periods = self.steps[places] - self._origins[series]
        return Query(series, periods, self.regressors[series, places])


@record
class ReconciledAnswers(BatchedAnswers[HierarchyState]):
    """A series' limits are those of its own model, about its reconciled forecast."""

    overrides: Overrides | None = None

    @cached_property
    def base(self) -> BatchedAnswers:
        return BatchedAnswers(self.fitted, self.n_jobs, self.raises, self.unseen)

    def forecasts(self, steps: Steps, X: Any, levels: Statistics) -> Floats:
        return self.about(*self._of_steps(steps, X, steps.series), levels)

    def answer(self, query: Query, levels: Statistics, failures: Failures) -> Floats:
        self.report(failures)
        out = np.full((1 + len(levels), len(query.series)), np.nan)
        if len(rows := self._sound(query, failures)):
            out[:, rows] = self.about(*self._of_rows(query.take(rows)), levels)
        return out

    def about(
        self, query: Query, is_live: Bools, planned: Floats, levels: Statistics
    ) -> Floats:
        """As `answer`, for what `Grid.query` gives."""
        out: Floats = np.zeros((1 + len(levels), len(is_live)))
        if levels and is_live.any():
            out[:, is_live] = self.base.answer(
                query.take(np.flatnonzero(is_live)), levels, {}
            )
        if levels != (STD,):
            assert query.centers is not None
            out = self._bounded(out + (planned - query.centers), query.series)
            # Whole limits of a slow seller could lie on one side of its mean.
            sides = np.r_[0.5, levels][:, None]
            out = np.where(sides < _CENTRAL[0], np.minimum(out, planned), out)
            out = np.where(sides > _CENTRAL[1], np.maximum(out, planned), out)
        out[0] = planned
        return out

    def totals(self, steps: Steps, X: Any, levels: Floats) -> Floats:
        query, is_live, _ = self._of_steps(steps, X, steps.series)
        h = steps.h
        out = self._of_live(
            query, is_live, h, len(levels), lambda f, _: f.totals(levels)
        )
        return h * self._bounded(out.T / h, steps.series).T * is_live[::h, None]

    def paths(self, steps: Steps, X: Any, n_paths: int, seeds: Ints) -> Floats:
        index, h, reconciler = self.fitted.index, steps.h, Reconciler.of(self.fitted)
        check_simulation_size(h, n_paths, len(index))
        query, is_live, _ = self._of_steps(steps, X, np.arange(len(index)))
        assert query.centers is not None
        n_lags = max(int(query.periods[:h].max() - index.lengths[0]), 0) + 1
        rng = np.random.default_rng([seeds[0, 0], len(index)])
        shocks = SharedShocks(reconciler.errors(), n_lags + 1, n_paths, rng)

        def draw(future: Future, series: Ints) -> Floats:
            draws = zip(seeds[series], shocks.of(series), strict=True)
            paths = [
                future.paths(i, n_paths, np.random.default_rng(seed), shared)
                for i, (seed, shared) in enumerate(draws)
            ]
            return np.reshape(paths, (len(series), -1))

        paths = self._of_live(query, is_live, h, h * n_paths, draw).reshape(
            -1, h, n_paths
        )
        is_live = is_live.reshape(-1, h)
        # A series that is too short for limits keeps to its forecast.
        paths = np.where(np.isnan(paths), query.centers.reshape(-1, h, 1), paths)
        paths = self._bounded(paths.T, slice(None)).T * is_live[..., None]
        spreads = abs(paths - query.centers.reshape(-1, h, 1)).mean(axis=2)
        items = matched_to_totals(
            reconciler.tree, paths, spreads, self.fitted.hierarchy.low
        )
        return reconciler.from_items(items, is_live)[steps.series]

    def explanation(self, asked: Steps | Table) -> Columns:
        fitted = self.fitted
        if isinstance(asked, Steps):
            query, is_live, planned = self._of_steps(asked, None, asked.series)
        else:
            query, _, failures = panel_rows(fitted.index, asked, fitted.has_fit)
            replace(self, raises=True).report(failures)
            query, is_live, planned = self._of_rows(query)
        has_calendar = any(
            isinstance(batch.fit, ReportedBlend) for batch in fitted.panel.batches
        )
        plain = query._replace(centers=None)
        columns = self.base.parts(plain, np.flatnonzero(is_live), has_calendar, 0)
        assert query.centers is not None
        change = query.centers - columns.pop("forecast")
        columns["reconciliation"] = change
        if self.overrides:
            columns["override"] = planned - query.centers
        return columns | {"forecast": planned}

    def regressors_of(self, steps: Ints, is_live: Bools, given: Query) -> Floats:
        """By series, step and regressor. A total has the weighted mean of its items'."""
        index, tree = self.fitted.index, Reconciler.of(self.fitted).tree
        regressors = np.full((*is_live.shape, given.regressors.shape[1]), np.nan)
        at = given.periods + index.origins[given.series]
        used = np.isin(at, steps)
        regressors[given.series[used], steps.searchsorted(at[used])] = given.regressors[
            used
        ]
        of_items, is_live = regressors[tree.items], is_live[tree.items]
        items, places = (np.isnan(of_items[..., 0]) & is_live).nonzero()
        if len(items):
            of_items[items, places] = self._last_regressors(
                tree.items[items], steps[places]
            )
        return np.nan_to_num(
            mean_over_items(tree, of_items, is_live, self.fitted.hierarchy.weights)
        )

    def _last_regressors(self, series: Ints, steps: Ints) -> Floats:
        """Those that each series had at that step, or last before it."""
        index = self.fitted.index
        periods = steps - index.origins[series]
        for row in np.flatnonzero(periods >= index.lengths[series])[:1]:
            warn(
                f"X has no row for the item {index.name(series[row])} at "
                f"{index.axis(series[row]).describe(periods[row])}, and every forecast "
                "depends on every item. Where rows lack, an item keeps its last "
                "regressors. Give a row for each item and step."
            )
        distinct, places = np.unique(series, return_inverse=True)
        history = self.fitted.panel.history_of(distinct)
        rows = np.arange(len(history.values))
        last = np.maximum.accumulate(np.where(np.isnan(history.values), 0, rows))
        periods = np.minimum(periods, index.lengths[series] - 1)
        return history.regressors[last[history.starts[places] + periods]]

    def _of_steps(self, steps: Steps, X: Any, series: Ints) -> Asked:
        asked = steps.periods()[0] + self.fitted.index.origins[steps.series[0]]
        grid = self.grid(np.unique(asked), X)
        return grid.query(series.repeat(steps.h), np.tile(asked, len(series)))

    def grid(self, steps: Ints, X: Any) -> Grid:
        """At these increasing steps of the calendar. X holds any regressors."""
        index, given = self.fitted.index, None
        if index.schema.regressors:
            if X is None:
                raise index.schema.lacks_regressors()
            table = index.schema.completed(Table.of(X))
            query, _, failures = panel_rows(index, table, self.fitted.has_fit, True)
            replace(self, raises=True).report(failures)
            given = query.take(self._sound(query, {}))
            if not len(given.series):
                raise index.schema.lacks_regressors()
        return Grid(self, steps, given)

    def _of_rows(self, query: Query) -> Asked:
        steps = query.periods + self.fitted.index.origins[query.series]
        return Grid(self, np.unique(steps), query).query(query.series, steps)

    def _of_live(
        self, query: Query, is_live: Bools, h: int, width: int, ask: Any
    ) -> Floats:
        """As `of_futures`, with zeros for the series that have ended or not begun."""
        out = np.zeros((len(is_live) // h, width))
        if (asked := is_live[::h]).any():
            rows = np.flatnonzero(asked.repeat(h))
            out[asked] = self.base.of_futures(query.take(rows), {}, h, width, ask)
        return out

    def _bounded(self, values: Floats, series: Ints | slice) -> Floats:
        hierarchy = self.fitted.hierarchy
        return np.clip(values, hierarchy.low[series], hierarchy.high[series])

    def _sound(self, query: Query, failures: Failures) -> Ints:
        rows = sound_rows(query, failures)
        return np.arange(len(query.series)) if rows is None else rows
