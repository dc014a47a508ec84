"""Give each row its period, and lay the rows out as a `Batch`."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._base.arrays import Bools, Ints
from .._base.record import record
from .._series.batch import Batch
from .._time.axis import TimeAxis
from .._time.calendars import ROW_NUMBERS
from .._time.seasons import SeasonLengths
from .._time.sparseness import sparseness_warning
from .._time.times import Times
from .panel_periods import PanelPeriods
from .rows import Rows
from .series_index import SeriesIndex
from .series_periods import SeriesPeriods, place_series
from .target import Y_INDEX

_FIRST = np.zeros(1, dtype=np.int64)


@record
class Placed:
    """Arrays have an item for each group, which is the rows of one id."""

    index: SeriesIndex  # once every group is taken in
    series: Ints
    seen: Ints  # the periods that it had before; 0 if it is to be fitted afresh
    spans: Ints  # the periods that it adds
    faults: dict[int, str]
    batch: Callable[[Ints], Batch]  # a copy of some groups' data
    doubts: dict[int, str]  # why the times of some groups look mistaken

    def index_without(self, failed: list[int], before: SeriesIndex) -> SeriesIndex:
        """The index with the known series that have failed as they stood before."""
        if not failed:
            return self.index
        refused = (self.seen > 0) & np.isin(self.series, failed)
        return self.index.reverted(self.series[refused], before)

    def warnings(self) -> dict[str, list[int]]:
        """One for all doubts, in the words of the first, with their series."""
        if not self.doubts:
            return {}
        return {
            next(iter(self.doubts.values())): self.series[list(self.doubts)].tolist()
        }


def place_rows(
    index: SeriesIndex, rows: Rows, has_fit: Bools, season: SeasonLengths
) -> Placed:
    """Series with a fit are continued. `season` is the model's, or None for any."""
    if rows.keys.ids is None:
        return _place_one(index, rows, season)
    index, series = index.with_ids(rows.keys.ids)
    continues = np.append(has_fit, False)[np.minimum(series, len(has_fit))]
    panel = PanelPeriods(index, rows, series, continues, season)
    faults = rows.faults | panel.faults
    return Placed(
        panel.index(),
        series,
        panel.seen,
        panel.spans,
        faults,
        panel.batch,
        panel.doubts(),
    )


def _place_one(index: SeriesIndex, rows: Rows, season: SeasonLengths) -> Placed:
    times, what = rows.keys.times, rows.keys.what
    axis = index.axis() if len(index) else None
    seen = int(index.lengths[0]) if axis else 0
    y_dates, dates, repeats = rows.target_dates, index.target_dates, index.repeats
    if axis and what == Y_INDEX and not axis.calendar.format.dated:
        times, y_dates = None, times  # they place rows only on an axis of dates
    doubt = None
    if times is None or (axis and not axis.has_times):
        axis = axis or TimeAxis(ROW_NUMBERS, 0)
        periods = None
        batch = Batch.of(rows.values.copy(), rows.regressors, rows.censored)
    else:
        found = place_series(axis, seen, times, what, season)
        axis = found.axis
        periods = found.rows.periods
        batch = _batch_of(found, rows)
        doubt = sparseness_warning(periods, times, seen)
        if found.rows.repeated is not None:
            repeats = repeats.joined(found.repeats(0, rows.values))
    if y_dates is not None and axis.has_times and (dates or not seen):
        dates = _target_dates(axis, dates, y_dates, periods, seen)
    if dates and not dates.knows_step and axis.calendar.format.dated:
        dates = replace(
            axis, calendar=replace(axis.calendar, format=dates.calendar.format)
        )
    spans = batch.lengths
    index = SeriesIndex(
        index.schema,
        None,
        index.y_name,
        (axis.calendar,),
        index.ids,
        _FIRST,
        np.array([axis.origin]),
        spans + seen if seen else spans,
        repeats,
        dates,
        index.library,
    )
    doubts = {0: doubt} if doubt else {}
    return Placed(
        index, _FIRST, np.array([seen]), spans, rows.faults, lambda _: batch, doubts
    )


def _batch_of(found: SeriesPeriods, rows: Rows) -> Batch:
    used = found.value_rows()
    return (
        rows.data()
        .at_rows(used)
        .scattered(found.rows.periods[used], np.array([found.span]))
    )


def _target_dates(
    axis: TimeAxis,
    earlier: TimeAxis | None,
    y_dates: Times,
    periods: Ints | None,
    seen: int,
) -> TimeAxis | None:
    """The axis of y's dates, if a forecast needs them to come back dated."""
    calendar = axis.calendar
    if calendar.format.dated:  # the same times, but X may not have come as pandas
        if earlier or calendar.format.pandas:
            return earlier
        return replace(axis, calendar=replace(calendar, format=y_dates.format))
    if earlier:
        dates = earlier
        steps = earlier.periods(y_dates, Y_INDEX)
    else:
        dates, (steps, *_) = TimeAxis.infer(y_dates, Y_INDEX)
    periods = seen + (np.arange(len(steps)) if periods is None else periods)
    if (np.diff(steps[np.argsort(periods)]) <= 0).any():
        raise ValueError(
            "The dates in y's index are not in the order of X's time column. Sort y "
            "by date, or pass its dates as X."
        )
    # Its last date falls on X's last period.
    return replace(dates, origin=dates.origin + int(steps.max() - periods.max()))
