"""The loss of many candidates on one series. Twin of src/losses.h."""

from collections.abc import Iterator

import numpy as np

from ..._base.arrays import Floats, Ints
from ..layout import GAMMA, MULTIPLICATIVE, PERCENT, RELATIVE, SQUARED, Job
from ..simplex import shares_of
from .recursion import recursion

_BLOCK_CELLS = 200_000  # parameters in flight, which bounds a grid's memory

_NUDGE = 1e-5  # of central differences


def errors(
    job: Job, values: Floats, regressors: Floats, params: Floats
) -> Iterator[tuple[Floats, Floats | float]]:
    """Yield each error as the loss measures it.

    With it comes log(forecast / value) under the relative loss, and otherwise zero.
    """
    series = rest = values[job.begin : job.end]
    if regressors.size:
        coefficients = params[-regressors.shape[1] :]
        rest = series[:, None] - regressors[job.begin : job.end] @ coefficients
    model = recursion(job, params)
    present = ~np.isnan(series)
    spoiled = np.zeros(params.shape[1])
    for t in range(len(series)):
        forecasts = {}
        if job.spacing and t in job.origins():
            ahead = model.ahead()
            forecasts = {
                u: ahead.step(None) for u in range(t, min(t + job.horizon, len(series)))
            }
        one_step = model.step(rest[t] if present[t] else None)
        if job.trend == MULTIPLICATIVE and present[t]:
            # A ratio of levels means nothing once one is not positive.
            spoiled = np.where(model.level > 0, spoiled, np.nan)
        for u, forecast in (forecasts if job.spacing else {t: one_step}).items():
            y = series[u]
            error = rest[u] - forecast + spoiled
            if present[u] and job.loss == RELATIVE:
                yield error / (y - error), np.log((y - error) / y)
            elif present[u]:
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


@np.errstate(all="ignore")
def losses(
    jobs: Ints,
    values: Floats,
    regressors: Floats,
    params: Floats,
    slots: Ints,
    points: Floats,
    gammas: Floats | None = None,
) -> Floats:
    """Each job's mean loss with `slots` set to each column of `points`; inf if it diverges.

    One job, with one parameter vector, gives one row. Given `gammas`, each point is tried
    with each of them in turn.
    """
    if gammas is not None:
        rows = points.repeat(len(gammas), axis=1), np.tile(gammas, points.shape[1])
        slots, points = np.r_[slots, GAMMA], np.vstack(rows)
    if jobs.ndim == 2:
        pairs = zip(jobs, params, strict=True)
        return np.array(
            [
                losses(job, values, regressors, vector, slots, points)
                for job, vector in pairs
            ]
        )
    job = Job(*jobs.tolist())
    out = np.empty(points.shape[1])
    cells = len(params) + (job.end - job.begin if regressors.size else 0)
    size = max(_BLOCK_CELLS // cells, 8)
    for first in range(0, len(out), size):
        block = points[:, first : first + size]
        candidates = np.repeat(params[:, None], block.shape[1], axis=1)
        candidates[slots] = block
        out[first : first + size] = _score(job, values, regressors, candidates)
    return out


def slopes(
    jobs: Ints,
    values: Floats,
    regressors: Floats,
    params: Floats,
    slots: Ints,
    units: Floats,
    point: Floats,
    base: float,
) -> tuple[float, Floats]:
    """One job's loss over `base`, with `slots` at ``point * units``; and its slopes."""
    n = len(slots)
    nudges = _NUDGE * np.vstack([np.zeros(n), np.eye(n), -np.eye(n)])
    points = ((point + nudges) * units).T
    shares = shares_of(losses(jobs[0], values, regressors, params, slots, points), base)
    return float(shares[0]), (shares[1 : n + 1] - shares[n + 1 :]) / (2 * _NUDGE)
