"""For hourly, daily and weekly data: the constants that forecast a whole horizon best.

A grid of some hundreds runs side by side in the kernel. The best few are the members.
"""

from collections.abc import Iterable
from functools import cache
from itertools import product

import numpy as np

from ...._base.arrays import Bools, Floats, Ints
from ...._base.rules import Rule
from ...._distributions.error_profile import Backtest, likeliest_profile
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
from ..ensemble import weights_of
from ..plan import Plan
from ..prepared import Prepared
from .multistep import MultistepFit, Origins, fit_members

_ALPHAS = 0, 0.01, 0.05, 0.2, 0.6
_PLAIN_ALPHAS = 0.003, 0.02, 0.05, 0.1, 0.2, 0.4, 0.7, 1  # without a season
_GAMMAS = 0.02, 0.1, 0.3, 0.6, 1
_LONGER_GAMMAS = 0.12, 0.35
_RHOS = 0, 0.85, 0.97
_TRENDS = (0, 1), (0.02, 0.995)  # beta and phi
_PLAIN_TRENDS = (0, 1), (0.01, 1), (0.05, 0.98), (0.2, 0.9), (0.3, 1)
# For each number of seasons, the sets of them to try. 0 is the shortest.
_SEASON_SETS: dict[int, list[tuple[int, ...]]] = {
    0: [()],
    1: [(), (0,)],
    2: [(), (0,), (0, 1)],
    3: [(), (0,), (0, 1), (1,), (1, 2), (0, 1, 2)],
}
_N_MEMBERS = 16  # shared among the kinds of season
_SHARPNESS = 12  # a member's weight falls with this power of its loss
_SPAN, _MEMORY = (
    4,
    1.5,
)  # in stretches: where the origins lie, and how their errors fade
_START_CYCLES = 3  # that may fill the gaps in the first


def share(prepared: Prepared, plan: Plan) -> float:
    return plan.horizon_share


@cache
def _grid(used: tuple[int, ...]) -> Floats:
    """For a set of seasons, a column of constants for each point."""
    alphas, trends = (_ALPHAS, _TRENDS) if used else (_PLAIN_ALPHAS, _PLAIN_TRENDS)
    gamma_axes = {0: [], 1: [_GAMMAS]}.get(len(used), [_GAMMAS, _LONGER_GAMMAS])
    points = [
        # A third season has the gamma of the second.
        _point(alpha, beta, phi, rho, zip(used, gammas + gammas[-1:], strict=False))
        for alpha, (beta, phi), rho in product(alphas, trends, _RHOS)
        for gammas in product(*gamma_axes)
        if alpha or not beta
    ]
    return np.array(points).T.copy()


def _point(
    alpha: float,
    beta: float,
    phi: float,
    rho: float,
    gammas: Iterable[tuple[int, float]],
) -> Floats:
    point = np.zeros(LEVEL)
    point[[ALPHA, BETA, PHI, RHO]] = alpha, beta, phi, rho
    for season, gamma in gammas:
        point[GAMMAS[season]] = gamma
    return point


