"""When to tune a series again, if its first fit had nothing to tune on.

All constants fit a constant history alike, and the tie goes to an alpha of zero, which
never moves. So such a series is tuned again once it varies: after each of the next
`_EVERY_PERIOD` periods, and then whenever their number has doubled. That depends on the
history alone, and not on how it was cut into updates.
"""

import numpy as np

from .._base.arrays import Floats, Ints
from .._series.batch import Batch

_EVERY_PERIOD = 16


def first_periods(lengths: Ints) -> Ints:
    """The first fit's periods, for new ids. One with few counts as begun with one."""
    return np.where(lengths <= _EVERY_PERIOD, 1, lengths)


def first_values(batch: Batch) -> Floats:
    """Each series' first that is not missing; NaN if it has none."""
    lead = np.minimum(batch.summary.lead, batch.lengths - 1)
    return batch.values[batch.starts + lead]


def constant_periods(batch: Batch, constants: Floats) -> Ints:
    """How many periods of each series pass before a value differs from its constant."""
    # Most series vary at once, so only the others are read to their end.
    heads = np.minimum(batch.lengths, _EVERY_PERIOD)
    periods = _first_differing(batch.between(np.zeros_like(heads), heads), constants)
    if len(rest := np.flatnonzero(periods == _EVERY_PERIOD)):
        periods[rest] = _first_differing(batch.take(rest), constants[rest])
    return periods


def _first_differing(batch: Batch, constants: Floats) -> Ints:
    differs = ~np.isnan(batch.values) & (batch.values != batch.repeat(constants))
    periods = np.where(differs, batch.periods(), batch.repeat(batch.lengths))
    return batch.reduce(np.minimum, periods)


def tuning_periods(lengths: Ints, n_constant: Ints, n_first: Ints) -> Ints:
    """On how many periods to tune series whose first fit had `n_first`."""
    varied = lengths - n_constant
    doubled = 2 ** np.log2(np.maximum(varied, 1)).astype(np.int64)
    counted = np.where(varied <= _EVERY_PERIOD, varied, doubled)
    return np.where(n_constant >= n_first, n_constant + counted, n_first)
