"""All that some series have shown so far."""

from typing import NamedTuple, Self

import numpy as np

from .._base.arrays import Ints
from .._base.record import record
from .batch import Batch, assembled, offsets_of, ranges


class Piece(NamedTuple):
    """The data of some series that came in one call, and all that came before."""

    series: Ints
    batch: Batch
    earlier: "Piece | None" = None


@record
class History:
    """An update adds a piece, and so copies nothing that was there."""

    lengths: Ints  # 0 for a series that has no data yet
    newest: Piece

    @classmethod
    def of(cls, batch: Batch) -> Self:
        return cls(batch.lengths, Piece(batch.numbers, batch))

    def extended(self, series: Ints, batch: Batch) -> "History":
        """With `batch`, which continues `series`."""
        lengths = self.lengths.copy()
        lengths[series] += batch.lengths
        return History(lengths, Piece(series, batch, self.newest))

    def grown(self, size: int) -> "History":
        """With room for `size` series."""
        return History(np.pad(self.lengths, (0, size - len(self.lengths))), self.newest)

    def corrected(self, series: Ints, batch: Batch) -> "History":
        """With `batch` in place of all the data of `series`."""
        whole = self.whole().copy()
        whole.put(ranges(whole.starts[series], batch.lengths), batch)
        return History.of(whole)

    def take(self, series: Ints) -> "History":
        return History.of(self.whole().take(series))

    def whole(self) -> Batch:
        """Every series, as one batch."""
        piece = self.newest
        if piece.earlier is None and len(piece.series) == len(self.lengths):
            return piece.batch
        pieces = [(piece.series, piece.batch)]
        while piece.earlier:
            piece = piece.earlier
            pieces.append((piece.series, piece.batch))
        return assembled(pieces[::-1], self.lengths)


NO_HISTORY = History.of(
    Batch(np.empty(0), offsets_of(np.empty(0, dtype=np.int64)), np.empty((0, 0)))
)
