"""Frames for other libraries' estimators, which do not take a `Table`."""

from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .._time.times import Times
from .columns import Table, is_pandas
from .ids import Repeated
from .schema import has_date_index
from .series_index import SeriesIndex


def as_frame(table: Table) -> Any:
    """In the library that its columns are from."""
    columns = [
        Table([column.labels], len(column.labels)).take(column.codes).columns[0]
        if isinstance(column, Repeated)
        else column
        for column in table.columns
    ]
    names = table.names or range(len(columns))
    if columns and isinstance(columns[0], nw.Series):
        first, *others = (c.alias(str(n)) for n, c in zip(names, columns, strict=True))
        return first.to_frame().with_columns(*others).to_native()
    if columns and not is_pandas(columns[0], "Series", "Index"):
        return np.column_stack(columns)
    import pandas as pd

    arrays = {name: column.array for name, column in zip(names, columns, strict=True)}
    return pd.DataFrame(arrays, table.index if has_date_index(table) else None)


def frame_of_times(index: SeriesIndex, times: Times) -> Any:
    """As a panel's X without its ids, if that holds nothing but the time."""
    schema, format = index.schema, index.frame_format
    assert format is not None
    if schema.time is not None:
        name = schema.key(schema.time) if schema.names else 0
        return as_frame(Table([format.time_column(times)], len(times), (name,)))
    return as_frame(Table([], len(times), (), times.to_pandas()))


def stacked(first: Any, second: Any) -> Any:
    """The rows of two frames of `as_frame`."""
    if isinstance(first, np.ndarray):
        return np.vstack([first, second])
    frames = [nw.from_native(frame, eager_only=True) for frame in (first, second)]
    return nw.concat(frames).to_native()
