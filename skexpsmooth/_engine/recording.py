"""Keep the calendars and the history of a panel's series, with no model."""

from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from .._base.arrays import Ints
from .._frames.placing import place_rows
from .._frames.rows import Rows
from .._series.batch import Batch, Observed
from .._series.checks import check_finite, check_series
from .._series.faults import Fault, skip_failures
from .corrections import find_corrections
from .fitting import described, in_order_of
from .state import Outcome, RecordedState

R = TypeVar("R", bound=RecordedState)


def record_rows(before: R, rows: Rows, replaces: bool) -> Outcome[R]:
    """As `update` does, for the history alone. A series whose rows fail stays as it was."""
    found = find_corrections(before, rows) if replaces else None
    if found is None:
        return _append(before, rows)
    history, index = before.history, found.overlap.index
    faults: dict[int, Fault] = {}
    if (right := found.history) is not None:

        def checked(items: Ints) -> Batch:
            batch = right.take(items)
            check_series(Observed(batch))
            return batch

        for series, batch in skip_failures(checked, found.series, faults):
            history = history.corrected(series, batch)
    failures = found.failures | described(faults, index)
    fitted = replace(before, index=index, history=history)
    corrected = Outcome(fitted, found.tried, failures)
    later = found.later_rows(rows, failures)
    return corrected if later is None else corrected.then(_append(fitted, later))


def _append(before: R, rows: Rows) -> Outcome[R]:
    placed = place_rows(before.index, rows, before.has_fit, ())
    index, series = placed.index, placed.series
    history = before.history.grown(len(index))
    faults: dict[int, Fault] = {}

    def checked(groups: Ints, kept: Ints) -> Batch:
        batch = placed.batch(groups[kept])
        # A series needs a value to begin with, but may go on with missing ones.
        if placed.seen[groups[0]]:
            check_finite(batch)
        else:
            check_series(Observed(batch))
        return batch

    pending = placed.spans > 0
    pending[list(placed.faults)] = False
    for among in (placed.seen > 0, placed.seen == 0):
        groups = np.flatnonzero(pending & among)
        for kept, batch in skip_failures(partial(checked, groups), groups, faults):
            history = history.extended(series[kept], batch)
    failures = {int(series[group]): text for group, text in placed.faults.items()}
    for group, fault in faults.items():
        place = index.axis(series[group]).place
        failures[int(series[group])] = fault.message(place, placed.seen[group])
    index = placed.index_without(list(failures), before.index)
    fitted = replace(before, index=index, history=history)
    return Outcome(fitted, series, in_order_of(series, failures), placed.warnings())
