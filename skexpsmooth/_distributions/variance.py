"""How a forecast's variance grows with the horizon, with one season or none.

An error moves the level, the trend and its own season's index, and so every later
forecast. The variance at step h adds up those effects. That is exact for a linear
model; for the others the effects are taken to first order, around the forecast. Each
sum follows from that of an earlier step, so the work is in proportion to the horizon.
"""

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from .._kernel.layout import GAMMA_2, MULTIPLICATIVE, Column, brown_to_holt


def variance_factors(
    jobs: Ints, params: Floats, paths: Floats, relative: Bools
) -> Floats:
    """Each step's variance over that of one error, by series, member and step.

    `jobs` has a row for each member. `paths` holds the forecasts, levels, trends and
    indices ahead. Under `relative`, an error is in proportion to its forecast.
    """
    forecasts, levels, _, indices = paths
    alpha, beta, gamma, phi = np.moveaxis(params[..., :GAMMA_2, None], -2, 0)
    if jobs[:, Column.BROWN].any():
        alpha, beta = brown_to_holt(alpha)
    scales_trend = (jobs[:, Column.TREND] == MULTIPLICATIVE)[:, None]
    scales_season = (jobs[:, Column.SEASON] == MULTIPLICATIVE)[:, None]
    # An error is divided by these as it enters a state, and the state is multiplied
    # by their later value as it enters a forecast. The floors keep a level that
    # crosses zero from swamping every later step.
    level_gain = np.where(scales_season, indices, 1) * np.where(scales_trend, levels, 1)
    level_gain = np.maximum(abs(level_gain), 1e-100)
    season_gain = np.maximum(abs(levels), 0.1 * abs(levels[..., :1]))
    season_gain = np.where(scales_season, season_gain, 1)

    noise = np.where(relative[..., None], forecasts**2, 1)

    # An error from `lag` steps ago is in the level by alpha * (1 + beta * c), where
    # c = phi + ... + phi**lag. These are the sums over earlier errors of 1, c and c².
    plain = _earlier(np.cumsum(noise / level_gain**2, axis=-1))
    once = _decayed(phi * plain, phi)
    twice = _decayed(phi**2 * (plain + 2 * _earlier(once)), phi**2)
    factors = noise + (level_gain * alpha) ** 2 * (
        plain + 2 * beta * once + beta**2 * twice
    )

    period = int(jobs[:, Column.SIZE].max())
    horizon = forecasts.shape[-1]
    if not 1 < period < horizon:
        return factors
    # The same over the errors of whole cycles ago, which are also in the index.
    by_season = ((1 - alpha) * gamma)[..., None]
    alpha, beta, phi = alpha[..., None], beta[..., None], phi[..., None]
    level_gain, season_gain, noise = (
        _by_cycle(a, period) for a in (level_gain, season_gain, noise)
    )
    both = _earlier(np.cumsum(noise / (level_gain * season_gain), axis=-1))
    carried = (phi ** np.arange(1, period + 1)).sum(axis=-1, keepdims=True)
    with_level = (
        2 * alpha * level_gain * (both + beta * _decayed(carried * both, phi**period))
    )
    alone = (
        by_season * season_gain * _earlier(np.cumsum(noise / season_gain**2, axis=-1))
    )
    seasonal = (by_season * season_gain * (with_level + alone)).swapaxes(-1, -2)
    return factors + seasonal.reshape(*factors.shape[:-1], -1)[..., :horizon]


def _earlier(array: Floats) -> Floats:
    """The array one place later along its last axis."""
    shifted = np.zeros(array.shape)
    shifted[..., 1:] = array[..., :-1]
    return shifted


def _by_cycle(steps: Floats, period: int) -> Floats:
    """With an axis for the seasons, then one for the cycles."""
    padded = np.ones((*steps.shape[:-1], -(-steps.shape[-1] // period) * period))
    padded[..., : steps.shape[-1]] = steps
    return padded.reshape(*steps.shape[:-1], -1, period).swapaxes(-1, -2)


def _decayed(inputs: Floats, factor: Floats) -> Floats:
    """``out[h] = inputs[h] + factor * out[h - 1]``, by solving for every other h first."""
    out = inputs.copy()
    if inputs.shape[-1] > 1:
        odd = out[..., 1::2] = _decayed(
            inputs[..., 1::2] + factor * inputs[..., :-1:2], factor**2
        )
        out[..., 2::2] += factor * odd[..., : (inputs.shape[-1] - 1) // 2]
    return out
