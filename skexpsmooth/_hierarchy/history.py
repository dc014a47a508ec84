"""The values of all items and totals, on one calendar."""

from dataclasses import replace
from typing import Self

import numpy as np

from .._base.arrays import Bools, Floats, Ints, index_type
from .._base.record import record
from .._base.warn import warn
from .._engine.state import BatchedState
from .._frames.rows import Rows
from .._series.batch import Batch, offsets_of
from .._time.axis import TimeAxis, time_twice
from .._time.seasons import SeasonLengths
from .._time.sparseness import sparseness_warning
from .._time.times import Times
from .tree import Tree

LATE_PERIODS = 2  # an item that has had no value for longer has ended


@record
class AlignedHistory:
    """Arrays are by series, then by period. NaN stands where a series has no value."""

    axis: TimeAxis
    values: Floats
    regressors: Floats

    @classmethod
    def of(cls, fitted: BatchedState) -> Self:
        index = fitted.index
        axis = TimeAxis(index.calendars[0], int(index.origins.min()))
        shape = len(index), int(index.lengths.max())
        history = cls.blank(axis, shape, len(index.schema.regressors))
        for series, batch in fitted.panel.parts():
            data = batch.data()
            periods = data.periods() + data.repeat(shape[1] - data.lengths)
            cells = data.repeat(series), periods
            history.values[cells], history.regressors[cells] = (
                data.values,
                data.regressors,
            )
        return history

    @classmethod
    def blank(cls, axis: TimeAxis, shape: tuple[int, int], n_regressors: int) -> Self:
        return cls(
            axis, np.full(shape, np.nan), np.full((*shape, n_regressors), np.nan)
        )

    @property
    def length(self) -> int:
        return self.values.shape[1]

    def starts(self) -> Ints:
        """The period of each series' first value; the last period if it has none."""
        present = ~np.isnan(self.values)
        return np.where(present.any(axis=1), present.argmax(axis=1), self.length - 1)

    def stops(self) -> Ints:
        """The period after each series' last value; 0 if it has none."""
        present = ~np.isnan(self.values[:, ::-1])
        return np.where(present.any(axis=1), self.length - present.argmax(axis=1), 0)

    def batch(self, series: Ints, starts: Ints) -> Batch:
        """Some series, given in increasing order, each from its own start."""
        firsts = np.full(len(self.values), self.length)
        firsts[series] = starts
        cells = np.arange(self.length) >= firsts[:, None]
        values = self.values[cells]
        regressors: Floats = np.empty((len(values), 0))
        if self.regressors.size:
            regressors = self.regressors[cells]
        return Batch(values, offsets_of(self.length - starts), regressors)

    def differs_from(self, earlier: "AlignedHistory") -> Bools:
        """For each series of an earlier history, in the periods that it had."""
        shift = earlier.axis.origin - self.axis.origin
        cells = slice(len(earlier.values)), slice(shift, shift + earlier.length)
        same = _same(self.values[cells], earlier.values).all(axis=1)
        same &= _same(self.regressors[cells], earlier.regressors).all(axis=(1, 2))
        return np.logical_not(same)


def with_rows(
    earlier: AlignedHistory | None,
    rows: Rows,
    series: Ints,
    tree: Tree,
    season: SeasonLengths,
    replaces: bool,
) -> AlignedHistory:
    """A history with the rows of these items in it, and its totals summed afresh."""
    keys = rows.keys
    if keys.time_codes.min() < 0:
        keys.times_at(np.flatnonzero(keys.time_codes < 0))  # says what is wrong
    axis, periods, is_open = _placed(earlier, rows, season)
    shift = -min(int(periods.min()), 0)
    length = max(
        int(periods[is_open].max(initial=0)) + 1, earlier.length if earlier else 0
    )
    axis, shape = replace(axis, origin=axis.origin - shift), (tree.size, length + shift)
    history = AlignedHistory.blank(axis, shape, rows.regressors.shape[1])
    if earlier:
        seen = slice(len(earlier.values)), slice(shift, shift + earlier.length)
        history.values[seen], history.regressors[seen] = (
            earlier.values,
            earlier.regressors,
        )
    if not is_open.all():
        kept = np.flatnonzero(is_open[keys.time_codes])
        series, rows = series[np.unique(keys.id_codes[kept])], rows.take(kept)
    narrow = index_type(history.values.size)  # there are many rows
    cells = (series * history.length + shift).astype(narrow)[rows.keys.id_codes]
    cells += periods.astype(narrow)[rows.keys.time_codes]
    _check_cells(history, cells, rows, replaces or not earlier)
    history.values.ravel()[cells] = rows.values
    if history.regressors.size:
        history.regressors.reshape(history.values.size, -1)[cells] = rows.regressors
    del cells
    _sum_totals(history, tree)
    return history


