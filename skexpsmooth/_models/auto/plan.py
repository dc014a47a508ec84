"""Which seasons and which horizon `AutoES` works with, by calendar and length."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._base.arrays import Ints
from ..._base.rules import Rule, cached_by_rules
from ..._kernel.layout import MOST_SEASONS, Seasons
from ..._screening.findings import Findings
from ..._screening.screen import Screen
from ..._seasons.detection import detect_seasons, second_seasons
from ..._series.batch import Batch, Observed, members_of, members_of_pairs
from ..._time.seasons import CalendarSeasons, SeasonLengths

_LONG_SEASON = 24  # without a calendar, one this long is taken for a day
_WEEKS_A_YEAR = 50, 54  # and one within these for a year of weeks
_QUARTER, _MOST_STEPS = 13, 2880  # horizons: in weeks, and two days of minutes
_FOR_SECOND_SEASON = 200, 100  # values needed, after a first of up to 12, and of more
_NESTED = 5  # times the season before: that one then shows most of a cycle's shape
_LEAST_ORIGINS = 20  # to tune for a horizon on
_HORIZON_SHARE = 0.75  # theirs, where those tuned by likelihood suit too
# Months and quarters gain a little from them, which is worth its time in a long history.
_LONG_HISTORY, _SHORT_HORIZON, _SMALL_SHARE = 150, 6, 0.25
_DEMAND_HORIZON, _MOST_DEMAND_HORIZON = 4, 64  # the latter bounds the memory


class Suggested(NamedTuple):
    """Seasons to consider, and what goes with them, as `CalendarSeasons` has it."""

    whole: tuple[int, ...]
    smooth: tuple[float, ...]
    year: float
    horizon: int
    day: int


@dataclass(frozen=True)
class Plan:
    """What series must have in common to be fitted together."""

    whole: Seasons
    smooth: tuple[float, ...]
    horizon: int  # to tune for; 0 not to
    horizon_share: float
    demand_horizon: int
    n_closed: int  # periods of the shortest season, whose indices cost no parameters
    combine: bool

    @cached_property
    def seasons(self) -> Seasons:
        return Seasons(tuple(sorted((*self.whole.lengths, *self.smooth))))

    @cached_property
    def one_season(self) -> Seasons:
        return Seasons(self.whole.lengths[:1])

    @cached_property
    def longest_whole(self) -> int:
        return int(max(self.whole.lengths, default=1))


def screens_for(batch: Batch, suggested: Suggested) -> list[tuple[Screen, Ints]]:
    """Each screen, with the series that it suits. A season takes two cycles."""
    spans = batch.summary.reach - batch.summary.lead
    counts = np.array(suggested.whole).searchsorted(spans / 2, "right")
    return [
        (Screen(suggested.whole[:count], suggested.year, suggested.day), series)
        for count, series in members_of(counts)
    ]


def plans_for(
    batch: Batch,
    findings: Findings,
    suggested: Suggested,
    horizon: int | None,
    combine: bool,
) -> list[tuple[Plan, Ints]]:
    """Each plan, with the series that follow it."""
    plans: dict[Plan, list[Ints]] = {}
    closed = findings.closed
    for (span, n_closed), series in members_of_pairs(
        findings.spans(batch), closed.sum(axis=1)
    ):
        plan = _plan(suggested, horizon, combine, span, closed.shape[1], n_closed)
        plans.setdefault(plan, []).append(series)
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
    if robust and Rule.TAMED_DETECTION:
        # Wild values hide a season, and a lone one passes for the peak of a long season.
        findings = Screen((), 0, 1).first(batch)
        tamed, n_wild = findings.without_outliers(batch), findings.n_outliers
        if len(again := np.flatnonzero((n_wild == 1) | (n_wild > 0) & (firsts == 1))):
            firsts[again] = detect_seasons(tamed.take(again))
    seconds = np.ones_like(firsts)
    is_long = observed.counts > np.take(_FOR_SECOND_SEASON, firsts > 12)
    for first, series in members_of(np.where(is_long, firsts, 1)):
        if first > 1 and Rule.SECOND_SEASON:
            seconds[series] = second_seasons(batch.take(series), first)
    return [
        (_with_lengths(tuple(sorted(set(pair) - {1})), calendar), series)
        for pair, series in members_of_pairs(firsts, seconds)
    ]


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


@cached_by_rules
def _plan(
    suggested: Suggested,
    horizon: int | None,
    combine: bool,
    span: int,
    screened: int,
    n_closed: int,
) -> Plan:
    """For series of `span` periods, with `n_closed` in a season of `screened`."""
    whole = _whole_seasons(suggested.whole, span)
    smooth = tuple(length for length in suggested.smooth if span >= 2 * int(length))
    steps, share = _tuning_horizon(horizon or suggested.horizon, whole, span)
    if len(whole) > 1:  # the members tuned by likelihood have only one
        share = 1
    counts_closed = whole == (screened,) and share < 1 and Rule.CLOSED_PARAMETERS
    for_demand = horizon or 2 * suggested.horizon or _DEMAND_HORIZON
    return Plan(
        Seasons(whole),
        smooth if Rule.SMOOTH_SEASON else (),
        steps,
        share,
        min(for_demand, _MOST_DEMAND_HORIZON),
        n_closed if counts_closed else 0,
        combine,
    )


def _whole_seasons(lengths: tuple[int, ...], span: int) -> tuple[int, ...]:
    """A season takes two cycles. A week of hours takes one, and two days."""
    kept: list[int] = []
    for length in lengths:
        nested = kept and length % kept[-1] == 0 and length >= _NESTED * kept[-1]
        if span >= length + (2 * kept[-1] if nested and Rule.EARLY_WEEK else length):
            kept.append(length)
    return tuple(kept[-MOST_SEASONS:])


def _tuning_horizon(
    wanted: int, whole: tuple[int, ...], span: int
) -> tuple[int, float]:
    """The steps to tune for, and the share of the members that are tuned so."""
    room = span - max(whole, default=1)
    # A power of two, so that few lengths need a plan of their own.
    most = 1 << max(room.bit_length() - 1, 0)
    if len(whole) > 1:
        wanted = wanted or 2 * whole[0]
    elif room < _LEAST_ORIGINS or wanted == 1 or not Rule.HORIZON_MEMBERS:
        return 0, 0
    if wanted:
        return (wanted if wanted <= room else most), _HORIZON_SHARE
    if span >= _LONG_HISTORY and Rule.LONG_HISTORY:
        return _SHORT_HORIZON, _SMALL_SHARE
    return 0, 0
