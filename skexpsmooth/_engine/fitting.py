"""The way in, for one series or many: read the rows, place them, and fit or update."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import field, replace
from typing import Any, NamedTuple

import numpy as np
from joblib import effective_n_jobs

from .._base.arrays import Ints
from .._base.record import record
from .._frames.frame_format import FrameFormat
from .._frames.placing import Placed, place_rows
from .._frames.reading import Frame
from .._frames.rows import Rows, check_no_target_among_regressors, read_rows
from .._frames.schema import Roles, Schema
from .._frames.series_index import SeriesIndex
from .._models.spec import Spec
from .._series.batch import members_of
from .._series.faults import SeriesError
from .._time.dating import Dating
from .._time.holidays import holidays_of
from .._time.seasons import CalendarSeasons
from .chunks import Chunk, fit_chunk, plan_chunks
from .fitted_batch import FittedBatch
from .fitted_panel import NO_SERIES, Faults, FittedPanel
from .parallel import in_parallel
from .progress import progress

_NO_COLUMNS = Schema()


@record
class Fitted:
    """All that an estimator has learned. It is replaced in one step, never changed."""

    index: SeriesIndex
    panel: FittedPanel = NO_SERIES
    template: Any = None  # the estimator that a panel fits to each series
    failures: dict[Any, str] = field(default_factory=dict)  # of a panel, by id


class Workers(NamedTuple):
    """How a panel's series are to be fitted."""

    n_jobs: int | None
    verbose: bool
    stop_at_failure: bool


ONE_WORKER = Workers(1, verbose=False, stop_at_failure=True)


@record
class Outcome:
    index: SeriesIndex
    panel: FittedPanel
    tried: Ints  # the series that had rows
    failures: dict[int, str]  # by series
    warnings: dict[str, list[int]]  # with the series that each is about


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
    index = SeriesIndex(schema, format, frame.target.name)
    rows = read_rows(index, frame)
    if isinstance(roles.regressors, str):
        check_no_target_among_regressors(schema, rows)
    return index, rows, unused


def fit_alone(spec: Spec, index: SeriesIndex, rows: Rows) -> Outcome:
    """As `take_in` for one new series, whose fit is too short to pay for chunks."""
    placed = place_rows(index, rows, NO_SERIES.has_fit, spec.season_lengths)
    index, series = placed.index, placed.series
    if placed.faults:
        raise ValueError(placed.faults[0])
    data = placed.batch(series)
    calendar = index.dating_calendars()[0].seasons()
    try:
        [(_, fit)] = spec.fit_all(
            data, calendar, True, _dating(spec, index, series, rows.regions)
        )
    except SeriesError as error:
        raise ValueError(error.faults[0].message(index.axis().place)) from None
    warnings = {
        text: [0] for text, about in spec.warnings(fit, data).items() if about[0]
    }
    panel = FittedPanel((FittedBatch.of(fit, data),), series, series)
    return Outcome(index, panel, series, {}, warnings)


def take_in(
    spec: Spec | None, before: Fitted, rows: Rows, workers: Workers = ONE_WORKER
) -> Outcome:
    """Update the series that have a fit, and fit the others."""
    season = (
        spec.season_lengths if spec else before.panel.batches[0].fit.seasons.lengths
    )
    placed = place_rows(before.index, rows, before.panel.has_fit, season)
    index, series, panel = placed.index, placed.series, before.panel
    failures = dict(placed.faults)  # by group
    stops = workers.stop_at_failure
    warnings: dict[str, list[int]] = {}

    def note(groups: Ints, faults: Faults) -> None:
        for item, fault in faults.items():
            group = int(groups[item])
            place = index.axis(series[group]).place
            failures[group] = fault.message(place, placed.seen[group])

    pending = placed.spans > 0
    if failures:
        pending[slice(None) if stops else list(failures)] = False
    if panel.batches:
        known = np.flatnonzero(pending & (placed.seen > 0))
        panel, faults = panel.extended(series[known], lambda i: placed.batch(known[i]))
        note(known, faults)
        pending &= (placed.seen == 0) & (not (failures and stops))

    fitted = []
    (new,) = pending.nonzero()
    if spec and len(new):
        parts, chunks = _chunks(spec, placed, new, workers, rows.regions)
        with _running(chunks, workers) as results:
            for (fits, faults), groups, chunk in zip(
                results, parts, chunks, strict=True
            ):
                note(groups, faults)
                if faults and stops:
                    break
                for kept, fit in fits:
                    numbers = series[groups[kept]]
                    data = chunk.batch.take(kept)
                    fitted.append((numbers, FittedBatch.of(fit, data)))
                    for text, about in spec.warnings(fit, data).items():
                        if concerned := numbers[about].tolist():
                            warnings.setdefault(text, []).extend(concerned)
    if fitted or len(index) > len(panel.places):
        panel = panel.grown(len(index), fitted)
    if refused := [series[group] for group in failures if placed.seen[group]]:
        index = index.reverted(np.array(refused), before.index)
    by_series = {int(series[group]): text for group, text in sorted(failures.items())}
    return Outcome(index, panel, series, by_series, warnings)


