"""One estimate of all effects on a series, shrunk towards a prior and robust to outliers.

    y = exp(level + seasons + columns @ coefficients)        in percent
    y = exp(level + seasons) + columns @ coefficients        in units

Both are fitted by weighted regressions on a wandering level, and the closer one is kept.
A series with negative values has a level and seasons that add, and effects in units.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from .._base.arrays import Floats, Ints
from .._base.rules import Rule
from .._seasons.structural import WanderingLevel

_STEPS = 0.0003, 0.01, 0.2  # the variance of the level's step, over that of the noise
_OUTLIER = 3  # standard deviations, at which a value's weight has halved
_OUTLIER_IN_COUNTS = 8  # as those have a long tail of their own
_FEW_ZEROS = 0.05  # with more, or with small whole numbers, logarithms are biased
_LEAST_VALUE = 0.02  # of the mean, for a logarithm
_UPDATES = 2  # of the prior's variances, in each pass
_TRUST = 0.5  # how many coefficients' worth of say a prior's own variance has
_MARGIN = 3  # of the log likelihood, by which effects in units have to win


class Regression(NamedTuple):
    periods: Ints
    values: Floats  # of mean size 1
    columns: Floats  # the effects', then the seasons'
    means: Floats  # of each coefficient, before the evidence
    variances: Floats
    groups: Ints  # of the effects' columns; those of one learn their size together
    n_regressors: int  # the first columns
    day: int  # its periods, in data that is finer
    cycle: int  # a season that has no columns, and whose means are taken out; or 1
    learns: bool  # whether the evidence may change the variances


class Estimate(NamedTuple):
    coef: Floats
    covariance: Floats
    relative: bool


class _Pass(NamedTuple):
    coef: Floats
    covariance: Floats
    variances: Floats
    errors: Floats  # what neither the level nor the columns explain
    cost: float  # minus the log evidence
    step: float


def estimate(data: Regression, relative: bool | None, is_small: bool) -> Estimate:
    """`relative` says whether effects are in percent. None leaves it to the values."""
    y, n = data.values, len(data.groups)
    if y.min() < -_LEAST_VALUE:
        found, _ = _robust(data, y)
        return Estimate(found.coef[:n], found.covariance[:n, :n], False)
    is_counts = (np.mean(y <= 0) > _FEW_ZEROS or is_small) and bool(
        Rule.COUNT_REGRESSION
    )
    effects, others = data.columns[:, :n], data.columns[:, n:]
    if is_counts:
        found, mean = _of_counts(data)
    else:
        logs = np.log(np.maximum(y, _LEAST_VALUE * (y.min() <= 0)))
        found, noise = _robust(data, logs)
        mean = np.exp(logs - found.errors)
    in_percent = Estimate(found.coef[:n], found.covariance[:n, :n], True)
    if relative or (relative is None and not data.n_regressors):
        return in_percent

    # Gauss and Newton's method. In the logarithm of the base, an effect is over that base.
    base, own, own_mean = mean / np.exp(effects @ found.coef[:n]), found, mean
    for _ in range(2):
        noise = _count_noise(y, own_mean) if is_counts else noise
        target = np.log(base) + y / base - 1
        columns = np.hstack([effects / base[:, None], others])
        means = np.r_[np.expm1(data.means[:n]), data.means[n:]]
        linear = data._replace(columns=columns, means=means)
        own = _pass(
            linear, target, noise * (own_mean / base) ** 2, found.step, data.variances
        )
        added = effects @ own.coef[:n]
        change = target - own.errors - added / base - np.log(base)
        base = base * np.exp(change.clip(-1, 1))
        own_mean = np.maximum(base + added, _LEAST_VALUE * mean)
    losses = [_loss(y, fitted, is_counts, noise) for fitted in (mean, own_mean)]
    evidence = len(y) / data.day / 2 * np.log(losses[0] / losses[1])
    if relative is None and evidence < _MARGIN:
        return in_percent
    return Estimate(own.coef[:n], own.covariance[:n, :n], False)


def _loss(y: Floats, mean: Floats, is_counts: bool, noise: Floats) -> float:
    logs = np.log(np.maximum(y, 1e-9) / mean)
    return float(np.mean(y * logs - y + mean if is_counts else logs**2 / noise)) + 1e-24


def _robust(data: Regression, target: Floats) -> tuple[_Pass, Floats]:
    """The last pass, and each value's noise in it. An outlier has much."""
    noise = np.ones(len(target))
    found = _pass(data, target, noise, _STEPS[1], data.variances)
    # Hours that move together would always make the case for the fastest level.
    for steps in _STEPS if data.day == 1 else (), (), ():
        if Rule.ROBUST_EFFECTS:
            errors = abs(found.errors)
            size = np.median(errors) / 0.6745 + 0.1 * errors.mean()
            noise = 1 + np.minimum(errors / (_OUTLIER * size + 1e-12), 100) ** 4
        found = _best_pass(data, target, noise, steps or (found.step,), found.variances)
    return found, noise


