"""The seasons that a group's series share, and how much of them each series has."""

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from .._base.record import record
from .._series.batch import Batch
from .find_waves import (
    BEGINS,
    BLOCKS,
    MOST_WAVES,
    cycle_means,
    find_waves,
    shrunken_waves,
)
from .harmonics import MOST_CYCLES, Waves, block_means, from_blocks, wave_at
from .smooth_season import SmoothSeason
from .structural import WanderingLevel

_MOST_NEGATIVE = 0.1  # of its mean, that a series of amounts may have in returns
_LEAST_FACTOR = 0.25  # dividing by less would let an off-season's noise set the level
_ENOUGH = 365  # periods to read a short cycle from
_STEPS = 0.003, 0.1, 3  # the variance of the level's step, over that of the noise
_LEAST_VARIANCE = 0.02  # of a loading, however alike the series are
_ODD_SHARE = 0.05  # of the series, whose loadings may be anything
_DEEP = 0.4, 0.7  # a trough over the mean, from one that misleads to one that does not
_SEEN = 1, 1.5  # cycles, over which a series comes to tell such a season itself
_LONG_CYCLE = 12  # the trough of a shorter one is over before the level follows it
_MOST_VALUES = 3000  # the last so many tell a loading


@record
class GroupSeason:
    """The logarithm of a factor, as waves in the steps of the calendar."""

    length: float
    waves: Waves
    errors: Floats  # the standard error of each
    unshared: float  # the variance of the series' own seasons around it

    def for_series(self, first_steps: Ints) -> Waves:
        """The waves in each series' own periods."""
        harmonics = np.arange(1, MOST_WAVES + 1)
        turns = np.outer(first_steps % self.length / self.length, harmonics)
        return self.waves * np.exp(-2j * np.pi * turns)

    def at(self, steps: Ints) -> Floats:
        distinct, places = np.unique(steps, return_inverse=True)
        return wave_at(self.waves[None], self.length, 0 * distinct, distinct)[places]

    def loading_variance(self) -> float:
        """Large where the series' seasons have little in common."""
        power = float(_power(self.waves))
        return _LEAST_VARIANCE + self.unshared / (self.unshared + power)

    def share_kept(self, n_values: Ints) -> Floats:
        """A deep season is left to the series that have seen it.

        Divided by a small factor, an off-season's noise would set the level for the next
        peak. A series' own season adds a constant against that.
        """
        if self.length < _LONG_CYCLE:
            return np.ones(len(n_values))
        factors = np.exp(self.at(np.arange(int(self.length))))
        least = np.interp(np.quantile(factors, 0.1) / factors.mean(), _DEEP, (0, 1))
        return np.interp(n_values / self.length, _SEEN, (1, least))


def are_amounts(batch: Batch) -> Bools:
    """Which series a factor suits."""
    mean = batch.mean(batch.values / batch.repeat(batch.scale))
    return (mean > 0) & (batch.summary.lowest / batch.scale > -_MOST_NEGATIVE * mean)


def season_powers(batch: Batch, lengths: tuple[float, ...]) -> Floats:
    """For each length: the series that span it, and the sum of their seasons' variances."""
    sums, shorter = np.zeros((len(lengths), 2)), 1
    for row, length in zip(sums, lengths, strict=True):
        if len(series := np.flatnonzero(batch.summary.n_values > length)):
            part = batch.take(series)
            found = find_waves(part, length, shorter)
            units = np.where(found.logarithmic, 1, part.mean(part.values))
            row[:] = (
                len(series),
                np.minimum(_power(found.waves / units[:, None]), 1).sum(),
            )
        shorter = shorter if length % 1 else int(length)
    return sums


def _power(waves: Waves) -> Floats:
    return (abs(waves) ** 2).sum(axis=-1) / 2


