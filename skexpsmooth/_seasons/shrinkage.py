"""Seasonal indices for noisy series, drawn towards zero by as much as they are noise."""

import numpy as np

from .._base.arrays import Floats
from .._kernel.holes import cycles_of, nan_mean
from .._kernel.layout import Seasons
from .._series.batch import Observed
from .first_cycles import first_cycles

_CYCLES = 30
_CAUTION = 1.7  # harmonics count for their power beyond so many times the noise's
_FALSE_ALARMS = 0.02  # the chance that noise alone makes one of them stand out


def shrunken_indices(observed: Observed, seasons: Seasons) -> list[Floats]:
    """Additive ones for each whole season, from what the shorter seasons leave."""
    scale = observed.batch.scale[:, None]
    lengths = list(map(int, seasons.lengths))
    rest = first_cycles(observed, lengths[-1], _CYCLES)[0] / scale
    rest -= nan_mean(rest)[:, None]
    periods = np.arange(rest.shape[1])
    found = []
    for length in lengths:
        cycles = cycles_of(rest, length)
        indices = np.nan_to_num(nan_mean(cycles))
        indices -= indices.mean(axis=1, keepdims=True)
        counts = (~np.isnan(cycles)).sum(axis=1)
        found.append((indices, counts))
        rest -= indices[:, periods % length]
    # Changes from period to period, so that a drifting level is not taken for noise.
    noise = np.nan_to_num(nan_mean(np.diff(rest) ** 2)) / 2
    n_values = counts.sum(axis=1)
    noise *= n_values / np.maximum(n_values - np.count_nonzero(counts, axis=1), 1)
    return [
        scale
        * _shrunken(
            indices, noise * (1 / np.where(members, members, np.inf)).mean(axis=1)
        )
        for indices, members in found
    ]


def _shrunken(indices: Floats, noise: Floats) -> Floats:
    """A smooth pattern has a few strong harmonics. The others are judged together."""
    length = indices.shape[1]
    waves = np.fft.rfft(indices)[:, 1:]
    power = abs(waves) ** 2 / length / (noise[:, None] + 1e-30)
    strong = power > np.log(power.shape[1] / _FALSE_ALARMS)
    pooled = (power * ~strong).sum(axis=1) / np.maximum((~strong).sum(axis=1), 1)
    power = np.where(strong, power, pooled[:, None])
    kept = 1 - _CAUTION / np.maximum(power, _CAUTION)
    return np.fft.irfft(np.c_[np.zeros(len(waves)), kept * waves], length)
