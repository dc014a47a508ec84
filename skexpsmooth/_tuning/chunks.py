"""A panel's fitting, cut into pieces of work that any thread or machine can do."""

from dataclasses import dataclass

import numpy as np

from .._models.batch import Batch, Fault, members_of, runs_of, sparing
from .._models.fit import Fit
from .._recursion.layout import Ints
from .method import Method

_SECONDS = 0.06  # for a chunk: far above its fixed cost, yet no long wait for the last
_MOST_VALUES = 1 << 16  # in a chunk, which keeps its working arrays in cache
_CHUNKS_A_WORKER = 4  # at least, so that workers finish together


@dataclass(frozen=True)
class Chunk:
    """All in one object: Dask would keep large arguments on workers, which can die."""

    method: Method
    batch: Batch
    from_calendar: Ints


def plan_chunks(
    method: Method,
    lengths: Ints,
    from_calendar: Ints,
    n_regressors: int,
    n_workers: int,
) -> list[slice]:
    """Cut series of these lengths into runs of about equal work."""
    seconds = np.empty(len(lengths))
    for suggested, series in members_of(from_calendar):
        per_series, per_value = method.cost(suggested, n_regressors)
        per_value = max(per_value, _SECONDS / _MOST_VALUES)
        seconds[series] = per_series + per_value * lengths[series]
    wanted = _CHUNKS_A_WORKER * n_workers if n_workers > 1 else 1
    count = -(-max(seconds.sum() // _SECONDS + 1, wanted) // n_workers) * n_workers
    return runs_of(seconds, seconds.sum() / count)


def fit_chunk(chunk: Chunk) -> tuple[list[tuple[Ints, Fit]], dict[int, Fault]]:
    """Fits with the series that each is for, and the faults of the other series."""
    method, batch = chunk.method, chunk.batch
    fits: list[tuple[Ints, Fit]] = []
    faults: dict[int, Fault] = {}
    for period, series in members_of(method.periods(batch, chunk.from_calendar)):
        fits += sparing(
            lambda kept: method.fit(batch.take(series[kept]), period, alone=False),  # noqa: B023
            series,
            faults,
        )
    return fits, faults
