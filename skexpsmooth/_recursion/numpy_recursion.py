"""The Holt-Winters recursion, vectorised over candidates. Twin of src/recursion.h."""

from collections.abc import Iterator
from operator import add, mul, sub, truediv

import numpy as np

from .layout import (
    ADDITIVE,
    LEVEL,
    MULTIPLICATIVE,
    PERCENT,
    RELATIVE,
    SEASON,
    SQUARED,
    TREND,
    Floats,
    Ints,
    Job,
    Trace,
    brown_to_holt,
)

_BLOCK_CELLS = 200_000  # parameters in flight, which bounds a grid's memory


def smooth(
    job: Job, values: Floats, params: Floats
) -> Iterator[tuple[Floats, Floats, Floats, Floats]]:
    """Yield each period's one-step forecast, and its new level, trend and index.

    `params` has a column for each candidate, or is one vector. `values` has a row
    for each period, which is NaN where the value is missing.
    """
    alpha, beta, gamma, phi, level, trend = params[:SEASON]
    indices = list(params[SEASON : SEASON + job.period])
    if job.brown:
        alpha, beta = brown_to_holt(alpha)
    put_in, take_out = (mul, truediv) if job.season == MULTIPLICATIVE else (add, sub)
    missing = np.isnan(values if values.ndim == 1 else values[:, 0])

    for t, y in enumerate(values):
        index = indices[t % job.period]
        drift, projected = trend, level
        if job.trend == ADDITIVE:
            drift = phi * trend
            projected = level + drift
        elif job.trend == MULTIPLICATIVE:
            drift = trend**phi
            projected = level * drift
        forecast = put_in(projected, index) if job.season else projected

        if missing[t]:
            level, trend = projected, drift
        else:
            previous = level
            adjusted = take_out(y, index) if job.season else y
            level = alpha * adjusted + (1 - alpha) * projected
            if job.trend:
                growth = level - previous if job.trend == ADDITIVE else level / previous
                trend = beta * growth + (1 - beta) * drift
            if job.season:
                index = gamma * take_out(y, level) + (1 - gamma) * index
                indices[t % job.period] = index
        yield forecast, level, trend, index


def errors(
    job: Job, values: Floats, regressors: Floats, params: Floats
) -> Iterator[tuple[Floats, Floats | float]]:
    """Yield, for each observed value, the error as the loss measures it.

    With it comes log(forecast / value) under the relative loss, and otherwise zero.
    """
    series = rest = values[job.begin : job.end]
    if regressors.size:
        coefficients = params[-regressors.shape[1] :]
        rest = series[:, None] - regressors[job.begin : job.end] @ coefficients
    for y, part, (forecast, level, *_) in zip(
        series, rest, smooth(job, rest, params), strict=True
    ):
        if y != y:
            continue
        error = part - forecast
        if job.trend == MULTIPLICATIVE:
            # A ratio of levels means nothing once one is not positive.
            error = np.where(level > 0, error, np.nan)
        if job.loss == RELATIVE:
            yield error / (y - error), np.log((y - error) / y)
        else:
            yield (error / abs(y) if job.loss == PERCENT else error), 0.0


def _score(job: Job, values: Floats, regressors: Floats, params: Floats) -> Floats:
    total, log_ratio = np.zeros((2, params.shape[1]))
    count = 0
    for error, log in errors(job, values, regressors, params):
        total += error * error if job.loss in (SQUARED, RELATIVE) else abs(error)
        log_ratio += log
        count += 1
    loss = total / max(count, 1) * np.exp(2 * log_ratio / max(count, 1))
    return np.where(np.isfinite(loss), loss, np.inf)


def losses(
    job: Ints,
    values: Floats,
    regressors: Floats,
    params: Floats,
    slots: Ints,
    points: Floats,
) -> Floats:
    """The mean loss with `slots` set to each column of `points`; inf if it diverges."""
    out = np.empty(points.shape[1])
    cells = len(params) + (len(values) if regressors.size else 0)
    size = max(_BLOCK_CELLS // cells, 8)
    for first in range(0, len(out), size):
        block = points[:, first : first + size]
        candidates = np.repeat(params[:, None], block.shape[1], axis=1)
        candidates[slots] = block
        with np.errstate(all="ignore"):
            out[first : first + size] = _score(
                Job(*job), values, regressors, candidates
            )
    return out


def run(jobs: Ints, values: Floats, params: Floats, trace: Floats) -> Floats:
    """Run each job to its end, and return `params` with the last states.

    `trace` gets the forecasts and, if it has four rows, level, trend and index.
    """
    params = params.copy()
    for row, vector in zip(jobs, params, strict=True):
        job = Job(*row)
        series = np.r_[np.full(job.idle, np.nan), values[job.begin : job.end]]
        if not len(series):
            continue
        with np.errstate(all="ignore"):
            record = np.array(list(smooth(job, series, vector))).T
        place = slice(job.out, job.out + job.end - job.begin)
        trace[:, place] = record[: len(trace), job.idle :]
        season = slice(SEASON, SEASON + job.period)
        vector[[LEVEL, TREND]] = record[[Trace.LEVEL, Trace.TREND], -1]
        vector[season] = np.r_[vector[season], record[Trace.SEASON]][-job.period :]
    return params
