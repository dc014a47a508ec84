"""Which of the suggested seasons a history is long enough for, and how far to look."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..._base.arrays import Ints
from ..._kernel.layout import MOST_SEASONS, Seasons
from ..._screening.screen import Screen
from ..._series.batch import Batch, members_of
from .bank.plan import DAYS, FINER, MONTHS, NO_SEASON, QUARTERS, WEEKS, BankPlan
from .suggestions import Suggested

_NESTED = 5  # times the season before: that one then shows most of a cycle's shape
_LONGEST_UNEVEN = (
    60  # periods; a longer season that is not whole is made of Fourier terms
)
_DEMAND_HORIZON, _MOST_DEMAND_HORIZON = 4, 64  # the latter bounds the memory
_PACES = {1: 6, 12: 18}  # by the shortest season; otherwise two of its cycles
_LEAST_PACE = 6
_WEEK_LENGTHS, _MANY_A_YEAR = (5, 7), 8  # how a season tells the step, without dates


@dataclass(frozen=True)
class Plan:
    """What series must have in common to be fitted together."""

    bank: BankPlan
    whole: Seasons  # those with enough cycles for the models of demand
    smooth: tuple[float, ...]  # those that are taken out as Fourier terms
    demand_horizon: int
    cycle: int  # the lag at which noise is told from a season
    sure: float  # the shortest with two cycles, which counts unless another does; or 0

    @cached_property
    def seasons(self) -> Seasons:
        lengths = {*self.bank.lengths, *self.whole.lengths, *self.smooth}
        return Seasons(tuple(sorted(lengths)))

    @property
    def is_weekly_or_finer(self) -> bool:
        return self.bank.step >= WEEKS

    @cached_property
    def longest_whole(self) -> int:
        return int(max(self.whole.lengths, default=1))


def screens_for(batch: Batch, suggested: Suggested) -> list[tuple[Screen, Ints]]:
    """Each screen, with the series that it suits. It takes two cycles to screen by one."""
    whole, _, year, _, day, detected = suggested
    # Its closed times must be found, though it is out of step with the others.
    if detected:
        multiples = (math.lcm(detected, length) for length in whole)
        whole = tuple(sorted({detected, *multiples}))
    spans = batch.summary.reach - batch.summary.lead
    counts = np.array([2 * length for length in whole]).searchsorted(spans, "right")
    # Until then, a year of months still tells which zeros recur.
    return [
        (Screen(whole[:n], year or (whole[0] if whole and not n else 0), day), series)
        for n, series in members_of(counts)
    ]


def plans_for(
    batch: Batch, has_zeros: np.ndarray, suggested: Suggested, horizon: int | None
) -> list[tuple[Plan, Ints]]:
    """Each plan, with the series that follow it."""
    plans: dict[Plan, list[Ints]] = {}
    spans = batch.summary.reach - batch.summary.lead
    for key, series in members_of(2 * spans + has_zeros):
        plan = _plan(suggested, horizon, *divmod(key, 2))
        plans.setdefault(plan, []).append(series)
    return [
        (plan, parts[0] if len(parts) == 1 else np.sort(np.concatenate(parts)))
        for plan, parts in plans.items()
    ]


@lru_cache(maxsize=4096)
def _plan(
    suggested: Suggested, horizon: int | None, span: int, has_zeros: bool
) -> Plan:
    """For series of `span` periods."""
    lengths = sorted((*suggested.whole, *suggested.smooth))
    whole, smooth = _whole_seasons(suggested.whole, span), suggested.smooth
    shortest = min(lengths, default=1)
    step = _step(suggested, shortest)
    # The first value that repeats suggests a season. Days are too noisy to judge by one.
    least_span = shortest + (2 if step == DAYS else 1)
    in_bank: tuple[float, ...] = whole
    if smooth[:1] == (shortest,):
        if shortest < min(_LONGEST_UNEVEN, span - 1.5) and not has_zeros:
            in_bank, smooth = (shortest, *whole)[:MOST_SEASONS], smooth[1:]
    elif not whole and shortest > 1 and span >= least_span:
        in_bank = (shortest,)
    pace = suggested.horizon or _PACES.get(round(shortest), round(2 * shortest))
    pace = max(pace, _LEAST_PACE)
    for_demand = horizon or 2 * suggested.horizon or _DEMAND_HORIZON
    return Plan(
        BankPlan(in_bank, step, pace, horizon or pace, (*in_bank, *smooth)),
        Seasons(whole),
        smooth,
        min(for_demand, _MOST_DEMAND_HORIZON),
        max(whole or suggested.whole[:1] or (1,)),
        next((length for length in lengths if span >= 2 * int(length)), 0),
    )


def _step(suggested: Suggested, shortest: float) -> int:
    if suggested.day > 1:
        return FINER
    if suggested.horizon:
        return WEEKS if shortest > 2 * suggested.horizon else DAYS
    if shortest in _WEEK_LENGTHS:
        return DAYS
    return (
        NO_SEASON if shortest == 1 else QUARTERS if shortest < _MANY_A_YEAR else MONTHS
    )


def _whole_seasons(lengths: tuple[int, ...], span: int) -> tuple[int, ...]:
    """A season takes two cycles. A week of hours takes one, and two days."""
    kept: list[int] = []
    for length in lengths:
        nested = kept and length % kept[-1] == 0 and length >= _NESTED * kept[-1]
        if span >= length + (2 * kept[-1] if nested else length):
            kept.append(length)
    return tuple(kept[-MOST_SEASONS:])
