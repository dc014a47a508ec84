"""What `partial_fit` asks of a fit."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from ..._base.arrays import Bools, Ints
from ..._series.batch import Batch, Observed
from .base import BaseFit


class Updates(BaseFit):
    @abstractmethod
    def updated(self, batch: Batch) -> Self:
        """The fit after the periods that come next in each series."""

    def extended(self, batch: Batch, whole: Callable[[Ints], Batch]) -> Self:
        """As `updated`. If it must, it may ask for the `whole` data of some series."""
        return self.updated(batch)

    def outdated(self, earlier: Self) -> Bools:
        """Which series are to be fitted afresh, after the updates since `earlier`."""
        return np.zeros(len(self), dtype=bool)

    def is_read_only(self) -> bool:
        """Whether it must be fitted afresh before it can take in values."""
        return False

    def keeps_constants(self) -> bool:
        """Whether updates keep its tuned constants, so that it is never `outdated`."""
        return False

    def has_drifted(self) -> Bools:
        """Which series have run away from a level that cannot follow them."""
        return np.zeros(len(self), dtype=bool)

    def _counters_after(self, observed: Observed, n_errors: Ints) -> dict[str, Any]:
        gap = observed.batch.lengths - observed.reach
        if observed.has_holes:
            gap += self.gap * (observed.counts == 0)
        return {
            "gap": gap,
            "n_values": self.n_values + observed.counts,
            "n_errors": self.n_errors + n_errors,
        }
