"""A smooth season as a sum of waves, of which only those clear of the noise count.

A wave is a complex number w, and stands for ``Re(w exp(-2 pi i k t / length))``.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from .._recursion.layout import Floats, Ints
from .._series.batch import Batch

Waves = NDArray[np.complex128]

MOST_WAVES = 26  # a fortnight's detail in a year
_CYCLES = 10  # at most so many are read
_CAUTION = 2.0  # a wave counts for the power that it has beyond so many times the noise
_FALSE_ALARM_RATE = 0.01


def _turns(periods: np.ndarray, length: float, count: int) -> Waves:
    """A row for each period, and a column for each harmonic."""
    first = np.exp(-2j * np.pi / length * (periods % length))
    return np.cumprod(np.repeat(first[:, None], count, axis=1), axis=1)


def wave_at(waves: Waves, length: float, series: Ints, periods: Ints) -> Floats:
    """The season of each of these series at its period."""
    turn = np.exp(-2j * np.pi / length * (periods % length))
    total = np.zeros(len(periods), complex)
    for k in range(np.flatnonzero(waves.any(axis=0)).max(initial=-1), -1, -1):
        total += waves[series, k]
        total *= turn
    return total.real


def fit_waves(
    values: Floats, length: float, count: int, caution: float
) -> tuple[Waves, float, float]:
    """One series' waves; the chance that noise gave them; and the noise left.

    The regression is on the changes, so that a wandering level does not pass for a
    season. Each wave is judged against the noise at the frequencies beside its own.
    """
    known = np.flatnonzero(~np.isnan(values))
    changes = np.diff(
        np.interp(np.arange(known[0], known[-1] + 1), known, values[known])
    )
    n = len(changes)
    turns = np.diff(_turns(np.arange(known[0], known[-1] + 1), length, count), axis=0)
    design = turns.conj().view(np.float64)
    design -= design.mean(axis=0)
    changes -= changes.mean()
    gram = design.T @ design
    gram.flat[:: len(gram) + 1] *= 1.001
    coef = np.linalg.solve(gram, design.T @ changes)
    errors = changes - design @ coef
    waves = coef.view(np.complex128)

    cycles = n / length
    harmonics = np.arange(1, count + 1)
    power = np.cumsum(abs(fft.rfft(errors)) ** 2)
    reach = np.minimum(harmonics, 2.5)
    low, high = (
        np.clip(np.rint((harmonics + side) * cycles), 0, len(power) - 1).astype(int)
        for side in (-reach, reach)
    )
    bins = np.maximum((high - low) * (1 - 1 / max(cycles, 1.3)), 0.5)
    noise = (power[high] - power[low]) / bins + 1e-12 * n * (changes @ changes) + 1e-300
    ratios = abs(waves * np.sin(np.pi * harmonics / length) * n) ** 2 / noise
    # A smooth season shows in its first waves, and a sharp peak in all of them.
    chances = special.fdtrc(
        2 * harmonics, bins[0] + np.cumsum(bins) / 2.5, np.cumsum(ratios) / harmonics
    )
    nearby = np.convolve(np.minimum(ratios, 5 * caution + 1), np.ones(5) / 5)[2:-2]
    kept = np.maximum(1 - caution / np.maximum((ratios + nearby) / 2, 1e-9), 0)
    return waves * kept, 3 * chances.min(), float(errors @ errors) / n


def _block_means(values: Floats, size: int) -> Floats:
    blocks = values[: len(values) // size * size].reshape(-1, size)
    counts = (blocks == blocks).sum(axis=1)
    return np.nansum(blocks, axis=1) / np.where(2 * counts > size, counts, np.nan)


def _from_blocks(waves: Waves, length: float, size: int, first: int) -> Waves:
    """The waves of the periods, given those of the means of blocks from `first` on."""
    angles = 2 * np.pi * np.arange(1, len(waves) + 1) / length
    blur = np.sin(angles * size / 2) / (size * np.sin(angles / 2))
    return waves * np.exp(1j * angles * (first + (size - 1) / 2)) / blur


def start_waves(batch: Batch, length: float, count: int, multiplicative: bool) -> Waves:
    """Each series' waves from its first cycles. Multiplicative ones swing around 1."""
    waves = np.zeros((len(batch), count), dtype=complex)
    size = max(int(length // (8 * count)), 1)
    for i, own in enumerate(waves):
        values = batch.series(i)
        first = int(np.isnan(values).argmin())
        early = values[first : first + int(_CYCLES * length) + 1]
        means = _block_means(early, size)
        if np.count_nonzero(means == means) > 2:
            additive = np.log(means) if multiplicative else means
            found = fit_waves(additive, length / size, count, 0.0)[0]
            own[:] = _from_blocks(found, length, size, first)
    if multiplicative:
        around = np.exp(fft.fft(np.c_[np.zeros(len(waves)), waves], 8 * count).real)
        waves = np.ascontiguousarray(
            2 * fft.ifft(around)[:, 1 : count + 1] / around.mean(axis=1, keepdims=True)
        )
    return waves


def find_waves(batch: Batch, length: float, shorter: int) -> tuple[Waves, np.ndarray]:
    """Each series' waves from its last cycles, or zeros; and which are of logarithms.

    They are read from means over a `shorter` season, which then plays no part.
    """
    size = shorter * max(int(length / shorter / 52), 1)
    size = size if length / size >= 8 else 1
    count = min(int(length / size // 2), MOST_WAVES)
    waves = np.zeros((len(batch), MOST_WAVES), dtype=complex)
    logarithmic = np.zeros(len(batch), dtype=bool)
    for i, own in enumerate(waves):
        values = batch.series(i) / batch.scale[i]
        first = (
            len(values)
            - int(min(len(values), max(_CYCLES * length, 1000 * (length < 40))))
            // size
            * size
        )
        means = _block_means(values[first:], size)
        if size < shorter:
            seasons = np.arange(len(means)) % shorter
            centred = np.nan_to_num(means - np.nanmean(means))
            n_known = np.maximum(np.bincount(seasons, means == means), 1)
            means -= (np.bincount(seasons, centred) / n_known)[seasons]
        known = means[means == means]
        if len(known) < 1.5 * length / size or not np.ptp(known):
            continue
        found, chance, noise = fit_waves(means, length / size, count, _CAUTION)
        found *= batch.scale[i]
        if known.min() >= 0 and known.mean() > 0:
            # Zeros have no logarithm, and amounts near zero would dominate.
            logs = np.log(np.maximum(means, 0.1 * known.mean()))
            scaling = fit_waves(logs, length / size, count, _CAUTION)
            logarithmic[i] = (
                scaling[2] * np.exp(2 * np.nanmean(logs)) < 1.2 * noise
                or known.min() < 0.2 * known.mean()
            )
            found, chance, _ = scaling if logarithmic[i] else (found, chance, noise)
        if chance < _FALSE_ALARM_RATE:
            own[:count] = _from_blocks(found, length, size, first)
    return waves, logarithmic
