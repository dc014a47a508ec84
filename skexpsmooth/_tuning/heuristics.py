"""Start states from a decomposition of the first cycles, and a line."""

import numpy as np

from .._recursion.layout import MULTIPLICATIVE, Floats, Ints
from .._series.batch import Observed
from .decomposition import decompose_rows, nan_mean

_CYCLES = 10  # at most so many go into the heuristic seasonal indices
_LINE_VALUES = 10  # go into the heuristic line, or one cycle if that is more


def heuristic_indices(observed: Observed, period: int, *seasons: int) -> list[Floats]:
    """Indices of each kind from the first cycles, starting with the first value's."""
    rows, lengths = first_cycles(observed, period)
    return [
        decompose_rows(rows, lengths, period, s == MULTIPLICATIVE)[1] for s in seasons
    ]


def heuristic_lines(
    observed: Observed, indices: Floats, seasons: tuple[int, ...], trend: int
) -> tuple[Floats, Floats, Floats]:
    """Level and trend of a line through the early values, and their mean.

    `indices` and the results have a first axis for the kinds of season to take out.
    The line is flat if there is no trend.
    """
    period = indices.shape[-1]
    periods, early, exist = observed.head(max(_LINE_VALUES, period))
    values = early[None]
    if any(seasons):
        values = indices[:, np.arange(len(early))[:, None], periods % period]
        for season, swings in zip(seasons, values, strict=True):
            swings[:] = early / swings if season == MULTIPLICATIVE else early - swings
    if trend == MULTIPLICATIVE:
        values = np.log(
            np.maximum(values, 1e-3 * abs(values).max(axis=-1, keepdims=True))
        )
    weights = exist / exist.sum(axis=1, keepdims=True)
    rises = values - values[..., :1]  # exact zeros for a constant series
    mean = values[..., 0] + (weights * rises).sum(axis=-1)
    if not trend:
        return mean, np.zeros(mean.shape), mean
    middle = (weights * periods).sum(axis=1)
    distances = periods - middle[:, None]
    leverage = weights * distances
    spread = np.maximum((leverage * distances).sum(axis=1), 0.25)
    slope = (leverage * rises).sum(axis=-1) / spread
    level = mean - slope * (middle + 1)
    if trend == MULTIPLICATIVE:
        return np.exp(level), np.exp(slope), np.exp(mean)
    if MULTIPLICATIVE in seasons:
        s = seasons.index(MULTIPLICATIVE)
        level[s] = np.where(level[s] > 0, level[s], values[s, :, 0])
    return level, slope, mean


def first_cycles(
    observed: Observed, period: int, most: int = _CYCLES
) -> tuple[Floats, Ints]:
    """A row of whole cycles from each first value on, NaN past its length."""
    lengths = np.minimum(observed.reach - observed.lead, most * period)
    columns = np.arange(-(-int(lengths.max()) // period) * period)
    positions = (observed.batch.starts + observed.lead)[:, None] + columns
    rows = observed.batch.values.take(positions, mode="clip")
    return np.where(columns < lengths[:, None], rows, np.nan), lengths


def first_indices(
    observed: Observed, lengths: list[int], multiplicative: bool
) -> tuple[Floats, list[Floats]]:
    """The level of the longest season's first cycle, and each season's indices in it."""
    if not lengths:
        return observed.head(3)[1].mean(axis=1), []
    rows, _ = first_cycles(observed, lengths[-1], 1)
    level, take_out = nan_mean(rows), np.divide if multiplicative else np.subtract
    rest, found = take_out(rows, level[:, None]), []
    for length in lengths:
        padded = np.full((len(rest), -(-rest.shape[1] // length) * length), np.nan)
        padded[:, : rest.shape[1]] = rest
        indices = nan_mean(padded.reshape(len(rest), -1, length))
        found.append(np.where(np.isfinite(indices), indices, multiplicative))
        rest = take_out(
            rest, np.tile(found[-1], padded.shape[1] // length)[:, : rest.shape[1]]
        )
    return level, found
