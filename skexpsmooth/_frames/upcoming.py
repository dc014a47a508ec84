"""The times that follow each series' last."""

from typing import Any

import numpy as np

from .._base.arrays import Ints
from .._base.terms import MAX_HORIZON
from .._series.batch import members_of
from .._time.times import Times
from .series_index import SeriesIndex

_INTEGERS = int, np.integer


def check_horizon(h: Any) -> int:
    if isinstance(h, bool) or not isinstance(h, _INTEGERS):
        raise TypeError(f"The horizon h must be an integer number of steps, not {h!r}.")
    if not 1 <= h <= MAX_HORIZON:
        raise ValueError(f"The horizon h must be from 1 to {MAX_HORIZON:,}, not {h:,}.")
    return int(h)


def steps_are_plain(index: SeriesIndex) -> bool:
    """Whether the next steps are the next periods, and need no regressors."""
    return not (index.schema.regressors or index.meets_clock_changes)


def next_periods(index: SeriesIndex, h: Any) -> Ints:
    """The periods of each series' next `h` times, a row for each series."""
    periods = index.lengths[:, None] + np.arange(check_horizon(h))
    if index.meets_clock_changes:
        for series, steps, _ in _upcoming(index, h):
            periods[series] = steps - index.origins[series, None]
    return periods


def _upcoming(index: SeriesIndex, h: int) -> list[tuple[Ints, Ints, Ints]]:
    """Groups of series, with rows of their next `h` steps and ticks on the calendar."""
    ends = index.origins + index.lengths
    found = []
    for number, series in members_of(index.calendar_of):
        calendar = index.calendars[number]
        if not calendar.meets_clock_changes:
            distinct, places = np.unique(ends[series], return_inverse=True)
            steps = distinct[:, None] + np.arange(h)
            ticks = calendar.times_at(steps.ravel()).ticks.reshape(-1, h)
            found.append((series, steps[places], ticks[places]))
            continue
        last = np.full(len(index), np.iinfo(np.int64).min)
        np.maximum.at(last, index.repeats.series, index.repeats.ticks)
        keys = np.unique(np.c_[ends, last][series], axis=0, return_inverse=True)[1]
        for _, part in members_of(keys.ravel()):
            one = series[part[index.lengths[series[part]].argmax()]]
            axis = index.axis(one)
            length = int(index.lengths[one])
            periods, times = axis.upcoming(length, h, index.last_repeat(one))
            found.append((series[part], periods + axis.origin, times.ticks))
    return found


def next_times(index: SeriesIndex, h: int) -> Times:
    """The next `h` times of every series, sorted by id."""
    format = index.common_format()
    ticks = np.empty((len(index), h), np.int64 if format.dated else format.dtype)
    for series, _, upcoming in _upcoming(index, h):
        ticks[series] = upcoming
    return Times(ticks[index.order].ravel(), format)
