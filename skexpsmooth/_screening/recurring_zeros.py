"""Zeros that recur with a season: closed times and off-seasons."""

import math

import numpy as np

from .._base.arrays import Bools, Ints
from .._series.batch import Batch

LEAST_SALES = 3  # to be left with, as intervals need
# A season closes wrongly with this chance, and far less often among many other zeros.
_CHANCE, _LUMPY_CHANCE, _FEW_ZEROS = 0.01, 1e-6, 0.1
_WEEKS = 52
_IDLE = 0.7  # the share of zeros in a week without trade
_LEEWAY = 3  # weeks by which an off-season's dates may move
_LONGEST_OFF_SEASON = 0.75  # of a year, before the first sale or after the last


def closed_times(n_zero: np.ndarray, n_sold: np.ndarray, n_early: np.ndarray) -> Bools:
    """From counts by series and season. `n_early` has the zeros before the first sale."""
    # A history may begin in its closed season, if none of those times ever sold.
    begins_closed = ~((n_early > 0) & (n_sold > 0)).any(axis=1, keepdims=True)
    n_zero = n_zero + n_early * begins_closed
    # Closed are those that never sold, if that is beyond the chance of zeros in the others.
    never = (n_sold == 0) & (n_zero >= 2)
    open_zeros = n_zero * (n_sold > 0)
    rate = (open_zeros.sum(axis=1) + 0.5) / ((open_zeros + n_sold).sum(axis=1) + 1)
    expected = n_zero.shape[1] * rate[:, None] ** n_zero
    limit = np.where(rate < _FEW_ZEROS, _CHANCE * never.sum(axis=1) ** 2, _LUMPY_CHANCE)
    has_sold = n_sold.sum(axis=1, keepdims=True) >= LEAST_SALES
    return never & (expected < limit[:, None]) & has_sold


def off_season_zeros(
    batch: Batch,
    zero: Bools,
    is_open: Bools,
    launch: Ints,
    last_sale: Ints,
    year: float,
) -> Bools:
    """Those in or near a fortnight that was idle in most years, and at least in two."""
    if not year or batch.lengths.max() <= year:
        return np.zeros(len(zero), dtype=bool)
    owners, periods = batch.owners(), batch.periods()
    idle_for = np.maximum(launch[owners] - periods, periods - last_sale[owners])
    counted = is_open & (idle_for < _LONGEST_OFF_SEASON * year)
    n_weeks = min(_WEEKS, int(year))
    weeks = (periods * (n_weeks / year)).astype(np.int64)
    shape = len(batch), weeks.max() // n_weeks + 1, n_weeks
    cells = owners * shape[1] * n_weeks + weeks
    n_zero, n_known = (
        np.bincount(cells, marked, math.prod(shape)).reshape(shape)
        for marked in (zero & counted, counted)
    )
    n_idle = (n_zero > _IDLE * n_known).sum(axis=1)
    idle = (n_idle >= 2) & (2 * n_idle > (n_known > 0).sum(axis=1))
    pairs = idle & np.roll(idle, -1, axis=1)
    leeway = math.ceil(_LEEWAY * n_weeks / _WEEKS)
    near = np.any(
        [np.roll(pairs, k, axis=1) for k in range(-leeway, leeway + 2)], axis=0
    )
    return zero & counted & near[owners, weeks % n_weeks]
