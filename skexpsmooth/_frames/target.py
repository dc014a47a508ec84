"""Reading y, and making sure that it lines up with X."""

from typing import Any

import numpy as np

from .._base.arrays import Bools, Floats, Ints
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
    censored: Bools | None = None  # where a value is only a lower bound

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
        censored = None if self.censored is None else self.censored[rows]
        return Target(self.values[rows], self.table.take(rows), censored)

    def with_censoring(self, table: Table, position: int) -> "Target":
        """From a column of flags, which may be missing where y is."""
        what = f"X's {table.label(position)}"
        flags = read_numbers(table.columns[position], what)
        for row in np.flatnonzero((flags != 0) & (flags != 1) & ~np.isnan(self.values))[
            :1
        ]:
            raise ValueError(
                f"{what} is {flags[row]:g} at row {row}, but censored_col must be true or "
                "false. Make it true where y is only a lower bound, as when stock ran out."
            )
        return Target(self.values, self.table, flags == 1)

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
