"""One series' rows on its periods, be it alone or in a panel."""

from typing import NamedTuple

import numpy as np

from .._base.arrays import Bools, Floats
from .._time.axis import RowPeriods, TimeAxis
from .._time.seasons import SeasonLengths
from .._time.times import Times
from .._time.zones import HOUR
from .series_index import Repeats


class SeriesPeriods(NamedTuple):
    axis: TimeAxis
    seen: int  # the periods before those of `rows`
    times: Times
    rows: RowPeriods

    @property
    def span(self) -> int:
        """The periods that the rows add."""
        periods, _, closed = self.rows
        return (
            int((periods if closed is None else periods[~closed]).max(initial=-1)) + 1
        )

    def value_rows(self) -> Bools | slice:
        """The rows that give a period its value."""
        marks = [mark for mark in self.rows[1:] if mark is not None]
        return ~np.any(marks, axis=0) if marks else slice(None)

    def repeats(self, series: int, values: Floats) -> Repeats:
        repeated = self.rows.repeated
        assert repeated is not None
        periods = self.seen + self.rows.periods[repeated]
        calendar, origin = self.axis.calendar, self.axis.origin
        hour_ends = (calendar.ticks_at(periods + origin) // HOUR + 1) * HOUR
        follows = calendar.nearest(hour_ends + calendar.spacing // 2 - 1) - 1 - origin
        ticks = self.times.ticks[repeated]
        return Repeats(
            np.full(len(periods), series), periods, follows, ticks, values[repeated]
        )


def place_series(
    axis: TimeAxis | None, seen: int, times: Times, what: str, season: SeasonLengths
) -> SeriesPeriods:
    """Find the axis of a new series, or continue one that has `seen` periods."""
    if axis is None:
        axis, rows = TimeAxis.infer(times, what, season)
    else:
        axis = axis.settled(times, what, season)
        rows = axis.following(times, seen, what)
    return SeriesPeriods(axis, seen, times, rows)
