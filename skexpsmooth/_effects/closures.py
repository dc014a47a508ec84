"""The rows that say nothing of effects, as there was no trade."""

import numpy as np
from scipy import special

from .._base.arrays import Bools, Floats, Ints

_CHANCE = 0.01  # that a flag's zeros are luck
# Their largest share; but one is allowed among so many.
_STRAYS, _ZEROS_A_STRAY = 0.05, 3
_SLOW = 0.3  # the share of zeros in the other rows
_SMALL_STRAY = 0.2  # of a usual sale


def longest_whole(seasons: tuple[float, ...]) -> int:
    """The longest season of a whole number of periods, or 1."""
    return max((int(length) for length in seasons if length % 1 == 0), default=1)


def closures(
    y: Floats, columns: Floats, may_close: Bools, is_regressor: Bools, expected: Floats
) -> tuple[Floats, Bools]:
    """The value of each column at which next to nothing sold, or NaN; and the other rows.

    That is a flag's 1, either value of a regressor that has two, or an amount's lowest.
    What is `expected` to close the series does so, unless it has sold there.
    """
    closed_at, is_open = np.full(len(may_close), np.nan), np.ones(len(y), dtype=bool)
    zero = y == 0
    for k in np.flatnonzero(may_close & ~np.isnan(expected)).tolist():
        marked = columns[:, k] == expected[k]
        if zero[marked].all() and (is_open & ~marked).any():
            closed_at[k] = expected[k]
            is_open &= ~marked
    if zero.all() or not zero.any():
        return closed_at, is_open
    is_small = abs(y) < _SMALL_STRAY * np.median(abs(y[~zero]))
    low, high = columns.min(axis=0), columns.max(axis=0)
    is_high = columns == high
    has_two = (is_high | (columns == low)).all(axis=0)
    mostly_zero = 2 * is_high[zero].sum(axis=0) > is_high.sum(axis=0)
    values = np.where(has_two & mostly_zero, high, low)
    is_possible = may_close & (low < high) & (is_regressor | mostly_zero)
    for k in np.flatnonzero(is_possible & np.isnan(closed_at)).tolist():
        marked = is_open & (columns[:, k] == values[k])
        n_zeros, strays = np.count_nonzero(marked & zero), marked & ~zero
        n_strays = np.count_nonzero(strays)
        if is_small[strays].all():
            most_strays = max(_STRAYS * int(n_zeros), float(n_zeros >= _ZEROS_A_STRAY))
        else:
            most_strays = _STRAYS * n_zeros * is_regressor[k]
        if n_zeros and n_strays <= most_strays:
            others = is_open & ~marked
            rate = (np.count_nonzero(zero & others) + 0.5) / (
                np.count_nonzero(others) + 1
            )
            # Among slow sales, a few strays are as many as chance would give.
            is_slow = n_strays and rate > _SLOW
            chance = special.bdtrc(n_zeros - 1, n_zeros + n_strays, min(rate, 1))
            # Many holidays have the chance to meet a zero by luck.
            if (
                chance < _CHANCE / (1 if is_regressor[k] else len(may_close))
                and not is_slow
            ):
                closed_at[k] = values[k]
                is_open = others
    return closed_at, is_open


def in_trade(periods: Ints, y: Floats, seasons: tuple[float, ...]) -> Bools:
    """From the first sale on, at the times of a cycle that ever sold."""
    cycle = longest_whole(seasons)
    cycle = cycle if 3 * cycle <= len(y) else 1
    sells = np.bincount(periods % cycle, y != 0) > 0
    return sells[periods % cycle] & (np.arange(len(y)) >= (y != 0).argmax())
