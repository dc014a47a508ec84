"""One-step errors over time, and their autocorrelation."""

from typing import Any, Self

import numpy as np

from .._estimators.options import integer
from .._models.inference import autocorrelations
from ._canvas import forecaster_in, stacked_axes, time_axis


class ResidualDisplay:
    """The one-step errors above their autocorrelation. Make one with `from_estimator`.

    Bars outside the band point to a pattern that the model has missed.

    Parameters
    ----------
    time, residuals : ndarray of shape (n_periods,)
        The errors, NaN where there is none.
    autocorrelation : ndarray of shape (n_lags,)
        At lags 1, 2, ...

    Attributes
    ----------
    axes_ : ndarray of two matplotlib Axes
    ax_ : matplotlib Axes
        The top panel.
    figure_ : matplotlib Figure

    Examples
    --------
    >>> from skexpsmooth import SimpleES
    >>> from skexpsmooth.datasets import load_nile
    >>> from skexpsmooth.plotting import ResidualDisplay
    >>> display = ResidualDisplay.from_estimator(SimpleES().fit(*load_nile()), lags=2)
    >>> display.autocorrelation[:1].round(2)
    array([0.13])
    """

    def __init__(
        self, *, time: np.ndarray, residuals: np.ndarray, autocorrelation: np.ndarray
    ) -> None:
        self.time = time
        self.residuals = residuals
        self.autocorrelation = autocorrelation

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, lags: int | None = None, ax: Any = None
    ) -> Self:
        """Plot a fitted estimator's one-step errors.

        Parameters
        ----------
        estimator : fitted estimator
            A forecaster for one series, alone or inside a Pipeline or a search.
        lags : int, default=None
            The longest lag. The default is two seasons, or 20.
        ax : matplotlib Axes or list of two, default=None
            One to divide, or one for each panel. By default, a new figure.

        Returns
        -------
        display : ResidualDisplay
        """
        model = forecaster_in(estimator)
        residuals = model.residuals_
        if np.isnan(residuals).all():
            raise ValueError("The model has no one-step errors to plot. Fit more data.")
        lags = (
            max(2 * model.season_length_, 20)
            if lags is None
            else integer("lags", lags, 1)
        )
        autocorrelation = autocorrelations(residuals, lags)
        return cls(
            time=time_axis(model), residuals=residuals, autocorrelation=autocorrelation
        ).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure, and return the display."""
        self.axes_ = top, bottom = stacked_axes(ax, 2)
        self.ax_, self.figure_ = top, top.figure
        top.plot(self.time, self.residuals, marker=".", markersize=4, linewidth=0.8)
        top.set(xlabel="time", ylabel="one-step error")

        limit = 1.96 / np.sqrt(np.isfinite(self.residuals).sum())
        bottom.axhspan(-limit, limit, color="0.9", label="95% of white noise")
        bottom.bar(np.arange(len(self.autocorrelation)) + 1, self.autocorrelation, 0.4)
        bottom.set(xlabel="lag", ylabel="autocorrelation")
        bottom.locator_params(axis="x", integer=True)
        bottom.use_sticky_edges = False
        bottom.margins(y=0.25)
        bottom.legend(frameon=False, loc="upper right")
        for panel in self.axes_:
            panel.axhline(0, color="0.4", linewidth=0.8)
        return self
