"""Work out which calendar some times are on."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._base.arrays import Ints
from .calendars import (
    MOST_JITTER,
    THURSDAY,
    WORK_WEEK,
    BusinessDays,
    Calendar,
    Durations,
    Months,
    Numbers,
    OneTime,
    first_days,
    months_of,
    weekdays_of,
)
from .opening_hours import infer_opening_hours
from .seasons import SeasonLengths
from .times import TICK, TimeFormat, Times
from .uneven_calendars import uneven_guesses
from .zones import DAY, HOUR, MINUTE, SECOND, WEEK, changes, is_fixed

_FEW = 12  # so few times can fit several calendars, so a known frequency goes first
# Any other frequency skips some times, in a pattern that may take weeks to show.
_EVEN_FREQ = re.compile(r"-?\d*(D|h|H|min|T|s|[MQYA][SE]?|W)(-|$)")
_ROUND_STEPS = np.r_[
    np.outer([SECOND, MINUTE], [1, 2, 3, 5, 6, 10, 12, 15, 20, 30]).ravel(),
    HOUR * np.array([1, 2, 3, 4, 6, 8, 12, 24]),
]


def infer_calendar(times: Times) -> tuple[Calendar, bool]:
    """The first calendar that all the times are on, else the closest; and whether they are.

    The times must be in order and distinct.
    """
    calendar, fits = _first_fit(times)
    if not fits and times.format.freq:  # no calendar keeps to that frequency
        plain = replace(times, format=replace(times.format, freq=None))
        calendar, fits = _first_fit(plain)
    if not fits and times.format.dated and (rounded := _without_jitter(times)):
        near, fits = _first_fit(rounded)
        if near.match(times)[1].sum() > calendar.match(times)[1].sum() or fits:
            return near, fits and bool(near.match(times)[1].all())
    return calendar, fits


def filled_share(ticks: np.ndarray, dated: bool = True) -> float:
    """How much of their calendar's span the ticks fill; 0 if they are on none."""
    times = Times(np.unique(ticks), TimeFormat(TICK if dated else ticks.dtype.name))
    calendar, fits = infer_calendar(times)
    return fits * len(times) / (np.ptp(calendar.match(times)[0]) + 1)


def on_local_clock(calendar: Calendar, times: Times, season: SeasonLengths) -> Calendar:
    """Steps within a day follow the local clock, if a season of days needs them to."""
    zone = calendar.format.zone
    if calendar.on_wall or zone is None or not isinstance(calendar, Durations):
        return calendar
    if HOUR % calendar.step or (
        season is not None and all(m * calendar.step % DAY for m in season)
    ):
        return calendar
    if is_fixed(zone):
        if times.wall is None:
            return calendar
        offsets = times.wall - times.ticks
    else:
        offsets = changes(zone, np.r_[times.ticks[0], times.ticks[-1] + 53 * WEEK])[1]
    if not np.ptp(offsets) or ((offsets - offsets[0]) % calendar.step).any():
        return calendar
    origin = int(calendar.origin + offsets[0]) % calendar.step
    return replace(calendar, on_wall=True, origin=origin)


def _first_fit(times: Times) -> tuple[Calendar, bool]:
    freq = times.format.freq
    needs_more = freq and (len(times) < _FEW or not _EVEN_FREQ.match(freq))
    sample = _continued(times) if needs_more else times
    closest, most = None, -1
    for calendar in _guesses(sample):
        steps, fits = calendar.match(sample, exact=True)
        if fits.all():
            rises = calendar.spacing <= HOUR or (steps[1:] > steps[:-1]).all()
            if not (rises and _is_typical(calendar, sample)):
                continue
            if sample is times or calendar.match(times, exact=True)[1].all():
                return calendar, True
        if fits.sum() > most:
            closest = calendar
            most = fits.sum()
    assert closest is not None
    return closest, False


