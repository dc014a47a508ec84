"""The bank's level, slope and season: ahead, and as they were known in the past."""

from dataclasses import replace

import numpy as np

from ...._base.arrays import Floats, Ints
from ...._kernel.bank_layout import Constant, FilterState, FilterTrace
from ...._kernel.layout import Trace
from ...._series.batch import Batch, members_of
from ...._tuning.start import Start
from .filters import powers
from .limits import FiltersWithLimits
from .window import in_units, start_seasons


class FiltersWithFeatures(FiltersWithLimits):
    def _level_and_slope(self) -> Floats:
        """A row of each after the last period, in the series' unit."""
        level = self.member_states[:, FilterState.LEVEL]
        slope = self.member_states[:, FilterState.SLOPE]
        if self.gap.any():
            count = int(self.gap.max())
            falls = powers(self._damping(), count)
            within = np.arange(count) < self.gap[:, None, None]
            level = level + slope * (falls * within).sum(axis=2)
            slope = slope * self._damping() ** self.gap[:, None]
        return self._mixed(np.stack([level, slope], axis=2)).T

    def features_ahead(self, series: Ints, steps: Ints) -> Floats:
        rest, forecast = (
            self._mixed(paths)[series, steps]
            for paths in self._paths(int(steps.max()) + 1)
        )
        level, slope = self._level_and_slope()[:, series]
        return np.array([forecast, level, slope, forecast - rest]) * self.unit[series]

    def features_known(self, history: Batch, lead: int, start: Start | None) -> Floats:
        """The seasons are read again each time that the history has doubled."""
        known = np.full((Trace.ROWS, len(history.values)), np.nan)
        first = history.summary.lead
        for n_periods, series in members_of(history.lengths - first):
            places = (history.starts + first)[series, None] + np.arange(n_periods)
            fit, rows, n_seen = self.take(series), history.values[places], 1
            while n_seen + lead <= n_periods:
                stop = int(min(fit._next_reading(n_seen) + lead - 1, n_periods))
                found = fit._known_after(rows[:, :stop], first[series], n_seen, lead)
                known[:, places[:, n_seen + lead - 1 : stop]] = found
                n_seen = stop - lead + 1
        return known * history.spread(self.unit)

    def _next_reading(self, n_seen: int) -> float:
        if not self.seasons:
            return np.inf
        return max(2 * n_seen, self.seasons.period + 2)

    def _known_after(self, rows: Floats, first: Ints, n_seen: int, lead: int) -> Floats:
        """From each origin after so many periods, with the seasons of those."""
        n_series, n_periods = rows.shape
        seen = in_units(rows[:, :n_seen], self.unit[:, None])
        least = self.member_constants[:, Constant.LEAST_LEVEL, :1]
        lengths = tuple(m for m in self.seasons.lengths if n_seen >= round(m) + 2)
        found, *_ = start_seasons(
            np.array([seen, np.log(np.maximum(seen, least))]), lengths
        )
        cycles = np.zeros(self.cycles.shape)
        cycles[..., : found.shape[-1]] = found.swapaxes(0, 1)
        early = replace(self, cycles=cycles, anchor=first + n_seen)

        offsets = n_periods * np.arange(n_series + 1)
        batch = Batch(rows.ravel(), offsets, np.empty((rows.size, 0)))
        origins = offsets[:-1, None] + np.arange(n_seen - 1, n_periods - lead)
        trials = origins.ravel(), np.full(origins.size, lead)
        _, trace, forecasts = early._filtered(batch, first, trials=trials)
        forecasts = forecasts.reshape(origins.shape)
        level, slope = (
            trace[FilterTrace.LEVEL, origins],
            trace[FilterTrace.SLOPE, origins],
        )
        phi = self.member_constants[:, Constant.PHI]
        reach = self._mixed(powers(phi, lead).sum(axis=2, keepdims=True))
        return np.array([forecasts, level, slope, forecasts - level - reach * slope])
