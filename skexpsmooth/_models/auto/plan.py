"""Which seasons and which horizon `AutoES` works with, by calendar and length."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ..._base.arrays import Floats, Ints
from ..._kernel.layout import MOST_SEASONS, Seasons
from ..._screening.screen import Screen, without_wild_values
from ..._seasons.detection import detect_seasons, second_seasons
from ..._series.batch import Batch, Observed, members_of
from ..._time.seasons import CalendarSeasons, SeasonLengths

_LONG_SEASON = 24  # without a calendar, one this long is taken for a day
_LEAST_ORIGINS = 20  # to tune for a horizon on
# The share of the members tuned for a horizon, where those tuned by likelihood suit too.
_HORIZON_SHARE = 0.75
# Months and quarters gain a little from them, which is worth its time in a long history.
_LONG_HISTORY, _SHORT_HORIZON, _SMALL_SHARE = 150, 6, 0.25
_DEMAND_HORIZON = 4
# Where those members serve alone, they keep this share of lumpy demand: they adapt faster.
_KEPT_IN_DEMAND = 0.25


class Suggested(NamedTuple):
    """Seasons to consider, and what goes with them, as `CalendarSeasons` has it."""

    whole: tuple[int, ...]
    smooth: tuple[float, ...]
    year: float
    horizon: int
    day: int


@dataclass(frozen=True)
class Plan:
    whole: Seasons
    smooth: tuple[float, ...]
    horizon: int  # to tune for; 0 not to
    horizon_share: float
    demand_horizon: int

    @cached_property
    def seasons(self) -> Seasons:
        return Seasons(tuple(sorted((*self.whole.lengths, *self.smooth))))

    @cached_property
    def one_season(self) -> Seasons:
        return Seasons(self.whole.lengths[:1])

    @cached_property
    def longest_whole(self) -> int:
        return int(max(self.whole.lengths, default=1))

    def shares(self, demand: Floats) -> Floats:
        """By series: those of the fits by likelihood, for the horizon, and for demand."""
        tuned = self.horizon_share
        smooth = np.array([1.0 - tuned, tuned, 0.0])
        kept = _KEPT_IN_DEMAND * (tuned == 1)
        lumpy = np.array([0.0, kept, 1 - kept])
        return smooth + demand[:, None] * (lumpy - smooth)


def screens_for(batch: Batch, suggested: Suggested) -> list[tuple[Screen, Ints]]:
    """Each screen, with the series that it suits. A season takes two cycles."""
    spans = batch.summary.reach - batch.summary.lead
    counts = np.array(suggested.whole).searchsorted(spans / 2, "right")
    return [
        (Screen(suggested.whole[:count], suggested.year, suggested.day), series)
        for count, series in members_of(counts)
    ]


def plans_for(
    spans: Ints, suggested: Suggested, horizon: int | None
) -> list[tuple[Plan, Ints]]:
    """Each plan, with the series that follow it, given the periods that each spans."""
    plans: dict[Plan, list[Ints]] = {}
    for span, series in members_of(spans):
        plans.setdefault(_plan(suggested, horizon, span), []).append(series)
    return [
        (plan, parts[0] if len(parts) == 1 else np.sort(np.concatenate(parts)))
        for plan, parts in plans.items()
    ]


def suggestions(
    observed: Observed, calendar: CalendarSeasons, given: SeasonLengths, robust: bool
) -> list[tuple[Suggested, Ints]]:
    """The user's seasons, else the calendar's, else those in the values; and whose."""
    batch = observed.batch
    everyone = np.arange(len(observed.counts))
    if given is not None:
        return [(_with_lengths(calendar.in_periods(given).lengths, calendar), everyone)]
    if calendar.usual > 1:
        _, whole, year, horizon, day, _ = calendar
        return [
            (Suggested(whole, (year,) if year else (), year, horizon, day), everyone)
        ]
    firsts = detect_seasons(batch)
    if robust:
        # Wild values hide a season, and a lone one passes for the peak of a long season.
        tamed, n_wild = without_wild_values(batch)
        if len(again := np.flatnonzero((n_wild == 1) | (n_wild > 0) & (firsts == 1))):
            firsts[again] = detect_seasons(tamed.take(again))
    seconds = np.ones_like(firsts)
    is_long = observed.counts > np.where(firsts > 12, 100, 200)
    for first, series in members_of(np.where(is_long, firsts, 1)):
        if first > 1:
            seconds[series] = second_seasons(batch.take(series), first)
    groups = members_of(firsts * (seconds.max() + 1) + seconds)
    pairs = (
        {int(firsts[series[0]]), int(seconds[series[0]])} - {1} for _, series in groups
    )
    return [
        (_with_lengths(tuple(sorted(pair)), calendar), series)
        for pair, (_, series) in zip(pairs, groups, strict=True)
    ]


def _with_lengths(lengths: tuple[float, ...], calendar: CalendarSeasons) -> Suggested:
    whole = tuple(int(length) for length in lengths if length % 1 == 0)
    smooth = tuple(length for length in lengths if length % 1)
    if calendar.usual > 1:
        return Suggested(whole, smooth, calendar.year, calendar.horizon, calendar.day)
    # Without a calendar, the lengths tell what the periods are.
    shortest, year = min(lengths, default=1), max(smooth, default=0)
    if 50 < shortest < 54:
        return Suggested(whole, smooth, year, 13, 1)
    is_day = shortest >= _LONG_SEASON and shortest % 1 == 0
    horizon = min(2 * round(shortest), 2880) if is_day or len(lengths) > 1 else 0
    return Suggested(whole, smooth, year, horizon, int(shortest) if is_day else 1)


@lru_cache(maxsize=4096)
def _plan(suggested: Suggested, horizon: int | None, span: int) -> Plan:
    """For series of this many periods. A season takes two cycles."""
    whole: list[int] = []
    for length in suggested.whole:
        # A week of hours is worth a try as soon as it has begun to repeat.
        nested = whole and length % whole[-1] == 0 and length >= 5 * whole[-1]
        if span >= (length + 2 * whole[-1] if nested else 2 * length):
            whole.append(length)
    whole = whole[-MOST_SEASONS:]
    smooth = tuple(length for length in suggested.smooth if span >= 2 * int(length))

    several = len(whole) > 1
    room = span - max(whole, default=1)
    steps = horizon or suggested.horizon or (2 * whole[0] if several else 1)
    share = _HORIZON_SHARE
    if not (horizon or suggested.horizon or several) and span >= _LONG_HISTORY:
        steps, share = _SHORT_HORIZON, _SMALL_SHARE
    if not several and (steps == 1 or room < _LEAST_ORIGINS):
        steps, share = 0, 0
    elif steps > room:  # a power of two, so that few lengths need a plan of their own
        steps = 1 << (room.bit_length() - 1)
    if several or (steps and whole and suggested.day > 1 and span >= 4 * whole[0]):
        share = 1
    demand_horizon = min(horizon or 2 * suggested.horizon or _DEMAND_HORIZON, 64)
    return Plan(Seasons(tuple(whole)), smooth, steps, share, demand_horizon)
