"""From transactions to the regular periods that estimators take."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.arrays import Floats, Ints
from .._frames.columns import Table, read_finite
from .._frames.frame_format import FrameFormat
from .._frames.ids import read_ids
from .._frames.time_columns import read_times
from .._series.batch import offsets_of, ranges
from .._time.axis import MAX_SKIPPED
from .._time.frequency import Frequency
from .options import choice

_HOWS = "sum", "count", "mean", "min", "max", "first", "last"


def aggregate_periods(
    frame: Any,
    freq: str,
    *,
    id_col: str | int | Sequence[str | int] | None = "unique_id",
    time_col: str | int = "ds",
    target_col: str | int = "y",
    how: str = "sum",
) -> Any:
    """Gather transactions into one row for each series and period.

    Parameters
    ----------
    frame : data frame
        A row for each transaction, in any order, in pandas or polars.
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
    frequency, adds = Frequency.of(freq), choice("how", how, _HOWS) in ("sum", "count")
    keys = (
        []
        if id_col is None
        else list(id_col)
        if isinstance(id_col, list | tuple)
        else [id_col]
    )
    table = Table.of(frame).with_levels((*keys, time_col))
    if not table.n_rows:
        raise ValueError("frame has no rows. Give a row for each transaction.")
    ids = tuple(table.find(key, "id_col (None for one series)") for key in keys)
    codes, labels = np.zeros(table.n_rows, dtype=np.int64), np.fromiter([()], object, 1)
    if (
        table.index is not None
        and time_col in table.levels()
        and time_col not in (table.names or ())
    ):
        column = table.index
    else:
        column = table.columns[table.find(time_col, "time_col")]
    format = replace(FrameFormat.of([column], True), ids=())
    if ids:
        format = FrameFormat.of([table.columns[c] for c in ids], True)
        codes, labels = read_ids(table, ids, True)
    times = read_times(column, f"the column {time_col!r}")
    if not times.format.dated:
        raise ValueError(
            f"The column {time_col!r} holds numbers. Convert them to dates."
        )
    values: Floats = np.ones(table.n_rows)
    if how != "count":
        values = read_finite(table, (table.find(target_col, "target_col"),))[:, 0]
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
    cells = (offsets_of(counts)[:-1] - firsts)[series] + periods
    # Sorted, so that rounding does not depend on the order of rows.
    rows = np.lexsort([*[values] * (how not in ("first", "last")), times.ticks, cells])
    y = np.full(counts.sum(), 0.0 if adds else np.nan)
    filled, starts = np.unique(cells[rows], return_index=True)
    y[filled] = _reduced(how, values[rows], starts)
    columns = {time_col: dates(ranges(firsts, counts)), target_col: y}
    return format.frame(keys, labels[order], counts, columns)


def _reduced(how: str, values: Floats, starts: Ints) -> Floats:
    stops = np.append(starts[1:], len(values))
    if how in ("first", "last"):
        return values[starts if how == "first" else stops - 1]
    reduced = {"min": np.minimum, "max": np.maximum}.get(how, np.add).reduceat(
        values, starts
    )
    return reduced / (stops - starts) if how == "mean" else reduced