def mean_over_items(tree: Tree, regressors: Floats, counted: Bools) -> Floats:
    """The regressors of every series, from those of the items that are `counted`."""
    sums = tree.summed(np.where(counted[..., None], regressors, 0))
    counts = tree.summed(1.0 * counted)[..., None]
    return sums / np.where(counts > 0, counts, np.nan)


def _placed(
    earlier: AlignedHistory | None, rows: Rows, season: SeasonLengths
) -> tuple[TimeAxis, Ints, Bools]:
    """The axis; the period of each distinct time, and whether it gives that its value."""
    keys = rows.keys
    assert keys.times is not None
    a_row = np.empty(len(keys.times), dtype=np.int64)
    a_row[keys.time_codes] = np.arange(len(rows.values), dtype=np.uint32)
    times: Times = keys.times_at(a_row)
    start = 0
    if earlier is None:
        axis, found = TimeAxis.infer(times, keys.what, season)
    else:
        axis = earlier.axis.settled(times, keys.what, season)
        start = min(earlier.length, int(axis.periods(times, keys.what).min()))
        found = axis.following(times, start, keys.what)
    if doubt := sparseness_warning(found.periods, times, max(start, 0)):
        warn(doubt)
    is_open = np.ones(len(times), dtype=bool)
    for spare in (found.repeated, found.closed):
        if spare is not None:
            is_open &= ~spare
    return axis, found.periods + start, is_open


def _check_cells(
    history: AlignedHistory, cells: Ints, rows: Rows, replaces: bool
) -> None:
    keys = rows.keys
    taken = np.zeros(history.values.size, dtype=bool)
    taken[cells] = True
    if np.count_nonzero(taken) < len(cells):
        order = np.argsort(cells, kind="stable")
        pair = order[(np.diff(cells[order]) == 0).argmax() :][:2]
        raise time_twice(keys.times_at(pair), np.arange(2), keys.what, _MORE_KEYS)
    if not replaces and (seen := ~np.isnan(history.values.ravel()[cells])).any():
        assert keys.ids is not None
        row = np.array([seen.argmax()])
        raise ValueError(
            f"The item {keys.ids[keys.id_codes[row[0]]]} already has a value at "
            f"{keys.times_at(row).locate(0)}. Pass overlap='replace' to overwrite it."
        )


_MORE_KEYS = (
    "If the rows belong to several items, add the column that says so to levels."
)


def _sum_totals(history: AlignedHistory, tree: Tree) -> None:
    """A total is missing where all its items are. Else an item's gaps are bridged."""
    values = history.values[tree.items]
    present = ~np.isnan(values)
    starts, stops = history.starts()[tree.items], history.stops()[tree.items]
    stops[(stops > 0) & (stops >= history.length - LATE_PERIODS)] = history.length
    for item in np.flatnonzero(present.sum(axis=1) < stops - starts).tolist():
        (known,), life = present[item].nonzero(), np.arange(starts[item], stops[item])
        values[item, life] = np.interp(life, known, values[item, known])
    sums = tree.summing[tree.totals]
    has_items = sums.astype(bool) @ present
    totals = sums @ np.nan_to_num(values, copy=False)
    totals[~has_items] = np.nan
    history.values[tree.totals] = totals
    if history.regressors.size:
        means = mean_over_items(tree, history.regressors[tree.items], present)
        history.regressors[tree.totals] = means[tree.totals]


def _same(ours: Floats, theirs: Floats) -> Bools:
    return (ours == theirs) | (np.isnan(ours) & np.isnan(theirs))
