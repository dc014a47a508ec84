"""One generalised ridge regression on a wandering level, which learns its priors' sizes."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from .._base.arrays import Floats, Ints
from .._base.record import cached, record
from .._seasons.structural import WanderingLevel

_UPDATES = 2  # of the prior's variances, in each regression
_TRUST = 0.5  # how many coefficients' worth of say a prior's own variance has
_SPARSE, _FEWEST_SPARSE = 0.1, 16  # a share of rows that change; and of such, columns


@record
class Regression:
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

    @cached
    def expected(self) -> Floats:
        return self.columns @ self.means

    @cached
    def changes(self) -> "Changes":
        return Changes(self.columns)


class Changes:
    """Those of some columns, from row to row. A holiday's are nearly all zero."""

    def __init__(self, columns: Floats) -> None:
        n_rows, width = columns.shape
        self._table = np.empty((n_rows - 1, width + 1))  # the last is for a target
        own = np.subtract(columns[1:], columns[:-1], out=self._table[:, :-1])
        self._sparse = None
        if width > _FEWEST_SPARSE:
            marks = (own != 0).T
            is_sparse = np.count_nonzero(marks, axis=1) < _SPARSE * n_rows
            if np.count_nonzero(is_sparse) > _FEWEST_SPARSE:
                marks[~is_sparse] = False
                places, rows = np.divmod(np.flatnonzero(marks), n_rows - 1)
                starts = places.searchsorted(np.arange(width + 2))
                entries = own[rows, places], rows, starts
                self._sparse = sparse.csr_array(entries, self._table.T.shape)
                self._dense = np.append(np.flatnonzero(~is_sparse), width)

    def regressed(self, target: Floats, level: WanderingLevel) -> tuple[Floats, Floats]:
        """With the target as a last column: all solved by the level, and their products."""
        self._table[:, -1] = target[1:] - target[:-1]
        solved = level.solve(self._table)
        if self._sparse is None:
            return solved, self._table.T @ solved
        gram = self._sparse @ solved
        gram[self._dense] = self._table.take(self._dense, axis=1).T @ solved
        return solved, gram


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
    target = target - data.expected
    if data.cycle > 1:
        table = _less_seasons(np.c_[data.columns, target], data, noise)
        changes, target = Changes(table[:, :-1]), table[:, -1]
    else:
        changes = data.changes
    level = WanderingLevel(data.periods, step / data.day**2, noise)
    solved, gram = changes.regressed(target, level)
    products, count = gram[:-1, -1], len(solved)
    spread = gram[-1, -1] / count + 1e-24
    updates = _UPDATES if data.learns else 1  # that of the spread alone
    for update in range(updates + 1):
        # The hours of a day repeat each other's news.
        sizes = np.sqrt(variances / (spread * data.day))
        precision = gram[:-1, :-1] * sizes
        precision *= sizes[:, None]
        precision.flat[:: len(sizes) + 1] += 1 + 1e-12 * precision.diagonal()
        factor, _ = linalg.lapack.dpotrf(precision.T, lower=True, overwrite_a=True)
        coef = sizes * linalg.lapack.dpotrs(factor, sizes * products, lower=True)[0]
        squares = max(gram[-1, -1] - coef @ products, 1e-12 * gram[-1, -1]) + 1e-24
        sizes, spread = np.sqrt(variances), squares / count
        if update < updates and data.learns:
            root = _root(factor, sizes)
            variances = _learned(
                data, variances, coef, np.einsum("ij,ij->i", root, root)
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
    own = slice(data.n_regressors)
    information = np.maximum(1 / left[own] - 1 / variances[own], 0)
    gained = 1 + information * learned[own]
    log_factor = ((coef / left)[own] ** 2 * learned[own] / gained - np.log(gained)) / 2
    learned[own] *= np.exp(2 * log_factor.clip(-10, 0))
    return learned
