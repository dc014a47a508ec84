"""Reading y, and making sure that it lines up with X."""

from typing import Any

import numpy as np

from .._base.arrays import Floats, Ints
from .._base.record import record
from .._time.times import Times
from .columns import Table, is_pandas, read_numbers
from .schema import has_date_index
from .time_columns import read_times

Y_INDEX = "y's index"


@record
class Target:
    """The values of y, which may share its memory, and what pandas adds to them."""

    values: Floats
    table: Table

    @classmethod
    def of(cls, y: Any) -> "Target":
        table = Table.of(y, "y")
        if len(table.columns) != 1:
            raise ValueError(
                f"y should be a 1d array of one series' values, but has "
                f"{len(table.columns)} columns. Pass the times as X and the values as "
                "y; for many series, use PanelForecaster."
            )
        if not table.n_rows:
            raise ValueError("y is empty (n_samples=0). At least 1 value is needed.")
        return cls(read_numbers(table.columns[0], "y"), table)

    @property
    def name(self) -> Any:
        column = self.table.columns[0]
        return column.name if is_pandas(column, "Series") else None

    @property
    def is_column_vector(self) -> bool:
        return not self.table.flat and self.table.names is None

    def take(self, rows: Ints) -> "Target":
        return Target(self.values[rows], self.table.take(rows))

    def dates(self, rows: Ints | None = None) -> Times | None:
        if not has_date_index(self.table):
            return None
        return read_times(self.table.index, Y_INDEX, rows=rows)

    def check_rows(self, table: Table) -> None:
        """Refuse an X whose rows are not those of y."""
        if table.n_rows != len(self.values):
            raise ValueError(
                f"X has {table.n_rows} rows, but y has {len(self.values)}. Give a row "
                "of X for each value of y."
            )
        ours, theirs = self.table.index, table.index
        if ours is None or theirs is None or ours.equals(theirs):
            return
        if not has_date_index(self.table):  # dates are compared as times, in any form
            raise _misaligned()

    def check_times(self, times: Times) -> None:
        """Refuse dates in X that differ from those on y."""
        if self.table.index is None or not times.format.dated:
            return
        dates = self.dates()
        if dates is not None and not np.array_equal(dates.ticks, times.ticks):
            raise _misaligned()


def _misaligned() -> ValueError:
    return ValueError(
        "X and y have different indexes or dates, so their rows may not belong "
        "together. Align them, as with y.loc[X.index], or pass y.to_numpy() to pair "
        "rows by position."
    )
