"""Regressors' coefficients, estimated together with the smoothing."""

from collections.abc import Callable

import numpy as np

from .._recursion.layout import SEASON, Floats, Ints, SearchSettings
from .._series.batch import Batch, Observed
from .form import Form, aicc
from .problem import Candidate, Problem

StartStates = Callable[[Observed, Form], tuple[Floats, Ints]]


def independent_columns(one: Batch) -> tuple[Batch, Floats]:
    """The series with uncorrelated regressors of unit variance, and the map to them.

    The map also takes their coefficients back to the user's columns. A constant column
    gets 0, as the level stands for it, and collinear columns share their effect.
    """
    columns = one.regressors[~np.isnan(one.values)]
    spread = columns.std(axis=0)
    varies = spread > 1e-12 * abs(columns).max(axis=0, initial=0)
    basis = np.zeros((columns.shape[1], 0))
    if varies.any():
        standard = (columns - columns.mean(axis=0))[:, varies] / spread[varies]
        _, sizes, directions = np.linalg.svd(standard, full_matrices=False)
        kept = sizes > 1e-6 * sizes[0]
        basis = np.zeros((columns.shape[1], kept.sum()))
        basis[varies] = directions[kept].T / sizes[kept] / spread[varies, None]
        basis *= np.sqrt(len(columns))
    return Batch(one.values, one.offsets, one.regressors @ basis), basis


def estimate_coefficients(
    one: Batch,
    candidates: tuple[Candidate, ...],
    period: int,
    start_states: StartStates,
    settings: SearchSettings,
) -> Floats:
    """The coefficients of the candidate that has the best AICc with them."""
    if not one.regressors.size:
        return np.empty(0)
    scores, coefs = [], []
    for candidate in candidates:
        coef = _first_guess(one, period if candidate.form.season else 1)
        if not suits(candidate.form, one, coef):
            coef = np.zeros_like(coef)
        # States that the search may not move depend on the coefficients.
        settled = candidate.free_level and candidate.moves_season(period) == bool(
            candidate.form.season
        )
        loss = np.inf
        for _ in range(1 if settled else 4):
            rest = Observed(one.without(coef[None]))
            states, first = start_states(rest, candidate.form)
            states = np.hstack([states, coef[None]])
            problem = Problem.of(one, candidate, states, first, free_coefs=True)
            found, losses = problem.search(settings)
            better = problem.unscaled(found)[0, SEASON + period :]
            if not suits(candidate.form, one, better):
                break
            coef, loss = better, losses[0]
        n_parameters = np.array(candidate.form.n_parameters(period) + len(coef))
        scores.append(aicc(np.log(loss + 1e-20), rest.counts[0], n_parameters))
        coefs.append(coef)
    return coefs[int(np.argmin(scores))]


def suits(form: Form, one: Batch, coef: Floats) -> bool:
    """Whether the model can smooth what these coefficients leave."""
    return not (form.multiplicative and (one.without(coef[None]).values <= 0).any())


def _first_guess(one: Batch, period: int) -> Floats:
    """Least squares on the changes, less each season's mean change."""
    times = np.flatnonzero(~np.isnan(one.values))
    changes = np.diff(np.c_[one.values, one.regressors][times], axis=0)
    seasons = times[1:] % period
    means = np.zeros((period, changes.shape[1]))
    np.add.at(means, seasons, changes)
    changes -= means[seasons] / np.bincount(seasons)[seasons, None]
    y, X = changes[:, 0], changes[:, 1:]
    # The ridge leaves to the trend and the season what they can explain as well.
    return np.linalg.solve(X.T @ X + 1e-3 * np.eye(X.shape[1]), X.T @ y)
