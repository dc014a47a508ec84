"""What the zeros of some series mean, and which of their orders are giants."""

from dataclasses import replace
from typing import Self

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from .._base.record import record
from .._series.batch import Batch, offsets_of
from .._series.step import Step

NEVER = np.iinfo(np.int64).max


@record
class Findings(Step):
    n_outliers: Ints
    outliers: np.ndarray  # of arrays: each series' periods that are set aside, or None
    closed: Bools  # by series and season: always zero
    ended: Ints  # the period from which all is zero

    @classmethod
    def none(cls, count: int, period: int = 1) -> Self:
        zeros = np.zeros(count, dtype=np.int64)
        empty = np.empty(count, dtype=object)
        closed = np.zeros((count, period), dtype=bool)
        return cls(zeros, empty, closed, zeros + NEVER)

    @property
    def moves_values(self) -> bool:
        return bool(
            np.count_nonzero(self.closed) or np.count_nonzero(self.ended < NEVER)
        )

    def marks(self, batch: Batch) -> Bools:
        """Which values of the whole series are set aside."""
        marks = np.zeros(len(batch.values), dtype=bool)
        (series,) = self.n_outliers.nonzero()
        if len(series):
            starts = batch.starts[series].repeat(self.n_outliers[series])
            marks[np.concatenate(list(self.outliers[series])) + starts] = True
        return marks

    def with_outliers(self, batch: Batch, marks: Bools) -> Self:
        counts = batch.reduce(np.add, marks.astype(np.int64))
        outliers = np.empty(len(batch), dtype=object)
        (series,) = counts.nonzero()
        periods = batch.periods()[marks]
        edges = offsets_of(counts[series]).tolist()
        for i, first, stop in zip(series.tolist(), edges, edges[1:], strict=False):
            outliers[i] = periods[first:stop]
        return replace(self, n_outliers=counts, outliers=outliers)

    def without_outliers(self, batch: Batch) -> Batch:
        """The whole series, with NaN for what is set aside."""
        if not np.count_nonzero(self.n_outliers):
            return batch
        return batch.with_values(np.where(self.marks(batch), np.nan, batch.values))

    def is_closed(self, series: Ints, periods: Ints) -> Bools:
        if not self.closed.any():
            return np.zeros(len(series), dtype=bool)
        return self.closed[series, periods % self.closed.shape[1]]

    def at(self, series: Ints, periods: Ints) -> tuple[Floats, Floats]:
        factor, offset = self.levels(series, periods)
        is_open = ~self.is_closed(series, periods)
        return factor * is_open, offset * is_open

    def levels(self, series: Ints, periods: Ints) -> tuple[Floats, Floats]:
        """The factor and the offset of each period's level, closed or not."""
        return 1.0 * (periods < self.ended[series]), np.zeros(len(series))

    def ordinary(self, batch: Batch) -> Batch:
        """The whole series, with NaN for what is set aside or bound to be zero."""
        series = batch.owners()
        periods = batch.periods()
        spare = (
            self.marks(batch)
            | self.is_closed(series, periods)
            | (periods >= self.ended[series])
        )
        return batch.with_values(np.where(spare, np.nan, batch.values))

    def remarks(self) -> list[str]:
        """What was found in the first series besides outliers, in words."""
        parts = []
        if self.closed[0].any():
            parts.append(
                f"{self.closed[0].sum()} of {self.closed.shape[1]} seasons closed"
            )
        if self.ended[0] < NEVER:
            parts.append(f"zero from position {self.ended[0]} on")
        return parts
