"""For intermittent and low-count series: a mix of smoothers that forecasts the mean.

Few demands cannot tell constants apart, so none is tuned. Members remember different
shares of the history, as smoothing at several levels of aggregation does.
"""

from itertools import product

import numpy as np

from .._recursion.holes import nan_mean
from .._recursion.layout import (
    ADDITIVE,
    ALPHA,
    BETA,
    GAMMA,
    LEVEL,
    NONE,
    PHI,
    SEASON,
    Floats,
    Ints,
    Seasons,
)
from .._series.batch import Batch, Observed
from .._tuning.form import Form
from .._tuning.heuristics import first_cycles
from .error_profile import Record, demand_profile
from .multistep import N_ORIGINS, MultistepFit, Origins, fit_members

_NOISE = 0.5, 0.8  # the mean change over the mean, from smooth to lumpy
_ZEROS = 0.02, 0.15  # and the share of zeros
_SPEEDS = 2.0, 10.0, 24.0  # a member's memory is about the history over its speed
_BURST = 0.25  # the share of an error that is a passing rise
_FADING = 0.87  # and its decay
_GAMMA = 0.03
_CAUTION = 1.5  # indices count for their variance beyond so many times the noise's
# Weights before the evidence. It takes a long history to show passing rises.
_SPEED_PRIORS = 0.05, 1.0, 0.05
_SEASON_PRIOR = 0.3
_BURST_PRIOR, _LONG_HISTORY = 3.0, 1000
# The demands that make one unit of evidence. Errors from a longer horizon overlap more.
_TEMPERATURE, _SEASON_TEMPERATURE = 2, 30
_SEASON_MEMORY = 10  # cycles


def demand_shares(batch: Batch, period: int) -> Floats:
    """From 0 for a smooth series to 1 for a lumpy one, by its noise and its zeros.

    It rises by degrees, so that no single value changes the method.
    """
    changes = batch.changes(period)
    summary = batch.summary
    is_calm = changes.step * summary.n_values <= _NOISE[0] * summary.total
    if np.count_nonzero(is_calm & (summary.lowest > 0)) == len(batch):
        return np.zeros(len(batch))
    # All three are the same if the series is only noise.
    least = np.fmin(np.fmin(changes.step, changes.bend / 3**0.5), changes.seasonal)
    noise = (
        np.fmax(least, 0)
        * summary.n_values
        / np.where(summary.total > 0, summary.total, np.inf)
    )
    # Zeros count if they come and go. One run of them, or a closed season, does not.
    zeros = np.minimum(changes.new_zeros, changes.seasonal_zeros)
    zeros = np.where(zeros * summary.n_values < 1.5, 0, zeros)
    shares = np.maximum(
        np.interp(noise, _NOISE, (0, 1)), np.interp(zeros, _ZEROS, (0, 1))
    )
    return shares * (summary.lowest >= 0)


def fit_demand(
    batch: Batch, seasons: Seasons, horizon: int, rank: Ints, combine: bool
) -> MultistepFit:
    """`batch` has at most one season, of whole length."""
    observed = Observed(batch)
    period = seasons.period
    kinds = (NONE, ADDITIVE) if seasons else (NONE,)
    season, burst, speed = np.array(list(product(kinds, (0, 1), range(len(_SPEEDS))))).T
    forms = tuple(
        Form(ADDITIVE * b, s, damped=bool(b))
        for s, b in zip(season.tolist(), burst.tolist(), strict=True)
    )
    priors = (
        np.take(_SPEED_PRIORS, speed)
        * np.minimum(
            _BURST_PRIOR * observed.counts[:, None] / _LONG_HISTORY, _BURST_PRIOR
        )
        ** burst
        * _SEASON_PRIOR**season
    )

    params = np.zeros((len(batch), len(forms), SEASON + period))
    speeds = np.take(_SPEEDS, speed)
    lasting = speeds / (speeds + np.maximum(observed.counts, 30)[:, None])
    # A passing rise is a damped trend that takes back part of what the level took in.
    params[..., ALPHA] = alpha = lasting + _BURST * burst * (1 - lasting)
    params[..., BETA] = (lasting / alpha - 1) * (1 - _FADING) / _FADING
    params[..., PHI] = np.where(burst, _FADING, 1)
    params[..., GAMMA] = _GAMMA * season
    params[..., LEVEL] = (batch.summary.total / observed.counts)[:, None]
    if seasons:
        params[:, season > 0, SEASON:] = _shrunken_indices(observed, period)[:, None]
    n_sold = batch.summary.n_positive[:, None]

    def weigh(record: Record) -> Floats:
        # Poisson's deviance, which weighs an error against the size of its forecast.
        base = (
            0.05 * abs(record.actual).mean(axis=(1, 2), keepdims=True)[:, None] + 1e-12
        )
        forecasts = np.maximum(record.forecasts, 0) + base
        actual = np.maximum(record.actual[:, None], 0) + base
        deviances = forecasts - actual + actual * np.log(actual / forecasts)
        losses = np.einsum("smoh,soh->smo", np.maximum(deviances, 0), record.counts)
        # The evidence grows with the demands that there were, not with the periods.
        evidence = np.clip(n_sold - 2, 0, N_ORIGINS)
        scores = (
            np.log(losses.sum(axis=2) + 1e-30) * evidence / (_TEMPERATURE + horizon / 8)
        )
        if seasons:  # a season shows at once, and may be one of the past
            decay = np.exp(-record.ages / (_SEASON_MEMORY * period))
            recent = (losses * decay[:, None]).sum(axis=2)
            without, with_it = (
                np.log(recent + 1e-30).reshape(len(batch), 2, -1).mean(axis=2).T
            )
            scores += (
                np.outer(with_it - without, season)
                * np.minimum(n_sold, _SEASON_MEMORY * period)
                / _SEASON_TEMPERATURE
            )
        weights = priors * np.exp(scores.min(axis=1, keepdims=True) - scores)
        return weights / weights.sum(axis=1, keepdims=True)

    span = N_ORIGINS * horizon
    origins = Origins.of(observed, horizon, span, 0, period)
    return fit_members(
        observed,
        forms,
        seasons,
        params,
        origins,
        weigh,
        memory=span,
        profile_of=demand_profile,
        rank=rank,
        combine=combine,
        purpose="for demand",
    )


def _shrunken_indices(observed: Observed, period: int) -> Floats:
    """Additive indices, drawn towards zero by as much as they are noise."""
    rows = first_cycles(observed, period, 30)[0] / observed.batch.scale[:, None]
    cycles = rows.reshape(len(rows), -1, period)
    swings = cycles - nan_mean(rows)[:, None, None]
    counts = (swings == swings).sum(axis=1)
    indices = np.nan_to_num(nan_mean(swings))
    indices -= indices.mean(axis=1, keepdims=True)
    # Changes from period to period, so that a drifting level is not taken for noise.
    noise = (
        np.nan_to_num(
            nan_mean(np.diff((swings - indices[:, None]).reshape(len(rows), -1)) ** 2)
        )
        / 2
    )
    by_chance = noise * (1 / np.maximum(counts - 1, 1)).mean(axis=1)
    kept = np.maximum(
        1 - _CAUTION * by_chance / ((indices**2).mean(axis=1) + 1e-300), 0
    )
    return indices * (kept * observed.batch.scale)[:, None]
