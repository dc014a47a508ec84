"""The arrays that both kernels take. Mirrors src/kernel.h."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

# Kinds of trend and season.
NONE, ADDITIVE, MULTIPLICATIVE = range(3)

# Losses. RELATIVE ranks as the likelihood of errors proportional to the forecast.
SQUARED, ABSOLUTE, PERCENT, RELATIVE = range(4)

# Slots of a parameter vector. The seasonal indices (next step first) start at SEASON,
# and the regressors' coefficients come last.
ALPHA, BETA, GAMMA, PHI, LEVEL, TREND, SEASON = range(7)
CONSTANTS = ("alpha", "beta", "gamma", "phi")


class State:
    """Where the states stand in a parameter vector without its constants."""

    LEVEL, TREND, SEASON = range(3)


class Trace:
    """The rows in which a run records each period."""

    FORECAST, LEVEL, TREND, SEASON, ROWS = range(5)


NO_REGRESSORS: Floats = np.empty((0, 0))


class Job(NamedTuple):
    """One model on one stretch of values: a row of an integer ``jobs`` array."""

    trend: int
    season: int
    period: int
    brown: int
    loss: int
    begin: int = 0
    end: int = 0
    idle: int = 0  # periods with no value before `begin`; only `run` reads it
    out: int = 0  # where `run` records the period at `begin`


class Column:
    """Where each field of `Job` stands in a ``jobs`` array."""

    TREND, SEASON, PERIOD, BROWN, LOSS, BEGIN, END, IDLE, OUT = range(len(Job._fields))


class SearchSettings(NamedTuple):
    """How hard to search. Constants are given as fractions of their bounds."""

    axes: tuple[Floats, ...]  # the grid to screen: an axis for each constant
    n_minima: int  # how many of the screen's local minima to descend from
    starts: Floats  # more points to descend from, a row each
    max_steps: int
    tolerance: float  # stop when a step gains less than this share of the loss
    rough_tolerance: float  # the same for each start; only the best then goes on


def brown_to_holt(alpha: Floats) -> tuple[Floats, Floats]:
    """Holt's alpha and beta that give Brown's double smoothing."""
    return alpha * (2 - alpha), alpha / (2 - alpha)
