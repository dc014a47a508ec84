"""Take in later rows, of which some may overwrite what was seen."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._frames.rows import Rows
from .._models.spec import Spec
from .corrections import find_corrections
from .fitting import B, take_in
from .passes import ONE_WORKER, Workers
from .refitting import refit, review_updates
from .state import Outcome


def update(
    make_spec: Callable[[], Spec],
    before: B,
    rows: Rows,
    replaces: bool,
    workers: Workers = ONE_WORKER,
) -> Outcome[B]:
    """If it `replaces`, rows at times already seen correct the history first."""
    found = find_corrections(before, rows) if replaces else None
    if found is None:
        return _continue(make_spec, before, rows, workers)
    corrected = Outcome(
        replace(before, index=found.overlap.index), found.tried, found.failures
    )
    if found.history is not None:
        # As if the right values had come at first.
        tuned = before.panel.tuned(found.series)
        again = refit(
            make_spec(), corrected.fitted, found.series, found.history, tuned, workers
        )
        corrected = corrected.then(replace(again, warnings={}))
    later = found.later_rows(rows, corrected.failures)
    if later is None or (corrected.failures and workers.stop_at_failure):
        return corrected
    return corrected.then(_continue(make_spec, corrected.fitted, later, workers))


def _continue(
    make_spec: Callable[[], Spec], before: B, rows: Rows, workers: Workers
) -> Outcome[B]:
    renewed = _renewed(make_spec, before, rows, workers)
    before = renewed.fitted
    spec = make_spec() if before.index.schema.ids else None  # only for new ids
    outcome = review_updates(make_spec, before, take_in(spec, before, rows, workers))
    if not renewed.failures:
        return outcome
    # Those have refused their rows too, but the refit's message says why.
    return replace(outcome, failures=outcome.failures | renewed.failures)


def _renewed(
    make_spec: Callable[[], Spec], before: B, rows: Rows, workers: Workers
) -> Outcome[B]:
    """Fit afresh the series of these rows whose models can take in no values."""
    panel, series = before.panel, np.empty(0, dtype=np.int64)
    if any(batch.fit.is_read_only() for batch in panel.batches):
        old = [numbers for numbers, batch in panel.parts() if batch.fit.is_read_only()]
        ids = rows.keys.ids
        asked = [0] if ids is None else before.index.find(ids)
        series = np.intersect1d(np.concatenate([series, *old]), asked)
    if not len(series):
        return Outcome(before, series)
    history = before.history_of(series)
    return refit(make_spec(), before, series, history, history.lengths, workers)
