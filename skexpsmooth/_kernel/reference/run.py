"""Run one candidate for each job, and record it. Twin of src/run.c."""

from typing import Any

import numpy as np

from ..._base.arrays import Floats, Ints
from ..layout import LEVEL, N_SUMS, RELATIVE, SEASON, Job, Trace
from .recursion import recursion


@np.errstate(all="ignore")
def _run_job(job: Job, values: Floats, vector: Floats) -> tuple[Floats, Floats]:
    """The last parameter vector, and the rows of `Trace`.

    Under the job's `spacing`, the one row holds the forecasts from each origin.
    """
    model = recursion(job, vector.copy())
    series = values[job.begin : job.end]
    for _ in range(job.idle):
        model.step(None)
    record = np.zeros((len(series), 2 * Trace.ROWS))
    from_origins = []
    for t, y in enumerate(series):
        if job.spacing and t in job.origins():
            ahead = model.ahead()
            from_origins += [ahead.step(None) for _ in range(job.horizon)]
        row = (
            model.step(None if np.isnan(y) else y),
            model.level,
            model.trend,
            *model.newest,
        )
        record[t, : len(row)] = row
    last = vector.copy()
    last[LEVEL:SEASON] = model.level, model.trend, model.error
    for slots, season in zip(job.seasons().slots(), model.seasons, strict=True):
        last[slots] = season.states()
    return last, np.array([from_origins]) if job.spacing else record.T


def _job(model: Ints, begin: Any, end: Any, idle: Any) -> Job:
    return Job(*model.tolist())._replace(begin=int(begin), end=int(end), idle=int(idle))


def run(jobs: Ints, values: Floats, params: Floats, trace: Floats) -> None:
    """Record each job from its `out` on, in as many rows as `trace` has."""
    rows = trace.reshape(len(trace), -1)
    for at in np.ndindex(jobs.shape[:-1]):
        job = Job(*jobs[at].tolist())
        record = _run_job(job, values, params[at])[1]
        rows[:, job.out : job.out + record.shape[1]] = record[: len(rows)]


@np.errstate(all="ignore")
def advance(
    models: Ints,
    params: Floats,
    idle: Ints,
    values: Floats,
    begin: Ints,
    end: Ints,
    units: Floats,
) -> tuple[Floats, Floats]:
    """Each model's last parameter vector on each series, and its sums in their `units`.

    `params` is indexed by series and model, and what follows it by series.
    """
    last, sums = params.copy(), np.zeros((*params.shape[:2], N_SUMS))
    for s, m in np.ndindex(params.shape[:2]):
        job = _job(models[m], begin[s], end[s], idle[s])
        last[s, m], record = _run_job(job, values, params[s, m])
        series = values[job.begin : job.end]
        y, fitted = np.array([series, record[Trace.FORECAST]])[:, ~np.isnan(series)]
        sums[s, m] = (
            (((y - fitted) / units[s]) ** 2).sum(),
            (((y - fitted) / fitted) ** 2).sum(),
            np.log(fitted / units[s]).sum() if job.loss == RELATIVE else 0,
        )
    return last, sums


def forecast(
    models: Ints, params: Floats, idle: Ints, horizon: int, rows: int
) -> Floats:
    """The trace of periods with no value, by row, series, model and step."""
    trace = np.empty((rows, *params.shape[:2], horizon))
    for s, m in np.ndindex(params.shape[:2]):
        job = _job(models[m], 0, horizon, idle[s])
        trace[:, s, m] = _run_job(job, np.full(horizon, np.nan), params[s, m])[1][:rows]
    return trace
