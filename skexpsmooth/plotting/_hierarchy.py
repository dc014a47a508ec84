"""A total, as the stack of its parts."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from .._estimators.base import interval_levels
from .._estimators.unwrap import Unwrapped
from .._frames.answers import for_plots
from .._frames.panel_queries import find_ids
from .._hierarchy.history import AlignedHistory
from .._panels.hierarchy import HierarchicalForecaster
from ._canvas import as_text, label_time, legend_beside, stacked_axes


class HierarchyDisplay:
    """A total's history and forecast over its parts'. Make one with `from_estimator`.

    Parameters
    ----------
    time : ndarray of shape (n_periods + n_steps,)
        The history's times, then the forecast's.
    parts : dict of ndarray of shape (n_periods + n_steps,)
        Each part's values, then its forecasts.
    interval : ndarray of shape (n_steps, 2)
        The total's limits.
    title : str, default=""
        The total's name.

    Attributes
    ----------
    ax_ : matplotlib Axes
    figure_ : matplotlib Figure
    line_ : matplotlib Line2D
        The total.
    areas_ : list of matplotlib collections
        The parts, lowest first.

    Examples
    --------
    >>> import pandas as pd
    >>> from skexpsmooth import HierarchicalForecaster, SimpleES
    >>> from skexpsmooth.plotting import HierarchyDisplay
    >>> sales = pd.DataFrame({"item": list("aaaabbbb"), "ds": [1, 2, 3, 4] * 2})
    >>> sales["y"] = [3, 5, 4, 5, 20, 24, 21, 22]
    >>> model = HierarchicalForecaster(SimpleES(), levels=[["item"]]).fit(sales)
    >>> list(HierarchyDisplay.from_estimator(model, 2).parts)
    ['b', 'a']
    """

    def __init__(
        self,
        *,
        time: np.ndarray,
        parts: Mapping[Any, np.ndarray],
        interval: np.ndarray,
        title: str = "",
    ) -> None:
        self.time = time
        self.parts = parts
        self.interval = interval
        self.title = title

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        h: int,
        X: Any = None,
        *,
        total: tuple[Any, ...] | None = None,
        by: Any = None,
        coverage: float = 0.9,
        max_parts: int = 8,
        ax: Any = None,
    ) -> Self:
        """Plot one total of a fitted hierarchy.

        Parameters
        ----------
        estimator : fitted HierarchicalForecaster
            Alone or inside a search.
        h : int
            The number of steps.
        X : data frame, default=None
            As in ``forecast``.
        total : tuple, default=None
            Its keys, with None for those that are summed. The default is the grand total.
        by : str or int, default=None
            The key that divides it. The default is the first that it sums over.
        coverage : float, default=0.9
            That of the total's interval.
        max_parts : int, default=8
            So many of the largest parts are drawn, and the others as one.
        ax : matplotlib Axes, default=None
            Where to draw. By default, a new figure.

        Returns
        -------
        display : HierarchyDisplay
        """
        model = Unwrapped(estimator).model
        if not isinstance(model, HierarchicalForecaster):
            raise TypeError(f"This plot needs a HierarchicalForecaster, not {model!r}.")
        index = model._index
        keys = list(map(index.schema.key, index.schema.ids))
        total = (None,) * len(keys) if total is None else tuple(total)
        (whole,) = find_ids(index, [total])
        ways = {key: _parts(index.ids, total, place) for place, key in enumerate(keys)}
        ways = {key: parts for key, parts in ways.items() if parts}
        if (by := next(iter(ways), None) if by is None else by) not in ways:
            raise ValueError(
                f"The series {total} can be divided by {list(ways)}, and not by {by!r}. "
                "Choose another total, or another key for by."
            )
        labels, series = list(ways[by]), list(ways[by].values())
        steps, history = model._steps(h), AlignedHistory.of(model._fitted)
        answers = model._answers().forecasts(steps, X, interval_levels(coverage))
        answers = answers.reshape(3, -1, h)[:, np.argsort(index.order)]
        past = np.nan_to_num(history.values[series])
        past[:, np.isnan(history.values[whole])] = np.nan
        rows = np.c_[past, answers[0, series]]
        order = np.argsort(-np.nansum(abs(rows), axis=1), kind="stable")
        parts = {labels[k]: rows[k] for k in order[:max_parts]}
        if len(others := order[max_parts:]):
            parts[f"{len(others)} others"] = rows[others].sum(axis=0)
        times = history.axis.times(np.arange(history.length)), steps.times()[:h]
        return cls(
            time=np.concatenate(list(map(for_plots, times))),
            parts=parts,
            interval=answers[1:, whole].T,
            title=", ".join(str(key) for key in total if key is not None) or "total",
        ).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure, and return the display."""
        (ax,) = stacked_axes(ax, 1)
        rows, future = list(self.parts.values()), self.time[-len(self.interval) :]
        labels = list(map(str, self.parts))
        self.areas_ = ax.stackplot(self.time, *rows, labels=labels, alpha=0.6)
        (self.line_,) = ax.plot(
            self.time, np.sum(rows, axis=0), color="0.2", linewidth=1.2
        )
        ax.fill_between(future, *self.interval.T, color="0.2", alpha=0.2, linewidth=0)
        ax.axvline(future[0], color="0.2", linestyle=":", linewidth=1)
        ax.set_title(as_text(self.title))
        label_time(ax, self.time)
        legend_beside(ax, self.areas_[::-1], labels[::-1])
        self.ax_, self.figure_ = ax, ax.figure
        return self


def _parts(ids: np.ndarray, total: tuple[Any, ...], place: int) -> dict[Any, int]:
    """The series that differ from a total by having one more key, by that key."""
    if total[place] is not None:
        return {}
    return {
        label[place]: series
        for series, label in enumerate(ids.tolist())
        if label != total and (*label[:place], None, *label[place + 1 :]) == total
    }
