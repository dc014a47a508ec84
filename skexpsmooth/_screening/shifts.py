"""What changes of level do to a series."""

from itertools import pairwise

import numpy as np

from .._base.arrays import Floats
from .._base.rules import Rule
from .._kernel.layout import Episodes
from .._series.batch import Batch

_LONGEST_DIP = 15  # periods between two steps that cancel
_CANCELS = 0.4  # the most that the second may leave of the first
_LASTING = 24  # values on each side of a step, whose medians have to differ by
_BORNE_OUT = 0.6, 1.6  # times the step
_NEARBY = 12  # values that give the level beside a step, or a day of them
_LOW_SEASON = 0.6  # of a cycle's mean
_LEAST_MEAN = 1 / 3  # that a cycle counts as having, in units of the logarithm's base


def confirm_shifts(batch: Batch, found: Episodes) -> None:
    """Keep a series' changes of level if the values on both sides bear them all out."""
    for i in np.flatnonzero(batch.total(found.shifts != 0)).tolist():
        rows = slice(batch.offsets[i], batch.offsets[i + 1])
        y, shifts, set_aside = (
            found.adjusted[rows],
            found.shifts[rows],
            found.set_aside[rows],
        )
        # A fall of 70% that is undone ten months later is a dip, and no new level.
        for down, up in pairwise(np.flatnonzero(shifts) if Rule.LONG_DIPS else ()):
            cancel = abs(shifts[down] + shifts[up]) < _CANCELS * abs(shifts[down])
            if cancel and up - down <= _LONGEST_DIP:
                set_aside[down:up], shifts[[down, up]] = ~np.isnan(y[down:up]), 0
        (known,) = (~np.isnan(y) & (set_aside == 0)).nonzero()
        for start in np.flatnonzero(shifts) if Rule.LASTING_SHIFTS else ():
            before, after = (
                y[known[known < start][-_LASTING:]],
                y[known[known >= start][:_LASTING]],
            )
            step = (
                np.median(after) - np.median(before) if len(before) * len(after) else 0
            )
            if not _BORNE_OUT[0] < step / shifts[start] < _BORNE_OUT[1]:
                shifts[:] = 0  # such steps are the way of this series
                break


def level_tables(
    batch: Batch, shifts: Floats, bases: Floats, cycle: int, day: int
) -> np.ndarray:
    """`Findings.shifts`. Steps are of ``log(y + base)``, or with no base, ``y / scale``."""
    tables = np.empty(len(batch), dtype=object)
    nearby = max(_NEARBY, day)
    for i in np.flatnonzero(batch.total(shifts != 0)).tolist():
        y, by_period = batch.series(i), batch.with_values(shifts).series(i)
        starts = np.flatnonzero(by_period).tolist()
        steps = by_period[starts]
        if not bases[i]:
            tables[i] = np.c_[starts, steps**0, np.cumsum(steps) * batch.scale[i]]
        elif not any(_in_trough(y, start, cycle, nearby, bases[i]) for start in starts):
            levels = np.array([_level_before(y, start, nearby) for start in starts])
            ratios = np.expm1(steps) * (1 + bases[i] / levels) + 1
            factors = np.cumprod(np.maximum(ratios, np.exp(steps) / 10))
            tables[i] = np.c_[starts, factors, 0 * steps]
    return tables


def _level_before(y: Floats, end: int, count: int) -> float:
    known = y[:end][~np.isnan(y[:end])][-count:]
    return float(known.mean()) if len(known) else np.nan


def _in_trough(y: Floats, start: int, cycle: int, nearby: int, base: float) -> bool:
    """A rise from 2 to 20 in the off-season says nothing of a peak of 500.

    That is so if the level was low just before it, or at the same time a cycle earlier.
    """
    levels = [_level_before(y, start, nearby)]
    if start >= cycle:
        seen = min(len(y) - start, nearby, cycle)
        then = y[start - cycle : start - cycle + seen]
        levels.append(_level_before(then, seen, seen))
    mean = max(_level_before(y, start, max(cycle, nearby)), _LEAST_MEAN * base)
    return (
        np.nanmin(levels) < _LOW_SEASON * mean * bool(Rule.SHIFTS_IN_TROUGHS) + 1e-300
    )
