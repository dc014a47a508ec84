"""Regression on a wandering level, with coefficients shrunk as the evidence says.

    value = level + columns @ coefficients + noise,    level = last level + a step

Steps, noise and coefficients are normal. This is the structural model whose steady state
is exponential smoothing (Harvey, 1989). How large the steps and the coefficients are
beside the noise is unknown, so each case on a grid counts by its marginal likelihood.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from .._base.arrays import Floats, Ints
from .._kernel.dispatch import kernel


class Prior(NamedTuple):
    """A grid of cases: each of the `steps` with each row of `variances`."""

    steps: Floats  # the variance of the level's step, over that of the noise
    variances: Floats  # of each coefficient, over that of a step plus the noise
    chances: Floats  # of each row


class Posterior(NamedTuple):
    """By series. The state is the last level, and then the coefficients."""

    log_evidence: Floats
    chances: Floats  # by step and row of the prior
    mean: Floats
    covariance: Floats
    noise: Floats  # a variance, as the next is
    step: Floats


class WanderingLevel:
    """Noise plus a random walk. Its changes have a tridiagonal covariance."""

    def __init__(self, periods: Ints, step: float, noise: Floats) -> None:
        """`step` is a variance, and `noise` has one for each period."""
        diagonal = noise[:-1] + noise[1:] + step * np.diff(periods)
        *self._factors, _ = linalg.lapack.dpttrf(diagonal, -noise[1:-1])
        self.log_determinant = np.log(self._factors[0]).sum()

    def solve(self, changes: Floats) -> Floats:
        """The inverse of that covariance, times columns of changes."""
        return kernel().tridiagonal(self._factors[0], self._factors[1], changes)


class Design:
    """All that series with values at the same periods have in common."""

    def __init__(self, periods: Ints, columns: Floats, prior: Prior) -> None:
        """`columns` has a row for each of three or more periods."""
        self.prior = prior
        changes = np.diff(columns, axis=0)
        noise = np.ones(len(periods))
        self.levels = [WanderingLevel(periods, step, noise) for step in prior.steps]
        last = np.arange(len(changes)) == len(changes) - 1
        solved = np.array([level.solve(np.c_[changes, last]) for level in self.levels])
        self.solved, self.last_noise = solved[..., :-1], solved[:, -1, -1]
        # The last level is the last value, less its noise and what these rows explain.
        self.last_rows = columns[-1] - self.solved[:, -1]
        sizes = np.sqrt((1 + prior.steps)[:, None, None] * prior.variances)
        sizes = sizes[..., None] * sizes[..., None, :]
        precisions = (changes.T @ self.solved)[:, None] * sizes + np.eye(
            changes.shape[1]
        )
        self.covariances = np.linalg.inv(precisions) * sizes
        log_determinants = np.linalg.slogdet(precisions)[1]
        log_determinants += [[level.log_determinant] for level in self.levels]
        self.log_weights = np.log(prior.chances) - log_determinants / 2

    def posterior(self, rows: Floats) -> Posterior:
        """Of series in rows, whose values are of about unit size."""
        changes = np.diff(rows)
        n_series, count = changes.shape
        solved = np.array([solver.solve(changes.T).T for solver in self.levels])
        # The next arrays are by step, row of the prior, and series.
        products = (changes @ self.solved)[:, None]
        coef = products @ self.covariances
        squares = (solved * changes).sum(axis=2)[:, None]
        # A fit that is perfect but for rounding must not win by that rounding.
        squares = np.maximum(squares - (coef * products).sum(axis=3), 1e-10 * squares)
        noise = squares / count + 1e-60
        scores = self.log_weights[..., None] - count / 2 * np.log(noise)
        best = scores.max(axis=(0, 1))
        weights = np.exp(scores - best)
        total = weights.sum(axis=(0, 1))
        weights /= total

        level = (rows[:, -1] - solved[..., -1])[:, None, :, None]
        level = level - coef @ self.last_rows[:, None, :, None]
        states = np.concatenate([level, coef], axis=3).reshape(
            -1, n_series, len(coef.T) + 1
        )
        flat = weights.reshape(-1, n_series, 1)
        mean = (states * flat).sum(axis=0)
        apart = ((states - mean) * np.sqrt(flat)).swapaxes(0, 1)
        noise *= weights
        within = np.tensordot(noise, self._state_covariances(), ([0, 1], [0, 1]))
        return Posterior(
            best + np.log(total),
            np.moveaxis(weights, 2, 0),
            mean,
            within + apart.swapaxes(1, 2) @ apart,
            noise.sum(axis=(0, 1)),
            self.prior.steps @ noise.sum(axis=1),
        )

    def _state_covariances(self) -> Floats:
        """In each case, over the variance of the noise."""
        with_level = -(self.covariances @ self.last_rows[:, None, :, None])[..., 0]
        changes_of_series = (
            1 - self.last_noise[:, None] - (with_level * self.last_rows[:, None]).sum(2)
        )
        top = np.concatenate([changes_of_series[..., None], with_level], axis=2)
        rest = np.concatenate([with_level[..., None], self.covariances], axis=3)
        return np.concatenate([top[:, :, None], rest], axis=2)


def wave_columns(periods: np.ndarray, length: float, count: int) -> Floats:
    """The cosine and the sine of each harmonic, side by side."""
    first = np.exp(2j * np.pi / length * periods)  # the others are its powers
    return first[:, None].repeat(count, axis=1).cumprod(axis=1).view(np.float64)


def spectrum(count: int, decay: float) -> Floats:
    """Variances for those columns that add up to 1. With no decay, a season is free."""
    variances = np.arange(1.0, count + 1) ** -decay
    return (variances / variances.sum()).repeat(2)
