"""Find the zeros that are no demand, and the orders that dwarf all others."""

import numpy as np

from .._base.arrays import Bools
from .._base.record import record
from .._series.batch import Batch
from .findings import Findings
from .zeros import classify_zeros

_MOST_ZEROS = 0.05  # beyond this share, negative values are returns
_GIANT, _ENOUGH_OTHERS = 10, 10  # times the next largest, of so many sales or more


@record
class Screen:
    seasons: tuple[int, ...]  # the whole ones
    year: float  # in periods, if it is not one of them; else 0
    day: int  # in periods, in data that is finer; else 1

    @property
    def long_run(self) -> int:
        """So many zeros at the end are no stock-out."""
        return 3 * self.day if self.day > 1 else 14 if self.year > 100 else 6

    @property
    def period(self) -> int:
        return max(self.seasons, default=1)

    def findings(self, batch: Batch) -> Findings:
        """They depend on the whole series alone, and not on how it came in."""
        findings = Findings.none(len(batch), self.period)
        set_aside, has_zeros = _giant_orders(batch), batch.summary.lowest == 0
        if len(series := np.flatnonzero(has_zeros)):
            zeros = classify_zeros(
                batch.take(series), self.period, self.year, self.long_run
            )
            findings.closed[series], findings.ended[series] = zeros.closed, zeros.ended
            set_aside[batch.repeat(has_zeros)] |= zeros.set_aside
        return findings.with_outliers(batch, set_aside) if set_aside.any() else findings


def _giant_orders(batch: Batch) -> Bools:
    """A sale that dwarfs every other is a one-off or a slip, even in lumpy demand.

    So are returns that dwarf the sales: they cancel such a slip, or stand for no value.
    """
    summary = batch.summary
    if not np.count_nonzero(summary.lowest <= summary.highest / _GIANT):
        return np.zeros(len(batch.values), dtype=bool)
    is_top = batch.values == batch.repeat(summary.highest)
    others = batch.reduce(np.fmax, np.where(is_top, 0, batch.values))
    n_others = summary.n_positive - 1
    # Fewer sales say less of how sizes spread, so the ratio has to be larger.
    ratio = _GIANT ** (_ENOUGH_OTHERS / np.clip(n_others, 1, _ENOUGH_OTHERS))
    is_giant = summary.highest / ratio > others
    is_giant &= (batch.total(is_top) == 1) & (n_others > 0)
    largest = np.where(is_giant, others, summary.highest)
    has_returns = (summary.lowest < 0) & (batch.share_of_zeros() > _MOST_ZEROS)
    is_giant &= (summary.lowest >= 0) | has_returns
    returns = batch.values / -_GIANT > batch.repeat(largest)
    are_rare = batch.total(returns) < summary.n_positive / 2
    returns &= batch.repeat(has_returns & are_rare)
    return is_top & batch.repeat(is_giant) | returns
