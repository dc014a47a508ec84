"""From a question, a table of rows or a number of steps, to one series' periods."""

from typing import Any

import numpy as np

from .._base.arrays import Floats, Ints
from .._base.terms import Query
from .columns import Table
from .keys import any_dates, check_plain
from .schema import has_date_index
from .series_index import SeriesIndex
from .target import Y_INDEX, Target
from .time_columns import holds_dates
from .upcoming import next_periods


def takes_as_it_is(index: SeriesIndex, table: Table) -> bool:
    """Whether one series can be asked about a table without the fitted columns."""
    schema = index.schema
    if schema.n_columns is None:
        return True
    if schema.ids or schema.regressors or index.dates() is None:
        return False
    if not table.columns:
        return has_date_index(table)
    return (
        len(table.columns) == 1
        and table.names is None
        and holds_dates(table.columns[0])
    )


def series_rows(index: SeriesIndex, table: Table) -> Query:
    """Each row of a table, for one series."""
    if not table.n_rows:
        raise ValueError("X has no rows. Give a row for each time to predict.")
    schema = index.schema
    axis = index.dates()
    found = None
    if takes_as_it_is(index, table):
        found = any_dates(table, index.time_format)
    elif schema.has_time:
        axis = index.axis()
        found = schema.times(table, index.time_format)
    else:
        check_plain(table)
    if axis is None or found is None:
        periods = next_periods(index, table.n_rows)[0]
    else:
        periods = axis.asked(found[0], int(index.lengths[0]), found[1])
    return _of_one(periods, schema.finite_regressors(table))


def series_steps(index: SeriesIndex, h: Any, table: Table | None = None) -> Query:
    """One series' next `h` steps, with their regressors from a table of future rows."""
    schema = index.schema
    periods = next_periods(index, h)[0]
    regressors = np.empty((h, 0))
    if table is None:
        if schema.regressors:
            raise schema.lacks_regressors()
        return _of_one(periods, regressors)
    if table.n_rows != h:
        raise ValueError(f"X has {table.n_rows} rows, but h is {h}. Give a row a step.")
    table = schema.conformed(table)
    if schema.regressors:
        regressors = schema.future_regressors(table)
    axis = index.dates()
    found = any_dates(table, index.time_format)
    if schema.time is not None and schema.matches(table):
        axis = index.axis()
        found = schema.times(table, index.time_format)
    if axis is None or found is None:
        return _of_one(periods, regressors)
    times, what = found
    length = int(index.lengths[0])
    order = np.argsort(times.ticks, kind="stable")
    if not np.array_equal(axis.asked(times, length, what)[order], periods):
        raise ValueError(
            f"The times in {what} are not the {h} steps that follow "
            f"{axis.describe(length - 1)}. For other times, use predict(X)."
        )
    return _of_one(periods, regressors[order])


def series_targets(index: SeriesIndex, y: Target) -> Query:
    """The values of a bare series: by their dates, or else as the next steps."""
    query = series_steps(index, len(y.values))
    axis = index.dates()
    if axis is not None and (dates := y.dates()):
        return query._replace(periods=axis.asked(dates, int(index.lengths[0]), Y_INDEX))
    return query


def _of_one(periods: Ints, regressors: Floats) -> Query:
    return Query(np.zeros(len(periods), dtype=np.int64), periods, regressors)
