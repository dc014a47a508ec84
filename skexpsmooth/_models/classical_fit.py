"""One smoothing model, with what it was tuned for."""

from dataclasses import field, replace
from typing import Any, Self

import numpy as np

from .._base.arrays import Floats, Ints
from .._base.record import record
from .._kernel.layout import LEVEL, MULTIPLICATIVE, Trace
from .._series.batch import Batch, Observed
from .._series.faults import skip_failures
from .._tuning.grid import combinations
from .._tuning.loss import check_loss
from .._tuning.start import Start
from .features import FitWithFeatures


@record
class ClassicalFit(FitWithFeatures):
    """The fit of `SimpleES`, `HoltES`, `HoltWinters` and `BrownES`."""

    loss: str
    horizon: int
    grid: dict[str, Floats] | None  # each tuned constant's axis, and every "loss"
    solver: dict[str, Any] | None = field(default=None, kw_only=True)  # scipy's result

    def updated(self, batch: Batch) -> Self:
        self.forms[0].check_values(batch)
        check_loss(self.loss, batch)
        return super().updated(batch)

    def loss_name(self) -> str:
        return self.loss

    def own_columns(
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
