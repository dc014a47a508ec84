"""A season's profile, from rows of equal length. A filter starts from it.

Recent cycles count most, and each harmonic is shrunk by its noise. So a season needs no
least number of cycles: it starts at none, and grows with the evidence.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, special

from .._base.arrays import Floats, Ints
from .._kernel.holes import cycles_of, filled

_MOST_CYCLES = 16
_MEMORIES = np.array([0.7, 4])  # cycles over which the weights fall by e
_MEMORY_ODDS = np.array([-6, 0])  # logarithms
_MOST_EVIDENCE = 20  # values that a cycle's errors count as
_MOST_BREAKS = 3
_LEAST_SHARE = 0.2  # of what trend and season leave, that a spike or step must explain
_CHANCE = 7  # over the number of values, it adds to that share
_ROUGHNESS = 0.2  # its weight, which breaks the tie between two cycles
# A quantile of the distances from the median; five deviations in that.
_CLIP = 0.6, 5.92


class Profile(NamedTuple):
    cycle: Floats  # by row: the season in the periods after the last
    # By row and period: what the season there would change by without that cycle.
    held_out: Floats


def profile_of(rows: Floats, length: float) -> Profile:
    """Each row has a value, and is longer than the season."""
    n_rows, n_periods = rows.shape
    size = round(length)
    n_cycles = min(math.ceil(n_periods / length), _MOST_CYCLES)
    recent = rows[:, -math.ceil(n_cycles * length) - size :]
    swings = _detrended(_without_breaks(_filled_calmly(recent), size), size)
    swings[np.isnan(recent)] = np.nan
    ages = np.arange(n_cycles, 0, -1)[:, None]
    times = np.arange(size) - length * ages  # counted from the end
    table = _between(swings, times + recent.shape[1])

    seen = ~np.isnan(table)
    counts = seen.sum(axis=1, keepdims=True)
    table = np.where(seen, _clipped(table, counts), 0)
    weights = seen * _weights_by_age(table, seen)[..., None]
    total = weights.sum(axis=1, keepdims=True) + 1e-12
    mean = (weights * table).sum(axis=1, keepdims=True) / total
    rest = (table - mean) * seen
    others = np.maximum(total - weights, 1e-12)
    changes = np.where(counts > 1, -weights * rest / others, -table)

    freedom = np.maximum(np.maximum(counts - 1, 0).sum(axis=2) - 1, 0.5)
    variance_of_mean = ((weights**2).sum(axis=1) / total[:, 0] ** 2).sum(axis=1)
    noise = (abs(fft.rfft(rest)[..., 1:]) ** 2).sum(axis=1)
    spectra = fft.rfft(np.concatenate([mean, changes], axis=1))
    gains = _gains(spectra[:, 0, 1:], noise * variance_of_mean[:, None] / freedom, size)
    spectra[..., 0] = 0
    spectra[..., 1:] *= gains[:, None]
    shrunk = fft.irfft(spectra, size)
    places = np.interp(
        np.arange(-n_periods, 0), times.ravel(), np.arange(times.size), -1
    )
    held_out = _between(shrunk[:, 1:].reshape(n_rows, -1), places)
    return Profile(shrunk[:, 0], np.where(places < 0, 0, held_out))


def cycle_at(cycles: Floats, length: float, series: Ints, steps: Ints) -> Floats:
    """The last axis of `cycles` goes round the season, and that before it by series."""
    size = cycles.shape[-1]
    if length == size:
        return cycles[..., series, steps % size]
    place = steps % length
    before = np.minimum(place.astype(np.int64), size - 1)
    share = (place - before) / np.where(before < size - 1, 1, length - before)
    after = cycles[..., series, (before + 1) % size]
    return cycles[..., series, before] * (1 - share) + after * share


def _between(rows: Floats, places: Floats) -> Floats:
    """Each row at these places, which may be fractional. NaN before its start."""
    before = np.floor(places).astype(np.int64)
    values = rows.take(before, axis=1, mode="clip")
    if (share := places - before).any():
        after = rows.take(before + (share > 0), axis=1, mode="clip")
        values += (after - values) * share
    return np.where(places < 0, np.nan, values)


def _filled_calmly(rows: Floats) -> Floats:
    """From running medians, so that a spike beside a closed season does not spread."""
    holes = np.isnan(rows)
    if not holes.any():
        return rows
    medians = rows.copy()
    for i in np.flatnonzero(holes.any(axis=1)):
        medians[i, ~holes[i]] = ndimage.median_filter(
            rows[i, ~holes[i]], 3, mode="mirror"
        )
    return np.where(holes, filled(medians), rows)


def _detrended(rows: Floats, size: int) -> Floats:
    """Less a centred moving average, whose ends go on as lines."""
    totals = rows.cumsum(axis=1)
    means = totals[:, size - 1 :].copy()
    means[:, 1:] -= totals[:, :-size]
    means = (
        (means[:, 1:] + means[:, :-1]) / (2 * size) if size % 2 == 0 else means / size
    )
    reach = min(size // 2, means.shape[1] - 1)
    beyond = np.arange(1, size // 2 + 1) / max(reach, 1)
    first, last = means[:, :1], means[:, -1:]
    head = first - (means[:, reach, None] - first) * beyond[::-1]
    tail = last + (last - means[:, -1 - reach, None]) * beyond
    return rows - np.concatenate([head, means, tail], axis=1)


def _remainder(rows: Floats, size: int) -> Floats:
    """What trend and season leave; then the season's roughness."""
    n_periods, swings = rows.shape[1], _detrended(rows, size)
    slots = np.arange(n_periods) % size
    sums = cycles_of(swings, size, 0).sum(axis=1)
    season = (sums / np.bincount(slots)).take(slots, axis=1)
    roughness = _ROUGHNESS * (season[:, 1:] - season[:, :-1])
    return np.concatenate([swings - season, roughness], axis=1)


