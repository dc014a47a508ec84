"""The arrays that both kernels take. Mirrors src/kernel.h."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from .._base.arrays import Floats, Ints

# Kinds of trend and season. In place of a trend, the last three name a demand model.
NONE, ADDITIVE, MULTIPLICATIVE, CROSTON, SBA, TSB = range(6)

# Losses. RELATIVE ranks as the likelihood of errors proportional to the forecast.
SQUARED, ABSOLUTE, PERCENT, RELATIVE = range(4)

# Slots of a parameter vector. The seasons' states (next step first) start at SEASON,
# and the regressors' coefficients come last. RHO is the errors' autocorrelation.
ALPHA, BETA, GAMMA, PHI, GAMMA_2, GAMMA_3, RHO, LEVEL, TREND, LAST_ERROR, SEASON = (
    range(11)
)
CONSTANTS = ("alpha", "beta", "gamma", "phi", "gamma_2", "gamma_3", "autocorrelation")
GAMMAS = GAMMA, GAMMA_2, GAMMA_3
MOST_SEASONS, MOST_HARMONICS = 3, 12
_MICRO = 1_000_000

# The sums of a run: squared errors, squared relative errors, logarithms of the forecasts.
SQUARES, RELATIVE_SQUARES, LOG_FORECASTS, N_SUMS = range(4)

PERFECT_LOSS = 1e-28  # rounding error, on a series scaled to 1
CYCLES = 10  # at most so many go into the heuristic seasonal indices


class State:
    """Where the states stand in a parameter vector without its constants."""

    LEVEL, TREND, LAST_ERROR, SEASON = range(4)
    SIZE, INTERVAL = LEVEL, TREND  # of a demand model


class Trace:
    """The rows in which a run records each period. Any further ones are each season's."""

    FORECAST, LEVEL, TREND, SEASON, ROWS = range(5)


@dataclass(frozen=True)
class Seasons:
    """A whole length has an index for each period. Any other has harmonics."""

    lengths: tuple[float, ...] = ()  # shortest first

    def __len__(self) -> int:
        return len(self.lengths)

    @cached_property
    def period(self) -> int:
        """The shortest length, rounded; 1 if there is none."""
        return round(self.lengths[0]) if self.lengths else 1

    @cached_property
    def sizes(self) -> tuple[int, ...]:
        """Each season's number of states. Without any, there is one idle slot."""
        sizes = (
            2 * min(int(length // 2), MOST_HARMONICS) if length % 1 else int(length)
            for length in self.lengths
        )
        return tuple(sizes) or (1,)

    @cached_property
    def width(self) -> int:
        return sum(self.sizes)

    @cached_property
    def is_simple(self) -> bool:
        """Whether there is at most one season, of whole length."""
        return len(self) < 2 and not any(length % 1 for length in self.lengths)

    def slots(self, first: int = SEASON) -> list[slice]:
        edges = list(accumulate(self.sizes, initial=first))
        return list(map(slice, edges, edges[1:]))[: len(self)]

    def job_fields(self) -> tuple[int, ...]:
        cycles = [
            round(length * _MICRO) if length % 1 else 0 for length in self.lengths
        ]
        return (*self.sizes, 0, 0)[:MOST_SEASONS] + (*cycles, 0, 0, 0)[:MOST_SEASONS]


NO_SEASON = Seasons()


class Job(NamedTuple):
    """One model on one stretch of values: a row of an integer ``jobs`` array."""

    trend: int
    season: int
    brown: int = 0
    loss: int = SQUARED  # `advance` sums the forecasts' logarithms only under RELATIVE
    autocorrelated: int = 0
    size: int = 1  # each season's number of states; 0 if it does not exist
    size_2: int = 0
    size_3: int = 0
    cycle: int = 0  # a smooth season's length in millionths; 0 for a whole one
    cycle_2: int = 0
    cycle_3: int = 0
    horizon: int = 1
    spacing: int = (
        0  # of the origins to look `horizon` ahead from; 0 for one-step errors
    )
    warm_up: int = 0  # periods before the first origin
    begin: int = 0
    end: int = 0
    idle: int = 0  # periods with no value before `begin`; a search ignores them
    out: int = 0  # where `run` records the period at `begin`

    def seasons(self) -> Seasons:
        pairs = zip(
            self[Column.SIZE : Column.CYCLE],
            self[Column.CYCLE : Column.HORIZON],
            strict=True,
        )
        lengths = tuple(cycle / _MICRO or int(size) for size, cycle in pairs if size)
        return Seasons(lengths if self.season else ())

    def origins(self) -> range:
        """Counted from `begin`."""
        return range(self.warm_up, self.end - self.begin, self.spacing)


class Column:
    """Where the fields of `Job` stand in a ``jobs`` array."""

    TREND, SEASON, BROWN, LOSS, AUTOCORRELATED, SIZE = range(6)
    CYCLE = SIZE + MOST_SEASONS
    HORIZON, SPACING, WARM_UP, BEGIN, END, IDLE, OUT = range(
        CYCLE + MOST_SEASONS, len(Job._fields)
    )


class Tables:
    """The tables of a search. Each has a row for each job, and a column for each slot."""

    # A slot's start is in its unit, and what was given in those of y.
    LOWER, UPPER, UNITS, START, GIVEN, COUNT = range(6)


class Templates(NamedTuple):
    """What each candidate brings to a search."""

    jobs: Ints
    tables: Floats  # the first three. UNITS has 1 where a slot has those of y.


class Pairs(NamedTuple):
    """The series, the candidate and the start states of each job of a search."""

    series: Ints
    chosen: Ints
    states: Floats  # the slots of `State`, then any coefficients


@dataclass(frozen=True)
class SearchSettings:
    """How hard to search. Constants are given as fractions of their bounds."""

    axes: tuple[Floats, ...]  # the grid to screen: an axis for each constant
    n_minima: int  # how many of the screen's local minima to descend from
    starts: Floats  # more points to descend from, a row each
    max_steps: int
    tolerance: float  # stop when a step gains less than this share of the loss
    rough_tolerance: float  # the same for each start; only the best then goes on
    simplex: bool = False  # whether to end with Nelder and Mead's, on the constants
    # A descent stops once all its constants are this near where the first one ended.
    merge_radius: float = 0.0

    @cached_property
    def packed(self) -> tuple:
        """As the compiled kernel takes them."""
        axes = np.concatenate(self.axes), np.array(list(map(len, self.axes)))
        limits = self.n_minima, self.max_steps, self.tolerance, self.rough_tolerance
        return self.starts, *axes, *limits, self.merge_radius, self.simplex


class Summary(NamedTuple):
    """Of each series' values that are not missing. Mirrors src/series.h, as the next do."""

    n_values: Ints
    lead: Ints  # periods before the first value
    reach: Ints  # and up to and including the last
    n_positive: Ints
    n_fractions: Ints  # values that are not whole
    lowest: Floats
    highest: Floats
    total: Floats
    scale: Floats  # the largest magnitude, or 1 if there is none
    extent: Floats  # from the lowest to the highest, over the scale


def brown_to_holt(alpha: Floats) -> tuple[Floats, Floats]:
    """Holt's alpha and beta that give Brown's double smoothing."""
    return alpha * (2 - alpha), alpha / (2 - alpha)
