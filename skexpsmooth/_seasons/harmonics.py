"""A smooth season as a sum of waves.

A wave is a complex number w, and stands for ``Re(w exp(-2 pi i k t / length))``.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .._base.arrays import Bools, Floats, Ints
from .._series.batch import Batch, members_of_pairs

Waves = NDArray[np.complex128]

MOST_CYCLES = 10  # at most so many are read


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


def spans(known: Bools) -> tuple[Ints, Ints]:
    """Each row's first known column, and the one past its last."""
    return known.argmax(axis=1), known.shape[1] - known[:, ::-1].argmax(axis=1)


def _fit_waves(rows: Floats, length: float, count: int) -> Waves:
    """Rows need three values. Those that span the same columns share the work."""
    filled = interpolated(rows)
    waves = np.empty((len(rows), count), complex)
    for (first, end), items in members_of_pairs(*spans(~np.isnan(rows))):
        turns = _turns(np.arange(first, end), length, count)
        waves[items] = _regress(np.diff(filled[items, first:end]), turns)
    return waves


def interpolated(rows: Floats) -> Floats:
    """With lines across the holes. Only a row's own span is meant to be read."""
    known, cells = ~np.isnan(rows), np.arange(rows.size).reshape(rows.shape)
    return np.interp(cells, cells[known], rows[known]) if len(rows) else rows


def _regress(changes: Floats, turns: Waves) -> Waves:
    """On the changes, so that a wandering level does not pass for a season."""
    design = np.diff(turns, axis=0).conj().view(np.float64)
    design -= design.mean(axis=0)
    gram = design.T @ design
    gram.flat[:: len(gram) + 1] *= 1.001
    # A product for each row, whose rounding then does not depend on the others.
    rows = (changes - changes.mean(axis=1, keepdims=True))[:, None]
    coef = rows @ design @ np.linalg.inv(gram)
    return coef[:, 0].view(np.complex128)


def block_means(batch: Batch, first: Ints, n_blocks: Ints, size: int) -> Floats:
    """A row for each series, from period `first` on. NaN where half a block is missing."""
    columns = np.arange(max(n_blocks.max(), 1) * size)
    values = batch.values.take((batch.starts + first)[:, None] + columns, mode="clip")
    values[columns >= size * n_blocks[:, None]] = np.nan
    blocks = values.reshape(len(batch), -1, size)
    counts = (~np.isnan(blocks)).sum(axis=2)
    return np.nansum(blocks, axis=2) / np.where(2 * counts > size, counts, np.nan)


def from_blocks(waves: Waves, length: float, size: int, first: Ints) -> Waves:
    """The waves of the periods, given those of the means of blocks from `first` on."""
    angles = 2 * np.pi * np.arange(1, waves.shape[1] + 1) / length
    blur = np.sin(angles * size / 2) / (size * np.sin(angles / 2))
    return waves * np.exp(1j * angles * (first[:, None] + (size - 1) / 2)) / blur


def start_waves(batch: Batch, length: float, count: int, multiplicative: bool) -> Waves:
    """Each series' waves from its first cycles. Multiplicative ones swing around 1."""
    size = max(int(length // (8 * count)), 1)
    first = batch.summary.lead.astype(np.int64)
    reach = np.minimum(batch.lengths - first, int(MOST_CYCLES * length) + 1)
    means = block_means(batch, first, reach // size, size)
    usable = np.count_nonzero(~np.isnan(means), axis=1) > 2
    rows = np.log(means[usable]) if multiplicative else means[usable]
    waves = np.zeros((len(batch), count), dtype=complex)
    waves[usable] = _fit_waves(rows, length / size, count)
    waves = from_blocks(waves, length, size, first)
    if multiplicative:
        around = np.exp(fft.fft(np.c_[np.zeros(len(waves)), waves], 8 * count).real)
        waves = np.ascontiguousarray(
            2 * fft.ifft(around)[:, 1 : count + 1] / around.mean(axis=1, keepdims=True)
        )
    return waves
