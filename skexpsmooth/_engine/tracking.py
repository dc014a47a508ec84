"""Trigg's tracking signal, which shows when a series has left its forecasts.

Trigg (1964), Monitoring a forecasting system, Operational Research Quarterly 15(3).
"""

import numpy as np

from .._base.arrays import Floats
from .._series.batch import Batch

SMOOTHING = 0.1
_ROUNDING = 1e-9  # errors below it, in units of the series' scale, are none


def tracking_signal(errors: Batch) -> Floats:
    """Each series' smoothed error over its smoothed absolute error, from -1 to 1.

    The first starts at zero and the second at the mean absolute error, so that a young
    series raises no more false alarms than an old one. It is NaN with no error to go by.
    """
    present = ~np.isnan(errors.values)
    counts = errors.total(present)
    later = errors.repeat(np.cumsum(counts)) - np.cumsum(present)
    weighted = SMOOTHING * (1 - SMOOTHING) ** later * errors.values
    start = (1 - SMOOTHING) ** counts * errors.mean(abs(errors.values))
    size = errors.total(abs(weighted)) + start
    signal = errors.total(weighted) / np.where(size > _ROUNDING, size, np.inf)
    return np.where(counts > 0, signal, np.nan)
