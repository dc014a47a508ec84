"""The way in, for one series or many: read the rows, place them, and fit or update."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from .._base.arrays import Ints
from .._base.warn import warn
from .._frames.frame_format import FrameFormat, library_of
from .._frames.placing import Placed, place_rows
from .._frames.reading import Frame
from .._frames.rows import Rows, check_no_target_among_regressors, read_rows
from .._frames.schema import Roles, Schema
from .._frames.series_index import SeriesIndex
from .._models.auto.recipe import AutoSpec
from .._models.spec import Spec
from .._series.faults import SeriesError
from .._time.date_numbers import elapsed_advice
from .._time.zones import MINUTE
from .._tuning.retuning import first_periods
from .fitted_batch import FittedBatch
from .fitted_panel import NO_SERIES, Faults, FittedPanel
from .passes import (
    ONE_WORKER,
    Pending,
    Summaries,
    Workers,
    dating_for,
    fit_series,
    holidays_for,
    summarize_series,
)
from .pools import Pools
from .state import BatchedState, Outcome

_NO_COLUMNS = Schema()

B = TypeVar("B", bound=BatchedState)


def read_first(
    frame: Frame, roles: Roles, ids_as_tuples: bool = False
) -> tuple[SeriesIndex, Rows, list[str]]:
    """An index with no series yet, the rows, and the columns that go unused."""
    table = frame.table
    schema = _NO_COLUMNS
    format = None
    unused = []
    if table is not None:
        schema = Schema.of(table, roles, frame.target_position)
        table = schema.conformed(table)
        if schema.ids:
            format = FrameFormat.of(
                [table.columns[c] for c in schema.ids], ids_as_tuples
            )
        if roles.regressors is None:
            unused = schema.unused(table)
        frame = Frame(table, frame.target)
    library = library_of(frame.target.table.columns[0])
    if library == "numpy" and table is not None and table.columns:
        library = library_of(table.columns[0])
    index = SeriesIndex(schema, format, frame.target.name, library=library)
    rows = read_rows(index, frame)
    if isinstance(roles.regressors, str):
        check_no_target_among_regressors(schema, rows)
    if rows.keys.times and (advice := elapsed_advice(rows.keys.times, MINUTE)):
        warn(
            f"The times in {rows.keys.what} are read as plain numbers, with no weekdays, "
            f"seasons or holidays. {advice} If not, count them from 0."
        )
    return index, rows, unused


def fit_alone(spec: Spec, index: SeriesIndex, rows: Rows) -> Outcome[BatchedState]:
    """Fit one series. Cutting work into chunks, as `take_in` does, would add a quarter."""
    placed = place_rows(index, rows, NO_SERIES.has_fit, spec.season_lengths)
    if placed.faults:
        raise ValueError(placed.faults[0])
    index, series = placed.index, placed.series
    batch = placed.batch(series)
    calendar = index.dating_calendars()[0].seasons()
    dating = None
    if spec.uses_dates():
        dating = dating_for(spec, index, series, holidays_for(spec, 1, rows.regions))

    try:
        [(_, fit)] = spec.fit_all(batch, calendar, True, dating)
    except SeriesError as error:
        raise ValueError(error.faults[0].message(index.axis().place)) from None

    panel = FittedPanel((FittedBatch.of(fit, batch),), series, series)
    warnings = spec.warnings_by_series(fit, batch, series) | placed.warnings()
    return Outcome(BatchedState(index, panel), series, {}, warnings)


def take_in(
    spec: Spec | None, before: B, rows: Rows, workers: Workers = ONE_WORKER
) -> Outcome[B]:
    """Update the series that have a fit, and fit the others."""
    season = (
        spec.season_lengths if spec else before.panel.batches[0].fit.seasons.lengths
    )
    placed = place_rows(before.index, rows, before.panel.has_fit, season)
    index, series, panel = placed.index, placed.series, before.panel
    pools = before.pools and _with_new_labels(before.pools, placed, rows)
    failures = {int(series[group]): text for group, text in placed.faults.items()}
    stops = workers.stop_at_failure

    pending = placed.spans > 0
    if failures:
        pending[slice(None) if stops else list(placed.faults)] = False
    if panel.batches:
        known = np.flatnonzero(pending & (placed.seen > 0))
        panel, faults = panel.extended(series[known], lambda i: placed.batch(known[i]))
        for group, fault in zip(known[list(faults)], faults.values(), strict=True):
            place = index.axis(series[group]).place
            failures[int(series[group])] = fault.message(place, placed.seen[group])
        pending &= (placed.seen == 0) & (not (failures and stops))
    index = placed.index_without(list(failures), before.index)

    fitted: list[tuple[Ints, FittedBatch]] = []
    warnings: dict[str, list[int]] = {}
    if spec and len(new := np.flatnonzero(pending)):
        fitted, faults, warnings, pools = fit_series(
            spec, index, _pending(spec, placed, rows, new, panel), pools, workers
        )
        failures |= described(faults, index)
        if len(before.index) and spec.tunes_constants:
            fitted = [
                (numbers, replace(batch, tuned=first_periods(batch.lengths)))
                for numbers, batch in fitted
            ]
    if fitted or len(index) > len(panel.places):
        panel = panel.grown(len(index), fitted)
    after = replace(before, index=index, panel=panel, pools=pools)
    return Outcome(
        after, series, in_order_of(series, failures), warnings | placed.warnings()
    )


def summarize_rows(
    spec: AutoSpec, index: SeriesIndex, rows: Rows, workers: Workers
) -> Summaries:
    """What new series tell of their groups. Those that cannot be fitted tell nothing."""
    placed = place_rows(index, rows, NO_SERIES.has_fit, spec.season_lengths)
    sound = np.delete(np.arange(len(placed.series)), list(placed.faults))
    if not len(sound):
        return {}
    pools = _with_new_labels(Pools.empty(), placed, rows)
    pending = _pending(spec, placed, rows, sound, NO_SERIES)
    return summarize_series(spec, placed.index, pending, pools, workers)


def described(faults: Faults, index: SeriesIndex) -> dict[int, str]:
    """The message of each fault in a series' whole history."""
    return {i: fault.message(index.axis(i).place) for i, fault in faults.items()}


def in_order_of(series: Ints, failures: dict[int, str]) -> dict[int, str]:
    if len(failures) < 2:
        return failures
    failed = series[np.isin(series, list(failures))]
    return {one: failures[one] for one in failed.tolist()}


def _with_new_labels(pools: Pools, placed: Placed, rows: Rows) -> Pools:
    new = placed.seen == 0
    labels = None if rows.labels is None else rows.labels[new]
    return pools.with_labels(len(placed.index), placed.series[new], labels)


def _pending(
    spec: Spec, placed: Placed, rows: Rows, groups: Ints, panel: FittedPanel
) -> Pending:
    regions = None if rows.regions is None else rows.regions[groups]
    return Pending(
        placed.series[groups],
        placed.spans[groups],
        lambda items: placed.batch(groups[items]),
        holidays_for(
            spec,
            len(groups),
            regions,
            panel.holidays().tolist() if panel.batches and spec.uses_dates() else (),
        ),
    )
