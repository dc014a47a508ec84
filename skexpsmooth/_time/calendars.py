"""Regular steps in time. Each calendar numbers its steps from an origin of its own."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from .._base.arrays import Bools, Ints
from .seasons import CalendarSeasons
from .times import TimeFormat, Times
from .zones import DAY, HOUR, MINUTE, SECOND, WEEK, is_fixed

YEAR = 365.25 * DAY
MOST_JITTER = 90 * SECOND
WORK_WEEK = "1111100"
_EPOCH = np.datetime64("1970-01-01")
THURSDAY = 3  # on which 1970 began
MONTH_NAMES = (  # in English, whatever the locale
    *("January", "February", "March", "April", "May", "June", "July", "August"),
    *("September", "October", "November", "December"),
)
_HOLIDAY_DAYS = 4  # how far holidays may push a month's first or last business day


@dataclass(frozen=True)
class Calendar(ABC):
    format: TimeFormat
    on_wall: bool  # steps follow local clocks, across a change of offset

    @abstractmethod
    def nearest(self, ticks: np.ndarray) -> Ints:
        """The steps that the ticks would be, if they are on the calendar."""

    @abstractmethod
    def ticks_at(self, steps: Ints) -> np.ndarray: ...

    @abstractmethod
    def step_name(self) -> str: ...

    def seasons(self) -> CalendarSeasons:
        return CalendarSeasons()

    def step_kind(self) -> str:
        """Series whose calendars agree in this can be aligned by date."""
        return self.step_name()

    def origin_step(self) -> int:
        """Its step 0, in a count that all calendars of its `step_kind` share."""
        return 0

    @property
    def spacing(self) -> int:
        """About the ticks between two steps that follow one another."""
        return DAY

    @property
    def tolerance(self) -> int:
        """How far a reading may be off its step."""
        return min(self.spacing // 5, MOST_JITTER) if self.format.dated else 0

    @property
    def meets_clock_changes(self) -> bool:
        """Whether some steps come twice, or never, as the clocks of its zone change."""
        return self.on_wall and self.spacing <= HOUR and not is_fixed(self.format.zone)

    def accepts(self, ticks: np.ndarray, expected: np.ndarray, tolerance: int) -> Bools:
        return abs(ticks - expected) <= tolerance if tolerance else ticks == expected

    def is_closed(self, times: Times) -> Bools:
        """Which times are on the step, but on days or at hours that have no periods."""
        return np.zeros(len(times), dtype=bool)

    def match(self, times: Times, exact: bool = False) -> tuple[Ints, Bools]:
        """Each time's step, and whether the time is on it."""
        ticks = times.on_wall(self.format) if self.on_wall else times.ticks
        tolerance = 0 if exact else self.tolerance
        steps = self.nearest(ticks + tolerance if tolerance else ticks)
        fits = self.accepts(ticks, self.ticks_at(steps), tolerance)
        if self.on_wall and self.format.zone is not None and not fits.all():
            # A step that the clocks skip comes later, and may be nearer to the next one.
            for back in (0, 1):
                rows = np.flatnonzero(~fits)
                rows = rows[
                    self.times_at(steps[rows] - back).ticks == times.ticks[rows]
                ]
                steps[rows] -= back
                fits[rows] = True
        return steps, fits

    def times_at(self, steps: Ints) -> Times:
        # On Windows, NumPy 1 counts in 32 bits, which hold half an hour of ticks.
        ticks = self.ticks_at(steps.astype(np.int64, copy=False))
        return (
            Times.from_wall(ticks, self.format)
            if self.on_wall
            else Times(ticks, self.format)
        )


@dataclass(frozen=True)
class Numbers(Calendar):
    """Evenly spaced numbers. Fractions may be rounded, as 1949.083 is."""

    origin: float
    step: float

    def nearest(self, ticks: np.ndarray) -> Ints:
        steps = np.rint((ticks - self.origin) / self.step)
        return np.clip(steps, -1e18, 1e18).astype(np.int64)

    def ticks_at(self, steps: Ints) -> np.ndarray:
        return self.origin + steps * self.step

    def accepts(self, ticks: np.ndarray, expected: np.ndarray, tolerance: int) -> Bools:
        whole = self.origin % 1 == 0 and self.step % 1 == 0
        return abs(ticks - expected) <= (1e-6 if whole else 0.02 * self.step)

    def step_name(self) -> str:
        return f"{self.step:g}"

    def origin_step(self) -> int:
        return round(self.origin / self.step)


@dataclass(frozen=True)
class RowNumbers(Numbers):
    """Rows that have no time, and follow one another."""


ROW_NUMBERS = RowNumbers(TimeFormat("int64"), False, 0, 1)


