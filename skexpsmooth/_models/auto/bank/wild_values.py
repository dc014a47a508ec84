"""Outliers by the odds of a few plain filters, for steps that come before the bank."""

import numpy as np

from ...._kernel.bank_layout import MEMBER_BLOCK, FilterState, Trials
from ...._kernel.dispatch import kernel
from ...._series.batch import Batch
from .filters import last_odds
from .members import bank_for, in_whole_vectors
from .plan import MONTHS, BankPlan
from .weighing import windows_of

_MEMBER = "slow level"


def without_wild_values(batch: Batch) -> Batch:
    """NaN for the values that a level with no season takes for outliers."""
    longest = int(batch.lengths.max())
    plan = BankPlan((), step=MONTHS, pace=longest, horizon=1)
    bank = bank_for(0, 6)
    values = batch.values.copy()
    for series, window in windows_of(batch, plan):
        relative = len(window.cycles) > 1
        number = bank.members.index((_MEMBER, 0, "", relative))
        constants = window.constants(
            in_whole_vectors(bank.constants[:, [number]]), True
        )
        weights = np.zeros((len(series), MEMBER_BLOCK))
        weights[:, 0] = 1
        blank = np.zeros((len(series), FilterState.DRIFTS, MEMBER_BLOCK))
        seen = window.observations()
        trace = kernel().filter(seen, Trials(), constants, weights, blank).trace
        odds = last_odds(window.batch(), trace)
        places = (batch.starts[series] + window.begin)[:, None] + np.arange(
            window.rows.shape[1]
        )
        values[places.ravel()[odds > 0.5]] = np.nan
    return batch.with_values(values)
