"""A search, laid out for the kernel on series scaled to 1."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .._recursion.kernels import kernel
from .._recursion.layout import (
    ADDITIVE,
    CONSTANTS,
    CROSTON,
    LAST_ERROR,
    LEVEL,
    MULTIPLICATIVE,
    SEASON,
    TREND,
    TSB,
    Bools,
    Column,
    Floats,
    Ints,
    SearchSettings,
    Seasons,
)
from .._series.batch import Batch
from .form import Form

MAX_ESTIMATED_SEASON = 24  # a step costs the square of the number of free slots
_SMALLEST_FACTOR = 1e-9  # of a state that multiplies

# Extents halfway between powers of two, and the cut for the nearest power.
_EXTENTS, _CUTS = np.exp2(np.arange(-22, 1) + 0.5), np.exp2(np.arange(24)) + 1

Interval = tuple[float, float]


@dataclass(frozen=True)
class Candidate:
    """A model to search: its loss, its constants' bounds and which states may move."""

    form: Form
    loss: int
    bounds: tuple[Interval, ...]  # a fixed constant has equal ends
    free_level: bool = False
    free_trend: bool = False
    free_season: bool = False
    horizon: int = 1

    def n_parameters(self, seasons: Seasons) -> int:
        """Tuned constants, plus the start states that come from the data."""
        return sum(low < high for low, high in self.bounds) + self.form.n_states(
            seasons
        )

    def moves_season(self, seasons: Seasons) -> bool:
        short = seasons.is_simple and seasons.period <= MAX_ESTIMATED_SEASON
        return self.free_season and bool(self.form.season) and short


def bounds_of(**given: Interval) -> tuple[Interval, ...]:
    """Bounds for all of `CONSTANTS`. One not given is held where it does nothing."""
    idle = {name: (1.0, 1.0) if name == "phi" else (0.0, 0.0) for name in CONSTANTS}
    return tuple((idle | given).values())


@lru_cache(maxsize=256)
def _templates(
    candidates: tuple[Candidate, ...], seasons: Seasons, n_coefs: int, free_coefs: bool
) -> tuple[Ints, Floats, Floats, Bools]:
    """Each candidate's job, its bounds, and which slots are in the units of y."""
    period = seasons.width
    lower, upper = np.zeros((2, len(candidates), SEASON + period + n_coefs))
    in_units = np.zeros(lower.shape, dtype=bool)
    for c, candidate in enumerate(candidates):
        form = candidate.form
        lower[c, :LEVEL], upper[c, :LEVEL] = np.transpose(candidate.bounds)
        # Level and indices can trade a constant, so one index stays where it is.
        indices = slice(SEASON, SEASON + period - candidate.free_level)
        for slots, free, positive in (
            (LEVEL, candidate.free_level, form.multiplicative or form.trend >= CROSTON),
            (TREND, candidate.free_trend and form.trend, form.trend == MULTIPLICATIVE),
            (indices, candidate.moves_season(seasons), form.season == MULTIPLICATIVE),
            (slice(SEASON + period, None), free_coefs, False),
        ):
            if free:
                lower[c, slots] = _SMALLEST_FACTOR if positive else -np.inf
                upper[c, slots] = np.inf
        if candidate.free_trend and form.trend >= CROSTON:  # a chance, or an interval
            lower[c, TREND], upper[c, TREND] = (
                (0, 1) if form.trend == TSB else (1, np.inf)
            )
        in_units[c, LEVEL:] = True
        in_units[c, LAST_ERROR] = form.trend < CROSTON
        in_units[c, TREND] = form.trend == ADDITIVE
        in_units[c, SEASON : SEASON + period] = form.season == ADDITIVE
    jobs = np.array(
        [c.form.job(seasons, c.loss, c.horizon) for c in candidates], dtype=np.int64
    )
    return jobs, lower, upper, in_units


