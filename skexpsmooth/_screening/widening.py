"""What was set aside still counts as a large error, or as it is if it keeps coming."""

import numpy as np

from .._base.arrays import Bools, Floats
from .._base.rules import Rule
from .._kernel.layout import Episodes
from .._series.batch import Batch

_MOST_WIDENING = 10  # of an interval, for a few recent spikes
_MOST_SQUARE = 12  # that an episode adds to the errors' sum, in variances


def widening_for(
    batch: Batch, found: Episodes, logarithmic: Bools, recent: int
) -> Floats:
    """A factor on the variance. `batch` has the values that were screened, as levelled."""
    sizes = found.sizes
    with np.errstate(over="ignore"):  # a size has no bound where there is no noise
        squares = np.minimum(sizes**2 + found.shift_sizes**2, _MOST_SQUARE)
    n_values = np.maximum(batch.total(~np.isnan(batch.values)), 1)
    widening = 1 + bool(Rule.OUTLIERS_COUNT) * batch.total(squares) / n_values
    if np.count_nonzero(sizes) < 2:
        return widening
    follows = batch.with_values(found.set_aside).lagged(1) > 0
    apart = (
        abs(sizes) * ~follows * bool(Rule.FREQUENT_OUTLIERS)
    )  # episodes that touch are one
    is_recent = batch.periods() >= batch.repeat(batch.lengths - recent)
    lately = np.maximum(sizes, 0) * is_recent * bool(Rule.RECENT_OUTLIERS)
    # If over one value in twenty is such, a 95% interval has to reach them.
    for own, counts, most in (
        (apart, n_values + 20, np.inf),
        (lately, np.full(len(batch), recent), _MOST_WIDENING),
    ):
        ranks = (counts / 20).astype(np.int64)
        for i in np.flatnonzero(batch.total(own > 0) > ranks).tolist():
            rows = slice(batch.offsets[i], batch.offsets[i + 1])
            size = np.sort(own[rows])[-1 - ranks[i]]
            kept = found.adjusted[rows][found.set_aside[rows] == 0]
            size = min(size, _largest_size(batch.values[rows], kept, logarithmic[i]))
            widening[i] = max(widening[i], min(size / 1.96, most) ** 2)
    return widening


def _largest_size(values: Floats, kept: Floats, logarithmic: bool) -> float:
    """The range, in the root mean square of the noise, which is what a model measures.

    An episode's size is in robust noise, and most values may repeat without any.
    """
    extent = float(np.nanmax(values) - np.nanmin(values))
    changes = np.diff(kept[kept == kept])
    noise = np.sqrt(changes @ changes / max(2 * len(changes), 1))
    return float(
        (np.expm1(min(extent, 50)) if logarithmic else extent) / (noise + 1e-100)
    )
