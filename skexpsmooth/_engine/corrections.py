"""Rows at times already seen, which put the history right."""

import numpy as np

from .._base.arrays import Bools, Ints
from .._base.record import record
from .._frames.overlap import Overlap, find_overlap
from .._frames.rows import Rows
from .._series.batch import Batch
from .state import FittedState


@record
class Corrections:
    overlap: Overlap
    tried: Ints  # the series that have such rows
    failures: dict[int, str]
    series: Ints  # those whose history changes
    history: Batch | None  # theirs, put right

    def later_rows(self, rows: Rows, failures: dict[int, str]) -> Rows | None:
        """Those at new times, of the series that have not failed."""
        failed = np.isin(self.overlap.series, list(failures))
        later = np.flatnonzero(~self.overlap.is_seen & ~failed)
        return rows.take(later) if len(later) else None


def find_corrections(before: FittedState, rows: Rows) -> Corrections | None:
    """None if all rows are at new times."""
    index = before.index
    overlap = find_overlap(index, rows, before.has_fit) if len(index) else None
    if overlap is None:
        return None
    tried = np.unique(overlap.series[overlap.is_seen])
    ids = rows.keys.ids
    numbers = np.zeros(1, dtype=np.int64) if ids is None else index.find(ids)
    failures = overlap.faults | {
        int(numbers[group]): text
        for group, text in rows.faults.items()
        if numbers[group] in tried
    }
    used = np.flatnonzero(overlap.overwrites & ~np.isin(overlap.series, list(failures)))
    series, places = np.unique(overlap.series[used], return_inverse=True)
    if not len(series):
        return Corrections(overlap, tried, failures, series, None)
    seen = before.history_of(series)
    right = seen.copy()
    right.put(seen.starts[places] + overlap.periods[used], rows.data().at_rows(used))
    changed = np.flatnonzero(_differing(seen, right))
    history = right.take(changed) if len(changed) else None
    return Corrections(overlap, tried, failures, series[changed], history)


def _differing(seen: Batch, right: Batch) -> Bools:
    """Which series of two batches of the same lengths are not the same."""
    differs = ~_same(seen.values, right.values)
    differs |= ~_same(seen.regressors, right.regressors).all(axis=1)
    if seen.censored is not None:
        differs |= seen.censored != right.censored
    return seen.reduce(np.logical_or, differs)


def _same(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    return (ours == theirs) | (np.isnan(ours) & np.isnan(theirs))
