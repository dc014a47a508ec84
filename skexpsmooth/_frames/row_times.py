"""When each row is, for tools that do not know the estimator."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Ints
from .._time.times import Times
from .columns import Table, blank_rows
from .schema import Roles, Schema, has_date_index
from .time_columns import holds_dates, read_times

PANEL_TIME = "ds"  # a panel's default


class RowTimes(NamedTuple):
    times: Times  # of the rows that are not empty
    ranks: Ints  # each row's place among the distinct times; -1 if it is empty

    def at(self, rows: Ints) -> Times:
        assert self.times.rows is not None
        return self.times[self.times.rows.searchsorted(rows)]

    def are_in_order(self) -> bool:
        return bool((np.diff(self.times.ticks) >= 0).all())


def named_times(table: Table, time_col: Any) -> RowTimes:
    schema = Schema.of(table, Roles(time_col))
    return _read(schema, schema.conformed(table))


def found_times(X: Any, y: Any = None) -> RowTimes | None:
    """As an estimator finds them; else those in "ds", or on y. None if there are none.

    Times that cannot be read count as none: an estimator that uses them says why.
    """
    for data, time_col in (X, None), (X, PANEL_TIME), (y, None):
        with suppress(TypeError, ValueError):
            table = Table.of(data)
            if data is y and not has_date_index(table):
                return None
            if data is y:
                table = Table([], table.n_rows, (), table.index)
            schema = Schema.of(table, Roles(time_col))
            if schema.has_time and not _yields_to_ds(schema, table):
                return _read(schema, schema.conformed(table))
    return None


def check_one_order(X: Any) -> None:
    """Refuse several date columns that are all out of order."""
    with suppress(TypeError):
        table = Table.of(X)
        dated = [c for c, column in enumerate(table.columns) if holds_dates(column)]
        if len(dated) > 1 and not any(_rises(table.columns[c]) for c in dated):
            raise ValueError(
                f"X has several date columns ({', '.join(map(table.label, dated))}), and "
                "its rows are in the order of none. Give RollingOriginSplit the one that "
                "says when each row is, as time_col."
            )


def _rises(column: Any) -> bool:
    rows = np.flatnonzero(~blank_rows(column, np.arange(len(column))))
    kept = Table([column], len(column)).take(rows).columns[0]
    return bool(len(rows)) and bool((np.diff(read_times(kept, "X").ticks) >= 0).all())


def _yields_to_ds(schema: Schema, table: Table) -> bool:
    """Beside a panel's column of times, other dates are such as each item's launch."""
    names = (*(table.names or ()), *table.levels())
    is_other = schema.time is not None and schema.key(schema.time) != PANEL_TIME
    return is_other and PANEL_TIME in names


def _read(schema: Schema, table: Table) -> RowTimes:
    column, what = schema.time_column(table)
    empty = np.flatnonzero(blank_rows(column, np.arange(table.n_rows)))
    for other in table.columns:
        empty = empty[blank_rows(other, empty)] if len(empty) else empty
    kept = np.delete(np.arange(table.n_rows), empty)
    if len(empty):
        column = schema.time_column(table.take(kept))[0]
    times = read_times(column, what, rows=kept)
    ranks = np.full(table.n_rows, -1)
    ranks[kept] = np.searchsorted(np.unique(times.ticks), times.ticks)
    return RowTimes(times, ranks)
