"""History, forecast and interval bands."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any, Self

import numpy as np

from .._data.target import Target
from .._evaluation.unwrap import Unwrapped
from ._canvas import forecaster_in, stacked_axes, time_axis


class ForecastDisplay:
    """The history, the forecast and its intervals. Make one with `from_estimator`.

    Parameters
    ----------
    time, y : ndarray of shape (n_periods,)
        The history.
    forecast_time, forecast : ndarray of shape (n_steps,)
        The forecast.
    intervals : dict, default=None
        For each coverage, an array of shape (n_steps, 2).
    y_true : ndarray of shape (n_steps,), default=None
        What came to pass.

    Attributes
    ----------
    ax_ : matplotlib Axes
    figure_ : matplotlib Figure
    line_ : matplotlib Line2D
        The forecast.
    bands_ : list of matplotlib collections
        The intervals, widest first.

    Examples
    --------
    >>> from skexpsmooth import HoltWinters
    >>> from skexpsmooth.datasets import load_airline
    >>> from skexpsmooth.plotting import ForecastDisplay
    >>> model = HoltWinters(seasonal="multiplicative").fit(*load_airline())
    >>> ForecastDisplay.from_estimator(model, 24).forecast.shape
    (24,)
    """

    def __init__(
        self,
        *,
        time: np.ndarray,
        y: np.ndarray,
        forecast_time: np.ndarray,
        forecast: np.ndarray,
        intervals: Mapping[float, np.ndarray] | None = None,
        y_true: np.ndarray | None = None,
    ) -> None:
        self.time = time
        self.y = y
        self.forecast_time = forecast_time
        self.forecast = forecast
        self.intervals = intervals
        self.y_true = y_true

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any = None,
        y: Any = None,
        *,
        h: int | None = None,
        coverage: float | Sequence[float] | None = (0.8, 0.95),
        ax: Any = None,
    ) -> Self:
        """Plot a fitted estimator's forecast.

        Parameters
        ----------
        estimator : fitted estimator
            A forecaster for one series, alone or inside a Pipeline or a search.
        X : array-like, data frame or int, default=None
            The rows to predict, or a number of steps.
        y : array-like, default=None
            The true values of those rows, to draw beside the forecast.
        h : int, default=None
            The number of steps, if there is no X. The default is two seasons, or 10.
        coverage : float, list of floats or None, default=(0.8, 0.95)
            The intervals to draw.
        ax : matplotlib Axes, default=None
            Where to draw. By default, a new figure.

        Returns
        -------
        display : ForecastDisplay
        """
        model, inner = forecaster_in(estimator), Unwrapped(estimator)
        if X is not None and h is not None:
            raise ValueError("Give either X or h, not both.")
        if X is None:
            X = max(2 * model.season_length_, 10) if h is None else h
        elif not isinstance(X, Integral):
            X = inner.features(X)
        periods = model._asked(X)[0]
        order = np.argsort(periods)
        coverages = [] if coverage is None else np.ravel(coverage).tolist()
        actual = None if y is None else Target.of(y).values
        if actual is not None and len(actual) != len(order):
            raise ValueError(f"y has {len(actual)} values for {len(order)} forecasts.")
        return cls(
            time=time_axis(model),
            y=inner.outer_target(model.components()["y"]),
            forecast_time=time_axis(model, periods[order]),
            forecast=inner.outer_target(model.predict(X))[order],
            intervals={share: inner.interval(X, share)[order] for share in coverages},
            y_true=None if actual is None else actual[order],
        ).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure, and return the display."""
        (ax,) = stacked_axes(ax, 1)
        ax.plot(self.time, self.y, color="0.2", linewidth=1.2, label="history")
        marker = "o" if len(self.forecast) == 1 else None
        (self.line_,) = ax.plot(
            self.forecast_time, self.forecast, marker=marker, label="forecast"
        )
        self.bands_ = [
            ax.fill_between(
                self.forecast_time,
                *limits.T,
                color=self.line_.get_color(),
                alpha=min(0.15 + 0.1 * depth, 1),
                linewidth=0,
                label=f"{100 * share:g}% interval",
            )
            for depth, (share, limits) in enumerate(
                sorted((self.intervals or {}).items(), reverse=True)
            )
        ]
        if self.y_true is not None:
            ax.plot(self.forecast_time, self.y_true, ".", color="0.2", label="actual")
        ax.set_xlabel("time")
        ax.legend(frameon=False)
        self.ax_, self.figure_ = ax, ax.figure
        return self
