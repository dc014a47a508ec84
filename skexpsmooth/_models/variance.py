"""How a forecast's variance grows with the horizon.

An error moves the level, the trend and its own season's index, and so every later
forecast. The variance at step h adds up those effects. That is exact for a linear
model; for the others the effects are taken to first order, around the forecast.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._recursion.layout import (
    LEVEL,
    MULTIPLICATIVE,
    NONE,
    Bools,
    Column,
    Floats,
    Ints,
    brown_to_holt,
)

MAX_NONLINEAR_HORIZON = 50_000  # the work grows with its square


def variance_factors(
    jobs: Ints, params: Floats, paths: Floats, relative: Bools
) -> Floats:
    """Each step's variance over that of one error, by series, member and step.

    `jobs` has a row for each member. `paths` holds the forecasts, levels, trends and
    indices ahead. Under `relative`, an error is in proportion to its forecast.
    """
    forecasts, levels, _, indices = paths
    by_level, by_season = _responses(jobs, params, forecasts.shape[-1])
    scales_trend = (jobs[:, Column.TREND] == MULTIPLICATIVE)[:, None]
    scales_season = (jobs[:, Column.SEASON] == MULTIPLICATIVE)[:, None]
    if not (relative.any() or scales_trend.any() or scales_season.any()):
        return 1 + np.cumsum((by_level + by_season) ** 2, axis=-1)

    if forecasts.shape[-1] > MAX_NONLINEAR_HORIZON:
        raise ValueError(
            f"Intervals from a multiplicative model reach {MAX_NONLINEAR_HORIZON:,} "
            f"steps past the last value, not {forecasts.shape[-1]:,}. Ask for fewer "
            "steps, or use an additive model."
        )
    # An error is divided by these as it enters a state, and the state is multiplied
    # by their later value as it enters a forecast. The floors keep a level that
    # crosses zero from swamping every later step.
    level_gain = np.where(scales_season, indices, 1) * np.where(scales_trend, levels, 1)
    level_gain = np.maximum(abs(level_gain), 1e-100)
    season_gain = np.maximum(abs(levels), 0.1 * abs(levels[..., :1]))
    season_gain = np.where(scales_season, season_gain, 1)

    own = np.where(relative[..., None], forecasts**2, 1)
    gains = np.stack([level_gain**2, level_gain * season_gain, season_gain**2])
    responses = np.stack([by_level**2, 2 * by_level * by_season, by_season**2])
    return own + (gains * _convolve(responses, own / gains)).sum(axis=0)


def _responses(jobs: Ints, params: Floats, horizon: int) -> tuple[Floats, Floats]:
    """The two parts of psi at lags 0, 1, ...: through level and trend, and season."""
    alpha, beta, gamma, phi = np.moveaxis(params[..., :LEVEL, None], -2, 0)
    if jobs[:, Column.BROWN].any():
        alpha, beta = brown_to_holt(alpha)
    lags = np.arange(horizon)
    later = lags > 0
    has_trend = (jobs[:, Column.TREND] != NONE)[:, None]
    has_season = (jobs[:, Column.SEASON] != NONE)[:, None]
    carried = np.cumsum(phi**lags * later, axis=-1) * has_trend
    same_season = (lags % jobs[:, Column.PERIOD, None] == 0) & later & has_season
    return alpha * (1 + beta * carried) * later, (1 - alpha) * gamma * same_season


def _convolve(responses: Floats, inputs: Floats) -> Floats:
    """``sum(responses[lag] * inputs[h - lag])`` for each h, along the last axis."""
    horizon = inputs.shape[-1]
    padded = np.concatenate([np.zeros_like(inputs[..., 1:]), inputs], axis=-1)
    windows = sliding_window_view(padded, horizon, axis=-1)
    return np.einsum("...hw,...w->...h", windows, responses[..., ::-1].copy())
