"""Refuse series that a model cannot take."""

import math
import sys
from contextlib import AbstractContextManager, nullcontext

import numpy as np

from .._base.arrays import Floats, Ints
from .batch import Batch, Observed
from .faults import Fault, refuse

_LARGEST_ROOT = math.sqrt(sys.float_info.max)
_VAST = 1e300  # sums and limits of such values can overflow under any model


def all_finite(array: Floats) -> bool:
    return np.count_nonzero(np.isfinite(array)) == array.size


def check_series(observed: Observed) -> None:
    """Refuse series that no model can be fitted to."""
    if math.isfinite(sum(observed.batch.summary.extent.tolist())):
        return
    check_finite(observed.batch)
    refuse(
        observed.counts == 0,
        lambda _: Fault("y has only missing values (NaN). At least 1 value is needed."),
    )


def check_finite(batch: Batch) -> None:
    batch.refuse_values(
        np.isinf(batch.values),
        lambda _: (
            "y is infinity at {place}. Correct it, or put NaN for a missing value."
        ),
    )


def check_update(batch: Batch, scale: Floats) -> None:
    """Refuse new values whose errors, in units of the fit's scale, cannot be squared."""
    too_large = abs(batch.values) / _LARGEST_ROOT > batch.repeat(scale)
    if not np.count_nonzero(too_large):
        return
    check_finite(batch)
    batch.refuse_values(
        too_large,
        lambda value: (
            f"y is {value:.3g} at {{place}}, so far beyond the fitted values that its "
            "squared error overflows. If it stands for a missing value, put NaN. If it "
            "is real, call fit on the whole series."
        ),
    )


def quiet_if_vast(batch: Batch) -> AbstractContextManager:
    """Silence NumPy where the values must overflow. Fits and answers are checked after."""
    if max(batch.scale.tolist()) < _VAST:
        return nullcontext()
    return np.errstate(over="ignore", invalid="ignore")


def overflow_advice(scale: float, for_model: str) -> str:
    """The way out of an overflow: `for_model`, unless the values themselves cause it."""
    if scale < _VAST:
        return for_model
    return (
        f"The size of y reaches {scale:.3g}, near the largest float. If that stands for "
        "a missing or infinite value, put NaN. If it is real, use a larger unit."
    )


def check_count(counts: Ints, needed: int, purpose: str, way_out: str) -> None:
    """Refuse series with fewer values than `needed`."""
    refuse(
        counts < needed,
        lambda i: Fault(
            f"At least {needed} values are needed {purpose}, but y has {counts[i]} "
            f"(n_samples={counts[i]}). {way_out}"
        ),
    )
