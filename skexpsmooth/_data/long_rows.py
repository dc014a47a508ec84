"""The rows of a long frame: whose each is, and when."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._models.batch import offsets_of, ranges, runs_of
from .._recursion.layout import Ints
from .columns import Table, as_array
from .inference import check_not_coded
from .labels import factorize
from .schema import Schema
from .times import TICK, Times, check_present, read_times

_BLOCK_ROWS = 1 << 16  # handled at once, which bounds the memory and stays in cache


def read_ids(table: Table, position: int) -> tuple[Ints, np.ndarray]:
    """Each row's place among the distinct ids, and those ids."""
    if not table.n_rows:
        raise ValueError("X has no rows. Give a row for each series and time.")
    codes, distinct = factorize(table.columns[position])
    if codes.min() < 0:
        raise ValueError(
            f"The id in X's {table.label(position)} is missing at row {codes.argmin()}. "
            "Fill it in, or drop the row."
        )
    ids = as_array(distinct)
    # So that `tolist` gives the labels as users write them.
    plain: dict[str, Any] = {"U": object, "S": object, "M": TICK}
    return codes, ids.astype(plain.get(ids.dtype.kind, ids.dtype))


class LongRows:
    """Each distinct time is read once, however many series share it."""

    def __init__(self, table: Table, schema: Schema, id_position: int) -> None:
        self.id_codes, self.ids = read_ids(table, id_position)
        column, self.what = schema.time_column(table)
        codes, distinct = factorize(column)
        try:
            times = read_times(distinct if len(distinct) else column, self.what)
        except (TypeError, ValueError):
            read_times(column, self.what)  # raises the same, with the frame's own row
            raise
        _, firsts, ranks = np.unique(
            times.ticks, return_index=True, return_inverse=True
        )
        self.times = times[firsts]  # in order
        if not times.style.dated:
            check_not_coded(self.times.ticks, self.what)
        in_order = np.array_equal(ranks, np.arange(len(ranks)))
        self.time_codes: np.ndarray = (
            codes if in_order else np.append(ranks, -1).astype(np.int32)[codes]
        )

    def times_at(self, rows: Ints) -> Times:
        """The times of some rows, which know their row numbers for messages."""
        codes = self.time_codes[rows]
        check_present(codes < 0, self.what, rows)
        return replace(self.times[codes], rows=rows)


class Groups:
    """The rows of each id, in time order. A position is a place in that order."""

    def __init__(self, rows: LongRows) -> None:
        ids, times = rows.id_codes, rows.time_codes
        self._order: Ints | None = None
        changes = ids[1:] != ids[:-1]
        if (ids[1:] < ids[:-1]).any() or ((times[1:] < times[:-1]) & ~changes).any():
            keys = ids.astype(np.int64)
            keys *= len(rows.times) + 1
            keys += times
            self._order = np.argsort(keys)
            self.offsets = offsets_of(np.bincount(ids))
        else:
            self.offsets = np.concatenate(
                [[0], np.flatnonzero(changes) + 1, [len(ids)]]
            )
        self.counts = np.diff(self.offsets)

    def positions(self, groups: Ints) -> Ints | slice:
        """Those of some groups, given in increasing order."""
        if groups[-1] - groups[0] == len(groups) - 1:
            return slice(self.offsets[groups[0]], self.offsets[groups[-1] + 1])
        return ranges(self.offsets[groups], self.counts[groups])

    def rows(self, positions: Ints | slice) -> Ints | slice:
        return positions if self._order is None else self._order[positions]

    def rows_of(self, group: int) -> Ints:
        positions = np.arange(self.offsets[group], self.offsets[group + 1])
        return positions if self._order is None else self._order[positions]

    def blocks(self, groups: Ints) -> Iterator[Ints]:
        return (groups[part] for part in runs_of(self.counts[groups], _BLOCK_ROWS))
