"""Find spikes, dips and changes of level. Twin of src/episodes.c.

An episode is a few values in a row that stand apart from those on both sides. Each length
of episode is judged against the same contrast elsewhere in the series, so one test suits
white noise and a random walk alike. A change of level has only one such side.
"""

from itertools import pairwise

import numpy as np

from ..._base.arrays import Floats, Ints
from ..layout import LONGEST, PERSISTENCE, Episodes

_SIDE = 3  # values whose median is the level on one side
_ROUNDS, _LEAST_VALUES, _MEMORY = 6, 10, 12
# In robust standard deviations:
_SPIKE, _DIP, _AT_END, _SHIFT = 5, 4, 5.5, 6
# In logarithms. Less than this misleads no fit.
_LEAST, _LEAST_AT_END, _LEAST_SHIFT = 0.25, 0.35, 0.35
_SKEW = 0.35, 0.5  # the noise over which large values come to be taken as its own tail


def episodes(
    values: Floats,
    offsets: Ints,
    options: Floats,
    period: int,
    year: float,
) -> tuple[Episodes, Floats]:
    """What is found at each value; and how much more each series moves of late.

    `options` has two rows: which series are logarithms, and their least noise.
    What happens again a `year` apart is left alone.
    """
    found = np.zeros((len(Episodes._fields), len(values)))
    volatility = np.ones(len(offsets) - 1)
    for i, (first, stop) in enumerate(pairwise(offsets)):
        of_series = Episodes._make(found[:, first:stop])
        for _ in range(_ROUNDS):
            of_series.adjusted[:] = np.nan
            periods = np.flatnonzero(
                ~np.isnan(values[first:stop]) & (of_series.set_aside == 0)
            )
            if len(periods) < _LEAST_VALUES:
                break
            y, peaks = _without_season(values[first + periods], periods, period)
            series = _Series(y, periods, peaks, *options[:, i])
            of_series.adjusted[periods] = y
            volatility[i] = _volatility(y)
            if not series.set_aside_episodes(of_series, period, year):
                series.find_shifts(of_series, year)
                break
    return Episodes._make(found), volatility


