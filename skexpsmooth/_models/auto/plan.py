"""Which seasons and which horizon `AutoES` works with, by calendar and length."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ..._base.arrays import Ints
from ..._base.rules import Rule, cached_by_rules
from ..._kernel.layout import MOST_SEASONS, Seasons
from ..._screening.findings import Findings
from ..._screening.screen import Screen
from ..._seasons.detection import detect_seasons, may_have_cycle, second_seasons
from ..._series.batch import Batch, Observed, members_of, members_of_pairs
from ..._time.seasons import CalendarSeasons, SeasonLengths

MATURE = 4  # cycles, from which on a season is left to the smoothers
_MOST_YOUNG = 31  # periods; a longer season is a smooth one until its second cycle ends
_LONGEST_CYCLE, _LEAST_REPEATS = 72, 6  # of a cycle that is added to a calendar's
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
    own: int = 0  # the one of `whole` that only the values show


@dataclass(frozen=True)
class Plan:
    """What series must have in common to be fitted together."""

    whole: Seasons
    smooth: tuple[float, ...]
    horizon: int  # to tune for; 0 not to
    horizon_share: float
    demand_horizon: int
    young: int  # the only whole season, if it has fewer than `MATURE` cycles; else 0
    growing: tuple[float, ...]  # all lengths that have fewer
    sure: float  # the shortest with two cycles, which counts as in use; or 0
    combine: bool

    @cached_property
    def seasons(self) -> Seasons:
        lengths = {*self.whole.lengths, *self.smooth, self.young} - {0}
        return Seasons(tuple(sorted(lengths)))

    @cached_property
    def one_season(self) -> Seasons:
        return Seasons(self.whole.lengths[:1])

    @cached_property
    def longest_whole(self) -> int:
        return int(max(self.whole.lengths, default=1))


def screens_for(batch: Batch, suggested: Suggested) -> list[tuple[Screen, Ints]]:
    """Each screen, with the series that it suits. It takes two cycles to screen by one."""
    whole, _, year, _, day, own = suggested
    if (
        own
    ):  # its peaks must not pass for spikes, though it is out of step with the others
        whole = tuple(sorted({own, *(math.lcm(own, length) for length in whole)}))
    spans = batch.summary.reach - batch.summary.lead
    counts = np.array([2 * length for length in whole]).searchsorted(spans, "right")
    # Until then, a year of months still tells which peaks recur.
    return [
        (Screen(whole[:n], year or (whole[0] if whole and not n else 0), day), series)
        for n, series in members_of(counts)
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
    for span, series in members_of(findings.spans(batch)):
        plan = _plan(suggested, horizon, combine, span)
        plans.setdefault(plan, []).append(series)
    return [
        (plan, parts[0] if len(parts) == 1 else np.sort(np.concatenate(parts)))
        for plan, parts in plans.items()
    ]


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
    own = _own_cycles(observed.batch, calendar, robust)
    _, cycles, year, horizon, day, _ = calendar
    return [
        (Suggested(whole, (year,) if year else (), year, horizon, day, length), series)
        for length, series in members_of(own)
        for whole in [tuple(sorted({*cycles, length} - {0}))]
    ]


def effect_seasons(
    batch: Batch, calendar: CalendarSeasons, given: SeasonLengths, robust: bool
) -> list[tuple[tuple[float, ...], Ints]]:
    """The seasons that effects are to be told apart from; and whose."""
    if given is not None:
        return [(calendar.in_periods(given).lengths, batch.numbers)]
    if calendar.usual == 1 and batch.regressors.size:
        return list(_detected(Observed(batch), robust))
    year = (calendar.year,) if calendar.year else ()
    return [((*calendar.cycles, *year), batch.numbers)]


def _own_cycles(batch: Batch, calendar: CalendarSeasons, robust: bool) -> Ints:
    """Each series' rhythm that the calendar lacks, such as a fortnight; or 0."""
    own = np.zeros(len(batch), dtype=np.int64)
    lengths = _other_lengths(calendar, max(batch.lengths.tolist()) // _LEAST_REPEATS)
    if not (len(lengths) and Rule.CYCLES_WITH_DATES):
        return own
    (series,) = may_have_cycle(
        batch, min(calendar.cycles, default=1), lengths
    ).nonzero()
    for found, items in (
        _detected(Observed(batch.take(series)), robust) if len(series) else ()
    ):
        own[series[items]] = next((length for length in found if length in lengths), 0)
    return own * (batch.summary.n_values >= _LEAST_REPEATS * own)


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
        (tuple(sorted(set(pair) - {1})), series)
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
def _plan(suggested: Suggested, horizon: int | None, combine: bool, span: int) -> Plan:
    """For series of `span` periods."""
    whole, smooth = _whole_seasons(suggested.whole, span), suggested.smooth
    steps, share = _tuning_horizon(horizon or suggested.horizon, whole, span)
    if len(whole) > 1:  # the other families have only one
        share = 1
    lengths = sorted((*suggested.whole, *smooth))
    shortest, young = min(suggested.whole, default=0), 0
    if shortest > _MOST_YOUNG and not whole:
        smooth = shortest, *smooth
    elif shortest <= _MOST_YOUNG and len(whole) < 2 and span < MATURE * shortest:
        young = shortest if Rule.STRUCTURAL_MEMBERS else 0
    for_demand = horizon or 2 * suggested.horizon or _DEMAND_HORIZON
    return Plan(
        Seasons(whole),
        smooth if Rule.SMOOTH_SEASON else (),
        steps,
        share,
        min(for_demand, _MOST_DEMAND_HORIZON),
        young,
        tuple(length for length in lengths if span < MATURE * length),
        next((length for length in lengths if span >= 2 * int(length)), 0),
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
