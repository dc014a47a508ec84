"""The seasons to consider: the user's, the calendar's and those in the values."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._base.arrays import Ints
from ..._kernel.layout import MOST_SEASONS
from ..._seasons.detection import detect_seasons, may_have_cycle, second_seasons
from ..._series.batch import Batch, Observed, members_of, members_of_pairs
from ..._time.seasons import CalendarSeasons, SeasonLengths
from .bank.wild_values import without_wild_values

_LONGEST_CYCLE, _LEAST_REPEATS = 72, 6  # of a cycle that is added to a calendar's
_LONG_SEASON = 24  # without a calendar, one this long is taken for a day
_WEEKS_A_YEAR = 50, 54  # and one within these for a year of weeks
_QUARTER, _MOST_STEPS = 13, 2880  # horizons: in weeks, and two days of minutes
_CLOCK_LENGTHS = np.array([288, 336, 672, 720, 1008, 1440, 2016, 10080])
_LEAST_SLIP = 0.02  # of a cycle over the whole history, that shows
_FOR_SECOND_SEASON = 200, 100  # values needed, after a first of up to 12, and of more


class Suggested(NamedTuple):
    """Seasons to consider, and what goes with them, as `CalendarSeasons` has it."""

    whole: tuple[int, ...]
    smooth: tuple[float, ...]
    year: float
    horizon: int
    day: int
    detected: int = 0  # the one of `whole` that only the values show


def suggestions(
    observed: Observed, calendar: CalendarSeasons, given: SeasonLengths, robust: bool
) -> list[tuple[Suggested, Ints]]:
    """The user's seasons, else those of the calendar and the values; and whose."""
    everyone = np.arange(len(observed.counts))
    if given is not None:
        return [(_with_lengths(calendar.in_periods(given).lengths, calendar), everyone)]
    if calendar.usual == 1:
        return [
            (_with_lengths(lengths, calendar), series)
            for lengths, series in _detected(observed, robust)
        ]
    detected = _detected_cycles(observed.batch, calendar, robust)
    _, cycles, year, horizon, day, _ = calendar
    return [
        (Suggested(whole, (year,) if year else (), year, horizon, day, length), series)
        for length, series in members_of(detected)
        for whole in [tuple(sorted({*cycles, length} - {0}))]
    ]


def known_seasons(calendar: CalendarSeasons, given: SeasonLengths) -> tuple[float, ...]:
    """The user's, or else the calendar's."""
    if given is not None:
        return calendar.in_periods(given).lengths
    return (*calendar.cycles, calendar.year) if calendar.year else calendar.cycles


def effect_seasons(
    batch: Batch,
    calendar: CalendarSeasons,
    given: SeasonLengths,
    robust: bool,
    detects: bool,
) -> list[tuple[tuple[float, ...], Ints]]:
    """The seasons that effects are to be told apart from; and whose.

    If it `detects`, those of the values stand in where the calendar has none.
    """
    if detects and given is None and calendar.usual == 1:
        return list(_detected(Observed(batch), robust))
    return [(known_seasons(calendar, given), batch.numbers)]


def _detected_cycles(batch: Batch, calendar: CalendarSeasons, robust: bool) -> Ints:
    """Each series' rhythm that the calendar lacks, such as a fortnight; or 0."""
    detected = np.zeros(len(batch), dtype=np.int64)
    lengths = _other_lengths(calendar, max(batch.lengths.tolist()) // _LEAST_REPEATS)
    if not len(lengths):
        return detected
    (series,) = may_have_cycle(
        batch, min(calendar.cycles, default=1), lengths
    ).nonzero()
    for found, items in (
        _detected(Observed(batch.take(series)), robust) if len(series) else ()
    ):
        detected[series[items]] = next(
            (length for length in found if length in lengths), 0
        )
    return detected * (batch.summary.n_values >= _LEAST_REPEATS * detected)


@lru_cache(maxsize=256)
def _other_lengths(calendar: CalendarSeasons, most: int) -> Ints:
    """Those that are no part of a calendar's cycles, nor a month or much of a year."""
    if len(calendar.cycles) == MOST_SEASONS:
        most = 0
    most = min(most, _LONGEST_CYCLE, int(calendar.year / 3) or most)
    is_daily = calendar.year > 100 and calendar.day == 1
    month = round(calendar.year / 12)
    return np.array(
        [
            length
            for length in range(2, most + 1)
            if all(cycle % length for cycle in calendar.cycles)
            and not (is_daily and abs(length - month) <= 1)
        ],
        dtype=np.int64,
    )


def _detected(observed: Observed, robust: bool) -> list[tuple[tuple[int, ...], Ints]]:
    """Up to two seasons in the values, with the series that have them."""
    batch = observed.batch
    firsts = detect_seasons(batch)
    if robust:
        # Wild values hide a season, and a lone one passes for the peak of a long season.
        tamed = without_wild_values(batch)
        n_wild = observed.counts - tamed.summary.n_values
        if len(again := np.flatnonzero((n_wild == 1) | (n_wild > 0) & (firsts == 1))):
            firsts[again] = detect_seasons(tamed.take(again))
    firsts = _as_on_a_clock(firsts, batch.lengths)
    seconds = np.ones_like(firsts)
    is_long = observed.counts > np.take(_FOR_SECOND_SEASON, firsts > 12)
    for first, series in members_of(np.where(is_long, firsts, 1)):
        if first > 1:
            seconds[series] = second_seasons(batch.take(series), first)
    return [
        (tuple(sorted(set(pair) - {1})), series)
        for pair, series in members_of_pairs(firsts, seconds)
    ]


def _as_on_a_clock(lengths: Ints, n_periods: Ints) -> Ints:
    """A day or a week of minutes, where the history cannot tell it from what was found."""
    nearest = _CLOCK_LENGTHS[abs(lengths[:, None] - _CLOCK_LENGTHS).argmin(axis=1)]
    slip = abs(lengths - nearest) * n_periods / nearest**2
    return np.where((slip < _LEAST_SLIP) & (n_periods >= 2 * nearest), nearest, lengths)


def _with_lengths(lengths: tuple[float, ...], calendar: CalendarSeasons) -> Suggested:
    whole = tuple(int(length) for length in lengths if length % 1 == 0)
    smooth = tuple(length for length in lengths if length % 1)
    if calendar.usual > 1:
        return Suggested(whole, smooth, calendar.year, calendar.horizon, calendar.day)
    # Without a calendar, the lengths tell what the periods are.
    shortest, year = min(lengths, default=1), max(smooth, default=0)
    if _WEEKS_A_YEAR[0] < shortest < _WEEKS_A_YEAR[1]:
        return Suggested(whole, smooth, year, _QUARTER, 1)
    is_day = shortest >= _LONG_SEASON and shortest % 1 == 0
    horizon = min(2 * round(shortest), _MOST_STEPS) if is_day or len(lengths) > 1 else 0
    return Suggested(whole, smooth, year, horizon, int(shortest) if is_day else 1)
