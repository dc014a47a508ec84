"""What `explain` and `ForecastFeatures` ask of a fit."""

import numpy as np

from ..._base.arrays import Floats, Ints
from ..._kernel.layout import Trace
from ..._series.batch import Batch
from ..._tuning.start import Start
from .base import BaseFit

LEVEL_ONLY = 1, 1, 0, 0  # the rows of `Trace`, for a level of 1


class Components(BaseFit):
    def as_amounts(self, features: Floats) -> Floats:
        """Rows of `Trace` with the trend's step and the season in the units of y."""
        return features

    def features_ahead(self, series: Ints, steps: Ints) -> Floats:
        """The rows of `Trace` for steps after the data. By default, only a level."""
        return np.outer(LEVEL_ONLY, self.forecast(1)[series, 0])

    def features_known(self, history: Batch, lead: int, start: Start | None) -> Floats:
        """The same for each period, as they were known `lead` periods before it.

        `start` is a classical model's own rule.
        """
        level = history.with_values(self.replay(history)[Trace.LEVEL])
        return np.outer(LEVEL_ONLY, level.lagged(lead))
