"""Which steps are lasting changes of level, and what they do to a series."""

from functools import partial
from itertools import pairwise

import numpy as np

from .._base.arrays import Floats
from .._base.rules import Rule
from .._kernel.layout import PERSISTENCE, Episodes
from .._series.batch import Batch

_MOST_SHIFTS = 3  # in a series; more are its ordinary way
_LONGEST_DIP = 15  # periods between two steps that cancel
_TROUGH = 0.1  # of the peak
_LOW_SEASON = 0.6  # of the year's mean
_NEARBY = 12  # values that give the level beside a step
_LASTING = 24  # values on each side that have to bear a step out


def confirm_shifts(batch: Batch, found: Episodes) -> None:
    """Keep changes of level if they last and are rare. Two that cancel are a dip."""
    for i in np.flatnonzero(batch.reduce(np.logical_or, found.shifts != 0)).tolist():
        own = slice(batch.offsets[i], batch.offsets[i + 1])
        _confirm(found.adjusted[own], found.shifts[own], found.set_aside[own])


def _confirm(values: Floats, shifts: Floats, set_aside: Floats) -> None:
    periods = np.flatnonzero(shifts).tolist()
    for down, up in pairwise(periods if len(periods) <= _MOST_SHIFTS + 1 else ()):
        cancel = abs(shifts[down] + shifts[up]) < 0.4 * abs(shifts[down])
        if Rule.CANCELLING_SHIFTS and cancel and up - down <= _LONGEST_DIP:
            set_aside[down:up] = values[down:up] == values[down:up]
            shifts[[down, up]] = 0
    if not Rule.LASTING_SHIFTS:
        return
    known = np.flatnonzero((values == values) & (set_aside == 0))
    periods = np.flatnonzero(shifts).tolist()
    edges = [0, *np.searchsorted(known, periods).tolist(), len(known)]
    for k, period in enumerate(periods):
        earlier, place, later = edges[k : k + 3]
        before = known[max(earlier, place - _LASTING) : place]
        after = known[place : min(later, place + _LASTING)]
        brief = min(len(before), len(after)) < PERSISTENCE or (
            later < len(known) and len(after) < _LASTING
        )
        if (
            brief
            or period - before[-1] > _LONGEST_DIP  # the drift over a gap is a guess
            or len(periods) > _MOST_SHIFTS
            or not 0.6 < _step(values[before], values[after]) / shifts[period] < 1.6
        ):
            shifts[:] = 0  # such steps are the way of this series
            return


def _step(before: Floats, after: Floats) -> float:
    return float(np.median(after) - np.median(before))


def level_table(
    values: Floats,
    shifts: Floats,
    base: float | None,
    scale: float,
    period: int,
    year: int,
) -> Floats:
    """One series' rows for `Findings.shifts`.

    Its steps are of ``log(values + base)``, or without a base, of ``values / scale``.
    """
    (periods,), (known,) = shifts.nonzero(), (values == values).nonzero()
    steps = shifts[periods]
    if base is None:
        return np.c_[periods, np.ones(len(steps)), np.cumsum(steps) * scale]
    levels = np.array(
        [values[known[known < start][-_NEARBY:]].mean() for start in periods]
    )
    # No factor leads from next to nothing.
    if (Rule.SHIFT_FROM_NOTHING and levels.min() < base / 5) or (
        Rule.SHIFT_IN_TROUGH and _seen_only_in_a_trough(values, periods[-1], period)
    ):
        return np.empty((0, 3))
    if Rule.SHIFT_IN_LOW_SEASON and any(
        map(partial(_is_low_season, values, year), periods, levels)
    ):
        return np.empty((0, 3))
    ratios = np.expm1(steps) * (1 + base / levels) + 1
    return np.c_[periods, np.cumprod(np.maximum(ratios, np.exp(steps) / 10)), 0 * steps]


def _seen_only_in_a_trough(values: Floats, start: int, period: int) -> bool:
    """A factor at times that used to be near zero says nothing about the season's peak."""
    cycle = np.nan_to_num(values[max(start - period, 0) : start])
    return bool(cycle[: len(values) - start].max() < _TROUGH * cycle.max())


def _is_low_season(values: Floats, year: int, start: int, level: float) -> bool:
    """Nor does one that begins far below the year's mean, or at a time that was so."""
    if not 2 * _NEARBY < year <= start:  # a short year has no part that long
        return False
    then = start - year
    sides = values[max(then - _NEARBY, 0) : then], values[then : then + _NEARBY]
    means = [float(np.nanmean(side)) for side in sides if not np.isnan(side).all()]
    return bool(min([level, *means]) < _LOW_SEASON * np.nanmean(values[then:start]))
