"""Take the rows of items into a hierarchy: sum the totals, and fit or update all."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.arrays import Ints
from .._distributions.value_range import check_range
from .._engine.fitting import described
from .._engine.passes import Workers, holidays_for
from .._engine.refitting import refit, review_updates
from .._engine.state import Outcome
from .._frames.rows import Rows
from .._frames.series_index import SeriesIndex
from .._models.auto.recipe import AutoSpec
from .._models.spec import Spec
from .._series.batch import Batch
from .._series.faults import SeriesError
from .._time.times import row_number
from .._tuning.retuning import first_periods
from .hierarchy import NEVER, Hierarchy, HierarchyState
from .history import LATE_PERIODS, AlignedHistory, with_rows
from .tree import Depths, Tree, ids_by_level, with_two_parents


def with_totals(
    index: SeriesIndex, rows: Rows, depths: Depths
) -> tuple[SeriesIndex, Ints]:
    """The index with the rows' items and their totals; and the numbers of those items."""
    items = rows.keys.ids
    assert items is not None
    for code, text in rows.faults.items():
        raise ValueError(f"Item {items[code]}: {text}")
    for row in np.flatnonzero(np.isinf(rows.values))[:1]:
        raise ValueError(
            f"y is infinity at row {row_number(rows.keys.numbers, row)}, and so would its "
            "totals be. Correct it, or put NaN for a missing value."
        )
    _check_nested(index, rows, depths)
    ids = {label: None for _, level in ids_by_level(items, depths) for label in level}
    labels = np.fromiter(ids, object, len(ids))
    assert index.frame_format is not None
    index, _ = index.with_ids(labels[index.frame_format.order(labels)])
    return index, index.find(items)


def take_in_items(
    spec: Spec,
    fallback: Spec,
    before: HierarchyState,
    rows: Rows,
    replaces: bool,
    workers: Workers,
) -> Outcome[HierarchyState]:
    """A series whose past has changed is fitted again, as if it had always been so."""
    known_hierarchy: Hierarchy = before.hierarchy
    index, items = with_totals(before.index, rows, known_hierarchy.depths)
    tree, n_known = Tree.of(index, known_hierarchy.depths), len(before.index)
    earlier = AlignedHistory.of(before) if n_known else None
    history = with_rows(earlier, rows, items, tree, spec.season_lengths, replaces)
    starts = history.starts()
    index = _placed(index, history, starts)
    spec, hierarchy = _with_bounds(spec, known_hierarchy, index, history, tree)
    fitted = replace(
        before,
        index=index,
        panel=before.panel.grown(len(index), []),
        pools=before.pools and _pools(before, tree, items, rows),
        hierarchy=hierarchy,
    )
    tuned, is_current = index.lengths.copy(), np.zeros(len(index), dtype=bool)
    warnings: dict[str, list[int]] = {}
    if earlier:
        if spec.tunes_constants:
            tuned[n_known:] = first_periods(tuned[n_known:])
        # A series that fell back is tried afresh, as it may now have enough values.
        known = np.flatnonzero(before.panel.has_fit)
        known = np.setdiff1d(known, before.index.find(_array(before.failures)))
        shifts = before.index.origins[known] - index.origins[known]
        tuned[known] = np.maximum(before.panel.tuned(known) + shifts, 1)
        same = known[(shifts == 0) & ~history.differs_from(earlier)[known]]
        is_current[same] = True
        if len(same) and (
            added := index.lengths[same[0]] - before.index.lengths[same[0]]
        ):
            later = history.batch(same, np.full(len(same), history.length - added))
            extended, failed = _extended(spec, fitted, same, later)
            fitted, warnings = extended.fitted, extended.warnings
            is_current[failed], tuned[failed] = False, index.lengths[failed]
    (series,) = (~is_current).nonzero()
    if not len(series):
        return Outcome(fitted, series, {}, warnings)
    data = history.batch(series, starts[series])
    del history, earlier
    holidays = _holidays(spec, fitted, tree, items, rows)
    outcome = fit_or_fall_back(
        (spec, fallback),
        fitted,
        series,
        data,
        tuned[series],
        workers,
        not n_known,
        holidays,
    )
    return replace(outcome, warnings=warnings | outcome.warnings)


def fit_or_fall_back(
    specs: tuple[Spec, Spec],
    before: HierarchyState,
    series: Ints,
    data: Batch,
    tuned: Ints,
    workers: Workers,
    learns: bool,
    holidays: np.ndarray,
) -> Outcome[HierarchyState]:
    """As `refit`. No total adds up without all its parts, so the second spec stands in."""
    spec, fallback = map(without_range, specs)
    outcome = refit(spec, before, series, data, tuned, workers, learns, holidays)
    if not outcome.failures or workers.stop_at_failure:
        return outcome
    failed = np.array(sorted(outcome.failures))
    failed_data, fitted = data.take(series.searchsorted(failed)), outcome.fitted
    alone = replace(fitted, pools=None)
    again = refit(
        fallback,
        alone,
        failed,
        failed_data,
        failed_data.lengths,
        workers,
        False,
        holidays,
    )
    panel = again.fitted.panel.without(np.array(list(again.failures), dtype=np.int64))
    ends = np.where(panel.has_fit, fitted.hierarchy.ends, fitted.index.origins)
    hierarchy = replace(fitted.hierarchy, ends=ends)
    return replace(outcome, fitted=replace(fitted, panel=panel, hierarchy=hierarchy))


