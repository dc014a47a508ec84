"""A group's series as one: a chain-linked index of their values."""

from typing import Self

import numpy as np

from .._base.arrays import Floats, Ints
from .._base.record import record
from .._series.batch import Batch

_BASE = 0.02  # of a series' mean, added so that a period with no sale breaks no link
_MOST_STEPS = 100_000  # the last so many make the index


@record
class GroupIndex:
    """Sums over the series, for each step of their calendar that one of them spans.

    A link compares two steps on the series that span both. So the index does not move
    when a large item is launched or dropped.
    """

    steps: Ints
    sums: Floats  # rows: the values, those a step before, the weights seen, all weights

    @classmethod
    def of(cls, batch: Batch, first_steps: Ints) -> Self:
        """Of amounts. Each series counts in units of its mean, and less if it is noisy."""
        if not len(batch):
            return cls(np.empty(0, dtype=np.int64), np.empty((4, 0)))
        values = batch.values / batch.repeat(batch.scale)
        values = np.maximum(values / batch.repeat(batch.mean(values)), 0)
        weights = batch.repeat(1 / batch.mean(values**2))
        known, rows, periods = (
            ~np.isnan(values),
            np.arange(len(values)),
            batch.periods(),
        )
        filled = weights * (np.interp(rows, rows[known], values[known]) + _BASE)
        lead, reach = map(batch.repeat, (batch.summary.lead, batch.summary.reach))
        linked = periods > lead
        terms = [filled * linked, np.roll(filled, 1) * linked, weights * known, weights]
        spanned = (periods >= lead) & (periods < reach)
        steps = batch.repeat(first_steps) + periods
        return cls._summed(steps[spanned], np.array(terms)[:, spanned])

    @classmethod
    def _summed(cls, steps: Ints, terms: Floats) -> Self:
        distinct, places = np.unique(steps, return_inverse=True)
        return cls(distinct, np.array([np.bincount(places, row) for row in terms]))

    def __add__(self, other: Self) -> Self:
        return self._summed(
            np.r_[self.steps, other.steps], np.c_[self.sums, other.sums]
        )

    def values(self) -> tuple[int, Floats]:
        """The first step, and the index from there on. NaN where most series have none."""
        kept = self.steps > self.steps[-1] - _MOST_STEPS
        steps, (now, before, seen, weights) = self.steps[kept], self.sums[:, kept]
        links = np.divide(now, before, out=np.ones(len(now)), where=before > 0)
        logs = np.log(links).cumsum()
        index = np.full(steps[-1] - steps[0] + 1, np.nan)
        levels = np.exp((logs - logs[-1]).clip(-30, 30))
        index[steps - steps[0]] = np.where(seen > 0.49 * weights, levels, np.nan)
        return int(steps[0]), index
