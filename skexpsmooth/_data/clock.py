"""Between a series' times and its periods, which count from 0."""

from dataclasses import dataclass, replace

import numpy as np

from .._models.track import MAX_HORIZON
from .._recursion.layout import Ints
from .calendars import Calendar, OneTime
from .inference import check_not_coded, infer_calendar
from .times import Times

MAX_GAP = 100_000  # periods skipped in a row
MAX_SKIPPED = 10_000_000  # and in all


@dataclass(frozen=True)
class Clock:
    """A calendar, and its step at which the series starts."""

    calendar: Calendar
    origin: int

    @classmethod
    def infer(cls, times: Times, what: str) -> tuple["Clock", Ints]:
        """The clock of times in any order, and the period of each."""
        order = _sorting(times, what)
        ordered = times[order]
        if not times.style.dated:
            check_not_coded(ordered.ticks, what)
        calendar, steps = infer_calendar(ordered)
        if not len(steps):
            raise _off_step(calendar, times, what)
        periods = np.empty_like(steps)
        periods[order] = steps - steps[0]
        _check_gaps(periods, times, 0)
        return cls(calendar, int(steps[0])), periods

    @property
    def knows_step(self) -> bool:
        return not isinstance(self.calendar, OneTime)

    def times(self, periods: Ints) -> Times:
        return self.calendar.times_at(periods + self.origin)

    def settled(self, times: Times, what: str) -> "Clock":
        """This clock, or if it has seen a single time, the one that `times` reveal."""
        self.check_kind(times, what)
        if self.knows_step:
            return self
        first = self.times(np.zeros(1, dtype=np.int64))
        later = times.ticks[times.ticks > first.ticks[0]]
        ticks = np.unique(np.r_[first.ticks, later])
        return Clock.infer(replace(first, ticks=ticks), what)[0]

    def periods(self, times: Times, what: str) -> Ints:
        """The period of each time, which must be on the step."""
        self.check_kind(times, what)
        steps, fits = self.calendar.match(times)
        if not times.style.dated:
            own = self.times(np.arange(2)).ticks
            if own[0] > 18_000:
                check_not_coded(np.unique(np.r_[own, times.ticks]), what)
        if not fits.all():
            raise _off_step(self.calendar, times, what)
        return steps - self.origin

    def asked(self, times: Times, length: int, what: str) -> Ints:
        """The periods to predict, for a series of `length` periods."""
        periods = self.settled(times, what).periods(times, what)
        first, last = int(periods.argmin()), int(periods.argmax())
        if periods[first] < 0:
            raise ValueError(
                f"The time {times.locate(first)} is before the training "
                f"data, which starts at {self.describe(0)}. Ask for that time or later."
            )
        if periods[last] - length >= MAX_HORIZON:
            raise ValueError(
                f"The time {times.locate(last)} is "
                f"{periods[last] - length + 1:,} steps ahead, and the limit is "
                f"{MAX_HORIZON:,}. Check it for a typing error."
            )
        return periods

    def following(self, times: Times, length: int, what: str) -> Ints:
        """The periods of new observations, counted from the end of the series."""
        _sorting(times, what)
        periods = self.periods(times, what)
        if periods.min() < length:
            row = int(periods.argmin())
            raise ValueError(
                f"partial_fit takes only later times, but {times.locate(row)} "
                f"is not after {self.describe(length - 1)}, the last time seen. "
                "Drop the earlier or overlapping rows, or call fit on all the data."
            )
        if len(np.unique(periods)) < len(periods):
            raise _off_step(self.calendar, times, what)
        _check_gaps(periods, times, length)
        return periods - length

    def describe(self, period: int) -> str:
        return self.times(np.array([period])).describe(0)

    def check_kind(self, times: Times, what: str) -> None:
        kinds = [
            "numbers"
            if not style.dated
            else f"dates {'without' if style.zone is None else 'with'} a time zone"
            for style in (times.style, self.calendar.style)
        ]
        if kinds[0] != kinds[1]:
            raise ValueError(
                f"{what} holds {kinds[0]}, but the model was fitted on {kinds[1]}. "
                "Give times of the same kind."
            )


def _sorting(times: Times, what: str) -> Ints | slice:
    """What puts the times in order. Refuses repeated times."""
    ticks = times.ticks
    if (ticks[1:] > ticks[:-1]).all():
        return slice(None)
    order = np.argsort(ticks, kind="stable")
    repeats = np.flatnonzero(np.diff(ticks[order]) == 0)
    if len(repeats):
        one, other = order[repeats[0] : repeats[0] + 2]
        time, (one, other) = times.describe(one), sorted(map(times.row, (one, other)))
        raise ValueError(
            f"The time {time} is repeated in {what}, at rows {one} and "
            f"{other}. Aggregate or drop the duplicates. If the rows belong to several "
            "series, give each an id in a PanelForecaster; if clocks went back, add "
            "the time zone."
        )
    return order


def _off_step(calendar: Calendar, times: Times, what: str) -> ValueError:
    steps, fits = calendar.match(times)
    if fits.all():  # two times claim one step
        order = np.argsort(steps, kind="stable")
        fits[order[1:]] = np.diff(steps[order]) > 0
    row = int(fits.argmin())
    return ValueError(
        f"The time {times.describe(row)} (row {times.row(row)} of {what}) is off the "
        f"series' regular step of {calendar.step_name()}. Correct it, or resample the "
        "data to a regular step."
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
