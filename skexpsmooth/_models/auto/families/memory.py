"""For short series in a pool: a plain level, with the memory that serves their group.

Eighteen noisy months cannot tell whether a level moves, but a thousand such series can.
Each holds out its last values, and scores blends of its own forecast with such a level.
"""

from typing import NamedTuple

import numpy as np

from ...._base.arrays import Floats
from ...._kernel.layout import ALPHA, LEVEL, NONE, PHI, SEASON
from ...._series.batch import Batch, Observed
from ...._tuning.form import Form
from ..prepared import Prepared
from .multistep import N_ORIGINS, MultistepFit, Origins, fit_members

ALPHAS = np.array([0.02, 0.06, 0.12, 0.2, 0.35, 0.6])
SHARES = np.array([0.25, 0.5, 0.75])
SHORT = 100, 150  # periods, over which a series comes to tell its own memory
_MISFIT = 1.5, 3  # the level's squared errors over the noise's, from fit to unfit
_CAUTION = 2  # standard errors by which a blend has to gain
_USUAL_GAIN = 0.2  # its spread from series to series, which a few cannot measure


class Memory(NamedTuple):
    alpha: float = 0.0
    share: float = 0.0


def held_out_gains(
    train: Batch, actual: Floats, forecasts: Floats, period: int
) -> Floats:
    """What each blend gains on `forecasts`, by alpha and share.

    Returns the number of series, the sum of their gains, and that of the squares.
    """
    levels, suits = _levels(train, ALPHAS, period)
    unit = train.scale[:, None]
    actual, forecasts = actual / unit, forecasts / unit
    shares = suits[..., None, None] * SHARES[:, None]
    errors = (actual - forecasts)[:, None, None]
    moved = errors - shares * (levels[..., None] - forecasts[:, None])[:, :, None]
    before, after = (
        np.sqrt(np.nanmean(array**2, axis=-1)) for array in (errors, moved)
    )
    values = train.with_values(train.values / train.repeat(train.scale))
    naive = np.sqrt(train.mean((values.values - values.lagged(1)) ** 2))
    gains = np.clip((before - after) / (naive[:, None, None] + 1e-9), -3, 3)
    return np.array([np.ones(gains.shape), gains, gains**2]).sum(axis=1)


def best_memory(sums: Floats) -> Memory:
    """The blend whose gain is surest, given the sums of `held_out_gains`."""
    count, total, squares = sums
    scatter = squares - total**2 / np.maximum(count, 1) + 4 * _USUAL_GAIN**2
    sure = total - _CAUTION * np.sqrt(scatter)
    alpha, share = np.unravel_index(sure.argmax(), sure.shape)
    return Memory(ALPHAS[alpha], SHARES[share]) if sure.max() > 0 else Memory()


def _levels(batch: Batch, alphas: Floats, period: int) -> tuple[Floats, Floats]:
    """The last level in units of the scale, and how far it suits; by series and alpha.

    It does not suit a series with a plain trend or season, whatever the group says.
    """
    batch = batch.with_values(batch.values / batch.repeat(batch.scale))
    rows = np.full((len(batch), batch.lengths.max()), np.nan)
    rows[batch.owners(), batch.periods()] = batch.values
    levels = np.outer(batch.mean(batch.values), np.ones(len(alphas)))
    squares = np.zeros(levels.shape)
    for column in rows.T:
        errors = np.nan_to_num(column[:, None] - levels)
        levels += alphas * errors
        squares += errors**2
    moves = np.array([batch.values - batch.lagged(lag) for lag in (1, period)])
    n_moves = batch.total(~np.isnan(moves))
    # A few pairs a cycle apart can be alike by luck, so those of neighbours count too.
    totals = batch.total(moves**2)
    noise = totals[0] / np.maximum(n_moves[0], 1)
    noise = np.minimum(noise, (totals[1] + 2 * noise) / (n_moves[1] + 2)) / 2
    misfit = squares / (np.maximum(batch.summary.n_values, 1) * noise + 1e-30)[:, None]
    return levels, np.interp(misfit, _MISFIT, (1, 0))


def share(prepared: Prepared, memory: tuple[float, float]) -> Floats:
    alpha, most = memory
    if not most:
        return np.zeros(len(prepared.rest))
    batch = prepared.rest
    shares = most * np.interp(batch.lengths, SHORT, (1, 0))
    shares *= np.isfinite(batch.summary.total) & (batch.summary.n_values > 2)
    if len(short := np.flatnonzero(shares)):
        period = prepared.plan.cycle
        shares[short] *= _levels(batch.take(short), np.array([alpha]), period)[1][:, 0]
    return shares


def fit(prepared: Prepared, alpha: float, combine: bool) -> MultistepFit:
    batch, plan = prepared.rest, prepared.plan
    params = np.zeros((len(batch), 1, SEASON + plan.whole.width))
    params[..., ALPHA], params[..., PHI] = alpha, 1
    params[..., LEVEL] = batch.mean(batch.values)[:, None]
    span = N_ORIGINS * plan.demand_horizon
    return fit_members(
        prepared,
        combine,
        (Form(NONE, NONE),),
        params,
        Origins.of(Observed(batch), plan.demand_horizon, span, 0, 1),
        lambda _: np.ones((len(batch), 1)),
        span,
        "with the group's memory",
    )
