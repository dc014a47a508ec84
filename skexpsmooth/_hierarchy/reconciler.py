"""From the base forecasts of a fitted hierarchy to ones that add up."""

from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from .._series.batch import ranges
from .hierarchy import NEVER, Hierarchy, HierarchyState
from .methods import METHODS, LeastSquares, Method
from .tree import Tree

# The errors that weigh the series are those of so many last periods, at most:
_MOST_PERIODS = 1000
_MOST_ERRORS = 16_000_000  # of all series together

_BUILT: WeakKeyDictionary[Hierarchy, "Reconciler"] = WeakKeyDictionary()


class Reconciler:
    """It is costly to build, and lives as long as its fit's `Hierarchy` does."""

    @classmethod
    def of(cls, fitted: HierarchyState) -> "Reconciler":
        if fitted.hierarchy not in _BUILT:
            _BUILT[fitted.hierarchy] = cls(fitted)
        return _BUILT[fitted.hierarchy]

    def __init__(self, fitted: HierarchyState) -> None:
        hierarchy: Hierarchy = fitted.hierarchy
        self._index, self._panel, self._method = (
            fitted.index,
            fitted.panel,
            hierarchy.method,
        )
        self._low, self._high, self._ends = (
            hierarchy.low,
            hierarchy.high,
            hierarchy.ends,
        )
        self.tree = Tree.of(fitted.index, hierarchy.depths)

    def is_live(self, steps: Ints) -> Bools:
        """By series and step of the calendar."""
        return (steps >= self._index.origins[:, None]) & (steps < self._ends[:, None])

    def reconciled(self, base: Floats, is_live: Bools) -> Floats:
        """Arrays are by series and step."""
        return self.from_items(self._reconcile(base), is_live)

    def item_bounds(self) -> Floats:
        """A row of the lower ones, and one of the upper."""
        return np.array([self._low, self._high])[:, self.tree.items]

    def responses(self, series: Ints, items: Floats) -> Floats:
        """How the items move when each of these series is moved; a column for each."""
        if isinstance(self._reconcile, LeastSquares):
            return self._reconcile.responses(series)
        return self.tree.summing[series].toarray().T * abs(items)[:, None]

    def from_items(self, values: Floats, is_live: Bools) -> Floats:
        """All series, once the items are within their bounds. Paths are a last axis."""
        items = self.tree.items
        bounded = np.clip(values.T, self._low[items], self._high[items])
        return self.tree.summed((bounded * is_live[items].T).T + 0.0)

    @cached_property
    def _reconcile(self) -> Method:
        return METHODS[self._method](self.tree, self._ends == NEVER, self.errors)

    def errors(self) -> Floats:
        """The last one-step errors of each series, in one unit; NaN where it has none."""
        size, longest = self.tree.size, int(self._index.lengths.max())
        width = min(longest, _MOST_PERIODS, max(_MOST_ERRORS // size, 100))
        errors = np.full((size, width), np.nan)
        for series, batch in self._panel.parts():
            counts = np.minimum(batch.lengths, width)
            rows = ranges(np.cumsum(batch.lengths) - counts, counts)
            cells = series.repeat(counts), ranges(width - counts, counts)
            errors[cells] = batch.errors()[rows]
        errors /= np.fmax.reduce(abs(errors), axis=None, initial=1e-300)
        return errors
