"""Croston's method and its kin, for demand that is mostly zero."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from .._base.record import record
from .._distributions.distribution import Family, Variance, least_mean
from .._kernel.layout import ALPHA, BETA, LEVEL, SQUARES, TREND, TSB, Trace
from .._series.batch import Batch, Observed
from .._tuning.start import Start
from .classical import ClassicalSpec
from .classical_fit import ClassicalFit
from .fit import LEVEL_ONLY, States


@record
class CrostonFit(ClassicalFit):
    """The kernel keeps the size as its level, and the interval or chance as its trend."""

    # Of the values so far:
    whole: Bools
    demand: Floats  # their sum
    n_sold: Floats  # how many were not zero

    @classmethod
    def begin(
        cls, observed: Observed, start: Floats, first: Ints, **fields: Any
    ) -> Self:
        none = np.zeros(len(first))
        return super().begin(
            observed, start, first, whole=none == 0, demand=none, n_sold=none, **fields
        )

    def _advanced(self, observed: Observed, skip: Ints | int) -> Self:
        summary = observed.batch.summary
        return replace(
            super()._advanced(observed, skip),
            whole=self.whole & (summary.n_fractions == 0),
            demand=self.demand + summary.total,
            n_sold=self.n_sold + summary.n_positive,
        )

    @property
    def second_state(self) -> str:
        return "probability" if self.forms[0].trend == TSB else "interval"

    def floors(self) -> Floats:
        return np.zeros(len(self))

    def families(self) -> tuple[Ints, Floats]:
        least = least_mean(self.demand, self.n_sold, self.n_values)
        return np.where(self.whole, Family.COUNT, Family.GAMMA), least

    def responses(self, horizon: int) -> Floats:
        # As simple smoothing that learns as fast, for a period on average.
        often = self.n_sold / self.n_values
        constants = self.end[:, 0]
        beta = constants[:, BETA] * (1 if self.forms[0].trend == TSB else often)
        alpha = often * constants[:, ALPHA] * (1 + often) / 2 + beta * (1 - often) / 2
        return np.where(np.arange(horizon), alpha[:, None], 1.0)

    def variance(self, horizon: int) -> Variance:
        """In proportion to the forecast, as that of a count is."""
        growth = np.cumsum(self.responses(horizon + int(self.gap.max())) ** 2, axis=1)
        mean = np.maximum(self.demand / self.n_values / self.scale, 1e-300)
        ratio = self.totals[:, 0, SQUARES] / self.degrees_of_freedom() / mean
        linear = ratio[:, None] * self._after_gap(growth, horizon)
        return Variance(np.zeros(linear.shape), linear)

    def replay(self, history: Batch) -> Floats:
        trace = self.member_traces(history)[:, 0]
        trace[Trace.LEVEL] = trace[Trace.SEASON]  # where the kernel records the rate
        trace[Trace.LEVEL, np.isnan(trace[Trace.FORECAST])] = np.nan
        trace[Trace.TREND :] = np.nan
        return trace

    def extra_columns(
        self, sheet: dict[str, Floats], history: Batch
    ) -> dict[str, Floats]:
        trace = self.member_traces(history)[:, 0]
        return {"size": trace[Trace.LEVEL], self.second_state: trace[Trace.TREND]}

    def opening(self, series: Ints, periods: Ints) -> Floats:
        return self._trace_from(self.start, 1, 1)[0, series, 0, 0]

    def states_in(self, params: Floats) -> States:
        return States(float(self._trace_from(params, 1, 1)[0, 0, 0, 0]))

    def _first_value_start(self, observed: Observed) -> Floats:
        """It starts at the first demand, whenever that comes."""
        params = super()._first_value_start(observed)
        params[..., TREND] = params[..., LEVEL] > 0 if self.forms[0].trend == TSB else 1
        params[..., LEVEL] = 0
        return params

    def _started_early(
        self, observed: Observed, start: Start | None
    ) -> tuple[Self, int, Ints]:
        return self, 1, self.first[:0]

    def _features(self, series: Ints, forecasts: Floats, *_: Any) -> Floats:
        return np.outer(LEVEL_ONLY, forecasts[0])

    def demand_states(self) -> dict[str, float]:
        return {
            "size": float(self.end[0, 0, LEVEL]),
            self.second_state: float(self.end[0, 0, TREND]),
        }

    def details(self) -> dict[str, Any]:
        return super().details() | {"Demand": self.demand_states()}


@dataclass(frozen=True)
class CrostonSpec(ClassicalSpec):
    fit_class: ClassVar[type[ClassicalFit]] = CrostonFit
