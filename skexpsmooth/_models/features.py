"""What a smoothing model knew some periods before each of its own, given its constants.

Start states are usually read from later values too. Here they come from the first few
alone, and until those have passed, from the very first.
"""

from abc import abstractmethod
from dataclasses import replace
from typing import Self

import numpy as np

from .._base.arrays import Floats, Ints
from .._kernel.dispatch import kernel
from .._kernel.layout import LEVEL, MULTIPLICATIVE, PHI, SQUARED, TREND, Column, Trace
from .._series.batch import Batch, Observed
from .._tuning.start import Start
from .smoothing import SmoothingFit


class FitWithFeatures(SmoothingFit):
    @abstractmethod
    def _started_early(
        self, observed: Observed, start: Start | None
    ) -> tuple[Self, int, Ints]:
        """The fit started from as few periods as will do; their number; and for whom."""

    def _season_feature(self, forecasts: Floats, without_season: Floats) -> Floats:
        return forecasts - without_season

    def features_ahead(self, series: Ints, steps: Ints) -> Floats:
        params = self.current()[series].swapaxes(0, 1)
        forecasts = self.member_forecasts(int(steps.max()) + 1)[series, :, steps].T
        level, trend = params[..., LEVEL], params[..., TREND]
        return self._features(series, forecasts, level, trend, steps + 1)

    def features_known(self, history: Batch, lead: int, start: Start | None) -> Floats:
        observed, owners = Observed(history), history.owners()
        seen = history.periods() - lead + 1 - observed.lead[owners]  # at each origin
        cold = replace(
            self, start=self._first_value_start(observed), first=observed.lead
        )
        known = cold._run_ahead(history, lead)
        warmed, count, series = cold._started_early(observed, start)
        if len(series):
            ready = np.isin(owners, series) & (seen >= count)
            known[:, ready] = warmed._run_ahead(history, lead)[:, ready]
        known[:, seen < 1] = np.nan
        return known

    def _first_value_start(self, observed: Observed) -> Floats:
        """Parameter vectors with that value as the level, and no trend or season."""
        params = self.start.copy()
        params[..., LEVEL:] = 0
        params[..., LEVEL] = observed.values[observed.starts, None]
        seasons = self.seasons
        for vectors, form in zip(params.swapaxes(0, 1), self.forms, strict=True):
            vectors[:, TREND] = form.trend == MULTIPLICATIVE
            for length, slots in zip(seasons.lengths, seasons.slots(), strict=True):
                vectors[:, slots] = form.season == MULTIPLICATIVE and length % 1 == 0
        return params

    def _run_ahead(self, history: Batch, lead: int) -> Floats:
        def lagged(rows: Floats, lag: int) -> Floats:
            return np.array([history.with_values(row).lagged(lag) for row in rows])

        traces = self.member_traces(history)
        level, trend = (lagged(traces[row], lead) for row in (Trace.LEVEL, Trace.TREND))
        begin, size = history.starts + self.first, len(history.values)
        out = (begin[:, None] + np.arange(len(self.forms)) * size) * lead
        jobs = self.jobs(begin, history.offsets[1:], out)
        jobs[..., Column.HORIZON], jobs[..., Column.SPACING] = lead, 1
        jobs[..., Column.LOSS] = SQUARED
        ahead = np.full((len(self.forms), size, lead), np.nan)
        kernel().run(jobs, history.values, self.start, ahead[None])
        forecasts = lagged(ahead[..., -1], lead - 1) if lead > 1 else ahead[..., -1]
        return self._features(history.owners(), forecasts, level, trend, lead)

    @np.errstate(all="ignore")
    def _features(
        self,
        series: Ints,
        forecasts: Floats,
        level: Floats,
        trend: Floats,
        steps: Ints | int,
    ) -> Floats:
        """The weighted mean over the members. The season is the rest of the forecast."""
        phi = self.start[series, :, PHI].T
        reach = np.where(phi < 1, phi * (1 - phi**steps) / (1 - phi), steps)
        grows = self.forms[0].trend == MULTIPLICATIVE
        projected = level * trend**reach if grows else level + reach * trend
        season = self._season_feature(forecasts, projected)
        rows = np.array([forecasts, level, trend, season])
        weights = np.where(np.isfinite(rows).all(axis=0), self.weights[series].T, 0)
        return (np.where(weights > 0, rows, 0) * weights).sum(axis=1) / weights.sum(
            axis=0
        )
