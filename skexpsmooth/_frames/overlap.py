"""Find the rows of an update whose times their series has already seen."""

from dataclasses import replace

import numpy as np

from .._base.arrays import Bools, Ints
from .._base.record import record
from .._series.batch import members_of
from .._time.axis import time_twice
from .._time.times import Times
from .answers import last_times
from .rows import Rows
from .series_index import SeriesIndex
from .target import Y_INDEX


@record
class Overlap:
    """Arrays have an item for each row."""

    series: Ints  # -1 for a new id
    periods: Ints
    is_seen: Bools
    overwrites: Bools  # those of the seen that give a period its value
    index: SeriesIndex  # with the new values of hours that came twice
    faults: dict[int, str]  # by series


def find_overlap(index: SeriesIndex, rows: Rows, has_fit: Bools) -> Overlap | None:
    """None if there is none."""
    keys, count = rows.keys, len(rows.values)
    times, axis = keys.times, index.axis()
    if times is None or not axis.has_times:
        return None
    if keys.what == Y_INDEX and not axis.calendar.format.dated:
        return None
    axis.check_kind(times, keys.what)
    if keys.ids is None:
        series, codes = np.zeros(count, dtype=np.int64), np.arange(count)
    else:
        series, codes = index.find(keys.ids)[keys.id_codes], keys.time_codes

    periods = np.zeros(count, dtype=np.int64)
    is_seen, is_open, second_pass = np.zeros((3, count), dtype=bool)
    last = last_times(index).ticks
    (known,) = (np.append(has_fit, False)[series] & (codes >= 0)).nonzero()
    for number, items in members_of(index.calendar_of[series[known]]):
        calendar, at = index.calendars[number], known[items]
        when, whose = times[codes[at]], series[at]
        steps, is_open[at] = calendar.match(when)
        periods[at] = steps - index.origins[whose]
        is_seen[at] = (is_open[at] | calendar.is_closed(when)) & (periods[at] >= 0)
        is_seen[at] &= periods[at] < index.lengths[whose]
        if calendar.meets_clock_changes:
            late = when.ticks - calendar.times_at(steps).ticks
            second_pass[at] = late > calendar.tolerance
            is_seen[at] &= when.ticks <= last[whose] + calendar.tolerance
    if not is_seen.any():
        return None

    repeats = index.repeats
    pairs = zip(repeats.series.tolist(), repeats.periods.tolist(), strict=True)
    repeat_at = {pair: place for place, pair in enumerate(pairs)}
    faults = {}
    for first, again in _same_period(series, periods, is_seen & is_open & ~second_pass):
        one = int(series[again])
        if (one, periods[again]) in repeat_at and times.format.zone is None:
            second_pass[again] = True
        elif one not in faults:
            pair = np.array([first, again])
            both: Times = times.take(pair) if keys.ids is None else keys.times_at(pair)
            faults[one] = str(time_twice(both, np.arange(2), keys.what))
    values = repeats.values.copy()
    for row in np.flatnonzero(is_seen & second_pass).tolist():
        if (place := repeat_at.get((series[row], periods[row]))) is not None:
            values[place] = rows.values[row]
    index = replace(index, repeats=repeats._replace(values=values))
    overwrites = is_seen & is_open & ~second_pass
    return Overlap(series, periods, is_seen, overwrites, index, faults)


def _same_period(series: Ints, periods: Ints, among: Bools) -> list[list[int]]:
    """Pairs of rows that claim one period of one series."""
    (rows,) = among.nonzero()
    rows = rows[np.lexsort([periods[rows], series[rows]])]
    (places,) = ((np.diff(series[rows]) == 0) & (np.diff(periods[rows]) == 0)).nonzero()
    return np.c_[rows[places], rows[places + 1]].tolist()
