"""Find X and y in what `fit` was given: both, a bare series, a long or a wide frame."""

from dataclasses import replace
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from .columns import Table, is_numeric, is_text, read_numbers
from .ids import Repeated
from .schema import Roles, has_date_index
from .target import Target
from .time_columns import holds_date_text, holds_dates


class Frame(NamedTuple):
    table: Table | None  # None for a bare series
    target: Target
    target_position: int | None = None  # if y is a column of the table


def read_frame(X: Any, y: Any, roles: Roles) -> Frame:
    frame = _find_target(X, y, roles)
    if roles.censored is None or frame.table is None:
        return frame
    # Only what a model learns from needs the column, and that says so if it is missing.
    if (position := _position_of(frame.table, roles.censored, "censored_col")) is None:
        return frame
    return frame._replace(target=frame.target.with_censoring(frame.table, position))


def _find_target(X: Any, y: Any, roles: Roles) -> Frame:
    if X is None and y is None:
        raise ValueError(
            "This estimator requires y to be passed, but the target y is None."
        )
    if X is not None and y is not None:
        table, target = Table.of(X), Target.of(y)
        target.check_rows(table)
        return Frame(table, target)
    table = Table.of(y if X is None else X, "y")
    if table.flat and table.index is None and not roles.ids:
        return Frame(None, Target.of(table))
    position = _position_of(table, roles.target, "target_col")
    if position is None and not all(map(_could_be_series, table.columns)):
        _refuse_misread_file(table, roles)
    if roles.ids and not table.flat and _is_wide(table, roles, position):
        return _melted(table, roles)
    if len(table.columns) == 1:
        index_only = Table([], table.n_rows, (), table.index)
        if _index_says_when(table, roles):
            return Frame(index_only, Target.of(table))
        if not roles.ids:
            return Frame(None, Target.of(table))
    if position is not None and X is not None:
        return Frame(
            table, Target.of(replace(table.select([position]), flat=True)), position
        )
    if table.names is None and not roles.ids:
        return Frame(None, Target.of(table))  # which says what is wrong
    _refuse_misread_file(table, roles)
    raise ValueError(
        f"This estimator requires y to be passed, or a frame with the column "
        f"{roles.target!r}, but X has {table.found()}. Name the values with target_col, "
        "or call fit(X, y). For a column a series, give a PanelForecaster a frame with "
        "a date index."
    )


def _could_be_series(column: Any) -> bool:
    return not is_text(column) or holds_date_text(column)


def _refuse_misread_file(table: Table, roles: Roles) -> None:
    """A frame with text and no target would otherwise be taken for series of text."""
    for key in (*roles.ids, roles.target):
        is_there = key in (*(table.names or ()), *table.levels())
        if not is_there and (cause := table.why_missing(key)):
            raise ValueError(
                f"This estimator needs the column {key!r}, but X has {table.found()}. "
                f"{cause}"
            )


def _position_of(table: Table, key: Any, parameter: str) -> int | None:
    by_number = isinstance(key, Integral) and not table.flat
    return (
        table.find(key, parameter) if by_number or key in (table.names or ()) else None
    )


def _index_says_when(table: Table, roles: Roles) -> bool:
    """Whether the index of a lone column holds what X otherwise would."""
    if roles.ids:
        return set(roles.ids) <= set(table.levels())
    if roles.time not in table.levels() or has_date_index(table):
        return False
    return table.index.nlevels > 1 or not is_numeric(table.index)


def _is_wide(table: Table, roles: Roles, target: int | None) -> bool:
    known = [*(table.names or ()), *table.levels()]
    if table.names is None or any(key in known for key in roles.ids):
        return False
    if target is not None and not has_date_index(table):
        return False
    return not any(isinstance(key, Integral) for key in roles.ids)


def _melted(wide: Table, roles: Roles) -> Frame:
    """A frame with a column for each series, as a long one."""
    assert wide.names is not None
    dated = [c for c, column in enumerate(wide.columns) if _is_dates(column)]
    index = wide.index
    if roles.time in wide.names:
        dated = [wide.find(roles.time, "time_col")]
    elif index is not None and index.nlevels == 1:
        dated = [] if _is_dates(index) or index.name == roles.time else dated
        index = index if _is_dates(index) or index.name == roles.time else None
    times = wide.columns[dated[0]] if len(dated) == 1 else index
    given, wide = wide, wide.without(dated[:1])
    names = wide.names or ()
    if (
        times is None
        or not names
        or 2 * len(set(np.asarray(times).tolist())) <= len(times)
    ):
        found, way_out = given.found(), given.why_missing(roles.ids[0])
        way_out = way_out or "Name the ids with id_col, or put the dates in the index."
        raise ValueError(
            f"X has no id column {roles.ids[0]!r} among {found}, and is no wide frame "
            f"with a row for each date. {way_out}"
        )
    if len(set(names)) < len(names):
        wide.find(next(name for name in names if names.count(name) > 1), "X")
    parts = [name if isinstance(name, tuple) else (name,) for name in names]
    if len(parts[0]) != len(roles.ids):
        raise ValueError(
            f"The columns of X have {len(parts[0])} level(s), and id_col names "
            f"{len(roles.ids)}. Give id_col a name for each level."
        )
    n = wide.n_rows
    like = wide.columns[0]
    series = np.arange(len(names), dtype=np.int32).repeat(n)
    ids = [
        Repeated.of_labels(labels, series, like) for labels in zip(*parts, strict=True)
    ]
    when = Repeated(times, np.tile(np.arange(n, dtype=np.int32), len(names)))
    values = np.concatenate(
        [
            read_numbers(column, f"X's {wide.label(c)}")
            for c, column in enumerate(wide.columns)
        ]
    )
    table = Table([*ids, when], len(values), (*roles.ids, roles.time))
    return Frame(table, Target.of(values))


def _is_dates(column: Any) -> bool:
    return holds_dates(column) or holds_date_text(column)
