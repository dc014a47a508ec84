"""What moves a series, and what a forecast is made of."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from .._estimators.unwrap import Unwrapped
from ._canvas import as_text, forecaster_in, legend_beside, stacked_axes, time_axis


class EffectsDisplay:
    """A bar for each of the largest effects, with two standard errors on each side.

    Parameters
    ----------
    effects : dict of ndarray
        As ``effects()`` returns.
    most : int, default=15
        How many to show.

    Attributes
    ----------
    axes_ : ndarray of matplotlib Axes
        One for the effects in percent, and one for those in units, if there are such.
    ax_ : matplotlib Axes
        The first.
    figure_ : matplotlib Figure

    Examples
    --------
    >>> import pandas as pd
    >>> from skexpsmooth import AutoES
    >>> from skexpsmooth.plotting import EffectsDisplay
    >>> X = pd.DataFrame({"offer": [0, 1, 0, 0, 0, 1, 1, 0] * 3})
    >>> model = AutoES(1, regressors=["offer"]).fit(X, 100 + 30 * X["offer"])
    >>> EffectsDisplay.from_estimator(model).ax_.get_xlabel()
    'effect, % of the level'
    """

    def __init__(self, effects: Mapping[str, np.ndarray], most: int = 15) -> None:
        self.effects, self.most = effects, most

    @classmethod
    def from_estimator(cls, estimator: Any, *, most: int = 15, ax: Any = None) -> Self:
        """Plot a fitted estimator's effects.

        Parameters
        ----------
        estimator : fitted estimator
            A forecaster for one series, alone or inside a Pipeline or a search.
        most : int, default=15
            How many to show. Regressors come first.
        ax : matplotlib Axes, default=None
            Where to draw. By default, a new figure.

        Returns
        -------
        display : EffectsDisplay
        """
        return cls(forecaster_in(estimator).effects(), most).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure, and return the display."""
        table = {name: np.asarray(self.effects[name]) for name in self.effects}
        if not len(table["name"]):
            raise ValueError(
                "The model has no effects. Give it regressors or holidays."
            )
        shown = np.lexsort((-abs(table["effect"]), table["kind"] != "regressor"))[
            : self.most
        ]
        scales = np.unique(table["relative"][shown])[::-1]
        self.axes_ = stacked_axes(ax, len(scales))
        for panel, relative in zip(self.axes_, scales, strict=True):
            rows = shown[table["relative"][shown] == relative][::-1]
            effect, error = (
                table[n][rows] * (100 if relative else 1)
                for n in ("effect", "std_error")
            )
            colours = np.where(effect < 0, "C3", "C0")
            panel.barh(
                list(map(as_text, table["name"][rows])),
                effect,
                xerr=2 * np.nan_to_num(error),
                color=colours,
            )
            panel.axvline(0, color="0.3", linewidth=0.8)
            panel.set_xlabel(
                "effect, % of the level" if relative else "effect, in units"
            )
        self.ax_, self.figure_ = self.axes_[0], self.axes_[0].figure
        return self


class ExplanationDisplay:
    """A forecast beside its level, and below it a stack of bars for the other parts.

    Parameters
    ----------
    parts : dict of ndarray
        As ``explain()`` returns.

    Attributes
    ----------
    axes_ : ndarray of matplotlib Axes
    ax_ : matplotlib Axes
        The top panel.
    figure_ : matplotlib Figure

    Examples
    --------
    >>> from skexpsmooth import HoltWinters
    >>> from skexpsmooth.datasets import load_uk_gas
    >>> from skexpsmooth.plotting import ExplanationDisplay
    >>> display = ExplanationDisplay.from_estimator(HoltWinters().fit(*load_uk_gas()), 8)
    >>> display.axes_[1].get_legend_handles_labels()[1]
    ['trend', 'seasonal']
    """

    def __init__(self, parts: Mapping[str, np.ndarray]) -> None:
        self.parts = parts

    @classmethod
    def from_estimator(cls, estimator: Any, X: Any, *, ax: Any = None) -> Self:
        """Plot the parts of a fitted estimator's predictions.

        Parameters
        ----------
        estimator : fitted estimator
            A forecaster for one series, alone or inside a Pipeline or a search.
        X : array-like or data frame of shape (n_samples, n_features), or int
            As the estimator's ``predict`` takes it, or a number of steps.
        ax : matplotlib Axes or list of two, default=None
            One to divide, or one for each panel. By default, a new figure.

        Returns
        -------
        display : ExplanationDisplay
        """
        model, rows = forecaster_in(estimator), Unwrapped(estimator).features(X)
        times = time_axis(model, model._query(rows).periods)
        return cls(model.explain(rows) | {"time": times}).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure, and return the display."""
        order = np.argsort(np.asarray(self.parts["time"]), kind="stable")
        parts = {name: np.asarray(self.parts[name])[order] for name in self.parts}
        time, forecast, level = (
            parts.pop(name) for name in ("time", "forecast", "level")
        )
        self.axes_ = top, bottom = stacked_axes(ax, 2, share_time=True)
        lines = top.plot(time, forecast, ".-", label="forecast")
        lines += top.plot(time, level, "--", color="0.5", label="level")
        steps = np.diff(np.unique(time))
        width = np.sort(steps)[len(steps) // 2] * 4 / 5 if len(steps) else 0.8
        above, below = np.zeros((2, len(time)))
        bars, names = [], []
        for name, part in parts.items():
            if (abs(part) > 1e-9 * abs(forecast).max()).any():
                base = np.where(part > 0, above, below)
                bars.append(bottom.bar(time, part, width, base, label=name))
                above, below = above + part.clip(min=0), below + part.clip(max=0)
                names.append(name)
        legend_beside(top, lines, ["forecast", "level"])
        if names:
            legend_beside(bottom, bars, names)
        bottom.set(xlabel="time", ylabel="added to the level")
        bottom.tick_params(axis="x", labelrotation=30)
        self.ax_, self.figure_ = top, top.figure
        return self
