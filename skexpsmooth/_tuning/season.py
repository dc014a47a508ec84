"""How long a season is."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from .._recursion.layout import Floats, Ints, Seasons
from .._series.batch import Batch, members_of, offsets_of, ranges

_MOST_VALUES = 50_000  # the latest are enough for any season worth smoothing
_SHORTLIST = 4
_LEAST_SHARE = 0.04  # in a long series, the test's own approximations explain less
# The chance of finding a season in noise. Lengths that calendars make share half of it,
# so they need less evidence than the others, and win a close call.
_FALSE_ALARM_RATE = 2e-3
_USUAL_LENGTHS = np.array([4, 5, 7, 12, 24, 48, 52, 168, 365])


class CalendarSeasons(NamedTuple):
    """What a calendar says of seasons, in periods."""

    usual: int = 1  # the one season that a classical model takes; 1 for none
    cycles: tuple[int, ...] = ()  # all that it suggests of whole length, shortest first
    year: float = 0  # its length, if it is a smooth season
    horizon: int = 0  # how far such data is usually forecast, if not step by step
    day: int = 1  # its length, in data that is finer
    # Where some times are closed: a day and a week in steps of the clock, and in periods.
    synonyms: tuple[tuple[int, int], ...] = ()

    def in_periods(self, lengths: tuple[float, ...]) -> Seasons:
        return _in_periods(lengths, self.synonyms)


@lru_cache(maxsize=256)
def _in_periods(
    lengths: tuple[float, ...], synonyms: tuple[tuple[float, float], ...]
) -> Seasons:
    periods = {dict(synonyms).get(length, length) for length in lengths}
    return Seasons(tuple(sorted(periods - {1})))


def seasons_of(
    given: tuple[float, ...] | None, batch: Batch, calendar: CalendarSeasons
) -> list[tuple[Seasons, Ints]]:
    """The user's seasons, else the calendar's one, else that in the values; and whose."""
    if given is not None or calendar.usual > 1:
        seasons = calendar.in_periods((calendar.usual,) if given is None else given)
        return [(seasons, np.arange(len(batch)))]
    found = members_of(detect_seasons(batch))
    return [(Seasons((m,) if m > 1 else ()), series) for m, series in found]


def detect_seasons(batch: Batch) -> Ints:
    return np.array([detect_season(batch.series(i)) for i in range(len(batch))])


def second_season(values: Floats, first: int) -> int:
    """A shorter season within the `first`, or one in what that leaves; else 1."""
    rest = _detrended(values[-_MOST_VALUES:])
    times = np.flatnonzero(~np.isnan(rest))

    def swings(length: int) -> Floats:
        counts = np.maximum(np.bincount(times % length, minlength=length), 1)
        return (np.bincount(times % length, rest[times], length) / counts)[
            np.arange(len(rest)) % length
        ]

    pattern = swings(first)
    shares = {
        m: swings(m).var() / pattern.var()
        for m in range(4, first // 3 + 1)
        if first % m == 0
    }
    inner = max(shares, key=lambda m: shares[m] - 1.5 * m / first, default=1)
    if inner > 1 and shares[inner] > 0.3 + inner / first and first > 24:
        return inner
    other = detect_season(rest - pattern)
    return 1 if first % other == 0 else other


def season_cost(
    given: tuple[float, ...] | None, calendar: CalendarSeasons
) -> tuple[int, float]:
    """A likely result of `seasons_of`, and its rough seconds for a series."""
    if given is None and calendar.usual == 1:
        return 12, 1.5e-3
    return (calendar.usual if given is None else round(sum(given)) or 1), 0


def detect_season(values: Floats) -> int:
    """The length whose seasonal means explain the series most surely; else 1.

    Each value is regressed on time and on the value before it, since trend and
    persistence would pass for a long season. An F test judges what seasonal means add.
    """
    rest = _detrended(values[-_MOST_VALUES:])
    times = np.flatnonzero(~np.isnan(rest[1:] + rest[:-1]))
    if len(times) < 6:
        return 1
    rows = np.array([rest[times + 1], rest[times], times / len(rest)])
    baseline, persistence = _unexplained(rows, times, np.array([1]))
    if not baseline[0] > 1e-22 * len(times):
        return 1
    longest = min(len(rest) // 2, len(times) - 3)
    whitened = rest[1:] - persistence * rest[:-1]
    untried = {*_USUAL_LENGTHS.tolist(), *_shortlist(rest), *_shortlist(whitened)}
    shares: dict[int, float] = {}
    best = 1
    while new := [m for m in untried if 2 <= m <= longest and m not in shares]:
        found = 1 - _unexplained(rows, times, np.array(new))[0] / baseline
        shares.update(zip(new, found, strict=True))
        lengths, explained = map(np.array, zip(*sorted(shares.items()), strict=True))
        scores = _certainty(explained, lengths, len(times) - 2)
        best = int(lengths[(scores + np.log(_allowance(lengths, longest))).argmax()])
        # A long, smooth season looks much like its neighbours until it is measured.
        untried = {best - 1, best + 1} if best > 12 else set()

    if shares[best] < _LEAST_SHARE:
        return 1
    freedom = (len(times) - 2 - best) / 2, (best - 1) / 2
    chance = special.betainc(*freedom, np.clip(1 - shares[best], 0, 1))
    return best if chance < _allowance(np.array([best]), longest)[0] else 1


def _allowance(lengths: Ints, longest: int) -> Floats:
    """Each length's part of the false alarm rate."""
    usual = (lengths[:, None] == _USUAL_LENGTHS).any(axis=1)
    n_usual = max((longest >= _USUAL_LENGTHS).sum(), 1)
    return _FALSE_ALARM_RATE / 2 * (usual / n_usual + 1 / longest)


