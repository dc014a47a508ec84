"""The specification of a moving average. Nothing is tuned."""

from dataclasses import dataclass

import numpy as np

from .._models.batch import Batch
from .._models.moving_average import MovingAverageFit
from .._recursion.layout import Ints


@dataclass(frozen=True)
class Averaging:
    """A `Method` with weights that sum to 1, newest first."""

    weights: tuple[float, ...]

    def periods(self, batch: Batch, from_calendar: Ints) -> Ints:
        return np.ones_like(from_calendar)

    def cost(self, from_calendar: int, n_regressors: int) -> tuple[float, float]:
        return 1e-6, 5e-8 + 1e-9 * len(self.weights)

    def fit(self, batch: Batch, period: int, alone: bool) -> MovingAverageFit:
        return MovingAverageFit.begin(batch, self.weights)
