"""The loss as a function of the constants."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from .._estimators.options import choice
from .._models.auto.report import ReportedBlend
from .._models.smoothing import SmoothingFit
from .._models.surface import loss_surface
from ._canvas import forecaster_in, stacked_axes


class LossDisplay:
    """The loss against one constant as a curve, or against two as a heat map.

    The other constants and the start states stay as they were fitted.

    Parameters
    ----------
    grid : dict of ndarray
        The values of one or two constants.
    loss : ndarray
        With an axis for each constant.
    fitted : dict of float
        The constants of the model, to mark.
    loss_name : str, default="mse"
        The label of the loss.

    Attributes
    ----------
    ax_ : matplotlib Axes
    figure_ : matplotlib Figure

    Examples
    --------
    >>> from skexpsmooth import SimpleES
    >>> from skexpsmooth.datasets import load_nile
    >>> from skexpsmooth.plotting import LossDisplay
    >>> display = LossDisplay.from_estimator(SimpleES().fit(*load_nile()))
    >>> print(display.grid["alpha"][display.loss.argmin()])
    0.25
    """

    def __init__(
        self,
        *,
        grid: Mapping[str, np.ndarray],
        loss: np.ndarray,
        fitted: Mapping[str, float],
        loss_name: str = "mse",
    ) -> None:
        self.grid = grid
        self.loss = loss
        self.fitted = fitted
        self.loss_name = loss_name

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        constants: str | Sequence[str] | None = None,
        *,
        ax: Any = None,
    ) -> Self:
        """Plot a fitted estimator's loss on its training data.

        Parameters
        ----------
        estimator : fitted estimator
            A smoother for one series, alone or inside a Pipeline or a search. For
            `AutoES`, the MSE of its leading candidate is drawn.
        constants : str or pair of str, default=None
            Which to vary. The default is the model's first two.
        ax : matplotlib Axes, default=None
            Where to draw. By default, a new figure.

        Returns
        -------
        display : LossDisplay
        """
        batch = forecaster_in(estimator)._batch
        fit = batch.fit
        fitted = batch.fit.first_constants()
        history = batch.data()
        if isinstance(fit, ReportedBlend):
            history = fit.adjustments.to_smooth(fit.without_effects(history))
            fit = fit.leading_part().as_smoothing(history)
        if not isinstance(fit, SmoothingFit):
            raise TypeError("A moving average has no constants to plot a loss against.")
        names = list(fitted)[:2] if constants is None else np.ravel(constants).tolist()
        if not 1 <= len(names) == len(set(names)) <= 2:
            raise ValueError(f"constants must name one or two constants, not {names}.")
        grid = {
            choice("constants", name, fitted): np.linspace(
                min(0.8, fitted[name]) if name == "phi" else 0, 1, 101
            )
            for name in names
        }
        loss = loss_surface(fit, history, grid, fit.loss_name())
        return cls(grid=grid, loss=loss, fitted=fitted, loss_name=fit.loss_name()).plot(
            ax
        )

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure, and return the display."""
        (ax,) = stacked_axes(ax, 1)
        label = self.loss_name.upper()
        loss = np.ma.masked_invalid(self.loss)
        (name, values), *second = self.grid.items()
        if second:
            ((other, rows),) = second
            # Unstable corners would use up the colours, so they share the last one.
            ceiling = np.quantile(loss.compressed(), 0.75)
            mesh = ax.pcolormesh(values, rows, loss.T, vmax=ceiling, cmap="viridis_r")
            ax.figure.colorbar(mesh, ax=ax, label=label, extend="max")
            point = self.fitted[name], self.fitted[other]
            ax.plot(*point, "o", color="C3", mec="white", clip_on=False, label="fitted")
            ax.set_ylabel(other)
        else:
            ax.plot(values, loss)
            ax.axvline(self.fitted[name], color="C3", linestyle="--", label="fitted")
            ax.set_ylabel(label)
        ax.set_xlabel(name)
        ax.legend()
        self.ax_, self.figure_ = ax, ax.figure
        return self
