"""The arrays that both kernels' filters take. Mirrors src/bank.h."""

from typing import NamedTuple

import numpy as np

from .._base.arrays import Floats, Ints

MEMBER_BLOCK = 8  # members come in multiples of the widest vector

STEADY, OUTLIER, NEW_LEVEL, NEW_SLOPE, N_REGIMES = range(5)
NO_FORMER = 1e40  # stands for a former level where there is none


class Constant:
    """The rows of a series' constants, which have a column for each member.

    The variances of the states are in units of the noise variance.
    """

    LEVEL_NOISE, SLOPE_NOISE, AR_NOISE = range(3)  # variances that each step adds
    START_SLOPE, SLOPE_JUMP = range(3, 5)  # variances of the first slope, and a new one
    PHI, RHO, GAMMA, LATER_GAMMA = range(
        5, 9
    )  # the last is of all seasons but the first
    OUTLIER_CHANCE, LEVEL_CHANCE, SLOPE_CHANCE = range(9, 12)
    RELATIVE = 12  # 1 if the seasons and the noise are in proportion to the level
    DECAYS = 13  # 1 if a fall goes on in percent
    PROFILE = 14  # the number of the row of seasons that it starts from
    START_VARIANCE = 15  # of the noise
    LEAST_LEVEL = 16  # that the noise is in proportion to
    BELIEF = 17  # standard deviations, up to which one value can be a new level
    FLOOR, ERROR_CAP = range(18, 20)  # of a backtest's forecasts, and of their errors
    ROWS = 20


class Moment:
    """The rows of one regime's hypothesis: means, covariances and probability."""

    L, B, U, LL, LB, LU, BB, BU, UU, P, ROWS = range(11)


class FilterState:
    """The rows of a series' states. Each regime's hypothesis comes first.

    All are zeros before the first value.
    """

    FIRST = N_REGIMES * Moment.ROWS
    LEVEL, SLOPE, AR = range(FIRST, FIRST + 3)  # what it forecasts from
    AGE = FIRST + 3  # the values since the last new level began
    VARIANCE, COUNT = FIRST + 4, FIRST + 5  # of the noise, and its effective values
    SQUARES = FIRST + 6  # of the one-step errors
    FORMER = FIRST + 7  # the level before the last new one, unless that was a return
    DRIFTS = FIRST + 8  # from here, how far each seasonal index has moved


class FilterTrace:
    """The rows that a pass records of each period. Each is a mean over the members."""

    FORECAST, LEVEL, SLOPE, SEASON = range(4)
    # The probability that this value is an outlier; and now that it is known, that the
    # value before it was.
    OUTLIER, OUTLIER_BEFORE = range(4, 6)
    ROWS = 6


NO_FLOATS: Floats = np.empty(0)
NO_INTS: Ints = np.empty(0, dtype=np.int64)


class Observations(NamedTuple):
    """The series of a pass, one after the other."""

    values: Floats  # NaN where missing
    offsets: Ints
    phases: Ints  # the period of each series' first value
    lengths: Ints  # of the seasons, rounded
    profiles: Floats  # rows beside the values: amounts, or factors for relative members
    bounds: Floats = NO_FLOATS  # beside the values: 1 where one is only a lower bound


class Trials(NamedTuple):
    """Forecasts to make during a pass, in the order of their origins and leads."""

    origins: Ints = NO_INTS  # positions in the values: the last that is known
    leads: Ints = NO_INTS  # which stay within the origin's series
    profiles: Floats = NO_FLOATS  # as the observations', without the target's own say


class Evidence(NamedTuple):
    """By series and member. Each value counts by its weight."""

    log_likelihood: Floats
    error: Floats  # the sum of the trials' absolute errors


class Filtered(NamedTuple):
    states: Floats  # by series, row and member
    trace: Floats  # by row and value
    forecasts: Floats  # of the trials: the mean over the members
