"""The waves of a smooth season, shrunk towards none by as much as they are uncertain."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .._base.arrays import Bools, Floats
from .._kernel.holes import cycles_of, nan_mean, seasonal_means
from .._series.batch import Batch, members_of_pairs
from .harmonics import (
    MOST_CYCLES,
    Waves,
    block_means,
    from_blocks,
    interpolated,
    spans,
    wave_at,
)
from .structural import Design, Prior, spectrum, wave_columns

_LARGEST_PEAK = 4  # times its neighbours, that one sighting makes believable
MOST_WAVES = 26  # a fortnight's detail in a year
BEGINS = 0.75, 1  # cycles seen, over which a season comes to count

BLOCKS, _FEWEST_BLOCKS = 52, 8  # in a cycle, which is read from their means
_SHORT_CYCLE, _ENOUGH = 40, 1000  # a cycle of fewer periods is read from so many
_TROUGH = 0.1  # the quantile that stands for it
_LEAST_TROUGH = 0.6  # of the mean; a lower one is raised to this
_LEAST_VALUE = 0.1  # of the mean: values near zero would dominate the logarithms
_LIKELY = 0.6, 0.95  # the chances of a season, over which it comes to count
_EVIDENCE_A_BLOCK = 0.1  # by which the values have to beat their logarithms
_PLAIN = 3  # a plain wave is the median over a third of the cycle
_LATEST = 1.5  # cycles, that show how a season has drifted
_MOVEMENT, _SHARE_DOUBT = 0.06, 2  # of a cycle; and a prior standard deviation
_RECURS = 0.2, 0.7  # the shares of it over which a season comes to count
_SURGE = 5, 4  # blocks, and the robust standard deviations by which they stand out
# The grid of the prior, as variances beside that of the noise. A season has three parts:
# very smooth, smooth and free.
_STEPS, _DECAYS = (0.002, 0.05, 1, 30), (4, 2, 0)
_DRIFTS = 1e-3, 10  # the usual one, and that of a steep line
_SEASONS = (
    (1, 0, 0),
    (20, 0, 0),
    (500, 0, 0),
    (0, 1, 0),
    (0, 10, 0),
    (0, 0.5, 0.1),
    (0, 1, 1),
    (0, 10, 0.3),
    (0, 100, 0.3),
    (0, 3, 3),
    (0, 30, 3),
    (0, 30, 30),
)


class FoundSeason(NamedTuple):
    """By series."""

    waves: Waves  # zeros where there is none
    errors: Floats  # each wave's standard error
    logarithmic: Bools  # the waves are of the logarithms of the values plus `added`
    added: Floats


def find_waves(batch: Batch, length: float, shorter: int) -> FoundSeason:
    """Each series' season, from its last cycles.

    It is read from means over a `shorter` season, which then plays no part.
    """
    found = FoundSeason(
        np.zeros((len(batch), MOST_WAVES), dtype=complex),
        np.zeros((len(batch), MOST_WAVES)),
        np.zeros(len(batch), dtype=bool),
        np.zeros(len(batch)),
    )
    if batch.lengths.max() <= BEGINS[0] * length:
        return found
    size = shorter * max(int(length / shorter / BLOCKS), 1)
    size = size if length / size >= _FEWEST_BLOCKS else 1
    cycle = length / size
    count = min(int(cycle // 2), MOST_WAVES)
    most = int(max(MOST_CYCLES * length, _ENOUGH * (length < _SHORT_CYCLE)))
    n_blocks = np.minimum(batch.lengths, most) // size
    first = batch.lengths - n_blocks * size
    scaled = batch.with_values(batch.values / batch.spread(batch.scale))
    means = block_means(scaled, first, n_blocks, size)
    # The last zeros before a launch may be an off-season.
    launch = (abs(means) > 0).argmax(axis=1, keepdims=True)
    means[np.arange(means.shape[1]) < launch - cycle / 2] = np.nan
    if size < shorter:
        means -= seasonal_means(means - nan_mean(means)[:, None], shorter)
    means = _capped_where_seen_once(means, round(cycle))
    lowest, mean = np.fmin.reduce(means, axis=1), nan_mean(means)
    n_known = np.count_nonzero(~np.isnan(means), axis=1)
    varies = (np.fmax.reduce(means, axis=1) > lowest) & (n_known > 2)
    (series,) = (varies & (n_known > BEGINS[0] * cycle)).nonzero()
    if not len(series):
        return found

    amounts = np.flatnonzero((lowest > -_LEAST_VALUE * mean)[series])
    logs, constants = _logarithms(means[series[amounts]], int(cycle))
    rows = np.vstack([means[series], logs])
    if (cleaner := _without_surges(rows, cycle)) is not rows:
        rows = _without_surges(cleaner, cycle)  # as a surge had raised its year's mean
    *fits, evidence = shrunken_waves(rows, cycle, count)
    # The logarithms serve, unless the values themselves are far more likely.
    of_logs = len(series) + np.arange(len(amounts))
    gain = (
        evidence[of_logs] - np.nansum(logs, axis=1) + nan_mean(logs) - evidence[amounts]
    )
    prefers_logs = (gain > -_EVIDENCE_A_BLOCK * n_known[series[amounts]]) | (
        constants > 0
    )
    chosen, added = np.arange(len(series)), np.zeros(len(series))
    chosen[amounts[prefers_logs]], added[amounts] = of_logs[prefers_logs], constants
    waves, errors, chances = (array[chosen] for array in fits)
    waves += _latest_change(rows[chosen], waves, cycle)
    logarithmic = chosen >= len(series)
    trust = np.interp(chances, _LIKELY, (0, 1))
    trust *= np.interp(n_known[series] / cycle, BEGINS, (0, 1))
    trust *= np.interp(_recurring_share(rows[chosen], waves, cycle), _RECURS, (0, 1))
    units = (trust * np.where(logarithmic, 1, batch.scale[series]))[:, None]
    found.waves[series, :count] = (
        from_blocks(waves, length, size, first[series]) * units
    )
    found.errors[series, :count] = errors * units
    found.logarithmic[series] = logarithmic
    found.added[series] = added * batch.scale[series] * (trust > 0)
    return found


def shrunken_waves(rows: Floats, cycle: float, count: int) -> tuple[np.ndarray, ...]:
    """The waves, their standard errors, the chance of a season, and the log evidence."""
    filled = interpolated(rows)
    waves = np.empty((len(rows), count), dtype=complex)
    errors, (chances, evidence) = np.empty(waves.shape), np.empty((2, len(rows)))
    first, end = spans(~np.isnan(rows))
    # A long history spares its oldest few blocks, so that fewer lengths need a design.
    n_blocks = end - first
    n_blocks -= np.where(n_blocks > 3 * cycle, n_blocks % max(int(cycle / 4), 1), 0)
    for (n, stop), items in members_of_pairs(n_blocks, end):
        found = _design(n, cycle, count).posterior(filled[items, stop - n : stop])
        turns = np.exp(2j * np.pi / cycle * (stop - n) * np.arange(1, count + 1))
        waves[items] = np.ascontiguousarray(found.mean[:, 2:]).view(complex) * turns
        variances = np.diagonal(found.covariance, axis1=1, axis2=2)[:, 2:]
        errors[items] = np.sqrt(abs(variances[:, ::2] + variances[:, 1::2]) / 2)
        chances[items] = found.chances[..., 2:].sum(axis=(1, 2))
        evidence[items] = found.log_evidence / n * (end - first)[items]
    return waves, errors, chances, evidence


def _latest_change(rows: Floats, waves: Waves, cycle: float) -> Waves:
    """How the latest cycle differs from all, as far as that is no noise."""
    change = np.zeros_like(waves)
    first, end = spans(~np.isnan(rows))
    columns = np.arange(rows.shape[1])
    latest = np.where(columns >= end[:, None] - round(_LATEST * cycle), rows, np.nan)
    n_known = np.count_nonzero(~np.isnan(latest), axis=1)
    (series,) = ((end - first > 2 * _LATEST * cycle) & (n_known > cycle)).nonzero()
    if len(series):
        cells = series.repeat(len(columns)), np.tile(columns, len(series))
        rest = latest[series] - wave_at(waves, cycle, *cells).reshape(len(series), -1)
        found, _, chances, _ = shrunken_waves(rest, cycle, waves.shape[1])
        change[series] = found * np.interp(chances, _LIKELY, (0, 1))[:, None]
    return change


def _recurring_share(rows: Floats, waves: Waves, cycle: float) -> Floats:
    """How much of the waves' movement has come again a cycle later, from 0 to 1.

    Waves that were read from one year also fit what only that year had. The product of
    the changes a cycle apart has no such bias, and corrects a prior belief in all of it.
    """
    n_rows, width = rows.shape
    cells = np.arange(n_rows).repeat(width), np.tile(np.arange(width), n_rows)
    both = np.array([rows, wave_at(waves, cycle, *cells).reshape(rows.shape)])
    lag, whole = max(round(_MOVEMENT * cycle), 1), round(cycle)
    changes, expected = both[..., lag:] - both[..., :-lag]
    changes -= nan_mean(changes - expected)[:, None]
    products = changes[:, whole:] * changes[:, :-whole]
    claimed = expected[:, whole:] * expected[:, :-whole] + 0 * products
    signal = np.nansum(claimed, axis=1).clip(0)
    noise = lag * np.nansum((products - claimed) ** 2, axis=1) / _SHARE_DOUBT**2
    missing = signal * (signal - np.nansum(products, axis=1))
    return np.clip(1 - missing / (signal**2 + noise + 1e-300), 0, 1)


@lru_cache(maxsize=48)
def _design(n: int, cycle: float, count: int) -> Design:
    """Its columns are the drift, then the waves. A season is as likely as none."""
    variances = np.array(_SEASONS) @ [spectrum(count, decay) for decay in _DECAYS]
    # The first two cases have no season.
    variances = np.pad(variances, ((2, 0), (1, 0)))
    variances[:, 0], variances[1, 0] = _DRIFTS
    chances = np.r_[np.array([0.9, 0.1]) * len(_SEASONS), np.ones(len(_SEASONS))]
    prior = Prior(np.array(_STEPS), variances, chances)
    periods = np.arange(n)
    return Design(periods, np.c_[periods, wave_columns(periods, cycle, count)], prior)


def _capped_where_seen_once(rows: Floats, cycle: int) -> Floats:
    """A lone giant would pass for next year's peak, with nothing to contradict it."""
    seen = np.count_nonzero(~np.isnan(cycles_of(rows, cycle)), axis=1)
    once = seen[:, np.arange(rows.shape[1]) % cycle] == 1
    if not once.any():
        return rows
    sizes = abs(rows)
    nearby = ndimage.median_filter(np.nan_to_num(sizes), (1, 3), mode="mirror")
    usual = _medians(np.where(sizes > 0, sizes, np.nan))[:, None]
    most = _LARGEST_PEAK * np.fmax(nearby, usual)
    return np.where(once & (rows > most), most, rows)


