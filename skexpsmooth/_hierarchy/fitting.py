"""Take the rows of items into a hierarchy: sum the totals, and fit or update all."""

from dataclasses import replace
from typing import Any, NamedTuple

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
from .faulty_rows import without_faulty_rows
from .hierarchy import NEVER, Hierarchy, HierarchyState
from .history import LATE_PERIODS, AlignedHistory, with_rows
from .totals import demand_of, regressor_weights, sum_totals, with_holidays_of_totals
from .tree import Depths, Tree, ids_by_level, with_two_parents

Specs = tuple[
    Spec, Spec
]  # the estimator's, and the one that stands in where that fails

_ENDED = (
    f"Their rows stop over {LATE_PERIODS} periods before the others', so they count as "
    "ended, and are forecast as zero. If their values are only not known, give them "
    "rows with NaN."
)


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
    specs: Specs, before: HierarchyState, rows: Rows, replaces: bool, workers: Workers
) -> Outcome[HierarchyState]:
    """The items come first, as the totals need their effects and their demand."""
    spec, depths, n_known = specs[0], before.hierarchy.depths, len(before.index)
    if not workers.stop_at_failure:
        rows = without_faulty_rows(rows)
    index, items = with_totals(before.index, rows, depths)
    tree = Tree.of(index, depths)
    earlier = AlignedHistory.of(before) if n_known else None
    history = with_rows(earlier, rows, items, index, spec.season_lengths, replaces)
    index = _placed(index, history, tree)
    fitted = replace(
        before,
        index=index,
        panel=before.panel.grown(len(index), []),
        pools=before.pools and _pools(before, tree, items, rows),
        hierarchy=_with_bounds(spec, before.hierarchy, index, history, tree),
    )
    saved = fitted.panel.holidays()
    holidays = saved.copy()
    holidays[items] = holidays_for(spec, len(items), rows.regions, saved.tolist())
    holidays = np.where(fitted.panel.has_fit, saved, holidays)
    update = _Update(
        specs,
        before,
        earlier,
        history,
        workers,
        with_holidays_of_totals(holidays, tree),
    )

    outcome = update.of(np.sort(tree.items), fitted)
    if outcome.failures and workers.stop_at_failure:
        return outcome
    fitted = _with_weights(outcome.fitted, tree, n_known)
    sum_totals(
        history, tree, demand_of(history, tree, fitted.panel), fitted.hierarchy.weights
    )
    of_totals = update.of(tree.totals, fitted)

    had_ended = np.pad(before.hierarchy.ends < NEVER, (0, tree.size - n_known))
    ended = (fitted.hierarchy.ends < NEVER) & ~had_ended & fitted.panel.has_fit
    warnings = outcome.warnings | of_totals.warnings
    if len(ended_items := tree.items[ended[tree.items]]):
        warnings[_ENDED] = ended_items.tolist()
    return replace(outcome.then(of_totals), warnings=warnings)


class _Update(NamedTuple):
    specs: Specs
    before: HierarchyState
    earlier: AlignedHistory | None
    history: AlignedHistory
    workers: Workers
    holidays: np.ndarray

    def of(self, series: Ints, fitted: HierarchyState) -> Outcome[HierarchyState]:
        """A series whose past has changed is fitted again, as if it had always been so."""
        specs, before, earlier, history, workers, holidays = self
        spec, index, n_known = without_range(specs[0]), fitted.index, len(before.index)
        tuned, is_current = index.lengths.copy(), np.zeros(len(index), dtype=bool)
        warnings: dict[str, list[int]] = {}
        if earlier:
            if spec.tunes_constants:
                tuned[n_known:] = first_periods(tuned[n_known:])
            # A series that fell back is tried afresh, as it may now have enough values.
            known = np.intersect1d(series, np.flatnonzero(before.panel.has_fit))
            known = np.setdiff1d(known, before.index.find(_array(before.failures)))
            shifts = before.index.origins[known] - index.origins[known]
            tuned[known] = np.maximum(before.panel.tuned(known) + shifts, 1)
            same = known[(shifts == 0) & ~history.differs_from(earlier)[known]]
            # A model of an older method takes in no values, so it is fitted afresh.
            for numbers, batch in before.panel.parts():
                if batch.fit.is_read_only():
                    same, tuned[numbers] = (
                        np.setdiff1d(same, numbers),
                        index.lengths[numbers],
                    )
            is_current[same] = True
            if len(same) and (
                added := index.lengths[same[0]] - before.index.lengths[same[0]]
            ):
                later = history.batch(same, np.full(len(same), history.length - added))
                extended, failed = _extended(spec, fitted, same, later)
                fitted, warnings = extended.fitted, extended.warnings
                is_current[failed], tuned[failed] = False, index.lengths[failed]
        if not len(series := series[~is_current[series]]):
            return Outcome(fitted, series, {}, warnings)
        data = history.batch(series, history.length - index.lengths[series])
        outcome = fit_or_fall_back(
            specs, fitted, series, data, tuned[series], workers, not n_known, holidays
        )
        return replace(outcome, warnings=warnings | outcome.warnings)


