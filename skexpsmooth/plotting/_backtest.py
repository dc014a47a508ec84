"""A backtest's folds, and its error by horizon."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from .._evaluation.backtest import backtest
from .._evaluation.metrics import is_inside, mean_of_known
from ._canvas import stacked_axes


class BacktestDisplay:
    """Each fold's forecast beside the actual values, above the error by horizon.

    For a panel, the folds show the total of its series, one fold after another.

    Parameters
    ----------
    result : dict of ndarray, or data frame
        As `skexpsmooth.backtest` returns.

    Attributes
    ----------
    horizons_, errors_ : ndarray
        Each horizon, and the mean absolute error there.
    coverages_, shares_ : ndarray
        After `plot_calibration`: each interval's coverage, and the share that it held.
    calibration_ax_ : matplotlib Axes
    axes_ : ndarray of two matplotlib Axes
    ax_ : matplotlib Axes
        The folds.
    figure_ : matplotlib Figure

    Examples
    --------
    >>> from skexpsmooth import MovingAverage, RollingOriginSplit
    >>> from skexpsmooth.plotting import BacktestDisplay
    >>> cv = RollingOriginSplit(2, test_size=2)
    >>> BacktestDisplay.from_estimator(MovingAverage(1), [1, 3, 5, 7, 9, 11], cv=cv).errors_
    array([2., 4.])
    """

    def __init__(self, result: Mapping[str, Any]) -> None:
        self.result = result

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        y: Any = None,
        *,
        cv: Any,
        ax: Any = None,
        **options: Any,
    ) -> Self:
        """Run a backtest, and plot it.

        Parameters
        ----------
        estimator, X, y, cv, **options
            As in `skexpsmooth.backtest`.
        ax : matplotlib Axes or list of two, default=None
            One to divide, or one for each plot. By default, a new figure.

        Returns
        -------
        display : BacktestDisplay
        """
        return cls(backtest(estimator, X, y, cv=cv, **options)).plot(ax)

    @classmethod
    def from_predictions(cls, result: Mapping[str, Any], *, ax: Any = None) -> Self:
        """Plot what `skexpsmooth.backtest` returned, on `ax` or on a new figure."""
        return cls(result).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure, and return the display."""
        self.axes_ = top, bottom = stacked_axes(ax, 2)
        self.ax_, self.figure_ = top, top.figure
        names = "fold", "row", "horizon", "y_true", "y_pred"
        columns = np.array(
            [np.asarray(self.result[name], dtype=float) for name in names]
        )
        known = ~np.isnan(columns).any(axis=0)
        fold, row, horizon, actual, predicted = columns[:, known]

        steps, cell = np.unique(np.c_[fold, horizon], axis=0, return_inverse=True)
        cell = cell.ravel()
        alone = len(steps) == len(fold)
        by_row = (
            alone
            and (np.diff(np.bincount(cell, row))[np.diff(steps[:, 0]) == 0] > 0).all()
        )
        x = np.bincount(cell, row) if by_row else np.arange(len(steps))
        for number in np.unique(fold):
            in_fold, first = steps[:, 0] == number, number == fold.min()
            top.plot(
                x[in_fold],
                np.bincount(cell, actual)[in_fold],
                ".-",
                color="0.3",
                linewidth=0.8,
                label="actual" if first else None,
            )
            (line,) = top.plot(
                x[in_fold],
                np.bincount(cell, predicted)[in_fold],
                ".-",
                label="a fold's forecast" if first else None,
            )
            if alone and "lower" in self.result:
                limits = (
                    np.asarray(self.result[side])[known] for side in ("lower", "upper")
                )
                band = (np.bincount(cell, limit)[in_fold] for limit in limits)
                top.fill_between(
                    x[in_fold], *band, color=line.get_color(), alpha=0.2, linewidth=0
                )
        top.set(
            xlabel="row" if by_row else "test period",
            ylabel="y" if alone else "total of y",
        )
        top.legend(frameon=False)

        horizons, place, counts = np.unique(
            horizon, return_inverse=True, return_counts=True
        )
        self.horizons_ = horizons.astype(np.int64)
        self.errors_ = np.bincount(place, abs(actual - predicted)) / counts
        bottom.plot(self.horizons_, self.errors_, "o-", markersize=4)
        bottom.set(xlabel="horizon", ylabel="mean absolute error", ylim=(0, None))
        bottom.locator_params(axis="x", integer=True)
        return self

    def plot_calibration(self, ax: Any = None) -> Self:
        """Draw the share of values that each interval held, against its coverage.

        Points below the diagonal belong to intervals that are too narrow.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            By default, a new figure.

        Returns
        -------
        display : BacktestDisplay
            With `coverages_`, `shares_` and `calibration_ax_`.

        Examples
        --------
        >>> from skexpsmooth import AutoES
        >>> from skexpsmooth.datasets import load_nile
        >>> from skexpsmooth.plotting import BacktestDisplay
        >>> display = BacktestDisplay.from_estimator(
        ...     AutoES(), *load_nile(), cv=5, coverage=[0.5, 0.8, 0.95]
        ... )
        >>> display.plot_calibration().coverages_
        array([0.5 , 0.8 , 0.95])
        """
        percents = [name[6:] for name in self.result if str(name).startswith("lower_")]
        if not percents:
            raise ValueError(
                "A calibration plot needs intervals of known coverages. Run the backtest "
                "with a list of them, such as coverage=[0.5, 0.8, 0.95]."
            )
        percents.sort(key=float)
        actual = np.asarray(self.result["y_true"], dtype=float)
        limits = [
            [
                np.asarray(self.result[f"{side}_{percent}"], dtype=float)
                for percent in percents
            ]
            for side in ("lower", "upper")
        ]
        self.coverages_ = np.array(percents, dtype=float) / 100
        self.shares_ = mean_of_known(is_inside(actual, *map(np.array, limits)), 1)
        (self.calibration_ax_,) = (ax,) = stacked_axes(ax, 1)
        ax.plot([0, 1], [0, 1], color="0.6", linewidth=0.8)
        ax.plot(self.coverages_, self.shares_, "o-", markersize=4)
        ax.set(
            xlabel="coverage", ylabel="share of values inside", xlim=(0, 1), ylim=(0, 1)
        )
        return self
