"""Find the length of a season in the values."""

import numpy as np
from scipy import fft, special

from .._base.arrays import Bools, Floats, Ints
from .._kernel.dispatch import kernel
from .._kernel.holes import seasonal_means
from .._series.batch import Batch, members_of, offsets_of, ranges

_MOST_VALUES = 50_000  # the latest are enough for any season worth smoothing
_ENOUGH_VALUES, _HINT = 5000, 6  # to hint at a cycle, and the certainty that is a hint
_CAP = 3  # times the mean
_SHORTLIST = 4
_LEAST_SHARE = 0.04  # in a long series, the test's own approximations explain less
# The chance of finding a season in noise. Lengths that calendars make share half of it,
# so they need less evidence than the others, and win a close call.
_FALSE_ALARM_RATE = 2e-3
_USUAL_LENGTHS = np.array([4, 5, 7, 12, 24, 48, 52, 168, 365])


def detect_seasons(batch: Batch) -> Ints:
    """For each series, the length whose seasonal means explain it most surely; else 1.

    Each value is regressed on time and on the value before it, since trend and
    persistence would pass for a long season. An F test judges what seasonal means add.
    """
    seasons = np.ones(len(batch), dtype=np.int64)
    # Series of about one length share a matrix.
    for _, series in members_of(np.frexp(batch.lengths)[1]):
        rest, counts = _detrended(batch.take(series))
        if rest.shape[1] > 6:
            seasons[series] = _surest_seasons(rest, counts)
    return seasons


@np.errstate(all="ignore")
def may_have_cycle(batch: Batch, known: int, lengths: Ints) -> Bools:
    """Whether the changes over a `known` cycle hint at one of these lengths.

    It costs a tenth of `detect_seasons`, and passes more series than that confirms.
    """
    if len(batch.values) > _ENOUGH_VALUES:
        batch = batch.between(
            np.maximum(batch.lengths - _ENOUGH_VALUES, 0), batch.lengths
        )
    changes = (batch.values - batch.lagged(known)) / batch.spread(batch.scale)
    roots = np.sqrt(abs(changes))  # which, with a cap, tame outliers
    changes = np.copysign(
        np.minimum(roots, _CAP * batch.spread(batch.mean(roots))), changes
    )
    tried = np.append(1, lengths)[None].repeat(len(batch), axis=0)
    left = kernel().unexplained(changes, batch.offsets, tried)[0]
    counts = batch.summary.n_values.clip(max=_ENOUGH_VALUES)[:, None] - known
    certainty = _certainty(1 - left[:, 1:] / left[:, :1], lengths, counts)
    return np.count_nonzero((certainty > _HINT) & (2 * lengths < counts), axis=1) > 0


def second_seasons(batch: Batch, first: int) -> Ints:
    """For each series, a shorter season within the `first`, or one in what that leaves."""
    seasons = np.ones(len(batch), dtype=np.int64)
    for _, series in members_of(np.frexp(batch.lengths)[1]):
        rest, counts = _detrended(batch.take(series))
        inside = np.arange(rest.shape[1]) < counts[:, None]
        pattern = seasonal_means(rest, first)
        left = (rest - pattern)[inside]
        others = detect_seasons(
            Batch(left, offsets_of(counts), np.empty((len(left), 0)))
        )
        inner = _inner_seasons(rest, pattern, inside, first)
        seasons[series] = np.where(
            inner > 1, inner, np.where(first % others, others, 1)
        )
    return seasons