def _best_pass(
    data: Regression,
    target: Floats,
    noise: Floats,
    steps: tuple[float, ...],
    variances: Floats,
) -> _Pass:
    updates = _UPDATES if len(steps) == 1 else 1
    passes = (_pass(data, target, noise, step, variances, updates) for step in steps)
    return min(passes, key=lambda own: own.cost)


def _of_counts(data: Regression) -> tuple[_Pass, Floats]:
    """Fisher's scoring, which aims at the mean. Returns the last pass and that mean."""
    y, variances = data.values, data.variances
    noise: Floats = np.ones(len(y))
    target, step = np.log(np.maximum(y, 0) + 0.5), _STEPS[0]
    for steps in (), (), _STEPS[:2], ():
        found = _best_pass(data, target, noise, steps or (step,), variances)
        mean = np.exp((target - found.errors).clip(-5, 9))
        target, noise = np.log(mean) + y / mean - 1, _count_noise(y, mean)
        variances, step = found.variances, found.step
    return found, mean


def _count_noise(y: Floats, mean: Floats) -> Floats:
    """The relative variance of a count: in part Poisson's, and in part constant."""
    noise = (1 + 1 / mean) / 2
    sizes = abs(y / mean - 1) / np.sqrt(noise)
    return noise * (1 + (sizes / (_OUTLIER_IN_COUNTS * sizes.mean() + 1e-12)) ** 4)


def _pass(
    data: Regression,
    target: Floats,
    noise: Floats,
    step: float,
    variances: Floats,
    updates: int = _UPDATES,
) -> _Pass:
    """One generalised ridge regression. The level is slow beside a day, or it would
    explain a holiday's hours itself.
    """
    table = np.column_stack([data.columns, target - data.columns @ data.means])
    if data.cycle > 1:
        seasons = data.periods % data.cycle
        sums = np.zeros((data.cycle, table.shape[1]))
        np.add.at(sums, seasons, table / noise[:, None])
        table -= sums[seasons] / np.bincount(seasons, 1 / noise)[seasons, None]
    level = WanderingLevel(data.periods, step / data.day**2, noise)
    changes = np.diff(table, axis=0)
    solved = level.solve(changes)
    gram = changes.T @ solved
    products, count = gram[:-1, -1], len(changes)
    spread = gram[-1, -1] / count + 1e-24
    for update in range(updates + 1):
        # The hours of a day repeat each other's news.
        sizes = np.sqrt(variances / (spread * data.day))
        precision = gram[:-1, :-1] * sizes * sizes[:, None]
        precision.flat[:: len(sizes) + 1] += 1 + 1e-12 * precision.diagonal()
        factor, _ = linalg.lapack.dpotrf(precision)
        upper, _ = linalg.lapack.dtrtri(factor)
        upper *= sizes[:, None]
        coef = upper @ (products @ upper)
        squares = max(gram[-1, -1] - coef @ products, 1e-12 * gram[-1, -1]) + 1e-24
        scale, spread = spread * data.day, squares / count
        if update < updates and data.learns:
            variances = _learned(data, variances, coef, scale * (upper**2).sum(axis=1))
    left = solved[:, -1] - solved[:, :-1] @ coef
    errors = noise * (np.append(0, left) - np.append(left, 0))
    log_determinant = level.log_determinant + 2 * np.log(factor.diagonal()).sum()
    cost = (count * np.log(squares) + log_determinant) / 2
    covariance = scale * upper @ upper.T
    return _Pass(data.means + coef, covariance, variances, errors, cost, step)


def _learned(data: Regression, variances: Floats, coef: Floats, left: Floats) -> Floats:
    """MacKay's update: an effect that shows gets room, and one that does not is shrunk.

    `left` is each coefficient's variance after the evidence.
    """
    n, groups = len(data.groups), data.groups
    prior, squares = data.variances[:n], coef[:n] ** 2
    measured = np.clip(1 - left[:n] / variances[:n], 0, 1)
    n_measured = np.bincount(groups, measured)[groups]
    together = np.bincount(groups, squares)[groups] / n_measured.clip(1e-9)
    usual = (n_measured * together + _TRUST * prior) / (n_measured + _TRUST)
    learned = data.variances.copy()
    learned[:n] = (squares + usual) / (measured + 1)
    # A regressor may well have no effect at all. Its Bayes factor says how likely that is.
    own = slice(data.n_regressors)
    information = np.maximum(1 / left[own] - 1 / variances[own], 0)
    gained = 1 + information * learned[own]
    log_factor = ((coef / left)[own] ** 2 * learned[own] / gained - np.log(gained)) / 2
    learned[own] *= np.exp(2 * log_factor.clip(-10, 0))
    return learned
