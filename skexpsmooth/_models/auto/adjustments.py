"""What `AutoES` takes out of a series before it smooths it, and puts back after."""

from typing import Self

import numpy as np

from ..._base.arrays import Bools, Floats, Ints
from ..._base.record import record
from ..._screening.findings import Findings
from ..._seasons.harmonics import MOST_WAVES, Waves, find_waves, wave_at
from ..._series.batch import Batch
from ..._series.by_series import BySeries


@record
class Adjustments(BySeries):
    """A value is ``factor * smoothed + offset``, unless it is set aside."""

    findings: Findings
    cycles: tuple[float, ...]  # the lengths of the smooth seasons
    waves: Waves  # by series, season and harmonic
    logarithmic: Bools  # by series and season: the waves are of a factor's logarithm
    # Added to the values before a factor divides them, so that it is never near zero.
    lifts: Floats  # by series, season and period of the whole seasons

    @classmethod
    def of(cls, findings: Findings) -> Self:
        count = len(findings.ended)
        return cls(
            findings,
            (),
            np.empty((count, 0, MOST_WAVES), complex),
            np.empty((count, 0), bool),
            np.empty((count, 0, 1)),
        )

    def with_season(self, batch: Batch, length: float, shorter: int) -> Self:
        """Also take out the smooth season of this length, where the series have one."""
        rest = self.to_smooth(batch)
        waves, logarithmic, lift = find_waves(rest, length, shorter)
        lifts = np.zeros((len(batch), len(self.cycles) + 1, shorter))
        lifts[:, :-1] = self.lifts
        if len(lifted := np.flatnonzero(lift)):
            pattern = _pattern(rest.take(lifted), shorter)
            lifts[lifted, -1] = lift[lifted, None] * pattern
        return self.changed(
            cycles=(*self.cycles, length),
            waves=np.concatenate([self.waves, waves[:, None]], axis=1),
            logarithmic=np.c_[self.logarithmic, logarithmic],
            lifts=lifts,
        )

    @property
    def moves_values(self) -> bool:
        return self.findings.moves_values or bool(self.cycles and self.waves.any())

    def levels(self, series: Ints, periods: Ints) -> tuple[Floats, Floats]:
        """The factors and offsets for changes of level, and for an end of sales."""
        return self.findings.levels(series, periods)

    def mean_lift(self) -> Floats:
        """How far each series' smoothed level is above its own."""
        return self.lifts.mean(axis=2).sum(axis=1)

    def _lift_at(self, k: int, series: Ints, periods: Ints) -> Floats:
        return self.lifts[series, k, periods % self.lifts.shape[2]]

    def lifts_ahead(self, origins: Ints, horizon: int) -> tuple[Floats, Floats]:
        """By series and step: the lift, and what it adds to a forecast.

        The rest of the forecast is in proportion to the value at the origin.
        """
        series, steps = np.indices((len(origins), horizon)).reshape(2, -1)
        periods = origins[series] + 1 + steps
        lifts, gains = found = np.zeros((2, len(series)))
        for k, length in enumerate(self.cycles):
            now = wave_at(self.waves[:, k], length, np.arange(len(origins)), origins)
            rise = wave_at(self.waves[:, k], length, series, periods) - now[series]
            lift = self._lift_at(k, series, periods)
            lifts += lift
            gains += lift * np.expm1(rise * self.logarithmic[series, k])
        found *= self.levels(series, periods)[0]
        found *= ~self.findings.is_closed(series, periods)
        return lifts.reshape(-1, horizon), gains.reshape(-1, horizon)

    def at(self, series: Ints, periods: Ints) -> tuple[Floats, Floats]:
        """The factor and offset at each of these series' periods."""
        factor, offset = self.levels(series, periods)
        for k, length in enumerate(self.cycles):
            wave = wave_at(self.waves[:, k], length, series, periods)
            scales = self.logarithmic[series, k]
            lift = self._lift_at(k, series, periods)
            offset = offset + factor * (wave * ~scales - lift)
            factor = factor * np.exp(wave * scales)
        is_open = ~self.findings.is_closed(series, periods)
        return factor * is_open, offset * is_open

    def to_smooth(self, batch: Batch, elapsed: Ints | None = None) -> Batch:
        """Series that begin after so many periods, with NaN for what is set aside."""
        if elapsed is None:
            batch = self.findings.without_outliers(batch)
        if not self.moves_values:
            return batch
        periods = batch.periods() + (0 if elapsed is None else batch.repeat(elapsed))
        factor, offset = self.at(batch.owners(), periods)
        smoothed = (batch.values - offset) / np.where(factor > 0, factor, np.nan)
        return batch.with_values(smoothed)


def _pattern(batch: Batch, period: int) -> Floats:
    """Each period's mean over the series' mean. A flat lift would unlearn this season."""
    values = np.maximum(batch.values / batch.repeat(batch.scale), 0)
    known = ~np.isnan(values)
    cells = batch.owners() * period + batch.periods() % period
    sums, counts = (
        np.bincount(cells[known], terms, len(batch) * period).reshape(-1, period)
        for terms in (values[known], None)
    )
    mean = sums.sum(axis=1, keepdims=True) / counts.sum(axis=1, keepdims=True)
    return (sums / mean + 1) / (counts + 1)