def _inner_seasons(rest: Floats, pattern: Floats, inside: Bools, first: int) -> Ints:
    """The divisor of a long season that makes much of its `pattern`; else 1."""
    divisors = np.array([m for m in range(4, first // 3 + 1) if first % m == 0])
    if first <= 24 or not len(divisors):
        return np.ones(len(rest), dtype=np.int64)
    swings = [seasonal_means(rest, m).var(axis=1, where=inside) for m in divisors]
    shares = np.array(swings) / pattern.var(axis=1, where=inside)
    best = (shares - 1.5 * divisors[:, None] / first).argmax(axis=0)
    inner = divisors[best]
    return np.where(shares[best, np.arange(len(rest))] > 0.3 + inner / first, inner, 1)


def _detrended(batch: Batch) -> tuple[Floats, Ints]:
    """Each series over its largest magnitude, less its least-squares line.

    Returns a row for each, with NaN past its end; and their lengths.
    """
    counts = np.minimum(batch.lengths, _MOST_VALUES)
    times = np.arange(counts.max())
    rows = batch.values.take((batch.offsets[1:] - counts)[:, None] + times, mode="clip")
    present = (times < counts[:, None]) & np.isfinite(rows)
    n_present = np.maximum(present.sum(axis=1, keepdims=True), 1)

    def centred(terms: Floats) -> Floats:
        return (terms - terms.sum(axis=1, keepdims=True) / n_present) * present

    rows = np.where(present, rows, 0)
    largest = abs(rows).max(axis=1, keepdims=True)
    rest = centred(rows / np.where(largest, largest, 1))
    distances = centred(times * present)
    slopes = (distances * rest).sum(axis=1) / np.maximum(
        (distances**2).sum(axis=1), 0.5
    )
    return np.where(present, rest - slopes[:, None] * distances, np.nan), counts


@np.errstate(all="ignore")  # a length that a series has no room for gets NaN
def _surest_seasons(rest: Floats, counts: Ints) -> Ints:
    rows = np.arange(len(rest))
    data = rest.ravel(), np.arange(len(rest) + 1) * rest.shape[1]
    n_pairs = (~np.isnan(rest[:, 1:] + rest[:, :-1])).sum(axis=1, keepdims=True)
    baseline, persistence = kernel().unexplained(*data, np.ones_like(n_pairs))
    varies = (n_pairs >= 6) & (baseline > 1e-22 * n_pairs)
    longest = np.minimum(counts[:, None] // 2, n_pairs - 3) * varies

    whitened = rest[:, 1:] - persistence * rest[:, :-1]
    usual = np.tile(_USUAL_LENGTHS, (len(rest), 1))
    untried = np.hstack(
        [usual, _shortlist(rest, counts), _shortlist(whitened, counts - 1)]
    )
    lengths = untried[:, :0]
    shares = np.empty((len(rest), 0))
    while True:
        untried *= untried <= longest
        explained = 1 - kernel().unexplained(*data, untried)[0] / baseline
        lengths, shares = np.hstack([lengths, untried]), np.hstack([shares, explained])
        allowances = _allowances(lengths, longest)
        scores = _certainty(shares, lengths, n_pairs - 2) + np.log(allowances)
        scores[lengths == 0] = -np.inf
        ties = scores == scores.max(axis=1, keepdims=True)
        best = rows, np.where(ties, lengths, _MOST_VALUES).argmin(axis=1)
        # A long, smooth season looks much like its neighbours until it is measured.
        untried = (lengths[best][:, None] + (-1, 1)) * (lengths[best] > 12)[:, None]
        untried *= (untried <= longest) & (untried[..., None] != lengths[:, None]).all(
            axis=2
        )
        if not untried.any():
            break

    length, share = lengths[best], shares[best]
    freedom = (n_pairs[:, 0] - 2 - length) / 2, (length - 1) / 2
    chance = special.betainc(*freedom, np.clip(1 - share, 0, 1))
    return np.where((share >= _LEAST_SHARE) & (chance < allowances[best]), length, 1)


def _allowances(lengths: Ints, longest: Ints) -> Floats:
    """Each length's part of the false alarm rate."""
    usual = (lengths[..., None] == _USUAL_LENGTHS).any(axis=-1)
    n_usual = np.maximum((longest >= _USUAL_LENGTHS).sum(axis=1, keepdims=True), 1)
    return _FALSE_ALARM_RATE / 2 * (usual / n_usual + 1 / longest)


def _shortlist(rows: Floats, counts: Ints) -> Ints:
    """Likely lengths, from the autocorrelations at the multiples of each; else 0."""
    width, n = rows.shape[1], counts[:, None]
    size = fft.next_fast_len(2 * width)
    spectra = abs(fft.rfft(np.where(np.isnan(rows), 0, rows), size)) ** 2
    covariances = fft.irfft(spectra, size)
    lengths = np.arange(2, (width + 1) // 2 + 1)
    n_lags = (width - 1) // lengths
    lags = ranges(np.ones_like(n_lags), n_lags) * lengths.repeat(n_lags)
    sums = np.add.reduceat(covariances[:, lags], offsets_of(n_lags)[:-1], axis=1)
    shares = np.minimum(lengths / n * (1 + 2 * sums / covariances[:, :1]), 0.99)
    fits = lengths <= (n + 1) // 2
    scores = np.where(fits, _certainty(shares, lengths, n), -np.inf)
    ranking = np.argsort(-scores, kind="stable")[:, :_SHORTLIST]
    return np.take_along_axis(lengths * fits, ranking, axis=1)


def _certainty(shares: Floats, lengths: Ints, count: Ints) -> Floats:
    """About minus the logarithm of the F test's p-value, which would underflow."""
    between, within = lengths - 1, count - lengths
    by_chance = between / (between + within)
    shares = np.minimum(np.maximum(shares, by_chance), 1 - 1e-12)
    for_season = within * np.log((1 - by_chance) / (1 - shares))
    return (for_season - between * np.log(shares / by_chance)) / 2
