"""One estimate of all effects on a series, shrunk towards a prior and robust to outliers.

    y = exp(level + seasons + columns @ coefficients)        in percent
    y = exp(level + seasons) + columns @ coefficients        in units

Both are fitted by weighted regressions on a wandering level, and the closer one is kept.
A series with negative values has a level and seasons that add, and effects in units.
"""

from typing import NamedTuple

import numpy as np

from .._base.arrays import Floats
from .ridge import Regression, Ridge, ridge

# The variance of the level's step, over that of the noise:
_STEP, _FAST_STEP, _STEP_IN_COUNTS = 0.01, 0.2, 0.0003
_OUTLIER = 3  # standard deviations, at which a value's weight has halved
_OUTLIER_IN_COUNTS = 8  # as those have a long tail of their own
_FEW_ZEROS = 0.05  # with more, or with small whole numbers, logarithms are biased
_LEAST_VALUE = 0.02  # of the mean, for a logarithm
_MARGIN = 3  # of the log likelihood, by which effects in units have to win


class Estimate(NamedTuple):
    coef: Floats
    covariance: Floats
    relative: bool

    @classmethod
    def of(cls, found: Ridge, n_effects: int, relative: bool) -> "Estimate":
        return cls(found.coef[:n_effects], found.covariance(n_effects), relative)


def rough_estimate(data: Regression, is_small: bool) -> Estimate:
    """With the priors as they are, to choose terms by."""
    y, data = data.values, data._replace(learns=False)
    is_signed = y.min() < -_LEAST_VALUE
    added = 0.5 if _is_counts(y, is_small) else _LEAST_VALUE * (y.min() <= 0)
    found, _ = _robust(data, y if is_signed else np.log(np.maximum(y, 0) + added), True)
    return Estimate.of(found, len(data.groups), not is_signed)


def _is_counts(y: Floats, is_small: bool) -> bool:
    return bool(np.mean(y <= 0) > _FEW_ZEROS or is_small)


def estimate(data: Regression, relative: bool | None, is_small: bool) -> Estimate:
    """`relative` says whether effects are in percent. None leaves it to the values."""
    y, n = data.values, len(data.groups)
    if y.min() < -_LEAST_VALUE:
        found, _ = _robust(data, y, data.learns)
        return Estimate.of(found, n, relative=False)
    is_counts = _is_counts(y, is_small)
    effects, others = data.columns[:, :n], data.columns[:, n:]
    if is_counts:
        found, mean = _of_counts(data)
    else:
        logs = np.log(np.maximum(y, _LEAST_VALUE * (y.min() <= 0)))
        found, noise = _robust(data, logs, data.learns)
        mean = np.exp(logs - found.errors)
    # Effects in units would turn a slow seller's zeros into other numbers.
    has_zeros = np.mean(y <= 0) > _FEW_ZEROS
    if relative or (relative is None and (has_zeros or not data.n_regressors)):
        return Estimate.of(found, n, relative=True)

    # Gauss and Newton's method. In the logarithm of the base, an effect is over that base.
    # Its first step already shows whether units can win.
    base, in_units, units_mean = mean / np.exp(effects @ found.coef[:n]), found, mean
    means = np.r_[np.expm1(data.means[:n]), data.means[n:]]
    for _ in range(2):
        noise = _count_noise(y, units_mean) if is_counts else noise
        target = np.log(base) + y / base - 1
        columns = np.hstack([effects / base[:, None], others])
        linear = data._replace(columns=columns, means=means)
        in_units = ridge(
            linear, target, noise * (units_mean / base) ** 2, found.step, data.variances
        )
        added = effects @ in_units.coef[:n]
        change = target - in_units.errors - added / base - np.log(base)
        base = base * np.exp(change.clip(-1, 1))
        units_mean = np.maximum(base + added, _LEAST_VALUE * mean)
        losses = [_loss(y, fitted, is_counts, noise) for fitted in (mean, units_mean)]
        evidence = len(y) / data.day / 2 * np.log(losses[0] / losses[1])
        if relative is None and evidence < _MARGIN:
            return Estimate.of(found, n, relative=True)
    return Estimate.of(in_units, n, relative=False)


def _loss(y: Floats, mean: Floats, is_counts: bool, noise: Floats) -> float:
    logs = np.log(np.maximum(y, 1e-9) / mean)
    return float(np.mean(y * logs - y + mean if is_counts else logs**2 / noise)) + 1e-24


def _robust(
    data: Regression, target: Floats, may_be_fast: bool
) -> tuple[Ridge, Floats]:
    """The second of two regressions, and each value's noise in it. An outlier has much."""
    found = ridge(data, target, np.ones(len(target)), _STEP, data.variances)
    errors = abs(found.errors)
    size = np.median(errors) / 0.6745 + 0.1 * errors.mean()
    noise = 1 + np.minimum(errors / (_OUTLIER * size + 1e-12), 100) ** 4
    # Hours that move together would always make the case for the faster level.
    steps = (_STEP, _FAST_STEP) if data.day == 1 and may_be_fast else (_STEP,)
    return _likeliest(data, target, noise, steps, found.variances), noise


def _likeliest(
    data: Regression,
    target: Floats,
    noise: Floats,
    steps: tuple[float, ...],
    variances: Floats,
) -> Ridge:
    tried = (ridge(data, target, noise, step, variances) for step in steps)
    return min(tried, key=lambda trial: trial.cost)


def _of_counts(data: Regression) -> tuple[Ridge, Floats]:
    """Fisher's scoring, which aims at the mean. Returns its last step, and that mean."""
    y, variances = data.values, data.variances
    noise: Floats = np.ones(len(y))
    target, step = np.log(np.maximum(y, 0) + 0.5), _STEP_IN_COUNTS
    for steps in (), (), (_STEP_IN_COUNTS, _STEP), ():
        found = _likeliest(data, target, noise, steps or (step,), variances)
        mean = np.exp((target - found.errors).clip(-5, 9))
        target, noise = np.log(mean) + y / mean - 1, _count_noise(y, mean)
        variances, step = found.variances, found.step
    return found, mean


def _count_noise(y: Floats, mean: Floats) -> Floats:
    """The relative variance of a count: in part Poisson's, and in part constant."""
    noise = (1 + 1 / mean) / 2
    sizes = abs(y / mean - 1) / np.sqrt(noise)
    return noise * (1 + (sizes / (_OUTLIER_IN_COUNTS * sizes.mean() + 1e-12)) ** 4)
