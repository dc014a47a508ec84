"""Quantiles of counts and amounts, from their mean and standard deviation.

Means and deviations come as columns, with a row of levels for each.
"""

import numpy as np
from scipy import special

from .._base.arrays import Floats

_MOST_COUNTED = 1e6  # beyond it, a rounded gamma is the same
_POISSON = 0.99  # variance over mean; below it, a count is binomial
_LEAST_OVER = 1.001  # that of a negative binomial
_MANY_LEVELS = 100  # from here on, a table of chances is faster than bisection


@np.errstate(all="ignore")
def zero_chance(mean: Floats, deviation: Floats, most_zeros: Floats) -> Floats:
    """That of Poisson orders of exponential size, up to `most_zeros`."""
    return np.fmin(np.exp(-2 * (mean / deviation) ** 2), most_zeros)


def zero_inflated_quantiles(
    mean: Floats, deviation: Floats, most_zeros: Floats, levels: Floats, whole: bool
) -> Floats:
    """Those of a count or an amount with the same moments, and zeros of its own.

    Neither family has enough zeros for orders that are large and come now and then.
    """
    spread = np.minimum(deviation / mean, 1e100) ** 2
    zeros = zero_chance(mean, deviation, most_zeros)
    if whole:  # a negative binomial has some of them
        over = np.maximum(spread * mean, _LEAST_OVER)
        implied = np.exp(-mean * np.log(over) / (over - 1))
        zeros = np.maximum(zeros - implied, 0) / np.maximum(1 - implied, 1e-12)
    sells = np.maximum(1 - zeros, 1e-12)
    size = mean / sells
    deviation = np.where(zeros > 0, size * np.sqrt(spread * sells - zeros), deviation)
    inverse = _count_quantiles if whole else _gamma_quantiles
    above = levels > zeros
    return above * inverse(
        size, deviation, np.where(above, (levels - zeros) / sells, 0.5)
    )


def _gamma_quantiles(mean: Floats, deviation: Floats, levels: Floats) -> Floats:
    shape = np.minimum(mean / deviation, 1e12) ** 2
    return special.gammaincinv(shape, levels) * (mean / shape)


def count_deviation(mean: Floats, deviation: Floats) -> Floats:
    """That of `_count_quantiles`: a count cannot keep as close to a fraction as asked."""
    ratio = deviation**2 / mean
    _, extra, chance = _trials(mean, ratio)
    rounding = np.where(ratio < _POISSON, chance**2 * extra * (1 - extra), 0)
    return np.hypot(deviation, np.sqrt(rounding))


def _count_quantiles(mean: Floats, deviation: Floats, levels: Floats) -> Floats:
    """Negative binomial; binomial where the variance is below the mean."""
    out = np.empty(levels.shape)
    vast = (mean + deviation)[:, 0] > _MOST_COUNTED
    out[vast] = _gamma_quantiles(mean[vast], deviation[vast], levels[vast])
    invert = _by_bisection if levels.shape[1] < _MANY_LEVELS else _by_table
    out[~vast] = invert(mean[~vast], deviation[~vast], levels[~vast])
    return out


def _trials(mean: Floats, ratio: Floats) -> tuple[Floats, Floats, Floats]:
    """A binomial's whole trials, the chance of one more, and each one's chance."""
    chance = 1 - np.minimum(ratio, _POISSON)
    whole, extra = np.divmod(mean / chance, 1)
    return whole, extra, chance


def _chance_up_to(count: Floats, mean: Floats, deviation: Floats) -> Floats:
    count, mean, ratio = np.broadcast_arrays(count, mean, deviation**2 / mean)
    out = np.empty(count.shape)
    under = ratio < _POISSON
    over = np.maximum(ratio[~under], _LEAST_OVER)
    out[~under] = special.betainc(
        mean[~under] / (over - 1), count[~under] + 1, 1 / over
    )
    if under.any():
        whole, extra, chance = _trials(mean[under], ratio[under])
        fewer, more = (_binomial_up_to(count[under], whole + k, chance) for k in (0, 1))
        out[under] = fewer + extra * (more - fewer)
    return out


def _binomial_up_to(count: Floats, trials: Floats, chance: Floats) -> Floats:
    failures = np.maximum(trials - count, 1)
    return np.where(count < trials, special.betainc(failures, count + 1, 1 - chance), 1)


def _by_bisection(mean: Floats, deviation: Floats, levels: Floats) -> Floats:
    """As scipy's own inverses can end the process on extreme arguments."""
    mean, deviation, u = map(np.ravel, np.broadcast_arrays(mean, deviation, levels))
    # Cantelli's inequality brackets a quantile.
    low = np.maximum(np.floor(mean - (deviation + 1) * np.sqrt((1 - u) / u)) - 1, -1)
    high = np.ceil(mean + (deviation + 1) * np.sqrt(u / (1 - u))).clip(max=1e15)
    while len(at := np.flatnonzero(high - low > 1)):
        middle = (low[at] + high[at]) // 2
        reached = _chance_up_to(middle, mean[at], deviation[at]) >= u[at]
        high[at[reached]], low[at[~reached]] = middle[reached], middle[~reached]
    return high.reshape(levels.shape)


def _by_table(mean: Floats, deviation: Floats, levels: Floats) -> Floats:
    out = np.empty(levels.shape)
    ends = _by_bisection(mean, deviation, np.c_[levels.min(axis=1), levels.max(axis=1)])
    wide = ends[:, 1] - ends[:, 0] > 10 * levels.shape[1]
    out[wide] = _by_bisection(mean[wide], deviation[wide], levels[wide])
    for row in np.flatnonzero(~wide).tolist():
        chances = _chance_up_to(np.arange(*ends[row]), mean[row], deviation[row])
        out[row] = ends[row, 0] + chances.searchsorted(levels[row])
    return out
