"""Summaries and start states of each series. Twin of src/series.c."""

import numpy as np

from ..._base.arrays import Floats, Ints
from ..decomposition import mean_swings
from ..holes import fill_holes
from ..layout import ADDITIVE, CYCLES, MULTIPLICATIVE, Summary

_LINE_VALUES = 10  # go into the heuristic line, or one cycle if that is more


@np.errstate(all="ignore")
def summary(values: Floats, offsets: Ints) -> Summary:
    counts, sizes = [], []
    for series in np.split(values, offsets[1:-1]):
        periods = np.flatnonzero(~np.isnan(series))
        y = series[periods]
        span = (periods[0], periods[-1] + 1) if len(y) else (0, 0)
        counts.append([len(y), *span, (y > 0).sum(), (y != np.rint(y)).sum()])
        low, high = (y.min(), y.max()) if len(y) else (np.nan, np.nan)
        scale = abs(y).max(initial=0) or 1
        sizes.append([low, high, y.sum(), scale, high / scale - low / scale])
    return Summary(*np.array(counts, dtype=np.int64).T, *np.array(sizes, dtype=float).T)


def indices(values: Floats, offsets: Ints, period: int, multiplicative: bool) -> Floats:
    """Indices from each series' first cycles, starting with its first value's."""
    rows = []
    for series in np.split(values, offsets[1:-1]):
        known = np.flatnonzero(~np.isnan(series))
        y = series[known[0] : known[-1] + 1][: CYCLES * period]
        n = max(len(y), 2 * period)  # what is set aside at either end may leave less
        y = np.r_[y, np.full(n + -n % period - len(y), np.nan)]
        filled = fill_holes(y[None], np.array([n]), period, multiplicative)[0, :n]
        rows.append(mean_swings(filled, period, multiplicative))
    return np.array(rows)


def lines(
    values: Floats, offsets: Ints, indices: Floats, season: int, trend: int
) -> Floats:
    """Rows of the level and the trend of a line through the early values, and their mean.

    The season is taken out first. The line is flat if there is no trend.
    """
    columns = []
    for series, swings in zip(np.split(values, offsets[1:-1]), indices, strict=True):
        periods = np.flatnonzero(~np.isnan(series))[: max(_LINE_VALUES, len(swings))]
        y = series[periods]
        periods = periods - periods[0]
        if season:
            y = (np.subtract if season == ADDITIVE else np.divide)(
                y, swings[periods % len(swings)]
            )
        if trend == MULTIPLICATIVE:
            y = np.log(np.maximum(y, 1e-3 * abs(y).max()))
        rises, distances = y - y[0], periods - periods.mean()  # exact zeros if constant
        slope = (
            (distances * rises).mean() / max((distances**2).mean(), 0.25)
            if trend
            else 0
        )
        mean = y[0] + rises.mean()
        level = mean - slope * (periods.mean() + 1)
        if trend == ADDITIVE and season == MULTIPLICATIVE and not level > 0:
            level = y[0]
        columns.append(
            np.exp([level, slope, mean])
            if trend == MULTIPLICATIVE
            else [level, slope, mean]
        )
    return np.array(columns, dtype=float).T
