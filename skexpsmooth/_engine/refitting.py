"""Fit series afresh, from the history that their fits keep."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._base.arrays import Bools, Ints
from .._models.spec import Spec
from .._series.batch import Batch
from .fitted_batch import FittedBatch
from .fitted_panel import NO_SERIES
from .fitting import B, described
from .passes import ONE_WORKER, Pending, Workers, fit_series
from .state import BatchedState, Outcome

_DRIFT = (
    "The latest values run away from the forecasts, and the level cannot follow them, "
    "as alpha was tuned to about 0 and updates keep it. Tune again on the whole history "
    "(fit, or a panel's refit), keep alpha above 0 with bounds={'alpha': (0.1, 1)}, or "
    "use AutoES."
)


def refit(
    spec: Spec,
    before: B,
    series: Ints,
    history: Batch,
    tuned: Ints,
    workers: Workers,
    learns: bool = False,
    holidays: np.ndarray | None = None,
) -> Outcome[B]:
    """Tune on the first `tuned` periods of each history, and update with the rest.

    Where updates would have led to a later fit, it makes that one.
    A series that fails keeps its fit. If it `learns`, groups with no prior get one.
    """
    index, pools = before.index, before.pools
    if holidays is None:  # those of the first fit: their package may be gone
        holidays = before.panel.holidays()
    n_first = np.zeros(len(index), dtype=np.int64)
    n_first[series] = tuned
    tuned = spec.periods_to_fit(history, tuned)
    head = history
    if (tuned < history.lengths).any():
        head = history.between(0 * tuned, tuned)
    pending = Pending.of(series, head, holidays[series])
    fitted, faults, warnings, pools = fit_series(
        spec, index, pending, pools, workers, learns
    )
    failures = described(faults, index)
    fitted = [(part, replace(batch, tuned=n_first[part])) for part, batch in fitted]
    fresh = NO_SERIES.grown(len(index), fitted)
    (later,) = (fresh.has_fit[series] & (tuned < history.lengths)).nonzero()

    def rest(items: Ints) -> Batch:
        data = history.take(later[items])
        return data.between(tuned[later[items]], data.lengths)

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


def review_updates(
    make_spec: Callable[[], Spec], before: BatchedState, outcome: Outcome[B]
) -> Outcome[B]:
    """Refit the series whose updates have outdated their models, and warn of drift.

    One that fails to be refitted keeps its update.
    """
    panel = outcome.fitted.panel
    periods = panel.since(before.panel, FittedBatch.outdated)
    drifts = panel.since(before.panel, _has_drifted)
    drifted = np.flatnonzero((drifts > 0) & (periods == 0))
    if len(drifted) and make_spec().tunes_alpha:
        outcome = replace(
            outcome, warnings=outcome.warnings | {_DRIFT: drifted.tolist()}
        )
    if not len(series := np.flatnonzero(periods)):
        return outcome
    history = panel.history_of(series)
    workers = ONE_WORKER._replace(stop_at_failure=False)
    again = refit(
        make_spec(), outcome.fitted, series, history, periods[series], workers
    )
    return replace(outcome, fitted=again.fitted)


def _has_drifted(batch: FittedBatch, earlier: FittedBatch) -> Bools:
    return batch.fit.has_drifted() & (batch.lengths > earlier.lengths)
