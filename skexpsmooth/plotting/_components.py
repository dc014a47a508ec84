"""Level, trend and season over time."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from ._canvas import forecaster_in, stacked_axes, time_axis


class ComponentsDisplay:
    """The series with its level, then a panel for each other part of the model.

    Parameters
    ----------
    components : dict of ndarray
        As ``components()`` or `skexpsmooth.decompose` returns.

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
    >>> from skexpsmooth.plotting import ComponentsDisplay
    >>> display = ComponentsDisplay.from_estimator(HoltWinters().fit(*load_uk_gas()))
    >>> [ax.get_ylabel() for ax in display.axes_]
    ['level', 'trend', 'seasonal']
    """

    def __init__(self, components: Mapping[str, np.ndarray]) -> None:
        self.components = components

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> Self:
        """Plot a fitted estimator's states.

        Parameters
        ----------
        estimator : fitted estimator
            A forecaster for one series, alone or inside a Pipeline or a search.
        ax : matplotlib Axes or list of them, default=None
            One to divide, or one for each panel. By default, a new figure.

        Returns
        -------
        display : ComponentsDisplay
        """
        model = forecaster_in(estimator)
        return cls(model.components() | {"time": time_axis(model)}).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure, and return the display."""
        parts = self.components
        names = [
            name
            for name in ("level", "trend", "seasonal", "regression", "residual")
            if name in parts and not np.isnan(parts[name]).all()
        ]
        self.axes_ = stacked_axes(ax, len(names), share_time=True)
        self.ax_, self.figure_ = self.axes_[0], self.axes_[0].figure
        self.ax_.plot(parts["time"], parts["y"], color="0.7", linewidth=1, label="y")
        for panel, name in zip(self.axes_, names, strict=True):
            panel.plot(parts["time"], parts[name], label=name)
            panel.set_ylabel(name)
        self.ax_.legend(frameon=False)
        self.axes_[-1].set_xlabel("time")
        return self
