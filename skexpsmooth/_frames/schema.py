"""Which columns of X are the ids, the time and the regressors."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Floats
from .._time.times import TimeFormat, Times
from .categories import labels_of, read_labels
from .columns import Table, as_array, check_finite, is_numeric, read_columns, varies
from .time_columns import holds_date_text, holds_dates, read_times

MAX_REGRESSORS = 1000


class Roles(NamedTuple):
    """The columns as an estimator's parameters name them."""

    time: Any = None
    regressors: Any = ()
    target: Any = "y"
    ids: tuple[Any, ...] = ()  # none for one series
    region: Any = None  # the column with a code for the holidays
    pool: tuple[Any, ...] = ()  # the columns that say which series learn together
    ids_name: str = "id_col"  # the parameter that gives `ids`
    censored: Any = None  # the column that says where y is only a lower bound
    takes_labels: bool = False  # whether a regressor may be a category


@dataclass(frozen=True)
class Schema:
    """The columns that `fit` saw. A bare series has ``n_columns=None``."""

    n_columns: int | None = None
    names: tuple[Any, ...] | None = None
    time: int | None = None
    time_in_index: bool = False
    regressors: tuple[int, ...] = ()
    ids: tuple[int, ...] = ()
    n_levels: int = 0  # so many of the last columns were levels of the index
    ignored: tuple[Any, ...] = ()  # columns that later frames may have or lack
    region: int | None = None
    pool: tuple[int, ...] = ()
    labels: tuple[
        tuple[str, ...] | None, ...
    ] = ()  # of each regressor that is a category
    censored: Any = None  # that column's key; it counts among the ignored

    @classmethod
    def of(cls, table: Table, roles: Roles, target: int | None = None) -> "Schema":
        """Apply the rules for what X means. `target` is where y stands, if in X."""
        n_given = len(table.columns)
        time_level = () if has_date_index(table) else (roles.time,)
        table = table.with_levels((*roles.ids, *time_level, roles.region, *roles.pool))
        ids = tuple(table.find(key, roles.ids_name) for key in roles.ids)
        listed = _listed(table, roles.regressors)
        region = (
            None if roles.region is None else table.find(roles.region, "holidays_col")
        )
        pool = tuple(table.find(key, "pool") for key in roles.pool)
        if target in pool:
            raise ValueError(f"pool lists {table.label(target)}, which is the target.")
        censored = (
            None
            if roles.censored is None
            else table.find(roles.censored, "censored_col")
        )
        taken_columns = target, censored, region, *ids, *pool
        others = [c for c in range(len(table.columns)) if c not in taken_columns]
        time, in_index = _find_time(table, roles.time, others, listed)
        if table.flat and time is None and not in_index:
            raise one_dimensional()
        if time not in (*others, None) or (ids and time is None and not in_index):
            raise ValueError(
                "time_col must name a column of X other than id_col and target_col, "
                f"not {roles.time!r}."
            )
        others = [c for c in others if c != time]
        for taken in [c for c in listed or () if c not in others]:
            job = (
                "is the target"
                if taken == target
                else "is censored_col"
                if taken == censored
                else "says when or whose each row is"
            )
            raise ValueError(
                f"regressors lists {table.label(taken)}, which {job}. Leave it out of "
                "regressors."
            )
        chosen = tuple(others if isinstance(roles.regressors, str) else listed or ())
        if len(chosen) > MAX_REGRESSORS:
            raise ValueError(
                f"X has {len(chosen):,} regressors, and the limit is {MAX_REGRESSORS:,}. "
                "List those that matter in regressors, or reduce them first, as with PCA."
            )
        width = len(table.columns)
        schema = cls(
            width,
            table.names,
            time,
            in_index,
            chosen,
            ids,
            width - n_given,
            (),
            region,
            pool,
            tuple(
                labels_of(table.columns[c], f"X's {table.label(c)}")
                for c in (chosen if roles.takes_labels else ())
            ),
            roles.censored,
        )
        spare = tuple(c for c in (target, censored) if c is not None)
        return schema.without(spare) if spare else schema

    @property
    def has_time(self) -> bool:
        return self.time is not None or self.time_in_index

    @property
    def n_features(self) -> int | None:
        return None if self.n_columns is None else self.n_columns - self.n_levels

    def unused(self, table: Table) -> list[str]:
        """The columns that vary, yet play no part."""
        used = {self.time, self.region, *self.regressors, *self.ids, *self.pool}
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

    def times(self, table: Table, like: TimeFormat | None = None) -> tuple[Times, str]:
        column, what = self.time_column(table)
        return read_times(column, what, like), what

    def key(self, position: int) -> Any:
        """A column's name, or else its number."""
        return position if self.names is None else self.names[position]

    def regressor_labels(self) -> list[Any]:
        return list(map(self.key, self.regressors))

    def without(self, positions: tuple[int, ...]) -> "Schema":
        """The schema with these columns ignored."""
        assert self.n_columns is not None
        kept = [c for c in range(self.n_columns) if c not in positions]
        return Schema(
            len(kept),
            self.names and tuple(map(self.key, kept)),
            None if self.time is None else kept.index(self.time),
            self.time_in_index,
            tuple(map(kept.index, self.regressors)),
            tuple(kept.index(c) for c in self.ids if c in kept),
            sum(c >= self.n_columns - self.n_levels for c in kept),
            (*(self.ignored if self.names else ()), *map(self.key, positions)),
            kept.index(self.region) if self.region in kept else None,
            tuple(kept.index(c) for c in self.pool if c in kept),
            self.labels,
            self.censored,
        )

    def conformed(self, table: Table, target: Any = None) -> Table:
        """The table with the fitted columns, if it differs only in ways that it may.

        Those are ignored columns, the `target`, what is in the index, and a panel's order.
        """
        if self.n_columns is None or self.matches(table):
            return table
        if self.names is None or table.names is None:
            spare = len(table.columns) - self.n_columns == len(self.ignored)
            rest = table.without(self.ignored) if spare else table
        else:
            spare_names = {*self.ignored, target} - set(self.names)
            rest = table.without(
                [c for c, n in enumerate(table.names) if n in spare_names]
            )
            if len(rest.columns) > self.n_columns:  # some may be known by number only
                rest = rest.without(self.ignored)
            whole = rest.with_levels(self.names)
            names = whole.names or ()
            moved = self.ids or self.n_levels or whole is not rest
            if moved and len(names) == self.n_columns and set(names) == set(self.names):
                rest = whole.select(list(map(names.index, self.names)))
        return rest if self.matches(rest) else table

    def completed(self, table: Table) -> Table:
        """A panel's future rows with the fitted columns, of which unused ones may lack."""
        table = self.conformed(table)
        if self.matches(table):
            return table
        if self.names is None or not set(self.regressor_labels()) <= set(
            table.names or ()
        ):
            raise self.lacks_regressors()
        table = table.with_levels(self.names)
        used = {self.time, *self.regressors, *self.ids}
        keys = (
            self.key(c if c in used else self.ids[0]) for c in range(len(self.names))
        )
        return table.select([table.find(key, "The panel") for key in keys])

    def lacks_regressors(self) -> ValueError:
        return ValueError(
            f"The model was fitted with the regressors {self.regressor_labels()}, so it "
            "needs their values for each future row. Pass them in X, as in predict(X) "
            "or forecast(h, X)."
        )

    def read_regressors(
        self, table: Table, positions: tuple[int, ...] | None = None
    ) -> Floats:
        """A column for each; by default, from their fitted places."""
        positions = positions or self.regressors
        if not any(self.labels):
            return read_columns(table, positions)
        pairs = zip(positions, self.labels, strict=True)
        return np.column_stack(
            [
                read_labels(table.columns[c]) if labels else read_columns(table, (c,))
                for c, labels in pairs
            ]
        )

    def finite_regressors(
        self, table: Table, positions: tuple[int, ...] | None = None
    ) -> Floats:
        matrix = self.read_regressors(table, positions)
        return check_finite(matrix, table, positions or self.regressors)

    def future_regressors(self, table: Table) -> Floats:
        """The regressors of a table that may hold nothing else."""
        if self.names is not None and table.names is not None:
            if not set(self.regressor_labels()) <= set(table.names):
                raise self.lacks_regressors()
            return self.finite_regressors(
                table, tuple(map(table.names.index, self.regressor_labels()))
            )
        if len(table.columns) == self.n_columns:
            return self.finite_regressors(table)
        if len(table.columns) != len(self.regressors) or any(
            map(holds_dates, table.columns)
        ):
            raise self.lacks_regressors()
        return self.finite_regressors(table, tuple(range(len(table.columns))))


