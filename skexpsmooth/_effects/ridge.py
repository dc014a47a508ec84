"""One generalised ridge regression on a wandering level, which learns its priors' sizes."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from .._base.arrays import Floats, Ints
from .._kernel.dispatch import kernel
from .._seasons.structural import WanderingLevel

_LEAST_FREEDOM = 0.5
_UPDATES = 2  # of the noise and the prior's variances, in each regression
_TRUST = 0.5  # how many coefficients' worth of say a prior's own variance has


class Regression(NamedTuple):
    periods: Ints
    values: Floats  # of mean size 1
    columns: Floats  # the effects', then the seasons'
    means: Floats  # of each coefficient, before the evidence
    variances: Floats
    groups: Ints  # of the effects' columns; those of one learn their size together
    n_regressors: int  # the first columns
    day: int  # its periods, in data that is finer
    cycle: int  # a season that has no columns, and whose means are taken out; or 1
    learns: bool  # whether the evidence may change the variances


class Ridge(NamedTuple):
    coef: Floats
    variances: Floats  # of the prior, as learned
    errors: Floats  # what neither the level nor the columns explain
    cost: float  # minus the log evidence
    step: float
    factor: Floats  # Cholesky's, of the precision of the coefficients over `sizes`
    sizes: Floats

    def covariance(self, count: int) -> Floats:
        """Of the first so many coefficients."""
        root = _root(self.factor, self.sizes)[:count]
        return root @ root.T


def ridge(
    data: Regression,
    target: Floats,
    noise: Floats,
    step: float,
    variances: Floats,
) -> Ridge:
    """The level is slow beside a day, or it would explain a holiday's hours itself."""
    table = np.column_stack([data.columns, target - data.columns @ data.means])
    if data.cycle > 1:
        table = _less_seasons(table, data, noise)
    level = WanderingLevel(data.periods, step / data.day**2, noise)
    changes = table[1:] - table[:-1]
    solved = level.solve(changes)
    gram = kernel().products(changes, solved)
    products, count = gram[:-1, -1], len(solved)
    spread = gram[-1, -1] / count + 1e-24
    for update in range(_UPDATES + 1):
        # The hours of one day are correlated, so together they count as one value.
        sizes = np.sqrt(variances / (spread * data.day))
        precision = gram[:-1, :-1] * sizes
        precision *= sizes[:, None]
        precision.flat[:: len(sizes) + 1] += 1 + 1e-12 * precision.diagonal()
        factor, _ = linalg.lapack.dpotrf(precision.T, lower=True, overwrite_a=True)
        coef = sizes * linalg.lapack.dpotrs(factor, sizes * products, lower=True)[0]
        squares = max(gram[-1, -1] - coef @ products, 1e-12 * gram[-1, -1]) + 1e-24
        sizes = np.sqrt(variances)
        if update < _UPDATES:
            root = _root(factor, sizes)
            left = np.einsum("ij,ij->i", root, root)
            # MacKay's noise: the errors' squares, over the freedom that the fit leaves.
            penalty = spread * data.day * (coef**2 / variances).sum()
            freedom = max(count - (1 - left / variances).sum(), _LEAST_FREEDOM)
            spread = max(squares - penalty, 1e-3 * squares) / freedom
            variances = (
                _learned(data, variances, coef, left) if data.learns else variances
            )
    left = solved @ np.append(-coef, 1)
    errors = noise * (np.append(0, left) - np.append(left, 0))
    log_determinant = level.log_determinant + 2 * np.log(factor.diagonal()).sum()
    cost = (count * np.log(squares) + log_determinant) / 2
    return Ridge(data.means + coef, variances, errors, cost, step, factor, sizes)


def _root(factor: Floats, sizes: Floats) -> Floats:
    """Times its own transpose, it is the coefficients' covariance."""
    return linalg.lapack.dtrtri(factor, lower=True)[0].T * sizes[:, None]


def _less_seasons(table: Floats, data: Regression, noise: Floats) -> Floats:
    seasons, rows = data.periods % data.cycle, np.arange(len(noise))
    weights = 1 / noise / np.bincount(seasons, 1 / noise)[seasons]
    means = sparse.csr_array((weights, (seasons, rows))) @ table
    return table - means[seasons]


def _learned(data: Regression, variances: Floats, coef: Floats, left: Floats) -> Floats:
    """MacKay's update: an effect that shows gets room, and one that does not is shrunk.

    `left` is each coefficient's variance after the evidence.
    """
    n, groups = len(data.groups), data.groups
    prior, squares = data.variances[:n], coef[:n] ** 2
    measured = np.clip(1 - left[:n] / variances[:n], 0, 1)
    n_measured = np.bincount(groups, measured)[groups]
    together = np.bincount(groups, squares)[groups] / n_measured.clip(1e-9)
    usual = (n_measured * together + _TRUST * prior) / (n_measured + _TRUST)
    learned = data.variances.copy()
    learned[:n] = (squares + usual) / (measured + 1)
    # A regressor may well have no effect at all. Its Bayes factor says how likely that is.
    regressors = slice(data.n_regressors)
    information = np.maximum(1 / left[regressors] - 1 / variances[regressors], 0)
    gained = 1 + information * learned[regressors]
    log_factor = (
        (coef / left)[regressors] ** 2 * learned[regressors] / gained - np.log(gained)
    ) / 2
    learned[regressors] *= np.exp(2 * log_factor.clip(-10, 0))
    return learned
