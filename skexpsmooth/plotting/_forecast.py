"""History, forecast and interval bands."""

from collections.abc import Mapping, Sequence
from itertools import islice
from numbers import Integral
from typing import Any, Self

import numpy as np

from .._estimators.base import interval_levels
from .._estimators.forecaster import Forecaster
from .._estimators.options import flag
from .._estimators.unwrap import Unwrapped
from .._frames.answers import for_plots
from .._frames.target import Target
from .._panels.base import Panel
from ._canvas import as_text, label_time, stacked_axes, time_axis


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
    outliers : ndarray of bool of shape (n_periods,), default=None
        The values of the history to mark as set aside.
    fitted : ndarray of shape (n_periods,), default=None
        The one-step forecasts of the history.

    Attributes
    ----------
    ax_ : matplotlib Axes
    figure_ : matplotlib Figure
    line_ : matplotlib Line2D
        The forecast.
    bands_ : list of matplotlib collections
        The intervals, widest first.
    axes_ : ndarray of matplotlib Axes
        One for each series.
    displays_ : dict
        For a panel, each id's own display. The other attributes are the first id's.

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
        outliers: np.ndarray | None = None,
        fitted: np.ndarray | None = None,
    ) -> None:
        self.time = time
        self.y = y
        self.forecast_time = forecast_time
        self.forecast = forecast
        self.intervals = intervals
        self.y_true = y_true
        self.outliers = outliers
        self.fitted = fitted

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any = None,
        y: Any = None,
        *,
        h: int | None = None,
        ids: Sequence[Any] | None = None,
        coverage: float | Sequence[float] | None = (0.8, 0.95),
        fitted: bool = False,
        ax: Any = None,
    ) -> "ForecastDisplay":
        """Plot a fitted estimator's forecast.

        Parameters
        ----------
        estimator : fitted estimator
            A forecaster or a panel, alone or inside a Pipeline or a search.
        X : array-like, data frame or int, default=None
            The rows to predict, or a number of steps.
        y : array-like, default=None
            The true values of those rows, to draw beside the forecast.
        h : int, default=None
            The number of steps, if there is no X. The default is two seasons, or 10.
        ids : list, default=None
            The series of a panel to draw, in a grid. The default is the first six.
        coverage : float, list of floats or None, default=(0.8, 0.95)
            The intervals to draw.
        fitted : bool, default=False
            Whether to draw the one-step forecasts of the history too.
        ax : matplotlib Axes or list of them, default=None
            Where to draw. By default, a new figure.

        Returns
        -------
        display : ForecastDisplay
        """
        inner = Unwrapped(estimator)
        if X is not None and h is not None:
            raise ValueError("Give either X or h, not both.")
        asked = h if X is None else inner.features(X)
        coverages = [] if coverage is None else np.ravel(coverage).tolist()
        actual = None if y is None else Target.of(y).values
        if not isinstance(inner.model, Panel):
            if ids is not None:
                raise ValueError(
                    "ids chooses series of a PanelForecaster. Leave it None."
                )
            model = inner.require("This plot", Forecaster)
            display = cls._of(inner, model, asked, actual, coverages)
            if flag("fitted", fitted):
                display.fitted = inner.outer_target(model.fitted_values_)
            return display.plot(ax)
        members = inner.model.estimators_
        displays = {}
        for label in islice(members, 6) if ids is None else ids:
            if label not in members:
                raise ValueError(
                    f"The panel has no fit for the id {label!r}. See estimators_."
                )
            displays[label] = cls._in_panel(inner, label, asked, actual, coverages)
            if flag("fitted", fitted):
                displays[label].fitted = inner.outer_target(
                    _fitted_values(inner.model, label)
                )
        return _Grid(displays).plot(ax)

    @classmethod
    def _in_panel(
        cls,
        inner: Unwrapped,
        label: Any,
        asked: Any,
        actual: np.ndarray | None,
        coverages: list[float],
    ) -> Self:
        """The panel itself is asked, as a member's forecast is not yet reconciled."""
        panel: Panel = inner.model
        index, member = panel._index, Unwrapped(panel.estimators_[label]).model
        series, answers = index.numbers[label], panel._answers()
        levels = tuple(level for share in coverages for level in interval_levels(share))
        if asked is None:
            asked = max(2 * getattr(member, "season_length_", 1), 10)
        if isinstance(asked, Integral):
            steps = panel._steps(asked, [label])
            periods, rows = steps.periods()[0], answers.forecasts(steps, None, levels)
        else:
            chosen = _rows_of(panel, label, asked)
            periods = panel._query(asked).periods[chosen]
            rows = panel._predict(asked, levels)[:, chosen]
            actual = None if actual is None else actual[chosen]
        if actual is not None and len(actual) != len(periods):
            raise ValueError(
                f"y has {len(actual)} values for {len(periods)} forecasts."
            )
        order, axis = np.argsort(periods, kind="stable"), index.axis(series)
        y = panel._fitted.history_of(np.array([series])).values
        limits = rows[1:, order].reshape(-1, 2, len(order)).transpose(0, 2, 1)
        outliers = getattr(member, "outliers_", np.empty(0))
        return cls(
            time=for_plots(axis.times(np.arange(len(y)))),
            y=inner.outer_target(y),
            forecast_time=for_plots(axis.times(periods[order])),
            forecast=inner.outer_target(rows[0, order]),
            intervals=dict(
                zip(coverages, map(inner.outer_limits, limits), strict=True)
            ),
            y_true=None if actual is None else actual[order],
            outliers=outliers if len(outliers) == len(y) else None,
        )

    @classmethod
    def _of(
        cls,
        inner: Unwrapped,
        model: Forecaster,
        asked: Any,
        actual: np.ndarray | None,
        coverages: list[float],
    ) -> Self:
        if asked is None:
            asked = max(2 * model.season_length_, 10)
        periods = model._query(asked).periods
        order = np.argsort(periods, kind="stable")
        if actual is not None and len(actual) != len(order):
            raise ValueError(f"y has {len(actual)} values for {len(order)} forecasts.")
        limits = (model.predict_interval(asked, share)[order] for share in coverages)
        return cls(
            time=time_axis(model),
            y=inner.outer_target(model.components()["y"]),
            forecast_time=time_axis(model, periods[order]),
            forecast=inner.outer_target(model.predict(asked))[order],
            intervals=dict(
                zip(coverages, map(inner.outer_limits, limits), strict=True)
            ),
            y_true=None if actual is None else actual[order],
            outliers=getattr(model, "outliers_", None),
        )

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure, and return the display."""
        (ax,) = stacked_axes(ax, 1)
        ax.plot(self.time, self.y, color="0.2", linewidth=1.2, label="history")
        if self.fitted is not None:
            ax.plot(self.time, self.fitted, color="C1", linewidth=1, label="fitted")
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
        if self.outliers is not None and self.outliers.any():
            marked = self.time[self.outliers], self.y[self.outliers]
            ax.plot(*marked, "x", color="C3", label="set aside")
        label_time(ax, self.time)
        ax.legend(frameon=False)
        self.ax_, self.figure_ = ax, ax.figure
        self.axes_ = np.array([ax])
        return self


class _Grid(ForecastDisplay):
    def __init__(self, displays: dict[Any, ForecastDisplay]) -> None:
        if not displays:
            raise ValueError(
                "There is no series to draw. Give at least one id that has a fit."
            )
        self.displays_ = displays

    def plot(self, ax: Any = None) -> Self:
        count = len(self.displays_)
        axes = stacked_axes(ax, count, columns=min(int(np.ceil(np.sqrt(count))), 3))
        for panel, (label, display) in zip(axes, self.displays_.items(), strict=True):
            display.plot(panel).ax_.set(title=as_text(label), xlabel="")
            if panel is not axes[0]:
                panel.get_legend().remove()
        vars(self).update(vars(next(iter(self.displays_.values()))), axes_=axes)
        return self


def _fitted_values(panel: Panel, label: Any) -> np.ndarray:
    """Those of a series' own model, for each period of its history."""
    member = Unwrapped(panel.estimators_[label])
    model = member.require("fitted=True", Forecaster)
    fitted = member.outer_target(model._batch.worksheet()["fitted"])
    # Another regressor is not given the missing values at either end.
    series = np.array([panel._index.numbers[label]])
    history = panel._fitted.history_of(series)
    out = np.full(len(history.values), np.nan)
    first = 0 if len(fitted) == len(out) else int(history.summary.lead[0])
    out[first : first + len(fitted)] = fitted
    return out


def _rows_of(panel: Panel, label: Any, asked: Any) -> np.ndarray:
    """One series' share of the rows to predict."""
    rows = np.flatnonzero(panel._series_of(asked) == panel._index.numbers[label])
    if not len(rows):
        raise ValueError(
            f"X has no rows for the id {label!r}. Choose among its ids, with ids."
        )
    return rows
