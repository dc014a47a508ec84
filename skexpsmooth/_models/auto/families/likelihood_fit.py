"""Several smoothing models, weighted by their AICc."""

from dataclasses import replace
from typing import Self

import numpy as np

from ...._base.arrays import Floats, Ints
from ...._base.record import record
from ...._base.rules import Rule
from ...._distributions.distribution import Variance
from ...._kernel.layout import ADDITIVE, MULTIPLICATIVE, RELATIVE_SQUARES
from ...._series.batch import Observed
from ...._tuning.form import Form
from ..ensemble import CandidateRow, EnsembleFit, weights_of

# Akaike's own weights have 2 here. They trust the in-sample fit too much.
TEMPERATURE = 10
# Normal errors of over half the forecast would make values negative, so such a model
# is not believable. It can still score well, by forecasting far too high.
_MOST_RELATIVE_ERROR = 0.5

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

    def _advanced(self, observed: Observed, skip: Ints | int) -> Self:
        fit = super()._advanced(observed, skip)
        batch = observed.batch
        lowest = np.fmin(self.lowest, batch.summary.lowest)
        status = (
            np.zeros_like(self.status)
            if fit._is_sound()
            else np.where(fit._sound(), IN_USE, DIVERGED)
        )
        if (
            not np.count_nonzero(self.n_values) and Rule.TOO_ERRATIC
        ):  # in the first fit alone, as the AICc
            squares = (
                fit.totals[..., RELATIVE_SQUARES] / np.maximum(fit.n_errors, 1)[:, None]
            )
            status[(squares > _MOST_RELATIVE_ERROR**2) & self.relative] = TOO_ERRATIC
        if np.count_nonzero(lowest <= 0):
            status[(lowest <= 0)[:, None] & self.relative] = NOT_POSITIVE
        status = np.where(self.status, self.status, status)
        weights = _support(self.aicc, status)
        if not self.combine:
            weights = np.eye(len(self.forms))[weights.argmax(axis=1)]
        return replace(fit, status=status, weights=weights, lowest=lowest)

    def _checked(self) -> Self:
        return self  # `status` says which members have diverged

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
            variances += (
                bool(Rule.DISAGREEMENT)
                * (forecasts - self._mixed(forecasts)[:, None]) ** 2
            )
        # A model that was picked is no surer for it: all candidates have their say.
        return Variance(self._mixed(variances, _support(self.aicc, self.status)))

    def steady_share(self) -> Floats:
        return np.ones(len(self))

    def shared_variance(self, horizon: int) -> Floats:
        # Constants and states are estimates. A drift's error adds the share h / n.
        steps = self.gap[:, None] + np.arange(1, horizon + 1)
        return bool(Rule.ESTIMATION_ERROR) * steps / (steps + self.n_values[:, None])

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
    return weights_of(scores / TEMPERATURE)
