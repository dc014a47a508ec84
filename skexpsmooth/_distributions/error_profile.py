"""The variance at each step ahead, from the errors that a forecast made in the past."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._base.arrays import Floats, Ints

_SMOOTHING = 0.4  # of the variance over the logarithm of the horizon
_N_KNOTS = 12
_RARE = 50  # one sale in so many is too rare to set the spread of the others
_MOST_DISPERSION = 10  # variance over mean, in typical sales
_QUADRATIC_SHARES = 0, 0.4, 0.8  # of a count's mean variance
_PENALTY = 12  # the deviance that such a share has to save
_SALES_AN_ORIGIN = 8  # count as evidence, since the origins' horizons overlap


class Backtest(NamedTuple):
    """What members forecast from each origin, in units of the series' scale."""

    forecasts: Floats  # by series, member, origin and step
    actual: Floats  # by series, origin and step
    counts: Floats  # how much each error counts; 0 where there is none
    ages: Floats  # of each origin, in periods


class Profile(NamedTuple):
    """A step's variance is its item of `by_step`, times a polynomial in the forecast."""

    by_step: Floats  # by series and step
    sizing: Floats  # by series: the coefficients, as `Variance` has them


def demand_profile(forecasts: Floats, past: Backtest) -> Profile:
    """A variance that grows with the forecast, as that of a count is.

    A count distribution can only match the variance of one giant order by putting nearly
    all its mass on zero, which makes the upper quantiles fall. So such orders are capped.
    """
    sold = past.actual > 0
    squares = (forecasts - past.actual) ** 2 * (past.counts > 0)
    ordered = np.sort(squares.reshape(len(squares), -1))
    n_capped = np.rint(sold.sum(axis=(1, 2)) / _RARE).astype(np.int64)
    caps = 2 * ordered[np.arange(len(ordered)), -1 - n_capped]
    squares = np.minimum(squares, caps[:, None, None])
    base = _least_size(past)
    sizes = abs(forecasts) + base[:, None, None]
    by_step = _ratio_by_step(squares * past.counts, sizes * past.counts)

    logarithms = np.log(np.where(sold, past.actual, 1))
    typical = np.exp(_mean(logarithms, sold * past.counts))
    latest = np.maximum((past.ages > 0).sum(axis=1) - 1, 0)
    level = forecasts[np.arange(len(latest)), latest].mean(axis=1)
    most = _MOST_DISPERSION * np.maximum(typical, level)
    by_step = np.minimum(by_step, most[:, None])
    n_sold = np.minimum(
        sold.sum(axis=(1, 2)), _SALES_AN_ORIGIN * sold.any(axis=2).sum(axis=1)
    )
    relative = squares / (by_step[:, None] + 1e-300)
    return Profile(by_step, _count_sizing(relative, sizes, base, past.counts, n_sold))


def _count_sizing(
    squares: Floats, sizes: Floats, base: Floats, counts: Floats, n_sold: Ints
) -> Floats:
    """Part of the variance goes with the size's square, where many errors show that."""
    unit = _mean(sizes**2, counts) / (_mean(sizes, counts) + 1e-300) + 1e-300
    losses, sizings = [], []
    for share in _QUADRATIC_SHARES:
        variances = sizes * (1 - share + share * sizes / unit[:, None, None])
        misfit = np.log(_mean(squares / variances, counts) + 1e-300)
        penalty = bool(share) * _PENALTY / (n_sold + 1)
        losses.append(misfit + _mean(np.log(variances), counts) + penalty)
        sizings.append(
            (1 - share) * _sizing(base, 1) + share * _sizing(base, 2) / unit[:, None]
        )
    return np.array(sizings)[np.argmin(losses, axis=0), np.arange(len(base))]


def _mean(terms: Floats, counts: Floats) -> Floats:
    return (terms * counts).sum(axis=(1, 2)) / (counts.sum(axis=(1, 2)) + 1e-300)


def _least_size(past: Backtest) -> Floats:
    """Added to a forecast's size, as none is so small that it is certain."""
    return 0.1 * _mean(abs(past.actual), past.counts) + 1e-12


def _sizing(base: Floats, power: int) -> Floats:
    """The coefficients of ``(size + base) ** power``."""
    binomials = (1, 0, 0), (1, 1, 0), (1, 2, 1)
    return binomials[power] * base[:, None] ** np.maximum(power - np.arange(3), 0)


def _ratio_by_step(above: Floats, below: Floats) -> Floats:
    """The ratio of sums over the origins, smooth over the steps and never falling."""
    near, knot, share = _knots(above.shape[-1])
    ratios = (above.sum(axis=1) @ near) / (below.sum(axis=1) @ near + 1e-300)
    ratios = np.maximum.accumulate(ratios, axis=1)
    return ratios[:, knot] * (1 - share) + ratios[:, knot + 1] * share


@lru_cache(maxsize=16)
def _knots(horizon: int) -> tuple[Floats, np.ndarray, Floats]:
    """Each step's weight at each knot, the knot below it, and how far past that it is."""
    steps = np.log(np.arange(1, horizon + 1))
    knots = np.linspace(0, steps[-1], _N_KNOTS)
    near = np.exp(-0.5 * ((steps[:, None] - knots) / _SMOOTHING) ** 2) + 1e-9
    place = np.clip(steps / max(knots[1], 1e-9), 0, _N_KNOTS - 1.000001)
    return near, place.astype(np.int64), place % 1