def _detrended(values: Floats) -> Floats:
    """The series over its largest magnitude, less its least-squares line."""
    present = np.isfinite(values)
    if present.sum() < 2 or not values[present].any():
        return np.zeros(0)
    rest = np.where(present, values / abs(values[present]).max(), np.nan)
    rest -= rest[present].mean()
    times = np.arange(len(rest)) - np.flatnonzero(present).mean()
    slope = (times[present] @ rest[present]) / (times[present] @ times[present])
    return rest - slope * times


def _shortlist(series: Floats) -> list[int]:
    """Likely lengths, from the autocorrelations at the multiples of each."""
    n, size = len(series), fft.next_fast_len(2 * len(series))
    spectrum = abs(fft.rfft(np.where(np.isnan(series), 0, series), size)) ** 2
    covariances = fft.irfft(spectrum, size)
    lengths = np.arange(2, (n + 1) // 2 + 1)
    counts = (n - 1) // lengths
    lags = ranges(np.ones_like(counts), counts) * lengths.repeat(counts)
    sums = np.add.reduceat(covariances[lags], offsets_of(counts)[:-1])
    shares = np.minimum(lengths / n * (1 + 2 * sums / covariances[0]), 0.99)
    ranking = np.argsort(-_certainty(shares, lengths, n), kind="stable")
    return lengths[ranking[:_SHORTLIST]].tolist()


def _unexplained(rows: Floats, times: Ints, lengths: Ints) -> tuple[Floats, Floats]:
    """For each length, the regression's sum of squares and the previous value's weight.

    `rows` holds the values, the values before them, and the time.
    """
    seasons = times % lengths[:, None] + offsets_of(lengths)[:-1, None]
    flat = seasons.ravel()
    counts = np.maximum(np.bincount(flat), 1)
    value, before, time = (
        row - (np.bincount(flat, np.tile(row, len(lengths))) / counts)[seasons]
        for row in rows
    )

    def weight(target: Floats, on: Floats) -> Floats:
        return ((target * on).sum(axis=1) / ((on * on).sum(axis=1) + 1e-300))[:, None]

    value, before = (row - weight(row, time) * time for row in (value, before))
    # A negative weight would explain away a season of two.
    persistence = np.clip(weight(value, before), 0, 1)
    return ((value - persistence * before) ** 2).sum(axis=1), persistence[:, 0]


def _certainty(shares: Floats, lengths: Ints, count: int) -> Floats:
    """About minus the logarithm of the F test's p-value, which would underflow."""
    between, within = lengths - 1, count - lengths
    by_chance = between / (between + within)
    shares = np.clip(shares, by_chance, 1 - 1e-12)
    for_season = within * np.log((1 - by_chance) / (1 - shares))
    return (for_season - between * np.log(shares / by_chance)) / 2
