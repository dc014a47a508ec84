"""If over one value in twenty is an outlier, a 95% interval has to reach them."""

import numpy as np

from .._base.arrays import Bools, Floats
from .._kernel.layout import Episodes
from .._series.batch import Batch

_ONE_IN = 30  # over 20, as a history shows their share only roughly


def widening_for(batch: Batch, found: Episodes, logarithmic: Bools) -> Floats:
    """A factor on the variance. `batch` has the values that were screened, as levelled."""
    widening = np.ones(len(batch))
    follows = batch.with_values(found.set_aside).lagged(1) > 0
    sizes = abs(found.sizes) * ~follows  # episodes that touch are one
    ranks = batch.summary.n_values // _ONE_IN
    for i in np.flatnonzero(batch.total(sizes > 0) > np.maximum(ranks, 1)).tolist():
        rows = slice(batch.offsets[i], batch.offsets[i + 1])
        size = np.sort(sizes[rows])[-1 - ranks[i]]
        kept = found.adjusted[rows][found.set_aside[rows] == 0]
        size = min(size, _largest_size(batch.values[rows], kept, logarithmic[i]))
        widening[i] = max(size / 1.96, 1) ** 2
    return widening


def _largest_size(values: Floats, kept: Floats, logarithmic: bool) -> float:
    """The range, in the root mean square of the noise, which is what a model measures.

    An episode's size is in robust noise, and most values may repeat without any.
    """
    extent = float(np.nanmax(values) - np.nanmin(values))
    changes = np.diff(kept[~np.isnan(kept)])
    noise = np.sqrt(changes @ changes / max(2 * len(changes), 1))
    return float(
        (np.expm1(min(extent, 50)) if logarithmic else extent) / (noise + 1e-100)
    )
