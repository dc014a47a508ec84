"""One smoothing model, with what it was tuned for."""

from dataclasses import field, replace
from typing import Any, Self

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from .._base.record import record
from .._kernel.layout import ALPHA, LEVEL, MULTIPLICATIVE, SQUARES, Trace
from .._series.batch import Batch, Observed
from .._series.faults import skip_failures
from .._tuning.grid import combinations
from .._tuning.loss import check_loss
from .._tuning.start import Start
from .features import FitWithFeatures

_FROZEN_ALPHA = 0.01
_DRIFT_SMOOTHING = 0.1
_DRIFT_LIMIT = 0.8  # 3.5 standard deviations of the chart, for independent errors
_ROUNDING = 1e-9  # of the series' scale


@record
class ClassicalFit(FitWithFeatures):
    """The fit of `SimpleES`, `HoltES`, `HoltWinters` and `BrownES`."""

    loss: str
    horizon: int
    grid: dict[str, Floats] | None  # each tuned constant's axis, and every "loss"
    # Where alpha is about zero: the smoothed error of updates, in standard deviations.
    drift: Floats
    solver: dict[str, Any] | None = field(default=None, kw_only=True)  # scipy's result

    def updated(self, batch: Batch) -> Self:
        self.forms[0].check_values(batch)
        check_loss(self.loss, batch)
        after = super().updated(batch)
        frozen = np.flatnonzero(self.start[:, 0, ALPHA] <= _FROZEN_ALPHA)
        if not len(frozen):
            return after
        drift = self.drift.copy()
        drift[frozen] = self.take(frozen)._drift_after(
            batch.take(frozen), after.take(frozen)
        )
        return replace(after, drift=drift)

    def _drift_after(self, batch: Batch, after: Self) -> Floats:
        """An EWMA chart of the errors (Roberts, 1959), clipped so no outlier trips it."""
        rest = batch.without(self.coef)
        from_here = replace(self, start=self.current(), first=np.zeros_like(self.first))
        errors = rest.values - from_here.member_traces(rest, 1)[Trace.FORECAST, 0]
        freedom = np.maximum(after.degrees_of_freedom(), 1)
        spread = np.sqrt(after.totals[:, 0, SQUARES] / freedom) + _ROUNDING
        scores = np.clip(errors / rest.repeat(self.scale) / rest.repeat(spread), -3, 3)
        return rest.with_values(scores).smoothed(self.drift, _DRIFT_SMOOTHING)

    def has_drifted(self) -> Bools:
        return abs(self.drift) > _DRIFT_LIMIT

    def keeps_constants(self) -> bool:
        return True

    def loss_name(self) -> str:
        return self.loss

    def extra_columns(
        self, sheet: dict[str, Floats], history: Batch
    ) -> dict[str, Floats]:
        if len(self.seasons) > 1:
            traces = self.member_traces(
                history.without(self.coef), Trace.ROWS + len(self.seasons)
            )
            names = (f"seasonal_{length:g}" for length in self.seasons.lengths)
            return dict(zip(names, traces[Trace.ROWS :, 0], strict=True))
        if not self.forms[0].brown:
            return {}
        alpha = history.repeat(self.constants()["alpha"])
        level = sheet["level"]
        trend = sheet["trend"]
        with np.errstate(divide="ignore"):
            lag = trend * np.where(trend == 0, 0, (1 - alpha) / alpha)
        return {"s1": level - lag, "s2": level - 2 * lag}

    def _season_feature(self, forecasts: Floats, without_season: Floats) -> Floats:
        is_ratio = self.forms[0].season == MULTIPLICATIVE
        return forecasts / without_season if is_ratio else forecasts - without_season

    @np.errstate(all="ignore")
    def as_amounts(self, features: Floats) -> Floats:
        forecast, level, trend, seasonal = features
        if self.forms[0].trend == MULTIPLICATIVE:
            trend = level * (trend - 1)
        if self.forms[0].season == MULTIPLICATIVE:
            seasonal = forecast - forecast / seasonal
        return np.array([forecast, level, trend, seasonal])

    def _started_early(
        self, observed: Observed, start: Start | None
    ) -> tuple[Self, int, Ints]:
        assert start is not None
        form, batch = self.forms[0], observed.batch
        count = start.least_periods(form, self.seasons)
        heads = batch.between(
            0 * self.first, np.minimum(observed.lead + count, batch.lengths)
        )
        params, first = self.start.copy(), self.first.copy()

        def begin(series: Ints) -> None:
            params[series, 0, LEVEL:], first[series] = start.states(
                Observed(heads.take(series)), form, self.seasons
            )

        done = skip_failures(begin, batch.numbers, {})
        suited = done[0][0] if done else first[:0]
        return replace(self, start=params, first=first), count, suited

    def tuning_horizon(self) -> int:
        return self.horizon

    def grid_results(self) -> dict[str, Floats]:
        """The grid's table, with a row for each point."""
        assert self.grid is not None
        *axes, losses = self.grid.values()
        return dict(zip(self.grid, [*combinations(axes), losses.copy()], strict=True))
