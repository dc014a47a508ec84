"""Try every member on the history, and keep those that forecast it best."""

import numpy as np

from ...._base.arrays import Floats, Ints
from ...._kernel.bank_layout import Constant
from ...._kernel.dispatch import kernel
from ...._series.batch import Batch, members_of
from .members import Bank, bank_for, hours_in_step, in_whole_vectors, n_seasons_of
from .plan import BankPlan
from .priors import TRUST
from .window import Sizes, Window, sizes_of

N_KEPT = 16
# Horizons that are read; and cycles of the longest season.
_WINDOW, _LEAST_CYCLES = 60, 4
_LIKELIHOOD_VALUES = 30  # the one-step likelihood counts as that of so many values
# The errors' weight is n squared over the first.
_ERROR_VALUES, _MOST_ERROR_WEIGHT = 250, 100
_FEWEST_FOR_SLOPE = 5  # values


def windows_of(batch: Batch, plan: BankPlan) -> list[tuple[Ints, Window]]:
    """The series in groups that can be tried together. Each series has a value."""
    longest = max(_WINDOW * plan.reach, _LEAST_CYCLES * max(plan.sizes, default=0))
    end = batch.summary.reach
    begin = np.maximum(batch.summary.lead, end - longest)
    found = []
    for n_periods, series in members_of(end - begin):
        rows = batch.values[(batch.starts + begin)[series, None] + np.arange(n_periods)]
        sizes = sizes_of(rows)
        for relative, items in members_of(sizes.are_amounts.astype(np.int64)):
            part = Sizes._make(array[items] for array in sizes)
            first = begin[series[items]]
            window = Window(rows[items], part, first, plan, bool(relative))
            found.append((series[items], window))
    return found


def tried_members(window: Window) -> tuple[Bank, Ints]:
    """The bank, and the numbers of those in it that suit these series."""
    bank = bank_for(len(window.plan.lengths), window.plan.pace)
    return bank, np.flatnonzero(~bank.is_relative | (len(window.cycles) > 1))


def support(window: Window, constants: Floats) -> Floats:
    """What the history adds to each member's log odds; by series, member and term.

    The one-step likelihood is sharp but short-sighted, and the trials' errors are noisy,
    so both are needed. Two penalties count against what few values cannot show: a season
    with few cycles, and a slope that would run on for longer than it was seen.
    """
    memory, plan = window.memory, window.plan
    seen, n_periods = window.observations(for_likelihood=True), memory.shape[1]
    found = kernel().evidence(seen, window.trials(), constants, memory.ravel())
    n_values = memory.sum(axis=1, keepdims=True) + 1e-300
    n_counted = _LIKELIHOOD_VALUES * hours_in_step(plan.pace)
    n_errors = memory[:, window.targets].sum(axis=1, keepdims=True) + 1e-300
    error_weight = np.minimum(n_values**2 / _ERROR_VALUES, _MOST_ERROR_WEIGHT)
    longest = np.r_[0, plan.sizes][n_seasons_of(constants, len(plan.lengths))]
    terms = (
        n_counted * found.log_likelihood / n_values,
        -error_weight * np.log(found.error / n_errors + 1e-12),
        -3 * longest / n_periods,
        -2 * plan.pace / n_periods * (constants[:, Constant.START_SLOPE] > 0),
    )
    return np.stack(terms, axis=2)


def best_members(window: Window, robust: bool) -> tuple[Ints, Floats, Floats]:
    """By series: the numbers of the best, their constants, and their weights."""
    bank, tried = tried_members(window)
    constants = window.constants(bank.constants[:, in_whole_vectors(tried)], robust)
    step = window.plan.step
    trust = [by_step[step] for by_step in TRUST.values()]
    scores = (support(window, constants) * trust).sum(axis=2)
    scores = scores[:, : len(tried)] + bank.log_priors[step, tried]
    is_short = np.count_nonzero(window.memory, axis=1) + 1 < _FEWEST_FOR_SLOPE
    has_slope = bank.constants[Constant.START_SLOPE, tried] > 0
    scores[~np.isfinite(scores) | np.outer(is_short, has_slope)] = -1e300
    best = np.argsort(-scores, axis=1, kind="stable")
    # A small bank is filled up with copies that have no weight.
    best = best.take(np.arange(N_KEPT), axis=1, mode="clip")
    weights = np.take_along_axis(scores, best, axis=1)
    weights = np.exp(weights - weights[:, :1]) * (np.arange(N_KEPT) < len(tried))
    weights /= weights.sum(axis=1, keepdims=True)
    return tried[best], np.take_along_axis(constants, best[:, None], axis=2), weights
