"""A panel's fitting, cut into pieces of work that any thread or machine can do."""

import numpy as np

from .._base.arrays import Ints
from .._base.record import record
from .._models.auto.pooling import GroupSummary
from .._models.auto.recipe import AutoSpec
from .._models.fit import Fit
from .._models.spec import Spec
from .._series.batch import Batch, runs_of
from .._series.faults import Fault, skip_failures
from .._time.dating import Dating
from .._time.seasons import CalendarSeasons

_SECONDS = 0.12  # for the average chunk: far above its fixed cost
_MOST_VALUES = 1 << 16  # in that chunk, which keeps its working arrays in cache
_LEAST_SHARE = 0.05  # of a worker's whole work, in one of the last chunks


@record
class Chunk:
    """All in one object: Dask would keep large arguments on workers, which can die."""

    spec: Spec
    batch: Batch
    calendar: CalendarSeasons
    dating: Dating | None
    alone: bool = False  # as `Spec.fit` takes it


def plan_chunks(
    spec: Spec,
    lengths: Ints,
    calendar: CalendarSeasons,
    n_regressors: int,
    n_workers: int,
) -> list[slice]:
    """Cut series of these lengths into runs of work."""
    per_series, per_value = spec.cost(calendar, n_regressors)
    seconds = per_series + max(per_value, _SECONDS / _MOST_VALUES) * lengths
    if n_workers == 1:
        return runs_of(seconds, seconds.sum() / (seconds.sum() // _SECONDS + 1))
    # Guided self-scheduling: each run is one worker's share of the work that is left, so
    # that all finish together. Runs may be larger here, as each one's set-up holds the GIL.
    share = np.cumsum(seconds[::-1])[::-1] / n_workers
    run = np.minimum(np.maximum(share, _LEAST_SHARE * share[:1]), 3 * _SECONDS)
    return runs_of(seconds / run, 1)


def fit_chunk(chunk: Chunk) -> tuple[list[tuple[Ints, Fit]], dict[int, Fault]]:
    """Fits with the series that each is for, and the faults of the other series."""
    faults: dict[int, Fault] = {}

    def fit(kept: Ints) -> list[tuple[Ints, Fit]]:
        dating = chunk.dating and chunk.dating.take(kept)
        batch = chunk.batch.take(kept)
        return chunk.spec.fit_all(batch, chunk.calendar, chunk.alone, dating)

    done = skip_failures(fit, np.arange(len(chunk.batch)), faults)
    return [(kept[series], fit) for kept, fits in done for series, fit in fits], faults


def summarize_chunk(chunk: Chunk) -> GroupSummary | None:
    """Of the series that can be fitted. The others' faults show when they are tried."""

    def summarize(kept: Ints) -> GroupSummary:
        assert isinstance(chunk.spec, AutoSpec)
        assert chunk.dating
        batch, dating = chunk.batch.take(kept), chunk.dating.take(kept)
        return chunk.spec.summarize(batch, chunk.calendar, dating)

    done = skip_failures(summarize, np.arange(len(chunk.batch)), {})
    return done[0][1] if done else None
