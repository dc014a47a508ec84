"""One smoothing model, with what it was tuned for."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .._recursion.layout import LEVEL, Bools, Floats
from .batch import Batch
from .loss import check_loss
from .smoothing import SmoothingFit


@dataclass(frozen=True)
class TunedFit(SmoothingFit):
    """The fit of `SimpleES`, `HoltES`, `HoltWinters` and `BrownES`."""

    loss: str
    grid: dict[str, Floats] | None  # each tuned constant's axis, and every "loss"

    def updated(self, batch: Batch) -> Self:
        self.forms[0].check_values(batch)
        check_loss(self.loss, batch)
        return super().updated(batch)

    def loss_name(self) -> str:
        return self.loss

    def has_collapsed(self) -> Bools:
        """Which series have a multiplicative model whose level is no longer positive."""
        return (self.end[:, 0, LEVEL] <= 0) & self.forms[0].multiplicative

    def grid_results(self) -> dict[str, Floats]:
        """The grid's table, with a row for each point."""
        assert self.grid is not None
        *axes, losses = self.grid.values()
        return dict(zip(self.grid, [*combinations(axes), losses.copy()], strict=True))


def combinations(axes: Sequence[ArrayLike]) -> Floats:
    """A column for each combination of the axes' values; the last varies fastest."""
    shape = [np.size(axis) for axis in axes]
    points = np.empty((len(axes), prod(shape)))
    for row, values in zip(
        points, np.meshgrid(*axes, indexing="ij", sparse=True), strict=True
    ):
        row.reshape(shape)[...] = values
    return points
