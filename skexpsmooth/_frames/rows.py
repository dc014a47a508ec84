"""Read a table into arrays: whose each row is, when, and how much."""

from dataclasses import replace

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from .._base.record import record
from .._series.batch import Batch
from .._time.times import Times, row_number
from .columns import (
    Table,
    as_array,
    blank_rows,
    is_blank,
    not_finite,
    not_finite_cells,
)
from .ids import Repeated, factorize, read_ids
from .keys import Keys, one_series_keys, read_keys
from .reading import Frame
from .schema import Schema, has_date_index
from .series_index import SeriesIndex
from .target import Y_INDEX


@record
class Rows:
    """Observations, in the order that they came."""

    keys: Keys
    values: Floats
    regressors: Floats
    faults: dict[int, str]  # by id code, or 0 for one series
    target_dates: Times | None  # on y's index, where they may date the forecast
    regions: np.ndarray | None = None  # by id code: the code of its holidays, or ""
    labels: np.ndarray | None = None  # by id code: its values in the pool's columns
    censored: Bools | None = None

    def data(self) -> Batch:
        """All of them as one series, without a copy."""
        return Batch.of(self.values, self.regressors, self.censored)

    def take(self, chosen: Ints) -> "Rows":
        """Some of them, given in increasing order. They keep their numbers."""
        keys, faults = self.keys, self.faults
        groups: Ints | slice = slice(None)
        if keys.ids is None:
            keys = replace(keys, times=keys.times and keys.times.take(chosen))
        else:
            groups, codes = np.unique(keys.id_codes[chosen], return_inverse=True)
            keys = replace(
                keys,
                ids=keys.ids[groups],
                id_codes=codes,
                time_codes=keys.time_codes[chosen],
                numbers=chosen if keys.numbers is None else keys.numbers[chosen],
            )
            faults = {
                k: faults[g] for k, g in enumerate(groups.tolist()) if g in faults
            }
        return Rows(
            keys,
            self.values[chosen],
            self.regressors[chosen],
            faults,
            self.target_dates and self.target_dates.take(chosen),
            None if self.regions is None else self.regions[groups],
            None if self.labels is None else self.labels[groups],
            None if self.censored is None else self.censored[chosen],
        )


def read_rows(index: SeriesIndex, frame: Frame) -> Rows:
    """The frame must have the columns of the index's schema. Empty rows are dropped."""
    schema, (table, target, _) = index.schema, frame
    if table is None and schema.regressors:
        raise schema.lacks_regressors()
    if schema.censored is not None and target.censored is None:
        raise ValueError(
            f"censored_col is {schema.censored!r}, and X lacks that column. Give it "
            "with all values of y: true where one is only a lower bound."
        )
    regressors: Floats = np.empty((len(target.values), 0))
    if table is not None and schema.regressors:
        regressors = schema.read_regressors(table)
    numbers = None
    if (empty := empty_rows(schema, frame)) is not None:
        numbers = np.flatnonzero(~empty)
        table = None if table is None else table.take(numbers)
        target = target.take(numbers)
        regressors = regressors[numbers]

    target_dates = None
    if schema.ids:
        assert table is not None
        keys = read_keys(index, table, numbers)
        if has_date_index(target.table) and not target.table.index.equals(table.index):
            target.check_times(keys.times_at(np.arange(table.n_rows)))
    else:
        keys = one_series_keys(index, table, target, numbers)
        if (
            keys.times is not None
            and keys.what != Y_INDEX
            and target.table.index is not None
        ):
            target_dates = target.dates(numbers)

    faults: dict[int, str] = {}
    if table is not None and schema.regressors:
        cells = not_finite_cells(regressors, np.isnan(target.values))
        owners = keys.id_codes[cells[:, 0]] if schema.ids else np.zeros(len(cells), int)
        for owner, first in zip(*np.unique(owners, return_index=True), strict=True):
            row, c = cells[first]
            label = table.label(schema.regressors[c])
            number = row_number(numbers, row)
            faults[int(owner)] = not_finite(label, number, regressors[row, c])
    regions = None
    if table is not None and schema.region is not None:
        regions = _regions(table, schema.region, keys, numbers, faults)
    labels = None
    if table is not None and schema.pool:
        labels = _pool_labels(table, schema, keys, faults)
    return Rows(
        keys,
        target.values,
        regressors,
        faults,
        target_dates,
        regions,
        labels,
        target.censored,
    )


