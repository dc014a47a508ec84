"""What `AutoES` takes out of a series before it smooths it, and puts back after."""

from typing import Self

import numpy as np

from .._recursion.layout import Bools, Floats, Ints
from .._series.batch import Batch
from .._series.by_series import BySeries
from .._series.record import record
from .._tuning.findings import Findings
from .._tuning.harmonics import MOST_WAVES, Waves, find_waves, wave_at


@record
class Adjustments(BySeries):
    """A value is ``factor * smoothed + offset``, unless it is set aside."""

    findings: Findings
    cycles: tuple[float, ...]  # the lengths of the smooth seasons
    waves: Waves  # by series, season and harmonic
    logarithmic: Bools  # by series and season: the waves are of a factor's logarithm

    @classmethod
    def of(cls, findings: Findings) -> Self:
        count = len(findings.ended)
        return cls(
            findings,
            (),
            np.empty((count, 0, MOST_WAVES), complex),
            np.empty((count, 0), bool),
        )

    def with_season(self, batch: Batch, length: float, shorter: int) -> Self:
        """Also take out the smooth season of this length, where the series have one."""
        waves, logarithmic = find_waves(self.to_smooth(batch), length, shorter)
        return self.changed(
            cycles=(*self.cycles, length),
            waves=np.concatenate([self.waves, waves[:, None]], axis=1),
            logarithmic=np.c_[self.logarithmic, logarithmic],
        )

    @property
    def moves_values(self) -> bool:
        return self.findings.moves_values or bool(self.cycles and self.waves.any())

    def levels(self, series: Ints, periods: Ints) -> tuple[Floats, Floats]:
        """The factors and offsets for changes of level, and for an end of sales."""
        return self.findings.levels(series, periods)

    def at(self, series: Ints, periods: Ints) -> tuple[Floats, Floats]:
        """The factor and offset at each of these series' periods."""
        factor, offset = self.levels(series, periods)
        for k, length in enumerate(self.cycles):
            wave = wave_at(self.waves[:, k], length, series, periods)
            scales = self.logarithmic[series, k]
            offset = offset + factor * wave * ~scales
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
