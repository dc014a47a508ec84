"""The answers of a panel whose series were fitted in batches, by one of our models."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np

from .._base.arrays import Floats, Ints
from .._base.terms import Columns, Query
from .._distributions.paths import Future
from .._engine.fitted_batch import FittedBatch, Statistics
from .._engine.fitted_panel import Faults, Mapper
from .._engine.parallel import on_threads
from .._engine.results import results_of
from .._engine.state import PanelState
from .._estimators.explaining import effects_of, explanation, warn_of_extrapolation
from .._frames.answers import Answer, in_real_time
from .._frames.columns import Table
from .._frames.panel_queries import (
    Failures,
    Steps,
    at_the_same_times,
    panel_rows,
    panel_steps,
)
from .._frames.upcoming import steps_are_plain
from .answers import Answers
from .launches import as_one_more, groups_of_rows, means_by_case
from .members import member_of

P = TypeVar("P", bound=PanelState, covariant=True)

_ROWS_A_BATCH = 1000  # with fewer, threads only wait for each other's turn with the GIL


class BatchedAnswers(Answers[P]):
    def predictions(self, table: Table, levels: Statistics) -> Floats:
        index, has_fit = self.fitted.index, self.fitted.has_fit
        asked = panel_rows(index, table, has_fit, self.unseen != "raise")
        out = self.answer(asked.query, levels, asked.failures)
        (rows,) = (asked.query.series < 0).nonzero()
        if len(rows) and self.unseen == "mean":
            for members, items in groups_of_rows(self.fitted, table, rows):
                query, case, case_of_row = at_the_same_times(
                    index, asked, items, members
                )
                answers = self.answer(query, levels, {})
                means = (
                    as_one_more(answers, case, levels)
                    if self.fitted.pools
                    else means_by_case(answers, case)
                )
                out[:, items] = means[:, case_of_row]
        return out

    def forecasts(self, steps: Steps, X: Any, levels: Statistics) -> Floats:
        index, panel = self.fitted.index, self.fitted.panel
        if not levels and steps.index is index and steps_are_plain(index):
            forecasts = panel.next_steps(steps.h, self._mapper(len(index) * steps.h))
            if forecasts is not None:
                return forecasts[steps.series].reshape(1, -1)
        query, failures = self._query(steps, X)
        return self.answer(query, levels, failures)

    def answer(self, query: Query, levels: Statistics, failures: Failures) -> Floats:
        """`failures` are those of the question itself."""
        if (sound := sound_rows(query, failures)) is not None:
            self.report(failures)
            out = np.full((1 + len(levels), len(query.series)), np.nan)
            if len(sound):
                out[:, sound] = self.answer(query.take(sound), levels, {})
            return out
        warn_of_extrapolation(self.fitted, query, self.fitted.template._shrinks_effects)
        panel = self.fitted.panel
        out, faults = panel.predictions(query, levels, self._mapper(len(query.series)))
        if faults and levels:  # the forecast itself may still exist
            rows = np.flatnonzero(np.isin(query.series, list(faults)))
            out[:1, rows] = panel.predictions(query.take(rows))[0]
        self._report_faults(faults)
        return out

    def paths(self, steps: Steps, X: Any, n_paths: int, seeds: Ints) -> Floats:
        def draw(future: Future, series: Ints) -> Floats:
            generators = map(np.random.default_rng, seeds[series])
            paths = [future.paths(i, n_paths, rng) for i, rng in enumerate(generators)]
            return np.reshape(paths, (len(series), -1))

        paths = self.of_futures(
            *self._query(steps, X), steps.h, steps.h * n_paths, draw
        )
        return paths.reshape(-1, steps.h, n_paths)

    def totals(self, steps: Steps, X: Any, levels: Floats) -> Floats:
        query, failures = self._query(steps, X)
        return self.of_futures(
            query,
            failures,
            steps.h,
            len(levels),
            lambda future, _: future.totals(levels),
        )

    def of_futures(
        self,
        query: Query,
        failures: Failures,
        h: int,
        width: int,
        ask: Callable[[Future, Ints], Floats],
    ) -> Floats:
        """What `ask` says of each series of the query, which has `h` rows for each."""
        if (sound := sound_rows(query, failures)) is not None:
            self.report(failures)
            out = np.full((len(query.series) // h, width), np.nan)
            if len(sound):
                out[sound[::h] // h] = self.of_futures(
                    query.take(sound), {}, h, width, ask
                )
            return out
        mapper = self._mapper(len(query.series))
        out, faults = self.fitted.panel.of_futures(query, h, width, ask, mapper)
        self._report_faults(faults)
        return out

    def explanation(self, asked: Steps | Table) -> Columns:
        fitted = self.fitted
        if isinstance(asked, Steps):
            query, failures = self._query(asked, None)
        else:
            allowed = self.unseen == "nan"
            query, _, failures = panel_rows(
                fitted.index, asked, fitted.has_fit, allowed
            )
        self.report(failures)
        sound = sound_rows(query, failures)
        rows = np.arange(len(query.series)) if sound is None else sound
        return self.parts(query, rows, fitted.template._shrinks_effects, np.nan)

    def parts(
        self, query: Query, rows: Ints, has_calendar: bool, blank: float
    ) -> Columns:
        """The explanation of some of the query's rows. The others are `blank`."""
        columns, faults = explanation(self.fitted, query.take(rows), has_calendar)
        self._report_faults(faults)
        for name, column in columns.items():
            columns[name] = np.full(len(query.series), float(blank))
            columns[name][rows] = column
        return columns

    def effects(self) -> Answer:
        series = self._with_fits()
        tables = [effects_of(self.fitted, number) for number in series.tolist()]
        columns = {
            name: np.concatenate([t[name] for t in tables]) for name in tables[0]
        }
        return Answer(series, np.array([len(t["name"]) for t in tables]), None, columns)

    def components(self) -> Answer:
        series = self._with_fits()
        sheets = self.fitted.panel.by_period(FittedBatch.shown)
        return Answer(series, *in_real_time(self.fitted.index, series, *sheets))

    def results(self) -> Columns:
        return self.fitted.panel.by_series(results_of)

    def member(self, series: int) -> Any:
        return member_of(self.fitted, series)

    def _query(self, steps: Steps, X: Any) -> tuple[Query, Failures]:
        return panel_steps(steps, X, self.fitted.has_fit)

    def _with_fits(self) -> Ints:
        order = self.fitted.index.order
        if not len(series := order[self.fitted.has_fit[order]]):
            raise ValueError(
                "No series has a fit, so there is no worksheet. See failures_."
            )
        return series

    def _mapper(self, n_rows: int) -> Mapper:
        few = n_rows < _ROWS_A_BATCH * len(self.fitted.panel.batches)
        return map if few else partial(on_threads, self.n_jobs)

    def _report_faults(self, faults: Faults) -> None:
        self.report({series: fault.text for series, fault in faults.items()})


def sound_rows(query: Query, failures: Failures) -> Ints | None:
    """Those of known series that have not failed; None if all are."""
    if not failures and query.series.min() >= 0:
        return None
    return np.flatnonzero((query.series >= 0) & ~np.isin(query.series, list(failures)))
