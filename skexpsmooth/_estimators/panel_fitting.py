"""Take the rows of a long frame into a panel: fit new series, and update the others."""

from dataclasses import dataclass

import numpy as np
from joblib import effective_n_jobs

from .._data.catalogue import Catalogue
from .._data.columns import Table, not_finite, read_columns
from .._data.long_rows import LongRows
from .._data.placement import Placement
from .._models.batch import Batch, Fault
from .._models.shelf import Shelf
from .._models.track import Track
from .._recursion.layout import Floats, Ints
from .._tuning.chunks import Chunk, fit_chunk, plan_chunks
from .._tuning.method import Method
from .parallel import in_parallel
from .progress import progress


@dataclass(frozen=True)
class Settings:
    stop_at_failure: bool
    n_jobs: int | None
    verbose: bool


class Intake:
    """One call of `fit` or `partial_fit`. A group is the rows of one id."""

    def __init__(
        self, catalogue: Catalogue, shelf: Shelf, table: Table, values: Floats
    ) -> None:
        rows = LongRows(table, catalogue.schema, catalogue.id_position)
        catalogue, self.series = catalogue.with_ids(rows.ids)
        self.shelf = shelf.grown(len(catalogue))
        self.continues = self.shelf.has_fit[self.series]
        self._placement = Placement(catalogue, rows, self.series, self.continues)
        self._placed = self._placement.catalogue(np.ones_like(self.continues))
        self._seen = np.where(self.continues, catalogue.lengths[self.series], 0)
        self.failures = dict(self._placement.faults)  # by group
        self.new_tracks: list[tuple[Ints, Track]] = []

        positions = catalogue.schema.regressors
        self._values, self._regressors = values, read_columns(table, positions)
        if positions:
            optional = np.isnan(self._regressors) & np.isnan(values)[:, None]
            faulty = np.argwhere(~(np.isfinite(self._regressors) | optional))
            groups, firsts = np.unique(rows.id_codes[faulty[:, 0]], return_index=True)
            for group, (row, c) in zip(groups.tolist(), faulty[firsts], strict=True):
                error = not_finite(table, positions[c], row, self._regressors[row, c])
                self.failures.setdefault(group, str(error))

    def catalogue(self) -> Catalogue:
        """A series whose update failed stays where it was."""
        return self._placement.catalogue(~self.continues | self._sound())

    def run(self, method: Method, settings: Settings) -> None:
        if not (self.failures and settings.stop_at_failure):
            self._update(np.flatnonzero(self.continues & self._sound()))
        new = np.flatnonzero(~self.continues & self._sound())
        if len(new) and not (self.failures and settings.stop_at_failure):
            self._fit(new, method, settings)
            self.shelf = self.shelf.grown(len(self._placed), self.new_tracks)

    def _update(self, groups: Ints) -> None:
        self.shelf, faults = self.shelf.extended(
            self.series[groups], lambda items: self._batch(groups[items])
        )
        self._record(groups, faults)

    def _fit(self, groups: Ints, method: Method, settings: Settings) -> None:
        suggested = self._placed.season_lengths()[self.series[groups]]
        parts = plan_chunks(
            method,
            self._placement.spans[groups],
            suggested,
            self._regressors.shape[1],
            effective_n_jobs(settings.n_jobs),
        )
        chunks = [Chunk(method, self._batch(groups[p]), suggested[p]) for p in parts]
        calls = ((chunk,) for chunk in chunks)
        with (
            progress(len(groups), "series", settings.verbose) as advance,
            in_parallel(fit_chunk, calls, settings.n_jobs, prefer="threads") as results,
        ):
            for (fits, faults), part, chunk in zip(results, parts, chunks, strict=True):
                self._record(groups[part], faults)
                if faults and settings.stop_at_failure:
                    return
                for kept, fit in fits:
                    track = Track.of(fit, chunk.batch.take(kept))
                    self.new_tracks.append((self.series[groups[part][kept]], track))
                advance(len(chunk.batch))

    def _batch(self, groups: Ints) -> Batch:
        return self._placement.batch(groups, self._values, self._regressors)

    def _sound(self) -> np.ndarray:
        sound = np.ones_like(self.continues)
        sound[list(self.failures)] = False
        return sound

    def _record(self, groups: Ints, faults: dict[int, Fault]) -> None:
        for item, fault in faults.items():
            group = int(groups[item])
            timeline = self._placed.timeline(self.series[group])
            self.failures[group] = fault.message(timeline.place, self._seen[group])