def has_date_index(table: Table) -> bool:
    return (
        table.index is not None
        and table.index.nlevels == 1
        and holds_dates(table.index)
    )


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
    table: Table, time_col: Any, others: list[int], listed: list[int] | None
) -> tuple[int | None, bool]:
    """The time column among `others`, and whether the index holds the time instead."""
    if time_col is not None:
        if has_date_index(table) and time_col in table.levels():
            return None, True
        return table.find(time_col, "time_col"), False
    dated = [c for c in others if holds_dates(table.columns[c])]
    if len(dated) == 1:
        return dated[0], False
    if has_date_index(table):
        return None, True
    if dated:
        raise ValueError(
            f"X has several date columns ({', '.join(map(table.label, dated))}). Name "
            "the one that says when each row is, with time_col."
        )
    free = [c for c in others if c not in (listed or ())]
    spelled = [c for c in free if holds_date_text(table.columns[c])]
    if len(spelled) == 1 and _tells_rows_apart(table.columns[spelled[0]], len(others)):
        return spelled[0], False
    alone = len(others) == 1 and not table.flat and not listed
    is_time = alone and _counts_time(table.columns[others[0]])
    return others[0] if is_time else None, False


def _tells_rows_apart(column: Any, n_columns: int) -> bool:
    """Text that labels many rows alike, such as their month, is not their time."""
    least = 0.9 * len(column) if n_columns > 1 else min(len(column), 2)
    return len(set(as_array(column).tolist())) >= least


def _counts_time(column: Any) -> bool:
    """Whether a column of numbers increases evenly, or spells dates."""
    if len(column) < 2 or not is_numeric(column):
        return False
    numbers = as_array(column).astype(np.float64)
    present = numbers[np.isfinite(numbers)]
    if len(present) < 2:
        return False
    step = (present[-1] - present[0]) / (len(present) - 1)
    drift = present - present[0] - step * np.arange(len(present))
    if step > 0 and abs(drift).max() <= 0.02 * step:
        return True
    return read_times(present, "X's column").format.dated
