"""The size of the forecast's errors, from those that it made on values not yet seen."""

import numpy as np

from ...._base.arrays import Floats, Ints
from ...._base.record import record
from ...._kernel.holes import quantile_of
from ...._series.by_series import BySeries
from .window import Window

FREEDOM = 5  # of Student's t, whose scale is then about the mean absolute error
_LEAST_SIZE = 0.05  # of a forecast, in the series' unit
_CAP = 4  # times the upper quartile of the errors
_POWERS = 0.05, 1


@record
class Calibration(BySeries):
    """An error's typical size is ``first * lead ** power * size ** growth``."""

    first: Floats
    power: Floats
    growth: Floats

    @classmethod
    def of(cls, window: Window, forecasts: Floats) -> "Calibration":
        """`forecasts` has a row for each series, and a column for each trial."""
        n_series = len(forecasts)
        growth = np.where(window.low >= 0, 0.5, 0)
        if not forecasts.size:
            return cls(np.zeros(n_series), np.full(n_series, 0.5), growth)
        errors = abs(window.rows[:, window.targets] - forecasts)
        errors /= _sizes(forecasts, growth)
        # The noise stands in where most values repeat exactly.
        caps = np.fmax(_CAP * quantile_of(errors, 0.75), 2 * window.noise())[:, None]
        errors = np.nan_to_num(np.minimum(errors, caps)) + 1e-15
        weights = window.memory[:, window.targets] + 1e-300
        weights /= weights.sum(axis=1, keepdims=True)
        logs = np.log(window.leads)
        logs = logs - (weights * logs).sum(axis=1, keepdims=True)
        mean = (weights * errors).sum(axis=1, keepdims=True)
        rise = (weights * logs * np.log(errors + 0.2 * mean)).sum(axis=1)
        power = np.clip(rise / ((weights * logs**2).sum(axis=1) + 1e-9), *_POWERS)
        first = (weights * errors / window.leads ** power[:, None]).sum(axis=1)
        return cls(first, power, growth)

    def at(self, leads: Ints, forecasts: Floats) -> Floats:
        """By series and step."""
        by_lead = self.first[:, None] * leads ** self.power[:, None]
        return by_lead * _sizes(forecasts, self.growth)


def _sizes(forecasts: Floats, growth: Floats) -> Floats:
    return np.maximum(forecasts, _LEAST_SIZE) ** growth[:, None]
