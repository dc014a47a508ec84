"""The naive forecast: smoothing that remembers only the last value, or the last season."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from .._base.record import record
from .._distributions.distribution import Variance
from .._kernel.holes import fill_holes
from .._kernel.layout import (
    ADDITIVE,
    ALPHA,
    GAMMA,
    LEVEL,
    NO_SEASON,
    NONE,
    PHI,
    SEASON,
    SQUARES,
    TREND,
    Seasons,
)
from .._seasons.first_cycles import first_cycles
from .._series.batch import Batch, Observed, members_of
from .._series.checks import check_series
from .._time.seasons import CalendarSeasons, SeasonLengths
from .._tuning.form import Form
from .._tuning.start import Start
from .features import FitWithFeatures
from .spec import Spec


@dataclass(frozen=True)
class NaiveSpec(Spec):
    season_lengths: SeasonLengths
    drift: bool

    def features(self) -> list[bool]:
        return [True, True, self.drift, self.season_lengths != ()]

    def seasons_of(
        self, batch: Batch, calendar: CalendarSeasons
    ) -> list[tuple[Seasons, Ints]]:
        """Those that lack a whole cycle are a group of their own."""
        spans = batch.summary.reach - batch.summary.lead
        return [
            (seasons, series[items])
            for seasons, series in super().seasons_of(batch, calendar)
            for _, items in members_of(1 * (spans[series] < seasons.period))
        ]

    def periods_to_fit(self, history: Batch, n_first: Ints) -> Ints:
        return history.lengths

    def fit(self, batch: Batch, seasons: Seasons, alone: bool) -> "NaiveFit":
        observed, asked = Observed(batch), seasons.period
        check_series(observed)
        if (observed.reach - observed.lead < asked).any():
            seasons = NO_SEASON
        count, period = len(batch), seasons.period
        slope = _mean_change(observed, period) if self.drift else np.zeros(count)
        form = Form(ADDITIVE if self.drift else NONE, ADDITIVE if seasons else NONE)
        return NaiveFit.begin(
            observed,
            _start(observed, period, slope),
            observed.lead + period,
            seasons=seasons,
            forms=(form,),
            weights=np.ones((count, 1)),
            scale=batch.scale,
            coef=np.empty((count, 0)),
            rank=np.zeros(count, dtype=np.int64),
            period_asked=asked,
        )


@record
class NaiveFit(FitWithFeatures):
    period_asked: int  # a series that is shorter has no season yet

    def n_parameters(self) -> Ints:
        return np.full(len(self), self.seasons.period + bool(self.forms[0].trend))

    def outdated(self, earlier: Self) -> Bools:
        """The drift is that of all values, and a season begins once it is whole."""
        if self.forms[0].trend or self.seasons.period < self.period_asked:
            return self.n_values > earlier.n_values
        return super().outdated(earlier)

    def variance(self, horizon: int) -> Variance:
        walk = super().variance(horizon)
        return Variance(walk.constant + self._variance_of_drift(horizon))

    def shared_variance(self, horizon: int) -> Floats:
        total = self.variance(horizon).constant
        return self._variance_of_drift(horizon) / np.where(total > 0, total, 1)

    def _variance_of_drift(self, horizon: int) -> Floats:
        """Its error, that of a mean change, adds up over the cycles ahead."""
        if not self.forms[0].trend:
            return np.zeros((len(self), horizon))
        cycles = (self.gap[:, None] + np.arange(horizon)) // self.seasons.period + 1
        of_one = self.totals[:, 0, SQUARES] / self.degrees_of_freedom()
        return (of_one / self.n_errors)[:, None] * cycles**2

    def names(self) -> np.ndarray:
        name = "the last season" if self.seasons else "the last value"
        drift = ", with drift" if self.forms[0].trend else ""
        return np.full(len(self), name + drift, dtype=object)

    def constants(self) -> dict[str, Floats]:
        return {}

    def details(self) -> dict[str, Any]:
        return {}

    def _started_early(
        self, observed: Observed, start: Start | None
    ) -> tuple[Self, int, Ints]:
        period = self.seasons.period
        params = _start(observed, period, self.end[:, 0, TREND])
        fit = replace(self, start=params, first=observed.lead + period)
        return fit, period + 1, observed.batch.numbers


def _start(observed: Observed, period: int, slope: Floats) -> Floats:
    """Parameter vectors after the first cycle, from which the recursion repeats it."""
    params = np.zeros((len(slope), 1, SEASON + period))
    params[..., GAMMA if period > 1 else ALPHA] = params[..., PHI] = 1
    params[:, 0, TREND] = slope
    if period == 1:
        params[:, 0, LEVEL] = observed.values[observed.starts]
        return params
    cycle = fill_holes(*first_cycles(observed, period, 1), period, False)
    at_its_end = cycle + np.outer(slope, np.arange(period)[::-1])
    params[:, 0, LEVEL] = at_its_end.mean(axis=1)
    params[:, 0, SEASON:] = at_its_end - params[:, 0, LEVEL, None]
    return params


def _mean_change(observed: Observed, period: int) -> Floats:
    """For each period: from the first value to the last, or from cycle to cycle."""
    batch = observed.batch
    if period > 1:
        return batch.mean(batch.values - batch.lagged(period)) / period
    first, last = observed.values[np.array([observed.starts, observed.offsets[1:] - 1])]
    return (last - first) / np.maximum(observed.reach - observed.lead - 1, 1)
