"""The days that the periods of some series cover."""

from typing import NamedTuple

import numpy as np

from .._base.arrays import Floats, Ints
from .._base.record import record
from .._series.batch import members_of
from .._series.by_series import BySeries
from .calendars import YEAR, Calendar, Months, OneTime, first_days, months_of
from .times import Times
from .zones import DAY

_FAR = 1000  # steps, over which their mean length is measured


class Days(NamedTuple):
    """For each of some periods."""

    first: Ints  # since 1970, on local clocks
    length: Ints  # 1 for a day, or a part of one
    time_of_day: Floats  # from 0 to 1


@record
class Dating(BySeries):
    calendars: tuple[Calendar, ...]
    calendar_of: Ints
    origins: Ints
    holidays: np.ndarray  # of `Holidays`, or None

    @classmethod
    def from_step(cls, calendar: Calendar, first_step: int) -> "Dating":
        """For one series with no holidays, which starts at one of `first_steps`."""
        origins = np.array([first_step - calendar.origin_step()])
        return cls((calendar,), np.zeros(1, np.int64), origins, np.empty(1, object))

    def first_steps(self) -> Ints:
        """Each series' first period, as calendars with one kind of step all count it."""
        starts = np.array([calendar.origin_step() for calendar in self.calendars])
        return starts[self.calendar_of] + self.origins

    def days_a_period(self) -> float:
        """The first series', on average; 0 if it has no dates."""
        calendar = self.calendars[self.calendar_of[0]]
        if not calendar.format.dated or isinstance(calendar, OneTime):
            return 0
        if isinstance(calendar, Months):
            return calendar.step * YEAR / DAY / 12
        n_steps = _FAR if calendar.spacing <= DAY else 1
        first, last = calendar.ticks_at(self.origins[0] + np.array([0, n_steps]))
        return float(last - first) / n_steps / DAY

    def first_months(self) -> Ints | None:
        """Each series' first, since January 1970; None unless the periods are months."""
        months = np.empty_like(self.origins)
        for number, series in members_of(self.calendar_of):
            calendar = self.calendars[number]
            if not (isinstance(calendar, Months) and calendar.step == 1):
                return None
            months[series] = calendar.origin + self.origins[series]
        return months

    def days(self, series: Ints, periods: Ints) -> Days:
        steps = self.origins[series] + periods
        days = Days(np.empty_like(steps), np.ones_like(steps), np.zeros(len(steps)))
        is_coarse = self.days_a_period() > 4  # else a skipped day belongs to no period
        for number, rows in members_of(self.calendar_of[series]):
            calendar = self.calendars[number]
            ticks = _on_wall(calendar, steps[rows])
            if isinstance(calendar, Months):
                months = months_of(ticks)
                if calendar.day > 15:  # a quarter that is dated by its end
                    months = months - calendar.step + 1
                days.first[rows] = first_days(months)
                days.length[rows] = (
                    first_days(months + calendar.step) - days.first[rows]
                )
                continue
            days.first[rows], days.time_of_day[rows] = ticks // DAY, ticks % DAY / DAY
            if is_coarse:
                ends = _on_wall(calendar, steps[rows] + 1) // DAY
                days.length[rows] = ends - days.first[rows]
        return days


def _on_wall(calendar: Calendar, steps: Ints) -> Ints:
    ticks = calendar.ticks_at(steps)
    if calendar.on_wall or calendar.format.zone is None:
        return ticks
    return Times(ticks, calendar.format).on_wall(calendar.format)
