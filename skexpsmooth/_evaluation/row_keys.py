"""Whose each row of X is, and when, for a backtest of a model that does not say."""

from functools import cached_property
from typing import Any

import numpy as np

from .._base.arrays import Ints
from .._frames.columns import Table
from .._frames.frame_format import FrameFormat
from .._frames.ids import read_ids
from .._frames.row_times import PANEL_TIME, RowTimes, found_times, named_times
from .._panels.base import Panel
from .._time.times import TimeFormat, Times

_PANEL_ID = "unique_id"  # a panel's default


def parts_of(estimator: Any) -> list[Any]:
    """The estimator, and all that its parameters hold."""
    return [estimator, *estimator.get_params().values()]


def key_columns(estimator: Any, X: Any, cv: Any) -> tuple[list[Any], Any]:
    """The columns of the ids and the time, as a panel inside or the splitter names them."""
    table = Table.of(X)
    names = [*(table.names or ()), *table.levels()]
    ids, time_col = (
        [_PANEL_ID] if _PANEL_ID in names else [],
        getattr(cv, "time_col", None),
    )
    for part in parts_of(estimator):
        if isinstance(part, Panel):
            roles = part._roles()
            if part is estimator or set(roles.ids) <= set(names):
                ids = list(roles.ids)
            if time_col is None and (part is estimator or roles.time in names):
                time_col = roles.time
            break
    return ids, time_col


class RowKeys:
    """It is read only if some fold asks."""

    def __init__(self, estimator: Any, X: Any, y: Any, cv: Any) -> None:
        self._X, self._y = X, y
        self._id_cols, self._time_col = key_columns(estimator, X, cv)

    @cached_property
    def _when(self) -> RowTimes:
        table = Table.of(self._X)
        if self._time_col is not None:
            return named_times(table, self._time_col)
        found = found_times(self._X, self._y)
        if found and (found.times.format.dated or PANEL_TIME in (table.names or ())):
            return found
        rows = np.arange(table.n_rows)
        return RowTimes(Times(rows, TimeFormat("int64"), rows=rows), rows)

    @cached_property
    def _whose(self) -> tuple[Ints, dict[Any, np.ndarray]]:
        """Each row's series, and each id column's label for each series."""
        table = Table.of(self._X).with_levels(self._id_cols)
        if not self._id_cols:
            return np.zeros(table.n_rows, dtype=np.int64), {}
        columns = tuple(table.find(key, "id_col") for key in self._id_cols)
        codes, ids = read_ids(table, columns, True, noun=None)
        format = FrameFormat.of([table.columns[c] for c in columns], True)
        return codes, dict(zip(self._id_cols, format.labels(ids), strict=True))

    def last_rows(self, train: Ints, earlier: Ints | None = None) -> Ints:
        """Each series' latest among these rows and the `earlier` latest; -1 for none."""
        codes, ranks = self._whose[0], self._when.ranks
        last = np.full(codes.max() + 1, -1) if earlier is None else earlier.copy()
        rows = np.r_[last[last >= 0], train]
        rows = rows[np.argsort(ranks[rows], kind="stable")]
        last[codes[rows]] = rows
        return last

    def of(
        self, rows: Ints, last: Ints
    ) -> tuple[Ints, Ints, dict[Any, Any], Times, Times]:
        """Those of the rows that are not empty: they, their horizon, ids, time and cutoff.

        A series that has had no row counts from the last time of any.
        """
        (codes, labels), when = self._whose, self._when
        rows = rows[when.ranks[rows] >= 0]
        seen = last[last >= 0]
        cutoffs = np.where(last >= 0, last, seen[when.ranks[seen].argmax()])[
            codes[rows]
        ]
        ids = {name: column[codes[rows]] for name, column in labels.items()}
        horizon = when.ranks[rows] - when.ranks[cutoffs]
        return rows, horizon, ids, when.at(rows), when.at(cutoffs)
