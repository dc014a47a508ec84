"""The members for a season of which fewer than four cycles had been seen."""

import numpy as np

from ..._base.arrays import Floats, Ints
from ..._base.record import record
from ..._distributions.distribution import Variance
from ..._kernel.layout import TREND
from ..._models.auto.ensemble import EnsembleFit
from ..._models.auto.part import CandidateRow


@record
class StructuralFit(EnsembleFit):
    """A member for the values and one for their logarithms, at their posterior means."""

    # By series, member, power of the steps ahead, and the last of those steps' season.
    variances: Floats  # in units of the scale, or of the forecast

    def n_parameters(self) -> Ints:
        return self.rank + 1

    def _by_power(self, horizon: int) -> Floats:
        """The terms of the variance, by series, member, power and step."""
        steps = self.gap[:, None] + np.arange(1, horizon + 1)
        seasons = (steps - 1) % self.seasons.period
        terms = np.take_along_axis(self.variances, seasons[:, None, None], axis=3)
        return terms * steps[:, None, None] ** np.arange(3.0)[:, None]

    def variance(self, horizon: int) -> Variance:
        forecasts = self.member_forecasts(horizon) / self.scale[:, None, None]
        variances = self._by_power(horizon).sum(axis=2)
        # A forecast that drifts towards zero gets no surer for that.
        flat = self.end.copy()
        flat[..., TREND] = 0
        level = (
            self._trace_from(flat, horizon, 1, self.gap)[0] / self.scale[:, None, None]
        )
        variances[:, 1] *= np.maximum(forecasts[:, 1], level[:, 1]) ** 2
        variances += (forecasts - self._mixed(forecasts)[:, None]) ** 2
        return Variance(self._mixed(variances))

    def shared_variance(self, horizon: int) -> Floats:
        terms = self._by_power(horizon)
        return self._mixed(
            np.clip(terms[:, :, 2] / (terms.sum(axis=2) + 1e-300), 0, 0.99)
        )

    def steady_share(self) -> Floats:
        return np.ones(len(self))

    def candidates(self) -> list[CandidateRow]:
        return self._rows_in_use("for a short history")
