"""For hourly, daily and weekly data: the constants that forecast a whole horizon best.

A grid of some hundreds runs side by side in the kernel. The best few are the members.
"""

from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np

from ...._base.arrays import Bools, Floats, Ints
from ...._distributions.error_profile import Record, likeliest_profile
from ...._kernel.dispatch import kernel
from ...._kernel.layout import (
    ABSOLUTE,
    ADDITIVE,
    ALPHA,
    BETA,
    GAMMAS,
    LEVEL,
    MULTIPLICATIVE,
    NO_REGRESSORS,
    NONE,
    PHI,
    RHO,
    SEASON,
    SQUARED,
    Column,
    Seasons,
)
from ...._seasons.first_cycles import first_indices
from ...._series.batch import Batch, Observed
from ...._tuning.form import Form
from .multistep import MultistepFit, Origins, fit_members

_ALPHAS = 0, 0.01, 0.05, 0.2, 0.6
_PLAIN_ALPHAS = 0.003, 0.02, 0.05, 0.1, 0.2, 0.4, 0.7, 1  # without a season
_GAMMAS = 0.02, 0.1, 0.3, 0.6, 1
_LONGER_GAMMAS = 0.12, 0.35
_RHOS = 0, 0.85, 0.97
_TRENDS = (0, 1), (0.02, 0.995)  # beta and phi
_PLAIN_TRENDS = (0, 1), (0.01, 1), (0.05, 0.98), (0.2, 0.9)
_MEMBERS = 8  # of each kind of season
_SHARPNESS = 12  # a member's weight falls with this power of its loss
_LEAST_GAIN = 0.015  # of the loss, for a further season to be kept
_SPAN, _MEMORY = 4, 1.5


@lru_cache(maxsize=8)
def _grids(n_seasons: int) -> dict[tuple[int, ...], Floats]:
    """For each set of seasons, a column of constants for each point."""
    sets = [(), (0,), (0, 1), (1,), (1, 2), (0, 1, 2)][: (1, 2, 3, 6)[n_seasons]]
    grids = {}
    for used in sets:
        alphas: Any = _ALPHAS if used else _PLAIN_ALPHAS
        trends: Any = _TRENDS if used else _PLAIN_TRENDS
        axes: Any = [_GAMMAS, _LONGER_GAMMAS][: len(used)]
        points = [
            _point(
                alpha,
                beta,
                phi,
                rho,
                dict(zip(used, gammas + gammas[-1:], strict=False)),
            )
            for alpha, (beta, phi), rho, *gammas in product(
                alphas, trends, _RHOS, *axes
            )
            if alpha or not beta
        ]
        if used:  # repeat the last cycle, or the last few
            points += [
                _point(0, 0, 1, rho, {used[-1]: gamma})
                for gamma in (0.6, 1)
                for rho in _RHOS
            ]
        grids[used] = np.array(points).T.copy()
    return grids


def _point(
    alpha: float, beta: float, phi: float, rho: float, gammas: dict[int, float]
) -> Floats:
    point = np.zeros(LEVEL)
    point[[ALPHA, BETA, PHI, RHO]] = alpha, beta, phi, rho
    point[[GAMMAS[k] for k in gammas]] = list(gammas.values())
    return point


def warm_up(seasons: Seasons) -> int:
    """The periods that the start states are read from."""
    return int(max(seasons.lengths, default=1))


