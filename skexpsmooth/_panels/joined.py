"""A panel whose series are divided among several panels, each with its own estimator.

Its `Fitted` has those panels as `template`, and the number of each series' as `members`.
A naive forecaster keeps the history of all, as in a loop.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.arrays import Floats, Ints
from .._base.terms import Columns
from .._engine.fitted import Fitted
from .._engine.fitted_batch import Statistics
from .._engine.fitting import Outcome
from .._engine.passes import Workers
from .._frames.answers import Answer
from .._frames.columns import Table
from .._frames.panel_queries import Steps, panel_rows
from .._frames.reading import Frame
from .._frames.rows import Rows, read_rows
from .._series.batch import offsets_of, ranges
from .answers import Answers
from .forecaster import answers_of, updated
from .loop import naive_update


def update_parts(
    before: Fitted,
    frame: Frame,
    rows: Rows,
    part_of_id: Ints,
    replaces: bool,
    workers: Workers,
) -> Outcome:
    """Give each part its series' rows. `part_of_id` goes by the rows' id codes."""
    ids, parts = rows.keys.ids, list(before.template)
    assert ids is not None
    codes = dict(zip(ids.tolist(), range(len(ids)), strict=True))
    faults: dict[int, str] = {}
    warnings: dict[str, list[int]] = {}
    for number in np.unique(part_of_id).tolist():
        part, is_its = parts[number], part_of_id == number
        own = read_rows(part.index, frame)
        # A new pool learns from all series, as it did when it was chosen.
        learns = part.pools is not None and not len(part.index)
        if not learns:
            own = own.take(np.flatnonzero(is_its[rows.keys.id_codes]))
        outcome = updated(
            part, frame, own, replaces, workers._replace(stop_at_failure=False)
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
    outcome = naive_update(before, replace(rows, faults=rows.faults | faults), replaces)
    series = outcome.fitted.index.find(ids)
    members = np.zeros(len(outcome.fitted.index), dtype=np.int64)
    members[: len(before.index)] = before.members
    members[series] = part_of_id
    return replace(
        outcome,
        fitted=replace(outcome.fitted, template=tuple(parts), members=members),
        warnings={text: series[about].tolist() for text, about in warnings.items()},
    )


class JoinedAnswers(Answers):
    def predictions(self, table: Table, levels: Statistics) -> Floats:
        out = np.full((1 + len(levels), table.n_rows), np.nan)
        series = self._series_of(table)
        for part, own in self._parts():
            if (rows := np.isin(series, own)).any():
                out[:, rows] = part.predictions(table, levels)[:, rows]
        return out

    def forecasts(self, steps: Steps, X: Any, levels: Statistics) -> Floats:
        def ask(part: Answers, own: Steps, _: Ints) -> Floats:
            return part.forecasts(own, X, levels).T.reshape(len(own.series), -1)

        return self._by_series(steps, ask).reshape(-1, 1 + len(levels)).T

    def paths(self, steps: Steps, X: Any, n_paths: int, seeds: Ints) -> Floats:
        return self._by_series(
            steps, lambda part, own, series: part.paths(own, X, n_paths, seeds[series])
        )

    def totals(self, steps: Steps, X: Any, levels: Floats) -> Floats:
        return self._by_series(steps, lambda part, own, _: part.totals(own, X, levels))

    def results(self) -> Columns:
        answers = [Answer(own, 1, None, part.results()) for part, own in self._parts()]
        columns = self._joined(answers, np.nan).columns
        places = np.argsort(self.fitted.index.order)
        return {name: column[places] for name, column in columns.items()}

    def member(self, series: int) -> Any:
        part = self._answers_of(self.fitted.template[self.fitted.members[series]])
        label = self.fitted.index.ids[[series]]
        return part.member(int(part.fitted.index.find(label)[0]))

    def explanation(self, asked: Steps | Table) -> Columns:
        if isinstance(asked, Steps):
            answers = [
                Answer(series[own.series], asked.h, None, part.explanation(own))
                for part, own, series in self._asked(asked)
            ]
            columns = self._joined(answers, 0).columns
        else:
            series, columns = self._series_of(asked), {}
            for part, own in self._parts():
                rows = np.isin(series, own)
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
        parts = [pair for pair in self._parts() if pair[0].fitted.panel.has_fit.any()]
        answers = [(ask(part), own) for part, own in parts]
        return self._joined(
            [one._replace(series=own[one.series]) for one, own in answers], np.nan
        )

    def _series_of(self, table: Table) -> Ints:
        index, allowed = self.fitted.index, self.unseen != "raise"
        return panel_rows(index, table, self.fitted.panel.has_fit, allowed).query.series

    def _answers_of(self, part: Fitted) -> Answers:
        return answers_of(part, self.n_jobs, self.raises, "nan")

    def _parts(self) -> Iterator[tuple[Answers, Ints]]:
        """Those that have series, with the numbers of these in the whole panel."""
        for part in self.fitted.template:
            if len(part.index):
                yield self._answers_of(part), self.fitted.index.find(part.index.ids)

    def _asked(self, steps: Steps) -> Iterator[tuple[Answers, Steps, Ints]]:
        for part, series in self._parts():
            if len(own := np.flatnonzero(np.isin(series, steps.numbers))):
                yield (
                    part,
                    Steps.of(part.fitted.index, steps.h, own, steps.after),
                    series,
                )

    def _by_series(
        self, steps: Steps, ask: Callable[[Answers, Steps, Ints], Floats]
    ) -> Floats:
        answers = [
            Answer(series[own.series], 1, None, {"": ask(part, own, series)})
            for part, own, series in self._asked(steps)
        ]
        return self._joined(answers, np.nan).columns[""]

    def _joined(self, answers: list[Answer], blank: float) -> Answer:
        """Sorted by id. Where an answer lacks a column, that is `blank`."""
        series = np.concatenate([own.series for own in answers])
        counts = [np.broadcast_to(own.counts, len(own.series)) for own in answers]
        sizes, count = [int(own.sum()) for own in counts], np.concatenate(counts)
        order = np.argsort(np.argsort(self.fitted.index.order)[series])
        rows = ranges(offsets_of(count)[order], count[order])
        columns = {}
        for name in {name: None for own in answers for name in own.columns}:
            pieces = [
                own.columns.get(name, np.full(size, blank))
                for own, size in zip(answers, sizes, strict=True)
            ]
            columns[name] = np.concatenate(pieces)[rows]
        times = answers[0].times
        if times is not None:
            ticks = np.concatenate([own.times.ticks for own in answers if own.times])
            times = replace(times, ticks=ticks[rows])
        return Answer(series[order], count[order], times, columns)
