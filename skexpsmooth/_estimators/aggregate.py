"""From transactions to the regular periods that estimators take."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, get_args

import numpy as np

from .._base.arrays import Floats, Ints
from .._base.warn import warn
from .._frames.columns import Table, blank_rows, not_finite, read_columns
from .._frames.frame_format import FrameFormat
from .._frames.ids import read_ids, warn_of_lookalikes
from .._frames.time_columns import read_times
from .._series.batch import offsets_of, ranges
from .._time.axis import MAX_SKIPPED
from .._time.date_numbers import elapsed_advice
from .._time.frequency import Frequency
from .._time.times import Times
from .._time.zones import DAY
from .options import choice

How = Literal["sum", "count", "mean", "min", "max", "first", "last"]
# Times are stray if they are few, and so many days and usual gaps from the others.
_STRAY_SHARE, _STRAY_DAYS, _STRAY_GAPS = 0.01, 300, 20


def aggregate_periods(
    frame: Any,
    freq: str,
    *,
    id_col: str | int | Sequence[str | int] | None = "unique_id",
    time_col: str | int = "ds",
    target_col: str | int = "y",
    how: How = "sum",
) -> Any:
    """Gather transactions into one row for each series and period.

    Parameters
    ----------
    frame : data frame
        A row for each transaction, in any order, in pandas or polars. Empty rows are
        passed over.
    freq : str
        The period, as pandas names and dates it: "15min", "h", "D", "W" or "W-SAT" (by
        its last day), "MS", "QS", "YS" (by the first) or "ME", "QE", "YE". Or as polars
        does, by the first day: "1d", "1w", "1mo". Days are those of the times' own zone.
    id_col : str, int, list of them or None, default="unique_id"
        Whose each row is. None for a single series.
    time_col : str or int, default="ds"
        When it happened.
    target_col : str or int, default="y"
        How much it was.
    how : {"sum", "count", "mean", "min", "max", "first", "last"}, default="sum"
        Under "sum" and "count" a period with no row is 0, from a series' first row to
        the frame's last period. Under the others it is NaN, up to the series' last row.

    Returns
    -------
    periods : data frame
        Of the same kind, with those columns alone, sorted by id and time. The first and
        the last period may be only partly covered: drop them if they are.

    Examples
    --------
    >>> import pandas as pd
    >>> from skexpsmooth import aggregate_periods
    >>> times = ["2024-03-01 09:10", "2024-03-01 17:45", "2024-03-03 12:00"]
    >>> sales = pd.DataFrame({"unique_id": "tea", "ds": pd.to_datetime(times), "y": 2})
    >>> aggregate_periods(sales, "D")
      unique_id         ds    y
    0       tea 2024-03-01  4.0
    1       tea 2024-03-02  0.0
    2       tea 2024-03-03  2.0
    """
    frequency = Frequency.of(freq)
    adds = choice("how", how, get_args(How)) in ("sum", "count")
    keys = list(id_col) if isinstance(id_col, list | tuple) else [id_col]
    keys = [] if id_col is None else keys
    table = Table.of(frame).with_levels((*keys, time_col))
    ids = tuple(table.find(key, "id_col (None for one series)") for key in keys)
    time = table.find(time_col, "time_col")
    target = () if how == "count" else (table.find(target_col, "target_col"),)
    numbers = _filled_rows(table, (time, *ids, *target))
    table = table.take(numbers)

    format = replace(FrameFormat.of([table.columns[time]], True), ids=())
    codes, labels = np.zeros(table.n_rows, dtype=np.int64), np.fromiter([()], object, 1)
    if ids:
        format = FrameFormat.of([table.columns[c] for c in ids], True)
        codes, labels = read_ids(table, ids, True, numbers)
        warn_of_lookalikes(format.labels(labels))
    times = read_times(table.columns[time], f"the column {time_col!r}", rows=numbers)
    if not times.format.dated:
        raise ValueError(
            f"The column {time_col!r} holds numbers. Convert them to dates. "
            f"{elapsed_advice(times)}".strip()
        )
    values = read_columns(table, target)[:, 0] if target else np.ones(table.n_rows)
    for row in np.flatnonzero(~np.isfinite(values))[:1]:
        raise ValueError(not_finite(table.label(*target), numbers[row], values[row]))
    order = format.order(labels)
    series = np.argsort(order)[codes]
    periods, dates = frequency.periods(times)

    firsts, lasts = (
        np.full(len(labels), periods.max()),
        np.zeros(len(labels), np.int64),
    )
    np.minimum.at(firsts, series, periods)
    np.maximum.at(lasts, series, periods.max() if adds else periods)
    counts = lasts - firsts + 1
    if counts.sum() > 10 * max(MAX_SKIPPED, table.n_rows):
        first, last = int(periods.argmin()), int(periods.argmax())
        raise ValueError(
            f"From {times.locate(first)} to {times.locate(last)}, "
            f"freq={freq!r} gives {counts.sum():,} rows. Correct a mistyped year, or "
            "choose a longer period."
        )
    _warn_of_stray_times(times)
    cells = (offsets_of(counts)[:-1] - firsts)[series] + periods
    # Sorted, so that rounding does not depend on the order of rows.
    rows = np.lexsort([*[values] * (how not in ("first", "last")), times.ticks, cells])
    y = np.full(counts.sum(), 0.0 if adds else np.nan)
    filled, starts = np.unique(cells[rows], return_index=True)
    y[filled] = _reduced(how, values[rows], starts)
    columns = {time_col: dates(ranges(firsts, counts)), target_col: y}
    return format.frame(keys, labels[order], counts, columns)


def _filled_rows(table: Table, columns: tuple[int, ...]) -> Ints:
    """Those with anything in these columns."""
    empty = rows = np.arange(table.n_rows)
    for c in columns:
        empty = empty[blank_rows(table.columns[c], empty)] if len(empty) else empty
    if len(empty) == len(rows):
        raise ValueError("frame has no rows. Give a row for each transaction.")
    return np.delete(rows, empty)


def _warn_of_stray_times(times: Times) -> None:
    days, firsts, counts = np.unique(
        times.ticks // DAY, return_index=True, return_counts=True
    )
    gaps, n_before = np.diff(days), np.cumsum(counts)[:-1]
    n_after = len(times) - n_before
    usual = np.median(gaps) if len(gaps) > 2 else 1
    is_far = gaps > max(_STRAY_DAYS, _STRAY_GAPS * usual)
    are_few = np.minimum(n_before, n_after) <= max(2, _STRAY_SHARE * len(times))
    are_few &= n_before != n_after
    for place in np.flatnonzero(is_far & are_few)[:1]:
        stray = firsts[place + (n_after[place] < n_before[place])]
        warn(
            f"The time {times.locate(stray)} is {gaps[place]:,} days away from the "
            "others, and the periods between are filled in. Check it for a mistyped "
            "year, and correct or drop that row."
        )


def _reduced(how: str, values: Floats, starts: Ints) -> Floats:
    stops = np.append(starts[1:], len(values))
    if how in ("first", "last"):
        return values[starts if how == "first" else stops - 1]
    reduced = {"min": np.minimum, "max": np.maximum}.get(how, np.add).reduceat(
        values, starts
    )
    return reduced / (stops - starts) if how == "mean" else reduced
