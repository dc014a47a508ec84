"""One step of Harrison and Stevens' (1976) multi-process filter. Twin of src/regimes.h.

    value = l + u,    l = last l + b + a step,    b = phi last b + a step,
    u = rho last u + noise

At each value one of four things happens: nothing, an outlier, a new level or a new slope.
There is a hypothesis for each of them at the last value. Their 16 successors are weighed by
Student's t, and collapse to 4 again. Every array's last axis runs over the members.
"""

import numpy as np
from scipy import special

from ..._base.arrays import Floats
from ..bank_layout import NEW_LEVEL, NO_FORMER, OUTLIER, STEADY
from ..bank_layout import Constant as C
from ..bank_layout import FilterState as S
from ..bank_layout import Moment as M

_JUMP = 30  # its least variance, in that of the noise
_FREEDOM = 7
_FIRST_OUTLIER = (
    10  # times as likely as a later one, as a first period is often partial
)
_MOST_SURPRISE = 9  # a squared standard error, as far as it moves the noise variance
_START_COUNT, _MOST_COUNT = 10, 25  # the values that this variance stands on
_LEAST_VARIANCE = 1e-4  # of the first
_LEAST_DECAY = 0.5
_NEAR_FORMER = 0.3  # a squared distance from the former level, in that of the step
_TINY = 1e-150  # keeps a probability from vanishing


def hypotheses(states: Floats) -> Floats:
    """A view of one series' states, by moment, regime and member."""
    return states[: S.FIRST].reshape(-1, M.ROWS, states.shape[-1]).swapaxes(0, 1)


def _squared_size(c: Floats, level: Floats) -> Floats:
    return np.where(c[C.RELATIVE] > 0, np.maximum(level, c[C.LEAST_LEVEL]), 1) ** 2


def damping(c: Floats, level: Floats, slope: Floats) -> Floats:
    """A slope that shrinks with the level makes a fall go on in percent."""
    decay = np.clip(1 + slope / np.maximum(level, _TINY), _LEAST_DECAY, 1)
    return c[C.PHI] * np.where((c[C.DECAYS] > 0) & (level > 0), decay, 1)


def start(states: Floats, c: Floats, z: Floats) -> None:
    """From the first value, which may itself be an outlier."""
    h, size = hypotheses(states), _squared_size(c, z)
    ar = size * c[C.AR_NOISE] / (1 - c[C.RHO] ** 2)
    h[M.L], h[M.BB] = z, size * c[C.START_SLOPE]
    h[M.LL], h[M.LU], h[M.UU] = ar, -ar, ar
    h[M.P, OUTLIER] = _FIRST_OUTLIER * c[C.OUTLIER_CHANCE]
    h[M.P, STEADY] = 1 - h[M.P, OUTLIER]
    # The true level may then be as far off as the series is large.
    h[M.LL, OUTLIER] += _JUMP * size + 1 / c[C.START_VARIANCE]
    states[S.VARIANCE], states[S.COUNT] = c[C.START_VARIANCE], _START_COUNT
    states[S.FORMER] = NO_FORMER


def predict(states: Floats, c: Floats, phi: Floats) -> None:
    level, b, u, ll, lb, lu, bb, bu, uu, p = hypotheses(states)
    rho = c[C.RHO]
    b, u = phi * b, rho * u
    size = _squared_size(c, level + b + u)
    bb = phi * phi * bb + c[C.SLOPE_NOISE] * size
    ll = ll + 2 * phi * lb + bb + c[C.LEVEL_NOISE] * size
    bu = phi * rho * bu
    uu = rho * rho * uu + c[C.AR_NOISE] * size
    moments = level + b, b, u, ll, phi * lb + bb, rho * lu + bu, bb, bu, uu, p
    hypotheses(states)[:] = np.array(moments)


def _updated(h: Floats, error: Floats, square: Floats, extra: Floats | float) -> Floats:
    """Kalman's update. `extra` is the variance of what only this value has."""
    level, b, u, ll, lb, lu, bb, bu, uu, p = h
    with_l, with_b, with_u = ll + lu, lb + bu, lu + uu
    inverse = 1 / (with_l + with_u + extra)
    gain_l, gain_b, gain_u = with_l * inverse, with_b * inverse, with_u * inverse
    tail = (1 + square * inverse / _FREEDOM) ** ((_FREEDOM + 1) / 2)
    return np.array(
        [
            *(level + gain_l * error, b + gain_b * error, u + gain_u * error),
            *(ll - gain_l * with_l, lb - gain_l * with_b, lu - gain_l * with_u),
            *(bb - gain_b * with_b, bu - gain_b * with_u, uu - gain_u * with_u),
            p * np.sqrt(inverse) / tail + _TINY,
        ]
    )


def _collapsed(parts: Floats, precision: Floats) -> Floats:
    """The one normal distribution that has the moments of their mixture."""
    total = parts[M.P].sum(axis=0)
    shares = parts[M.P] / total
    means = (shares * parts[: M.LL]).sum(axis=1)
    apart = parts[: M.LL] - means[:, None]
    first, second = np.triu_indices(3)
    spreads = parts[M.LL : M.P] + apart[first] * precision * apart[second]
    return np.vstack([means, (shares * spreads).sum(axis=1), total])


