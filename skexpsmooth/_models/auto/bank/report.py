"""The bank in the terms of exponential smoothing, which each member is while steady."""

from typing import Any

import numpy as np

from ...._base.arrays import Floats
from ...._base.record import record
from ...._kernel.bank_layout import Constant, FilterState, Moment, Observations, Trials
from ...._kernel.dispatch import kernel
from ...._kernel.layout import (
    ADDITIVE,
    ALPHA,
    BETA,
    CONSTANTS,
    GAMMAS,
    LEVEL,
    MULTIPLICATIVE,
    PHI,
    RHO,
    SEASON,
    Seasons,
)
from ...._seasons.first_cycles import first_indices
from ...._series.batch import Batch, Observed
from ...._tuning.form import Form, aicc
from ...fit import States
from ...smoothing import SmoothingFit
from ..part import CandidateRow
from .features import FiltersWithFeatures
from .filters import powers
from .members import bank_for, n_seasons_of

_SETTLED = 500  # values, after which the gains hardly change
_MOST_SCALING = 2
_NOT_AMOUNTS = "left out: the series has values that are not positive"
_OUTWEIGHED = "left out: others forecast the history better"


@record
class BankFit(FiltersWithFeatures):
    """Each series' members stand in the order of their weights."""

    member_names: np.ndarray  # by series and member
    are_amounts: np.ndarray  # by series: whether relative members were tried

    def _gains(self) -> Floats:
        """The shares of an error that go to level, slope and noise; by series and member.

        They are those of a filter that has seen as many values as the fit, all steady.
        """
        c = self.member_constants.copy()
        c[:, Constant.OUTLIER_CHANCE : Constant.PROFILE + 1] = 0
        counts = np.minimum(self.anchor - self.begin, _SETTLED)
        offsets, zeros = np.r_[0, counts.cumsum()], np.zeros(counts.sum())
        seen = Observations(zeros, offsets, 0 * counts, counts[:0], zeros[None])
        blank = np.zeros((len(self), FilterState.DRIFTS, c.shape[2]))
        states = kernel().filter(seen, Trials(), c, self.weights, blank).states
        ll, lb, lu, bb, bu, uu = states[:, Moment.LL : Moment.P].swapaxes(0, 1)
        c = c.swapaxes(0, 1)
        phi, rho = c[Constant.PHI], c[Constant.RHO]
        bb, bu = phi**2 * bb + c[Constant.SLOPE_NOISE], phi * rho * bu
        lu = rho * lu + bu
        with_error = np.array(
            [
                ll + 2 * phi * lb + bb + c[Constant.LEVEL_NOISE] + lu,
                phi * lb + bb + bu,
                lu + rho**2 * uu + c[Constant.AR_NOISE],
            ]
        )
        return with_error / (with_error[0] + with_error[2])

    def responses(self, horizon: int) -> Floats:
        """The members', scaled so that totals vary as much as the errors' sums did."""
        spans = 2 * self.calibration.volatility.reach()[:, None]
        later = self._later_responses(count := max(horizon, int(spans.max())))
        # What one error adds to a total over the span, on average.
        added = (later * np.maximum(1 - np.arange(1, count) / spans, 0)).sum(axis=1)
        due = np.sqrt(self.calibration.variance_ratio) * (1 + added) - 1
        scaling = np.clip(due / (added + 1e-9), 0, _MOST_SCALING)
        return np.c_[np.ones(len(self)), later[:, : horizon - 1] * scaling[:, None]]

    def _later_responses(self, horizon: int) -> Floats:
        c, (level, slope, ar) = self.member_constants, self._gains()[..., None]
        later = level + slope * powers(c[:, Constant.PHI], horizon - 1).cumsum(axis=2)
        later += ar * powers(c[:, Constant.RHO], horizon - 1)
        for k, size in enumerate(self._sizes().tolist()):
            gamma = c[:, Constant.LATER_GAMMA if k else Constant.GAMMA, :, None]
            later[..., size - 1 :: size] += gamma * ar
        return self._mixed(later)

    def _smoothing_constants(self) -> Floats:
        """By series, member and each of `CONSTANTS`; NaN where a member has none."""
        c, (level, slope, _) = self.member_constants.swapaxes(0, 1), self._gains()
        table = np.full((*self.weights.shape, len(CONSTANTS)), np.nan)
        table[..., ALPHA] = alpha = np.clip(level, 0, 1)
        beta = np.clip(slope / (alpha + 1e-300), 0, 1)
        table[..., BETA] = np.where(c[Constant.START_SLOPE] > 0, beta, np.nan)
        table[..., PHI] = np.where(c[Constant.PHI] < 1, c[Constant.PHI], np.nan)
        table[..., RHO] = np.where(c[Constant.RHO] > 0, c[Constant.RHO], np.nan)
        n_seasons = n_seasons_of(self.member_constants, len(self.seasons))
        for k, slot in enumerate(GAMMAS):
            gamma = c[Constant.LATER_GAMMA if k else Constant.GAMMA]
            table[..., slot] = np.where(n_seasons > k, gamma, np.nan)
        return table

    def constants(self) -> dict[str, Floats]:
        """The leader's; but a gamma is that of the best member with such a season."""
        table = self._smoothing_constants()
        leaders = table[:, 0].copy()
        first = (~np.isnan(table) & (self.weights[..., None] > 0)).argmax(axis=1)
        with_any = np.take_along_axis(table, first[:, None], axis=1)[:, 0]
        leaders[:, GAMMAS[0]] = with_any[:, GAMMAS[0]]
        return dict(zip(CONSTANTS, leaders.T, strict=True))

    def _criteria(self) -> Floats:
        """The AICc of each member's one-step errors, by series and member."""
        n_errors = np.maximum(self.elapsed - self.begin - 1, 1)
        n_errors = np.minimum(n_errors, np.maximum(self.n_values - 1, 1))[:, None]
        variances = self.member_states[:, FilterState.SQUARES] / n_errors
        logs = np.log(np.maximum(variances, 1e-30)) + 2 * np.log(self.unit[:, None])
        c = self.member_constants
        n_seasons = n_seasons_of(c, len(self.seasons))
        n_indices = np.r_[0, self._sizes().cumsum()][n_seasons]
        sizes = 2 + 2 * (c[:, Constant.START_SLOPE] > 0) + n_indices
        return aicc(logs, self.n_values[:, None], sizes)

    def criterion(self, sse: Floats) -> Floats:
        return self._criteria()[:, 0]

    def _form(self, member: int) -> Form:
        c = self.member_constants[0, :, member]
        season = MULTIPLICATIVE if c[Constant.RELATIVE] else ADDITIVE
        return Form(
            ADDITIVE * bool(c[Constant.START_SLOPE]),
            season * bool(c[Constant.GAMMA]),
            damped=bool(c[Constant.PHI] < 1),
            autocorrelated=bool(c[Constant.RHO]),
        )

    def candidates(self) -> list[CandidateRow]:
        constants, criteria = self._smoothing_constants()[0], self._criteria()[0]
        rows: dict[str, CandidateRow] = {}
        for k, name in enumerate(self.member_names[0]):
            weight = self.weights[0, k]
            row = CandidateRow(
                name, self._form(k), constants[k], criteria[k], weight, ""
            )
            rows.setdefault(name, row)
        for name in bank_for(len(self.seasons), pace=1).names:
            was_tried = self.are_amounts[0] or "relative errors" not in name
            reason = _OUTWEIGHED if was_tried else _NOT_AMOUNTS
            row = CandidateRow(name, Form(), constants[0], np.nan, 0.0, reason)
            rows.setdefault(name, row)
        return list(rows.values())

    def names(self) -> np.ndarray:
        counts = np.count_nonzero(self.weights, axis=1).tolist()
        names = [
            f"{count} models combined" if count > 1 else leader
            for count, leader in zip(counts, self.member_names[:, 0], strict=True)
        ]
        return np.array(names, dtype=object)

    def details(self) -> dict[str, Any]:
        alone = np.count_nonzero(self.weights[0]) == 1
        return {"Constants": self.first_constants()} if alone else {}

    def states(self) -> States:
        """All seasons together, over one cycle of the shortest."""
        level, slope = self._level_and_slope()[:, 0] * self.unit[0]
        has_trend, has_season = self._has_trend_and_season()[0]
        seasonal = None
        if has_season:
            periods = (self.elapsed + self.gap)[:, None] + np.arange(
                self.seasons.period
            )
            factors, offsets = self._seasons_at(periods)
            levels = self.member_states[:, FilterState.LEVEL, :, None]
            swings = self._mixed(levels * (factors - 1) + offsets)[0] * self.unit[0]
            seasonal = self._index(swings, level, np.zeros(1, dtype=np.int64))
        return States(float(level), float(slope) if has_trend else None, seasonal)

    def as_smoothing(self, history: Batch) -> SmoothingFit:
        form, observed = self._form(0), Observed(history)
        constants = self._smoothing_constants()[0, 0]
        sizes = self._sizes()[: np.count_nonzero(~np.isnan(constants[list(GAMMAS)]))]
        seasons = Seasons(tuple(sizes.tolist()))
        level, indices = first_indices(observed, sizes.tolist(), form.multiplicative)
        start = np.zeros((1, 1, SEASON + seasons.width))
        start[..., :LEVEL] = np.nan_to_num(constants)
        start[..., PHI] = self.member_constants[0, Constant.PHI, 0]
        start[..., LEVEL] = level
        if indices:
            start[..., SEASON:] = np.hstack(indices)
        return SmoothingFit.begin(
            observed,
            start,
            observed.lead,
            seasons=seasons,
            forms=(form,),
            weights=np.ones((1, 1)),
            scale=self.scale,
            coef=self.coef,
            rank=np.zeros(1, dtype=np.int64),
        )