def _without_season(y: Floats, periods: Ints, period: int) -> tuple[Floats, Floats]:
    """The values less their season and drift, from the median change into each season.

    Also how far each may be off on account of its season, as peaks vary in height.
    """
    medians = np.zeros(period)
    changes = np.diff(y)
    for season in range(period):
        in_season = changes[periods[1:] % period == season]
        # Of only two, either may be an outlier, so it takes both to show a change.
        if len(in_season):
            medians[season] = np.median(
                [*in_season, 0] if len(in_season) == 2 else in_season
            )
    indices = np.cumsum(medians - medians.mean())
    swings, middle = indices[periods % period], np.sort(indices)[period // 2]
    return y - swings - medians.mean() * periods, 0.35 * abs(swings - middle)


def _volatility(y: Floats) -> float:
    moves = abs(np.diff(y))
    lately = np.average(moves, weights=np.exp(-np.arange(len(moves))[::-1] / _MEMORY))
    return lately / moves.mean() if moves.sum() > 1e-9 * len(y) else 1


def _recurs(sizes: Floats, periods: Ints, i: int, year: float) -> bool:
    """Whether something half as large, and of the same sign, stands about a year away."""
    lag = int(year + 0.5)
    reach = int(year / 52 + 0.5) if year > 40 else 0
    echoes = sizes[abs(abs(periods - periods[i]) - lag) <= reach]
    return lag > 1 and bool((echoes / sizes[i] > 0.5).any())


class _Series:
    """Values closed up over their gaps, free of season and drift."""

    def __init__(
        self,
        y: Floats,
        periods: Ints,
        slack: Floats,
        logarithmic: float,
        least_noise: float,
    ) -> None:
        self.y = y
        self.periods = periods
        self.slack = slack
        self.logarithmic = logarithmic
        n = len(y)
        windows = np.lib.stride_tricks.sliding_window_view(
            np.pad(y, _SIDE - 1, constant_values=np.nan), _SIDE
        )
        sides = np.r_[np.nan, np.nanmedian(windows, axis=1), np.nan]
        # The levels before and from each value.
        self.before, self.after = sides[:n], sides[_SIDE:]
        self.means = [
            np.convolve(y, np.ones(k), "valid") / k for k in range(1, LONGEST + 1)
        ]
        self.steps = self.after[:n] - self.before
        contrasts = [self.steps[1:]] + [
            (means - (self.before[: len(means)] + self.after[k:]) / 2)[1:-1]
            for k, means in enumerate(self.means, 1)
        ]
        # For a step, then for each length: from the size that three in five are within.
        spreads = np.array(
            [np.sort(abs(c))[3 * len(c) // 5] / 0.8416 for c in contrasts]
        )
        self.noise = np.maximum(spreads, least_noise) * (1 + 6 / n)
        # The more values, the larger the largest of them.
        self.bar = self.noise * np.sqrt(np.log(max(n, 100)) / np.log(100))

    def _score(self, i: int, k: int) -> tuple[float, float]:
        """How clearly the k values from i are an episode (over 1); and its depth."""
        mean = self.means[k - 1][i]
        left = self.before[i]
        right = self.after[i + k]
        is_spike = k < PERSISTENCE
        level = (left + right) / 2
        bar, least = (_SPIKE if is_spike else _DIP) * self.bar[k], _LEAST
        if i == 0 or i + k == len(self.y):
            # With one side only, more is asked. The end of a dip is no spike.
            if not is_spike:
                return 0, 0
            level = right if i == 0 else left
            left = level
            right = right if i == 0 else self.before[max(i - LONGEST, 0)]
            # With the value beside them they may be a new level.
            if (
                mean != level
                and (self.y[k if i == 0 else i - 1] - level) / (mean - level) > 0.5
            ):
                return 0, 0
            bar = _AT_END * self.bar[:2].max()
            least = _LEAST_AT_END
        depth = mean - level
        size = abs(depth) - self.slack[i] * is_spike
        if not size > max(least * self.logarithmic, 0.2 * bar):
            return 0, 0
        shares = (self.y[i : i + k] - level) / depth
        if (
            min((mean - left) / depth, (mean - right) / depth, shares[0], shares[-1])
            <= 0.5
            or shares.min() <= 0.3
        ):
            return 0, 0
        # Counts spread more below than above on a logarithmic scale, unless they are lumpy.
        root = np.interp(self.noise[1], _SKEW, (0.5, 0)) * self.logarithmic
        if depth > 0 and root:
            size = np.expm1(root * size) / root
        return size / bar, depth

    def set_aside_episodes(self, found: Episodes, period: int, year: float) -> bool:
        """Record the clearest episodes. Returns whether there were any."""
        n = len(self.y)
        periods = self.periods
        table = np.array(
            [
                [
                    self._score(i, k) if i + k <= n else (0, 0)
                    for k in range(1, LONGEST + 1)
                ]
                for i in range(n)
            ]
        )
        lengths = table[..., 0].argmax(axis=1) + 1
        scores, depths = table[np.arange(n), lengths - 1].T
        depths *= scores > 0.3
        scores *= [
            score > 1 and not _recurs(depths, periods, i, year)
            for i, score in enumerate(scores)
        ]
        for i in np.flatnonzero(scores):
            # An episode distorts its neighbours, and its season in the other cycles.
            near = scores[max(i - LONGEST - _SIDE, 0) : i + LONGEST + _SIDE + 1]
            same_season = scores[periods % period == periods[i] % period] * (period > 1)
            if scores[i] >= max(near.max(), 0.6 * same_season.max()):
                depth = np.expm1(min(depths[i], 50)) if self.logarithmic else depths[i]
                found.sizes[periods[i]] = depth / self.noise[1]
                found.set_aside[periods[i : i + lengths[i]]] = 1
        return bool(scores.any())

    def find_shifts(self, found: Episodes, year: float) -> None:
        y = self.y
        bar = max(_SHIFT * self.bar[0], _LEAST_SHIFT * self.logarithmic)
        for i in range(PERSISTENCE, len(y) - PERSISTENCE + 1):
            step = self.steps[i]
            if (
                abs(step) > max(bar, 2 * self.slack[i])
                and (y[i] - y[i - 1]) / step > 0.6
                and ((y[i : i + PERSISTENCE] - self.before[i]) / step > 0.5).all()
                and not _recurs(self.steps, self.periods, i, year)
            ):
                found.shifts[self.periods[i]] = step
