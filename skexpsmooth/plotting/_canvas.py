"""What the displays share."""

from typing import Any

import numpy as np

from .._estimators.forecaster import Forecaster
from .._evaluation.unwrap import Unwrapped
from .._recursion.layout import Ints


def forecaster_in(estimator: Any) -> Forecaster:
    return Unwrapped(estimator).require("This plot", Forecaster)


def time_axis(model: Forecaster, periods: Ints | None = None) -> np.ndarray:
    """Times that matplotlib can draw; by default those of the history."""
    return model._timeline.axis(
        np.arange(model._length) if periods is None else periods
    )


def stacked_axes(ax: Any, count: int, share_time: bool = False) -> np.ndarray:
    """`count` axes: new ones, those given, or the one given divided into rows."""
    if ax is None:
        try:
            import matplotlib.pyplot as plt
        except ImportError as error:
            raise ImportError(
                "skexpsmooth.plotting needs matplotlib: pip install matplotlib"
            ) from error
        figure = plt.figure(figsize=(8, 2.4 + 1.5 * count), layout="constrained")
        return figure.subplots(count, sharex=share_time, squeeze=False)[:, 0]
    axes = np.ravel(ax)
    if len(axes) == count:
        return axes
    if len(axes) > 1:
        raise ValueError(
            f"This plot needs one Axes or {count}, but ax has {len(axes)}."
        )
    axes[0].set_axis_off()
    rows = axes[0].get_subplotspec().subgridspec(count, 1)
    return rows.subplots(sharex=share_time, squeeze=False)[:, 0]
