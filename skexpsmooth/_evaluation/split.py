"""Cross-validation that never trains on the future."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.model_selection import BaseCrossValidator

from .._base.arrays import Ints
from .._base.warn import warn
from .._estimators.options import integer
from .._frames.columns import Table, count_rows
from .._frames.row_times import check_one_order, found_times, named_times


class RollingOriginSplit(BaseCrossValidator):
    """Train on the past and test on what follows, from several origins.

    The last fold ends at the last row. With the arguments that it shares with
    scikit-learn's ``TimeSeriesSplit``, it gives the same folds.

    Parameters
    ----------
    n_splits : int or None, default=5
        The number of folds. 1 is a holdout, and None is every fold that fits.
    test_size : int, default=None
        The rows in each test set. The default is ``n // (n_splits + 1)``, or 1 if
        `n_splits` is None.
    gap : int, default=0
        The rows left out between training and test.
    step : int, default=None
        The distance between origins. The default is `test_size`.
    min_train_size : int, default=None
        The fewest training rows that a fold may have.
    max_train_size : int, default=None
        The most training rows, which makes the window slide.
    time_col : str or int, default=None
        The time column of X. With it, sizes count distinct times: rows may come in any
        order, and those of one time stay together. By default the time is found as the
        estimators find it, or in the column "ds". Rows that are out of time order are
        then split as if it had been named. Otherwise, sizes count rows.

    Examples
    --------
    >>> from skexpsmooth import RollingOriginSplit
    >>> for train, test in RollingOriginSplit(2, test_size=2, gap=1).split(range(8)):
    ...     print(train, test)
    [0 1 2] [4 5]
    [0 1 2 3 4] [6 7]
    """

    def __init__(
        self,
        n_splits: int | None = 5,
        *,
        test_size: int | None = None,
        gap: int = 0,
        step: int | None = None,
        min_train_size: int | None = None,
        max_train_size: int | None = None,
        time_col: str | int | None = None,
    ) -> None:
        self.n_splits = n_splits
        self.test_size = test_size
        self.gap = gap
        self.step = step
        self.min_train_size = min_train_size
        self.max_train_size = max_train_size
        self.time_col = time_col

    def split(
        self, X: Any, y: Any = None, groups: Any = None
    ) -> Iterator[tuple[Ints, Ints]]:
        """Generate each fold's training and test rows, earliest fold first.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The data.
        y : array-like of shape (n_samples,), default=None
            Its date index gives the times, if X has none.
        groups : object, default=None
            Ignored.

        Yields
        ------
        train, test : ndarray of int
            Row numbers, in increasing order.
        """
        order, folds = self._slices(X, y)
        for train, test in folds:
            yield np.sort(order[train], kind="stable"), np.sort(order[test])

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Return the number of folds.

        Parameters
        ----------
        X : array-like or data frame, default=None
            The data, which is needed only if `n_splits` is None.
        y, groups : object, default=None
            As in `split`.

        Returns
        -------
        n_splits : int
            The number of folds.
        """
        if n_splits := self._optional("n_splits"):
            return n_splits
        if X is None:
            raise ValueError(
                "With n_splits=None the number of folds depends on X. Pass X."
            )
        return len(self._slices(X, y)[1])

    def _ranks(self, X: Any, y: Any) -> Ints | None:
        """Each row's place among the distinct times; None if sizes count rows."""
        if self.time_col is not None:
            return named_times(Table.of(X), self.time_col).ranks
        found = found_times(X, y)
        if found is None:
            check_one_order(X)
        elif not found.are_in_order():
            return found.ranks
        else:
            self._warn_of_cut_times(found.ranks)
        return None

    def _warn_of_cut_times(self, ranks: Ints) -> None:
        for _, origin, begin, _ in self._folds(len(ranks), "rows"):
            if ranks[origin - 1] == ranks[begin] >= 0:
                warn(
                    f"Rows {origin - 1} and {begin} have the same time, but one trains "
                    "and the other tests: in rows that are in time order, sizes count "
                    "rows. To count times, and keep each together, set time_col."
                )
                return

    def _slices(self, X: Any, y: Any) -> tuple[Ints, list[tuple[slice, slice]]]:
        """The rows in time order, and where each fold's two sets lie among them."""
        ranks, unit = self._ranks(X, y), "distinct times"
        if ranks is None:
            ranks, unit = np.arange(count_rows(X)), "rows"
        order = np.argsort(ranks, kind="stable")
        folds = self._folds(int(ranks.max(initial=-1)) + 1, unit)
        edges = ranks[order].searchsorted(folds).tolist()
        return order, [(slice(*ends[:2]), slice(*ends[2:])) for ends in edges]

    def _optional(self, name: str) -> int | None:
        value = getattr(self, name)
        return None if value is None else integer(name, value, 1, or_else="None or ")

    def _folds(self, n: int, unit: str) -> list[tuple[int, int, int, int]]:
        """Where each fold's training set and test set begin and end."""
        n_splits = self._optional("n_splits")
        gap = integer("gap", self.gap, 0)
        size = self._optional("test_size") or max(
            n // (n_splits + 1) if n_splits else 1, 1
        )
        step = self._optional("step") or size
        least = self._optional("min_train_size") or 1
        most = self._optional("max_train_size")
        if most is not None and least > most:
            raise ValueError(
                f"min_train_size ({least}) is more than max_train_size ({most}). Lower "
                "the one or raise the other."
            )
        n_fitting = (n - size - gap - least) // step + 1
        if n_fitting < (n_splits or 1):
            needed = least + gap + size + step * ((n_splits or 1) - 1)
            raise ValueError(
                f"The folds do not fit: n_splits={n_splits} with test_size={size}, "
                f"gap={gap}, step={step} and min_train_size={least} needs {needed} "
                f"{unit}, but X has {n}. Make one of them smaller."
            )
        begins = [n - size - step * back for back in range(n_splits or n_fitting)][::-1]
        return [(max(b - gap - (most or n), 0), b - gap, b, b + size) for b in begins]
