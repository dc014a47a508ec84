"""Between one series' times and its periods, which count from 0."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._base.arrays import Bools, Ints
from .._base.terms import MAX_HORIZON
from .._base.warn import warn
from .calendars import Calendar, OneTime, RowNumbers
from .date_numbers import check_not_coded, elapsed_advice
from .inference import infer_calendar, on_local_clock
from .seasons import SeasonLengths
from .times import Times
from .zones import HOUR, from_wall, shown_twice_somewhere, to_wall

IN_A_SEARCH = (
    "In a search or a cross-validation, pass cv=RollingOriginSplit(...): the default "
    "folds train on the future."
)
MAX_GAP = 100_000  # periods skipped in a row
MAX_SKIPPED = 10_000_000  # and in all


class RowPeriods(NamedTuple):
    """The period of each of a series' rows."""

    periods: Ints
    # Rows that give no period its value. None where there are none:
    repeated: Bools | None = None  # the second pass of an hour, as clocks go back
    closed: Bools | None = None  # outside the opening hours


@dataclass(frozen=True)
class TimeAxis:
    """A calendar, and its step at which the series starts."""

    calendar: Calendar
    origin: int

    @classmethod
    def infer(
        cls, times: Times, what: str, season: SeasonLengths = ()
    ) -> tuple["TimeAxis", RowPeriods]:
        """The axis of times in any order, for a model's `season`; None is any season."""
        ordered = times[_distinct(times, what)]
        calendar, fits = infer_calendar(ordered)
        if not fits:
            raise _off_step(calendar, times, what)
        calendar = on_local_clock(calendar, ordered, season)
        steps = calendar.match(times)[0]
        repeated = _repeated(calendar, times, steps, what)
        origin = int(steps.min())
        _check_gaps(steps - origin, times, 0)
        return cls(calendar, origin), RowPeriods(steps - origin, repeated)

    @property
    def has_times(self) -> bool:
        return not isinstance(self.calendar, RowNumbers)

    @property
    def knows_step(self) -> bool:
        return not isinstance(self.calendar, OneTime)

    def times(self, periods: Ints) -> Times:
        return self.calendar.times_at(periods + self.origin)

    def passing(self, first: int, stop: int) -> tuple[Ints, Times]:
        """These periods in real time: some come twice, or never, as clocks change."""
        periods = np.arange(first, stop, dtype=np.int64)
        calendar = self.calendar
        if not calendar.meets_clock_changes:
            return periods, self.times(periods)
        wall = calendar.ticks_at(periods + self.origin)
        zone = calendar.format.zone
        both = np.r_[from_wall(wall, zone), from_wall(wall, zone, second=True)]
        real = to_wall(both, zone) == np.r_[wall, wall]
        ticks, places = np.unique(both[real], return_index=True)
        return np.r_[periods, periods][real][places], Times(ticks, calendar.format)

    def upcoming(self, length: int, h: int, after: int | None) -> tuple[Ints, Times]:
        """The next `h` times. `after` is the last repeated time seen, if any was."""
        if not self.calendar.meets_clock_changes:
            return self.passing(length, length + h)
        margin = 2 * HOUR // self.calendar.spacing
        periods, times = self.passing(length - margin, length + h + h // 100 + margin)
        last = int(self.times(np.array([length - 1])).ticks[0])
        last = last if after is None else max(last, after + self.calendar.tolerance)
        first = np.searchsorted(times.ticks, last, "right")
        return np.maximum(periods[first : first + h], 0), times[first : first + h]

    def settled(
        self, times: Times, what: str, season: SeasonLengths = ()
    ) -> "TimeAxis":
        """This axis, or if it has seen a single time, the one that `times` reveal."""
        self.check_kind(times, what)
        if self.knows_step:
            return self
        first = self.times(np.zeros(1, dtype=np.int64))
        later = times.ticks[times.ticks > first.ticks[0]]
        ticks = np.unique(np.r_[first.ticks, later])
        return TimeAxis.infer(replace(first, ticks=ticks), what, season)[0]

    def periods(self, times: Times, what: str) -> Ints:
        """The period of each time. A closed time gets the next that is open."""
        self.check_kind(times, what)
        steps, fits = self.calendar.match(times)
        if not times.format.dated:
            first_two = self.times(np.arange(2)).ticks
            if first_two[0] > 18_000:
                check_not_coded(np.unique(np.r_[first_two, times.ticks]), what)
        if not (fits.all() or (fits | self.calendar.is_closed(times)).all()):
            raise _off_step(self.calendar, times, what)
        return steps - self.origin

    def asked(self, times: Times, length: int, what: str) -> Ints:
        """The periods to predict, for a series of `length` periods."""
        periods = self.settled(times, what).periods(times, what)
        first, last = int(periods.argmin()), int(periods.argmax())
        if periods[first] < 0:
            raise ValueError(
                f"The time {times.locate(first)} is before the training "
                f"data, which starts at {self.describe(0)}. Ask for that time or later. "
                f"{IN_A_SEARCH}"
            )
        if periods[last] - length >= MAX_HORIZON:
            raise ValueError(
                f"The time {times.locate(last)} is "
                f"{periods[last] - length + 1:,} steps ahead, and the limit is "
                f"{MAX_HORIZON:,}. Check it for a typing error."
            )
        return periods

    def following(self, times: Times, length: int, what: str) -> RowPeriods:
        """The periods of new observations, counted from the end of the series."""
        _distinct(times, what)
        periods = self.periods(times, what)
        calendar = self.calendar
        closed = calendar.is_closed(times)
        repeated = np.zeros_like(closed)
        steps = periods[~closed] + self.origin
        again = _repeated(calendar, times[~closed], steps, what, self.origin + length)
        if again is not None:
            repeated[~closed] = again
        early = periods < length - repeated * (HOUR // calendar.spacing)
        if early.any():
            row = int(np.where(early, periods, length).argmin())
            raise ValueError(
                f"partial_fit takes only later times, but {times.locate(row)} "
                f"is not after {self.describe(length - 1)}, the last time seen. "
                "Pass overlap='replace' to overwrite what was seen. For times before the "
                "series began, call fit on all the data."
            )
        _check_gaps(periods, times, length)
        if closed.any():
            warn(
                f"{closed.sum()} row(s), from {times.locate(int(closed.argmax()))}, are "
                "outside the opening hours or days that fit saw, and are left out. If "
                "those have changed, call fit on all the data."
            )
        marks = (mark if mark.any() else None for mark in (repeated, closed))
        return RowPeriods(periods - length, *marks)

    def describe(self, period: int) -> str:
        return self.times(np.array([period])).describe(0)

    def place(self, period: int) -> str:
        """How to speak of a period in a message."""
        when = f" (time {self.describe(period)})" if self.has_times else ""
        return f"position {period}{when}"

    def check_kind(self, times: Times, what: str) -> None:
        kinds = [
            "numbers"
            if not format.dated
            else f"dates {'without' if format.zone is None else 'with'} a time zone"
            for format in (times.format, self.calendar.format)
        ]
        if kinds[0] != kinds[1]:
            raise ValueError(
                f"{what} holds {kinds[0]}, but the model was fitted on {kinds[1]}. "
                "Give times of the same kind."
            )


def _distinct(times: Times, what: str) -> Ints | slice:
    """The distinct times, in order. Refuses repeats that no change of clocks explains."""
    ticks = times.ticks
    if (ticks[1:] > ticks[:-1]).all():
        return slice(None)
    order = np.argsort(ticks, kind="stable")
    gaps = np.diff(ticks[order])
    hourly = times.format.zone is None and times.format.dated
    hourly = hourly and (len(ticks) == 2 or np.median(gaps) <= 1.1 * HOUR)
    for place in np.flatnonzero(gaps == 0).tolist():
        if not (hourly and shown_twice_somewhere(int(ticks[order[place]]))):
            raise time_twice(times, order[place : place + 2], what)
    return order[np.r_[True, gaps > 0]]


def _repeated(
    calendar: Calendar, times: Times, steps: Ints, what: str, first: int | None = None
) -> Bools | None:
    """Which rows are the second pass of their step. Steps before `first` have had one."""
    rises = (steps[1:] > steps[:-1]).all()
    repeated = np.zeros(len(steps), dtype=bool)
    if calendar.meets_clock_changes:
        repeated = times.ticks - calendar.times_at(steps).ticks > calendar.tolerance
    elif calendar.spacing <= HOUR and (
        calendar.on_wall or calendar.format.zone is None
    ):
        if not rises:
            order = np.argsort(
                steps if times.wall is None else times.ticks, kind="stable"
            )
            repeated[:] = True
            repeated[order[np.unique(steps[order], return_index=True)[1]]] = False
        if first is not None:
            repeated |= steps < first
        for row in np.flatnonzero(repeated).tolist():
            repeated[row] = shown_twice_somewhere(int(calendar.ticks_at(steps[row])))
    if not rises:
        keys = 2 * steps + repeated
        order = np.argsort(keys, kind="stable")
        for place in np.flatnonzero(np.diff(keys[order]) == 0)[:1]:
            raise time_twice(times, order[place : place + 2], what)
    return repeated if repeated.any() else None


def time_twice(times: Times, pair: Ints, what: str, advice: str = "") -> ValueError:
    advice = advice or (
        "If the rows belong to several series, give each an id in a PanelForecaster."
    )
    rows = sorted(map(times.row, pair))
    return ValueError(
        f"The time {times.describe(pair[0])} is repeated in {what}, at rows {rows[0]} and "
        f"{rows[1]}. Aggregate or drop the duplicates: see aggregate_periods. {advice}"
    )


def _off_step(calendar: Calendar, times: Times, what: str) -> ValueError:
    steps, fits = calendar.match(times)
    fits |= calendar.is_closed(times)
    if fits.all():  # two times claim one step
        order = np.argsort(steps, kind="stable")
        fits[order[1:]] = np.diff(steps[order]) > 0
    row = int(fits.argmin())
    return ValueError(
        f"The time {times.describe(row)} (row {times.row(row)} of {what}) is off the "
        f"series' regular step of {calendar.step_name()}. Correct it, or resample the "
        f"data to a regular step. {elapsed_advice(times)}".strip()
    )


def _check_gaps(periods: Ints, times: Times, start: int) -> None:
    """Refuse, before any allocation, times that imply a vast number of missing values."""
    skipped = int(periods.max()) + 1 - start - len(periods)
    if skipped <= MAX_GAP:
        return
    order = np.argsort(periods)
    gaps = np.diff(periods[order], prepend=start - 1) - 1
    widest = int(gaps.argmax())
    if gaps[widest] > MAX_GAP or skipped > MAX_SKIPPED:
        before = times.describe(order[widest - 1]) if widest else "the last time seen"
        raise ValueError(
            f"The times skip {skipped:,} periods, {gaps[widest]:,} of them between "
            f"{before} and {times.locate(order[widest])}. The "
            f"limits are {MAX_GAP:,} in one gap and {MAX_SKIPPED:,} in all. Check for a "
            "mistyped year, or fit the part after the gap."
        )
