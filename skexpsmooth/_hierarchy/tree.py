"""Which items each total sums. An id is a tuple of keys, with None where one is summed."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise, product
from typing import Any, Self

import numpy as np
from scipy import sparse

from .._base.arrays import Floats, Ints
from .._base.record import record
from .._frames.series_index import SeriesIndex

Level = tuple[bool, ...]  # which keys it keeps
Depths = tuple[int, ...]  # how many keys each chain has


def levels_of(depths: Depths) -> list[Level]:
    """From the grand total to the items; a level comes before those that divide it."""
    chains = [[(True,) * k + (False,) * (n - k) for k in range(n + 1)] for n in depths]
    return sorted((sum(parts, ()) for parts in product(*chains)), key=sum)


def ids_by_level(items: np.ndarray, depths: Depths) -> Iterator[tuple[Level, Iterator]]:
    """Each level, with the id of each item's total there."""
    keys = [[key[k] for key in items.tolist()] for k in range(sum(depths))]
    summed = [None] * len(items)
    for level in levels_of(depths):
        columns = (
            key if kept else summed for key, kept in zip(keys, level, strict=True)
        )
        yield level, zip(*columns, strict=True)


def with_two_parents(
    ids: list[tuple], depths: Depths
) -> Iterator[tuple[int, int, int]]:
    """Where a chain's last key comes under other parents than it had before.

    Yields that item, the earlier one, and the place of that key.
    """
    for start, stop in pairwise(np.cumsum([0, *depths]).tolist()):
        firsts: dict[Any, int] = {}
        for item, label in enumerate(ids):
            first = firsts.setdefault(label[stop - 1], item)
            if ids[first][start:stop] != label[start:stop]:
                yield item, first, stop - 1


@record
class Tree:
    """Series are numbered as in their index."""

    items: Ints  # sorted by id, so that sums do not depend on the order of rows
    ancestors: dict[
        Level, Ints
    ]  # each item's series at each level; the last is its own
    size: int

    @classmethod
    def of(cls, index: SeriesIndex, depths: Depths) -> Self:
        is_item = np.array([None not in label for label in index.ids.tolist()])
        items = index.order[is_item[index.order]]
        ancestors = {
            level: np.array([index.numbers[label] for label in ids])
            for level, ids in ids_by_level(index.ids[items], depths)
        }
        return cls(items, ancestors, len(index))

    @cached_property
    def totals(self) -> Ints:
        return np.delete(np.arange(self.size), self.items)

    @cached_property
    def summing(self) -> Any:
        """A sparse matrix with a row for each series, and a one for each of its items."""
        rows = np.concatenate(list(self.ancestors.values()))
        columns = np.tile(np.arange(len(self.items)), len(self.ancestors))
        shape = self.size, len(self.items)
        return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape)

    def summed(self, of_items: Floats) -> Floats:
        """From a first axis of items to one of all series."""
        sums = self.summing @ of_items.reshape(len(of_items), -1)
        return sums.reshape(self.size, *of_items.shape[1:])

    def largest(self, of_items: Ints) -> Ints:
        """Over each series' items."""
        matrix = self.summing
        return np.maximum.reduceat(of_items[matrix.indices], matrix.indptr[:-1])
