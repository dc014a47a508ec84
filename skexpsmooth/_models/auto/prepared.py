"""Series on their way through the steps of `AutoES`, to its members."""

from dataclasses import replace
from typing import Self

from ..._base.arrays import Floats, Ints
from ..._base.record import record
from ..._series.batch import Batch
from ..._series.by_series import BySeries
from ..._series.step import Step
from .adjustments import Adjustments


@record
class Prepared(BySeries):
    data: Batch  # without the effects
    rest: Batch  # what is left to smooth
    adjustments: Adjustments
    lumpiness: Floats  # how far each is lumpy demand, from 0 to 1

    def take(self, series: Ints) -> Self:
        if len(series) == len(self.data):
            return self
        taken = super().take(series)
        return replace(taken, data=self.data.take(series), rest=self.rest.take(series))

    def without(self, step: Step) -> Self:
        adjustments = replace(self.adjustments, steps=(*self.adjustments.steps, step))
        rest = adjustments.to_smooth(self.data)
        return replace(self, adjustments=adjustments, rest=rest)
