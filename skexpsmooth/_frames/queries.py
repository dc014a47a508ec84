"""From a question, a table of rows or a number of steps, to series and periods."""

from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from .._base.terms import MAX_HORIZON, Query
from .._series.batch import members_of
from .columns import Table, read_finite
from .ids import listed
from .rows import Keys, any_dates, check_plain, read_keys
from .schema import has_date_index
from .series_index import SeriesIndex
from .target import Y_INDEX, Target
from .time_columns import holds_dates
from .upcoming import next_periods, next_times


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
    return _of_one(periods, read_finite(table, schema.regressors))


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


class PanelRows(NamedTuple):
    """A query in which a row of an unknown id has the series -1."""

    query: Query
    keys: Keys


def panel_rows(
    index: SeriesIndex, table: Table, has_fit: Bools, unseen_allowed: bool = False
) -> PanelRows:
    """Each row of a long frame."""
    keys = read_keys(index, table)
    series, periods = _locate(index, keys, has_fit, unseen_allowed)
    optional = ~np.append(has_fit, True)[series]
    regressors = read_finite(table, index.schema.regressors, optional)
    return PanelRows(Query(series, periods, regressors), keys)


def at_the_same_times(
    index: SeriesIndex, asked: PanelRows, rows: Ints, has_fit: Bools
) -> tuple[Query, Ints, Ints]:
    """Every fitted series at each distinct time and regressors of these rows.

    Also returns the distinct case that each item of the query is for, and each row is.
    """
    keys = asked.keys
    fitted = np.flatnonzero(has_fit)
    keys.times_at(rows)  # refuses a missing time
    assert keys.times is not None
    cases = np.c_[keys.time_codes[rows], asked.query.regressors[rows]]
    cases, case_of_row = np.unique(cases, axis=0, return_inverse=True)
    case = np.arange(len(cases)).repeat(len(fitted))
    series = np.tile(fitted, len(cases))
    periods, fits = index.periods(series, keys.times, cases[case, 0].astype(np.int64))
    fits &= (periods >= 0) & (periods - index.lengths[series] < MAX_HORIZON)
    lacking = np.bincount(case[fits], minlength=len(cases))[case_of_row.ravel()] == 0
    if lacking.any():
        time = keys.times_at(rows[lacking]).locate(0)
        raise ValueError(
            f"No known series has the time {time}, so there is no mean to give an unseen "
            "id. Correct the time, or set unseen='nan'."
        )
    query = Query(series[fits], periods[fits], cases[case[fits], 1:])
    return query, case[fits], case_of_row.ravel()


def panel_steps(index: SeriesIndex, h: Any, X: Any, has_fit: Bools) -> Query:
    """The next `h` steps of every series, sorted by id."""
    periods = next_periods(index, h)
    order = index.order
    schema = index.schema
    regressors: Floats = np.empty((periods.size, 0))
    if schema.regressors:
        if X is None:
            raise schema.lacks_regressors()
        by_series = _future_regressors(index, schema.completed(Table.of(X)), h, has_fit)
        regressors = by_series[order].reshape(periods.size, -1)
    return Query(order.repeat(h), periods[order].ravel(), regressors)


def _locate(
    index: SeriesIndex, keys: Keys, has_fit: Bools, unseen_allowed: bool
) -> tuple[Ints, Ints]:
    assert keys.times is not None
    assert keys.ids is not None
    index.axis().check_kind(keys.times, keys.what)
    known = index.find(keys.ids)
    if (known < 0).any() and not unseen_allowed:
        unknown = keys.ids[known < 0].tolist()
        raise ValueError(
            f"X has {len(unknown)} id(s) that the model was not fitted on: "
            f"{listed(unknown)}. Drop their rows, add the series with partial_fit, or "
            "set unseen='mean' or 'nan'."
        )
    series = known[keys.id_codes]
    periods, fits = index.periods(series, keys.times, keys.time_codes)
    fits &= (periods >= 0) & (periods - index.lengths[series] < MAX_HORIZON)
    # The series' own axis finds a way, or says what is wrong.
    doubtful = series[~fits & np.append(has_fit, False)[series]]
    rows = np.flatnonzero(np.isin(series, doubtful))
    for one, part in members_of(series[rows]):
        at = rows[part]
        length = int(index.lengths[one])
        try:
            periods[at] = index.axis(one).asked(keys.times_at(at), length, keys.what)
        except ValueError as error:
            raise ValueError(f"Series {index.name(one)}: {error}") from None
    return series, periods


def _future_regressors(
    index: SeriesIndex, table: Table, h: int, has_fit: Bools
) -> Floats:
    """Those of the next `h` steps, by series and step."""
    keys = read_keys(index, table)
    series, periods = _locate(index, keys, has_fit, unseen_allowed=False)
    steps = periods - index.lengths[series]
    if index.meets_clock_changes:
        ticks = next_times(index, h).ticks.reshape(-1, h)[np.argsort(index.order)]
        assert keys.times is not None
        slack = max(calendar.tolerance for calendar in index.calendars)
        given = keys.times.ticks[keys.time_codes]
        for one, rows in members_of(series):
            steps[rows] = np.searchsorted(ticks[one], given[rows] - slack)
            steps[rows] -= given[rows] + slack < ticks[one, 0]
    used = has_fit[series] & (steps >= 0) & (steps < h)
    cells = series[used] * h + steps[used]
    counts = np.bincount(cells, minlength=len(index) * h).reshape(-1, h)
    for one, step in np.argwhere((counts != 1) & has_fit[:, None])[:1]:
        time = index.axis(one).describe(next_periods(index, h)[one, step])
        raise ValueError(
            f"X has {counts[one, step]} rows for series {index.name(one)} at "
            f"{time}. Give one row of regressors for each series and each of the "
            f"{h} steps after its last time."
        )
    regressors = np.zeros((counts.size, len(index.schema.regressors)))
    regressors[cells] = read_finite(table, index.schema.regressors, ~used)[used]
    return regressors.reshape(len(index), h, -1)
