"""What is asked of a fit about its regressors and holidays."""

import numpy as np

from ..._base.arrays import Bools, Floats
from ..._base.terms import Columns, Query
from ..._effects.effects import Applied, RegressorName
from ..._series.batch import Batch
from .base import BaseFit


class WithEffects(BaseFit):
    def has_effects(self) -> bool:
        return bool(self.coef.size)

    def uncensored(self, history: Batch) -> Batch:
        """Whole series, with its estimates in place of censored values."""
        return history

    def known_zeros(self, query: Query) -> Bools:
        """The rows at which a series is closed, or has ended."""
        return np.zeros(len(query.series), dtype=bool)

    def has_lags(self) -> bool:
        """Whether a query needs its `history`."""
        return False

    def without_effects(self, batch: Batch) -> Batch:
        """What is left to smooth of whole series."""
        return batch.without(self.coef)

    def effects_at(self, query: Query, with_errors: bool = False) -> Applied | None:
        """None if there are none."""
        if not self.coef.size:
            return None
        offset = (query.regressors * self.coef[query.series]).sum(axis=1)
        zeros = np.zeros(len(offset))
        return Applied(zeros + 1, offset, zeros, zeros)

    def effect_shares(self, query: Query, rest: Floats) -> Floats:
        """What each regressor adds to `rest`, in rows; then any holidays and calendar."""
        return (query.regressors * self.coef[query.series]).T

    def effects_table(self, series: int) -> Columns:
        """One series' rows of `effects()`. A regressor's name is a `RegressorName`."""
        width = self.coef.shape[1]
        return {
            "name": np.fromiter(map(RegressorName, range(width)), dtype=object),
            "kind": np.full(width, "regressor", dtype=object),
            "effect": self.coef[series].copy(),
            "std_error": np.full(width, np.nan),
            "relative": np.zeros(width, dtype=bool),
        }

    def holidays(self) -> np.ndarray:
        """Each series' `Holidays`, or None."""
        return np.empty(len(self), dtype=object)
