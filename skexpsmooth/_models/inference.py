"""Standard errors of an ETS model's estimates, and a test of its errors."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import stats

from .._base.arrays import Floats
from .._kernel.layout import CONSTANTS, LEVEL, SEASON, TREND
from .._series.batch import Batch
from .._tuning.problem import Problem
from .ets import ETSFit

_AT_BOUND = 1e-6
_STEP = 1e-4  # of central differences; for a state, in units of the errors


def standard_errors(
    fit: ETSFit, data: Batch, regressors: list[str]
) -> dict[str, float]:
    """By name, from the curvature of one series' log-likelihood on its tuning data.

    A constant at a bound is held there, and gets NaN. So does an estimate that the
    data do not settle.
    """
    candidate, period = fit.candidate(), fit.seasons.period
    start = np.r_[fit.start[0, 0], fit.coef[0]]
    problem = Problem.of(
        data, candidate, fit.seasons, start[None, LEVEL:], fit.first, exact=True
    )
    centre = np.r_[start[:LEVEL], problem.start[0, LEVEL:]]
    slots = np.arange(len(centre))
    noise = np.sqrt(problem.losses(0, centre, slots, centre[:, None]).item())

    # Each row of `moves` is one small step in a parameter that is free.
    names: dict[int, str] = {}
    moves = []
    unit = np.eye(len(centre))
    for slot, (low, high) in enumerate(candidate.bounds):
        if low < high:
            names[slot] = CONSTANTS[slot]
            if low + _AT_BOUND < centre[slot] < high - _AT_BOUND:
                moves.append(unit[slot])
    for slot, name, is_free in (
        (LEVEL, "initial_level", candidate.free_level),
        (TREND, "initial_trend", candidate.free_trend),
    ):
        if is_free:
            names[slot] = name
            moves.append(noise * unit[slot])
    if candidate.moves_season(fit.seasons):
        last = SEASON + period - 1
        names |= {SEASON + k: f"initial_seasonal_{k}" for k in range(period)}
        # With a free level, the indices keep their sum.
        held = unit[last] if candidate.free_level else 0
        stop = last if candidate.free_level else last + 1
        moves += [noise * (unit[slot] - held) for slot in range(SEASON, stop)]
    spreads = np.nanstd(data.regressors, axis=0)
    for k, name in enumerate(regressors):
        names[slot := SEASON + fit.seasons.width + k] = name
        if spreads[k] > 0:
            moves.append(noise / spreads[k] * unit[slot])

    variances = np.zeros(len(centre))
    if moves and noise > 0:
        steps = _STEP * np.array(moves)
        covariance = _inverse(_curvature(problem, centre, steps))
        variances = np.einsum("ik,ij,jk->k", steps, covariance, steps)
    errors = np.sqrt(np.where(variances > 0, variances, np.nan)) * problem.units[0]
    return {name: float(errors[slot]) for slot, name in names.items()}


def _curvature(problem: Problem, centre: Floats, steps: Floats) -> Floats:
    """The second differences of minus the log-likelihood, along each pair of steps."""
    count = len(steps)
    pairs = list(combinations(range(count), 2))
    ways = np.vstack([steps, *(steps[i] + steps[j] for i, j in pairs)])
    points = np.vstack([centre, centre + ways, centre - ways])
    losses = problem.losses(0, centre, np.arange(len(centre)), points.T)
    with np.errstate(all="ignore"):
        rises = problem.n_errors(0) / 2 * np.log(losses[1:] / losses[0])
        bends = rises[: len(ways)] + rises[len(ways) :]
        curvature = np.diag(bends[:count])
        for (i, j), both in zip(pairs, bends[count:], strict=True):
            curvature[i, j] = curvature[j, i] = (both - bends[i] - bends[j]) / 2
    return curvature


def _inverse(curvature: Floats) -> Floats:
    """All NaN unless the point is a strict maximum of the likelihood."""
    sizes = np.sqrt(abs(np.outer(curvature.diagonal(), curvature.diagonal())))
    if np.isfinite(curvature).all() and sizes.all():
        correlation = curvature / sizes
        if np.linalg.eigvalsh(correlation)[0] > 1e-6:
            return np.linalg.inv(correlation) / sizes
    return np.full(curvature.shape, np.nan)


class LjungBox(NamedTuple):
    lags: int
    statistic: float
    p_value: float


def autocorrelations(errors: Floats, lags: int) -> Floats:
    """At lags 1 to `lags`, as far as the errors reach. A NaN counts as their mean."""
    centred = np.nan_to_num(errors - np.nanmean(errors))
    products = [
        centred[k:] @ centred[:-k] for k in range(1, min(lags + 1, len(centred)))
    ]
    return np.array(products) / (centred @ centred or 1)


def ljung_box(errors: Floats, period: int) -> LjungBox | None:
    """None if the errors are too few. The lags are Hyndman and Athanasopoulos's."""
    count = int(np.count_nonzero(~np.isnan(errors)))
    lags = min(2 * period if period > 1 else 10, count // 5)
    if not lags:
        return None
    terms = autocorrelations(errors, lags) ** 2 / (count - np.arange(1, lags + 1))
    statistic = float(count * (count + 2) * terms.sum())
    return LjungBox(lags, statistic, float(stats.chi2.sf(statistic, lags)))
