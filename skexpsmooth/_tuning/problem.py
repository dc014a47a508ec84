"""A search, laid out for the kernel on series scaled to 1."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._base.arrays import Floats, Ints
from .._kernel.dispatch import kernel
from .._kernel.layout import (
    ADDITIVE,
    CROSTON,
    LAST_ERROR,
    LEVEL,
    MULTIPLICATIVE,
    SEASON,
    TREND,
    TSB,
    Column,
    Pairs,
    SearchSettings,
    Seasons,
    Tables,
    Templates,
)
from .._series.batch import Batch
from .form import Form

MAX_ESTIMATED_SEASON = 24  # a step costs the square of the number of free slots
_SMALLEST_FACTOR = 1e-9  # of a state that multiplies

Interval = tuple[float, float]


class Candidate(NamedTuple):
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


class Free(NamedTuple):
    """The slots that a candidate lets move. Constants come first."""

    slots: Ints
    bounds: list[Interval]
    n_constants: int

    @classmethod
    def within(cls, lower: Floats, upper: Floats) -> "Free":
        slots = np.flatnonzero(lower < upper)
        bounds = list(zip(lower[slots].tolist(), upper[slots].tolist(), strict=True))
        return cls(slots, bounds, int((slots < LEVEL).sum()))


@lru_cache(maxsize=256)
def _templates(
    candidates: tuple[Candidate, ...], seasons: Seasons, n_coefs: int, free_coefs: bool
) -> tuple[Templates, list[Free]]:
    period = seasons.width
    lower, upper, in_units = table = np.zeros(
        (3, len(candidates), SEASON + period + n_coefs)
    )
    for c, candidate in enumerate(candidates):
        form = candidate.form
        lower[c, :LEVEL], upper[c, :LEVEL] = np.transpose(candidate.bounds)
        # A constant added to the level and taken from all indices changes no forecast.
        # So where the level is free, the last index is held fixed.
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
    return Templates(jobs, table), list(map(Free.within, lower, upper))


class Problem:
    """A job for each pair of a series and a candidate."""

    def __init__(
        self,
        batch: Batch,
        candidates: tuple[Candidate, ...],
        seasons: Seasons,
        pairs: Pairs,
        first: Ints,
        *,
        free_coefs: bool = False,
        exact: bool = False,
    ) -> None:
        self.regressors = batch.regressors
        self.scale, self.extent = batch.summary.scale, batch.summary.extent
        n_coefs = batch.regressors.shape[1]
        templates, self.free = _templates(candidates, seasons, n_coefs, free_coefs)
        self.values, self.jobs, self._tables = kernel().lay_out(
            batch.values,
            batch.offsets,
            self.scale,
            None if exact else self.extent,
            first,
            pairs,
            templates,
        )
        self.lower, self.upper = self._tables[Tables.LOWER], self._tables[Tables.UPPER]
        self.start = self._tables[Tables.START]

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
        pairs = Pairs(batch.numbers, np.zeros(len(first), np.int64), states)
        return cls(batch, (candidate,), seasons, pairs, first, **options)

    @property
    def units(self) -> Floats:
        """By job and slot: what 1 of the scaled problem is to the user."""
        return self._tables[Tables.UNITS]

    def search(self, settings: SearchSettings) -> tuple[Floats, Floats]:
        """The kernel's best parameters for each job, and their losses, as scaled."""
        data = self.values, self.regressors
        return kernel().search(
            self.jobs, *data, self.start, self.lower, self.upper, settings
        )

    def losses(
        self,
        j: int,
        params: Floats,
        slots: Ints,
        points: Floats,
        gammas: Floats | None = None,
    ) -> Floats:
        """Job j's loss with `slots` of `params` at each of `points`, and each gamma."""
        data = self.values, self.regressors
        return kernel().losses(self.jobs[j], *data, params, slots, points, gammas)

    def slopes(
        self, params: Floats, slots: Ints, units: Floats, point: Floats, base: float
    ) -> tuple[float, Floats]:
        """The one job's loss over `base`, with `slots` at ``point * units``; its slopes."""
        data = self.values, self.regressors
        return kernel().slopes(self.jobs, *data, params, slots, units, point, base)

    def n_errors(self, j: int) -> int:
        """How many errors job j's loss is the mean of: each value's, from each origin."""
        begin, end, horizon = self.jobs[j, [Column.BEGIN, Column.END, Column.HORIZON]]
        present = ~np.isnan(self.values[begin:end])
        # The first values have fewer origins before them than the horizon.
        lacking = horizon - 1 - np.flatnonzero(present[: horizon - 1])
        return int(np.count_nonzero(present) * horizon - lacking.sum())

    def unscaled(self, found: Floats) -> Floats:
        """Parameters in the units of y. A state that did not move is exactly as given."""
        moves = (found - self.start) * self.units
        params = self._tables[Tables.GIVEN] + moves
        params[:, :LEVEL] = found[:, :LEVEL]
        return params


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
