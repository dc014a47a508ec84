"""What frames and models say to each other."""

from typing import Any, NamedTuple

import numpy as np

from .arrays import Floats, Ints

MAX_HORIZON = 1_000_000
MAX_VALUES = 200_000_000  # paths times steps, or quantiles times rows, in one call

Columns = dict[str, np.ndarray]


class Query(NamedTuple):
    """What to predict: an item for each row of the answer."""

    series: Ints
    periods: Ints
    regressors: Floats
    centers: Floats | None = (
        None  # where given, they stand in for the model's forecasts
    )
    history: Any = None  # the series' `Batch`, for effects that come with a lag

    def take(self, rows: Ints) -> "Query":
        return Query(
            self.series[rows],
            self.periods[rows],
            self.regressors[rows],
            None if self.centers is None else self.centers[rows],
            self.history,
        )
