"""What frames and models say to each other."""

from typing import NamedTuple

from .arrays import Floats, Ints

MAX_HORIZON = 1_000_000

Columns = dict[str, Floats]


class Query(NamedTuple):
    """What to predict: an item for each row of the answer."""

    series: Ints
    periods: Ints
    regressors: Floats
    centers: Floats | None = (
        None  # where given, they stand in for the model's forecasts
    )

    def take(self, rows: Ints) -> "Query":
        centers = None if self.centers is None else self.centers[rows]
        return Query(
            self.series[rows], self.periods[rows], self.regressors[rows], centers
        )
