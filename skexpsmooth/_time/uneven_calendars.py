"""Calendars whose steps differ in length, but repeat each month or year."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from .._base.arrays import Bools, Ints
from .calendars import Calendar, first_days, months_of, weekdays_of, yearly
from .seasons import CalendarSeasons
from .times import TimeFormat
from .zones import DAY, WEEK

_RETAIL_WEEKS = ((4, 4, 5) * 4, (4, 5, 4) * 4, (5, 4, 4) * 4, (13,) * 4, (4,) * 13)
# Where the week starts in which a retail year turns, in days from the first of a month.
# A year ends nearest to a month's end, or on its last such weekday; rows carry the last
# day of a period, or its first, or the Monday of its last week.
_YEAR_TURNS = (-4, -3, -7, -6, 0, 1, -2, -5, -1, -8, -9, -10)
# Weeks begin on a Sunday or a Monday, so rows on those days likelier carry the first.
_TURNS_BY_FIRST_DAY = (-3, -4, -6, -7, *_YEAR_TURNS[4:])


@dataclass(frozen=True)
class DaysOfMonth(Calendar):
    """Several days of every month, such as the 1st and the 15th."""

    days: tuple[int, ...]  # 31 is the end of any month
    time_of_day: int

    def nearest(self, ticks: np.ndarray) -> Ints:
        months = months_of(ticks)
        places = np.searchsorted(self.days, ticks // DAY - first_days(months) + 1)
        return months * len(self.days) + places

    def ticks_at(self, steps: Ints) -> np.ndarray:
        months, places = np.divmod(steps, len(self.days))
        days = first_days(months) + np.array(self.days)[places]
        return (np.minimum(days, first_days(months + 1)) - 1) * DAY + self.time_of_day

    def seasons(self) -> CalendarSeasons:
        return yearly(12 * len(self.days))

    def step_name(self) -> str:
        return f"days {', '.join(map(str, self.days))} of each month"


@dataclass(frozen=True)
class YearWeeks(Calendar):
    """Weeks that restart each January. The last is long, or a 53rd is short."""

    count: int
    first_day: int  # of January, from 0
    time_of_day: int

    def nearest(self, ticks: np.ndarray) -> Ints:
        years = months_of(ticks) // 12
        days = ticks // DAY - first_days(12 * years) - self.first_day
        return years * self.count + np.minimum((days + 6) // 7, self.count - 1)

    def ticks_at(self, steps: Ints) -> np.ndarray:
        years, weeks = np.divmod(steps, self.count)
        days = first_days(12 * years) + self.first_day + 7 * weeks
        return (
            np.minimum(days, first_days(12 * years + 12) - 1) * DAY + self.time_of_day
        )

    def seasons(self) -> CalendarSeasons:
        return yearly(self.count)

    def step_name(self) -> str:
        return "1 week, restarting each January"


@dataclass(frozen=True)
class RetailMonths(Calendar):
    """Periods of whole weeks, as in 4-4-5. The last one takes any 53rd week.

    A year turns on `weekday`, in the week from `shift` days after the first of `month`.
    With no month, every year has 52 weeks, and one turns `shift` days after 1970 began.
    """

    weeks: tuple[int, ...]
    weekday: int
    month: int | None  # from 0
    shift: int
    time_of_day: int

    def _turns(self, years: Ints) -> Ints:
        if self.month is None:
            return self.shift + 364 * years
        days = first_days(12 * years + self.month) + self.shift
        return days + (self.weekday - weekdays_of(days * DAY)) % 7

    def nearest(self, ticks: np.ndarray) -> Ints:
        length = (364 if self.month is None else 365.2425) / len(self.weeks)
        start = self.shift if self.month is None else 30.4 * self.month + self.shift + 3
        return np.rint((ticks // DAY - start) / length).astype(np.int64)

    def ticks_at(self, steps: Ints) -> np.ndarray:
        years, places = np.divmod(steps, len(self.weeks))
        days = self._turns(years) + 7 * np.cumsum([0, *self.weeks])[places]
        return days * DAY + self.time_of_day

    def accepts(self, ticks: np.ndarray, expected: np.ndarray, tolerance: int) -> Bools:
        # Until the data show a 53rd week, its place is a guess.
        off = abs(ticks - expected)
        return (off <= tolerance) | ((off == WEEK) & (tolerance > 0))

    def seasons(self) -> CalendarSeasons:
        return yearly(len(self.weeks))

    def step_name(self) -> str:
        return f"1 retail period ({'-'.join(map(str, self.weeks[:3]))} weeks)"


def uneven_guesses(
    wall: Ints, format: TimeFormat, time_of_day: int
) -> Iterator[Calendar]:
    """The calendars of this module that distinct local times in order may be on."""
    days = wall // DAY
    months = months_of(wall)
    gaps = np.diff(days)
    gap = np.median(gaps)
    if gap == 7:
        into_year = days - first_days(months // 12 * 12)
        for count in (52, 53):
            yield YearWeeks(
                format, True, count, int(np.median(into_year % 7)), time_of_day
            )
    elif 7 < gap < 21 and len(wall) > 3:
        of_month = days - first_days(months) + 1
        at_end = days + 1 == first_days(months + 1)
        for named in (np.where(at_end, 31, of_month), of_month):
            counts = np.bincount(named)
            usual = tuple(np.flatnonzero(2 * counts >= counts.max()).tolist())
            if 2 <= len(usual) <= 4 and counts.max() > 1:
                yield DaysOfMonth(format, True, usual, time_of_day)
    elif gap >= 28 and len(wall) > 3 and not (gaps % 7).any():
        weekday = int(weekdays_of(wall[0]))
        patterns = [w for w in _RETAIL_WEEKS if min(w) <= gap / 7 <= max(w)]
        turns = _TURNS_BY_FIRST_DAY if weekday in (6, 0) else _YEAR_TURNS
        for shift, month, weeks in product(turns, (1, 0, *range(2, 12)), patterns):
            yield RetailMonths(format, True, weeks, weekday, month, shift, time_of_day)
        for weeks in patterns:
            yield RetailMonths(
                format, True, weeks, weekday, None, int(days[0]), time_of_day
            )
