"""What the estimators ask of this layer."""

from typing import Protocol

from .._models.batch import Batch
from .._models.fit import Fit
from .._recursion.layout import Ints


class Method(Protocol):
    """A model's specification: checked options, and no data."""

    def periods(self, batch: Batch, from_calendar: Ints) -> Ints:
        """Each series' season length, 1 for none, given what its calendar suggests."""

    def cost(self, from_calendar: int, n_regressors: int) -> tuple[float, float]:
        """Rough seconds for each series and for each value, to size chunks of work."""

    def fit(self, batch: Batch, period: int, alone: bool) -> Fit:
        """Fit every series, or raise `SeriesError` for those that cannot be fitted.

        `alone` is false in a panel, which skips what only pays for one series.
        """
