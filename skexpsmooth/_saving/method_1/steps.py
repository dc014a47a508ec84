"""What method 1 took out of a series, besides what today's does."""

import numpy as np

from ..._base.arrays import Floats, Ints
from ..._base.record import record
from ..._screening.findings import Findings
from ..._series.batch import members_of
from ..._series.step import Step


@record
class AddedConstant(Step):
    """It kept a proportional season away from zero."""

    added: Floats

    @property
    def moves_values(self) -> bool:
        return bool(self.added.any())

    def at(self, series: Ints, periods: Ints) -> tuple[Floats, Floats]:
        return np.ones(len(series)), -self.added[series]

    def added_at(self, series: Ints, periods: Ints | None = None) -> Floats:
        return self.added[series]


@record
class FindingsWithShifts(Findings):
    n_shifts: Ints
    # Of arrays, or None: rows of the period of a change of level, and the factor and the
    # offset that lead from the first level to the one from then on.
    shifts: np.ndarray
    widening: Floats  # of the variance, as such things may happen again

    @property
    def moves_values(self) -> bool:
        return bool(np.count_nonzero(self.n_shifts)) or super().moves_values

    def levels(self, series: Ints, periods: Ints) -> tuple[Floats, Floats]:
        factor, offset = super().levels(series, periods)
        (shifted,) = self.n_shifts[series].nonzero()
        for one, items in members_of(series[shifted]):
            rows = shifted[items]
            table = np.vstack([(0, 1, 0), self.shifts[one]])
            latest = np.searchsorted(table[:, 0], periods[rows], "right") - 1
            _, factors, offsets = table[latest].T
            factor[rows], offset[rows] = factor[rows] * factors, factor[rows] * offsets
        return factor, offset

    def remarks(self) -> list[str]:
        if not self.n_shifts[0]:
            return super().remarks()
        places = ", ".join(f"{period:.0f}" for period, *_ in self.shifts[0])
        return [f"new level from position {places}", *super().remarks()]