def _without_jitter(times: Times) -> Times | None:
    """The times on the round step that they are near to, if there is one."""
    ticks = times.ticks
    gap = _middle(np.diff(ticks))
    step = int(_ROUND_STEPS[abs(np.log(_ROUND_STEPS / gap)).argmin()])
    if abs(gap - step) > 0.2 * step and step < DAY:
        return None
    step = min(step, HOUR) if step % HOUR == 0 else step  # a clock change moves no hour
    tolerance = min(step // 5, MOST_JITTER)
    # The mean phase, on a circle so that readings just early and just late agree.
    turn = np.exp(2j * np.pi * (ticks % step) / step).mean()
    phase = np.angle(turn) * step / (2 * np.pi)
    for unit in (step, 5 * MINUTE, MINUTE, SECOND):
        origin = round(phase / unit) * unit
        moves = step // 2 - (ticks - origin + step // 2) % step
        if (abs(moves) <= tolerance).mean() > 0.9:
            _, firsts = np.unique(ticks + moves, return_index=True)
            wall = None if times.wall is None else times.wall + moves
            return Times(ticks + moves, times.format, wall)[firsts]
    return None


def _continued(times: Times) -> Times:
    """A longer run from the same start, by the frequency that pandas gave."""
    import pandas as pd

    make = pd.period_range if times.format.periods else pd.date_range
    freq = times.format.freq or ""
    count = len(times) + (4 * 168 if freq.lower().endswith("bh") else 5 * _FEW)
    offset = times.offset or freq
    if freq.startswith("-"):  # the index ran backwards, and the times no longer do
        offset = -times.offset if times.offset else freq[1:]
    try:
        run = make(times[:1].to_pandas()[0], periods=count, freq=offset)
    except ValueError:  # a frequency that pandas can print but not read
        return times
    if times.format.periods:
        run = run.to_timestamp()
    naive = run if run.tz is None else run.tz_convert(None)
    return Times(naive.to_numpy().astype(TICK).view(np.int64), times.format)


def _is_typical(calendar: Calendar, times: Times) -> bool:
    """Holidays may move some of a month's business days, but not most of them."""
    if not (isinstance(calendar, Months) and calendar.weekmask == WORK_WEEK):
        return True
    wall = times.on_wall(calendar.format)
    return (calendar.ticks_at(calendar.nearest(wall)) == wall).mean() >= 0.5


def _guesses(times: Times) -> Iterator[Calendar]:
    ticks, format = times.ticks, times.format
    if len(ticks) == 1:
        yield OneTime(format, False, ticks[0].item())
        return
    if not format.dated:
        yield _numbers(ticks, format)
        return
    origin, step = _origin_and_step(ticks)
    absolute = Durations(format, False, origin % step, step)
    gapless = ticks[-1] - ticks[0] == step * (len(ticks) - 1)
    if step < DAY - HOUR and gapless:
        yield absolute
    wall = times.on_wall(format)
    rises = (wall[1:] > wall[:-1]).all()
    if step < DAY - HOUR and not gapless:
        distinct = wall if rises else np.unique(wall)
        if hours := infer_opening_hours(distinct, step, format):
            yield hours
        yield absolute
        # A few readings a day, at uneven hours.
        slot = int(np.gcd.reduce(np.diff(distinct)))
        few = slot >= 15 * MINUTE and len(np.unique(wall % DAY)) < 9
        if few and (hours := infer_opening_hours(distinct, slot, format)):
            yield hours
    if rises:
        yield from _wall_guesses(wall, format)
    yield absolute
    if rises and step >= DAY - HOUR:
        time_of_day = _middle(wall % DAY)
        if step < WEEK and (weekmask := _weekmask(wall)) and weekmask != WORK_WEEK:
            yield BusinessDays(format, True, weekmask, time_of_day)
        yield from uneven_guesses(wall, format, time_of_day)


def _wall_guesses(wall: Ints, format: TimeFormat) -> Iterator[Calendar]:
    fixed = Durations(format, True, *_origin_and_step(wall))
    time_of_day = _middle(wall % DAY)
    if multiple := re.fullmatch(r"-?(\d+)[BC]", format.freq or ""):
        cycle = 7 * int(multiple[1])
        is_open = np.bincount((wall // DAY + THURSDAY) % cycle, minlength=cycle) > 0
        if is_open.sum() > 1:
            yield BusinessDays(format, True, _mask_of(is_open), time_of_day)
    if fixed.step == DAY and (weekmask := _weekmask(wall)):
        yield BusinessDays(format, True, weekmask, time_of_day)
    if fixed.step < 25 * DAY or (months := months_of(wall))[0] == months[-1]:
        yield fixed
        return
    days = wall // DAY - first_days(months) + 1
    origin, step = _origin_and_step(np.unique(months))
    every = Months(format, True, origin, step, 31, None, False, time_of_day)
    if days.max() >= 28:
        yield every
    for day in dict.fromkeys((_middle(days), int(days.max()))):
        yield replace(every, day=day)
    # Before the looser rules, which a few four-weekly dates could satisfy by chance.
    if fixed.step % WEEK == 0 and fixed.step <= 4 * WEEK:
        yield fixed
    for day in dict.fromkeys((1, int(days.min()), _middle(days))):
        if day <= 25:
            yield replace(every, day=day, weekmask=WORK_WEEK)
    for day in dict.fromkeys((31, _middle(days))):
        if day >= 7:
            yield replace(every, day=day, weekmask=WORK_WEEK, backward=True)
    yield fixed
    weekday = _mask_of(np.arange(7) == weekdays_of(wall[0]))
    if days.min() <= 22 and days.max() <= 28:  # as in "the third Friday"
        yield replace(every, day=(_middle(days) - 1) // 7 * 7 + 1, weekmask=weekday)
    yield replace(every, weekmask=weekday, backward=True)


def _weekmask(wall: Ints) -> str | None:
    """The days of the week that daily data keeps to, if it plainly skips the others."""
    days = wall // DAY
    seen = np.bincount(weekdays_of(wall), minlength=7) > 0
    span = days[-1] - days[0] + 1
    crosses_weekend = weekdays_of(wall[0]) + span > 7
    dense = span >= 21 and len(days) >= 0.8 * span * seen.sum() / 7
    if dense and not seen.all():
        return _mask_of(seen)
    return WORK_WEEK if crosses_weekend and not seen[5:].any() else None


def _mask_of(open_days: np.ndarray) -> str:
    return "".join("1" if is_open else "0" for is_open in open_days)


def _middle(array: np.ndarray) -> int:
    """The lower median, which is one of the items."""
    middle = (len(array) - 1) // 2
    return np.partition(array, middle)[middle].item()


def _origin_and_step(ticks: np.ndarray, tolerance: float = 0) -> tuple[int, int]:
    """The usual distance, or a smaller one if it is common and divides the usual."""
    gaps = ticks[1:] - ticks[:-1]
    smallest = gaps.min().item()
    if smallest == gaps.max():
        return ticks[0].item(), smallest
    usual = _middle(gaps)
    is_usual, is_small = (
        abs(gaps - gap) <= tolerance * gap for gap in (usual, smallest)
    )
    divides = abs(usual - round(usual / smallest) * smallest) <= tolerance * usual
    if divides and 3 * is_small.sum() > is_usual.sum():
        return ticks[is_small.argmax()].item(), smallest
    return ticks[is_usual.argmax()].item(), usual


def _numbers(ticks: np.ndarray, format: TimeFormat) -> Numbers:
    if (ticks % 1 == 0).all():
        return Numbers(format, False, *_origin_and_step(ticks))
    origin, rough = _origin_and_step(ticks, tolerance=0.05)
    gaps = ticks[1:] - ticks[:-1]
    step = gaps[abs(gaps - rough) <= 0.05 * rough].mean()
    multiples = np.rint(gaps / step)
    if (abs(gaps / step - multiples) < 0.1).all():
        step = (ticks[-1] - ticks[0]) / multiples.sum()
    return Numbers(format, False, origin, float(step))
