"""What a total has of its items: their values, regressors and holidays."""

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from .._base.labels import are_labels
from .._engine.fitted_panel import FittedPanel
from .._time.holidays import Holidays, shared_holidays
from .history import AlignedHistory
from .tree import Tree

_LEAST_SAY = 1e-6  # of the mean weight, so that no total is left with none


def sum_totals(
    history: AlignedHistory, tree: Tree, demand: Floats, weights: Floats | None = None
) -> None:
    """A total is missing where all its items are. Else an item's gaps are bridged.

    `demand` has the items' values, and is changed.
    """
    present = ~np.isnan(demand)
    starts, ends = history.starts()[tree.items], history.ends()[tree.items]
    for item in np.flatnonzero(
        present.any(axis=1) & (present.sum(axis=1) < ends - starts)
    ).tolist():
        (known,), life = present[item].nonzero(), np.arange(starts[item], ends[item])
        demand[item, life] = np.interp(life, known, demand[item, known])
    sums = tree.summing[tree.totals]
    has_items = sums.astype(bool) @ present
    totals = sums @ np.nan_to_num(demand, copy=False)
    totals[~has_items] = np.nan
    history.values[tree.totals] = totals
    if history.regressors.size:
        of_items = history.regressors[tree.items]
        means = mean_over_items(tree, of_items, present, weights)
        history.regressors[tree.totals] = means[tree.totals]


def demand_of(history: AlignedHistory, tree: Tree, panel: FittedPanel) -> Floats:
    """The items' values, with their models' estimates where sales were censored."""
    if history.censored is None:
        return history.values[tree.items]
    values = history.values.copy()
    for series, batch in panel.parts_without(tree.totals):
        data = batch.fit.uncensored(batch.data())
        periods = data.periods() + data.repeat(history.length - data.lengths)
        values[data.repeat(series), periods] = data.values
    return values[tree.items]


def regressor_weights(panel: FittedPanel, items: Ints, width: int) -> Floats:
    """What one unit of each regressor may do to each of these items, in the units of y."""
    weights = np.zeros((len(panel.places), width))
    for series, batch in panel.parts() if width else ():
        data = batch.data()
        sizes = data.mean(abs(data.values))
        is_label = are_labels(np.fmin.reduce(data.regressors, axis=0))
        for place in np.flatnonzero(np.isin(series, items)).tolist():
            table = batch.fit.effects_table(place)
            effect, error, relative = (
                table[key][:width] for key in ("effect", "std_error", "relative")
            )
            size = np.hypot(effect, np.nan_to_num(error)) * np.where(
                relative, sizes[place], 1
            )
            weights[series[place], : len(size)] = size
            weights[series[place], is_label] = sizes[place]
    return weights[items]


def mean_over_items(
    tree: Tree, regressors: Floats, counted: Bools, weights: Floats | None
) -> Floats:
    """The regressors of every series, from those of the items that are `counted`.

    A total has the label that has the most weight among its items.
    """
    says = np.ones((len(regressors), 1, regressors.shape[2]))
    if weights is not None:
        own = weights[tree.items]
        says[:, 0] = own / (own.mean(axis=0) + 1e-300) + _LEAST_SAY
    says = says * counted[..., None]
    totals = tree.summed(says)
    means = tree.summed(np.where(says > 0, regressors, 0) * says)
    means /= np.where(totals > 0, totals, np.nan)
    for k in np.flatnonzero(
        are_labels(np.fmin.reduce(regressors, axis=(0, 1)))
    ).tolist():
        most = np.zeros(means.shape[:2])
        for code in np.unique(regressors[..., k][counted]).tolist():
            say = tree.summed(says[..., k] * (regressors[..., k] == code))
            means[..., k][say > most], most = code, np.maximum(most, say)
    means[tree.items] = np.where(counted[..., None], regressors, np.nan)
    return means


def with_holidays_of_totals(holidays: np.ndarray, tree: Tree) -> np.ndarray:
    """From those of the items."""
    holidays, matrix = holidays.copy(), tree.summing
    found: dict[tuple[int, ...], Holidays | None] = {}
    calendars = {id(one): one for one in holidays[tree.items].tolist()}
    numbers = np.array(
        [list(calendars).index(id(one)) for one in holidays[tree.items].tolist()]
    )
    for total in tree.totals.tolist():
        key = tuple(
            np.unique(
                numbers[matrix.indices[slice(*matrix.indptr[total : total + 2])]]
            ).tolist()
        )
        if key not in found:
            found[key] = shared_holidays([list(calendars.values())[k] for k in key])
        holidays[total] = found[key]
    return holidays
