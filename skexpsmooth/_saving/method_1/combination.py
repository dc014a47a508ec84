"""Several smoothing models, weighted by their AICc."""

import numpy as np

from ..._base.arrays import Floats, Ints
from ..._base.record import record
from ..._distributions.distribution import Variance
from ..._kernel.layout import ADDITIVE, MULTIPLICATIVE
from ..._models.auto.ensemble import EnsembleFit, weights_of
from ..._models.auto.part import CandidateRow
from ..._tuning.form import Form

_TEMPERATURE = 10  # of the AICc

# A member's status. The numbers are part of the format of saved models.
IN_USE, TOO_SHORT, NOT_POSITIVE, DIVERGED, TOO_ERRATIC = range(5)
_REASONS = {
    IN_USE: "",
    TOO_SHORT: "left out: the series is too short for so many parameters",
    NOT_POSITIVE: "left out: the series has values that are not positive",
    TOO_ERRATIC: "left out: its typical error is over half of its forecast",
    DIVERGED: "failed: its states overflow, or a forecast is not positive",
}


@record
class CombinedFit(EnsembleFit):
    """Its first member is the simplest, and suits any series."""

    relative: tuple[bool, ...]  # whose errors are in proportion to the forecast
    sizes: tuple[int, ...]  # each member's number of parameters
    aicc: Floats
    status: Ints
    lowest: Floats  # the smallest value seen

    def n_parameters(self) -> Ints:
        mean = (self.weights * self.sizes).sum(axis=1)
        return np.rint(mean).astype(np.int64) + self.rank

    def criterion(self, sse: Floats) -> Floats:
        return self.aicc[np.arange(len(self)), self.weights.argmax(axis=1)]

    def variance(self, horizon: int) -> Variance:
        relative = (self.status == IN_USE) & self.relative
        forecasts, variances = self._spread(horizon, relative)
        n_free = self.n_values[:, None] - self.rank[:, None] - self.sizes
        freedom = np.maximum(n_free, 1)[..., None]
        with np.errstate(all="ignore"):
            variances /= (1 - self.shared_variance(horizon))[:, None] * freedom
            variances += (forecasts - self._mixed(forecasts)[:, None]) ** 2
        # A model that was picked is no surer for it: all candidates have their say.
        return Variance(self._mixed(variances, _support(self.aicc, self.status)))

    def steady_share(self) -> Floats:
        return np.ones(len(self))

    def shared_variance(self, horizon: int) -> Floats:
        # Constants and states are estimates. A drift's error adds the share h / n.
        steps = self.gap[:, None] + np.arange(1, horizon + 1)
        return steps / (steps + self.n_values[:, None])

    def candidates(self) -> list[CandidateRow]:
        rows = [
            CandidateRow(
                _name(form, relative), form, start, aicc, weight, _REASONS[status]
            )
            for form, relative, start, aicc, weight, status in zip(
                self.forms,
                self.relative,
                self.start[0],
                self.aicc[0],
                self.weights[0],
                self.status[0],
                strict=True,
            )
        ]
        reason = "left out: there is no season, or the series is too short for it"
        return rows + [
            row._replace(
                name=_name(form, relative), form=form, weight=0.0, reason=reason
            )
            for season in (() if self.seasons else (ADDITIVE, MULTIPLICATIVE))
            for row, relative in zip(rows, self.relative, strict=True)
            for form in [row.form._replace(season=season)]
            if relative or season == ADDITIVE
        ]


def _name(form: Form, relative: bool) -> str:
    return f"{form}, {'relative' if relative else 'absolute'} errors"


def _support(aicc: Floats, status: Ints) -> Floats:
    """Weights that fall with the AICc. The first member stands in if none has one."""
    scores = np.where(status, np.inf, aicc)
    scores[:, 0] = np.minimum(scores[:, 0], 1e300)
    return weights_of(scores / _TEMPERATURE)
