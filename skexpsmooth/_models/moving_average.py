"""The moving average. Nothing is tuned."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .._base.arrays import Floats, Ints
from .._base.record import record
from .._distributions.distribution import Variance
from .._kernel.layout import NO_SEASON, Seasons, Trace
from .._series.batch import Batch, Observed, offsets_of, ranges
from .._series.checks import check_count, check_series, check_update
from .._time.seasons import SeasonLengths
from .fit import Fit, States, blank_fields
from .spec import Spec


@dataclass(frozen=True)
class MovingAverageSpec(Spec):
    weights: tuple[float, ...]  # newest first; they sum to 1
    season_lengths: SeasonLengths = ()

    def fit(self, batch: Batch, seasons: Seasons, alone: bool) -> "MovingAverageFit":
        return MovingAverageFit.begin(batch, self.weights)


@record
class MovingAverageFit(Fit):
    """A missing value leaves the window as it is."""

    weights: tuple[float, ...]  # newest first; they sum to 1
    recent: Floats  # the last values, oldest first
    first_mean: Floats
    squares: Floats

    @classmethod
    def begin(cls, batch: Batch, weights: tuple[float, ...]) -> Self:
        observed = Observed(batch)
        window = len(weights)
        check_series(observed)
        check_count(observed.counts, window, "for this window", "Use a smaller window.")
        periods, values, _ = observed.head(window)
        first = observed.lead + periods[:, -1] + 1
        blank = cls(
            seasons=NO_SEASON,
            weights=weights,
            recent=np.full(values.shape, np.nan),
            first_mean=_average(values, weights),
            squares=np.zeros(len(batch)),
            **blank_fields(batch.scale, first, np.empty((len(batch), 0))),
        )
        return blank.updated(batch)

    def _smooth(
        self, observed: Observed, recent: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The average before and after each period, and the new recent values."""
        batch = observed.batch
        window = len(self.weights)
        offsets = offsets_of(observed.counts + window)
        joined = np.empty(offsets[-1])
        joined[offsets[:-1, None] + np.arange(window)] = recent
        joined[ranges(offsets[:-1] + window, observed.counts)] = observed.values
        averages = np.convolve(joined, self.weights, mode="valid")

        present = ~np.isnan(batch.values)
        after = np.cumsum(present) + batch.repeat(window * np.arange(len(batch)))
        last = joined[offsets[1:, None] + np.arange(-window, 0)]
        return averages[after - present], averages[after], last

    def updated(self, batch: Batch) -> Self:
        check_update(batch, self.scale)
        observed = Observed(batch)
        fitted, _, recent = self._smooth(observed, self.recent)
        errors = (batch.values - fitted) / batch.repeat(self.scale)
        present = ~np.isnan(errors)
        return replace(
            self,
            recent=recent,
            squares=self.squares
            + batch.reduce(np.add, np.where(present, errors**2, 0)),
            **self._counters_after(observed, batch.reduce(np.add, present.astype(int))),
        )

    def forecast(self, horizon: int) -> Floats:
        return _average(self.recent, self.weights)[:, None].repeat(horizon, axis=1)

    def _alpha(self) -> float:
        """That of simple smoothing whose data has the same mean age."""
        return 1 / np.dot(self.weights, np.arange(1, len(self.weights) + 1))

    def variance(self, horizon: int) -> Variance:
        growth = 1 + self._alpha() ** 2 * (self.gap[:, None] + np.arange(horizon))
        return Variance((self.squares / self.n_errors)[:, None] * growth)

    def responses(self, horizon: int) -> Floats:
        return np.tile(np.where(np.arange(horizon), self._alpha(), 1), (len(self), 1))

    def replay(self, history: Batch) -> Floats:
        trace = np.full((Trace.ROWS, len(history.values)), np.nan)
        empty = np.full(self.recent.shape, np.nan)
        trace[Trace.FORECAST], trace[Trace.LEVEL], _ = self._smooth(
            Observed(history), empty
        )
        return trace

    def opening(self, series: Ints, periods: Ints) -> Floats:
        return self.first_mean[series]

    def n_parameters(self) -> Ints:
        return np.full(len(self), len(self.weights))

    def names(self) -> np.ndarray:
        return np.full(len(self), f"window of {len(self.weights)}", dtype=object)

    def details(self) -> dict[str, Any]:
        return {"Weights": (self.weights, "(newest first)")}

    def states(self) -> States:
        return States(float(self.forecast(1)[0, 0]))


def _average(oldest_first: Floats, weights: tuple[float, ...]) -> Floats:
    return (oldest_first * weights[::-1]).sum(axis=1)
