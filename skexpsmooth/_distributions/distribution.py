"""The distribution of a future value, given its forecast and its error's variance."""

from typing import NamedTuple

import numpy as np
from scipy import special, stats

from .._base.arrays import Bools, Floats, Ints
from .._base.record import record
from .._series.by_series import BySeries
from .shape import GRID, GRID_WEIGHTS, shaped
from .skewed import count_deviation, zero_inflated_quantiles
from .value_range import ValueRange

_BLOCK_VALUES = 1 << 20  # quantiles worked out at once, which bounds the memory
_N_LEVELS = 400  # whose quantiles give a standard deviation that has no formula


class Family:
    """The numbers are part of the format of saved models."""

    STUDENT, ROUNDED, COUNT, GAMMA = range(4)  # ROUNDED is STUDENT to whole numbers


class Variance(NamedTuple):
    """Coefficients of a polynomial in the forecast's size, by series and step."""

    constant: Floats
    linear: Floats | float = 0.0
    quadratic: Floats | float = 0.0

    def at(self, forecast: Floats) -> Floats:
        size = abs(forecast)
        return self.constant + size * (self.linear + size * self.quadratic)

    def shifted(self, added: Floats) -> "Variance":
        """For forecasts that are this much smaller than those that it was made for."""
        return Variance(
            self.at(added), self.linear + 2 * added * self.quadratic, self.quadratic
        )


@record
class Distribution(BySeries):
    """Many distributions: each array has an item for each."""

    mean: Floats  # before any floor
    scale: Floats  # of Student's t; for the skewed families, the standard deviation
    freedom: Floats
    floor: Floats
    family: Ints
    most_zeros: Floats  # the share of them in the history
    range: ValueRange | None = None
    shape: Floats | None = None  # what takes the place of Student's t

    def quantiles(self, levels: Floats) -> Floats:
        """A column for each level."""
        rows = max(_BLOCK_VALUES // len(levels), 1)
        if len(self.mean) > rows:
            out = np.empty((len(self.mean), len(levels)))
            for first in range(0, len(out), rows):
                block = slice(first, first + rows)
                out[block] = self.take(block).quantiles(levels)
            return out
        distinct, inverse = np.unique(self.freedom, return_inverse=True)
        return self.values(special.stdtrit(distinct[:, None], levels)[inverse], levels)

    def values(self, scores: Floats, levels: Floats) -> Floats:
        """A row for each distribution, at these values of Student's t or these levels."""
        out = self._unbounded(scores, levels)
        if self.range is None:
            return out
        out, whole = self.range.bent(out.T).T, is_whole(self.family)
        low, high = np.ceil(self.range.low), np.floor(self.range.high)
        out[whole] = np.rint(out[whole]).clip(low, high) + 0.0
        return out

    def _unbounded(self, scores: Floats, levels: Floats) -> Floats:
        if self.shape is not None:
            scores = shaped(self.shape, scores)
        out = np.maximum(
            self.mean[:, None] + self.scale[:, None] * scores, self.floor[:, None]
        )
        if not self.family.any():
            return out
        levels = np.broadcast_to(levels, out.shape)
        for family in (Family.COUNT, Family.GAMMA):
            if len(rows := np.flatnonzero(self._varies_as(family))):
                out[rows] = zero_inflated_quantiles(
                    self.mean[rows, None],
                    self.scale[rows, None],
                    self.most_zeros[rows, None],
                    levels[rows],
                    whole=family == Family.COUNT,
                )
        whole = is_whole(self.family)
        out[whole] = np.rint(out[whole]) + 0.0
        return out

    def _varies_as(self, family: int) -> Bools:
        """Which are of a skewed family, and have the mean and the scale that it needs."""
        return (self.family == family) & (self.scale > 0) & (self.mean > 0)

    def floor_chance(self) -> Floats:
        """How often a value of Student's t is raised to the floor."""
        bites = (self.family < Family.COUNT) & (self.scale > 0)
        with np.errstate(all="ignore"):
            return np.where(
                bites,
                special.stdtr(self.freedom, (self.floor - self.mean) / self.scale),
                0,
            )

    def spread(self) -> Floats:
        """`scale`, with what a count that hardly varies gains by being whole."""
        spread = self.scale.copy()
        counts = self._varies_as(Family.COUNT)
        with np.errstate(over="ignore"):
            spread[counts] = count_deviation(self.mean[counts], spread[counts])
        return spread

    def std(self) -> Floats:
        """Infinite for Student's t with two degrees of freedom or fewer."""
        if self.shape is not None:
            return self._std_over_grid()
        if self.range:
            return self.quantiles((np.arange(_N_LEVELS) + 0.5) / _N_LEVELS).std(axis=1)
        v = self.freedom
        below = self.floor_chance()
        with np.errstate(all="ignore"):
            # The moments of max(t, a), for the floor's score a.
            a = np.where(below > 0, (self.floor - self.mean) / self.scale, 0)
            tail = np.where(below > 0, (v + a**2) / (v - 1) * stats.t.pdf(a, v), 0)
            first = a * below + tail
            second = a**2 * below + ((v - 1) * a * tail + v * (1 - below)) / (v - 2)
            factor = np.sqrt(np.where(v > 2, np.maximum(second - first**2, 0), np.inf))
            plain = (self.family >= Family.COUNT) | (self.scale == 0)
            return np.where(plain, self.spread(), self.scale * factor)

    def _std_over_grid(self) -> Floats:
        deviations, rows = self.spread(), max(_BLOCK_VALUES // len(GRID), 1)
        (odd,) = ((self.family < Family.COUNT) | (self.range is not None)).nonzero()
        for first in range(0, len(odd), rows):
            block = odd[first : first + rows]
            unit = self.scale[block, None] + 1e-300
            values = (self.take(block).quantiles(GRID) - self.mean[block, None]) / unit
            values -= (values * GRID_WEIGHTS).sum(axis=1, keepdims=True)
            deviations[block] = unit[:, 0] * np.sqrt(
                (values**2 * GRID_WEIGHTS).sum(axis=1)
            )
        return deviations


def is_whole(family: Ints) -> Bools:
    return (family == Family.ROUNDED) | (family == Family.COUNT)


def symmetric_family(family: Ints) -> Ints:
    """Student's t in place of a skewed family."""
    return np.where(is_whole(family), Family.ROUNDED, Family.STUDENT)


def family_after(family: Ints, whole: Bools, amounts: Bools) -> Ints:
    """What suits a series once it has had values that are not whole, or are negative."""
    skewed = (family >= Family.COUNT) & amounts
    whole = whole & is_whole(family)
    return np.where(
        skewed, np.where(whole, Family.COUNT, Family.GAMMA), whole * Family.ROUNDED
    )


def least_mean(demand: Floats, n_sold: np.ndarray, n_values: np.ndarray) -> Floats:
    """The least mean of a count: no history rules out a few demands in its own length."""
    return (
        np.clip(n_sold, 1.5, 4)
        * demand
        / np.maximum(n_sold, 1)
        / np.maximum(n_values, 10)
    )
