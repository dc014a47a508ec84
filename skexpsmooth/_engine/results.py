"""The table of a panel's fits: a row for each series."""

import numpy as np

from .._base.arrays import Floats
from .._base.terms import Columns, Query
from .._kernel.layout import CONSTANTS, GAMMA_2
from .._series.batch import Batch
from .fitted_batch import FittedBatch
from .fitted_panel import FittedPanel

_SMOOTHING = 0.1  # of the tracking signal
_RECENT, _LIMITS = 12, (0.025, 0.975)  # periods; and the interval that they are held to
_ROUNDING = 1e-9  # errors below it, in units of the series' scale, are none


def results_of(batch: FittedBatch) -> Columns:
    """A row for each series: its model, constants, season and error measures."""
    fit = batch.fit
    history = batch.data()
    errors = batch.errors() / history.repeat(fit.scale)
    signal = tracking_signal(history.with_values(errors), history.share_of_zeros())
    present = ~np.isnan(errors)
    errors = np.where(present, abs(errors), 0)
    with np.errstate(all="ignore"):
        shares = np.where(present, errors / abs(history.values), 0)
        count = history.reduce(np.add, present.astype(np.int64))
        squares = history.reduce(np.add, errors**2)
        mape = 100 * fit.scale * history.reduce(np.add, shares) / count
        constants = dict.fromkeys(CONSTANTS[:GAMMA_2], np.full(len(fit), np.nan))
        tuned = fit.constants().items()
        constants |= {name: row for name, row in tuned if not np.isnan(row).all()}
        # In AutoES's demand members, a negative beta is no trend, so it is not shown.
        has_no_trend = constants["beta"] < 0
        for name in ("beta", "phi"):
            constants[name] = np.where(has_no_trend, np.nan, constants[name])
        return {
            "model": fit.names(),
            **constants,
            "season_length": np.full(len(fit), fit.seasons.period),
            "n_values": history.summary.n_values,
            "sse": squares * fit.scale**2,
            "mse": squares / count * fit.scale**2,
            "rmse": np.sqrt(squares / count) * fit.scale,
            "mae": history.reduce(np.add, errors) / count * fit.scale,
            "mape": np.where(np.isfinite(mape), mape, np.nan),
            "aicc": fit.criterion(squares),
            "tracking_signal": signal,
            **fit.extra_results(),
            **_recent(batch, errors * np.where(present, 1, np.nan)),
        }


def _recent(batch: FittedBatch, sizes: Floats) -> Columns:
    """Of the last periods, given the size of each one-step error in the series' scale."""
    history, count = batch.data(), len(batch.fit)
    is_recent = history.periods() >= history.repeat(history.lengths - _RECENT)
    is_recent &= ~np.isnan(sizes)
    values = history.with_values(history.values / history.repeat(batch.fit.scale))
    naive = history.mean(abs(values.values - values.lagged(1)))
    error = history.total(sizes * is_recent) / history.total(is_recent)
    rows = np.flatnonzero(is_recent)
    outside = np.full(count, np.nan)
    query = Query(
        history.owners()[rows], history.periods()[rows], history.regressors[rows]
    )
    # A series that is too short for limits gets NaN.
    (_, lower, upper), _ = FittedPanel.of(batch).predictions(query, _LIMITS)
    is_outside = (history.values[rows] < lower) | (history.values[rows] > upper)
    known = np.bincount(query.series, ~np.isnan(lower), count) > 0
    outside[known] = np.bincount(query.series, is_outside, count)[known]
    return {
        "recent_error": np.where(error > _ROUNDING, error / naive, 0 * error),
        "n_outside": outside,
    }


def tracking_signal(errors: Batch, zero_shares: Floats) -> Floats:
    """Each series' smoothed error over its smoothed absolute error, from -1 to 1.

    The first starts at zero and the second at the mean absolute error, so that a young
    series raises no more false alarms than an old one. It is NaN with no error to go by.
    Trigg (1964), Monitoring a forecasting system, Operational Research Quarterly 15(3).

    Between the sales of a slow seller, all errors are small and of one sign. So the more
    zeros a series has, the nearer the second is kept to the errors' standard deviation.
    """
    sizes = errors.with_values(abs(errors.values))
    size = sizes.smoothed(sizes.mean(sizes.values), _SMOOTHING)
    size = np.maximum(size, 1.2 * zero_shares**2 * np.sqrt(sizes.mean(sizes.values**2)))
    error = errors.smoothed(np.zeros(len(errors)), _SMOOTHING)
    signal = error / np.where(size > _ROUNDING, size, np.inf)
    return np.where(errors.summary.n_values > 0, signal, np.nan)
