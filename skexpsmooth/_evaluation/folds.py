"""The folds of a backtest, without holding the rows of them all."""

from collections.abc import Iterator
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Ints
from .._frames.columns import count_rows
from .split import RollingOriginSplit


class Fold(NamedTuple):
    train: Ints
    test: Ints


class Folds:
    """Those of a splitter, a number of folds, or pairs of training and test rows."""

    def __init__(self, cv: Any, X: Any, y: Any) -> None:
        self.cv = RollingOriginSplit(int(cv)) if isinstance(cv, Integral) else cv
        self._X, self._y = X, y
        self._order = None
        if type(self.cv) is RollingOriginSplit:
            self._order, self._slices = self.cv._slices(X, y)
        elif not hasattr(self.cv, "split"):
            self.cv = list(self.cv)  # a generator could be read only once

    def __len__(self) -> int:
        if self._order is not None:
            return len(self._slices)
        return len(self.cv) if isinstance(self.cv, list) else sum(1 for _ in self)

    def __iter__(self) -> Iterator[Fold]:
        if self._order is not None:
            order = self._order
            pairs: Any = (
                (np.sort(order[train], kind="stable"), np.sort(order[test]))
                for train, test in self._slices
            )
        else:
            is_listed = isinstance(self.cv, list)
            pairs = self.cv if is_listed else self.cv.split(self._X, self._y)
        fold = None
        for train, test in pairs:
            if not (len(train) and len(test)):
                raise _empty()
            yield (fold := Fold(np.asarray(train), np.asarray(test)))
        if fold is None:
            raise _empty()

    def growing(self) -> Iterator[Fold]:
        """Each fold, with only the training rows that no earlier one had."""
        if self._order is not None:
            stop = 0
            for train, test in self._slices:
                new = self._order[max(train.start, stop) : train.stop]
                yield Fold(np.sort(new), np.sort(self._order[test]))
                stop = train.stop
            return
        is_seen = np.zeros(count_rows(self._X), dtype=bool)
        for rows, tested in self:
            yield Fold(rows[~is_seen[rows]], tested)
            is_seen[rows] = True


def _empty() -> ValueError:
    return ValueError(
        "cv must give at least one fold, each with training and test rows."
    )
