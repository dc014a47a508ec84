"""The candidates of `AutoES`, and how each is fitted and scored."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from .._recursion.layout import (
    ABSOLUTE,
    ADDITIVE,
    MULTIPLICATIVE,
    NONE,
    RELATIVE,
    SEASON,
    SQUARED,
    Bools,
    Floats,
    Ints,
    SearchSettings,
    State,
)
from .._series.batch import Batch, Observed
from .._series.checks import check_series
from .._tuning.form import Form, aicc
from .._tuning.problem import Candidate, Problem
from .._tuning.regression import estimate_coefficients, independent_columns
from .._tuning.season import CalendarSeasons, season_cost, season_lengths
from .._tuning.start import Start, heuristic_indices, heuristic_lines
from .combination import DIVERGED, IN_USE, NOT_POSITIVE, TOO_SHORT, CombinedFit
from .spec import Spec

# A tuned constant is at least 0.1: a state that stops learning forecasts badly.
_ALPHA, _BETA, _GAMMA, _PHI = (0.1, 1.0), (0.1, 0.3), (0.1, 1.0), (0.8, 0.98)
_ZERO, _ONE = (0.0, 0.0), (1.0, 1.0)

CANDIDATES = tuple(
    Candidate(
        Form(trend, season, damped),
        loss,
        (
            _ALPHA,
            _BETA if damped else _ZERO,
            _GAMMA if season else _ZERO,
            _PHI if damped else _ONE,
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
_SEARCH = SearchSettings(
    axes=tuple(map(np.array, ([0.1, 0.3, 0.6, 0.9], [0.3], [0.1], [0.7]))),
    n_minima=1,
    starts=np.empty((0, 4)),
    max_steps=10,
    tolerance=1e-4,
    rough_tolerance=1e-4,
)
# Normal errors are as likely as Laplace errors if their variance is this times MAE².
_LAPLACE = 2 * math.e / math.pi


@dataclass(frozen=True)
class _Members:
    """The candidates for one season length, and their properties as columns."""

    candidates: tuple[Candidate, ...]
    forms: tuple[Form, ...]
    seasons: Ints
    has_trend: Bools
    relative: Bools
    sizes: Ints

    @staticmethod
    @lru_cache(maxsize=64)
    def of(period: int) -> "_Members":
        candidates = tuple(c for c in CANDIDATES if period > 1 or not c.form.season)
        return _Members(
            candidates,
            tuple(c.form for c in candidates),
            np.array([c.form.season for c in candidates]),
            np.array([c.form.trend != NONE for c in candidates]),
            np.array([c.loss == RELATIVE for c in candidates]),
            np.array([c.n_parameters(period) for c in candidates]),
        )


@dataclass(frozen=True)
class AutoSpec(Spec):
    """Fits every candidate that suits a series."""

    season_length: int | None  # None to work it out
    combine: bool

    def seasons(self, batch: Batch, calendar: CalendarSeasons) -> Ints:
        lengths = season_lengths(self.season_length, batch, calendar)
        observed = Observed(batch)
        return np.where((observed.reach - observed.lead) // 2 >= lengths, lengths, 1)

    def cost(self, calendar: CalendarSeasons, n_regressors: int) -> tuple[float, float]:
        period, per_series = season_cost(self.season_length, calendar)
        per_value = 3e-6 if period > 1 else 1e-6
        if n_regressors:
            return per_series + 1e-2, 10 * per_value
        return per_series + 2e-5, per_value

    def fit(self, batch: Batch, period: int, alone: bool) -> CombinedFit:
        observed, members = Observed(batch), _Members.of(period)
        check_series(observed)
        coef = np.zeros((len(batch), batch.regressors.shape[1]))
        rank = np.zeros(len(batch), dtype=np.int64)
        if coef.size:
            for i in range(len(batch)):
                one = batch.take(np.array([i]))
                coef[i], rank[i] = _coefficients(one, period, members)
            batch = batch.without(coef)
            observed = Observed(batch)

        sizes, counts = members.sizes + rank[:, None], observed.counts[:, None]
        status = np.where(_has_aicc(counts, sizes), IN_USE, TOO_SHORT)
        lowest = batch.reduce(np.fmin, batch.values)
        status[(lowest <= 0)[:, None] & members.relative] = NOT_POSITIVE
        status[:, 0] = IN_USE
        series, chosen = np.nonzero(status == IN_USE)
        pairs = series, chosen

        params = np.zeros((*status.shape, SEASON + period))
        log_variances = np.full(status.shape, np.inf)
        with np.errstate(all="ignore"):  # a candidate that overflows drops out below
            states = _start_states(observed, period, members)[pairs]
            problem = Problem(batch, members.candidates, pairs, states, observed.lead)
            found, losses = problem.search(_SEARCH)
            params[pairs] = problem.unscaled(found)
            log_variances[pairs] = _log_variances(
                observed, problem, losses, pairs, members
            )
        status[(status == IN_USE) & (log_variances == np.inf)] = DIVERGED
        return CombinedFit.begin(
            observed,
            params,
            observed.lead,
            period=period,
            forms=members.forms,
            weights=np.ones(status.shape),
            scale=problem.scale,
            coef=coef,
            rank=rank,
            combine=self.combine,
            relative=tuple(members.relative.tolist()),
            sizes=tuple(members.sizes.tolist()),
            aicc=aicc(log_variances, counts, sizes),
            status=status,
            lowest=lowest,
        )


def _has_aicc(counts: Ints, sizes: Ints) -> Bools:
    return counts > sizes + 2


def _start_states(observed: Observed, period: int, members: _Members) -> Floats:
    """By series and member. Those of a member that does not suit mean nothing."""
    seasons = (NONE, ADDITIVE, MULTIPLICATIVE) if period > 1 else (NONE,)
    indices = np.zeros((len(seasons), len(observed.counts), period))
    if period > 1:
        indices[1:] = heuristic_indices(observed, period, *seasons[1:])
    lines = heuristic_lines(observed, indices, seasons, ADDITIVE)
    level, slope, mean = (part[members.seasons].T for part in lines)
    states = np.empty((*level.shape, State.SEASON + period))
    states[..., State.LEVEL] = np.where(members.has_trend, level, mean)
    states[..., State.TREND] = np.where(members.has_trend, slope, 0)
    states[..., State.SEASON :] = indices[members.seasons].swapaxes(0, 1)
    return states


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


def _coefficients(one: Batch, period: int, members: _Members) -> tuple[Floats, int]:
    """The regressors' least-squares coefficients under the best form, and their rank."""
    one, basis = independent_columns(one)
    fits = _has_aicc(Observed(one).counts, members.sizes + basis.shape[1])
    fits &= (members.seasons != MULTIPLICATIVE) | (np.nanmin(one.values) > 0)
    fits[0] = True
    candidates = dict.fromkeys(
        replace(members.candidates[c], loss=SQUARED, free_season=True)
        for c in np.flatnonzero(fits)
    )

    def start_states(observed: Observed, form: Form) -> tuple[Floats, Ints]:
        states, first = Start().states(observed, form, period if form.season else 1)
        return np.pad(
            states, ((0, 0), (0, State.SEASON + period - states.shape[1]))
        ), first

    settings = _SEARCH._replace(max_steps=60, tolerance=1e-8)
    coef = estimate_coefficients(one, tuple(candidates), period, start_states, settings)
    return basis @ coef, len(coef)
