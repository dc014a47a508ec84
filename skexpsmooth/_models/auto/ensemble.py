"""Several smoothing models of one series, with their forecasts and states averaged."""

from dataclasses import replace
from typing import Self

import numpy as np

from ..._base.arrays import Bools, Floats, Ints
from ..._base.record import record
from ..._kernel.layout import (
    ADDITIVE,
    BETA,
    LEVEL,
    MULTIPLICATIVE,
    SEASON,
    TREND,
    Trace,
)
from ..._seasons.first_cycles import first_indices
from ..._series.batch import Batch, Observed
from ..._tuning.start import Start
from ..features import FitWithFeatures
from ..fit import States
from .part import CandidateRow, Part


@record
class EnsembleFit(FitWithFeatures, Part):
    combine: bool  # else one member has all the weight

    def as_smoothing(self, history: Batch) -> Self:
        return self

    def _rows_in_use(self, purpose: str) -> list[CandidateRow]:
        members = zip(self.forms, self.start[0], self.weights[0], strict=True)
        return [
            CandidateRow(f"{form}, {purpose}", form, start, np.nan, weight, "")
            for form, start, weight in members
            if weight
        ]

    def _checked(self) -> Self:
        """Members that have diverged retire."""
        return self._keeping(self._sound())

    def _keeping(self, sound: Bools) -> Self:
        if sound.all():
            return self
        weights = np.where(sound, self.weights, 0)
        weights += sound * (weights.sum(axis=1, keepdims=True) == 0)
        weights[~sound.any(axis=1), 0] = 1
        return replace(self, weights=weights / weights.sum(axis=1, keepdims=True))

    def replay(self, history: Batch) -> Floats:
        traces = self.member_traces(history)
        weights = history.repeat(self.weights).T
        with np.errstate(all="ignore"):
            traces[Trace.SEASON] = self._in_common_units(
                traces[Trace.LEVEL], traces[Trace.SEASON]
            )
            trace = (np.where(weights > 0, traces, 0) * weights).sum(axis=1)
        trace[Trace.TREND :][~history.repeat(self._has_trend_and_season()).T] = np.nan
        return trace

    def states_in(self, params: Floats) -> States:
        """All seasons together, over one cycle of the shortest."""
        level, trend = self._mixed(params[..., [LEVEL, TREND]])[0].tolist()
        *_, indices = self._trace_from(params, self.seasons.period, Trace.ROWS)
        with np.errstate(all="ignore"):
            indices = self._in_common_units(params[..., LEVEL, None], indices)
            seasonal = self._mixed(indices)[0]
        has_trend, has_season = self._has_trend_and_season()[0]
        return States(
            level, trend if has_trend else None, seasonal if has_season else None
        )

    def _first_value_start(self, observed: Observed) -> Floats:
        """A drift that never learns is one of the constants."""
        params = super()._first_value_start(observed)
        params[..., TREND] = self.start[..., TREND] * (self.start[..., BETA] == 0)
        return params

    def _started_early(
        self, observed: Observed, start: Start | None
    ) -> tuple[Self, int, Ints]:
        params, lengths = self.start.copy(), list(map(int, self.seasons.lengths))
        for kind in {form.season for form in self.forms} - {0}:
            level, indices = first_indices(observed, lengths, kind == MULTIPLICATIVE)
            members = np.array([form.season == kind for form in self.forms])
            params[:, members, LEVEL] = level[:, None]
            params[:, members, SEASON:] = np.hstack(indices)[:, None]
        return (
            replace(self, start=params),
            max(lengths, default=1),
            observed.batch.numbers,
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


def weights_of(scores: Floats) -> Floats:
    """By series and member. A score is minus the logarithm of a member's support."""
    weights = np.exp(scores.min(axis=1, keepdims=True) - scores)
    return weights / weights.sum(axis=1, keepdims=True)
