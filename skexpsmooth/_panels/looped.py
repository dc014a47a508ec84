"""The answers of a panel of any regressor, series by series."""

import warnings
from collections.abc import Callable
from copy import deepcopy
from typing import Any

import numpy as np

from .._base.arrays import Floats, Ints
from .._base.terms import Columns
from .._engine.fitted_batch import STD, Statistics
from .._engine.results import results_of
from .._engine.state import LoopedState
from .._estimators.forecaster import Forecaster
from .._estimators.unwrap import Unwrapped
from .._frames.columns import Table, take_rows
from .._frames.native import as_frame, frame_of_times
from .._frames.panel_queries import Failures, Steps, future_rows, panel_rows
from .._series.batch import members_of
from .answers import Answers

_TOTAL_PATHS = 5000  # for a total of values that a transform has changed


class LoopedAnswers(Answers[LoopedState]):
    def predictions(self, table: Table, levels: Statistics) -> Floats:
        index, has_fit = self.fitted.index, self.fitted.has_fit
        query, _, failures = panel_rows(index, table, has_fit, self.unseen != "raise")
        X = as_frame(table.without(index.schema.ids))
        out = np.full((1 + len(levels), table.n_rows), np.nan)
        for series, rows in members_of(query.series):
            member_X = take_rows(X, rows)
            if series >= 0:
                out[:, rows] = self._ask(series, failures, _predicted, member_X, levels)
            elif self.unseen == "mean":
                known = np.flatnonzero(has_fit).tolist()
                answers = [
                    self._ask(one, {}, _predicted, member_X, levels) for one in known
                ]
                with warnings.catch_warnings(action="ignore"):  # if all are NaN
                    out[:, rows] = np.nanmean(np.broadcast_arrays(*answers), axis=0)
        self.report(failures)
        return out

    def forecasts(self, steps: Steps, X: Any, levels: Statistics) -> Floats:
        shape = 1 + len(levels), steps.h
        by_series = self._by_series(steps, X, shape, _predicted, lambda _: (levels,))
        return np.hstack(list(by_series))

    def paths(self, steps: Steps, X: Any, n_paths: int, seeds: Ints) -> Floats:
        shape = steps.h, n_paths
        return self._by_series(steps, X, shape, _paths, lambda k: (n_paths, seeds[k]))

    def totals(self, steps: Steps, X: Any, levels: Floats) -> Floats:
        return self._by_series(steps, X, (len(levels),), _totals, lambda _: (levels,))

    def results(self) -> Columns:
        """The errors are those of a forecaster inside, in the units that it sees."""
        has_fit, size = self.fitted.has_fit, len(self.fitted.index)
        columns: Columns = {"model": np.empty(size, dtype=object)}
        for series in np.flatnonzero(has_fit).tolist():
            inner = Unwrapped(self.fitted.member(series).model).model
            row = {"model": np.array([type(inner).__name__], dtype=object)}
            if isinstance(inner, Forecaster):
                row = results_of(inner._batch)
            for name, column in row.items():
                columns.setdefault(name, np.full(size, np.nan))[series] = column[0]
        counts = self.fitted.values().summary.n_values
        columns["n_values"] = (
            counts if has_fit.all() else np.where(has_fit, counts, np.nan)
        )
        return columns

    def member(self, series: int) -> Any:
        model = deepcopy(self.fitted.member(series).model)
        Unwrapped(model).mark_as_member()
        return model

    def _by_series(
        self,
        steps: Steps,
        X: Any,
        shape: tuple[int, ...],
        ask: Callable[..., Floats],
        arguments: Callable[[int], tuple],
    ) -> Floats:
        future, failures = self._future(steps, X)
        out = np.empty((len(steps.series), *shape))
        for place, series in enumerate(steps.series.tolist()):
            member_X = take_rows(future, place * steps.h + np.arange(steps.h))
            out[place] = self._ask(series, failures, ask, member_X, *arguments(series))
        self.report(failures)
        return out

    def _future(self, steps: Steps, X: Any) -> tuple[Any, Failures]:
        """The members' X, with a row for each step."""
        schema = steps.index.schema
        assert schema.n_columns is not None
        keys = schema.time, *schema.ids
        others = [schema.key(c) for c in range(schema.n_columns) if c not in keys]
        if X is None and not others:
            return frame_of_times(steps.index, steps.times()), {}
        table = None if X is None else schema.conformed(Table.of(X))
        if table is not None and set(schema.names or ()) <= set(table.names or ()):
            table = table.select(
                [table.find(n, "The panel") for n in schema.names or ()]
            )
        if table is None or not schema.matches(table):
            raise ValueError(
                f"The model was fitted with the columns {others} beside the id and the "
                "time. Pass all of them for each future row, as in forecast(h, X)."
            )
        rows, failures = future_rows(steps, table, self.fitted.has_fit)
        return as_frame(table.take(rows).without(schema.ids)), failures

    def _ask(
        self,
        series: int,
        failures: Failures,
        ask: Callable[..., Floats],
        *arguments: Any,
    ) -> Floats | float:
        """NaN for a series that has no fit or fails, which is added to `failures`."""
        if series in failures or not self.fitted.has_fit[series]:
            return np.nan
        try:
            return ask(self.fitted.member(series).model, *arguments)
        except ValueError as error:
            failures[series] = str(error)
            return np.nan


def _predicted(model: Any, X: Any, levels: Statistics) -> Floats:
    predictions = np.ravel(model.predict(X))
    if not levels:
        return predictions[None]
    inner = Unwrapped(model)
    forecaster = inner.require("An interval or a quantile")
    if levels != (STD,):
        quantiles = inner.outer_quantiles(
            forecaster, inner.features(X), np.array(levels)
        )
        return np.vstack([predictions, quantiles.T])
    if inner.transforms_target:
        raise TypeError(
            "return_std cannot follow a target transform. Ask for quantiles."
        )
    return np.array(forecaster.predict(inner.features(X), return_std=True))


def _paths(model: Any, X: Any, n_paths: int, seed: Any) -> Floats:
    inner, rng = Unwrapped(model), np.random.default_rng(seed)
    forecaster = inner.require("A path", Forecaster)
    query = forecaster._query(inner.features(X))
    paths = forecaster._paths(query, n_paths, rng)
    return inner.outer_values(paths)


def _totals(model: Any, X: Any, levels: Floats) -> Floats:
    inner = Unwrapped(model)
    forecaster = inner.require("A total", Forecaster)
    if inner.transforms_target:
        sums = _paths(model, X, _TOTAL_PATHS, 0).sum(axis=0)
        return np.quantile(sums, levels, method="inverted_cdf")
    query = forecaster._query(inner.features(X))
    return forecaster._totals(query, levels)
