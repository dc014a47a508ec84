"""Fit a batch in groups of series."""

from collections.abc import Callable
from typing import TypeVar

from ..._base.arrays import Ints
from ..._series.batch import Batch
from ..._series.faults import SeriesError
from ..spec import Fits

T = TypeVar("T")


def by_group(
    fit: Callable[[Batch, Ints, T], Fits], batch: Batch, groups: list[tuple[T, Ints]]
) -> Fits:
    """Call `fit` with each group's data, series and key. Together they are the batch.

    The fits and the faults come back numbered as in the whole batch.
    """
    if len(groups) == 1:
        key, series = groups[0]
        return fit(batch, series, key)
    fits = []
    for key, series in groups:
        try:
            found = fit(batch.take(series), series, key)
        except SeriesError as error:
            raise error.renumbered(series) from None
        fits += [(series[items], fit_of_group) for items, fit_of_group in found]
    return fits
