"""A constant that is added to a series whose season comes near zero.

A proportional season cannot be learned from a zero, and a factor near zero magnifies the
noise of the trough into the level. With the constant, neither happens.
"""

from typing import Self

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from .._base.record import record
from .._series.batch import Batch
from .._series.step import Step

# The lowest value is raised to this share of the mean. More would distort a growing season.
_LEAST = 0.02


@record
class AddedConstant(Step):
    added: Floats

    @classmethod
    def of(cls, batch: Batch, suited: Bools) -> Self | None:
        """It grows from 0 as the lowest value falls, and fades again below zero."""
        summary = batch.summary
        least = _LEAST * summary.total / summary.n_values
        if not np.count_nonzero(least > summary.lowest):
            return None
        added = np.minimum(least - summary.lowest, 2 * (least + summary.lowest))
        return cls(
            np.where(
                suited & (added > 0) & (added + summary.highest < np.inf), added, 0
            )
        )

    @property
    def moves_values(self) -> bool:
        return bool(self.added.any())

    def at(self, series: Ints, periods: Ints) -> tuple[Floats, Floats]:
        return np.ones(len(series)), -self.added[series]

    def added_at(self, series: Ints, periods: Ints | None = None) -> Floats:
        return self.added[series]