def without_range(spec: Spec) -> Spec:
    """A range is that of the items, and the hierarchy keeps them within it."""
    return replace(spec, value_range=None) if isinstance(spec, AutoSpec) else spec


def _extended(
    spec: Spec, before: HierarchyState, series: Ints, later: Batch
) -> tuple[Outcome[HierarchyState], Ints]:
    """Also returns the series that could not be continued."""
    panel, faults = before.panel.extended(series, later.take)
    outcome = Outcome(replace(before, panel=panel), series)
    return review_updates(lambda: spec, before, outcome), series[list(faults)]


def _check_nested(index: SeriesIndex, rows: Rows, depths: Depths) -> None:
    keys = rows.keys
    assert keys.ids is not None
    known = [label for label in index.ids.tolist() if None not in label]
    if next(with_two_parents([*known, *keys.ids], depths), None) is None:
        return
    firsts = np.sort(np.unique(keys.id_codes, return_index=True)[1])
    ids = [*known, *keys.ids[keys.id_codes[firsts]]]
    item, earlier, place = min(with_two_parents(ids, depths))
    names = list(map(index.schema.key, index.schema.ids))
    parent = max(k for k in range(place) if ids[item][k] != ids[earlier][k])

    def where(number: int) -> str:
        if number < len(known):
            return "in earlier data"
        return f"at row {row_number(keys.numbers, firsts[number - len(known)])}"

    raise ValueError(
        f"The keys do not nest: {names[place]!r} {ids[item][place]!r} is in "
        f"{names[parent]!r} {ids[item][parent]!r} {where(item)}, but in "
        f"{ids[earlier][parent]!r} {where(earlier)}. Correct that row. If the two columns "
        "cross, give each a list of its own in levels."
    )


def _placed(index: SeriesIndex, history: AlignedHistory, starts: Ints) -> SeriesIndex:
    """Every series runs to the last period, so that all are forecast from there."""
    return replace(
        index,
        calendars=(history.axis.calendar,),
        origins=history.axis.origin + starts,
        lengths=history.length - starts,
    )


def _with_bounds(
    spec: Spec,
    earlier: Hierarchy,
    index: SeriesIndex,
    history: AlignedHistory,
    tree: Tree,
) -> tuple[Spec, Hierarchy]:
    """The spec for all series, and their bounds and ends."""
    lowest = np.fmin.reduce(history.values, axis=1, initial=np.inf)[tree.items]
    nonnegative, limits = None, None
    if isinstance(spec, AutoSpec):
        nonnegative, limits = spec.nonnegative, spec.value_range
    is_amount = (
        lowest >= 0 if nonnegative is None else np.full(len(lowest), nonnegative)
    )
    low, high = np.where(is_amount, 0, -np.inf), np.full(len(lowest), np.inf)
    if limits:
        items = np.sort(tree.items)
        try:
            check_range(history.batch(items, history.starts()[items]), *limits)
        except SeriesError as error:
            failures = described(error.renumbered(items).faults, index)
            item = min(failures)
            raise ValueError(f"Item {index.name(item)}: {failures[item]}") from None
        low, high = np.maximum(low, limits[0]), np.minimum(high, limits[1])
    stops = history.stops()[tree.items]
    has_ended = (stops == 0) | (stops < history.length - LATE_PERIODS)
    ends = tree.largest(np.where(has_ended, history.axis.origin + stops, NEVER))
    hierarchy = replace(
        earlier, low=tree.summed(low), high=tree.summed(high), ends=ends
    )
    return without_range(spec), hierarchy


def _pools(before: HierarchyState, tree: Tree, items: Ints, rows: Rows) -> Any:
    """The series of one level learn from each other."""
    assert before.pools
    given = _array([()] * len(items)) if rows.labels is None else rows.labels
    shared = _shared(tree, items, given, lambda one, other: one if one == other else ())
    labels = _array([()] * tree.size)
    for number, ancestors in enumerate(tree.ancestors.values()):
        for series in np.unique(ancestors).tolist():
            labels[series] = (number, *shared.get(series, ()))
    new = np.arange(len(before.index), tree.size)
    return before.pools.with_labels(tree.size, new, labels[new])


def _holidays(
    spec: Spec, fitted: HierarchyState, tree: Tree, items: Ints, rows: Rows
) -> np.ndarray:
    """A total has its items' region, or else their country, or else neither."""
    regions = None
    if rows.regions is not None:
        shared = _shared(tree, items, rows.regions, _common_region)
        regions = _array([shared.get(series, "") for series in range(tree.size)])
    new = holidays_for(spec, tree.size, regions)
    return np.where(fitted.panel.has_fit, fitted.panel.holidays(), new)


def _common_region(one: str, other: str) -> str:
    country = one.split("-")[0]
    return one if one == other else country if country == other.split("-")[0] else ""


def _shared(
    tree: Tree, items: Ints, labels: np.ndarray, common: Callable[[Any, Any], Any]
) -> dict[int, Any]:
    """For the series above these items, what the labels of those have in common."""
    places = np.zeros(tree.size, dtype=np.int64)
    places[tree.items] = np.arange(len(tree.items))
    shared: dict[int, Any] = {}
    for ancestors in tree.ancestors.values():
        for series, label in zip(
            ancestors[places[items]].tolist(), labels, strict=True
        ):
            shared[series] = common(shared.get(series, label), label)
    return shared


def _array(things: Any) -> np.ndarray:
    return np.fromiter(things, object, len(things))
