"""What the estimators ask of a model before it has seen data."""

from abc import ABC, abstractmethod

import numpy as np

from .._recursion.layout import Bools, Ints
from .._series.batch import Batch
from .._tuning.season import CalendarSeasons
from .fit import Fit


class Spec(ABC):
    """A model's specification: checked options, and no data."""

    season_length: int | None  # 1 for none; None to work it out

    @abstractmethod
    def fit(self, batch: Batch, period: int, alone: bool) -> Fit:
        """Fit every series, or raise `SeriesError` for those that cannot be fitted.

        `alone` is false in a panel, which skips what only pays for one series.
        """

    def seasons(self, batch: Batch, calendar: CalendarSeasons) -> Ints:
        """Each series' season length; 1 for none."""
        return np.ones(len(batch), dtype=np.int64)

    def cost(self, calendar: CalendarSeasons, n_regressors: int) -> tuple[float, float]:
        """Rough seconds for each series and for each value, to size chunks of work."""
        return 1e-6, 1e-7

    def warnings(self, fit: Fit, batch: Batch) -> dict[str, Bools]:
        """What to tell the user of a new fit, each with the series that it is about."""
        return {}