def fit_for_horizon(
    batch: Batch,
    seasons: Seasons,
    horizon: int,
    rank: Ints,
    for_mean: Bools,
    combine: bool,
) -> tuple[MultistepFit, Bools]:
    """The fit, and which of these whole seasons each series uses.

    Series marked `for_mean` are judged by squared errors, and the others by absolute ones.
    """
    observed = Observed(batch)
    cycle = max(
        warm_up(seasons),
        4 * horizon if not seasons or seasons.period < 12 else 2 * horizon,
    )
    origins = Origins.of(
        observed, horizon, _SPAN * cycle, warm_up(seasons), warm_up(seasons)
    )
    values = batch.values / batch.repeat(batch.scale)
    positive = batch.summary.lowest > 0
    kinds = (ADDITIVE, MULTIPLICATIVE) if seasons else (NONE,)
    forms = [Form(ADDITIVE, kind, damped=True, autocorrelated=True) for kind in kinds]
    grids = _grids(len(seasons))
    edges = np.cumsum([0, *(grid.shape[1] for grid in grids.values())])
    losses = np.full((len(batch), len(kinds), edges[-1]), np.inf)
    starts = np.zeros((len(batch), len(kinds), len(grids), SEASON + seasons.width))
    for k, form in enumerate(forms):
        series = np.flatnonzero(positive | (form.season != MULTIPLICATIVE))
        starts[:, k] = _starts(observed, seasons, form.season, list(grids))
        for g, (used, grid) in enumerate(grids.items()):
            if len(series) and (used or not k):
                # Seasons that a set leaves idle at the end need not be run.
                own = Seasons(seasons.lengths[: max(used, default=-1) + 1])
                job = Form(ADDITIVE, form.season * bool(used), autocorrelated=True).job(
                    own
                )
                jobs = origins.take(series).jobs(np.array([job]))[:, 0]
                jobs[:, Column.LOSS] = np.where(for_mean[series], SQUARED, ABSOLUTE)
                params = _in_units(
                    starts[series, k, g], form.season, 1 / batch.scale[series]
                )
                found = kernel().losses(
                    jobs, values, NO_REGRESSORS, params, np.arange(LEVEL), grid
                )
                losses[series, k, edges[g] : edges[g + 1]] = np.where(
                    for_mean[series, None], np.sqrt(found), found
                )

    least = np.minimum.reduceat(losses.min(axis=1), edges[:-1], axis=1) + 1e-12
    uses = np.array(
        [[k in used for k in range(len(seasons))] for used in grids], dtype=bool
    ).reshape(len(grids), -1)
    chosen = uses[(least * (1 + _LEAST_GAIN) ** uses.sum(axis=1)).argmin(axis=1)]
    set_of = np.arange(len(grids)).repeat(np.diff(edges))
    too_many = (uses[None] & ~chosen[:, None]).any(axis=2)
    losses[np.broadcast_to(too_many[:, None, set_of], losses.shape)] = np.inf

    count = 2 * _MEMBERS // len(kinds)
    best = np.argsort(losses, axis=2, kind="stable")[..., :count]
    rows, columns = np.arange(len(batch))[:, None, None], np.arange(len(kinds))[:, None]
    usable = (losses[rows, columns, best] < np.inf).reshape(len(batch), -1)
    usable[:, 0] = True

    def members(starts: Floats) -> Floats:
        params = starts[rows, columns, set_of[best]]
        params[..., :LEVEL] = np.hstack(list(grids.values())).T[best]
        return params.reshape(len(batch), -1, params.shape[-1])

    def weigh(record: Record) -> Floats:
        errors = abs(record.forecasts - record.actual[:, None])
        errors[for_mean] **= 2
        own = (
            np.einsum("smoh,soh->sm", errors, record.counts)
            ** np.where(for_mean, 0.5, 1)[:, None]
        )
        own = np.where(usable, own + 1e-12, np.inf)
        weights = (own.min(axis=1, keepdims=True) / own) ** _SHARPNESS
        return weights / weights.sum(axis=1, keepdims=True)

    fit = fit_members(
        observed,
        tuple(form for form in forms for _ in range(count)),
        seasons,
        members(starts),
        origins,
        weigh,
        memory=_MEMORY * cycle,
        profile_of=likeliest_profile,
        rank=rank,
        combine=combine,
        purpose=f"tuned {horizon} steps ahead",
    )
    return fit, chosen


@np.errstate(all="ignore")
def _starts(
    observed: Observed,
    seasons: Seasons,
    kind: int,
    sets: list[tuple[int, ...]],
) -> Floats:
    """Parameter vectors by series and set of seasons, from the first cycle."""
    multiplicative = kind == MULTIPLICATIVE
    params = np.zeros((len(observed.counts), len(sets), SEASON + seasons.width))
    params[..., SEASON:] = multiplicative
    lengths = list(map(int, seasons.lengths))
    slots = seasons.slots()
    for own, used in zip(params.swapaxes(0, 1), sets, strict=True):
        level, indices = first_indices(
            observed, [lengths[k] for k in used], multiplicative, 3
        )
        own[:, LEVEL] = level
        for k, found in zip(used, indices, strict=True):
            own[:, slots[k]] = found
    return params


def _in_units(params: Floats, season: int, factor: Floats) -> Floats:
    params[:, LEVEL : SEASON if season == MULTIPLICATIVE else None] *= factor[:, None]
    return params