class Problem:
    """A job for each pair of a series and a candidate.

    `states` has a row for each pair: the slots of `State`, then any coefficients.
    """

    def __init__(
        self,
        batch: Batch,
        candidates: tuple[Candidate, ...],
        seasons: Seasons,
        pairs: tuple[Ints, Ints],
        states: Floats,
        first: Ints,
        *,
        free_coefs: bool = False,
        exact: bool = False,
    ) -> None:
        series, chosen = pairs
        self.regressors = batch.regressors
        n_coefs = batch.regressors.shape[1]
        jobs, lower, upper, in_units = _templates(
            candidates, seasons, n_coefs, free_coefs
        )
        self.jobs, lower = jobs.take(chosen, 0), lower.take(chosen, 0)
        self.lower, self.upper, in_units = (
            lower,
            upper.take(chosen, 0),
            in_units.take(chosen, 0),
        )
        self.jobs[:, Column.BEGIN] = (batch.starts + first).take(series)
        self.jobs[:, Column.END] = batch.offsets[1:].take(series)

        self.scale, self.extent = batch.scale, batch.summary.extent
        self.values = batch.values / batch.spread(self.scale)
        self._units = np.where(in_units, self.scale.take(series)[:, None], 1.0)
        self._given = np.concatenate([lower[:, :LEVEL], states], axis=1)
        self.start = self._given / self._units
        if not exact:
            cut = _rounding_cut(self.extent)
            _round(self.values, batch.spread(cut))
            _round(self.start[:, LEVEL:], cut.take(series)[:, None])

    @classmethod
    def of(
        cls,
        batch: Batch,
        candidate: Candidate,
        seasons: Seasons,
        states: Floats,
        first: Ints,
        **options: bool,
    ) -> "Problem":
        """The same candidate for every series."""
        series = np.arange(len(batch))
        pairs = series, np.zeros(len(batch), dtype=np.int64)
        return cls(batch, (candidate,), seasons, pairs, states, first, **options)

    def search(self, settings: SearchSettings) -> tuple[Floats, Floats]:
        """The kernel's best parameters for each job, and their losses, as scaled."""
        data = self.values, self.regressors
        return kernel().search(
            self.jobs, *data, self.start, self.lower, self.upper, settings
        )

    def losses(self, j: int, params: Floats, slots: Ints, points: Floats) -> Floats:
        """Job j's loss, with `slots` of `params` set to each column of `points`."""
        data = self.values, self.regressors
        return kernel().losses(self.jobs[j], *data, params, slots, points)

    def n_errors(self, j: int) -> int:
        """How many errors job j's loss is the mean of: each value's, from each origin."""
        begin, end, horizon = self.jobs[j, [Column.BEGIN, Column.END, Column.HORIZON]]
        periods = np.flatnonzero(~np.isnan(self.values[begin:end]))
        return int(np.minimum(periods + 1, horizon).sum())

    def unscaled(self, found: Floats) -> Floats:
        """Parameters in the units of y. A state that did not move is exactly as given."""
        params = self._given + (found - self.start) * self._units
        params[:, :LEVEL] = found[:, :LEVEL]
        return params


def _rounding_cut(extent: Floats) -> Floats:
    """Factors for `_round` that keep 30 bits of each series' range.

    The same series in other units differs in its last bits, and in a flat or kinked
    loss that is enough to send a search elsewhere. Without them it is the same series.
    """
    return _CUTS.take(_EXTENTS.searchsorted(extent))


def _round(numbers: Floats, cut: Floats) -> None:
    """Drop low bits in place, by Veltkamp's splitting: ``cut = 2**s + 1`` drops s."""
    large = numbers * cut
    numbers -= large
    numbers += large


def centre_season(params: Floats, season: int, trend: int) -> None:
    """Move the mean of the indices into level and trend, in place. No forecast changes."""
    indices = params[..., SEASON:]
    mean = indices.sum(axis=-1, keepdims=True) / indices.shape[-1]
    if season == MULTIPLICATIVE:
        params[..., SEASON:] /= mean
        params[..., LEVEL : LAST_ERROR if trend == ADDITIVE else TREND] *= mean
    elif season == ADDITIVE and trend != MULTIPLICATIVE:
        params[..., SEASON:] -= mean
        params[..., LEVEL:TREND] += mean