def _without_surges(rows: Floats, cycle: float) -> Floats:
    """Ten weeks that stand 50% above the same weeks of other years are no season.

    With fewer than three years, a plain wave through the year has a vote too.
    """
    whole = round(cycle)
    if whole < BLOCKS / 2:
        return rows
    swings = cycles_of(rows - cycle_means(rows, whole), whole)
    n_seen = np.count_nonzero(~np.isnan(swings), axis=1, keepdims=True)
    plain = ndimage.median_filter(
        np.nan_to_num(nan_mean(swings)), (1, whole // _PLAIN | 1), mode="wrap"
    )
    votes = np.concatenate([swings, np.where(n_seen == 2, plain[:, None], np.nan)], 1)
    apart = np.where(n_seen > 1, swings - _medians(votes)[:, None], np.nan)
    apart = apart.reshape(len(rows), -1)[:, : rows.shape[1]]
    lasting = ndimage.median_filter(
        np.nan_to_num(apart), (1, _SURGE[0]), mode="nearest"
    )
    usual = _medians(np.where(apart == 0, np.nan, abs(apart)))[:, None] / 0.6745
    ways = np.sign(lasting) * (abs(lasting) > _SURGE[1] * usual)
    if not ways.any():
        return rows
    # One that goes on at the end may well come back.
    last = np.take_along_axis(ways, spans(~np.isnan(rows))[1][:, None] - 1, axis=1)
    others = (ways != last) & ~np.isnan(rows)
    is_over = np.logical_or.accumulate(others[:, ::-1], axis=1)[:, ::-1]
    return rows - lasting * (ways != 0) * is_over


def _medians(array: Floats) -> Floats:
    """Over axis 1, of what is not NaN. `nanmedian` would warn where all is."""
    counts = np.count_nonzero(~np.isnan(array), axis=1, keepdims=True)
    middle = np.concatenate([(counts - 1) // 2, counts // 2], axis=1)
    return np.take_along_axis(np.sort(array, axis=1), middle, axis=1).mean(axis=1)


def _logarithms(rows: Floats, cycle: int) -> tuple[Floats, Floats]:
    """Of amounts with a constant added if their trough is deep; and that constant.

    Divided by a factor near zero, an off-season would set the level for the next peak.
    A raised one says little of the level, so the season takes the last cycle's size.
    """
    mean, levels = nan_mean(rows)[:, None], cycle_means(rows, cycle)
    relative = rows / np.maximum(levels, mean / 3)
    ranks = (_TROUGH * np.count_nonzero(~np.isnan(rows), axis=1)).astype(np.int64)
    trough = np.take_along_axis(np.sort(relative), ranks[:, None], axis=1)
    added = np.maximum(_LEAST_TROUGH - trough, 0)
    raised = np.where(added > 0, (relative + added) * mean, rows)
    logs = np.log(np.maximum(raised, _LEAST_VALUE * mean))
    return logs, added[:, 0] * levels[:, -1]


def cycle_means(rows: Floats, cycle: int) -> Floats:
    """The mean of the cycle around each column; at a row's ends, of the nearest one."""
    known, width = ~np.isnan(rows), rows.shape[1]
    first, end = spans(known)
    sizes = np.minimum(end - first, cycle)[:, None]
    starts = np.clip(
        np.arange(width) - sizes // 2, first[:, None], end[:, None] - sizes
    )
    totals = np.zeros((2, len(rows), width + 1))
    np.cumsum([np.nan_to_num(rows), known], axis=2, out=totals[..., 1:])
    series = np.arange(len(rows))[:, None]
    sums, counts = totals[:, series, starts + sizes] - totals[:, series, starts]
    return sums / np.maximum(counts, 1)