def _pool_labels(
    table: Table, schema: Schema, keys: Keys, faults: dict[int, str]
) -> np.ndarray:
    """Each series' one group. A series with several is added to `faults`."""
    codes, distinct = read_ids(table, schema.pool, True, keys.numbers, "group")
    firsts, strays = _first_and_stray_rows(codes, keys.id_codes)
    for row in strays.tolist():
        owner = int(keys.id_codes[row])
        faults[owner] = (
            f"The columns of pool have {distinct[codes[row]]} at row "
            f"{row_number(keys.numbers, row)}, but {distinct[codes[firsts[owner]]]} in "
            "the series' first row. Give each series one group."
        )
    return distinct[codes[firsts]]


def _first_and_stray_rows(by_row: np.ndarray, owners: Ints) -> tuple[Ints, Ints]:
    """Each series' first row; and for those that have one, the first to differ from it."""
    firsts = np.full(int(owners.max()) + 1, len(owners))
    np.minimum.at(firsts, owners, np.arange(len(owners)))
    (rows,) = (by_row != by_row[firsts][owners]).nonzero()
    return firsts, rows[np.unique(owners[rows], return_index=True)[1]]


def _regions(
    table: Table, column: int, keys: Keys, numbers: Ints | None, faults: dict[int, str]
) -> np.ndarray:
    """Each series' one code. A series with several is added to `faults`."""
    codes, distinct = factorize(table.columns[column])
    labels = [
        "" if is_blank(label) else str(label) for label in as_array(distinct).tolist()
    ]
    by_row = np.array([*labels, ""], dtype=object)[codes]
    owners = np.zeros(len(codes), int) if keys.ids is None else keys.id_codes
    firsts, strays = _first_and_stray_rows(by_row, owners)
    regions = by_row[firsts]
    for row in strays.tolist():
        faults[int(owners[row])] = (
            f"X's {table.label(column)} is {by_row[row]!r} at row "
            f"{row_number(numbers, row)}, but {regions[owners[row]]!r} in the series' "
            "first row. Give each series one code."
        )
    return regions


def empty_rows(schema: Schema, frame: Frame) -> Bools | None:
    """The rows with no time, no value and nothing else; None if there are none.

    Where rows have no time, an empty one is a missing period, and stays.
    """
    table, target, _ = frame
    if table is not None and schema.has_time:
        time = schema.time_column(table)[0]
        columns = [time, *(table.columns[c] for c in (*schema.ids, *schema.regressors))]
    elif target.table.index is not None and has_date_index(target.table):
        columns = [target.table.index]
    else:
        return None
    if isinstance(columns[0], Repeated):  # a wide frame's ids are never blank
        time = columns[0]
        blank = blank_rows(time.labels, np.arange(len(time.labels)))[time.codes]
        rows = np.flatnonzero(blank & np.isnan(target.values))
    else:
        rows = np.flatnonzero(np.isnan(target.values))
        for column in columns:
            rows = rows[blank_rows(column, rows)] if len(rows) else rows
    if not 0 < len(rows) < len(target.values):
        return None
    empty = np.zeros(len(target.values), dtype=bool)
    empty[rows] = True
    return empty


def check_no_target_among_regressors(schema: Schema, rows: Rows) -> None:
    present = ~np.isnan(rows.values)
    y = rows.values[present]
    if not len(y) or y.min() == y.max():
        return
    for label, column in zip(schema.regressor_labels(), rows.regressors.T, strict=True):
        head = column[present][:100]  # single precision is equal enough
        if np.allclose(head, y[:100], 1e-6, 0) and np.allclose(
            column[present], y, 1e-6, 0
        ):
            raise ValueError(
                f"X's column {label!r} is equal to y, so with regressors='all' it would "
                "explain y perfectly, and forecast nothing. Drop it from X, list the "
                "regressors, or call fit(frame) with it as target_col."
            )
