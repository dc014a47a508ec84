"""What `fit` learned of X: the series' ids, and where each stands on its calendar."""

from dataclasses import field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from .._base.record import record
from .._series.batch import members_of
from .._time.axis import TimeAxis
from .._time.calendars import Calendar
from .._time.dating import Dating
from .._time.times import TimeFormat, Times
from .frame_format import FrameFormat
from .ids import as_text
from .schema import Schema

_NONE = np.empty(0, dtype=np.int64)


class Repeats(NamedTuple):
    """Rows from the second pass of an hour, as clocks went back. They move no state."""

    series: Ints = _NONE
    periods: Ints = _NONE
    follows: Ints = _NONE  # the last period before the clocks went back
    ticks: Ints = _NONE
    values: Floats = np.empty(0)

    def take(self, chosen: np.ndarray) -> "Repeats":
        return Repeats(*(column[chosen] for column in self))

    def joined(self, *others: "Repeats") -> "Repeats":
        return Repeats(*map(np.concatenate, zip(self, *others, strict=True)))


_NO_REPEATS = Repeats()


@record
class SeriesIndex:
    """Series are numbered as they arrive. One series is a panel of one, with no id."""

    schema: Schema
    frame_format: FrameFormat | None = None
    y_name: Any = None
    calendars: tuple[Calendar, ...] = ()
    # An item for each series:
    ids: np.ndarray = field(default_factory=_NONE.copy)
    calendar_of: Ints = field(default_factory=_NONE.copy)
    origins: Ints = field(default_factory=_NONE.copy)
    lengths: Ints = field(default_factory=_NONE.copy)

    repeats: Repeats = _NO_REPEATS
    target_dates: TimeAxis | None = None  # y's, where they date one series' forecast
    library: str = "numpy"  # of one series' tables

    def __len__(self) -> int:
        return len(self.lengths)

    @cached_property
    def numbers(self) -> dict[Any, int]:
        return dict(zip(self.ids.tolist(), range(len(self)), strict=True))

    @cached_property
    def order(self) -> Ints:
        """The series, sorted by id."""
        format = self.frame_format
        return np.arange(len(self)) if format is None else format.order(self.ids)

    @property
    def time_format(self) -> TimeFormat | None:
        """How later times are to be read."""
        return self.calendars[0].format if self.calendars else None

    @property
    def meets_clock_changes(self) -> bool:
        return any(calendar.meets_clock_changes for calendar in self.calendars)

    def common_format(self) -> TimeFormat:
        """One that can hold the times of every series."""
        format = self.calendars[0].format
        fractions = any(c.format.dtype == "float64" for c in self.calendars)
        return replace(format, dtype="float64") if fractions else format

    def find(self, ids: np.ndarray) -> Ints:
        """The number of each id, or -1."""
        if not len(self):
            return np.full(len(ids), -1)
        return np.array([self.numbers.get(label, -1) for label in ids.tolist()])

    def check_types(self, unknown: np.ndarray) -> None:
        """Refuse an unknown id that is a known one in another type, as "15" is 15."""
        if not len(unknown) or not len(self):
            return
        known = {as_text(label): label for label in self.ids.tolist()}
        for label in unknown.tolist():
            if as_text(label) in known:
                raise ValueError(
                    f"The id {label!r} is unknown, but the model has the id "
                    f"{known[as_text(label)]!r}, which differs only in its type. Convert "
                    "the ids to the type that fit saw, as with astype(int) or astype(str)."
                )

    def name(self, series: int) -> str:
        return repr(self.ids[series : series + 1].tolist()[0])

    def with_ids(self, ids: np.ndarray) -> tuple["SeriesIndex", Ints]:
        """The index with a blank entry for each new id, and every id's number."""
        series = self.find(ids)
        new = np.flatnonzero(series < 0)
        if not len(new):
            return self, series
        self.check_types(ids[new])
        series[new] = len(self) + np.arange(len(new))
        if len(self):
            ids = np.concatenate([self.ids, ids[new]])
        blank = np.zeros(len(new), dtype=np.int64)
        columns: dict[str, Any] = {
            name: np.concatenate([getattr(self, name), blank]) for name in _POSITION
        }
        return replace(self, ids=ids, **columns), series

    def reverted(self, series: Ints, earlier: "SeriesIndex") -> "SeriesIndex":
        """The index with these series as they stood in an earlier one."""
        columns: dict[str, Any] = {
            name: getattr(self, name).copy() for name in _POSITION
        }
        for name, column in columns.items():
            column[series] = getattr(earlier, name)[series]
        kept = ~np.isin(self.repeats.series, series)
        kept[: len(earlier.repeats.series)] = True
        return replace(self, repeats=self.repeats.take(kept), **columns)

    def take(self, series: Ints) -> "SeriesIndex":
        """Of these series only, which are given in increasing order."""
        columns: dict[str, Any] = {
            name: getattr(self, name)[series] for name in ("ids", *_POSITION)
        }
        repeats = self.repeats.take(np.isin(self.repeats.series, series))
        repeats = repeats._replace(series=series.searchsorted(repeats.series))
        return replace(self, repeats=repeats, **columns)

    def axis(self, series: int = 0) -> TimeAxis:
        return TimeAxis(
            self.calendars[self.calendar_of[series]], int(self.origins[series])
        )

    def dates(self, series: int = 0) -> TimeAxis | None:
        """What dates a series' forecast: y's index, or else X's time."""
        if self.target_dates is None and self.calendars[0].format.dated:
            return self.axis(series)
        return self.target_dates

    def dating_calendars(self) -> tuple[Calendar, ...]:
        """The calendars that suggest seasons, numbered as `calendar_of` has them."""
        dates = self.target_dates
        return self.calendars if dates is None else (dates.calendar,)

    def dating(self, series: Ints, holidays: np.ndarray) -> Dating:
        origins = self.origins[series]
        if self.target_dates:
            origins[:] = self.target_dates.origin
        return Dating(
            self.dating_calendars(), self.calendar_of[series], origins, holidays
        )

    def usual_seasons(self) -> Ints:
        usual = [calendar.seasons().usual for calendar in self.dating_calendars()]
        return np.array(usual)[self.calendar_of]

    def last_repeat(self, series: int = 0) -> int | None:
        ticks = self.repeats.ticks[self.repeats.series == series]
        return int(ticks.max()) if len(ticks) else None

    def periods(self, series: Ints, times: Times, codes: Ints) -> tuple[Ints, Bools]:
        """The period of ``times[codes]`` in each series, and whether it has one."""
        steps, fits = np.empty(len(series), np.int64), np.empty(len(series), bool)
        for calendar, rows in members_of(self.calendar_of[series]):
            used, places = np.unique(codes[rows], return_inverse=True)
            found, on_step = self.calendars[calendar].match(times[used])
            steps[rows], fits[rows] = found[places], (on_step & (used >= 0))[places]
        return steps - self.origins[series], fits

    def alone(self, series: int) -> "SeriesIndex":
        """As if the series had been fitted alone, on X without the ids."""
        one = [series]
        repeats = self.repeats.take(self.repeats.series == series)
        return SeriesIndex(
            replace(self.schema.without(self.schema.ids), pool=()),
            y_name=self.y_name,
            calendars=(self.axis(series).calendar,),
            calendar_of=np.zeros(1, dtype=np.int64),
            origins=self.origins[one],
            lengths=self.lengths[one],
            repeats=repeats._replace(series=0 * repeats.series),
            library=self.frame_format.library if self.frame_format else self.library,
        )


_POSITION = "calendar_of", "origins", "lengths"