def _adding_up_to(h: Floats, z: Floats) -> Floats:
    """Unless the value is an outlier, the level is the value less the noise."""
    h = h.copy()
    h[M.L], h[M.LL], h[M.LB], h[M.LU] = z - h[M.U], h[M.UU], -h[M.BU], -h[M.UU]
    return h


def _spread(h: Floats) -> Floats:
    return (h[M.LL] + h[M.LU]) + (h[M.LU] + h[M.UU])


def _distance_from_former(states: Floats) -> Floats:
    """That of a new level, squared. Below 1, it is a return to the former level."""
    h = hypotheses(states)
    step, rest = h[M.L, NEW_LEVEL] - [h[M.L, OUTLIER], states[S.FORMER]]
    return np.minimum(rest * rest / (_NEAR_FORMER * step * step + _TINY), 1e9)


def observe(states: Floats, c: Floats, z: Floats) -> tuple[Floats, Floats]:
    """Returns the value's density, and the probability that the last was an outlier."""
    h, precision = hypotheses(states), 1 / states[S.VARIANCE]
    size, error = _squared_size(c, h[M.L] + h[M.U]), z - h[M.L] - h[M.U]
    square = error * error * precision
    surprises = np.minimum(square / _spread(h), _MOST_SURPRISE)
    turning = h.copy()
    turning[[M.LL, M.LB, M.BB]] += c[C.SLOPE_JUMP] * size
    # A jump's variance grows with the surprise, so that no value is too wild for it.
    # An outlier and a new level differ in the level alone.
    jumped = _updated(h, error, square, _JUMP * size + square)
    successors = (
        _updated(h, error, square, 0),
        jumped,
        jumped,
        _updated(turning, error, square, 0),
    )
    rare = c[C.OUTLIER_CHANCE : C.SLOPE_CHANCE + 1]
    chances = np.vstack([1 - rare.sum(axis=0), rare])
    by_parent = (chances[:, None] * [parts[M.P] for parts in successors]).sum(axis=0)
    total = by_parent.sum(axis=0)
    has_moved = by_parent[NEW_LEVEL] / total > 0.5
    left = np.where(_distance_from_former(states) < 1, NO_FORMER, h[M.L, OUTLIER])
    states[S.FORMER] = np.where(has_moved, left, states[S.FORMER])
    states[S.AGE] = np.where(has_moved, 2, states[S.AGE] + 1)
    for regime, parts in enumerate(successors):
        merged = _collapsed(parts, precision)
        h[:, regime] = merged if regime == OUTLIER else _adding_up_to(merged, z)
    h[M.P] *= chances / total

    states[S.COUNT] = np.minimum(states[S.COUNT] + 1, _MOST_COUNT)
    surprise = (by_parent * surprises).sum(axis=0) / total
    variance = states[S.VARIANCE] * (1 + (surprise - 1) / states[S.COUNT])
    states[S.VARIANCE] = np.maximum(variance, _LEAST_VARIANCE * c[C.START_VARIANCE])
    return total * np.sqrt(precision), by_parent[OUTLIER] / total


def believe(states: Floats, c: Floats) -> Floats:
    """Set what each member forecasts from. Returns the probability of an outlier.

    The mixture's own mean is unsafe after one wild value. So a new level that is many
    standard deviations away counts as an outlier, until the next value confirms it. But a
    return to the former level, as after a dip, is believed at once.
    """
    h = hypotheses(states)
    step = h[M.L, NEW_LEVEL] - h[M.L, OUTLIER]
    size = _squared_size(c, h[M.L, OUTLIER] + h[M.U, OUTLIER])
    far = step * step / (c[C.BELIEF] ** 2 * states[S.VARIANCE] * size)
    unlike = _distance_from_former(states)
    shares, jumped = h[M.P].copy(), h[M.P, OUTLIER] + h[M.P, NEW_LEVEL]
    shares[NEW_LEVEL] = np.maximum(
        shares[NEW_LEVEL] / (1 + far**2), jumped / (1 + unlike**2)
    )
    shares[OUTLIER] = jumped - shares[NEW_LEVEL]
    states[S.LEVEL : S.AR + 1] = (shares * h[: M.LL]).sum(axis=1)
    return shares[OUTLIER]


def expected_above(states: Floats, bound: Floats) -> tuple[Floats, Floats]:
    """The value to expect, given that it is at least `bound`; and the chance that it is."""
    h = hypotheses(states)
    mean = (h[M.P] * (h[M.L] + h[M.U])).sum(axis=0)
    deviation = np.sqrt((h[M.P] * _spread(h)).sum(axis=0) * states[S.VARIANCE])
    score = (bound - mean) / deviation
    chance = special.ndtr(-score)
    # The inverse Mills ratio, which nears the score itself.
    rise = np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi) / chance
    return mean + deviation * np.where(score < 30, rise, score), chance
