"""What fitted attributes, summaries and tables ask of a fit."""

from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np

from ..._base.arrays import Floats
from ..._series.batch import Batch
from ..._tuning.form import aicc
from .base import BaseFit


class States(NamedTuple):
    """As users see them; None where the model has none."""

    level: float
    trend: float | None = None
    seasonal: Any = None  # an array, or one for each of several seasons


class Reports(BaseFit):
    @abstractmethod
    def states(self) -> States:
        """The first series' last level, trend and indices; None where it has none."""

    @abstractmethod
    def names(self) -> np.ndarray:
        """Each series' model, in words."""

    @abstractmethod
    def details(self) -> dict[str, Any]:
        """What a summary shows of the first series' model, by label."""

    def constants(self) -> dict[str, Floats]:
        """Each series' smoothing constants by name; NaN where its model lacks one."""
        return {}

    def first_constants(self) -> dict[str, float]:
        """Those that the first series' model has."""
        firsts = ((name, float(row[0])) for name, row in self.constants().items())
        return {name: value for name, value in firsts if not np.isnan(value)}

    def season_lengths(self, series: int = 0) -> tuple[float, ...]:
        """Those that the series' model uses."""
        return self.seasons.lengths

    def extra_columns(
        self, sheet: dict[str, Floats], history: Batch
    ) -> dict[str, Floats]:
        """What this model adds to the worksheet."""
        return {}

    def extra_results(self) -> dict[str, np.ndarray]:
        """What this model adds to a panel's table of results."""
        return {}

    def criterion(self, sse: Floats) -> Floats:
        """Each series' AICc, given its squared errors in units of `scale`.

        Values that the start uses up count as if they had the variance of the others.
        Otherwise, models with different starts would rank by the unit of y.
        """
        variance = np.maximum(sse / np.maximum(self.n_errors, 1), 1e-30)
        log_variance = np.log(variance) + 2 * np.log(self.scale)
        counts = np.where(self.n_errors > 0, self.n_values, 0)
        return aicc(log_variance, counts, self.n_parameters())

    def tuning_horizon(self) -> int:
        """How many steps ahead the errors of its loss reach."""
        return 1

    def loss_name(self) -> str:
        return "mse"