def refit_outdated(
    make_spec: Callable[[], Spec], before: Fitted, outcome: Outcome
) -> Outcome:
    """Fit afresh the series whose updates have outdated their models."""
    index, panel = outcome.index, outcome.panel
    periods = panel.outdated(before.panel)
    (outdated,) = periods.nonzero()
    if not len(outdated):
        return outcome
    spec = make_spec()
    calendars = index.dating_calendars()
    # Those of the first fit, which the package that gave them need not be there to give.
    holidays = panel.by_series(lambda batch: {"own": batch.fit.holidays()})["own"]
    n_regressors = len(index.schema.regressors)
    fitted = []
    for number, items in members_of(index.calendar_of[outdated]):
        calendar = calendars[number].seasons()
        lengths = index.lengths[outdated[items]]
        for run in plan_chunks(spec, lengths, calendar, n_regressors, 1):
            series = outdated[items[run]]
            dating = index.dating(series, holidays[series])
            history = panel.history_of(series)
            data = history.between(0 * series, periods[series])
            # A series that cannot be fitted keeps its update.
            for kept, fit in fit_chunk(Chunk(spec, data, calendar, dating))[0]:
                batch = FittedBatch.of(fit, data.take(kept))
                (later,) = (data.lengths[kept] < history.lengths[kept]).nonzero()
                if len(later):
                    own = history.take(kept[later])
                    batch = batch.extended(
                        later, own.between(batch.lengths[later], own.lengths)
                    )
                fitted.append((series[kept], batch))
    return replace(outcome, panel=panel.replaced(fitted))


def _dating(
    spec: Spec, index: SeriesIndex, series: Ints, regions: np.ndarray | None
) -> Dating | None:
    if not spec.uses_dates():
        return None
    holidays = np.empty(len(series), dtype=object)
    if regions is not None:
        for k, code in enumerate(regions.tolist()):
            holidays[k] = holidays_of((*spec.holidays, code) if code else spec.holidays)
    elif spec.holidays:
        holidays.fill(holidays_of(spec.holidays))
    elif not index.dating_calendars()[0].format.dated:
        return None
    return index.dating(series, holidays)


def _chunks(
    spec: Spec,
    placed: Placed,
    groups: Ints,
    workers: Workers,
    regions: np.ndarray | None,
) -> tuple[list[Ints], list[Chunk]]:
    """Pieces of work, with the groups that each is for."""
    index = placed.index
    # Steps of three days and of a year have the same seasons, but not the same effects.
    keys = [
        (own.seasons(), spec.uses_dates() and own.step_name())
        for own in index.dating_calendars()
    ]
    kinds: dict[tuple[CalendarSeasons, object], int] = {}
    kind_of = np.array([kinds.setdefault(own, len(kinds)) for own in keys])
    parts = []
    chunks = []
    n_workers = effective_n_jobs(workers.n_jobs)
    for kind, items in members_of(kind_of[index.calendar_of[placed.series[groups]]]):
        (calendar, _), spans = list(kinds)[kind], placed.spans[groups[items]]
        for run in plan_chunks(
            spec, spans, calendar, len(index.schema.regressors), n_workers
        ):
            parts.append(groups[items[run]])
            own = None if regions is None else regions[parts[-1]]
            dating = _dating(spec, index, placed.series[parts[-1]], own)
            chunks.append(Chunk(spec, placed.batch(parts[-1]), calendar, dating))
    return parts, chunks


@contextmanager
def _running(chunks: list[Chunk], workers: Workers) -> Iterator[Iterable[Any]]:
    """Yield the result of each chunk, in order."""
    sizes = [len(chunk.batch) for chunk in chunks]
    calls = ((chunk,) for chunk in chunks)
    with (
        progress(sum(sizes), "series", workers.verbose) as advance,
        in_parallel(fit_chunk, calls, workers.n_jobs, prefer="threads") as results,
    ):

        def counted() -> Iterator[Any]:
            for result, size in zip(results, sizes, strict=True):
                advance(size)
                yield result

        yield counted()
