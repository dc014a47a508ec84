"""The size and the shape of the forecast's errors, from those on values not yet seen."""

from functools import lru_cache
from typing import Self

import numpy as np

from ...._base.arrays import Bools, Floats, Ints
from ...._base.record import record
from ...._distributions.shape import LEVELS, MIDDLE, STUDENT, ordered
from ...._kernel.holes import quantile_of
from ...._series.by_series import BySeries
from .volatility import Volatility
from .window import Window

_MEMORY = 15  # horizons, over which an error's weight falls by e
_CAP = 3  # times the upper quartile of the errors
_JUMP, _FEW_JUMPS = 6, 3  # a one-step error in mean ones; and so many may be one event
_POWERS = 0, 1
_NEAR_SAY = 0.2  # of the many one-step errors in the curve over the leads
_TAIL_VALUES = 4  # beyond a quantile, that make it count half
_STRETCHES = 0.5, 50  # a quantile over that of Student's t
_RATIOS, _PRIOR_SPANS = (0.3, 2), 3
_MEDIAN_VALUES = 200  # that make the median error count half


@record
class Calibration(BySeries):
    """At the usual volatility, the mean absolute error is ``first * lead ** power``."""

    volatility: Volatility
    first: Floats
    power: Floats
    near: Floats  # the mean absolute one-step error
    shape: Floats  # of the one-step errors, in that unit
    # The variance of their sums, over that of independent ones. Below 1, the filters take
    # in more of an error than lasts.
    variance_ratio: Floats
    is_positive: Bools  # then the lower half of the shape is that of logarithms

    @classmethod
    def of(cls, window: Window, one_step: Floats, trials: Floats) -> Self:
        """From the forecasts of all periods but the first, and those of the trials."""
        volatility, means = Volatility.of(window, one_step)
        n_series, n_periods = window.rows.shape
        if n_periods == 1:
            tiny = np.full(n_series, 1e-15)
            shape = np.tile(STUDENT, (n_series, 1))
            return cls(
                volatility, tiny, tiny + 0.5, tiny, shape, tiny + 1, window.low > 0
            )
        recent, periods = volatility.recent(), np.arange(n_periods)
        seasons = volatility.seasons(periods - n_periods)
        fading = np.exp((periods - n_periods) / (_MEMORY * window.plan.reach))

        errors = (window.rows[:, 1:] - one_step) / volatility.sizes(one_step)
        errors /= seasons[:, 1:] * recent.factors(means[..., :-1], np.ones(1, np.int64))
        sizes, weights = _capped(errors, fading[1:], window)
        near = (sizes * weights).sum(axis=1)
        is_jump = abs(errors) > _JUMP * near[:, None]
        n_jumps = np.c_[np.zeros(n_series), is_jump.cumsum(axis=1)]
        recurs = 1 - 1 / (1 + (n_jumps[:, -1:] / _FEW_JUMPS) ** 4)
        scores = errors / near[:, None] * _in_logarithms(window, one_step)
        shape = _shape(
            np.where(
                is_jump,
                np.sign(scores) * _JUMP ** (1 - recurs) * abs(scores) ** recurs,
                scores,
            )
        )
        ratio = _variance_ratio(
            np.sign(np.nan_to_num(errors)) * sizes, 2 * int(volatility.reach()[0])
        )

        targets, leads = window.targets, window.leads
        errors = (window.rows[:, targets] - trials) / volatility.sizes(trials)
        errors /= seasons[:, targets] * recent.factors(
            means[..., window.origins], leads
        )
        # One event spoils all the trials that span it. It counts as far as such ones recur.
        spans_jump = n_jumps[:, targets] > n_jumps[:, np.maximum(window.origins - 1, 0)]
        weights = fading[targets] * np.where(spans_jump, recurs, 1)
        sizes, weights = _capped(errors, weights, window)
        return cls(
            volatility,
            *_curve(leads, sizes, weights, near),
            near,
            shape,
            ratio,
            window.low > 0,
        )

    def at(self, leads: Ints) -> Floats:
        """By series and step."""
        return self.first[:, None] * leads ** self.power[:, None]


