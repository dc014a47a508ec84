"""What the displays share."""

from typing import Any

import numpy as np

from .._base.arrays import Ints
from .._estimators.forecaster import Forecaster
from .._estimators.unwrap import Unwrapped
from .._frames.answers import for_plots


def forecaster_in(estimator: Any) -> Forecaster:
    return Unwrapped(estimator).require("This plot", Forecaster)


def time_axis(model: Forecaster, periods: Ints | None = None) -> np.ndarray:
    """Times that matplotlib can draw; by default those of the history."""
    axis = model._index.axis()
    if not axis.knows_step:
        return np.arange(model._length) if periods is None else periods
    return for_plots(model._times() if periods is None else axis.times(periods))


def _new_figure(width: float, height: float) -> Any:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "skexpsmooth.plotting needs matplotlib: pip install matplotlib"
        ) from error
    return plt.figure(figsize=(width, height), layout="constrained")


def stacked_axes(
    ax: Any, count: int, share_time: bool = False, columns: int = 1
) -> np.ndarray:
    """`count` axes: new ones, those given, or the one given divided into a grid."""
    rows = -(-count // columns)
    if ax is None:
        figure = _new_figure(5 + 3 * columns, 2.4 + 1.5 * rows)
        return _first(
            figure.subplots(rows, columns, sharex=share_time, squeeze=False), count
        )
    axes = np.ravel(ax)
    if len(axes) == count:
        return axes
    if len(axes) > 1:
        raise ValueError(
            f"This plot needs one Axes or {count}, but ax has {len(axes)}."
        )
    axes[0].set_axis_off()
    if place := axes[0].get_subplotspec():
        grid = place.subgridspec(rows, columns)
    else:  # it came from add_axes
        left, bottom, right, top = axes[0].get_position().extents
        grid = axes[0].figure.add_gridspec(
            rows, columns, left=left, bottom=bottom, right=right, top=top
        )
    return _first(grid.subplots(sharex=share_time, squeeze=False), count)


def _first(grid: np.ndarray, count: int) -> np.ndarray:
    for spare in grid.ravel()[count:]:
        spare.remove()
    return grid.ravel()[:count]


def label_time(ax: Any, times: np.ndarray) -> None:
    """Dates get short labels, as whole ones run into each other."""
    import matplotlib.dates as dates

    ax.set_xlabel("time")
    if np.asarray(times).dtype.kind == "M":
        ax.xaxis.set_major_formatter(
            dates.ConciseDateFormatter(ax.xaxis.get_major_locator())
        )


def as_text(label: Any) -> str:
    """A user's id or name, which matplotlib is not to read as mathtext."""
    return str(label).replace("$", r"\$")


def legend_beside(ax: Any, handles: list[Any], labels: list[Any]) -> None:
    """matplotlib leaves out a label that starts with "_", so the texts are set after."""
    legend = ax.legend(
        handles,
        ["label"] * len(handles),
        frameon=False,
        loc="upper left",
        bbox_to_anchor=(1, 1),
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(as_text(label))
