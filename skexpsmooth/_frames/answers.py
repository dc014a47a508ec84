"""Write results in the form that the data came in."""

from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Floats, Ints
from .._base.terms import Columns
from .._series.batch import members_of, offsets_of, ranges
from .._time.times import TICK, TimeFormat, Times
from .._time.zones import from_wall, to_wall
from .frame_format import FrameFormat
from .series_index import SeriesIndex


def dated_forecast(index: SeriesIndex, values: Floats) -> Any:
    """One series' next values, as a dated series if it was fitted on one."""
    dates = index.dates()
    if dates is None or not (dates.calendar.format.pandas and dates.knows_step):
        return values
    _, times = dates.upcoming(int(index.lengths[0]), len(values), index.last_repeat())
    return times.with_values(values, index.y_name)


def series_frame(index: SeriesIndex, columns: Columns) -> Any:
    """Columns for one series' next steps, after their times."""
    h, length = len(columns["forecast"]), int(index.lengths[0])
    dates, schema = index.dates(), index.schema
    axis = dates or index.axis()
    times = Times(length + np.arange(h), TimeFormat("int64"))
    if axis.knows_step:
        times = axis.upcoming(length, h, index.last_repeat())[1]
    name = axis.calendar.format.name
    if (
        schema.time is not None
        and schema.names
        and (not dates or index.axis().calendar.format.dated)
    ):
        name = schema.key(schema.time)
    name = name if isinstance(name, str) else "ds"
    if name in columns:
        raise ValueError(f"The result needs the column name {name!r}. Rename X's.")
    return FrameFormat(index.library, (), False).frame(
        [], index.ids, h, {name: times} | columns
    )


class Answer(NamedTuple):
    """A long frame that is not yet written: so many rows for each of these series."""

    series: Ints
    counts: Ints | int
    times: Times | None
    columns: Columns


def long_frame(index: SeriesIndex, answer: Answer) -> Any:
    """With the ids, any times, and the columns."""
    series, counts, times, columns = answer
    schema, format = index.schema, index.frame_format
    assert format is not None
    names = list(map(schema.key, schema.ids))
    when = {}
    if times is not None:
        when[times.format.name if schema.time is None else schema.key(schema.time)] = (
            times
        )
    if clash := {*names, *when} & set(columns):
        raise ValueError(f"The result needs the column name {clash}. Rename X's.")
    return format.frame(names, index.ids[series], counts, when | columns)


def last_times(index: SeriesIndex) -> Times:
    """That of each series' last period."""
    format = index.common_format()
    ticks = np.empty(len(index), np.int64 if format.dated else format.dtype)
    ends = index.origins + index.lengths - 1
    for number, series in members_of(index.calendar_of):
        ticks[series] = index.calendars[number].times_at(ends[series]).ticks
    np.maximum.at(ticks, index.repeats.series, index.repeats.ticks)
    return Times(ticks, format)


def in_real_time(
    index: SeriesIndex, series: Ints, sheet: Columns, offsets: Ints
) -> tuple[Ints, Times, Columns]:
    """The worksheets of these series, with a row for each time that passed.

    `sheet` has each series' periods from its offset on. Returns each series' number of
    rows, their times, and the columns.
    """
    lengths = index.lengths[series]
    format = index.common_format()
    owner = np.arange(len(series)).repeat(lengths)
    periods = ranges(np.zeros_like(lengths), lengths)
    ticks = np.empty(len(periods), np.int64 if format.dated else format.dtype)
    real = np.ones(len(periods), dtype=bool)
    for number, rows in members_of(index.calendar_of[series][owner]):
        calendar = index.calendars[number]
        steps = (index.origins[series][owner] + periods)[rows]
        span = np.arange(steps.min(), steps.max() + 1, dtype=np.int64)
        # Most series share their steps, and a calendar is costly to consult.
        span, places = (
            (span, steps - span[0]) if len(span) < len(steps) else (steps, slice(None))
        )
        ticks[rows] = calendar.times_at(span).ticks[places]
        if calendar.meets_clock_changes:
            wall = calendar.ticks_at(span)
            real[rows] = (to_wall(from_wall(wall, format.zone), format.zone) == wall)[
                places
            ]
    cells = offsets[series][owner] + periods
    place = np.full(len(index), -1)
    place[series] = np.arange(len(series))
    repeats = index.repeats.take(place[index.repeats.series] >= 0)
    if real.all() and not len(repeats.series):
        return lengths, Times(ticks, format), {n: c[cells] for n, c in sheet.items()}

    repeats = repeats.take(np.argsort(repeats.ticks, kind="stable"))
    whose = place[repeats.series]
    at = offsets_of(lengths)[whose] + np.minimum(repeats.follows + 1, lengths[whose])
    order = np.lexsort([whose, at])
    repeats = repeats.take(order)
    whose = whose[order]
    at = at[order]
    real = np.insert(real, at, True)
    cells = np.insert(cells, at, offsets[repeats.series] + repeats.periods)
    columns = {name: column[cells] for name, column in sheet.items()}
    added = at + np.arange(len(at))
    columns["y"][added] = repeats.values
    if "error" in columns:
        columns["error"][added] = repeats.values - columns["fitted"][added]
    return (
        np.bincount(np.insert(owner, at, whose)[real], minlength=len(series)),
        Times(np.insert(ticks, at, repeats.ticks)[real], format),
        {name: column[real] for name, column in columns.items()},
    )


def has_clock_changes(index: SeriesIndex) -> bool:
    """Whether a worksheet's rows may be other than its periods."""
    return index.meets_clock_changes or bool(len(index.repeats.series))


def for_plots(times: Times) -> np.ndarray:
    """Plain numbers, or local dates."""
    return times.on_wall(times.format).view(TICK) if times.format.dated else times.ticks
