"""A season that is no whole number of periods long, such as a year of weeks."""

from typing import Self

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from .._base.record import record
from .._series.batch import Batch
from .._series.step import Step
from .find_waves import find_waves
from .harmonics import Waves, wave_at

_USUAL_SWING = 0.1  # a yearly season's standard deviation, in means
_VARIES = 1.25  # times the error of the waves, as no two years are quite alike
_SIZE_ERROR = 0.3  # of what the added constant contributes, as a season's size varies


@record
class SmoothSeason(Step):
    length: float
    waves: Waves  # by series and harmonic; zeros where there is no season
    errors: Floats  # the standard error of each
    logarithmic: Bools  # the waves are of a factor's logarithm
    # Added to the values before a factor divides them, so that it is never near zero.
    added: Floats  # by series and period of the whole seasons

    @classmethod
    def of(cls, batch: Batch, length: float, shorter: int) -> Self:
        """That of each series. `shorter` is the length of its longest whole season."""
        waves, errors, logarithmic, mean = find_waves(batch, length, shorter)
        added = np.zeros((len(batch), shorter))
        if len(deep := np.flatnonzero(mean)):
            added[deep] = mean[deep, None] * _pattern(batch.take(deep), shorter)
        summary = batch.summary
        if np.count_nonzero(unseen := np.maximum(1 - summary.n_values / length, 0)):
            # The part of the cycle that was never seen may differ as others' seasons do.
            scaled = batch.values / batch.spread(batch.scale)
            size = abs(batch.mean(scaled))
            spread = np.sqrt(np.maximum(batch.mean(scaled**2) - size**2, 0))
            swing = np.minimum(spread, _USUAL_SWING * size) * np.sqrt(unseen)
            swing *= np.where(logarithmic, 1 / (size + 1e-300), batch.scale)
            errors[:, 0] = np.hypot(errors[:, 0], swing)
        return cls(length, waves, _VARIES * errors, logarithmic, added)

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

    def uncertainty(
        self, series: Ints, periods: Ints, origins: Ints
    ) -> tuple[Floats, Floats]:
        # The level has taken in the waves' error at the origin, so their change counts.
        units = self.errors.max(axis=1) + 1e-300
        variances = (self.errors / units[:, None]) ** 2 + 0j
        shared = wave_at(variances, self.length, series, periods - origins)
        error = np.sqrt(2 * abs(variances.real.sum(axis=1)[series] - shared))
        error *= units[series]
        scales = self.logarithmic[series]
        absolute = error * ~scales
        if self.added.any():
            # The rest of a forecast is in proportion to the value at the origin.
            then, now = (
                wave_at(self.waves, self.length, series, at)
                for at in (periods, origins)
            )
            growth = np.expm1((then - now) * scales)
            absolute += _SIZE_ERROR * self.added_at(series, periods) * abs(growth)
        return absolute, (error * scales) ** 2

    def seasons(self) -> dict[float, Bools]:
        return {self.length: np.count_nonzero(self.waves, axis=1) > 0}


def _pattern(batch: Batch, period: int) -> Floats:
    """Each period's mean over that of all. A flat constant would unlearn this season."""
    values = np.maximum(batch.values / batch.repeat(batch.scale), 0)
    known = ~np.isnan(values)
    cells = batch.owners() * period + batch.periods() % period
    sums, counts = (
        np.bincount(cells[known], terms, len(batch) * period).reshape(-1, period)
        for terms in (values[known], None)
    )
    mean = sums.sum(axis=1, keepdims=True) / counts.sum(axis=1, keepdims=True)
    return (sums / mean + 1) / (counts + 1)
