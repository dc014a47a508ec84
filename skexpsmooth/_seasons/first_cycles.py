"""The first cycles of each series, and the seasonal indices in them."""

import numpy as np

from .._base.arrays import Floats, Ints
from .._kernel.holes import cycles_of, nan_mean
from .._kernel.layout import CYCLES
from .._series.batch import Observed


def first_cycles(
    observed: Observed, period: int, most: int = CYCLES
) -> tuple[Floats, Ints]:
    """A row of whole cycles from each first value on, NaN past its length."""
    lengths = np.minimum(observed.reach - observed.lead, most * period)
    columns = np.arange(-(-int(lengths.max()) // period) * period)
    positions = (observed.batch.starts + observed.lead)[:, None] + columns
    rows = observed.batch.values.take(positions, mode="clip")
    return np.where(columns < lengths[:, None], rows, np.nan), lengths


@np.errstate(all="ignore")  # a series with zeros has no use for multiplicative ones
def first_indices(
    observed: Observed, lengths: list[int], multiplicative: bool, most: int = 1
) -> tuple[Floats, list[Floats]]:
    """The level of the longest season's first cycle, and each season's indices in it.

    A missing value is taken from a later cycle, up to the `most`.
    """
    if not lengths:
        return observed.head(3)[1].mean(axis=1), []
    cycles = first_cycles(observed, lengths[-1], most)[0].reshape(
        len(observed.counts), -1, lengths[-1]
    )
    rows = cycles[:, 0]
    for later in cycles.swapaxes(0, 1)[1:]:
        rows = np.where(np.isnan(rows), later, rows)
    level = nan_mean(rows)
    take_out = np.divide if multiplicative else np.subtract
    rest = take_out(rows, level[:, None])
    found = []
    for length in lengths:
        indices = nan_mean(cycles_of(rest, length))
        found.append(np.where(np.isfinite(indices), indices, multiplicative))
        rest = take_out(rest, found[-1][:, np.arange(rest.shape[1]) % length])
    return level, found
