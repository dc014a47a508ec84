"""Ways to make forecasts add up.

Each is built from the tree and its series' one-step errors. It takes the base forecasts of
all series, with a column for each step, and gives those of the items.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from .._base.arrays import Bools, Floats, Ints
from .tree import Tree

Method = Callable[[Floats], Floats]
# A row for each series, with NaN where it has none. Only some methods ask for them.
Errors = Callable[[], Floats]

_TINY = 1e-10  # keeps the equations solvable if errors are zero or collinear


def bottom_up(tree: Tree, is_live: Bools, errors: Errors) -> Method:
    return lambda base: base[tree.items]


def top_down(tree: Tree, is_live: Bools, errors: Errors) -> Method:
    """Each total is split in the proportions of its parts' forecasts, key by key."""
    n_keys = len(next(iter(tree.ancestors)))
    path = [(True,) * k + (False,) * (n_keys - k) for k in range(n_keys + 1)]

    def split(base: Floats) -> Floats:
        out = base.copy()
        for above, below in pairwise(tree.ancestors[level] for level in path):
            parts, firsts = np.unique(below, return_index=True)
            parents = above[firsts]
            sums, sizes = np.zeros((2, *base.shape))
            # By size, as forecasts may be of either sign; evenly if all are zero.
            size = abs(base[parts]) + 1e-300 * is_live[parts, None]
            np.add.at(sums, parents, base[parts])
            np.add.at(sizes, parents, size)
            shares = size / np.where(sizes > 0, sizes, 1)[parents]
            out[parts] += shares * (out - sums)[parents]
        return out[tree.items]

    return split


def ols(tree: Tree, is_live: Bools, errors: Errors) -> Method:
    return LeastSquares(tree, 1.0 * is_live)


def wls(tree: Tree, is_live: Bools, errors: Errors) -> Method:
    """A series moves in proportion to its mean squared error."""
    return LeastSquares(tree, is_live * _mean_squares(errors()))


def mint(tree: Tree, is_live: Bools, errors: Errors) -> Method:
    """Minimum trace (Wickramasuriya, Athanasopoulos and Hyndman, 2019).

    The errors' covariance is shrunk to its diagonal, so it is that plus a low rank.
    """
    recent = errors()
    counts = _counts(recent)
    centered = np.nan_to_num(
        recent - np.nansum(recent, axis=1, keepdims=True) / counts[:, None]
    )
    centered *= is_live[:, None]
    variances = (centered**2).sum(axis=1) / counts
    # With one error or none, a series' sample variance would be zero.
    unknown = is_live * (counts < 2) * _mean_squares(recent)
    share = _shrinkage(centered)
    factors = centered * np.sqrt((1 - share) / counts)[:, None]
    return LeastSquares(tree, share * variances + unknown, factors)


METHODS = {method.__name__: method for method in (bottom_up, top_down, ols, wls, mint)}
BEST_METHOD = "mint"


class LeastSquares:
    """The nearest forecasts that add up, for errors of a given covariance.

    That is ``diag(variances) + factors @ factors.T``, and is never formed. There is one
    sparse equation for each total, and Woodbury's identity brings in the factors.
    """

    def __init__(self, tree: Tree, variances: Floats, factors: Floats | None = None):
        self._tree, self._variances = tree, variances[tree.items, None]
        self._sums = tree.summing[tree.totals]
        of_items = self._sums * self._variances.T @ self._sums.T
        of_totals = variances[tree.totals] + _TINY * of_items.diagonal()
        of_totals[of_totals == 0] = _TINY * (of_totals.max() or 1)
        matrix = sparse.csc_matrix(of_items + sparse.diags(of_totals))
        for name in ("indices", "indptr"):  # SuperLU counts in 32 bits
            setattr(matrix, name, getattr(matrix, name).astype(np.int32))
        # It is symmetric and positive definite, so it needs no pivots, which would fill it.
        self._solve = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0).solve
        factors = np.empty((tree.size, 0)) if factors is None else factors
        self._covariance = variances, factors
        self._factors, self._factor_gaps = factors[tree.items], self._gaps(factors)
        self._solved = self._solve(self._factor_gaps)
        inner = np.eye(factors.shape[1]) + self._factor_gaps.T @ self._solved
        self._inner = linalg.lu_factor(inner) if inner.size else None

    def __call__(self, base: Floats) -> Floats:
        multipliers = self._solve(self._gaps(base))
        items = base[self._tree.items]
        if self._inner is not None:
            loads = linalg.lu_solve(
                self._inner, self._factor_gaps.T @ multipliers, check_finite=False
            )
            multipliers -= self._solved @ loads
            items -= self._factors @ loads
        return items + self._variances * (self._sums.T @ multipliers)

    def responses(self, series: Ints) -> Floats:
        """The covariance of the items' reconciled errors with those of these series."""
        variances, factors = self._covariance
        columns = factors @ factors[series].T
        columns[series, np.arange(len(series))] += variances[series]
        return self(columns)

    def _gaps(self, rows: Floats) -> Floats:
        """Each total less the sum of its items."""
        return rows[self._tree.totals] - self._sums @ rows[self._tree.items]


def _counts(errors: Floats) -> Floats:
    return np.maximum(np.count_nonzero(~np.isnan(errors), axis=1), 1)


def _mean_squares(errors: Floats) -> Floats:
    """A series that has had no error yet gets the median of the others."""
    squares = np.nansum(errors**2, axis=1) / _counts(errors)
    known = ~np.isnan(errors).all(axis=1)
    return np.where(known, squares, np.median(squares[known]) if known.any() else 1)


def _shrinkage(centered: Floats) -> float:
    """Schäfer and Strimmer's (2005): the correlations' variance over their square.

    Both are sums over all pairs of series, and follow from sums over pairs of periods.
    """
    n = centered.shape[1]
    deviations = np.sqrt((centered**2).mean(axis=1, keepdims=True))
    scores = centered / np.where(deviations > 0, deviations, 1)
    squares = scores**2
    gram = scores.T @ scores
    correlations = ((gram**2).sum() - (squares.sum(axis=1) ** 2).sum()) / n**2
    products = (squares.sum(axis=0) ** 2).sum() - (squares**2).sum()
    if n < 3 or correlations <= 0:
        return 1.0
    variance = (products - n * correlations) / (n * (n - 1))
    return float(np.clip(variance / correlations, 1e-6, 1))
