"""Regressors' coefficients, estimated together with the smoothing."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from .._kernel.layout import NO_SEASON, SEASON, SearchSettings, Seasons
from .._series.batch import Batch, Observed, members_of_pairs
from .._tuning.form import Form
from .._tuning.problem import Candidate, Problem

_ROUNDS = 4  # of start states and coefficients in turn
_ROUNDING, _FEW_VALUES = 5e-7, 8

StartStates = Callable[[Observed, Form], tuple[Floats, Ints]]


class Independent(NamedTuple):
    """Series with uncorrelated regressors of unit variance, or columns of zeros."""

    batch: Batch
    basis: Floats  # by series, from the user's columns to these
    rank: Ints

    def users(self, coef: Floats) -> Floats:
        """The coefficients of the user's columns."""
        return (self.basis @ coef[..., None])[..., 0]


def _products(batch: Batch, columns: Floats) -> Floats:
    """``columns.T @ columns`` for each series."""
    if len(batch) < columns.shape[1] ** 2:
        return np.array(
            [part.T @ part for part in np.split(columns, batch.offsets[1:-1])]
        )
    return np.stack(
        [np.add.reduceat(columns * c[:, None], batch.starts) for c in columns.T], axis=1
    )


def independent_columns(batch: Batch) -> Independent:
    """A constant column gets 0, as the level stands for it. Collinear ones share."""
    width = batch.regressors.shape[1]
    basis = np.zeros((len(batch), width, width))
    regressors = np.zeros(batch.regressors.shape)
    present = ~np.isnan(batch.values)
    counts = batch.summary.n_values
    # Series of one shape go through the decomposition as one stack.
    for _, series in members_of_pairs(counts, batch.lengths):
        rows = batch.starts[series, None] + np.arange(batch.lengths[series[0]])
        known = rows[present[rows]].reshape(len(series), -1)
        basis[series] = axes = _principal_axes(batch.regressors.take(known, axis=0))
        regressors[rows] = batch.regressors.take(rows, axis=0) @ axes
    rank = np.count_nonzero(basis.any(axis=1), axis=1)
    kept = slice(rank.max())
    data = Batch(batch.values, batch.offsets, regressors[:, kept].copy())
    return Independent(data, basis[..., kept], rank)


def differs_by_rounding(columns: Floats) -> Bools:
    """Along the first axis: by no more than the last bits of single precision.

    A count of seconds since 1970 may have as little range, but it has many values.
    """
    close = np.asarray(np.ptp(columns, axis=0) <= _ROUNDING * abs(columns).max(axis=0))
    if close.any():
        n_steps = np.count_nonzero(np.diff(np.sort(columns, axis=0), axis=0), axis=0)
        close &= n_steps <= min(_FEW_VALUES, len(columns) / 4)
    return close


def _principal_axes(columns: Floats) -> Floats:
    """By series, the map from its columns to their principal components, then zeros."""
    count, width = columns.shape[1:]
    spreads = columns.std(axis=1, keepdims=True)
    centred = columns - columns.mean(axis=1, keepdims=True)
    varying = (spreads > 1e-12 * abs(columns).max(axis=1, keepdims=True))[:, 0]
    varying &= ~differs_by_rounding(columns.swapaxes(0, 1))
    maps = np.zeros((len(columns), width, width))
    for varies in map(np.array, set(map(tuple, varying.tolist())) - {(False,) * width}):
        (series,) = (varying == varies).all(axis=1).nonzero()
        spread = spreads[series][..., varies]
        standard = centred[series][..., varies] / spread
        _, sizes, directions = np.linalg.svd(standard, full_matrices=False)
        sizes = np.where(sizes > 1e-6 * sizes[:, :1], sizes, np.inf)
        axes = directions / sizes[..., None] / spread * np.sqrt(count)
        maps[np.ix_(series, varies, np.arange(axes.shape[1]))] = axes.swapaxes(1, 2)
    return maps


def estimate_coefficients(
    batch: Batch,
    candidate: Candidate,
    seasons: Seasons,
    start_states: StartStates,
    settings: SearchSettings,
) -> Floats:
    """Each series' coefficients, by least squares jointly with the smoothing."""
    form = candidate.form
    best = np.zeros((len(batch), batch.regressors.shape[1]))
    series = np.flatnonzero(suits(form, batch, best))
    if not (len(series) and best.size):
        return best
    used, part = seasons if form.season else NO_SEASON, batch.take(series)
    coef = first_guess(part, used.period)
    coef *= suits(form, part, coef)[:, None]
    # States that the search may not move depend on the coefficients.
    settled = candidate.free_level and candidate.moves_season(used) == bool(form.season)
    going = np.ones(len(part), dtype=bool)
    for _ in range(1 if settled else _ROUNDS):
        states, first = start_states(Observed(part.without(coef)), form)
        problem = Problem.of(
            part, candidate, used, np.hstack([states, coef]), first, free_coefs=True
        )
        better = problem.unscaled(problem.search(settings)[0])[:, SEASON + used.width :]
        going &= suits(form, part, better)
        coef[going] = better[going]
    best[series] = coef
    return best


def suits(form: Form, batch: Batch, coef: Floats) -> Bools:
    """Whether the model can smooth what these coefficients leave."""
    if not form.multiplicative:
        return np.ones(len(batch), dtype=bool)
    return ~batch.reduce(np.logical_or, batch.without(coef).values <= 0)


def first_guess(batch: Batch, period: int) -> Floats:
    """Least squares on the changes, less each season's mean change."""
    rows = np.flatnonzero(~np.isnan(batch.values))
    owners, data = batch.owners()[rows], np.c_[batch.values, batch.regressors][rows]
    changes = np.diff(data, axis=0, prepend=0)
    usable = 1.0 * (np.diff(owners, prepend=-1) == 0)
    cells = owners * period + batch.periods()[rows] % period
    present = Batch(usable, np.searchsorted(rows, batch.offsets), changes)
    totals = np.maximum(np.bincount(cells, usable), 1e-300)
    means = np.stack(
        [np.bincount(cells, usable * c) / totals for c in changes.T], axis=1
    )
    gram = _products(present, (changes - means[cells]) * usable[:, None])
    # The ridge leaves to the trend and the season what they can explain as well.
    ridged = gram[:, 1:, 1:] + 1e-3 * np.eye(data.shape[1] - 1)
    return np.linalg.solve(ridged, gram[:, 1:, :1])[..., 0]
