"""The rows of a long frame, by id and in time order."""

from collections.abc import Iterator

import numpy as np

from .._base.arrays import Ints, index_type
from .._series.batch import offsets_of, ranges, runs_of
from .keys import Keys

_BLOCK_ROWS = 1 << 16  # handled at once, which bounds the memory and stays in cache


class Groups:
    """The rows of each id, in time order. A position is a place in that order."""

    def __init__(self, rows: Keys) -> None:
        assert rows.times is not None
        ids, times = rows.id_codes, rows.time_codes
        self._order: Ints | None = None
        changes = ids[1:] != ids[:-1]
        rises = np.all((times[1:] > times[:-1]) | changes)
        # Sorted, and with no time twice.
        self.came_sorted = bool(rises and (ids[1:] >= ids[:-1]).all())
        if not self.came_sorted:
            keys = ids.astype(np.int64)
            keys *= len(rows.times) + 1
            keys += times
            # It is held through the whole fit, so it gets the smallest type.
            self._order = np.argsort(keys).astype(index_type(len(keys)), copy=False)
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
        """In the frame's order, which tells the two passes of an hour apart."""
        return np.sort(self.in_time_order(group))

    def in_time_order(self, group: int) -> Ints:
        """The rows of one group."""
        positions = np.arange(self.offsets[group], self.offsets[group + 1])
        return positions if self._order is None else self._order[positions]

    def blocks(self, groups: Ints) -> Iterator[Ints]:
        return (groups[part] for part in runs_of(self.counts[groups], _BLOCK_ROWS))
