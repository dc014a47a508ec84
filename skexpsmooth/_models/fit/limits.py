"""What intervals, quantiles, paths and totals ask of a fit."""

from abc import abstractmethod

import numpy as np

from ..._base.arrays import Floats, Ints
from ..._distributions.distribution import Family, Variance
from ..._distributions.value_range import ValueRange
from ..._series.faults import Fault, refuse
from .base import BaseFit


class Limits(BaseFit):
    @abstractmethod
    def variance(self, horizon: int) -> Variance:
        """That of each forecast's error, in units of `scale`."""

    @abstractmethod
    def responses(self, horizon: int) -> Floats:
        """How much of an error is in the errors 0, 1, ... steps later, by series."""

    def tail_freedom(self) -> Ints:
        """The degrees of freedom of each series' Student's t."""
        return self.degrees_of_freedom()

    def shapes(self, horizon: int) -> Floats | None:
        """By series and step, as `_distributions.shape` has them. None for Student's t."""
        return None

    def shared_variance(self, horizon: int) -> Floats | float:
        """The share of each step's variance that comes from estimates, and all share."""
        return 0.0

    def families(self) -> tuple[Ints, Floats]:
        """Each series' `Family` of distribution, and the least mean of a skewed one."""
        return np.full(len(self), Family.STUDENT), np.zeros(len(self))

    def steady_share(self) -> Floats:
        """Each series' weight on models whose errors stay large as the forecast falls."""
        return np.zeros(len(self))

    def floors(self) -> Floats | None:
        """The least that each series' predictions may be, if there is such a limit."""
        return None

    def range(self) -> ValueRange | None:
        """What the user has said that the values stay within."""
        return None

    def bounded(self, predictions: Floats, series: Ints | slice) -> Floats:
        """Within the floor and the range. Their last axis runs beside `series`."""
        if (floors := self.floors()) is not None:
            predictions = np.maximum(predictions, floors[series])
        bounds = self.range()
        return bounds.take(series).bent(predictions) if bounds else predictions

    def check_freedom(self) -> None:
        """Refuse series that are too short to have intervals."""
        freedom = self.degrees_of_freedom()
        shortfall = np.maximum(1 - freedom, 1 - self.n_errors)
        refuse(
            shortfall > 0,
            lambda i: Fault(
                f"Intervals from this model need at least "
                f"{self.n_values[i] + shortfall[i]} values, but y has "
                f"{self.n_values[i]}. Give more data, or use a simpler model."
            ),
        )