def refit_all(
    specs: Specs, before: HierarchyState, workers: Workers
) -> Outcome[HierarchyState]:
    """The items, and then the totals with the weights that those now call for."""
    tree, history = (
        Tree.of(before.index, before.hierarchy.depths),
        AlignedHistory.of(before),
    )
    pools = before.pools and before.pools.with_priors({})
    holidays = with_holidays_of_totals(before.panel.holidays(), tree)
    blank = replace(before, index=before.index.take(tree.items[:0]))
    update = _Update(specs, blank, None, history, workers, holidays)
    has_fit = before.panel.has_fit
    fitted = replace(before, pools=pools, hierarchy=replace(before.hierarchy))
    outcome = update.of(np.sort(tree.items[has_fit[tree.items]]), fitted)
    fitted = _with_weights(outcome.fitted, tree, 0)
    sum_totals(
        history, tree, demand_of(history, tree, fitted.panel), fitted.hierarchy.weights
    )
    return outcome.then(update.of(tree.totals[has_fit[tree.totals]], fitted))


def _with_weights(fitted: HierarchyState, tree: Tree, n_known: int) -> HierarchyState:
    """Known items keep theirs, or every update would change the totals' past."""
    known, width = fitted.hierarchy.weights, len(fitted.index.schema.regressors)
    weights = np.zeros((tree.size, width))
    n_kept = 0 if known is None else n_known
    if known is not None:
        weights[:n_kept] = known[:n_kept]
    new = tree.items[tree.items >= n_kept]
    weights[new] = regressor_weights(fitted.panel, new, width)
    return replace(fitted, hierarchy=replace(fitted.hierarchy, weights=weights))


def fit_or_fall_back(
    specs: Specs,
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
    ends, lost = fitted.hierarchy.ends.copy(), list(again.failures)
    ends[lost] = fitted.index.origins[lost]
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


def _placed(index: SeriesIndex, history: AlignedHistory, tree: Tree) -> SeriesIndex:
    """Every series runs to the last period, so that all are forecast from there."""
    starts = -tree.largest(-history.starts()[tree.items])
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
) -> Hierarchy:
    """With the bounds and the ends of all series."""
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
    origin, ends = history.axis.origin, history.ends()[tree.items]
    return replace(
        earlier,
        low=tree.summed(low),
        high=tree.summed(high),
        ends=tree.largest(np.where(ends < history.length, origin + ends, NEVER)),
        reaches=origin + history.reaches,
    )


def _pools(before: HierarchyState, tree: Tree, items: Ints, rows: Rows) -> Any:
    """The series of one level learn from each other."""
    assert before.pools
    given = _array([()] * len(items)) if rows.labels is None else rows.labels
    shared = _shared(tree, items, given)
    labels = _array([()] * tree.size)
    for number, ancestors in enumerate(tree.ancestors.values()):
        for series in np.unique(ancestors).tolist():
            labels[series] = (number, *shared.get(series, ()))
    new = np.arange(len(before.index), tree.size)
    return before.pools.with_labels(tree.size, new, labels[new])


def _shared(tree: Tree, items: Ints, labels: np.ndarray) -> dict[int, Any]:
    """For the series above these items, what the labels of those have in common."""
    places = np.zeros(tree.size, dtype=np.int64)
    places[tree.items] = np.arange(len(tree.items))
    shared: dict[int, Any] = {}
    for ancestors in tree.ancestors.values():
        for series, label in zip(
            ancestors[places[items]].tolist(), labels, strict=True
        ):
            shared[series] = label if shared.get(series, label) == label else ()
    return shared


def _array(things: Any) -> np.ndarray:
    return np.fromiter(things, object, len(things))
