"""Missing values in the rows of a matrix."""

import numpy as np

from .._base.arrays import Floats, Ints


def fill_holes(rows: Floats, lengths: Ints, period: int, positive: bool) -> Floats:
    """Fill missing values from a line with an intercept for each season."""
    periods = np.arange(rows.shape[1])
    holes = np.isnan(rows) & (periods < lengths[:, None])
    if not holes.any():
        return rows
    cycles = (np.log(rows) if positive else rows).reshape(len(rows), -1, period)
    times = np.where(np.isnan(cycles), np.nan, periods.reshape(-1, period))
    time_offsets = times - nan_mean(times)[:, None]
    spread = np.nansum(time_offsets**2, axis=(1, 2))
    rise = np.nansum(time_offsets * (cycles - nan_mean(cycles)[:, None]), axis=(1, 2))
    slope = (rise / np.maximum(spread, 1))[:, None]
    intercepts = nan_mean(cycles - slope[..., None] * times)
    # A season that was never seen gets no swing of its own.
    intercepts = np.where(
        np.isnan(intercepts), nan_mean(intercepts)[:, None], intercepts
    )
    line = intercepts[:, periods % period] + slope * periods
    return np.where(holes, np.exp(line) if positive else line, rows)


def nan_mean(array: Floats) -> Floats:
    """The mean over axis 1 of what is not NaN, without nanmean's cost and warning."""
    present = ~np.isnan(array)
    counts = present.sum(axis=1)
    return np.where(present, array, 0).sum(axis=1) / np.where(counts, counts, np.nan)


def quantile_of(rows: Floats, level: float) -> Floats:
    """Of what is not NaN in each row: the nearest value, or NaN if there is none."""
    ranks = level * (np.count_nonzero(~np.isnan(rows), axis=1) - 1) + 0.5
    return np.sort(rows, axis=1)[np.arange(len(rows)), ranks.astype(np.int64)]


def filled(rows: Floats) -> Floats:
    """With lines across each row's holes, and its first and last value beyond them."""
    holes = np.isnan(rows)
    if not holes.any():
        return rows
    rows, columns = rows.copy(), np.arange(rows.shape[1])
    for i in np.flatnonzero(holes.any(axis=1)):
        rows[i] = np.interp(columns, columns[~holes[i]], rows[i, ~holes[i]])
    return rows


def cycles_of(rows: Floats, period: int, padding: float = np.nan) -> Floats:
    """By row, cycle and season. The last cycle is filled up with `padding`."""
    width = rows.shape[1]
    padded = np.full((len(rows), -(-width // period) * period), padding, float)
    padded[:, :width] = rows
    return padded.reshape(len(rows), -1, period)


def seasonal_means(rows: Floats, period: int) -> Floats:
    """In each cell's place, the mean of its season in its row; 0 if that has no value."""
    means = np.nan_to_num(nan_mean(cycles_of(rows, period)))
    return means[:, np.arange(rows.shape[1]) % period]
