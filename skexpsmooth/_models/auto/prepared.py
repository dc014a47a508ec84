"""Series on their way through the steps of `AutoES`, to its members."""

from dataclasses import replace
from typing import Any, Self

from ..._base.arrays import Floats, Ints
from ..._base.record import record
from ..._effects.effects import Effects
from ..._screening.screen import Screen
from ..._series.batch import Batch
from ..._series.step import Step
from ..._time.dating import Dating
from ..._time.seasons import CalendarSeasons
from .adjustments import Adjustments
from .plan import Plan
from .suggestions import Suggested


@record
class Prepared:
    """Series that are treated alike so far. Each step fills in some fields."""

    series: Ints  # their numbers in the batch that is being fitted
    given: Batch
    calendar: CalendarSeasons
    dating: Dating | None
    data: Batch  # without the effects
    rest: Batch  # what is left to smooth
    adjustments: Adjustments  # all that lies between those two
    lumpiness: Floats  # how far each is lumpy demand, from 0 to 1
    effects: Effects | None = None
    suggested: Suggested | None = None
    screen: Screen | None = None
    chosen_plan: Plan | None = None

    @property
    def plan(self) -> Plan:
        assert self.chosen_plan is not None
        return self.chosen_plan

    def take(self, series: Ints, **changes: Any) -> Self:
        """These series, which are given in increasing order; with some fields set."""
        if len(series) == len(self.series):
            return replace(self, **changes)
        return replace(
            self,
            series=self.series[series],
            given=self.given.take(series),
            dating=self.dating and self.dating.take(series),
            data=self.data.take(series),
            rest=self.rest.take(series),
            adjustments=self.adjustments.take(series),
            lumpiness=self.lumpiness[series],
            effects=self.effects and self.effects.take(series),
            **changes,
        )

    def adjusted(self, **changes: Any) -> Self:
        adjustments = replace(self.adjustments, **changes)
        rest = adjustments.to_smooth(self.data)
        return replace(self, adjustments=adjustments, rest=rest)

    def without(self, step: Step) -> Self:
        return self.adjusted(steps=(*self.adjustments.steps, step))