def fit(prepared: Prepared, plan: Plan) -> tuple[MultistepFit, dict[float, Bools]]:
    """The fit, and which of the whole seasons each series uses."""
    batch, seasons, horizon = prepared.rest, plan.whole, plan.horizon
    observed = Observed(batch)
    # Absolute errors lead to the median, which in lumpy demand is often zero.
    powers = np.where((prepared.lumpiness > 0.5) & bool(Rule.SQUARES_FOR_DEMAND), 2, 1)
    longest = plan.longest_whole
    stretch = max(longest, (4 if seasons.period < 12 else 2) * horizon)
    origins = Origins.of(observed, horizon, _SPAN * stretch, longest, longest)
    kinds = (ADDITIVE, MULTIPLICATIVE) if seasons else (NONE,)
    sets = _SEASON_SETS[len(seasons)]
    # The next two are by series and kind of season; then by set, and by point.
    starts = np.stack(
        [_starts(observed, seasons, kind, sets) for kind in kinds], axis=1
    )
    losses = np.stack(
        [
            _losses(batch, seasons, kind, sets, starts[:, k], origins, powers)
            for k, kind in enumerate(kinds)
        ],
        axis=1,
    )
    set_of = np.arange(len(sets)).repeat([_grid(used).shape[1] for used in sets])
    uses = np.array([[k in used for k in range(len(seasons))] for used in sets], bool)
    chosen = uses[set_of[losses.min(axis=1).argmin(axis=1)]]
    too_many = (uses[None] & ~chosen[:, None]).any(axis=2)
    losses = np.where(too_many[:, None, set_of], np.inf, losses)

    count = _N_MEMBERS // len(kinds)
    best = np.argsort(losses, axis=2, kind="stable")[..., :count]
    params = np.take_along_axis(starts, set_of[best, None], axis=2)
    params[..., :LEVEL] = np.hstack(list(map(_grid, sets))).T[best]
    usable = (np.take_along_axis(losses, best, axis=2) < np.inf).reshape(len(batch), -1)
    usable[:, 0] = True

    def weigh(past: Backtest) -> Floats:
        errors = abs(past.forecasts - past.actual[:, None])
        errors[powers == 2] **= 2
        sizes = np.einsum("smoh,soh->sm", errors, past.counts) ** (1 / powers[:, None])
        return weights_of(np.where(usable, _SHARPNESS * np.log(sizes + 1e-12), np.inf))

    forms = tuple(
        Form(ADDITIVE, kind, True, autocorrelated=True)
        for kind in kinds
        for _ in range(count)
    )
    members = forms, params.reshape(len(batch), _N_MEMBERS, -1)
    memory, purpose = _MEMORY * stretch, f"tuned {horizon} steps ahead"
    fitted = fit_members(
        prepared, plan, *members, origins, weigh, memory, likeliest_profile, purpose
    )
    return fitted, dict(zip(seasons.lengths, chosen.T, strict=True))


def _losses(
    batch: Batch,
    seasons: Seasons,
    kind: int,
    sets: list[tuple[int, ...]],
    starts: Floats,
    origins: Origins,
    powers: Ints,
) -> Floats:
    """By series and point of each set's grid; infinite where a model does not suit."""
    values = batch.values / batch.repeat(batch.scale)
    (series,) = ((batch.summary.lowest > 0) | (kind != MULTIPLICATIVE)).nonzero()
    tables = []
    for used, params in zip(sets, starts[series].swapaxes(0, 1), strict=True):
        grid = _grid(used)
        tables.append(np.full((len(batch), grid.shape[1]), np.inf))
        if not len(series) or (kind == MULTIPLICATIVE and not used):
            continue
        # Seasons that a set leaves idle at the end need not be run.
        shortest = Seasons(seasons.lengths[: max(used, default=-1) + 1])
        job = Form(ADDITIVE, kind if used else NONE, autocorrelated=True).job(shortest)
        jobs = origins.take(series).jobs(np.array([job]))[:, 0]
        jobs[:, Column.LOSS] = np.where(powers[series] == 2, SQUARED, ABSOLUTE)
        in_units = slice(LEVEL, SEASON if kind == MULTIPLICATIVE else None)
        params[:, in_units] *= 1 / batch.scale[series, None]
        tables[-1][series] = kernel().losses(
            jobs, values, NO_REGRESSORS, params.copy(), np.arange(LEVEL), grid
        )
    return np.hstack(tables)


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
    for vectors, used in zip(params.swapaxes(0, 1), sets, strict=True):
        level, indices = first_indices(
            observed, [lengths[k] for k in used], multiplicative, _START_CYCLES
        )
        vectors[:, LEVEL] = level
        for k, found in zip(used, indices, strict=True):
            vectors[:, slots[k]] = found
    return params
