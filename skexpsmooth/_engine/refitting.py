"""Fit series afresh, from the history that their fits keep."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._base.arrays import Bools, Ints
from .._models.spec import Spec
from .._series.batch import Batch
from .fitted import Fitted
from .fitted_panel import NO_SERIES
from .fitting import Outcome, described
from .passes import ONE_WORKER, Pending, Workers, fit_series


def refit(
    spec: Spec,
    before: Fitted,
    series: Ints,
    history: Batch,
    tuned: Ints,
    workers: Workers,
    learns: bool = False,
    holidays: np.ndarray | None = None,
) -> Outcome:
    """Tune on the first `tuned` periods of each history, and update with the rest.

    A series that fails keeps its fit. If it `learns`, so do the pool's priors.
    """
    index, pools = before.index, before.pools
    if pools and learns and not pools.given:
        pools = pools.with_priors({})
    if holidays is None:  # those of the first fit: their package may be gone
        holidays = before.panel.holidays()
    head = history
    if (tuned < history.lengths).any():
        head = history.between(0 * tuned, tuned)
    pending = Pending.of(series, head, holidays[series])
    fitted, faults, warnings, pools = fit_series(
        spec, index, pending, pools, workers, learns
    )
    failures = described(faults, index)
    fresh = NO_SERIES.grown(len(index), fitted)
    (later,) = (fresh.has_fit[series] & (tuned < history.lengths)).nonzero()

    def rest(items: Ints) -> Batch:
        own = history.take(later[items])
        return own.between(tuned[later[items]], own.lengths)

    fresh, faults = fresh.extended(series[later], rest)
    for item, fault in zip(later[list(faults)].tolist(), faults.values(), strict=True):
        place = index.axis(series[item]).place
        failures[int(series[item])] = fault.message(place, tuned[item])
    panel = before.panel.replaced(
        fresh.parts_without(np.array(list(failures), np.int64))
    )
    return Outcome(
        replace(before, panel=panel, pools=pools), series, failures, warnings
    )


def refit_outdated(
    make_spec: Callable[[], Spec], before: Fitted, outcome: Outcome
) -> Outcome:
    """Those whose updates have outdated their models. One that fails keeps its update."""
    panel = outcome.fitted.panel
    periods = panel.outdated(before.panel)
    (series,) = periods.nonzero()
    if not len(series):
        return outcome
    history, workers = (
        panel.history_of(series),
        ONE_WORKER._replace(stop_at_failure=False),
    )
    again = refit(
        make_spec(), outcome.fitted, series, history, periods[series], workers
    )
    return replace(outcome, fitted=again.fitted)


def differing(seen: Batch, right: Batch) -> Bools:
    """Which series of two batches of the same lengths are not the same."""
    differs = ~_same(seen.values, right.values)
    differs |= ~_same(seen.regressors, right.regressors).all(axis=1)
    return seen.reduce(np.logical_or, differs)


def _same(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    return (ours == theirs) | (np.isnan(ours) & np.isnan(theirs))
