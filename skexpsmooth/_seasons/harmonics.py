"""A smooth season as a sum of waves, of which only those clear of the noise count.

A wave is a complex number w, and stands for ``Re(w exp(-2 pi i k t / length))``.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, special

from .._base.arrays import Bools, Floats, Ints
from .._base.rules import Rule
from .._kernel.holes import nan_mean, seasonal_means
from .._series.batch import Batch, members_of_pairs

Waves = NDArray[np.complex128]

MOST_WAVES = 26  # a fortnight's detail in a year
_CYCLES = 10  # at most so many are read
_CAUTION = 2.0  # a wave counts for the power that it has beyond so many times the noise
# With only two cycles noise passes ten times as often, but real series gain from that.
_FALSE_ALARM_RATE = 0.01
_TROUGH = 0.1  # the quantile that stands for it
_LEAST_TROUGH = 0.5  # of the mean; a lower one is raised to this


class FoundSeason(NamedTuple):
    """By series."""

    waves: Waves  # zeros where there is none
    logarithmic: Bools  # the waves are of the logarithms of the values plus `added`
    added: Floats


def _turns(periods: np.ndarray, length: float, count: int) -> Waves:
    """A row for each period, and a column for each harmonic."""
    first = np.exp(-2j * np.pi / length * (periods % length))
    return np.cumprod(np.repeat(first[:, None], count, axis=1), axis=1)


def wave_at(waves: Waves, length: float, series: Ints, periods: Ints) -> Floats:
    """The season of each of these series at its period."""
    rows = np.flatnonzero(np.count_nonzero(waves, axis=1)[series])
    owners = series[rows]
    turn = np.exp(-2j * np.pi / length * (periods[rows] % length))
    total = np.zeros(len(rows), complex)
    for k in range(np.flatnonzero(waves.any(axis=0)).max(initial=-1), -1, -1):
        total += waves[:, k].take(owners)
        total *= turn
    seasonal = np.zeros(len(periods))
    seasonal[rows] = total.real
    return seasonal


class _Found(NamedTuple):
    """By series."""

    waves: Waves
    chance: Floats  # that noise gave them
    noise: Floats  # the variance that they leave


def _spans(known: Bools) -> tuple[Ints, Ints]:
    """Each row's first known column, and the one past its last."""
    return known.argmax(axis=1), known.shape[1] - known[:, ::-1].argmax(axis=1)


def _fit_waves(rows: Floats, length: float, count: int, caution: float) -> _Found:
    """Rows need three values. Those that span the same columns share the work."""
    known = rows == rows
    cells = np.arange(rows.size).reshape(rows.shape)
    filled = np.interp(cells, cells[known], rows[known]) if len(rows) else rows
    found = _Found(np.empty((len(rows), count), complex), *np.empty((2, len(rows))))
    for (first, end), items in members_of_pairs(*_spans(known)):
        changes = np.diff(filled[items, first:end])
        waves, errors = _regress(changes, _turns(np.arange(first, end), length, count))
        for whole, part in zip(
            found, _judged(waves, changes, errors, length, caution), strict=True
        ):
            whole[items] = part
    return found


def _regress(changes: Floats, turns: Waves) -> tuple[Waves, Floats]:
    """On the changes, so that a wandering level does not pass for a season."""
    design = np.diff(turns, axis=0).conj().view(np.float64)
    design -= design.mean(axis=0)
    gram = design.T @ design
    gram.flat[:: len(gram) + 1] *= 1.001
    # A product for each row, whose rounding then does not depend on the others.
    rows = (changes - changes.mean(axis=1, keepdims=True))[:, None]
    coef = rows @ design @ np.linalg.inv(gram)
    return coef[:, 0].view(np.complex128), (rows - coef @ design.T)[:, 0]