@dataclass(frozen=True)
class Durations(Calendar):
    """A fixed time apart."""

    origin: int
    step: int

    def nearest(self, ticks: np.ndarray) -> Ints:
        return (ticks - self.origin + self.step // 2) // self.step

    def ticks_at(self, steps: Ints) -> np.ndarray:
        return self.origin + steps * self.step

    @property
    def spacing(self) -> int:
        return self.step

    def seasons(self) -> CalendarSeasons:
        step = self.step
        if step == DAY:
            return daily(7)
        if step in (WEEK, 2 * WEEK):
            return CalendarSeasons(
                52 * WEEK // step, (), round(YEAR / step, 2), 13 * WEEK // step
            )
        shortest = MINUTE if step < MINUTE else HOUR if step < 5 * MINUTE else DAY
        if step > DAY or shortest % step:
            return yearly(13 if step == 4 * WEEK else 1)
        cycles = tuple(
            span // step for span in (MINUTE, HOUR, DAY, WEEK) if span >= shortest
        )
        horizon = min(2 * DAY // step, 48 * cycles[0])
        return CalendarSeasons(cycles[0], cycles, YEAR / step, horizon, DAY // step)

    def step_name(self) -> str:
        return duration_name(self.step)

    def origin_step(self) -> int:
        return int(self.origin // self.step)


@dataclass(frozen=True)
class BusinessDays(Calendar):
    """Some days of each week. A holiday is a step that has no value."""

    weekmask: str  # from Monday; of two weeks for every second business day, and so on
    time_of_day: int

    def nearest(self, ticks: np.ndarray) -> Ints:
        weeks, weekdays = np.divmod(ticks // DAY + THURSDAY, len(self.weekmask))
        return weeks * len(self._open()) + np.searchsorted(self._open(), weekdays)

    def ticks_at(self, steps: Ints) -> np.ndarray:
        weeks, places = np.divmod(steps, len(self._open()))
        days = len(self.weekmask) * weeks + self._open()[places] - THURSDAY
        return days * DAY + self.time_of_day

    def is_closed(self, times: Times) -> Bools:
        every_day = Durations(self.format, True, self.time_of_day, DAY)
        return every_day.match(times)[1] & ~self.match(times)[1]

    def _open(self) -> Ints:
        return np.flatnonzero([flag == "1" for flag in self.weekmask])

    def seasons(self) -> CalendarSeasons:
        return daily(self.weekmask.count("1"), len(self.weekmask) // 7)

    def step_name(self) -> str:
        return f"{len(self.weekmask) // 7} business day ({self.seasons().usual} a week)"

    def step_kind(self) -> str:
        return f"business days {self.weekmask}"


@dataclass(frozen=True)
class Months(Calendar):
    """One day of every so many months, moved on or back to a day in `weekmask`."""

    origin: int
    step: int
    day: int  # 31 is the end of any month
    weekmask: str | None
    backward: bool
    time_of_day: int

    def nearest(self, ticks: np.ndarray) -> Ints:
        return (months_of(ticks) - self.origin) // self.step

    def ticks_at(self, steps: Ints) -> np.ndarray:
        months = self.origin + steps * self.step
        days = np.minimum(first_days(months) + self.day - 1, first_days(months + 1) - 1)
        if self.weekmask:
            roll = "backward" if self.backward else "forward"
            moved = np.busday_offset(_EPOCH + days, 0, roll, self.weekmask)  # type: ignore[call-overload]
            days = moved.view(np.int64)
        return days * DAY + self.time_of_day

    def accepts(self, ticks: np.ndarray, expected: np.ndarray, tolerance: int) -> Bools:
        if self.weekmask != WORK_WEEK:
            return super().accepts(ticks, expected, tolerance)
        days, rest = np.divmod(
            expected - ticks if self.backward else ticks - expected, DAY
        )
        on_weekday = weekdays_of(ticks) < 5
        return (rest == 0) & (days >= 0) & (days <= _HOLIDAY_DAYS) & on_weekday

    def seasons(self) -> CalendarSeasons:
        return yearly(1 if 12 % self.step else 12 // self.step)

    def step_name(self) -> str:
        return f"{self.step} month(s)"

    def origin_step(self) -> int:
        return int(self.origin // self.step)


@dataclass(frozen=True)
class OneTime(Calendar):
    """A single time, which does not tell its step."""

    tick: float

    def nearest(self, ticks: np.ndarray) -> Ints:
        return np.zeros(len(ticks), dtype=np.int64)

    def ticks_at(self, steps: Ints) -> np.ndarray:
        return np.full(len(steps), self.tick)

    def step_name(self) -> str:
        return "unknown size"


def yearly(steps: int) -> CalendarSeasons:
    """The seasons of a calendar with so many steps in every year."""
    return CalendarSeasons(
        steps, (steps,) if steps > 1 else (), horizon=13 * (steps > 50)
    )


def daily(days: int, weeks: int = 1) -> CalendarSeasons:
    """The seasons of a calendar with so many days in every so many weeks."""
    year = round(days * YEAR / (weeks * WEEK), 2)
    return CalendarSeasons(days, (days,) if days > 1 else (), year, 2 * days)


def duration_name(step: int) -> str:
    units = {"day": DAY, "hour": HOUR, "minute": MINUTE}
    unit = next((unit for unit, size in units.items() if step % size == 0), "second")
    return f"{step / units.get(unit, SECOND):g} {unit}(s)"


def weekdays_of(ticks: Ints) -> Ints:
    """From 0 for Monday."""
    return (ticks // DAY + THURSDAY) % 7


def months_of(ticks: Ints) -> Ints:
    """Months since January 1970."""
    return (ticks // DAY).view("datetime64[D]").astype("datetime64[M]").view(np.int64)


def first_days(months: Ints) -> Ints:
    """Days since 1970 of each month's first day."""
    return months.view("datetime64[M]").astype("datetime64[D]").view(np.int64)