def group_seasons(
    index: Floats, first_step: int, powers: dict[float, float]
) -> tuple[GroupSeason, ...]:
    """Those of a group's index. `powers` has each length, and the series' mean variance.

    The index is weighed as any one series is. So shocks that all series met together,
    but only once, do not pass for a season.
    """
    seasons = []
    for length, power in sorted(powers.items()):
        size = max(int(length / BLOCKS), 1)
        cycle = length / size
        n_blocks = min(len(index), int(max(MOST_CYCLES * length, _ENOUGH))) // size
        first = np.array([len(index) - n_blocks * size])
        means = block_means(Batch.of(index), first, np.array([n_blocks]), size)
        (known,) = (means[0] == means[0]).nonzero()
        if len(known) < 4 or (seen := (np.ptp(known) + 1) / cycle) <= BEGINS[0]:
            continue
        logs = np.log(
            np.maximum(means, _LEAST_FACTOR * cycle_means(means, round(cycle)))
        )
        count = min(int(cycle // 2), MOST_WAVES)
        waves, errors, *_ = shrunken_waves(logs, cycle, count)
        waves = from_blocks(waves, length, size, first + first_step)[0]
        waves = np.pad(waves * np.interp(seen, BEGINS, (0, 1)), (0, MOST_WAVES - count))
        if (shared := float(_power(waves))) > 1e-8:
            errors = np.pad(errors[0], (0, MOST_WAVES - count))
            seasons.append(GroupSeason(length, waves, errors, max(power - shared, 0)))
            index = index / np.exp(seasons[-1].at(first_step + np.arange(len(index))))
    return tuple(seasons)


def shared_seasons(
    batch: Batch, first_steps: Ints, seasons: tuple[GroupSeason, ...]
) -> tuple[SmoothSeason, ...]:
    """The group's seasons as each series has them: scaled by its loading."""
    steps = batch.repeat(first_steps) + batch.periods()
    patterns = np.transpose([season.at(steps) for season in seasons])
    spreads = np.array([season.loading_variance() for season in seasons])
    loadings, variances = np.zeros((2, len(batch), len(seasons)))
    for i in np.flatnonzero(are_amounts(batch)).tolist():
        y = batch.series(i) / batch.scale[i]
        periods = np.flatnonzero(~np.isnan(y))[-_MOST_VALUES:]
        swing = patterns[batch.starts[i] + periods]
        loadings[i], variances[i] = _loadings(periods, y[periods], swing, spreads)
    found = []
    for season, loading, variance in zip(seasons, loadings.T, variances.T, strict=True):
        kept = season.share_kept(batch.summary.n_values)
        loading, variance = kept * loading, kept**2 * variance
        # What it has not seen of a cycle may differ from the group's, as others do.
        unseen = np.maximum(1 - batch.summary.n_values / season.length, 0) * (
            loading > 0
        )
        swing = (variance + unseen * season.unshared / _power(season.waves))[:, None]
        errors = np.sqrt(swing / 2) * abs(season.waves)
        found.append(
            SmoothSeason(
                season.length,
                loading[:, None] * season.for_series(first_steps),
                np.hypot(errors, np.outer(unseen * loading, season.errors)),
                np.ones(len(batch), dtype=bool),
                np.zeros((len(batch), 1)),
            )
        )
    return tuple(found)


def _loadings(
    periods: Ints, y: Floats, patterns: Floats, spreads: Floats
) -> tuple[Floats, Floats]:
    """Each starts at 1 with the variance in `spreads`. Returns them and their variances."""
    rest = np.maximum(y, 0) / np.exp(patterns.sum(axis=1))
    if len(y) < 4 or not rest.any():
        return np.ones(len(spreads)), spreads
    added = 0.02 + 2 * np.mean(rest == 0)
    target = (1 + added) * np.log(rest / rest.mean() + added)
    changes = np.diff(np.c_[patterns, periods / len(y), target], axis=0)
    fits = [_regress(changes, periods, step) for step in _STEPS]
    _, estimates, noise = min(fits, key=lambda fit: fit[0])
    # A mixture prior: most loadings are near the group's, and a few may be anything.
    cases = np.array([spreads, np.full(len(spreads), 4.0)])
    scores = np.log(cases + noise) + estimates**2 / (cases + noise)
    chances = np.exp((scores.min(axis=0) - scores) / 2) * [
        [1 - _ODD_SHARE],
        [_ODD_SHARE],
    ]
    gain = np.average(cases / (cases + noise), axis=0, weights=chances)
    return np.maximum(1 + gain * estimates, 0), np.minimum(gain * noise, spreads)


def _regress(
    changes: Floats, periods: Ints, step: float
) -> tuple[float, Floats, Floats]:
    """The last column on the others, of which the last is a drift.

    Returns minus the log likelihood, and the others' coefficients and variances.
    """
    level = WanderingLevel(periods, step, np.ones(len(periods)))
    gram = changes.T @ level.solve(changes)
    count, width = len(changes), len(gram) - 1
    precision = gram[:-1, :-1] + 1e-6 * np.eye(width)
    inverse = np.linalg.inv(precision)
    coef = inverse @ gram[:-1, -1]
    # Few values can be fitted by luck, so the error with the group's season counts too.
    squares = max(gram[-1, -1] - coef @ gram[:-1, -1], 0) + 2 * gram[-1, -1] / count
    freedom = max(count - width, 0) + 2
    noise = squares / freedom + 1e-12
    cost = (
        freedom * np.log(noise) + level.log_determinant - np.linalg.slogdet(inverse)[1]
    )
    return cost / 2, coef[:-1], noise * inverse.diagonal()[:-1]
