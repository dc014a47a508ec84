"""Refuse series that a model cannot take."""

import math

import numpy as np

from .._recursion.layout import Floats, Ints
from .batch import Batch, Observed
from .faults import Fault, refuse


def all_finite(array: Floats) -> bool:
    """A third of the time of `all`, on a short array."""
    return 0 not in np.isfinite(array).tobytes()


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


def check_count(counts: Ints, needed: int, purpose: str, way_out: str) -> None:
    """Refuse series with fewer values than `needed`."""
    refuse(
        counts < needed,
        lambda i: Fault(
            f"At least {needed} values are needed {purpose}, but y has {counts[i]} "
            f"(n_samples={counts[i]}). {way_out}"
        ),
    )