def _in_logarithms(window: Window, forecasts: Floats) -> Floats:
    """What a positive series' fall grows by, as the logarithm of value over forecast."""
    falls = (1 - window.rows[:, 1:] / np.maximum(forecasts, 1e-9)).clip(1e-9, 0.95)
    return np.where(window.low[:, None] > 0, -np.log1p(-falls) / falls, 1)


def _capped(errors: Floats, weights: Floats, window: Window) -> tuple[Floats, Floats]:
    """Their sizes, and weights that add up to 1."""
    sizes = abs(errors)
    # The noise stands in where most values repeat exactly.
    caps = np.fmax(_CAP * quantile_of(sizes, 0.75), 2 * window.noise())[:, None]
    weights = weights * ~np.isnan(sizes) + 1e-300
    sizes = np.nan_to_num(np.minimum(sizes, caps)) + 1e-15
    return sizes, weights / weights.sum(axis=1, keepdims=True)


def _curve(
    leads: Ints, sizes: Floats, weights: Floats, near: Floats
) -> tuple[Floats, Floats]:
    """The factor and the power of the lead."""
    centre = (weights * np.log(leads)).sum(axis=1)
    logs = np.log(leads) - centre[:, None]
    mean = (weights * sizes).sum(axis=1, keepdims=True)
    rise = (weights * logs * np.log(sizes + 0.2 * mean)).sum(axis=1)
    power = np.clip(rise / ((weights * logs**2).sum(axis=1) + 1e-9), *_POWERS)
    first = (weights * sizes / leads ** power[:, None]).sum(axis=1)
    from_near = np.clip(power + np.log(first / near) / (centre + 1e-6), 0, 1)
    return first * (near / first) ** _NEAR_SAY, power + _NEAR_SAY * (from_near - power)


def _variance_ratio(errors: Floats, span: int) -> Floats:
    """Of sums over this span. It starts at 1, and moves as the spans add up."""
    n_spans = errors.shape[1] / span
    if n_spans < 2:
        return np.ones(len(errors))
    totals = errors.cumsum(axis=1)
    squares = ((totals[:, span:] - totals[:, :-span]) ** 2).mean(axis=1) + 1e-300
    ratio = squares / (span * (errors**2).mean(axis=1) + 1e-300)
    return ratio.clip(*_RATIOS) ** (n_spans / (n_spans + _PRIOR_SPANS))


def _shape(errors: Floats) -> Floats:
    """Their own quantiles, as far as they have values beyond them."""
    counts = np.count_nonzero(~np.isnan(errors), axis=1)[:, None]
    ranks = np.minimum((LEVELS * (counts + 1) - 0.5).astype(np.int64), counts - 1)
    quantiles = np.nan_to_num(np.take_along_axis(np.sort(errors), ranks, axis=1))
    median = quantiles[:, MIDDLE, None].copy()
    quantiles -= median
    stretches = (quantiles / np.where(STUDENT, STUDENT, 1)).clip(*_STRETCHES)
    stretches[:, MIDDLE] = 1
    shrunk = (stretches[:, None] * _shrinkage(errors.shape[1])).sum(axis=2)
    return ordered(shrunk * STUDENT) + median * counts / (counts + _MEDIAN_VALUES)


@lru_cache(maxsize=512)
def _shrinkage(n_errors: int) -> Floats:
    """A row of weights for each quantile: it leans on the next one inwards."""
    tails = np.minimum(LEVELS, 1 - LEVELS)
    says = n_errors * tails / (n_errors * tails + _TAIL_VALUES)
    says *= np.minimum((0.5 - tails) / 0.4, 1)
    weights = np.eye(len(LEVELS))
    for step in range(1, MIDDLE + 1):
        for way in (-1, 1):
            k = MIDDLE + way * step
            weights[k] = says[k] * weights[k] + (1 - says[k]) * weights[k - way]
    return weights
