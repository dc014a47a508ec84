"""Times of day that are absent on a regular daily or weekly pattern."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._base.arrays import Bools, Ints
from .._series.batch import ranges
from .calendars import THURSDAY, YEAR, Calendar, Durations, duration_name
from .seasons import CalendarSeasons
from .times import TimeFormat, Times
from .zones import DAY, MINUTE, WEEK

_FALSE_CLOSURES = 0.02  # how many slots may be taken for closed by chance


@dataclass(frozen=True)
class OpeningHours(Calendar):
    """Some of a week's evenly spaced slots, which count from Monday at `offset`."""

    step: int
    offset: int
    hours: tuple[tuple[int, int], ...]  # runs of open slots: the first, and how many

    @cached_property
    def _open(self) -> Ints:
        return ranges(*np.array(self.hours).T)

    @property
    def spacing(self) -> int:
        return self.step

    def _slots(self) -> Durations:
        return Durations(self.format, True, self.offset - THURSDAY * DAY, self.step)

    def nearest(self, ticks: np.ndarray) -> Ints:
        """A closed time gets the next step that is open."""
        weeks, slots = np.divmod(self._slots().nearest(ticks), WEEK // self.step)
        return weeks * len(self._open) + np.searchsorted(self._open, slots)

    def ticks_at(self, steps: Ints) -> np.ndarray:
        weeks, places = np.divmod(steps, len(self._open))
        return self._slots().ticks_at(weeks * (WEEK // self.step) + self._open[places])

    def is_closed(self, times: Times) -> Bools:
        return self._slots().match(times)[1] & ~self.match(times)[1]

    def seasons(self) -> CalendarSeasons:
        week = len(self._open)
        slots_a_day = DAY // self.step
        counts = np.bincount(self._open // slots_a_day)
        day = int(counts.max())
        usual = day if day > 1 and np.isin(counts, (0, day)).all() else week
        cycles = tuple(dict.fromkeys((usual, week)))
        year = round(week * YEAR / WEEK, 2)
        synonyms = (slots_a_day, usual), (7 * slots_a_day, week)
        return CalendarSeasons(usual, cycles, year, 2 * day, day, synonyms)

    def step_name(self) -> str:
        return f"{duration_name(self.step)} in opening hours"

    def step_kind(self) -> str:
        return f"{self.step_name()} {self.hours}"


def infer_opening_hours(wall: Ints, step: int, format: TimeFormat) -> Calendar | None:
    """The pattern of distinct local times in order, if they plainly skip some slots."""
    count = (wall[-1] - wall[0]) // step + 1
    if step < MINUTE or DAY % step or count == len(wall) or count > 400 * len(wall):
        return None
    offset = int(wall[0] % step)
    a_day = DAY // step
    slots = (wall + THURSDAY * DAY) // step
    slots -= slots[0] // (7 * a_day) * (7 * a_day)
    # By week, weekday and time of day: the slots within the data, and those with a row.
    seen, passed = np.zeros((2, slots[-1] // (7 * a_day) + 1, 7, a_day), dtype=bool)
    seen.flat[slots] = True
    passed.flat[slots[0] : slots[-1] + 1] = True
    days_seen = seen.any(axis=2, keepdims=True)
    whole_days = passed.all(axis=2, keepdims=True) | days_seen
    passed &= days_seen  # a holiday says nothing of the hours

    closed = np.zeros((7, a_day), dtype=bool)
    closed |= _never(seen.sum(axis=(0, 1)), passed.sum(axis=(0, 1)))
    weekdays = days_seen.sum(axis=0), whole_days.sum(axis=0)
    closed |= _never(*weekdays, by_chance=0.03)
    closed |= _never(seen.sum(axis=0), passed.sum(axis=0) * ~closed)
    if closed.any() and not weekdays[0][5:].any() and weekdays[1][5:].all():
        closed[5:] = True  # with office hours, one weekend is enough
    if not closed.any():
        return None
    edges = np.flatnonzero(np.diff(np.r_[True, closed.ravel(), True])).reshape(-1, 2)
    hours = tuple((first, last - first) for first, last in edges.tolist())
    return OpeningHours(format, True, step, offset, hours)


def _never(seen: Ints, passed: Ints, by_chance: float | None = None) -> Bools:
    """Which slots came by too often, without a row, for that to be chance."""
    used = seen > 0
    missed = (passed - seen)[used].sum() / passed[used].sum()
    chance = max(missed, by_chance or 0.5 / passed[used].sum()) ** passed
    return ~used & (passed >= 2) & (chance * used.sum() < _FALSE_CLOSURES)
