"""Read whose each row of a table is, and when."""

from dataclasses import field, replace
from typing import Any

import numpy as np

from .._base.arrays import Bools, Ints
from .._base.record import record
from .._base.warn import warn
from .._time.date_text import DAY_FIRST, is_no_date, unreadable_error
from .._time.times import TICK, TimeFormat, Times, check_present
from .columns import (
    Table,
    as_array,
    check_finite,
    is_blank,
    read_columns,
)
from .ids import factorize
from .schema import has_date_index, one_dimensional
from .series_index import SeriesIndex
from .target import Y_INDEX, Target
from .time_columns import holds_date_text, holds_dates, read_times


@record
class Keys:
    """Whose each row is, and when. A panel reads each distinct id and time once."""

    times: Times | None  # of each row; in a panel, the distinct ones in order
    what: str  # how to speak of where the times came from
    ids: np.ndarray | None = None
    id_codes: Any = None
    time_codes: Any = None  # -1 where the time is missing
    numbers: Ints | None = None  # of the rows in the user's frame, if some were dropped
    unreadable: dict[int, str] = field(default_factory=dict)  # what is wrong, by number

    def times_at(self, rows: Ints) -> Times:
        """The times of some of a panel's rows, which know their numbers for messages."""
        assert self.times is not None
        codes = self.time_codes[rows]
        numbers = rows if self.numbers is None else self.numbers[rows]
        for number in numbers[codes < 0].tolist():
            if number in self.unreadable:
                raise ValueError(self.unreadable[number])
        check_present(codes < 0, self.what, numbers)
        return replace(self.times[codes], rows=numbers)


def read_keys(index: SeriesIndex, table: Table, numbers: Ints | None = None) -> Keys:
    """The ids and times of a long frame."""
    schema, format = index.schema, index.frame_format
    assert format is not None
    id_codes, ids = format.read(table, schema.ids, numbers)
    column, what = schema.time_column(table)
    codes, distinct = factorize(column)
    is_text = len(distinct) and as_array(distinct).dtype.kind in "OUT"
    if is_text:
        blank = np.array(list(map(is_blank, as_array(distinct).tolist())))
        codes, distinct = _without_labels(codes, distinct, blank)
    if not len(distinct):
        check_present(codes < 0, what, numbers)
    unreadable: dict[int, str] = {}
    try:
        times = read_times(distinct, what, index.time_format)
    except (TypeError, ValueError):
        numbered = np.arange(len(codes)) if numbers is None else numbers
        if is_text:  # a stray word fails its own series, and no other
            labels = as_array(distinct).tolist()
            texts = list(map(str, labels))
            stray = np.array([is_no_date(label) for label in labels])
            stray &= 2 * stray.sum() < len(stray)
            for row in np.flatnonzero(np.append(stray, False)[codes]).tolist():
                error = unreadable_error(
                    labels[codes[row]], numbered[row], what, None, texts
                )
                unreadable[int(numbered[row])] = str(error)
            codes, distinct = _without_labels(codes, distinct, stray)
        # Any other fault is raised again, with the frame's own row.
        firsts = np.unique(codes, return_index=True)[1][-len(distinct) :]
        times = read_times(distinct, what, index.time_format, numbered[firsts])
        times = replace(times, rows=None)
    _, firsts, ranks = np.unique(times.ticks, return_index=True, return_inverse=True)
    if not np.array_equal(ranks, np.arange(len(ranks))):
        codes = np.append(ranks, -1).astype(codes.dtype)[codes]
    return Keys(times[firsts], what, ids, id_codes, codes, numbers, unreadable)


def _without_labels(codes: Ints, distinct: Any, unwanted: Bools) -> tuple[Ints, Any]:
    """As `factorize` gave them, but as if these labels were missing."""
    if not unwanted.any():
        return codes, distinct
    places = np.append(np.where(unwanted, -1, np.cumsum(~unwanted) - 1), -1)
    kept = Table([distinct], len(unwanted)).take(np.flatnonzero(~unwanted))
    return places[codes], kept.columns[0]


def check_plain(table: Table) -> None:
    """An array with no time in it has to be numeric and finite, as for any regressor."""
    if table.flat and not has_date_index(table):
        raise one_dimensional()
    if table.names is None and not table.flat:
        positions = tuple(range(len(table.columns)))
        check_finite(read_columns(table, positions), table, positions)


def any_dates(table: Table, like: TimeFormat | None) -> tuple[Times, str] | None:
    """The table's one date column, or else its date index."""
    dated = [column for column in table.columns if holds_dates(column)]
    if len(dated) == 1:
        return read_times(dated[0], "X", like), "X"
    if has_date_index(table):
        return read_times(table.index, "X's index", like), "X's index"
    return None


def one_series_keys(
    index: SeriesIndex, table: Table | None, target: Target, numbers: Ints | None
) -> Keys:
    schema = index.schema
    if table is not None:
        if schema.has_time:
            column, what = schema.time_column(table)
            times = read_times(column, what, index.time_format, numbers)
            target.check_times(times)
            return Keys(times, what)
        if not schema.regressors and schema.n_columns is not None:
            check_plain(table)
        if schema.n_columns is None and (found := any_dates(table, index.time_format)):
            return Keys(*found)
    dates = None if target.table.index is None else target.dates(numbers)
    if dates is None and target.table.index is not None:
        _warn_of_text_out_of_order(target.table.index, Y_INDEX)
    elif dates is None and table is not None and table.index is not None:
        _warn_of_text_out_of_order(table.index, "X's index")
    return Keys(dates, Y_INDEX)


def _warn_of_text_out_of_order(labels: Any, what: str) -> None:
    """An index of text places no rows, so its dates had better be in order."""
    if labels.nlevels > 1 or not holds_date_text(labels):
        return
    for spelling in (None, DAY_FIRST):  # any one reading, where both are possible
        try:
            like = TimeFormat(TICK, spelling=spelling) if spelling else None
            times = read_times(labels, what, like)
        except (TypeError, ValueError):
            continue
        falls = np.flatnonzero(np.diff(times.ticks) < 0)
        # In doubt of the reading, only an index that runs backwards is sure to be wrong.
        if len(falls) > (len(times) / 2 if spelling else 0):
            row = int(falls[0]) + 1
            warn(
                f"{what} is text, so the rows are taken in the order that they came, but "
                f"{labels[row]!r} (row {row}) is earlier than {labels[row - 1]!r}. Convert "
                "the index with pandas.to_datetime, and the dates will place the rows."
            )
        return
