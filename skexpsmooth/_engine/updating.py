"""Take in later rows, of which some may overwrite what was seen."""

from collections.abc import Callable
from dataclasses import replace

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
    spec = make_spec() if before.index.schema.ids else None  # only for new ids
    return review_updates(make_spec, before, take_in(spec, before, rows, workers))