def _judged(
    waves: Waves, changes: Floats, errors: Floats, length: float, caution: float
) -> _Found:
    """Each wave counts by its power, against the noise at the frequencies beside it."""
    n = errors.shape[1]
    cycles = n / length
    harmonics = np.arange(1, waves.shape[1] + 1)
    power = np.cumsum(abs(fft.rfft(errors)) ** 2, axis=1)
    reach = np.minimum(harmonics, 2.5)
    low, high = (
        np.clip(np.rint((harmonics + side) * cycles), 0, n // 2).astype(int)
        for side in (-reach, reach)
    )
    bins = np.maximum((high - low) * (1 - 1 / max(cycles, 1.3)), 0.5)
    least = 1e-12 * n**2 * changes.var(axis=1, keepdims=True) + 1e-300
    noise = (power[:, high] - power[:, low]) / bins + least
    ratios = abs(waves * np.sin(np.pi * harmonics / length) * n) ** 2 / noise
    # A smooth season shows in its first waves, and a sharp peak in all of them.
    freedom = 2 * harmonics, bins[0] + np.cumsum(bins) / 2.5
    chances = special.fdtrc(*freedom, np.cumsum(ratios, axis=1) / harmonics)
    edge = np.zeros((len(waves), 2))
    capped = np.hstack([edge, np.minimum(ratios, 5 * caution + 1), edge])
    nearby = sliding_window_view(capped, 5, axis=1).mean(axis=2)
    kept = np.maximum(1 - caution / np.maximum((ratios + nearby) / 2, 1e-9), 0)
    return _Found(waves * kept, 3 * chances.min(axis=1), (errors**2).mean(axis=1))


def _block_means(batch: Batch, first: Ints, n_blocks: Ints, size: int) -> Floats:
    """A row for each series, from period `first` on. NaN where half a block is missing."""
    columns = np.arange(max(n_blocks.max(), 1) * size)
    values = batch.values.take((batch.starts + first)[:, None] + columns, mode="clip")
    values[columns >= size * n_blocks[:, None]] = np.nan
    blocks = values.reshape(len(batch), -1, size)
    counts = (blocks == blocks).sum(axis=2)
    return np.nansum(blocks, axis=2) / np.where(2 * counts > size, counts, np.nan)


def _from_blocks(waves: Waves, length: float, size: int, first: Ints) -> Waves:
    """The waves of the periods, given those of the means of blocks from `first` on."""
    angles = 2 * np.pi * np.arange(1, waves.shape[1] + 1) / length
    blur = np.sin(angles * size / 2) / (size * np.sin(angles / 2))
    return waves * np.exp(1j * angles * (first[:, None] + (size - 1) / 2)) / blur


def start_waves(batch: Batch, length: float, count: int, multiplicative: bool) -> Waves:
    """Each series' waves from its first cycles. Multiplicative ones swing around 1."""
    size = max(int(length // (8 * count)), 1)
    first = batch.summary.lead.astype(np.int64)
    spans = np.minimum(batch.lengths - first, int(_CYCLES * length) + 1)
    means = _block_means(batch, first, spans // size, size)
    usable = np.count_nonzero(means == means, axis=1) > 2
    rows = np.log(means[usable]) if multiplicative else means[usable]
    waves = np.zeros((len(batch), count), dtype=complex)
    waves[usable] = _fit_waves(rows, length / size, count, 0.0).waves
    waves = _from_blocks(waves, length, size, first)
    if multiplicative:
        around = np.exp(fft.fft(np.c_[np.zeros(len(waves)), waves], 8 * count).real)
        waves = np.ascontiguousarray(
            2 * fft.ifft(around)[:, 1 : count + 1] / around.mean(axis=1, keepdims=True)
        )
    return waves


def find_waves(batch: Batch, length: float, shorter: int) -> FoundSeason:
    """Each series' season, from its last cycles.

    It is read from means over a `shorter` season, which then plays no part.
    """
    size = shorter * max(int(length / shorter / 52), 1)
    size = size if length / size >= 8 else 1
    count = min(int(length / size // 2), MOST_WAVES)
    most = int(max(_CYCLES * length, 1000 * (length < 40)))
    n_blocks = np.minimum(batch.lengths, most) // size
    first = batch.lengths - n_blocks * size
    scaled = batch.with_values(batch.values / batch.spread(batch.scale))
    means = _block_means(scaled, first, n_blocks, size)
    # A launch would flatten the season. Its last zeros may be an off-season.
    launch = (abs(means) > 0).argmax(axis=1, keepdims=True)
    if Rule.WAVES_AFTER_LAUNCH:
        means[np.arange(means.shape[1]) < launch - length / size / 2] = np.nan
    if size < shorter:
        means -= seasonal_means(means - nan_mean(means)[:, None], shorter)
    varies = np.fmax.reduce(means, axis=1) > np.fmin.reduce(means, axis=1)
    usable = varies & (np.count_nonzero(means == means, axis=1) >= 1.5 * length / size)

    waves = np.zeros((len(batch), MOST_WAVES), dtype=complex)
    logarithmic, added = np.zeros(len(batch), dtype=bool), np.zeros(len(batch))
    waves[usable, :count], logarithmic[usable], added[usable] = _clear_waves(
        means[usable], length / size, count
    )
    waves[:, :count] = _from_blocks(waves[:, :count], length, size, first)
    waves *= np.where(logarithmic, 1, batch.scale)[:, None]
    return FoundSeason(waves, logarithmic, added * batch.scale)


def _clear_waves(rows: Floats, length: float, count: int) -> FoundSeason:
    """Waves that stand out, of the values or of their logarithms."""
    lowest, mean = np.fmin.reduce(rows, axis=1), nan_mean(rows)
    (amounts,) = ((lowest >= 0) & (mean > 0)).nonzero()
    logs, constants = _logarithms(rows[amounts], mean[amounts, None], int(length))
    found = _fit_waves(np.vstack([rows, logs]), length, count, _CAUTION)
    chosen = np.arange(len(rows))
    of_logs = len(rows) + np.arange(len(logs))
    noise = found.noise[of_logs] * np.exp(2 * nan_mean(logs))
    better = (noise < 1.2 * found.noise[amounts]) | (lowest < 0.2 * mean)[amounts]
    better &= bool(Rule.LOG_WAVES)
    chosen[amounts[better]] = of_logs[better]
    stands_out = found.chance[chosen] < (_FALSE_ALARM_RATE if Rule.CLEAR_WAVES else 9)
    return FoundSeason(
        np.where(stands_out[:, None], found.waves[chosen], 0),
        chosen >= len(rows),
        np.r_[np.zeros(len(rows)), constants][chosen] * stands_out,
    )


def _logarithms(rows: Floats, mean: Floats, cycle: int) -> tuple[Floats, Floats]:
    """Of amounts with a constant added if their trough is deep; and that constant.

    Divided by a factor near zero, an off-season would set the level for the next peak.
    A raised one says little of the level, so the season takes the last cycle's size.
    """
    levels = _cycle_means(rows, cycle)
    relative = rows / np.maximum(levels, mean / 3)
    ranks = (_TROUGH * np.count_nonzero(rows == rows, axis=1)).astype(np.int64)
    trough = np.take_along_axis(np.sort(relative), ranks[:, None], axis=1)
    added = np.maximum(_LEAST_TROUGH - trough, 0) * bool(Rule.DEEP_TROUGHS)
    raised = np.where(added > 0, (relative + added) * mean, rows)
    # Zeros have no logarithm, and amounts near zero would dominate.
    return np.log(np.maximum(raised, 0.1 * mean)), (added * levels[:, -1:])[:, 0]


def _cycle_means(rows: Floats, cycle: int) -> Floats:
    """The mean of the cycle around each column; at a row's ends, of the nearest one."""
    known, width = rows == rows, rows.shape[1]
    first, end = _spans(known)
    starts = np.clip(
        np.arange(width) - cycle // 2, first[:, None], end[:, None] - cycle
    )
    totals = np.zeros((2, len(rows), width + 1))
    np.cumsum([np.nan_to_num(rows), known], axis=2, out=totals[..., 1:])
    series = np.arange(len(rows))[:, None]
    sums, counts = totals[:, series, starts + cycle] - totals[:, series, starts]
    return sums / np.maximum(counts, 1)
