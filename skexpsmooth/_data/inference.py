"""Work out which calendar some times are on."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._recursion.layout import Ints
from .calendars import (
    DAY,
    HOUR,
    WEEK,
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
from .times import Style, Times, read_times

_FEW = 12  # so few times can fit several calendars, so a known frequency goes first


def infer_calendar(times: Times) -> tuple[Calendar, Ints]:
    """The first calendar that all the times are on, else the closest; and its steps.

    The times must be in order and distinct. Steps are empty if they are not all on it.
    """
    sample = _continued(times) if len(times) < _FEW and times.style.freq else times
    closest, most = None, -1
    for calendar in _guesses(sample):
        steps, fits = calendar.match(sample)
        if (
            fits.all()
            and (steps[1:] > steps[:-1]).all()
            and _is_typical(calendar, sample)
        ):
            if sample is times:
                return calendar, steps
            steps, fits = calendar.match(times)
            if fits.all():
                return calendar, steps
        elif fits.all():
            continue
        if fits.sum() > most:
            closest, most = calendar, fits.sum()
    assert closest is not None
    return closest, np.empty(0, dtype=np.int64)


def _continued(times: Times) -> Times:
    """A longer run from the same start, by the frequency that pandas gave."""
    import pandas as pd

    make = pd.period_range if times.style.periods else pd.date_range
    try:
        run = make(times[:1].to_pandas()[0], periods=2 * _FEW, freq=times.style.freq)
    except ValueError:  # a frequency that pandas can print but not read
        return times
    return replace(read_times(run, "X"), style=times.style)


def _is_typical(calendar: Calendar, times: Times) -> bool:
    """Holidays may move some of a month's business days, but not most of them."""
    if not (isinstance(calendar, Months) and calendar.weekmask == WORK_WEEK):
        return True
    wall = times.on_wall(calendar.style)
    return (calendar.ticks_at(calendar.nearest(wall)) == wall).mean() >= 0.5


def _guesses(times: Times) -> Iterator[Calendar]:
    ticks, style = times.ticks, times.style
    if len(ticks) == 1:
        yield OneTime(style, False, ticks[0].item())
        return
    if not style.dated:
        yield _numbers(ticks, style)
        return
    absolute = Durations(style, False, *_origin_and_step(ticks))
    if absolute.step < DAY - HOUR:
        yield absolute
    wall = times.on_wall(style)
    if (wall[1:] > wall[:-1]).all():
        yield from _wall_guesses(wall, style)
    yield absolute


def _wall_guesses(wall: Ints, style: Style) -> Iterator[Calendar]:
    fixed = Durations(style, True, *_origin_and_step(wall))
    time_of_day = _middle(wall % DAY)
    if fixed.step == DAY and (weekmask := _weekmask(wall)):
        yield BusinessDays(style, True, weekmask, time_of_day)
    if fixed.step < 25 * DAY or len(months := np.unique(months_of(wall))) < 2:
        yield fixed
        return
    days = wall // DAY - first_days(months_of(wall)) + 1
    every = Months(style, True, *_origin_and_step(months), 31, None, False, time_of_day)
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


def _numbers(ticks: np.ndarray, style: Style) -> Numbers:
    if (ticks % 1 == 0).all():
        return Numbers(style, False, *_origin_and_step(ticks))
    origin, rough = _origin_and_step(ticks, tolerance=0.05)
    gaps = ticks[1:] - ticks[:-1]
    step = gaps[abs(gaps - rough) <= 0.05 * rough].mean()
    multiples = np.rint(gaps / step)
    if (abs(gaps / step - multiples) < 0.1).all():
        step = (ticks[-1] - ticks[0]) / multiples.sum()
    return Numbers(style, False, origin, float(step))


def check_not_coded(numbers: np.ndarray, what: str) -> None:
    """Refuse numbers like 202412 and 202501, in order: they jump where time does not."""
    if len(numbers) < 2 or not 18_000 < numbers[0] <= numbers[-1] < 22_000_000:
        return
    # What divides off the year or month, and the largest value of what is left.
    for year, base, largest in ((10, 10, 4), (100, 100, 53), (10_000, 100, 31)):
        parts = numbers % base
        if not (numbers[0] >= 1800 * year and numbers[-1] < 2200 * year):
            continue
        jumps = np.flatnonzero(np.diff(numbers // base))
        spelled = ((parts >= 1) & (parts <= largest) & (parts % 1 == 0)).all()
        if spelled and len(jumps) and np.ptp(parts) > 0:
            before, after = numbers[jumps[0] : jumps[0] + 2]
            raise ValueError(
                f"{what} goes from {before:.0f} to {after:.0f}, which look like dates "
                "written as numbers, and those are not evenly spaced. Convert them to "
                "dates, as with pandas.to_datetime(..., format='%Y%m')."
            )
