"""Which columns of X are the time and the regressors."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._recursion.layout import Floats
from .columns import Table, as_array, is_numeric, read_finite, varies
from .inference import check_not_coded
from .times import Times, holds_dates, read_times


@dataclass(frozen=True)
class Schema:
    """The columns that `fit` saw. A bare series has ``n_columns=None``."""

    n_columns: int | None = None
    names: tuple[Any, ...] | None = None
    time: int | None = None
    time_in_index: bool = False
    regressors: tuple[int, ...] = ()
    panel_id: int | None = None  # where the id stood, if the series is from a panel

    @classmethod
    def of(
        cls,
        table: Table,
        time_col: Any,
        regressors: Any,
        reserved: tuple[int, ...] = (),
    ) -> "Schema":
        """Apply the rules for what X means. `reserved` columns have another job."""
        listed = _listed(table, regressors)
        time, in_index = _find_time(table, time_col, listed)
        if table.flat and time is None and not in_index:
            raise one_dimensional()
        others = [
            c for c in range(len(table.columns)) if c != time and c not in reserved
        ]
        if listed is not None and not set(listed) <= set(others):
            taken = next(c for c in listed if c not in others)
            raise ValueError(
                f"regressors lists {table.label(taken)}, which says when or whose each "
                "row is. Leave it out of regressors."
            )
        chosen = others if isinstance(regressors, str) else listed or ()
        return cls(len(table.columns), table.names, time, in_index, tuple(chosen))

    @property
    def has_time(self) -> bool:
        return self.time is not None or self.time_in_index

    def unused(self, table: Table, reserved: tuple[int, ...] = ()) -> list[str]:
        """The columns that vary, yet play no part."""
        used = {self.time, *self.regressors, *reserved}
        others = (c for c in range(len(table.columns)) if c not in used)
        return [table.label(c) for c in others if varies(table.columns[c])]

    def matches(self, table: Table) -> bool:
        return len(table.columns) == self.n_columns and table.names == self.names

    def time_column(self, table: Table) -> tuple[Any, str]:
        """That of a table with the fitted columns, and how to speak of it."""
        if self.time is not None:
            return table.columns[self.time], f"X's {table.label(self.time)}"
        if not has_date_index(table):
            raise ValueError(
                "The model was fitted on X with a date index, and this X has none. "
                "Give it one, or ask for the next steps with forecast(h)."
            )
        return table.index, "X's index"

    def times(self, table: Table) -> tuple[Times, str]:
        column, what = self.time_column(table)
        return read_times(column, what), what

    def key(self, position: int) -> Any:
        """A column's name, or else its number."""
        return position if self.names is None else self.names[position]

    def regressor_labels(self) -> list[Any]:
        return list(map(self.key, self.regressors))

    def without(self, id_position: int) -> "Schema":
        """The schema of one series of a panel."""
        assert self.n_columns is not None
        kept = [c for c in range(self.n_columns) if c != id_position]
        return Schema(
            len(kept),
            self.names and tuple(map(self.key, kept)),
            None if self.time is None else kept.index(self.time),
            self.time_in_index,
            tuple(map(kept.index, self.regressors)),
            id_position,
        )

    def narrowed(self, table: Table) -> Table:
        """The table without a panel's id column, if it still has that."""
        if self.panel_id is None or len(table.columns) - 1 != self.n_columns:
            return table
        rest = table.select(
            [c for c in range(len(table.columns)) if c != self.panel_id]
        )
        return rest if self.matches(rest) else table

    def completed(self, table: Table, id_position: int) -> Table:
        """A panel's future rows with the fitted columns, of which unused ones may lack."""
        if self.matches(table):
            return table
        if self.names is None or not set(self.regressor_labels()) <= set(
            table.names or ()
        ):
            raise self.lacks_regressors()
        used = {self.time, *self.regressors}
        return table.select(
            [
                table.find(self.key(c if c in used else id_position), "The panel")
                for c in range(len(self.names))
            ]
        )

    def lacks_regressors(self) -> ValueError:
        return ValueError(
            f"The model was fitted with the regressors {self.regressor_labels()}, so it "
            "needs their values for each future row. Pass them in X, as in predict(X) "
            "or forecast(h, X)."
        )

    def future_regressors(self, table: Table) -> Floats:
        """The regressors of a table that may hold nothing else."""
        if self.names is not None and table.names is not None:
            if not set(self.regressor_labels()) <= set(table.names):
                raise self.lacks_regressors()
            return read_finite(
                table, tuple(map(table.names.index, self.regressor_labels()))
            )
        if len(table.columns) == self.n_columns:
            return read_finite(table, self.regressors)
        if len(table.columns) != len(self.regressors) or any(
            map(holds_dates, table.columns)
        ):
            raise self.lacks_regressors()
        return read_finite(table, tuple(range(len(table.columns))))


def has_date_index(table: Table) -> bool:
    return table.index is not None and holds_dates(table.index)


def one_dimensional() -> ValueError:
    return ValueError(
        "X is one-dimensional and holds no dates. Reshape your data with "
        "X.reshape(-1, 1) if it is a time column. A bare series needs no X: call fit(y), "
        "or give X = np.arange(len(y)).reshape(-1, 1)."
    )


def _listed(table: Table, regressors: Any) -> list[int] | None:
    if regressors is None or (isinstance(regressors, str) and regressors == "all"):
        return None
    if isinstance(regressors, str) or not isinstance(regressors, Iterable):
        raise ValueError(
            f"regressors must be None, 'all' or a list of columns, not {regressors!r}."
        )
    return list(dict.fromkeys(table.find(key, "regressors") for key in regressors))


def _find_time(
    table: Table, time_col: Any, listed: list[int] | None
) -> tuple[int | None, bool]:
    """The time column, and whether the index holds the time instead."""
    if time_col is not None:
        named_index = has_date_index(table) and table.index.name == time_col
        if named_index and time_col not in (table.names or ()):
            return None, True
        return table.find(time_col, "time_col"), False
    dated = [c for c, column in enumerate(table.columns) if holds_dates(column)]
    if len(dated) == 1:
        return dated[0], False
    if has_date_index(table):
        return None, True
    if dated:
        raise ValueError(
            f"X has several date columns ({', '.join(map(table.label, dated))}). Name "
            "the one that says when each row is, with time_col."
        )
    alone = len(table.columns) == 1 and not table.flat and not listed
    return (0 if alone and _increases_evenly(table.columns[0]) else None), False


def _increases_evenly(column: Any) -> bool:
    if len(column) < 2 or not is_numeric(column):
        return False
    numbers = as_array(column).astype(np.float64)
    if not np.isfinite(numbers).all():
        return False
    step = (numbers[-1] - numbers[0]) / (len(numbers) - 1)
    drift = numbers - numbers[0] - step * np.arange(len(numbers))
    if step > 0 and abs(drift).max() <= 0.02 * step:
        return True
    check_not_coded(np.unique(numbers), "X's column")
    return False
