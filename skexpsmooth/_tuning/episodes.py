"""Find spikes, dips and changes of level, in a matrix with a series in each row.

An episode is a few values in a row that stand apart from those on both sides. Each length
of episode is judged against the same contrast elsewhere in the series, so one test suits
white noise and a random walk alike. A change of level has only one such side.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from .._recursion.layout import Bools, Floats, Ints

LONGEST = 6  # values in an episode
PERSISTENCE = 3  # values that make a new level
_LENGTHS = np.arange(1, LONGEST + 1)[:, None, None]
_SIDE = 3  # values whose median is the level on one side
_ROUNDS = 6
_MOST_SHIFTS, _LONGEST_DIP, _LASTING = 3, 15, 24
# In robust standard deviations:
_SPIKE, _DIP, _AT_END, _SHIFT = 5.0, 4.0, 5.5, 6.0
# In logarithms. Less than this misleads no fit.
_LEAST, _LEAST_AT_END, _LEAST_SHIFT = 0.25, 0.35, 0.35
_SKEW = 0.35, 0.5  # the noise over which large values come to be taken as its own tail


class Rows(NamedTuple):
    """Series to look through. The last two have an item for each."""

    values: Floats  # NaN where missing
    slack: Floats  # how far each may be off without that counting
    logarithmic: Bools
    least_noise: Floats

    def take(self, chosen: Ints) -> "Rows":
        return self._make(array[chosen] for array in self)


class Episodes(NamedTuple):
    """By series and period."""

    set_aside: Bools
    sizes: Floats  # at the start of each episode, over the noise; negative for a fall
    others: Floats  # the same for each change of level, without a sign
    shifts: Floats
    adjusted: Floats  # the values without season and drift


def find_episodes(rows: Rows, period: int, year: float, caution: float = 1) -> Episodes:
    """What happens again a `year` or else a `period` apart is left alone.

    Episodes of three values or more need `caution` times the usual evidence.
    """
    shape, series = rows.values.shape, np.arange(len(rows.values))
    found = Episodes(np.zeros(shape, dtype=bool), *np.zeros((4, *shape)))
    for _ in range(_ROUNDS):
        with np.errstate(all="ignore"):
            again = _one_round(rows, period, year or period, caution, found, series)
        if not len(again):
            break
        series, rows = series[again], rows.take(again)
        rows.values[found.set_aside[series]] = np.nan
    for i in np.flatnonzero(found.shifts.any(axis=1)).tolist():
        _confirm_shifts(found.adjusted[i], found.shifts[i], found.set_aside[i])
    return found


def _confirm_shifts(values: Floats, shifts: Floats, set_aside: Bools) -> None:
    """Keep changes of level if they last and are rare. Two that cancel are a dip."""
    periods = np.flatnonzero(shifts).tolist()
    for down, up in pairwise(periods if len(periods) <= _MOST_SHIFTS + 1 else ()):
        if up - down <= _LONGEST_DIP and abs(shifts[down] + shifts[up]) < 0.4 * abs(
            shifts[down]
        ):
            set_aside[down:up], shifts[[down, up]] = (
                values[down:up] == values[down:up],
                0,
            )
    known, periods = (
        np.flatnonzero((values == values) & ~set_aside),
        np.flatnonzero(shifts).tolist(),
    )
    edges = [0, *np.searchsorted(known, periods).tolist(), len(known)]
    for k, period in enumerate(periods):
        earlier, place, later = edges[k : k + 3]
        before, after = (
            known[max(earlier, place - _LASTING) : place],
            known[place : min(later, place + _LASTING)],
        )
        brief = min(len(before), len(after)) < PERSISTENCE or (
            later < len(known) and len(after) < _LASTING
        )
        if (
            brief
            or len(periods) > _MOST_SHIFTS
            or not 0.6
            < (np.median(values[after]) - np.median(values[before])) / shifts[period]
            < 1.6
        ):
            shifts[:] = 0  # such steps are the way of this series
            return


def _one_round(
    rows: Rows, period: int, year: float, caution: float, found: Episodes, series: Ints
) -> Ints:
    """Record the clearest episodes. Returns the rows that had some, and may have more."""
    missing = np.isnan(rows.values)
    every, counts = (
        np.arange(len(missing))[:, None],
        missing.shape[1] - missing.sum(axis=1),
    )
    periods = missing.argsort(
        axis=1, kind="stable"
    )  # the values close up over the gaps
    values, slack = _without_season(rows.values[every, periods], periods, period)
    slack += rows.slack[every, periods]
    found.adjusted[series[:, None], periods] = values

    width = values.shape[1]
    padded = np.full((len(values), width + 2 * _SIDE + LONGEST), np.nan)
    padded[:, _SIDE : _SIDE + width] = values
    sides = _median(padded[:, :-2], padded[:, 1:-1], padded[:, 2:])
    before, after = sides[:, :width], _windows(sides[:, _SIDE:], width)
    members = _windows(padded[:, _SIDE:], width)[:LONGEST]
    means = members.cumsum(axis=0) / _LENGTHS
    contrasts = np.empty((LONGEST + 1, *values.shape))
    np.subtract(means, (before + after[1:]) / 2, out=contrasts[:-1])
    steps = np.subtract(after[0], before, out=contrasts[-1])
    noise = (
        np.maximum(_spread(contrasts, counts), rows.least_noise[:, None])
        * (1 + 6 / counts)[:, None]
    )
    # The more values, the larger the largest of them.
    bar = noise * np.sqrt(np.log(np.maximum(counts, 100)) / np.log(100))[:, None]

    # Most series have nothing near the bar, and need no closer look.
    least = rows.logarithmic[:, None] * 1.0
    largest = np.fmax.reduce(abs(contrasts), axis=2)[..., None]
    (near,) = (
        ((largest > 0.6 * _DIP * bar) & (largest > 0.6 * _LEAST * least))
        .any(axis=0)[:, 0]
        .nonzero()
    )
    if not len(near):
        return near
    if len(near) < len(values):
        values, slack, periods, counts, least, before, steps = (
            a[near] for a in (values, slack, periods, counts, least, before, steps)
        )
        members, means, contrasts, after, noise, bar = (
            a[:, near] for a in (members, means, contrasts, after, noise, bar)
        )
    every, places = every[: len(near)], np.arange(width)

    # At either end there is one side, so more is asked, and only of a value or two.
    ending, opening = places + _LENGTHS == counts[:, None], places == 0
    one_sided = (ending | opening) & (_LENGTHS < PERSISTENCE)
    depths = np.where(
        one_sided, means - np.where(ending, before, after[1:]), contrasts[:-1]
    )
    earlier = np.roll(before, LONGEST, axis=1)  # so that the end of a dip is no spike
    sides_of = (
        np.where(ending, earlier, after[1:]),
        np.where(opening, after[1:], before),
    )
    signs, half = np.sign(depths), abs(depths) / 2
    apart = (signs * (means - sides_of[0]) > half) & (
        signs * (means - sides_of[1]) > half
    )
    level = means - depths
    apart &= (
        np.where(
            signs > 0,
            np.minimum.accumulate(members) - level,
            level - np.maximum.accumulate(members),
        )
        > 0.6 * half
    )
    apart &= (signs * (members - level) > half) & (signs * (values - level) > half)

    # Counts spread more below than above on a logarithmic scale, unless they are lumpy.
    root = np.interp(noise[0], _SKEW, (0.5, 1e-6)) * least + 1e-6 * (1 - least)
    sizes = np.maximum(abs(depths) - slack * (_LENGTHS < PERSISTENCE), 0)
    scores = np.where(signs > 0, np.expm1(root * sizes) / root, sizes)
    scores /= np.where(
        one_sided,
        _AT_END * np.maximum(bar[-1], bar[0]),
        np.where(_LENGTHS > 2, _DIP * caution, _SPIKE) * bar[:-1],
    )
    apart &= sizes > least * np.where(
        one_sided, _LEAST_AT_END, _LEAST * np.where(_LENGTHS > 2, caution, 1)
    )
    scores = np.where(apart, scores, 0)
    length, best = scores.argmax(axis=0), scores.max(axis=0)
    depth = np.where(best > 0.3, np.nan_to_num(depths[length, every, places]), 0)
    chosen = best > 1
    if year > 1 and chosen.any():
        chosen &= ~_recurs(depth, periods, year)
    best *= chosen
    chosen &= best == maximum_filter1d(best, 2 * (LONGEST + _SIDE) + 1, axis=1)
    if period > 1:  # an episode distorts its own season's median in the other cycles
        row, place = chosen.nonzero()
        by_season = np.zeros((len(near), period))
        np.maximum.at(by_season, (row, periods[row, place] % period), best[row, place])
        chosen[row, place] = (
            best[row, place] >= 0.6 * by_season[row, periods[row, place] % period]
        )

    row, place = chosen.nonzero()
    own = series[near]
    raw = np.where(
        least[row, 0],
        abs(np.expm1(np.minimum(depth[row, place], 50))),
        abs(depth[row, place]),
    )
    found.sizes[own[row], periods[row, place]] = (
        np.sign(depth[row, place]) * raw / noise[0, row, 0]
    )
    for k in range(LONGEST):
        row, place = (a[length[row, place] >= k] for a in (row, place))
        found.set_aside[own[row], periods[row, place + k]] = True

    had_some = chosen.any(axis=1)
    jumps = values - np.roll(values, 1, axis=1)
    steps = (
        np.nan_to_num(steps)
        * ~had_some[:, None]
        * (places >= PERSISTENCE)
        * (places <= counts[:, None] - PERSISTENCE)
    )
    shifts = (abs(steps) > np.maximum(_SHIFT * bar[-1], _LEAST_SHIFT * least)) & (
        jumps / steps > 0.6
    )
    if shifts.any():
        # All of the new level's first values lie apart, and no season explains the step.
        shifts &= ((members[:PERSISTENCE] - before) / steps > 0.5).all(axis=0) & (
            abs(steps) > 2 * slack
        )
        if year > 1:
            shifts &= ~_recurs(steps, periods, year)
        row, place = shifts.nonzero()
        found.shifts[own[row], periods[row, place]] = steps[row, place]
        found.others[own[row], periods[row, place]] = (
            abs(steps[row, place]) / noise[-1, row, 0]
        )
    return near[had_some]


def _without_season(
    values: Floats, periods: Ints, period: int
) -> tuple[Floats, Floats]:
    """The values less their season and drift, from the median change into each season.

    Also how far each may be off on account of its season, as peaks vary in height.
    """
    every, cycles = np.arange(len(values))[:, None], -(-values.shape[1] // period)
    changes = np.full((len(values), cycles * period), np.nan)
    changes[every, periods[:, 1:]] = values[:, 1:] - values[:, :-1]
    changes = np.sort(changes.reshape(-1, cycles, period), axis=1)
    counts, seasons = (changes == changes).sum(axis=1), np.arange(period)
    low, high = (
        changes[every, (counts - 1) // 2, seasons],
        changes[every, counts // 2 % cycles, seasons],
    )
    # Of only two, either may be an outlier, so it takes both to show a change.
    medians = np.where(
        counts > 2,
        (low + high) / 2,
        np.where(counts == 2, _median(low, high, 0 * low), 0),
    )
    drift = medians.sum(axis=1, keepdims=True) / period
    indices = (medians - drift).cumsum(axis=1)
    own = indices[every, periods % period]
    middle = np.sort(indices, axis=1)[:, period // 2, None]
    return values - own - drift * periods, 0.35 * abs(own - middle)


def _windows(array: Floats, width: int) -> Floats:
    """A view of the array from each of its first columns on."""
    strides = array.strides[1], *array.strides
    return np.lib.stride_tricks.as_strided(
        array, (LONGEST + 1, len(array), width), strides
    )


def _median(a: Floats, b: Floats, c: Floats) -> Floats:
    """Of those of the three that are not NaN."""
    return np.fmax(np.fmin(a, b), np.fmin(np.fmax(a, b), c))


def _spread(contrasts: Floats, counts: Ints) -> Floats:
    """Standard deviations, from the size that three in five are within."""
    sizes = np.sort(abs(contrasts), axis=-1)
    places = (
        np.maximum(counts - np.r_[_LENGTHS.ravel(), 0][:, None] - 1, 0) * 0.6
    ).astype(np.int64)
    return (
        sizes[np.arange(len(sizes))[:, None], np.arange(len(counts)), places][..., None]
        / 0.8416
    )


def _recurs(sizes: Floats, periods: Ints, year: float) -> Bools:
    """Where something half as large, and of the same sign, stands about a year away."""
    every, lag = np.arange(len(sizes))[:, None], round(year)
    reach = 2 * round(year / 52) + 1 if year > 40 else 1
    both = np.zeros((2, len(sizes), sizes.shape[1] + 2 * lag))
    both[0, every, periods + lag], both[1, every, periods + lag] = sizes, -sizes
    both = maximum_filter1d(both, reach, axis=2)
    echoes = np.maximum(both[:, every, periods], both[:, every, periods + 2 * lag])
    return np.where(sizes > 0, echoes[0], echoes[1]) > abs(sizes) / 2
