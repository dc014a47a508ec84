"""Bounds on the values, such as 0 and 100 for a share.

Between the lowest and the highest value seen, a prediction stays as it is. Beyond them it
bends towards the bound as a logistic curve does. With a bound of 100 and a highest value
of 94, predictions of 95, 100 and 110 become 95.0, 98.6 and 99.9.
"""

from dataclasses import replace
from typing import Self

import numpy as np

from .._base.arrays import Floats
from .._base.record import record
from .._series.batch import Batch
from .._series.by_series import BySeries


@record
class ValueRange(BySeries):
    low: float  # infinite where there is no bound
    high: float
    lowest: Floats
    highest: Floats

    @classmethod
    def of(cls, batch: Batch, low: float, high: float) -> Self:
        return cls(low, high, batch.summary.lowest, batch.summary.highest)

    def having_seen(self, batch: Batch) -> Self:
        return replace(
            self,
            lowest=np.fmin(self.lowest, batch.summary.lowest),
            highest=np.fmax(self.highest, batch.summary.highest),
        )

    def bent(self, values: Floats) -> Floats:
        """The last axis of `values` runs beside the series."""
        for bound, seen, way in (
            (self.low, self.lowest, -1),
            (self.high, self.highest, 1),
        ):
            if np.isfinite(bound):
                room = bound - seen
                with np.errstate(all="ignore"):
                    beyond = seen + room * np.tanh((values - seen) / room)
                values = np.where(way * (values - seen) > 0, beyond, values)
        return np.clip(values, self.low, self.high)


def check_range(batch: Batch, low: float, high: float) -> None:
    shown = tuple(bound if np.isfinite(bound) else None for bound in (low, high))
    batch.refuse_values(
        (batch.values < low) | (batch.values > high),
        lambda value: (
            f"y is {value:g} at {{place}}, outside value_range={shown}. Correct it, "
            "put NaN there, or widen value_range."
        ),
    )
