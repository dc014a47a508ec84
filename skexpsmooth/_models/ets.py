"""The state-space models of Hyndman et al. (2008), fitted by maximum likelihood.

Their recursion is that of the classical methods. What they add is a kind of error.
"""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from .._base.record import record
from .._kernel.layout import (
    MULTIPLICATIVE,
    RELATIVE,
    SQUARED,
    SearchSettings,
    Seasons,
    State,
)
from .._series.batch import Batch
from .._series.faults import Fault, refuse
from .._tuning.form import aicc
from .._tuning.problem import Candidate, Interval, Problem
from .classical import ClassicalSpec
from .classical_fit import ClassicalFit

_LEAST_LOG_VARIANCE = np.log(1e-30)  # rounding error, on a series scaled to 1


@record
class ETSFit(ClassicalFit):
    bounds: tuple[Interval, ...]  # a fixed constant has equal ends
    free_states: tuple[
        bool, bool, bool
    ]  # whether level, trend and season were not given

    def candidate(self) -> Candidate:
        """What was estimated, and by which loss."""
        form = self.forms[0]
        loss = RELATIVE if form.errors == MULTIPLICATIVE else SQUARED
        return Candidate(form, loss, self.bounds, *self.free_states)

    def n_parameters(self) -> Ints:
        """Those that came from the data, but for the variance."""
        level, trend, season = self.free_states
        tuned = sum(low < high for low, high in self.bounds)
        return tuned + level + trend + season * (self.seasons.period - 1) + self.rank

    def _has_relative_errors(self) -> Bools:
        return np.full(self.weights.shape, self.forms[0].errors == MULTIPLICATIVE)

    def _log_variance(self) -> Floats:
        """In the units of y. Infinite if relative errors met a forecast of 0 or less."""
        absolute, proportional = self.log_variances()
        found = np.where(self._has_relative_errors(), proportional, absolute)[:, 0]
        found = np.where(np.isnan(found), np.inf, found)
        return np.maximum(found, _LEAST_LOG_VARIANCE) + 2 * np.log(self.scale)

    def loglik(self) -> Floats:
        return -self.n_errors / 2 * (self._log_variance() + np.log(2 * np.pi) + 1)

    def criterion(self, sse: Floats) -> Floats:
        return aicc(self._log_variance(), self.n_errors, self.n_parameters())

    def extra_results(self) -> dict[str, np.ndarray]:
        loglik, count = self.loglik(), self.n_parameters() + 1
        return {
            "loglik": loglik,
            "aic": 2 * count - 2 * loglik,
            "bic": count * np.log(self.n_errors) - 2 * loglik,
        }


@dataclass(frozen=True)
class ETSSpec(ClassicalSpec):
    fit_class: ClassVar[type[ClassicalFit]] = ETSFit

    def fit(self, batch: Batch, seasons: Seasons, alone: bool) -> ClassicalFit:
        fit = super().fit(batch, seasons, alone)
        assert isinstance(fit, ETSFit)
        loglik = fit.loglik()
        refuse(
            np.isinf(loglik),
            lambda _: Fault(
                f"The model ({self.form}) forecasts zero or less somewhere in this "
                "series, which multiplicative errors do not allow. Use additive errors, "
                "or other constants and start states."
            ),
        )
        if fit.solver is None:
            return fit
        return replace(fit, solver=fit.solver | {"fun": -loglik.item()})

    def _search(
        self,
        batch: Batch,
        seasons: Seasons,
        states: Floats,
        first: Ints,
        settings: SearchSettings,
    ) -> tuple[Problem, Floats, Floats]:
        """A descent needs a finite loss to begin. A flat start forecasts no zero."""
        problem, found, losses = super()._search(
            batch, seasons, states, first, settings
        )
        if not (stuck := np.isinf(losses)).any():
            return problem, found, losses
        flat = states.copy()
        if self._candidate.free_level:
            flat[stuck, State.LEVEL] = batch.mean(batch.values)[stuck]
        if self._candidate.free_trend:
            flat[stuck, State.TREND] = self.form.trend == MULTIPLICATIVE
        if self._candidate.free_season:
            indices = slice(State.SEASON, State.SEASON + seasons.width)
            flat[stuck, indices] = self.form.season == MULTIPLICATIVE
        return super()._search(batch, seasons, flat, first, settings)

    def _more_fields(self) -> dict[str, Any]:
        candidate = self._candidate
        free = candidate.free_level, candidate.free_trend, candidate.free_season
        return {"bounds": self.bounds, "free_states": free}