def _without_breaks(rows: Floats, size: int) -> Floats:
    """Less the few spikes and steps that each explain much of the remainder."""
    rows, n_periods = rows.copy(), rows.shape[1]
    periods, items = np.arange(n_periods), np.arange(len(rows))
    for _ in range(_MOST_BREAKS):
        rest = _remainder(rows[items], size)
        noise = rest[:, :n_periods]
        spikes = _largest(noise, 2)[..., None]
        steps = _largest(noise[:, 1:] - noise[:, :-1], 3)[..., None]
        breaks = np.concatenate([periods == spikes, periods > steps], axis=1) * 1.0
        traces = _remainder(breaks.reshape(-1, n_periods), size)
        traces = traces.reshape(len(items), -1, rest.shape[1])
        products = (traces * rest[:, None]).sum(axis=2)
        heights = products / ((traces**2).sum(axis=2) + 1e-12)
        shares = heights * products / ((rest**2).sum(axis=1, keepdims=True) + 1e-20)
        # Among few values, one explains a large share by chance.
        (found,) = (
            shares.max(axis=1) >= _LEAST_SHARE + _CHANCE / (n_periods - size)
        ).nonzero()
        if not len(found):
            break
        best, items = (found, shares[found].argmax(axis=1)), items[found]
        rows[items] -= heights[best][:, None] * breaks[best]
    return rows


def _largest(rows: Floats, count: int) -> Ints:
    """Their columns. Single precision keeps rounding errors from deciding a tie."""
    sizes = -abs(rows).astype(np.float32)
    found = []
    for _ in range(count):
        found.append(sizes.argmin(axis=1))
        sizes[np.arange(len(rows)), found[-1]] = 1
    return np.transpose(found)


def _clipped(table: Floats, counts: Ints) -> Floats:
    """Each cycle within a few deviations of the median one."""
    middle = np.concatenate([(counts - 1) // 2, counts // 2], axis=1)
    medians = np.take_along_axis(np.sort(table, axis=1), middle, axis=1)
    medians = (medians[:, :1] + medians[:, 1:]) / 2
    distances = np.where(counts > 1, abs(table - medians), np.nan).reshape(
        len(table), -1
    )
    distances.sort(axis=1)
    ranks = (_CLIP[0] * (counts * (counts > 1)).sum(axis=(1, 2))).astype(np.int64)
    limits = _CLIP[1] * distances[np.arange(len(table)), ranks, None, None]
    return np.fmin(np.fmax(table, medians - limits), medians + limits)


def _weights_by_age(table: Floats, seen: np.ndarray) -> Floats:
    """By row and cycle. A season that changes fast shows in what each cycle foretells."""
    _, n_cycles, size = table.shape
    ages = np.arange(n_cycles, 0, -1)
    fading = np.exp(-ages / _MEMORIES[:, None])
    fading /= fading.sum(axis=1, keepdims=True)
    if n_cycles < 3:
        return fading[-1:]
    weights = fading[:, None, :, None] * seen
    sums, totals = (
        terms.cumsum(axis=2)[:, :, :-1] for terms in (weights * table, weights)
    )
    counted = seen[:, 1:] * (totals[0] > 0) * fading[-1, 1:, None]
    errors = table[:, 1:] - sums / (totals + 1e-300)
    squares = (counted * errors**2).sum(axis=(2, 3)) + 1e-20
    n_values = min(size, _MOST_EVIDENCE) * min(n_cycles - 2, _MEMORIES[-1])
    scores = _MEMORY_ODDS[:, None] - n_values / 2 * np.log(squares)
    return (special.softmax(scores, axis=0)[..., None] * fading[:, None]).sum(axis=0)


def _gains(spectrum: np.ndarray, noise: Floats, size: int) -> Floats:
    """Wiener's, with each harmonic's signal judged together with its neighbours'."""
    if noise.shape[1] > 2:
        noise = _smoothed(noise, max(1, size // 24))
    else:
        noise = noise.mean(axis=1, keepdims=True)
    ratio = abs(spectrum) ** 2 / (noise + 1e-100)
    return np.maximum(
        1 - 2 / (ratio + _smoothed(ratio, max(2, size // 12)) + 1e-100), 0
    )


def _smoothed(rows: Floats, reach: int) -> Floats:
    return ndimage.correlate1d(rows, _triangle(reach), mode="mirror")


@lru_cache(maxsize=16)
def _triangle(reach: int) -> Floats:
    window = np.bartlett(2 * reach + 3)[1:-1]
    return window / window.sum()
