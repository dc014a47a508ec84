"""Which of the suggested seasons and which horizon a history is long enough for."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._base.arrays import Ints
from ..._base.rules import Rule, cached_by_rules
from ..._kernel.layout import MOST_SEASONS, Seasons
from ..._screening.findings import Findings
from ..._screening.screen import Screen
from ..._series.batch import Batch, members_of
from .suggestions import Suggested

MATURE = 4  # cycles, from which on a season is left to the smoothers
_MOST_YOUNG = 31  # periods; a longer season is a smooth one until its second cycle ends
_NESTED = 5  # times the season before: that one then shows most of a cycle's shape
_LEAST_ORIGINS = 20  # to tune for a horizon on
_HORIZON_SHARE = 0.75  # theirs, where those tuned by likelihood suit too
# Months and quarters gain a little from them, which is worth its time in a long history.
_LONG_HISTORY, _SHORT_HORIZON, _SMALL_SHARE = 150, 6, 0.25
_DEMAND_HORIZON, _MOST_DEMAND_HORIZON = 4, 64  # the latter bounds the memory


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
    memory: tuple[float, float] = (0.0, 0.0)  # a pool's alpha, and its share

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
    whole, _, year, _, day, detected = suggested
    if (
        detected
    ):  # its peaks must not pass for spikes, though it is out of step with the others
        whole = tuple(
            sorted({detected, *(math.lcm(detected, length) for length in whole)})
        )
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
