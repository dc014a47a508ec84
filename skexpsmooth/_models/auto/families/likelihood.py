"""Fit each sensible form of model by its own likelihood, for a `CombinedFit`."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...._base.arrays import Bools, Floats, Ints
from ...._kernel.layout import (
    ABSOLUTE,
    ADDITIVE,
    LEVEL,
    MULTIPLICATIVE,
    NONE,
    RELATIVE,
    SEASON,
    Pairs,
    SearchSettings,
    Seasons,
    State,
)
from ...._series.batch import Observed
from ...._tuning.form import Form, aicc
from ...._tuning.problem import Candidate, Problem, bounds_of
from ...._tuning.start import heuristic_indices, heuristic_line
from ..plan import Plan
from ..prepared import Prepared
from .likelihood_fit import DIVERGED, IN_USE, NOT_POSITIVE, TOO_SHORT, CombinedFit

# A tuned constant is at least 0.1: a state that stops learning forecasts badly.
_ALPHA, _BETA, _GAMMA, _PHI = (0.1, 1.0), (0.1, 0.3), (0.1, 1.0), (0.8, 0.98)

CANDIDATES = tuple(
    Candidate(
        Form(trend, season, damped),
        loss,
        bounds_of(
            alpha=_ALPHA,
            **({"beta": _BETA, "phi": _PHI} if damped else {}),
            **({"gamma": _GAMMA} if season else {}),
        ),
        free_level=True,
        free_trend=True,
    )
    for season in (NONE, ADDITIVE, MULTIPLICATIVE)
    for trend, damped in ((NONE, False), (ADDITIVE, False), (ADDITIVE, True))
    for loss in (ABSOLUTE, RELATIVE)
    if (season, loss) != (MULTIPLICATIVE, ABSOLUTE)
)

# A longer search fits the past better and forecasts no better.
SEARCH = SearchSettings(
    axes=tuple(
        map(np.array, ([0.1, 0.3, 0.6, 0.9], [0.3], [0.1], [0.7], [0], [0], [0]))
    ),
    n_minima=1,
    starts=np.empty((0, LEVEL)),
    max_steps=10,
    tolerance=1e-4,
    rough_tolerance=1e-4,
)
# Normal errors are as likely as Laplace errors if their variance is this times MAE².
_LAPLACE = 2 * math.e / math.pi


class _Members(NamedTuple):
    """The candidates for one season length, and their properties as columns."""

    candidates: tuple[Candidate, ...]
    forms: tuple[Form, ...]
    seasons: Ints
    trends: Ints
    relative: Bools
    sizes: Ints


@lru_cache(maxsize=64)
def _members(seasons: Seasons) -> _Members:
    candidates = tuple(c for c in CANDIDATES if seasons or not c.form.season)
    forms = tuple(c.form for c in candidates)
    kinds, trends = np.array([(form.season, form.trend) for form in forms]).T
    relative = np.array([c.loss == RELATIVE for c in candidates])
    sizes = np.array([c.n_parameters(seasons) for c in candidates])
    return _Members(candidates, forms, kinds, trends, relative, sizes)


def fit(prepared: Prepared, plan: Plan) -> tuple[CombinedFit, dict[float, Bools]]:
    """The fit, and no seasons: it has only the shortest, which always counts."""
    batch, seasons = prepared.rest, plan.one_season
    observed = Observed(batch)
    members = _members(seasons)
    period = seasons.period
    sizes = members.sizes
    counts = observed.counts[:, None]
    status = np.where(counts > sizes + 2, IN_USE, TOO_SHORT)  # for an AICc
    lowest = batch.summary.lowest
    if np.count_nonzero(lowest <= 0):
        status[(lowest <= 0)[:, None] & members.relative] = NOT_POSITIVE
    status[:, 0] = IN_USE
    series, chosen = np.nonzero(status == IN_USE)
    pairs = series, chosen

    params = np.zeros((*status.shape, SEASON + period))
    log_variances = np.full(status.shape, np.inf)
    with np.errstate(all="ignore"):  # a candidate that overflows drops out below
        states = _start_states(observed, period, members)[pairs]
        problem = Problem(
            batch, members.candidates, seasons, Pairs(*pairs, states), observed.lead
        )
        found, losses = problem.search(SEARCH)
        params[pairs] = problem.unscaled(found)
        log_variances[pairs] = _log_variances(observed, problem, losses, pairs, members)
    status[(status == IN_USE) & (log_variances == np.inf)] = DIVERGED
    fitted = CombinedFit.begin(
        observed,
        params,
        observed.lead,
        seasons=seasons,
        forms=members.forms,
        weights=np.ones(status.shape),
        scale=problem.scale,
        coef=np.empty((len(batch), 0)),
        rank=np.zeros(len(batch), dtype=np.int64),
        combine=plan.combine,
        relative=tuple(members.relative.tolist()),
        sizes=tuple(members.sizes.tolist()),
        aicc=aicc(log_variances, counts, sizes),
        status=status,
        lowest=lowest,
    )
    return fitted, {}


def _start_states(observed: Observed, period: int, members: _Members) -> Floats:
    """By series and member. Those of a member that does not suit mean nothing."""
    kinds = (NONE, ADDITIVE, MULTIPLICATIVE) if period > 1 else (NONE,)
    # By kind of season, then without a trend and with one.
    states = np.zeros((len(observed.counts), len(kinds), 2, State.SEASON + period))
    for kind in kinds:
        flat, sloped = states[:, kind].swapaxes(0, 1)
        if kind:
            flat[:, State.SEASON :] = sloped[:, State.SEASON :] = heuristic_indices(
                observed, period, kind
            )
        line = heuristic_line(observed, flat[:, State.SEASON :], kind, ADDITIVE)
        sloped[:, State.LEVEL], sloped[:, State.TREND], flat[:, State.LEVEL] = line
    return states[:, members.seasons, members.trends]


def _log_variances(
    observed: Observed,
    problem: Problem,
    losses: Floats,
    pairs: tuple[Ints, Ints],
    members: _Members,
) -> Floats:
    """Each job's likelihood, as the log variance of normal errors that have it."""
    series, chosen = pairs
    batch, values = observed.batch, problem.values
    logs = batch.reduce(np.add, np.log(np.where(values > 0, values, 1)))
    # Fits that are perfect but for rounding tie, and so the simplest of them wins.
    least = np.maximum(1e-7 * problem.extent, 1e-14)[series] ** 2
    variances = np.where(
        members.relative[chosen],
        losses * np.exp(2 * logs / observed.counts)[series],
        losses**2 * _LAPLACE,
    )
    variances[losses == np.inf] = np.inf
    return np.log(np.maximum(variances, least)) + 2 * np.log(problem.scale)[series]
