"""The values of all items and totals, on one calendar."""

from dataclasses import replace
from typing import Self

import numpy as np

from .._base.arrays import Bools, Floats, Ints, index_type
from .._base.record import record
from .._base.warn import warn
from .._frames.rows import Rows
from .._frames.schema import Schema
from .._frames.series_index import SeriesIndex
from .._series.batch import Batch, offsets_of
from .._time.axis import TimeAxis, time_twice
from .._time.seasons import SeasonLengths
from .._time.sparseness import sparseness_warning
from .._time.times import Times
from .hierarchy import HierarchyState
from .limits import check_size

LATE_PERIODS = 2  # an item that has had no row for longer has ended


@record
class AlignedHistory:
    """Arrays are by series, then by period. NaN stands where a series has no value."""

    axis: TimeAxis
    values: Floats
    regressors: Floats
    censored: Bools | None
    reaches: Ints  # the period after each item's last row; 0 if it has none

    @classmethod
    def of(cls, fitted: HierarchyState) -> Self:
        index = fitted.index
        axis = TimeAxis(index.calendars[0], int(index.origins.min()))
        shape = len(index), int(index.lengths.max())
        history = cls.blank(axis, shape, index.schema)
        for series, batch in fitted.panel.parts():
            data = batch.data()
            periods = data.periods() + data.repeat(shape[1] - data.lengths)
            history.flat().put(data.repeat(series) * shape[1] + periods, data)
        reaches = fitted.hierarchy.reaches
        history.reaches[:] = (
            history.stops() if reaches is None else reaches - axis.origin
        )
        return history

    @classmethod
    def blank(cls, axis: TimeAxis, shape: tuple[int, int], schema: Schema) -> Self:
        return cls(
            axis,
            np.full(shape, np.nan),
            np.full((*shape, len(schema.regressors)), np.nan),
            None if schema.censored is None else np.zeros(shape, dtype=bool),
            np.zeros(shape[0], dtype=np.int64),
        )

    def flat(self) -> Batch:
        """A view of all cells as one series."""
        regressors = self.regressors.reshape(self.values.size, self.regressors.shape[2])
        censored = None if self.censored is None else self.censored.ravel()
        return Batch.of(self.values.ravel(), regressors, censored)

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

    def ends(self) -> Ints:
        """The period from which each item has ended; the length if it goes on."""
        goes_on = self.reaches >= self.length - LATE_PERIODS
        return np.where(
            self.stops() == 0, 0, np.where(goes_on, self.length, self.reaches)
        )

    def batch(self, series: Ints, starts: Ints) -> Batch:
        """Some series, given in increasing order, each from its own start."""
        firsts = np.full(len(self.values), self.length)
        firsts[series] = starts
        cells = np.arange(self.length) >= firsts[:, None]
        return self.flat().at_rows(cells.ravel(), offsets_of(self.length - starts))

    def differs_from(self, earlier: "AlignedHistory") -> Bools:
        """For each series of an earlier history, in the periods that it had."""
        shift = earlier.axis.origin - self.axis.origin
        cells = slice(len(earlier.values)), slice(shift, shift + earlier.length)
        same = _same(self.values[cells], earlier.values).all(axis=1)
        same &= _same(self.regressors[cells], earlier.regressors).all(axis=(1, 2))
        if self.censored is not None:
            same &= (self.censored[cells] == earlier.censored).all(axis=1)
        return np.logical_not(same)


def with_rows(
    earlier: AlignedHistory | None,
    rows: Rows,
    series: Ints,
    index: SeriesIndex,
    season: SeasonLengths,
    replaces: bool,
) -> AlignedHistory:
    """A history with the rows of these items in it. Its totals are yet to be summed."""
    keys = rows.keys
    if keys.time_codes.min() < 0:
        keys.times_at(np.flatnonzero(keys.time_codes < 0))  # says what is wrong
    axis, periods, is_open, doubt = _placed(earlier, rows, season)
    shift = -min(int(periods.min()), 0)
    length = max(
        int(periods[is_open].max(initial=0)) + 1, earlier.length if earlier else 0
    )
    axis, shape = (
        replace(axis, origin=axis.origin - shift),
        (len(index), length + shift),
    )
    check_size(shape, periods, earlier.length if earlier else 0, keys)
    if doubt:
        warn(doubt)
    history = AlignedHistory.blank(axis, shape, index.schema)
    if earlier:
        seen = slice(len(earlier.values)), slice(shift, shift + earlier.length)
        history.values[seen], history.regressors[seen] = (
            earlier.values,
            earlier.regressors,
        )
        history.reaches[seen[0]] = earlier.reaches + shift
        if history.censored is not None:
            history.censored[seen] = earlier.censored
    if not is_open.all():
        kept = np.flatnonzero(is_open[keys.time_codes])
        series, rows = series[np.unique(keys.id_codes[kept])], rows.take(kept)
    narrow = index_type(history.values.size)  # there are many rows
    cells = (series * history.length + shift).astype(narrow)[rows.keys.id_codes]
    cells += periods.astype(narrow)[rows.keys.time_codes]
    has_row = _checked_cells(history, cells, rows, replaces or not earlier)
    history.flat().put(cells, rows.data())
    reaches = (history.length - has_row[:, ::-1].argmax(axis=1)) * has_row.any(axis=1)
    np.maximum(history.reaches, reaches, out=history.reaches)
    return history


def _placed(
    earlier: AlignedHistory | None, rows: Rows, season: SeasonLengths
) -> tuple[TimeAxis, Ints, Bools, str | None]:
    """The axis; the period of each distinct time, and whether it gives that its value;
    and why the times look mistaken.
    """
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
    doubt = sparseness_warning(found.periods, times, max(start, 0))
    is_open = np.ones(len(times), dtype=bool)
    for spare in (found.repeated, found.closed):
        if spare is not None:
            is_open &= ~spare
    return axis, found.periods + start, is_open, doubt


def _checked_cells(
    history: AlignedHistory, cells: Ints, rows: Rows, replaces: bool
) -> Bools:
    """Marks them, by series and period."""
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
    return taken.reshape(history.values.shape)


_MORE_KEYS = (
    "If the rows belong to several items, add the column that says so to levels."
)


def _same(ours: Floats, theirs: Floats) -> Bools:
    return (ours == theirs) | (np.isnan(ours) & np.isnan(theirs))
