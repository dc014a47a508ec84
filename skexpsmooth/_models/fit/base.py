"""What every fit holds, whoever asks."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ..._base.arrays import Floats, Ints
from ..._base.record import record
from ..._kernel.layout import Seasons
from ..._series.batch import Batch
from ..._series.by_series import BySeries


@record
class BaseFit(BySeries, ABC):
    """Never changed in place. Every array field has a row for each series.

    Forecasts and states leave out the effects.
    """

    seasons: Seasons
    coef: Floats
    scale: Floats  # sums of errors are kept in this unit, so that they cannot overflow
    first: Ints  # the first period that has a one-step forecast
    gap: Ints  # periods since the last value; the states stand at that value
    n_values: Ints
    n_errors: Ints

    def __len__(self) -> int:
        return len(self.scale)

    @abstractmethod
    def forecast(self, horizon: int) -> Floats:
        """The next steps, a row for each series."""

    @abstractmethod
    def replay(self, history: Batch) -> Floats:
        """Rows of one-step forecast, level, trend and index; NaN where there is none."""

    @abstractmethod
    def opening(self, series: Ints, periods: Ints) -> Floats:
        """The start states' value for periods that have no one-step forecast."""

    @abstractmethod
    def n_parameters(self) -> Ints:
        """The p of ``SSE / (n - p)``."""

    def degrees_of_freedom(self) -> Ints:
        return self.n_values - self.n_parameters()


def blank_fields(scale: Floats, first: Ints, coef: Floats) -> dict[str, Any]:
    """The fields of a `Fit` that has taken in no value yet."""
    counters = dict.fromkeys(
        ("gap", "n_values", "n_errors"), np.zeros(len(first), dtype=np.int64)
    )
    return {"scale": scale, "first": first, "coef": coef, **counters}
