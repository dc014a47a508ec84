"""Several smoothing models, weighted by their AICc."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._recursion.layout import (
    ADDITIVE,
    LEVEL,
    MULTIPLICATIVE,
    Bools,
    Floats,
    Ints,
    State,
    Trace,
)
from .._series.batch import Batch, Observed
from .fit import States
from .smoothing import RELATIVE_SQUARES, SmoothingFit

# Akaike's own weights have 2 here. They trust the in-sample fit too much.
TEMPERATURE = 10
# Normal errors of over half the forecast would make values negative, so such a model
# is not believable. It can still score well, by forecasting far too high.
_MOST_RELATIVE_ERROR = 0.5

# A member's status. The numbers are part of the format of saved models.
IN_USE, TOO_SHORT, NOT_POSITIVE, DIVERGED, TOO_ERRATIC = range(5)


@dataclass(frozen=True)
class CombinedFit(SmoothingFit):
    """The fit of `AutoES`. Its first member is the simplest, and suits any series."""

    combine: bool
    relative: tuple[
        bool, ...
    ]  # which members' errors are in proportion to the forecast
    sizes: tuple[int, ...]  # each member's number of parameters
    aicc: Floats
    status: Ints
    lowest: Floats  # the smallest value seen

    def _advanced(self, observed: Observed, skip: Ints | int) -> Self:
        fit, batch = super()._advanced(observed, skip), observed.batch
        lowest = np.fmin(self.lowest, batch.reduce(np.fmin, batch.values))
        status = np.where(fit._sound(), IN_USE, DIVERGED)
        if not self.n_values.any():  # judged in the first fit, as the AICc is
            squares = fit.totals[..., RELATIVE_SQUARES] / fit.n_errors[:, None]
            status[(squares > _MOST_RELATIVE_ERROR**2) & self.relative] = TOO_ERRATIC
        status[(lowest <= 0)[:, None] & self.relative] = NOT_POSITIVE
        status = np.where(self.status, self.status, status)
        weights = _support(self.aicc, status)
        if not self.combine:
            weights = np.eye(len(self.forms))[weights.argmax(axis=1)]
        return replace(fit, status=status, weights=weights, lowest=lowest)

    def floors(self) -> Floats:
        # A series that touches zero and never crosses it is a count, or like one.
        return np.where((self.lowest == 0) & (self.rank == 0), 0, -np.inf)

    def n_parameters(self) -> Ints:
        mean = (self.weights * self.sizes).sum(axis=1)
        return np.rint(mean).astype(np.int64) + self.rank

    def criterion(self, sse: Floats) -> Floats:
        return self.aicc[np.arange(len(self)), self.weights.argmax(axis=1)]

    def deviations(self, horizon: int) -> Floats:
        relative = (self.status == IN_USE) & self.relative
        forecasts, variances = self._spread(horizon, relative)
        n = self.n_values[:, None]
        freedom = np.maximum(n - self.rank[:, None] - self.sizes, 1)
        # Constants and states are estimates. A drift's error adds the share h / n.
        steps = self.gap[:, None] + np.arange(1, horizon + 1)
        with np.errstate(all="ignore"):
            variances *= (1 + steps / n)[:, None] / freedom[..., None]
            variances += (forecasts - self._mixed(forecasts)[:, None]) ** 2
        # A model that was picked is no surer for it: all candidates have their say.
        variance = self._mixed(variances, _support(self.aicc, self.status))
        return self.scale[:, None] * np.sqrt(variance)

    def replay(self, history: Batch) -> Floats:
        traces = self.member_traces(history)
        weights = history.repeat(self.weights).T
        with np.errstate(all="ignore"):
            traces[Trace.SEASON] = self._in_common_units(
                traces[Trace.LEVEL], traces[Trace.SEASON]
            )
            trace = (np.where(weights > 0, traces, 0) * weights).sum(axis=1)
        trace[Trace.FORECAST] = np.maximum(
            trace[Trace.FORECAST], history.repeat(self.floors())
        )
        trace[Trace.TREND :][~history.repeat(self._has_trend_and_season()).T] = np.nan
        return trace

    def states_in(self, params: Floats) -> States:
        states = params[:1, :, LEVEL:].copy()
        with np.errstate(all="ignore"):
            level, indices = (
                states[0, :, State.LEVEL, None],
                states[0, :, State.SEASON :],
            )
            indices[:] = self._in_common_units(level, indices)
        mean = self._mixed(states)[0]
        has_trend, has_season = self._has_trend_and_season()[0]
        return States(
            float(mean[State.LEVEL]),
            float(mean[State.TREND]) if has_trend else None,
            mean[State.SEASON :] if has_season else None,
        )

    def _has_trend_and_season(self) -> Bools:
        parts = np.array([(form.trend, form.season) for form in self.forms], dtype=bool)
        return (self.weights > 0) @ parts

    def _in_common_units(self, level: Floats, indices: Floats) -> Floats:
        """Seasonal indices, a row for each member, as amounts that can be averaged."""
        season = np.array([[form.season] for form in self.forms])
        scaling = level * (indices - 1) if self.combine else indices
        return np.select(
            [season == ADDITIVE, season == MULTIPLICATIVE], [indices, scaling]
        )


def _support(aicc: Floats, status: Ints) -> Floats:
    """Weights that fall with the AICc. The first member stands in if none has one."""
    scores = np.where(status, np.inf, aicc)
    scores[:, 0] = np.minimum(scores[:, 0], 1e300)
    weights = np.exp((scores.min(axis=1, keepdims=True) - scores) / TEMPERATURE)
    return weights / weights.sum(axis=1, keepdims=True)
