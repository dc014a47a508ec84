"""A panel whose series are divided among several panels, each with its own estimator."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.arrays import Floats, Ints
from .._base.terms import Columns
from .._engine.fitted_batch import Statistics
from .._engine.passes import Workers
from .._engine.recording import record_rows
from .._engine.state import AnyPanelState, Outcome, PanelState, SearchState
from .._frames.answers import Answer
from .._frames.columns import Table
from .._frames.panel_queries import Steps, panel_rows
from .._frames.reading import Frame
from .._frames.rows import Rows, read_rows
from .._series.batch import offsets_of, ranges
from .answers import Answers
from .forecaster import answers_of, updated


def update_parts(
    before: SearchState,
    frame: Frame,
    rows: Rows,
    part_of_id: Ints,
    replaces: bool,
    workers: Workers,
) -> Outcome[SearchState]:
    """Give each part its series' rows. `part_of_id` goes by the rows' id codes."""
    ids, parts = rows.keys.ids, list(before.parts)
    assert ids is not None
    codes = dict(zip(ids.tolist(), range(len(ids)), strict=True))
    faults: dict[int, str] = {}
    warnings: dict[str, list[int]] = {}
    for number in np.unique(part_of_id).tolist():
        part, is_its = parts[number], part_of_id == number
        part_rows = read_rows(part.index, frame)
        # A new pool learns from all series, as it did when it was chosen.
        learns = (
            isinstance(part, PanelState) and bool(part.pools) and not len(part.index)
        )
        if not learns:
            part_rows = part_rows.take(np.flatnonzero(is_its[rows.keys.id_codes]))
        outcome = updated(
            part, frame, part_rows, replaces, workers._replace(stop_at_failure=False)
        )
        labels = outcome.fitted.index.ids.tolist()
        for failed, text in outcome.failures.items():
            if is_its[code := codes[labels[failed]]]:
                faults[code] = text
        for text, about in outcome.warnings.items():
            warnings.setdefault(text, []).extend(codes[labels[k]] for k in about)
        parts[number] = outcome.fitted
        if learns:
            parts[number] = parts[number].take(
                np.sort(parts[number].index.find(ids[is_its]))
            )
    recorded = record_rows(before, replace(rows, faults=rows.faults | faults), replaces)
    series = recorded.fitted.index.find(ids)
    winners = np.zeros(len(recorded.fitted.index), dtype=np.int64)
    winners[: len(before.index)] = before.winners
    winners[series] = part_of_id
    return replace(
        recorded,
        fitted=replace(recorded.fitted, parts=tuple(parts), winners=winners),
        warnings={text: series[about].tolist() for text, about in warnings.items()},
    )


class JoinedAnswers(Answers[SearchState]):
    def predictions(self, table: Table, levels: Statistics) -> Floats:
        out = np.full((1 + len(levels), table.n_rows), np.nan)
        series = self._series_of(table)
        for part, numbers in self._parts():
            if (rows := np.isin(series, numbers)).any():
                out[:, rows] = part.predictions(table, levels)[:, rows]
        return out

    def forecasts(self, steps: Steps, X: Any, levels: Statistics) -> Floats:
        def ask(part: Answers, part_steps: Steps, _: Ints) -> Floats:
            return part.forecasts(part_steps, X, levels).T.reshape(
                len(part_steps.series), -1
            )

        return self._by_series(steps, ask).reshape(-1, 1 + len(levels)).T

    def paths(self, steps: Steps, X: Any, n_paths: int, seeds: Ints) -> Floats:
        return self._by_series(
            steps,
            lambda part, part_steps, series: part.paths(
                part_steps, X, n_paths, seeds[series]
            ),
        )

    def totals(self, steps: Steps, X: Any, levels: Floats) -> Floats:
        return self._by_series(
            steps, lambda part, part_steps, _: part.totals(part_steps, X, levels)
        )

    def results(self) -> Columns:
        answers = [
            Answer(numbers, 1, None, part.results()) for part, numbers in self._parts()
        ]
        columns = self._joined(answers, np.nan).columns
        places = np.argsort(self.fitted.index.order)
        return {name: column[places] for name, column in columns.items()}

    def member(self, series: int) -> Any:
        part = self._answers_of(self.fitted.parts[self.fitted.winners[series]])
        label = self.fitted.index.ids[[series]]
        return part.member(int(part.fitted.index.find(label)[0]))

    def explanation(self, asked: Steps | Table) -> Columns:
        if isinstance(asked, Steps):
            answers = [
                Answer(series[subset.series], asked.h, None, part.explanation(subset))
                for part, subset, series in self._asked(asked)
            ]
            columns = self._joined(answers, 0).columns
        else:
            series, columns = self._series_of(asked), {}
            for part, subset in self._parts():
                rows = np.isin(series, subset)
                for name, column in (
                    part.explanation(asked).items() if rows.any() else ()
                ):
                    columns.setdefault(name, np.zeros(len(rows)))[rows] = column[rows]
        return columns | {"forecast": columns.pop("forecast")}

    def effects(self) -> Answer:
        return self._of_all(lambda part: part.effects())

    def components(self) -> Answer:
        return self._of_all(lambda part: part.components())

    def _of_all(self, ask: Callable[[Answers], Answer]) -> Answer:
        parts = [pair for pair in self._parts() if pair[0].fitted.has_fit.any()]
        answers = [(ask(part), numbers) for part, numbers in parts]
        return self._joined(
            [one._replace(series=numbers[one.series]) for one, numbers in answers],
            np.nan,
        )

    def _series_of(self, table: Table) -> Ints:
        index, allowed = self.fitted.index, self.unseen != "raise"
        return panel_rows(index, table, self.fitted.has_fit, allowed).query.series

    def _answers_of(self, part: AnyPanelState) -> Answers:
        return answers_of(part, self.n_jobs, self.raises, "nan")

    def _parts(self) -> Iterator[tuple[Answers, Ints]]:
        """Those that have series, with the numbers of these in the whole panel."""
        for part in self.fitted.parts:
            if len(part.index):
                yield self._answers_of(part), self.fitted.index.find(part.index.ids)

    def _asked(self, steps: Steps) -> Iterator[tuple[Answers, Steps, Ints]]:
        for part, series in self._parts():
            if len(numbers := np.flatnonzero(np.isin(series, steps.numbers))):
                yield (
                    part,
                    Steps.of(part.fitted.index, steps.h, numbers, steps.after),
                    series,
                )

    def _by_series(
        self, steps: Steps, ask: Callable[[Answers, Steps, Ints], Floats]
    ) -> Floats:
        answers = [
            Answer(
                series[part_steps.series], 1, None, {"": ask(part, part_steps, series)}
            )
            for part, part_steps, series in self._asked(steps)
        ]
        return self._joined(answers, np.nan).columns[""]

    def _joined(self, answers: list[Answer], blank: float) -> Answer:
        """Sorted by id. Where an answer lacks a column, that is `blank`."""
        series = np.concatenate([answer.series for answer in answers])
        counts = [
            np.broadcast_to(answer.counts, len(answer.series)) for answer in answers
        ]
        sizes, count = [int(answer.sum()) for answer in counts], np.concatenate(counts)
        order = np.argsort(np.argsort(self.fitted.index.order)[series])
        rows = ranges(offsets_of(count)[order], count[order])
        columns = {}
        for name in {name: None for answer in answers for name in answer.columns}:
            pieces = [
                answer.columns.get(name, np.full(size, blank))
                for answer, size in zip(answers, sizes, strict=True)
            ]
            columns[name] = np.concatenate(pieces)[rows]
        times = answers[0].times
        if times is not None:
            ticks = np.concatenate(
                [answer.times.ticks for answer in answers if answer.times]
            )
            times = replace(times, ticks=ticks[rows])
        return Answer(series[order], count[order], times, columns)
