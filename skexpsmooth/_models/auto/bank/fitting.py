"""Fit the bank: weigh its members, run the best, and measure their errors."""

from dataclasses import replace

import numpy as np

from ...._base.arrays import Bools, Floats, Ints
from ...._kernel.bank_layout import Constant, FilterState
from ...._kernel.dispatch import kernel
from ...._kernel.layout import Seasons
from ...._series.batch import Batch
from ...._series.by_series import joined
from .calibration import Calibration
from .members import bank_for, n_seasons_of
from .plan import BankPlan
from .report import BankFit
from .weighing import best_members, windows_of
from .window import Window

_LEAST_SWING = 1e-3  # of a season that counts as in use, in the variance of the largest


def fit_bank(batch: Batch, plan: BankPlan, robust: bool, combine: bool) -> BankFit:
    """Unless it is `robust`, the chance of an outlier is zero."""
    fits = []
    for series, window in windows_of(batch, plan):
        members, constants, weights = best_members(window, robust)
        if not combine:
            weights[:, 0], weights[:, 1:] = 1, 0
        fit = run_members(batch.take(series), window, members, constants, weights)
        fits.append((series, fit if combine else replace(fit, combine=False)))
    return joined(fits)


def run_members(
    batch: Batch, window: Window, members: Ints, constants: Floats, weights: Floats
) -> BankFit:
    plan, summary, n_series = window.plan, batch.summary, len(batch)
    seen = window.observations()
    blank = np.zeros(
        (n_series, FilterState.DRIFTS + plan.sizes.sum(), members.shape[1])
    )
    trials, one_step, tried = window.trials_and_steps()
    found = kernel().filter(seen, trials, constants, weights, blank)
    forecasts = found.forecasts.reshape(n_series, -1)
    calibration = Calibration.of(window, forecasts[:, one_step], forecasts[:, tried])
    cycles = np.zeros((n_series, 2, window.cycles.shape[-1]))
    cycles[:, : len(window.cycles)] = window.cycles.swapaxes(0, 1)
    zeros = np.zeros(n_series, dtype=np.int64)
    fit = BankFit(
        seasons=Seasons(plan.lengths),
        coef=np.empty((n_series, 0)),
        scale=summary.scale,
        first=summary.lead,
        gap=batch.lengths - summary.reach,
        n_values=summary.n_values,
        n_errors=summary.n_values,
        unit=window.unit,
        member_constants=constants,
        weights=weights,
        combine=True,
        member_states=blank,
        cycles=cycles,
        anchor=summary.reach,
        begin=window.begin,
        elapsed=window.begin,
        first_value=batch.values[batch.starts + summary.lead],
        calibration=calibration,
        recent_errors=calibration.volatility.means,
        group_error=np.zeros(n_series),
        n_confirmed=zeros,
        last_is_outlier=zeros > 0,
        member_names=bank_for(len(plan.lengths), plan.pace).names[members],
        are_amounts=np.full(n_series, len(window.cycles) > 1),
    )
    return fit._after(window.batch(), found)


def seasons_used(fit: BankFit) -> dict[float, Bools]:
    """For each season, the series that give it most of their weight, and have a swing."""
    if not fit.seasons:
        return {}
    counts = n_seasons_of(fit.member_constants, len(fit.seasons))
    edges = np.cumsum([round(length) for length in fit.seasons.lengths])[:-1]
    swings = np.array(
        [cycle.var(axis=1) for cycle in np.split(fit.cycles[:, 0], edges, 1)]
    )
    n_cycles = (fit.anchor - fit.begin) / np.array(fit.seasons.lengths)[:, None]
    noise = fit.member_constants[:, Constant.START_VARIANCE].max(axis=1)
    stands_out = swings >= np.maximum(
        _LEAST_SWING * swings.max(axis=0), noise / n_cycles**2
    )
    return {
        length: ((fit.weights * (counts > k)).sum(axis=1) > 0.5) & stands_out[k]
        for k, length in enumerate(fit.seasons.lengths)
    }
