"""A season that is no whole number of periods long, such as a year of weeks."""

from typing import Self

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from .._base.record import record
from .._base.rules import Rule
from .._series.batch import Batch
from .._series.step import Step
from .harmonics import Waves, find_waves, wave_at

_SIZE_ERROR = 0.3  # of what the added constant contributes, as a season's size varies


@record
class SmoothSeason(Step):
    length: float
    waves: Waves  # by series and harmonic; zeros where there is no season
    logarithmic: Bools  # the waves are of a factor's logarithm
    # Added to the values before a factor divides them, so that it is never near zero.
    added: Floats  # by series and period of the whole seasons

    @classmethod
    def of(cls, batch: Batch, length: float, shorter: int) -> Self:
        """That of each series. `shorter` is the length of its longest whole season."""
        waves, logarithmic, mean = find_waves(batch, length, shorter)
        added = np.zeros((len(batch), shorter))
        if len(deep := np.flatnonzero(mean)):
            added[deep] = mean[deep, None] * _pattern(batch.take(deep), shorter)
        return cls(length, waves, logarithmic, added)

    @property
    def moves_values(self) -> bool:
        return bool(self.waves.any())

    def at(self, series: Ints, periods: Ints) -> tuple[Floats, Floats]:
        wave = wave_at(self.waves, self.length, series, periods)
        scales = self.logarithmic[series]
        return np.exp(wave * scales), wave * ~scales - self.added_at(series, periods)

    def added_at(self, series: Ints, periods: Ints | None = None) -> Floats:
        if periods is None:
            return self.added.mean(axis=1)[series]
        return self.added[series, periods % self.added.shape[1]]

    def std_error(self, series: Ints, periods: Ints, origins: Ints) -> Floats | float:
        """The rest of a forecast is in proportion to the value at the origin."""
        if not (self.added.any() and Rule.SEASON_SIZE_ERROR):
            return 0.0
        then, now = (
            wave_at(self.waves, self.length, series, at) for at in (periods, origins)
        )
        growth = np.expm1((then - now) * self.logarithmic[series])
        return _SIZE_ERROR * self.added_at(series, periods) * growth


def _pattern(batch: Batch, period: int) -> Floats:
    """Each period's mean over that of all. A flat constant would unlearn this season."""
    if not Rule.CONSTANT_BY_WEEKDAY:
        return np.ones((len(batch), period))
    values = np.maximum(batch.values / batch.repeat(batch.scale), 0)
    known = ~np.isnan(values)
    cells = batch.owners() * period + batch.periods() % period
    sums, counts = (
        np.bincount(cells[known], terms, len(batch) * period).reshape(-1, period)
        for terms in (values[known], None)
    )
    mean = sums.sum(axis=1, keepdims=True) / counts.sum(axis=1, keepdims=True)
    return (sums / mean + 1) / (counts + 1)
