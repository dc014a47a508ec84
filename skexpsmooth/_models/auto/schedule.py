"""When an update fits `AutoES` afresh: once the history has grown by about a sixteenth.

Between those times the states move on, and the weights, seasons and effects stay. Growth is
counted in changes of value, as a constant stretch or a run of zeros tells nothing new. So a
launch, or an item that seldom sells, is fitted afresh at each of its first changes.
"""

from typing import Self

import numpy as np

from ..._base.arrays import Bools, Floats, Ints
from ..._base.record import record
from ..._series.batch import Batch, offsets_of
from ..._series.by_series import BySeries

_MARKS_A_DOUBLING = 16


@record
class Changes(BySeries):
    count: Ints  # of the values that differ from the one before
    last_value: Floats

    @classmethod
    def of(cls, batch: Batch) -> Self:
        count = len(batch)
        return cls(np.zeros(count, dtype=np.int64), np.full(count, np.nan)).after(batch)

    def after(self, batch: Batch) -> Self:
        _, series = _changes(batch, self.last_value)
        summary = batch.summary
        last = batch.values[batch.starts + np.maximum(summary.reach - 1, 0)]
        return type(self)(
            self.count + np.bincount(series, minlength=len(batch)),
            np.where(summary.n_values, last, self.last_value),
        )

    def has_passed_a_mark(self, earlier: Self) -> Bools:
        return _last_mark(self.count) > earlier.count


def periods_to_fit(history: Batch, n_first: Ints) -> Ints:
    """For series whose first fit had `n_first` periods: up to their last mark."""
    rows, series = _changes(history, np.full(len(history), np.nan))
    counts = np.bincount(series, minlength=len(history))
    if not len(rows):
        return n_first
    marks = rows.take(offsets_of(counts)[:-1] + _last_mark(counts) - 1, mode="clip")
    return np.maximum(np.where(counts, marks - history.starts + 1, 0), n_first)


def _changes(batch: Batch, last_value: Floats) -> tuple[Ints, Ints]:
    """The row and the series of each value that differs from the one before."""
    rows = np.flatnonzero(~np.isnan(batch.values))
    values, series = batch.values[rows], batch.owners()[rows]
    before = last_value[series]
    before[1:] = np.where(series[1:] == series[:-1], values[:-1], before[1:])
    differs = values != before
    return rows[differs], series[differs]


def _last_mark(counts: Ints) -> Ints:
    spacing = 2 ** np.log2(np.maximum(counts // _MARKS_A_DOUBLING, 1)).astype(np.int64)
    return counts - counts % spacing
