"""Take in later rows, of which some may overwrite what was seen."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._frames.overlap import Overlap, find_overlap
from .._frames.rows import Rows
from .._models.spec import Spec
from .._series.batch import Batch
from .fitted import Fitted
from .fitting import Outcome, take_in
from .passes import ONE_WORKER, Workers
from .refitting import differing, refit, refit_outdated


def update(
    make_spec: Callable[[], Spec],
    before: Fitted,
    rows: Rows,
    replaces: bool,
    workers: Workers = ONE_WORKER,
) -> Outcome:
    """If it `replaces`, rows at times already seen correct the history first."""
    corrected = Outcome(before, np.empty(0, dtype=np.int64))
    if replaces and len(before.index):
        overlap = find_overlap(before.index, rows, before.panel.has_fit)
        if overlap is not None:
            corrected = _corrected(make_spec(), before, rows, overlap, workers)
            failed = np.isin(overlap.series, list(corrected.failures))
            (later,) = (~overlap.is_seen & ~failed).nonzero()
            if not len(later) or (failed.any() and workers.stop_at_failure):
                return corrected
            before, rows = corrected.fitted, rows.take(later)
    spec = make_spec() if before.index.schema.ids else None  # only for new ids
    outcome = refit_outdated(make_spec, before, take_in(spec, before, rows, workers))
    if not len(corrected.tried):
        return outcome
    return Outcome(
        outcome.fitted,
        np.union1d(corrected.tried, outcome.tried),
        corrected.failures | outcome.failures,
        outcome.warnings,
    )


def _corrected(
    spec: Spec, before: Fitted, rows: Rows, overlap: Overlap, workers: Workers
) -> Outcome:
    """As if the right values had come at first. A series that had them costs no fit."""
    tried = np.unique(overlap.series[overlap.is_seen])
    ids = rows.keys.ids
    numbers = np.zeros(1, dtype=np.int64) if ids is None else before.index.find(ids)
    failures = overlap.faults | {
        int(numbers[group]): text
        for group, text in rows.faults.items()
        if numbers[group] in tried
    }
    before = replace(before, index=overlap.index)
    (own,) = (overlap.overwrites & ~np.isin(overlap.series, list(failures))).nonzero()
    if not len(own):
        return Outcome(before, tried, failures)
    series, places = np.unique(overlap.series[own], return_inverse=True)
    seen = before.panel.history_of(series)
    right = Batch(seen.values.copy(), seen.offsets, seen.regressors.copy())
    cells = seen.starts[places] + overlap.periods[own]
    right.values[cells], right.regressors[cells] = (
        rows.values[own],
        rows.regressors[own],
    )
    (changed,) = differing(seen, right).nonzero()
    if not len(changed):
        return Outcome(before, tried, failures)
    tuned = before.panel.tuned(series[changed])
    again = refit(spec, before, series[changed], right.take(changed), tuned, workers)
    return Outcome(again.fitted, tried, failures | again.failures)
