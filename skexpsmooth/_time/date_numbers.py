"""Dates written as numbers: 202412, 20241231, a spreadsheet's 45657, epoch seconds."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .._base.arrays import Bools, Ints
from .calendars import Months, first_days, weekdays_of
from .inference import filled_share, infer_calendar
from .times import TICK, TimeFormat, Times
from .zones import DAY, HOUR, MINUTE, SECOND, WEEK

_FIRST_YEAR, _LAST_YEAR = 1800, 2199
_RECENT = np.array(["1990", "2050"], dtype=TICK).view(np.int64)
Decoded = tuple[Ints, Bools]  # ticks, and which numbers spell one


def _month_starts(years: Ints, months: Ints | int) -> Ints:
    return first_days((years - 1970) * 12 + months - 1) * DAY


def _quarters(years: Ints, quarters: Ints) -> Decoded:
    return _month_starts(years, 3 * quarters - 2), (quarters >= 1) & (quarters <= 4)


def _months(years: Ints, months: Ints) -> Decoded:
    return _month_starts(years, months), (months >= 1) & (months <= 12)


def _iso_weeks(years: Ints, weeks: Ints) -> Decoded:
    def first_monday(years: Ints) -> Ints:
        fourth = _month_starts(years, 1) + 3 * DAY
        return fourth - weekdays_of(fourth) * DAY

    ticks = first_monday(years) + (weeks - 1) * WEEK
    return ticks, (weeks >= 1) & (ticks < first_monday(years + 1))


def _year_weeks(years: Ints, weeks: Ints) -> Decoded:
    return _month_starts(years, 1) + (weeks - 1) * WEEK, (weeks >= 1) & (weeks <= 53)


def _days(years: Ints, rest: Ints) -> Decoded:
    months, days = np.divmod(rest, 100)
    starts, valid = _months(years, months)
    ticks = starts + (days - 1) * DAY
    return ticks, valid & (days >= 1) & (ticks < _month_starts(years, months + 1))


def _with_clock(units: tuple[int, ...], years: Ints, rest: Ints) -> Decoded:
    clock = np.zeros_like(rest)
    fits = np.ones(len(rest), dtype=bool)
    for unit in reversed(units):
        rest, count = np.divmod(rest, 100)
        clock += count * unit
        fits &= count < (24 if unit == HOUR else 60)
    ticks, valid = _days(years, rest)
    return ticks + clock, valid & fits


class _Digits(NamedTuple):
    """A year, followed by so many digits."""

    width: int
    decode: Callable[[Ints, Ints], Decoded]

    def __call__(self, numbers: np.ndarray) -> Decoded:
        years, rest = np.divmod(numbers.astype(np.int64), 10**self.width)
        in_range = (years >= _FIRST_YEAR) & (years <= _LAST_YEAR) & (numbers % 1 == 0)
        ticks, valid = self.decode(np.where(in_range, years, 1970), rest)
        return ticks, valid & in_range


class _Elapsed(NamedTuple):
    """Units since a day, which is given in days since 1970."""

    unit: float
    since: int
    conversion: str

    def __call__(self, numbers: np.ndarray) -> Decoded:
        seconds = np.rint(numbers * (self.unit / SECOND))
        valid = abs(seconds) < 1e10
        ticks = np.where(valid, seconds, 0).astype(np.int64) * SECOND
        return ticks + self.since * DAY, valid


# The names are saved with a model. Of those that fit, the first is taken.
_DIGITS = {
    "YYYYQ": _Digits(1, _quarters),
    "YYYYMM": _Digits(2, _months),
    "YYYYWW": _Digits(2, _iso_weeks),
    "YYYYWW from 1 January": _Digits(2, _year_weeks),
    "YYYYMMDD": _Digits(4, _days),
    "YYYYMMDDhh": _Digits(6, partial(_with_clock, (HOUR,))),
    "YYYYMMDDhhmm": _Digits(8, partial(_with_clock, (HOUR, MINUTE))),
    "YYYYMMDDhhmmss": _Digits(10, partial(_with_clock, (HOUR, MINUTE, SECOND))),
}
SERIAL = "spreadsheet serial numbers"
SERIAL_SYSTEM = "the 1900 date system; for the 1904 system, add 1462 to them first"
_ELAPSED = {
    SERIAL: _Elapsed(DAY, -25_569, "unit='D', origin='1899-12-30'"),
    "days since 1970": _Elapsed(DAY, 0, "unit='D'"),
    "epoch seconds": _Elapsed(SECOND, 0, "unit='s'"),
    "epoch milliseconds": _Elapsed(1e3, 0, "unit='ms'"),
    "epoch microseconds": _Elapsed(1, 0, "unit='us'"),
    "epoch nanoseconds": _Elapsed(1e-3, 0, "unit='ns'"),
}
_SPELLINGS: dict[str, _Digits | _Elapsed] = {**_DIGITS, **_ELAPSED}


def could_be_date(number: int) -> bool:
    array = np.array([min(number, 10**18)], dtype=np.int64)
    return any(digits(array)[1][0] for digits in _DIGITS.values() if digits.width > 1)


def decoded(numbers: Times, what: str, like: TimeFormat | None) -> Times:
    """The dates that the numbers spell, or else the numbers themselves."""
    spelling = _spelling_of(numbers, what) if like is None else like.spelling
    if spelling not in _SPELLINGS:
        return numbers
    ticks, valid = _SPELLINGS[spelling](numbers.ticks)
    if not valid.all():
        raise ValueError(
            f"{what} holds dates written as numbers ({spelling}), but "
            f"{numbers.locate(int(valid.argmin()))} is no such date. Correct it, or "
            "convert the column to dates."
        )
    return Times(ticks, TimeFormat(TICK, spelling=spelling), rows=numbers.rows)


def _spelling_of(times: Times, what: str) -> str | None:
    if not len(times) or times.ticks.max() < 10_000:
        return None
    numbers = np.unique(times.ticks)
    gaps = np.diff(numbers)
    even = len(gaps) == 0 or np.ptp(gaps) <= 0.02 * gaps[0]
    nearly = None
    for name, digits in _DIGITS.items():
        year, last_year = numbers[[len(numbers) // 2, -1]] // 10**digits.width
        if not _FIRST_YEAR <= year <= _LAST_YEAR:
            continue
        ticks, valid = digits(numbers)
        crosses = numbers[0] // 10**digits.width < last_year
        # Five-digit numbers that span under a year, or skip weeks, are likelier counts.
        if (digits.width == 1 and not crosses) or valid.mean() < 0.9:
            continue
        if "WW" in name and (np.diff(ticks[valid]) > 4 * WEEK).sum() > len(gaps) / 20:
            continue
        if valid.all():
            return name
        nearly = nearly or (None if even else name)
    return (_elapsed_months(numbers, what) if len(gaps) else None) or nearly


def _elapsed_months(numbers: np.ndarray, what: str) -> str | None:
    """Elapsed time is read as dates only on a step of months, which no number follows."""
    is_even = np.ptp(np.diff(numbers)) == 0
    suspects, monthly = [], []
    for name, elapsed in _ELAPSED.items():
        ticks, valid = elapsed(numbers)
        months = np.diff(ticks) / (30.44 * DAY)
        near = abs(months - np.rint(months)) < 0.2
        if not (valid.all() and np.median(months) > 0.9 and near.mean() > 0.9):
            continue
        if np.median(months) < 12.2 and filled_share(numbers, dated=False) < 0.5:
            suspects.append(name)
        calendar, fits = infer_calendar(Times(ticks, TimeFormat(TICK)))
        if fits and isinstance(calendar, Months):
            # A few months can be evenly spaced, but so can weeks and plain numbers.
            is_plain = calendar.day in (1, 31) or len(numbers) > 2
            if is_even and (calendar.weekmask or not is_plain):
                continue
            monthly.append((calendar.day not in (1, 31), bool(calendar.weekmask), name))
    if monthly:
        return min(monthly, key=lambda reading: reading[:2])[2]
    if suspects:
        assumed = f" That assumes {SERIAL_SYSTEM}." if suspects[0] == SERIAL else ""
        raise ValueError(
            f"{what} looks like {suspects[0]} on a step of months, which are not evenly "
            f"spaced. Convert it to dates, as with pandas.to_datetime(..., "
            f"{_ELAPSED[suspects[0]].conversion}), in their own time zone.{assumed}"
        )
    return None


def elapsed_advice(times: Times, least_step: int = 0) -> str:
    """How to convert plain numbers, if they look like recent dates as elapsed time."""
    if times.format.dated or not len(times) or times.ticks.min() < 10_000:
        return ""
    ends = np.array([times.ticks.min(), times.ticks.max()])
    for name, elapsed in _ELAPSED.items():
        (first, last), valid = elapsed(ends)
        is_recent = valid.all() and _RECENT[0] < first <= last < _RECENT[1]
        # Days since 1970 are too like a count of rows.
        if (
            is_recent
            and name != "days since 1970"
            and last - first >= least_step * (len(times) - 1)
        ):
            return (
                f"If they are {name}, convert them with "
                f"pandas.to_datetime(..., {elapsed.conversion})."
            )
    return ""


def check_not_coded(numbers: np.ndarray, what: str) -> None:
    """Refuse numbers in order that began as a count, and go on like 20244, 20251."""
    for digits in _DIGITS.values():
        if digits(numbers)[1].all():
            jumps = np.flatnonzero(np.diff(numbers // min(10**digits.width, 100)))
            if len(jumps) and np.ptp(numbers % min(10**digits.width, 100)):
                before, after = numbers[jumps[0] : jumps[0] + 2]
                raise ValueError(
                    f"{what} goes from {before:.0f} to {after:.0f}, which look like "
                    "dates written as numbers, but the model took them for a count. "
                    "Convert them to dates, and fit again."
                )
